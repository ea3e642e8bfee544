//! Fitting logs that have the quirks of real robots' own.

use std::time::Duration;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use talon_srx::tune::{Fitter, Measurement, Omission, Proposal, TuneError};
use talon_srx::{Error, MotorModel, Sensor};

const DRIVE: MotorModel = MotorModel::new(1.6, 0.3).with_friction(0.8);
const FLYWHEEL: MotorModel = MotorModel::new(0.037, 0.042).with_friction(0.15);
const LIFT: MotorModel = MotorModel::new(2.0, 0.2).with_friction(0.5).with_lift_gravity(1.2);
const RESTING_VOLTS: f64 = 12.5;
const SAG: f64 = 0.4;

/// One test of a characterization, as an output at each second, and its length. None brakes.
type Test = (fn(f64) -> f64, f64);
const RAMP_OUT: Test = (|seconds| 0.025 * seconds, 15.0);
const RAMP_BACK: Test = (|seconds| -0.025 * seconds, 15.0);
const STEP_OUT: Test = (|seconds| if seconds < 0.1 { 0.0 } else { 0.5 }, 3.0);
const STEP_BACK: Test = (|seconds| if seconds < 0.1 { 0.0 } else { -0.5 }, 3.0);
const ALL: [Test; 4] = [RAMP_OUT, RAMP_BACK, STEP_OUT, STEP_BACK];

/// A robot's loop of about 20 ms reads a position that is sent every 20 ms, so some readings are stale.
/// Between the tests, the mechanism is moved. The floor is uneven.
fn log(model: MotorModel, tests: &[Test], seed: u64) -> Vec<Measurement> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut rows = Vec::new();
    let mut start_ms = 0;
    for (output_at, seconds) in tests {
        let mut rotations = 10.0 * rng.f64();
        let mut rps = 0.0;
        let mut reported = rotations;
        let mut loop_ms = 0;
        let mut row_ms = 0;
        for ms in 0..(seconds * 1000.0) as u64 {
            let output = output_at(ms as f64 / 1000.0);
            let back_volts = model.kv_volts_per_rps() * rps;
            let volts = (RESTING_VOLTS + SAG * output * back_volts) / (1.0 + SAG * output * output);
            let bump = 0.05 * (ms as f64 / 70.0).sin();
            let push = output * volts - back_volts - model.kg_volts() + bump;
            if rps != 0.0 || push.abs() > model.ks_volts() {
                let friction = model.ks_volts().copysign(if rps == 0.0 { push } else { rps });
                let next = rps + (push - friction) / model.ka_volts_per_rps2() / 1000.0;
                rps = if next * rps < 0.0 { 0.0 } else { next };
            }
            rotations += rps / 1000.0;
            if ms % 20 == 1 {
                reported = rotations;
            }
            if ms == row_ms {
                let time = Duration::from_millis(start_ms + ms);
                rows.push(Measurement::new(time, output, (reported * 4096.0).round(), volts));
                loop_ms += if rng.u8(..100) == 0 { 40 } else { 20 };
                row_ms = loop_ms + u64::from(rng.u8(..8) != 0);
            }
        }
        start_ms += 30_000 + rng.u64(..60_000);
    }
    rows
}

fn fit(rows: &[Measurement]) -> Result<Proposal, TuneError> {
    Fitter::new(Sensor::MagEncoderRelative).fit(rows)
}

#[track_caller]
fn assert_fits(found: &MotorModel, truth: &MotorModel) {
    assert_relative_eq!(found.kv_volts_per_rps(), truth.kv_volts_per_rps(), max_relative = 0.03);
    assert_relative_eq!(found.ka_volts_per_rps2(), truth.ka_volts_per_rps2(), max_relative = 0.3);
    assert_abs_diff_eq!(found.ks_volts(), truth.ks_volts(), epsilon = 0.1);
    assert_abs_diff_eq!(found.kg_volts(), truth.kg_volts(), epsilon = 0.1);
}

#[test]
fn a_log_with_stale_readings_uneven_rows_and_gaps_is_fitted_without_a_gear_loss() {
    for seed in 0..4 {
        for truth in [DRIVE, FLYWHEEL] {
            let rows = log(truth, &ALL, seed);
            let is_stale = |pair: &&[Measurement]| {
                pair[1].output == 0.5 && pair[0].position_native == pair[1].position_native
            };
            assert!(rows.windows(2).filter(is_stale).count() > 5);
            let proposal = fit(&rows).unwrap();
            assert_fits(&proposal.model, &truth);
            assert_abs_diff_eq!(proposal.model.sag(), SAG, epsilon = 0.1);
            assert_eq!(proposal.model.gear_loss(), 0.0);
            assert_eq!(proposal.omissions, [Omission::GearLoss]);
        }
    }
}

#[test]
fn a_lifts_weight_is_told_from_its_friction() {
    for seed in 0..4 {
        let model = fit(&log(LIFT, &ALL, seed)).unwrap().model;
        assert_fits(&model, &LIFT);
        assert!(model.gear_loss() < 0.05, "{model:?}");
    }
}

#[test]
fn what_a_log_cannot_show_is_left_out_and_named() {
    let one_way = fit(&log(DRIVE, &[RAMP_OUT, STEP_OUT], 0)).unwrap();
    assert_fits(&one_way.model, &DRIVE);
    assert_eq!(one_way.omissions, [Omission::Gravity, Omission::GearLoss]);

    let mut ramps = log(DRIVE, &[RAMP_OUT, RAMP_BACK], 0);
    for row in &mut ramps {
        row.output *= row.bus_volts / 12.0;
        row.bus_volts = 12.0;
    }
    let Proposal { model, omissions, gains, .. } = fit(&ramps).unwrap();
    assert_eq!(omissions, [Omission::Inertia, Omission::GearLoss, Omission::Sag]);
    assert_relative_eq!(model.kv_volts_per_rps(), 1.6, max_relative = 0.03);
    assert!(model.ka_volts_per_rps2() == 0.0 && gains.d == 0.0 && gains.p > 0.0);
}

#[test]
fn a_sensor_that_is_zeroed_in_mid_test_spoils_nothing() {
    let mut rows = log(DRIVE, &ALL, 0);
    let zero = rows[600].position_native;
    rows[600..].iter_mut().for_each(|row| row.position_native -= zero);
    let proposal = fit(&rows).unwrap();
    assert_fits(&proposal.model, &DRIVE);
    assert!(proposal.omissions.contains(&Omission::Outliers));
}

#[test]
fn a_log_that_justifies_no_gains_is_refused() {
    let rows = log(DRIVE, &ALL, 0);
    let changed = |change: &mut dyn FnMut(&mut Measurement)| {
        let mut rows = rows.clone();
        rows.iter_mut().for_each(change);
        fit(&rows).unwrap_err()
    };
    assert_eq!(changed(&mut |row| row.position_native *= -1.0), TuneError::SensorReversed);
    assert_eq!(changed(&mut |row| row.position_native = 7.0), TuneError::TooLittleMotion);
    for model in [DRIVE, FLYWHEEL, LIFT] {
        assert_eq!(fit(&log(model, &[STEP_OUT, STEP_BACK], 0)), Err(TuneError::TooLittleMotion));
    }
    assert_eq!(fit(&[]), Err(TuneError::TooLittleMotion));
    let mut rng = fastrand::Rng::with_seed(0);
    assert!(matches!(changed(&mut |row| row.output = rng.f64()), TuneError::PoorFit { .. }));
    for refusal in
        [changed(&mut |row| row.output *= 100.0), changed(&mut |row| row.bus_volts = f64::NAN)]
    {
        assert!(matches!(refusal, TuneError::Talon(Error::OutOfRange { .. })), "{refusal}");
    }
    assert!(changed(&mut |row| row.time *= 1000).to_string().contains("too coarse"));
}
