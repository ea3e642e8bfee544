//! Error frames and lost frames, which are often why a motor stopped.

use std::fmt::Write;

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
const CONTROLLER_STATES: [(u8, Problem); 4] = [
    (0x30, Problem::ErrorPassive),
    (0x0C, Problem::ErrorWarning),
    (0x03, Problem::Overflow),
    (0x40, Problem::ErrorActive),
];

/// The gravest comes first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Problem {
    BusOff,
    InterfaceDown,
    ErrorPassive,
    NoAcknowledgement,
    Transceiver,
    SendTimeout,
    ErrorWarning,
    Overflow,
    Dropped,
    ProtocolViolation,
    BusError,
    LostArbitration,
    Restarted,
    ErrorActive,
    Unspecified,
}

impl Problem {
    /// Its name, and what it means.
    pub fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::BusOff => {
                ("bus-off", "the adapter has left the bus, and sends nothing until it is restarted")
            }
            Self::InterfaceDown => ("interface-down", "nothing is sent or received"),
            Self::ErrorPassive => (
                "error-passive",
                "the adapter has counted many errors; check the wiring and the termination",
            ),
            Self::NoAcknowledgement => (
                "no-acknowledgement",
                "no device heard a frame; check the power, the wiring and the bit rate",
            ),
            Self::Transceiver => ("transceiver", "a bus wire is open or shorted"),
            Self::SendTimeout => ("send-timeout", "a frame could not be sent in time"),
            Self::ErrorWarning => ("error-warning", "the adapter's count of errors is rising"),
            Self::Overflow => ("overflow", "the adapter's buffer was full, so it lost frames"),
            Self::Dropped => (
                "dropped",
                "frames are missing from the capture, though the bus may have carried them",
            ),
            Self::ProtocolViolation => ("protocol-violation", "a frame was damaged on the wire"),
            Self::BusError => ("bus-error", "the adapter saw an error on the wire"),
            Self::LostArbitration => ("lost-arbitration", "a more urgent frame went first"),
            Self::Restarted => ("restarted", "the adapter is back on the bus"),
            Self::ErrorActive => ("error-active", "the adapter's count of errors is low again"),
            Self::Unspecified => ("error", "the capture does not say of which kind"),
        }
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
    pub fn of(problem: Problem) -> Self {
        Self { problems: vec![problem], frame: None, counts: Vec::new() }
    }

    pub fn dropped(frames: u64) -> Self {
        Self { counts: vec![("frames", frames)], ..Self::of(Problem::Dropped) }
    }

    pub fn of_error_frame(word: u32, data: &[u8]) -> Self {
        let state = data.get(1).filter(|_| word & CONTROLLER_CLASS != 0).unwrap_or(&0);
        let mut frame = format!("{word:08X}#");
        data.iter().for_each(|byte| _ = write!(frame, "{byte:02X}"));
        let counts = match *data {
            [_, _, _, _, _, _, sent, received] if word & COUNTERS_CLASS != 0 => {
                vec![("send_errors", sent.into()), ("receive_errors", received.into())]
            }
            _ => Vec::new(),
        };
        let classes = CLASSES.into_iter().filter(|(bits, _)| word & bits != 0);
        let states = CONTROLLER_STATES.into_iter().filter(|(bits, _)| state & bits != 0);
        let problems =
            classes.map(|(_, problem)| problem).chain(states.map(|(_, problem)| problem));
        Self { frame: Some(frame), counts, ..Self::of_all(problems) }
    }

    pub fn of_all(problems: impl Iterator<Item = Problem>) -> Self {
        let mut problems: Vec<_> = problems.collect();
        problems.sort();
        if problems.is_empty() {
            Self::of(Problem::Unspecified)
        } else {
            Self { problems, frame: None, counts: Vec::new() }
        }
    }

    pub fn names(&self) -> String {
        self.problems.iter().map(|problem| problem.words().0).collect::<Vec<_>>().join(",")
    }

    pub fn meaning(&self) -> &'static str {
        self.problems[0].words().1
    }
}
