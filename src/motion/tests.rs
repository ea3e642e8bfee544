use super::*;

const STEP: f64 = 0.003;

/// Each with its target, drawn anew every so often.
struct Walk {
    rng: fastrand::Rng,
    bounds: Bounds,
    travel: Travel,
    setpoints: Setpoints,
}

impl Walk {
    fn new(seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut between = |low: f64, high: f64| low + (high - low) * rng.f64();
        let acceleration = between(2.0, 40.0);
        let bounds = Bounds {
            speed: between(0.5, 6.0),
            acceleration,
            deceleration: if seed.is_multiple_of(2) { acceleration } else { between(2.0, 40.0) },
            jerk: if seed.is_multiple_of(3) { f64::INFINITY } else { between(20.0, 800.0) },
        };
        let travel = Travel { low: between(-3.0, -0.1), high: between(0.1, 3.0) };
        Self { rng, bounds, travel, setpoints: Setpoints::default() }
    }

    fn target(&mut self, now: f64) -> Target {
        let Travel { low, high } = self.travel;
        let goal = [low, high, low + (high - low) * self.rng.f64()][self.rng.usize(..3)];
        let velocity = self.bounds.speed * (2.0 * self.rng.f64() - 1.0);
        match self.rng.u8(..4) {
            0 => Target::Stop,
            1 => Target::Position(goal),
            2 => Target::Velocity { speed: velocity.abs(), end: 1e6 * velocity.signum() },
            _ => Target::Setpoint(self.setpoints.add(now, goal, Some(velocity)).counted_from(now)),
        }
    }
}

#[test]
fn whatever_its_targets_the_reference_keeps_to_its_limits_and_its_travel() {
    for seed in 0..300 {
        let mut walk = Walk::new(seed);
        let (bounds, travel) = (walk.bounds, walk.travel);
        let mut generator = Generator::new(Motion::default(), Target::Stop, bounds);
        for now in (0..1500).map(|step| f64::from(step) * STEP) {
            let from = generator.reference();
            if walk.rng.u8(..60) == 0 {
                generator = Generator::new(from, walk.target(now), bounds);
            }
            generator.step(STEP, travel);
            let to = generator.reference();
            let case = format!("seed {seed} at {now}: {from:?} to {to:?}, {bounds:?}, {travel:?}");
            let hardest = bounds.acceleration.max(bounds.deceleration);
            assert!((travel.nearest(to.position) - to.position).abs() < 1e-8, "{case}");
            assert!((to.position - from.position).abs() <= bounds.speed * STEP * 1.001, "{case}");
            assert!((to.velocity - from.velocity).abs() <= hardest * STEP * 1.001, "{case}");
            assert!(
                (to.acceleration - from.acceleration).abs() <= bounds.jerk * STEP * 1.001,
                "{case}"
            );
        }
    }
}

#[test]
fn it_speeds_up_under_one_limit_and_slows_down_under_the_other() {
    let bounds = Bounds { speed: 2.0, acceleration: 1.0, deceleration: 4.0, jerk: f64::INFINITY };
    approx::assert_relative_eq!(
        Path::to(10.0, Motion::default(), bounds).seconds(),
        1.0 + 5.0 + 0.25
    );
    // Half a second to stop at 0.5, and then back over 10.5.
    let turning = Path::to(-10.0, Motion { velocity: 2.0, ..Motion::default() }, bounds);
    approx::assert_relative_eq!(turning.seconds(), 0.5 + 1.0 + 5.25 + 0.25);
    approx::assert_relative_eq!(turning.extent().high, 0.5);
}

#[test]
fn a_stop_that_the_limits_cannot_make_in_time_brakes_harder_and_ends_on_the_limit() {
    for jerk in [5.0, f64::INFINITY] {
        let bounds = Bounds { speed: 2.0, acceleration: 1.0, deceleration: 1.0, jerk };
        let (from, travel) =
            (Motion { velocity: 6.0, ..Motion::default() }, Travel { low: -1.0, high: 1.0 });
        let mut generator = Generator::new(from, Target::Stop, bounds);
        for _ in 0..130 {
            let before = generator.reference();
            generator.step(STEP, travel);
            assert!(
                (before.position - 1e-9..=1.0 + 1e-9).contains(&generator.reference().position)
            );
        }
        assert!(generator.is_done());
        approx::assert_relative_eq!(generator.reference().position, 1.0, epsilon = 1e-6);
    }
}

#[test]
fn noise_is_not_taken_for_motion_and_motion_is_not_taken_for_noise() {
    let bounds = Bounds { speed: 9.0, acceleration: 99.0, deceleration: 99.0, jerk: f64::INFINITY };
    for (noise, speed) in [(0.01, 0.0), (0.0, 0.02)] {
        let (mut rng, mut setpoints) = (fastrand::Rng::with_seed(1), Setpoints::default());
        for now in (0..500).map(|step| f64::from(step) / 100.0) {
            let setpoint = setpoints.add(now, speed * now + noise * (2.0 * rng.f64() - 1.0), None);
            let ahead = setpoint.at(now + 0.1, bounds).position - speed * (now + 0.1);
            assert!(now < 0.5 || ahead.abs() <= noise + 1e-9, "{ahead} at {now}");
        }
    }
}

#[test]
fn a_slowed_move_keeps_its_time_when_its_reference_is_moved() {
    let bounds = Bounds { speed: 4.0, acceleration: 30.0, deceleration: 30.0, jerk: 600.0 };
    for (steps_before, moved_to) in [(0, -0.25), (100, -0.25), (100, 0.5), (0, 0.0)] {
        let mut generator =
            Generator::new(Motion::at_rest(0.0), Target::Position(0.001), bounds).taking(Some(1.0));
        (0..steps_before).for_each(|_| _ = generator.step(STEP, Travel::ENDLESS));
        generator.set_reference(Motion::at_rest(moved_to));
        (0..400).for_each(|_| _ = generator.step(STEP, Travel::ENDLESS));
        assert!(generator.is_done() && (generator.elapsed() - 1.0).abs() < STEP, "{generator:?}");
        assert!((generator.reference().position - 0.001).abs() < 1e-9);
    }
}
