//! Managed runs. A run on one Talon is a group of one.

mod member;
mod modelled;
mod plan;
mod tracking;
mod watch;

use std::sync::Arc;

use member::Member;
pub(crate) use plan::{Plan, Venue};

use super::outbox::{Outbox, Reply};
use super::{Device, Engine, find};
use crate::error::require;
use crate::time::{Time, Timer};
use crate::{Error, Event, Fault, Report, Result};

/// A run's outcome, which also identifies it.
pub(crate) type RunReply = Reply<Vec<Report>>;

pub(super) struct Run {
    members: Vec<Member>,
    reply: RunReply,
}

impl Run {
    fn includes(&self, device: u8) -> bool {
        self.members.iter().any(|member| member.plan.device == device)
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
        if !self.members.iter().all(Member::is_armed) {
            return Ok(());
        }
        let mut can_start = true;
        for member in &self.members {
            can_start &= find(devices, member.plan.device)
                .is_some_and(|device| member.can_start(device, timer));
        }
        for member in self.members.iter_mut().filter(|_| can_start) {
            if let Some(device) = find(devices, member.plan.device) {
                member.start(device, timer.now);
                member.advance(device, outbox, timer).map_err(|fault| (device.number, fault))?;
            }
        }
        Ok(())
    }
}

impl Engine {
    /// Checks every Talon before it touches any.
    pub fn start(&mut self, plans: &[Plan], now: Time) -> Result<RunReply> {
        require(!plans.is_empty(), "a group needs at least one Talon")?;
        for (index, plan) in plans.iter().enumerate() {
            require(
                plans[..index].iter().all(|other| other.device != plan.device),
                "a Talon can be in a group only once",
            )?;
            self.require_not_halted(plan.device)?;
            Member::check(plan, self.device(plan.device)?)?;
        }
        let begin = |plan: &Plan| {
            let device = find(&mut self.devices, plan.device)?;
            self.outbox.cautions(plan.device, plan.cautions(device));
            Some(Member::begin(plan.clone(), device, now))
        };
        let run =
            Run { members: plans.iter().filter_map(begin).collect(), reply: RunReply::default() };
        let reply = run.reply.clone();
        self.runs.push(run);
        Ok(reply)
    }

    pub fn cancel(&mut self, reply: &RunReply, cause: Fault, now: Time) {
        let run = self.runs.iter().find(|run| Arc::ptr_eq(&run.reply, reply));
        let devices: Vec<u8> =
            run.iter().flat_map(|run| &run.members).map(|member| member.plan.device).collect();
        for device in devices {
            self.stop_with_partners(device, cause, false, now);
        }
    }

    pub(super) fn advance_runs(&mut self, timer: &mut Timer) {
        let mut index = 0;
        while let Some(run) = self.runs.get_mut(index) {
            match run.advance(&mut self.devices, &mut self.outbox, timer) {
                Err((device, cause)) => self.stop_with_partners(device, cause, true, timer.now),
                Ok(()) if run.members.iter().all(Member::is_done) => self.finish(index),
                Ok(()) => index += 1,
            }
        }
    }

    fn finish(&mut self, index: usize) {
        let run = self.runs.remove(index);
        let mut reports = Vec::with_capacity(run.members.len());
        for member in &run.members {
            let Some(device) = find(&mut self.devices, member.plan.device) else { continue };
            reports.push(member.report(device));
            device.end_lease();
            self.outbox.event(Event::RunFinished { device: device.number });
        }
        run.reply.get_or_init(|| Ok(reports));
    }

    /// Stops a device and ends the run that it is in. Without `partners`, the caller stops the rest.
    pub(super) fn stop_with_partners(
        &mut self,
        number: u8,
        cause: Fault,
        partners: bool,
        now: Time,
    ) {
        let run = self
            .runs
            .iter()
            .position(|run| run.includes(number))
            .map(|index| self.runs.remove(index));
        let Some(device) = find(&mut self.devices, number) else { return };
        let error = Error::Stopped { device: number, cause, point: device.playback.point() };
        device.stop(cause, &mut self.outbox, now);
        let Some(run) = run else { return };
        run.reply.get_or_init(|| Err(error));
        for other in run
            .members
            .iter()
            .map(|member| member.plan.device)
            .filter(|other| partners && *other != number)
        {
            if let Some(device) = find(&mut self.devices, other) {
                device.stop(Fault::Partner(number), &mut self.outbox, now);
            }
        }
    }
}
