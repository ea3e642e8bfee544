//! Runs the motion profile of CTRE's manual: 5 rotations in 185 points.
//!
//!     cargo run --example motion_profile               # on the simulator
//!     cargo run --example motion_profile -- vcan0 0    # on an interface, device 0
//!
//! On an interface, the motor turns. It needs a Mag Encoder that counts up under positive output.

mod support;

use std::process::ExitCode;
use std::time::Duration;

use support::{Outcome, Rig, exit_with, manual_profile, rotations};
use talon_srx::{Event, Position, RunOptions};

fn main() -> ExitCode {
    exit_with(run())
}

fn run() -> Outcome {
    let rig = Rig::from_arguments()?;
    let [talon] = &rig.talons;
    let events = talon.events();

    // With a reversed or dead sensor, the motor would run away without this limit.
    let options = RunOptions::new().following_error_limit(Position::Rotations(1.0));
    let run = talon.start_with(&manual_profile()?, options)?;
    while run.poll().is_none() {
        rig.sleep(Duration::from_millis(100));
        let progress = run.progress();
        let bar = "#".repeat((progress.played * 30 / progress.total) as usize);
        println!(
            "[{bar:30}] point {:3} of {}, {:6.3} rotations",
            progress.played,
            progress.total,
            rotations(talon)
        );
    }
    let report = run.wait()?;

    rig.sleep(Duration::from_millis(500));
    for event in events.try_iter() {
        if let Event::Stopped { cause, .. } = event {
            return Err(format!("the Talon stopped holding: {cause}").into());
        }
    }
    println!(
        "played {} points in {:.2} s with {} underruns; holding at {:.4} rotations",
        report.points,
        report.duration.as_secs_f64(),
        report.underruns,
        rotations(talon),
    );
    Ok(())
}
