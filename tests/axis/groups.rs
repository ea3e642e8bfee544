//! Axes that are commanded together, and followers.

use talon_srx::{Axis, Caution, Error, Event, Fault};

use crate::rig::*;

fn sides(route: Route) -> (Vec<Rig>, [Axis; 2]) {
    let rigs = Rig::many(2, DRIVETRAIN, route);
    let axes = [0, 1].map(|side| rigs[side].axis_with(3.0, 6.0));
    (rigs, axes)
}

#[test]
fn stopping_one_axis_of_a_joint_move_stops_its_partner_gently() {
    for route in ROUTES {
        let (rigs, [left, right]) = sides(route);
        let moves = Axis::move_together(&[(&left, 15.0), (&right, 15.0)]).unwrap();
        rigs[0].sleep(1500);
        left.stop().unwrap().wait().unwrap();
        rigs[1].assert_holds(rigs[0].shaft.rotations(), 0.05);
        assert_eq!(cause(moves[1].wait()), Fault::Superseded);
        assert!(rigs[1].shaft.rotations() < 5.5 && right.goal().is_some());
    }
}

#[test]
fn two_sides_take_their_velocities_together_and_a_fault_in_one_stops_both() {
    for (route, is_continuous) in ROUTES.into_iter().flat_map(|it| [(it, false), (it, true)]) {
        let (rigs, axes) = sides(route);
        let [left, right] = axes.map(|axis| if is_continuous { axis.continuous() } else { axis });
        for tick in 0..200 {
            let velocity = 2.5 * (f64::from(tick) / 30.0).sin();
            Axis::run_together(&[(&left, velocity), (&right, velocity)]).unwrap();
            rigs[0].sleep(20);
            let apart = rigs[0].shaft.rotations() - rigs[1].shaft.rotations();
            // A velocity loop keeps no position.
            assert!(
                apart.abs() < if is_continuous { 0.1 } else { 0.03 },
                "{route:?}, {is_continuous}: {apart}"
            );
        }
        let refused = Axis::run_together(&[(&left, 1.0), (&right, 9.0)]);
        assert!(matches!(refused, Err(Error::InGroup { device: 1, .. })));
        let moves = Axis::run_together(&[(&left, 2.0), (&right, 2.0)]).unwrap();
        rigs[0].shaft.set_connected(false);
        assert_eq!(
            [cause(moves[0].wait()), cause(moves[1].wait())],
            [Fault::Silent, Fault::Partner(0)]
        );
    }
}

#[test]
fn two_axes_take_their_setpoints_together_and_a_fault_in_one_stops_both() {
    for route in ROUTES {
        let (rigs, [left, right]) = sides(route);
        let send = |tick: u32| {
            let position = 1.0 - (f64::from(tick) / 50.0).cos();
            rigs[0].sleep(10);
            Axis::track_together(&[(&left, position, None), (&right, -position, None)])
        };
        for tick in 0..300 {
            send(tick).unwrap();
            assert!((rigs[0].shaft.rotations() + rigs[1].shaft.rotations()).abs() < 0.03);
        }
        rigs[1].shaft.set_connected(false);
        assert!((300..400).find_map(|tick| send(tick).err()).unwrap().fault().is_some());
        assert_eq!(rigs[0].stops(), [Fault::Partner(1)]);
    }
}

#[test]
fn a_follower_whose_handle_is_dropped_is_told_of_once() {
    for is_driving in [false, true] {
        let mut rigs = Rig::many(2, DRIVETRAIN, HOSTED);
        let (follower, leader) = (rigs.pop().unwrap(), rigs.pop().unwrap());
        follower.talon.follow(0).unwrap();
        if is_driving {
            leader.axis().run_at(1.0).unwrap();
        }
        drop(follower);
        let told = || {
            leader.sleep(100);
            let is_it = |it: &Event| {
                matches!(it, Event::Caution { caution: Caution::FollowerClosed(1), .. })
            };
            leader.events.try_iter().filter(is_it).count()
        };
        assert_eq!(told(), usize::from(is_driving));
        leader.talon.drive_output(0.4).unwrap();
        assert_eq!(told(), usize::from(!is_driving));
    }
}
