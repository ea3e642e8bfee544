//! Control modes, settings, telemetry and calibration, on both framings.

use crate::support::*;
use approx::assert_abs_diff_eq;
use talon_srx::sim::{LinkFaults, Model, SensorFault};
use talon_srx::{
    Direction, Error, Fault, Gains, LimitOverride, LimitSwitch, NeutralMode, Position, Result,
    Sensor, SensorCheck, Slot, StatusFrame, Velocity,
};

fn on_both(test: impl Fn(&Rig)) {
    BOTH.into_iter().for_each(|firmware| test(&Rig::new(firmware)));
}

#[test]
fn voltage_mode_makes_up_for_the_battery() {
    on_both(|rig| {
        rig.talon.drive_voltage(-6.0).unwrap();
        for volts in [12.0, 8.0] {
            rig.motor.set_battery_volts(volts).unwrap();
            rig.sleep(500);
            assert_abs_diff_eq!(rig.motor.output() * volts, -6.0, epsilon = 0.02);
        }
    });
}

#[test]
fn position_and_velocity_modes_use_the_selected_slot() {
    on_both(|rig| {
        rig.talon.set_gains(Slot::One, Gains { p: 0.5, ..Gains::default() }).unwrap();
        rig.talon.select_slot(Slot::One).unwrap();
        rig.talon.drive_position(Position::Rotations(-2.5)).unwrap();
        rig.sleep(1000);
        assert_abs_diff_eq!(rig.motor.rotations(), -2.5, epsilon = 0.005);
        rig.talon.select_slot(Slot::Zero).unwrap();
        rig.talon.set_gains(Slot::Zero, Gains { p: 0.05, ..GAINS }).unwrap();
        rig.talon.drive_velocity(Velocity::Rpm(300.0)).unwrap();
        rig.sleep(2000);
        assert_abs_diff_eq!(
            rig.talon.telemetry().velocity.fresh().unwrap().rpm().unwrap(),
            300.0,
            epsilon = 3.0
        );
    });
}

#[test]
fn current_mode_holds_a_current() {
    let rig = Rig::new(V10);
    rig.motor.set_jammed(true);
    rig.talon.set_gains(Slot::Zero, Gains { i: 0.001, ..Gains::default() }).unwrap();
    rig.talon.drive_current(12.5).unwrap();
    rig.sleep(500);
    assert_abs_diff_eq!(rig.talon.telemetry().current_amps.fresh().unwrap(), 12.5, epsilon = 0.125);
}

#[test]
fn mode_and_demand_change_in_one_frame() {
    on_both(|rig| {
        let port = rig.sim.raw_port();
        rig.talon.drive_position(Position::Native(40_000)).unwrap();
        rig.sleep(50);
        rig.talon.drive_output(0.25).unwrap();
        rig.sleep(50);
        let controls =
            sniffed(&port, rig.talon.firmware()).into_iter().filter(|seen| seen.name == "control");
        let mut pairs: Vec<_> = controls
            .map(|seen| (seen.get("mode"), seen.get("demand")))
            .skip_while(|pair| pair.0 == 15)
            .collect();
        pairs.dedup();
        assert_eq!(pairs, [(1, 40_000), (0, 256)]);
    });
}

#[test]
fn a_demand_for_every_millisecond_still_leaves_room_for_the_enable_frame() {
    on_both(|rig| {
        for step in 0..1000 {
            rig.talon.drive_output(f64::from(100 + step % 2) / 1023.0).unwrap();
            rig.sleep(1);
            assert!(step < 5 || rig.output() >= 100, "neutral at {step}");
        }
        assert_eq!(rig.causes(), []);
    });
}

#[test]
fn every_setting_reads_back_over_a_lossy_link() {
    on_both(|rig| {
        let (talon, lossy) =
            (&rig.talon, LinkFaults::new().loss(0.1).doubling(0.2).reordering(0.2, ms(4)));
        rig.sim.set_link(lossy, lossy).unwrap();
        for (slot, scale) in [(Slot::Zero, 1), (Slot::One, 2)] {
            let gains = Gains {
                p: 1023.0 / f64::from(scale),
                i: 0.25,
                d: 3.5,
                f: -512.0 / f64::from(scale),
            };
            talon.set_gains(slot, gains).unwrap();
            talon.set_i_zone(slot, 100 * scale).unwrap();
            talon.set_allowable_error(slot, 7 * scale).unwrap();
            assert_eq!(
                (talon.gains(slot), talon.i_zone(slot), talon.allowable_error(slot)),
                (Ok(gains), Ok(100 * scale), Ok(7 * scale))
            );
        }
        for direction in [Direction::Forward, Direction::Reverse] {
            talon.set_peak_output(direction, 1.0 / 3.0).unwrap();
            talon.set_nominal_output(direction, 1.0 / 11.0).unwrap();
            assert_eq!(
                (talon.peak_output(direction), talon.nominal_output(direction)),
                (Ok(1.0 / 3.0), Ok(1.0 / 11.0))
            );
            talon.set_soft_limit(direction, Some(Position::Rotations(-1.5))).unwrap();
            assert_eq!(talon.soft_limit(direction).unwrap().unwrap().rotations(), Some(-1.5));
            talon.set_soft_limit(direction, None).unwrap();
            assert_eq!(talon.soft_limit(direction), Ok(None));
        }
        assert_eq!(
            (talon.set_closed_loop_ramp(ms(341)), talon.closed_loop_ramp(Slot::One)),
            (Ok(ms(341)), Ok(ms(341)))
        );
        assert_eq!(
            (talon.set_open_loop_ramp(ms(1000)), talon.open_loop_ramp()),
            (Ok(ms(1023)), Ok(ms(1023)))
        );
        talon.set_status_period(StatusFrame::Feedback, ms(5)).unwrap();
        assert_eq!(talon.status_period(StatusFrame::Feedback), Ok(ms(5)));
    });
}

#[test]
fn a_value_out_of_range_is_refused_and_nothing_is_written() {
    let rig = Rig::new(V10);
    let (talon, port) = (&rig.talon, rig.sim.raw_port());
    let refusals: [Result<()>; 19] = [
        talon.drive_output(1.0001),
        talon.drive_output(f64::NAN),
        talon.drive_voltage(17.0),
        talon.drive_current(9000.0),
        talon.drive_position(Position::Native(1 << 23)),
        talon.drive_velocity(Velocity::Rpm(f64::INFINITY)),
        talon.set_gains(Slot::Zero, Gains { f: 512.0, ..GAINS }),
        talon.set_gains(Slot::Zero, Gains { d: -0.1, ..GAINS }),
        talon.set_i_zone(Slot::Zero, u32::MAX),
        talon.set_peak_output(Direction::Reverse, -0.5),
        talon.set_open_loop_ramp(ms(20)).map(drop),
        talon.set_closed_loop_ramp(ms(1100)).map(drop),
        talon.set_voltage_ramp(1.0).map(drop),
        talon.set_gear_ratio(0.0),
        talon.set_sensor(Sensor::Quadrature { counts_per_rev: 0 }),
        talon.set_status_period(StatusFrame::General, ms(256)),
        talon.set_status_period(StatusFrame::General, ms(0)),
        talon.set_control_period(ms(51)),
        talon.set_point_period(Some(ms(0))),
    ];
    assert!(
        refusals.iter().all(|refusal| matches!(refusal, Err(Error::OutOfRange { .. }))),
        "{refusals:?}"
    );
    assert!(matches!(
        talon.set_gains(Slot::Zero, Gains { i: 1e-9, ..GAINS }),
        Err(Error::Refused { .. })
    ));
    assert!(
        matches!(talon.follow(63), Err(Error::DeviceNumber { .. })) && talon.follow(0).is_err()
    );
    rig.sleep(50);
    assert!(sniffed(&port, V10).iter().all(|seen| !["param_set", "enable"].contains(&seen.name)));
}

#[test]
fn a_write_that_is_never_answered_is_a_timed_error() {
    let rig = Rig::new(V10);
    rig.sim.set_filter(|frame| !is_named(frame, V10, "param_set"));
    let error = rig.talon.set_i_zone(Slot::Zero, 5).unwrap_err();
    assert!(
        matches!(error, Error::Unconfirmed { .. })
            && error.to_string().contains("I-zone")
            && rig.sim.now() < ms(400),
        "{error}"
    );
}

#[test]
fn open_loop_and_voltage_ramps_apply() {
    on_both(|rig| {
        rig.talon.set_open_loop_ramp(ms(1023)).unwrap();
        rig.talon.drive_output(1.0).unwrap();
        rig.sleep(300);
        assert_abs_diff_eq!(rig.output(), 300, epsilon = 3);
    });
    let rig = Rig::new(V10);
    assert_eq!(
        (rig.talon.set_voltage_ramp(16.0), rig.talon.voltage_ramp()),
        (Ok(15.625), Ok(15.625))
    );
    rig.talon.drive_voltage(12.0).unwrap();
    rig.sleep(384);
    assert_abs_diff_eq!(rig.motor.output(), 0.5, epsilon = 0.005);
}

#[test]
fn in_neutral_it_brakes_or_coasts() {
    on_both(|rig| {
        for (mode, speed) in [(NeutralMode::Brake, 0.0..1.0), (NeutralMode::Coast, 1300.0..1365.0)]
        {
            rig.talon.set_neutral_mode(mode).unwrap();
            rig.talon.drive_output(1.0).unwrap();
            rig.sleep(500);
            rig.talon.neutral();
            rig.sleep(300);
            assert!(speed.contains(&rig.motor.rpm()), "{mode:?}: {}", rig.motor.rpm());
        }
    });
}

#[test]
fn limit_switches_follow_their_wiring_and_the_override() {
    let rig = Rig::new(V10);
    rig.motor.place_limit_switch(Direction::Forward, Some(-1e6)).unwrap();
    let drives = || (rig.sleep(30), rig.output() > 0).1;
    for (wiring, expected) in [
        (LimitSwitch::NormallyClosed, true),
        (LimitSwitch::Disabled, true),
        (LimitSwitch::NormallyOpen, false),
    ] {
        rig.talon.neutral();
        rig.talon.set_limit_switch(Direction::Forward, wiring).unwrap();
        rig.talon.drive_output(0.1).unwrap();
        assert_eq!((rig.talon.limit_switch(Direction::Forward), drives()), (Ok(wiring), expected));
    }
    let telemetry = rig.talon.telemetry();
    assert!(
        telemetry.limit_switches.fresh().unwrap().forward_closed
            && !telemetry.limit_switches.fresh().unwrap().reverse_closed
    );
    assert_eq!(telemetry.faults.fresh().unwrap().to_string(), "forward_limit");
    for (limits, expected) in [
        (LimitOverride::ReverseOnly, true),
        (LimitOverride::ForwardOnly, false),
        (LimitOverride::BothOff, true),
    ] {
        rig.talon.set_limit_override(limits).unwrap();
        assert_eq!(drives(), expected, "{limits:?}");
    }
}

#[test]
fn sticky_faults_stay_until_cleared() {
    let rig = Rig::new(V10);
    for volts in [5.0, 12.0] {
        rig.motor.set_battery_volts(volts).unwrap();
        rig.sleep(50);
    }
    let flags = || {
        (
            rig.talon.telemetry().faults.fresh().unwrap().under_voltage,
            rig.talon.telemetry().sticky_faults.fresh().unwrap().under_voltage,
        )
    };
    assert_eq!(flags(), (false, true));
    let mut to_lose = 1;
    rig.sim.set_filter(move |frame| {
        !is_named(frame, V10, "clear_flags") || std::mem::take(&mut to_lose) == 0
    });
    rig.talon.clear_sticky_faults().unwrap();
    assert_eq!(flags(), (false, false));
}

#[test]
fn every_sensor_has_its_scale_and_a_gear_ratio() {
    let sensors = [
        (Sensor::Quadrature { counts_per_rev: 250 }, 1000.0),
        (Sensor::AnalogPotentiometer { turns: 10.0 }, 102.4),
        (Sensor::AnalogEncoder { turns: 1.0 }, 1024.0),
        (Sensor::MagEncoderAbsolute, 4096.0),
        (Sensor::PulseWidth, 4096.0),
        (Sensor::RisingEdge { counts_per_rev: 60 }, 60.0),
        (Sensor::FallingEdge { counts_per_rev: 60 }, 60.0),
    ];
    for (firmware, (sensor, units)) in
        sensors.iter().map(|case| (V10, case)).chain(sensors[..5].iter().map(|case| (V11, case)))
    {
        let rig = Rig::of(Model::new().firmware(firmware).sensor(*sensor));
        rig.talon.set_sensor(*sensor).unwrap();
        rig.talon.set_gear_ratio(4.0).unwrap();
        rig.talon.drive_output(0.3).unwrap();
        rig.sleep(500);
        rig.talon.neutral();
        rig.sleep(500);
        let position = rig.talon.telemetry().position.fresh().unwrap();
        assert_abs_diff_eq!(
            f64::from(position.native()),
            rig.motor.rotations() * units,
            epsilon = 1.0
        );
        assert_abs_diff_eq!(
            position.rotations().unwrap(),
            rig.motor.rotations() / 4.0,
            epsilon = 0.005
        );
    }
}

#[test]
fn reversing_the_output_and_the_sensor_mirrors_every_mode() {
    on_both(|rig| {
        rig.talon.set_output_reversed(true).unwrap();
        rig.talon.set_sensor_reversed(true).unwrap();
        rig.talon.drive_output(0.2).unwrap();
        rig.sleep(200);
        assert!(rig.motor.rpm() < 0.0 && rig.position() > 0);
        rig.talon.neutral();
        rig.sleep(500);
        let before = rig.motor.rotations();
        rig.talon.start(&manual_profile()).unwrap().wait().unwrap();
        assert_abs_diff_eq!(rig.motor.rotations() - before, -5.0, epsilon = 0.01);
        let soft_limit = rig.talon.set_soft_limit(Direction::Forward, Some(Position::Native(0)));
        assert_eq!(
            matches!(soft_limit, Err(Error::Unsupported { .. })),
            rig.talon.firmware() == V10
        );
    });
}

#[test]
fn after_setting_the_position_the_next_reading_is_not_the_old_one() {
    on_both(|rig| {
        rig.sim
            .set_link(LinkFaults::new(), LinkFaults::new().delay(ms(3)).reordering(0.5, ms(4)))
            .unwrap();
        for step in 1..60 {
            rig.talon.set_sensor_position(Position::Native(step * -1000)).unwrap();
            assert_eq!(rig.position(), step * -1000);
            rig.sleep(step as u64 % 7);
        }
    });
}

#[test]
fn telemetry_gives_what_the_talon_measures() {
    on_both(|rig| {
        rig.motor.set_battery_volts(11.5).unwrap();
        rig.motor.set_temperature_celsius(40.0).unwrap();
        rig.motor.set_jammed(true);
        rig.talon.set_gains(Slot::Zero, Gains { p: 0.5, ..Gains::default() }).unwrap();
        rig.talon.drive_position(Position::Native(-512)).unwrap();
        rig.sleep(400);
        let telemetry = rig.talon.telemetry();
        assert_eq!(
            (telemetry.output.fresh(), telemetry.bus_volts.fresh()),
            (Some(-256.0 / 1023.0), Some(11.5))
        );
        assert_eq!(telemetry.closed_loop_error.fresh().unwrap().rotations(), Some(-0.125));
        assert_abs_diff_eq!(telemetry.temperature_celsius.fresh().unwrap(), 40.0, epsilon = 0.4);
        // The motor takes 24 A, for a quarter of the time.
        assert_abs_diff_eq!(telemetry.current_amps.fresh().unwrap(), 6.0, epsilon = 0.125);
        assert!(telemetry.output.age().unwrap() <= ms(10));
    });
}

#[test]
fn raw_inputs_and_readings_past_their_fields_come_through() {
    let rig = Rig::of(Model::new().top_rpm(6000.0));
    rig.talon.set_sensor_position(Position::Native(8_000_000)).unwrap();
    rig.talon.drive_output(1.0).unwrap();
    rig.sleep(2000);
    let telemetry = rig.talon.telemetry();
    assert!(rig.position() > 1 << 23);
    assert_abs_diff_eq!(telemetry.velocity.fresh().unwrap().rpm().unwrap(), 6000.0, epsilon = 1.0);
    assert_abs_diff_eq!(telemetry.encoder.fresh().unwrap().velocity, 40_960, epsilon = 4);
    assert!(telemetry.pulse_width.fresh().unwrap().period.is_some());
    assert_eq!(telemetry.analog.fresh().unwrap().position, 0);
}

#[test]
fn samples_give_target_position_and_output() {
    on_both(|rig| {
        let samples = rig.talon.samples();
        rig.talon.start(&manual_profile()).unwrap().wait().unwrap();
        let samples: Vec<_> =
            samples.try_iter().filter(|sample| sample.target_position.is_some()).collect();
        assert!((90..=96).contains(&samples.len()));
        for sample in &samples {
            assert_abs_diff_eq!(
                sample.target_position.unwrap().rotations().unwrap(),
                sample.position.rotations().unwrap(),
                epsilon = 0.06
            );
        }
        assert_abs_diff_eq!(samples[45].output.unwrap(), 240.0 / 1365.67, epsilon = 0.05);
    });
}

#[test]
fn calibration_finds_the_manuals_f_within_1_percent() {
    on_both(|rig| {
        for output in [1.0, 0.5, -0.3] {
            let found = rig.talon.calibrate(output, ms(1000), Position::Rotations(50.0)).unwrap();
            assert_eq!(found.sensor, SensorCheck::InPhase);
            assert_abs_diff_eq!(found.f.unwrap(), 0.109728, epsilon = 0.00109728);
            assert_abs_diff_eq!(
                found.speed.unwrap().rpm().unwrap(),
                1365.67 * output,
                epsilon = 4.0
            );
            rig.assert_neutral_since(rig.sim.now() + ms(1));
        }
    });
}

#[test]
fn calibration_names_a_bad_sensor() {
    let cases = [
        (SensorFault::Reversed, SensorCheck::Reversed),
        (SensorFault::Dead, SensorCheck::Dead),
        (SensorFault::Noisy, SensorCheck::Noisy),
    ];
    on_both(|rig| {
        for (fault, expected) in cases {
            rig.motor.set_sensor_fault(fault);
            let found = rig.talon.calibrate(0.5, ms(1000), Position::Rotations(50.0)).unwrap();
            assert_eq!(
                (found.sensor, found.f.is_some()),
                (expected, expected == SensorCheck::Reversed)
            );
            rig.assert_neutral_since(rig.sim.now() + ms(1));
        }
    });
}

#[test]
fn calibration_keeps_to_its_travel_and_ends_on_a_fault() {
    on_both(|rig| {
        let found = rig.talon.calibrate(1.0, ms(5000), Position::Rotations(3.0)).unwrap();
        assert!(rig.motor.rotations() <= 3.0);
        assert_eq!((found.sensor, found.f), (SensorCheck::InPhase, None));
        let _watchdog = rig.talon.bus().watchdog(ms(200)).unwrap();
        assert_eq!(
            cause(rig.talon.calibrate(0.2, ms(5000), Position::Rotations(50.0))),
            Fault::Watchdog
        );
    });
}

#[test]
fn calibration_refuses_reports_too_slow_to_bound_its_travel() {
    let rig = Rig::new(V10);
    rig.talon.set_status_period(StatusFrame::Feedback, ms(21)).unwrap();
    let refusal = rig.talon.calibrate(1.0, ms(2000), Position::Rotations(1.0));
    assert!(matches!(refusal, Err(Error::Refused { .. })));
    assert_eq!(rig.motor.last_driven(), None);
}
