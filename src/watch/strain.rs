//! A hold that draws a stall's current. It is told of once, and goes on, since a stop would drop the load.

use std::time::Duration;

use super::{Report, STALL_AMPS};
use crate::time::{Time, ms};

/// A hold that is in trouble for this long is past the braking that ended its motion.
pub(super) const LONGEST_STRAIN: Duration = ms(2000);

pub(crate) struct Strain {
    /// When it last drew less. `NEVER` once that has been told.
    easy_at: Time,
}

impl Strain {
    pub fn new(now: Time) -> Self {
        Self { easy_at: now }
    }

    pub fn is_to_be_told(&mut self, report: &Report, is_holding: bool) -> bool {
        if !is_holding {
            self.easy_at = report.at;
        } else if report.draw.amps < STALL_AMPS {
            // An output that dithers dips now and then, which must not start the count anew.
            self.easy_at = (self.easy_at + LONGEST_STRAIN / 32).min(self.easy_at.max(report.at));
        } else if report.at >= self.easy_at + LONGEST_STRAIN {
            self.easy_at = Time::NEVER;
            return true;
        }
        false
    }
}
