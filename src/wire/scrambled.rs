//! The little that is plain to and from a Talon that scrambles its status.

use super::y2018::frames::CONTROL;
use super::y2019::{BASE, SECOND_CONTROL};
use super::{Control, Demand, Dialect, Setup, base_id, mode};
use crate::{Firmware, Frame};

/// It comes every 10 ms in place of the general status. No plain framing has it.
pub(crate) const MARK_ID: u32 = 0x0204_01C0;
/// The one project that sends the second control frame gives byte 6 this value, and no reason.
const SECOND_CONTROL_BITS: u64 = 0x0B << 8;

/// It has no parameters, and no frame of its status is to be believed.
pub(crate) static DIALECT: Dialect =
    Dialect { is_scrambled: true, is_inferred: false, params: &[], encode_control, ..BASE };

fn encode_control(demand: Demand, setup: &Setup) -> Result<Control, &'static str> {
    let demand = match demand {
        _ if *setup != Setup::default() => return Err("any setting of a scrambled Talon"),
        Demand::Neutral => 0,
        Demand::Output(output) => output,
        Demand::Voltage(_) => return Err("driving a scrambled Talon by voltage"),
        Demand::Follow(_) => return Err("following, by a scrambled Talon,"),
        _ => return Err("a closed loop on a scrambled Talon"),
    };
    Ok(Control { mode: mode::PERCENT, demand, ..Control::default() })
}

/// Whether its sender scrambles its status, whatever version that states.
pub(crate) fn is_mark(frame: &Frame) -> bool {
    base_id(frame) == MARK_ID && frame.data().len() == 8
}

/// The control frames for an output from -1023 to 1023; 0 is the only neutral that is known. Which
/// one is obeyed is not known, so all must be sent. The second goes only to a version known to be
/// 20.x or later, since nobody knows what 4.x makes of it.
pub(crate) fn output_frames(
    device: u8,
    firmware: Option<Firmware>,
    demand: i32,
) -> impl Iterator<Item = Frame> {
    let control = Control { mode: mode::PERCENT, demand, ..Control::default() };
    let (first, second_id) =
        (CONTROL.encode(device, &control), SECOND_CONTROL.id | u32::from(device));
    let second = Frame::from_word(second_id, 8, first.word() | SECOND_CONTROL_BITS);
    std::iter::once(first).chain(firmware.filter(|version| version.major() >= 20).map(|_| second))
}
