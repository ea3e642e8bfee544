//! When the host steps an axis. All axes of a bus step at the same instants, so that a group takes its
//! commands together, and an enable frame finds a gap between two steps.

use std::time::Duration;

use crate::engine::Device;
use crate::engine::timing::{HOST_CONTROL_PERIOD, LONGEST_STEP_DELAY, TALON_TICK};
use crate::time::{Time, Timer};

pub(super) struct Clock {
    /// The generator has been stepped up to this instant.
    stepped_until: Time,
}

/// A step that is due.
pub(super) struct Due {
    /// The time before it that was missed, and that the generator is to pass over.
    pub missed: Duration,
    pub begins: Time,
    pub lasts: Duration,
    /// So much was missed that the demand would jump, so the generator has waited for the rest.
    pub has_stalled: bool,
}

impl Clock {
    pub fn start(now: Time) -> Self {
        Self { stepped_until: now }
    }

    pub fn next_step(&self) -> Time {
        self.stepped_until
    }

    pub fn tick(&mut self, device: &Device, period: Duration, timer: &mut Timer) -> Option<Due> {
        if !timer.reached(self.stepped_until) || is_held_up(device, timer.now) {
            return None;
        }
        let late = timer.now - self.stepped_until;
        let longest_jump = period.max(HOST_CONTROL_PERIOD);
        let has_stalled = late >= longest_jump;
        // Lateness within the Talon's tick is the thread's usual jitter, and changes nothing.
        let begins = if late < TALON_TICK / 2 { self.stepped_until } else { timer.now };
        let missed = (begins - self.stepped_until).min(longest_jump);
        let soonest = (begins + TALON_TICK).nanos();
        self.stepped_until = Time::from_nanos(soonest.next_multiple_of(period.as_nanos() as u64));
        timer.reached(self.stepped_until);
        Some(Due { missed, begins, lasts: self.stepped_until - begins, has_stalled })
    }
}

/// Whether its demands have not been reaching the Talon, which would see a jump when they do.
fn is_held_up(device: &Device, now: Time) -> bool {
    let since = now.earlier_by(LONGEST_STEP_DELAY);
    let is_unsent = !device.drive.is_sent() && device.drive.unsent_since < since;
    device.axis_step.is_some() && (is_unsent || !device.link.is_flowing(since))
}
