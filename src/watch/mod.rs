//! Judges a motion from what was asked for and what was reported. It knows nothing of the bus.
//!
//! A step, a hard stop of a heavy load and a sagging lift all show a large error, and some of them
//! full output. So each verdict rests on two estimates of one quantity that a sound mechanism keeps
//! together:
//!
//! | file | sets | against | gives |
//! |---|---|---|---|
//! | `position` | each reading | the last two | a glitch, or `SensorLeapt` |
//! | `speed` | the sensor's speed | the motor's, by its current in `winding` | `SensorDead`, `SensorReversed` |
//! | `stand` | no motion | the output that is given | `Jammed`, `SensorDead` |
//! | `saturation` | the motion | a loop's peak output | `SensorReversed`, `TooFast` |

mod homing;
mod oscillation;
mod output;
mod position;
mod proof;
mod saturation;
mod speed;
mod stall_fit;
mod stand;
mod strain;
mod task;
#[cfg(test)]
mod tests;
mod tracking;
mod winding;

use std::time::Duration;

pub(crate) use self::homing::{Search, Until};
use self::oscillation::Oscillation;
pub(crate) use self::output::{
    FeedForwardWatch, FirstOutput, OutputChecks, OutputReport, Starvation,
};
use self::position::PositionResidual;
pub(crate) use self::proof::{Evidence, Proof};
use self::saturation::Saturation;
use self::speed::SpeedResidual;
use self::stand::Stand;
use self::strain::LONGEST_STRAIN;
pub(crate) use self::strain::Strain;
use self::task::{Mark, SHORTEST_STAND};
pub(crate) use self::task::{Report, Task};
pub(crate) use self::tracking::{Reserve, Tracking};
pub(crate) use self::winding::{Conditions, Draw, MOST_STALL_AMPS, STALL_AMPS, Winding};
use crate::time::{Time, ms};
use crate::units::{FULL_OUTPUT, Scale, travel};
use crate::{Caution, Fault, OscillationCause};

/// Speeds are taken over at least this: two position reports, less their jitter.
const STRIDE: Duration = ms(35);
const JITTER: f64 = crate::units::JITTER as f64;
/// No static friction takes this much output.
const STRONG: f64 = 0.25 * FULL_OUTPUT;
/// A mechanism that the profile has outrun may take this long after it to catch up.
pub(crate) const CATCH_UP: Duration = ms(100);
/// Soft gains and a load leave less than this share of the travel undone.
const SOFT_ERROR: f64 = 0.15;
/// A miss by less than this share of the travel is soon made up, and not worth a dropped load.
const SPARED_ERROR: f64 = 0.05;

/// How far a mechanism is from its goal, when that is more than soft gains explain.
pub(crate) struct Shortfall {
    error: f64,
    is_blocked: bool,
    swings: Option<OscillationCause>,
}

impl Shortfall {
    pub fn caution(self, scale: Scale) -> Caution {
        let distance = scale.reported_position(self.error as i32);
        let short = Caution::EndedShort { distance, is_blocked: self.is_blocked };
        self.swings.map_or(short, |cause| Caution::Oscillates { cause })
    }
}

/// One closed loop, from when it was closed.
#[derive(Default)]
pub(crate) struct Watch {
    position: PositionResidual,
    speed: SpeedResidual,
    stand: Option<Stand>,
    saturation: Saturation,
    oscillation: Oscillation,
    /// The last reading that was judged, and the ends of the last two strides, newest first.
    last: Option<Mark>,
    strides: [Option<Mark>; 2],
    /// The lowest and the highest that it began at or was asked for.
    extent: Option<[f64; 2]>,
    /// Since when it has stood short of its target. `NEVER` once that has been told.
    short_since: Option<Time>,
}

impl Watch {
    /// The reports to come cannot be compared with those so far, as after a zero.
    pub fn interrupt(&mut self) {
        let has_followed = self.saturation.has_followed;
        *self = Self::default();
        self.saturation.has_followed = has_followed;
    }

    pub fn observe(&mut self, task: &Task, report: &Report) -> Result<(), Fault> {
        let believed = self.position.observe(task, self.mark(task, report))?;
        believed.into_iter().flatten().try_for_each(|mark| self.judge(task, mark))
    }

    fn mark(&self, task: &Task, report: &Report) -> Mark {
        let Report { at, draw, .. } = *report;
        let (read, velocity) = (f64::from(report.position), f64::from(report.velocity));
        let wraps = task.wraps_at.zip(self.position.latest());
        let position = read
            + report.beyond
            + wraps.map_or(0.0, |(range, last)| ((last.position - read) / range).round() * range);
        let error = task.position.map_or(f64::from(task.velocity) - velocity, |at| at - read);
        let output = f64::from(report.output);
        let output = if task.is_reversed { output.copysign(task.asked(error)) } else { output };
        let speed = self.strides[0]
            .map_or(0.0, |last| (position - last.position) / (at - last.at).as_secs_f64());
        Mark { at, position, error, velocity, output, speed, draw }
    }

    fn judge(&mut self, task: &Task, now: Mark) -> Result<(), Fault> {
        let [low, high] = self.extent.unwrap_or([now.position; 2]);
        // A press has no goal to be short of.
        let goal = task.position.filter(|_| !task.is_press);
        self.extent = goal.map(|target| [low.min(target), high.max(target)]);
        self.saturation.on_report(task, now);
        self.oscillation.observe(task, now);
        self.check_standing(task, now)?;
        self.last = Some(now);
        if let Some(last) = self.strides[0] {
            if now.at < last.at + STRIDE {
                return Ok(());
            }
            let marks = [self.strides[1].unwrap_or(last), last, now];
            self.saturation.check_runaway(task, marks)?;
            self.saturation.check_pace(task, marks, self.spare())?;
        }
        self.strides = [Some(now), self.strides[0]];
        Ok(())
    }

    fn check_standing(&mut self, task: &Task, now: Mark) -> Result<(), Fault> {
        let same = self.stand.filter(|stand| stand.goes_on(task, now));
        let mut stand = same.unwrap_or_else(|| Stand::begin(task, self.last, now));
        stand.check(task, now)?;
        if let Some(last) = self.last {
            self.speed.observe(task, last, now, stand.stall_amps(task, now))?;
            stand.bound_effort(task, last, now, self.speed.is_rising());
        }
        self.stand = Some(stand);
        let is_short = match task.position {
            Some(_) => self.is_short(now.error, task.near) || stand.defies_model,
            None => travel(task.velocity.abs(), LONGEST_STRAIN) > task.standing_slack() + task.near,
        };
        let short_since = self.short_since.filter(|_| same.is_some());
        self.short_since = is_short.then(|| short_since.unwrap_or(now.at));
        Ok(())
    }

    /// Whether the last reading is out of line, and waits for the next to be judged.
    pub fn doubts_reading(&self) -> bool {
        self.position.has_suspect()
    }

    /// The most that P is to give, while the sensor does not answer a loop that asks for more.
    pub fn effort_bound(&self) -> Option<f64> {
        self.stand?.effort_bound()
    }

    /// The fault to give, if the error has grown large under an output that is still at its peak.
    pub fn outrun(&self) -> Option<Fault> {
        let is_large = self.last.is_some_and(|now| now.error.abs() > self.spare());
        self.saturation.outrun_by.filter(|_| is_large)
    }

    /// Whether it has gone the right way at its peak output, only too slowly.
    pub fn has_fallen_behind(&self) -> bool {
        self.saturation.outrun_by.is_some()
    }

    fn spare(&self) -> f64 {
        self.extent.map_or(0.0, |[low, high]| (high - low) * SPARED_ERROR)
    }

    /// Whether a verdict may be on its way, so that it is too soon to call the run a success.
    pub fn is_in_doubt(&self) -> bool {
        let is_open = |stand: Stand| {
            stand.is_strained() || (stand.is_pushed || stand.is_blocked) && !self.has_settled()
        };
        self.saturation.is_leaving
            || self.speed.is_rising()
            || self.doubts_reading()
            || self.stand.is_some_and(is_open)
    }

    /// For how long the sensor has stood.
    fn stood_for(&self) -> Duration {
        self.stand.zip(self.last).map_or(Duration::ZERO, |(stand, now)| now.at - stand.from.at)
    }

    /// Whether it has stood for so long that it will come no nearer.
    pub fn has_settled(&self) -> bool {
        self.stood_for() >= SHORTEST_STAND
    }

    fn is_blocked(&self, error: f64, near: f64) -> bool {
        // A motor that turns slowly takes longer to prove than a move can wait.
        let may_turn = self.speed.is_rising() && self.has_settled();
        self.stand.is_some_and(|stand| stand.is_blocked || stand.is_pushed && may_turn)
            && error.abs() > near
    }

    /// Whether it is further from its goal than soft gains explain.
    fn is_short(&self, error: f64, near: f64) -> bool {
        let Some([low, high]) = self.extent else { return false };
        self.is_blocked(error, near) || error.abs() > (SOFT_ERROR * (high - low)).max(3.0 * near)
    }

    /// What to say of a motion that ends with this error, if anything.
    pub fn shortfall(&self, error: f64, near: f64) -> Option<Shortfall> {
        self.is_short(error, near).then(|| Shortfall {
            error,
            is_blocked: self.is_blocked(error, near),
            swings: self.oscillation.suspicion().filter(|_| !self.has_settled()),
        })
    }

    /// A shortfall that has lasted, once for each place that the mechanism stands in. A run tells at
    /// its end of one that is plain from the distance.
    pub fn take_shortfall(&mut self, is_run: bool, scale: Scale) -> Option<Caution> {
        let (stand, now) = self.stand.zip(self.last)?;
        self.short_since.filter(|since| now.at >= *since + LONGEST_STRAIN)?;
        self.shortfall_was_told();
        if self.extent.is_none() {
            return Some(Caution::Standstill);
        }
        let is_blocked = stand.is_blocked || stand.defies_model || self.speed.is_rising();
        let short = Shortfall { error: now.error, is_blocked, swings: None };
        (!is_run || stand.defies_model).then(|| short.caution(scale))
    }

    pub fn shortfall_was_told(&mut self) {
        self.short_since = self.short_since.map(|_| Time::NEVER);
    }

    pub fn take_oscillation(&mut self) -> Option<Caution> {
        self.oscillation.take().map(|cause| Caution::Oscillates { cause })
    }
}
