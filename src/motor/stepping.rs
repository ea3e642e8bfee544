//! What to send with each point, given that the Talon's target moves in steps.
//!
//! The target stands still for a whole point while the mechanism moves on, so on average it is half
//! a point behind. Each step also kicks a D that acts on the error, and what that loses at the peak
//! output is never made up. Both are put right by sending a position that leads the profile.

use std::time::Duration;

use super::{Derivative, Motion, MotorModel, Stretch};
use crate::error::require;
use crate::units::{FULL_OUTPUT, Scale};
use crate::{Error, Gains, Point, Result, Slot};

/// The search for a lead ends at a change of this many native units, nearly always in a few rounds.
const CLOSE_ENOUGH: f64 = 0.01;
const MOST_ROUNDS: usize = 40;

/// The Talon's loop, as far as it shapes the output within a point.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Servo {
    pub gains: [Gains; 4],
    pub derivative: Derivative,
    pub units_per_rotation: f64,
    /// The reverse and the forward peak, as signed shares of full output.
    pub peaks: [f64; 2],
    /// At rest.
    pub bus_volts: f64,
    /// How often the target moves within a long point, if it does.
    pub longest_step: Option<Duration>,
}

/// One target that the Talon is given.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Step {
    /// The mean motion while it stands.
    pub motion: Motion,
    /// The share of full output that it needs beyond the model's.
    pub load: f64,
    /// For how many of the Talon's milliseconds it does.
    pub ticks: u32,
    pub slot: Slot,
    /// It stands for good.
    pub is_last: bool,
}

/// Works out what to send with each of a series of steps.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Stepper {
    /// The loop's error in the last millisecond of the step before.
    error_before: f64,
}

impl Stepper {
    /// The feedforward in the Talon's units, and the native units by which its target is to lead.
    pub fn step(&mut self, model: &MotorModel, servo: &Servo, step: Step) -> (f64, f64) {
        let Step { motion, load, ticks, slot, is_last } = step;
        let gains = servo.gains[slot as usize];
        let (p, d) = (gains.p / FULL_OUTPUT, gains.d / FULL_OUTPUT);
        let output = (model.feed_forward(motion, servo, slot) + load).clamp(-1.0, 1.0);
        let speed = motion[1] * servo.units_per_rotation / 1000.0;

        // What the loop asks for in a tick, and how much more for each further unit of lead.
        let error_before = self.error_before;
        let asked = |tick: u32, lead: f64| {
            let is_kick = tick == 0 && servo.derivative == Derivative::Error;
            let (change, gain) = if is_kick { (lead - error_before, d) } else { (-speed, 0.0) };
            (output + p * (lead - speed * f64::from(tick)) + d * change, p + gain)
        };
        let half_step = speed * f64::from(ticks.saturating_sub(1)) / 2.0;
        // No lead is of use beyond the one that pins the output at its peak throughout.
        let span = half_step.abs() + (2.0 + d * speed.abs()) / p;
        // The search starts from where the target would not step.
        let bracket = [half_step - span, error_before, half_step + span];
        let lead = match p {
            _ if is_last || speed == 0.0 => 0.0,
            0.0 => half_step,
            _ => model.lead(step, servo, bracket, asked),
        };
        self.error_before = lead - 2.0 * half_step;
        (output * FULL_OUTPUT, lead)
    }
}

impl MotorModel {
    /// The share of full output to add to a slot's loop, for a mechanism that is on its path at this
    /// position, velocity and acceleration, in rotations and seconds. D on the position drags against
    /// the velocity, and that is made up for, so this can be more than the Talon takes.
    pub(crate) fn feed_forward(&self, motion: Motion, servo: &Servo, slot: Slot) -> f64 {
        let units_per_ms = motion[1] * servo.units_per_rotation / 1000.0;
        let d = servo.gains[slot as usize].d / FULL_OUTPUT;
        let drag = if servo.derivative == Derivative::Position { d * units_per_ms } else { 0.0 };
        self.output(motion, servo.bus_volts) + drag
    }

    /// For each point, the feed-forward in the Talon's units, and the native units by which the
    /// position that is sent leads it. A velocity-only point has neither: it is F times its velocity.
    /// `positions` are where the Talon is to have the points.
    pub(crate) fn steps(
        &self,
        points: &[Point],
        positions: impl Iterator<Item = i32>,
        servo: &Servo,
    ) -> Result<Vec<Option<(f64, i32)>>> {
        self.validate_on(servo.bus_volts)?;
        let units_per_rotation = servo.units_per_rotation;
        let starts = positions.map(|position| Ok(f64::from(position) / units_per_rotation));
        let stretches = Stretch::all_of(points, starts, Scale(Some(units_per_rotation)))?;
        let followed = (0..).zip(&stretches).zip(points);
        let followed = followed.filter(|(_, point)| !point.is_velocity_only());
        self.check_stretches(followed.map(|(stretch, _)| stretch), servo.bus_volts, servo.peaks)?;

        let most_ticks = servo.longest_step.map_or(u32::MAX, |step| step.as_millis() as u32);
        let mut stepper = Stepper::default();
        let assist = |(index, (point, &Stretch { motion, .. })): (usize, (&Point, &Stretch))| {
            if point.is_velocity_only() {
                stepper = Stepper::default();
                return Ok(None);
            }
            self.require_room_for_d(motion, servo, point.slot())?;
            let step = Step {
                motion,
                load: 0.0,
                ticks: point.duration_ms().min(most_ticks),
                slot: point.slot(),
                is_last: index + 1 == points.len(),
            };
            let (output, lead) = stepper.step(self, servo, step);
            // The feedforward makes up for the lead's rounding.
            let p = servo.gains[point.slot() as usize].p;
            let output = output + p * (lead - lead.round());
            Ok(Some((output.clamp(-FULL_OUTPUT, FULL_OUTPUT), lead.round() as i32)))
        };
        points.iter().zip(&stretches).enumerate().map(assist).collect()
    }

    /// The lead makes P find what is beyond full output, so that takes a P.
    pub(crate) fn require_room_for_d(
        &self,
        motion: Motion,
        servo: &Servo,
        slot: Slot,
    ) -> Result<()> {
        require(
            servo.gains[slot as usize].p > 0.0
                || self.feed_forward(motion, servo, slot).abs() <= 1.0,
            "with no P, this D drags too much; lower it",
        )
    }

    /// The lead with which a mechanism that is on the profile gets the torque to stay on it, by
    /// Newton's method, kept within what is left of the bracket.
    fn lead(
        &self,
        Step { motion, load, ticks, .. }: Step,
        servo: &Servo,
        [mut low, first, mut high]: [f64; 3],
        asked: impl Fn(u32, f64) -> (f64, f64),
    ) -> f64 {
        let [least, most] = servo.peaks;
        let torque = |output: f64| {
            self.torque_volts_from(output.clamp(least, most), motion[1], servo.bus_volts)
        };
        let modelled = self.output(motion, servo.bus_volts);
        let wanted = self.torque_volts(motion) + (torque(modelled + load) - torque(modelled));
        let mut lead = first.max(low).min(high);
        for _ in 0..MOST_ROUNDS {
            let (mut shortfall, mut slope) = (0.0, 0.0);
            for (output, gain) in (0..ticks).map(|tick| asked(tick, lead)) {
                shortfall += wanted - torque(output);
                slope +=
                    if (least..=most).contains(&output) { gain * servo.bus_volts } else { 0.0 };
            }
            *if shortfall > 0.0 { &mut low } else { &mut high } = lead;
            let next = Some(lead + shortfall / slope).filter(|next| (low..=high).contains(next));
            let before = std::mem::replace(&mut lead, next.unwrap_or((low + high) / 2.0));
            if (lead - before).abs() < CLOSE_ENOUGH {
                break;
            }
        }
        lead
    }
}

/// The velocity that F turns into this output.
pub(crate) fn folded(output: f64, f: f64) -> Result<i16> {
    let velocity = i16::try_from((output / f).round() as i64).ok().filter(|_| f != 0.0);
    velocity.ok_or(Error::Refused {
        reason: "the executer can feed a motor model forward only through F, which is too small; \
                 give the slot an F of at least 0.032",
    })
}
