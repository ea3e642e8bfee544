//! Managed runs. A run on one Talon is a group of one.

mod legs;
mod member;
mod moves;

use std::sync::{Arc, OnceLock};

use member::Member;
pub(crate) use moves::{Cue, When};

use super::outbox::Outbox;
use super::{Device, Engine, find};
use crate::error::require;
use crate::plan::Plan;
use crate::time::{Time, Timer};
use crate::wire::MAX_DEVICE;
use crate::{Error, Event, Fault, Report, Result};

/// How a run, or one leg of a run of moves, ended.
#[derive(Debug)]
pub(crate) struct Outcome {
    pub reports: Vec<Report>,
    pub stop: Option<Error>,
}

/// Where an outcome is left, which also identifies its run.
pub(crate) type RunReply = Arc<OnceLock<Outcome>>;

pub(super) struct Run {
    members: Vec<Member>,
    /// A bit for each Talon that it moves with. Runs of moves that name each other are a group.
    partners: u64,
}

fn partners_of<'a>(plans: impl Iterator<Item = &'a Plan>) -> Result<u64> {
    let mut partners = 0;
    for bit in plans.map(|plan| 1 << plan.device) {
        require(partners & bit == 0, "a Talon can be in a group only once")?;
        partners |= bit;
    }
    require(partners != 0, "a group needs at least one Talon").map(|()| partners)
}

impl Run {
    fn member(&self, device: u8) -> Option<&Member> {
        self.members.iter().find(|member| member.plan().device == device)
    }

    fn moves_with(&self, other: &Self) -> bool {
        self.partners == other.partners
    }

    fn advance(
        &mut self,
        devices: &mut [Device],
        outbox: &mut Outbox,
        others_are_ready: bool,
        timer: &mut Timer,
    ) -> Result<(), (u8, Fault)> {
        for member in &mut self.members {
            let number = member.plan().device;
            let device = find(devices, number).ok_or((number, Fault::Cancelled))?;
            member.advance(device, outbox, timer).map_err(|fault| (number, fault))?;
        }
        if !(others_are_ready && self.members.iter().all(Member::is_armed)) {
            return Ok(());
        }
        let mut can_start = true;
        for member in &self.members {
            can_start &= find(devices, member.plan().device)
                .is_some_and(|device| member.can_start(device, timer));
        }
        for member in self.members.iter_mut().filter(|_| can_start) {
            if let Some(device) = find(devices, member.plan().device) {
                member.start(device, timer.now);
                member.advance(device, outbox, timer).map_err(|fault| (device.number, fault))?;
            }
        }
        Ok(())
    }

    fn reports(&self, devices: &mut [Device]) -> Vec<Report> {
        let report = |member: &Member| Some(member.report(find(devices, member.plan().device)?));
        self.members.iter().filter_map(report).collect()
    }
}

impl Engine {
    /// Checks every Talon before it touches any.
    pub fn start(&mut self, plans: &[Plan], now: Time) -> Result<RunReply> {
        let partners = partners_of(plans.iter())?;
        for plan in plans {
            self.require_may_drive(plan.device)?;
            Member::check(plan, self.device(plan.device)?)?;
        }
        let reply = RunReply::default();
        let begin = |plan: &Plan| {
            let device = find(&mut self.devices, plan.device)?;
            self.outbox.cautions(plan.device, plan.cautions.clone());
            let waiting = Member::demand_before_a_run(device);
            Some(Member::begin(plan.clone(), reply.clone(), device, waiting, now))
        };
        let run = Run { members: plans.iter().filter_map(begin).collect(), partners };
        self.runs.push(run);
        Ok(reply)
    }

    pub fn cancel(&mut self, reply: &RunReply, cause: Fault, now: Time) {
        let members = self.runs.iter().flat_map(|run| &run.members);
        let devices: Vec<u8> = members
            .filter(|member| Arc::ptr_eq(&member.legs.current.reply, reply))
            .map(|member| member.plan().device)
            .collect();
        for device in devices {
            self.stop_with_partners(device, cause, false, now);
        }
    }

    pub(super) fn advance_runs(&mut self, timer: &mut Timer) {
        let mut index = 0;
        while let Some(run) = self.runs.get(index) {
            let is_awaited = |other: &Run| {
                !std::ptr::eq(other, run)
                    && other.moves_with(run)
                    && other.members.iter().any(Member::is_filling)
            };
            let are_ready =
                !run.members.iter().any(Member::is_armed) || !self.runs.iter().any(is_awaited);
            let run = &mut self.runs[index];
            match run.advance(&mut self.devices, &mut self.outbox, are_ready, timer) {
                Err((device, cause)) => {
                    self.stop_with_partners(device, cause, true, timer.now);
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
        for member in run.members {
            let Some(device) = find(&mut self.devices, member.plan().device) else { continue };
            // A move that fell short goes on holding, since a stop would drop its load.
            let shortfall = member.shortfall(device);
            let stop = (shortfall.filter(|_| member.plan().is_move()))
                .map(|caution| Error::NotArrived { device: device.number, caution });
            device.finish_run();
            self.outbox.cautions(device.number, Vec::from_iter(shortfall));
            if stop.is_none() {
                self.outbox.event(Event::RunFinished { device: device.number });
            }
            member.legs.current.reply.get_or_init(|| Outcome { reports: reports.clone(), stop });
        }
    }

    /// Stops a device and ends the run that it is in. Without `partners`, the caller stops the rest.
    pub(super) fn stop_with_partners(
        &mut self,
        number: u8,
        cause: Fault,
        partners: bool,
        now: Time,
    ) {
        let index = self.runs.iter().position(|run| run.member(number).is_some());
        let run = index.map(|index| self.end_early(index, number, cause));
        let Some(device) = find(&mut self.devices, number) else { return };
        device.stop(cause, &mut self.outbox, now);
        if let Some(run) = run.filter(|_| partners) {
            self.stop_partners(&run, number, u64::MAX, now);
        }
    }

    /// Takes a run out and tells its callers why. Its Talons are left as they are.
    fn end_early(&mut self, index: usize, number: u8, cause: Fault) -> Run {
        let run = self.runs.remove(index);
        let reports = run.reports(&mut self.devices);
        let point = find(&mut self.devices, number).and_then(|device| device.playback.point());
        for leg in run.member(number).iter().flat_map(|member| member.legs.all()) {
            leg.end_early(&reports, cause, point);
        }
        self.outbox.replied();
        run
    }

    /// Stops those that moved with a Talon in a run that has been taken out, and are among `only`.
    fn stop_partners(&mut self, run: &Run, number: u8, only: u64, now: Time) {
        let others = run.partners & only & !(1 << number);
        for other in (0..=MAX_DEVICE).filter(|other| others >> other & 1 == 1) {
            let moves_along = |own: &Run| own.member(other).is_some() && own.moves_with(run);
            if run.member(other).is_some() || self.runs.iter().any(moves_along) {
                self.stop_with_partners(other, Fault::Partner(number), false, now);
            }
        }
    }
}
