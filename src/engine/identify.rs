//! Finds a Talon's firmware version, with nothing but requests for it.

use std::time::Duration;

use super::Device;
use super::outbox::Reply;
use crate::time::{Time, Timer, ms};
use crate::wire::{self, Clue, Dialect};
use crate::{Error, Firmware, Frame, Result, TalonOptions};

/// Long enough for a Talon that is just booting.
const SHORTEST_OPEN_TIMEOUT: Duration = ms(1000);

#[derive(Default)]
pub(super) struct Identify {
    heard: bool,
    heard_since_request: bool,
    /// Later firmware states its version unasked.
    is_modern: bool,
    next_request: Time,
    requests: u32,
}

impl Identify {
    pub fn on_frame(&mut self, frame: &Frame) -> Option<Firmware> {
        let clue = wire::clue(frame);
        if clue.is_some() || wire::is_sign_of_life(frame) {
            (self.heard, self.heard_since_request) = (true, true);
        }
        self.is_modern |= clue == Some(Clue::Modern);
        match clue? {
            Clue::Version(firmware) => Some(firmware),
            Clue::Modern => None,
        }
    }

    /// Requests to a Talon that is not there would only fill the transmit queue.
    pub fn request(&self, device: u8, timer: &mut Timer) -> Option<Frame> {
        let worth_asking = !self.is_modern && (self.heard_since_request || self.requests == 0);
        (worth_asking && timer.reached(self.next_request)).then(|| wire::version_request(device))?
    }

    pub fn request_sent(&mut self, now: Time) {
        self.requests = self.requests.saturating_add(1);
        self.next_request = now + ms(if self.requests < 10 { 10 } else { 50 });
        self.heard_since_request = false;
    }
}

/// A Talon that is being opened, and whose framing is not known yet.
pub(super) struct Opening {
    pub device: u8,
    pub options: TalonOptions,
    pub identify: Identify,
    pub reply: Reply<()>,
    deadline: Time,
}

impl Opening {
    pub fn new(device: u8, options: TalonOptions, now: Time) -> Self {
        let deadline = now + options.patience().max(SHORTEST_OPEN_TIMEOUT);
        Self { device, options, identify: Identify::default(), reply: Reply::default(), deadline }
    }

    /// One that has failed keeps its number until its caller removes it.
    pub fn is_pending(&self) -> bool {
        self.reply.get().is_none()
    }

    pub fn on_frame(&mut self, frame: &Frame, now: Time) -> Option<Device> {
        let firmware = self.identify.on_frame(frame)?;
        let device = admit(self.device, firmware, &self.options).and_then(|dialect| {
            Device::new(self.device, firmware, dialect, self.options, self.reply.clone(), now)
        });
        device.map_err(|error| self.reply.set(Err(error))).ok()
    }

    pub fn supervise(&self, timer: &mut Timer) {
        let device = self.device;
        if timer.reached(self.deadline) {
            let error = if self.identify.heard {
                Error::UnknownFirmware { device }
            } else {
                Error::NoAnswer { device }
            };
            self.reply.get_or_init(|| Err(error));
        }
    }
}

/// The dialect in which to address this firmware, if the options allow it.
pub(super) fn admit(
    device: u8,
    firmware: Firmware,
    options: &TalonOptions,
) -> Result<&'static Dialect> {
    let framing = (firmware.framing())
        .filter(|_| firmware.can_drive() || !options.motion)
        .ok_or(Error::UnsupportedFirmware { device, firmware })?;
    match options.framing {
        Some(stated) if stated != framing => Err(Error::WrongFraming { device, stated, firmware }),
        _ => Ok(framing.dialect()),
    }
}
