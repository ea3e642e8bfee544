//! How a shaft moves in one millisecond under the voltage on its motor.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use super::machine::NOMINAL_VOLTS;
use super::{Machine, Model};
use crate::units::in_ms;

/// The default motor's.
const STALL_AMPS: f64 = 100.0;
/// A machine's gears can cross their backlash in a few milliseconds, so it takes shorter steps.
const STEPS_PER_MS: u32 = 4;
const STEP_SECONDS: f64 = 0.001 / STEPS_PER_MS as f64;

/// What acts on the shaft.
#[derive(Clone, Copy)]
pub(super) struct Forcing {
    /// A share of the supply's voltage, or `None` with the leads open.
    pub output: Option<f64>,
    /// The share of the motors whose leads are not open. `output` is the mean of theirs.
    pub connected_share: f64,
    /// The battery's voltage under no load.
    pub resting_volts: f64,
    /// As a share of the stall torque, against forward motion.
    pub load: f64,
    pub is_jammed: bool,
}

/// What came of it.
#[derive(Clone, Copy, Default)]
pub(super) struct Motion {
    pub turned_rotations: f64,
    pub rpm: f64,
    /// In one motor that has the mean output.
    pub amps: f64,
    pub supply_volts: f64,
    pub mean_output: f64,
    /// Of one motor, at 12 V.
    pub stall_amps: f64,
}

impl Motion {
    /// The current in a motor that has this output.
    pub fn amps_at(&self, output: f64) -> f64 {
        let extra_volts = (output - self.mean_output) * self.supply_volts;
        self.amps + extra_volts / NOMINAL_VOLTS * self.stall_amps
    }
}

pub(super) enum Dynamics {
    FirstOrder(FirstOrder),
    Geared(Box<Geared>),
}

impl Dynamics {
    pub fn new(model: &Model) -> Self {
        match model.machine {
            Some(machine) => Self::Geared(Box::new(Geared {
                machine,
                angle: 0.0,
                speed: 0.0,
                rotor_speed: 0.0,
                gap: 0.0,
                mesh_torque: 0.0,
                delayed: vec![(None, 0.0); machine.delay_ms.into()].into(),
            })),
            None => Self::FirstOrder(FirstOrder {
                free_rpm: model.top_rpm / (1.0 - model.friction),
                response: 1.0 - (-1.0 / in_ms(model.time_constant)).exp(),
                friction: model.friction,
                rpm: 0.0,
            }),
        }
    }

    pub fn step(&mut self, forcing: Forcing) -> Motion {
        match self {
            Self::FirstOrder(motor) => motor.step(forcing),
            Self::Geared(machine) => machine.step(forcing),
        }
    }
}

/// Friction takes up to `drag` from `motion`, and never reverses it.
fn after_friction(motion: f64, drag: f64) -> f64 {
    if motion.abs() <= drag { 0.0 } else { motion - drag.copysign(motion) }
}

/// A motor with a top speed, a time constant and a little friction.
pub(super) struct FirstOrder {
    free_rpm: f64,
    /// The share of the way to a new speed that is gone in one step.
    response: f64,
    friction: f64,
    rpm: f64,
}

impl FirstOrder {
    fn step(&mut self, forcing: Forcing) -> Motion {
        let drive = forcing.output.map_or(0.0, |output| {
            output * forcing.resting_volts / NOMINAL_VOLTS - self.rpm / self.free_rpm
        });
        let gain = self.free_rpm * self.response;
        let unhindered = self.rpm + (drive * forcing.connected_share - forcing.load) * gain;
        self.rpm =
            if forcing.is_jammed { 0.0 } else { after_friction(unhindered, self.friction * gain) };
        Motion {
            turned_rotations: self.rpm / 60_000.0,
            rpm: self.rpm,
            amps: drive * STALL_AMPS,
            supply_volts: forcing.resting_volts,
            mean_output: forcing.output.unwrap_or(0.0),
            stall_amps: STALL_AMPS,
        }
    }
}

/// Rotors and a load with slack between them, and perhaps a spring. Stops, and teeth with no spring
/// behind them, meet without a bounce. Angles are radians of the output shaft.
pub(super) struct Geared {
    machine: Machine,
    angle: f64,
    speed: f64,
    rotor_speed: f64,
    /// How far the rotors are ahead of the middle of the slack.
    gap: f64,
    /// What the gears passed to the load in the last step.
    mesh_torque: f64,
    /// Outputs that have yet to reach the motors, each with its connected share.
    delayed: VecDeque<(Option<f64>, f64)>,
}

impl Geared {
    fn step(&mut self, forcing: Forcing) -> Motion {
        let mean_output = forcing.output.unwrap_or(0.0);
        self.delayed.push_back((forcing.output, forcing.connected_share));
        let (output, connected_share) = self.delayed.pop_front().unwrap_or_default();
        let forcing = Forcing { output, connected_share, ..forcing };
        let (from, machine) = (self.angle, self.machine);
        let leverage = machine.level_rotations.map_or(1.0, |level| (from - level * TAU).cos());
        let burden =
            machine.weight_newton_metres * leverage + forcing.load * machine.stall_newton_metres();
        for _ in 0..STEPS_PER_MS {
            let (drive, _) = self.circuit(forcing);
            let torque = drive * connected_share * machine.stall_newton_metres();
            self.advance(torque, burden, forcing.is_jammed);
        }
        let (drive, supply_volts) = self.circuit(forcing);
        Motion {
            turned_rotations: (self.angle - from) / TAU,
            rpm: self.speed * 60.0 / TAU,
            amps: drive * machine.motor.stall_amps,
            supply_volts,
            mean_output,
            stall_amps: machine.motor.stall_amps,
        }
    }

    /// The current as a share of the stall current, and the supply's voltage while it flows. The
    /// battery gives that current only for the share of the time that the output is on.
    fn circuit(&self, forcing: Forcing) -> (f64, f64) {
        let Some(output) = forcing.output else { return (0.0, forcing.resting_volts) };
        let back_volts = NOMINAL_VOLTS * self.rotor_speed / self.machine.free_radians_per_second();
        let sag = self.machine.sag() * forcing.connected_share * output;
        let supply_volts = (forcing.resting_volts + sag * back_volts) / (1.0 + sag * output);
        ((output * supply_volts - back_volts) / NOMINAL_VOLTS, supply_volts)
    }

    /// The rotors' momentum after a step with no load, less what the gears lose. That is a friction
    /// in proportion to the torque that they carry: the driven side gets the efficiency's share.
    fn rotor_momentum(&self, motor_torque: f64) -> f64 {
        let (efficiency, carried) = (self.machine.efficiency, self.mesh_torque * STEP_SECONDS);
        let free = self.machine.rotors_kg_m2() * self.rotor_speed + motor_torque * STEP_SECONDS;
        let is_driving = (free - carried) * carried > 0.0;
        let loss = if is_driving { 1.0 / efficiency - 1.0 } else { 1.0 - efficiency };
        after_friction(free - carried, loss * carried.abs()) + carried
    }

    /// The torque in a damped spring behind the slack. Teeth push, and never pull.
    fn spring_torque(&self, (stiffness, damping_ratio): (f64, f64), half_slack: f64) -> f64 {
        let twist = after_friction(self.gap, half_slack);
        let damping = 2.0 * damping_ratio * (stiffness * self.machine.reduced_kg_m2()).sqrt();
        let torque = stiffness * twist + damping * (self.rotor_speed - self.speed);
        if half_slack == 0.0 || torque * twist > 0.0 { torque } else { 0.0 }
    }

    fn advance(&mut self, motor_torque: f64, burden: f64, is_jammed: bool) {
        let machine = &self.machine;
        let (rotors, load) = (machine.rotors_kg_m2(), machine.inertia_kg_m2);
        let grip = if self.speed == 0.0 { machine.stiction } else { 1.0 };
        let speed_from = |momentum: f64, inertia: f64| {
            after_friction(momentum, grip * machine.friction_newton_metres * STEP_SECONDS)
                / (inertia + machine.viscous_newton_metre_seconds * STEP_SECONDS)
        };
        let [back, on] =
            machine.stops_rotations.map(|stop| (stop * TAU - self.angle) / STEP_SECONDS);
        let stopped = |speed: f64| if is_jammed { 0.0 } else { speed.clamp(back, on) };
        let free_rotor_speed = self.rotor_momentum(motor_torque) / rotors;
        let load_momentum = load * self.speed - burden * STEP_SECONDS;
        // To either side.
        let slack = machine.backlash_rotations * TAU / 2.0;

        (self.speed, self.rotor_speed) = if let Some(flex) = machine.flex {
            let impulse = self.spring_torque(flex, slack) * STEP_SECONDS;
            let speed = stopped(speed_from(load_momentum + impulse, load));
            (speed, free_rotor_speed - impulse / rotors)
        } else {
            // The rotors can gain on the load only by what is left of the slack.
            let to = |end: f64| (end - self.gap) / STEP_SECONDS;
            let slip = |speed: f64| (free_rotor_speed - speed).clamp(to(-slack), to(slack));
            let shared = rotors * (free_rotor_speed - slip(speed_from(load_momentum, load)));
            let speed = stopped(speed_from(load_momentum + shared, load + rotors));
            (speed, speed + slip(speed))
        };
        self.mesh_torque = rotors * (free_rotor_speed - self.rotor_speed) / STEP_SECONDS;
        self.gap += (self.rotor_speed - self.speed) * STEP_SECONDS;
        self.angle += self.speed * STEP_SECONDS;
    }
}
