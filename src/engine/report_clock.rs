//! When the Talon made each position report.
//!
//! Reports are made a whole number of periods apart, and a link only ever delays them. So the earliest
//! that they come shows when they are made. A real Talon's period is longer than the one that is set,
//! so it is measured.

use std::time::Duration;

use crate::time::Time;

/// The period is the mean of up to so many intervals.
const INTERVALS_AVERAGED: u32 = 64;
/// An interval of this many set periods or more has a lost report in it.
const WITH_A_LOSS: f64 = 1.8;
/// A report may come this share of a period early, by the error of the estimate.
const EARLY: f64 = 0.15;
/// This share of each report's delay is taken to be lasting, so that a slower link is followed.
const LASTING_DELAY: u32 = 24;
/// The longest recent delay loses this share of itself with each report.
const FORGOTTEN_DELAY: u32 = 32;

#[derive(Default)]
pub(super) struct ReportClock {
    set_period: Duration,
    pub period: Duration,
    intervals: u32,
    came_at: Option<Time>,
    pub made_at: Time,
    /// About the longest that a report has lately been held up.
    pub jitter: Duration,
}

impl ReportClock {
    /// Whether a frame that comes now is too soon to be the next report.
    pub fn is_too_soon(&self, came_at: Time) -> bool {
        self.came_at.is_some_and(|last| came_at < last + self.period / 2)
    }

    /// Gives the time between the making of the last report and of this one.
    pub fn report_came(&mut self, came_at: Time, set_period: Duration) -> Duration {
        let last = self.came_at.replace(came_at).filter(|_| set_period == self.set_period);
        let Some(last) = last.filter(|_| !set_period.is_zero()) else {
            let (period, came, made_at) = (set_period, Some(came_at), came_at);
            *self = Self { set_period, period, came_at: came, made_at, ..Self::default() };
            return set_period;
        };
        self.measure(came_at - last);
        let periods = ((came_at - self.made_at).div_duration_f64(self.period) + EARLY).floor();
        let span = self.period.mul_f64(periods.max(1.0));
        let delay = came_at - (self.made_at + span);
        self.made_at = (self.made_at + span + delay / LASTING_DELAY).min(came_at);
        self.jitter = delay.max(self.jitter - self.jitter / FORGOTTEN_DELAY);
        span
    }

    fn measure(&mut self, interval: Duration) {
        let share = interval.div_duration_f64(self.set_period);
        if (0.5..WITH_A_LOSS).contains(&share) {
            self.intervals = (self.intervals + 1).min(INTERVALS_AVERAGED);
            self.period = (self.period * (self.intervals - 1) + interval) / self.intervals;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::time::{at_ms, ms};

    #[test]
    fn reports_are_dated_though_the_period_is_long_and_the_link_bunches_or_loses_them() {
        for (period_ms, burst_ms, lost_every) in
            [(20, 1, 7), (24, 1, 7), (20, 16, 999), (23, 16, 999)]
        {
            let mut clock = ReportClock::default();
            for made in (1..300_u64).filter(|n| n % lost_every != 0).map(|n| n * period_ms) {
                clock.report_came(at_ms(made.next_multiple_of(burst_ms)), ms(20));
                let off = clock.made_at.since_start().abs_diff(ms(made));
                assert!(made < 3000 || off <= ms(burst_ms / 4), "{period_ms}, {burst_ms}: {off:?}");
            }
        }
    }
}
