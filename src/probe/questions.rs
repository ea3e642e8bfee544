//! What the probe asks, the answers that it can find, and which of them the library bears.

use crate::wire::Dialect;

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Question {
    pub name: &'static str,
    pub scope: Scope,
    pub assumption: &'static str,
    /// The name of the answer that confirms the assumption.
    pub assumed: &'static str,
    pub others: &'static [Answer],
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Answer {
    pub name: &'static str,
    pub meaning: &'static str,
    /// Whether the library is built and tested for it.
    pub is_borne: bool,
}

/// The firmware that a question is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Scope {
    All,
    Executer,
    Before2018,
    From2018,
    Inferred,
    TwoControlFrames,
}

impl Scope {
    pub fn covers(self, dialect: &Dialect) -> bool {
        match self {
            Self::All => true,
            Self::Executer => dialect.has_executer,
            Self::Before2018 => !dialect.has_ordinals,
            Self::From2018 => dialect.has_ordinals,
            Self::Inferred => dialect.is_inferred,
            Self::TwoControlFrames => dialect.control_ids().len() > 1,
        }
    }
}

pub(super) const fn borne(name: &'static str, meaning: &'static str) -> Answer {
    Answer { name, meaning, is_borne: true }
}

pub(super) const fn unborne(name: &'static str, meaning: &'static str) -> Answer {
    Answer { name, meaning, is_borne: false }
}

/// An answer that any question can have.
pub(super) const UNEXPECTED: Answer =
    unborne("unexpected", "It did something that no document allows; the capture shows what.");

/// Unless each of these has an answer, nothing can be called safe.
pub(super) const VITAL: [&Question; 5] =
    [&STATUS, &READ_BACK, &CONTROL, &STILLNESS, &ENABLE_TIMEOUT];

macro_rules! questions {
    ($($id:ident $name:literal, $scope:ident: $assumed:literal $assumption:literal $(, $other:expr)*;)*) => {
        $(pub(super) const $id: Question = Question {
            name: $name,
            scope: Scope::$scope,
            assumption: $assumption,
            assumed: $assumed,
            others: &[$($other),*],
        };)*
        pub(super) const ALL: &[&Question] = &[$(&$id),*];
    };
}

questions! {
    SCRAMBLING "scrambling", From2018: "plain" "Its status frames are plain.",
        unborne("scrambled", "This firmware scrambles its status, so without CTRE's Phoenix library only percent output is possible. Drive and probe it through that, with an interface such as phoenix:can0, or else flash firmware 11.x (see docs/get-firmware.md).");
    VERSION "version-frame", From2018: "unasked" "It states its version unasked.",
        borne("silenced", "An earlier host had silenced that frame.");
    STATUS "status-layout", All: "plausible" "Its status shows a supply voltage, and no output.",
        unborne("implausible", "It does not: its battery is flat, or its layouts differ from ours.");
    UNKNOWN_FRAMES "unknown-frames", Inferred: "some" "It sends few kinds of frame that we do not know.",
        borne("many", "It sends more than four kinds.");
    READ_BACK "read-back", All: "as-written" "A setting reads back as it was written.",
        unborne("differs", "It does not: its layouts differ from ours.");
    WRITE_ANSWER "write-answer", All: "value" "A write is answered with the stored value.";
    ANSWER_TIME "answer-time", All: "prompt" "Parameters are answered promptly.",
        borne("slow-to-store", "A setting that is stored takes longer."),
        borne("slow", "Reads and writes both take longer."),
        unborne("slower", "An answer takes over 100 ms.");
    FLAG_ANSWER "flag-answer", All: "one" "A flag that is set is answered with 1.",
        borne("non-zero", "It is answered with another value than 0 or 1.");
    PERIOD_ANSWERED "period-answered", All: "answered" "A write of a status period is answered.",
        borne("unanswered", "It has its effect, and gets no answer."),
        unborne("no-effect", "It does not change the period.");
    PERIOD_ANSWER "period-answer", All: "period" "That answer holds the period.",
        borne("identifier", "It holds the frame's identifier.");
    ACTION_ANSWERED "action-answered", All: "answered" "An action, such as a clear, is answered.",
        borne("unanswered", "It gets no answer.");
    ACTION_ANSWER "action-answer", All: "value" "That answer holds the value written.",
        borne("arbitrary", "It holds another value.");
    CONTROL "control-layout", All: "followed" "It follows a demand in a control frame.",
        unborne("ignored", "It does not: its layouts differ from ours.");
    CONTROL_FRAMES "control-frames", TwoControlFrames: "both" "It obeys both 02040080 and 02040200.",
        borne("first-only", "It obeys only 02040080."),
        borne("second-only", "It obeys only 02040200.");
    ERROR_WHILE_DISABLED "error-while-disabled", Inferred: "hidden" "It shows no closed-loop error while not enabled.",
        borne("shown", "It shows the error then too.");
    STILLNESS "no-stray-output", All: "none" "It gives no output beyond what is asked for.";
    ROUND_TRIP "round-trip", All: "quick" "The adapter's round trip is under 10 ms.",
        borne("slow", "It is longer, which limits how short a point can be."),
        unborne("too-slow", "It is over 50 ms, too long to confirm contact; use another adapter.");
    ENABLE_TIMEOUT "enable-timeout", All: "100-ms" "It goes neutral 100 ms after the host falls silent.",
        borne("up-to-200-ms", "It takes up to 200 ms."),
        unborne("shorter", "It is sooner, so it may stop unnoticed."),
        unborne("longer", "It drives on for over 200 ms.");
    CONTROL_TIMEOUT "control-timeout", All: "stops" "It also stops when control frames alone stop.",
        borne("goes-on", "It keeps its demand for as long as it is enabled.");
    STATUS_TIMING "acknowledgement", Executer: "reply-and-period" "Profile status follows each point, and has a period.",
        borne("reply-only", "It comes only in reply to a point."),
        borne("period-only", "It comes only at its period.");
    SEQUENCES "sequences", Executer: "any" "Any sequence number but the last is accepted.",
        borne("successor", "Only the next one is.");
    FULL_BUFFER "full-buffer", Executer: "ignored" "A point that finds 128 in the buffer is ignored.",
        borne("kept", "It is kept until there is room.");
    CLEAR "clear", Executer: "keeps" "A clear keeps the active point.",
        borne("drops", "It drops it, unless the set-value is 2."),
        unborne("always-drops", "It drops it even at set-value 2, so a hold lets go.");
    SET_VALUE_0 "set-value-0", Executer: "drops" "Set-value 0 drops the active point.",
        borne("flag-only", "It drops only its is-last flag.");
    PLAY_WHILE_DISABLED "play-while-disabled", Executer: "waits" "The executer waits while not enabled.",
        borne("plays", "It plays on.");
    OTHER_MODES "set-value-elsewhere", Executer: "zero" "Outside the profile mode, the set-value shows as 0.",
        borne("last", "The last one shows.");
    LAST_POINT "past-a-last-point", Executer: "pops" "Set-value 2 and then 1 pops past a last point.",
        borne("needs-0", "Only set-value 0 lets go of one.");
    OUTPUT_SIGN "output", All: "as-asked" "Its output has the sign of the demand.",
        unborne("opposite", "It has the other sign: its layouts differ from ours."),
        unborne("none", "It gives none: limits may bar both directions.");
    FEED_FORWARD "feed-forward", Inferred: "honoured" "It adds a control frame's feed-forward.",
        borne("ignored", "It ignores it, so profiles will lag.");
    CURRENT "current", All: "supply" "The current that it reports is the supply's.",
        borne("motor", "It is the motor's.");
    D_ON_ERROR "derivative", Before2018: "error" "D acts on the change of the error.",
        borne("position", "It acts on the change of the position.");
    D_ON_POSITION "derivative", From2018: "position" "D acts on the change of the position.",
        borne("error", "It acts on the change of the error.");
    BOOT_SILENCE "boot-silence", All: "500-ms" "A power cycle silences it for 500 ms or more.",
        borne("shorter", "It is back sooner."),
        unborne("too-short", "It is back within 20 ms, so a reboot may go unnoticed.");
    STARTUP_FRAME "startup-frame", All: "sent" "It sends a startup frame after a boot.",
        borne("absent", "None was seen.");
    PERIODS_AFTER_BOOT "periods-after-boot", All: "lost" "A boot resets the status periods.",
        borne("kept", "They are kept.");
}
