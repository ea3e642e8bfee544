//! A robot that is described in a file. Each motion is judged by the mechanism's true state.
#![cfg(feature = "robot")]

mod driving;
mod reading;
mod recording;

use std::fs;
use std::path::{Path, PathBuf};

use talon_srx::tune::Tuner;
use talon_srx::{Position, Robot};

const SAMPLE: &str = include_str!("format-1.toml");
const LIFT_METRES_PER_ROTATION: f64 = 0.157;

/// Writes `robot.toml` in an empty folder of this name.
fn write(folder: &str, text: impl AsRef<[u8]>) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("robot").join(folder);
    _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join("robot.toml"), text).unwrap();
    folder.join("robot.toml")
}

#[track_caller]
fn edited(from: &str, to: &str) -> String {
    assert!(SAMPLE.contains(from));
    SAMPLE.replacen(from, to, 1)
}

/// Tunes an axis in one simulation, and opens another that has only the saved file to go by.
fn tuned(path: &Path, name: &str, travel_rotations: f64) -> Robot {
    let robot = Robot::simulate(path).unwrap();
    let tuner = Tuner::new(Position::Rotations(travel_rotations)).arm(name == "arm");
    let tuning = tuner.run(robot.axis(name).unwrap().talon()).unwrap();
    robot.save_tuning(name, &tuning).unwrap();
    Robot::simulate(path).unwrap()
}
