//! The probe's end of the bus. It records every frame.

use std::time::Duration;

use super::{Operator, Step};
use crate::bus::transport::{Clock, RECOVERY_INTERVAL, Received, SendError, Transport};
use crate::time::{Time, ms};
use crate::wire::{self, FromHost, Param};
use crate::{Fault, Frame, Framing};

const LONGEST_WAIT: Duration = ms(10);

/// Why the experiments ended early.
#[derive(Debug, Clone, Copy, PartialEq, thiserror::Error)]
pub(super) enum Halt {
    #[error("it was interrupted")]
    Interrupted,
    #[error("no Talon has this number")]
    Absent,
    #[error("more than one Talon has this number")]
    SharedNumber,
    #[error("the Talon does not state its firmware version; power-cycle it and probe again")]
    NoVersion,
    #[error("another program or a roboRIO commands this bus; stop it first")]
    OtherHost,
    #[error("{0}")]
    Outage(Fault),
    #[error("the Talon fell silent; check its power and the wiring")]
    Silent,
    #[error("the Talon rebooted; check its power")]
    Rebooted,
    #[error("Talon {0} reported an output that was not asked for")]
    Output(u8),
    #[error("the setting {0:?} could not be read, or did not read back as written")]
    Setting(Param),
    /// It ends only that experiment.
    #[error("the Talon did not come to the state from which an experiment starts")]
    Astray,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Captured {
    pub at: Time,
    pub frame: Frame,
    pub is_sent: bool,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Capture {
    pub frames: Vec<Captured>,
    /// Error, remote and 11-bit frames, which the transport only counts.
    pub others: u64,
}

/// Whether any framing takes this for a frame that can make a Talon move.
fn is_command(frame: &Frame) -> bool {
    [Framing::Y2016, Framing::Y2019].into_iter().any(|framing| {
        let message = framing.dialect().decode_from_host(frame);
        matches!(message, Some(FromHost::Enable(_) | FromHost::Control(..) | FromHost::Point(_)))
    })
}

pub(super) struct Link<'a> {
    pub device: u8,
    pub patience: Duration,
    /// Settings are being put back, which nothing but an outage may stop.
    pub is_tidying: bool,
    transport: Box<dyn Transport>,
    clock: Clock,
    operator: &'a mut dyn Operator,
    capture: Capture,
}

impl<'a> Link<'a> {
    pub fn new(
        transport: Box<dyn Transport>,
        clock: Clock,
        device: u8,
        patience: Duration,
        operator: &'a mut dyn Operator,
    ) -> Self {
        let capture = Capture::default();
        Self { device, patience, is_tidying: false, transport, clock, operator, capture }
    }

    pub fn now(&self) -> Time {
        self.clock.now()
    }

    /// When it was sent. A frame that finds the queue full is lost, as one may be on the wire.
    pub fn send(&mut self, frame: Frame) -> Result<Time, Halt> {
        let at = self.now();
        match self.transport.send(&frame) {
            Ok(()) => self.capture.frames.push(Captured { at, frame, is_sent: true }),
            Err(SendError::QueueFull) => {}
            Err(SendError::Outage(fault)) => return Err(Halt::Outage(fault)),
        }
        Ok(at)
    }

    /// The next frame from another node, or `None` once `until` has come and none is waiting.
    pub fn next(&mut self, until: Time) -> Result<Option<(Time, Frame)>, Halt> {
        loop {
            self.heed_operator()?;
            let now = self.now();
            match self.transport.receive().map_err(Halt::Outage)? {
                Some(Received::Frame(frame)) => {
                    let at = self.transport.received_at().unwrap_or(now);
                    self.capture.frames.push(Captured { at, frame, is_sent: false });
                    if is_command(&frame) && !self.is_tidying {
                        return Err(Halt::OtherHost);
                    }
                    return Ok(Some((at, frame)));
                }
                Some(_) => self.capture.others += 1,
                None if now >= until => return Ok(None),
                None => self.transport.wait(until.min(now + LONGEST_WAIT)),
            }
        }
    }

    /// Listens for at most `span`, until a frame from this Talon gives `pick` something.
    pub fn listen<T>(
        &mut self,
        span: Duration,
        mut pick: impl FnMut(Time, &Frame) -> Option<T>,
    ) -> Result<Option<T>, Halt> {
        let until = self.now() + span;
        while let Some((at, frame)) = self.next(until)? {
            let picked = self.is_ours(&frame).then(|| pick(at, &frame)).flatten();
            if picked.is_some() || at > until {
                return Ok(picked);
            }
        }
        Ok(None)
    }

    pub fn is_ours(&self, frame: &Frame) -> bool {
        wire::device_of(frame) == Some(self.device)
    }

    pub fn agrees(&mut self, step: Step) -> Result<bool, Halt> {
        let agrees = self.operator.agrees(step);
        self.heed_operator().map(|()| agrees)
    }

    fn heed_operator(&mut self) -> Result<(), Halt> {
        if !self.is_tidying && self.operator.interrupts() { Err(Halt::Interrupted) } else { Ok(()) }
    }

    /// Gives an interface that has failed this long to come back.
    pub fn recover(&mut self, span: Duration) {
        let until = self.now() + span;
        while self.transport.recover().is_err() && self.now() < until {
            self.transport.wait(self.now() + RECOVERY_INTERVAL);
        }
    }

    pub fn received(&self) -> impl Iterator<Item = &Frame> {
        self.capture.frames.iter().filter(|it| !it.is_sent).map(|it| &it.frame)
    }

    pub fn has_sent(&self) -> bool {
        self.capture.frames.iter().any(|it| it.is_sent)
    }

    pub fn into_capture(mut self) -> Capture {
        self.capture.frames.sort_by_key(|it| it.at);
        self.capture
    }
}
