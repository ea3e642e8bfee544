//! Recording from a program, and samples and events as JSON.

use std::fs;
use std::time::Duration;

use talon_srx::{Event, Recording, Robot, Sample};

use crate::{LIFT_METRES_PER_ROTATION, SAMPLE, tuned, write};

fn cells(line: &str) -> Vec<f64> {
    line.split(',').map(|cell| cell.parse().unwrap_or(f64::NAN)).collect()
}

#[test]
fn a_virtual_clock_loses_no_row_however_far_it_runs() {
    let path = write("recording", SAMPLE);
    let (robot, csv) = (tuned(&path, "lift", 8.0), path.with_file_name("run.csv"));
    let recording = robot.record(&csv).unwrap();
    robot.axis("lift").unwrap().move_to(0.8).unwrap();
    robot.bus().sleep(Duration::from_secs(60));
    assert_eq!(recording.finish().unwrap(), 0);

    let text = fs::read_to_string(csv).unwrap();
    let rows = Vec::from_iter(text.strip_prefix(Recording::HEADER).unwrap().lines().map(cells));
    assert!(rows.is_sorted_by(|a, b| a[0] <= b[0]));
    for device in [1.0, 3.0, 4.0, 7.0, 8.0] {
        let count = rows.iter().filter(|row| row[1] == device).count();
        assert!(count >= 2999, "{count} rows of Talon {device}");
    }
    let last = rows.iter().rfind(|row| row[1] == 1.0).unwrap();
    approx::assert_abs_diff_eq!(last[3] * LIFT_METRES_PER_ROTATION, 0.8, epsilon = 0.002);
}

#[test]
fn a_recording_keeps_no_motor_running_and_is_whole_when_dropped() {
    let path = write("recording-dropped", SAMPLE);
    let (robot, csv) = (Robot::simulate(&path).unwrap(), path.with_file_name("run.csv"));
    let (roller, truth) = (robot.axis("roller").unwrap(), robot.mechanism("roller").unwrap());
    let simulator = robot.simulator().unwrap().clone();
    let recording = Recording::start(&csv, &[&roller, &roller]).unwrap();
    roller.talon().drive_output(0.5).unwrap();
    simulator.sleep(Duration::from_secs(1));
    drop((roller, robot));
    simulator.sleep(Duration::from_millis(10));
    assert_eq!(truth.output(), 0.0);
    drop(recording);
    assert!((50..70).contains(&fs::read_to_string(csv).unwrap().lines().count()));
}

#[test]
fn a_path_that_cannot_be_written_is_an_error_at_once() {
    let path = write("recording-refused", SAMPLE);
    let error = Robot::simulate(&path).unwrap().record(path.join("run.csv")).unwrap_err();
    assert!(error.to_string().starts_with("cannot write"), "{error}");
}

#[test]
fn samples_and_events_come_back_from_json() {
    let robot = tuned(&write("json", SAMPLE), "lift", 8.0);
    let lift = robot.axis("lift").unwrap();
    let (samples, events) = (lift.talon().samples(), robot.bus().events());
    lift.move_to(0.8).unwrap();
    robot.bus().sleep(Duration::from_millis(500));
    robot.bus().emergency_stop();
    let samples = Vec::from_iter(samples.try_iter());
    let json = serde_json::to_string(&samples).unwrap();
    assert!(json.contains("\"native_per_rotation\":4096.0"));
    assert_eq!(serde_json::from_str::<Vec<Sample>>(&json).unwrap(), samples);
    let events = Vec::from_iter(events.try_iter());
    let json = serde_json::to_string(&events).unwrap();
    assert!(json.contains(r#"{"stopped":{"device":1,"cause":"emergency_stop""#), "{json}");
    assert_eq!(serde_json::from_str::<Vec<Event>>(&json).unwrap(), events);
}
