//! The manual's job, through Phoenix.

use super::Rig;
use crate::profile::FilteredMove;
use crate::sim::{Machine, Model};
use crate::time::{at_ms, ms};
use crate::{Error, Fault, Gains, Group, Player, Point, Profile, SetValue, Slot, TalonOptions};

fn rotations(distance: f64, point_ms: u32) -> Profile {
    FilteredMove::new(4.0, distance, 400, 200, point_ms).generate().unwrap()
}

fn played(rig: &Rig, device: u8) -> Vec<(i32, u8)> {
    let played = rig.device(device, |it| std::mem::take(&mut it.executer.played));
    played.iter().map(|point| (point.position, point.duration_ms)).collect()
}

#[test]
fn each_player_ends_the_manuals_profile_where_it_should() {
    for player in [Player::Executer, Player::Host] {
        let rig = Rig::new();
        let talon = rig.talon_with(0, TalonOptions::new().player(player));
        let report = talon.start(&rotations(5.0, 10)).unwrap().wait().unwrap();
        assert_eq!((report.points, report.underruns), (185, 0));
        assert!((rig.motors[0].rotations() - 5.0).abs() < 0.01);
        assert_eq!(played(&rig, 0).len(), if player == Player::Host { 0 } else { 185 });
    }
}

#[test]
fn points_of_any_number_and_duration_play_once_and_in_order() {
    let rig = Rig::new();
    let talon = rig.talon(0);
    let mut random = fastrand::Rng::with_seed(26);
    for (count, durations_ms) in [(1, 10..=10), (2, 1..=3), (40, 1..=127), (3000, 5..=13)] {
        let expected =
            Vec::from_iter((0..count).map(|n| (n % 50, random.u8(durations_ms.clone()))));
        let points = expected.iter().map(|&(at, duration)| Point::native(at, 0, duration.into()));
        let profile = Profile::new(points).unwrap();
        let run = talon.start(&profile).unwrap();
        let report = run.wait().unwrap();
        assert_eq!(report.points, count as u64);
        assert_eq!(played(&rig, 0), expected);
    }
}

#[test]
fn points_that_phoenix_cannot_keep_up_with_are_refused_unmoved() {
    let rig = Rig::new();
    let outcome = rig.talon(0).start(&rotations(5.0, 2)).unwrap().wait();
    let cause = outcome.unwrap_err().fault();
    assert!(matches!(cause, Some(Fault::LinkTooSlow { .. })), "{cause:?}");
    assert_eq!(rig.motors[0].last_driven(), None);
}

#[test]
fn only_a_talon_that_may_use_the_executer_waits_for_phoenix_to_start() {
    let rig = Rig::new();
    rig.phoenix.state.lock().started_by = at_ms(5000);
    rig.talon_with(0, TalonOptions::new().player(Player::Host));
    rig.bus.talon_with(0, TalonOptions::new().without_motion()).unwrap();
    assert!(rig.bus.now() < ms(5000));
    rig.talon(0);
    assert!(rig.bus.now() >= ms(5000));
}

#[test]
fn a_stored_base_period_does_not_stretch_the_points() {
    let rig = Rig::new();
    let talon = rig.talon(0);
    talon.set_base_period_ms(Some(20)).unwrap();
    talon.push(Point::native(0, 0, 7)).unwrap();
    rig.time_until(|| talon.top_count() == 0);
    let base = talon
        .bus()
        .connection
        .engine()
        .device(0)
        .unwrap()
        .settings
        .held(crate::wire::Param::BasePeriod);
    assert_eq!(base, Some(0));
}

#[test]
fn pushed_points_are_counted_and_an_underrun_is_shown() {
    let rig = Rig::new();
    let talon = rig.talon(0);
    let executer = || talon.status().executer.fresh().unwrap();
    talon.push_all(&Vec::from_iter((0..2048).map(|n| Point::native(n / 4, 25, 10)))).unwrap();
    assert!(talon.is_top_full());
    rig.bus.sleep(ms(1000));
    assert_eq!((talon.top_count(), executer().buffer_count), (1948, 100));
    assert!(executer().buffer_full && executer().active.is_none());

    talon.set_profile_value(SetValue::Enable).unwrap();
    rig.bus.sleep(ms(4005));
    let active = executer().active.unwrap().position.unwrap().native();
    assert!((99..=100).contains(&active) && !executer().has_underrun, "{active}");
    rig.bus.sleep(ms(16_600));
    assert!(executer().is_underrun && executer().has_underrun);
    assert_eq!(played(&rig, 0).len(), 2048);

    talon.set_profile_value(SetValue::Hold).unwrap();
    rig.time_until(|| executer().set_value == Some(SetValue::Hold));
    assert!(!executer().is_underrun && executer().has_underrun);
    talon.clear_has_underrun().unwrap();
    rig.time_until(|| !executer().has_underrun);
    talon.set_profile_value(SetValue::Disable).unwrap();
    rig.time_until(|| rig.motors[0].output() == 0.0 && executer().active.is_none());
}

#[test]
fn what_the_executer_lacks_is_refused_by_name() {
    let rig = Rig::new();
    let talon = rig.talon(0);
    let refusal = |point| talon.push(point).unwrap_err().to_string();
    assert!(refusal(Point::native(0, 0, 128)).contains("over 127 ms"));
    assert!(refusal(Point::native(0, 9, 10).with_velocity_only(true)).contains("velocity-only"));
}

#[test]
fn a_point_that_is_lost_before_the_start_stops_the_run_with_the_motor_still() {
    let rig = Rig::new();
    let talon = rig.talon(0);
    let run = talon.start(&rotations(5.0, 10)).unwrap();
    rig.time_until(|| talon.status().executer.fresh().is_some_and(|it| it.buffer_count > 1));
    rig.device(0, |device| device.executer.loses_a_point = true);
    assert!(matches!(run.wait(), Err(Error::Stopped { cause: Fault::OutOfStep, .. })));
    assert_eq!(rig.motors[0].last_driven(), None);
}

#[test]
fn a_cancelled_run_leaves_no_point_for_the_next() {
    let rig = Rig::new();
    let talon = rig.talon(0);
    for wait_ms in (0..400).step_by(13) {
        let run = talon.start(&rotations(5.0, 10)).unwrap();
        rig.bus.sleep(ms(wait_ms));
        run.cancel();
        rig.bus.sleep(ms(3));
        played(&rig, 0);
        let report = talon.start(&rotations(0.1, 20)).unwrap().wait().unwrap();
        let played = played(&rig, 0);
        assert!(played.len() as u64 == report.points && played.iter().all(|(_, ms)| *ms == 20));
    }
}

#[test]
fn a_group_runs_together() {
    let rig = Rig::new();
    let talons = [rig.talon(0), rig.talon(1)];
    let profile = rotations(5.0, 10);
    let group = Group::new().with(&talons[0], &profile).with(&talons[1], &profile);
    let run = group.start().unwrap();
    for _ in 0..250 {
        rig.bus.sleep(ms(10));
        assert!((rig.motors[0].rotations() - rig.motors[1].rotations()).abs() < 0.01);
    }
    run.wait().unwrap();
    assert!((rig.motors[1].rotations() - 5.0).abs() < 0.01);
}

#[test]
fn a_motor_model_goes_in_each_points_own_feed_forward_and_needs_no_f() {
    let rig = Rig::with(Model::new().machine(Machine::lift()));
    let talon = rig.talon(0);
    talon.set_gains(Slot::Zero, Gains { p: 2.0, d: 20.0, ..Gains::default() }).unwrap();
    talon.set_motor_model(Some(Machine::lift().motor_model())).unwrap();
    let report = talon.start(&rotations(5.0, 10)).unwrap().wait().unwrap();
    assert!(report.largest_error.unwrap().native().abs() < 50, "{report:?}");
    let played = rig.device(0, |device| device.executer.played.clone());
    assert!(played.iter().all(|point| point.feed_forward > 0 && point.velocity == 0));
}
