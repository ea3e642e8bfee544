//! Finds the firmware version, with only the frames that are safe for any firmware.

use super::finding::Findings;
use super::link::{Halt, Link};
use super::questions::{SCRAMBLING, VERSION};
use super::reboot::TIME_FOR_A_HAND;
use super::{Report, Step};
use crate::time::Time;
use crate::wire::{self, Clue, ControlId};
use crate::{Firmware, Frame};

const TRIES: usize = 4;

fn version(_: Time, frame: &Frame) -> Option<Firmware> {
    crate::decode::firmware(frame)
}

/// Puts the firmware in the report, and gives it too if its frames can be read.
pub(super) fn firmware(link: &mut Link, report: &mut Report) -> Result<Option<Firmware>, Halt> {
    // The whole span is waited out, so that another host shows before anything is sent. Scrambling
    // shows beside such a host too.
    let (until, mut has_other_host) = (link.now() + link.patience * 2, false);
    while link.now() < until {
        match link.next(until) {
            Err(Halt::OtherHost) => has_other_host = true,
            heard => _ = heard?,
        }
    }
    let ours = || link.received().filter(|frame| link.is_ours(frame));
    report.firmware = ours().filter_map(crate::decode::firmware).last();
    if ours().any(wire::scrambled::is_mark) {
        report.findings = Findings::open([&SCRAMBLING]);
        report.findings.answer(&SCRAMBLING, "scrambled");
        return Ok(None);
    }
    let (firmware, came_unasked) = match report.firmware {
        _ if has_other_host => return Err(Halt::OtherHost),
        Some(firmware) => (firmware, true),
        None if ours().next().is_none() => return Err(Halt::Absent),
        None => (ask(link)?, false),
    };
    (report.firmware, report.findings) = (Some(firmware), Findings::about(firmware));
    report.findings.confirm(&SCRAMBLING);
    report.findings.answer_if(&VERSION, came_unasked, "silenced");
    Ok(firmware.framing().map(|_| firmware))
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
