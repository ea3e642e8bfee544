//! Finds the firmware version, with only the frames that are safe for any firmware.

use super::Step;
use super::link::{Halt, Link};
use super::reboot::TIME_FOR_A_HAND;
use crate::time::Time;
use crate::wire::{self, Clue, ControlId};
use crate::{Firmware, Frame};

const TRIES: usize = 4;

pub(super) struct Identity {
    pub firmware: Firmware,
    pub came_unasked: bool,
}

fn version(_: Time, frame: &Frame) -> Option<Firmware> {
    crate::decode::firmware(frame)
}

pub(super) fn firmware(link: &mut Link) -> Result<Identity, Halt> {
    // The whole span is waited out, so that another host shows before anything is sent.
    let (mut stated, mut is_present) = (None, false);
    link.listen(link.patience * 2, |at, frame| {
        (stated, is_present) = (version(at, frame).or(stated), true);
        None::<()>
    })?;
    match (stated, is_present) {
        (Some(firmware), _) => Ok(Identity { firmware, came_unasked: true }),
        (None, true) => Ok(Identity { firmware: ask(link)?, came_unasked: false }),
        (None, false) => Err(Halt::Absent),
    }
}

/// The second control frame is never tried: this may be 4.x, which must not be sent it.
fn ask(link: &mut Link) -> Result<Firmware, Halt> {
    for _ in 0..TRIES {
        let is_modern = |frame| link.is_ours(frame) && wire::clue(frame) == Some(Clue::Modern);
        let request = match link.received().any(is_modern) {
            true => wire::version_reviver(link.device, ControlId::First),
            false => wire::version_request(link.device),
        };
        link.send(request.ok_or(Halt::NoVersion)?)?;
        if let Some(firmware) = link.listen(link.patience, version)? {
            return Ok(firmware);
        }
    }
    if !link.agrees(Step::PowerCycle)? {
        return Err(Halt::NoVersion);
    }
    let firmware = link.listen(TIME_FOR_A_HAND, version)?.ok_or(Halt::NoVersion)?;
    // A startup frame that is still to come would pass for another reboot.
    link.listen(link.patience, |_, _| None::<()>)?;
    Ok(firmware)
}
