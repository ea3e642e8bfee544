//! The record of what a simulated Talon was told in position mode: the truth about the host's player.

use std::time::Duration;

use super::SimTalon;

/// A position demand that a simulated Talon began to follow.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Demanded {
    /// When, on the simulator's clock.
    pub time: Duration,
    /// The demand, in native units.
    pub position: i32,
    /// What the frame adds to the output, from -1023 to 1023.
    pub feed_forward: i32,
    /// What the slot's F times the position adds to it, in the same unit.
    pub f_times_position: f64,
    /// Whether the motor could be driven then.
    pub was_enabled: bool,
}

impl SimTalon {
    /// Each change of the position demand since this was last called. The first call starts the
    /// recording.
    pub fn take_demanded(&self) -> Vec<Demanded> {
        let node = &mut self.stage.world().talons[self.index];
        node.demanded.replace(Vec::new()).unwrap_or_default()
    }
}
