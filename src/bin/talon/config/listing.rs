//! Reads a Talon's settings back.

use talon_srx::{Direction, Error, Framing, Result, Talon};

use super::changes::{BRAKES, SLOTS, SWITCHES};
use crate::failure::Failure;
use crate::gain_options::{gain_text, gains_text};
use crate::sheet::{Sheet, distance_text};

/// A label ends in `*` if the setting does not survive a power cycle.
pub fn fill(sheet: &mut Sheet, talon: &Talon, per_rotation: Option<f64>) -> Result<(), Failure> {
    let lost = if talon.firmware().framing() == Some(Framing::Y2016) { " *" } else { "" };
    for &(number, slot) in SLOTS {
        let Some(gains) = supported(talon.gains(slot))? else { continue };
        sheet.line(&format!("slot {number} gains"), Some(gains_text(gains)));
        for (name, gain) in [("kp", gains.p), ("ki", gains.i), ("kd", gains.d), ("kf", gains.f)] {
            sheet.key(&format!("slot{number}_{name}"), gain_text(gain).parse::<f64>()?);
        }
        let key = |name: &str| format!("slot{number}_{name}");
        let label = |name: &str| format!("slot {number} {name}{lost}");
        for (name, words, native) in [
            ("i_zone_native", "I-zone", talon.i_zone(slot)),
            ("allowable_error_native", "allowable error", talon.allowable_error(slot)),
            ("integral_limit_native", "integral limit", talon.integral_limit(slot)),
        ] {
            let Some(native) = supported(native)? else { continue };
            sheet.both(&key(name), native, &label(words), format!("{native} native units"));
        }
        if let Some(share) = supported(talon.slot_peak_output(slot))? {
            sheet.both(&key("peak_fraction"), share, &label("peak output"), format!("{share:.3}"));
        }
        let ramp_ms = talon.closed_loop_ramp(slot)?.as_secs_f64() * 1000.0;
        let text = if ramp_ms == 0.0 { "off".into() } else { format!("{ramp_ms:.1} ms") };
        sheet.both(&key("closed_loop_ramp_ms"), ramp_ms, &label("closed-loop ramp"), text);
    }
    for way in [Direction::Forward, Direction::Reverse] {
        let shares = [("peak", talon.peak_output(way)?), ("nominal", talon.nominal_output(way)?)];
        for (name, share) in shares {
            let label = format!("{way} {name} output{lost}");
            sheet.both(&format!("{way}_{name}_fraction"), share, &label, format!("{share:.3}"));
        }
        let native = talon.soft_limit(way)?.map(|limit| limit.native());
        let rotations = native.zip(per_rotation).map(|(at, units)| f64::from(at) / units);
        let text = native.map_or("off".into(), |native| distance_text(native, rotations));
        sheet.line(&format!("{way} soft limit"), Some(text));
        sheet.distance(&format!("{way}_soft_limit"), native, rotations);
        let wiring = name_of(talon.limit_switch(way), SWITCHES)?;
        sheet.line(&format!("{way} limit switch"), wiring);
        sheet.key(&format!("{way}_limit_switch"), wiring);
    }
    let neutral_mode = name_of(talon.brake_at_power_up(), BRAKES)?;
    sheet.line("neutral mode", neutral_mode);
    sheet.key("neutral_mode", neutral_mode);
    if let Some(share) = supported(talon.deadband())? {
        sheet.both("deadband_fraction", share, "deadband", format!("{share:.3}"));
    }
    if let Some((period, samples)) = supported(talon.velocity_filter())? {
        let ms = period.as_millis() as u64;
        sheet.both(
            "velocity_period_ms",
            ms,
            "velocity filter",
            format!("{ms} ms, {samples} samples"),
        );
        sheet.key("velocity_samples", samples);
    }
    if let Some(coefficient) = supported(talon.sensor_coefficient())? {
        sheet.both("sensor_coefficient", coefficient, "sensor coefficient", coefficient);
    }
    Ok(())
}

fn name_of<'a, T: PartialEq>(read: Result<T>, names: &[(&'a str, T)]) -> Result<Option<&'a str>> {
    let value = supported(read)?;
    Ok(names.iter().find(|(_, named)| Some(named) == value.as_ref()).map(|&(name, _)| name))
}

/// `None` if the firmware lacks the setting.
fn supported<T>(read: Result<T>) -> Result<Option<T>> {
    match read {
        Err(Error::Unsupported { .. }) => Ok(None),
        read => read.map(Some),
    }
}
