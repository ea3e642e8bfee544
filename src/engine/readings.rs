//! The latest status frames, and the telemetry that is made of them.

use std::time::Duration;

use super::report_clock::ReportClock;
use crate::StatusFrame;
use crate::time::Time;
use crate::units::{FIELD_24, FULL_OUTPUT, JITTER, travel};
use crate::wire::{
    Analog, Encoder, Feedback, FromTalon, General, PulseWidth, full_position, full_velocity,
};

/// The reported velocity lags, so a mechanism may move this many times further than it says.
const VELOCITY_ALLOWANCE: f64 = 4.0;
/// A mechanism at rest may move this many units before its velocity shows it.
const UNSEEN_TRAVEL: f64 = 200.0;
/// A restarted sensor has fallen at least this many times as far as it now is from zero.
const FALL_PER_REMAINDER: f64 = 4.0;
/// A native velocity up to this may be a sensor's jitter.
const STANDING_VELOCITY: i32 = 2;
/// A hold's output chatters, so any one reading of the supply may catch a dip.
const SUPPLY_READINGS: usize = 5;
/// Between the two lags that the factory's velocity filter may have.
const VELOCITY_LAG: Duration = Duration::from_millis(65);
/// The counts that a 24-bit position covers.
const FIELD_SPAN: f64 = (1 << 24) as f64;

#[derive(Default)]
pub(crate) struct Readings {
    general: Option<(General, Time)>,
    /// With its multiplier bits applied, and counted from the origin.
    feedback: Option<(Feedback, Time)>,
    /// How far the count moved between the last two of those, and in what time.
    step: (f64, Duration),
    /// When the earlier of them came.
    step_began: Time,
    clock: ReportClock,
    /// The position as the host counts it. That goes on past the Talon's range, and through a rebase.
    count: f64,
    /// The count at position 0.
    count_base: f64,
    /// The position is being set by the engine, and the count is to go on.
    pub(super) keeps_count: bool,
    /// Since it was, no position has been reported.
    awaits_rebased_report: bool,
    error: Option<(i32, Time)>,
    pub analog: Option<(Analog, Time)>,
    /// The bus voltage and the output when the mechanism was seen standing, newest first.
    standing_supply: Option<[(f64, f64); SUPPLY_READINGS]>,
    /// Whether any output was reported since the bus voltage last was.
    was_loaded: bool,
    pub encoder: Option<(Encoder, Time)>,
    pub pulse_width: Option<(PulseWidth, Time)>,
    /// When each kind of frame last came, and the time before that.
    arrivals: [[Time; 2]; StatusFrame::ALL.len()],
    pub position_valid_from: Time,
    /// The Talon's own count at position 0. A sensor's offset moves it, as does a host's zero in mid-profile.
    origin: i32,
}

impl Readings {
    pub fn general(&self) -> Option<(General, Time)> {
        self.general
    }

    pub fn feedback(&self) -> Option<(Feedback, Time)> {
        self.feedback
    }

    /// The latest feedback, unless the sensor has been set or changed since.
    pub fn current_feedback(&self) -> Option<(Feedback, Time)> {
        self.feedback.filter(|(_, at)| *at >= self.position_valid_from)
    }

    pub fn position(&self) -> Option<i32> {
        self.current_feedback().map(|(feedback, _)| feedback.position)
    }

    pub fn count(&self) -> f64 {
        self.count
    }

    pub fn count_base(&self) -> f64 {
        self.count_base
    }

    pub fn is_rebasing(&self) -> bool {
        self.keeps_count || self.awaits_rebased_report
    }

    /// When the Talon made the latest position report, but for the least delay of the link.
    pub fn reported_at(&self) -> Time {
        self.clock.made_at
    }

    /// Between position reports, as measured.
    pub fn report_period(&self) -> Duration {
        self.clock.period
    }

    /// About the longest that the link has lately held a position report up.
    pub fn report_jitter(&self) -> Duration {
        self.clock.jitter
    }

    /// Units a second, from the last two positions, since the Talon's own velocity lags.
    pub fn speed(&self) -> f64 {
        let (step, span) = self.step;
        let is_moving = step.abs() > JITTER.into() && !span.is_zero();
        if is_moving { step / span.as_secs_f64() } else { 0.0 }
    }

    /// When the earlier of the positions came that the [speed](Self::speed) is taken from.
    pub fn motion_seen_from(&self) -> Option<Time> {
        self.current_feedback().map(|_| self.step_began)
    }

    pub fn error(&self) -> Option<(i32, Time)> {
        self.error
    }

    pub fn bus_volts(&self) -> Option<f64> {
        self.analog.map(|(analog, _)| analog.bus_volts.0)
    }

    /// The supply's voltage with no load, given how far it sags under one. Motion makes the voltage
    /// swing, so this is the median of the last readings at a standstill, if there was one.
    pub fn resting_volts(&self, sag: f64) -> Option<f64> {
        let Some(readings) = self.standing_supply else { return self.bus_volts() };
        let mut unloaded = readings.map(|(volts, output)| volts * (1.0 + sag * output * output));
        unloaded.sort_by(f64::total_cmp);
        Some(unloaded[SUPPLY_READINGS / 2])
    }

    pub fn origin(&self) -> i32 {
        self.origin
    }

    /// Says whether the frame brought a position. Those are set to come at `period`.
    pub(super) fn record(&mut self, message: FromTalon, period: Duration, at: Time) -> bool {
        if let Some(frame) = message.status_frame() {
            self.arrivals[frame as usize] = [at, self.arrivals[frame as usize][0]];
        }
        match message {
            FromTalon::General(general) => {
                self.general = Some((general, at));
                self.was_loaded |= general.output != 0;
                self.error = general.closed_loop_error.map(|error| (error, at)).or(self.error);
            }
            FromTalon::Feedback(raw) if at >= self.position_valid_from => {
                self.record_position(raw, period, at);
                return true;
            }
            FromTalon::Loop(status) => self.error = Some((status.closed_loop_error, at)),
            FromTalon::Analog(analog) => {
                self.analog = Some((analog, at));
                if let Some(((feedback, _), (general, _))) = self.feedback.zip(self.general)
                    && feedback.velocity.abs() <= STANDING_VELOCITY
                {
                    let reading = (analog.bus_volts.0, f64::from(general.output) / FULL_OUTPUT);
                    let earlier = self.standing_supply.filter(|_| self.was_loaded);
                    let mut readings = earlier.unwrap_or([reading; SUPPLY_READINGS]);
                    readings.rotate_right(1);
                    readings[0] = reading;
                    self.standing_supply = Some(readings);
                }
                self.was_loaded = false;
            }
            FromTalon::Encoder(encoder) => self.encoder = Some((encoder, at)),
            FromTalon::PulseWidth(pulse) => self.pulse_width = Some((pulse, at)),
            _ => {}
        }
        false
    }

    fn record_position(&mut self, raw: Feedback, period: Duration, at: Time) {
        let position = full_position(raw.position, raw.position_x8).saturating_sub(self.origin);
        let velocity = full_velocity(raw.velocity, raw.velocity_x4);
        let last = self.current_feedback();
        self.feedback = Some((Feedback { position, velocity, ..raw }, at));
        // A link may hand a frame over twice, which must not look as if the mechanism had stood.
        if self.clock.is_too_soon(at) && last.is_some_and(|(last, _)| last.position == position) {
            return;
        }
        let span = self.clock.report_came(at, period);
        let Some((last, then)) = last else {
            self.count = self.count_base + f64::from(position);
            self.step = Default::default();
            self.step_began = at;
            return;
        };
        // What a Talon reports past its range is not documented: it may wrap, or stay at the end.
        let wraps = ((f64::from(position) - f64::from(last.position)) / FIELD_SPAN).round();
        self.count_base -= wraps * FIELD_SPAN;
        let is_at_end =
            raw.position_x8 && [FIELD_24.start(), FIELD_24.end()].contains(&&raw.position);
        let count = match is_at_end {
            true => {
                self.count + travel(velocity, span) + travel(velocity - last.velocity, VELOCITY_LAG)
            }
            false => self.count_base + f64::from(position),
        };
        self.step = (count - self.count, span);
        self.step_began = then;
        self.count = count;
        self.awaits_rebased_report = false;
    }

    /// The time between the last two frames of a kind, if both came after `since`.
    pub(super) fn interval(&self, frame: StatusFrame, since: Time) -> Option<Duration> {
        let [last, before] = self.arrivals[frame as usize];
        (before > since).then(|| last - before)
    }

    /// The sensor was set or changed. A frame that comes before `instant` may carry the old position.
    pub(super) fn restart_position(&mut self, origin: i32, instant: Time) {
        self.awaits_rebased_report = std::mem::take(&mut self.keeps_count);
        self.count_base = if self.awaits_rebased_report { self.count } else { 0.0 };
        self.origin = origin;
        self.position_valid_from = instant;
    }

    /// A point has zeroed the sensor, and with it the host's count.
    pub(super) fn forget_count(&mut self) {
        self.count -= std::mem::take(&mut self.count_base);
    }

    /// Only the last position is kept, as one that is no longer current.
    pub(super) fn of_other_firmware(&self, now: Time) -> Self {
        Self { feedback: self.feedback, position_valid_from: now, ..Self::default() }
    }

    /// Makes this position the new 0.
    pub(super) fn move_origin(&mut self, position: i32) {
        self.origin = self.origin.saturating_add(position);
        self.count -= f64::from(position);
        if let Some((feedback, _)) = &mut self.feedback {
            feedback.position = feedback.position.saturating_sub(position);
        }
    }

    /// Whether the position has fallen towards zero since this report. After a gap that `is_brief`, it
    /// must have fallen most of the way, and faster than the mechanism moves.
    pub(super) fn has_fallen_from(&self, (before, then): (Feedback, Time), is_brief: bool) -> bool {
        let Some((after, now)) = self.feedback else { return false };
        let moved = travel(before.velocity.abs().max(after.velocity.abs()), now - then);
        let step = (f64::from(before.position) - f64::from(after.position)).abs();
        let remainder = (f64::from(after.position) + f64::from(self.origin)).abs();
        let (moved, remainder) = match is_brief {
            true => (moved * VELOCITY_ALLOWANCE, remainder * FALL_PER_REMAINDER),
            false => (0.0, remainder),
        };
        step > remainder.max(moved + UNSEEN_TRAVEL)
    }
}
