//! Runs the `talon` command.
#![allow(dead_code, reason = "each test file uses its own part")]

use std::collections::HashMap;
use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::Duration;

pub const MANUAL_MOVE: &str = "--distance 5 --speed 4 --ramp-ms 400 --rounding-ms 200";
/// It lasts over four minutes, so a test can always get in before its end.
pub const LONG_MOVE: &str = "--distance 1000 --speed 4 --ramp-ms 100";

pub struct Outcome {
    pub succeeded: bool,
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(output: Output) -> Self {
        Self {
            succeeded: output.status.success(),
            code: output.status.code(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    #[track_caller]
    pub fn expect_success(self) -> Self {
        assert!(self.succeeded, "{}", self.stderr);
        self
    }

    /// It failed with an error that has these words, and not with a panic.
    #[track_caller]
    pub fn expect_error(self, words: &str) -> Self {
        assert!(!matches!(self.code, None | Some(0 | 101)), "{:?}: {}", self.code, self.stderr);
        let error = self.stderr.split_once("error: ").map_or("", |(_, error)| error);
        assert!(error.contains(words), "expected `{words}` in: {}", self.stderr);
        self
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).expect(&self.stderr)
    }
}

fn command(words: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_talon"));
    command.args(words.split_whitespace());
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// Starts `talon` with these words and a pipe on every stream.
pub fn spawn(words: &str) -> Child {
    command(words).spawn().unwrap()
}

pub fn talon(words: &str, input: &str) -> Outcome {
    let mut child = spawn(words);
    let mut stdin = child.stdin.take().unwrap();
    Outcome::of(std::thread::scope(|scope| {
        // A command that refuses its options never reads its input.
        scope.spawn(move || stdin.write_all(input.as_bytes()).ok());
        child.wait_with_output().unwrap()
    }))
}

/// Sends a signal such as `TERM`, and waits for the command to end.
pub fn signal(child: Child, name: &str) -> Outcome {
    let kill = format!("kill -{name} {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    Outcome::of(child.wait_with_output().unwrap())
}

/// Reads up to a line that has these words, and no further.
#[track_caller]
pub fn read_until(stream: &mut impl Read, words: &str) -> String {
    let mut lines = BufReader::with_capacity(1, stream).lines().map(Result::unwrap);
    lines.find(|line| line.contains(words)).unwrap_or_else(|| panic!("no line has `{words}`"))
}

#[track_caller]
pub fn assert_near(value: &serde_json::Value, expected: f64, within: f64) {
    let is_near = value.as_f64().is_some_and(|value| (value - expected).abs() <= within);
    assert!(is_near, "{value} is not within {within} of {expected}");
}

/// A recording's row by column name, without its empty cells.
pub type Row = HashMap<String, f64>;

/// A folder for one test's files. It starts with the manual's `move.csv` and a `long.csv`.
pub struct Folder(PathBuf);

impl Folder {
    pub fn new(name: &str) -> Self {
        let folder = Self(Path::new(env!("CARGO_TARGET_TMPDIR")).join("cli").join(name));
        _ = fs::remove_dir_all(&folder.0);
        fs::create_dir_all(&folder.0).unwrap();
        for (file, shape) in [("move.csv", MANUAL_MOVE), ("long.csv", LONG_MOVE)] {
            folder.write(file, &folder.talon(&format!("generate {shape}")).stdout);
        }
        folder
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.0.join(file)
    }

    pub fn write(&self, file: &str, text: &str) {
        fs::write(self.path(file), text).unwrap();
    }

    pub fn read(&self, file: &str) -> String {
        fs::read_to_string(self.path(file)).unwrap()
    }

    pub fn command(&self, words: &str) -> Command {
        let mut command = command(words);
        command.current_dir(&self.0);
        command
    }

    pub fn spawn(&self, words: &str) -> Child {
        self.command(words).spawn().unwrap()
    }

    pub fn talon(&self, words: &str) -> Outcome {
        Outcome::of(self.spawn(words).wait_with_output().unwrap())
    }

    /// The whole rows that a recording has so far.
    pub fn recording(&self, file: &str) -> Vec<Row> {
        let text = fs::read_to_string(self.path(file)).unwrap_or_default();
        let mut lines = text.split_inclusive('\n').filter_map(|line| line.strip_suffix('\n'));
        let names: Vec<_> = lines.next().unwrap_or_default().split(',').collect();
        let row = |line: &str| {
            assert_eq!(line.split(',').count(), names.len(), "{line}");
            let cells = names.iter().zip(line.split(',')).filter(|(_, cell)| !cell.is_empty());
            cells.map(|(name, cell)| (name.to_string(), cell.parse().unwrap())).collect()
        };
        lines.map(row).collect()
    }

    /// Waits until the recording of a running command shows a turning motor.
    pub fn wait_for_motion(&self, child: &mut Child, file: &str) {
        while !self.recording(file).iter().any(|row| row["position_rotations"] > 0.5) {
            assert_eq!(child.try_wait().unwrap(), None, "the run ended first");
            std::thread::sleep(Duration::from_millis(20));
        }
    }
}
