//! A lift that homes, sets off, is sent elsewhere on the way, and is stopped without dropping.
//!
//!     cargo run --example lift
//!
//! It is simulated: 15 kg on a drum, with gravity and hard stops, on firmware 11.8.

use std::time::Duration;

use talon_srx::sim::{Machine, Model, Simulator};
use talon_srx::{Axis, Firmware, Gains, Homing, MotorModel, MoveLimits, Sensor, Slot};

const METRES_PER_ROTATION: f64 = 0.157;

fn main() -> Result<(), talon_srx::Error> {
    // Nobody knows where a lift is at power-up. This one is 2 rotations above its lower stop.
    let (sim, machine) = (Simulator::new(), Machine::lift().stops_rotations(-2.0, 8.0));
    sim.add_talon(0, Model::new().firmware(Firmware::new(11, 8)).machine(machine))?;
    let talon = sim.bus()?.talon(0)?;

    // From `talon tune --sim=lift --firmware 11.8 --travel-rotations 8`.
    let model = MotorModel::new(1.65, 0.054).with_friction(0.33).with_lift_gravity(1.52);
    talon.set_sensor(Sensor::MagEncoderRelative)?;
    talon.set_gains(Slot::Zero, Gains { p: 4.19, i: 0.0, d: 34.4, f: 0.34 })?;
    talon.set_motor_model(Some(model.with_sag(0.22)))?;

    let limits = MoveLimits::speed(0.6).acceleration(2.0).jerk(20.0);
    let lift = Axis::new(&talon, limits).with_units_per_rotation(METRES_PER_ROTATION);
    let say = |what: &str| println!("{:6.3} m  {what}", lift.position().unwrap_or(f64::NAN));
    let wait = |ms| talon.bus().sleep(Duration::from_millis(ms));

    lift.home(Homing::to_stall(-0.1).max_travel(1.7))?;
    say("homed on the lower stop; going to 1.4 m");

    lift.move_to(1.4)?;
    wait(1200);
    say("changing our mind: 0.5 m");
    lift.move_to(0.5)?.wait()?;
    say("arrived; going to 1.4 m");

    lift.move_to(1.4)?;
    wait(700);
    say("stopping");
    lift.stop()?.wait()?;
    say("stopped");
    wait(2000);
    say("still holding, 2 s later");
    Ok(())
}
