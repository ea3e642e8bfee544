//! When a Talon's control and enable frames go out.

use std::mem::discriminant;
use std::time::Duration;

use super::BusView;
use super::feeding::{Contact, Feeding};
use super::schedule::Rank;
use super::timing::{FEED_PERIOD, FEED_PERIOD_WHEN_CROWDED, QUICK_REPEATS, TALON_TICK};
use crate::time::Time;
use crate::wire::Demand;
use crate::{Fault, Frame, SetValue};

/// How often a Talon is fed.
#[derive(Clone, Copy)]
pub(super) struct Periods {
    control: Duration,
    enable: Duration,
    /// Whether a new position demand has its quick repeats.
    repeats_positions: bool,
}

impl Periods {
    pub fn new(control: Option<Duration>, bus: BusView) -> Self {
        let usual = if bus.is_crowded { FEED_PERIOD_WHEN_CROWDED } else { FEED_PERIOD };
        Self {
            control: control.unwrap_or(usual),
            enable: usual,
            repeats_positions: !bus.is_rationed,
        }
    }
}

/// The demand on the wire, which for the host's player is not the one that was asked for.
pub(super) struct Drive {
    demand: Demand,
    frame: Frame,
    changed_at: Time,
    driving_since: Time,
    /// Holds back repeats for a moment, so that a set-value can change without a late frame
    /// undoing it.
    is_hushed: bool,
    feeding: Feeding,
    last_frame: Option<Frame>,
    /// Control frames since the last change of mode, set-value or setup.
    control_sends: usize,
    enable_sends: usize,
    last_driving_control: Time,
}

impl Drive {
    pub fn new(neutral: Frame) -> Self {
        Self {
            demand: Demand::Neutral,
            frame: neutral,
            changed_at: Time::ZERO,
            driving_since: Time::ZERO,
            is_hushed: false,
            feeding: Feeding::default(),
            last_frame: None,
            control_sends: 0,
            enable_sends: 0,
            last_driving_control: Time::ZERO,
        }
    }

    pub fn demand(&self) -> Demand {
        self.demand
    }

    pub fn frame(&self) -> Frame {
        self.frame
    }

    /// `frame` must spell this demand.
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
        self.is_hushed &= frame == self.frame;
        (self.demand, self.frame) = (demand, frame);
    }

    pub fn set_hushed(&mut self, is_hushed: bool) {
        self.is_hushed = is_hushed;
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
        self.last_frame == Some(self.frame)
    }

    pub fn changed_at(&self) -> Time {
        self.changed_at
    }

    /// When the set-value can change without an earlier frame arriving after it.
    pub fn clear_of_late_frames(&self, reorder_window: Duration) -> Time {
        self.feeding.last_control() + reorder_window
    }

    pub fn control_due(&self, periods: Periods, reorder_window: Duration) -> (Time, Rank) {
        let (sent, drives) = (self.feeding.last_control(), self.demand.drives());
        let is_new = self.control_sends == 0 || !self.is_sent();
        match (self.demand, QUICK_REPEATS.get(self.control_sends.wrapping_sub(1))) {
            _ if is_new && !drives => (Time::ZERO, Rank::Stop),
            (Demand::Profile(_), _) if is_new => (sent + reorder_window, Rank::Switch),
            // A caller in a tight loop must not flood the bus.
            _ if is_new => (sent + TALON_TICK, Rank::Demand),
            _ if drives && self.feeding.was_lost(sent) => (Time::ZERO, Rank::Repeat),
            _ if self.is_hushed => (sent + periods.control + reorder_window * 2, Rank::Repeat),
            (Demand::Position(_), _) if !periods.repeats_positions => {
                (sent + periods.control, Rank::Repeat)
            }
            (_, Some(wait)) => (sent + *wait, if drives { Rank::Repeat } else { Rank::Stop }),
            _ => (sent + periods.control, Rank::Repeat),
        }
    }

    pub fn control_sent(&mut self, frame: Frame, drives: bool, now: Time) {
        if frame == self.frame {
            self.control_sends = self.control_sends.saturating_add(1);
        }
        self.last_frame = Some(frame);
        self.feeding.control_sent(now);
        if drives {
            self.last_driving_control = now;
        }
    }

    pub fn enable_due(&self, periods: Periods) -> Time {
        let sent = self.feeding.last_enable();
        match self.enable_sends {
            0 => Time::ZERO,
            _ if self.feeding.was_lost(sent) => Time::ZERO,
            1 => sent + QUICK_REPEATS[0],
            _ => sent + periods.enable,
        }
    }

    pub fn enable_sent(&mut self, now: Time) {
        self.enable_sends = self.enable_sends.saturating_add(1);
        self.feeding.enable_sent(now);
    }

    pub fn enable_not_wanted(&mut self) {
        self.enable_sends = 0;
    }

    /// Whether the enable frame has gone out often enough to count on.
    pub fn is_enabled(&self) -> bool {
        self.enable_sends >= 2
    }

    /// Frames that wait in a queue are all sent when it moves again. It takes an enable frame and
    /// a driving control frame to move the motor, so one kind goes out only when the last of the
    /// other is known to have arrived.
    pub fn may_send_enable(&self, arrived_until: Time) -> bool {
        self.last_driving_control <= arrived_until
    }

    pub fn may_send_driving_control(&self, arrived_until: Time) -> bool {
        self.feeding.last_enable() <= arrived_until
    }

    pub fn follow(&mut self, contact: Contact, now: Time) {
        self.feeding.follow(contact, now);
    }

    /// Since when a driving Talon has lacked one of the two frames that it needs.
    pub fn unfed_since(&self) -> Time {
        self.feeding.fed_by(Time::NEVER).max(self.driving_since).only_if(self.demand.drives())
    }

    /// The lapse of contact that it has not been fed since, if any.
    pub fn blame(&self) -> Option<Fault> {
        self.feeding.blame()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::time::{at_ms, ms};

    fn driving_from_100_ms() -> Drive {
        let mut drive = Drive::new(Frame::from_word(1, 8, 0));
        drive.set(Demand::Output(5), Frame::from_word(1, 8, 5), at_ms(100));
        drive
    }

    #[test]
    fn a_change_is_repeated_quickly_and_then_at_the_period() {
        let mut drive = driving_from_100_ms();
        let sends = [(); 5].map(|()| {
            let due =
                drive.control_due(Periods::new(None, BusView::default()), ms(5)).0.max(at_ms(100));
            drive.control_sent(drive.frame(), true, due);
            due
        });
        assert_eq!(sends, [100, 102, 106, 124, 142].map(at_ms));
    }

    #[test]
    fn one_kind_of_frame_waits_until_the_other_has_arrived() {
        let mut drive = driving_from_100_ms();
        drive.enable_sent(at_ms(100));
        assert!(
            !drive.may_send_driving_control(at_ms(99))
                && drive.may_send_driving_control(at_ms(100))
        );
        drive.control_sent(drive.frame(), true, at_ms(101));
        assert!(!drive.may_send_enable(at_ms(100)) && drive.may_send_enable(at_ms(101)));
    }
}
