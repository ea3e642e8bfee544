//! Settles a file's units from the options, the header and the data.

use super::agreement::Evidence;
use super::header::{Distance, StatedUnits};
use super::samples::Sample;
use super::{
    Assumption, DurationUnit, PositionUnit, ReadError, ReadOptions, Setting, VelocityUnit,
};

/// With nothing else to go by, whole durations below this are as likely seconds as milliseconds.
const PLAINLY_MILLISECONDS: f64 = 5.0;

#[derive(Debug, Clone, Copy)]
pub(super) struct TimeUnits {
    /// None when every velocity is 0.
    pub velocity: Option<VelocityUnit>,
    pub duration: DurationUnit,
}

pub(super) fn time_units(
    samples: &[Sample],
    stated: StatedUnits,
    unchecked: bool,
    assumptions: &mut Vec<Assumption>,
) -> Result<TimeUnits, ReadError> {
    let Some(evidence) = Evidence::of(samples) else {
        return without_evidence(samples, stated, assumptions);
    };
    let supported: Vec<_> = VelocityUnit::ALL
        .into_iter()
        .flat_map(|velocity| DurationUnit::ALL.map(|duration| (velocity, duration)))
        .filter(|&(velocity, duration)| evidence.supports(velocity, duration))
        .collect();
    let mut allowed = supported.clone();
    allowed.retain(|&(velocity, duration)| {
        stated.velocity.is_none_or(|unit| unit == velocity)
            && stated.duration.is_none_or(|unit| unit == duration)
    });
    if allowed.len() > 1 && stated.duration.is_none() {
        let fitting = duration_unit_by_size(samples);
        allowed.retain(|&(_, duration)| fitting.is_none_or(|unit| unit == duration));
        if allowed.len() != 1 {
            return without_evidence(samples, stated, assumptions);
        }
    }
    match allowed[..] {
        [(velocity, duration)] => {
            let mut conclude = |what: String| {
                let text = format!("{what}, going by how the positions change");
                assumptions.push(Assumption::new(text));
            };
            if stated.velocity.is_none() {
                conclude(format!("velocities are {velocity}"));
            }
            if stated.duration.is_none() {
                conclude(format!("durations are in {duration}"));
            }
            Ok(TimeUnits { velocity: Some(velocity), duration })
        }
        [] if unchecked && stated.velocity.is_some() => {
            let text = "the stated units are right, although the positions contradict them";
            assumptions.push(Assumption::new(text));
            without_evidence(samples, stated, assumptions)
        }
        [] => Err(disagreement(&supported, stated)),
        _ => without_evidence(samples, stated, assumptions),
    }
}

fn disagreement(supported: &[(VelocityUnit, DurationUnit)], stated: StatedUnits) -> ReadError {
    let same_duration = supported.iter().find(|&&(_, unit)| Some(unit) == stated.duration);
    let Some(&(velocity, duration)) = same_duration.or(supported.first()) else {
        return ReadError::contradiction(
            "the positions and velocities agree in no unit (per second, minute or 100 ms); check \
             the columns and the duration, or state the velocity unit and turn checking off",
            &[Setting::Columns, Setting::Duration, Setting::VelocityUnit, Setting::Check],
        );
    };
    let (claim, settings): (_, &[_]) = match (stated.velocity, stated.duration) {
        (Some(unit), _) if unit != velocity => {
            (format!("velocities {unit}"), &[Setting::VelocityUnit, Setting::Check])
        }
        (_, unit) => (
            format!("durations in {}", unit.unwrap_or(duration)),
            &[Setting::DurationUnit, Setting::VelocityUnit, Setting::Check],
        ),
    };
    let message = format!(
        "the positions contradict {claim}: they fit velocities {velocity} with durations in \
         {duration}; state that, or turn checking off"
    );
    ReadError::contradiction(message, settings)
}

fn without_evidence(
    samples: &[Sample],
    stated: StatedUnits,
    assumptions: &mut Vec<Assumption>,
) -> Result<TimeUnits, ReadError> {
    if stated.velocity.is_none() && samples.iter().any(|sample| sample.velocity != 0.0) {
        return Err(ReadError::undecided(
            "the positions do not show whether velocities are per second, minute or 100 ms; \
             state the velocity unit",
            &[Setting::VelocityUnit],
        ));
    }
    let Some(duration) = stated.duration.or_else(|| duration_unit_by_size(samples)) else {
        return Err(ReadError::undecided(
            "nothing shows whether durations are in seconds or milliseconds; state their unit",
            &[Setting::DurationUnit],
        ));
    };
    if stated.duration.is_none() {
        let text = format!("durations are in {duration}, going by their size alone");
        assumptions.push(Assumption::new(text).changed_by(&[Setting::DurationUnit]));
    }
    Ok(TimeUnits { velocity: stated.velocity, duration })
}

fn duration_unit_by_size(samples: &[Sample]) -> Option<DurationUnit> {
    if samples.iter().any(|sample| sample.duration >= PLAINLY_MILLISECONDS) {
        Some(DurationUnit::Milliseconds)
    } else {
        samples.iter().any(|sample| sample.duration < 1.0).then_some(DurationUnit::Seconds)
    }
}

/// No data can show this unit, so it is always stated or reported.
pub(super) fn position_unit(
    options: &ReadOptions,
    header: Option<Distance>,
    velocity: Option<VelocityUnit>,
    assumptions: &mut Vec<Assumption>,
) -> Result<PositionUnit, ReadError> {
    const SETTINGS: &[Setting] = &[Setting::LengthPerRotation, Setting::PositionUnit];
    match (options.position_unit, header) {
        (Some(unit), Some(header)) if !options.unchecked && conflicts(unit, header) => {
            let named = if header == Distance::Native { "native units" } else { "rotations" };
            Err(ReadError::contradiction(
                format!(
                    "the header says that positions are in {named}; state no other unit, or turn \
                     checking off"
                ),
                &[Setting::LengthPerRotation, Setting::PositionUnit, Setting::Check],
            ))
        }
        (Some(unit), _) => Ok(unit),
        (None, Some(Distance::Rotations)) => Ok(PositionUnit::Rotations),
        (None, Some(Distance::Native)) => Ok(PositionUnit::Native),
        (None, Some(Distance::Other)) => Err(ReadError::undecided(
            "by the header, positions are lengths, angles or ticks; state how many of them make \
             one rotation, such as a wheel's circumference",
            &[Setting::LengthPerRotation],
        )),
        (None, None) if velocity == Some(VelocityUnit::Per100Ms) => Err(ReadError::undecided(
            "velocities are per 100 ms, so positions are probably sensor ticks; state how many \
             make one rotation, or the position unit",
            SETTINGS,
        )),
        (None, None) => {
            let text = "positions are rotations, which the file does not say; if they are \
                        lengths or ticks, state how many make one rotation";
            assumptions.push(Assumption::new(text).changed_by(&[Setting::LengthPerRotation]));
            Ok(PositionUnit::Rotations)
        }
    }
}

fn conflicts(unit: PositionUnit, header: Distance) -> bool {
    match (header, unit) {
        (Distance::Rotations, PositionUnit::Length { per_rotation }) => per_rotation != 1.0,
        (Distance::Rotations, PositionUnit::Native) => true,
        (Distance::Native, PositionUnit::Rotations) => true,
        _ => false,
    }
}
