//! Firmware 4.x and 20.x to 22.x: what it must show before it is driven, and once it is.

use crate::support::*;
use approx::assert_abs_diff_eq;
use talon_srx::sim::{ControlFrames, Layouts, Model, Quirks, Simulator};
use talon_srx::{
    Caution, Check, Error, Fault, Firmware, Gains, Point, Position, Slot, Talon, TalonOptions,
};

fn with_layouts(layouts: Layouts) -> Model {
    let mut quirks = Quirks::default();
    quirks.layouts = layouts;
    Model::new().firmware(V22).quirks(quirks)
}

#[test]
fn opening_costs_no_motion_and_finds_the_control_frame_that_is_obeyed() {
    for (frames, id) in [
        (ControlFrames::Both, 0x0204_0080),
        (ControlFrames::FirstOnly, 0x0204_0080),
        (ControlFrames::SecondOnly, 0x0204_0200),
    ] {
        let Rig { sim, motor, talon, .. } =
            Rig::with_quirks(V22, |quirks| quirks.control_frames = frames);
        talon.set_sensor_position(Position::Rotations(100.0)).unwrap();
        drop(talon);
        let rig = Rig::open(&sim, 0, motor);
        assert_eq!((rig.motor.last_driven(), rig.position()), (None, 409_600));

        let port = sim.raw_port();
        rig.talon.drive_output(0.5).unwrap();
        rig.sleep(100);
        let ids = std::iter::from_fn(|| port.receive()).map(|(_, frame)| frame.id());
        assert!(ids.filter(|id| (0x0204_0000..0x0204_1400).contains(id)).all(|other| other == id));
        assert_eq!(rig.output(), 512);
    }
}

#[test]
fn other_layouts_fail_their_check_by_name_and_nothing_is_driven() {
    for (layouts, check) in [
        (Layouts::OtherParameters, Check::ReadBack),
        (Layouts::OtherStatus, Check::Status),
        (Layouts::OtherControl, Check::Control),
    ] {
        let sim = Simulator::new();
        let motor = sim.add_talon(0, with_layouts(layouts)).unwrap();
        let talon = sim.bus().unwrap().talon(0).unwrap();
        let refusals = [
            talon.check_available(),
            talon.drive_output(0.5),
            talon.push(Point::native(0, 0, 10)),
            talon.start(&numbered(0, 5, 10)).map(drop),
        ];
        assert_eq!(refusals.map(cause), [Fault::Unproven(check); 4]);
        sim.sleep(ms(500));
        assert!(motor.last_driven().is_none() && !motor.is_enabled());
    }
}

#[test]
fn a_talon_that_drives_the_wrong_way_is_stopped_for_good() {
    for i in [0.0, 0.001] {
        let rig = Rig::of(with_layouts(Layouts::OppositeOutput));
        rig.talon.set_gains(Slot::Zero, Gains { i, ..GAINS }).unwrap();
        assert_eq!(
            cause(rig.talon.start(&manual_profile()).unwrap().wait()),
            Fault::Unproven(Check::Output)
        );
        rig.assert_neutral_since(rig.sim.now() + ms(1));
        assert!(rig.motor.rotations().abs() < 0.5);
        assert_eq!(cause(rig.talon.drive_output(0.1)), Fault::Unproven(Check::Output));
    }
}

#[test]
fn the_frc_lock_is_named_with_its_cure_and_factory_defaults_clear_it() {
    for seed in 0..12 {
        let rig = Rig::of(Model::new().firmware(V22).quirks(Quirks::drawn(seed)).frc_locked(true));
        let error = rig.talon.start(&manual_profile()).and_then(|run| run.wait()).unwrap_err();
        let text = error.to_string();
        assert!(text.contains("FRC-locked") && text.contains("factory defaults"), "{text}");
        assert_eq!(rig.motor.last_driven(), None);

        rig.talon.restore_factory_defaults().unwrap();
        assert_eq!((rig.talon.gains(Slot::Zero), rig.talon.sensor()), (Ok(Gains::default()), None));
        tune(&rig.talon);
        rig.talon.start(&manual_profile()).unwrap().wait().unwrap();
    }
}

#[test]
fn a_locked_talon_that_passes_the_checks_at_rest_is_caught_in_any_mode() {
    let mut quirks = Quirks::default();
    quirks.shows_error_while_disabled = true;
    let commands: [fn(&Talon); 2] = [
        |talon| talon.drive_output(0.5).unwrap(),
        |talon| talon.drive_position(Position::Rotations(1.0)).unwrap(),
    ];
    for command in commands {
        let rig = Rig::of(Model::new().firmware(V22).quirks(quirks).frc_locked(true));
        command(&rig.talon);
        rig.sleep(250);
        assert_eq!(rig.causes(), [Fault::NoOutput]);
    }
}

#[test]
fn an_output_that_the_deadband_or_a_limit_explains_is_no_fault() {
    let rig = Rig::new(V22);
    rig.motor.place_limit_switch(talon_srx::Direction::Reverse, Some(1.0)).unwrap();
    for output in [0.03, -0.5] {
        rig.talon.drive_output(output).unwrap();
        rig.sleep(1000);
    }
    assert_eq!((rig.causes(), rig.motor.last_driven()), (vec![], None));
}

#[test]
fn an_ignored_feed_forward_is_told_and_an_honoured_one_is_not() {
    for (is_ignored, phase) in
        [true, false].into_iter().flat_map(|case| (0..10).map(move |phase| (case, phase)))
    {
        let rig = Rig::with_quirks(V22, |quirks| quirks.ignores_feed_forward = is_ignored);
        rig.sleep(phase);
        rig.talon.start(&manual_profile()).unwrap().wait().unwrap();
        assert_eq!(
            rig.cautions(),
            Vec::from_iter(is_ignored.then_some(Caution::FeedForwardIgnored))
        );
    }
}

#[test]
fn an_unknown_version_is_driven_only_when_told_to_treat_it_as_22() {
    let sim = Simulator::new();
    let motor = sim.add_talon(0, Model::new().firmware(Firmware::new(23, 1))).unwrap();
    sim.add_talon(1, Model::new().firmware(Firmware::new(1, 4))).unwrap();
    let (bus, options) = (sim.bus().unwrap(), TalonOptions::new().unknown_firmware_as_22());
    assert!(bus.talon(0).unwrap_err().to_string().contains("23.1"));
    assert!(matches!(bus.talon_with(1, options), Err(Error::UnsupportedFirmware { .. })));
    let talon = bus.talon_with(0, options).unwrap();
    tune(&talon);
    talon.start(&manual_profile()).unwrap().wait().unwrap();
    assert_abs_diff_eq!(motor.rotations(), 5.0, epsilon = 0.01);
}

#[test]
fn no_enable_frame_goes_out_for_a_check_while_the_emergency_stop_is_latched() {
    let sim = Simulator::new();
    sim.add_talon(0, Model::new().firmware(V22)).unwrap();
    let (bus, port) = (sim.bus().unwrap(), sim.raw_port());
    bus.emergency_stop();
    let talon = bus.talon(0).unwrap();
    sim.sleep(ms(1000));
    assert!(
        sniffed(&port, V22).iter().all(|seen| seen.name != "enable" || seen.get("enable") == 0)
    );
    bus.reset_emergency_stop();
    sim.sleep(ms(200));
    talon.drive_output(0.5).unwrap();
}
