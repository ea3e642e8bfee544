//! What needs a kernel with `vcan0`.
#![cfg(all(target_os = "linux", feature = "socketcan"))]

mod command;
mod library;

#[cfg(feature = "cli")]
#[path = "../support/cli.rs"]
mod cli_support;
#[path = "../support/mod.rs"]
mod support;
