//! A loop that swings about a steady target, and does not settle.

use std::f64::consts::PI;
use std::time::Duration;

use super::task::{Mark, Task};
use super::{JITTER, STRONG};
use crate::OscillationCause;
use crate::time::{Time, ms};
use crate::units::travel;

/// Two whole cycles are set against each other, after the swing that the loop began with.
const SWINGS_KEPT: usize = 5;
/// A swing that keeps this share of its size over two cycles is not settling.
const UNDAMPED: f64 = 0.6;
/// Anything slower is a load that changes.
const LONGEST_SWING: Duration = ms(3000);
/// A velocity must swing by this share of its target.
const SHARE_OF_VELOCITY: f64 = 0.3;
/// An integral that gives this share of P's output at the swing's pace is the likely cause.
const INTEGRAL_SHARE: f64 = 0.3;

#[derive(Default)]
pub(super) struct Oscillation {
    /// The position and the velocity that are being asked for.
    target: (Option<f64>, i32),
    /// The error at the last turn and its time, and the furthest that it has been from that since.
    turn: Option<(f64, Time)>,
    furthest: f64,
    /// The sizes of the last swings, newest first.
    swings: [f64; SWINGS_KEPT],
    cause: Option<OscillationCause>,
    is_told: bool,
}

impl Oscillation {
    pub fn observe(&mut self, task: &Task, now: Mark) {
        // A target that changes its pace makes the error swing by itself.
        let target = (task.position.filter(|_| task.velocity == 0), task.velocity);
        let turn =
            self.turn.filter(|(_, at)| target == self.target && now.at < *at + LONGEST_SWING);
        let Some((turn, turned_at)) = turn else {
            let is_told = self.is_told && task.velocity != 0;
            let turn = Some((now.error, now.at));
            return *self = Self { target, turn, furthest: now.error, is_told, ..Self::default() };
        };
        let back = (self.furthest - now.error) * (self.furthest - turn).signum();
        if back < 0.0 || self.furthest == turn {
            self.furthest = now.error;
        } else if back > least_swing(task) {
            self.swings.rotate_right(1);
            self.swings[0] = (self.furthest - turn).abs();
            self.cause = Some(likely_cause(task, now.at - turned_at));
            self.turn = Some((self.furthest, now.at));
            self.furthest = now.error;
        }
    }

    /// The cause, if it has turned round twice.
    pub fn suspicion(&self) -> Option<OscillationCause> {
        self.cause.filter(|_| self.swings[1] > 0.0)
    }

    /// The cause, once for each time that it is seen not to settle.
    pub fn take(&mut self) -> Option<OscillationCause> {
        let [newest, .., oldest] = self.swings;
        let is_new = oldest > 0.0 && newest >= UNDAMPED * oldest && !self.is_told;
        self.is_told |= is_new;
        self.cause.filter(|_| is_new)
    }
}

/// One that moves the mechanism, or throws the output about, and that a late report cannot explain.
fn least_swing(task: &Task) -> f64 {
    if task.position.is_none() {
        return (SHARE_OF_VELOCITY * f64::from(task.velocity).abs()).max(3.0 * task.near);
    }
    let size = (3.0 * task.near).min(2.0 * STRONG / task.gains.p).max(4.0 * JITTER);
    size + travel(task.velocity.abs(), task.period)
}

fn likely_cause(task: &Task, swing: Duration) -> OscillationCause {
    let integral = task.gains.i * swing.as_secs_f64() * 1000.0 / PI;
    match () {
        () if integral > INTEGRAL_SHARE * task.gains.p => OscillationCause::Integral,
        () if task.has_ramp => OscillationCause::Ramp,
        () => OscillationCause::Proportional,
    }
}
