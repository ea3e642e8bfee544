//! Error frames and lost frames, which are often why a motor stopped.

/// The bits of an error frame's identifier, as in Linux's `can/error.h`.
const CLASSES: [(u32, Problem); 8] = [
    (0x040, Problem::BusOff),
    (0x001, Problem::SendTimeout),
    (0x002, Problem::LostArbitration),
    (0x008, Problem::ProtocolViolation),
    (0x010, Problem::Transceiver),
    (0x020, Problem::NoAcknowledgement),
    (0x080, Problem::BusError),
    (0x100, Problem::Restarted),
];
const CONTROLLER_CLASS: u32 = 0x004;
const COUNTERS_CLASS: u32 = 0x200;
/// The bits of its second byte, if it is of the controller's class.
const CONTROLLER_STATES: [(u32, Problem); 4] = [
    (0x30, Problem::ErrorPassive),
    (0x0C, Problem::ErrorWarning),
    (0x03, Problem::Overflow),
    (0x40, Problem::ErrorActive),
];

/// The gravest comes first. Each prints as its name, a colon, and what it means.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
pub enum Problem {
    #[error("bus-off: the adapter has left the bus, and sends nothing until it is restarted")]
    BusOff,
    #[error("interface-down: nothing is sent or received")]
    InterfaceDown,
    #[error(
        "error-passive: the adapter has counted many errors; check the wiring and the termination"
    )]
    ErrorPassive,
    #[error(
        "no-acknowledgement: no device heard a frame; check the power, the wiring and the bit rate"
    )]
    NoAcknowledgement,
    #[error("transceiver: a bus wire is open or shorted")]
    Transceiver,
    #[error("send-timeout: a frame could not be sent in time")]
    SendTimeout,
    #[error("error-warning: the adapter's count of errors is rising")]
    ErrorWarning,
    #[error("overflow: the adapter's buffer was full, so it lost frames")]
    Overflow,
    #[error("dropped: frames are missing from the capture, though the bus may have carried them")]
    Dropped,
    #[error("protocol-violation: a frame was damaged on the wire")]
    ProtocolViolation,
    #[error("bus-error: the adapter saw an error on the wire")]
    BusError,
    #[error("lost-arbitration: a more urgent frame went first")]
    LostArbitration,
    #[error("restarted: the adapter is back on the bus")]
    Restarted,
    #[error("error-active: the adapter's count of errors is low again")]
    ErrorActive,
    #[error("error: the capture does not say of which kind")]
    Unspecified,
}

impl Problem {
    /// Its name, and what it means.
    pub fn words(self) -> [String; 2] {
        let text = self.to_string();
        <[&str; 2]>::from(text.split_once(": ").unwrap_or_default()).map(str::to_owned)
    }
}

pub struct Trouble {
    /// At least one, the gravest first.
    pub problems: Vec<Problem>,
    /// The error frame in candump's notation, if the capture has one.
    pub frame: Option<String>,
    pub counts: Vec<(&'static str, u64)>,
}

impl Trouble {
    pub fn of(problems: impl IntoIterator<Item = Problem>) -> Self {
        let mut problems = Vec::from_iter(problems);
        problems.sort();
        problems.extend(problems.is_empty().then_some(Problem::Unspecified));
        Self { problems, frame: None, counts: Vec::new() }
    }

    pub fn of_error_frame(word: u32, data: &[u8]) -> Self {
        let state = data.get(1).filter(|_| word & CONTROLLER_CLASS != 0).unwrap_or(&0);
        let bytes: String = data.iter().map(|byte| format!("{byte:02X}")).collect();
        let counts = match *data {
            [_, _, _, _, _, _, sent, received] if word & COUNTERS_CLASS != 0 => {
                vec![("send_errors", sent.into()), ("receive_errors", received.into())]
            }
            _ => Vec::new(),
        };
        let classes = flagged(&CLASSES, word).chain(flagged(&CONTROLLER_STATES, (*state).into()));
        Self { frame: Some(format!("{word:08X}#{bytes}")), counts, ..Self::of(classes) }
    }
}

/// The problems that have any of their bits set.
pub fn flagged(table: &[(u32, Problem)], word: u32) -> impl Iterator<Item = Problem> {
    table.iter().filter(move |(bits, _)| word & bits != 0).map(|&(_, problem)| problem)
}
