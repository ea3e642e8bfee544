//! Stops the motors when the application hangs.

use std::time::Duration;

use super::Bus;
use crate::units::within_ms;
use crate::{Error, Result};

/// Proof that the application is alive. Without it, the bus thread keeps motors enabled however
/// long the application hangs.
///
/// If it is not fed in time, every Talon on the bus stops with
/// [`Fault::Watchdog`](crate::Fault::Watchdog), and motion is refused until it is fed again.
/// Dropping it leaves it armed.
///
/// ```
/// # use std::time::Duration;
/// # let (sim, talon) = talon_srx::sim::Simulator::with_one_talon()?;
/// let watchdog = talon.bus().watchdog(Duration::from_millis(100))?;
/// talon.drive_output(0.2)?;
/// for _ in 0..10 {
///     talon.bus().sleep(Duration::from_millis(20));
///     watchdog.feed()?;
/// }
/// # Ok::<(), talon_srx::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use = "a watchdog that is not fed stops the motors"]
#[doc(alias("MotorSafety", "feedEnable"))]
pub struct Watchdog {
    bus: Bus,
}

impl Bus {
    /// Arms the bus's one watchdog, or changes its timeout: from 1 ms to an hour.
    pub fn watchdog(&self, timeout: Duration) -> Result<Watchdog> {
        within_ms("the watchdog's timeout", timeout, 1.0..=3_600_000.0)?;
        self.connection.command(|engine, now| engine.set_watchdog(Some(timeout), now));
        Ok(Watchdog { bus: self.clone() })
    }
}

impl Watchdog {
    /// Restarts the timeout.
    ///
    /// # Errors
    /// It came [too late](Error::WatchdogExpired). The motors were stopped, and stay neutral
    /// until they are commanded again.
    pub fn feed(&self) -> Result<()> {
        let connection = &self.bus.connection;
        let now = connection.now();
        if connection.engine().feed_watchdog(now) {
            return Ok(());
        }
        connection.wake();
        Err(Error::WatchdogExpired)
    }

    /// Turns the bus's watchdog off.
    pub fn disarm(self) {
        self.bus.connection.command(|engine, now| engine.set_watchdog(None, now));
    }
}
