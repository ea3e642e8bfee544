//! A DC motor with its battery, load, sensor and limit switches, stepped once a millisecond.

use super::dynamics::{Dynamics, Forcing, Motion};
use super::machine::NOMINAL_VOLTS;
use super::{Extremes, Model};
use crate::{Direction, Result, Sensor};

/// The firmware's velocity is the change over at most this many milliseconds,
const LONGEST_PERIOD: usize = 100;
/// averaged over at most this many. Both are the factory's settings.
const LONGEST_WINDOW: usize = 64;
const HISTORY: usize = 256;
/// A pulse-width input gives a new position only this often.
const PULSE_PERIOD_MS: usize = 4;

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
    pub extremes: Extremes,
    /// In the motor.
    pub amps: f64,
    /// At the Talon, so with the sag under load.
    pub battery_volts: f64,
    pub celsius: f64,
    /// As a share of the stall torque, against forward motion.
    pub load: f64,
    pub is_jammed: bool,
    pub sensor_fault: SensorFault,
    /// Turns of the sensor for one of the shaft. It is negative if the sensor is mounted backwards.
    pub sensor_turns: f64,
    /// For each direction, the position from which its switch is closed.
    pub switch_at: [Option<f64>; 2],
    /// The sensor's reading, and that per 100 ms.
    pub count: i64,
    pub velocity: i64,
    model: Model,
    resting_volts: f64,
    dynamics: Dynamics,
    /// Of the last step.
    motion: Motion,
    /// The outputs of the other Talons on this shaft.
    pub other_outputs: Vec<Option<f64>>,
    units_per_rotation: f64,
    pub sensed_units: f64,
    history: [i64; HISTORY],
    step: usize,
    /// The period in milliseconds, and the window.
    velocity_filter: (usize, usize),
    velocity_sum: i64,
    noise: fastrand::Rng,
}

impl Mechanism {
    pub fn new(model: Model) -> Result<Self> {
        Ok(Self {
            rotations: 0.0,
            rpm: 0.0,
            extremes: Extremes::at(0.0),
            amps: 0.0,
            battery_volts: NOMINAL_VOLTS,
            celsius: 25.0,
            load: 0.0,
            is_jammed: false,
            sensor_fault: SensorFault::None,
            sensor_turns: 1.0,
            switch_at: [None; 2],
            count: 0,
            velocity: 0,
            model,
            resting_volts: NOMINAL_VOLTS,
            dynamics: Dynamics::new(&model),
            // A Talon on the same shaft may read this before the first step.
            motion: Motion { supply_volts: NOMINAL_VOLTS, ..Motion::default() },
            other_outputs: Vec::new(),
            units_per_rotation: model.sensor.units_per_rotation()?,
            sensed_units: 0.0,
            history: [0; HISTORY],
            step: 0,
            velocity_filter: (LONGEST_PERIOD, LONGEST_WINDOW),
            velocity_sum: 0,
            noise: fastrand::Rng::with_seed(0),
        })
    }

    /// `output` is a share of the battery's voltage, or `None` with the leads open.
    pub fn step(&mut self, output: Option<f64>) {
        let motion = self.dynamics.step(self.forcing(output));
        self.take(motion, output);
    }

    /// Each Talon on the shaft drives an equal share of its motors.
    fn forcing(&self, own: Option<f64>) -> Forcing {
        let Self { resting_volts, load, is_jammed, .. } = *self;
        let connected = || self.other_outputs.iter().chain([&own]).flatten();
        let count = connected().count() as f64;
        let output = (count > 0.0).then(|| connected().sum::<f64>() / count);
        let connected_share = count / (self.other_outputs.len() + 1) as f64;
        Forcing { output, connected_share, resting_volts, load, is_jammed }
    }

    /// In place of a step, for a Talon whose motor is on the shaft that `shaft` simulates.
    pub fn turn_with(&mut self, shaft: &Self, output: Option<f64>) {
        let turned_rotations = shaft.rotations - self.rotations;
        self.take(Motion { turned_rotations, ..shaft.motion }, output);
    }

    fn take(&mut self, motion: Motion, output: Option<f64>) {
        self.motion = motion;
        self.rpm = motion.rpm;
        self.battery_volts = motion.supply_volts;
        self.amps = output.map_or(0.0, |own| motion.amps_at(own));
        self.rotations += motion.turned_rotations;
        self.extremes.include(self.rotations, output.unwrap_or(0.0));
        self.sense(motion.turned_rotations * self.sensor_turns * self.units_per_rotation);
    }

    pub fn set_resting_volts(&mut self, volts: f64) {
        (self.resting_volts, self.battery_volts) = (volts, volts);
    }

    /// The velocity becomes the change over `period_ms`, averaged over `window` milliseconds.
    pub fn set_velocity_filter(&mut self, period_ms: usize, window: usize) {
        let filter = (period_ms.clamp(1, LONGEST_PERIOD), window.clamp(1, LONGEST_WINDOW));
        if std::mem::replace(&mut self.velocity_filter, filter) != filter {
            self.velocity_sum = (0..filter.1).map(|steps| self.change_over_period(steps)).sum();
        }
    }

    fn change_over_period(&self, steps_ago: usize) -> i64 {
        let ago = |steps: usize| self.history[(self.step + HISTORY - steps) % HISTORY];
        ago(steps_ago) - ago(steps_ago + self.velocity_filter.0)
    }

    fn sense(&mut self, units: f64) {
        self.sensed_units += match self.sensor_fault {
            SensorFault::Dead => 0.0,
            _ if self.is_wired_to(Input::Edges) => units.abs(),
            SensorFault::Reversed => -units,
            _ => units,
        };
        let jitter = match self.model.sensor_noise {
            0.0 => 0.0,
            most => most * (2.0 * self.noise.f64() - 1.0),
        };
        self.count = (self.sensed_units + jitter).round() as i64;
        if self.sensor_fault == SensorFault::Noisy && self.noise.u8(..10) == 0 {
            self.count += (self.units_per_rotation * 2.0).copysign(self.noise.f64() - 0.5) as i64;
        }
        if let Sensor::AnalogPotentiometer { .. } = self.model.sensor {
            self.count = self.count.clamp(0, 1023);
        }
        self.step = (self.step + 1) % HISTORY;
        self.history[self.step] = self.count;
        let (period_ms, window) = self.velocity_filter;
        self.velocity_sum += self.change_over_period(0) - self.change_over_period(window);
        self.velocity = self.velocity_sum * 100 / (period_ms * window) as i64;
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
        match input {
            _ if !self.is_wired_to(input) => (0, 0),
            Input::PulseWidth => {
                (self.history[self.step - self.step % PULSE_PERIOD_MS], self.velocity)
            }
            _ => (self.count, self.velocity),
        }
    }

    pub fn is_switch_closed(&self, direction: Direction) -> bool {
        self.switch_at[direction as usize]
            .is_some_and(|at| direction.pick(self.rotations >= at, self.rotations <= at))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::{Machine, Motor};

    #[test]
    fn the_velocity_lags_by_half_the_period_and_half_the_window() {
        let falling = Machine::new(Motor::CIM).inertia_kg_m2(1e-4).lift_weight(-0.1);
        for (period_ms, window) in [(100, 64), (10, 4), (25, 1)] {
            let mut mechanism = Mechanism::new(Model::new().machine(falling)).unwrap();
            (0..490).for_each(|_| mechanism.step(None));
            mechanism.set_velocity_filter(period_ms, window);
            (0..10).for_each(|_| mechanism.step(None));
            let share = mechanism.velocity as f64 / (mechanism.rpm * 4096.0 / 600.0);
            let lag_ms = (period_ms + window - 1) as f64 / 2.0;
            approx::assert_abs_diff_eq!(500.0 * (1.0 - share), lag_ms, epsilon = 0.5);
        }
    }
}
