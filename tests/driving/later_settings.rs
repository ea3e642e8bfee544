//! What firmware has had since 2018, and what another program may have left of it.

use crate::support::*;
use approx::assert_abs_diff_eq;
use talon_srx::sim::{Model, Simulator};
use talon_srx::{
    Caution, CurrentLimit, Direction, Error, Fault, Firmware, Gains, LimitSwitch, Point, Position,
    Profile, Result, RunOptions, Slot, Talon, TalonOptions, Velocity,
};

fn on_later(test: impl Fn(&Rig)) {
    [V11, V22].into_iter().for_each(|firmware| test(&Rig::new(firmware)));
}

/// A Talon that another program has set up and left.
fn left_by(firmware: Firmware, program: fn(&Talon) -> Result<()>) -> Rig {
    let sim = Simulator::new();
    let motor = sim.add_talon(3, Model::new().firmware(firmware)).unwrap();
    program(&sim.bus().unwrap().talon(3).unwrap()).unwrap();
    Rig::open(&sim, 3, motor)
}

#[test]
fn each_setting_reads_back_and_firmware_10_x_says_that_it_lacks_it() {
    on_later(|Rig { talon, .. }| {
        talon.set_deadband(11.0 / 1023.0).unwrap();
        talon.set_velocity_filter(ms(25), 4).unwrap();
        talon.set_sensor_coefficient(0.25).unwrap();
        talon.set_integral_limit(Slot::One, 5000).unwrap();
        talon.set_slot_peak_output(Slot::One, 1.0 / 3.0).unwrap();
        assert_eq!(
            (talon.deadband(), talon.velocity_filter(), talon.sensor_coefficient()),
            (Ok(11.0 / 1023.0), Ok((ms(25), 4)), Ok(0.25))
        );
        assert_eq!(
            (talon.integral_limit(Slot::One), talon.slot_peak_output(Slot::One)),
            (Ok(5000), Ok(1.0 / 3.0))
        );
        assert!(
            talon.set_velocity_filter(ms(3), 4).is_err()
                && talon.set_velocity_filter(ms(5), 65).is_err()
        );
        assert!(talon.set_deadband(0.3).is_err() && talon.set_sensor_coefficient(0.0).is_err());
    });
    let talon = Rig::new(V10).talon;
    let refusals = [
        talon.set_deadband(0.01),
        talon.set_velocity_filter(ms(25), 4),
        talon.set_feed_forward(0.1),
        talon.set_current_limit(Some(CurrentLimit::continuous(10))),
        talon.set_voltage_compensation(Some(10.0)),
        talon.set_motion_magic(Velocity::Rpm(100.0), ms(500)),
        talon.drive_motion_magic(Position::Native(0)),
        talon.set_gains(Slot::Two, GAINS),
        talon.select_slot(Slot::Three),
        talon.restore_factory_defaults(),
    ];
    assert!(
        refusals.iter().all(|refusal| matches!(refusal, Err(Error::Unsupported { .. }))),
        "{refusals:?}"
    );
    assert!(matches!(
        talon.push(Point::native(0, 0, 10).with_slot(Slot::Two)),
        Err(Error::BadPoint { .. })
    ));
}

#[test]
fn the_executer_of_11_x_has_four_slots() {
    let rig = Rig::new(V11);
    rig.motor.set_jammed(true);
    rig.talon.set_gains(Slot::Three, Gains { p: 3.0, ..Gains::default() }).unwrap();
    let profile = Profile::new([Point::native(100, 0, 10).with_slot(Slot::Three)]).unwrap();
    rig.talon.start(&profile).unwrap().wait().unwrap();
    assert_eq!((rig.output(), rig.executer().active.unwrap().slot), (300, Some(Slot::Three)));
}

#[test]
fn a_shorter_velocity_filter_follows_sooner() {
    on_later(|rig| {
        rig.talon.set_velocity_filter(ms(10), 1).unwrap();
        rig.talon.drive_output(1.0).unwrap();
        rig.sleep(1000);
        rig.motor.set_jammed(true);
        rig.sleep(35);
        assert_eq!(rig.talon.telemetry().velocity.fresh().unwrap().native(), 0);
    });
}

#[test]
fn the_factorys_deadband_is_narrowed_for_a_closed_loop_and_put_back() {
    for firmware in [V11, V22] {
        let rig = Rig::new(firmware);
        let options = RunOptions::new().tolerance(Position::Native(10));
        rig.talon.start_with(&manual_profile(), options).unwrap().wait().unwrap();
        rig.talon.start(&numbered(5 * 4096, 100, 10)).unwrap().wait().unwrap();
        assert_eq!(rig.talon.deadband(), Ok(41.0 / 1023.0));
        rig.sleep(20);
        rig.talon.drive_output(0.03).unwrap();
        rig.assert_neutral_since(rig.sim.now() + ms(5));

        rig.talon.start(&manual_profile()).unwrap().wait().unwrap();
        let sim = rig.sim.clone();
        drop(rig);
        let talon = sim.bus().unwrap().talon_with(0, TalonOptions::new().without_motion()).unwrap();
        assert_eq!(talon.deadband(), Ok(41.0 / 1023.0));
    }
}

#[test]
fn a_deadband_that_was_chosen_stays_and_a_small_output_is_no_fault() {
    on_later(|rig| {
        rig.talon.set_deadband(0.1).unwrap();
        rig.talon.start(&numbered(0, 100, 10)).unwrap().wait().unwrap();
        assert_eq!((rig.motor.last_driven(), rig.cautions()), (None, vec![]));
    });
}

#[test]
fn a_normally_closed_switch_stops_a_run_only_while_it_is_open() {
    for (firmware, is_closed) in
        EVERY.into_iter().flat_map(|firmware| [true, false].map(|case| (firmware, case)))
    {
        let rig = left_by(firmware, |talon| {
            talon.set_limit_switch(Direction::Forward, LimitSwitch::NormallyClosed)
        });
        rig.motor.place_limit_switch(Direction::Forward, is_closed.then_some(-1e6)).unwrap();
        rig.sleep(20);
        let fault = rig
            .talon
            .start(&manual_profile())
            .unwrap()
            .wait()
            .err()
            .and_then(|error| error.fault());
        assert_eq!(fault, (!is_closed).then_some(Fault::LimitSwitch(Direction::Forward)));
        assert_eq!(
            rig.cautions(),
            Vec::from_iter((!is_closed).then_some(Caution::SwitchTripped(Direction::Forward)))
        );
    }
}

#[test]
fn what_another_program_left_is_told_before_the_run() {
    type Case = (fn(&Talon) -> Result<()>, Caution);
    let cases: [Case; 6] = [
        (|talon| talon.set_closed_loop_ramp(ms(500)).map(drop), Caution::Ramp),
        (
            |talon| talon.set_peak_output(Direction::Reverse, 0.5),
            Caution::PeakOutput(Direction::Reverse),
        ),
        (
            |talon| talon.set_nominal_output(Direction::Forward, 0.1),
            Caution::NominalOutput(Direction::Forward),
        ),
        (|talon| talon.set_allowable_error(Slot::Zero, 99), Caution::SlotLimit(Slot::Zero)),
        (|talon| talon.set_slot_peak_output(Slot::Zero, 0.5), Caution::SlotLimit(Slot::Zero)),
        (|talon| talon.set_deadband(0.2), Caution::Deadband),
    ];
    for firmware in EVERY {
        for (program, expected) in &cases[..if firmware == V10 { 4 } else { 6 }] {
            let rig = left_by(firmware, *program);
            assert_eq!(
                rig.talon.cautions(&manual_profile(), RunOptions::new()),
                Ok(vec![*expected])
            );
            let _run = rig.talon.start(&manual_profile()).unwrap();
            assert_eq!((rig.cautions(), rig.motor.last_driven()), (vec![*expected], None));

            let rig = Rig::new(firmware);
            program(&rig.talon).unwrap();
            assert_eq!(rig.talon.cautions(&manual_profile(), RunOptions::new()), Ok(vec![]));
        }
    }
}

#[test]
fn a_sensor_coefficient_refuses_a_run_in_rotations_until_it_is_reset() {
    for firmware in [V11, V22] {
        let rig = left_by(firmware, |talon| talon.set_sensor_coefficient(0.5));
        let refusal = rig.talon.start(&manual_profile());
        assert!(matches!(
            refusal,
            Err(Error::Cautioned { caution: Caution::SensorCoefficient, .. })
        ));
        rig.talon.set_sensor_coefficient(1.0).unwrap();
        rig.talon.start(&manual_profile()).unwrap().wait().unwrap();
        assert_abs_diff_eq!(rig.motor.rotations(), 5.0, epsilon = 0.01);
    }
}

#[test]
fn a_feed_forward_is_added_to_every_demand_and_never_to_neutral() {
    on_later(|rig| {
        rig.motor.set_jammed(true);
        rig.talon.set_feed_forward(100.0 / 1023.0).unwrap();
        rig.sleep(50);
        assert_eq!(rig.motor.last_driven(), None);
        rig.talon.drive_output(200.0 / 1023.0).unwrap();
        rig.sleep(50);
        assert_eq!(rig.output(), 300);
        rig.talon
            .start(&Profile::new([Point::native(60, 0, 10)]).unwrap())
            .unwrap()
            .wait()
            .unwrap();
        assert_eq!(rig.output(), 130);
        rig.talon.neutral();
        rig.assert_neutral_since(rig.sim.now() + ms(1));
    });
}

#[test]
fn a_current_limit_holds_once_the_peak_has_lasted() {
    on_later(|rig| {
        let (limit, amps) = (CurrentLimit::continuous(10).with_peak(30, 200), || {
            rig.talon.telemetry().current_amps.fresh().unwrap()
        });
        rig.motor.set_jammed(true);
        rig.talon.set_current_limit(Some(limit)).unwrap();
        rig.talon.drive_output(0.7).unwrap();
        for expected in [49.0, 10.0] {
            rig.sleep(170);
            assert_abs_diff_eq!(amps(), expected, epsilon = 0.5);
        }
        assert_eq!(rig.talon.current_limit(), Some(limit));
        rig.talon.set_current_limit(None).unwrap();
        rig.sleep(50);
        assert_abs_diff_eq!(amps(), 49.0, epsilon = 0.5);
    });
}

#[test]
fn voltage_compensation_makes_full_output_stand_for_a_voltage() {
    on_later(|rig| {
        rig.talon.set_voltage_compensation(Some(8.0)).unwrap();
        for command in
            [|talon: &Talon| talon.drive_output(0.5), |talon: &Talon| talon.drive_voltage(4.0)]
        {
            command(&rig.talon).unwrap();
            for volts in [12.0, 9.0] {
                rig.motor.set_battery_volts(volts).unwrap();
                rig.sleep(50);
                assert_abs_diff_eq!(rig.motor.output() * volts, 4.0, epsilon = 0.02);
            }
        }
        assert!(
            rig.talon.drive_voltage(9.0).is_err()
                && rig.talon.set_voltage_compensation(None).is_err()
        );
    });
}

#[test]
fn motion_magic_goes_to_its_goal_at_its_speed() {
    on_later(|rig| {
        assert!(matches!(
            rig.talon.drive_motion_magic(Position::Rotations(5.0)),
            Err(Error::Refused { .. })
        ));
        rig.talon.set_motion_magic(Velocity::Rpm(240.0), ms(400)).unwrap();
        rig.talon.drive_motion_magic(Position::Rotations(5.0)).unwrap();
        rig.sleep(800);
        assert_abs_diff_eq!(rig.motor.rpm(), 240.0, epsilon = 3.0);
        rig.sleep(1000);
        assert_abs_diff_eq!(rig.motor.rotations(), 5.0, epsilon = 0.01);
    });
}

#[test]
fn faults_are_reported_and_stop_no_run_by_themselves() {
    on_later(|rig| {
        let run = in_mid_run(rig);
        rig.motor.set_battery_volts(6.0).unwrap();
        run.wait().unwrap();
        assert_eq!(rig.talon.telemetry().faults.fresh().unwrap().to_string(), "under_voltage");
    });
}

#[test]
fn a_peak_current_of_0_leaves_the_continuous_limit_and_a_low_limit_gets_a_caution() {
    let rig = Rig::new(V11);
    let set = |limit| rig.talon.set_current_limit(Some(limit));
    rig.motor.set_jammed(true);
    set(CurrentLimit::continuous(10).with_peak(0, 0)).unwrap();
    rig.talon.drive_output(0.7).unwrap();
    rig.sleep(200);
    assert_abs_diff_eq!(rig.talon.telemetry().current_amps.fresh().unwrap(), 10.0, epsilon = 0.5);

    set(CurrentLimit::continuous(5).with_peak(30, 60_000)).unwrap();
    assert!(set(CurrentLimit::continuous(5).with_peak(30, 60_001)).is_err());
    assert!(set(CurrentLimit::continuous(5).with_peak(4, 100)).is_err());
    assert_eq!(rig.cautions(), []);
    set(CurrentLimit::continuous(4)).unwrap();
    assert_eq!(rig.cautions(), [Caution::LowCurrentLimit]);
}

#[test]
fn a_limit_switch_is_not_rewired_while_the_motor_holds_or_moves() {
    for firmware in BOTH {
        let rig = Rig::new(firmware);
        let wire = |switch| rig.talon.set_limit_switch(Direction::Reverse, switch);
        let assert_refused = || {
            let refusal = wire(LimitSwitch::Disabled).unwrap_err();
            assert!(refusal.to_string().contains("disables the motor for a moment"), "{refusal}");
            // What it has already is no change.
            wire(LimitSwitch::NormallyOpen).unwrap();
        };
        let run = rig.talon.start(&manual_profile()).unwrap();
        assert_refused();
        run.wait().unwrap();
        assert_refused();
        rig.talon.drive_output(0.2).unwrap();
        assert_refused();
        rig.talon.neutral();
        wire(LimitSwitch::Disabled).unwrap();
        assert_eq!(rig.talon.limit_switch(Direction::Reverse), Ok(LimitSwitch::Disabled));
    }
}

#[test]
fn a_factory_deadband_of_40_counts_as_the_factorys() {
    let with_40 = || Rig::with_quirks(Firmware::new(11, 10), |it| it.factory_deadband_is_40 = true);
    let (usual, rig) = (Rig::new(Firmware::new(11, 10)), with_40());
    assert_eq!(rig.talon.differences(&usual.talon.settings().unwrap()), Ok(Vec::new()));
    assert_eq!(usual.talon.differences(&rig.talon.settings().unwrap()), Ok(Vec::new()));
    rig.talon.restore_factory_defaults().unwrap();
}

#[test]
fn a_factory_deadband_of_40_is_narrowed_for_a_closed_loop() {
    let rig = Rig::with_quirks(V11, |it| it.factory_deadband_is_40 = true);
    rig.talon.set_gains(Slot::Zero, Gains { p: 0.5, ..Gains::default() }).unwrap();
    rig.talon.drive_position(Position::Native(60)).unwrap();
    rig.sleep(1000);
    assert!(rig.position() > 50 && rig.cautions().is_empty(), "{}", rig.position());
}

#[test]
fn a_potentiometer_that_counts_wraps_gets_a_caution_and_an_encoder_does_not() {
    use talon_srx::Sensor::{AnalogEncoder, AnalogPotentiometer};

    let (pot, encoder) = (AnalogPotentiometer { turns: 1.0 }, AnalogEncoder { turns: 1.0 });
    for (firmware, sensor, ignores_wraps, expected) in [
        (V11, pot, false, Some(Caution::PotentiometerCountsWraps)),
        (V11, pot, true, None),
        (V11, encoder, false, None),
        (V11, encoder, true, Some(Caution::WrapsUncounted)),
        // It has no such setting.
        (V10, pot, false, None),
    ] {
        let sim = Simulator::new();
        let motor = sim.add_talon(0, Model::new().firmware(firmware).sensor(sensor)).unwrap();
        if ignores_wraps {
            assert!(sim.raw_port().send("02041880#14C0000000010000".parse().unwrap()));
            sim.sleep(ms(10));
        }
        let rig = Rig::open(&sim, 0, motor);
        rig.talon.set_sensor(sensor).unwrap();
        let cautions = rig.talon.cautions(&numbered(0, 10, 10), RunOptions::new());
        assert_eq!(cautions, Ok(Vec::from_iter(expected)), "{firmware} {sensor:?}");
    }
}
