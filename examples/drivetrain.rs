//! Drives a robot's two sides as one group: forward, and then a turn on the spot.
//!
//!     cargo run --example drivetrain                 # on the simulator
//!     cargo run --example drivetrain -- vcan0 1 2    # on an interface: left, then right

mod support;

use std::process::ExitCode;
use std::time::Duration;

use support::{Outcome, Rig, exit_with, manual_profile, rotations};
use talon_srx::profile::LimitedMove;
use talon_srx::{Group, Position, RunOptions};

fn main() -> ExitCode {
    exit_with(run())
}

fn run() -> Outcome {
    let rig = Rig::from_arguments()?;
    let [left, right] = &rig.talons;
    let options = RunOptions::new().following_error_limit(Position::Rotations(1.0));

    let forward = manual_profile()?;
    let turn = LimitedMove::new(2.0, 1.5, 8.0, 10).generate()?;
    for (name, left_side, right_side) in
        [("forward", &forward, &forward), ("turn", &turn, &turn.mirror()?)]
    {
        // A fault on one side stops the other too, so the robot does not veer.
        let run = Group::new()
            .with_options(left, left_side, options)
            .with_options(right, right_side, options)
            .start()?;
        while run.poll().is_none() {
            rig.sleep(Duration::from_millis(20));
        }
        run.wait()?;
        println!(
            "{name}: left moved {:.3} rotations, right {:.3}",
            rotations(left),
            rotations(right)
        );
    }
    Ok(())
}
