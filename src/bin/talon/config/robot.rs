//! `talon config --robot` with `--diff` or `--apply`: every axis against its own files.

use serde_json::json;
use talon_srx::robot::AxisConfig;
use talon_srx::{Bus, Difference, Talon, TalonOptions, TalonSettings};

use super::Args;
use super::changes::Changes;
use super::file::difference_text;
use crate::failure::{Failure, show};
use crate::target::{Target, stand_ins};

/// An axis whose Talons are there, and can take what its files say.
struct Checked {
    leader: Talon,
    wanted: TalonSettings,
    /// Why it is untuned, if it is.
    untuned: Option<String>,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let Args { target, .. } = args;
    if !target.has_robot() {
        return Err(Failure::new(
            "--diff and --apply need a settings file, unless --robot is given",
        ));
    }
    let names_a_file = [&args.diff, &args.apply].into_iter().any(|it| matches!(it, Some(Some(_))));
    let does_more = names_a_file
        || args.save.is_some()
        || args.factory_defaults
        || args.clear_sticky_faults
        || args.changes != Changes::default();
    if does_more {
        let problem = "--diff and --apply with no file go by the robot's files alone; make any other \
            change in a command of its own";
        return Err(Failure::new(problem));
    }
    if target.device.is_some() {
        target.require_axis()?;
    }

    let bus = target.bus(&[], None)?;
    let mut axes =
        Vec::from_iter(target.axes().iter().map(|axis| (axis, check(target, &bus, axis))));
    if args.apply.is_some() {
        let unwritten = |(axis, checked): (_, Result<_, _>)| {
            let refused = |cause| Failure::new(format!("{cause}; nothing was written"));
            checked.map(|checked| (axis, Ok(checked))).map_err(refused)
        };
        axes = axes.into_iter().map(unwritten).collect::<Result<_, _>>()?;
        for (axis, checked) in &axes {
            checked.iter().try_for_each(|checked| apply(axis, checked))?;
        }
    }
    report(args, axes)
}

fn check(target: &Target, bus: &Bus, axis: &AxisConfig) -> Result<Checked, Failure> {
    let is_simulated = target.is_simulation(bus);
    let saved = axis.settings_to_read(is_simulated).map(TalonSettings::read).transpose();
    let saved = saved.map_err(|error| axis.error(error))?;
    let awaited = axis.settings_to_save(is_simulated).filter(|_| saved.is_none());
    let untuned = awaited.map(|path| format!("untuned, since there is no {}", path.display()));
    let wanted = axis.talon_settings(saved.unwrap_or_default())?;

    let open = |device| axis.open_talon(bus, device, target.options().without_motion());
    let talons = axis.devices().into_iter().map(open).collect::<Result<Vec<_>, _>>()?;
    let rehearse = || -> Result<(), Failure> {
        let stand_ins = stand_ins(&talons, TalonOptions::new())?;
        axis.set_up_sensor(&stand_ins[0])?;
        stand_ins.iter().try_for_each(|stand_in| axis.set_up_motor(stand_in))?;
        Ok(stand_ins[0].apply_settings(&wanted)?)
    };
    rehearse().map_err(|cause| axis.error(cause))?;
    Ok(Checked { leader: talons[0].clone(), wanted, untuned })
}

fn apply(axis: &AxisConfig, checked: &Checked) -> Result<(), Failure> {
    // A Talon holds no offset, and this command selects no sensor for one.
    let stored = checked.wanted.clone().with_sensor_offset(None);
    let state = "some settings may have changed, so look at them with --diff";
    Ok(checked.leader.apply_settings(&stored).map_err(|it| axis.error(format!("{it}; {state}")))?)
}

/// Shows every axis, and fails if any is wrong, whether or not anyone is reading.
fn report(args: &Args, axes: Vec<(&AxisConfig, Result<Checked, Failure>)>) -> Result<(), Failure> {
    let (mut lines, mut objects, mut wrong) = (Vec::new(), Vec::new(), Vec::new());
    let mut advice = "";
    for (axis, checked) in axes {
        let compared = checked.and_then(|checked| {
            Ok((axis.differences(&checked.leader, &checked.wanted)?, checked.untuned))
        });
        let (differences, problem): (Vec<Difference>, _) =
            compared.unwrap_or_else(|failure| (Vec::new(), Some(failure.to_string())));
        let name = axis.name.as_str();
        let findings = problem.iter().cloned().chain(differences.iter().map(difference_text));
        lines.extend(findings.map(|finding| format!("{name}: {finding}")));
        if problem.is_none() && differences.is_empty() {
            lines.push(format!("{name}: as its files say"));
        } else if args.diff.is_some() || !differences.is_empty() {
            wrong.push(name);
        }
        if !differences.is_empty() {
            advice = "; --apply stores the settings that differ";
        }
        objects.push(json!({ "axis": name, "differences": differences, "problem": problem }));
    }
    let shown = if args.json { show(json!({ "axes": objects })) } else { show(lines.join("\n")) };
    if wrong.is_empty() {
        return shown;
    }
    Err(Failure::new(format!("these axes are not ready: {}{advice}", wrong.join(", "))))
}
