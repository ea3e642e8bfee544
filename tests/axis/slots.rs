//! Who plays an axis, and the gain slots that it borrows.

use talon_srx::profile::LimitedMove;
use talon_srx::{Gains, Origin, Player, RunOptions, Slot};

use crate::rig::*;

const OWN: Gains = Gains { p: 1.5, i: 0.0, d: 3.0, f: 0.25 };

/// Moves up a rotation, and says whether the host sent the steps.
fn is_hosted(rig: &Rig) -> bool {
    drop((rig.shaft.take_played(), rig.shaft.take_demanded()));
    rig.axis().move_by(1.0).unwrap().wait().unwrap();
    rig.shaft.take_played().is_empty()
}

#[test]
fn the_host_plays_an_axis_where_it_can_and_profiles_keep_their_player() {
    for (route, expected) in ROUTES.into_iter().zip([true, true, false, false]) {
        let rig = Rig::tuned(LIFT, route);
        assert_eq!(is_hosted(&rig), expected, "{route:?}");
        assert_eq!(rig.talon.player() == Player::Host, route.0 == V22);
    }
}

#[test]
fn a_held_lift_is_not_let_go_when_a_profile_or_an_axis_takes_over() {
    let up = LimitedMove::new(2.0, 1.0, 8.0, 10).generate().unwrap();
    for (route, origin) in
        ROUTES.into_iter().flat_map(|it| [(it, Origin::Relative), (it, Origin::Zeroed)])
    {
        let rig = Rig::tuned(LIFT, route);
        for start in [1.0, 3.0] {
            rig.axis().move_by(1.0).unwrap().wait().unwrap();
            let _ = rig.shaft.take_extremes();
            rig.talon.start_with(&up, RunOptions::new().origin(origin)).unwrap().wait().unwrap();
            assert!(rig.shaft.take_extremes().lowest_rotations > start - 0.01, "{route:?}");
            rig.assert_holds(start + 1.0, 0.02);
        }
    }
}

#[test]
fn a_program_can_take_slots_2_and_3_while_its_lift_is_held() {
    let rig = Rig::tuned(LIFT, HOSTED);
    assert!(is_hosted(&rig));
    assert_eq!(rig.talon.gains(Slot::Two), Ok(Gains::default()));
    let stiff = Gains { p: 4.0, ..OWN };
    rig.talon.set_gains(Slot::Two, stiff).unwrap();
    rig.assert_holds(1.0, 0.01);
    assert_eq!(rig.talon.gains(Slot::Two), Ok(stiff));
    rig.talon.select_slot(Slot::Two).unwrap();
    assert!(!is_hosted(&rig));
    rig.assert_holds(2.0, 0.01);
    assert_eq!(rig.talon.gains(Slot::Two), Ok(stiff));
}

#[test]
fn gains_that_were_found_in_slot_2_are_left_alone() {
    let Rig { sim, shaft, talon, .. } = Rig::tuned(DRIVETRAIN, HOSTED);
    talon.set_gains(Slot::Two, OWN).unwrap();
    drop(talon);
    let rig = crate::support::Rig::open(&sim, 0, shaft);
    rig.motor.take_played();
    let limits = talon_srx::MoveLimits::speed(1.0).acceleration(2.0);
    talon_srx::Axis::new(&rig.talon, limits).stop().unwrap().wait().unwrap();
    assert!(!rig.motor.take_played().is_empty());
}

#[test]
fn what_is_borrowed_is_given_back() {
    for route in [HOSTED, (V10, None)] {
        let rig = Rig::tuned(DRIVETRAIN, route);
        rig.talon.set_gains(Slot::One, OWN).unwrap();
        let (before, axis) = (rig.talon.settings().unwrap(), rig.axis().continuous());
        axis.move_to(1.0).unwrap().wait().unwrap();
        axis.run_at(1.0).unwrap();
        rig.sleep(1000);
        assert_eq!(
            (rig.talon.gains(Slot::One), rig.talon.settings()),
            (Ok(OWN), Ok(before.clone()))
        );
        let sim = rig.sim.clone();
        drop((axis, rig));
        let again = sim.bus().unwrap().talon(0).unwrap();
        assert_eq!(again.differences(&before), Ok(vec![]));
    }
}
