//! Simulated mechanisms: their physics, tuning them, and the watch for one that fails.

mod absolute;
mod control_loops;
mod failing;
mod fitting;
mod machines;
mod mechanism;
mod motor_model;
mod tuning;
mod velocity;
mod watch;

#[path = "../support/control.rs"]
mod control_support;
#[path = "../support/mod.rs"]
mod support;
#[path = "../support/track.rs"]
mod track;
#[path = "../support/tuning.rs"]
mod tuning_support;
