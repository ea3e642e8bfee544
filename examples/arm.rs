//! An arm on a potentiometer that follows the set-points of a program's own loop.
//!
//!     cargo run --example arm
//!
//! It is simulated, with gravity and hard stops, on firmware 11.8.

use std::f64::consts::PI;
use std::time::Duration;

use talon_srx::sim::{Machine, Model, Simulator};
use talon_srx::tune::Tuner;
use talon_srx::{Axis, Firmware, MoveLimits, Position, Sensor, SensorOffset};

/// 270 degrees from end to end.
const POTENTIOMETER: Sensor = Sensor::AnalogPotentiometer { turns: 0.75 };
/// What it reads with the arm on its lower stop.
const READING_AT_STOP: i32 = 200;
const PERIOD: Duration = Duration::from_millis(10);

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let sim = Simulator::new();
    let model = Model::new().firmware(Firmware::new(11, 8)).machine(Machine::arm());
    sim.add_talon(0, model.sensor(POTENTIOMETER))?.shift_sensor(READING_AT_STOP);
    let talon = sim.bus()?.talon(0)?;

    // A real program takes the offset and the tuning from a settings file, with `apply_settings`.
    talon.set_sensor(POTENTIOMETER)?;
    talon.set_sensor_offset(Some(SensorOffset::new(READING_AT_STOP, 0)))?;
    Tuner::new(Position::Rotations(0.4)).arm(true).run(&talon)?.apply(&talon)?;

    let limits = MoveLimits::speed(200.0).acceleration(900.0).jerk(20_000.0);
    let arm = Axis::new(&talon, limits).with_units_per_rotation(360.0);
    let degrees = || arm.position().unwrap_or(f64::NAN);
    arm.move_to(30.0)?.wait()?;

    for tick in 0..=325 {
        let phase = PI * (PERIOD * tick).as_secs_f64();
        let (position, velocity) = (75.0 - 45.0 * phase.cos(), 45.0 * PI * phase.sin());
        arm.track(position, Some(velocity))?;
        if tick % 25 == 0 {
            println!("set-point {position:5.1}, last report {:5.1}, {:?}", degrees(), arm.state());
        }
        talon.bus().sleep(PERIOD);
    }

    // The loop ends in mid-swing, so the arm brakes by itself.
    talon.bus().sleep(Duration::from_secs(1));
    println!("no more set-points: {:?} at {:.1} degrees", arm.state(), degrees());
    Ok(())
}
