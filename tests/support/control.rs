//! Control loops on tuned mechanisms, and their true errors, for the tests and the benchmark.
#![allow(dead_code, reason = "each program uses its own part")]

use std::f64::consts::PI;
use std::time::Duration;

use talon_srx::{Axis, Firmware, MoveLimits};

use crate::tuning_support::{Case, Rig};

pub const MS: Duration = Duration::from_millis(1);
/// In degrees.
pub const ARM_LIMITS: MoveLimits = MoveLimits::speed(200.0).acceleration(900.0).jerk(20_000.0);
pub const MIDDLE: f64 = 75.0;

pub fn tuned(case: &Case, firmware: Firmware) -> Rig {
    let tuning = case.tuner().run(&case.rig(firmware).talon).unwrap();
    let rig = case.rig(firmware);
    tuning.apply(&rig.talon).unwrap();
    rig
}

/// In degrees, and holding the low end of its swing.
pub fn arm_of(rig: &Rig) -> Axis {
    let arm = Axis::new(&rig.talon, ARM_LIMITS).with_units_per_rotation(360.0);
    arm.move_to(MIDDLE - 45.0).unwrap().wait().unwrap();
    arm
}

/// The position and the velocity of a swing of ±45 degrees at 0.5 Hz.
pub fn swing(seconds: f64) -> (f64, f64) {
    (MIDDLE - 45.0 * (PI * seconds).cos(), 45.0 * PI * (PI * seconds).sin())
}

/// The most degrees by which the arm strays from the swing at the same instant, in the four seconds
/// after the first, in which it catches up. A set-point is due each `period_ms`, and is sent up to
/// `late_ms` after that.
pub fn strays(rig: &Rig, [period_ms, late_ms]: [u32; 2], has_velocity: bool) -> f64 {
    let (arm, mut worst) = (arm_of(rig), 0.0_f64);
    let (mut rng, mut late) = (fastrand::Rng::with_seed(1), 0);
    for ms in 0..5000 {
        late = if ms % period_ms == 0 { rng.u32(..=late_ms) } else { late };
        if ms % period_ms == late {
            let (position, velocity) = swing(f64::from(ms - late) / 1000.0);
            arm.track(position, has_velocity.then_some(velocity)).unwrap();
        }
        // The shaft has already been moved on to where the Talon's next loop will find it.
        let error = swing(f64::from(ms + 1) / 1000.0).0 - rig.shaft.rotations() * 360.0;
        worst = if ms < 1000 { 0.0 } else { worst.max(error.abs()) };
        rig.sim.sleep(MS);
    }
    worst
}

/// The true speed in rotations a second over each 10 ms, which is one point, of so many.
pub fn speeds(rig: &Rig, count: usize) -> Vec<f64> {
    let speed = |_| {
        let before = rig.shaft.rotations();
        rig.sim.sleep(10 * MS);
        (rig.shaft.rotations() - before) * 100.0
    };
    (0..count).map(speed).collect()
}

/// The milliseconds until those speeds stay within 2% of this one, if they do for the last half second.
pub fn settles_in(speeds: &[f64], wanted: f64) -> Option<usize> {
    let last = speeds.iter().rposition(|speed| (speed / wanted - 1.0).abs() > 0.02);
    Some(last.map_or(0, |last| last + 1)).filter(|at| at + 50 <= speeds.len()).map(|at| at * 10)
}
