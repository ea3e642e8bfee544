//! Faults between the host and the wire.

use std::time::Duration;

use fastrand::Rng;

use crate::Result;
use crate::time::Time;
use crate::units::{within, within_ms};

/// What happens to frames in one direction between the host and the Talons. Chances are from 0 to 1.
///
/// ```
/// use talon_srx::sim::{LinkFaults, Simulator};
///
/// let lossy = LinkFaults::new().loss(0.05);
/// Simulator::new().set_link(lossy, lossy)?;
/// # Ok::<(), talon_srx::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[must_use]
pub struct LinkFaults {
    loss: f64,
    doubling: f64,
    late_doubling: f64,
    reordering: f64,
    held_up_to: Duration,
    delay: Duration,
    burst_period: Duration,
}

impl LinkFaults {
    /// A perfect link.
    pub fn new() -> Self {
        Self::default()
    }

    /// The chance that a frame is lost.
    pub fn loss(self, loss: f64) -> Self {
        Self { loss, ..self }
    }

    /// The chance that a frame comes twice in a row, as it can on CAN.
    pub fn doubling(self, doubling: f64) -> Self {
        Self { doubling, ..self }
    }

    /// The chance that a copy of a frame comes later, within the time given to
    /// [`reordering`](Self::reordering).
    pub fn late_doubling(self, late_doubling: f64) -> Self {
        Self { late_doubling, ..self }
    }

    /// The chance that a frame is held back behind later ones, and for how long at most.
    pub fn reordering(self, reordering: f64, held_up_to: Duration) -> Self {
        Self { reordering, held_up_to, ..self }
    }

    /// How long every frame is delayed.
    pub fn delay(self, delay: Duration) -> Self {
        Self { delay, ..self }
    }

    /// Frames are collected and handed on together at this period, as some USB adapters do.
    pub fn bursts(self, burst_period: Duration) -> Self {
        Self { burst_period, ..self }
    }

    /// When a frame that is through by `instant` is handed on.
    pub(super) fn handed_on(&self, instant: Time) -> Time {
        let period = (self.burst_period.as_nanos() as u64).max(1);
        Time::from_nanos(instant.nanos().next_multiple_of(period))
    }

    pub(super) fn check(&self) -> Result<()> {
        for chance in [self.loss, self.doubling, self.late_doubling, self.reordering] {
            within("a chance", chance, "", 0.0..=1.0)?;
        }
        let longest = self.delay.max(self.held_up_to).max(self.burst_period);
        within_ms("a link's delay", longest, 0.0..=60_000.0).map(drop)
    }

    /// The delay of each copy of a frame that gets through. It moves the seed on.
    pub(super) fn delays(&self, seed: &mut u64) -> impl Iterator<Item = Duration> + use<> {
        let rng = &mut Rng::with_seed(*seed);
        let happens = |rng: &mut Rng, chance: f64| chance > 0.0 && rng.f64() < chance;
        let held = |rng: &mut Rng, chance| {
            happens(rng, chance).then(|| self.delay + self.held_up_to.mul_f64(rng.f64()))
        };
        let first = held(rng, self.reordering).unwrap_or(self.delay);
        let copies = [
            Some(first),
            happens(rng, self.doubling).then_some(first),
            held(rng, self.late_doubling),
        ];
        let passed = if happens(rng, self.loss) { [None; 3] } else { copies };
        *seed = rng.get_seed();
        passed.into_iter().flatten()
    }
}
