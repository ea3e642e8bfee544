//! Shortens the profile status period, for firmware that acknowledges points only at that period.

use std::time::Duration;

use crate::engine::timing::{SLOW_ACKNOWLEDGEMENT, TIME_TO_EXPERIMENT};
use crate::time::ms;
use crate::wire::NativePoint;

/// Prompt acknowledgements in a row, at the usual period, that show the firmware to reply.
const PROOF_OF_REPLIES: u8 = 8;

#[derive(Default)]
pub(super) struct Pacing {
    period: Option<Duration>,
    prompt_answers: u8,
    /// The usual period has been tried again since it was first found too slow.
    has_retried: bool,
}

impl Pacing {
    pub fn period(&self) -> Option<Duration> {
        self.period
    }

    pub fn note_answer(&mut self, took: Duration) {
        if self.period.is_none() && !self.firmware_replies() {
            self.prompt_answers =
                if took < SLOW_ACKNOWLEDGEMENT { self.prompt_answers + 1 } else { 0 };
        }
    }

    /// Once it has shown that, a slow answer means a busy bus, and more status would make that worse.
    fn firmware_replies(&self) -> bool {
        self.prompt_answers >= PROOF_OF_REPLIES
    }

    /// While the Talon may still have a shortened period, any firmware is prompt.
    pub fn discount_answers(&mut self) {
        if !self.firmware_replies() {
            self.prompt_answers = 0;
        }
    }

    pub fn rest(&mut self) {
        (self.period, self.has_retried) = (None, false);
    }

    /// `time_if_crowded` is what the Talon has buffered, on a bus that is crowded.
    pub fn follow(
        &mut self,
        is_slow: bool,
        next: Option<&NativePoint>,
        time_if_crowded: Option<Duration>,
    ) {
        // A crowded bus is slow too. With time in hand, it is worth finding out which it was.
        if self.period.is_some() && !self.has_retried && time_if_crowded > Some(TIME_TO_EXPERIMENT)
        {
            (self.period, self.has_retried) = (None, true);
        } else if self.period.is_some() || is_slow && !self.firmware_replies() {
            let for_next = ms(next.map_or(5, |point| (point.duration_ms / 3).clamp(1, 5)).into());
            self.period = Some(self.period.map_or(for_next, |period| period.min(for_next)));
        }
    }
}
