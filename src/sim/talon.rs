//! The outside of a simulated Talon: what a test can see and break.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::SensorFault;
use super::mechanism::Mechanism;
use super::node::Node;
use super::stage::Stage;
use crate::time::Time;
use crate::units::within;
use crate::{Direction, Firmware, Point, Result};

/// A point that a simulated Talon began to play.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Played {
    /// When, on the simulator's clock.
    pub time: Duration,
    /// The point as the Talon understood it, in native units.
    pub point: Point,
    /// Whether the motor could be driven then.
    pub was_enabled: bool,
}

/// The furthest that a simulated Talon and its shaft went.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Extremes {
    /// The lowest of its [rotations](SimTalon::rotations).
    pub lowest_rotations: f64,
    /// The highest.
    pub highest_rotations: f64,
    /// The largest output either way, from 0 to 1.
    pub largest_output: f64,
}

impl Extremes {
    pub(super) fn at(rotations: f64) -> Self {
        Self { lowest_rotations: rotations, highest_rotations: rotations, largest_output: 0.0 }
    }

    pub(super) fn include(&mut self, rotations: f64, output: f64) {
        self.lowest_rotations = self.lowest_rotations.min(rotations);
        self.highest_rotations = self.highest_rotations.max(rotations);
        self.largest_output = self.largest_output.max(output.abs());
    }
}

/// A simulated Talon with its motor: the truth to check against, and the faults to inject.
#[derive(Clone)]
pub struct SimTalon {
    pub(super) stage: Arc<Stage>,
    pub(super) index: usize,
}

impl SimTalon {
    pub(super) fn with<T>(&self, act: impl FnOnce(&mut Node, Time) -> T) -> T {
        let mut world = self.stage.world();
        let now = world.now;
        act(&mut world.talons[self.index], now)
    }

    /// Acts on the mechanism that simulates its shaft, which is another Talon's if they share one.
    fn with_shaft(&self, act: impl FnOnce(&mut Mechanism)) {
        let mut world = self.stage.world();
        let index = world.talons[self.index].shaft_of.unwrap_or(self.index);
        act(&mut world.talons[index].mechanism);
    }

    /// How far the shaft has really turned since it was added, whatever the sensor says.
    pub fn rotations(&self) -> f64 {
        self.with(|node, _| node.mechanism.rotations)
    }

    /// The shaft's real speed.
    pub fn rpm(&self) -> f64 {
        self.with(|node, _| node.mechanism.rpm)
    }

    /// The output on the motor's leads, from -1 to 1.
    pub fn output(&self) -> f64 {
        self.with(|node, _| node.output)
    }

    /// When the output was last not zero.
    pub fn last_driven(&self) -> Option<Duration> {
        self.with(|node, _| node.last_driven.map(Time::since_start))
    }

    /// Whether enable and control frames have kept it enabled.
    pub fn is_enabled(&self) -> bool {
        self.with(|node, _| node.is_running() && node.firmware.is_enabled)
    }

    /// Points in its firmware buffer.
    pub fn buffer_count(&self) -> usize {
        self.with(|node, _| if node.is_running() { node.firmware.buffer_count() } else { 0 })
    }

    /// How many writes it has taken to settings that survive a power cycle, changed or not. Those
    /// are in flash, which wears.
    pub fn stored_writes(&self) -> u64 {
        self.with(|node, _| node.firmware.stored_writes)
    }

    /// The points begun since this was last called. The first call starts the recording.
    pub fn take_played(&self) -> Vec<Played> {
        self.with(|node, _| node.played.replace(Vec::new()).unwrap_or_default())
    }

    /// How far it has gone since this was last called, or since it was added.
    pub fn take_extremes(&self) -> Extremes {
        self.with(|Node { mechanism, .. }, _| {
            std::mem::replace(&mut mechanism.extremes, Extremes::at(mechanism.rotations))
        })
    }

    /// Cuts its power. The motor coasts.
    pub fn power_off(&self) {
        self.with(|node, _| node.power_off());
    }

    /// Restores its power. It runs again after its [boot silence](super::Quirks::boot_silence).
    pub fn power_on(&self) {
        self.with(Node::power_on);
    }

    /// Cuts its power and restores it at once.
    pub fn reboot(&self) {
        self.power_off();
        self.power_on();
    }

    /// Reboots it into other firmware. A [scrambled](super::Model::scrambled) one is plain from
    /// then on if that is from before 2019.
    pub fn flash(&self, firmware: Firmware) {
        self.with(|Node { model, .. }, _| {
            model.firmware = firmware;
            model.is_scrambled &= firmware.dialect().is_inferred;
        });
        self.reboot();
    }

    /// Makes the startup frames of later boots get lost. Their bursts of `0204F800` still come.
    pub fn set_startup_frame_lost(&self, is_lost: bool) {
        self.with(|node, _| node.sends_startup = !is_lost);
    }

    /// Cuts or mends its CAN wire.
    pub fn set_connected(&self, is_connected: bool) {
        self.with(|node, _| {
            node.is_connected = is_connected;
            node.mailbox.retain(|_| is_connected);
        });
    }

    /// Stops the shaft dead, or frees it.
    pub fn set_jammed(&self, is_jammed: bool) {
        self.with_shaft(|shaft| shaft.is_jammed = is_jammed);
    }

    /// Breaks or mends its sensor.
    pub fn set_sensor_fault(&self, fault: SensorFault) {
        self.with(|node, _| node.mechanism.sensor_fault = fault);
    }

    /// Makes its sensor's reading leap by this many native units for good, with the shaft unmoved.
    /// This also places an absolute sensor, which otherwise reads 0 where the shaft starts.
    pub fn shift_sensor(&self, native_units: i32) {
        self.with(|node, _| node.mechanism.sensed_units += f64::from(native_units));
    }

    /// Builds it as a robot file describes it. `sensor_turns` is negative for a reversed sensor.
    #[cfg(feature = "robot")]
    pub(crate) fn mount(&self, is_motor_reversed: bool, sensor_turns: f64) {
        self.with(|node, _| {
            node.is_motor_reversed = is_motor_reversed;
            node.mechanism.sensor_turns = sensor_turns;
        });
    }

    /// Places a switch that is closed from this many [rotations](Self::rotations) on, in that
    /// direction, or takes it away.
    pub fn place_limit_switch(&self, direction: Direction, rotations: Option<f64>) -> Result<()> {
        rotations
            .map(|at| within("a switch's position", at, "rotations", -1e12..=1e12))
            .transpose()?;
        self.with(|node, _| node.mechanism.switch_at[direction as usize] = rotations);
        Ok(())
    }

    /// Sets a steady torque against forward motion, as a share of the stall torque from -1 to 1.
    pub fn set_load(&self, share: f64) -> Result<()> {
        let load = within("the load", share, "of the stall torque", -1.0..=1.0)?;
        self.with_shaft(|shaft| shaft.load = load);
        Ok(())
    }

    /// Sets the battery's voltage under no load, from 4 to 16.75 V. Under 6.5 V the Talon reports
    /// a fault.
    pub fn set_battery_volts(&self, volts: f64) -> Result<()> {
        let volts = within("the battery's voltage", volts, "V", 4.0..=16.75)?;
        self.with_shaft(|shaft| shaft.set_resting_volts(volts));
        Ok(())
    }

    /// Sets its temperature, from -50 to 114 °C. Over 85 °C it reports a fault.
    pub fn set_temperature_celsius(&self, celsius: f64) -> Result<()> {
        let celsius = within("the temperature", celsius, "°C", -50.0..=114.0)?;
        self.with(|node, _| node.mechanism.celsius = celsius);
        Ok(())
    }
}

impl fmt::Debug for SimTalon {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let device = self.with(|node, _| node.firmware.device);
        f.debug_struct("SimTalon").field("device", &device).finish()
    }
}
