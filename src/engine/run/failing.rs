//! Tells a run that is plainly failing, and its likely cause, from one that only lags.
//!
//! A step, a hard stop of a heavy load and a sagging lift all show a large error, and some of them
//! full output. So each verdict rests on something that a sound mechanism cannot do.

use std::time::Duration;

use super::Plan;
use crate::engine::Device;
use crate::engine::player::Target;
use crate::time::{Time, ms};
use crate::units::{FULL_OUTPUT, travel};
use crate::wire::{Feedback, NativePoint};
use crate::{Fault, Gains};

/// Speeds are taken over at least this: two position reports, less their jitter.
const STRIDE: Duration = ms(35);
/// After this many strides, the Talon's filtered velocity shows only what came after the first.
const STRIDES_PAST_FILTER: u32 = 5;
const JITTER: f64 = crate::units::JITTER as f64;
/// Voltage compensation on a fresh battery reports a saturated loop as only this share of its peak.
const SATURATED: f64 = 0.85;
/// No static friction takes this share of full output.
const STRONG: f64 = 0.25;
/// A mechanism is standing if it has less than this share of its free speed.
const STANDING: f64 = 0.005;
/// How long it may stand under full output: at the least, where its speed is unknown, and at most.
const PATIENCE: [Duration; 3] = [ms(200), ms(500), ms(5000)];
/// At full output, a stalled motor of the size that a Talon drives draws more; a free one, less.
pub(crate) const STALL_AMPS: f64 = 30.0;
/// Heat and a sagging battery take less than the rest of a stall's current in that time.
const STILL_STALLED: f64 = 0.9;
/// A mechanism that the profile has outrun may take this long after it to catch up.
pub(super) const CATCH_UP: Duration = ms(100);
/// An arm's load falls as it rises, so it may do this much better than its speed so far promises.
const HOPE: f64 = 1.5;

/// One position report, set against the profile.
#[derive(Clone, Copy)]
struct Mark {
    at: Time,
    position: f64,
    error: f64,
    /// The Talon's own, which lags but owes nothing to when its frame came.
    velocity: f64,
    /// Over the stride that ends here, in units a second.
    speed: f64,
}

/// Where the sensor has stood, and since when under too much output.
#[derive(Clone, Copy)]
struct Stand {
    from: Mark,
    strained_since: Option<Time>,
    most_amps: f64,
    /// The target has gone on without it, so far that P alone gives strong output.
    is_left_behind: bool,
}

#[derive(Default)]
pub(super) struct Failing {
    /// The ends of the last two strides, newest first.
    marks: [Option<Mark>; 2],
    stand: Option<Stand>,
    /// Since when the output has been at its peak, and the sign of the error that it works against.
    saturated: Option<(Time, f64)>,
    /// Strides in a row that went against that output.
    strides_against: u32,
    has_followed: bool,
    is_outrun: bool,
    is_leaving: bool,
}

/// What is known at a position report.
pub(super) struct Evidence<'a> {
    pub device: &'a Device,
    pub plan: &'a Plan,
    pub point: NativePoint,
    pub target: Target,
    pub feedback: Feedback,
    pub at: Time,
    /// Until the profile ends, if it is known when it does.
    pub time_left: Option<Duration>,
}

impl Failing {
    /// Whether the error has grown, under an output that is still at its peak.
    pub fn is_outrun(&self) -> bool {
        self.is_outrun
    }

    /// Whether a verdict may be on its way, so that it is too soon to call the run a success.
    pub fn is_in_doubt(&self) -> bool {
        self.is_leaving
            || self
                .stand
                .is_some_and(|stand| stand.strained_since.is_some() || stand.is_left_behind)
    }

    pub fn observe(&mut self, seen: &Evidence) -> Result<(), Fault> {
        let gains = seen.device.settings.gains(seen.point.slot).unwrap_or_default();
        let has_loop = gains.p > 0.0 || gains.i > 0.0;
        let Some(target) = seen.target.position.filter(|_| has_loop) else {
            *self = Self { has_followed: self.has_followed, ..Self::default() };
            return Ok(());
        };
        let (position, at) = (f64::from(seen.feedback.position), seen.at);
        let speed = self.marks[0]
            .map_or(0.0, |last| (position - last.position) / (at - last.at).as_secs_f64());
        let velocity = seen.feedback.velocity.into();
        let mark = Mark { at, position, error: target - position, velocity, speed };
        let push = mark.error.signum();
        let since = self.saturated.filter(|(_, sign)| *sign == push).map(|(since, _)| since);
        self.saturated = is_saturated(seen, gains, mark.error).then(|| (since.unwrap_or(at), push));
        self.is_outrun &= since.is_some() && self.saturated.is_some();
        self.check_standing(seen, gains, mark)?;
        match self.marks[0] {
            Some(last) if at < last.at + STRIDE => return Ok(()),
            Some(last) => self.check_stride(seen, last, mark)?,
            None => {}
        }
        self.marks = [Some(mark), self.marks[0]];
        Ok(())
    }

    fn check_standing(&mut self, seen: &Evidence, gains: Gains, mark: Mark) -> Result<(), Fault> {
        let (patience, slack) = standing(seen, gains);
        let stand = self.stand.filter(|stand| (mark.position - stand.from.position).abs() <= slack);
        let stand = stand.unwrap_or(Stand {
            from: mark,
            strained_since: None,
            most_amps: 0.0,
            is_left_behind: false,
        });
        let gained = mark.error.abs() - stand.from.error.abs();
        let is_left_behind = gains.i == 0.0
            && gained > 2.0 * slack + f64::from(seen.plan.near_enough())
            && (gains.p * gained).min(output(seen).abs()) >= STRONG * FULL_OUTPUT;
        // Without an integral, a loop whose profile is over has given all that it ever will.
        let is_unanswered = is_left_behind
            && seen.time_left.is_none_or(|left| left <= seen.point.duration())
            && seen.point.velocity == 0;
        let is_strained = self.saturated.is_some() || is_unanswered;
        let strained_since = is_strained.then(|| stand.strained_since.unwrap_or(mark.at));
        let amps = seen.feedback.current_amps.0 * FULL_OUTPUT / output(seen).abs().max(1.0);
        let most_amps = if is_strained { stand.most_amps.max(amps) } else { 0.0 };
        self.stand = Some(Stand { strained_since, most_amps, is_left_behind, ..stand });
        match strained_since {
            // The current of a motor that turns falls as it gains speed.
            Some(since) if mark.at >= since + patience => {
                let is_stalled = amps >= STALL_AMPS.max(most_amps * STILL_STALLED);
                Err(if is_stalled { Fault::Jammed } else { Fault::SensorDead })
            }
            _ => Ok(()),
        }
    }

    fn check_stride(&mut self, seen: &Evidence, last: Mark, now: Mark) -> Result<(), Fault> {
        let (push, earlier) = (now.error.signum(), self.marks[1].unwrap_or(last));
        let was_saturated = |at: Time| self.saturated.is_some_and(|(since, _)| since <= at);
        let (is_flat_out, has_been) = (was_saturated(last.at), was_saturated(earlier.at));
        let moved = (now.position - last.position) * push;
        self.has_followed |= moved > JITTER && last.error.signum() == push;
        self.is_leaving =
            moved < -JITTER && now.error.abs() > 10.0 * f64::from(seen.plan.near_enough());
        self.strides_against =
            if is_flat_out && moved < -JITTER { self.strides_against + 1 } else { 0 };
        // A load that is being braked moves against the output too, but it slows down.
        let gain_away = |of: fn(&Mark) -> f64, then: &Mark| (of(then) - of(&now)) * push;
        let speeds_away = !self.has_followed
            && self.strides_against >= 2
            && gain_away(|mark| mark.speed, &last) > 0.0
            && gain_away(|mark| mark.velocity, &last) > 0.0;
        let keeps_away = self.strides_against >= STRIDES_PAST_FILTER
            && now.velocity * push < 0.0
            && gain_away(|mark| mark.velocity, &earlier) >= 0.0;
        if speeds_away || keeps_away {
            return Err(Fault::SensorReversed);
        }
        self.is_outrun |= is_flat_out
            && moved > JITTER
            && f64::from(seen.target.velocity) * push > 0.0
            && now.error.abs() > last.error.abs();
        match self.is_outrun && has_been && cannot_arrive(seen, [earlier, last, now]) {
            true => Err(Fault::TooFast),
            false => Ok(()),
        }
    }
}

fn output(seen: &Evidence) -> f64 {
    seen.device.readings.general().map_or(0.0, |(general, _)| general.output.into())
}

/// Whether the loop is doing all that it may against this error.
fn is_saturated(seen: &Evidence, gains: Gains, error: f64) -> bool {
    let (device, output) = (seen.device, output(seen));
    let peak = device.within_peaks(seen.point.slot, FULL_OUTPUT.copysign(error)).abs();
    let asked = gains.p * error + gains.f * f64::from(seen.point.as_sent().1);
    let is_asked = asked * error.signum() >= peak;
    // Which sign a reversed output is reported with is not documented.
    let is_towards = if device.setup().output_reversed { is_asked } else { output * error > 0.0 };
    let is_held_back = device.setup().limits_current && is_asked && output != 0.0;
    error.abs() > seen.plan.near_enough().into()
        && is_towards
        && (output.abs() >= peak * SATURATED || is_held_back)
}

/// For how long, and within how many units, a sensor must stay to count as standing. A slow
/// mechanism with a coarse sensor takes a while to show that it moves.
fn standing(seen: &Evidence, gains: Gains) -> (Duration, f64) {
    let [least, unknown, most] = PATIENCE;
    let free = if gains.f > 0.0 { (FULL_OUTPUT / gains.f) as i32 } else { seen.plan.top_speed };
    if free == 0 {
        return (unknown, JITTER);
    }
    let patience = least.mul_f64(10.0 * JITTER / travel(free, least)).clamp(least, most);
    (patience, (travel(free, least) * STANDING).max(JITTER))
}

/// Whether the end is out of reach in the time that is left, even if it kept gaining speed.
fn cannot_arrive(seen: &Evidence, [earlier, last, now]: [Mark; 3]) -> bool {
    let (Some(left), Some(end)) = (seen.time_left, seen.plan.end_position()) else { return false };
    let grace = seen.plan.tolerance.map_or(CATCH_UP, |_| seen.plan.options.settle_timeout);
    let (push, seconds) = (now.error.signum(), left.saturating_add(grace).as_secs_f64());
    let speed = [earlier, last, now].iter().map(|mark| mark.speed * push).fold(0.0, f64::max);
    let gain = ((now.speed - earlier.speed) * push / (now.at - earlier.at).as_secs_f64()).max(0.0);
    (f64::from(end) - now.position) * push > HOPE * seconds * (speed + gain * seconds / 2.0)
}
