//! Finds a Talon's firmware version, with nothing that could move it.

use super::Device;
use super::outbox::Reply;
use super::schedule::{Kind, Outgoing, Rank};
use super::timing::{
    REVIVAL_RETRY, REVIVAL_TIMEOUT, SHORTEST_OPEN_TIMEOUT, VERSION_OVERDUE, VERSION_RETRY,
};
use crate::time::{Time, Timer};
use crate::wire::{self, Clue, ControlId, Dialect};
use crate::{Error, Firmware, Frame, Player, Result, TalonOptions};

/// Firmware 4.x obeys the first control frame, so after this many of those it is not 4.x.
const TRIES_OF_FIRST_CONTROL: u32 = 4;

#[derive(Default, Clone, Copy, PartialEq)]
enum Heard {
    #[default]
    Nothing,
    Something,
    /// Firmware from 2018 on, which states its version unasked unless that was silenced.
    Modern {
        since: Time,
    },
}

#[derive(Default)]
pub(super) struct Identify {
    heard: Heard,
    heard_since_request: bool,
    next_request: Time,
    requests: u32,
}

impl Identify {
    pub fn on_frame(&mut self, frame: &Frame, now: Time) -> Option<Firmware> {
        match (wire::clue(frame), self.heard) {
            (Some(Clue::Version(firmware)), heard) => {
                if let Heard::Modern { .. } = heard {
                    self.heard = Heard::Modern { since: now };
                }
                return Some(firmware);
            }
            (Some(Clue::Modern), Heard::Modern { .. }) => self.heard_since_request = true,
            (Some(Clue::Modern), _) => {
                (self.heard, self.requests) = (Heard::Modern { since: now }, 0)
            }
            (None, Heard::Nothing | Heard::Something) if wire::is_sign_of_life(frame) => {
                (self.heard, self.heard_since_request) = (Heard::Something, true)
            }
            _ => {}
        }
        None
    }

    pub fn next_frame(&self, device: u8, may_command: bool, timer: &mut Timer) -> Option<Outgoing> {
        let frame = if let Heard::Modern { since } = self.heard {
            let is_first = self.requests < TRIES_OF_FIRST_CONTROL || self.requests % 2 == 1;
            let id = if is_first { ControlId::First } else { ControlId::Second };
            let due = self.next_request.max(since + VERSION_OVERDUE);
            (may_command && self.heard_since_request && timer.reached(due))
                .then(|| wire::version_reviver(device, id))
        } else {
            // Requests to a Talon that is not there would only fill the transmit queue.
            ((self.heard_since_request || self.requests == 0) && timer.reached(self.next_request))
                .then(|| wire::version_request(device))
        };
        Some(Outgoing { frame: frame??, device, kind: Kind::VersionRequest, rank: Rank::Ping })
    }

    pub fn request_sent(&mut self, now: Time) {
        self.requests = self.requests.saturating_add(1);
        let retry = VERSION_RETRY[usize::from(self.requests >= 10)];
        self.next_request = now + if self.is_modern() { REVIVAL_RETRY } else { retry };
        self.heard_since_request = false;
    }

    fn is_modern(&self) -> bool {
        matches!(self.heard, Heard::Modern { .. })
    }
}

/// A Talon that is being opened, and whose framing is not known yet. One that has failed keeps its
/// number until its caller removes it.
pub(super) struct Opening {
    pub device: u8,
    options: TalonOptions,
    identify: Identify,
    reply: Reply<()>,
    began: Time,
}

impl Opening {
    pub fn new(device: u8, options: TalonOptions, reply: Reply<()>, now: Time) -> Self {
        Self { device, options, identify: Identify::default(), reply, began: now }
    }

    fn is_pending(&self) -> bool {
        self.reply.get().is_none()
    }

    pub fn on_frame(&mut self, frame: &Frame, now: Time) -> Option<Device> {
        let firmware = self.identify.on_frame(frame, now).filter(|_| self.is_pending())?;
        let device = Device::new(self.device, firmware, self.options, self.reply.clone(), now);
        device.map_err(|error| self.fail(error)).ok()
    }

    pub fn next_frame(&self, timer: &mut Timer) -> Option<Outgoing> {
        self.is_pending()
            .then(|| self.identify.next_frame(self.device, self.options.motion, timer))?
    }

    pub fn request_sent(&mut self, now: Time) {
        self.identify.request_sent(now);
    }

    pub fn supervise(&self, timer: &mut Timer) {
        let revives = self.identify.is_modern() && self.options.motion;
        let timeout = if revives { REVIVAL_TIMEOUT } else { SHORTEST_OPEN_TIMEOUT };
        if self.is_pending() && timer.reached(self.began + timeout.max(self.options.patience())) {
            self.fail(match self.identify.heard {
                Heard::Nothing => Error::NoAnswer { device: self.device },
                _ => Error::UnknownFirmware { device: self.device },
            });
        }
    }

    pub fn fail(&self, error: Error) {
        self.reply.get_or_init(|| Err(error));
    }
}

/// How to address this firmware and play its profiles, if the options allow it.
pub(super) fn admit(
    device: u8,
    firmware: Firmware,
    options: &TalonOptions,
) -> Result<(&'static Dialect, Player)> {
    let dialect = firmware.dialect();
    let is_admitted = match firmware.framing() {
        Some(_) => firmware.can_drive() || !options.motion,
        None => options.unknown_as_22 && dialect.is_inferred,
    };
    match (options.framing, options.player) {
        _ if !is_admitted => Err(Error::UnsupportedFirmware { device, firmware }),
        (Some(stated), _) if stated != dialect.framing => {
            Err(Error::WrongFraming { device, stated, firmware })
        }
        (_, Some(Player::Host)) if !dialect.has_feed_forward() => {
            Err(dialect.lacks("the host's player, before 11.8,"))
        }
        (_, Some(Player::Executer)) if !dialect.has_executer => {
            Err(dialect.lacks("feeding the executer, whose point frame is not published,"))
        }
        (_, Some(player)) => Ok((dialect, player)),
        _ => Ok((dialect, if dialect.has_executer { Player::Executer } else { Player::Host })),
    }
}
