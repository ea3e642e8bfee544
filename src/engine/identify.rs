//! Finds a Talon's firmware version, with nothing that could move it.

use super::outbox::Reply;
use super::outgoing::{Kind, Outgoing, Rank};
use super::timing::{PARAM_RETRY, SHORTEST_OPEN_TIMEOUT, SLOW_VERSION_RETRY, VERSION_PERIOD};
use crate::time::{Time, Timer};
use crate::wire::{self, Clue, ControlId, Found};
use crate::{Error, Firmware, Frame, TalonOptions};

/// Firmware 4.x obeys the first control frame, so after this many of those it is not 4.x.
const TRIES_OF_FIRST_CONTROL: u32 = 4;
/// A lossy link lets one of this many requests through.
const QUICK_REQUESTS: u32 = 10;

#[derive(Default)]
pub(super) struct Identify {
    firmware: Option<Firmware>,
    /// Known once it has sent its general status, or the mark in place of that.
    is_scrambled: Option<bool>,
    /// Since when it has shown firmware from 2018 on, which states its version unasked unless that
    /// was silenced.
    modern_since: Option<Time>,
    is_heard: bool,
    heard_since_request: bool,
    next_request: Time,
    requests: u32,
}

impl Identify {
    pub fn on_frame(&mut self, frame: &Frame, now: Time) -> Option<Found> {
        let (clue, is_mark) = (wire::clue(frame), wire::scrambled::is_mark(frame));
        if is_mark || wire::is_general(frame) {
            self.is_scrambled = Some(is_mark);
        }
        let is_modern = clue == Some(Clue::Modern) || is_mark;
        if let Some(Clue::Version(firmware)) = clue {
            (self.firmware, self.modern_since) = (Some(firmware), self.modern_since.map(|_| now));
        } else if is_modern && self.modern_since.is_none() {
            (self.modern_since, self.requests) = (Some(now), 0);
        }
        let is_heard = is_modern || wire::is_sign_of_life(frame);
        self.is_heard |= is_heard;
        self.heard_since_request |= is_modern || is_heard && self.modern_since.is_none();
        let is_older = self.firmware.is_some_and(|firmware| !firmware.dialect().is_inferred);
        let is_scrambled = self.is_scrambled.or(is_older.then_some(false))?;
        let is_found = self.firmware.is_some() || is_scrambled && now >= self.version_overdue();
        is_found.then(|| Found { firmware: self.firmware.take(), is_scrambled })
    }

    /// When two version frames have been missed, with an allowance for jitter.
    fn version_overdue(&self) -> Time {
        self.modern_since.map_or(Time::NEVER, |since| since + VERSION_PERIOD * 9 / 4)
    }

    pub fn next_frame(&self, device: u8, may_command: bool, timer: &mut Timer) -> Option<Outgoing> {
        let frame = if self.modern_since.is_some() {
            let is_first = self.requests < TRIES_OF_FIRST_CONTROL || self.requests % 2 == 1;
            let id = if is_first { ControlId::First } else { ControlId::Second };
            let is_wanted =
                may_command && self.heard_since_request && self.is_scrambled != Some(true);
            (is_wanted && timer.reached(self.next_request.max(self.version_overdue())))
                .then(|| wire::version_reviver(device, id))
        } else {
            // Requests to a Talon that is not there would only fill the transmit queue.
            let is_wanted =
                self.firmware.is_none() && (self.heard_since_request || self.requests == 0);
            (is_wanted && timer.reached(self.next_request)).then(|| wire::version_request(device))
        };
        Some(Outgoing { frame: frame??, device, kind: Kind::VersionRequest, rank: Rank::Ping })
    }

    pub fn request_sent(&mut self, now: Time) {
        self.requests = self.requests.saturating_add(1);
        self.heard_since_request = false;
        let retry = if self.requests < QUICK_REQUESTS { PARAM_RETRY } else { SLOW_VERSION_RETRY };
        self.next_request = now + self.modern_since.map_or(retry, |_| VERSION_PERIOD);
    }
}

/// A Talon that is being opened, and whose framing is not known yet. One that has failed keeps its
/// number until its caller removes it.
pub(super) struct Opening {
    pub device: u8,
    pub options: TalonOptions,
    pub identify: Identify,
    pub reply: Reply<()>,
    began: Time,
}

impl Opening {
    pub fn new(device: u8, options: TalonOptions, reply: Reply<()>, now: Time) -> Self {
        Self { device, options, identify: Identify::default(), reply, began: now }
    }

    pub fn is_pending(&self) -> bool {
        self.reply.get().is_none()
    }

    pub fn next_frame(&self, timer: &mut Timer) -> Option<Outgoing> {
        self.is_pending()
            .then(|| self.identify.next_frame(self.device, self.options.motion, timer))?
    }

    pub fn supervise(&self, timer: &mut Timer) {
        let revives = self.identify.modern_since.is_some() && self.options.motion;
        // Several neutral frames of each kind must have time to bring the version frame back.
        let timeout = if revives { VERSION_PERIOD * 16 } else { SHORTEST_OPEN_TIMEOUT };
        if self.is_pending()
            && timer.reached(self.began + timeout.max(self.options.answer_timeout()))
        {
            self.fail(match self.identify.is_heard {
                false => Error::NoAnswer { device: self.device },
                true => Error::UnknownFirmware { device: self.device },
            });
        }
    }

    pub fn fail(&self, error: Error) {
        self.reply.get_or_init(|| Err(error));
    }
}
