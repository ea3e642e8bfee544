//! When a Talon's control and enable frames are due.

use std::mem::discriminant;
use std::time::Duration;

use super::outgoing::Rank;
use super::timing::{DEMAND_SPACING, FEED_PERIOD, QUICK_REPEATS};
use crate::time::Time;
use crate::wire::Demand;
use crate::{Frame, SetValue};

/// The demand on the wire, which for the host's player is not the one that was asked for.
#[derive(Default)]
pub(super) struct Drive {
    pub demand: Demand,
    frame: Option<Frame>,
    /// When the mode or the set-value last changed.
    pub changed_at: Time,
    /// Holds back repeats for a moment, so that a set-value can change without a late frame
    /// undoing it.
    pub holds_repeats: bool,
    /// Since when the frame to send has not been the last one sent.
    pub unsent_since: Time,
    pub last_control: Time,
    pub last_driving_control: Time,
    pub last_enable: Time,
    driving_since: Time,
    last_frame: Option<Frame>,
    /// When a control frame other than `last_frame` last went out.
    last_other_control: Time,
    /// Control frames since the last change of mode, set-value or setup.
    control_sends: usize,
    /// Enable frames since one was last not wanted.
    pub enable_sends: usize,
}

impl Drive {
    pub fn frame(&self) -> Option<Frame> {
        self.frame
    }

    /// `frame` must encode this demand.
    pub fn set(&mut self, demand: Demand, frame: Frame, now: Time) {
        let is_same_mode = match (self.demand, demand) {
            (Demand::Profile(old), Demand::Profile(new)) => old == new,
            (old, new) => discriminant(&old) == discriminant(&new),
        };
        if !is_same_mode {
            // A run's first frames confirm its set-value anyway, and repeats would delay its start.
            let only_prepares =
                !self.demand.drives() && demand == Demand::Profile(SetValue::Disable);
            if !(only_prepares && self.change_is_through()) {
                self.repeat_now();
            }
            self.changed_at = now;
        }
        if !self.demand.drives() {
            self.driving_since = now;
        }
        if self.is_sent() {
            self.unsent_since = now;
        }
        self.holds_repeats &= Some(frame) == self.frame;
        self.demand = demand;
        self.frame = Some(frame);
    }

    /// Sends the present frame as if it were new.
    pub fn repeat_now(&mut self) {
        self.control_sends = 0;
    }

    /// Gives up the frames still owed, since their framing may no longer be the Talon's.
    pub fn fall_silent(&mut self) {
        self.control_sends = QUICK_REPEATS.len() + 1;
    }

    /// Whether the last change has had all of its quick repeats.
    pub fn change_is_through(&self) -> bool {
        self.control_sends > QUICK_REPEATS.len()
    }

    /// Whether the present frame has gone out at least once.
    pub fn is_sent(&self) -> bool {
        self.last_frame == self.frame
    }

    /// Whether the present frame has gone out so long after any other that it must arrive last.
    pub fn will_arrive_last(&self, reorder_window: Duration) -> bool {
        self.is_sent() && self.last_control >= self.last_other_control + reorder_window
    }

    pub fn control_due(&self, period: Duration, reorder_window: Duration) -> (Time, Rank) {
        let (sent, drives) = (self.last_control, self.demand.drives());
        let is_new = self.control_sends == 0 || !self.is_sent();
        match (self.demand, QUICK_REPEATS.get(self.control_sends.wrapping_sub(1))) {
            _ if is_new && !drives => (Time::ZERO, Rank::Stop),
            (Demand::Profile(_), _) if is_new => (sent + reorder_window, Rank::Switch),
            _ if is_new => (sent + DEMAND_SPACING, Rank::Demand),
            _ if self.holds_repeats => (sent + period + reorder_window * 2, Rank::Repeat),
            (_, Some(wait)) => (sent + *wait, if drives { Rank::Repeat } else { Rank::Stop }),
            _ => (sent + period, Rank::Repeat),
        }
    }

    pub fn control_sent(&mut self, frame: Frame, drives: bool, now: Time) {
        if Some(frame) == self.frame {
            self.control_sends = self.control_sends.saturating_add(1);
        }
        if self.last_frame.replace(frame) != Some(frame) {
            self.last_other_control = self.last_control;
        }
        self.last_control = now;
        self.unsent_since = now;
        if drives {
            self.last_driving_control = now;
        }
    }

    /// Whether a driving control frame has gone out since the last enable frame.
    pub fn has_had_control_turn(&self) -> bool {
        self.last_driving_control >= self.last_enable
    }

    pub fn enable_due(&self) -> Time {
        match self.enable_sends {
            0 => Time::ZERO,
            1 => self.last_enable + QUICK_REPEATS[0],
            _ => self.last_enable + FEED_PERIOD,
        }
    }

    pub fn enable_sent(&mut self, now: Time) {
        self.enable_sends = self.enable_sends.saturating_add(1);
        self.last_enable = now;
    }

    /// Whether the first enable frame has had its quick repeat, so that one lost frame does no harm.
    pub fn enable_is_through(&self) -> bool {
        self.enable_sends >= 2
    }

    /// Since when a driving Talon has lacked one of the two frames that it needs.
    pub fn unfed_since(&self) -> Time {
        // An enable frame that went out while a run was prepared has been ageing since then.
        let enabled = match self.enable_sends {
            0 => self.last_enable.max(self.driving_since),
            _ => self.last_enable,
        };
        self.last_control.max(self.driving_since).min(enabled).only_if(self.demand.drives())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::time::{at_ms, ms};

    #[test]
    fn a_change_is_repeated_quickly_and_then_at_the_period() {
        let (mut drive, frame) = (Drive::default(), Frame::from_word(1, 8, 5));
        drive.set(Demand::Output(5), frame, at_ms(100));
        let sends = [(); 5].map(|()| {
            let due = drive.control_due(FEED_PERIOD, ms(5)).0.max(at_ms(100));
            drive.control_sent(frame, true, due);
            due
        });
        assert_eq!(sends, [100, 102, 106, 124, 142].map(at_ms));
    }

    #[test]
    fn an_enable_frame_from_before_the_driving_began_counts_from_when_it_was_sent() {
        let (mut drive, frame) = (Drive::default(), Frame::from_word(1, 8, 5));
        drive.enable_sent(at_ms(100));
        drive.set(Demand::Output(5), frame, at_ms(106));
        drive.control_sent(frame, true, at_ms(106));
        assert_eq!(drive.unfed_since(), at_ms(100));
    }
}
