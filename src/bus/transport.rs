//! What the pump needs of a CAN interface, real or not.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use crate::time::{Time, ms};
use crate::{Fault, Frame};

/// The pause between attempts to end an outage.
pub(crate) const RECOVERY_INTERVAL: Duration = ms(50);

pub(crate) enum Received {
    Frame(Frame),
    /// A data frame with an 11-bit identifier.
    #[allow(dead_code, reason = "only SocketCAN has these, and it may be left out")]
    Foreign,
    /// An error frame or a remote frame.
    Error,
    /// The adapter says that frames came faster than it could hand them over, so some are lost.
    #[allow(dead_code, reason = "only SocketCAN has these, and it may be left out")]
    Overrun,
}

pub(crate) enum SendError {
    QueueFull,
    Outage(Fault),
}

/// Only [`wait`](Self::wait) may block. Errors are outages of the interface.
pub(crate) trait Transport: Send {
    fn send(&mut self, frame: &Frame) -> Result<(), SendError>;

    fn receive(&mut self) -> Result<Option<Received>, Fault>;

    /// When the kernel took in what was last received, if it says.
    fn received_at(&self) -> Option<Time> {
        None
    }

    /// Returns at `until`, on a wake-up, or, unless there is an outage, when a frame has come.
    fn wait(&mut self, until: Time);

    /// Tries to end an outage.
    fn recover(&mut self) -> Result<(), Fault>;
}

/// Ends a transport's wait from another thread, without blocking.
pub(crate) type Waker = Box<dyn Fn() + Send + Sync>;

#[derive(Clone)]
pub(crate) enum Clock {
    Real(Instant),
    /// Nanoseconds, moved on by the transport's wait.
    Virtual(Arc<AtomicU64>),
}

impl Clock {
    #[inline]
    pub fn now(&self) -> Time {
        match self {
            Self::Real(start) => Time::ZERO + start.elapsed(),
            Self::Virtual(nanos) => Time::from_nanos(nanos.load(Ordering::Relaxed)),
        }
    }

    pub fn move_to(&self, instant: Time) {
        if let Self::Virtual(nanos) = self {
            nanos.store(instant.nanos(), Ordering::Relaxed);
        }
    }
}
