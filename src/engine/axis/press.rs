//! A press: a move whose reference leads the mechanism by no more than gives the stated effort.
//!
//! Once the mechanism stands against that, the reference stays where it is, and the hold pushes on.

use std::time::Duration;

use super::position::in_rotations;
use super::sequence::Sequence;
use super::slip::{HeldBack, pull_back};
use crate::engine::Device;
use crate::motion::{Motion, Target};
use crate::time::{Time, ms};
use crate::units::{FULL_OUTPUT, JITTER};
use crate::watch::{MOST_STALL_AMPS, Report};
use crate::{Effort, Fault};

/// It has met something once it has stood for this long under its effort. By then a motor that turns unseen
/// has gained speed, and its current shows it.
const MET_AFTER: Duration = ms(400);
/// The effort counts as reached at this share of it.
const NEARLY: f64 = 0.9;
/// What it stands against has given way once it has gone on by this share of its lead.
const GIVES_WAY: f64 = 0.5;
/// The way must have shown this many reports' worth of a stall's current to say what a stall draws, and
/// this share of that figure is believed.
const LEAST_TORQUE_SUM: f64 = 1.0;
const SURE_SHARE: f64 = 0.6;
/// While the current is not yet what was stated, the output changes by up to this share a report.
const LARGEST_CHANGE: f64 = 0.05;

#[derive(Default)]
pub(super) struct Press {
    pushing: Option<Pushing>,
    has_met: bool,
}

struct Pushing {
    sign: f64,
    /// What P gave before, which holds a load that no model feeds forward.
    holding: f64,
    /// What P may add to that.
    added: f64,
    /// Where it has stood under its effort, and since when.
    standing: Option<(i32, Time)>,
    /// Sums over its way: the current, and the share of a stall's that the model gives it.
    running: (f64, f64),
}

impl Press {
    pub fn has_met(&self) -> bool {
        self.has_met
    }

    /// Whether it stands against something, and has yet to be judged.
    pub fn is_undecided(&self) -> bool {
        !self.has_met && self.pushing.as_ref().is_some_and(|pushing| pushing.standing.is_some())
    }

    /// Called with each position report.
    pub fn follow(
        &mut self,
        device: &Device,
        sequence: &mut Sequence,
        acts_at: Time,
    ) -> Result<(), Fault> {
        let (had_met, report) = (self.has_met, device.last_report().unwrap_or_default());
        if self.step(device, sequence, acts_at).is_none() {
            self.pushing = None;
        }
        let Some(pushing) = &mut self.pushing else { return Ok(()) };
        pushing.note_running(device, &report);
        let turns_on = self.has_met && !had_met && pushing.seems_to_turn(&report);
        if turns_on { Err(Fault::SensorDead) } else { Ok(()) }
    }

    fn step(&mut self, device: &Device, sequence: &mut Sequence, acts_at: Time) -> Option<()> {
        let command = sequence.command();
        let effort = command.press.filter(|_| !self.has_met)?;
        let Target::Position(goal) = command.target else { return None };
        let p = device.settings.usual_gains(command.slot)?.p;
        let report = device.last_report()?;
        let lag = device.target(report.at)?.position? - f64::from(report.position);
        let mechanism = device.measured_motion(acts_at)?;
        let pushing = self.pushing.get_or_insert_with(|| {
            let sign = (goal - in_rotations(mechanism, device).position).signum();
            let added = match effort {
                Effort::Output(fraction) => fraction * FULL_OUTPUT,
                Effort::Amps(amps) => amps / MOST_STALL_AMPS * FULL_OUTPUT,
            };
            Pushing {
                sign,
                holding: (p * lag * sign).max(0.0),
                added,
                standing: None,
                running: (0.0, 0.0),
            }
        });
        let (sign, slip) = (pushing.sign, (pushing.holding + pushing.added) / p);
        let position = report.position;
        let Some((met_at, since)) = pushing.standing else {
            if lag * sign >= NEARLY * slip {
                pull_back(device, sequence, &HeldBack { sign, slip, mechanism }, slip);
                let is_stopped = mechanism.velocity * sign <= 0.0;
                pushing.standing = is_stopped.then_some((position, report.at));
            }
            return Some(());
        };
        if f64::from(position - met_at) * sign > (GIVES_WAY * slip).max(JITTER.into()) {
            pushing.standing = None;
            sequence.resume();
            return Some(());
        }
        if !pushing.adjust(effort, &report) {
            pushing.standing = Some((met_at, report.at));
        }
        let pushes_to = Motion::at_rest(device.readings.count() + sign * slip);
        sequence.stop_from(in_rotations(pushes_to, device));
        self.has_met = report.at >= since + MET_AFTER && !device.watch.is_in_doubt();
        Some(())
    }
}

impl Pushing {
    fn note_running(&mut self, device: &Device, report: &Report) {
        let speed =
            device.free_speed().map_or(0.0, |free| device.readings.speed() * self.sign / free);
        let is_driving = device.signed_output().is_some_and(|output| output * self.sign > 0.0);
        if speed > 0.0 && is_driving && self.standing.is_none() {
            self.running.0 += report.draw.amps;
            self.running.1 += report.draw.duty - speed;
        }
    }

    /// Whether it draws far less than a stall would, by what it drew on its way.
    fn seems_to_turn(&self, report: &Report) -> bool {
        let (amps, torque) = self.running;
        let stall_amps = amps / torque;
        torque > LEAST_TORQUE_SUM && report.draw.least_speed(SURE_SHARE * stall_amps) > 0.0
    }

    /// Takes the output towards a stated current, and says whether it is there, or can go no further.
    fn adjust(&mut self, effort: Effort, report: &Report) -> bool {
        let Effort::Amps(amps) = effort else { return true };
        let ratio = amps / report.draw.amps.max(f64::EPSILON);
        if (NEARLY..1.0 / NEARLY).contains(&ratio) {
            return true;
        }
        let change = ((ratio - 1.0) / 2.0).clamp(-LARGEST_CHANGE, LARGEST_CHANGE);
        self.added = (self.added * (1.0 + change)).clamp(1.0, FULL_OUTPUT);
        self.added == 1.0 || self.added == FULL_OUTPUT
    }
}
