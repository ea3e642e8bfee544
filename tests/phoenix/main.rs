//! Driving through Phoenix. The ignored tests need CTRE's simulator, and `.ci/phoenix` runs them.
#![cfg(all(target_os = "linux", feature = "cli"))]

mod command;
mod library;
mod loading;

#[path = "../support/cli.rs"]
mod cli_support;

use std::path::PathBuf;

/// A new, empty folder for one test.
fn scratch(name: &str) -> PathBuf {
    let folder = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("phoenix").join(name);
    _ = std::fs::remove_dir_all(&folder);
    std::fs::create_dir_all(&folder).unwrap();
    folder
}

/// No test may reach a real Talon, so each first makes sure that it has only the simulator.
fn simulator_folder() -> PathBuf {
    let folder = PathBuf::from(std::env::var_os("TALON_PHOENIX").expect("run .ci/phoenix"));
    assert!(!folder.join("libCTRE_PhoenixCCI.so").exists(), "that is the library for hardware");
    folder
}
