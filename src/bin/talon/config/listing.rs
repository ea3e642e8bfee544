//! Reads a Talon's settings back.

use talon_srx::{Direction, Error, Framing, Talon};

use super::changes::{BRAKES, SLOTS, SWITCHES};
use crate::failure::Failure;
use crate::gain_options::{gain_text, gains_text};
use crate::sheet::{Sheet, distance_text};
use crate::target::Target;

/// A label ends in `*` if the setting does not survive a power cycle.
pub fn read(
    target: &Target,
    talon: &Talon,
    units_per_rotation: Option<f64>,
) -> Result<Sheet, Failure> {
    let mut sheet = Sheet::about(target, talon);
    let lost = if talon.firmware().framing() == Some(Framing::Y2016) { " *" } else { "" };
    for &(number, slot) in SLOTS {
        let Some(gains) = supported(talon.gains(slot))? else { continue };
        sheet.line(&format!("slot {number} gains"), Some(gains_text(gains)));
        for (name, gain) in [("kp", gains.p), ("ki", gains.i), ("kd", gains.d), ("kf", gains.f)] {
            sheet.key(&format!("slot{number}_{name}"), gain_text(gain).parse::<f64>()?);
        }
        for (key, label, native) in [
            ("i_zone", "I-zone", talon.i_zone(slot)),
            ("allowable_error", "allowable error", talon.allowable_error(slot)),
            ("integral_limit", "integral limit", talon.integral_limit(slot)),
        ] {
            let Some(native) = supported(native)? else { continue };
            sheet.line(
                &format!("slot {number} {label}{lost}"),
                Some(format!("{native} native units")),
            );
            sheet.key(&format!("slot{number}_{key}_native"), native);
        }
        if let Some(share) = supported(talon.slot_peak_output(slot))? {
            sheet.line(&format!("slot {number} peak output"), Some(format!("{share:.3}")));
            sheet.key(&format!("slot{number}_peak_fraction"), share);
        }
        let ramp_ms = talon.closed_loop_ramp(slot)?.as_secs_f64() * 1000.0;
        let text = if ramp_ms == 0.0 { "off".into() } else { format!("{ramp_ms:.1} ms") };
        sheet.line(&format!("slot {number} closed-loop ramp{lost}"), Some(text));
        sheet.key(&format!("slot{number}_closed_loop_ramp_ms"), ramp_ms);
    }
    for way in [Direction::Forward, Direction::Reverse] {
        for (name, share) in
            [("peak", talon.peak_output(way)?), ("nominal", talon.nominal_output(way)?)]
        {
            sheet.line(&format!("{way} {name} output{lost}"), Some(format!("{share:.3}")));
            sheet.key(&format!("{way}_{name}_fraction"), share);
        }
        let native = talon.soft_limit(way)?.map(|limit| limit.native());
        let rotations = native.zip(units_per_rotation).map(|(at, units)| f64::from(at) / units);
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
        sheet.line("deadband", Some(format!("{share:.3}")));
        sheet.key("deadband_fraction", share);
    }
    if let Some((period, samples)) = supported(talon.velocity_filter())? {
        let ms = period.as_millis() as u64;
        sheet.line("velocity filter", Some(format!("{ms} ms, {samples} samples")));
        sheet.key("velocity_period_ms", ms);
        sheet.key("velocity_samples", samples);
    }
    if let Some(coefficient) = supported(talon.sensor_coefficient())? {
        sheet.line("sensor coefficient", Some(coefficient));
        sheet.key("sensor_coefficient", coefficient);
    }
    Ok(sheet)
}

fn name_of<T: PartialEq>(
    read: Result<T, Error>,
    names: &[(&'static str, T)],
) -> Result<Option<&'static str>, Error> {
    let value = supported(read)?;
    Ok(names.iter().find(|(_, named)| Some(named) == value.as_ref()).map(|&(name, _)| name))
}

/// `None` if the firmware lacks the setting.
fn supported<T>(read: Result<T, Error>) -> Result<Option<T>, Error> {
    match read {
        Err(Error::Unsupported { .. }) => Ok(None),
        read => read.map(Some),
    }
}
