//! The simulator's physical mechanisms, against closed-form answers.

use std::f64::consts::TAU;
use std::time::Duration;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use talon_srx::sim::{Machine, Model, Motor, SimTalon, Simulator};
use talon_srx::{Firmware, NeutralMode, Position, Sensor, SensorCheck, Talon};

/// A CIM at 10:1, at the output shaft.
const FREE_RPM: f64 = 533.0;
const STALL_TORQUE: f64 = 24.1;
const ROTOR: f64 = 7.75e-3;
const LOAD: f64 = 0.1;
const GEARED: Machine = Machine::new(Motor::CIM).reduction(10.0).inertia_kg_m2(LOAD);

struct Bench {
    sim: Simulator,
    shaft: SimTalon,
    talon: Talon,
}

impl Bench {
    fn new(machine: Machine) -> Self {
        Self::of(Model::new().machine(machine))
    }

    fn of(model: Model) -> Self {
        let sim = Simulator::new();
        let shaft = sim.add_talon(0, model).unwrap();
        Self { talon: sim.bus().unwrap().talon(0).unwrap(), sim, shaft }
    }

    fn sleep(&self, seconds: f64) {
        self.sim.sleep(Duration::from_secs_f64(seconds));
    }

    /// Counts the time from the first millisecond of the output.
    fn drive(&self, output: f64, seconds: f64) {
        self.talon.drive_output(output).unwrap();
        while (self.shaft.output() - output).abs() > 0.001 {
            self.sleep(0.001);
        }
        self.sleep(seconds - 0.001);
    }
}

#[test]
fn each_motor_meets_its_data_sheet() {
    for (motor, rpm, torque, amps) in
        [(Motor::CIM, 5330.0, 2.41, 131.0), (Motor::PRO_775, 18_730.0, 0.71, 134.0)]
    {
        let machine = Machine::new(motor).inertia_kg_m2(1e-5);
        let bench = Bench::new(machine);
        bench.drive(1.0, 2.0);
        assert_relative_eq!(bench.shaft.rpm(), rpm, max_relative = 1e-6);

        let stalled = Bench::new(machine.lift_weight(torque).stops_rotations(0.0, 1.0));
        stalled.drive(1.0, 0.5);
        assert_abs_diff_eq!(stalled.shaft.rpm(), 0.0, epsilon = 1e-6);
        assert_eq!(stalled.talon.telemetry().current_amps.fresh(), Some(f64::min(amps, 127.875)));

        let halved = Bench::new(machine.lift_weight(torque / 2.0));
        halved.drive(1.0, 2.0);
        assert_relative_eq!(halved.shaft.rpm(), rpm / 2.0, max_relative = 1e-6);
        assert_eq!(halved.talon.telemetry().current_amps.fresh(), Some(amps / 2.0));
    }
}

#[test]
fn a_step_follows_the_exponential_that_inertia_and_friction_give() {
    let (dry, viscous) = (2.0, 0.05);
    for motors in [1, 3] {
        let count = f64::from(motors);
        let damping = count * STALL_TORQUE / (FREE_RPM * TAU / 60.0) + viscous;
        let (top, tau) = ((count * STALL_TORQUE - dry) / damping, (LOAD + count * ROTOR) / damping);
        for seconds in [0.05, 0.2, 2.0] {
            let bench = Bench::new(GEARED.motors(motors).friction(dry, viscous));
            bench.drive(1.0, seconds);
            let risen = 1.0 - (-seconds / tau).exp();
            assert_relative_eq!(bench.shaft.rpm() * TAU / 60.0, top * risen, max_relative = 0.002);
            let angle = top * (seconds - tau * risen);
            assert_relative_eq!(bench.shaft.rotations() * TAU, angle, max_relative = 0.01);
        }
    }
}

#[test]
fn friction_holds_until_the_torque_passes_it() {
    let bench = Bench::new(GEARED.friction(STALL_TORQUE * 0.1, 0.0));
    bench.drive(0.099, 1.0);
    assert_eq!(bench.shaft.rotations(), 0.0);
    bench.drive(0.102, 1.0);
    assert!(bench.shaft.rpm() > 0.0);
}

#[test]
fn stiction_holds_at_rest_and_not_once_it_moves() {
    let bench = Bench::new(GEARED.friction(STALL_TORQUE * 0.1, 0.0).stiction(1.6));
    bench.drive(0.158, 1.0);
    assert_eq!(bench.shaft.rotations(), 0.0);
    bench.drive(0.162, 0.1);
    bench.drive(0.15, 3.0);
    assert_relative_eq!(bench.shaft.rpm(), FREE_RPM * 0.05, max_relative = 0.01);
}

#[test]
fn gears_lose_their_share_whichever_side_drives_and_hold_in_between() {
    let lift = GEARED.lift_weight(STALL_TORQUE * 0.4).efficiency(0.8);
    for machine in [lift, lift.flex(1000.0, 0.05)] {
        for (output, share) in [(1.0, 1.0 - 0.4 / 0.8), (0.0, -0.4 * 0.8), (1.0 / 3.0, 0.0)] {
            let bench = Bench::new(machine);
            bench.talon.set_neutral_mode(NeutralMode::Brake).unwrap();
            bench.drive(output, 4.0);
            assert_abs_diff_eq!(bench.shaft.rpm(), FREE_RPM * share, epsilon = 0.05);
        }
    }
}

#[test]
fn a_delay_moves_the_whole_response_later() {
    let [prompt, late] = [0, 7].map(|delay_ms| {
        let bench = Bench::new(GEARED.delay_ms(delay_ms));
        bench.drive(1.0, 0.05 + f64::from(delay_ms) / 1000.0);
        bench.shaft.rotations()
    });
    assert!(prompt > 0.0 && prompt == late, "{prompt} {late}");
}

#[test]
fn a_load_on_a_spring_rings_and_dies_away_as_two_masses_do() {
    let (stiffness, ratio, weight) = (1.0, 0.1, 0.01);
    let sim = Simulator::new();
    let machine = GEARED.lift_weight(weight).flex(stiffness, ratio);
    let shaft = sim.add_talon(0, Model::new().machine(machine)).unwrap();
    shaft.power_off();
    let (share, pace) = (ROTOR / (LOAD + ROTOR), (stiffness * (1.0 / LOAD + 1.0 / ROTOR)).sqrt());
    let (last_twist, damped) = (weight * share / stiffness, (1.0 - ratio * ratio).sqrt());
    for seconds in (1..=12).map(|tenths| f64::from(tenths) / 10.0) {
        sim.sleep(Duration::from_millis(100));
        let (sin, cos) = (pace * damped * seconds).sin_cos();
        let left = (-ratio * pace * seconds).exp() * (cos + ratio / damped * sin);
        // Less the fall of both together, whose steps of 0.25 ms run one ahead.
        let fall = weight / (LOAD + ROTOR) * seconds * (seconds + 0.00025) / 2.0;
        let twist = (-shaft.rotations() * TAU - fall) / share;
        assert_abs_diff_eq!(twist / last_twist, 1.0 - left, epsilon = 0.02);
    }
}

#[test]
fn a_lift_sinks_against_its_brake_and_falls_when_it_coasts() {
    let bench = Bench::new(GEARED.lift_weight(3.0));
    bench.talon.set_neutral_mode(NeutralMode::Brake).unwrap();
    bench.drive(0.0, 4.0);
    let sinking = bench.shaft.rpm();
    assert_relative_eq!(sinking, -FREE_RPM * 3.0 / STALL_TORQUE, max_relative = 1e-4);
    bench.shaft.power_off();
    bench.sleep(1.0);
    let gained = (bench.shaft.rpm() - sinking) * TAU / 60.0;
    assert_relative_eq!(gained, -3.0 / (LOAD + ROTOR), max_relative = 1e-3);
}

#[test]
fn an_arm_rests_where_the_cosine_balances_its_motor() {
    let bench = Bench::new(GEARED.arm_weight(STALL_TORQUE * 2.0 / 3.0, -90.0));
    bench.drive(1.0 / 3.0, 10.0);
    assert_abs_diff_eq!(bench.shaft.rotations() * 360.0 - 90.0, -60.0, epsilon = 0.01);
}

#[test]
fn an_arm_with_open_leads_swings_as_a_pendulum() {
    let sim = Simulator::new();
    let shaft = sim.add_talon(0, Model::new().machine(GEARED.arm_weight(1.0, -88.0))).unwrap();
    shaft.power_off();
    let period = TAU * (LOAD + ROTOR).sqrt();
    for degrees in [-2.0, -4.0, -2.0, 0.0] {
        sim.sleep(Duration::from_secs_f64(period / 4.0));
        assert_abs_diff_eq!(shaft.rotations() * 360.0, degrees, epsilon = 0.02);
    }
}

#[test]
fn the_load_waits_while_the_rotor_crosses_the_backlash() {
    let bench = Bench::new(GEARED.backlash_degrees(60.0));
    let (top, tau) = (FREE_RPM * 6.0 / 3.0, ROTOR * FREE_RPM * TAU / 60.0 / STALL_TORQUE);
    let rotor_degrees = |seconds: f64| top * (seconds - tau * (1.0 - (-seconds / tau).exp()));
    let crossing = (1..).map(|ms| f64::from(ms) / 1000.0).find(|&s| rotor_degrees(s) > 30.0);
    bench.drive(1.0 / 3.0, crossing.unwrap() - 0.002);
    assert_abs_diff_eq!(bench.shaft.rotations(), 0.0, epsilon = 1e-12);
    bench.sleep(0.003);
    // The rotor shares its momentum with the load.
    assert_relative_eq!(bench.shaft.rpm(), top / 6.0 * ROTOR / (LOAD + ROTOR), max_relative = 0.2);
}

#[test]
fn the_supply_sags_by_the_batterys_share_of_the_resistance() {
    let bench = Bench::new(GEARED.motors(2).battery_ohms(0.02).stops_rotations(0.0, 0.0));
    bench.drive(1.0, 0.5);
    let amps = 12.0 / (12.0 / 131.0 / 2.0 + 0.02);
    let telemetry = bench.talon.telemetry();
    assert_abs_diff_eq!(telemetry.bus_volts.fresh().unwrap(), 12.0 - amps * 0.02, epsilon = 0.03);
    assert_abs_diff_eq!(telemetry.current_amps.fresh().unwrap(), amps / 2.0, epsilon = 0.07);
}

#[test]
fn the_lift_and_the_arm_stop_at_both_ends() {
    for (machine, top) in [(Machine::lift(), 10.0), (Machine::arm(), 0.5)] {
        let bench = Bench::new(machine);
        assert_abs_diff_eq!(bench.shaft.rotations(), 0.0, epsilon = 1e-9);
        for (output, end) in [(0.6, top), (-0.6, 0.0)] {
            bench.drive(output, 5.0);
            assert_abs_diff_eq!(bench.shaft.rotations(), end, epsilon = 1e-9);
            // The supply carries the motor's current for the output's share of the time.
            assert!(bench.talon.telemetry().current_amps.fresh().unwrap() > 60.0 * output.abs());
        }
    }
}

#[test]
fn noise_stays_within_its_bound() {
    let bench = Bench::of(Model::new().sensor_noise(3.0));
    let samples = bench.talon.samples();
    bench.sleep(5.0);
    let seen: Vec<_> = samples.try_iter().map(|sample| sample.position.native()).collect();
    assert_eq!((seen.iter().min(), seen.iter().max()), (Some(&-3), Some(&3)));
}

#[test]
fn a_machine_that_cannot_be_is_refused() {
    for model in [
        Model::new().machine(Machine::new(Motor::CIM)),
        Model::new().machine(Machine::new(Motor::free_rpm(100.0)).inertia_kg_m2(1.0)),
        Model::new().machine(GEARED.motors(0)),
        Model::new().machine(GEARED.backlash_degrees(f64::NAN)),
        Model::new().machine(GEARED.stops_rotations(1.0, 2.0)),
        Model::new().machine(GEARED.stops_rotations(f64::NAN, 2.0)),
        Model::new().machine(GEARED.efficiency(1.1)),
        Model::new().machine(GEARED.stiction(0.5)),
        Model::new().machine(GEARED.flex(-1.0, 0.05)),
        Model::new().machine(GEARED.flex(1e9, 0.05)),
        Model::new().machine(GEARED).top_rpm(100.0),
        Model::new().sensor_noise(-1.0),
    ] {
        assert!(Simulator::new().add_talon(0, model).is_err(), "{model:?}");
    }
}

#[test]
fn a_lift_that_is_still_sinking_does_not_pass_for_a_noisy_sensor() {
    let (simulator, second) = (Simulator::new(), Duration::from_secs(1));
    let model = Model::new().firmware(Firmware::new(11, 8)).machine(Machine::lift());
    simulator.add_talon(0, model).unwrap();
    let talon = simulator.bus().unwrap().talon(0).unwrap();
    talon.set_sensor(Sensor::MagEncoderRelative).unwrap();
    talon.drive_output(0.3).unwrap();
    simulator.sleep(second);
    talon.neutral();
    simulator.sleep(second / 2);
    let found = talon.calibrate(0.25, second, Position::Rotations(3.0)).unwrap();
    assert_eq!(found.sensor, SensorCheck::InPhase);
}
