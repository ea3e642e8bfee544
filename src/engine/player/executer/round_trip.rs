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
}

impl RoundTrip {
    pub const fn new() -> Self {
        Self { with_retries: TALON_TICK, single: TALON_TICK, quickest: None }
    }

    pub fn record(&mut self, took: Duration, was_repeated: bool) {
        let took = took.max(TALON_TICK);
        self.quickest = Some(self.quickest.map_or(took, |quickest| quickest.min(took)));
        self.with_retries = follow(self.with_retries, took);
        // After a repeat, a slow link looks like a lost frame, so it is believed little by little.
        self.single =
            follow(self.single, if was_repeated { took.min(self.single * 3 / 2) } else { took });
    }

    /// The shortest exchange since the last clear.
    pub fn quickest(&self) -> Duration {
        self.quickest.unwrap_or(TALON_TICK)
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
