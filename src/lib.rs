//! Drive a CTRE Talon SRX motor controller from Linux, over SocketCAN.
//!
//! **Nothing here has been tried on a real Talon.** It drives firmware 10.x and 11.x with no vendor
//! binary. A Talon bought today [scrambles its status](Error::Scrambled), so that one is driven
//! [through your copy of CTRE's Phoenix 5 library](Bus::open).
//!
//! | to | use |
//! |---|---|
//! | open, configure and command one Talon | [`Talon`] |
//! | measure a mechanism, and choose its gains | [`tune`], [`MotorModel`] |
//! | home a mechanism, move it, redirect it and stop it gently | [`Axis`] |
//! | set a whole robot up from one file | `Robot`, with the feature `robot` |
//! | record axes for `talon plot` | [`Recording`] |
//! | make or read a motion profile | [`profile`] |
//! | run one, or several together | [`Talon::start`], [`Group`] |
//! | stream points by hand | [`Talon::push`], [`Talon::status`] |
//! | stop everything, or guard against a hung program | [`Bus::emergency_stop`], [`Watchdog`] |
//! | test robot code without hardware | [`sim`], [`MockBus`] |
//! | test this crate's assumptions on a real Talon | [`probe`] |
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
//! let five_rotations = FilteredMove::rotations(5.0).top_speed_rps(4.0).ramp_ms(400).generate()?;
//! talon.start(&five_rotations)?.wait()?;
//! assert!((motor.rotations() - 5.0).abs() < 0.01);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Features
//! - `socketcan` (default): real interfaces, on Linux. All else builds anywhere.
//! - `phoenix`: interfaces named as `phoenix:can0`, for [today's firmware](Bus::open).
//! - `files`: reading and writing profile files.
//! - `robot`: robot files, which describe every axis once.
//! - `serde`: `Serialize` and `Deserialize` for settings, gains, profiles, reports, samples and events.
//! - `cli`: the `talon` command.
#![deny(unsafe_code)]

mod bus;
mod engine;
mod motion;
mod motor;
mod phoenix;
mod plan;
pub mod probe;
pub mod profile;
#[cfg(feature = "robot")]
pub mod robot;
pub mod sim;
mod talon;
pub mod tune;
mod types;
mod watch;
mod wire;

pub use bus::{Bus, BusOptions, EventStream, MockBus, Watchdog};
/// The channel that events and samples come on.
pub use crossbeam_channel::Receiver;
pub use motor::{Derivative, MotorModel};
pub use profile::Profile;
#[cfg(feature = "robot")]
pub use robot::Robot;
pub use talon::{
    Axis, Calibration, Difference, Found, Group, GroupRun, Homing, Move, MoveLimits, Recording,
    Run, SensorCheck, SettingValue, Talon, TalonSettings, Waypoint,
};
pub use types::axis_state::AxisState;
pub use types::caution::{Caution, OscillationCause};
pub use types::config::{
    CurrentLimit, Direction, Gains, LimitOverride, LimitSwitch, NeutralMode, Player, Sensor,
    SetValue, StatusFrame,
};
pub use types::effort::Effort;
pub use types::error::{Error, Result};
pub use types::event::{Event, Trouble};
pub use types::fault::{Check, Fault};
pub use types::firmware::{Firmware, Framing, ParseFirmwareError};
pub use types::frame::{Frame, ParseFrameError};
pub use types::open_options::TalonOptions;
pub use types::point::{Point, Slot};
pub use types::run_options::{Ending, Origin, Progress, Report, RunOptions};
pub use types::sensor_offset::SensorOffset;
pub use types::status::{ActivePoint, Executer, Reading, Status};
pub use types::telemetry::{
    AnalogInput, EncoderInput, FaultFlags, LimitSwitches, PulseWidthInput, Sample, Telemetry,
};
pub use types::units::{Position, ReportedPosition, ReportedVelocity, Velocity};
use types::{error, time, units};
pub use wire::decode;

/// The manual's programs are compiled and run with the other examples.
#[cfg(all(doctest, feature = "files", feature = "serde"))]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/files.md")]
#[doc = include_str!("../docs/first-move.md")]
#[doc = include_str!("../docs/moves.md")]
#[doc = include_str!("../docs/profiles.md")]
#[doc = include_str!("../docs/safety.md")]
#[doc = include_str!("../docs/simulator.md")]
#[doc = include_str!("../docs/streaming.md")]
struct Manual;
