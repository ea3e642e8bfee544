//! Moving until something is met, and pushing on it.

use super::{Axis, Move};
use crate::engine::{Command, When};
use crate::error::require;
use crate::plan::Rules;
use crate::units::within;
use crate::watch::MOST_STALL_AMPS;
use crate::{Effort, Result};

/// Under these, the reported current is too coarse to tell a stall from a dead sensor.
const LEAST_OUTPUT: f64 = 0.05;
const LEAST_AMPS: f64 = 5.0;

impl Axis {
    /// Moves towards `limit` until it meets something, and then holds, pushing with this effort.
    /// Once the move is over, [`position`](Self::position) says where that was. Meeting it is no jam,
    /// and the sensor is still watched.
    ///
    /// It arrives at the axis's speed, so give it [slow limits](Self::with_limits), and a `limit` well
    /// beyond the object. The push is a spring's: if the object gives way, the axis follows it only
    /// a little way. Friction that the effort cannot overcome counts as something met.
    ///
    /// # Errors
    /// The effort is out of range, the slot has no P or has an I, or as [`move_to`](Self::move_to).
    /// The move ends with [`Error::NothingMet`](crate::Error::NothingMet) if it reaches `limit`.
    pub fn press(&self, limit: f64, effort: Effort) -> Result<Move> {
        let limit = self.rotations("the limit", limit)?;
        match effort {
            Effort::Output(it) => within("a press's output", it, "", LEAST_OUTPUT..=1.0)?,
            Effort::Amps(it) => within("a press's current", it, "A", LEAST_AMPS..=MOST_STALL_AMPS)?,
        };
        self.command_one(When::AtOnce, |outlook| {
            require(
                outlook.gains.p > 0.0 && outlook.gains.i == 0.0,
                "a press pushes with P, and an I would wind up to full output; use a slot with P and no I",
            )?;
            let command = self.command_to_move(outlook, limit, self.bounds()?)?;
            // It is meant to be held back from its reference.
            let rules = Rules { is_press: true, learns_load: false, error_limit: None, tolerance: None, ..command.rules };
            Ok(Command { rules, press: Some(effort), ..command })
        })
    }
}
