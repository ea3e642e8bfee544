//! Streams of setpoints, and commands that come at awkward moments.

use talon_srx::sim::Model;
use talon_srx::{Axis, Gains, MoveLimits, Slot};

use crate::rig::*;
use crate::support;

#[test]
fn it_wanders_no_more_than_half_as_far_again_as_its_setpoints_noise() {
    for (route, seed) in ROUTES.into_iter().zip(1..) {
        for (case, noise) in [(LIFT, 0.016), (LIFT, 0.1), (DRIVETRAIN, 0.016), (ARM, 0.004)] {
            for has_jerk in [false, true] {
                let (rig, mut rng) = (Rig::tuned(case, route), fastrand::Rng::with_seed(seed));
                let jerk = has_jerk.then_some(10.0 * rig.acceleration);
                let axis =
                    Axis::new(&rig.talon, jerk.into_iter().fold(rig.limits(), MoveLimits::jerk));
                let middle = 0.7 * case.travel;
                axis.move_to(middle).unwrap().wait().unwrap();
                let _ = rig.shaft.take_extremes();
                for _ in 0..6000 {
                    axis.track(middle + noise * (2.0 * rng.f64() - 1.0), None).unwrap();
                    rig.sleep(10);
                }
                let went = rig.shaft.take_extremes();
                let wander = (went.highest_rotations - middle).max(middle - went.lowest_rotations);
                assert!(
                    wander <= 1.5 * noise,
                    "{route:?} {} {has_jerk}: {}",
                    case.name,
                    wander / noise
                );
            }
        }
    }
}

#[test]
fn a_command_as_a_move_swings_through_its_goal_is_taken() {
    for (firmware, _) in [HOSTED, (V10, None)] {
        for hundredths in (10..50).step_by(6) {
            for wait in (150..500).step_by(7) {
                let rig = support::Rig::of(Model::new().firmware(firmware));
                // With far too much F it runs ahead, and with no D it rings.
                rig.talon.set_gains(Slot::Zero, Gains { p: 0.8, i: 0.0, d: 0.0, f: 0.6 }).unwrap();
                let axis = Axis::new(&rig.talon, MoveLimits::speed(4.0).acceleration(40.0));
                axis.move_to(f64::from(hundredths) / 100.0).unwrap();
                rig.sleep(wait);
                let outcome = axis.move_to(0.0).and_then(|going| going.wait());
                assert!(outcome.is_ok(), "{firmware}, {hundredths}, {wait} ms: {outcome:?}");
            }
        }
    }
}

#[test]
fn a_velocity_that_is_not_renewed_ends_in_a_hold_and_other_axes_go_on() {
    for route in ROUTES {
        let rigs = Rig::many(2, LIFT, route);
        let [timed, other] = [rigs[0].axis().with_timeout(ms(100)), rigs[1].axis()];
        other.run_at(0.5).unwrap();
        for _ in 0..50 {
            timed.run_at(2.0).unwrap();
            rigs[0].sleep(20);
        }
        let (last, from) = (timed.run_at(2.0).unwrap(), rigs[0].shaft.rotations());
        last.wait().unwrap();
        let braking = 2.0 * 2.0 / (2.0 * rigs[0].acceleration);
        // The executer has up to 100 ms in hand.
        rigs[0].assert_holds(from + 0.3 + braking, 0.12);
        assert!((rigs[1].rps() - 0.5).abs() < 0.1 && rigs[1].stops().is_empty());
    }
}
