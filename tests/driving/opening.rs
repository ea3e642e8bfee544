//! Finding a Talon and its firmware, and what differs on firmware 11.x.

use crate::support::*;
use talon_srx::sim::{Interface, Model, Simulator};
use talon_srx::{
    Bus, Direction, Error, Fault, Firmware, Framing, LimitSwitch, Point, Profile, Reading, Sensor,
    SetValue, Slot, Talon, TalonOptions,
};

fn bus_with(firmware: Firmware) -> (Simulator, Bus) {
    let sim = Simulator::new();
    sim.add_talon(0, Model::new().firmware(firmware)).unwrap();
    let bus = sim.bus().unwrap();
    (sim, bus)
}

/// The identifiers of what a host sent, without their device numbers.
fn host_ids(port: &talon_srx::sim::RawPort) -> Vec<u32> {
    let ids = std::iter::from_fn(|| port.receive()).map(|(_, frame)| frame.id() & !0x3F);
    let from_a_talon = [0x0204_1840, 0x0204_F800];
    ids.filter(|id| !(0x0204_1400..0x0204_1800).contains(id) && !from_a_talon.contains(id))
        .collect()
}

const REQUEST: u32 = 0x0204_1800;

#[test]
fn handles_can_be_shared_between_threads() {
    fn is_shareable<T: Send + Sync + 'static>() {}
    is_shareable::<(
        Talon,
        Bus,
        talon_srx::Run,
        talon_srx::GroupRun,
        talon_srx::Watchdog,
        Simulator,
        Error,
    )>();
    let rig = Rig::new(V10);
    assert_eq!(std::thread::spawn(move || rig.talon.device()).join().unwrap(), 0);
}

#[test]
fn each_way_to_fail_has_its_own_error() {
    let (sim, bus) = bus_with(V10);
    assert!(matches!(bus.talon(63), Err(Error::DeviceNumber { device: 63, .. })));
    assert!(matches!(bus.talon(5), Err(Error::NoAnswer { device: 5, .. })));
    let talon = bus.talon(0).unwrap();
    assert!(matches!(bus.talon(0), Err(Error::AlreadyOpen { .. })));
    assert_eq!(talon.gains(Slot::Zero).map(|gains| gains.p), Ok(0.0));
    drop(talon);
    assert!(matches!(
        bus.talon_with(0, TalonOptions::new().framing(Framing::Y2018)),
        Err(Error::WrongFraming { .. })
    ));
    assert!(matches!(
        bus.talon_with(0, TalonOptions::new().fault_timeout(ms(1))),
        Err(Error::OutOfRange { .. })
    ));
    assert_eq!(
        bus.talon_with(0, TalonOptions::new().framing(Framing::Y2016)).unwrap().firmware(),
        V10
    );
    sim.set_interface(Interface::Down).unwrap();
    assert!(matches!(bus.talon(0), Err(Error::InterfaceDown { .. })));
}

#[cfg(all(target_os = "linux", feature = "socketcan"))]
#[test]
fn a_missing_interface_is_named() {
    let error = Talon::open("nosuchcan7", 0).unwrap_err();
    assert!(
        matches!(error, Error::NoSuchInterface { .. }) && error.to_string().contains("nosuchcan7"),
        "{error}"
    );
    assert!(Talon::open("a name far too long\0 for an interface", 0).is_err());
}

#[test]
fn unsupported_firmware_is_refused_by_version_and_sent_only_requests() {
    for (major, minor) in [(1, 4), (2, 22), (3, 9), (5, 0), (11, 0), (11, 1), (19, 1), (23, 0)] {
        let (sim, bus) = bus_with(Firmware::new(major, minor));
        let port = sim.raw_port();
        let error = bus.talon(0).unwrap_err();
        assert!(matches!(error, Error::UnsupportedFirmware { .. }), "{error}");
        assert!(
            error.to_string().contains(&format!("{major}.{minor}"))
                && error.to_string().contains("flash")
        );
        assert!(host_ids(&port).iter().all(|id| *id == REQUEST));
    }
}

#[test]
fn later_firmware_whose_version_was_silenced_is_not_guessed_at() {
    let (sim, bus) = bus_with(V11);
    sim.set_filter(|frame| frame.id() != 0x0204_1780);
    let port = sim.raw_port();
    let watching = bus.talon_with(0, TalonOptions::new().without_motion());
    assert!(matches!(watching, Err(Error::UnknownFirmware { .. })));
    assert!(host_ids(&port).iter().all(|id| *id == REQUEST));

    // A neutral control frame would bring a silenced version back.
    assert!(matches!(bus.talon(0), Err(Error::UnknownFirmware { .. })));
    let from_host = sniffed(&port, V22).into_iter().filter(|seen| !seen.name.starts_with("status"));
    let modes = Vec::from_iter(from_host.map(|seen| seen.get("mode")));
    assert!(!modes.is_empty() && modes.iter().all(|mode| *mode == 15));
}

#[test]
fn a_talon_that_is_still_booting_opens_and_runs() {
    for firmware in BOTH {
        let sim = Simulator::new();
        let motor = sim.add_talon(0, Model::new().firmware(firmware)).unwrap();
        motor.reboot();
        let talon = sim.bus().unwrap().talon(0).unwrap();
        talon.drive_output(0.5).unwrap();
        sim.sleep(ms(500));
        assert!(motor.output() > 0.0 && !talon.is_position_lost());
    }
}

#[test]
fn without_motion_frc_firmware_gives_status_and_parameters() {
    for firmware in [Firmware::new(2, 22), Firmware::new(3, 9), V10] {
        let (sim, bus) = bus_with(firmware);
        let port = sim.raw_port();
        let talon = bus.talon_with(0, TalonOptions::new().without_motion()).unwrap();
        talon.set_i_zone(Slot::Zero, 9).unwrap();
        sim.sleep(ms(300));
        assert_eq!(
            (talon.i_zone(Slot::Zero), talon.telemetry().bus_volts.fresh()),
            (Ok(9), Some(12.0))
        );
        for refusal in [
            talon.drive_output(0.1),
            talon.push(Point::native(0, 0, 10)),
            talon.set_sensor(Sensor::PulseWidth),
        ] {
            assert!(matches!(refusal, Err(Error::Refused { .. })));
        }
        talon.neutral();
        bus.emergency_stop();
        drop(talon);
        assert!(host_ids(&port).iter().all(|id| [REQUEST, 0x0204_1880].contains(id)));
    }
}

#[test]
fn a_scan_lists_every_talon_and_commands_none() {
    let (sim, bus) = bus_with(V10);
    let others = [(7, V11), (62, Firmware::new(22, 0))];
    others.iter().for_each(|(device, firmware)| {
        drop(sim.add_talon(*device, Model::new().firmware(*firmware)))
    });
    let port = sim.raw_port();
    let found = Vec::from_iter(
        bus.scan().unwrap().iter().map(|found| (found.device, found.firmware.unwrap())),
    );
    assert_eq!(found, [(0, V10), others[0], others[1]]);
    assert!(host_ids(&port).iter().all(|id| *id == REQUEST));
}

#[test]
fn the_framing_is_detected_again_after_a_reboot() {
    for (before, after) in [(V10, V11), (V11, V10)] {
        let rig = Rig::new(before);
        rig.talon.set_open_loop_ramp(ms(1023)).unwrap();
        rig.motor.flash(after);
        rig.sleep(1500);
        assert_eq!((rig.talon.firmware(), rig.talon.open_loop_ramp()), (after, Ok(ms(1023))));
        rig.talon.start(&manual_profile()).unwrap().wait().unwrap();
    }
}

#[test]
fn firmware_that_cannot_take_the_configuration_is_not_driven() {
    for after in [V11, Firmware::new(22, 0)] {
        let rig = Rig::new(V10);
        rig.talon.set_limit_switch(Direction::Forward, LimitSwitch::NormallyClosed).unwrap();
        rig.motor.flash(after);
        rig.sleep(700);
        let port = rig.sim.raw_port();
        rig.sleep(1000);
        assert_eq!(cause(rig.talon.drive_output(0.1)), Fault::FirmwareChanged(after));
        assert!(host_ids(&port).iter().all(|id| *id == REQUEST));
    }
}

fn with_durations(durations_ms: &[u32]) -> Vec<Point> {
    durations_ms.iter().map(|duration_ms| Point::native(0, 0, *duration_ms)).collect()
}

fn played_durations(rig: &Rig) -> Vec<u32> {
    rig.motor.take_played().iter().map(|played| played.point.duration_ms()).collect()
}

#[test]
fn a_run_on_11_x_chooses_a_base_period_that_makes_every_duration_exact() {
    let rig = Rig::new(V11);
    for durations_ms in [&[13, 3, 103, 8, 53][..], &[255, 155], &[1], &[10, 100, 5]] {
        rig.talon
            .start(&Profile::new(with_durations(durations_ms)).unwrap())
            .unwrap()
            .wait()
            .unwrap();
        assert_eq!(played_durations(&rig), durations_ms);
    }
}

#[test]
fn a_duration_that_11_x_cannot_express_is_refused_with_those_that_would_do() {
    let rig = Rig::new(V11);
    let error = rig.talon.start(&Profile::new(with_durations(&[10, 20, 11])).unwrap()).unwrap_err();
    let Error::BadPoint { index: 2, problem, .. } = error else { panic!("{error}") };
    let Error::InexpressibleDuration { duration_ms: 11, possible_ms, .. } = *problem else {
        panic!("{problem}")
    };
    assert_eq!(possible_ms, [10, 15, 20, 30, 40, 50, 60, 110]);
    assert_eq!(rig.talon.status().executer, Reading::Never);
}

#[test]
fn pushed_points_use_the_stated_base_period_or_else_the_first_duration() {
    for firmware in BOTH {
        let rig = Rig::new(firmware);
        rig.talon.push_all(&with_durations(&[20, 25])).unwrap();
        assert_eq!(rig.talon.base_period_ms(), Some(20));
        assert_eq!(rig.talon.push_all(&with_durations(&[10])).is_err(), firmware == V11);
        assert!(matches!(rig.talon.set_base_period_ms(Some(10)), Err(Error::Refused { .. })));
        rig.talon.clear_points().unwrap();
        rig.talon.set_base_period_ms(Some(10)).unwrap();
        rig.talon.push_all(&with_durations(&[20, 10, 110])).unwrap();
        rig.talon.set_profile_value(SetValue::Enable).unwrap();
        rig.sleep(300);
        assert_eq!(played_durations(&rig), [20, 10, 110]);
    }
}

#[test]
fn what_11_x_lacks_is_unsupported_or_absent() {
    let rig = Rig::new(V11);
    let Err(Error::BadPoint { problem, .. }) =
        rig.talon.push(Point::native(0, 0, 10).with_velocity_only(true))
    else {
        panic!()
    };
    let refusals = [
        Err(*problem),
        rig.talon.drive_voltage(13.0),
        rig.talon.set_sensor(Sensor::RisingEdge { counts_per_rev: 1 }),
        rig.talon.restore_factory_defaults(),
        rig.talon.set_voltage_ramp(10.0).map(drop),
        rig.talon.set_slot_ramp(Slot::One, ms(100)).map(drop),
    ];
    assert!(
        refusals.iter().all(|refusal| matches!(refusal, Err(Error::Unsupported { .. }))),
        "{refusals:?}"
    );
    rig.sleep(300);
    let telemetry = rig.talon.telemetry();
    assert_eq!(
        (telemetry.faults.fresh(), telemetry.sticky_faults.fresh()),
        (Some(Default::default()), Some(Default::default()))
    );
    assert_eq!(telemetry.encoder.fresh().map(|encoder| encoder.position), Some(0));
    assert_eq!((telemetry.analog, telemetry.pulse_width), (Reading::Never, Reading::Never));
}

#[test]
fn the_bus_wide_enable_is_one_per_bus_and_only_while_some_talon_drives() {
    let sim = Simulator::new();
    let [first, second, third] =
        [1, 2, 3].map(|device| Rig::on(&sim, device, Model::new().firmware(V11)));
    let port = sim.raw_port();
    let enables_in_a_second = || {
        sim.sleep(ms(100));
        sniffed(&port, V11);
        sim.sleep(ms(1000));
        sniffed(&port, V11).iter().filter(|seen| seen.name == "enable").count()
    };
    assert_eq!(enables_in_a_second(), 0);
    [&first, &second, &third].iter().for_each(|rig| rig.talon.drive_output(0.5).unwrap());
    assert!((40..=56).contains(&enables_in_a_second()));

    drop((first, second));
    assert!((0..300).all(|_| (third.sleep(1), third.output()).1 == 512));
    sniffed(&port, V11);
    sim.bus().unwrap().emergency_stop();
    sim.sleep(ms(500));
    let enables: Vec<_> = sniffed(&port, V11)
        .iter()
        .filter(|seen| seen.name == "enable")
        .map(|seen| seen.get("enable"))
        .collect();
    assert_eq!(enables, [0, 0, 0]);
}

#[test]
fn a_lost_11_x_talon_is_kept_neutral_while_another_is_enabled() {
    let sim = Simulator::new();
    let rigs = [1, 2].map(|device| Rig::on(&sim, device, Model::new().firmware(V11)));
    rigs.iter().for_each(|rig| rig.talon.drive_output(0.5).unwrap());
    sim.sleep(ms(100));
    rigs[0].motor.set_connected(false);
    sim.sleep(ms(200));
    let port = sim.raw_port();
    sim.sleep(ms(200));
    let modes: Vec<_> = sniffed(&port, V11)
        .iter()
        .filter(|seen| (seen.name, seen.device) == ("control", Some(1)))
        .map(|seen| seen.get("mode"))
        .collect();
    assert!(
        modes.len() >= 10 && modes.iter().all(|mode| *mode == 15) && rigs[1].output() == 512,
        "{modes:?}"
    );
}
