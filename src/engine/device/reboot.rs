//! Signs of a reboot other than the canary, for firmware that keeps it or does not read it back.
//!
//! A reboot empties the executer and zeroes the sensor, so both are looked at after a long gap.

use super::Device;
use crate::time::{Time, ms};
use crate::wire::{Demand, Feedback, ProfileStatus};
use crate::{Fault, SetValue};

/// The reported velocity lags, so a mechanism may move this many times further than it says.
const VELOCITY_ALLOWANCE: f64 = 4.0;
/// A mechanism at rest may move this many units before its velocity shows it.
const UNSEEN_TRAVEL: f64 = 200.0;
/// A restarted sensor has fallen at least this many times as far as it now is from zero.
const FALL_PER_REMAINDER: f64 = 4.0;

impl Device {
    /// Whether the executer has yet to show, after a long gap, that it still has its point.
    pub(super) fn must_see_status(&self) -> bool {
        let status_at = self.stream.status.map(|(_, at)| at);
        self.seen_playing.is_some() && status_at < self.liveness.long_gap_end
    }

    /// Whether the present demand would make a rebooted Talon jump, and a reboot is not ruled out.
    pub(super) fn might_jump(&self) -> bool {
        match self.demand() {
            Demand::Profile(SetValue::Enable) => self.must_see_status(),
            Demand::Position(_) => {
                self.readings.feedback.map(|(_, at)| at) < self.liveness.long_gap_end
            }
            _ => false,
        }
    }

    /// A buffer emptied during a silence is taken for a reboot, whatever the canary said.
    pub(super) fn or_reboot(&self, fault: Fault, status: &ProfileStatus, now: Time) -> Fault {
        if status.buffer_count <= 1 && self.liveness.may_have_just_rebooted(now) {
            Fault::Rebooted
        } else {
            fault
        }
    }

    /// Whether the position fell towards zero over a long gap, faster than the mechanism moves.
    pub(super) fn has_sensor_restarted(&self, earlier: Option<(Feedback, Time)>) -> bool {
        let Some(((before, then), (after, now))) = earlier.zip(self.readings.feedback) else {
            return false;
        };
        let may_be_our_doing = self.demand().drives_a_point()
            || self.is_changing_sensor()
            || then < self.readings.position_valid_from
            || then < self.left_points_at + self.options.settling_time();
        let speed = f64::from(before.velocity.abs().max(after.velocity.abs()));
        let reach =
            speed * VELOCITY_ALLOWANCE * (now - then).div_duration_f64(ms(100)) + UNSEEN_TRAVEL;
        let step = (f64::from(before.position) - f64::from(after.position)).abs();
        self.options.motion
            && Some(then) <= self.liveness.long_gap_end
            && !may_be_our_doing
            && step > reach.max(f64::from(after.position).abs() * FALL_PER_REMAINDER)
    }
}
