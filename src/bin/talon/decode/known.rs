//! What can be known of one frame.

use talon_srx::decode::{self, Value};
use talon_srx::{Firmware, Frame, Framing};

/// It stands in for the fields that cannot be read.
pub const SCRAMBLED: (&str, Value) = ("scrambled", Value::Integer(1));
/// CTRE's own library sends this mode, which no public header names, with a scrambled demand.
const SCRAMBLED_MODE: (&str, Value) = ("mode", Value::Integer(11));

pub struct Known {
    /// None for the whole bus.
    pub device: Option<u8>,
    pub framing: Framing,
    pub kind: &'static str,
    pub fields: Vec<(&'static str, Value)>,
    pub firmware: Option<Firmware>,
}

impl Known {
    /// Of a Talon that `scrambles`, only the version and a host's ordinary control frames are plain.
    pub fn of(frame: &Frame, framing: Framing, scrambles: bool) -> Option<Self> {
        let explained = decode::explain(frame, framing)?;
        let (device, kind, fields) = (explained.device(), explained.name(), explained.fields());
        let (fields, firmware) = match kind {
            "control" if scrambles && fields.contains(&SCRAMBLED_MODE) => {
                (vec![SCRAMBLED_MODE, SCRAMBLED], None)
            }
            _ if scrambles && kind != "status_version" && !kind.starts_with("control") => {
                (vec![SCRAMBLED], None)
            }
            _ => (fields.to_vec(), decode::firmware(frame)),
        };
        Some(Self { device, framing, kind, fields, firmware })
    }
}

pub fn is_from_talon(kind: &str) -> bool {
    kind.starts_with("status") || kind == "param_response"
}

/// A name for a kind of Talon frame that we have no layout for: its identifier and its length.
pub fn unknown_kind(frame: &Frame, device: u8) -> String {
    format!("{:08X}[{}]", frame.id() - u32::from(device), frame.data().len())
}
