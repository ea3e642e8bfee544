//! A DC motor with its battery, load, sensor and limit switches, stepped once a millisecond.

use super::Model;
use crate::units::in_ms;
use crate::{Direction, Result, Sensor};

const NOMINAL_VOLTS: f64 = 12.0;
const STALL_AMPS: f64 = 100.0;
/// The firmware's velocity is the change over this many milliseconds,
const VELOCITY_SPAN: usize = 100;
/// averaged over this many.
const VELOCITY_AVERAGE: usize = 64;
const HISTORY: usize = 256;

/// What is wrong with a simulated sensor.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum SensorFault {
    /// Nothing.
    #[default]
    None,
    /// It counts down under positive output.
    Reversed,
    /// It has stopped counting.
    Dead,
    /// About one reading in ten is far off.
    Noisy,
}

/// The Talon's sensor inputs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Input {
    Quadrature,
    Analog,
    Edges,
    PulseWidth,
}

pub(super) struct Mechanism {
    pub rotations: f64,
    pub rpm: f64,
    pub amps: f64,
    pub battery_volts: f64,
    pub celsius: f64,
    /// As a share of the stall torque, against forward motion.
    pub load: f64,
    pub is_jammed: bool,
    pub sensor_fault: SensorFault,
    /// For each direction, the position from which its switch is closed.
    pub switch_at: [Option<f64>; 2],
    /// The sensor's reading, and that per 100 ms.
    pub count: i64,
    pub velocity: i64,
    model: Model,
    free_rpm: f64,
    /// The share of the way to a new speed that is gone in one step.
    response: f64,
    units_per_rotation: f64,
    sensed_units: f64,
    history: [i64; HISTORY],
    step: usize,
    velocity_sum: i64,
    noise: fastrand::Rng,
}

impl Mechanism {
    pub fn new(model: Model) -> Result<Self> {
        Ok(Self {
            rotations: 0.0,
            rpm: 0.0,
            amps: 0.0,
            battery_volts: NOMINAL_VOLTS,
            celsius: 25.0,
            load: 0.0,
            is_jammed: false,
            sensor_fault: SensorFault::None,
            switch_at: [None; 2],
            count: 0,
            velocity: 0,
            model,
            free_rpm: model.top_rpm / (1.0 - model.friction),
            response: 1.0 - (-1.0 / in_ms(model.time_constant)).exp(),
            units_per_rotation: model.sensor.units_per_rotation()?,
            sensed_units: 0.0,
            history: [0; HISTORY],
            step: 0,
            velocity_sum: 0,
            noise: fastrand::Rng::with_seed(0),
        })
    }

    /// `output` is a share of the battery's voltage, or `None` with the leads open.
    pub fn step(&mut self, output: Option<f64>) {
        let drive = output.map_or(0.0, |output| {
            output * self.battery_volts / NOMINAL_VOLTS - self.rpm / self.free_rpm
        });
        let gain = self.free_rpm * self.response;
        let (unhindered, drag) =
            (self.rpm + (drive - self.load) * gain, self.model.friction * gain);
        self.rpm = if self.is_jammed || unhindered.abs() <= drag {
            0.0
        } else {
            unhindered - drag.copysign(unhindered)
        };
        self.amps = drive * STALL_AMPS;
        let turned = self.rpm / 60_000.0;
        self.rotations += turned;
        self.sense(turned * self.units_per_rotation);
    }

    fn sense(&mut self, units: f64) {
        self.sensed_units += match self.sensor_fault {
            SensorFault::Dead => 0.0,
            _ if self.is_wired_to(Input::Edges) => units.abs(),
            SensorFault::Reversed => -units,
            _ => units,
        };
        self.count = self.sensed_units.round() as i64;
        if self.sensor_fault == SensorFault::Noisy && self.noise.u8(..10) == 0 {
            self.count += (self.units_per_rotation * 2.0).copysign(self.noise.f64() - 0.5) as i64;
        }
        if let Sensor::AnalogPotentiometer { .. } = self.model.sensor {
            self.count = self.count.clamp(0, 1023);
        }
        self.step = (self.step + 1) % HISTORY;
        self.history[self.step] = self.count;
        let ago = |steps: usize| self.history[(self.step + HISTORY - steps) % HISTORY];
        self.velocity_sum += (ago(0) - ago(VELOCITY_SPAN))
            - (ago(VELOCITY_AVERAGE) - ago(VELOCITY_AVERAGE + VELOCITY_SPAN));
        self.velocity = self.velocity_sum / VELOCITY_AVERAGE as i64;
    }

    pub fn is_wired_to(&self, input: Input) -> bool {
        match self.model.sensor {
            Sensor::Quadrature { .. } => input == Input::Quadrature,
            Sensor::AnalogPotentiometer { .. } | Sensor::AnalogEncoder { .. } => {
                input == Input::Analog
            }
            Sensor::RisingEdge { .. } | Sensor::FallingEdge { .. } => input == Input::Edges,
            Sensor::MagEncoderRelative | Sensor::MagEncoderAbsolute => {
                matches!(input, Input::Quadrature | Input::PulseWidth)
            }
            Sensor::PulseWidth => input == Input::PulseWidth,
        }
    }

    /// The count and the velocity on an input.
    pub fn read(&self, input: Input) -> (i64, i64) {
        if self.is_wired_to(input) { (self.count, self.velocity) } else { (0, 0) }
    }

    pub fn is_switch_closed(&self, direction: Direction) -> bool {
        self.switch_at[direction as usize]
            .is_some_and(|at| direction.pick(self.rotations >= at, self.rotations <= at))
    }
}
