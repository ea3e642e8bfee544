//! Stands in for SocketCAN where there is none, so that the same robot code builds everywhere.

use super::transport::{Clock, Transport, Waker};
use crate::{Error, Result};

pub(crate) fn open(interface: &str, _: Clock) -> Result<(Box<dyn Transport>, Waker)> {
    let reason = "SocketCAN needs Linux and the feature `socketcan`; use the simulator here";
    Err(Error::system(format!("open {interface}"), reason))
}

pub(crate) fn raise_priority(_: u8) -> Result<()> {
    Err(Error::system("give the bus thread a real-time priority", "that needs SocketCAN"))
}
