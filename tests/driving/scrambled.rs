//! Talons whose frames cannot be believed: a scrambled one, and two that share a number.

use talon_srx::sim::{ControlFrames, Model, Quirks, Simulator};
use talon_srx::{
    Error, Fault, Firmware, Point, Position, Reading, Sensor, Slot, StatusFrame, TalonOptions,
    Velocity,
};

use crate::support::*;

const V20: Firmware = Firmware::new(20, 0);

fn by_output(firmware: Firmware, quirks: Quirks) -> Rig {
    let sim = Simulator::new();
    let motor = sim.add_talon(0, Model::new().firmware(firmware).quirks(quirks).scrambled(true));
    let talon = sim.bus().unwrap().talon_with(0, TalonOptions::new().percent_output_only(true));
    let talon = talon.unwrap();
    Rig { sim, motor: motor.unwrap(), events: talon.events(), talon }
}

#[test]
fn a_scrambled_talon_is_listed_and_refused_whenever_it_is_met_and_is_sent_no_setting() {
    for (firmware, phase) in [Firmware::new(4, 22), V20, Firmware::new(23, 1)]
        .into_iter()
        .flat_map(|it| (0..170).step_by(3).map(move |phase| (it, phase)))
    {
        let sim = Simulator::new();
        sim.add_talon(0, Model::new().firmware(firmware).scrambled(true)).unwrap();
        sim.sleep(ms(phase));
        let (bus, port) = (sim.bus().unwrap(), sim.raw_port());
        let error = bus.talon(0).unwrap_err();
        assert!(matches!(error, Error::Scrambled { firmware: Some(it), .. } if it == firmware));
        assert!(error.to_string().contains("scrambles") && error.to_string().contains("11.x"));
        assert_eq!(bus.scan().unwrap()[0].firmware, Some(firmware));
        let is_command = |it: &Seen| ["param_set", "control", "enable"].contains(&it.name);
        assert!(!sniffed(&port, V22).iter().any(is_command));
    }
}

#[test]
fn percent_output_works_whichever_frame_is_obeyed_and_nothing_is_read() {
    for frames in [ControlFrames::Both, ControlFrames::FirstOnly, ControlFrames::SecondOnly] {
        let mut quirks = Quirks::default();
        quirks.control_frames = frames;
        let rig = by_output(V20, quirks);
        rig.talon.drive_output(-0.5).unwrap();
        rig.sleep(10);
        assert!((0..1000).all(|_| (rig.sleep(1), rig.output()).1 == -512));
        let read = rig.talon.telemetry();
        assert_eq!(
            (read.position, read.current_amps, read.bus_volts),
            (Reading::Never, Reading::Never, Reading::Never)
        );
        rig.talon.neutral();
        rig.assert_neutral_since(rig.sim.now() + ms(2));
        assert_eq!(rig.causes(), []);
    }
}

#[test]
fn all_else_is_refused_by_name() {
    let Rig { talon, .. } = by_output(V20, Quirks::default());
    let outcomes = [
        talon.drive_position(Position::Native(5)),
        talon.drive_velocity(Velocity::Native(5)),
        talon.drive_voltage(1.0),
        talon.drive_current(1.0),
        talon.follow(1),
        talon.start(&numbered(0, 5, 10)).map(drop),
        talon.push(Point::native(0, 0, 10)),
        talon.set_gains(Slot::Zero, GAINS),
        talon.gains(Slot::Zero).map(drop),
        talon.set_sensor(Sensor::MagEncoderRelative),
        talon.zero_sensor_position(),
        talon.set_output_reversed(true),
        talon.set_status_period(StatusFrame::General, ms(20)),
        talon.calibrate(0.2, ms(200), Position::Native(100)).map(drop),
        talon.settings().map(drop),
    ];
    for (index, outcome) in outcomes.into_iter().enumerate() {
        assert!(matches!(outcome, Err(Error::Unsupported { .. })), "{index}: {outcome:?}");
    }
}

#[test]
fn the_watchdog_the_emergency_stop_and_a_cut_wire_stop_it_for_good() {
    for expected in [Fault::Watchdog, Fault::EmergencyStop, Fault::Silent] {
        let rig = by_output(V20, Quirks::default());
        rig.talon.drive_output(0.5).unwrap();
        rig.sleep(100);
        match expected {
            Fault::Watchdog => drop(rig.talon.bus().watchdog(ms(50)).unwrap()),
            Fault::EmergencyStop => rig.talon.bus().emergency_stop(),
            _ => rig.motor.set_connected(false),
        }
        let upset_at = rig.sim.now();
        rig.sleep(150);
        rig.motor.set_connected(true);
        rig.assert_neutral_since(upset_at + ms(100));
        assert_eq!((rig.causes(), rig.talon.check_available()), (vec![expected], Ok(())));
    }
}

#[test]
fn two_talons_with_one_number_are_refused_and_one_that_reports_often_is_not() {
    let options = TalonOptions::new().percent_output_only(true);
    let models = EVERY.map(|firmware| Model::new().firmware(firmware));
    for model in models.into_iter().chain([Model::new().firmware(V20).scrambled(true)]) {
        for (options, phase) in
            [options, options.without_motion()].into_iter().flat_map(|it| [(it, 0), (it, 3)])
        {
            let sim = Simulator::new();
            sim.add_talon(0, model).unwrap();
            sim.sleep(ms(phase));
            sim.add_talon(0, model).unwrap();
            let outcome = sim.bus().unwrap().talon_with(0, options);
            assert!(matches!(outcome, Err(Error::SharedNumber { device: 0, .. })), "{outcome:?}");
        }
    }
    for (firmware, options) in both_with([options, options.without_motion()]) {
        let Rig { sim, talon, .. } = Rig::new(firmware);
        talon.set_status_period(StatusFrame::General, ms(5)).unwrap();
        drop(talon);
        assert!(sim.bus().unwrap().talon_with(0, options).is_ok());
    }
}
