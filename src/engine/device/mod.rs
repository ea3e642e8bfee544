//! One open Talon. It joins the parts, each of which decides one thing and owns its own state.

mod commands;
mod connect;
mod outlook;
mod receive;
mod report;
mod transmit;

use std::collections::VecDeque;
use std::time::Duration;

pub(super) use self::commands::check_point;
use super::BusView;
use super::boot::Boot;
use super::drive::Drive;
use super::identify::{Identify, admit};
use super::liveness::Liveness;
use super::outbox::{Outbox, Reply};
use super::player::{self, Lease, Parts, Playback, Player, Situation};
use super::proof::{FeedForwardWatch, FirstOutput, Proof};
use super::readings::Readings;
use super::settings::{COPIES, Settings};
use super::timing::JAMMED;
use crate::time::{Time, Timer};
use crate::units::{FIELD_24, FULL_OUTPUT, Scale};
use crate::wire::{Demand, Dialect, Param, Setup};
use crate::{
    Check, Error, Event, Fault, Firmware, Frame, MotorModel, Result, Sensor, SetValue, TalonOptions,
};

enum Link {
    /// Only what finds its version goes out, after the neutral frames still owed.
    Lost {
        identify: Identify,
        cause: Fault,
    },
    /// Its settings are being read and written.
    Booting {
        step: Boot,
        cause: Fault,
    },
    Ready,
    /// Its last handle is gone, and what was lent is being put back.
    Closing,
}

/// What the caller last asked for.
#[derive(Default)]
struct Order {
    demand: Demand,
    setup: Setup,
    /// Set-value 1 was asked for before it [could be sent](Device::may_enable).
    enable_is_pending: bool,
    control_period: Option<Duration>,
    /// Counts motion commands and stops, so that a caller can tell that its command still stands.
    generation: u64,
    /// Why the generation last changed, if it was not a command.
    last_stop: Option<Fault>,
}

/// What the sensor's readings mean.
pub(crate) struct Sensing {
    pub sensor: Option<Sensor>,
    pub gear_ratio: f64,
    pub scale: Scale,
    pub position_lost: bool,
    pub wants_samples: bool,
    pub motor_model: Option<MotorModel>,
}

/// What firmware with inferred layouts has shown so far.
struct Trust {
    proof: Proof,
    first_output: FirstOutput,
    feed_forward: FeedForwardWatch,
}

impl Trust {
    fn new(dialect: &Dialect, options: TalonOptions, now: Time) -> Self {
        let (proof, first_output, feed_forward) = match dialect.is_inferred && options.motion {
            true => {
                (Proof::Listening { since: now }, FirstOutput::NotAskedFor, FeedForwardWatch::NEW)
            }
            false => (Proof::Passed, FirstOutput::Seen, FeedForwardWatch::Decided),
        };
        Self { proof, first_output, feed_forward }
    }
}

pub(crate) struct Device {
    pub number: u8,
    pub firmware: Firmware,
    pub dialect: &'static Dialect,
    pub options: TalonOptions,
    pub sensing: Sensing,
    pub readings: Readings,
    pub settings: Settings,
    pub player: Box<dyn Player>,
    pub(super) playback: Playback,
    pub(super) drive: Drive,
    pub(super) lease: Option<Lease>,
    link: Link,
    liveness: Liveness,
    /// The buffer's count when the Talon was last known to be the same boot.
    verified_count: u8,
    trust: Trust,
    order: Order,
    bus: BusView,
    /// Until it is first ready.
    opening: Option<Reply<()>>,
    /// Some links hand a copy of a frame back, which must not pass for another host's.
    recently_sent: VecDeque<Frame>,
}

impl Device {
    pub(super) fn new(
        number: u8,
        firmware: Firmware,
        options: TalonOptions,
        opening: Reply<()>,
        now: Time,
    ) -> Result<Self> {
        let (dialect, kind) = admit(number, firmware, &options)?;
        let mut device = Self {
            number,
            firmware,
            dialect,
            options,
            sensing: Sensing {
                sensor: None,
                gear_ratio: 1.0,
                scale: Scale(None),
                position_lost: false,
                wants_samples: false,
                motor_model: None,
            },
            readings: Readings::default(),
            settings: Settings::new(number, dialect, options),
            player: player::new(kind, number, dialect, options),
            playback: Playback::default(),
            drive: Drive::new(dialect.control_frame(number, Demand::Neutral, &Setup::default())?),
            lease: None,
            link: Link::Ready,
            liveness: Liveness::new(options.reorder_window, now),
            trust: Trust::new(dialect, options, now),
            order: Order::default(),
            bus: BusView::default(),
            opening: Some(opening),
            verified_count: 0,
            recently_sent: VecDeque::with_capacity(transmit::REMEMBERED_FRAMES),
        };
        device.begin_booting(Fault::Silent, now);
        Ok(device)
    }

    pub fn is_ready(&self) -> bool {
        matches!(self.link, Link::Ready | Link::Closing)
    }

    pub fn require_ready(&self) -> Result<()> {
        match self.link {
            Link::Ready | Link::Closing => Ok(()),
            Link::Lost { cause, .. } | Link::Booting { cause, .. } => Err(self.unavailable(cause)),
        }
    }

    pub fn unavailable(&self, cause: Fault) -> Error {
        Error::Unavailable { device: self.number, cause }
    }

    /// What was asked for, which the host's player turns into something else on the wire.
    pub fn demand(&self) -> Demand {
        self.order.demand
    }

    pub fn setup(&self) -> Setup {
        self.order.setup
    }

    pub fn generation(&self) -> u64 {
        self.order.generation
    }

    pub fn last_stop(&self) -> Option<Fault> {
        self.order.last_stop
    }

    pub fn has_sent_demand(&self) -> bool {
        self.drive.is_sent()
    }

    fn set_value(&self) -> Option<SetValue> {
        if let Demand::Profile(value) = self.demand() { Some(value) } else { None }
    }

    pub(super) fn is_leased(&self) -> bool {
        self.lease.is_some()
    }

    /// Whether it drives, or a run is about to make it.
    pub(super) fn is_engaged(&self) -> bool {
        self.demand().drives() || self.drive.demand().drives() || self.is_leased()
    }

    pub(super) fn is_present(&self, now: Time) -> bool {
        self.is_ready() && self.liveness.is_present(now)
    }

    /// Whether it has shown that it hears us, by answering a question put after this instant.
    pub(super) fn has_answered_since(&self, instant: Time) -> bool {
        self.liveness.pings().is_answered_since(instant, self.options.reorder_window)
    }

    fn keeps_copies(&self) -> bool {
        self.player.kind() == crate::Player::Host && self.options.motion
    }

    /// From this instant, the Talon may have timed out for want of our frames.
    fn starves_at(&self) -> Time {
        self.drive.unfed_since() + self.options.fault_timeout
    }

    /// What kept it from being fed, if that deadline passed while this host was not running.
    pub(super) fn overdue(&self, now: Time) -> Option<Fault> {
        (now > self.starves_at()).then(|| self.drive.blame().unwrap_or(Fault::HostStalled))
    }

    pub(super) fn see(&mut self, bus: BusView) {
        self.bus = bus;
    }

    pub(super) fn supervise(
        &mut self,
        outbox: &mut Outbox,
        timer: &mut Timer,
    ) -> Result<(), Fault> {
        if matches!(self.link, Link::Lost { .. }) {
            return Ok(());
        }
        self.liveness.check(self.options.fault_timeout, timer)?;
        self.drive.follow(self.liveness.take_contact(timer.now), timer.now);
        if timer.reached(self.starves_at()) {
            return Err(self.drive.blame().unwrap_or(self.liveness.blame(timer.now)));
        }
        if !self.is_engaged() {
            self.drive.enable_not_wanted();
        }
        self.supervise_settings(timer)?;
        self.supervise_link(outbox, timer);
        if self.is_ready() { self.supervise_player(outbox, timer) } else { Ok(()) }
    }

    fn supervise_player(&mut self, outbox: &mut Outbox, timer: &mut Timer) -> Result<(), Fault> {
        let now = timer.now;
        if self.order.enable_is_pending && self.may_enable() {
            self.order.enable_is_pending = false;
            self.send_demand(Demand::Profile(SetValue::Enable), now);
        }
        self.player.has_left_queue(self.bus.sent_until, now);
        let situation = self.situation(now);
        let parts = Parts { settings: &mut self.settings, readings: &mut self.readings };
        if let Some(trouble) = self.player.supervise(situation, parts, timer)? {
            outbox.trouble(Some(self.number), trouble, now);
        }
        self.observe_player(outbox, now);
        if self.keeps_copies() && self.set_value().is_some() {
            self.spell(now).map_err(|_| Fault::OutOfRange)?;
        }
        Ok(())
    }

    fn observe_zero(&mut self, now: Time) {
        let has_zeroed = self.player.take_zeroed();
        self.sensing.position_lost &= !has_zeroed;
        let is_near = self.set_value() == Some(SetValue::Enable) && self.player.is_near_zero(now);
        self.playback.see_zero(is_near, has_zeroed, now);
    }

    fn observe_player(&mut self, outbox: &mut Outbox, now: Time) {
        self.observe_zero(now);
        let drives_a_point = self.demand().drives_a_point();
        if self.playback.observe(&*self.player, drives_a_point, self.liveness.is_verified()) {
            outbox.event(Event::Underrun { device: self.number });
        }
    }

    /// Goes neutral, gives up the player's points, and says why.
    pub(super) fn stop(&mut self, cause: Fault, outbox: &mut Outbox, now: Time) {
        let point = self.playback.point();
        self.trust.proof = match cause {
            Fault::Unproven(check @ Check::Output) => Proof::Failed(check),
            _ => self.trust.proof.interrupted(),
        };
        self.supersede(Some(cause));
        self.send_demand(Demand::Neutral, now);
        self.playback.restart_count();
        if self.is_leased() {
            self.end_lease();
            self.want_errors(false);
        } else {
            self.player.clear(false);
            self.player.top_mut().break_off(Error::Stopped { device: self.number, cause, point });
        }
        if self.opening.is_none() {
            outbox.event(Event::Stopped { device: self.number, cause, point });
        }
    }

    /// Whatever was asked for before no longer stands.
    fn supersede(&mut self, stop: Option<Fault>) {
        self.order.generation += 1;
        (self.order.last_stop, self.order.enable_is_pending) = (stop, false);
    }

    pub(super) fn repeat_control(&mut self) {
        self.drive.repeat_now();
    }

    /// `demand` must have passed [`check_demand`](Self::check_demand), or be neutral.
    pub(super) fn send_demand(&mut self, demand: Demand, now: Time) {
        let (before, set_value) = (self.demand(), self.set_value());
        self.order.demand = demand;
        if before.drives_a_point() && !demand.drives_a_point() {
            self.playback.leave_points(now);
        }
        if self.set_value() != set_value {
            self.player.set_value_changed(self.set_value());
            // The host's hold is the same frame at a longer period, and its one send may be lost.
            if self.set_value() == Some(SetValue::Hold) {
                self.drive.repeat_now();
            }
        }
        self.observe_zero(now);
        // Only a point can fail here, and supervising its player then stops it.
        _ = self.spell(now);
        self.drive.set_hushed(false);
    }

    fn spell(&mut self, now: Time) -> Result<()> {
        let (demand, frame) = self.control_frame(self.demand(), self.setup())?;
        self.drive.set(demand, frame, now);
        Ok(())
    }

    /// What goes on the wire for a demand.
    fn control_frame(&self, mut demand: Demand, mut setup: Setup) -> Result<(Demand, Frame)> {
        if let Some(position) = self.trust.proof.demand() {
            (demand, setup.slot, setup.feed_forward) =
                (Demand::Position(position), COPIES[0].1, None);
        } else if let (Demand::Profile(_), Some(spelled)) = (demand, self.player.spell()) {
            let standing = setup.feed_forward.filter(|_| !spelled.is_whole).unwrap_or(0);
            let sum =
                (spelled.feed_forward + standing).clamp(-FULL_OUTPUT as i32, FULL_OUTPUT as i32);
            (demand, setup.feed_forward) = (spelled.demand, Some(sum));
            setup.slot = if demand.drives() { spelled.slot } else { setup.slot };
        }
        if let Demand::Position(position) | Demand::Goal(position) = &mut demand {
            *position = self.talons_own(*position)?;
        }
        Ok((demand, self.dialect.control_frame(self.number, demand, &setup)?))
    }

    /// A position as the Talon itself counts it.
    pub fn talons_own(&self, position: i32) -> Result<i32> {
        let native = crate::Position::Native(position.saturating_add(self.readings.origin()));
        Scale(None).position("the position, as the Talon counts it,", native, FIELD_24)
    }

    /// The buffer must be clean, and a disable must have had its effect, which is to let go of a last point.
    fn may_enable(&self) -> bool {
        self.player.buffer().is_some() && (self.demand().drives() || self.drive.change_is_through())
    }

    fn situation(&self, now: Time) -> Situation {
        let pings = self.liveness.pings();
        Situation {
            set_value: self.set_value(),
            lease: self.lease,
            changed_at: self.drive.changed_at(),
            is_sent: self.drive.is_sent(),
            change_is_through: self.drive.change_is_through(),
            arrived_until: self.liveness.arrived_until(),
            link_is_flowing: now < self.bus.waiting_since + JAMMED
                && !pings.is_overdue(self.settings.quickest_answer(), now),
            is_in_contact: self.liveness.is_present(now) && !pings.are_ignored(),
            long_gap_end: self.liveness.long_gap_end(),
            is_crowded: self.bus.is_crowded,
            output_is_reversed: self.setup().output_reversed,
        }
    }

    fn is_changing_sensor(&self) -> bool {
        [Param::Sensor, Param::SensorPosition]
            .into_iter()
            .any(|param| self.settings.is_writing(param))
    }
}
