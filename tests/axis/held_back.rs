//! A mechanism that is held back does not catch up.

use talon_srx::Axis;

use crate::rig::*;

fn wheels(route: Route) -> [(Rig, Axis); 2] {
    [false, true].map(|is_continuous| {
        let rig = Rig::tuned(DRIVETRAIN, route);
        let axis = rig.axis_with(4.2, 6.0);
        (rig, if is_continuous { axis.continuous() } else { axis })
    })
}

/// The most speed over this long.
fn top_speed(rig: &Rig, milliseconds: u64) -> f64 {
    (0..milliseconds / 5).map(|_| (rig.sleep(5), rig.rps()).1).fold(0.0, f64::max)
}

#[test]
fn a_wheel_that_was_held_back_does_not_speed_up_when_it_is_stopped() {
    for (route, load) in
        ROUTES.into_iter().flat_map(|it| [0.2, 0.3, 0.36, 0.42].map(|load| (it, load)))
    {
        // Losing its load speeds a wheel up for a moment, whatever it is told.
        let let_go = |(rig, axis): (Rig, Axis), stops: bool| {
            for tick in 0..200 {
                rig.shaft.set_load(if tick < 80 { 0.0 } else { load }).unwrap();
                axis.run_at(3.1).unwrap();
                rig.sleep(25);
            }
            let from = rig.shaft.rotations();
            rig.shaft.set_load(0.0).unwrap();
            if stops {
                axis.stop().unwrap();
            }
            let fastest = top_speed(&rig, 3000);
            assert_eq!(rig.stops(), []);
            (fastest, rig.shaft.rotations() - from)
        };
        for (stopped, twin) in wheels(route).into_iter().zip(wheels(route)) {
            let ((fastest, further), (unstopped, _)) = (let_go(stopped, true), let_go(twin, false));
            assert!(
                fastest <= unstopped && further < 1.3,
                "{route:?}, {load}: {fastest}, {further}"
            );
        }
    }
}

#[test]
fn a_wheel_that_is_let_go_does_not_make_up_the_distance() {
    for route in ROUTES {
        for (rig, axis) in wheels(route) {
            axis.run_at(3.0).unwrap();
            rig.sleep(1500);
            rig.shaft.set_load(0.42).unwrap();
            rig.sleep(4000);
            assert!(rig.rps() < 2.5);
            rig.shaft.set_load(0.0).unwrap();
            let from = rig.shaft.rotations();
            rig.sleep(3000);
            let gained = rig.shaft.rotations() - from - 9.0;
            assert!(gained < 0.4 && (rig.rps() - 3.0).abs() < 0.1, "{route:?}: {gained}");
            assert_eq!(rig.stops(), []);
        }
    }
}

#[test]
fn a_wheel_that_is_blocked_for_a_moment_may_be_reversed() {
    for route in ROUTES {
        for (rig, axis) in wheels(route) {
            axis.run_at(3.0).unwrap();
            rig.sleep(1500);
            rig.shaft.set_jammed(true);
            rig.sleep(100);
            axis.run_at(-2.0).unwrap();
            rig.sleep(30);
            rig.shaft.set_jammed(false);
            rig.sleep(2000);
            assert_eq!(rig.stops(), [], "{route:?}");
            assert!((rig.rps() + 2.0).abs() < 0.1, "{route:?}: {}", rig.rps());
        }
    }
}
