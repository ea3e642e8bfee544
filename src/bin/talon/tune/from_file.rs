//! `talon tune --from`

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use talon_srx::MotorModel;
use talon_srx::tune::{Fitter, Measurement, TuneError};

use super::{Args, Found, Outputs, report, save};
use crate::failure::{Failure, tell};
use crate::file_options::name_of;
use crate::plot::chart::{self, Row, Track};
use crate::recording;
use crate::sheet::Sheet;

/// The library's 30 minutes, in rows of a millisecond.
const MOST_ROWS: usize = 1_800_000;
/// For a recording that has no `bus_volts`.
const ASSUMED_VOLTS: f64 = 12.0;
/// The column that only a closed loop fills.
const TARGET: &str = "target_velocity_native_per_100ms";
const CLOSED_LOOP: &str = "this is a recording of a closed loop, whose output changes between the rows, so \
    the model may be wrong however well it fits; `talon tune --record` makes one in percent output";
/// The plot closes a longer gap between two rows, and starts the model afresh.
const GAP_SECONDS: f64 = 0.25;
/// The model's prediction is worked out in steps of this.
const STEP_SECONDS: f64 = 0.001;
/// The plot's velocity is the change of position over this many rows on each side.
const VELOCITY_ROWS: usize = 3;

pub fn run(args: &Args, path: &Path) -> Result<(), Failure> {
    let Args { target, mechanism, .. } = args;
    let sensor = mechanism.required_sensor(target)?;
    let Outputs { saved, earlier, plot, .. } = Outputs::open(args, &args.save, false)?;
    let name = name_of(path);
    let (device, mut rows) = read(path, target.device)?;
    mechanism.check(target, &[device], true)?;
    if mechanism.is_sensor_reversed(device) {
        rows.iter_mut().for_each(|row| row.position_native = -row.position_native);
    }
    let fitter = Fitter::new(sensor).gear_ratio(mechanism.gear_ratio()).arm(args.arm);
    let proposal =
        fitter.fit(&rows).map_err(|error| Failure::new(format!("{name}: {}", explain(&error))))?;

    let found = Found {
        model: proposal.model,
        gains: proposal.gains,
        velocity_gains: proposal.velocity_gains,
        fit: proposal.fit,
        omissions: &proposal.omissions,
    };
    let mut sheet = Sheet::new(format!("Talon {device} in {name}, {} rows", rows.len()));
    sheet.key("device", device);
    sheet.key("rows", rows.len());
    report::describe(&mut sheet, &found);
    sheet.both(
        "gains_tried",
        false,
        "untried",
        "no mechanism has run on these gains; begin with a slow move",
    );
    let printed = sheet.print(args.json);
    save(args, saved, earlier.unwrap_or_default(), &found)?;
    if let Some(output) = plot {
        let units_per_rotation = sensor.units_per_rotation()? * mechanism.gear_ratio();
        let track = track(&name, &rows, &proposal.model, units_per_rotation);
        output.finish(chart::draw(&[track])?)?;
    }
    printed
}

/// The library's advice is for a mechanism that can be driven again.
fn explain(error: &TuneError) -> String {
    match error {
        TuneError::SensorReversed => {
            "the position counts against the output; add or remove --reverse-sensor".into()
        }
        TuneError::LoadVaries => format!("{error} (--arm, --gear-ratio)"),
        TuneError::PoorFit { fit, .. } => format!(
            "the model fits poorly (R² {:.3}, kV ±{:.0}%); it needs slow ramps and steps in percent \
             output, with a sensor that works, a load that stays the same, and --arm for an arm",
            fit.r_squared,
            fit.kv_uncertainty * 100.0
        ),
        _ => error.to_string(),
    }
}

/// The rows of the Talon that is `wanted`, or of the only one.
fn read(path: &Path, wanted: Option<u8>) -> Result<(u8, Vec<Measurement>), Failure> {
    let mut talons = BTreeMap::<u8, Vec<Measurement>>::new();
    let mut count = 0;
    let mut incomplete = 0;
    let mut assumes_volts = false;
    let mut has_closed_loop = false;
    recording::read(path, |rows, seconds, device| {
        count += 1;
        if count > MOST_ROWS {
            return Err(format!("it has over {MOST_ROWS} rows; keep only the tests"));
        }
        let time = Duration::try_from_secs_f64(seconds)
            .map_err(|_| format!("line {}: time_s cannot be {seconds}", rows.line()))?;
        has_closed_loop |= rows.has(TARGET) && rows.cell(TARGET)?.is_some();
        assumes_volts = !rows.has("bus_volts");
        let volts = if assumes_volts { Some(ASSUMED_VOLTS) } else { rows.cell("bus_volts")? };
        match (rows.cell("output_fraction")?, rows.cell("position_native")?, volts) {
            (Some(output), Some(position), Some(volts)) => {
                talons
                    .entry(device)
                    .or_default()
                    .push(Measurement::new(time, output, position, volts));
            }
            _ => incomplete += 1,
        }
        Ok(())
    })?;
    if assumes_volts {
        tell("assumed", format_args!("a supply of {ASSUMED_VOLTS} V, since there is no bus_volts"));
    }
    if has_closed_loop {
        tell("warning", CLOSED_LOOP);
    }
    if incomplete > 0 {
        let cells = "the output, the position or the supply";
        tell("note", format_args!("rows that lack {cells} are left out: {incomplete}"));
    }
    let devices = Vec::from_iter(talons.keys().map(u8::to_string)).join(", ");
    let chosen = match wanted {
        Some(device) => talons.remove_entry(&device),
        None if talons.len() == 1 => talons.pop_first(),
        None => None,
    };
    let name = name_of(path);
    chosen.ok_or_else(|| match talons.is_empty() {
        true => Failure::new(format!("{name} has no samples")),
        false => Failure::new(format!("{name} has rows of Talons {devices}; choose with --device")),
    })
}

/// The recording without its gaps, and as the target, what the model makes of the same outputs.
fn track(name: &str, rows: &[Measurement], model: &MotorModel, units_per_rotation: f64) -> Track {
    let mut track = Track::new(format!("{name}; the target is what the model predicts"));
    let seconds_between =
        |a: &Measurement, b: &Measurement| b.time.as_secs_f64() - a.time.as_secs_f64();
    let rotations = |row: &Measurement| row.position_native / units_per_rotation;
    let mut seconds = 0.0;
    for stretch in rows.chunk_by(|a, b| (0.0..=GAP_SECONDS).contains(&seconds_between(a, b))) {
        let rps_at = |index: usize| {
            let first = &stretch[index.saturating_sub(VELOCITY_ROWS)];
            let last = &stretch[(index + VELOCITY_ROWS).min(stretch.len() - 1)];
            (rotations(last) - rotations(first)) / seconds_between(first, last).max(STEP_SECONDS)
        };
        let mut predicted = Prediction { rotations: rotations(&stretch[0]), rps: rps_at(0) };
        for (index, row) in stretch.iter().enumerate() {
            let span = seconds_between(&stretch[index.saturating_sub(1)], row);
            predicted.advance(model, row.output * row.bus_volts, span);
            seconds += span;
            track.push(&Row {
                seconds,
                has_sensor: true,
                position: [predicted.rotations, rotations(row)].map(Some),
                velocity: [predicted.rps, rps_at(index)].map(|rps| Some(rps * 60.0)),
                output: Some(row.output),
                buffer_count: None,
            });
        }
    }
    track
}

struct Prediction {
    rotations: f64,
    rps: f64,
}

impl Prediction {
    fn advance(&mut self, model: &MotorModel, volts: f64, seconds: f64) {
        let steps = (seconds / STEP_SECONDS).ceil();
        let step = seconds / steps;
        // With kV in it, a step is stable even where kA is 0.
        let inertia = model.ka_volts_per_rps2() + model.kv_volts_per_rps() * step;
        for _ in 0..steps as usize {
            // At rest, friction opposes whichever way the rest of the voltage pushes.
            let push = volts - model.volts(self.rotations, 0.0, 0.0);
            let moving = if self.rps == 0.0 { f64::MIN_POSITIVE.copysign(push) } else { self.rps };
            let next =
                self.rps + (volts - model.volts(self.rotations, moving, 0.0)) * step / inertia;
            self.rps = if next.signum() == moving.signum() { next } else { 0.0 };
            self.rotations += self.rps * step;
        }
    }
}
