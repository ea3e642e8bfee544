//! Timed waypoints.

use talon_srx::{Axis, Error, Waypoint};

use crate::rig::*;

fn list(points: &[(u64, f64)]) -> Vec<Waypoint> {
    points.iter().map(|(at_ms, position)| Waypoint::new(ms(*at_ms), *position)).collect()
}

#[test]
fn each_waypoint_is_passed_on_time_on_every_axis() {
    let points = [(1500, 1.0), (2500, 2.5), (3500, 3.0), (5000, 1.5)];
    for route in ROUTES {
        let rigs = Rig::many(2, LIFT, route);
        let axes = [rigs[0].axis(), rigs[1].axis().with_limits(rigs[1].limits().jerk(200.0))];
        let (began, waypoints) = (rigs[0].sim.now(), list(&points));
        let lists = axes.each_ref().map(|axis| (axis, &waypoints[..]));
        let moves = Axis::follow_waypoints_together(&lists).unwrap();
        for (at_ms, position) in points {
            rigs[0].sim.sleep(began + ms(at_ms) - rigs[0].sim.now());
            let off =
                rigs.iter().map(|rig| (rig.shaft.rotations() - position).abs()).fold(0.0, f64::max);
            assert!(off < 0.03, "{route:?}: {off} off at {at_ms} ms");
        }
        moves.iter().for_each(|going| _ = going.wait().unwrap());
        rigs.iter().for_each(|rig| rig.assert_holds(1.5, 0.01));
    }
}

#[test]
fn a_planner_that_sends_a_new_list_all_the_time_is_followed_smoothly() {
    let path = |seconds: f64| (2.0 - 2.0 * seconds.cos(), 2.0 * seconds.sin());
    for route in ROUTES {
        let rig = Rig::tuned(LIFT, route);
        let axis = rig.axis();
        for now in (0..40).map(|tick| f64::from(tick) * 0.15) {
            let waypoint = |index: u64| {
                let (position, velocity) = path(now + index as f64 * 0.05);
                Waypoint::new(ms(index * 50), position).with_velocity(velocity)
            };
            axis.follow_waypoints(&Vec::from_iter((0..20).map(waypoint))).unwrap();
            assert!((rig.shaft.rotations() - path(now).0).abs() < 0.03, "{route:?} at {now}");
            rig.sleep(150);
        }
        assert_eq!(rig.stops(), []);
    }
}

#[test]
fn a_list_that_breaks_a_limit_is_refused_by_its_waypoint_and_changes_nothing() {
    let rig = Rig::tuned(LIFT, HOSTED);
    rig.set_soft_limits(None, Some(6.0));
    let axis = rig.axis_with(2.0, 4.0);
    axis.move_to(1.0).unwrap().wait().unwrap();
    for (points, expected, names) in [
        (&[(1000, 1.5), (2000, 5.0)][..], 1, "speed"),
        (&[(1000, 1.5), (3000, 1.5), (3300, 1.8)], 2, "acceleration"),
        (&[(5000, 3.0), (10_000, 6.5)], 1, "soft limit"),
        (&[(1000, 1.0), (1000, 1.0)], 1, "later"),
        (&[(0, 3.0)], 0, "due at once"),
        (&[(1000, f64::NAN)], 0, "position"),
    ] {
        let error = axis.follow_waypoints(&list(points)).unwrap_err();
        assert!(matches!(error, Error::BadWaypoint { index, .. } if index == expected), "{error}");
        assert!(error.to_string().contains(names), "{error}");
    }
    assert!(axis.follow_waypoints(&[]).is_err());
    rig.assert_holds(1.0, 0.01);
}
