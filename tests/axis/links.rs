//! Real adapters and full buses.

use talon_srx::sim::{LinkFaults, Model, Simulator};
use talon_srx::{Axis, Error, Fault, MoveLimits, Player};

use crate::rig::*;
use crate::support;

/// Lifts track a slow sine at 100 Hz. Gives the stops, and the worst true error once they have caught up.
fn stream(count: u8, up: LinkFaults, down: LinkFaults, seconds: u64) -> (Vec<Fault>, f64) {
    let rigs = Rig::many(count, LIFT, HOSTED);
    let limits = MoveLimits::speed(2.5).acceleration(8.2).jerk(82.0);
    let axes = Vec::from_iter(rigs.iter().map(|rig| Axis::new(&rig.talon, limits)));
    axes.iter().for_each(|axis| _ = axis.move_to(2.0).unwrap().wait().unwrap());
    let (sim, mut worst) = (&rigs[0].sim, 0.0_f64);
    sim.set_link(up, down).unwrap();
    sim.sleep(ms(500));
    for time in (0..seconds * 100).map(|tick| tick as f64 / 100.0) {
        let position = 4.0 - 2.0 * time.cos();
        for (axis, rig) in axes.iter().zip(&rigs) {
            _ = axis.track(position, Some(2.0 * time.sin()));
            worst =
                if time < 2.0 { 0.0 } else { worst.max((rig.shaft.rotations() - position).abs()) };
        }
        sim.sleep(ms(10));
    }
    (rigs.iter().flat_map(Rig::stops).collect(), worst)
}

#[test]
fn one_axis_tracks_over_a_slow_or_bursty_link() {
    let bursts = delay(0).bursts(ms(16));
    for (up, down) in [(delay(2), delay(2)), (delay(5), delay(5)), (delay(0), bursts)] {
        let (stops, worst) = stream(1, up, down, 60);
        assert!(stops.is_empty() && worst < 0.06, "{down:?}: {stops:?}, {worst}");
    }
}

#[test]
fn twelve_axes_track_on_one_bus() {
    for each_way in [0, 1, 2, 3] {
        let (stops, worst) = stream(12, delay(each_way), delay(each_way), 30);
        assert!(stops.is_empty() && worst < 0.06, "{each_way} ms: {stops:?}, {worst}");
    }
}

#[test]
fn lifts_that_hold_are_not_starved_of_frames_by_others_that_move() {
    let delays = (0..=20).map(|quarters| LinkFaults::new().delay(ms(quarters) / 4));
    let bursts = (1..=16).map(|period| (delay(0), delay(0).bursts(ms(period))));
    let mut dropped = Vec::new();
    for (up, down) in delays.map(|link| (link, link)).chain(bursts) {
        for (count, moving) in [(2, 0..1), (2, 1..2), (6, 2..4)] {
            let rigs = Rig::many(count, LIFT, HOSTED);
            rigs.iter().for_each(|rig| _ = rig.axis().move_to(2.0).unwrap().wait().unwrap());
            rigs[0].sim.set_link(up, down).unwrap();
            rigs[0].sleep(500);
            let start = |rig: &Rig| rig.axis_with(1.5, 8.0).move_to(7.0).unwrap();
            let moves = Vec::from_iter(rigs[moving.clone()].iter().map(start));
            moves.iter().for_each(|going| _ = going.wait());
            rigs[0].sleep(500);
            for (index, rig) in rigs.iter().enumerate() {
                let goal = if moving.contains(&index) { 7.0 } else { 2.0 };
                let (stops, at) = (rig.stops(), rig.shaft.rotations());
                if !stops.is_empty() || (at - goal).abs() > 0.02 {
                    dropped.push(format!("{index} of {count}, {down:?}: {stops:?}, at {at:.2}"));
                }
            }
        }
    }
    assert!(dropped.is_empty(), "{dropped:#?}");
}

#[test]
fn a_held_lift_moves_on_when_its_link_has_become_slow() {
    for route in ROUTES {
        for (up, down) in [(delay(5), delay(5)), (delay(0), delay(0).bursts(ms(16)))] {
            let rig = Rig::tuned(LIFT, route);
            rig.axis().move_to(4.0).unwrap().wait().unwrap();
            rig.sim.set_link(up, down).unwrap();
            rig.sleep(2000);
            let outcome = rig.axis().move_to(7.0).unwrap().wait();
            assert!(outcome.is_ok(), "{route:?}, {down:?}: {outcome:?}");
            rig.assert_holds(7.0, 0.01);
        }
    }
}

#[test]
fn the_executer_is_kept_fed_where_pings_make_a_bursty_link_seem_quick() {
    for route in [(V10, None), (V11, Some(Player::Executer))] {
        for (period, phase) in (11..=15).flat_map(|it| (0..20).map(move |phase| (it, phase))) {
            let rig = Rig::tuned(LIFT, route);
            let neighbour = Rig::on(&rig.sim, 1, LIFT, HOSTED);
            rig.axis().move_to(2.0).unwrap().wait().unwrap();
            rig.sim.set_link(delay(0), delay(0).bursts(ms(period))).unwrap();
            neighbour.axis().move_to(2.0).unwrap().wait().unwrap();
            rig.sleep(phase * 7);
            let outcome = rig.axis_with(1.5, 8.0).move_to(7.0).unwrap().wait();
            assert!(outcome.is_ok(), "{route:?}, {period} ms, {phase}: {outcome:?}");
            rig.assert_holds(7.0, 0.01);
        }
    }
}

#[test]
fn a_link_that_is_too_slow_for_the_executer_leaves_a_lift_held() {
    let rig = Rig::tuned(LIFT, (V10, None));
    rig.axis().move_to(4.0).unwrap().wait().unwrap();
    for each_way in [4, 8, 12, 16] {
        rig.sim.set_link(delay(each_way), delay(each_way)).unwrap();
        rig.sleep(1000);
    }
    let outcome = rig.axis().move_to(7.0).unwrap().wait();
    assert!(matches!(cause(outcome), Fault::LinkTooSlow { .. }));
    rig.assert_holds(4.0, 0.01);
}

fn crowd(count: u8, player: Option<Player>) -> Vec<support::Rig> {
    let sim = Simulator::new();
    let rig = |device| {
        let motor = sim.add_talon(device, Model::new().firmware(V11)).unwrap();
        let options = player.into_iter().fold(Default::default(), talon_srx::TalonOptions::player);
        let talon = sim.bus().unwrap().talon_with(device, options).unwrap();
        support::tune(&talon);
        support::Rig { sim: sim.clone(), motor, events: talon.events(), talon }
    };
    (0..count).map(rig).collect()
}

#[test]
fn sixteen_moves_at_once_arrive_and_one_too_many_is_refused_before_it_moves() {
    let limits = MoveLimits::speed(4.0).acceleration(10.0);
    for (count, player) in
        [(16, Some(Player::Host)), (16, None), (18, None), (20, None), (22, None)]
    {
        let rigs = crowd(count, player);
        let moves = Vec::from_iter(rigs.iter().map(|it| Axis::new(&it.talon, limits).move_to(5.0)));
        let taken = moves.iter().filter(|going| going.is_ok()).count();
        assert!(
            if count == 16 { taken == 16 } else { count < 22 || taken < 22 },
            "{taken} of {count}"
        );
        for (rig, going) in rigs.iter().zip(moves) {
            match going {
                Ok(going) => {
                    going.wait().unwrap_or_else(|error| panic!("{taken} of {count}: {error}"));
                    assert!((rig.motor.rotations() - 5.0).abs() < 0.02);
                }
                Err(error) => {
                    assert!(matches!(error, Error::Refused { .. }), "{error}");
                    assert_eq!(rig.motor.last_driven(), None);
                }
            }
        }
    }
}
