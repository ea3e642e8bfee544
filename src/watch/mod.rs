//! Judges a motion from what was asked for and what was reported. It knows nothing of the bus.
//!
//! A step, a hard stop of a heavy load and a sagging lift all show a large error, and some of them
//! full output. So each verdict rests on something that a sound mechanism cannot do.

mod current;
mod homing;
mod obedience;
mod proof;
mod strain;
#[cfg(test)]
mod tests;
mod tracking;

use std::time::Duration;

pub(crate) use self::current::{Ammeter, Draw, STALL_AMPS};
pub(crate) use self::homing::{Search, Until};
pub(crate) use self::obedience::{
    FeedForwardWatch, FirstOutput, Obedience, OutputReport, Starvation,
};
pub(crate) use self::proof::{Evidence, Proof};
use self::strain::LONGEST_STRAIN;
pub(crate) use self::strain::Strain;
pub(crate) use self::tracking::{Reserve, Tracking};
use crate::time::{Time, ms};
use crate::units::{FULL_OUTPUT, Scale, travel};
use crate::{Caution, Direction, Fault, Gains};

/// Speeds are taken over at least this: two position reports, less their jitter.
const STRIDE: Duration = ms(35);
/// After this many strides, the Talon's filtered velocity shows only what came after the first.
const STRIDES_PAST_FILTER: u32 = 5;
const JITTER: f64 = crate::units::JITTER as f64;
/// Voltage compensation on a fresh battery reports a saturated loop as only this share of its peak.
const SATURATED: f64 = 0.85;
/// No static friction takes this much output.
const STRONG: f64 = 0.25 * FULL_OUTPUT;
/// A mechanism is standing if it has less than this share of its free speed.
const STANDING: f64 = 0.005;
/// How long it may stand under full output: at the least, where its speed is unknown, and at most.
const PATIENCE: [Duration; 3] = [ms(200), ms(500), ms(5000)];
/// A mechanism that the profile has outrun may take this long after it to catch up.
pub(crate) const CATCH_UP: Duration = ms(100);
/// An arm's load falls as it rises, so it may do this much better than its speed so far promises.
const HOPE: f64 = 1.5;
/// Soft gains and a load leave less than this share of the travel undone.
const SOFT_ERROR: f64 = 0.15;

/// One position report, in native units, with the latest output.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Report {
    pub at: Time,
    pub position: i32,
    /// The Talon's own, which lags but owes nothing to when its frame came.
    pub velocity: i32,
    pub output: i32,
    pub draw: Draw,
}

impl Report {
    /// The time of the report that follows this one and `came` then, less a short wait for the wire.
    pub fn time_of_next(self, came: Time, period: Duration) -> Time {
        // CAN does not work with a clock that is more than about 0.5% slow.
        let due = self.at + period + period / 200;
        if came < due + ms(1) { came.min(due) } else { came }
    }
}

/// What a closed loop is asked for as a report is made, and what it has to do that with.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Task {
    /// `None` in velocity mode.
    pub position: Option<f64>,
    pub velocity: i32,
    /// The Talon takes its own target to that position, at a speed that it does not tell.
    pub is_gradual: bool,
    pub gains: Gains,
    /// The size of its peak output in each [`Direction`].
    pub peaks: [f64; 2],
    /// Which sign a reversed output is reported with is not documented.
    pub is_reversed: bool,
    pub limits_current: bool,
    /// An error that is too small to matter.
    pub near: f64,
    /// The fastest that it will be asked to go; 0 if that is not known.
    pub top_speed: i32,
    /// Between position reports.
    pub period: Duration,
    /// The range of a sensor that wraps, and whose wraps the Talon does not count.
    pub wraps_at: Option<f64>,
    /// Where it must be, and how soon.
    pub end: Option<(i32, Duration)>,
}

/// How far a mechanism stands from its goal, when that is more than soft gains explain.
pub(crate) struct Shortfall {
    error: f64,
    is_blocked: bool,
}

impl Shortfall {
    pub fn caution(self, scale: Scale) -> Caution {
        let distance = scale.reported_position(self.error as i32);
        Caution::EndedShort { distance, is_blocked: self.is_blocked }
    }
}

/// A report, set against its task.
#[derive(Clone, Copy, Default)]
struct Mark {
    at: Time,
    position: f64,
    /// Of the position, or in velocity mode of the velocity.
    error: f64,
    velocity: f64,
    output: f64,
    /// Since the last stride ended, in units a second.
    speed: f64,
}

/// Where the sensor has stood, and what the loop has made of that.
#[derive(Clone, Copy, Default)]
struct Stand {
    from: Mark,
    /// Since when it should have moved, and the output then.
    strained: Option<(Time, f64)>,
    /// The most that it has drawn since, scaled to full output.
    most_amps: f64,
    /// The most that it has drawn in this place, as a share of a stall's current.
    most_of_stall: f64,
    /// The target has gone on without it, so far or so fast that friction cannot be the cause.
    is_blocked: bool,
    /// The output has grown enough that it may be moving unseen.
    is_pushed: bool,
    /// Since when it has been short of its target. `NEVER` once that has been told.
    short_since: Option<Time>,
}

/// One closed loop, from when it was closed.
#[derive(Default)]
pub(crate) struct Watch {
    /// The last three reports, and the ends of the last two strides, newest first.
    recent: [Option<Mark>; 3],
    strides: [Option<Mark>; 2],
    stand: Option<Stand>,
    /// The lowest and the highest that it began at or was asked for.
    extent: Option<[f64; 2]>,
    /// Since when the output has been at its peak, and the sign of the error that it works against.
    saturated: Option<(Time, f64)>,
    /// Strides in a row that went against that output.
    strides_against: u32,
    /// And that went against any output, while the current said that the motor went with it.
    strides_driven_away: u32,
    /// And that went towards the target.
    strides_towards: u32,
    /// In velocity mode, since when it has gone the wrong way.
    backwards_since: Option<Mark>,
    /// The most that it has gone from one report to the next.
    longest_step: f64,
    has_followed: bool,
    is_outrun: bool,
    is_leaving: bool,
}

impl Watch {
    /// The reports to come cannot be compared with those so far, as after a zero.
    pub fn interrupt(&mut self) {
        *self = Self { has_followed: self.has_followed, ..Self::default() };
    }

    /// Whether the error has grown large, under an output that is still at its peak.
    pub fn is_outrun(&self) -> bool {
        self.is_outrun && self.recent[0].is_some_and(|now| now.error.abs() > self.spare())
    }

    /// A miss by less than this is soon made up, and not worth a dropped load.
    fn spare(&self) -> f64 {
        self.extent.map_or(0.0, |[low, high]| (high - low) * SOFT_ERROR / 3.0)
    }

    /// Whether a verdict may be on its way, so that it is too soon to call the run a success.
    pub fn is_in_doubt(&self) -> bool {
        let is_open = |stand: Stand| {
            stand.strained.is_some() || (stand.is_pushed || stand.is_blocked) && !self.has_settled()
        };
        self.is_leaving || self.stand.is_some_and(is_open)
    }

    /// Whether it has stood for so long that it will come no nearer.
    pub fn has_settled(&self) -> bool {
        let stood = self.stand.zip(self.recent[0]).map(|(stand, now)| now.at - stand.from.at);
        stood >= Some(PATIENCE[0])
    }

    pub fn shortfall(&self, error: f64, near: f64) -> Option<Shortfall> {
        let [low, high] = self.extent?;
        let is_blocked = self.stand.is_some_and(|stand| stand.is_blocked) && error.abs() > near;
        (is_blocked || error.abs() > (SOFT_ERROR * (high - low)).max(3.0 * near))
            .then_some(Shortfall { error, is_blocked })
    }

    /// A shortfall that has lasted, once for each place that the mechanism stands in.
    pub fn take_shortfall(&mut self) -> Option<Shortfall> {
        let (stand, now) = self.stand.as_mut().zip(self.recent[0])?;
        let since =
            stand.short_since.as_mut().filter(|since| now.at >= **since + LONGEST_STRAIN)?;
        *since = Time::NEVER;
        Some(Shortfall { error: now.error, is_blocked: stand.is_blocked })
    }

    pub fn observe(&mut self, task: &Task, report: &Report) -> Result<(), Fault> {
        let now = self.mark(task, report);
        let [low, high] = self.extent.unwrap_or([now.position; 2]);
        self.extent = task.position.map(|target| [low.min(target), high.max(target)]);
        self.check_leap(task, now)?;
        self.recent = [Some(now), self.recent[0], self.recent[1]];
        let push = now.error.signum();
        let since = self.saturated.filter(|(_, sign)| *sign == push).map(|(since, _)| since);
        self.saturated = is_saturated(task, now).then(|| (since.unwrap_or(now.at), push));
        self.is_outrun &= since.is_some() && self.saturated.is_some();
        self.check_standing(task, now, report.draw)?;
        match self.strides[0] {
            Some(last) if now.at < last.at + STRIDE => return Ok(()),
            Some(last) => self.check_stride(task, last, now, report.draw)?,
            None => {}
        }
        self.strides = [Some(now), self.strides[0]];
        Ok(())
    }

    fn mark(&self, task: &Task, report: &Report) -> Mark {
        let (read, velocity) = (f64::from(report.position), f64::from(report.velocity));
        let wraps = task.wraps_at.zip(self.recent[0]);
        let position = read
            + wraps.map_or(0.0, |(range, last)| ((last.position - read) / range).round() * range);
        let error = task.position.map_or(f64::from(task.velocity) - velocity, |at| at - read);
        let (at, output) = (report.at, f64::from(report.output));
        let output = if task.is_reversed { output.copysign(asked(task, error)) } else { output };
        let speed = self.strides[0]
            .map_or(0.0, |last| (position - last.position) / (at - last.at).as_secs_f64());
        Mark { at, position, error, velocity, output, speed }
    }

    /// A leap is one step far out of line with the step before it and the step after, and which the
    /// loop did not ask for. Wild noise is full of them.
    fn check_leap(&mut self, task: &Task, now: Mark) -> Result<(), Fault> {
        let [Some(to), Some(from), Some(first)] = self.recent else { return Ok(()) };
        // Reports are made a whole number of periods apart, however the link delays them.
        let periods =
            |a: Mark, b: Mark| (b.at - a.at).div_duration_f64(task.period).round().max(1.0);
        let [before, step, after] = [(first, from), (from, to), (to, now)]
            .map(|(a, b)| (b.position - a.position) / periods(a, b) * periods(from, to));
        let (excess, way) = ((step - before).abs(), (step - before).signum());
        // A mechanism gains more speed between reports that are further apart.
        let span = task.period.mul_f64(periods(from, to)).div_duration_f64(STRIDE).max(1.0);
        let least = (10.0 * task.near).max(8.0 * JITTER) * span * span;
        self.longest_step = self.longest_step.max(before.abs());
        let is_asked_for = match task.position {
            // One that rings turns round hard, but goes no faster than it has gone.
            Some(_) if from.output * way > STRONG && step.abs() < self.longest_step => true,
            // A quick servo jumps to its target, unless it was on its way there already.
            Some(_) => {
                let was_going = self.strides[1].is_some_and(|it| it.speed * way > 5.0 * least);
                let was_going = was_going || self.strides_towards > 3;
                let is_new = !was_going || (to.error + step - first.error) * way > excess / 2.0;
                let is_going_away = (before * way).max(after * way) < -least;
                let is_nearer = to.error.abs() < step.abs().min((to.error + step).abs());
                is_new && is_nearer && !is_going_away
            }
            None => (from.output * way).max(to.output * way) > STRONG,
        };
        let is_possible = task.gains.f <= 0.0
            || step.abs() < 3.0 * travel(free_speed(task), task.period) * periods(from, to);
        let is_alone = excess > least + 1.5 * before.abs() && (step - after) * way > excess / 2.0;
        if is_alone && !(is_asked_for && is_possible) { Err(Fault::SensorLeapt) } else { Ok(()) }
    }

    fn check_standing(&mut self, task: &Task, now: Mark, draw: Draw) -> Result<(), Fault> {
        let (patience, slack) = standing(task);
        // All of the error that a loop is closed on is new.
        let from = if self.stand.is_none() { Mark { error: 0.0, ..now } } else { now };
        let stand = self.stand.filter(|stand| (now.position - stand.from.position).abs() <= slack);
        let stand = stand.unwrap_or(Stand { from, ..Stand::default() });
        let (from, push) = (stand.from, now.error.signum());
        let stopped_dead = travel_in(from.speed, PATIENCE[0]) > 2.0 * (2.0 * slack + task.near);
        let was_short = if task.is_gradual && stopped_dead { lag(task, from) } else { from.error };
        let gained = ((now.error - was_short) * push).min(now.error.abs());
        // The output that has been added since it last moved.
        let (effort, is_far) = match task.position {
            Some(_) => (task.gains.p * gained, gained > 2.0 * slack + task.near),
            None => (asked(task, now.error) * push, task.velocity != 0),
        };
        let wound_up = if task.gains.i > 0.0 { (now.output - from.output) * push } else { 0.0 };
        let is_pushed = gained > JITTER && effort > STRONG / 8.0 || wound_up > STRONG / 4.0;
        let is_blocked = is_far && (stopped_dead || effort > STRONG / 2.0);
        // An integral or a ramp may still be on its way to what the load needs.
        let is_rising = stand.strained.is_some_and(|(_, then)| (now.output - then) * push > JITTER);
        let is_unanswered = is_far && effort.min(now.output * push) >= STRONG && !is_rising;
        // A lift that creeps draws nearly a stall's current. So the margin is dropped where the rotor
        // has drawn more in this very place, or where only a hard stop could have stopped it.
        let most_of_stall = stand.most_of_stall.max(draw.of_stall[0]);
        let is_kept_up = now.output * push > STRONG.min(0.8 * from.output.abs());
        let has_hit = stopped_dead && from.speed * push > 0.0 && is_kept_up;
        let has_eased = is_pushed && (draw.of_stall[1] < most_of_stall || has_hit && draw.is_eased)
            || has_hit && now.output.abs() > STRONG && draw.at_full[1] < STALL_AMPS;
        let is_turning = draw.is_turning || has_eased;
        let is_forced = self.saturated.is_some() || is_unanswered;
        let runs_free = now.output.abs() > STRONG / 4.0 && draw.of_stall[1] < 0.6;
        let is_strained = is_forced || is_turning && (is_pushed || is_far || has_hit || runs_free);
        // A creep that takes a tenth off the current must have time to show on the sensor.
        let creep = travel(free_speed(task), patience) * 0.1 * now.output.abs() / FULL_OUTPUT;
        let longer = if is_forced || creep == 0.0 { 1.0 } else { 2.0 * slack / creep };
        let patience = patience.mul_f64(longer.clamp(1.0, 10.0));
        // Noise that shakes the output shakes the current too, so most readings will do.
        let lapsed = stand.strained.map(|(since, output)| (since + task.period * 2, output));
        let strained = match is_strained {
            true => stand.strained.or(Some((now.at, now.output))),
            false => lapsed.filter(|(since, _)| *since < now.at && !is_rising),
        };
        let amps = if draw.at_full[1] < 1.5 * draw.at_full[0] { draw.at_full[0] } else { 0.0 };
        let most_amps = if is_strained { stand.most_amps.max(amps) } else { 0.0 };
        let short_since =
            self.shortfall(now.error, task.near).map(|_| stand.short_since.unwrap_or(now.at));
        self.stand = Some(Stand {
            from,
            strained,
            most_amps,
            most_of_stall,
            is_blocked,
            is_pushed,
            short_since,
        });
        // The Talon's velocity shows a speed that the position of a coarse sensor does not yet.
        let is_creeping =
            task.position.is_none() && now.velocity * push * 4.0 > f64::from(task.velocity).abs();
        match strained {
            Some((since, _)) if is_strained && !is_creeping && now.at >= since + patience => {
                // The current of a motor that turns falls as it gains speed.
                let is_stalled =
                    draw.is_stalled() && !is_turning && draw.at_full[1] >= most_amps * 0.9;
                Err(if is_stalled { Fault::Jammed } else { Fault::SensorDead })
            }
            _ => Ok(()),
        }
    }

    fn check_stride(
        &mut self,
        task: &Task,
        last: Mark,
        now: Mark,
        draw: Draw,
    ) -> Result<(), Fault> {
        let (push, earlier) = (now.error.signum(), self.strides[1].unwrap_or(last));
        let was_saturated = |at: Time| self.saturated.is_some_and(|(since, _)| since <= at);
        let is_flat_out = was_saturated(last.at);
        let has_been = self.strides[1].is_some_and(|earlier| was_saturated(earlier.at));
        let moved = (now.position - last.position) * push;
        let is_against = moved < -JITTER;
        let is_towards = (now.position - last.position) * last.error > 0.0;
        self.strides_towards = if is_towards { self.strides_towards.saturating_add(1) } else { 0 };
        self.has_followed |= moved > JITTER && last.error.signum() == push;
        self.is_leaving = is_against && now.error.abs() > 10.0 * task.near;
        self.strides_against = if is_flat_out && is_against { self.strides_against + 1 } else { 0 };
        // A load that is being braked moves against the output too, but it slows down.
        let gain_away = |of: fn(&Mark) -> f64, then: &Mark| (of(then) - of(&now)) * push;
        let has_slowed =
            |then: &Mark| now.velocity * push >= 0.0 || gain_away(|it| it.velocity, then) < 0.0;
        let speeds_away = !self.has_followed
            && self.strides_against >= 2
            && gain_away(|mark| mark.speed, &last) > 0.0
            && gain_away(|mark| mark.velocity, &last) > 0.0;
        let keeps_away = self.strides_against >= STRIDES_PAST_FILTER && !has_slowed(&earlier);
        // A motor that is forced backwards draws more than a stall's current, not less.
        let is_driven_away = is_against && now.output * push > 0.0 && draw.is_turning;
        self.strides_driven_away = if is_driven_away { self.strides_driven_away + 1 } else { 0 };
        let keeps_away = keeps_away || self.strides_driven_away >= 3;
        // A velocity loop with a reversed sensor may never reach its peak.
        let is_backwards = task.position.is_none()
            && is_against
            && (f64::from(task.velocity) * push).min(now.output * push) > 0.0;
        let since = self.backwards_since.filter(|then| is_backwards && then.error * push > 0.0);
        let long_ago = since.filter(|then| now.at >= then.at + PATIENCE[1]);
        self.backwards_since = since.filter(|_| long_ago.is_none()).or(is_backwards.then_some(now));
        if speeds_away || keeps_away || long_ago.is_some_and(|then| !has_slowed(&then)) {
            return Err(Fault::SensorReversed);
        }
        self.is_outrun |= is_flat_out
            && moved > JITTER
            && f64::from(task.velocity) * push > 0.0
            && now.error.abs() > last.error.abs();
        match self.is_outrun && has_been && cannot_arrive(task, [earlier, last, now], self.spare())
        {
            true => Err(Fault::TooFast),
            false => Ok(()),
        }
    }
}

fn travel_in(speed: f64, span: Duration) -> f64 {
    speed.abs() * span.as_secs_f64()
}

/// How far the mechanism was behind a target that the Talon moves by itself: what P had to work on.
fn lag(task: &Task, then: Mark) -> f64 {
    let lag = (then.output - task.gains.f * then.speed / 10.0) / task.gains.p;
    if lag.abs() < then.error.abs() { lag } else { then.error }
}

/// What P and F give.
fn asked(task: &Task, error: f64) -> f64 {
    task.gains.p * error + task.gains.f * f64::from(task.velocity)
}

/// Whether the loop is doing all that it may against this error.
fn is_saturated(task: &Task, now: Mark) -> bool {
    let (push, peak) = (now.error.signum(), task.peaks[Direction::of(now.error) as usize]);
    let is_asked = asked(task, now.error) * push >= peak;
    // A gradual target may still be close by, so its loop may be asking for little.
    let is_held_back = task.limits_current && is_asked && now.output != 0.0 && !task.is_gradual;
    // An integral winds any error up to the peak, if the sensor never shows it shrinking.
    let is_wound_up = task.gains.i > 0.0 && now.output * push >= peak;
    let is_towards = if task.is_reversed { is_asked } else { now.output * push > 0.0 };
    is_wound_up
        || now.error.abs() > task.near
            && is_towards
            && (now.output.abs() >= peak * SATURATED || is_held_back)
}

/// 0 if that is not known.
fn free_speed(task: &Task) -> i32 {
    if task.gains.f > 0.0 { (FULL_OUTPUT / task.gains.f) as i32 } else { task.top_speed }
}

/// For how long, and within how many units, a sensor must stay to count as standing. A slow
/// mechanism with a coarse sensor takes a while to show that it moves.
fn standing(task: &Task) -> (Duration, f64) {
    let [least, unknown, most] = PATIENCE;
    let free = free_speed(task);
    if free == 0 {
        return (unknown, JITTER);
    }
    let patience = least.mul_f64(10.0 * JITTER / travel(free, least)).clamp(least, most);
    (patience, (travel(free, least) * STANDING).max(JITTER))
}

/// Whether the end is out of reach in the time that is left, even if it kept gaining speed.
fn cannot_arrive(task: &Task, [earlier, last, now]: [Mark; 3], spare: f64) -> bool {
    let Some((end, left)) = task.end else { return false };
    let (push, seconds) = (now.error.signum(), left.as_secs_f64());
    let speed = [earlier, last, now].iter().map(|mark| mark.speed * push).fold(0.0, f64::max);
    let gain = ((now.speed - earlier.speed) * push / (now.at - earlier.at).as_secs_f64()).max(0.0);
    (f64::from(end) - now.position) * push - spare > HOPE * seconds * (speed + gain * seconds / 2.0)
}
