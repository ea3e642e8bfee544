//! A drive at a steady output that the engine itself keeps within bounds: homing, or a calibration.

use std::time::Duration;

use super::{Device, State};
use crate::engine::outbox::Reply;
use crate::time::{Time, Timer};
use crate::watch::{Report, Search, Until};
use crate::wire::{Demand, Param};
use crate::{Direction, Fault, Result, StatusFrame};

/// How far it went, and a calibration's reports.
pub(crate) type Trip = (i32, Vec<Report>);

pub(crate) struct Homing {
    pub(super) search: Search,
    /// What the position is at home.
    home: i32,
    timeout: Duration,
    stage: Stage,
    reply: Reply<Trip>,
}

enum Stage {
    /// Until the soft limits are lifted.
    Waiting,
    Driving {
        until: Time,
    },
    /// The position is set while the motor still leans on its stop, so that nothing has sprung back.
    Found {
        travel: i32,
        written: Option<Reply<i64>>,
    },
}

impl Homing {
    pub fn new(search: Search, home: i32, timeout: Duration, reply: Reply<Trip>) -> Self {
        Self { search, home, timeout, stage: Stage::Waiting, reply }
    }

    pub(in crate::engine) fn demand(&self) -> Demand {
        Demand::Output(self.search.output)
    }

    pub(super) fn end(&self, outcome: Result<Trip>) {
        self.reply.get_or_init(|| outcome);
    }
}

impl Device {
    pub(super) fn supervise_homing(&mut self, timer: &mut Timer) -> Result<(), Fault> {
        let State::Homing(homing) = &mut self.state else { return Ok(()) };
        let is_lifting = |way| self.settings.is_writing(Param::SoftLimitEnabled(way));
        let outcome = match &homing.stage {
            Stage::Waiting if Direction::BOTH.into_iter().any(is_lifting) => return Ok(()),
            Stage::Waiting => {
                homing.stage = Stage::Driving { until: timer.now + homing.timeout };
                let demand = homing.demand();
                self.send_demand(demand, timer.now);
                timer.again();
                return self.report.map_or(Ok(()), |report| self.search(report));
            }
            Stage::Driving { until } if !timer.reached(*until) => return Ok(()),
            Stage::Driving { .. } if homing.search.until == Until::Bound => Ok(0),
            Stage::Driving { .. } => return Err(Fault::HomeNotFound),
            Stage::Found { travel, written: None } => Ok(*travel),
            Stage::Found { travel, written: Some(reply) } => match reply.get() {
                Some(answer) => answer.clone().map(|_| *travel),
                None => return Ok(()),
            },
        };
        let reports = std::mem::take(&mut homing.search.reports);
        homing.end(outcome.map(|travel| (travel, reports)));
        self.command(Demand::Neutral, timer.now);
        Ok(())
    }

    /// The switches come in the general status, more often than the position does.
    pub(super) fn check_switch_ahead(&mut self, at: Time) -> Result<(), Fault> {
        let (State::Homing(_), Some(report)) = (&self.state, self.report) else { return Ok(()) };
        let Some(fault) = self.tripped_switch(1) else { return Ok(()) };
        let period = |frame| self.settings.period(frame);
        let since =
            (at - report.at).as_secs_f64() - period(StatusFrame::General).as_secs_f64() / 2.0;
        let ahead = self.readings.speed() * since;
        let position = report.position.saturating_add(ahead as i32);
        match &mut self.state {
            State::Homing(homing) => {
                homing.search.on_switch(position, at).then_some(()).ok_or(fault)
            }
            _ => Ok(()),
        }
    }

    pub(super) fn search(&mut self, report: Report) -> Result<(), Fault> {
        let behind = self.tripped_switch(-1);
        if let State::Homing(homing) = &mut self.state
            && let Stage::Driving { .. } = homing.stage
            && let Some((travel, past)) = homing.search.observe(report, behind)?
        {
            let position = Some(homing.home.saturating_add(past).into());
            let written = (homing.search.until != Until::Bound)
                .then(|| self.settings.ask(Param::SensorPosition, position));
            homing.stage = Stage::Found { travel, written };
        }
        Ok(())
    }

    /// The switch that lies ahead of a homing, or with a `sign` of -1 behind it, if that is tripped.
    fn tripped_switch(&self, sign: i32) -> Option<Fault> {
        let State::Homing(homing) = &self.state else { return None };
        let way = self.driven_direction(Direction::of((homing.search.output * sign).into()));
        self.blocked(way).filter(|fault| *fault == Fault::LimitSwitch(way))
    }
}
