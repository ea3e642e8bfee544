//! Settles a file's units of distance, from the options and what the file names.

use super::Distance::{Angle, Length, Native, Rotations};
use super::{
    Distance, Generator, Layout, Mention, Named, PositionUnit, ReadError, ReadOptions, Reading,
    Result, Setting, VelocityUnit, quoted,
};

const LENGTH: &[Setting] = &[Setting::LengthPerRotation];
const EITHER: &[Setting] = &[Setting::LengthPerRotation, Setting::PositionUnit];
const TICKS: &str = "velocities are per 100 ms, so positions are probably sensor ticks; state how \
                     many make one rotation, or that the position unit is native";
const ADVICE: &str = "state how many of the positions' unit make one rotation, or 1 for rotations";
/// Well above what any motor for a Talon turns at.
const IMPOSSIBLE_RPM: f64 = 30_000.0;

/// How many of the positions' unit make one of the distance in the velocities.
pub(super) fn travel(named: Named, options: &ReadOptions) -> Result<f64> {
    let per_rotation = match options.position_unit {
        Some(PositionUnit::Length { per_rotation }) => Ok(per_rotation),
        Some(PositionUnit::Rotations) if named.position != Some(Rotations) => Ok(1.0),
        _ if named.position == Some(Rotations) => {
            Err(ask("by their name, velocities", named.travel))
        }
        _ => Err(ask("by their name, positions", named.position)),
    };
    match (named.position, named.travel) {
        (Some(Rotations), Some(Rotations)) | (_, None) => Ok(1.0),
        (None, Some(Rotations)) => per_rotation.or(Ok(1.0)),
        (Some(_), Some(Rotations)) => per_rotation,
        (Some(Rotations), Some(Angle(rotations))) => Ok(rotations),
        (Some(Rotations), Some(_)) => per_rotation.map(f64::recip),
        (Some(Length(to)), Some(Length(from))) | (Some(Angle(to)), Some(Angle(from))) => {
            Ok(from / to)
        }
        _ => Ok(1.0),
    }
}

fn ask(subject: &str, distance: Option<Distance>) -> ReadError {
    let (what, example) = match distance {
        Some(Angle(_)) => ("angles", "360 for degrees or 6.283185307 for radians"),
        Some(Length(_)) => ("lengths", "a wheel's circumference"),
        Some(Native) => ("the sensor's units", "4096 for a magnetic encoder"),
        _ => ("lengths, angles or ticks", "a wheel's circumference or a sensor's ticks"),
    };
    let advice = format!("state how many of their unit make one rotation, such as {example}");
    ReadError::undecided(format!("{subject} are {what}; {advice}"), LENGTH)
}

impl Reading<'_> {
    /// No data can show this unit, so it is always stated or reported.
    pub(super) fn position_unit(&mut self) -> Result<PositionUnit> {
        let Layout { stated, remarked, is_of_path, .. } = *self.layout;
        let Named { position, travel, .. } = stated.or(remarked);
        let header = stated.position.or(stated.travel.filter(|_| self.travel == 1.0));
        let length_was_of_velocities =
            self.travel != 1.0 && position == Some(Rotations) && !matches!(travel, Some(Angle(_)));
        match (self.options.position_unit, header) {
            (Some(_), _) if length_was_of_velocities => Ok(PositionUnit::Rotations),
            (Some(unit), Some(header)) if !self.options.unchecked && conflicts(unit, header) => {
                let named = if header == Native { "native units" } else { "rotations" };
                let text = format!("the header says that positions are in {named}");
                Err(ReadError::contradiction(text + "; state no other unit", EITHER))
            }
            (Some(unit), _) => Ok(unit),
            (None, Some(Native)) => Ok(PositionUnit::Native),
            (None, Some(Rotations)) if stated.position.is_some() || remarked.position.is_none() => {
                Ok(PositionUnit::Rotations)
            }
            (None, Some(Rotations) | None) if header.is_some() || !is_of_path => {
                let (unit, text) = self.guess_position_unit()?;
                self.assume(format!("positions are {text}"), LENGTH);
                Ok(unit)
            }
            (None, distance) => Err(ask("by the header, positions", distance)),
        }
    }

    /// The unit, and the words for it. A comment counts only if the numbers allow it.
    fn guess_position_unit(&self) -> Result<(PositionUnit, String)> {
        let Layout { stated, remarked, generator, ref mention, .. } = *self.layout;
        let is_per_100_ms = self.velocity_unit == Some(VelocityUnit::Per100Ms);
        let is_said_so = stated.or(remarked).period == self.velocity_unit;
        let per_minute = self.velocity_unit.map_or(0.0, |unit| 60_000.0 / unit.period_ms());
        let is_too_fast = self.top_speed() * self.travel * per_minute > IMPOSSIBLE_RPM;
        let names_another = mention.as_ref().is_some_and(|said| said.distance != Rotations);
        let is_of_bob = generator == Some(Generator::BobTrajectory) && !names_another;
        let is_direct = mention.as_ref().is_some_and(|said| said.is_direct);
        let is_overruled = remarked.period.is_some() && self.velocity_unit.is_some() && !is_said_so;
        let is_doubted = |said: &Mention| {
            self.doubts_remarks
                || is_overruled && !self.options.unchecked
                || said.distance != Native && is_per_100_ms && !is_said_so
                || said.distance == Rotations && is_too_fast
        };
        let rotations = |basis: &str| Ok((PositionUnit::Rotations, format!("rotations, {basis}")));
        let native = |basis: &str| Ok((PositionUnit::Native, format!("native units, {basis}")));
        match mention {
            Some(said) if is_direct && !is_doubted(said) => match said.distance {
                Rotations => rotations(&format!("going by line {}", said.line)),
                Native => native(&format!("going by line {}", said.line)),
                other => {
                    let subject = format!("going by {} here, positions", quoted(&said.word));
                    Err(ask(&subject, Some(other)).at(said.line))
                }
            },
            _ if is_per_100_ms && is_of_bob => native("as BobTrajectory writes them"),
            _ if is_per_100_ms => Err(ReadError::undecided(TICKS, EITHER)),
            // No number is suggested, since the word may be about a heading, or another table.
            Some(said) if is_direct || names_another => {
                let verb = if is_direct { "does not fit the numbers" } else { "may be the unit" };
                let text = format!("{} here {verb}; {ADVICE}", quoted(&said.word));
                Err(ReadError::undecided(text, LENGTH).at(said.line))
            }
            _ if generator == Some(Generator::Team254) => rotations(
                "but this is Team 254's layout, whose generator usually writes feet; if so, state \
                 how many make one rotation",
            ),
            _ => rotations(
                "which the file does not say; if they are lengths or ticks, state how many make \
                 one rotation",
            ),
        }
    }
}

fn conflicts(unit: PositionUnit, header: Distance) -> bool {
    match (header, unit) {
        (Rotations, PositionUnit::Length { per_rotation }) => per_rotation != 1.0,
        (Rotations, PositionUnit::Native) | (Native, PositionUnit::Rotations) => true,
        _ => false,
    }
}
