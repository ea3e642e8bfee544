//! The quickest way from any motion to rest, within limits of speed, acceleration and jerk.
//!
//! It heads for top speed as fast as it may, and at some instant begins to stop as fast as it may.
//! The later that instant, the further it ends, so the instant is found by bisection.

use std::ops::Range;

use super::Travel;

/// Enough halvings to use up the digits of an `f64`.
const HALVINGS: usize = 56;
/// No move is slowed to less than this share of its top speed in order to arrive later.
const SLOWEST: f64 = 1e-9;

/// In any one unit of length, and seconds.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct Motion {
    pub position: f64,
    pub velocity: f64,
    pub acceleration: f64,
}

impl Motion {
    pub fn at_rest(position: f64) -> Self {
        Self { position, ..Self::default() }
    }

    /// This motion, and `factor` times another.
    pub fn plus(self, other: Self, factor: f64) -> Self {
        Self {
            position: self.position + factor * other.position,
            velocity: self.velocity + factor * other.velocity,
            acceleration: self.acceleration + factor * other.acceleration,
        }
    }

    pub fn after(self, jerk: f64, t: f64) -> Self {
        let Self { position, velocity, acceleration } = self;
        Self {
            position: position + t * (velocity + t * (acceleration / 2.0 + t * jerk / 6.0)),
            velocity: velocity + t * (acceleration + t * jerk / 2.0),
            acceleration: acceleration + t * jerk,
        }
    }
}

/// Each is above 0, and only the jerk may be infinite.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Bounds {
    pub speed: f64,
    pub acceleration: f64,
    pub deceleration: f64,
    pub jerk: f64,
}

impl Bounds {
    /// With this limit both for speeding up and for slowing down.
    pub fn with_acceleration(self, acceleration: f64) -> Self {
        Self { acceleration, deceleration: acceleration, ..self }
    }

    pub fn least_acceleration(self) -> f64 {
        self.acceleration.min(self.deceleration)
    }

    /// With a lower speed, so that the way to this goal takes this long. One that is already braking
    /// onto its goal cannot, and arrives sooner.
    pub fn slowed_to_take(self, seconds: f64, goal: f64, from: Motion) -> Self {
        let slowed = |share: f64| Self { speed: self.speed * share, ..self };
        let takes = |share: f64| Path::to(goal, from, slowed(share)).seconds();
        if takes(1.0) >= seconds || takes(SLOWEST) < seconds {
            return self;
        }
        slowed(bisect(SLOWEST, 1.0, |share| takes(share) > seconds))
    }

    /// This motion, with no more acceleration than can be eased off before it passes the top speed.
    pub fn within_speed(self, motion: Motion) -> Motion {
        let room = (self.speed - motion.velocity * motion.acceleration.signum()).max(0.0);
        let most = (2.0 * self.jerk * room).sqrt().min(motion.acceleration.abs());
        Motion { acceleration: most.copysign(motion.acceleration), ..motion }
    }
}

/// A stretch of constant jerk.
#[derive(Debug, Clone, Copy, Default)]
struct Phase {
    from: Motion,
    jerk: f64,
    seconds: f64,
}

impl Phase {
    fn end(&self) -> Motion {
        self.from.after(self.jerk, self.seconds)
    }

    /// The times at which its velocity would be 0. Those that do not exist are not finite.
    fn turns(&self) -> [f64; 2] {
        let Motion { velocity, acceleration, .. } = self.from;
        if self.jerk == 0.0 {
            return [-velocity / acceleration, f64::NAN];
        }
        let root = (acceleration * acceleration - 2.0 * self.jerk * velocity).sqrt();
        [(root - acceleration) / self.jerk, (-root - acceleration) / self.jerk]
    }
}

/// Three phases to turn round, three to a speed, one at that speed, and three to rest.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Path {
    phases: [Phase; 10],
    goal: f64,
}

const TURN: Range<usize> = 0..3;
const PUSH: Range<usize> = 3..7;
const BRAKE: Range<usize> = 7..10;

impl Path {
    /// One that stands where it is.
    pub fn rest(goal: f64) -> Self {
        Self { phases: Default::default(), goal }
    }

    /// The quickest stop, wherever that ends.
    pub fn stop(from: Motion, bounds: Bounds) -> Self {
        Self::pushing(from, 0.0, 0.0, bounds)
    }

    pub fn to(goal: f64, from: Motion, bounds: Bounds) -> Self {
        let stop = Self::stop(from, bounds);
        let sign = (goal - stop.goal).signum();
        // With two limits, turning round is a stop under one and a start under the other.
        if sign * from.velocity < 0.0 && bounds.deceleration != bounds.acceleration {
            let mut path = Self::to(goal, Motion::at_rest(stop.goal), bounds);
            path.phases[TURN].copy_from_slice(&stop.phases[BRAKE]);
            return path;
        }
        let velocity = sign * bounds.speed;
        let pushing = |seconds| Self::pushing(from, velocity, seconds, bounds);
        let to_speed: f64 =
            change_of_speed(from, velocity, bounds).iter().map(|it| it.seconds).sum();
        let to_cruise = (goal - pushing(to_speed).goal) * sign / bounds.speed;
        let seconds = match to_cruise >= 0.0 {
            true => to_speed + to_cruise,
            false => bisect(0.0, to_speed, |seconds| (goal - pushing(seconds).goal) * sign > 0.0),
        };
        Self { goal, ..pushing(seconds) }
    }

    /// Heads for `velocity` for this long, and then stops.
    fn pushing(from: Motion, velocity: f64, seconds: f64, bounds: Bounds) -> Self {
        let [first, second, third] = change_of_speed(from, velocity, bounds);
        let cruise = Motion { velocity, acceleration: 0.0, ..third.end() };
        let mut phases = [Phase::default(); 10];
        let (mut left, mut reached) = (seconds, from);
        let push = [first, second, third, Phase { from: cruise, jerk: 0.0, seconds }];
        for (phase, whole) in phases[PUSH].iter_mut().zip(push) {
            if left > 0.0 {
                *phase = Phase { seconds: whole.seconds.min(left), ..whole };
                left -= phase.seconds;
                reached = phase.end();
            }
        }
        let brake = change_of_speed(reached, 0.0, bounds);
        phases[BRAKE].copy_from_slice(&brake);
        Self { phases, goal: brake[2].end().position }
    }

    pub fn shifted(mut self, by: f64) -> Self {
        self.phases.iter_mut().for_each(|phase| phase.from.position += by);
        Self { goal: self.goal + by, ..self }
    }

    pub fn goal(&self) -> f64 {
        self.goal
    }

    pub fn seconds(&self) -> f64 {
        self.phases.iter().map(|phase| phase.seconds).sum()
    }

    /// When each of its stretches of constant jerk begins and ends.
    pub fn stretches(&self) -> impl Iterator<Item = Range<f64>> {
        let spans = self.phases.iter().map(|phase| phase.seconds).filter(|seconds| *seconds > 0.0);
        spans.scan(0.0, |ends, seconds| Some(std::mem::replace(ends, *ends + seconds)..*ends))
    }

    /// The positions that it covers.
    pub fn extent(&self) -> Travel {
        let mut extent = Travel { low: self.goal, high: self.goal };
        for phase in self.phases.iter().filter(|phase| phase.seconds > 0.0) {
            let inside = phase.turns().into_iter().filter(|at| (0.0..phase.seconds).contains(at));
            for seconds in inside.chain([0.0]) {
                extent = extent.including(phase.from.after(phase.jerk, seconds).position);
            }
        }
        extent
    }

    pub fn at(&self, mut seconds: f64) -> Motion {
        for phase in &self.phases {
            if seconds < phase.seconds {
                return phase.from.after(phase.jerk, seconds);
            }
            seconds -= phase.seconds;
        }
        Motion::at_rest(self.goal)
    }
}

/// The acceleration goes to a peak, stays there, and returns to 0 just as the velocity is reached.
fn change_of_speed(from: Motion, velocity: f64, bounds: Bounds) -> [Phase; 3] {
    let slows_down = velocity * from.velocity >= 0.0 && velocity.abs() <= from.velocity.abs();
    let most = if slows_down { bounds.deceleration } else { bounds.acceleration };
    let jerk = bounds.jerk;
    let (start, change) = (from.acceleration, velocity - from.velocity);
    let sign = (change - start * start.abs() / (2.0 * jerk)).signum();
    let (start, change) = (start * sign, change * sign);
    let peak = match jerk.is_finite() {
        true => (jerk * change + start * start / 2.0).max(0.0).sqrt().min(most),
        false => most,
    };
    let (rising, falling) = ((peak - start).abs() / jerk, peak / jerk);
    let in_ramps = (start + peak) / 2.0 * rising + peak / 2.0 * falling;
    let steady = if peak < most { 0.0 } else { ((change - in_ramps) / peak).max(0.0) };
    let jerk = if jerk.is_finite() { jerk * sign } else { 0.0 };
    let first = Phase { from, jerk: jerk * (peak - start).signum(), seconds: rising };
    let at_peak = Motion { acceleration: peak * sign, ..first.end() };
    let second = Phase { from: at_peak, jerk: 0.0, seconds: steady };
    [first, second, Phase { from: second.end(), jerk: -jerk, seconds: falling }]
}

/// The least value that is no longer too low.
fn bisect(mut low: f64, mut high: f64, is_too_low: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..HALVINGS {
        let middle = (low + high) / 2.0;
        *if is_too_low(middle) { &mut low } else { &mut high } = middle;
    }
    high
}

#[cfg(test)]
mod tests {
    use rsruckig::prelude::{InputParameter, Ruckig, ThrowErrorHandler, Trajectory};

    use super::*;

    /// A motion that can stay within its bounds, and a goal that may be very near or very far.
    fn drawn(seed: u64) -> (f64, Motion, Bounds) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut between = |low: f64, high: f64| low + (high - low) * rng.f64();
        let [speed, acceleration, jerk] =
            [(-1.0, 2.0), (-1.0, 3.0), (0.0, 4.0)].map(|(a, b)| 10_f64.powf(between(a, b)));
        let bounds = Bounds { speed, acceleration, deceleration: acceleration, jerk };
        let earlier = Path::to(between(-20.0, 20.0), Motion::default(), bounds);
        let from = earlier.at(earlier.seconds() * between(0.0, 1.1));
        let near = [from.position, earlier.goal][seed as usize % 2];
        (near + between(-1.0, 1.0) * 10_f64.powf(between(-3.0, 2.0)), from, bounds)
    }

    fn ruckigs_seconds(goal: f64, from: Motion, bounds: Bounds) -> Option<f64> {
        let mut input = InputParameter::<1>::new(None);
        input.current_position[0] = from.position;
        input.current_velocity[0] = from.velocity;
        input.current_acceleration[0] = from.acceleration;
        input.target_position[0] = goal;
        input.max_velocity[0] = bounds.speed;
        input.max_acceleration[0] = bounds.acceleration;
        input.max_jerk[0] = bounds.jerk;
        let mut trajectory = Trajectory::new(None);
        let mut solver = Ruckig::<1, ThrowErrorHandler>::new(None, 0.01);
        solver.calculate(&input, &mut trajectory).ok().map(|_| trajectory.get_duration())
    }

    #[track_caller]
    fn assert_smooth(path: &Path, from: Motion, bounds: Bounds) {
        let (step, slack) = (path.seconds() / 200.0, 1.0 + 1e-6);
        let mut before = from;
        for now in (0..=201).map(|index| path.at(f64::from(index) * step)) {
            let change = |of: fn(&Motion) -> f64| (of(&now) - of(&before)).abs() - 1e-9;
            assert!(change(|at| at.position) <= bounds.speed * step * slack);
            assert!(change(|at| at.velocity) <= bounds.acceleration * step * slack);
            assert!(change(|at| at.acceleration) <= bounds.jerk * step * slack + 1e-5);
            before = now;
        }
        assert!((path.phases[9].end().position - path.goal).abs() < 1e-6);
    }

    #[test]
    fn it_keeps_its_bounds_and_is_as_quick_as_ruckig() {
        let (mut compared, mut worst) = (0, 0.0_f64);
        for seed in 0..20_000 {
            let (goal, from, mut bounds) = drawn(seed);
            bounds.jerk = if seed % 5 == 0 { f64::INFINITY } else { bounds.jerk };
            let path = Path::to(goal, from, bounds);
            assert_smooth(&path, from, bounds);
            if let Some(least) = ruckigs_seconds(goal, from, bounds) {
                assert!(path.seconds() <= least * 1.0001 + 1e-4, "{seed}: {least} s for {path:?}");
                (compared, worst) = (compared + 1, worst.max(path.seconds() - least));
            }
        }
        println!("{compared} compared; at most {worst:e} s longer");
        assert!(compared > 19_000);
    }

    #[test]
    fn a_move_from_rest_can_take_any_longer_time() {
        for seed in 0..300 {
            let ((goal, _, bounds), from) = (drawn(seed), Motion::default());
            let seconds = Path::to(goal, from, bounds).seconds() * (1.0 + seed as f64 / 50.0);
            let path = Path::to(goal, from, bounds.slowed_to_take(seconds, goal, from));
            assert_smooth(&path, from, bounds);
            approx::assert_relative_eq!(path.seconds(), seconds, max_relative = 1e-6);
        }
    }
}
