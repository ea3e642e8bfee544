//! Simulated mechanisms: their physics, tuning them, and the watch for one that fails.

mod failing;
mod machines;
mod mechanism;
mod motor_model;
mod tuning;

#[path = "../support/mod.rs"]
mod support;
#[path = "../support/tuning.rs"]
mod tuning_support;
