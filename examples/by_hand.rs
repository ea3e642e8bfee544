//! Does the manual's steps by hand from a 20 ms robot loop, in place of a managed run.
//!
//!     cargo run --example by_hand               # on the simulator
//!     cargo run --example by_hand -- vcan0 0    # on an interface, device 0

mod support;

use std::process::ExitCode;
use std::time::Duration;

use support::{Outcome, Rig, exit_with, manual_profile, rotations};
use talon_srx::{Executer, SetValue, Talon};

/// CTRE's example waits for more than 5 points.
const PREFILL: usize = 5;
/// Ten seconds: no step of a robot should wait for ever.
const MOST_LOOPS: u32 = 500;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Step {
    Filling,
    Playing,
    Holding,
    Done,
}

fn main() -> ExitCode {
    exit_with(run())
}

fn run() -> Outcome {
    let rig = Rig::from_arguments()?;
    let [talon] = &rig.talons;

    let mut points = manual_profile()?.points().to_vec();
    if let Some(last) = points.last_mut() {
        *last = last.with_last(true);
    }
    talon.set_profile_value(SetValue::Disable)?;
    talon.clear_points()?;
    talon.clear_has_underrun()?;
    talon.push_all(&points)?;

    let mut step = Step::Filling;
    for _ in 0..MOST_LOOPS {
        rig.sleep(Duration::from_millis(20));
        talon.check_available()?;
        let Some(executer) = talon.status().executer.fresh() else { continue };
        let next = advance(talon, step, &executer)?;
        if next != step {
            println!(
                "{next:?}, with {} points buffered, at {:.3} rotations",
                executer.buffer_count,
                rotations(talon)
            );
        }
        step = next;
        if step == Step::Done {
            return Ok(());
        }
    }
    Err(format!("timed out while {step:?}").into())
}

fn advance(talon: &Talon, step: Step, executer: &Executer) -> Outcome<Step> {
    Ok(match step {
        Step::Filling if executer.buffer_count > PREFILL => {
            talon.set_profile_value(SetValue::Enable)?;
            Step::Playing
        }
        // The Talon would keep driving its feed-forward. Returning drops the handle, which stops it.
        Step::Playing if executer.has_underrun => return Err("the firmware buffer ran dry".into()),
        // Pushing nothing fails with the fault that stopped the stream, if one has.
        Step::Playing if executer.set_value == Some(SetValue::Disable) => {
            talon.push_all(&[]).map(|()| step)?
        }
        Step::Playing
            if executer.buffer_count == 0 && executer.active.is_some_and(|point| point.is_last) =>
        {
            talon.set_profile_value(SetValue::Hold)?;
            Step::Holding
        }
        Step::Holding if executer.set_value == Some(SetValue::Hold) => Step::Done,
        _ => step,
    })
}
