//! How long acknowledgements take.

use std::time::Duration;

use crate::time::ms;

/// The Talon answers on its tick.
const SHORTEST: Duration = ms(1);
const LONGEST_REPEAT_INTERVAL: Duration = ms(20);

pub(super) struct RoundTrip {
    /// What a point costs, lost frames included.
    pub with_retries: Duration,
    /// What one exchange takes when nothing is lost.
    single: Duration,
}

impl RoundTrip {
    pub const fn new() -> Self {
        Self { with_retries: SHORTEST, single: SHORTEST }
    }

    pub fn record(&mut self, took: Duration, was_repeated: bool) {
        let took = took.max(SHORTEST);
        self.with_retries = follow(self.with_retries, took);
        // After a repeat, a slow link looks like a lost frame, so it is believed little by little.
        self.single =
            follow(self.single, if was_repeated { took.min(self.single * 3 / 2) } else { took });
    }

    pub fn repeat_interval(&self) -> Duration {
        ((self.single + SHORTEST) * 3 / 2).min(LONGEST_REPEAT_INTERVAL)
    }
}

/// Rises quickly and falls slowly, since too low an estimate costs more than too high a one.
fn follow(estimate: Duration, sample: Duration) -> Duration {
    let weight = if sample > estimate { 4 } else { 1 };
    (estimate * (8 - weight) + sample * weight) / 8
}
