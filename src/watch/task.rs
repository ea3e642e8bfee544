//! What a closed loop is asked for, and each report set against that.

use std::time::Duration;

use super::{Draw, JITTER, STRONG};
use crate::time::{Time, ms};
use crate::units::{FULL_OUTPUT, travel};
use crate::{Direction, Fault, Gains};

/// Voltage compensation on a fresh battery reports a saturated loop as only this share of its peak.
const SATURATED: f64 = 0.85;
/// A mechanism is standing if it has less than this share of its free speed.
const STANDING: f64 = 0.005;
/// How long it may stand under all that its loop can give: at the least, at most, and where its speed
/// is not known.
pub(super) const SHORTEST_STAND: Duration = ms(200);
const LONGEST_STAND: Duration = ms(5000);
pub(super) const STAND_AT_UNKNOWN_SPEED: Duration = ms(500);

/// One position report, in native units, with the latest output.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Report {
    pub at: Time,
    pub position: i32,
    /// In velocity mode, what the host's count adds to that. It goes on past the Talon's range.
    pub beyond: f64,
    /// The Talon's own, which lags but owes nothing to when its frame came.
    pub velocity: i32,
    pub output: i32,
    pub draw: Draw,
}

impl Report {
    /// The time of the report that follows this one and `came` then, less a short wait for the wire.
    pub fn time_of_next(self, came: Time, period: Duration) -> Time {
        // CAN does not work with a clock that is more than about 0.5% slow.
        let due = self.at + period + period / 200;
        if came < due + ms(1) { came.min(due) } else { came }
    }
}

/// What a closed loop is asked for as a report is made, and what it has to do that with.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Task {
    /// `None` in velocity mode.
    pub position: Option<f64>,
    pub velocity: i32,
    /// The Talon takes its own target to that position, at a speed that it does not tell.
    pub is_gradual: bool,
    /// It is meant to meet something and push on it.
    pub is_press: bool,
    pub gains: Gains,
    /// The size of its peak output in each [`Direction`].
    pub peaks: [f64; 2],
    /// Which sign a reversed output is reported with is not documented.
    pub is_reversed: bool,
    pub limits_current: bool,
    pub has_ramp: bool,
    /// An error that is too small to matter.
    pub near: f64,
    /// The fastest that it will be asked to go; 0 if that is not known.
    pub top_speed: i32,
    /// By the motor model, if there is one.
    pub free_speed: Option<i32>,
    /// How long the mechanism takes to gain most of its speed, likewise. Otherwise 0.
    pub time_constant_seconds: f64,
    /// The output that its friction takes, likewise.
    pub friction: Option<f64>,
    /// Between position reports.
    pub period: Duration,
    /// The range of a sensor that wraps, and whose wraps the Talon does not count.
    pub wraps_at: Option<f64>,
    /// Where it must be, and how soon.
    pub end: Option<(i32, Duration)>,
}

/// A report, set against its task.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Mark {
    pub at: Time,
    pub position: f64,
    /// Of the position, or in velocity mode of the velocity.
    pub error: f64,
    pub velocity: f64,
    pub output: f64,
    /// Over the last few reports, in units a second.
    pub speed: f64,
    pub draw: Draw,
}

impl Mark {
    /// The way that the loop pushes.
    pub fn push(&self) -> f64 {
        self.error.signum()
    }
}

impl Task {
    /// What P and F give.
    pub(super) fn asked(&self, error: f64) -> f64 {
        self.gains.p * error + self.gains.f * f64::from(self.velocity)
    }

    pub(super) fn peak(&self, now: &Mark) -> f64 {
        self.peaks[Direction::of(now.error) as usize]
    }

    pub(super) fn asks_for_peak(&self, now: &Mark) -> bool {
        self.peak(now) > 0.0 && self.asked(now.error) * now.push() >= self.peak(now)
    }

    /// Whether the loop is doing all that it may against this error. One that may not drive that way
    /// does nothing.
    pub(super) fn is_saturated(&self, now: &Mark) -> bool {
        let (towards, peak) = (now.output * now.push(), self.peak(now));
        // An integral winds any error up to the peak, if the sensor never shows it shrinking.
        let is_wound_up = self.gains.i > 0.0 && towards >= peak * SATURATED;
        let is_towards = if self.is_reversed { self.asks_for_peak(now) } else { towards > 0.0 };
        let is_at_peak = now.output.abs() >= peak * SATURATED || self.is_current_limited(now);
        peak > 0.0 && (is_wound_up || now.error.abs() > self.near && is_towards && is_at_peak)
    }

    fn is_current_limited(&self, now: &Mark) -> bool {
        // A gradual target may still be close by, so its loop may be asking for little.
        let is_asked = self.asks_for_peak(now) && !self.is_gradual;
        let is_cut = now.output != 0.0 && now.output.abs() < self.peak(now) * SATURATED;
        self.limits_current && is_asked && is_cut
    }

    /// The setting that keeps the output from the motor, if one does.
    pub(super) fn limit(&self, now: &Mark) -> Option<Fault> {
        let has_low_peak = self.peak(now) < FULL_OUTPUT * SATURATED;
        let peak = has_low_peak.then_some(Fault::PeakOutput(Direction::of(now.error)));
        if self.is_current_limited(now) { Some(Fault::CurrentLimit) } else { peak }
    }

    /// The same, if it leaves so little that friction or a load may stand against it.
    pub(super) fn stalling_limit(&self, now: &Mark) -> Option<Fault> {
        self.limit(now).filter(|_| now.output.abs() < STRONG)
    }

    /// The native velocity at full output; 0 if that is not known.
    pub(super) fn likely_free_speed(&self) -> i32 {
        let by_f = (self.gains.f > 0.0).then(|| (FULL_OUTPUT / self.gains.f) as i32);
        self.free_speed.or(by_f).unwrap_or(self.top_speed)
    }

    /// Within how many units a sensor must stay to count as standing.
    pub(super) fn standing_slack(&self) -> f64 {
        (travel(self.likely_free_speed(), SHORTEST_STAND) * STANDING).max(JITTER)
    }

    /// For how long it may stand under strong output. A slow mechanism with a coarse sensor takes a
    /// while to show that it moves.
    pub(super) fn longest_stand(&self) -> Duration {
        match travel(self.likely_free_speed(), SHORTEST_STAND) {
            0.0 => STAND_AT_UNKNOWN_SPEED,
            units => SHORTEST_STAND.mul_f64((10.0 * JITTER / units).max(1.0)).min(LONGEST_STAND),
        }
    }
}
