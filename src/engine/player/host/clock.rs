//! The profile's own clock: when each demand is due, and what a stall does to that.
//!
//! Each step ends a fixed time after the one before was due, not after it was sent, so lateness
//! never adds up. A stall would make the demand jump, so the clock waits instead, and then makes the
//! time up by cutting each later step a little short.

use std::time::Duration;

use crate::engine::timing::HOST_CONTROL_PERIOD;
use crate::time::Time;

/// While the clock is behind, a step loses this share of its time: a speed that a motor has in hand.
const CATCH_UP: u32 = 16;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Clock {
    /// When the present step began and ends.
    began: Time,
    ends: Time,
    behind: Duration,
}

impl Clock {
    pub fn start(step: Duration, now: Time) -> Self {
        Self { began: now, ends: now + step, behind: Duration::ZERO }
    }

    pub fn due(&self) -> Time {
        self.ends
    }

    pub fn behind(&self) -> Duration {
        self.behind
    }

    /// How much of the present step had passed at this instant; under 0 for one before it.
    pub fn share(&self, at: Time) -> f64 {
        let since = at.nanos() as f64 - self.began.nanos() as f64;
        since / (self.ends - self.began).as_nanos().max(1) as f64
    }

    /// Begins the next step, and says whether it was so late that the clock had to wait for it.
    pub fn advance(&mut self, step: Duration, now: Time) -> bool {
        let late = now - self.ends;
        let has_stalled = late >= step.max(HOST_CONTROL_PERIOD);
        if has_stalled {
            (self.ends, self.behind) = (now, self.behind + late);
        }
        let cut = self.behind.min(step / CATCH_UP);
        (self.began, self.ends, self.behind) =
            (self.ends, self.ends + (step - cut), self.behind - cut);
        has_stalled
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::time::{at_ms, ms};

    #[test]
    fn lateness_does_not_add_up_over_an_hour() {
        let mut clock = Clock::start(ms(10), Time::ZERO);
        for step in 1..360_000 {
            assert!(!clock.advance(ms(10), clock.due() + ms(step % 10)));
        }
        assert_eq!(clock.due(), at_ms(3_600_000));
    }

    #[test]
    fn a_stall_is_waited_out_and_then_made_up() {
        let mut clock = Clock::start(ms(10), Time::ZERO);
        assert!(clock.advance(ms(10), at_ms(50)));
        assert!(clock.due() > at_ms(59));
        (2..100).for_each(|_| assert!(!clock.advance(ms(10), clock.due())));
        assert_eq!((clock.due(), clock.behind()), (at_ms(1000), Duration::ZERO));
    }
}
