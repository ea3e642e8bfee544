//! Judges a drive at a steady output, which must end within its bounds: homing, or a calibration.

use std::time::Duration;

use super::{Report, STALL_AMPS};
use crate::Fault;
use crate::time::{Time, ms};
use crate::units::JITTER;

/// How long a mechanism must stand, under output, to have stalled. A motor that starts draws its
/// stall current, so that is not believed for as long.
const STALLED_FOR: Duration = ms(250);
/// How long the current must stay high: three position reports.
const HIGH_CURRENT_FOR: Duration = ms(60);
/// How long a mechanism may coast on past its switch, or from whatever drove it before.
const LONGEST_COAST: Duration = ms(500);

/// What ends the drive.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Until {
    Switch,
    Stall,
    Amps(f64),
    /// Nothing but its bounds.
    Bound,
}

pub(crate) struct Search {
    pub until: Until,
    pub output: i32,
    max_travel: i32,
    /// How many times longer than a Mag Encoder the sensor takes to show that it moves.
    coarseness: f64,
    /// Every report, if nothing but the bounds ends it.
    pub reports: Vec<Report>,
    progress: Option<Progress>,
    /// Where the switch tripped, and when.
    tripped: Option<(i32, Time)>,
}

struct Progress {
    start: Report,
    latest: Report,
    /// Where it last showed that it moves, and how long that had taken.
    standing: (Report, Duration),
    /// When it was last seen to draw little current.
    easy_at: Time,
    highest_output: i32,
    /// The least current that it drew while it moved, scaled to full output.
    running_amps: f64,
    /// Its longest step the wrong way.
    fastest_back: i32,
    /// Where it last was on the switch that it drives away from, and whether that is past any bounce.
    left_switch_at: i32,
    is_clear_behind: bool,
}

impl Search {
    pub fn new(until: Until, output: i32, max_travel: i32, units_per_turn: f64) -> Self {
        let coarseness = (4096.0 / units_per_turn).clamp(1.0, 8.0);
        let (reports, progress, tripped) = Default::default();
        Self { until, output, max_travel, coarseness, reports, progress, tripped }
    }

    /// The switch ahead was first seen to be tripped at this position.
    pub fn on_switch(&mut self, position: i32, at: Time) -> bool {
        let is_sought = self.until == Until::Switch;
        self.tripped = self.tripped.or(is_sought.then_some((position, at)));
        is_sought || self.until == Until::Bound
    }

    /// Once it is home: how far that was, and how far past it the mechanism now stands. The first
    /// report is from before the drive. `behind` is the fault that the other switch gives, if any.
    pub fn observe(
        &mut self,
        now: Report,
        behind: Option<Fault>,
    ) -> Result<Option<(i32, i32)>, Fault> {
        let progress = self.progress.get_or_insert(Progress {
            start: now,
            latest: now,
            standing: (now, Duration::ZERO),
            easy_at: now.at,
            highest_output: 0,
            running_amps: f64::MAX,
            fastest_back: 0,
            left_switch_at: now.position,
            is_clear_behind: false,
        });
        let (start, before) = (progress.start, std::mem::replace(&mut progress.latest, now));
        let (travel, step) = (now.position - start.position, now.position - before.position);
        // The next report, and the stop after it, would come too late.
        let is_at_bound = travel.abs() + 2 * step.abs() >= self.max_travel;
        if self.until == Until::Bound {
            self.reports.push(now);
            return Ok(is_at_bound.then_some((travel, 0)));
        }
        if (now.position - progress.standing.0.position).abs() > JITTER {
            progress.standing = (now, now.at - progress.standing.0.at);
            progress.running_amps = progress.running_amps.min(now.draw.at_full[1]);
        }
        // A ramp that is still rising towards the output explains standing still.
        let is_rising = now.output.abs() > progress.highest_output || now.output == 0;
        if now.at > start.at && is_rising && now.output.abs() * 4 < self.output.abs() * 3 {
            (progress.standing.0, progress.highest_output) = (now, now.output.abs());
        }
        let (stood, pace) = (now.at - progress.standing.0.at, progress.standing.1);
        let has_stood = |span: Duration| stood >= span.mul_f64(self.coarseness).max(pace * 3);
        if let Some((home, since)) = self.tripped {
            let is_at_rest = stood >= HIGH_CURRENT_FOR || now.at >= since + LONGEST_COAST;
            return Ok(is_at_rest.then_some((home - start.position, now.position - home)));
        }
        // The switch of the other direction lies ahead if they are swapped, and will not stop it.
        match behind {
            Some(fault) if progress.is_clear_behind => return Err(fault),
            Some(_) => progress.left_switch_at = now.position,
            None => {
                let gone = (now.position - progress.left_switch_at).abs();
                progress.is_clear_behind |= gone > JITTER + 2 * step.abs();
            }
        }
        // One that was moving or driven may go the wrong way at first, but it slows down.
        let (sign, was_at_rest) =
            (self.output.signum(), start.output == 0 && start.velocity.abs() <= JITTER);
        progress.fastest_back = progress.fastest_back.max(-step * sign);
        let keeps_going =
            now.at >= start.at + LONGEST_COAST && -step * sign * 10 > progress.fastest_back * 9;
        if travel * sign < -(self.max_travel / 10).max(JITTER) && (was_at_rest || keeps_going) {
            return Err(Fault::SensorReversed);
        } else if is_at_bound {
            return Err(Fault::HomeNotFound);
        }
        // A small motor's stall shows only as a rise from what it drew while it ran.
        let [least, most] = now.draw.at_full;
        let is_stalled = now.draw.is_stalled() || least > progress.running_amps * 1.5;
        let is_home = match self.until {
            Until::Amps(amps) => {
                if now.draw.amps < amps || now.at < start.at + STALLED_FOR {
                    progress.easy_at = now.at;
                }
                // A load that is being lifted or lowered draws current too.
                now.at >= progress.easy_at + HIGH_CURRENT_FOR && has_stood(HIGH_CURRENT_FOR)
            }
            _ if !has_stood(STALLED_FOR) => false,
            Until::Stall if is_stalled => true,
            _ if is_stalled => return Err(Fault::Jammed),
            _ if most < STALL_AMPS || now.draw.is_turning() => return Err(Fault::SensorDead),
            _ => return Err(Fault::StallUnclear),
        };
        Ok(is_home.then_some((travel, 0)))
    }
}
