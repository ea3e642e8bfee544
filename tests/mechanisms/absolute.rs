//! Potentiometers and absolute encoders, which count from an offset and need no homing.

use talon_srx::profile::FilteredMove;
use talon_srx::sim::{Machine, Model, SimTalon, Simulator};
use talon_srx::{
    Axis, Direction, Error, Event, Firmware, Gains, Homing, MoveLimits, Player, Position, Sensor,
    SensorOffset, Slot, Talon, TalonOptions,
};

use crate::control_support::MS;
use crate::tuning_support::{V10, V11};

const LIMITS: MoveLimits = MoveLimits::speed(1.0).acceleration(4.0);
/// Each with its reading at position 0. The encoders wrap a quarter of a turn on from there.
const SENSORS: [(Sensor, i32); 3] = [
    (Sensor::AnalogPotentiometer { turns: 1.0 }, 100),
    (Sensor::AnalogEncoder { turns: 1.0 }, 768),
    (Sensor::MagEncoderAbsolute, 3072),
];
const PLAYERS: [(Firmware, Player); 3] =
    [(V11, Player::Executer), (V11, Player::Host), (V10, Player::Executer)];

fn bench(firmware: Firmware, (sensor, zero): (Sensor, i32)) -> (Simulator, SimTalon) {
    let sim = Simulator::new();
    let model = Model::new().firmware(firmware).machine(Machine::drivetrain()).sensor(sensor);
    let shaft = sim.add_talon(0, model).unwrap();
    shaft.shift_sensor(zero);
    (sim, shaft)
}

fn open(sim: &Simulator, player: Player, sensor: Sensor) -> Talon {
    let talon = sim.bus().unwrap().talon_with(0, TalonOptions::new().player(player)).unwrap();
    let scale = 4096.0 / sensor.units_per_rotation().unwrap();
    talon.set_sensor(sensor).unwrap();
    let gains = Gains { p: 3.0 * scale, i: 0.0, d: 30.0 * scale, f: 0.3 * scale };
    talon.set_gains(Slot::Zero, gains).unwrap();
    talon
}

#[track_caller]
fn go(axis: &Axis, shaft: &SimTalon, goal: f64, sign: f64) {
    axis.move_to(goal).unwrap().wait().unwrap();
    axis.talon().bus().sleep(500 * MS);
    assert!((shaft.rotations() * sign - goal).abs() < 0.02, "{} for {goal}", shaft.rotations());
}

#[test]
fn positions_and_soft_limits_survive_a_reboot_on_either_side_of_a_wrap() {
    for ((firmware, player), (sensor, zero)) in
        PLAYERS.into_iter().flat_map(|it| SENSORS.map(|sensor| (it, sensor)))
    {
        println!("{firmware} {player} {sensor:?}");
        let (sim, shaft) = bench(firmware, (sensor, zero));
        let talon = open(&sim, player, sensor);
        let middle = (0.4 * sensor.units_per_rotation().unwrap()) as i32;
        talon.set_sensor_offset(Some(SensorOffset::new(zero, middle))).unwrap();
        let [reverse, forward] = [-0.05, 0.85].map(|at| Some(Position::Rotations(at)));
        talon.set_soft_limits(reverse, forward).unwrap();
        let (axis, settings) = (Axis::new(&talon, LIMITS), talon.settings().unwrap());
        for goal in [0.8, 0.1, 0.6] {
            go(&axis, &shaft, goal, 1.0);
            let events = talon.events();
            shaft.reboot();
            sim.sleep(3000 * MS);
            let is_found = |it| matches!(it, Event::Recovered { position_lost: false, .. });
            assert!(events.try_iter().any(is_found) && !talon.is_position_lost());
            assert!((axis.position().unwrap() - shaft.rotations()).abs() < 0.002);
            let limit = talon.soft_limit(Direction::Forward).unwrap().unwrap();
            assert!((limit.rotations().unwrap() - 0.85).abs() < 0.002);
        }

        // Another program, with settings that were saved in another of the encoder's turns.
        drop((axis, talon));
        let talon = open(&sim, player, sensor);
        talon.apply_settings(&settings).unwrap();
        let axis = Axis::new(&talon, LIMITS);
        assert!(matches!(axis.move_to(0.87), Err(Error::Cautioned { .. })));
        go(&axis, &shaft, 0.0, 1.0);
    }
}

#[test]
fn a_reversed_sensor_keeps_its_offset_too() {
    for (firmware, player) in PLAYERS {
        let (sim, shaft) = bench(firmware, (Sensor::PulseWidth, 1024));
        let talon = open(&sim, player, Sensor::PulseWidth);
        talon.set_sensor_reversed(true).unwrap();
        let zero = talon.telemetry().position.fresh().unwrap().native();
        talon.set_sensor_offset(Some(SensorOffset::new(zero, 1000))).unwrap();
        talon.drive_output(-0.15).unwrap();
        while shaft.rotations() > -0.4 {
            sim.sleep(MS);
        }
        shaft.reboot();
        sim.sleep(3000 * MS);
        let position = Axis::new(&talon, LIMITS).position().unwrap();
        assert!((position + shaft.rotations()).abs() < 0.002, "{position}");
    }
}

#[test]
fn whatever_would_spoil_an_offset_is_refused() {
    let (sim, _shaft) = bench(V11, SENSORS[2]);
    let talon = open(&sim, Player::Executer, Sensor::MagEncoderRelative);
    let offset = Some(SensorOffset::new(3072, 0));
    assert!(matches!(talon.set_sensor_offset(offset), Err(Error::Refused { .. })));
    talon.set_sensor(Sensor::MagEncoderAbsolute).unwrap();
    let huge = Some(SensorOffset::new(i32::MIN, i32::MAX));
    assert!(matches!(talon.set_sensor_offset(huge), Err(Error::OutOfRange { .. })));
    talon.set_sensor_offset(offset).unwrap();

    let zeroing = FilteredMove::new(4.0, 5.0, 400, 200, 10).generate().unwrap();
    let axis = Axis::new(&talon, LIMITS);
    for outcome in [
        talon.zero_sensor_position(),
        talon.set_sensor(Sensor::MagEncoderRelative),
        talon.start(&zeroing).map(drop),
        axis.home(Homing::to_stall(0.2).max_travel(1.0)).map(drop),
    ] {
        assert!(outcome.unwrap_err().to_string().contains("offset"));
    }
    assert_eq!(axis.position(), Some(0.0));
    talon.set_sensor_offset(None).unwrap();
    assert_eq!(axis.position(), Some(0.75));
}
