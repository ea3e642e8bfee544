//! What the reported current says of the motor.
//!
//! It is probably the supply's, which is the motor's times the duty, but may be the motor's own. It
//! comes in steps, and lags the output. So each figure here is a bound, and at a low output a wide one.

use std::time::Duration;

use crate::time::Time;
use crate::units::FULL_OUTPUT;

/// At full output, a stalled motor of the size that a Talon drives draws more; a free one, less.
pub(crate) const STALL_AMPS: f64 = 30.0;
/// No stalled motor, or pair of them, draws more than this at full output.
const MOST_STALL_AMPS: f64 = 300.0;
const STEP_AMPS: f64 = 0.125;
/// Heat and a sagging battery leave a stalled motor more than this share of its current.
const STILL_STALLED: f64 = 0.65;
/// What a motor has drawn is forgotten over this time, since it draws less as it warms.
const MEMORY: Duration = Duration::from_secs(60);

/// One reading of the current, set against the output.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Draw {
    /// The motor's own.
    pub amps: f64,
    /// The least and the most that it would be at full output.
    pub at_full: [f64; 2],
    /// This motor has drawn far more for its output, so it is not stalled now.
    pub is_turning: bool,
}

impl Draw {
    pub fn is_stalled(self) -> bool {
        self.at_full[0] >= STALL_AMPS && !self.is_turning
    }
}

#[derive(Default)]
pub(crate) struct Ammeter {
    /// The latest outputs, newest first: more than the reading lags by.
    outputs: [i32; 8],
    /// A reading has been too large to be the supply's.
    is_motors: bool,
    /// A stall draws at least this at full output, as of this instant.
    stall: (f64, Time),
}

impl Ammeter {
    pub fn on_output(&mut self, output: i32) {
        self.outputs.rotate_right(1);
        self.outputs[0] = output;
    }

    /// A motor that brakes can draw more than a stalled one, and an output that ripples is not what
    /// was reported. So a reading teaches only if it `is_plain`, and the output is steady.
    pub fn read(&mut self, amps: f64, is_plain: bool, at: Time) -> Draw {
        let duties = self.outputs.map(|output| f64::from(output) / FULL_OUTPUT);
        let [low, high] = [f64::min, f64::max].map(|pick| duties.into_iter().fold(duties[0], pick));
        let has_reversed = low * high < 0.0;
        let (least, most) = (low.abs().min(high.abs()), low.abs().max(high.abs()));
        let mut since_start = duties.iter().rev().skip_while(|duty| **duty == 0.0);
        let is_steady = most > 0.0 && since_start.all(|duty| duty.abs() > most * 0.7);
        let teaches = is_plain && is_steady && !has_reversed;
        if teaches && !self.is_motors && amps - STEP_AMPS > MOST_STALL_AMPS * most * most {
            (self.is_motors, self.stall) = (true, Default::default());
        }
        let per_amp = |duty: f64| if self.is_motors { 1.0 } else { duty };
        let at_full = |amps: f64, duty: f64| amps / (duty * per_amp(duty));
        let at_least = at_full(amps - STEP_AMPS, most).max(0.0);
        let at_most = at_full(amps + STEP_AMPS, if has_reversed { 0.0 } else { least });
        let known = self.stall.0 * (-(at - self.stall.1).div_duration_f64(MEMORY)).exp();
        self.stall = (if teaches { known.max(at_least) } else { known }, at);
        Draw {
            amps: if most > 0.0 { amps / per_amp(most) } else { 0.0 },
            at_full: [if most > 0.0 { at_least } else { 0.0 }, at_most],
            is_turning: at_most < known * STILL_STALLED,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stall_is_told_from_a_turning_motor_whichever_current_is_reported() {
        for power in [1, 2] {
            let mut ammeter = Ammeter::default();
            // A motor of 120 A, with this share of its voltage left over from its speed.
            let mut draw = |duty: f64, share: f64| {
                (0..8).for_each(|_| ammeter.on_output((duty * FULL_OUTPUT) as i32));
                let amps = (120.0 * duty.powi(power) * share / STEP_AMPS).round() * STEP_AMPS;
                ammeter.read(amps, true, Time::ZERO)
            };
            let stalled = draw(0.1, 1.0);
            assert!(stalled.is_stalled() && (stalled.amps - 12.0).abs() < 1.0, "{stalled:?}");
            assert!(draw(0.3, 0.4).is_turning && draw(0.3, 1.0).is_stalled());
        }
    }

    #[test]
    fn a_low_output_leaves_the_question_open() {
        let mut ammeter = Ammeter::default();
        (0..8).for_each(|_| ammeter.on_output(41));
        let [least, most] = ammeter.read(0.125, true, Time::ZERO).at_full;
        assert!(least < STALL_AMPS && STALL_AMPS < most);
    }
}
