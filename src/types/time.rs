//! Instants on a bus's own clock, which may be real or virtual.

use std::ops::{Add, Sub};
use std::time::Duration;

/// Nanoseconds since the bus was opened. Arithmetic saturates, so any timeout is safe to add.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default)]
pub(crate) struct Time(u64);

impl Time {
    pub const ZERO: Self = Self(0);
    pub const NEVER: Self = Self(u64::MAX);

    pub const fn from_nanos(nanos: u64) -> Self {
        Self(nanos)
    }

    pub const fn nanos(self) -> u64 {
        self.0
    }

    pub const fn since_start(self) -> Duration {
        Duration::from_nanos(self.0)
    }

    pub fn earlier_by(self, span: Duration) -> Self {
        Self(self.0.saturating_sub((Self::ZERO + span).0))
    }

    /// This instant if `condition` holds, and otherwise never.
    pub const fn only_if(self, condition: bool) -> Self {
        if condition { self } else { Self::NEVER }
    }
}

impl Add<Duration> for Time {
    type Output = Self;

    #[inline]
    fn add(self, span: Duration) -> Self {
        let nanos = span.as_secs().saturating_mul(1_000_000_000);
        Self(self.0.saturating_add(nanos).saturating_add(span.subsec_nanos().into()))
    }
}

impl Sub for Time {
    type Output = Duration;

    #[inline]
    fn sub(self, earlier: Self) -> Duration {
        Duration::from_nanos(self.0.saturating_sub(earlier.0))
    }
}

pub(crate) const fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

#[cfg(test)]
pub(crate) fn at_ms(milliseconds: u64) -> Time {
    Time::ZERO + ms(milliseconds)
}

/// The present instant, and the earliest of the future instants that were asked about.
///
/// Every timeout is tested through this, so none can be left out of the next deadline.
pub(crate) struct Timer {
    pub now: Time,
    pub next: Time,
}

impl Timer {
    pub const fn at(now: Time) -> Self {
        Self { now, next: Time::NEVER }
    }

    /// Asks for another round at once, for a change that an earlier part has yet to see.
    pub fn again(&mut self) {
        self.next = self.now;
    }

    #[inline]
    pub fn reached(&mut self, instant: Time) -> bool {
        if instant > self.now {
            self.next = self.next.min(instant);
        }
        instant <= self.now
    }
}
