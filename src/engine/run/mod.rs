//! Managed runs of profiles. A run on one Talon is a group of one.

pub(super) mod finish;
mod member;
pub(super) mod start;

use std::sync::{Arc, OnceLock};

use self::member::Member;
use self::start::Start;
use super::outbox::Outbox;
use super::{Device, Engine, find};
use crate::error::require;
use crate::plan::Plan;
use crate::time::{Time, Timer};
use crate::{Error, Event, Fault, Report, Result};

/// How a run or a move ended.
#[derive(Debug)]
pub(crate) struct Outcome {
    pub reports: Vec<Report>,
    pub stop: Option<Error>,
}

/// Where an outcome is left, which also identifies its run.
pub(crate) type RunReply = Arc<OnceLock<Outcome>>;

pub(super) struct Run {
    members: Vec<Member>,
    reply: RunReply,
}

/// Gives a bit for each of these Talons.
pub(super) fn require_distinct(devices: impl Iterator<Item = u8>) -> Result<u64> {
    let mut all = 0;
    for bit in devices.map(|device| 1 << device) {
        require(all & bit == 0, "a Talon can be in a group only once")?;
        all |= bit;
    }
    require(all != 0, "a group needs at least one Talon").map(|()| all)
}

impl Run {
    fn devices(&self) -> impl Iterator<Item = u8> {
        self.members.iter().map(|member| member.plan.device)
    }

    fn advance(
        &mut self,
        devices: &mut [Device],
        outbox: &mut Outbox,
        timer: &mut Timer,
    ) -> Result<(), (u8, Fault)> {
        for member in &mut self.members {
            let number = member.plan.device;
            let device = find(devices, number).ok_or((number, Fault::Cancelled))?;
            member.advance(device, outbox, timer).map_err(|fault| (number, fault))?;
        }
        let all_are_armed = self.members.iter().all(|member| member.start.is_armed());
        if all_are_armed { self.start_together(devices, outbox, timer) } else { Ok(()) }
    }

    /// Sends set-value 1 to every member in the same instant, once all of them can take it.
    fn start_together(
        &mut self,
        devices: &mut [Device],
        outbox: &mut Outbox,
        timer: &mut Timer,
    ) -> Result<(), (u8, Fault)> {
        let mut all_may_enable = true;
        for device in devices.iter_mut().filter(|it| self.devices().any(|own| own == it.number)) {
            Start::clear_the_way(device);
            all_may_enable &= Start::may_enable(device, timer);
        }
        if !all_may_enable {
            return Ok(());
        }
        for member in &mut self.members {
            if let Some(device) = find(devices, member.plan.device) {
                member.enable(device, timer.now);
                member.advance(device, outbox, timer).map_err(|fault| (device.number, fault))?;
            }
        }
        Ok(())
    }

    fn reports(&self, devices: &mut [Device]) -> Vec<Report> {
        let report = |member: &Member| Some(member.report(find(devices, member.plan.device)?));
        self.members.iter().filter_map(report).collect()
    }
}

impl Engine {
    /// Checks every Talon before it touches any.
    pub fn start(&mut self, plans: &[Plan], now: Time) -> Result<RunReply> {
        require_distinct(plans.iter().map(|plan| plan.device))?;
        for plan in plans {
            self.require_may_drive(plan.device)?;
            Member::check(plan, self.device(plan.device)?)?;
        }
        plans.iter().for_each(|plan| self.tell_of_closed_follower(plan.device));
        let begin = |plan: &Plan| {
            let device = find(&mut self.devices, plan.device)?;
            self.outbox.cautions(plan.device, plan.cautions.clone());
            Some(Member::begin(plan.clone(), device, now))
        };
        let (members, reply) = (plans.iter().filter_map(begin).collect(), RunReply::default());
        self.runs.push(Run { members, reply: reply.clone() });
        Ok(reply)
    }

    pub fn cancel(&mut self, reply: &RunReply, cause: Fault, now: Time) {
        let run = self.runs.iter().find(|run| Arc::ptr_eq(&run.reply, reply));
        for device in Vec::from_iter(run.into_iter().flat_map(Run::devices)) {
            self.stop_alone(device, cause, now);
        }
    }

    pub(super) fn advance_runs(&mut self, timer: &mut Timer) {
        let mut index = 0;
        while let Some(run) = self.runs.get_mut(index) {
            match run.advance(&mut self.devices, &mut self.outbox, timer) {
                Err((device, cause)) => {
                    self.stop_with_partners(device, cause, timer.now);
                    index = 0;
                }
                Ok(()) if run.members.iter().all(Member::is_done) => self.finish(index),
                Ok(()) => index += 1,
            }
        }
    }

    fn finish(&mut self, index: usize) {
        let run = self.runs.remove(index);
        let reports = run.reports(&mut self.devices);
        for member in &run.members {
            let Some(device) = find(&mut self.devices, member.plan.device) else { continue };
            device.player.clear(true);
            device.finish_run();
            if let Some(shortfall) = member.shortfall() {
                device.watch.shortfall_was_told();
                self.outbox.cautions(device.number, [shortfall]);
            }
            self.outbox.event(Event::RunFinished { device: device.number });
        }
        run.reply.get_or_init(|| Outcome { reports, stop: None });
    }

    fn run_of(&self, number: u8) -> Option<usize> {
        self.runs.iter().position(|run| run.devices().any(|own| own == number))
    }

    /// Where the run that a Talon is in will leave it, in native units.
    pub(super) fn goal_of_run(&self, number: u8) -> Option<crate::wire::NativePoint> {
        let mut members = self.runs.iter().flat_map(|run| &run.members);
        members.find(|member| member.plan.device == number).map(|member| member.plan.last)
    }

    /// Takes out the run that a Talon is in, and tells its callers why. It leaves the Talons as they
    /// are, and gives the others.
    pub(super) fn end_run_early(&mut self, number: u8, cause: Fault) -> Vec<u8> {
        let Some(index) = self.run_of(number) else { return Vec::new() };
        let run = self.runs.remove(index);
        let reports = run.reports(&mut self.devices);
        let device = find(&mut self.devices, number);
        let stop = device.map(|device| device.stopped_error(cause, device.playback.point()));
        run.reply.get_or_init(|| Outcome { reports, stop });
        self.outbox.replied();
        run.devices().filter(|other| *other != number).collect()
    }

    /// As [`end_run_early`](Self::end_run_early), for an axis that takes over. A run that has only
    /// its last readings to wait for has succeeded.
    pub(super) fn hand_run_to_axis(&mut self, number: u8) -> Vec<u8> {
        let has_arrived = |index: &usize| self.runs[*index].members.iter().all(Member::has_arrived);
        if let Some(index) = self.run_of(number).filter(has_arrived) {
            self.finish(index);
        }
        self.end_run_early(number, Fault::Superseded)
    }
}
