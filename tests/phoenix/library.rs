//! The library on CTRE's simulator, with no mechanism. Each test has Talons of its own.

use std::time::{Duration, Instant};

use talon_srx::profile::FilteredMove;
use talon_srx::{
    Bus, CurrentLimit, Direction, Gains, Group, LimitSwitch, Point, Position, Sensor, SetValue,
    Slot, Talon, TalonSettings, Velocity,
};

fn open(interface: &str, device: u8) -> Talon {
    crate::simulator_folder();
    let talon = Bus::open(interface).unwrap().talon(device).unwrap();
    assert!(talon.bus().is_phoenix_simulator());
    talon.set_sensor(Sensor::MagEncoderRelative).unwrap();
    talon
}

#[track_caller]
fn wait_until(mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(30);
    while !holds() {
        assert!(Instant::now() < deadline, "it never happened");
        std::thread::sleep(Duration::from_millis(2));
    }
}

#[track_caller]
fn wait_for_output(talon: &Talon, expected: f64) {
    wait_until(|| talon.telemetry().output.fresh().is_some_and(|it| (it - expected).abs() < 0.003));
}

#[test]
#[ignore = "needs CTRE's simulator"]
fn every_setting_reads_back_and_carries_over_to_another_talon() {
    let (first, second) = (open("phoenix:can0", 1), open("phoenix:can0", 2));
    let gains = Gains { p: 4.1895, i: 0.0013, d: 34.66, f: -0.3426 };
    first.set_gains(Slot::Zero, gains).unwrap();
    let stored = first.gains(Slot::Zero).unwrap();
    assert!((stored.d - gains.d).abs() < 1e-6 && (stored.f - gains.f).abs() < 1e-6);
    // A setter fails unless its value reads back, so these test Phoenix's rounding.
    for units in (1..250).step_by(7) {
        let share = f64::from(units) / 1023.0;
        first.set_deadband(share).unwrap();
        first.set_slot_peak_output(Slot::One, share).unwrap();
        first.set_open_loop_ramp(Duration::from_millis(units as u64 * 10 + 50)).unwrap();
        first.set_closed_loop_ramp(Duration::from_millis(units as u64 * 30 + 50)).unwrap();
        for direction in [Direction::Forward, Direction::Reverse] {
            first.set_peak_output(direction, 1.0 - share).unwrap();
            first.set_nominal_output(direction, share).unwrap();
        }
    }
    first.set_i_zone(Slot::One, 300).unwrap();
    first.set_allowable_error(Slot::One, 5).unwrap();
    first.set_integral_limit(Slot::One, 70_000).unwrap();
    first.set_soft_limit(Direction::Reverse, Some(Position::Rotations(-2.5))).unwrap();
    first.set_limit_switch(Direction::Forward, LimitSwitch::Disabled).unwrap();
    first.set_limit_switch(Direction::Reverse, LimitSwitch::NormallyClosed).unwrap();
    first.set_current_limit(Some(CurrentLimit::continuous(20).with_peak(35, 200))).unwrap();
    first.set_voltage_compensation(Some(10.7)).unwrap();
    first.set_velocity_filter(Duration::from_millis(10), 4).unwrap();
    first.set_motion_magic(Velocity::Native(900), Duration::from_millis(500)).unwrap();
    first.set_sensor_coefficient(0.3).unwrap();
    first.set_sensor_coefficient(1.0).unwrap();
    let saved: TalonSettings = first.settings().unwrap();
    second.apply_settings(&saved).unwrap();
    assert_eq!(second.settings().unwrap(), saved);

    assert!(first.set_gains(Slot::Zero, Gains { p: 600.0, ..gains }).is_err());
    assert_eq!(first.gains(Slot::Zero).unwrap(), stored);
    first.clear_sticky_faults().unwrap();
    first.clear_integral().unwrap();
    first.restore_factory_defaults().unwrap();
    assert_eq!(first.gains(Slot::Zero).unwrap(), Gains::default());
}

#[test]
#[ignore = "needs CTRE's simulator"]
fn each_mode_gives_the_output_that_its_units_call_for() {
    let (talon, follower) = (open("phoenix:can0", 3), open("phoenix:can0", 4));
    follower.follow(3).unwrap();
    talon.set_gains(Slot::Zero, Gains { f: 0.1, ..Gains::default() }).unwrap();
    let expect = |units: f64| {
        wait_for_output(&talon, units / 1023.0);
        wait_for_output(&follower, units / 1023.0);
    };
    talon.drive_output(-0.25).unwrap();
    expect(-256.0);
    talon.drive_voltage(6.0).unwrap();
    expect(512.0);
    talon.drive_current(2.0).unwrap();
    expect(200.0);
    talon.drive_velocity(Velocity::Native(3000)).unwrap();
    expect(300.0);
    talon.drive_position(Position::Native(-1000)).unwrap();
    expect(-100.0);
    talon.set_feed_forward(0.5).unwrap();
    expect(412.0);
    assert!(talon.drive_current(2.0).unwrap_err().to_string().contains("current mode"));
    talon.neutral();
    wait_for_output(&follower, 0.0);
}

#[test]
#[ignore = "needs CTRE's simulator"]
fn the_top_buffer_drains_into_the_executer_which_then_runs_dry() {
    let talon = open("phoenix:can0", 5);
    let executer = || talon.status().executer.fresh();
    talon
        .push_all(&Vec::from_iter((0..2048).map(|n| Point::native(n, 0, 6 + n as u32 % 3))))
        .unwrap();
    wait_until(|| executer().is_some_and(|it| it.buffer_full));
    assert_eq!((talon.top_count(), executer().unwrap().buffer_count), (1948, 100));
    talon.set_profile_value(SetValue::Enable).unwrap();
    wait_until(|| {
        talon.push_all(&[]).map(|()| executer().is_some_and(|it| it.has_underrun)).unwrap()
    });
    wait_until(|| executer().is_some_and(|it| it.is_underrun && it.buffer_count == 0));
    assert_eq!(executer().unwrap().active.unwrap().position.unwrap().native(), 2047);
    talon.set_profile_value(SetValue::Hold).unwrap();
    wait_until(|| executer().is_some_and(|it| it.set_value == Some(SetValue::Hold)));
    talon.clear_has_underrun().unwrap();
    wait_until(|| executer().is_some_and(|it| !it.has_underrun && !it.is_underrun));
}

#[test]
#[ignore = "needs CTRE's simulator"]
fn a_group_plays_one_run_after_another() {
    let talons = [6, 7].map(|device| open("phoenix:can0", device));
    let profile = FilteredMove::new(4.0, 2.0, 400, 200, 10).generate().unwrap();
    // With no P, a sensor that stands is no fault.
    talons
        .iter()
        .for_each(|it| it.set_gains(Slot::Zero, Gains { f: 0.1, ..Gains::default() }).unwrap());
    for _ in 0..3 {
        let group = Group::new().with(&talons[0], &profile).with(&talons[1], &profile);
        let reports = group.start().unwrap().wait().unwrap();
        assert!(reports.iter().all(|it| it.points == profile.points().len() as u64));
    }
}

#[test]
#[ignore = "needs CTRE's simulator"]
fn an_emergency_stop_of_one_bus_leaves_the_other_enabled() {
    let talons = [open("phoenix:can0", 8), open("phoenix:can1", 9)];
    for talon in &talons {
        talon.drive_output(0.5).unwrap();
        wait_for_output(talon, 0.5);
    }
    talons[0].bus().emergency_stop();
    wait_for_output(&talons[0], 0.0);
    for _ in 0..100 {
        std::thread::sleep(Duration::from_millis(5));
        assert!(talons[1].telemetry().output.latest().unwrap() > 0.49);
    }
}
