//! Explains recorded or sniffed frames, field by field.
//!
//! ```
//! use talon_srx::decode::{self, Value};
//! use talon_srx::Framing;
//!
//! let frame = "020414C1#00005E00006DA000".parse()?;
//! let analog = decode::explain(&frame, Framing::Y2016).expect("a Talon's frame");
//! assert_eq!((analog.name(), analog.device()), ("status_analog", Some(1)));
//! assert!(analog.fields().contains(&("bus_volts", Value::Real(12.0))));
//! # Ok::<(), talon_srx::ParseFrameError>(())
//! ```

pub use super::field::Value;
use crate::wire::{self, Clue};
use crate::{Firmware, Frame, Framing};

/// A frame to or from a Talon, taken apart.
#[derive(Debug, Clone, PartialEq)]
pub struct Explained {
    name: &'static str,
    device: Option<u8>,
    fields: Vec<(&'static str, Value)>,
}

impl Explained {
    /// The kind of frame, such as `control` or `status_feedback`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The Talon's number; `None` for the bus-wide enable frame.
    pub fn device(&self) -> Option<u8> {
        self.device
    }

    /// Each field by name, with multiplier bits and scales applied.
    pub fn fields(&self) -> &[(&'static str, Value)] {
        &self.fields
    }
}

/// Takes a frame apart, or gives `None` if it is foreign, unknown to this framing or too short.
///
/// A Talon that sends `status_scrambled` scrambles all its other status too, apart from
/// `status_version`. One frame does not show that, so the caller must pass over their fields.
pub fn explain(frame: &Frame, framing: Framing) -> Option<Explained> {
    let is_mark = framing == Framing::Y2019 && wire::scrambled::is_mark(frame);
    let mark = is_mark.then(|| ("status_scrambled", Vec::new()));
    let (name, fields) = mark.or_else(|| framing.dialect().explain(frame))?;
    let device = device(frame);
    let for_whole_bus = name == "enable" && framing.dialect().enables_whole_bus();
    (device.is_some() || for_whole_bus).then_some(Explained { name, device, fields })
}

/// The number of the Talon that a frame goes to or comes from. CTRE's diagnostic frames have none.
pub fn device(frame: &Frame) -> Option<u8> {
    // Their low bits are an address, which is not the device number.
    const DIAGNOSTICS: [u32; 2] = [0x0204_F900, 0x0204_F940];
    wire::device_of(frame).filter(|_| !DIAGNOSTICS.contains(&wire::base_id(frame)))
}

/// The firmware version that a frame states, if it states one.
pub fn firmware(frame: &Frame) -> Option<Firmware> {
    match device(frame).and(wire::clue(frame))? {
        Clue::Version(firmware) => Some(firmware),
        Clue::Modern => None,
    }
}

/// The framing that a frame points to, by the version in it or by its identifier and length.
///
/// This is evidence for reading a log. It is not enough to command a Talon by: most frames of the
/// 2019 framing look like those of 2018.
pub fn framing_hint(frame: &Frame) -> Option<Framing> {
    match firmware(frame) {
        Some(firmware) => firmware.framing(),
        None if wire::scrambled::is_mark(frame) => device(frame).and(Some(Framing::Y2019)),
        None => wire::framing_by_shape(frame),
    }
}
