//! What a column's heading says.

use super::{Column, DurationUnit, VelocityUnit};

const NAMES: [(Column, &[&str]); 9] = [
    (Column::Position, &["position", "pos", "distance", "dist", "p"]),
    (Column::Velocity, &["velocity", "vel", "speed", "v"]),
    (Column::Duration, &["duration", "dur", "dt", "deltatime", "deltat", "timestep", "period"]),
    (Column::Time, &["time", "timestamp", "elapsed", "t"]),
    (Column::Slot, &["slot", "profileslot", "profileslotselect"]),
    (Column::VelocityOnly, &["velocityonly"]),
    (Column::IsLast, &["islast", "islastpoint"]),
    (Column::ZeroPosition, &["zeroposition", "zeropos"]),
    (Column::Unchecked, &["unchecked"]),
];

const DISTANCES: [(Distance, &[&str]); 5] = [
    (Distance::Rotations, &["rotations", "rotation", "rot", "rots", "revolutions", "rev", "revs"]),
    (Distance::Native, &["native", "nativeunits"]),
    // Ticks may be those of another sensor than the one that will follow them.
    (Distance::Other, &["ticks", "counts", "units", "deg", "degrees", "rad", "radians"]),
    (Distance::Other, &["m", "meters", "metres", "cm", "mm"]),
    (Distance::Other, &["ft", "feet", "in", "inch", "inches"]),
];

const PERIODS: [(VelocityUnit, &[&str]); 3] = [
    (VelocityUnit::PerSecond, &["s", "sec", "second"]),
    (VelocityUnit::PerMinute, &["min", "minute"]),
    (VelocityUnit::Per100Ms, &["100ms"]),
];

const DURATIONS: [(DurationUnit, &[&str]); 2] = [
    (DurationUnit::Milliseconds, &["ms", "msec", "millis", "milliseconds"]),
    (DurationUnit::Seconds, &["s", "sec", "secs", "seconds"]),
];

/// The unit of distance that a heading names.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Distance {
    Rotations,
    Native,
    Other,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct StatedUnits {
    pub distance: Option<Distance>,
    pub velocity: Option<VelocityUnit>,
    pub duration: Option<DurationUnit>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Heading {
    pub column: Column,
    pub units: StatedUnits,
}

impl Heading {
    /// Reads a name, a unit or both, in any case and with any punctuation.
    pub(super) fn parse(cell: &str) -> Self {
        let letters = squash(cell);
        let named = NAMES.iter().find_map(|&(column, names)| {
            // With a name of one letter, "pin" would be a position in inches.
            let is_whole = |name: &&&str| name.len() > 1 || first_word(cell).len() == 1;
            let mut suffixes =
                names.iter().filter(is_whole).filter_map(|name| letters.strip_prefix(name));
            Some(Self { column, units: suffixes.find_map(|unit| units_of(column, unit))? })
        });
        named.or_else(|| Self::of_unit(cell)).unwrap_or_else(|| {
            // A position in a unit that is not listed is at least not in rotations.
            let name = cell.split(['(', '[']).next().unwrap_or(cell);
            let column = look_up(&NAMES, &squash(name)).unwrap_or(Column::Skip);
            let distance = (column == Column::Position).then_some(Distance::Other);
            Self { column, units: StatedUnits { distance, ..StatedUnits::default() } }
        })
    }

    /// Reads a unit alone, such as `rpm`.
    pub(super) fn of_unit(cell: &str) -> Option<Self> {
        let unit = squash(cell);
        [Column::Position, Column::Velocity, Column::Duration]
            .into_iter()
            .find_map(|column| Some(Self { column, units: units_of(column, &unit)? }))
            .filter(|_| !unit.is_empty())
    }
}

/// Pathfinder names no unit, but its positions are lengths along a path.
pub(super) fn is_pathfinder(cells: &[String]) -> bool {
    ["x", "y"].iter().all(|name| cells.iter().any(|cell| squash(cell) == *name))
}

fn units_of(column: Column, unit: &str) -> Option<StatedUnits> {
    let mut units = StatedUnits::default();
    match column {
        _ if unit.is_empty() => {}
        Column::Position => units.distance = Some(look_up(&DISTANCES, unit)?),
        Column::Duration | Column::Time => units.duration = Some(look_up(&DURATIONS, unit)?),
        Column::Velocity => {
            let (distance, period) = match unit {
                "rpm" => ("rot", "min"),
                "rps" => ("rot", "s"),
                "fps" | "ips" | "mps" => ("units", "s"),
                _ => unit.split_once("per")?,
            };
            units.distance = Some(look_up(&DISTANCES, distance)?);
            units.velocity = Some(look_up(&PERIODS, period)?);
        }
        _ => return None,
    }
    Some(units)
}

fn look_up<T: Copy>(table: &[(T, &[&str])], word: &str) -> Option<T> {
    table.iter().find(|(_, words)| words.contains(&word)).map(|&(meaning, _)| meaning)
}

fn squash(text: &str) -> String {
    text.to_lowercase().replace('/', "per").replace(|c: char| !c.is_alphanumeric(), "")
}

fn first_word(text: &str) -> &str {
    text.split(|c: char| !c.is_alphanumeric()).next().unwrap_or(text)
}
