//! What voltage a mechanism needs for a motion.

mod limits;
mod stepping;

use std::f64::consts::TAU;

pub(crate) use stepping::Servo;

use crate::units::{Scale, VELOCITY_WINDOWS_PER_MINUTE, within};
use crate::{Error, Point, Position, Profile, Result, Velocity};

/// The voltage that a mechanism needs, as `kS sign(v) + kV v + kA a + kG`, in volts, seconds and
/// rotations of the mechanism. For an arm, kG is multiplied by the cosine of its angle.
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

    /// The voltage on the motor at this position, velocity and acceleration.
    pub fn volts(&self, rotations: f64, rps: f64, rps2: f64) -> f64 {
        let friction = if rps == 0.0 { 0.0 } else { self.ks_volts.copysign(rps) };
        let leverage = self.level_rotations.map_or(1.0, |level| (TAU * (rotations - level)).cos());
        friction
            + self.kv_volts_per_rps * rps
            + self.ka_volts_per_rps2 * rps2
            + self.kg_volts * leverage
    }

    pub(crate) fn validate(&self) -> Result<()> {
        for (what, value, unit, range) in [
            ("kS", self.ks_volts, "V", 0.0..=100.0),
            ("kV", self.kv_volts_per_rps, "V per rotation a second", 1e-6..=1e9),
            ("kA", self.ka_volts_per_rps2, "V per rotation a second squared", 0.0..=1e9),
            ("kG", self.kg_volts, "V", -100.0..=100.0),
            ("an arm's level", self.level_rotations.unwrap_or(0.0), "rotations", -1e9..=1e9),
            ("the sag", self.sag, "", 0.0..=10.0),
        ] {
            within(what, value, unit, range)?;
        }
        Ok(())
    }

    /// The part of the voltage that drives current, and so makes torque.
    fn torque_volts(&self, stretch: &Stretch) -> f64 {
        let Stretch { rotations, rps, rps2, .. } = *stretch;
        self.volts(rotations, rps, rps2) - self.kv_volts_per_rps * rps
    }

    /// The torque's voltage that an output gives at this speed. The supply carries the current for
    /// the output's share of the time, and the motor sees the sag for that share too.
    fn torque_volts_from(&self, output: f64, rps: f64, bus_volts: f64) -> f64 {
        (output * bus_volts - self.kv_volts_per_rps * rps) / (1.0 + self.sag * output * output)
    }

    /// The steady output that a stretch needs; infinite if the supply would collapse first.
    fn output(&self, stretch: &Stretch, bus_volts: f64) -> f64 {
        let torque = self.torque_volts(stretch);
        let volts = torque + self.kv_volts_per_rps * stretch.rps;
        match bus_volts * bus_volts - 4.0 * self.sag * torque * volts {
            square @ 0.0.. => 2.0 * volts / (bus_volts + square.sqrt()),
            _ => f64::INFINITY.copysign(volts),
        }
    }
}

/// The mean motion from the start of one point to the start of the next.
#[derive(Clone, Copy)]
struct Stretch {
    rotations: f64,
    rps: f64,
    rps2: f64,
    /// The speed at which this acceleration may end: a corner can lie anywhere within the next point.
    corner_rps: f64,
}

impl Stretch {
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
            let (rps, seconds) = ((from + to) / 2.0, f64::from(point.duration_ms()) / 1000.0);
            let corner_rps = if after == to { to } else { to + (to - from) };
            let rotations = start? + rps * seconds / 2.0;
            Ok(Self { rotations, rps, rps2: (to - from) / seconds, corner_rps })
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
    fn slowed(&self, factor: f64) -> Self {
        Self { rps: self.corner_rps / factor, rps2: self.rps2 / (factor * factor), ..*self }
    }
}
