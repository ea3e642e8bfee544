//! Drive a CTRE Talon SRX motor controller from Linux, over SocketCAN, with no vendor binary.
//!
//! **Nothing here has been tried on a real Talon.** It drives firmware 10.x, and 11.x from 11.2 on.
//!
//! | to | use |
//! |---|---|
//! | open, configure and command one Talon | [`Talon`] |
//! | make or read a motion profile | [`profile`] |
//! | run one, or several together | [`Talon::start`], [`Group`] |
//! | stream points by hand | [`Talon::push`], [`Talon::status`] |
//! | stop everything, or guard against a hung program | [`Bus::emergency_stop`], [`Watchdog`] |
//! | test robot code without hardware | [`sim`], [`MockBus`] |
//! | read a log of frames | [`decode`] |
//!
//! ```
//! use talon_srx::profile::FilteredMove;
//! use talon_srx::sim::Simulator;
//! use talon_srx::{Gains, Sensor, Slot};
//!
//! let (motor, talon) = Simulator::with_one_talon()?; // or talon_srx::Talon::open("can0", 0)?
//! talon.set_sensor(Sensor::MagEncoderRelative)?;
//! talon.set_gains(Slot::Zero, Gains { f: 0.109728, p: 0.5, ..Gains::default() })?;
//!
//! let five_rotations = FilteredMove::new(4.0, 5.0, 400, 200, 10).generate()?;
//! talon.start(&five_rotations)?.wait()?;
//! assert!((motor.rotations() - 5.0).abs() < 0.01);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Features
//! - `socketcan` (default): real interfaces, on Linux. All else builds anywhere.
//! - `files`: reading and writing profile files.
//! - `cli`: the `talon` command.
#![forbid(unsafe_code)]

mod bus;
mod config;
pub mod decode;
mod engine;
mod error;
mod event;
mod fault;
mod firmware;
mod frame;
mod open_options;
mod point;
pub mod profile;
mod run_options;
pub mod sim;
mod status;
mod talon;
mod telemetry;
mod time;
mod units;
mod wire;

pub use bus::{Bus, BusOptions, Found, MockBus, Watchdog};
pub use config::{
    Direction, Gains, LimitOverride, LimitSwitch, NeutralMode, Sensor, SetValue, StatusFrame,
};
/// The channel that events and samples come on.
pub use crossbeam_channel::Receiver;
pub use error::{Error, Result};
pub use event::{Event, Trouble};
pub use fault::Fault;
pub use firmware::{Firmware, Framing, ParseFirmwareError};
pub use frame::{Frame, ParseFrameError};
pub use open_options::TalonOptions;
pub use point::{Point, Slot};
pub use profile::Profile;
pub use run_options::{Ending, Progress, Report, RunOptions};
pub use status::{ActivePoint, Executer, Reading, Status};
pub use talon::{Calibration, Group, GroupRun, Run, SensorCheck, Talon};
pub use telemetry::{
    AnalogInput, EncoderInput, FaultFlags, LimitSwitches, PulseWidthInput, Sample, Telemetry,
};
pub use units::{Position, ReportedPosition, ReportedVelocity, Velocity};

/// The manual's programs are compiled and run with the other examples.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/streaming.md")]
#[doc = include_str!("../docs/simulator.md")]
#[doc = include_str!("../docs/safety.md")]
#[doc = include_str!("../docs/first-move.md")]
struct Manual;
