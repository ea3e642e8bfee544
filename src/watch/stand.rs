//! A sensor that stands: at its goal, short of it, against a jam, or dead.

use std::time::Duration;

use super::strain::LONGEST_STRAIN;
use super::{
    Draw, JITTER, Mark, SOFT_ERROR, STALL_AMPS, STRONG, Task, Watch, asked, free_speed, travel_in,
};
use crate::time::{Time, ms};
use crate::units::{FULL_OUTPUT, Scale, travel};
use crate::{Caution, Fault};

/// A mechanism is standing if it has less than this share of its free speed.
const STANDING: f64 = 0.005;
/// How long it may stand under full output: at the least, where its speed is unknown, and at most.
pub(super) const PATIENCE: [Duration; 3] = [ms(200), ms(500), ms(5000)];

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

/// Where the sensor has stood, and what the loop has made of that.
#[derive(Clone, Copy, Default)]
pub(super) struct Stand {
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

impl Watch {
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

    pub(super) fn check_standing(
        &mut self,
        task: &Task,
        now: Mark,
        draw: Draw,
    ) -> Result<(), Fault> {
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
        let set_back = stand.strained.map(|(since, output)| (since + task.period * 2, output));
        let strained = match is_strained {
            true => stand.strained.or(Some((now.at, now.output))),
            false => set_back.filter(|(since, _)| *since < now.at && !is_rising),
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
}

/// How far the mechanism was behind a target that the Talon moves by itself: what P had to work on.
fn lag(task: &Task, then: Mark) -> f64 {
    let lag = (then.output - task.gains.f * then.speed / 10.0) / task.gains.p;
    if lag.abs() < then.error.abs() { lag } else { then.error }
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
