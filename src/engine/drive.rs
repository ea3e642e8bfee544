//! When a Talon's control and enable frames go out.

use std::mem::discriminant;
use std::time::Duration;

use super::Rank;
use super::feeding::Feeding;
use crate::time::{Time, ms};
use crate::wire::{Demand, Setup};
use crate::{Frame, SetValue};

/// Four frames in a row can be lost before the Talon's 100 ms timeout.
const PERIOD: Duration = ms(18);
/// On a crowded bus, room for points matters more than a fourth lost frame.
const PERIOD_WHEN_CROWDED: Duration = ms(24);
/// A change is sent at once, and again after each of these.
const QUICK_REPEATS: [Duration; 2] = [ms(2), ms(4)];
/// A caller in a tight loop must not flood the bus. The Talon acts once a millisecond.
const SHORTEST_SPACING: Duration = ms(1);

pub(super) struct Drive {
    pub stated_period: Option<Duration>,
    pub is_crowded: bool,
    /// Holds back repeats for a moment, so that a set-value can change without a late frame
    /// undoing it.
    pub hushed: bool,
    pub feeding: Feeding,
    demand: Demand,
    setup: Setup,
    frame: Frame,
    changed_at: Time,
    driving_since: Time,
    last_control: Option<(Frame, Time)>,
    /// Control frames since the last change of mode, set-value or setup.
    control_sends: usize,
    enable_sends: usize,
    last_driving_control: Time,
}

impl Drive {
    pub fn new(setup: Setup, neutral: Frame) -> Self {
        Self {
            stated_period: None,
            is_crowded: false,
            hushed: false,
            demand: Demand::Neutral,
            setup,
            frame: neutral,
            changed_at: Time::ZERO,
            driving_since: Time::ZERO,
            last_control: None,
            control_sends: 0,
            feeding: Feeding::default(),
            enable_sends: 0,
            last_driving_control: Time::ZERO,
        }
    }

    pub fn demand(&self) -> Demand {
        self.demand
    }

    pub fn setup(&self) -> Setup {
        self.setup
    }

    pub fn frame(&self) -> Frame {
        self.frame
    }

    /// `frame` must spell this demand and setup.
    pub fn set(&mut self, demand: Demand, setup: Setup, frame: Frame, now: Time) {
        let same_mode = match (self.demand, demand) {
            (Demand::Profile(old), Demand::Profile(new)) => old == new,
            (old, new) => discriminant(&old) == discriminant(&new),
        };
        if !same_mode || setup != self.setup {
            // A run's first frames confirm its set-value anyway, and repeats would delay its start.
            let only_prepares =
                !self.demand.drives() && demand == Demand::Profile(SetValue::Disable);
            self.control_sends =
                if only_prepares && self.change_is_through() { self.control_sends } else { 0 };
            self.changed_at = now;
        }
        if !self.demand.drives() {
            self.driving_since = now;
        }
        (self.demand, self.setup, self.frame, self.hushed) = (demand, setup, frame, false);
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
        self.last_control.is_some_and(|(frame, _)| frame == self.frame)
    }

    pub fn changed_at(&self) -> Time {
        self.changed_at
    }

    /// When the set-value can change without an earlier frame arriving after it.
    pub fn clear_of_late_frames(&self, reorder_window: Duration) -> Time {
        self.last_control.map_or(Time::ZERO, |(_, sent)| sent + reorder_window)
    }

    fn period(&self) -> Duration {
        if self.is_crowded { PERIOD_WHEN_CROWDED } else { PERIOD }
    }

    pub fn control_due(&self, reorder_window: Duration) -> (Time, Rank) {
        let Some((last_frame, sent)) = self.last_control else { return (Time::ZERO, Rank::Stop) };
        let is_new = self.control_sends == 0 || last_frame != self.frame;
        let repeat = QUICK_REPEATS.get(self.control_sends.wrapping_sub(1));
        match (self.demand, is_new, repeat) {
            (demand, true, _) if !demand.drives() => (Time::ZERO, Rank::Stop),
            (Demand::Profile(_), true, _) => (sent + reorder_window, Rank::Switch),
            (_, true, _) => (sent + SHORTEST_SPACING, Rank::Demand),
            (demand, ..) if demand.drives() && self.feeding.was_lost(sent) => {
                (Time::ZERO, Rank::Repeat)
            }
            _ if self.hushed => (
                sent + self.stated_period.unwrap_or(self.period()) + reorder_window * 2,
                Rank::Repeat,
            ),
            (demand, _, Some(wait)) => {
                (sent + *wait, if demand.drives() { Rank::Repeat } else { Rank::Stop })
            }
            _ => (sent + self.stated_period.unwrap_or(self.period()), Rank::Repeat),
        }
    }

    pub fn control_sent(&mut self, frame: Frame, now: Time, drives: bool) {
        if frame == self.frame {
            self.control_sends = self.control_sends.saturating_add(1);
        }
        self.last_control = Some((frame, now));
        self.feeding.control_sent(now);
        if drives {
            self.last_driving_control = now;
        }
    }

    pub fn enable_due(&self) -> Time {
        let sent = self.feeding.last_enable();
        match self.enable_sends {
            0 => Time::ZERO,
            _ if self.feeding.was_lost(sent) => Time::ZERO,
            1 => sent + QUICK_REPEATS[0],
            _ => sent + self.period(),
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

    /// Frames that nobody acknowledged are all sent when power returns. It takes an enable frame
    /// and a driving control frame to move the motor, so one kind goes out only when the last of
    /// the other is known to have arrived.
    pub fn may_send_enable(&self, arrived_until: Time) -> bool {
        self.last_driving_control <= arrived_until
    }

    pub fn may_send_driving_control(&self, arrived_until: Time) -> bool {
        self.feeding.last_enable() <= arrived_until
    }

    /// Since when a driving Talon has lacked one of the two frames that it needs.
    pub fn unfed_since(&self) -> Time {
        self.feeding.fed_by(Time::NEVER).max(self.driving_since).only_if(self.demand.drives())
    }
}
