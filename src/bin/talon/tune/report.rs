//! What `talon tune` prints and draws.

use std::time::Duration;

use serde_json::{Value, json};
use talon_srx::tune::{Trial, Tuning};
use talon_srx::{Derivative, Gains, Sample};

use super::Found;
use crate::failure::Failure;
use crate::gain_options::gains_text;
use crate::plot::chart::{self, Row, Track};
use crate::sheet::Sheet;

const BARS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
const BAR_COUNT: usize = 60;

pub fn describe(sheet: &mut Sheet, found: &Found<'_>) {
    let Found { model, gains, velocity_gains, fit, omissions } = *found;
    for (label, key, value, unit) in [
        ("kS", "ks_volts", model.ks_volts(), "V"),
        ("kV", "kv_volts_per_rps", model.kv_volts_per_rps(), "V per rotation/s"),
        ("kA", "ka_volts_per_rps2", model.ka_volts_per_rps2(), "V per rotation/s²"),
        ("kG", "kg_volts", model.kg_volts(), "V"),
        ("gear loss", "gear_loss", model.gear_loss(), "of the load"),
        ("sag", "sag", model.sag(), "of the motor's resistance"),
    ] {
        sheet.line(label, Some(format!("{value:.4} {unit}")));
        sheet.key(key, value);
    }
    sheet.key("level_rotations", model.level_rotations());
    if let Some(level) = model.level_rotations() {
        sheet.line("level at", Some(format!("{level:.4} rotations")));
    }
    let (kv, ka) = (fit.kv_uncertainty * 100.0, fit.ka_uncertainty * 100.0);
    let quality = format!("R² {:.4}, {:.3} V unexplained", fit.r_squared, fit.residual_volts);
    sheet.line("fit", Some(format!("{quality}, kV ±{kv:.1}%, kA ±{ka:.1}%")));
    sheet.key("r_squared", fit.r_squared);
    sheet.key("residual_volts", fit.residual_volts);
    sheet.key("kv_uncertainty", fit.kv_uncertainty);
    sheet.key("ka_uncertainty", fit.ka_uncertainty);
    for omission in omissions {
        sheet.line("left out", Some(omission));
    }
    sheet.key("left_out", json!(omissions));
    sheet.both("gains", gains_json(gains), "gains", gains_text(gains));
    let text = gains_text(velocity_gains);
    sheet.both("velocity_gains", gains_json(velocity_gains), "velocity gains", text);
}

fn gains_json(gains: Gains) -> Value {
    json!({ "kp": gains.p, "ki": gains.i, "kd": gains.d, "kf": gains.f })
}

/// What only the mechanism itself can show.
pub fn describe_trials(sheet: &mut Sheet, tuning: &Tuning) {
    let model = tuning.model;
    let is_on_error = model.derivative() == Some(Derivative::Error);
    sheet.line("D acts on", Some(if is_on_error { "the error" } else { "the position" }));
    sheet.key("derivative", json!(model.derivative()));
    sheet.line("time", Some(format!("{:.1} s", tuning.duration.as_secs_f64())));
    sheet.key("time_s", tuning.duration.as_secs_f64());

    let all = tuning.before.samples.iter().chain(&tuning.after.samples);
    let highest = all.map(error_size).fold(1, u64::max);
    for (name, how, trial) in trials(tuning) {
        sheet.line(name, Some(how));
        sheet.error(
            &format!("{name}_largest_error"),
            "  largest error",
            trial.report.largest_error,
        );
        sheet.error(&format!("{name}_rms_error"), "  RMS error", trial.report.rms_error);
        sheet.line("  error in time", Some(bars(&trial.samples, highest)));
    }
}

pub fn draw_trials(tuning: &Tuning) -> Result<String, Failure> {
    chart::draw(&trials(tuning).map(track))
}

fn trials(tuning: &Tuning) -> [(&'static str, &'static str, &Trial); 2] {
    [("before", "F and P alone", &tuning.before), ("after", "with the model", &tuning.after)]
}

fn error_size(sample: &Sample) -> u64 {
    sample
        .target_position
        .map_or(0, |target| target.native().abs_diff(sample.position.native()).into())
}

/// The largest error of each stretch of a move, as a line of bars.
fn bars(samples: &[Sample], highest: u64) -> String {
    let bar = |stretch: &[Sample]| {
        let largest = stretch.iter().map(error_size).max().unwrap_or(0).min(highest);
        BARS[(largest * 8).div_ceil(highest) as usize]
    };
    samples.chunks(samples.len().div_ceil(BAR_COUNT).max(1)).map(bar).collect()
}

fn track((name, how, trial): (&str, &str, &Trial)) -> Track {
    let mut track = Track::new(format!("{name}: {how}"));
    let start = trial.samples.first().map_or(Duration::ZERO, |sample| sample.time);
    for sample in &trial.samples {
        track.push(&Row::new(sample.time.saturating_sub(start).as_secs_f64(), sample));
    }
    track
}
