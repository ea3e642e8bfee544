//! Two drive sides, a lift, an arm and a turret, from one file, driven by a scripted joystick.
//!
//!     cargo run --features robot --example robot              # give a path to record the run there
//!
//! It is simulated, with the tunings that `talon tune --sim` left beside `robot.toml`.

use std::time::Duration;

use talon_srx::{Axis, Robot};

const FILE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/robot/robot.toml");
const PERIOD: Duration = Duration::from_millis(20);
const TICKS_PER_SECOND: u32 = 50;
/// What a stick at its end asks for, in metres a second. Together they are the sides' limit.
const DRIVE_SPEED: f64 = 1.5;
const TURN_SPEED: f64 = 0.5;
const LIFT_SPEED: f64 = 0.4;

#[derive(Clone, Copy, Default)]
struct Joystick {
    forward: f64,
    turn: f64,
    lift: f64,
    /// The angles, in degrees, that a button asks of the arm and of the turret.
    aim: Option<(f64, f64)>,
}

/// `None` once it has been unplugged.
fn read_joystick(tick: u32) -> Option<Joystick> {
    let centred = Joystick::default();
    let pressed = |angles| tick.is_multiple_of(TICKS_PER_SECOND).then_some(angles);
    match tick / TICKS_PER_SECOND {
        0..2 => Some(Joystick { forward: 1.0, ..centred }),
        2 => Some(Joystick { forward: 0.5, turn: 1.0, aim: pressed((90.0, 120.0)), ..centred }),
        3 => Some(Joystick { lift: 1.0, ..centred }),
        4 => Some(Joystick { forward: -0.5, lift: 1.0, aim: pressed((30.0, 350.0)), ..centred }),
        _ => None,
    }
}

fn main() -> talon_srx::Result<()> {
    let robot = Robot::simulate(FILE)?; // on hardware: Robot::open(FILE)?
    let (left, right) = (robot.axis("left")?, robot.axis("right")?);
    let (lift, arm, turret) = (robot.axis("lift")?, robot.axis("arm")?, robot.axis("turret")?);
    let recording = std::env::args_os().nth(1).map(|path| robot.record(path)).transpose()?;
    robot.home("lift")?;

    println!(" s     left m  right m   lift m    arm °  turret °");
    for tick in 0..=8 * TICKS_PER_SECOND {
        let joystick = read_joystick(tick);
        // With no joystick nothing is renewed, so each axis's timeout makes it brake and hold.
        if let Some(stick) = joystick {
            let (forward, turn) = (stick.forward * DRIVE_SPEED, stick.turn * TURN_SPEED);
            Axis::run_together(&[(&left, forward + turn), (&right, forward - turn)])?;
            lift.run_at(stick.lift * LIFT_SPEED)?;
            if let Some((elevation, bearing)) = stick.aim {
                arm.move_to(elevation)?;
                turret.turn_to(bearing)?;
            }
        }
        if tick.is_multiple_of(TICKS_PER_SECOND) {
            let cell = |axis: &Axis| format!("{:9.2}", axis.position().unwrap_or(f64::NAN));
            let cells = [&left, &right, &lift, &arm, &turret].map(cell).concat();
            let note = if joystick.is_none() { "   unplugged" } else { "" };
            println!("{:2}  {cells}{note}", tick / TICKS_PER_SECOND);
        }
        robot.bus().sleep(PERIOD);
    }

    for name in robot.names() {
        println!("{name}: {:?}", robot.axis(name)?.state());
    }
    recording.map_or(Ok(()), |recording| recording.finish().map(drop))
}
