//! Where an axis will come to rest, worked out on a copy so that the engine need not stay locked.

use std::time::Duration;

use super::sequence::Sequence;
use crate::motion::{Target, Travel};

pub(crate) struct Forecast {
    pub(super) sequence: Sequence,
    pub(super) travel: Travel,
    pub(super) period: Duration,
    pub(super) units_per_rotation: f64,
}

impl Forecast {
    /// In rotations, to the nearest count. A stream of setpoints is followed until the next is overdue.
    pub fn goal(mut self) -> f64 {
        while matches!(self.sequence.generator.target(), Target::Setpoint(_)) {
            self.sequence.step(self.period, self.travel);
        }
        (self.sequence.goal(self.travel) * self.units_per_rotation).round()
            / self.units_per_rotation
    }
}
