//! What voltage a mechanism needs for a motion.

mod limits;
mod load;
mod stepping;
mod velocity;

use std::f64::consts::TAU;

pub(crate) use load::{LoadObserver, Observation};
pub(crate) use stepping::{Servo, Step, Stepper, folded};

use crate::units::{Scale, VELOCITY_WINDOWS_PER_MINUTE, within};
use crate::{Error, Framing, Point, Position, Profile, Result, Velocity};

/// The voltage that a mechanism needs, in volts, seconds and rotations of the mechanism:
///
/// ```text
/// load  = kS sign(v) + kA a + kG           for an arm, kG cos(angle)
/// volts = kV v + load + gear loss × |load| sign(v)
/// ```
///
/// [`Tuner`](crate::tune::Tuner) measures one. Once it is [set](crate::Talon::set_motor_model),
/// runs feed it forward, so that the loop has only the model's own error to correct.
///
/// ```
/// use talon_srx::MotorModel;
/// use talon_srx::profile::LimitedMove;
///
/// let lift = MotorModel::new(1.65, 0.055).with_friction(0.3).with_lift_gravity(1.5);
/// assert_eq!(lift.volts(0.0, 0.0, 0.0), 1.5);
///
/// // The quickest move of 8 rotations that leaves 30% of the output in reserve.
/// let (speed, acceleration) = lift.fastest_limits(8.0, 12.0, 0.7)?;
/// lift.check(&LimitedMove::new(speed, 8.0, acceleration, 10).generate()?, 12.0)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
#[must_use]
pub struct MotorModel {
    ks_volts: f64,
    kv_volts_per_rps: f64,
    ka_volts_per_rps2: f64,
    kg_volts: f64,
    level_rotations: Option<f64>,
    sag: f64,
    #[cfg_attr(feature = "serde", serde(default))]
    gear_loss: f64,
    #[cfg_attr(feature = "serde", serde(default))]
    derivative: Option<Derivative>,
}

/// What a Talon's D gain multiplies. CTRE's documents disagree, so the tuner measures it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub enum Derivative {
    /// The change of the error, so each step of the target kicks the output. Likely on 10.x.
    Error,
    /// The fall of the position, so D drags on every move. Likely from 11.x on.
    Position,
}

impl Derivative {
    /// The kind that the model names, or else the likely one.
    pub(crate) fn of(model: Option<MotorModel>, framing: Framing) -> Self {
        let likely = if framing == Framing::Y2016 { Self::Error } else { Self::Position };
        model.and_then(|model| model.derivative).unwrap_or(likely)
    }
}

impl MotorModel {
    /// A mechanism with no friction or gravity, on a supply that does not sag. It needs kV for
    /// each rotation a second, and kA for each rotation a second that it gains in a second.
    pub const fn new(kv_volts_per_rps: f64, ka_volts_per_rps2: f64) -> Self {
        Self {
            ks_volts: 0.0,
            kv_volts_per_rps,
            ka_volts_per_rps2,
            kg_volts: 0.0,
            level_rotations: None,
            sag: 0.0,
            gear_loss: 0.0,
            derivative: None,
        }
    }

    /// Sets kS, which friction takes whenever it moves.
    pub const fn with_friction(self, ks_volts: f64) -> Self {
        Self { ks_volts, ..self }
    }

    /// Sets kG, which holds the load at any position.
    pub const fn with_lift_gravity(self, kg_volts: f64) -> Self {
        Self { kg_volts, level_rotations: None, ..self }
    }

    /// Sets kG, which holds an arm when it is level, and the position at which it is. That counts
    /// from the sensor's zero, so the zero must be in the same place whenever the model is used.
    pub const fn with_arm_gravity(self, kg_volts: f64, level_rotations: f64) -> Self {
        Self { kg_volts, level_rotations: Some(level_rotations), ..self }
    }

    /// Sets how the supply sags under load: its resistance over that of the motors. A stall at
    /// full output divides its voltage by `1 + sag`.
    pub const fn with_sag(self, sag: f64) -> Self {
        Self { sag, ..self }
    }

    /// Sets the friction that grows with the load, as a share of it. Gears that are 80% efficient
    /// lose about 0.2. Where there is none, the tuner can give a little under 0.
    pub const fn with_gear_loss(self, gear_loss: f64) -> Self {
        Self { gear_loss, ..self }
    }

    /// Says which kind of D the Talon has, so that runs can make up for it. Without this they take
    /// the likely kind for its firmware.
    pub const fn with_derivative(self, derivative: Derivative) -> Self {
        Self { derivative: Some(derivative), ..self }
    }

    /// kS.
    pub const fn ks_volts(&self) -> f64 {
        self.ks_volts
    }

    /// kV.
    pub const fn kv_volts_per_rps(&self) -> f64 {
        self.kv_volts_per_rps
    }

    /// kA.
    pub const fn ka_volts_per_rps2(&self) -> f64 {
        self.ka_volts_per_rps2
    }

    /// kG.
    pub const fn kg_volts(&self) -> f64 {
        self.kg_volts
    }

    /// Where an arm is level; `None` for any other mechanism.
    pub const fn level_rotations(&self) -> Option<f64> {
        self.level_rotations
    }

    /// The [sag](Self::with_sag).
    pub const fn sag(&self) -> f64 {
        self.sag
    }

    /// The [gear loss](Self::with_gear_loss).
    pub const fn gear_loss(&self) -> f64 {
        self.gear_loss
    }

    /// The [kind of D](Self::with_derivative), if it is known.
    pub const fn derivative(&self) -> Option<Derivative> {
        self.derivative
    }

    /// The voltage on the motor at this position, velocity and acceleration.
    pub fn volts(&self, rotations: f64, rps: f64, rps2: f64) -> f64 {
        let way = if rps == 0.0 { 0.0 } else { rps.signum() };
        let leverage = self.level_rotations.map_or(1.0, |level| (TAU * (rotations - level)).cos());
        let load = self.ks_volts * way + self.ka_volts_per_rps2 * rps2 + self.kg_volts * leverage;
        load + self.gear_loss * load.abs() * way + self.kv_volts_per_rps * rps
    }

    /// What a refit may change.
    pub(crate) fn terms(&mut self) -> impl Iterator<Item = &mut f64> {
        let Self { ks_volts, kv_volts_per_rps, ka_volts_per_rps2, kg_volts, gear_loss, .. } = self;
        let terms = [ks_volts, kv_volts_per_rps, ka_volts_per_rps2, kg_volts, gear_loss];
        terms.into_iter().chain(&mut self.level_rotations)
    }

    pub(crate) fn validate(&self) -> Result<()> {
        for (what, value, unit, range) in [
            ("kS", self.ks_volts, "V", 0.0..=100.0),
            ("kV", self.kv_volts_per_rps, "V per rotation a second", 1e-6..=1e9),
            ("kA", self.ka_volts_per_rps2, "V per rotation a second squared", 0.0..=1e9),
            ("kG", self.kg_volts, "V", -100.0..=100.0),
            ("an arm's level", self.level_rotations.unwrap_or(0.0), "rotations", -1e9..=1e9),
            ("the gear loss", self.gear_loss, "of the load", -1.0..=1.0),
            ("the sag", self.sag, "", 0.0..=10.0),
        ] {
            within(what, value, unit, range)?;
        }
        Ok(())
    }

    /// The part of the voltage that drives current, and so makes torque.
    fn torque_volts(&self, [rotations, rps, rps2]: Motion) -> f64 {
        self.volts(rotations, rps, rps2) - self.kv_volts_per_rps * rps
    }

    /// The torque's voltage that an output gives at this speed. The supply carries the current for
    /// the output's share of the time, and the motor sees the sag for that share too.
    fn torque_volts_from(&self, output: f64, rps: f64, bus_volts: f64) -> f64 {
        (output * bus_volts - self.kv_volts_per_rps * rps) / (1.0 + self.sag * output * output)
    }

    /// The steady output that a motion needs; infinite if the supply would collapse first.
    pub(crate) fn output(&self, motion @ [_, rps, _]: Motion, bus_volts: f64) -> f64 {
        let torque = self.torque_volts(motion);
        let volts = torque + self.kv_volts_per_rps * rps;
        match bus_volts * bus_volts - 4.0 * self.sag * torque * volts {
            square @ 0.0.. => 2.0 * volts / (bus_volts + square.sqrt()),
            _ => f64::INFINITY.copysign(volts),
        }
    }
}

/// A position, a velocity and an acceleration, in rotations and seconds.
pub(crate) type Motion = [f64; 3];

/// The mean motion from the start of one point to the start of the next.
#[derive(Clone, Copy)]
struct Stretch {
    motion: Motion,
    /// The speed at which this acceleration may end: a corner can lie anywhere within the next point.
    corner_rps: f64,
}

impl Stretch {
    /// From the velocities of a point and of the two after it.
    fn new(start_rotations: f64, [from, to, after]: [f64; 3], seconds: f64) -> Self {
        let rps = (from + to) / 2.0;
        let corner_rps = if after == to { to } else { to + (to - from) };
        let motion = [start_rotations + rps * seconds / 2.0, rps, (to - from) / seconds];
        Self { motion, corner_rps }
    }

    /// One for each point. Velocities are used rather than differences of position, so that a list
    /// of positions to dwell at stays that.
    fn all_of(
        points: &[Point],
        start_rotations: impl Iterator<Item = Result<f64>>,
        scale: Scale,
    ) -> Result<Vec<Self>> {
        let rps = |point: &Point| match point.velocity() {
            Velocity::Rpm(rpm) => Ok(rpm / 60.0),
            Velocity::Native(units) => scale.known().map(|per_rotation| {
                f64::from(units) * VELOCITY_WINDOWS_PER_MINUTE / 60.0 / per_rotation
            }),
        };
        let stretch = |(index, (point, start)): (usize, (&Point, Result<f64>))| {
            let (from, to) = (rps(point)?, rps(points.get(index + 1).unwrap_or(point))?);
            let after = points.get(index + 2).map_or(Ok(to), rps)?;
            let seconds = f64::from(point.duration_ms()) / 1000.0;
            Ok(Self::new(start?, [from, to, after], seconds))
        };
        points.iter().zip(start_rotations).enumerate().map(stretch).collect()
    }

    /// Of a profile in rotations, as it stands.
    fn of_profile(profile: &Profile) -> Result<Vec<Self>> {
        let start = |point: &Point| match point.position() {
            Position::Rotations(rotations) => Ok(rotations),
            _ => Err(Error::NoSensor),
        };
        Self::all_of(profile.points(), profile.points().iter().map(start), Scale(None))
    }

    /// Its hardest instant, on the same path taking this many times as long. The points of the
    /// slower profile will lie elsewhere, so its mean would promise too much.
    fn slowed(&self, factor: f64) -> Motion {
        [self.motion[0], self.corner_rps / factor, self.motion[2] / (factor * factor)]
    }
}
