//! Turns an axis's paths and profiles into points, through the planning that every run has.

use std::ops::Range;

use super::Axis;
use crate::engine::Cue;
use crate::error::require;
use crate::plan::{MOVE_POINT, Plan, Venue};
use crate::profile::path::{Bounds, Motion, Path};
use crate::profile::pursuit::Target;
use crate::units::{FIELD_24, VELOCITY_WINDOWS_PER_MINUTE};
use crate::{Caution, Direction, Error, Point, Position, Profile, Result, Slot, Velocity};

const SECONDS_PER_MINUTE: f64 = 60.0;
/// A run at a speed ends this far inside the position field, since what is sent leads the path.
const FIELD_MARGIN: f64 = 65_536.0;
/// It also ends after a year, so that its points can be counted however slow it is.
const LONGEST_SECONDS: f64 = 365.0 * 86_400.0;

fn point_of(at: Motion, slot: Slot) -> Point {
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
        let on = |venue: &Venue| self.leg(venue, &[], path, 0..0);
        let without_model = |_| on(&Venue { modelled: None, ..cue.venue.clone() });
        let mut plan = on(&cue.venue).or_else(without_model)?;
        plan.needs_position = false;
        Ok(plan)
    }

    /// A soft limit would end the move in neutral, and so drop the load.
    fn within_soft_limits(&self, plan: Plan) -> Result<Plan> {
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
        let stop = Path::stop(end, self.bounds()?);
        self.within_soft_limits(self.leg(&cue.venue, &points, stop, 0..0)?)
    }

    pub(super) fn leg_towards(&self, cue: &Cue, target: &Target) -> Result<Plan> {
        let (bounds, step) = (self.bounds()?, MOVE_POINT.as_secs_f64());
        let (begins, slot) = (cue.at.since_start().as_secs_f64(), self.talon.selected_slot());
        let (mut motions, mut at) = (Vec::new(), cue.from);
        for index in 0..=(target.lasts / step).round() as u32 {
            motions.push(at);
            at = target.pursue(at, begins + f64::from(index) * step, step, bounds);
        }
        let stop = Path::stop(at, bounds);
        // A stop that takes no time adds no point of its own.
        motions.extend((stop.seconds() < step / 1000.0).then(|| Motion::at_rest(stop.goal())));
        let points: Vec<_> = motions.iter().map(|at| point_of(*at, slot)).collect();
        self.within_soft_limits(self.leg(&cue.venue, &points, stop, 0..0)?.opening_with(motions))
    }

    /// A move at this speed to as far as it may go.
    pub(super) fn leg_at_speed(&self, cue: &Cue, rps: f64) -> Result<Plan> {
        let (venue, units, bounds) = (&cue.venue, cue.venue.scale.known()?, self.bounds()?);
        let (far, sign) = (rps.abs() * LONGEST_SECONDS, rps.signum());
        if far * units < 1.0 {
            return self.leg_to_rest(cue);
        }
        let is_arm = self.talon.motor_model().is_some_and(|it| it.level_rotations().is_some());
        let limit = venue.soft_limits[Direction::of(rps) as usize];
        require(limit.is_some() || !is_arm, "an arm needs a soft limit to run towards; set one")?;
        // Each of these counts in the direction of travel.
        let (origin, near) = (f64::from(venue.origin) * sign, f64::from(venue.scale.hundredth()));
        let rest = Path::stop(cue.from, bounds).goal() * sign;
        let field = f64::from(*FIELD_24.end()) - FIELD_MARGIN + origin.min(0.0);
        let own = limit.map_or(field, |at| field.min(at as f64 * sign - near));
        let end = ((own - origin) / units).min(rest + far);
        require((end - rest) * units > 0.5, "it is at the end of its range; go the other way")?;
        let path = Path::to(end * sign, cue.from, Bounds { speed: rps.abs(), ..bounds });
        // The points of a steady speed are all alike, unless the load goes with the angle. The
        // model looks a few points ahead, so those next to the ramps are kept.
        let [first, last] = path.cruise().map(|at| (at / MOVE_POINT.as_secs_f64()) as u32);
        let alike = first.saturating_add(4)..last.saturating_sub(4);
        let alike = if is_arm || alike.is_empty() { 0..0 } else { alike };
        self.within_soft_limits(self.leg(venue, &[], path, alike)?)
    }

    /// These points, and then the path's, of which those that are `alike` are made as they are played.
    fn leg(&self, venue: &Venue, opening: &[Point], path: Path, alike: Range<u32>) -> Result<Plan> {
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
