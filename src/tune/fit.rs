//! The motor model that best explains an experiment.
//!
//! The Talon's velocity lags by about 80 ms, so only its position is used. The model's equation is
//! averaged over short windows with a bell-shaped weight. Integration by parts then moves both
//! derivatives from the position on to the bell, so that noise is never differentiated.

use std::f64::consts::TAU;

use super::TuneError;
use super::guard::spread;
use super::least_squares::{Row, solve};
use crate::MotorModel;

const WINDOW_MS: usize = 160;
const WINDOW_SPACING_MS: usize = 20;
/// Windows overlap, so only about one in four is independent, and standard errors are doubled.
const OVERLAP: f64 = 2.0;
/// Half of the span over which the direction of motion is judged.
const HALF_SPAN_MS: usize = 15;
/// At rest, friction takes whatever is left over, so a window may have only as much of that as a
/// quick reversal brings.
const MOST_MS_AT_REST: usize = 30;
/// An output acts from the Talon's next loop, and a position was read in its last one.
const DELAY_MS: f64 = 1.0;
const FEWEST_WINDOWS: usize = 50;
/// Over the whole travel, for a mechanism whose gravity is taken to be constant.
const MOST_LOAD_CHANGE_VOLTS: f64 = 0.75;
const LEAST_R_SQUARED: f64 = 0.98;
/// The largest standard errors of kV and of kA, as shares of each.
const MOST_UNCERTAINTY: (f64, f64) = (0.05, 0.15);

/// Milliseconds and a value, in order of time.
pub(super) type Series = Vec<(f64, f64)>;

/// What an experiment saw.
#[derive(Default)]
pub(super) struct Log {
    pub rotations: Series,
    /// Each stands until the next.
    pub outputs: Series,
    pub bus_volts: Series,
    /// The largest change of position that may be only noise.
    pub noise_rotations: f64,
}

/// How well a model explains what was measured.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// The share of the voltage's variance that it explains; 1 is perfect.
    pub r_squared: f64,
    /// The RMS of the voltage that it leaves unexplained.
    pub residual_volts: f64,
    /// The standard error of kV, as a share of it.
    pub kv_uncertainty: f64,
    /// The standard error of kA, as a share of it.
    pub ka_uncertainty: f64,
}

/// One millisecond of an experiment.
struct Instant {
    rotations: f64,
    rps: f64,
    is_at_rest: bool,
    output: f64,
    bus_volts: f64,
}

pub(super) fn fit(log: &Log, is_arm: bool) -> Result<(MotorModel, Fit), TuneError> {
    let instants = resample(log);
    let moves = |window: &&[Instant]| {
        window.iter().filter(|instant| instant.is_at_rest).count() <= MOST_MS_AT_REST
    };
    let windows = instants.windows(WINDOW_MS).step_by(WINDOW_SPACING_MS).filter(moves);
    let solution_for = |kv, terms: &[usize]| {
        let rows: Vec<_> = windows.clone().map(|window| row(window, is_arm, kv, terms)).collect();
        solve(&rows, 0.0).filter(|_| rows.len() >= FEWEST_WINDOWS).ok_or(TuneError::TooLittleRoom)
    };
    let rough = solution_for(0.0, &[0, 1, 2, 3, 4])?;
    let visited = spread(instants.iter().map(|instant| instant.rotations));
    let drift = rough.coefficients[4].abs() - 3.0 * OVERLAP * rough.errors[4];
    if !is_arm && drift * visited > MOST_LOAD_CHANGE_VOLTS {
        return Err(TuneError::LoadVaries);
    }
    let terms: &[usize] = if is_arm { &[0, 1, 2, 3, 4, 5, 6] } else { &[0, 1, 2, 3, 5, 6] };
    let mut solution = solution_for(rough.coefficients[1], terms)?;
    // Gears give nothing back, so a loss under 0 stands in for something else.
    let loss = solution.coefficients[terms.len() - 1].max(0.0);
    if loss == 0.0 {
        solution = solution_for(rough.coefficients[1], &terms[..terms.len() - 1])?;
    }

    let uncertainty = |i: usize| OVERLAP * solution.errors[i] / solution.coefficients[i];
    let fit = Fit {
        r_squared: solution.r_squared,
        residual_volts: solution.rms_residual,
        kv_uncertainty: uncertainty(1).abs(),
        ka_uncertainty: uncertainty(2).abs(),
    };
    let is_good = fit.r_squared >= LEAST_R_SQUARED
        && (0.0..=MOST_UNCERTAINTY.0).contains(&uncertainty(1))
        && (0.0..=MOST_UNCERTAINTY.1).contains(&uncertainty(2));
    let [ks, kv, ka, kg, kg_across] = [0, 1, 2, 3, 4].map(|term| solution.coefficients[term]);
    // The rows take the loss as a share of the motor's torque, and the model as one of the load.
    let [ks, ka, kg, kg_across] = [ks, ka, kg, kg_across].map(|term| term / (1.0 - loss * loss));
    // Friction too small to measure can come out just under 0.
    let model = MotorModel::new(kv, ka).with_friction(ks.max(0.0)).with_gear_loss(loss);
    let model = model.with_sag(sag(&instants, kv));
    let model = match is_arm {
        true => model.with_arm_gravity(kg.hypot(kg_across), kg_across.atan2(kg) / TAU),
        false => model.with_lift_gravity(kg),
    };
    (is_good && model.validate().is_ok()).then_some((model, fit)).ok_or(TuneError::PoorFit { fit })
}

fn resample(log: &Log) -> Vec<Instant> {
    let start = log.outputs.first().map_or(0.0, |(at, _)| *at);
    let end = log.rotations.last().map_or(0.0, |(at, _)| *at);
    let instant = |ms: usize| {
        let (at, half) = (start + ms as f64 + 0.5, HALF_SPAN_MS as f64);
        let moved = between(&log.rotations, at + half) - between(&log.rotations, at - half);
        let sent = log.outputs.partition_point(|(sent, _)| *sent <= at - DELAY_MS);
        Instant {
            rotations: between(&log.rotations, at),
            rps: moved * 1000.0 / (2.0 * half),
            is_at_rest: moved.abs() <= log.noise_rotations,
            output: log.outputs[..sent].last().map_or(0.0, |(_, output)| *output),
            bus_volts: between(&log.bus_volts, at),
        }
    };
    (0..((end - start) as usize).saturating_sub(HALF_SPAN_MS)).map(instant).collect()
}

/// The value at a time, on a straight line between its neighbours.
fn between(series: &Series, at: f64) -> f64 {
    let (before, after) = series.split_at(series.partition_point(|(time, _)| *time <= at));
    match (before.last(), after.first()) {
        (Some((t0, v0)), Some((t1, v1))) => v0 + (v1 - v0) * (at - t0) / (t1 - t0),
        (one, other) => one.or(other).map_or(0.0, |(_, value)| *value),
    }
}

/// The weighted means of the terms that are `used`, and of the voltage.
///
/// Terms 0 to 3 are those of kS, kV, kA and kG. Term 4 lets the load change with the position. The
/// last two need a rough `kv`, which gives the torque. Term 5 is the backlash that the motor crosses
/// unseen whenever that changes sides, which would otherwise bias the rest. Term 6 is the gears' loss.
fn row(window: &[Instant], is_arm: bool, kv: f64, used: &[usize]) -> Row {
    let (count, origin) = (window.len() as f64, window[window.len() / 2].rotations);
    let pace = TAU * 1000.0 / count;
    let (mut terms, mut value) = ([0.0; 7], 0.0);
    for (index, instant) in window.iter().enumerate() {
        let (sin, cos) = (TAU * (index as f64 + 0.5) / count).sin_cos();
        let [bell, slope, bend] = [1.0 - cos, pace * sin, pace * pace * cos].map(|x| x / count);
        let at = instant.rotations;
        let (rise, lever) = if is_arm { (TAU * at).sin_cos() } else { (at, 1.0) };
        let (travel, volts) = (at - origin, instant.output * instant.bus_volts);
        let torque = volts - kv * instant.rps;
        let shares = [
            bell * instant.rps.signum(),
            -slope * travel,
            bend * travel,
            bell * lever,
            bell * rise,
            -slope * torque.signum(),
            bell * torque.abs() * instant.rps.signum(),
        ];
        terms.iter_mut().zip(shares).for_each(|(sum, share)| *sum += share);
        value += bell * volts;
    }
    Row { terms: used.iter().map(|term| terms[*term]).collect(), value }
}

/// The supply falls with the output times the voltage that drives current.
fn sag(instants: &[Instant], kv: f64) -> f64 {
    let is_steady =
        |span: &&[Instant]| span.iter().all(|at| (at.output - span[0].output).abs() < 0.02);
    let row = |span: &[Instant]| {
        let Instant { output, bus_volts, rps, .. } = span[HALF_SPAN_MS];
        Row { terms: vec![1.0, -output * (output * bus_volts - kv * rps)], value: bus_volts }
    };
    let rows: Vec<_> =
        instants.windows(2 * HALF_SPAN_MS).step_by(5).filter(is_steady).map(row).collect();
    solve(&rows, 0.0).map_or(0.0, |solution| solution.coefficients[1].max(0.0))
}
