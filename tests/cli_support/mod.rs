//! Runs the `talon` command.

use std::io::Write;
use std::process::{Child, Command, Stdio};

pub struct Outcome {
    pub succeeded: bool,
    pub stdout: String,
    pub stderr: String,
}

/// Starts `talon` with these words and a pipe on every stream.
pub fn spawn(words: &str) -> Child {
    Command::new(env!("CARGO_BIN_EXE_talon"))
        .args(words.split_whitespace())
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

pub fn talon(words: &str, input: &str) -> Outcome {
    let mut child = spawn(words);
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        // A command that refuses its options never reads its input.
        scope.spawn(move || stdin.write_all(input.as_bytes()).ok());
        child.wait_with_output().unwrap()
    });
    Outcome {
        succeeded: output.status.success(),
        stdout: String::from_utf8(output.stdout).unwrap(),
        stderr: String::from_utf8(output.stderr).unwrap(),
    }
}
