//! Names the formats that are not read, and says what to do instead.

use crate::profile::file::{ReadError, ReadErrorKind, Setting};

const WORKBOOK: &str = "a workbook or an archive; save the profile as CSV";
const CAPTURE: &str = "a capture of frames, not a profile; `talon decode` reads it";
const ROS_BAG: &str = "a ROS bag; save one joint's times, positions and velocities as CSV";
const ROS_TRAJECTORY: &str = "a ROS trajectory; save one joint's times, positions and velocities as CSV, and state how \
     many of its radians or metres make one rotation";

const MAGIC: [(&[u8], &str); 11] = [
    (b"PK\x03\x04", WORKBOOK),
    (b"\xD0\xCF\x11\xE0", WORKBOOK),
    (b"\x1f\x8b", "compressed with gzip; unpack it first"),
    (b"%PDF", "a PDF document; save the profile as CSV"),
    (b"MATLAB 5.0 MAT", "a MATLAB data file; save the profile as CSV, with `writematrix`"),
    (b"\x93NUMPY", "a NumPy data file; save the profile as CSV, with `savetxt`"),
    (b"WPILOG", "a WPILib data log; export one motor's times and positions as CSV"),
    (b"#ROSBAG", ROS_BAG),
    (b"\x89MCAP", ROS_BAG),
    (b"\xd4\xc3\xb2\xa1", CAPTURE),
    (b"\x0a\x0d\x0d\x0a\x1c", CAPTURE),
];

const ROS_KEYS: [&str; 2] = ["joint_names", "time_from_start"];
/// Each format, and keys that it has together.
const CHASSIS_KEYS: [(&str, &[&str]); 9] = [
    ("a Choreo trajectory", &["snapshot", "waypoints"]),
    ("a Choreo trajectory", &["samples", "x", "y", "heading"]),
    ("a Choreo project", &["robotConfiguration", "paths"]),
    ("a Choreo project", &["variables", "config", "bumper"]),
    ("a PathPlanner path", &["waypoints", "anchor"]),
    ("a PathPlanner path", &["waypoints", "anchorPoint"]),
    ("a PathPlanner auto", &["command", "pathName"]),
    ("a PathPlanner trajectory", &["pose", "holonomicRotation"]),
    ("a WPILib trajectory (JSON)", &["pose"]),
];

pub(super) fn by_magic(bytes: &[u8]) -> Option<ReadError> {
    MAGIC.iter().find(|(magic, _)| bytes.starts_with(magic)).map(|(_, what)| this_is(what))
}

/// These have lists of numbers that could pass for a table, so they are looked for first.
pub(super) fn by_json_keys(start: &str) -> Option<ReadError> {
    let has = |key: &&str| start.contains(&format!("\"{key}\""));
    let of_ros = ROS_KEYS.iter().any(has).then(|| this_is(ROS_TRAJECTORY));
    let of_chassis = CHASSIS_KEYS.iter().find(|(_, keys)| keys.iter().all(has));
    of_ros.or(of_chassis.map(|(name, _)| ReadError::chassis_path(name))).filter(|_| is_json(start))
}

/// For a file that has been refused.
pub(super) fn by_text(start: &str, refusal: &ReadError) -> Option<ReadError> {
    let is_unread = refusal.kind() == ReadErrorKind::Unsupported;
    let is_lost = is_unread || refusal.kind() == ReadErrorKind::Malformed;
    let has_no_table = is_lost && refusal.line().is_none() && !is_unread;
    let is_of_ros = ROS_KEYS.iter().any(|key| start.contains(key));
    if is_of_ros && (is_lost || refusal.settings().contains(&Setting::Columns)) {
        Some(this_is(ROS_TRAJECTORY))
    } else if start.contains("PathPlanner CSV") || is_unread && start.contains("xPositionMeters") {
        Some(ReadError::chassis_path("a PathPlanner trajectory"))
    } else if start.contains("Tangent X") {
        Some(ReadError::chassis_path("a list of PathWeaver's waypoints"))
    } else if is_lost && start.trim_start().starts_with('<') {
        Some(this_is("XML or HTML, which is not read; save the profile as CSV"))
    } else if has_no_table && is_json(start) {
        Some(this_is("JSON with no list of points; give each point an array or an object"))
    } else if is_lost && start.lines().filter(|line| is_yaml_entry(line)).count() > 1 {
        Some(this_is("YAML, which is not read; save the profile as CSV or JSON"))
    } else {
        None
    }
}

fn is_json(text: &str) -> bool {
    let inside = text.trim_start_matches(|c: char| c.is_whitespace() || c == '[' || c == '{');
    text[..text.len() - inside.len()].contains('{') && inside.starts_with('"')
}

fn is_yaml_entry(line: &str) -> bool {
    let key = line.trim_start().strip_prefix("- ").and_then(|entry| entry.split_once(": "));
    key.is_some_and(|(key, _)| key.chars().all(|c| c.is_alphanumeric() || c == '_'))
}

fn this_is(what: &str) -> ReadError {
    ReadError::unsupported(format!("this is {what}"))
}
