//! The words that files use for columns and units.

use std::f64::consts::TAU;

use super::{Column, DurationUnit, VelocityUnit};

const NAMES: [(Column, &str); 9] = [
    (Column::Position, "position positions pos distance distances dist p"),
    (Column::Velocity, "velocity velocities vel velo speed speeds v"),
    (
        Column::Duration,
        "duration durations dur dt δt deltatime deltat timedelta timestep steptime period \
         timedur timeduration",
    ),
    (Column::Time, "time times timestamp elapsed elapsedtime timeelapsed t"),
    (Column::Slot, "slot slot0 profileslot profileslotselect profileslotselect0"),
    (Column::VelocityOnly, "velocityonly"),
    (Column::IsLast, "islast islastpoint"),
    (Column::ZeroPosition, "zeroposition zeropos"),
    (Column::Unchecked, "unchecked"),
];

/// Names that mean these columns only in a file that has no better.
const VAGUE_NAMES: [(Column, &str); 3] = [
    (Column::Position, "displacement travel height angle theta θ setpoint target x q"),
    (Column::Velocity, "omega ω vx"),
    (Column::Duration, "interval dwell itp"),
];

const DISTANCES: [(Distance, &str); 12] = [
    (Distance::Rotations, "rotations rotation rot rots revolutions revolution rev revs turns"),
    (Distance::Native, "native nativeunits"),
    (Distance::Angle(1.0 / 360.0), "deg degs degree degrees"),
    (Distance::Angle(1.0 / TAU), "rad rads radian radians"),
    (Distance::Length(1.0), "m meter meters metre metres"),
    (Distance::Length(1000.0), "km"),
    (Distance::Length(0.01), "cm centimeter centimeters centimetre centimetres"),
    (Distance::Length(0.001), "mm millimeter millimeters millimetre millimetres"),
    (Distance::Length(0.0254), "in inch inches"),
    (Distance::Length(0.3048), "ft foot feet"),
    (Distance::Length(0.9144), "yd yard yards"),
    // Ticks may be those of another sensor than the one that will follow them.
    (Distance::Other, "tick ticks counts pulses units sensorunits encoderticks encodercounts"),
];

const SPEEDS: [(&str, &str); 8] = [
    ("rotpermin", "rpm"),
    ("rotpers", "rps"),
    ("ftpers", "fps ftps"),
    ("inpers", "ips inps"),
    ("mpers", "mps"),
    ("mmpers", "mmps"),
    ("degpers", "dps degps"),
    ("radpers", "radps"),
];

const PERIODS: [(VelocityUnit, &str); 3] = [
    (VelocityUnit::PerSecond, "s sec second"),
    (VelocityUnit::PerMinute, "min minute"),
    (VelocityUnit::Per100Ms, "100ms"),
];

const DURATIONS: [(DurationUnit, &str); 3] = [
    (DurationUnit::Milliseconds, "ms msec msecs millis millisecond milliseconds"),
    (DurationUnit::Seconds, "s sec secs second seconds"),
    (DurationUnit::Minutes, "min mins minute minutes"),
];

/// Words that join a name to its unit, as in "positions are in feet".
pub(super) const GLUE: &str = "in are is the of all as";

/// A unit of distance.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Distance {
    Rotations,
    Native,
    /// Of this many rotations.
    Angle(f64),
    /// Of this many metres.
    Length(f64),
    Other,
}

/// The unit of one column, as far as it is named.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Unit {
    pub distance: Option<Distance>,
    pub period: Option<VelocityUnit>,
    pub duration: Option<DurationUnit>,
}

impl Unit {
    /// The unit that these letters name, if a column of this kind can have it.
    pub(super) fn of(column: Column, letters: &str) -> Option<Self> {
        let mut unit = Self::default();
        match column {
            Column::Position => unit.distance = Some(distance(letters)?),
            Column::Duration | Column::Time => unit.duration = Some(look_up(&DURATIONS, letters)?),
            Column::Velocity => {
                let spelled_out = look_up(&SPEEDS, letters).unwrap_or(letters);
                let (travel, period) = spelled_out.split_once("per")?;
                unit.period = Some(look_up(&PERIODS, period)?);
                if !travel.is_empty() {
                    unit.distance = Some(distance(travel)?);
                }
            }
            _ => return None,
        }
        Some(unit)
    }

    /// A velocity's unit with no "per" in it, as in `vel_rev_s`, or with a time that we lack.
    pub(super) fn loose_velocity(words: &[String]) -> Option<Self> {
        let per_hour = |word: &String| is_in("mph kph kmh", word).then_some(Distance::Other);
        let mut places = words.iter().enumerate().rev();
        let (at, found) = places.find_map(|(at, it)| Some((at, distance(it).or(per_hour(it))?)))?;
        let period = look_up(&PERIODS, &words[at + 1..].concat());
        Some(Self { distance: Some(found), period, duration: None })
    }

    /// The unit that these letters name, and the kind of column that has it.
    pub(super) fn alone(letters: &str) -> Option<(Column, Self)> {
        // By itself, "min" is a minimum.
        let mut kinds = [Column::Position, Column::Velocity, Column::Duration].into_iter();
        kinds.find_map(|kind| Some((kind, Self::of(kind, letters)?))).filter(|_| letters != "min")
    }
}

/// Every usual name, with its column.
pub(super) fn names() -> impl Iterator<Item = (Column, &'static str)> {
    NAMES.iter().flat_map(|&(column, names)| names.split(' ').map(move |name| (column, name)))
}

pub(super) fn name(letters: &str) -> Option<Column> {
    look_up(&NAMES, letters)
}

pub(super) fn vague_name(letters: &str) -> Option<Column> {
    look_up(&VAGUE_NAMES, letters)
}

pub(super) fn distance(letters: &str) -> Option<Distance> {
    look_up(&DISTANCES, letters)
}

/// Whether the word is in a list that has spaces between its words.
pub(super) fn is_in(list: &str, word: &str) -> bool {
    // The first test is much the quicker, and nearly always settles it.
    list.contains(word) && list.split(' ').any(|listed| listed == word)
}

fn look_up<T: Copy>(table: &[(T, &str)], word: &str) -> Option<T> {
    table.iter().find(|(_, list)| is_in(list, word)).map(|&(meaning, _)| meaning)
}

/// Text as words in lower case, so that `leftVel_ft/s` is left, vel, ft, per and s.
pub(super) fn words(text: &str) -> Vec<String> {
    let mut spaced = String::with_capacity(text.len());
    let mut before = ' ';
    for c in text.chars() {
        if before.is_lowercase() && c.is_uppercase() || before.is_numeric() != c.is_numeric() {
            spaced.push(' ');
        }
        match c {
            '/' => spaced.push_str(" per "),
            '°' => spaced.push_str(" deg "),
            _ if c.is_alphanumeric() => spaced.extend(c.to_lowercase()),
            _ => spaced.push(' '),
        }
        before = c;
    }
    let parted = spaced.split_whitespace().flat_map(|word| {
        let fits = |side: &str, rest| side.len() > 1 || is_in("pos vel dist", rest);
        let is_of_side = |side: &&str| word.strip_prefix(side).is_some_and(|rest| fits(side, rest));
        let side = ["left", "right", "l", "r"].into_iter().find(is_of_side);
        <[&str; 2]>::from(word.split_at(side.map_or(0, str::len)))
    });
    parted.filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

/// Whether any word of the text is in the list.
pub(super) fn has_word(text: &str, list: &str) -> bool {
    words(text).iter().any(|word| is_in(list, word))
}

/// Text without its case, spaces and punctuation.
pub(super) fn letters(text: &str) -> String {
    words(text).concat()
}
