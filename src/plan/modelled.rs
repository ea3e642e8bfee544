//! Gives a plan's points what its Talon's motor model calls for.

use super::TalonFacts;
use crate::error::require;
use crate::motor::{Servo, folded};
use crate::units::{FIELD_24, FULL_OUTPUT, VOLT, fit};
use crate::wire::{Assist, Dialect, NativePoint, Param, USUAL_PERIOD};
use crate::{Derivative, Direction, Error, Gains, MotorModel, Player, Profile, Result, RunOptions};

/// An arm's zero may be moved by this much, which changes its weight's pull by at most 3%.
const HARMLESS_ROTATIONS: f64 = 0.005;
/// How often an executer that interpolates moves its target.
const INTERPOLATION_STEP: std::time::Duration = crate::time::ms(1);

/// A motor model, with what it needs to know of its Talon.
#[derive(Clone, Copy)]
pub(crate) struct Modelled {
    model: MotorModel,
    /// What full output stands for.
    volts: f64,
    /// The reverse and the forward peak, as signed shares of that.
    peaks: [f64; 2],
    position: Option<i32>,
}

impl Modelled {
    /// `compensation` is what full output stands for, if not the supply, and `usual` gives a setting.
    pub fn new(
        (model, resting_volts): (MotorModel, f64),
        compensation: Option<i32>,
        usual: impl Fn(Param) -> Option<i64>,
        position: Option<i32>,
    ) -> Self {
        let (model, volts) = match compensation {
            Some(target) => (model.with_sag(0.0), f64::from(target) / VOLT),
            None => (model, resting_volts),
        };
        let peak = |direction: Direction| {
            let stored = usual(Param::Peak(direction));
            let share = stored.map_or(1.0, |units| units.abs() as f64 / FULL_OUTPUT);
            share.min(resting_volts / volts) * f64::from(direction.sign())
        };
        let peaks = [Direction::Reverse, Direction::Forward].map(peak);
        Self { model, volts, peaks, position }
    }

    /// The model, and the loop with these gains that it is fed into.
    pub fn servo(
        &self,
        gains: [Option<Gains>; 4],
        dialect: &Dialect,
        units_per_rotation: f64,
    ) -> (MotorModel, Servo) {
        let servo = Servo {
            gains: gains.map(Option::unwrap_or_default),
            derivative: Derivative::of(Some(self.model), dialect.framing),
            units_per_rotation,
            peaks: self.peaks,
            bus_volts: self.volts,
            longest_step: None,
        };
        (self.model, servo)
    }

    /// `points` are the profile's, where the Talon is to have them.
    pub(super) fn assist(
        &self,
        points: &mut [NativePoint],
        profile: &Profile,
        options: RunOptions,
        facts: &TalonFacts,
    ) -> Result<()> {
        self.require_same_zero(points, facts.scale.known()?)?;
        let longest_step = match facts.player {
            Player::Executer if facts.dialect.is_phoenix => Some(INTERPOLATION_STEP),
            _ => options.interpolate.then_some(USUAL_PERIOD),
        };
        let (_, servo) = self.servo(facts.gains, facts.dialect, facts.scale.known()?);
        let (gains, servo) = (servo.gains, Servo { longest_step, ..servo });
        let positions = points.iter().map(|point| point.position);
        let steps = self.model.steps(profile.points(), positions, &servo)?;
        for ((index, point), step) in (0..).zip(points).zip(steps) {
            let Some((output, lead)) = step else { continue };
            let assist = || {
                let led = f64::from(point.position) + f64::from(lead);
                fit("the position with its lead", led, "native units", 1.0, FIELD_24)?;
                let velocity = match facts.player {
                    // The point carries the whole feed-forward, so F must add nothing.
                    Player::Executer if facts.dialect.is_phoenix => 0,
                    Player::Executer => folded(output, gains[point.slot as usize].f)?,
                    _ => point.velocity,
                };
                Ok(Assist { lead, output: output.round() as i16, velocity })
            };
            point.assist = Some(assist().map_err(|error: Error| error.at_point(index))?);
        }
        Ok(())
    }

    fn require_same_zero(&self, points: &[NativePoint], units_per_rotation: f64) -> Result<()> {
        let is_at_zero = self.position.is_some_and(|position| {
            f64::from(position).abs() <= HARMLESS_ROTATIONS * units_per_rotation
        });
        let mut may_not_zero = points.iter().skip(is_at_zero.into());
        require(
            self.model.level_rotations().is_none()
                || may_not_zero.all(|point| !point.zero_position),
            "this profile would move the sensor's zero, from which the arm's model counts its \
             angle; run it without zeroing",
        )
    }
}
