//! Measure a mechanism, and choose its gains.
//!
//! A [`Tuner`] moves the mechanism within bounds that you give, fits a [`MotorModel`] to what the
//! Talon reports, chooses P and D, and shows on a test move what that gained. A [`Fitter`] fits a
//! recording instead, with no Talon.
//!
//! ```
//! use talon_srx::sim::{Machine, Model, Simulator};
//! use talon_srx::tune::Tuner;
//! use talon_srx::{Position, Sensor};
//!
//! let sim = Simulator::new();
//! sim.add_talon(0, Model::new().machine(Machine::lift()))?;
//! let talon = sim.bus()?.talon(0)?;
//! talon.set_sensor(Sensor::MagEncoderRelative)?;
//!
//! let tuning = Tuner::new(Position::Rotations(8.0)).run(&talon)?;
//! assert!((tuning.model.kg_volts() - 1.53).abs() < 0.05);
//! tuning.apply(&talon)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod borrowed;
mod derivative;
mod error;
mod experiment;
mod fit;
mod gains;
mod guard;
mod learn;
mod least_squares;
mod log;
mod omission;
mod output_check;
mod recording;
mod trials;
mod window;

use std::time::Duration;

pub use error::TuneError;
pub use fit::Fit;
pub use omission::Omission;
pub use recording::{Fitter, Measurement, Proposal};
pub use trials::Trial;

use self::borrowed::Borrowed;
use self::experiment::Experiment;
use self::fit::{Fitted, Source};
use self::guard::{Guard, JITTER, TICK};
use self::trials::Trials;
use crate::time::ms;
use crate::units::{FIELD_24, Scale, within, within_ms};
use crate::{
    Direction, Error, Gains, MotorModel, NeutralMode, Position, Result, Sample, Slot, StatusFrame,
    Talon,
};

/// The share of the time limit that goes to ramps and steps, and the most that is of use.
const EXPERIMENT_SHARE: f64 = 0.3;
const LONGEST_EXPERIMENT: Duration = Duration::from_secs(15);
/// A mechanism in neutral is looked at this often, this many times, until it is at rest.
const SETTLING: (Duration, u32) = (ms(100), 20);

/// The bounds within which a mechanism is measured.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Tuner {
    travel: Position,
    max_output: f64,
    time_limit: Duration,
    is_arm: bool,
    watchdog: Option<Duration>,
}

/// What a [`Tuner`] found. The Talon has none of it until it is [applied](Self::apply).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Tuning {
    /// The mechanism's model, with the kind of D that its Talon has.
    pub model: MotorModel,
    /// P and D for use with the model, and the F that kV amounts to.
    pub gains: Gains,
    /// The [gains for a velocity](MotorModel::velocity_gains), which belong in another slot.
    pub velocity_gains: Gains,
    /// How well the model explains the ramps and steps.
    pub fit: Fit,
    /// What that fit left out.
    pub omissions: Vec<Omission>,
    /// The test move in the manual's way: F and the same P, with no model.
    pub before: Trial,
    /// The test move with the model and the gains.
    pub after: Trial,
    /// From the first output to the last.
    pub duration: Duration,
}

impl Tuning {
    /// Stores the gains in slot 0, and [sets the model](Talon::set_motor_model), which their D needs.
    pub fn apply(&self, talon: &Talon) -> Result<()> {
        talon.set_gains(Slot::Zero, self.gains)?;
        talon.set_motor_model(Some(self.model))
    }
}

impl Tuner {
    /// The mechanism stays between where it rests now and `travel` from there, which may be
    /// negative. Start a lift or an arm at its lowest, and give it the travel upwards.
    pub const fn new(travel: Position) -> Self {
        let time_limit = Duration::from_secs(60);
        Self { travel, max_output: 0.8, time_limit, is_arm: false, watchdog: None }
    }

    /// The largest share of full output, from 0.1 to 1; 0.8 unless set. A lower
    /// [peak output](Talon::set_peak_output) is kept to as well.
    pub const fn max_output(self, max_output: f64) -> Self {
        Self { max_output, ..self }
    }

    /// The longest that the motor is driven, from 10 s to 10 minutes; 60 s unless set. With much
    /// under 45 s it may leave out the trial at speed and the refit, and follow less closely.
    pub const fn time_limit(self, time_limit: Duration) -> Self {
        Self { time_limit, ..self }
    }

    /// Says that gravity's pull goes with the cosine of the angle. Rotations must then be those of
    /// the arm itself, so set the [gear ratio](Talon::set_gear_ratio) first.
    pub const fn arm(self, is_arm: bool) -> Self {
        Self { is_arm, ..self }
    }

    /// Arms the [bus's watchdog](crate::Bus::watchdog) during the ramps and steps, and disarms it
    /// after them. It is the calling thread that turns the mechanism round, so without this, a
    /// pause of that thread lets it run on.
    pub const fn watchdog(self, timeout: Duration) -> Self {
        Self { watchdog: Some(timeout), ..self }
    }

    /// Measures the mechanism, which must be at rest and have its sensor selected. It blocks, and
    /// ends in neutral with the Talon's settings as they were.
    ///
    /// Meanwhile it changes slot 0's gains, the peak outputs, the deadband, the open-loop ramp, the
    /// neutral mode and three status periods. It puts them back after a refusal too.
    ///
    /// In a gearbox with several motors, make the other Talons [follow](Talon::follow) this one first.
    ///
    /// # Errors
    /// A bound makes no sense, a fault stopped it, or what it saw does not justify any gains.
    pub fn run(&self, talon: &Talon) -> Result<Tuning, TuneError> {
        self.run_recorded(talon, |_| ())
    }

    /// As [`run`](Self::run), and shows `record` each sample up to the end of the ramps and steps, which is
    /// what a [`Fitter`] needs. It is called by the thread that steers the mechanism, so it must not block.
    pub fn run_recorded(
        &self,
        talon: &Talon,
        mut record: impl FnMut(&Sample),
    ) -> Result<Tuning, TuneError> {
        let sensor = talon.sensor().ok_or(Error::NoSensor)?;
        let units_per_rotation = sensor.units_per_rotation()? * talon.gear_ratio();
        let travel =
            Scale(Some(units_per_rotation)).position("the travel", self.travel, FIELD_24)?;
        let mut max_output = within("the output", self.max_output, "of full output", 0.1..=1.0)?;
        within_ms("the time limit", self.time_limit, 10e3..=600e3)?;
        for direction in [Direction::Forward, Direction::Reverse] {
            max_output = max_output.min(talon.peak_output(direction)?);
        }

        let deadline = talon.bus().now() + self.time_limit;
        let mut borrowed = Borrowed::from(talon);
        let outcome = prepare(talon, &mut borrowed, max_output).and_then(|()| {
            let mut guard = Guard::at_rest(talon, sensor, travel.into(), deadline, &mut record)?;
            self.measure(&mut guard, max_output)
        });
        talon.neutral();
        wait_for_rest(talon);
        match borrowed.give_back() {
            Ok(()) => outcome,
            Err(reason) => {
                Err(TuneError::NotRestored { reason, after: outcome.err().map(Box::new) })
            }
        }
    }

    fn measure(&self, guard: &mut Guard, max_output: f64) -> Result<Tuning, TuneError> {
        let (talon, start) = (guard.talon, guard.now());
        let span = self.time_limit.mul_f64(EXPERIMENT_SHARE).min(LONGEST_EXPERIMENT);
        let watchdog = self.watchdog.map(|timeout| talon.bus().watchdog(timeout)).transpose()?;
        let log = Experiment::run(guard, watchdog.as_ref(), max_output, span);
        talon.neutral();
        watchdog.into_iter().for_each(crate::Watchdog::disarm);
        guard.recorder = None;
        let fitted = fit::fit(&log?, self.is_arm, Source::Experiment);
        let was_limited = guard.was_limited_since(start);
        let Fitted { model, fit, mut omissions } =
            fitted.map_err(|error| if was_limited { TuneError::CurrentLimited } else { error })?;
        omissions.extend(was_limited.then_some(Omission::CurrentLimited));
        wait_for_rest(talon);
        let model = model.with_derivative(derivative::measure(guard, max_output)?);
        talon.neutral();
        let mut trials = Trials { guard, model, fit, max_output };
        let (gains, [before, after]) = trials.run()?;
        let model = trials.model;
        let velocity_gains = model.velocity_gains(guard.units_per_rotation, guard.resting_volts)?;
        let duration = guard.now() - start;
        Ok(Tuning { model, gains, velocity_gains, fit, omissions, before, after, duration })
    }
}

/// Leaves the brake time to work, before anything else takes over.
fn wait_for_rest(talon: &Talon) {
    let position = || talon.telemetry().position.latest().map_or(0, |at| at.native());
    for _ in 0..SETTLING.1 {
        let before = position();
        talon.bus().sleep(SETTLING.0);
        if position().abs_diff(before) <= JITTER {
            break;
        }
    }
}

/// Takes away what would stand between the output asked for and the motor, and quickens the reports.
fn prepare<'a>(
    talon: &'a Talon,
    borrowed: &mut Borrowed<'a>,
    max_output: f64,
) -> Result<(), TuneError> {
    talon.neutral();
    borrowed
        .change(talon.neutral_mode(), NeutralMode::Brake, |mode| talon.set_neutral_mode(mode))?;
    for (frame, period) in [
        (StatusFrame::Feedback, TICK),
        // A multiple of the tick would show the output at the same place in every point.
        (StatusFrame::General, ms(9)),
        (StatusFrame::Analog, 2 * TICK),
    ] {
        let set = move |period| talon.set_status_period(frame, period);
        borrowed.change(talon.status_period(frame)?, period, set)?;
        // The answer to such a write need not hold the period.
        if talon.status_period(frame)? != period {
            return Err(TuneError::SlowReports);
        }
    }
    for direction in [Direction::Forward, Direction::Reverse] {
        let set = move |share| talon.set_peak_output(direction, share);
        borrowed.change(talon.peak_output(direction)?, max_output, set)?;
    }
    let set = |ramp| talon.set_open_loop_ramp(ramp).map(drop);
    borrowed.change(talon.open_loop_ramp()?, Duration::ZERO, set)?;
    if talon.feed_forward() != 0.0 {
        borrowed.change(talon.feed_forward(), 0.0, |share| talon.set_feed_forward(share))?;
    }
    if let volts @ Some(_) = talon.voltage_compensation() {
        borrowed.change(volts, None, |volts| talon.set_voltage_compensation(volts))?;
    }
    borrowed.change(talon.motor_model(), None, |model| talon.set_motor_model(model))?;
    let set = |gains| talon.set_gains(Slot::Zero, gains);
    Ok(borrowed.change(talon.gains(Slot::Zero)?, Gains::default(), set)?)
}
