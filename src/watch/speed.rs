//! The speed residual: how fast the current says that the motor turns, against what the sensor shows.
//!
//! What the sensor does not show is summed, so a fast motor is told quickly and a slow one in the end.

use super::task::{Mark, Task};
use crate::Fault;
use crate::units::VELOCITY_WINDOW;

/// The motor may turn unseen for as far as it goes in this many seconds at its free speed, which is
/// more than any backlash.
const MOST_UNSEEN: f64 = 0.008;
/// An output that noise shakes can hide this many seconds of its spread in the sum.
const SHAKEN_SECONDS: f64 = 0.2;
/// It must also have gone this many times further than a standing sensor may stray.
const SLACKS_UNSEEN: f64 = 4.0;
/// Fewer readings than this may all have missed a change of the output.
const LEAST_READINGS: u32 = 3;

#[derive(Default)]
pub(super) struct SpeedResidual {
    /// In seconds at the free speed.
    unseen: f64,
    readings: u32,
    /// The last reading when nothing was unseen.
    from: Mark,
}

impl SpeedResidual {
    /// Whether the motor seems to turn where the sensor does not.
    pub fn is_rising(&self) -> bool {
        self.unseen > 0.0
    }

    /// A stall is taken to draw at least `stall_amps` at full output.
    pub fn observe(
        &mut self,
        task: &Task,
        last: Mark,
        now: Mark,
        stall_amps: f64,
    ) -> Result<(), Fault> {
        let slack = task.standing_slack();
        let way = now.output.signum();
        let seen = (now.position - self.from.position) * way;
        // The sign of a reversed output is not known, so any motion may be with it.
        let seen = if task.is_reversed { seen.abs() } else { seen };
        let has_turned_round = seen < -slack && (now.position - last.position) * way > 0.0;
        let seconds = (now.at - last.at).min(task.period * 2).as_secs_f64();
        let speed = now.draw.least_speed(stall_amps);
        self.unseen += speed * seconds;
        self.readings += u32::from(speed > 0.0);
        let is_same_way = now.output * last.output > 0.0;
        // A reversed sensor would gain speed against the output. A heavy load that brakes loses it.
        let is_braking = !task.is_reversed
            && now.speed * way < 0.0
            && (now.velocity - last.velocity) * way > 0.0;
        if self.unseen <= 0.0 || seen > slack || has_turned_round || is_braking || !is_same_way {
            *self = Self { from: now, ..Self::default() };
            return Ok(());
        }
        let free_speed = f64::from(task.likely_free_speed()) / VELOCITY_WINDOW.as_secs_f64();
        let would_show = match free_speed {
            0.0 => now.at >= self.from.at + task.longest_stand() || seen < -SLACKS_UNSEEN * slack,
            _ => self.unseen * free_speed > SLACKS_UNSEEN * slack,
        };
        let most = MOST_UNSEEN + SHAKEN_SECONDS * now.draw.duty_doubt;
        match self.unseen > most && self.readings >= LEAST_READINGS && would_show {
            true if seen < -slack => Err(Fault::SensorReversed),
            true => Err(Fault::SensorDead),
            false => Ok(()),
        }
    }
}
