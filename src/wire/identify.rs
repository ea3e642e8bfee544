//! Tells firmware apart before its framing is known.

use super::{ControlId, Demand, Param, ParamFrame, Setup, y2016, y2018, y2019};
use crate::{Firmware, Frame, Framing};

/// What one frame gives away about the Talon that sent it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Clue {
    Version(Firmware),
    /// Firmware from 2018 or later, of any version.
    Modern,
}

/// The one frame that is safe to send to any firmware.
pub(crate) fn version_request(device: u8) -> Option<Frame> {
    y2016::DIALECT.ask(device, Param::FirmwareVersion, None)
}

/// A neutral control frame, which brings back a version frame that an earlier host silenced. It is
/// safe only for firmware known to be [modern](Clue::Modern).
pub(crate) fn version_reviver(device: u8, control_id: ControlId) -> Option<Frame> {
    let setup = Setup { control_id, ..Setup::default() };
    y2019::DIALECT.control_frame(device, Demand::Neutral, &setup).ok()
}

pub(crate) fn clue(frame: &Frame) -> Option<Clue> {
    let version = |word| Clue::Version(Firmware::from_word(word));
    (y2016::frames::STARTUP.decode(frame).map(|startup| version(startup.firmware)))
        .or_else(|| y2018::frames::VERSION.decode(frame).map(|status| version(status.firmware)))
        .or_else(|| y2018::frames::LOOP.decode(frame).map(|_| Clue::Modern))
        .or_else(|| answered_version(frame).map(Clue::Version))
}

fn answered_version(frame: &Frame) -> Option<Firmware> {
    let response: ParamFrame = y2016::frames::PARAM_RESPONSE.decode(frame)?;
    let (Param::FirmwareVersion, value) = y2016::DIALECT.param_of(&response)? else { return None };
    let firmware = Firmware::from_word(value.try_into().ok()?);
    // Later firmware may answer the request too, with 8 bytes that mean something else.
    (frame.data().len() == 5 || firmware.framing() == Some(Framing::Y2016)).then_some(firmware)
}

/// The framing of a frame whose identifier and length only one of them uses.
pub(crate) fn framing_by_shape(frame: &Frame) -> Option<Framing> {
    let (old, new) = (&y2016::DIALECT, &y2018::DIALECT);
    let id = super::base_id(frame);
    if frame.id() == y2018::frames::ENABLE_ID {
        return Some(Framing::Y2018);
    }
    super::device_of(frame)?;
    match frame.data().len() {
        2 if id == y2016::frames::ENABLE_ID => Some(Framing::Y2016),
        1 if id == y2016::frames::CLEAR_FLAGS.id => Some(Framing::Y2016),
        5 if [old.param_set.id, old.param_response.id].contains(&id) => Some(Framing::Y2016),
        8 if id == y2019::SECOND_CONTROL.id => Some(Framing::Y2019),
        8 if id == old.control.id => Some(Framing::Y2016),
        8 if [new.control.id, new.param_set.id, new.param_request.id, new.param_response.id]
            .contains(&id) =>
        {
            Some(Framing::Y2018)
        }
        8 if [y2018::frames::TARGETS.id, y2018::frames::LOOP.id].contains(&id) => {
            Some(Framing::Y2018)
        }
        _ => None,
    }
}
