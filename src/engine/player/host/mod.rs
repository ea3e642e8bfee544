//! The host's player. It does what the executer does, and sends the active point as a demand:
//! its position in position mode, with F times its velocity as the feed-forward.

mod clock;
mod zero;

use std::collections::VecDeque;
use std::time::Duration;

use self::clock::Clock;
use self::zero::Zeroing;
use super::{Buffer, HostedControl, Parts, Situation, Target, Top};
use crate::engine::settings::{COPIES, Settings};
use crate::engine::timing::{HOST_CONTROL_PERIOD, TALON_TICK};
use crate::time::{Time, Timer};
use crate::units::{FULL_OUTPUT, GAIN_ONE, travel};
use crate::wire::{Demand, FIRMWARE_CAPACITY, NativePoint, Param, ProfileStatus};
use crate::{Fault, SetValue, TalonOptions, Trouble};

#[derive(Clone, Copy, Default)]
enum State {
    /// No point's time is running: none has begun, or the active one is held or has outlasted it.
    #[default]
    Waiting,
    /// The step that is being sent covers this part of the active point.
    Playing { clock: Clock, from: Duration, to: Duration },
}

#[derive(Default)]
pub(crate) struct Host {
    options: TalonOptions,
    pub(super) top: Top,
    /// Stands for the firmware's, so that both players count alike.
    buffer: VecDeque<NativePoint>,
    counts: Buffer,
    set_value: Option<SetValue>,
    state: State,
    active: Option<NativePoint>,
    hosted: HostedControl,
    /// Status counts the active point as buffered until its demand has gone out. A last point
    /// counts until that has left the host, since an empty buffer then says that all was played.
    is_counted: bool,
    /// When the active point's demand first went out with no earlier frame able to displace it.
    sent_at: Time,
    zeroing: Zeroing,
    has_zeroed: bool,
    pub(super) is_underrun: bool,
    pub(super) has_underrun: bool,
    /// When it last did its work; `None` until it is used.
    updated: Option<Time>,
}

impl Host {
    pub(super) fn new(options: TalonOptions) -> Self {
        let (top, buffer) = (Top::new(options.motion), VecDeque::with_capacity(FIRMWARE_CAPACITY));
        Self { options, top, buffer, sent_at: Time::NEVER, ..Self::default() }
    }

    fn refill(&mut self) {
        while self.buffer.len() < FIRMWARE_CAPACITY
            && let Some(point) = self.top.pop()
        {
            self.buffer.push_back(point);
            self.counts.taken += 1;
            self.counts.lasts += point.duration();
        }
    }

    fn pop(&mut self, now: Time) {
        let Some(point) = self.buffer.pop_front() else { return };
        self.counts.lasts -= point.duration();
        (self.counts.popped, self.counts.popped_at) = (self.counts.popped + 1, now);
        self.counts.began_at = now;
        (self.active, self.zeroing) = (Some(point), Zeroing::Idle);
        (self.is_counted, self.sent_at) = (true, Time::NEVER);
    }

    /// Whether the set-value asks for a point, with none whose time is running.
    fn wants_first_point(&self) -> bool {
        matches!((self.state, self.set_value), (State::Waiting, Some(SetValue::Enable)))
            || self.set_value == Some(SetValue::Hold) && self.active.is_none()
    }

    fn zero_first(&mut self, situation: Situation, parts: &mut Parts) {
        let is_about_to_start = situation.run_request.is_some() && self.counts.popped == 0;
        let is_wanted = (is_about_to_start || self.wants_first_point())
            && self.buffer.front().is_some_and(|point| point.zero_position);
        let held_output = |parts: &Parts| self.held_output(situation, parts);
        let next = self.zeroing.next(is_wanted, held_output, situation, parts);
        if matches!((self.zeroing, next), (Zeroing::Writing(_), Zeroing::Done)) {
            self.active = self.active.map(|point| NativePoint { position: 0, ..point });
            self.hosted = self.control_of_step(parts.settings);
        }
        self.zeroing = next;
    }

    fn held_output(&self, situation: Situation, parts: &Parts) -> Option<i32> {
        let (point, (general, _)) = self.active.zip(parts.readings.general())?;
        // Which sign a reversed output is reported with is not documented.
        let error =
            point.position.saturating_sub(parts.readings.position().unwrap_or(point.position));
        let push = if self.hosted.feed_forward == 0 { error } else { self.hosted.feed_forward };
        Some(if situation.output_is_reversed {
            general.output.abs() * push.signum()
        } else {
            general.output
        })
    }

    fn begin(&mut self, situation: Situation, settings: &Settings, now: Time) -> Result<(), Fault> {
        let Some(first) = self.buffer.front().copied() else {
            self.is_underrun = !self.active.is_some_and(|point| point.is_last);
            return Ok(());
        };
        let is_zeroed = if first.zero_position { Zeroing::Done } else { Zeroing::Idle };
        if self.zeroing != is_zeroed || !settings.has_sound_copies() && !settings.is_idle() {
            return Ok(());
        }
        if !settings.has_sound_copies() {
            return Err(Fault::Deaf);
        }
        self.pop(now);
        if self.set_value == Some(SetValue::Enable) {
            let to = step_end(&first, Duration::ZERO, situation);
            self.state = State::Playing { clock: Clock::start(to, now), from: Duration::ZERO, to };
        }
        self.hosted = self.control_of_step(settings);
        Ok(())
    }

    /// Moves on through every step that is due, and says whether the clock had to wait.
    fn play(&mut self, situation: Situation, parts: &mut Parts, timer: &mut Timer) -> bool {
        let mut has_stalled = false;
        while let (State::Playing { mut clock, to, .. }, Some(point)) = (self.state, self.active) {
            let is_over = to >= point.duration();
            if is_over && point.is_last || !timer.reached(clock.due()) {
                break;
            }
            let (from, next) = match self.buffer.front() {
                _ if !is_over => (to, point),
                Some(next) => (Duration::ZERO, *next),
                None => {
                    (self.state, self.is_underrun) = (State::Waiting, true);
                    break;
                }
            };
            // A Talon that lacks its frames for much longer may time out.
            let is_too_late = timer.reached(clock.due() + self.options.fault_timeout * 2 / 3);
            let must_wait = !situation.is_sent || !situation.link_is_flowing;
            // One that stays out of contact is soon lost, and that is the cause to give.
            self.is_underrun |= is_too_late && situation.link_is_flowing;
            if must_wait {
                break;
            }
            if is_over {
                self.zero_in_motion(&point, &next, parts, timer.now);
                self.pop(timer.now);
            }
            let to = step_end(&next, from, situation);
            has_stalled |= clock.advance(to - from, timer.now);
            if self.is_underrun || clock.behind() > self.options.fault_timeout {
                (clock, self.is_underrun) = (Clock::start(to - from, timer.now), true);
            }
            self.state = State::Playing { clock, from, to };
            self.hosted = self.control_of_step(parts.settings);
        }
        has_stalled
    }

    /// A write would land at an unknown place along the way, so the host keeps this zero itself.
    fn zero_in_motion(
        &mut self,
        before: &NativePoint,
        next: &NativePoint,
        parts: &mut Parts,
        now: Time,
    ) {
        if let Some((feedback, at)) =
            parts.readings.current_feedback().filter(|_| next.zero_position)
        {
            let moved = travel(before.velocity.into(), now - at + TALON_TICK);
            parts.readings.move_origin(feedback.position.saturating_add(moved as i32));
            self.has_zeroed = true;
        }
    }

    fn control_of_step(&self, settings: &Settings) -> HostedControl {
        let Some(point) = self.active else { return HostedControl::default() };
        let [share, end] = match self.state {
            State::Playing { from, to, .. } => {
                [from, to].map(|at| at.div_duration_f64(point.duration()))
            }
            State::Waiting => [0.0, 1.0],
        };
        let next = self.buffer.front().filter(|_| !point.is_last);
        let change = next.map_or(0.0, |next| f64::from(next.velocity) - f64::from(point.velocity));
        let f = settings.get(Param::F(point.slot)).unwrap_or(0) as f64 / GAIN_ONE;
        let (output, lead) = assist_at(&point, next, (share + end) / 2.0)
            .unwrap_or((f * (f64::from(point.velocity) + change * share), 0.0));
        // The Talon adds it after the slot's peak has acted. A run that needs more is cautioned.
        let peak =
            settings.get(Param::SlotPeak(point.slot)).map_or(FULL_OUTPUT, |it| it.abs() as f64);
        let feed_forward = output.abs().min(peak.min(FULL_OUTPUT)).copysign(output).round() as i32;
        let slot = COPIES[usize::from(point.slot.number() & 1)].1;
        match Target::within(&point, next, share).position {
            Some(position) => HostedControl {
                demand: Demand::Position((position + lead).round() as i32),
                slot,
                feed_forward,
                is_whole: false,
            },
            None => HostedControl {
                demand: Demand::Output(feed_forward),
                slot,
                ..HostedControl::default()
            },
        }
    }

    pub(super) fn bring_into_use(&mut self) {
        self.updated.get_or_insert(Time::ZERO);
    }

    pub(super) fn is_unused(&self) -> bool {
        self.updated.is_none()
    }

    pub(super) fn clear(&mut self, top_too: bool) {
        if top_too {
            self.bring_into_use();
        }
        self.buffer.clear();
        (self.counts, self.state, self.is_counted) = (Buffer::default(), State::Waiting, false);
        if self.zeroing == Zeroing::Done {
            self.zeroing = Zeroing::Idle;
        }
    }

    pub(super) fn forget(&mut self) {
        self.clear(false);
        (self.active, self.zeroing, self.has_zeroed) = (None, Zeroing::Idle, false);
    }

    pub(super) fn buffer(&self) -> Option<Buffer> {
        self.updated.map(|_| self.counts)
    }

    pub(super) fn is_prefilled(&self) -> bool {
        let is_ready = |first: &NativePoint| match self.zeroing {
            Zeroing::Idle => !first.zero_position,
            zeroing => zeroing == Zeroing::Done,
        };
        self.buffer.front().is_some_and(is_ready)
    }

    pub(super) fn set_value_changed(&mut self, value: Option<SetValue>) {
        (self.set_value, self.state) = (value, State::Waiting);
    }

    pub(super) fn hosted_control(&self) -> HostedControl {
        let drives = matches!(self.set_value, Some(SetValue::Enable | SetValue::Hold));
        match self.zeroing.bridge() {
            None if drives && self.active.is_some() => self.hosted,
            Some(Some(output)) if drives && self.active.is_some() => HostedControl {
                demand: Demand::Output(output),
                is_whole: true,
                ..HostedControl::default()
            },
            _ => HostedControl::default(),
        }
    }

    pub(super) fn supervise(
        &mut self,
        situation: Situation,
        mut parts: Parts,
        timer: &mut Timer,
    ) -> Result<Option<Trouble>, Fault> {
        if self.is_unused() {
            return Ok(None);
        }
        let progress =
            |host: &Self| (host.counts.taken, host.counts.popped, host.zeroing, host.has_underrun);
        let before = progress(self);
        (self.updated, self.is_underrun) = (Some(timer.now), false);
        if situation.will_arrive_last {
            self.sent_at = self.sent_at.min(timer.now);
        }
        if situation.is_sent {
            self.is_counted &= self.active.is_some_and(|point| point.is_last)
                && situation.sent_until < self.sent_at;
        }
        if !matches!(self.set_value, Some(SetValue::Enable | SetValue::Hold)) {
            self.active = None;
        }
        if self.top.broken().is_none()
            && situation.run_request.is_none_or(|run_request| run_request.may_send_points)
        {
            self.refill();
        }
        self.zero_first(situation, &mut parts);
        if self.wants_first_point() {
            self.begin(situation, parts.settings, timer.now)?;
        }
        let has_stalled = self.play(situation, &mut parts, timer);
        self.has_underrun |= self.is_underrun;
        if progress(self) != before {
            timer.again();
        }
        Ok(has_stalled.then_some(Trouble::Stall))
    }

    pub(super) fn status(&self) -> Option<(ProfileStatus, Time)> {
        let active = self.active.unwrap_or_default();
        let status = ProfileStatus {
            active_valid: self.active.is_some(),
            active_velocity_only: active.velocity_only,
            active_is_last: active.is_last,
            active_slot: active.slot.number(),
            has_underrun: self.has_underrun,
            is_underrun: self.is_underrun,
            set_value: self.set_value.map_or(0, SetValue::number),
            buffer_count: (self.buffer.len() + usize::from(self.is_counted)).min(FIRMWARE_CAPACITY)
                as u8,
            ..ProfileStatus::default()
        };
        Some((status, self.updated?))
    }

    pub(super) fn active(&self) -> Option<NativePoint> {
        self.active
    }

    pub(super) fn target(&self, at: Time) -> Option<Target> {
        let point = self.active.filter(|_| self.zeroing.bridge().is_none())?;
        let State::Playing { clock, from, to } = self.state else {
            return Some(Target::within(&point, None, 0.0));
        };
        // A demand waits for the Talon's tick, and the report comes back after it.
        let in_step = clock.share(at.earlier_by(TALON_TICK)).clamp(-1.0, 1.0);
        let elapsed = from.as_secs_f64() + (to - from).as_secs_f64() * in_step;
        Some(Target::within(&point, self.buffer.front(), elapsed / point.duration().as_secs_f64()))
    }

    pub(super) fn take_zeroed(&mut self) -> bool {
        std::mem::take(&mut self.has_zeroed)
    }
}

/// A model's feed-forward and lead once this share of a point has passed. Its own are for its middle.
fn assist_at(point: &NativePoint, next: Option<&NativePoint>, share: f64) -> Option<(f64, f64)> {
    let own = point.assist?;
    let next = next.and_then(|next| next.assist).unwrap_or(own);
    let blend = |own: f64, next: f64| own + (next - own) * (share - 0.5);
    Some((blend(own.output.into(), next.output.into()), blend(own.lead.into(), next.lead.into())))
}

/// Where the step that begins this far into a point ends.
fn step_end(point: &NativePoint, from: Duration, situation: Situation) -> Duration {
    let interpolates =
        situation.run_request.is_some_and(|run_request| run_request.interpolates) && !point.is_last;
    if interpolates { point.duration().min(from + HOST_CONTROL_PERIOD) } else { point.duration() }
}
