//! Shortens the profile status period, for firmware that acknowledges points only at that period.

use std::time::Duration;

use crate::engine::timing::{LONGEST_POINT_RETRY, SLOW_ACKNOWLEDGEMENT};
use crate::time::ms;
use crate::wire::NativePoint;

/// Prompt acknowledgements in a row, at the usual period, that show the firmware to reply.
const PROOF_OF_REPLIES: u8 = 4;

#[derive(Default)]
pub(in crate::engine) struct Pacing {
    pub period: Option<Duration>,
    prompt_answers: u8,
    late_answers: u8,
}

impl Pacing {
    pub fn note_answer(&mut self, took: Duration) {
        // On a bad link, replies or a shortened period can seem proven by luck. Then start again.
        self.late_answers = if took < LONGEST_POINT_RETRY { 0 } else { self.late_answers + 1 };
        if self.late_answers > PROOF_OF_REPLIES {
            *self = Self::default();
        }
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

    /// Says whether the period has just been shortened.
    pub fn follow(&mut self, is_needed: bool, is_slow: bool, next: Option<&NativePoint>) -> bool {
        let before = self.period;
        let for_next = ms(next.map_or(5, |point| (point.duration_ms / 3).clamp(1, 5)).into());
        let is_short = is_needed && (before.is_some() || is_slow && !self.firmware_replies());
        self.period = is_short.then(|| before.map_or(for_next, |period| period.min(for_next)));
        is_short && before.is_none()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_period_that_has_not_helped_is_given_back_so_that_it_is_written_anew() {
        for (took_ms, times, expected) in [(100, 4, true), (100, 5, false), (30, 50, true)] {
            let mut pacing = Pacing::default();
            assert!(pacing.follow(true, true, None));
            (0..times).for_each(|_| pacing.note_answer(ms(took_ms)));
            assert_eq!(pacing.period.is_some(), expected);
        }
    }
}
