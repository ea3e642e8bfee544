//! What a simulated Talon is made of.

use std::time::Duration;

use super::{Machine, Quirks};
use crate::error::require;
use crate::time::ms;
use crate::units::{within, within_ms};
use crate::wire::Dialect;
use crate::{Firmware, Framing, Result, Sensor};

/// A simulated Talon's firmware, motor and sensor.
///
/// By default it has firmware 10.0, a Mag Encoder, and the motor of CTRE's manual: 1365.67 RPM at
/// full output on 12 V. That is a first-order DC motor with friction and a steady load.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Model {
    pub(super) firmware: Firmware,
    pub(super) quirks: Quirks,
    pub(super) sensor: Sensor,
    pub(super) top_rpm: f64,
    pub(super) time_constant: Duration,
    pub(super) friction: f64,
    pub(super) machine: Option<Machine>,
    pub(super) sensor_noise: f64,
    pub(super) is_frc_locked: bool,
    pub(super) is_scrambled: bool,
}

impl Model {
    /// The default Talon.
    pub fn new() -> Self {
        Self {
            firmware: Firmware::new(10, 0),
            quirks: Quirks::default(),
            sensor: Sensor::MagEncoderRelative,
            top_rpm: 1365.67,
            time_constant: ms(30),
            friction: 0.0025,
            machine: None,
            sensor_noise: 0.0,
            is_frc_locked: false,
            is_scrambled: false,
        }
    }

    /// Any version. Those that cannot be driven report, and give no output.
    pub fn firmware(self, firmware: Firmware) -> Self {
        Self { firmware, ..self }
    }

    /// The answers to the undocumented questions.
    pub fn quirks(self, quirks: Quirks) -> Self {
        Self { quirks, ..self }
    }

    /// The sensor on the motor's shaft. An input that it is not wired to reads 0.
    ///
    /// Across a power cycle, an analog or pulse-width input keeps its reading within one turn, and
    /// the others start from 0. A potentiometer reads from 0 to 1023, and no further. A pulse-width
    /// input changes only every 4 ms.
    pub fn sensor(self, sensor: Sensor) -> Self {
        Self { sensor, ..self }
    }

    /// The speed at full output on 12 V with no load.
    pub fn top_rpm(self, top_rpm: f64) -> Self {
        Self { top_rpm, ..self }
    }

    /// The inertia, as the time to reach 63% of a new speed; 30 ms by default.
    pub fn time_constant(self, time_constant: Duration) -> Self {
        Self { time_constant, ..self }
    }

    /// The share of the stall torque that friction takes; 0.0025 by default.
    pub fn friction(self, friction: f64) -> Self {
        Self { friction, ..self }
    }

    /// Puts a mechanism built from physics in place of the default motor. It has its own top speed,
    /// time constant and friction, so those cannot be set as well.
    pub fn machine(self, machine: Machine) -> Self {
        Self { machine: Some(machine), ..self }
    }

    /// Makes each reading of the sensor stray by up to this many native units; 0 by default.
    pub fn sensor_noise(self, native_units: f64) -> Self {
        Self { sensor_noise: native_units, ..self }
    }

    /// Makes it report and buffer points, but never drive, as a Talon that has met a roboRIO may.
    /// Firmware 11.x has no such lock, and drives as ever.
    pub fn frc_locked(self, is_frc_locked: bool) -> Self {
        Self { is_frc_locked, ..self }
    }

    /// Makes it scramble its status, as a real Talon with firmware 20.0 does. Its version is plain,
    /// and its other status frames hold noise. It answers no parameter, and obeys only percent
    /// output, through the [control frames](Quirks::control_frames) that it takes.
    ///
    /// It states whichever [version](Self::firmware) it is given. Without this, 4.x and 20.x to
    /// 22.x have plain status, which nobody has seen on a real Talon.
    pub fn scrambled(self, is_scrambled: bool) -> Self {
        Self { is_scrambled, ..self }
    }

    pub(super) fn dialect(&self) -> &'static Dialect {
        let of_version = self.firmware.dialect();
        let is_usual = of_version.is_inferred || !self.is_scrambled;
        if is_usual { of_version } else { Framing::Y2019.dialect() }
    }

    pub(super) fn check(&self) -> Result<()> {
        if let Some(machine) = self.machine {
            let motor = |model: &Self| (model.top_rpm, model.time_constant, model.friction);
            require(
                motor(self) == motor(&Self::new()),
                "a machine has its own top speed, time constant and friction; set those on it",
            )?;
            machine.check()?;
        }
        within("the sensor's noise", self.sensor_noise, "native units", 0.0..=1e6)?;
        within("the top speed", self.top_rpm, "RPM", 1e-3..=1e5)?;
        within_ms("the time constant", self.time_constant, 1.0..=1e6)?;
        within("the friction", self.friction, "of the stall torque", 0.0..=0.9).map(drop)
    }
}

impl Default for Model {
    fn default() -> Self {
        Self::new()
    }
}
