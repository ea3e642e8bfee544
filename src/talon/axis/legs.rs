//! Turns an axis's paths and profiles into points, through the planning that every run has.

use std::ops::Range;

use super::Axis;
use crate::engine::Cue;
use crate::error::require;
use crate::plan::{MOVE_POINT, Plan, Venue};
use crate::profile::path::{Motion, Path};
use crate::units::{FIELD_24, VELOCITY_WINDOWS_PER_MINUTE};
use crate::{Caution, Error, Point, Position, Profile, Result, Slot, Velocity};

const SECONDS_PER_MINUTE: f64 = 60.0;

pub(super) fn point_of(at: Motion, slot: Slot) -> Point {
    let duration_ms = MOVE_POINT.as_millis() as u32;
    Point::rotations(at.position, at.velocity * SECONDS_PER_MINUTE, duration_ms).with_slot(slot)
}

impl Axis {
    pub(super) fn leg_to(&self, cue: &Cue, path: Path) -> Result<Plan> {
        cue.venue.scale.position("the goal", Position::Rotations(path.goal()), FIELD_24)?;
        self.within_soft_limits(self.leg(&cue.venue, &[], path, 0..0)?)
    }

    /// It counts from where the mechanism is, so it needs no zero.
    pub(super) fn leg_to_rest(&self, cue: &Cue) -> Result<Plan> {
        let path = Path::stop(cue.from, self.bounds()?);
        let without_model =
            |_| self.leg(&Venue { modelled: None, ..cue.venue.clone() }, &[], path, 0..0);
        let mut plan = self.leg(&cue.venue, &[], path, 0..0).or_else(without_model)?;
        plan.needs_position = false;
        Ok(plan)
    }

    /// A soft limit would end the move in neutral, and so drop the load.
    pub(super) fn within_soft_limits(&self, plan: Plan) -> Result<Plan> {
        match plan
            .cautions
            .iter()
            .copied()
            .find(|it| matches!(it, Caution::CrossesSoftLimit { .. }))
        {
            Some(caution) => Err(Error::Cautioned { device: plan.device, caution }),
            None => Ok(plan),
        }
    }

    pub(super) fn leg_of_profile(&self, cue: &Cue, profile: &Profile) -> Result<Plan> {
        require(
            !profile.points().iter().any(Point::is_velocity_only),
            "an axis cannot queue velocity-only points, after which its position is unknown",
        )?;
        let (units, mut points) = (cue.venue.scale.known()?, Vec::new());
        let (mut offset, mut end) = (None, cue.from);
        for point in profile.points() {
            let rotations = match point.position() {
                Position::Rotations(rotations) => rotations,
                Position::Native(native) => f64::from(native) / units,
            };
            let rpm = match point.velocity() {
                Velocity::Rpm(rpm) => rpm,
                Velocity::Native(native) => f64::from(native) * VELOCITY_WINDOWS_PER_MINUTE / units,
            };
            offset = offset.filter(|_| !point.zeroes_position());
            let position = rotations + *offset.get_or_insert(end.position - rotations);
            let placed = Point::rotations(position, rpm, point.duration_ms());
            points.push(placed.with_slot(point.slot()));
            let (velocity, seconds) =
                (rpm / SECONDS_PER_MINUTE, f64::from(point.duration_ms()) / 1000.0);
            end = Motion { position: position + velocity * seconds, velocity, acceleration: 0.0 };
        }
        self.within_soft_limits(self.leg(
            &cue.venue,
            &points,
            Path::stop(end, self.bounds()?),
            0..0,
        )?)
    }

    /// These points, and then the path's, of which those that are `alike` are made as they are played.
    pub(super) fn leg(
        &self,
        venue: &Venue,
        opening: &[Point],
        path: Path,
        alike: Range<u32>,
    ) -> Result<Plan> {
        const TOO_LONG: Error = Error::Refused {
            reason: "the move would need more than 1,000,000 points; raise its limits",
        };
        let (step, slot) = (MOVE_POINT.as_secs_f64(), self.talon.selected_slot());
        // A path that ends a rounding error after a point ends on it.
        let steps = (path.seconds() / step - 1e-6).ceil().max(0.0);
        if steps - alike.len() as f64 > Profile::MAX_POINTS as f64 {
            return Err(TOO_LONG);
        }
        let point = |index: u32| {
            let is_last = f64::from(index) == steps;
            let at = path.at(if is_last { f64::MAX } else { f64::from(index) * step });
            point_of(at, slot)
        };
        let rests = steps == 0.0 && !opening.is_empty();
        let own = (0..alike.start).chain(alike.end..=steps as u32).filter(|_| !rests).map(point);
        let profile = Profile::new(opening.iter().copied().chain(own)).map_err(|_| TOO_LONG)?;
        Plan::new(&profile, self.options()?, venue)?.into_move(opening.len(), path, alike)
    }
}
