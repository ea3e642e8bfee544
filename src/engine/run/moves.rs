//! Moves: legs that take over from whatever a Talon is doing.
//!
//! A leg takes a while to plan, so that is done outside the lock, from a [`Cue`] that says where and
//! when it would begin. The leg is taken only if its cue still holds.

use std::sync::Arc;
use std::time::Duration;

use super::legs::{Leg, handed_over};
use super::member::Member;
use super::{Run, RunReply, partners_of};
use crate::engine::{Device, Engine, find};
use crate::error::require;
use crate::plan::cautions::is_far;
use crate::plan::{MOVE_POINT, Plan, Venue, mean_output};
use crate::profile::path::Motion;
use crate::time::Time;
use crate::units::travel;
use crate::wire::Demand;
use crate::{Derivative, Error, Fault, Result, SetValue};

/// When a leg is to begin.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum When {
    AtOnce,
    /// At a time that is known beforehand, so that others can keep to it.
    WithOthers,
    AfterTheRest,
}

pub(crate) struct Cue {
    pub venue: Venue,
    /// In rotations, as is the goal.
    pub from: Motion,
    /// Where it is heading as things stand, or else where it will be.
    pub goal: f64,
    pub at: Time,
    generation: u64,
    zeroed_by: Time,
    entry: Entry,
}

enum Entry {
    /// At this point of a run of moves, whose newest leg has this reply.
    Splice(u64, RunReply),
    /// With a new run. This demand keeps the mechanism going until its first point.
    Fresh(Demand),
}

impl Engine {
    /// `spare` is how many points' time to leave for the planning.
    pub fn cue(&mut self, number: u8, when: When, spare: u32, now: Time) -> Result<Cue> {
        self.require_may_drive(number)?;
        self.device(number)?;
        let member = self.runs.iter().find_map(|run| run.member(number));
        let device = find(&mut self.devices, number).ok_or(Error::NoAnswer { device: number })?;
        device.require_motion()?;
        let (venue, generation) = (device.venue(), device.generation);
        let (units_per_rotation, zeroed_by) = (venue.scale.known()?, device.playback.zeroed_by);
        if let Some(legs) = member.filter(|member| member.can_take_a_leg()).map(|it| &it.legs) {
            let (newest, soonest) = (legs.newest(), legs.fed() + u64::from(spare));
            let index = match when {
                When::AfterTheRest if newest.first + newest.plan.joins_at() >= soonest => {
                    newest.first + newest.plan.joins_at()
                }
                When::AfterTheRest => newest.end().max(soonest),
                _ => soonest,
            };
            let leg = legs.leg_at(index);
            let playing = device.player.buffer().filter(|buffer| buffer.popped > 0);
            let since = playing.map_or(now, |buffer| buffer.began_at);
            return Ok(Cue {
                venue,
                from: leg.plan.motion(index - leg.first),
                goal: newest.plan.motion(u64::MAX).position,
                at: since + handed_over(device) + MOVE_POINT * (spare + 1),
                generation,
                zeroed_by,
                entry: Entry::Splice(index, newest.reply.clone()),
            });
        }
        if when == When::AfterTheRest && member.is_some_and(|it| !it.plan().is_move()) {
            device.require_no_run()?;
        }
        let (position, speed, bridge) = present_motion(device, now)?;
        let delay = match speed != 0.0 || when == When::WithOthers {
            true => time_to_prepare(device) + MOVE_POINT * (spare + 1),
            false => Duration::ZERO,
        };
        let from = Motion {
            position: (position + speed * delay.as_secs_f64()) / units_per_rotation,
            velocity: speed / units_per_rotation,
            acceleration: 0.0,
        };
        let entry = Entry::Fresh(bridge);
        Ok(Cue { venue, from, goal: from.position, at: now + delay, generation, zeroed_by, entry })
    }

    /// In rotations.
    pub fn goal(&mut self, number: u8) -> Option<f64> {
        let device = find(&mut self.devices, number).filter(|it| it.checks().is_some())?;
        let member = self.runs.iter().find_map(|run| run.member(number));
        let last = member.map(|it| it.legs.newest().plan.last).or(device.player.active());
        Some(f64::from(last.filter(|it| !it.velocity_only)?.position) / device.sensing.scale.0?)
    }

    /// Takes all of the legs or none. `None` says that a cue no longer holds.
    pub fn take_legs(&mut self, legs: &[(Cue, Plan)], now: Time) -> Result<Option<Vec<RunReply>>> {
        let partners = partners_of(legs.iter().map(|(_, plan)| plan))?;
        for (cue, plan) in legs {
            self.require_may_drive(plan.device)?;
            Member::check(plan, self.device(plan.device)?)?;
            if !self.cue_holds(cue, plan.device, now) {
                return Ok(None);
            }
        }
        let replies = legs.iter().map(|(cue, plan)| {
            let reply = RunReply::default();
            match cue.entry {
                Entry::Splice(first, _) => {
                    self.splice(Leg { plan: plan.clone(), first, reply: reply.clone() }, partners)
                }
                Entry::Fresh(bridge) => self.take_up(cue, plan, bridge, &reply, partners, now),
            }
            reply
        });
        Ok(Some(replies.collect()))
    }

    fn cue_holds(&mut self, cue: &Cue, number: u8, now: Time) -> bool {
        let member = self.runs.iter().find_map(|run| run.member(number));
        let is_open = match &cue.entry {
            Entry::Splice(index, newest) => member.is_some_and(|member| {
                member.can_take_a_leg()
                    && member.legs.fed() <= *index
                    && Arc::ptr_eq(&member.legs.newest().reply, newest)
            }),
            Entry::Fresh(_) => cue.from.velocity == 0.0 || now + MOVE_POINT <= cue.at,
        };
        let is_unchanged = |device: &mut Device| {
            (device.generation, device.playback.zeroed_by) == (cue.generation, cue.zeroed_by)
                && device.has_sure_position()
        };
        is_open && find(&mut self.devices, number).is_some_and(is_unchanged)
    }

    fn splice(&mut self, leg: Leg, partners: u64) {
        let number = leg.plan.device;
        let run = self.runs.iter_mut().find(|run| run.member(number).is_some());
        let (Some(run), Some(device)) = (run, find(&mut self.devices, number)) else { return };
        run.partners = partners;
        if let Some(member) = run.members.first_mut() {
            member.splice(leg, device);
        }
        self.outbox.replied();
    }

    /// Ends any run that the Talon is in without going neutral, and begins a run of moves.
    fn take_up(
        &mut self,
        cue: &Cue,
        plan: &Plan,
        bridge: Demand,
        reply: &RunReply,
        partners: u64,
        now: Time,
    ) {
        let number = plan.device;
        if let Some(index) = self.runs.iter().position(|run| run.member(number).is_some()) {
            if self.runs[index].members.iter().all(Member::has_arrived) {
                self.finish(index);
            } else {
                let run = self.end_early(index, number, Fault::Superseded);
                // Those that begin a leg in the same call are about to be taken up too.
                self.stop_partners(&run, number, !partners, now);
            }
        }
        let Some(device) = find(&mut self.devices, number) else { return };
        self.outbox.cautions(number, plan.cautions.clone());
        let mut member = Member::begin(plan.clone(), reply.clone(), device, bridge, now);
        member.start_at(cue.at, device);
        self.runs.push(Run { members: vec![member], partners });
    }
}

/// How long a new run needs before its first point can play.
fn time_to_prepare(device: &Device) -> Duration {
    // An executer's status period, its flags and its base period may be written.
    let writes = device.link.round_trip * 2 + device.settings.time_to_set_base(0);
    let writes = device.player.executer().map_or(Duration::ZERO, |_| writes);
    device.player.least_lead(device.bus.runs) * 3 / 2 + writes
}

/// The position and the speed, in units a second, that a first point must have if there is to be no
/// step, and the demand that keeps to them meanwhile.
fn present_motion(device: &Device, now: Time) -> Result<(f64, f64, Demand)> {
    let feedback = device.readings.current_feedback();
    require(feedback.is_some(), "its position has not been reported yet; try again in a moment")?;
    let (feedback, seen) = feedback.unwrap_or_default();
    let speed = device.readings.speed(device.settings.period(crate::StatusFrame::Feedback));
    let measured = f64::from(feedback.position) + speed * (now - seen).as_secs_f64();
    let point = device.player.active().filter(|_| device.playback.is_on_own_point);
    let target = device.target(now).and_then(|target| target.position);
    // A load sags below its target, so that is kept, unless the mechanism has yet to get there.
    let is_near = |slot, position: i32| {
        !is_far(device.settings.gains(slot), device.sensing.scale, f64::from(position) - measured)
    };
    Ok(match (device.demand, point) {
        (Demand::Position(position), _) if speed == 0.0 && is_near(device.setup.slot, position) => {
            (position.into(), 0.0, device.demand)
        }
        (Demand::Profile(value @ (SetValue::Enable | SetValue::Hold)), Some(point)) => {
            let is_standing = value == SetValue::Hold || point.velocity == 0;
            if is_standing && !point.velocity_only {
                let (position, speed) = match is_near(point.slot, point.position) {
                    true => (point.position.into(), 0.0),
                    false => (measured, speed),
                };
                return Ok((position, speed, Demand::Profile(SetValue::Hold)));
            }
            // Points in the Talon cannot be replaced while they play, so the loop is opened.
            let gains = device.settings.gains(point.slot).unwrap_or_default();
            let law = (gains, Derivative::of(device.sensing.motor_model, device.dialect.framing));
            let lag = target.map(|target| target - measured);
            let output = mean_output(&point, lag, law, |it| device.within_peaks(point.slot, it));
            let planned = travel(point.velocity.into(), Duration::from_secs(1));
            let (position, speed) = target.map_or((measured, speed), |target| (target, planned));
            (position, speed, Demand::Output(output))
        }
        (Demand::Neutral | Demand::Profile(_), _) => {
            (measured, speed, Demand::Profile(SetValue::Disable))
        }
        (demand, _) => (measured, speed, demand),
    })
}
