//! What a robot file may say, and what is said when it is wrong.

use std::time::Duration;

use talon_srx::robot::RobotFile;
use talon_srx::sim::{Machine, Model, Simulator};
use talon_srx::{Error, Firmware, NeutralMode, Robot, Sensor, TalonOptions};

use crate::{SAMPLE, edited, write};

#[track_caller]
fn assert_at(error: Error, text: &str, start_of_line: &str, name: Option<&str>, words: &str) {
    let Error::BadFile { line, axis, problem, .. } = &error else { panic!("{error}") };
    let quoted = text.lines().nth(line.unwrap() - 1).unwrap();
    assert!(quoted.starts_with(start_of_line), "{error}, which is: {quoted}");
    assert_eq!(axis.as_deref(), name, "{error}");
    assert!(problem.contains(words), "{error}");
}

#[test]
fn format_1_is_read_whole() {
    let path = write("format-1", SAMPLE);
    let file = RobotFile::read(&path).unwrap();
    assert_eq!(file.interface(), "can0");
    let [lift, arm, wheel, slide, roller] = file.axes() else { panic!() };
    assert_eq!((lift.name.as_str(), lift.devices()), ("lift", vec![1, 2]));
    assert_eq!(lift.units_per_rotation, 0.157);
    let limits = [lift.speed, lift.acceleration, lift.deceleration, lift.jerk];
    assert_eq!(limits, [0.4, 1.5, 1.0, 20.0].map(Some));
    assert_eq!((lift.reverse_soft_limit, lift.forward_soft_limit), (Some(0.0), Some(1.5)));
    assert_eq!(lift.timeout, Some(Duration::from_millis(250)));
    assert_eq!((lift.current_limit_amps, lift.neutral_mode), (Some(40), NeutralMode::Brake));
    assert_eq!(lift.settings, Some(path.with_file_name("lift.json")));
    assert_eq!(lift.mechanism, Some(Machine::lift()));
    let homing = lift.homing.unwrap();
    assert_eq!((homing.to_switch, homing.amps, homing.output), (false, None, -0.1));
    assert_eq!((homing.max_travel, homing.position, homing.back_off), (1.7, -0.01, Some(0.05)));
    assert_eq!((arm.reverse_sensor, arm.sensor_offset), (true, Some(-40.5)));
    assert_eq!(wheel.sensor, Some(Sensor::Quadrature { counts_per_rev: 360 }));
    assert_eq!((wheel.gear_ratio, wheel.reverse_output, wheel.continuous), (3.0, true, true));
    assert_eq!(wheel.opposed_followers, [6]);
    let homing = slide.homing.unwrap();
    assert_eq!((homing.amps, homing.timeout), (Some(5.0), Some(Duration::from_secs(20))));
    assert_eq!((roller.device, roller.sensor), (8, None));
}

#[test]
fn it_opens_as_windows_editors_save_it() {
    let plain = RobotFile::read(write("windows", SAMPLE)).unwrap();
    let crlf = SAMPLE.replace('\n', "\r\n");
    let marked = format!("\u{feff}{crlf}");
    let forms: [Vec<u8>; 5] = [
        crlf.clone().into(),
        marked.clone().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        crlf.chars().map(|letter| letter as u8).collect(),
    ];
    for bytes in forms {
        assert_eq!(RobotFile::read(write("windows", bytes)).unwrap(), plain);
    }
}

#[test]
fn each_mistake_is_told_with_its_line_and_its_axis() {
    let lift = Some("lift");
    for (from, to, line, axis, words) in [
        ("format = 1", "format = 2\nnovel = 1", "format", None, "only `format = 1`"),
        ("format = 1", "", "# A robot", None, "begins with `format = 1`"),
        ("interface =", "bus =", "bus", None, "unknown key `bus`"),
        ("jerk = 20", "jerck = 20", "jerck", lift, "the nearest is `jerk`"),
        ("jerk = 20", "jerk = 20\njerk = 30", "jerk = 30", lift, "duplicate key"),
        ("jerk = 20", "jerk = nan", "jerk", lift, "must be a number"),
        ("speed = 0.4", "speed = 0,4", "speed", lift, ""),
        ("speed = 0.4", "speed = \"0.4\"", "speed", lift, "must be a number"),
        ("speed = 0.4", "speed = -0.4", "speed", lift, "not -0.4"),
        ("speed = 0.4", "", "[axes.lift]", lift, "`speed` is missing"),
        ("device = 1", "device = 63", "device", lift, "from 0 to 62"),
        ("device = 3", "device = 2", "device = 2", Some("arm"), "`followers` of lift"),
        ("followers = [2]", "followers = [1]", "followers", lift, "number 1 is used twice"),
        ("followers = [2]", "followers = 2", "followers", lift, "such as [2]"),
        ("= [6]", "= [5]", "opposed", Some("wheel"), "number 5 is used twice"),
        ("limit = 1.5", "limit = -1.5", "forward_soft", lift, "crossed"),
        ("limit = 1.5", "limit = 1500", "forward_soft", lift, "can count to"),
        ("jerk = 20", "continuous = true", "continuous", lift, "no soft limits"),
        ("jerk = 20", "sensor_offset = 1", "sensor_offset", lift, "absolute sensor"),
        ("back_off = 0.05", "back_off = 0.005", "homing", lift, "outside the soft limits"),
        ("back_off", "backoff", "homing", lift, "the nearest is `back_off`"),
        ("amps = 5", "", "[axes.slide.homing]", Some("slide"), "go together"),
        ("\"mag-relative\"", "\"mag\"", "sensor", lift, "expected mag-relative"),
        ("\"brake\"", "\"Brake\"", "neutral_mode", lift, "\"brake\", \"coast\""),
        ("lift.json", "lift.sim.json", "settings", lift, "must not reach hardware"),
        ("lift.json", "tuning\\\\lift.json", "settings", lift, "write /"),
        ("device = 8", "device = 8\nspeed = 1", "speed", Some("roller"), "needs a `sensor`"),
    ] {
        let text = edited(from, to);
        let error = RobotFile::read(write("mistakes", &text)).expect_err(to);
        assert_at(error, &text, line, axis, words);
    }
}

#[test]
fn a_file_over_the_limit_is_refused_and_none_that_is_cut_short_panics() {
    let error = RobotFile::read(write("sizes", SAMPLE.to_owned() + &"#".repeat(1 << 20)));
    assert!(error.unwrap_err().to_string().contains("over 1 MiB"));
    let nested = format!("format = {}", "[".repeat(100_000));
    assert!(RobotFile::read(write("sizes", nested)).is_err());
    for length in 0..SAMPLE.len() {
        let outcome = RobotFile::read(write("sizes", &SAMPLE.as_bytes()[..length]));
        assert!(matches!(outcome, Ok(_) | Err(Error::BadFile { line: Some(_), .. })));
    }
}

#[test]
fn an_unknown_name_is_answered_with_the_known_ones() {
    let error = Robot::simulate(write("names", SAMPLE)).unwrap().axis("lfit").unwrap_err();
    assert!(error.to_string().ends_with("its axes are lift, arm, wheel, slide, roller"), "{error}");
}

/// Opens the file on Talons 1 to 8, of which one has other firmware or none, and expects a refusal.
fn refusal(text: &str, odd_device: u8, odd_firmware: Option<Firmware>) -> Error {
    let simulator = Simulator::new();
    let mut talons = Vec::new();
    for device in 1..=8 {
        let firmware = if device == odd_device { odd_firmware } else { Some(Firmware::new(11, 8)) };
        let add = |firmware| simulator.add_talon(device, Model::new().firmware(firmware)).unwrap();
        talons.extend(firmware.map(add));
    }
    let path = write(&format!("refusal-{odd_device}"), text);
    let error = Robot::open_on(&simulator.bus().unwrap(), path, TalonOptions::new()).unwrap_err();
    for talon in talons {
        assert_eq!((talon.stored_writes(), talon.last_driven()), (0, None));
    }
    error
}

#[test]
fn a_missing_talon_is_found_before_anything_is_written() {
    assert_at(
        refusal(SAMPLE, 6, None),
        SAMPLE,
        "opposed",
        Some("wheel"),
        "Talon 6 does not answer",
    );
}

#[test]
fn what_a_firmware_lacks_is_found_before_anything_is_written() {
    let text = edited("device = 8", "device = 8\ncurrent_limit_amps = 20");
    let error = refusal(&text, 8, Some(Firmware::new(10, 0)));
    assert_at(error, &text, "[axes.roller]", Some("roller"), "a current limit");
}
