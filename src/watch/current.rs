//! What the reported current says of the motor.
//!
//! It is probably the supply's, which is the motor's times the duty, but may be the motor's own. It
//! comes in steps, and lags the output. So each figure here is a bound, and at a low output a wide one.

use std::time::Duration;

use crate::time::{Time, ms};
use crate::units::{FULL_OUTPUT, JITTER};

/// At full output, a stalled motor of the size that a Talon drives draws more; a free one, less.
pub(crate) const STALL_AMPS: f64 = 30.0;
/// No stalled motor, or pair of them, draws more than this at full output.
const MOST_STALL_AMPS: f64 = 300.0;
/// Up to this duty, the motor's own current in a stall is too large to be the supply's.
const STALL_DUTY: f64 = 0.35;
const STEP_AMPS: f64 = 0.125;
/// Heat and a sagging battery leave a stalled motor more than this share of its current.
const STILL_STALLED: f64 = 0.65;
/// A motor draws less as it warms, and as its battery runs down. So what it has drawn is forgotten
/// over these times: in a stall at full output, and with no current.
const MEMORY: [Duration; 2] = [ms(8000), ms(300_000)];

/// One reading of the current, set against the output.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Draw {
    /// The motor's own.
    pub amps: f64,
    /// The least and the most that it would be at full output.
    pub at_full: [f64; 2],
    /// This motor has drawn far more for its output, so it is not stalled now.
    pub is_turning: bool,
    /// It is less than this motor drew at any time, by no wide margin.
    pub is_eased: bool,
    /// The least and the most that it is of this motor's stall current, by no wide margin either.
    pub of_stall: [f64; 2],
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
    /// One has come since the last reading. Otherwise a step may show in the current alone.
    has_new_output: bool,
    /// When it last had no output.
    was_at_rest: bool,
    /// Readings in a row that were too large to be the supply's. Two settle it.
    too_large: u8,
    /// The latest readings that teach, scaled to full output. One alone may have met a spike.
    taught: [f64; 5],
    /// A stall draws at least this at full output: surely, and by how it started.
    stall: [f64; 2],
    read_at: Time,
}

impl Ammeter {
    pub fn on_output(&mut self, output: i32) {
        self.outputs.rotate_right(1);
        (self.outputs[0], self.has_new_output) = (output, true);
    }

    /// A motor that brakes can draw more than a stalled one, and an output that ripples is not what
    /// was reported. So a reading teaches only if it `is_plain` and the output is steady, or as the
    /// output rises on a motor at rest.
    pub fn read(&mut self, amps: f64, velocity: i32, is_plain: bool, at: Time) -> Draw {
        let duties = self.outputs.map(|output| f64::from(output) / FULL_OUTPUT);
        let [low, high] = [f64::min, f64::max].map(|pick| duties.into_iter().fold(duties[0], pick));
        let has_reversed = low * high < 0.0;
        let (least, most) = (low.abs().min(high.abs()), low.abs().max(high.abs()));
        let mut since_start = duties.iter().rev().skip_while(|duty| **duty == 0.0);
        // A load that outruns a low output drives a large current back through the motor.
        let is_at_rest = velocity.abs() < JITTER / 2;
        let is_driving =
            is_plain && (is_at_rest || most > STALL_DUTY || least == 0.0 && self.was_at_rest);
        self.was_at_rest = if duties[0] == 0.0 { is_at_rest } else { self.was_at_rest };
        let is_steady = is_driving && since_start.all(|duty| duty.abs() > most * 0.7);
        let is_rising = least == 0.0 && duties.is_sorted_by(|new, old| new.abs() >= old.abs());
        let is_new = std::mem::take(&mut self.has_new_output);
        let teaches =
            is_new && most > 0.0 && !has_reversed && (is_steady || is_at_rest && is_rising);
        if is_new && self.too_large < 2 {
            // An output that steps with each point can be reported twice between two steps.
            let rise = (duties[0] - duties[1]).abs().max((duties[0] - duties[2]).abs());
            let since_risen = most + rise;
            let is_too_large = teaches && amps - STEP_AMPS > MOST_STALL_AMPS * since_risen.powi(2);
            self.too_large = if is_too_large { self.too_large + 1 } else { 0 };
            self.stall = if self.too_large == 1 { [0.0; 2] } else { self.stall };
        }
        let per_amp = |duty: f64| if self.too_large == 2 { 1.0 } else { duty };
        let at_full = |amps: f64, duty: f64| amps / (duty * per_amp(duty));
        let at_least = if most > 0.0 { at_full(amps - STEP_AMPS, most).max(0.0) } else { 0.0 };
        let at_most = at_full(amps + STEP_AMPS, if has_reversed { 0.0 } else { least });
        let is_resolved = amps > 16.0 * STEP_AMPS;
        let amps = (amps / per_amp(most)).min(MOST_STALL_AMPS * most);
        let [hot, cold] = MEMORY.map(|memory| (at - self.read_at).div_duration_f64(memory));
        let [known, seen] =
            self.stall.map(|it| it * (-cold - hot * (amps / it).min(1.0).powi(2)).exp());
        let may_be_motors = self.too_large == 1 || self.too_large == 0 && most > STALL_DUTY;
        let lesson = if !teaches { 0.0 } else { at_least * if may_be_motors { most } else { 1.0 } };
        let lesson = if lesson < MOST_STALL_AMPS { lesson } else { 0.0 };
        if is_new {
            self.taught.rotate_right(1);
            self.taught[0] = lesson;
        }
        // No spike is higher than full output, and a step from rest is too brief to wait on.
        let is_sure = most == 1.0 || is_steady && least == 0.0 && duties[0] == duties[1];
        let sure = if is_sure { lesson } else { self.taught.into_iter().fold(lesson, f64::min) };
        // If a rising output is reported late, each reading is less than the one before. That
        // matters less to the motor's current than to the supply's, which goes with its square.
        let lowest = if self.too_large == 2 { 0.9 } else { 0.97 };
        let agrees = is_rising && is_resolved && (lowest..1.2).contains(&(lesson / self.taught[1]));
        let single = if agrees { lesson } else { sure };
        (self.stall, self.read_at) = ([known.max(sure), seen.max(single)], at);
        // The battery sags with the output, and the reading is good to a tenth.
        let unsagged = at_most / (0.9 - 0.25 * most);
        Draw {
            amps,
            at_full: [at_least, at_most],
            is_turning: at_most < known * STILL_STALLED,
            is_eased: unsagged < seen,
            of_stall: [(at_least / known).min(1.0), unsagged / known],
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
                let amps = (120.0 * duty.powi(power) * share / STEP_AMPS).round() * STEP_AMPS;
                let read = |_| {
                    ammeter.on_output((duty * FULL_OUTPUT) as i32);
                    ammeter.read(amps, 0, true, Time::ZERO)
                };
                (0..16).map(read).fold(Draw::default(), |_, last| last)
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
        let [least, most] = ammeter.read(0.125, 0, true, Time::ZERO).at_full;
        assert!(least < STALL_AMPS && STALL_AMPS < most);
    }
}
