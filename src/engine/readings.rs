//! The latest status frames, and the telemetry that is made of them.

use std::time::Duration;

use crate::StatusFrame;
use crate::time::Time;
use crate::units::{FULL_OUTPUT, JITTER, travel};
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

#[derive(Default)]
pub(crate) struct Readings {
    general: Option<(General, Time)>,
    /// With its multiplier bits applied, and counted from the origin.
    feedback: Option<(Feedback, Time)>,
    /// How far the position moved between the last two of those, and in what time.
    step: (i32, Duration),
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

    /// Units a second, from the last two positions, since the Talon's own velocity lags. They were
    /// taken a whole number of periods apart, however the link delayed them.
    pub fn speed(&self, period: Duration) -> f64 {
        let (step, span) = self.step;
        let seconds = span.div_duration_f64(period).round().max(1.0) * period.as_secs_f64();
        let is_moving = step.abs() > JITTER && seconds > 0.0;
        if is_moving { f64::from(step) / seconds } else { 0.0 }
    }

    /// When the earlier of the positions came that the [speed](Self::speed) is taken from.
    pub fn motion_seen_from(&self) -> Option<Time> {
        self.current_feedback().map(|(_, at)| at.earlier_by(self.step.1))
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

    /// Says whether the frame brought a position.
    pub(super) fn record(&mut self, message: FromTalon, at: Time) -> bool {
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
                let position =
                    full_position(raw.position, raw.position_x8).saturating_sub(self.origin);
                let velocity = full_velocity(raw.velocity, raw.velocity_x4);
                self.step =
                    self.current_feedback().map_or_else(Default::default, |(last, then)| {
                        (position.saturating_sub(last.position), at - then)
                    });
                self.feedback = Some((Feedback { position, velocity, ..raw }, at));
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

    /// The time between the last two frames of a kind, if both came after `since`.
    pub(super) fn interval(&self, frame: StatusFrame, since: Time) -> Option<Duration> {
        let [last, before] = self.arrivals[frame as usize];
        (before > since).then(|| last - before)
    }

    /// The sensor was set or changed. A frame that comes before `instant` may carry the old position.
    pub(super) fn restart_position(&mut self, origin: i32, instant: Time) {
        (self.origin, self.position_valid_from) = (origin, instant);
    }

    /// Only the last position is kept, as one that is no longer current.
    pub(super) fn of_other_firmware(&self, now: Time) -> Self {
        Self { feedback: self.feedback, position_valid_from: now, ..Self::default() }
    }

    /// Makes this position the new 0.
    pub(super) fn move_origin(&mut self, position: i32) {
        self.origin = self.origin.saturating_add(position);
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
