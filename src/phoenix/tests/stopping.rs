//! Each way of stopping, given that Phoenix repeats a demand and is slow to disable.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use super::{Rig, bus_on};
use crate::profile::FilteredMove;
use crate::sim::SensorFault;
use crate::time::ms;
use crate::{Error, Event, Fault, Player, Talon, TalonOptions};

/// Phoenix's frame period, a tick of the stand-in and one of the Talon, and this test's own step.
const PROMPTLY: Duration = ms(5);

fn driving(rig: &Rig) -> Talon {
    let talon = rig.talon(0);
    talon.drive_output(0.5).unwrap();
    rig.bus.sleep(ms(300));
    assert!(rig.motors[0].output() > 0.49);
    talon
}

fn time_to_stop(rig: &Rig) -> Duration {
    rig.time_until(|| rig.motors[0].output() == 0.0)
}

#[test]
fn the_emergency_stop_is_prompt_and_lets_the_enable_lapse() {
    let rig = Rig::new();
    let talon = driving(&rig);
    rig.bus.emergency_stop();
    assert!(time_to_stop(&rig) <= PROMPTLY);
    assert!(rig.time_until(|| !rig.motors[0].is_enabled()) <= ms(190));
    rig.bus.reset_emergency_stop();
    talon.drive_output(0.5).unwrap();
    assert!(rig.time_until(|| rig.motors[0].output() > 0.49) <= ms(50) + PROMPTLY);
}

#[test]
fn the_watchdog_a_dropped_handle_and_a_panic_stop_it_promptly() {
    let rig = Rig::new();
    let talon = driving(&rig);
    let watchdog = rig.bus.watchdog(ms(50)).unwrap();
    assert!(time_to_stop(&rig) <= ms(50) + PROMPTLY);
    watchdog.disarm();

    talon.drive_output(0.5).unwrap();
    rig.time_until(|| rig.motors[0].output() > 0.49);
    let owned = talon.clone();
    catch_unwind(AssertUnwindSafe(move || panic!("with {owned:?}"))).unwrap_err();
    assert!(time_to_stop(&rig) <= PROMPTLY);

    talon.drive_output(0.5).unwrap();
    rig.time_until(|| rig.motors[0].output() > 0.49);
    let dropped_at = rig.bus.now();
    drop(talon);
    rig.bus.sleep(ms(300));
    assert!(rig.motors[0].last_driven() <= Some(dropped_at + PROMPTLY));
}

#[test]
fn a_stalled_bus_thread_does_not_leave_the_demand_standing() {
    let rig = Rig::new();
    let talon = driving(&rig);
    // Another bus keeps the whole process enabled.
    let other = bus_on(&rig.phoenix);
    let stalled_at = rig.bus.now();
    let _other_talon = other.talon(1).unwrap();
    assert!(rig.motors[0].is_enabled());
    assert!(rig.motors[0].last_driven() <= Some(stalled_at + ms(100) + PROMPTLY));
    let events = talon.events();
    rig.bus.sleep(ms(500));
    assert!(events.try_iter().any(|event| matches!(event, Event::Stopped { .. })));
    assert!(rig.motors[0].last_driven() <= Some(stalled_at + ms(100) + PROMPTLY));
}

#[test]
fn stopping_one_bus_leaves_the_other_driving() {
    let rig = Rig::new();
    let other = bus_on(&rig.phoenix);
    let _other_talon = other.talon(1).unwrap();
    let _talon = driving(&rig);
    other.emergency_stop();
    for _ in 0..300 {
        rig.bus.sleep(ms(1));
        other.sleep(ms(1));
        assert!(rig.motors[0].output() > 0.49);
    }
}

#[test]
fn a_talon_that_vanishes_is_lost_and_its_cached_readings_are_stale() {
    for is_moving in [false, true] {
        let rig = Rig::new();
        let talon = if is_moving { driving(&rig) } else { rig.talon(0) };
        rig.bus.sleep(ms(300));
        rig.motors[0].set_connected(false);
        let cut_at = rig.bus.now();
        let lost = rig.time_until(|| {
            // No reading may pass for newer than the cut.
            if let crate::Reading::Fresh { age, .. } = talon.telemetry().position {
                assert!(rig.bus.now() - age <= cut_at + PROMPTLY);
            }
            talon.check_available().is_err()
        });
        assert!(lost <= ms(100), "{lost:?}");
        rig.bus.sleep(ms(50));
        let telemetry = talon.telemetry();
        assert!(telemetry.position.fresh().is_none() && telemetry.bus_volts.fresh().is_none());

        rig.bus.sleep(ms(100));
        let back_at = rig.bus.now();
        rig.motors[0].set_connected(true);
        rig.bus.sleep(ms(1500));
        talon.check_available().unwrap();
        assert!(rig.motors[0].last_driven() < Some(back_at));
    }
}

#[test]
fn a_reboot_is_noticed_and_loses_the_position() {
    let rig = Rig::new();
    let talon = driving(&rig);
    let (events, booted_at) = (talon.events(), rig.bus.now());
    rig.motors[0].reboot();
    rig.bus.sleep(ms(2000));
    let has_rebooted = |event| matches!(event, Event::Stopped { cause: Fault::Rebooted, .. });
    assert!(events.try_iter().any(has_rebooted));
    assert!(rig.motors[0].last_driven() <= Some(booted_at + ms(100)));
    assert!(talon.is_position_lost());
    talon
        .start(&FilteredMove::new(4.0, 1.0, 400, 200, 10).generate().unwrap())
        .unwrap()
        .wait()
        .unwrap();
}

#[test]
fn the_watch_stops_a_frozen_or_reversed_sensor() {
    let faults =
        [(SensorFault::Dead, Fault::SensorDead), (SensorFault::Reversed, Fault::SensorReversed)];
    for player in [Player::Executer, Player::Host] {
        for (fault, expected) in faults {
            let rig = Rig::new();
            let talon = rig.talon_with(0, TalonOptions::new().player(player));
            rig.motors[0].set_sensor_fault(fault);
            let profile = FilteredMove::new(4.0, 5.0, 400, 200, 10).generate().unwrap();
            let outcome = talon.start(&profile).unwrap().wait();
            assert!(
                matches!(outcome, Err(Error::Stopped { cause, .. }) if cause == expected),
                "{outcome:?}"
            );
            assert!(time_to_stop(&rig) <= PROMPTLY);
        }
    }
}
