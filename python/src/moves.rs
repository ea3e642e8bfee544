//! `Move`

use std::sync::{Arc, Weak};
use std::time::Duration;

use pyo3::exceptions::PyTimeoutError;
use pyo3::prelude::*;
use talon_srx::{Axis, Error, Fault, Group, GroupRun, Origin, RunOptions};

use crate::arguments::Number;
use crate::axis::Member;
use crate::blocking::{SLICE, wait};
use crate::errors::Result;
use crate::handle::{Handle, closed};
use crate::profile::Profile;

enum Motion {
    Moves(Vec<talon_srx::Move>),
    /// The robot owns it, since it keeps its Talons open.
    Run(Weak<GroupRun>),
}

/// A move or a profile run of an axis or a group. It goes on whether or not this is kept.
#[pyclass(frozen, module = "talon_srx")]
pub struct Move {
    handle: Arc<Handle>,
    members: Vec<Member>,
    motion: Motion,
}

impl Move {
    pub fn of_moves(handle: &Arc<Handle>, members: &[Member], moves: Vec<talon_srx::Move>) -> Self {
        Self { handle: handle.clone(), members: members.into(), motion: Motion::Moves(moves) }
    }

    /// Starts one profile on each member.
    pub fn run(
        py: Python<'_>,
        handle: &Arc<Handle>,
        members: &[Member],
        profiles: &[&Profile],
    ) -> Result<Self> {
        let run = handle.call(py, |open| {
            let options = RunOptions::new().origin(Origin::Relative);
            let mut group = Group::new();
            for (member, profile) in members.iter().zip(profiles) {
                let axis = member.axis(open)?;
                group = group.with_options(axis.talon(), &profile.for_axis(member)?, options);
            }
            let run = Arc::new(group.start()?);
            let weak = Arc::downgrade(&run);
            let mut runs = open.runs.lock();
            runs.retain(|run| run.poll().is_none() || Arc::weak_count(run) > 0);
            runs.push(run);
            Ok(weak)
        })?;
        Ok(Self { handle: handle.clone(), members: members.into(), motion: Motion::Run(run) })
    }

    /// How it ended, if it has within `span`.
    fn outcome(&self, span: Duration) -> Option<Result<()>> {
        let outcome = match &self.motion {
            Motion::Moves(moves) => {
                if let Some(going) = moves.iter().find(|each| each.poll().is_none()) {
                    going.wait_timeout(span);
                }
                let outcomes = moves.iter().map(talon_srx::Move::poll);
                let mut outcomes = outcomes.collect::<Option<Vec<_>>>()?;
                // The axis on which a fault arose comes first, since its error has the cause.
                outcomes.sort_by_key(|outcome| outcome.as_ref().is_err_and(is_partners_fault));
                outcomes.into_iter().collect()
            }
            Motion::Run(run) => match run.upgrade() {
                Some(run) => run.wait_timeout(span)?,
                None => return Some(Err(closed())),
            },
        };
        Some(outcome.map(drop).map_err(Into::into))
    }

    fn brake(&self) -> Result<()> {
        let open = self.handle.borrow()?;
        if self.outcome(Duration::ZERO).is_none() {
            let axes = self.members.iter().map(|member| member.axis(&open));
            Axis::stop_together(&Vec::from_iter(&axes.collect::<Result<Vec<_>>>()?))?;
        }
        Ok(())
    }
}

fn is_partners_fault(error: &Error) -> bool {
    matches!(error.fault(), Some(Fault::Partner(_)))
}

#[pymethods]
impl Move {
    /// Blocks until it has arrived.
    ///
    /// It raises `FaultError` if a fault stopped it or another command took over, and `TimeoutError`
    /// if it still goes on after `timeout` seconds. On Ctrl-C its axes brake and hold.
    #[pyo3(signature = (timeout=None))]
    fn wait(&self, py: Python<'_>, timeout: Option<Number>) -> Result<()> {
        let span = timeout.map_or(Ok(Duration::MAX), |it| it.seconds("the timeout"))?;
        let bus = self.handle.call(py, |open| Ok(open.robot.bus().clone()))?;
        let end = bus.now().saturating_add(span);
        let step = || {
            let timed_out = || Err(PyTimeoutError::new_err("the move is still going on").into());
            let outcome = self.outcome(end.saturating_sub(bus.now()).min(SLICE));
            outcome.or_else(|| (bus.now() >= end).then(timed_out))
        };
        // An axis that cannot brake is left neutral, and the interrupt is the exception to raise.
        wait(py, step, || drop(self.brake()))
    }

    /// Whether it has ended, in any way. `wait` then says how.
    #[getter]
    fn done(&self, py: Python<'_>) -> bool {
        py.detach(|| self.outcome(Duration::ZERO).is_some())
    }
}
