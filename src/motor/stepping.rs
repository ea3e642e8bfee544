//! What to send with each point, given that the Talon's target moves in steps.
//!
//! The target stands still for a whole point while the mechanism moves on, so on average it is half
//! a point behind. Each step also kicks the D term, and what that loses at the peak output is never
//! made up. Both are put right by sending a position that leads the profile.

use std::time::Duration;

use super::{MotorModel, Stretch};
use crate::units::{FULL_OUTPUT, Scale};
use crate::{Gains, Point, Result};

/// The search for a lead ends at a change of this many native units, nearly always in a few rounds.
const CLOSE_ENOUGH: f64 = 0.01;
const MOST_ROUNDS: usize = 40;

/// The Talon's loop, as far as it shapes the output within a point.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Servo {
    pub gains: [Gains; 4],
    /// The reverse and the forward peak, as signed shares of full output.
    pub peaks: [f64; 2],
    /// At rest.
    pub bus_volts: f64,
    /// How often the target moves within a long point, if it does.
    pub longest_step: Option<Duration>,
}

impl MotorModel {
    /// For each point, the feed-forward in the Talon's units, and the native units by which the
    /// position that is sent leads it. A velocity-only point has neither: it is F times its velocity.
    /// `positions` are where the Talon is to have the points.
    pub(crate) fn steps(
        &self,
        points: &[Point],
        positions: impl Iterator<Item = i32>,
        scale: Scale,
        servo: &Servo,
    ) -> Result<Vec<Option<(f64, i32)>>> {
        self.validate_on(servo.bus_volts)?;
        let units_per_rotation = scale.known()?;
        let starts = positions.map(|position| Ok(f64::from(position) / units_per_rotation));
        let stretches = Stretch::all_of(points, starts, scale)?;
        let followed = (0..).zip(&stretches).zip(points);
        let followed = followed.filter(|(_, point)| !point.is_velocity_only());
        self.check_stretches(followed.map(|(stretch, _)| stretch), servo.bus_volts, servo.peaks)?;

        let most_ticks = servo.longest_step.map_or(u32::MAX, |step| step.as_millis() as u32);
        // The error in the last millisecond of the point before.
        let mut error_before = 0.0;
        let assist = |(index, (point, stretch)): (usize, (&Point, &Stretch))| {
            if point.is_velocity_only() {
                error_before = 0.0;
                return None;
            }
            let Gains { p, d, .. } = servo.gains[point.slot() as usize];
            let is_standing = index + 1 == points.len() || stretch.rps == 0.0;
            let step = Step {
                p: p / FULL_OUTPUT,
                d: d / FULL_OUTPUT,
                output: self.output(stretch, servo.bus_volts),
                units_per_ms: stretch.rps * units_per_rotation / 1000.0,
                ticks: point.duration_ms().min(most_ticks),
                error_before,
            };
            let lead = if is_standing { 0.0 } else { self.lead(&step, stretch, servo) };
            error_before = lead - step.units_per_ms * f64::from(step.ticks - 1);
            let feed_forward = step.output * FULL_OUTPUT + p * (lead - lead.round());
            Some((feed_forward.clamp(-FULL_OUTPUT, FULL_OUTPUT), lead.round() as i32))
        };
        Ok(points.iter().zip(&stretches).enumerate().map(assist).collect())
    }

    /// The lead with which a mechanism that is on the profile gets the torque to stay on it.
    fn lead(&self, step: &Step, stretch: &Stretch, servo: &Servo) -> f64 {
        let ticks = f64::from(step.ticks);
        let half_point = step.units_per_ms * (ticks - 1.0) / 2.0;
        if step.p == 0.0 {
            return half_point;
        }
        // No lead is of use beyond the one that pins the output at its peak throughout.
        let reach = half_point.abs() + (2.0 + step.d * step.units_per_ms.abs()) / step.p;
        let (wanted, [least, most]) = (self.torque_volts(stretch), servo.peaks);
        let (mut low, mut high) = (half_point - reach, half_point + reach);
        // Newton's method, from where the target would not step, kept within what is left.
        let mut lead = step.error_before.clamp(low, high);
        for _ in 0..MOST_ROUNDS {
            let (mut shortfall, mut slope) = (0.0, 0.0);
            for tick in 0..step.ticks {
                let (output, gain) = step.output_at(tick, lead);
                let given = output.clamp(least, most);
                shortfall += wanted - self.torque_volts_from(given, stretch.rps, servo.bus_volts);
                slope += if given == output { gain * servo.bus_volts } else { 0.0 };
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

/// One step of the target as the loop sees it. Outputs and gains are shares of full output.
struct Step {
    p: f64,
    d: f64,
    output: f64,
    units_per_ms: f64,
    ticks: u32,
    error_before: f64,
}

impl Step {
    /// The output that the loop asks for, and how much more for each further unit of lead.
    fn output_at(&self, tick: u32, lead: f64) -> (f64, f64) {
        let error = lead - self.units_per_ms * f64::from(tick);
        let (change, gain) = match tick {
            0 => (error - self.error_before, self.p + self.d),
            _ => (-self.units_per_ms, self.p),
        };
        (self.output + self.p * error + self.d * change, gain)
    }
}
