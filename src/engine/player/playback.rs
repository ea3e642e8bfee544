//! What has been seen of a player's progress, whichever player it is.

use super::Player;
use crate::SetValue;
use crate::time::Time;

#[derive(Default)]
pub(in crate::engine) struct Playback {
    /// Points popped, as last seen.
    pub popped: u64,
    /// A point of ours has played and no other mode has come between, so the active point is not old.
    pub is_on_own_point: bool,
    /// Until this instant, a point may have zeroed the sensor.
    pub left_points_at: Time,
    /// No point zeroes the sensor after this instant. It is `NEVER` while one is about to.
    pub zeroed_by: Time,
    had_underrun: bool,
    pub underruns: u64,
}

impl Playback {
    /// Says whether an underrun has just begun.
    pub fn observe(&mut self, player: &Player, drives_a_point: bool) -> bool {
        let popped = player.buffer().map_or(0, |buffer| buffer.popped);
        let has_underrun = player.status().is_some_and(|(status, _)| status.has_underrun);
        let is_new_underrun = drives_a_point && has_underrun && !self.had_underrun;
        self.is_on_own_point |= drives_a_point && popped > self.popped;
        (self.popped, self.had_underrun) = (popped, has_underrun);
        self.underruns += u64::from(is_new_underrun);
        is_new_underrun
    }

    pub fn see_zero(&mut self, is_near: bool, has_played: bool, now: Time) {
        if is_near {
            self.zeroed_by = Time::NEVER;
        } else if has_played || self.zeroed_by == Time::NEVER {
            self.zeroed_by = now;
        }
    }

    /// The last point that it was seen to play.
    pub fn point(&self) -> Option<u64> {
        self.popped.checked_sub(1)
    }

    /// Whether a hold cannot come to drive a point left from an earlier move.
    pub fn may_hold(&self, player: &Player, set_value: Option<SetValue>) -> bool {
        let shows_none = player
            .status()
            .is_some_and(|(status, at)| !status.active_valid && at > self.left_points_at);
        self.is_on_own_point
            || set_value == Some(SetValue::Hold)
            || shows_none && player.buffer().is_some() && player.top().broken().is_none()
    }
}
