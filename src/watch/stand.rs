//! A sensor that stands while its loop pushes: how hard that may push, and when it is a fault.
//!
//! The effort that has been added since the sensor last moved is the load residual at rest. Friction
//! or a load can stand against some of it, but nothing sound stands against all that the loop has.

use std::time::Duration;

use super::task::{Mark, SHORTEST_STAND, Task};
use super::{JITTER, STALL_AMPS, STRONG};
use crate::Fault;
use crate::time::{Time, ms};
use crate::units::{FULL_OUTPUT, VELOCITY_WINDOW};

/// A standing sensor's loop may add this much effort at once, to a model's friction and weight.
const FIRST_EFFORT: f64 = 0.1 * FULL_OUTPUT;
/// It may add more for as long as the current does not show a motor that turns. That goes slowly at
/// first, since a motor that is gaining speed fast draws like a stalled one.
const SLOW_EFFORT_A_SECOND: f64 = FULL_OUTPUT;
const SLOW_FOR: Duration = ms(300);
const EFFORT_A_SECOND: f64 = 4.0 * FULL_OUTPUT;
/// No load stops a mechanism dead from this share of its free speed, so more effort would not help.
const FAST: f64 = 0.15;
/// Friction may be twice the model's at rest, and may turn from helping the loop to resisting it.
const FRICTIONS_AT_REST: f64 = 4.0;
/// It is still driven if it has this share of the output with which it stopped.
const KEPT_UP: f64 = 0.8;
/// The current of a motor that turns falls by more than this share as it gains speed.
const FALL_OF_CURRENT: f64 = 0.1;

/// Where the sensor has stood, and what the loop has made of that.
#[derive(Clone, Copy, Default)]
pub(super) struct Stand {
    pub from: Mark,
    /// The target has gone on without it, so far or so fast that friction cannot be the cause.
    pub is_blocked: bool,
    /// It stands against more new effort than its model's friction explains, however small the error.
    pub defies_model: bool,
    /// The output has grown enough that it may be moving unseen.
    pub is_pushed: bool,
    /// It stopped at once from speed, and is still driven: it has met a stop, or its sensor has died.
    has_hit: bool,
    /// Since when it should have moved, and the output then.
    strained: Option<(Time, f64)>,
    /// The most that it has drawn since, scaled to full output.
    most_amps: f64,
    /// The most that P may give, and whether its error asks for more.
    allowed_effort: f64,
    is_bounded: bool,
    bounded_for: Duration,
}

impl Stand {
    /// `last` is the reading before, if the loop has had one.
    pub fn begin(task: &Task, last: Option<Mark>, now: Mark) -> Self {
        // All of the error that a loop is closed on is new.
        let from = if last.is_none() { Mark { error: 0.0, ..now } } else { now };
        // A target that moves has already left a sensor that has just died.
        let before = |last: Mark| if task.velocity == 0 { now.error } else { last.error };
        let error = last.map_or(0.0, |last| before(last).abs().min(now.error.abs()));
        Self { from, allowed_effort: task.gains.p * error + FIRST_EFFORT, ..Self::default() }
    }

    pub fn goes_on(&self, task: &Task, now: Mark) -> bool {
        (now.position - self.from.position).abs() <= task.standing_slack()
    }

    pub fn is_strained(&self) -> bool {
        self.strained.is_some()
    }

    /// The effort that P is to be kept to, if it asks for more.
    pub fn effort_bound(&self) -> Option<f64> {
        self.is_bounded.then_some(self.allowed_effort)
    }

    /// What a stall is taken to draw. Less sure figures serve once the sensor has failed to answer.
    pub fn stall_amps(&self, task: &Task, now: Mark) -> f64 {
        let mut amps = now.draw.stall_amps;
        if self.has_hit || self.is_pushed || self.is_bounded || self.defies_model {
            amps = amps.max(now.draw.likely_stall_amps);
        }
        if self.is_bounded {
            amps = amps.max(self.from.draw.recent_stall_amps);
        }
        // Here a motor that draws less than any stall is not to be left running.
        if self.has_hit || self.defies_model || task.is_press { amps.max(STALL_AMPS) } else { amps }
    }

    pub fn bound_effort(&mut self, task: &Task, last: Mark, now: Mark, seems_to_turn: bool) {
        if self.is_bounded && !seems_to_turn {
            // A heavy one would not reach its speed within the wait.
            let is_quick = 3.0 * task.time_constant_seconds < SLOW_FOR.as_secs_f64();
            let rate = if is_quick && self.bounded_for < SLOW_FOR {
                SLOW_EFFORT_A_SECOND
            } else {
                EFFORT_A_SECOND
            };
            self.allowed_effort += rate * (now.at - last.at).as_secs_f64();
            self.bounded_for += now.at - last.at;
        }
        let asks_for_more = task.gains.p * now.error.abs() > self.allowed_effort;
        // Without a model, nothing says how much of the effort the load needs.
        let is_modelled = task.position.is_some() && task.free_speed.is_some();
        self.is_bounded = is_modelled && now.at > self.from.at && asks_for_more;
    }

    pub fn check(&mut self, task: &Task, now: Mark) -> Result<(), Fault> {
        let is_unanswered = self.weigh_effort(task, now);
        // An integral, a ramp or a gradual target may still be on its way to what the load needs.
        let rise = self.strained.map_or(0.0, |(_, then)| (now.output - then) * now.push());
        let is_rising = rise > JITTER && (task.is_gradual || !task.asks_for_peak(&now));
        let is_saturated = task.is_saturated(&now);
        let is_strained = !task.is_press && (is_saturated || is_unanswered && !is_rising);
        // Noise shakes the output, so most readings will do.
        let set_back = self.strained.map(|(since, output)| (since + task.period * 2, output));
        self.strained = match is_strained {
            true => self.strained.or(Some((now.at, now.output))),
            false => set_back.filter(|(since, _)| *since < now.at && !is_rising),
        };
        let [least, most] = now.draw.at_full;
        let amps = if most < 1.5 * least { least } else { 0.0 };
        self.most_amps = if is_strained { self.most_amps.max(amps) } else { 0.0 };

        let is_overdue = |(since, _)| now.at >= since + task.longest_stand();
        // The Talon's velocity shows a speed that the position of a coarse sensor does not yet.
        let is_creeping = task.position.is_none()
            && now.velocity * now.push() * 4.0 > f64::from(task.velocity).abs();
        let fast = FAST * f64::from(task.likely_free_speed()) / VELOCITY_WINDOW.as_secs_f64();
        let has_hit_hard = self.has_hit && self.from.speed.abs() > fast;
        let has_had_its_all =
            has_hit_hard || is_saturated || !task.asks_for_peak(&now) || task.has_ramp;
        if !is_strained || is_creeping || !has_had_its_all || !self.strained.is_some_and(is_overdue)
        {
            return Ok(());
        }
        let has_fallen = most < self.most_amps * (1.0 - FALL_OF_CURRENT);
        let is_turning = most < STALL_AMPS || now.draw.is_turning() || has_fallen;
        let stall = task.stalling_limit(&now).unwrap_or(Fault::Jammed);
        Err(if is_turning { Fault::SensorDead } else { stall })
    }

    /// Says whether the loop has added more output than friction takes, with nothing to show for it.
    fn weigh_effort(&mut self, task: &Task, now: Mark) -> bool {
        let (from, push) = (self.from, now.push());
        let far = 2.0 * task.standing_slack() + task.near;
        let stopped_dead = from.speed.abs() * SHORTEST_STAND.as_secs_f64() > 2.0 * far;
        let was_short = if task.is_gradual && stopped_dead { lag(task, from) } else { from.error };
        let gained = ((now.error - was_short) * push).min(now.error.abs());
        let (effort, is_far) = match task.position {
            Some(_) => (task.gains.p * gained, gained > far),
            None => (task.asked(now.error) * push, task.velocity != 0),
        };
        let added = (now.output - from.output) * push;
        let wound_up = if task.gains.i > 0.0 { added } else { 0.0 };
        self.is_pushed = gained > JITTER && effort > STRONG / 8.0 || wound_up > STRONG / 4.0;
        self.is_blocked = is_far && (stopped_dead || effort > STRONG / 2.0);
        let is_over = |friction: f64| effort > (FRICTIONS_AT_REST * friction).max(STRONG / 4.0);
        self.defies_model =
            task.position.is_some() && !task.is_press && task.friction.is_some_and(is_over);
        let is_kept_up = now.output * push > STRONG.min(KEPT_UP * from.output.abs());
        let is_left_short = gained > JITTER && now.error.abs() > task.near;
        self.has_hit = stopped_dead && is_left_short && from.speed * push > 0.0 && is_kept_up;
        is_far && effort.min(now.output * push) >= STRONG
    }
}

/// How far the mechanism was behind a target that the Talon moves by itself: what P had to work on.
fn lag(task: &Task, then: Mark) -> f64 {
    let lag = (then.output - task.gains.f * then.speed / 10.0) / task.gains.p;
    if lag.abs() < then.error.abs() { lag } else { then.error }
}
