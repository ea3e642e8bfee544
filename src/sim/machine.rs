//! A mechanism described by its physics: motors, gears, a load and a battery.

use std::f64::consts::TAU;

use crate::error::require;
use crate::units::within;
use crate::{MotorModel, Result};

/// The voltage at which data sheets give their figures.
pub(super) const NOMINAL_VOLTS: f64 = 12.0;
const GRAVITY: f64 = 9.81;
/// The simulation's steps are too long for a belt or shaft that rings faster.
const FASTEST_RINGING_HZ: f64 = 300.0;

/// A brushed DC motor, from its data sheet at 12 V.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Motor {
    free_rpm: f64,
    stall_newton_metres: f64,
    pub(super) stall_amps: f64,
    rotor_kg_m2: f64,
}

impl Motor {
    /// A CIM: 5330 RPM free, and 2.41 N m at 131 A in a stall. Its rotor's inertia is an estimate.
    pub const CIM: Self = Self::free_rpm(5330.0).stall(2.41, 131.0).rotor_kg_m2(7.75e-5);
    /// A 775pro: 18730 RPM free, and 0.71 N m at 134 A in a stall. Its rotor's inertia is an
    /// estimate.
    pub const PRO_775: Self = Self::free_rpm(18_730.0).stall(0.71, 134.0).rotor_kg_m2(1.1e-5);

    /// A motor with this speed under no load. Its [stall](Self::stall) and its
    /// [rotor](Self::rotor_kg_m2) must be given too.
    pub const fn free_rpm(free_rpm: f64) -> Self {
        Self { free_rpm, stall_newton_metres: 0.0, stall_amps: 0.0, rotor_kg_m2: 0.0 }
    }

    /// The torque and the current with the shaft held.
    pub const fn stall(self, newton_metres: f64, amps: f64) -> Self {
        Self { stall_newton_metres: newton_metres, stall_amps: amps, ..self }
    }

    /// The inertia of its rotor.
    pub const fn rotor_kg_m2(self, rotor_kg_m2: f64) -> Self {
        Self { rotor_kg_m2, ..self }
    }
}

/// Motors that turn a load through gears, for [`Model::machine`](super::Model::machine).
///
/// Inertia, torque and position are those of the output shaft, which carries the sensor. The
/// backlash and the flex lie between that shaft and the motors. No preset has
/// [losses in its gears](Self::efficiency), [delay](Self::delay_ms), [stiction](Self::stiction) or
/// [flex](Self::flex) until it is given them.
///
/// ```
/// use talon_srx::sim::{Machine, Model, Motor, Simulator};
///
/// let turret = Machine::new(Motor::PRO_775).reduction(90.0).inertia_kg_m2(0.4);
/// let sim = Simulator::new();
/// sim.add_talon(1, Model::new().machine(turret.stops_rotations(-0.4, 0.4)))?;
/// sim.add_talon(2, Model::new().machine(Machine::lift().scale_mass(1.3)))?;
/// # Ok::<(), talon_srx::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Machine {
    pub(super) motor: Motor,
    pub(super) motors: u8,
    reduction: f64,
    pub(super) inertia_kg_m2: f64,
    pub(super) friction_newton_metres: f64,
    pub(super) viscous_newton_metre_seconds: f64,
    pub(super) weight_newton_metres: f64,
    /// For an arm, how far it must turn from its start to be level.
    pub(super) level_rotations: Option<f64>,
    pub(super) backlash_rotations: f64,
    pub(crate) stops_rotations: [f64; 2],
    pub(super) battery_ohms: f64,
    pub(super) efficiency: f64,
    pub(super) delay_ms: u8,
    pub(super) stiction: f64,
    /// The stiffness and the damping ratio.
    pub(super) flex: Option<(f64, f64)>,
}

impl Machine {
    /// One motor with no gears, friction, weight, backlash or stops, on a battery that does not
    /// sag. Its load's [inertia](Self::inertia_kg_m2) must be given.
    pub const fn new(motor: Motor) -> Self {
        Self {
            motor,
            motors: 1,
            reduction: 1.0,
            inertia_kg_m2: 0.0,
            friction_newton_metres: 0.0,
            viscous_newton_metre_seconds: 0.0,
            weight_newton_metres: 0.0,
            level_rotations: None,
            backlash_rotations: 0.0,
            stops_rotations: [f64::NEG_INFINITY, f64::INFINITY],
            battery_ohms: 0.0,
            efficiency: 1.0,
            delay_ms: 0,
            stiction: 1.0,
            flex: None,
        }
    }

    const fn on_a_robot(motor: Motor) -> Self {
        Self::new(motor).battery_ohms(0.02)
    }

    /// A shooter's wheel, on a 775pro at 5:1.
    pub const fn flywheel() -> Self {
        let wheel = Self::on_a_robot(Motor::PRO_775).reduction(5.0).inertia_kg_m2(0.003);
        wheel.friction(0.08, 0.0002).backlash_degrees(1.0)
    }

    /// One side of a 54 kg robot with 6 inch wheels, on two CIMs at 10.71:1.
    pub const fn drivetrain() -> Self {
        const WHEEL_RADIUS: f64 = 0.0762;
        let gearbox = Self::on_a_robot(Motor::CIM).motors(2).reduction(10.71).backlash_degrees(1.0);
        gearbox.inertia_kg_m2(27.0 * WHEEL_RADIUS * WHEEL_RADIUS).friction(3.0, 0.03)
    }

    /// A 15 kg carriage on a drum of 25 mm radius, on a CIM at 12:1. It starts on its lower stop,
    /// and the upper one is 10 rotations above.
    pub const fn lift() -> Self {
        const DRUM_RADIUS: f64 = 0.025;
        const KILOGRAMS: f64 = 15.0;
        Self::on_a_robot(Motor::CIM)
            .reduction(12.0)
            .inertia_kg_m2(KILOGRAMS * DRUM_RADIUS * DRUM_RADIUS)
            .lift_weight(KILOGRAMS * GRAVITY * DRUM_RADIUS)
            .friction(0.8, 0.01)
            .backlash_degrees(1.0)
            .stops_rotations(0.0, 10.0)
    }

    /// An arm of 4 kg, centred 0.5 m from its pivot, on a 775pro at 200:1. It starts on its lower
    /// stop, 30° below level, and the other stop is half a rotation on, past upright.
    pub const fn arm() -> Self {
        Self::on_a_robot(Motor::PRO_775)
            .reduction(200.0)
            .inertia_kg_m2(1.2)
            .arm_weight(4.0 * GRAVITY * 0.5, -30.0)
            .friction(3.0, 0.3)
            .backlash_degrees(0.5)
            .stops_rotations(0.0, 0.5)
    }

    /// A turret on a 775pro at 90:1, with a slip ring and so no stops.
    pub const fn turret() -> Self {
        let gearbox = Self::on_a_robot(Motor::PRO_775).reduction(90.0).backlash_degrees(0.5);
        gearbox.inertia_kg_m2(0.4).friction(2.0, 0.05)
    }

    /// How many like motors share the load, as if each had a Talon that followed this one.
    pub const fn motors(self, motors: u8) -> Self {
        Self { motors, ..self }
    }

    /// Turns of a motor for one of the output shaft.
    pub const fn reduction(self, reduction: f64) -> Self {
        Self { reduction, ..self }
    }

    /// The load's inertia, without the motors' own.
    pub const fn inertia_kg_m2(self, inertia_kg_m2: f64) -> Self {
        Self { inertia_kg_m2, ..self }
    }

    /// The torque that friction takes at any speed, and what it adds for each radian a second.
    pub const fn friction(self, newton_metres: f64, viscous_newton_metre_seconds: f64) -> Self {
        Self { friction_newton_metres: newton_metres, viscous_newton_metre_seconds, ..self }
    }

    /// A steady torque against forward motion.
    pub const fn lift_weight(self, newton_metres: f64) -> Self {
        Self { weight_newton_metres: newton_metres, level_rotations: None, ..self }
    }

    /// The torque of an arm's weight when it is level, and the angle above level at which it starts.
    pub const fn arm_weight(self, newton_metres: f64, start_degrees: f64) -> Self {
        let level_rotations = Some(-start_degrees / 360.0);
        Self { weight_newton_metres: newton_metres, level_rotations, ..self }
    }

    /// How far the output shaft can turn while the motors stand still.
    pub const fn backlash_degrees(self, degrees: f64) -> Self {
        Self { backlash_rotations: degrees / 360.0, ..self }
    }

    /// Hard stops, counted from where it starts. Either may be infinite.
    pub const fn stops_rotations(self, reverse: f64, forward: f64) -> Self {
        Self { stops_rotations: [reverse, forward], ..self }
    }

    /// The resistance of the battery and its wires, by which the supply sags under load.
    pub const fn battery_ohms(self, battery_ohms: f64) -> Self {
        Self { battery_ohms, ..self }
    }

    /// The share of the power that the gears pass on, whichever side drives them: from 0.6 to 1.
    pub const fn efficiency(self, efficiency: f64) -> Self {
        Self { efficiency, ..self }
    }

    /// How long the Talon's output takes to reach the motors.
    pub const fn delay_ms(self, delay_ms: u8) -> Self {
        Self { delay_ms, ..self }
    }

    /// How many times its [friction](Self::friction) it takes to start the load from rest.
    pub const fn stiction(self, stiction: f64) -> Self {
        Self { stiction, ..self }
    }

    /// Joins the gears to the load by a belt or shaft with this stiffness. The damping ratio is that
    /// of the rotors ringing against the load, which they may do at up to 300 Hz.
    pub const fn flex(self, newton_metres_per_radian: f64, damping_ratio: f64) -> Self {
        Self { flex: Some((newton_metres_per_radian, damping_ratio)), ..self }
    }

    /// Multiplies the load's inertia and its weight.
    pub const fn scale_mass(self, factor: f64) -> Self {
        Self {
            inertia_kg_m2: self.inertia_kg_m2 * factor,
            weight_newton_metres: self.weight_newton_metres * factor,
            ..self
        }
    }

    /// Multiplies both kinds of friction.
    pub const fn scale_friction(self, factor: f64) -> Self {
        self.friction(
            self.friction_newton_metres * factor,
            self.viscous_newton_metre_seconds * factor,
        )
    }

    /// Its model, with positions counted from where it starts. That is exact but for the backlash,
    /// the gears' losses, the delay, the stiction and the flex.
    pub fn motor_model(&self) -> MotorModel {
        let per_torque = NOMINAL_VOLTS / self.stall_newton_metres();
        let kv = NOMINAL_VOLTS / self.free_radians_per_second()
            + self.viscous_newton_metre_seconds * per_torque;
        let ka = (self.inertia_kg_m2 + self.rotors_kg_m2()) * per_torque;
        let model = MotorModel::new(kv * TAU, ka * TAU).with_sag(self.sag());
        let model = model.with_friction(self.friction_newton_metres * per_torque);
        let kg = self.weight_newton_metres * per_torque;
        self.level_rotations
            .map_or(model.with_lift_gravity(kg), |at| model.with_arm_gravity(kg, at))
    }

    /// At the output shaft, on 12 V, with no load.
    pub(super) fn free_radians_per_second(&self) -> f64 {
        self.motor.free_rpm / self.reduction * TAU / 60.0
    }

    /// Of all the motors, at the output shaft, on 12 V.
    pub(super) fn stall_newton_metres(&self) -> f64 {
        self.motor.stall_newton_metres * f64::from(self.motors) * self.reduction
    }

    /// Of all the motors, as the output shaft feels it.
    pub(super) fn rotors_kg_m2(&self) -> f64 {
        self.motor.rotor_kg_m2 * f64::from(self.motors) * self.reduction * self.reduction
    }

    /// The inertia that a spring between the rotors and the load acts on.
    pub(super) fn reduced_kg_m2(&self) -> f64 {
        1.0 / (1.0 / self.rotors_kg_m2() + 1.0 / self.inertia_kg_m2)
    }

    /// The battery's resistance over that of the motors together.
    pub(super) fn sag(&self) -> f64 {
        self.battery_ohms * f64::from(self.motors) * self.motor.stall_amps / NOMINAL_VOLTS
    }

    pub(super) fn check(&self) -> Result<()> {
        let Motor { free_rpm, stall_newton_metres, stall_amps, .. } = self.motor;
        let rotor_ms = 1000.0 * self.rotors_kg_m2() * self.free_radians_per_second()
            / self.stall_newton_metres();
        let (ringing_hz, damping_ratio) = self.flex.map_or((1.0, 0.0), |(stiffness, ratio)| {
            ((stiffness / self.reduced_kg_m2()).sqrt() / TAU, ratio)
        });
        for (what, value, unit, range) in [
            ("a motor's free speed", free_rpm, "RPM", 1.0..=1e5),
            ("a motor's stall torque", stall_newton_metres, "N m", 1e-4..=1e4),
            ("a motor's stall current", stall_amps, "A", 1e-2..=1e3),
            ("the number of motors", self.motors.into(), "", 1.0..=16.0),
            ("the reduction", self.reduction, "", 1e-2..=1e5),
            ("the time constant that a motor's rotor gives it", rotor_ms, "ms", 1.0..=1e6),
            ("the load's inertia", self.inertia_kg_m2, "kg m²", 1e-6..=1e6),
            ("the friction", self.friction_newton_metres, "N m", 0.0..=1e6),
            ("the viscous friction", self.viscous_newton_metre_seconds, "N m s", 0.0..=1e6),
            ("the weight's torque", self.weight_newton_metres, "N m", -1e6..=1e6),
            ("an arm's angle", self.level_rotations.unwrap_or(0.0) * -360.0, "°", -360.0..=360.0),
            ("the backlash", self.backlash_rotations * 360.0, "°", 0.0..=360.0),
            ("the battery's resistance", self.battery_ohms, "Ω", 0.0..=1.0),
            ("the gears' efficiency", self.efficiency, "", 0.6..=1.0),
            ("the stiction", self.stiction, "times the friction", 1.0..=100.0),
            ("the frequency that the flex gives", ringing_hz, "Hz", 0.1..=FASTEST_RINGING_HZ),
            ("the flex's damping ratio", damping_ratio, "", 0.0..=1.0),
        ] {
            within(what, value, unit, range)?;
        }
        let [reverse, forward] = self.stops_rotations;
        require(reverse <= 0.0 && forward >= 0.0, "a machine must start between its stops")
    }
}
