//! Settles a file's units of distance, from the options and what the file names.

use super::columns::{Layout, Named};
use super::error::{ReadError, quoted};
use super::options::{PositionUnit, ReadOptions, Setting, VelocityUnit};
use super::outcome::Assumption;
use super::table::Generator;
use super::vocabulary::Distance;

/// How many of the positions' unit make one of the distance in the velocities.
///
/// None if it takes a length per rotation that is not stated.
pub(super) fn travel(named: Named, options: &ReadOptions) -> Option<f64> {
    use Distance::{Angle, Length, Rotations};

    let per_rotation = match options.position_unit {
        Some(PositionUnit::Length { per_rotation }) => Some(per_rotation),
        Some(PositionUnit::Rotations) if named.position != Some(Rotations) => Some(1.0),
        _ => None,
    };
    match (named.position, named.travel) {
        (Some(Rotations), Some(Rotations)) | (_, None) => Some(1.0),
        (None, Some(Rotations)) => per_rotation.or(Some(1.0)),
        (Some(_), Some(Rotations)) => per_rotation,
        (Some(Rotations), Some(Angle(rotations))) => Some(rotations),
        (Some(Rotations), Some(_)) => per_rotation.map(f64::recip),
        (Some(Length(to)), Some(Length(from))) | (Some(Angle(to)), Some(Angle(from))) => {
            Some(from / to)
        }
        _ => Some(1.0),
    }
}

pub(super) fn needs_length(named: Named) -> ReadError {
    match named.position {
        Some(Distance::Rotations) => ask_for_length("by their name, velocities", named.travel),
        position => ask_for_length("by their name, positions", position),
    }
}

fn ask_for_length(subject: &str, distance: Option<Distance>) -> ReadError {
    let (what, example) = match distance {
        Some(Distance::Angle(_)) => ("angles", "360 for degrees or 6.283185307 for radians"),
        Some(Distance::Length(_)) => ("lengths", "a wheel's circumference"),
        Some(Distance::Native) => ("the sensor's units", "4096 for a magnetic encoder"),
        _ => ("lengths, angles or ticks", "a wheel's circumference or a sensor's ticks"),
    };
    let message = format!(
        "{subject} are {what}; state how many of their unit make one rotation, such as {example}"
    );
    ReadError::undecided(message, &[Setting::LengthPerRotation])
}

/// No data can show this unit, so it is always stated or reported.
pub(super) fn position_unit(
    layout: &Layout,
    options: &ReadOptions,
    (velocity, travel): (Option<VelocityUnit>, f64),
    notes: &mut Vec<Assumption>,
) -> Result<PositionUnit, ReadError> {
    const EITHER: &[Setting] = &[Setting::LengthPerRotation, Setting::PositionUnit];
    let Layout { stated, remarked, generator, .. } = *layout;
    let is_shared = |_: &Distance| travel == 1.0;
    let header = stated.position.or(stated.travel.filter(is_shared));
    match (options.position_unit, header) {
        // The stated length was that of the velocities.
        (Some(_), _)
            if travel != 1.0
                && stated.or(remarked).position == Some(Distance::Rotations)
                && !matches!(stated.or(remarked).travel, Some(Distance::Angle(_))) =>
        {
            return Ok(PositionUnit::Rotations);
        }
        (Some(unit), Some(header)) if !options.unchecked && conflicts(unit, header) => {
            let named = if header == Distance::Native { "native units" } else { "rotations" };
            let message =
                format!("the header says that positions are in {named}; state no other unit");
            return Err(ReadError::contradiction(message, EITHER));
        }
        (Some(unit), _) => return Ok(unit),
        (None, Some(Distance::Native)) => return Ok(PositionUnit::Native),
        (None, Some(Distance::Rotations))
            if stated.position.is_some() || remarked.position.is_none() =>
        {
            return Ok(PositionUnit::Rotations);
        }
        (None, Some(Distance::Rotations)) => {}
        (None, None) if !layout.is_of_path => {}
        (None, distance) => return Err(ask_for_length("by the header, positions", distance)),
    }
    let mut assume = |unit, text: &str| {
        notes.push(Assumption::new(text).changed_by(&[Setting::LengthPerRotation]));
        Ok(unit)
    };
    let is_per_100_ms = velocity == Some(VelocityUnit::Per100Ms);
    match layout.mention.as_ref().map(|said| (said, said.distance, said.is_direct)) {
        Some((said, Distance::Rotations, true)) => assume(
            PositionUnit::Rotations,
            &format!("positions are rotations, going by line {}", said.line),
        ),
        Some((said, Distance::Native, true)) => assume(
            PositionUnit::Native,
            &format!("positions are native units, going by line {}", said.line),
        ),
        Some((said, distance, _)) if distance != Distance::Rotations => {
            let subject = format!("going by {} here, positions", quoted(&said.word));
            Err(ask_for_length(&subject, Some(distance)).at(said.line))
        }
        _ if is_per_100_ms && generator == Some(Generator::BobTrajectory) => {
            assume(PositionUnit::Native, "positions are native units, as BobTrajectory writes them")
        }
        _ if is_per_100_ms => Err(ReadError::undecided(
            "velocities are per 100 ms, so positions are probably sensor ticks; state how many \
             make one rotation, or that the position unit is native",
            EITHER,
        )),
        _ if generator == Some(Generator::Team254) => assume(
            PositionUnit::Rotations,
            "positions are rotations, but this is Team 254's layout, whose generator usually \
             writes feet; if so, state how many make one rotation",
        ),
        _ => assume(
            PositionUnit::Rotations,
            "positions are rotations, which the file does not say; if they are lengths or ticks, \
             state how many make one rotation",
        ),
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
