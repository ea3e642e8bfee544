//! Drives Talons through CTRE's Phoenix 5 library, which alone can read today's firmware.
//!
//! To the engine this is one more transport, with [a dialect of its own](crate::wire::phoenix).
#![cfg_attr(
    not(all(target_os = "linux", feature = "phoenix")),
    allow(dead_code, reason = "only the real library uses some of this")
)]

pub(crate) mod calls;
#[cfg(all(target_os = "linux", feature = "phoenix"))]
mod controller;
#[cfg(all(target_os = "linux", feature = "phoenix"))]
mod ffi;
#[cfg(all(target_os = "linux", feature = "phoenix"))]
mod files;
#[cfg_attr(not(all(target_os = "linux", feature = "phoenix")), path = "no_library.rs")]
pub(crate) mod library;
pub(crate) mod output;
mod points;
mod reports;
mod talon;
#[cfg(test)]
mod tests;
mod transport;
mod worker;

pub(crate) use transport::{Attachment, FASTEST_FRAME_PERIOD, POLL_PERIOD, Route};

use crate::Result;
use crate::bus::transport::{Clock, Transport, Waker};

/// The SocketCAN interface in a name such as `phoenix:can0`.
pub(crate) fn interface_in(name: &str) -> Option<&str> {
    name.strip_prefix("phoenix:")
}

pub(crate) fn open(
    interface: &str,
    serves_diagnostics: bool,
    clock: Clock,
) -> Result<(Route, Box<dyn Transport>, Waker)> {
    let (library, is_simulated) = library::open(interface, serves_diagnostics, clock.clone())?;
    let (route, transport) = Route::new(library.clone(), clock, is_simulated);
    Ok((route, transport, Box::new(move || library.wake())))
}
