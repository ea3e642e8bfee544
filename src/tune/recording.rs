//! A model and gains from a recording, with no Talon.

use std::time::Duration;

use super::fit::{self, Fitted, Source};
use super::gains::{self, Conditions};
use super::log::Log;
use super::{Fit, Omission, TuneError};
use crate::error::require;
use crate::units::{in_ms, within};
use crate::{Gains, MotorModel, Sample, Sensor};

/// Rows further apart than this cannot show a motor's response. The fit takes memory for each
/// millisecond, so the time in the rows is bounded too.
const LONGEST_PERIOD_MS: f64 = 100.0;
const LONGEST_MINUTES: f64 = 30.0;
/// Rows that are this many periods apart have a gap between them, in which anything may have happened.
const GAP_PERIODS: f64 = 5.0;
/// How late a recorded output is, is sought in steps of this, up to the factory's period of its report.
const LATENESS_STEP_MS: f64 = 2.0;
const LATENESS_STEPS: u32 = 5;
/// A step must leave no more than this share of what was unexplained.
const CLEARLY_LESS: f64 = 0.98;
/// Nothing has tried the gains against backlash, flex or delay, so P is divided by this.
const UNTRIED_SOFTNESS: f64 = 4.0;
/// Of the reversals of the reading at rest, the size of this share counts as the sensor's noise.
const NOISE_QUANTILE: f64 = 0.95;
/// Far beyond a Talon's 24 bits, and still exact in an `f64`.
const LARGEST_POSITION: f64 = 1e15;

/// One row of a recording.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Measurement {
    /// On any clock.
    pub time: Duration,
    /// The motor's output, from -1 to 1.
    pub output: f64,
    /// The sensor's position.
    pub position_native: f64,
    /// The supply's voltage.
    pub bus_volts: f64,
}

impl Measurement {
    /// A row with these values.
    pub const fn new(time: Duration, output: f64, position_native: f64, bus_volts: f64) -> Self {
        Self { time, output, position_native, bus_volts }
    }

    /// The row of a sample, unless its output or its supply had yet to be reported.
    pub fn of(sample: &Sample) -> Option<Self> {
        Some(Self::new(
            sample.time,
            sample.output?,
            sample.position.native().into(),
            sample.bus_volts?,
        ))
    }

    fn check(&self) -> crate::Result<()> {
        // A log's output may be its volts over a supply that was read at another time.
        within("a recorded output", self.output, "of full output", -1.5..=1.5)?;
        within("a recorded supply", self.bus_volts, "V", 1.0..=100.0)?;
        let positions = -LARGEST_POSITION..=LARGEST_POSITION;
        within("a recorded position", self.position_native, "native units", positions).map(drop)
    }
}

/// Fits a recording, with no Talon.
///
/// Slow ramps and a step in each direction are enough. Rows may be uneven, repeat a stale reading, or have
/// gaps between the tests.
///
/// ```
/// use talon_srx::sim::{Machine, Model, Simulator};
/// use talon_srx::tune::{Fitter, Measurement, Tuner};
/// use talon_srx::{Position, Sensor};
///
/// let sim = Simulator::new();
/// sim.add_talon(0, Model::new().machine(Machine::lift()))?;
/// let talon = sim.bus()?.talon(0)?;
/// talon.set_sensor(Sensor::MagEncoderRelative)?;
/// let mut rows = Vec::new();
/// let tuner = Tuner::new(Position::Rotations(8.0));
/// tuner.run_recorded(&talon, |sample| rows.extend(Measurement::of(sample)))?;
///
/// let proposal = Fitter::new(Sensor::MagEncoderRelative).fit(&rows)?;
/// assert!((proposal.model.kg_volts() - 1.53).abs() < 0.1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Fitter {
    sensor: Sensor,
    gear_ratio: f64,
    is_arm: bool,
}

/// What a [`Fitter`] found. **Its gains are untried**, so begin with a slow move.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Proposal {
    /// The mechanism's model.
    pub model: MotorModel,
    /// P and D for use with the model, and F. P is a quarter of what a [`Tuner`](super::Tuner) would try.
    pub gains: Gains,
    /// The [gains for a velocity](MotorModel::velocity_gains).
    pub velocity_gains: Gains,
    /// How well the model explains the recording.
    pub fit: Fit,
    /// What the fit left out.
    pub omissions: Vec<Omission>,
}

impl Fitter {
    /// For a recording of this sensor's position.
    pub const fn new(sensor: Sensor) -> Self {
        Self { sensor, gear_ratio: 1.0, is_arm: false }
    }

    /// The [turns of the sensor](crate::Talon::set_gear_ratio) for one rotation; 1 unless set.
    pub const fn gear_ratio(self, gear_ratio: f64) -> Self {
        Self { gear_ratio, ..self }
    }

    /// Says that the mechanism is an [arm](super::Tuner::arm).
    pub const fn arm(self, is_arm: bool) -> Self {
        Self { is_arm, ..self }
    }

    /// Fits one Talon's rows, in the order in which they were made.
    ///
    /// # Errors
    /// A value makes no sense, the rows are over 100 ms apart or last over 30 minutes without their gaps,
    /// or they do not justify any gains.
    pub fn fit(&self, rows: &[Measurement]) -> Result<Proposal, TuneError> {
        within("the gear ratio", self.gear_ratio, "sensor turns per rotation", 1e-6..=1e6)?;
        let units_per_rotation = self.sensor.units_per_rotation()? * self.gear_ratio;
        rows.iter().try_for_each(Measurement::check)?;
        let noise = noise(rows);
        let log = log_of(rows, units_per_rotation, noise)?;
        let Fitted { model, fit, omissions } = best_fit(log, self.is_arm)?;

        let bus_volts = resting_volts(rows);
        let conditions = Conditions { sensor: self.sensor, units_per_rotation, noise, bus_volts };
        let gains = gains::choose(&model, &conditions, UNTRIED_SOFTNESS);
        let velocity_gains = model.velocity_gains(units_per_rotation, bus_volts)?;
        Ok(Proposal { model, gains, velocity_gains, fit, omissions })
    }
}

/// A recorded output is the last that was reported, so it is late by an unknown time, which would bias
/// kA. The outputs are moved earlier for as long as that gives a better fit.
fn best_fit(mut log: Log, is_arm: bool) -> Result<Fitted, TuneError> {
    let mut best = fit::fit(&log, is_arm, Source::Recording);
    for _ in 0..LATENESS_STEPS {
        log.outputs.iter_mut().for_each(|(at_ms, _)| *at_ms -= LATENESS_STEP_MS);
        let next = fit::fit(&log, is_arm, Source::Recording);
        match (&best, &next) {
            (Ok(old), Ok(new))
                if new.fit.residual_volts > CLEARLY_LESS * old.fit.residual_volts =>
            {
                break;
            }
            (_, Ok(_)) => best = next,
            (Err(TuneError::PoorFit { .. }), Err(_)) => {}
            (_, Err(_)) => break,
        }
    }
    best
}

/// Lays the rows on one line of time, on which each gap is short and unknown.
fn log_of(rows: &[Measurement], units_per_rotation: f64, noise: f64) -> Result<Log, TuneError> {
    let interval = |pair: &[Measurement]| pair[1].time.checked_sub(pair[0].time).map(in_ms);
    let intervals = rows.windows(2).filter_map(interval).filter(|ms| *ms > 0.0);
    let period_ms = quantile(intervals, 0.5).ok_or(TuneError::TooLittleMotion)?;
    require(
        period_ms <= LONGEST_PERIOD_MS,
        "the rows are over 100 ms apart, which is too coarse to fit; record every 20 ms or less",
    )?;
    let mut log = Log { noise_rotations: noise / units_per_rotation, period_ms, ..Log::default() };
    let is_unbroken = |a: &Measurement, b: &Measurement| {
        interval(&[*a, *b]).is_some_and(|ms| ms <= GAP_PERIODS * period_ms)
    };
    let mut start_ms = 0.0;
    for stretch in rows.chunk_by(is_unbroken) {
        let mut previous_ms = start_ms;
        for (index, row) in stretch.iter().enumerate() {
            let at_ms = start_ms + in_ms(row.time.saturating_sub(stretch[0].time));
            // The output changed at some time since the row before.
            log.outputs.push(((previous_ms + at_ms) / 2.0, row.output));
            log.bus_volts.push((at_ms, row.bus_volts));
            if !is_stale(stretch, index, noise) {
                log.rotations.push((at_ms, row.position_native / units_per_rotation));
            }
            previous_ms = at_ms;
        }
        start_ms = previous_ms + period_ms;
        log.unknown.push(previous_ms..start_ms);
    }
    require(
        start_ms <= LONGEST_MINUTES * 60e3,
        "the recording lasts over 30 minutes, without its gaps; keep only the tests",
    )?;
    Ok(log)
}

/// Whether a row repeats the position of the one before, though the mechanism was moving on.
fn is_stale(stretch: &[Measurement], index: usize, noise: f64) -> bool {
    let around = index.checked_sub(2).and_then(|first| stretch.get(first..=index + 1));
    let Some([earlier, previous, this, next]) = around else { return false };
    let before = previous.position_native - earlier.position_native;
    let after = next.position_native - this.position_native;
    this.position_native == previous.position_native && before.abs() > noise && before * after > 0.0
}

/// The largest change of position that may be only noise: one count, or how the reading jitters at rest.
fn noise(rows: &[Measurement]) -> f64 {
    let reversal = |three: &[Measurement]| {
        let first = three[1].position_native - three[0].position_native;
        let second = three[2].position_native - three[1].position_native;
        if first * second < 0.0 { first.abs().min(second.abs()) } else { 0.0 }
    };
    let undriven = rows.windows(3).filter(|three| three.iter().all(|row| row.output == 0.0));
    quantile(undriven.map(reversal), NOISE_QUANTILE).unwrap_or(0.0).max(1.0)
}

/// The supply's voltage in the tenth of the rows that has the least output.
fn resting_volts(rows: &[Measurement]) -> f64 {
    let least = quantile(rows.iter().map(|row| row.output.abs()), 0.1).unwrap_or(0.0);
    let lightest = rows.iter().filter(|row| row.output.abs() <= least);
    quantile(lightest.map(|row| row.bus_volts), 0.5).unwrap_or(0.0)
}

/// The value that this share of the others lies under.
fn quantile(values: impl Iterator<Item = f64>, share: f64) -> Option<f64> {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values.get((values.len() as f64 * share) as usize).copied()
}
