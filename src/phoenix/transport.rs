//! The transport that calls Phoenix in place of a socket.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

use super::calls::Library;
use super::talon::Talon;
use crate::bus::transport::{Clock, Received, SendError, Transport};
use crate::time::{Time, ms};
use crate::wire::phoenix::DIALECT;
use crate::wire::{self, FromHost, MAX_DEVICE};
use crate::{Error, Fault, Frame, Result};

/// How often Phoenix's cached readings are looked at.
pub(crate) const POLL_PERIOD: Duration = ms(1);
/// A demand waits for Phoenix's next control frame, so those go often. Each Talon adds a
/// millisecond to their period, which keeps them to a seventh of the wire.
pub(crate) const FASTEST_FRAME_PERIOD: Duration = ms(2);
const SLOWEST_FRAME_PERIOD: Duration = ms(10);

type Talons = Arc<Mutex<Vec<Talon>>>;

/// How a bus's handles add Talons to its transport. That may block, so the bus thread does not do it.
pub(crate) struct Route {
    pub is_simulated: bool,
    library: Arc<dyn Library>,
    talons: Talons,
}

/// Phoenix serves a Talon until this is dropped.
pub(crate) struct Attachment {
    device: u8,
    talons: Talons,
}

struct PhoenixTransport {
    library: Arc<dyn Library>,
    talons: Talons,
    clock: Clock,
    /// Each with when the Talon said it, oldest first.
    inbox: VecDeque<(Frame, Time)>,
    received_at: Time,
    /// From an emergency stop or the watchdog until a Talon is next driven.
    is_disabled: bool,
}

impl Route {
    pub(super) fn new(
        library: Arc<dyn Library>,
        clock: Clock,
        is_simulated: bool,
    ) -> (Self, Box<dyn Transport>) {
        let talons = Talons::default();
        let transport = PhoenixTransport {
            library: library.clone(),
            talons: talons.clone(),
            clock,
            inbox: VecDeque::new(),
            received_at: Time::ZERO,
            is_disabled: false,
        };
        (Self { is_simulated, library, talons }, Box::new(transport))
    }

    pub fn start_up_left(&self) -> Duration {
        self.library.start_up_left()
    }

    pub fn attach(&self, device: u8) -> Result<Attachment> {
        // Making a second controller for a Talon would send it a neutral frame.
        static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
        let _turn = ONE_AT_A_TIME.lock();
        if device > MAX_DEVICE {
            return Err(Error::DeviceNumber { device });
        }
        if self.talons.lock().iter().any(|talon| talon.device == device) {
            return Err(Error::AlreadyOpen { device });
        }
        let talon = Talon::open(&*self.library, device)?;
        self.talons.lock().push(talon);
        Ok(Attachment { device, talons: self.talons.clone() })
    }
}

impl Drop for Attachment {
    fn drop(&mut self) {
        let mut talons = self.talons.lock();
        let closed = talons.extract_if(.., |talon| talon.device == self.device).next();
        // Closing blocks, and the other Talons must not wait for it.
        drop(talons);
        drop(closed);
    }
}

impl Transport for PhoenixTransport {
    fn send(&mut self, frame: &Frame) -> Result<(), SendError> {
        let Some(message) = DIALECT.decode_from_host(frame) else { return Ok(()) };
        let mut talons = self.talons.lock();
        let frame_period =
            ms(talons.len() as u64).clamp(FASTEST_FRAME_PERIOD, SLOWEST_FRAME_PERIOD);
        if let Some(talon) = talons.iter_mut().find(|it| Some(it.device) == wire::device_of(frame))
        {
            talon.take(message, frame_period, self.clock.now());
        }
        if let FromHost::Enable(is_on) = message {
            // The enable is the whole process's, so it is left to lapse and never taken away.
            self.is_disabled = !is_on;
        }
        // It is slow to begin, so a neutral Talon is enabled too.
        if !self.is_disabled && matches!(message, FromHost::Control(..) | FromHost::Enable(_)) {
            self.library.feed_enable();
        }
        Ok(())
    }

    fn receive(&mut self) -> Result<Option<Received>, Fault> {
        if self.inbox.is_empty() {
            for talon in self.talons.lock().iter_mut() {
                let device = talon.device;
                let tell = |message, at| {
                    let frame = DIALECT.encode_from_talon(device, &message);
                    self.inbox.extend(frame.map(|frame| (frame, at)));
                };
                talon.poll(self.clock.now(), tell);
            }
            self.inbox.make_contiguous().sort_by_key(|(_, at)| *at);
        }
        let Some((frame, at)) = self.inbox.pop_front() else { return Ok(None) };
        self.received_at = at;
        Ok(Some(Received::Frame(frame)))
    }

    fn received_at(&self) -> Option<Time> {
        Some(self.received_at)
    }

    fn wait(&mut self, until: Time) {
        if !self.inbox.is_empty() {
            return;
        }
        let is_polling = !self.talons.lock().is_empty();
        self.library.wait(until.min((self.clock.now() + POLL_PERIOD).only_if(is_polling)));
    }

    /// Phoenix does not tell of an outage. Its Talons fall silent.
    fn recover(&mut self) -> Result<(), Fault> {
        Ok(())
    }
}
