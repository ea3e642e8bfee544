//! Handles to managed runs.

use std::fmt;
use std::pin::Pin;
use std::sync::atomic::{AtomicU64, Ordering};
use std::task::{Context, Poll};
use std::time::Duration;

use super::Talon;
use crate::engine::RunReply;
use crate::plan::Plan;
use crate::{Bus, Caution, Error, Fault, Origin, Profile, Progress, Report, Result, RunOptions};

/// # Running a motion profile
impl Talon {
    /// Runs a profile and holds its last point. It returns at once, and the bus thread does the
    /// manual's whole sequence: confirm disable or hold, clear, prefill, enable, feed, hold.
    ///
    /// If the Talon is holding, it keeps doing so until the first point plays. From any other mode
    /// it is neutral for the few milliseconds of the prefill. Pushed points are cleared.
    ///
    /// # Errors
    /// A point does not fit, the profile ends in motion, a run is in progress, or the Talon is
    /// unavailable. Nothing has changed.
    #[doc(alias = "startMotionProfile")]
    pub fn start(&self, profile: &Profile) -> Result<Run> {
        self.start_with(profile, RunOptions::new())
    }

    /// As [`start`](Self::start), with options.
    pub fn start_with(&self, profile: &Profile, options: RunOptions) -> Result<Run> {
        GroupRun::start(vec![self.clone()], vec![self.plan(profile, options)?]).map(Run)
    }

    /// What would spoil this run if it were started now. Starting it gives the same as
    /// [events](crate::Event::Caution), and goes ahead unless it [refuses them](RunOptions::refuse_cautions).
    pub fn cautions(&self, profile: &Profile, options: RunOptions) -> Result<Vec<Caution>> {
        Ok(self.plan(profile, options)?.cautions)
    }

    /// A long profile takes a while to convert, so the engine is not locked meanwhile.
    pub(super) fn plan(&self, profile: &Profile, options: RunOptions) -> Result<Plan> {
        if options.origin == Origin::Relative {
            let generation = self.try_inspect(|device| Ok(device.generation))?;
            self.wait_for_position()?;
            self.try_inspect(|device| device.require_no_stop_since(generation))?;
        }
        Plan::new(profile, options, &self.try_inspect(|device| Ok(device.facts()))?)
    }
}

/// A profile being run on one Talon. It plays every point once and in order, or it stops the motor
/// and ends in [`Error::Stopped`]. It can be polled, waited for, or awaited under any runtime.
///
/// Dropping it cancels a run that has not ended, unless it is [detached](Self::detach). Any motion
/// command to its Talon ends it with [`Fault::Superseded`].
#[derive(Debug)]
#[must_use = "dropping a run cancels it"]
pub struct Run(GroupRun);

impl Run {
    /// The outcome, once there is one. This never blocks.
    #[doc(alias = "isMotionProfileFinished")]
    pub fn poll(&self) -> Option<Result<Report>> {
        self.0.poll().map(only_report)
    }

    /// Blocks until the run ends. Every step has a timeout, so it always does.
    pub fn wait(&self) -> Result<Report> {
        only_report(self.0.wait())
    }

    /// Blocks until the run ends, or gives `None` after `timeout` while the run goes on.
    pub fn wait_timeout(&self, timeout: Duration) -> Option<Result<Report>> {
        self.0.wait_timeout(timeout).map(only_report)
    }

    /// Once it has ended in any way, how it went until then.
    pub fn report(&self) -> Option<Report> {
        self.0.reports()?.pop()
    }

    /// How far it has come.
    pub fn progress(&self) -> Progress {
        self.0.progress()
    }

    /// Goes neutral at once, and ends the run with [`Fault::Cancelled`]. A run that has ended is
    /// left alone, and so is its hold.
    pub fn cancel(&self) {
        self.0.cancel();
    }

    /// Lets the run go on without this handle, for as long as the Talon is open. Its outcome still
    /// comes as an [event](Talon::events).
    pub fn detach(self) {
        self.0.detach();
    }
}

impl Future for Run {
    type Output = Result<Report>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        self.0.awaited.poll(context).map(only_report)
    }
}

/// The outcome of a run or a move, and the ways of waiting for it.
#[derive(Debug, Clone)]
pub(super) struct Awaited {
    pub bus: Bus,
    pub reply: RunReply,
}

impl Awaited {
    pub fn outcome(&self) -> Option<Result<Vec<Report>>> {
        let outcome = self.reply.get()?;
        Some(outcome.stop.clone().map_or_else(|| Ok(outcome.reports.clone()), Err))
    }

    pub fn reports(&self) -> Option<Vec<Report>> {
        self.reply.get().map(|outcome| outcome.reports.clone())
    }

    pub fn wait(&self) -> Result<Vec<Report>> {
        loop {
            if let Some(outcome) = self.wait_timeout(Duration::MAX) {
                return outcome;
            }
        }
    }

    pub fn wait_timeout(&self, timeout: Duration) -> Option<Result<Vec<Report>>> {
        self.outcome().or_else(|| self.bus.connection.wait_for(timeout, |_| self.outcome()))
    }

    pub fn poll(&self, context: &mut Context<'_>) -> Poll<Result<Vec<Report>>> {
        self.bus.connection.poll(context, || self.outcome())
    }
}

pub(super) fn only_report(outcome: Result<Vec<Report>>) -> Result<Report> {
    outcome?.pop().ok_or(NO_MEMBER)
}

pub(super) const NO_MEMBER: Error = Error::Refused { reason: "a group needs at least one Talon" };

/// Profiles being run by a [`Group`](crate::Group). It behaves as a [`Run`] does, for all of them
/// at once. A Talon that finishes early holds until the last one does.
#[must_use = "dropping a run cancels it"]
pub struct GroupRun {
    awaited: Awaited,
    /// Keeps the Talons open.
    _talons: Vec<Talon>,
    /// Each with the points last seen played. Held here so that they are not freed under a lock.
    plans: Vec<(Plan, AtomicU64)>,
    is_detached: bool,
}

impl GroupRun {
    pub(super) fn start(talons: Vec<Talon>, plans: Vec<Plan>) -> Result<Self> {
        let bus = talons.first().ok_or(NO_MEMBER)?.bus().clone();
        let reply = bus.connection.command(|engine, now| engine.start(&plans, now))?;
        let plans = plans.into_iter().map(|plan| (plan, AtomicU64::new(0))).collect();
        Ok(Self { awaited: Awaited { bus, reply }, _talons: talons, plans, is_detached: false })
    }

    /// The outcome, once there is one: a report for each Talon in the order added, or the first
    /// fault. This never blocks.
    pub fn poll(&self) -> Option<Result<Vec<Report>>> {
        self.awaited.outcome()
    }

    /// Once it has ended in any way, how it went for each Talon until then.
    pub fn reports(&self) -> Option<Vec<Report>> {
        self.awaited.reports()
    }

    /// Blocks until the group ends.
    pub fn wait(&self) -> Result<Vec<Report>> {
        self.awaited.wait()
    }

    /// Blocks until the group ends, or gives `None` after `timeout` while it goes on.
    pub fn wait_timeout(&self, timeout: Duration) -> Option<Result<Vec<Report>>> {
        self.awaited.wait_timeout(timeout)
    }

    /// How far it has come, summed over its Talons.
    pub fn progress(&self) -> Progress {
        let mut engine = self.awaited.bus.connection.engine();
        let mut sum = Progress { played: 0, total: 0 };
        for (plan, seen) in &self.plans {
            let played = match self.poll() {
                None => engine
                    .device_for_reading(plan.device)
                    .and_then(|device| device.player.buffer())
                    .map_or(0, |buffer| buffer.popped),
                Some(Ok(_)) => plan.total(),
                Some(Err(Error::Stopped { device, point: Some(point), .. }))
                    if device == plan.device =>
                {
                    point + 1
                }
                Some(Err(_)) => 0,
            };
            sum.played += seen.fetch_max(played, Ordering::Relaxed).max(played);
            sum.total += plan.total();
        }
        sum
    }

    /// Makes every Talon neutral at once, and ends the group with [`Fault::Cancelled`].
    pub fn cancel(&self) {
        self.end(Fault::Cancelled);
    }

    /// Lets the group go on without this handle, for as long as its Talons are open.
    pub fn detach(mut self) {
        self.is_detached = true;
    }

    fn end(&self, cause: Fault) {
        if self.awaited.reply.get().is_none() {
            self.awaited
                .bus
                .connection
                .command(|engine, now| engine.cancel(&self.awaited.reply, cause, now));
        }
    }
}

impl Future for GroupRun {
    type Output = Result<Vec<Report>>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        self.awaited.poll(context)
    }
}

impl Drop for GroupRun {
    fn drop(&mut self) {
        if !self.is_detached {
            self.end(if std::thread::panicking() { Fault::Panic } else { Fault::Cancelled });
        }
    }
}

impl fmt::Debug for GroupRun {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GroupRun")
            .field("progress", &self.progress())
            .field("outcome", &self.poll())
            .finish()
    }
}
