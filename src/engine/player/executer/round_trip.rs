//! How long acknowledgements take.

use std::time::Duration;

use crate::engine::timing::{LONGEST_POINT_RETRY, TALON_TICK};

#[derive(Default)]
pub(super) struct RoundTrip {
    /// What a point costs, lost frames included.
    pub with_retries: Duration,
    /// What one exchange takes when nothing is lost.
    single: Duration,
    quickest: Option<Duration>,
    latest: [Duration; 3],
}

impl RoundTrip {
    pub const fn new() -> Self {
        Self {
            with_retries: TALON_TICK,
            single: TALON_TICK,
            quickest: None,
            latest: [TALON_TICK; 3],
        }
    }

    pub fn record(&mut self, took: Duration, was_repeated: bool) {
        let took = took.max(TALON_TICK);
        self.quickest = Some(self.quickest.map_or(took, |quickest| quickest.min(took)));
        self.latest = [took, self.latest[0], self.latest[1]];
        self.with_retries = follow(self.with_retries, took);
        // After a repeat, a slow link looks like a lost frame, so it is believed little by little.
        self.single =
            follow(self.single, if was_repeated { took.min(self.single * 3 / 2) } else { took });
    }

    /// The shortest exchange since the last clear.
    pub fn quickest(&self) -> Duration {
        self.quickest.unwrap_or(TALON_TICK)
    }

    /// What points go on costing. A lost frame may double that, but one stall of a quick link does not count.
    pub fn sustained(&self) -> Duration {
        let quickest_of_latest = self.latest.into_iter().fold(Duration::MAX, Duration::min);
        self.with_retries.min(quickest_of_latest * 2)
    }

    pub fn forget_quickest(&mut self) {
        self.quickest = None;
    }

    pub fn repeat_interval(&self) -> Duration {
        ((self.single + TALON_TICK) * 3 / 2).min(LONGEST_POINT_RETRY)
    }
}

/// Rises quickly and falls slowly, since too low an estimate costs more than too high a one.
fn follow(estimate: Duration, sample: Duration) -> Duration {
    let weight = if sample > estimate { 4 } else { 1 };
    (estimate * (8 - weight) + sample * weight) / 8
}
