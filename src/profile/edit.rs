//! New profiles from old ones.

use super::numbers::{self, Units};
use super::{Profile, ProfileError, shape};
use crate::{Point, Position};

impl Profile {
    /// This profile and then `next`, moved so that it carries on from where this one ends.
    ///
    /// `next` no longer zeroes the sensor, except after a velocity-only point. Nobody knows where
    /// the mechanism is then, so what follows is appended as it is, and must zero the sensor
    /// before it follows a position.
    ///
    /// ```
    /// use talon_srx::Position;
    /// use talon_srx::profile::FilteredMove;
    ///
    /// let step = FilteredMove::new(4.0, 5.0, 400, 200, 10).generate()?;
    /// let twice = step.join(&step)?;
    /// assert_eq!(twice.points()[369].position(), Position::Rotations(10.0));
    /// # Ok::<(), talon_srx::profile::ProfileError>(())
    /// ```
    ///
    /// # Errors
    /// The units differ, the result is too long or too large, or the position is unknown.
    pub fn join(&self, next: &Self) -> Result<Self, ProfileError> {
        let seam = self.points.len();
        if next.units() != self.units() {
            return Err(ProfileError::MixedUnits { index: seam });
        }
        if seam + next.points.len() > Self::MAX_POINTS {
            return Err(ProfileError::TooManyPoints);
        }
        let mut points = Vec::with_capacity(seam + next.points.len());
        points.extend(self.points.iter().map(|point| point.with_last(false)));

        let end = self.final_point();
        let first_to_use_sensor =
            next.points.iter().find(|point| point.zeroes_position() || !point.is_velocity_only());
        match first_to_use_sensor {
            Some(point) if end.is_velocity_only() && !point.zeroes_position() => {
                return Err(ProfileError::UnknownPosition { index: seam });
            }
            Some(_) if !end.is_velocity_only() => {
                let first = &next.points[0];
                let start = if first.zeroes_position() { 0.0 } else { numbers::position(first) };
                let unmoved = next.append_moved(start, numbers::position(end), &mut points)?;
                points.extend_from_slice(unmoved);
            }
            _ => points.extend_from_slice(&next.points),
        }
        Self::new(points)
    }

    /// The same motion in the other direction: every position and velocity changes sign.
    ///
    /// # Errors
    /// A native value is `i32::MIN`, which has no opposite.
    pub fn mirror(&self) -> Result<Self, ProfileError> {
        let units = self.units();
        let mirrored = self.points.iter().enumerate().map(|(index, point)| {
            // Subtracting from 0 leaves 0 as it is, where negating gives -0.
            units
                .position(0.0 - numbers::position(point))
                .zip(units.velocity(0.0 - numbers::velocity(point)))
                .map(|(position, velocity)| point.with_position(position).with_velocity(velocity))
                .ok_or(ProfileError::Overflow { index })
        });
        Self::new(mirrored.collect::<Result<Vec<_>, _>>()?)
    }

    /// The same motion, with `distance` added to every position.
    ///
    /// The result is [`absolute`](Self::absolute), since zeroing the sensor would turn the offset
    /// into a jump. Run it when the mechanism stands at its first position.
    ///
    /// # Errors
    /// The distance is not finite or not in this profile's units; or as for `absolute`.
    pub fn offset(&self, distance: Position) -> Result<Self, ProfileError> {
        if Units::of_position(distance) != self.units() {
            return Err(ProfileError::MixedUnits { index: 0 });
        }
        let distance = numbers::distance(distance);
        shape::require_finite("offset", distance)?;
        self.moved_by(distance)
    }

    /// The same motion without zeroing the sensor, so that positions count from its present zero.
    ///
    /// Where a later point zeroed the sensor, the positions from there on are moved to carry on
    /// from the point before.
    ///
    /// # Errors
    /// A position gets too large by that, or the point before is velocity-only.
    pub fn absolute(&self) -> Result<Self, ProfileError> {
        self.moved_by(0.0)
    }

    fn moved_by(&self, distance: f64) -> Result<Self, ProfileError> {
        let mut points = Vec::with_capacity(self.points.len());
        if !self.append_moved(0.0, distance, &mut points)?.is_empty() {
            return Err(ProfileError::UnknownPosition { index: points.len() });
        }
        Self::new(points)
    }

    /// Appends the points without their zeroing flags, moved so that `from` lands on `to`.
    ///
    /// Stops at a zeroing that follows a velocity-only point, and returns the points from there.
    fn append_moved(
        &self,
        mut from: f64,
        mut to: f64,
        points: &mut Vec<Point>,
    ) -> Result<&[Point], ProfileError> {
        let units = self.units();
        let mut reached = to;
        for (index, point) in self.points.iter().enumerate() {
            if point.zeroes_position() {
                if points.last().is_some_and(Point::is_velocity_only) {
                    return Ok(&self.points[index..]);
                }
                (from, to) = (0.0, reached);
            }
            reached = numbers::position(point) - from + to;
            let position =
                units.position(reached).ok_or(ProfileError::Overflow { index: points.len() })?;
            points.push(point.with_position(position).with_zero_position(false));
        }
        Ok(&[])
    }
}
