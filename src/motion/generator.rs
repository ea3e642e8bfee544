//! Moves the reference one step towards its target.

use super::pursuit::pursue;
use super::{Bounds, Motion, Path, Setpoint, Trajectory};
use crate::Slot;

/// The rounding error, in rotations or seconds, by which a path may pass its limit or miss its end.
const ROUNDING: f64 = 1e-9;

/// What the reference is to do.
#[derive(Debug, Clone)]
pub(crate) enum Target {
    /// Come to rest as soon as it may.
    Stop,
    /// Come to rest here.
    Position(f64),
    /// Keep this speed, until it must slow down so as to rest at `end`.
    Velocity { speed: f64, end: f64 },
    /// Join a stream of setpoints.
    Setpoint(Setpoint),
    /// Play these points, counted from where the reference is, whatever the limits of motion.
    Profile(Trajectory),
    /// Pass through these knots on time.
    Waypoints(Trajectory),
}

/// The lowest and the highest position that the reference may take.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Travel {
    pub low: f64,
    pub high: f64,
}

impl Travel {
    pub const ENDLESS: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    pub fn nearest(self, position: f64) -> f64 {
        position.max(self.low).min(self.high)
    }

    /// A mechanism that is past a limit may stay there or come back, but go no further.
    pub fn including(self, position: f64) -> Self {
        Self { low: self.low.min(position), high: self.high.max(position) }
    }

    /// The limit that this path passes, if any.
    fn passed_by(self, path: &Path) -> Option<f64> {
        let extent = path.extent();
        let low = (extent.low < self.low - ROUNDING).then_some(self.low);
        low.or((extent.high > self.high + ROUNDING).then_some(self.high))
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Generator {
    reference: Motion,
    target: Target,
    bounds: Bounds,
    /// The seconds that the way to a position is slowed to take.
    duration: Option<f64>,
    /// Seconds since the target was set.
    elapsed: f64,
    /// Where the reference was then.
    origin: f64,
    /// The way to a target that stands, and the seconds gone along it. It is kept for as long as
    /// nothing else moves the reference.
    path: Option<(Path, f64)>,
    is_done: bool,
}

impl Generator {
    pub fn new(reference: Motion, target: Target, bounds: Bounds) -> Self {
        let origin = reference.position;
        let (duration, path) = (None, None);
        Self { reference, target, bounds, duration, elapsed: 0.0, origin, path, is_done: false }
    }

    /// Its speed is chosen anew whenever the reference is moved, since one that suited a short way
    /// would be a crawl on a longer one.
    pub fn taking(self, duration: Option<f64>) -> Self {
        Self { duration, ..self }
    }

    pub fn reference(&self) -> Motion {
        self.reference
    }

    pub fn target(&self) -> &Target {
        &self.target
    }

    pub fn elapsed(&self) -> f64 {
        self.elapsed
    }

    /// Whether the target has been reached. A profile may end in motion.
    pub fn is_done(&self) -> bool {
        self.is_done
    }

    /// The gains that the target names for this instant, if it does.
    pub fn slot(&self) -> Option<Slot> {
        let Target::Profile(points) = &self.target else { return None };
        points.slot_at(self.elapsed)
    }

    /// Its motion once it has reached its target.
    pub fn end(&self, travel: Travel) -> Motion {
        match &self.target {
            Target::Profile(points) => points.end().plus(Motion::at_rest(self.origin), 1.0),
            Target::Waypoints(knots) => knots.end(),
            _ => Motion::at_rest(self.path.map_or_else(|| self.plan(travel), |it| it.0).goal()),
        }
    }

    /// Gives up the target, and counts the time on.
    pub fn stop(&mut self) {
        self.replace_target(Target::Stop);
    }

    pub fn replace_target(&mut self, target: Target) {
        *self = Self { elapsed: self.elapsed, ..Self::new(self.reference, target, self.bounds) };
    }

    /// Goes on from another motion, as when the mechanism is held back.
    pub fn set_reference(&mut self, reference: Motion) {
        if self.elapsed == 0.0 {
            self.origin = reference.position;
        }
        self.reference = reference;
        self.path = None;
    }

    /// Puts the reference here, and moves its way along with it.
    pub fn shift_to(&mut self, position: f64) {
        let by = position - self.reference.position;
        self.reference.position = position;
        self.path = self.path.map(|(path, gone)| (path.shifted(by), gone));
    }

    /// The time to a target that is to be reached on time, once it is known.
    pub fn seconds_left(&self) -> Option<f64> {
        match (&self.target, self.path) {
            (Target::Position(_), Some((path, gone))) => Some((path.seconds() - gone).max(0.0)),
            (Target::Profile(points), _) => Some((points.seconds() - self.elapsed).max(0.0)),
            _ => None,
        }
    }

    /// Moves on by up to `seconds`, and gives what is left of them once the target is reached.
    pub fn step(&mut self, seconds: f64, travel: Travel) -> f64 {
        if self.is_done {
            return seconds;
        }
        let (next, time_left) = self.unbounded_step(seconds, travel);
        let travel = travel.including(self.reference.position);
        // A profile is not held to the limits of motion, and was checked against the travel whole.
        let is_profile = matches!(self.target, Target::Profile(_));
        let stop = if is_profile { Path::rest(next.position) } else { self.stop_from(next) };
        if let Some(limit) = travel.passed_by(&stop) {
            self.brake_for(limit, seconds, travel);
            self.elapsed += seconds;
            return 0.0;
        }
        let taken = seconds.min(time_left + ROUNDING).max(0.0);
        self.reference = next;
        self.elapsed += taken;
        self.is_done = time_left <= seconds;
        seconds - taken
    }

    /// The next reference if there were no limit of travel, and the seconds from now to the target.
    fn unbounded_step(&mut self, seconds: f64, travel: Travel) -> (Motion, f64) {
        let (from, bounds, then) = (self.reference, self.bounds, self.elapsed + seconds);
        match &self.target {
            Target::Setpoint(setpoint) => {
                (pursue(setpoint.at(self.elapsed, bounds), from, seconds, bounds), f64::INFINITY)
            }
            Target::Profile(points) if self.elapsed < points.seconds() => {
                let next = points.line_at(then).plus(Motion::at_rest(self.origin), 1.0);
                (next, points.seconds() - self.elapsed - ROUNDING)
            }
            // A cubic's acceleration steps at each knot, so it is pursued and not copied.
            Target::Waypoints(knots) if self.elapsed < knots.seconds() => {
                (pursue(knots.cubic_at(self.elapsed), from, seconds, bounds), f64::INFINITY)
            }
            Target::Profile(_) | Target::Waypoints(_) => {
                let rest = Path::stop(self.end(travel), bounds).goal();
                self.replace_target(Target::Position(
                    travel.including(from.position).nearest(rest),
                ));
                self.unbounded_step(seconds, travel)
            }
            Target::Stop | Target::Position(_) | Target::Velocity { .. } => {
                let (path, gone) = self.path.unwrap_or_else(|| (self.plan(travel), 0.0));
                self.path = Some((path, gone + seconds));
                let time_left = path.seconds() - gone - ROUNDING;
                (path.at(if time_left <= seconds { f64::MAX } else { gone + seconds }), time_left)
            }
        }
    }

    /// The way from the reference to a target that stands. A limit may have been set since it was.
    fn plan(&self, travel: Travel) -> Path {
        let (from, stop) = (self.reference, self.stop_from(self.reference));
        let reachable = travel.including(from.position);
        match self.target {
            Target::Position(goal) => {
                let goal = reachable.nearest(goal);
                let slowed = |all: f64| self.bounds.slowed_to_take(all - self.elapsed, goal, from);
                Path::to(goal, from, self.duration.map_or(self.bounds, slowed))
            }
            Target::Velocity { speed, end } => {
                Path::to(reachable.nearest(end), from, Bounds { speed, ..self.bounds })
            }
            // One that is carried past a limit comes back to it, where the Talon lets it drive.
            _ if reachable.passed_by(&stop).is_some() => {
                Path::to(travel.nearest(stop.goal()), from, self.bounds)
            }
            _ => stop,
        }
    }

    fn stop_from(&self, motion: Motion) -> Path {
        Path::stop(motion, self.bounds)
    }

    /// Heads for rest at a limit. Where the limits of motion are too gentle for that, it brakes as
    /// hard as it takes.
    fn brake_for(&mut self, limit: f64, seconds: f64, travel: Travel) {
        if let (Target::Stop, Some((path, _))) = (&self.target, self.path) {
            self.target = Target::Position(path.goal());
        }
        let from = self.reference;
        let gentle = Path::to(limit, from, self.bounds);
        let room = (limit - from.position).abs();
        let next = if travel.passed_by(&gentle).is_none() {
            gentle.at(seconds)
        } else if room <= ROUNDING || (limit - from.position) * from.velocity <= 0.0 {
            Motion::at_rest(from.position)
        } else {
            let needed = from.velocity * from.velocity / (2.0 * room);
            let hard = Bounds { jerk: f64::INFINITY, ..self.bounds.with_acceleration(needed) };
            Path::stop(from, hard).at(seconds)
        };
        // Easing off a harder braking within the limit of jerk would throw it back.
        let most = self.bounds.deceleration;
        self.reference = Motion { acceleration: next.acceleration.clamp(-most, most), ..next };
        self.path = None;
    }
}
