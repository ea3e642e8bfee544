//! The vocabulary: plain values that every other part uses, and that use nothing else.

pub mod axis_state;
pub mod caution;
pub mod config;
pub mod effort;
pub mod error;
pub mod event;
pub mod fault;
pub mod firmware;
pub mod frame;
pub mod open_options;
pub mod point;
pub mod run_options;
pub mod sensor_offset;
pub mod status;
pub mod telemetry;
pub mod time;
pub mod units;
