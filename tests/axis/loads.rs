//! A smooth output, and a load that the model was not tuned with.

use talon_srx::profile::LimitedMove;
use talon_srx::sim::Simulator;
use talon_srx::{Caution, Derivative, Event, Player, RunOptions};

use crate::rig::*;

fn cautions(rig: &Rig) -> Vec<Caution> {
    let caution =
        |event| if let Event::Caution { caution, .. } = event { Some(caution) } else { None };
    rig.events.try_iter().filter_map(caution).collect()
}

#[test]
fn the_output_is_smooth_at_a_steady_speed() {
    let rig = Rig::tuned(DRIVETRAIN, HOSTED);
    rig.axis_with(4.0, 6.0).move_to(20.0).unwrap();
    rig.sleep(2000);
    let (mut low, mut high) = (1.0_f64, -1.0_f64);
    for _ in 0..2000 {
        rig.sleep(1);
        low = low.min(rig.shaft.output());
        high = high.max(rig.shaft.output());
    }
    assert!(high - low <= 0.15, "{low} to {high}");
    assert_eq!(cautions(&rig), []);
}

#[test]
fn long_steps_get_a_caution_that_refuses_no_run() {
    let rig = Rig::tuned(DRIVETRAIN, HOSTED);
    let profile = LimitedMove::new(4.0, 6.0, 6.0, 10).generate().unwrap();
    rig.talon
        .start_with(&profile, RunOptions::new().refuse_cautions(true))
        .unwrap()
        .wait()
        .unwrap();
    assert!(matches!(cautions(&rig)[..], [Caution::Ripple { step_ms: 10, percent: 31..60, .. }]));

    let rig = Rig::tuned(DRIVETRAIN, (V10, None));
    rig.axis_with(4.0, 6.0).move_to(6.0).unwrap().wait().unwrap();
    assert!(matches!(cautions(&rig)[..], [Caution::Ripple { step_ms: 10, .. }]));
}

#[test]
fn a_follower_gets_its_leaders_mean_output_whatever_its_phase() {
    for route in ROUTES {
        for phase in 0..10 {
            let sim = Simulator::new();
            let rig = Rig::on(&sim, 0, DRIVETRAIN, route);
            let (shaft, follower) = bare(&sim, 1, DRIVETRAIN.real(), route);
            follower.follow(0).unwrap();
            rig.sleep(50 + phase);
            rig.axis_with(2.0, 4.0).move_to(7.0).unwrap();
            rig.sleep(800);
            let apart = |_| {
                rig.sleep(1);
                (rig.shaft.output() - shaft.output()) / 500.0
            };
            let apart: f64 = (0..500).map(apart).sum();
            assert!(apart.abs() <= 0.03, "{route:?}, phase {phase}: {apart}");
        }
    }
}

#[test]
fn a_held_lift_that_is_loaded_comes_back_to_its_goal_and_stays_still() {
    let rig = Rig::tuned(LIFT, HOSTED);
    rig.axis().move_to(4.0).unwrap().wait().unwrap();
    // P alone would leave it over 150 units low. An error that friction explains is left, about 30.
    rig.shaft.set_load(0.2).unwrap();
    rig.assert_holds(4.0, 40.0 / 4096.0);
    rig.shaft.take_extremes();
    rig.sleep(60_000);
    let went = rig.shaft.take_extremes();
    assert!(went.highest_rotations - went.lowest_rotations < 2.0 / 4096.0, "{went:?}");
    // That load takes over 30 A.
    assert_eq!(cautions(&rig), [Caution::StrainedHold]);
}

#[test]
fn a_hold_against_a_stop_does_not_wind_up_and_is_told() {
    let rig = Rig::tuned(LIFT, HOSTED);
    rig.axis().move_to(1.0).unwrap().wait().unwrap();
    rig.axis().move_to(-0.02).unwrap().wait().unwrap();
    rig.sleep(5000);
    assert!(rig.shaft.output() > -0.05, "it presses with {}", rig.shaft.output());
    assert!(matches!(cautions(&rig)[..], [Caution::EndedShort { is_blocked: true, .. }]));
    assert_eq!(rig.talon.latched_fault(), None);
}

#[test]
fn a_heavier_flywheel_comes_to_rest_and_follows_more_closely_the_second_time() {
    let case = Case::seeded(516).real().by_axis().under((Player::Host, Derivative::Error));
    let (tuning, profile) = (case.tuner().run(&case.rig(V11).talon).unwrap(), case.test_move());
    let [first, second] = [false, true].map(|has_practised| {
        let loaded = Case { has_practised, ..case.heavier(1.3) };
        loaded.follow(V11, &profile, tuning.gains, Some(tuning.model)).unwrap()
    });
    assert!(case.is_stable(&first) && case.is_stable(&second), "{first:?}, {second:?}");
    assert!(second.largest < first.largest / 2.0, "{first:?}, {second:?}");
}

#[test]
fn a_payload_is_learnt_in_the_first_move_and_kept_for_the_second() {
    // This flywheel's D on the position drags so much that the feedforward is at its peak without a load.
    for case in [Case::seeded(536), DRIVETRAIN] {
        for derivative in [Derivative::Position, Derivative::Error] {
            let case = case.real().under((Player::Host, derivative));
            let (tuning, profile) =
                (case.tuner().run(&case.rig(V11).talon).unwrap(), case.test_move());
            let [unlearnt, first, second] =
                [(false, false), (true, false), (true, true)].map(|(uses_axis, has_practised)| {
                    let loaded = Case { uses_axis, has_practised, ..case.heavier(1.3) };
                    loaded.follow(V11, &profile, tuning.gains, Some(tuning.model)).unwrap().largest
                });
            let context = format!("{} {derivative:?}: {unlearnt}, {first}, {second}", case.name);
            assert!(first < 0.8 * unlearnt && second < 0.4 * unlearnt, "{context}");
        }
    }
}

#[test]
fn reports_that_come_in_bursts_are_not_taken_for_a_load() {
    for seed in [501, 504] {
        let case = Case::seeded(seed).real();
        let tuning = case.tuner().run(&case.rig(V11).talon).unwrap();
        let rig = case.heavier(1.3).rig(V11);
        tuning.apply(&rig.talon).unwrap();
        rig.sim.set_link(delay(0), delay(0).bursts(ms(16))).unwrap();
        rig.sim.sleep(ms(2000));
        let followed = rig.follow_by_axis(&case.test_move(), true).unwrap();
        assert!(case.is_stable(&followed), "{seed}: {followed:?}");
    }
}
