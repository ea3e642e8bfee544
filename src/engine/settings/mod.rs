//! The record of a Talon's settings, and the one rule that keeps the Talon in step with it.
//!
//! A setting's usual value is the one that a caller stated, or else the one found in the Talon.
//! [`wanted`] says when the engine needs another. The rule is to read what is not known, and then to
//! write what differs. Nothing else is written, since most settings are kept in flash.

mod exchange;
mod wanted;

use std::time::Duration;

use self::exchange::{Exchange, Job, Outcome, Purpose};
pub(super) use self::wanted::{COPIES, Needs, PATTERN, SCRATCH, surveyed};
use super::outbox::Reply;
use crate::time::{Time, Timer, ms};
use crate::units::GAIN_ONE;
use crate::wire::{Answer, Dialect, Param};
use crate::{Error, Fault, Frame, Gains, Slot, StatusFrame, TalonOptions};

#[derive(Clone, Copy, Default)]
struct Entry {
    usual: Option<i64>,
    is_stated: bool,
    /// What the Talon is known to hold.
    held: Option<i64>,
    is_unread: bool,
    /// The last value that was written in place of the usual one, until that is back.
    lent: Option<i64>,
    /// A value that the Talon did not take, and that is not tried again while the needs stand.
    refused: Option<i64>,
}

pub(crate) struct Settings {
    device: u8,
    dialect: &'static Dialect,
    exchange: Exchange,
    /// The status periods come first, in their order.
    entries: Vec<(Param, Entry)>,
    needs: Needs,
    failure: Option<Fault>,
    owes_clear_flags: bool,
    has_stated_upper_slot: bool,
}

impl Settings {
    pub(super) fn new(device: u8, dialect: &'static Dialect, options: TalonOptions) -> Self {
        let at_default = |frame| {
            let period = Some(dialect.default_period_ms(frame).into());
            (Param::Period(frame), Entry { usual: period, held: period, ..Entry::default() })
        };
        let (exchange, entries) =
            (Exchange::new(options, dialect.has_ordinals), StatusFrame::ALL.map(at_default).into());
        Self {
            device,
            dialect,
            exchange,
            entries,
            needs: Needs::default(),
            failure: None,
            owes_clear_flags: false,
            has_stated_upper_slot: false,
        }
    }

    #[inline]
    fn index(&self, param: Param) -> Option<usize> {
        match param {
            Param::Period(frame) => Some(frame as usize),
            _ => self.entries.iter().position(|(own, _)| *own == param),
        }
    }

    #[inline]
    fn entry(&self, param: Param) -> Entry {
        self.index(param).map_or_else(Entry::default, |index| self.entries[index].1)
    }

    fn entry_mut(&mut self, param: Param) -> &mut Entry {
        let index = self.index(param).unwrap_or_else(|| {
            self.entries.push((param, Entry::default()));
            self.entries.len() - 1
        });
        &mut self.entries[index].1
    }

    /// The last value stated through this handle, or else found in the Talon.
    pub fn get(&self, param: Param) -> Option<i64> {
        self.entry(param).usual
    }

    /// A value that another program left, or the factory.
    pub fn found(&self, param: Param) -> Option<i64> {
        Some(self.entry(param)).filter(|entry| !entry.is_stated)?.usual
    }

    pub fn stated_value(&self, param: Param) -> Option<i64> {
        Some(self.entry(param)).filter(|entry| entry.is_stated)?.usual
    }

    pub fn usual_if_lent(&self, param: Param) -> Option<i64> {
        Some(self.entry(param)).filter(|entry| entry.lent.is_some())?.usual
    }

    /// The settings that the Talon may hold a borrowed value of, now or once a write has arrived.
    pub(super) fn still_borrowed(&self) -> impl Iterator<Item = Param> {
        let is_borrowed = |(param, entry): &&(Param, Entry)| {
            let is_other = |value: Option<i64>| value.is_some() && value != entry.usual;
            let is_on_its_way = |job: &Job| job.param == *param && is_other(job.value);
            is_other(entry.lent) || self.exchange.jobs().any(is_on_its_way)
        };
        let borrowed = self.entries.iter().filter(is_borrowed).map(|(param, _)| *param);
        borrowed.filter(|param| *param != Param::BasePeriod)
    }

    pub(super) fn stated(&self) -> impl Iterator<Item = (Param, i64)> {
        let stated = self.entries.iter().filter(|(_, entry)| entry.is_stated);
        stated.filter_map(|(param, entry)| Some((*param, entry.usual?)))
    }

    /// What the Talon holds now, be it borrowed or not.
    pub fn held(&self, param: Param) -> Option<i64> {
        self.entry(param).held
    }

    /// The base period that points would have now, unless it is being changed.
    pub(super) fn base_ms(&self) -> Option<u8> {
        let is_known = self.dialect.has_base_period() && !self.is_writing(Param::BasePeriod);
        let held = is_known.then(|| self.held(Param::BasePeriod)).flatten();
        held.and_then(|base_ms| base_ms.try_into().ok())
    }

    /// A frame's usual period.
    pub fn period(&self, frame: StatusFrame) -> Duration {
        ms(self.get(Param::Period(frame)).unwrap_or(0).unsigned_abs())
    }

    /// The gains that a slot holds now, if all are known.
    pub fn gains(&self, slot: Slot) -> Option<Gains> {
        let gain = |like: fn(Slot) -> Param| Some(self.held(like(slot))? as f64 / GAIN_ONE);
        let [p, i, d, f] = [Param::P, Param::I, Param::D, Param::F].map(gain);
        Some(Gains { p: p?, i: i?, d: d?, f: f? })
    }

    /// The user's gains of a slot, whatever it is lent.
    pub fn usual_gains(&self, slot: Slot) -> Option<Gains> {
        let gain = |like: fn(Slot) -> Param| Some(self.get(like(slot))? as f64 / GAIN_ONE);
        let [p, i, d, f] = [Param::P, Param::I, Param::D, Param::F].map(gain);
        Some(Gains { p: p?, i: i?, d: d?, f: f? })
    }

    /// Whether a caller has written to slot 2 or 3.
    pub(super) fn has_stated_upper_slot(&self) -> bool {
        self.has_stated_upper_slot
    }

    pub fn is_idle(&self) -> bool {
        self.exchange.jobs().next().is_none()
    }

    pub fn is_writing(&self, param: Param) -> bool {
        self.exchange.jobs().any(|job| job.param == param && job.value.is_some())
    }

    pub(super) fn is_caller_writing(&self, param: Param) -> bool {
        let is_callers = |job: &Job| matches!(job.purpose, Purpose::Caller(_));
        self.exchange.jobs().any(|job| job.param == param && job.value.is_some() && is_callers(job))
    }

    pub(super) fn may_be_answered(&self, param: Param, now: Time) -> bool {
        self.exchange.may_be_answered(param, now)
    }

    /// How long it would take to give the Talon this base period.
    pub(super) fn time_to_set_base(&self, base_ms: u8) -> Duration {
        let differs = self.dialect.has_base_period() && self.base_ms() != Some(base_ms);
        self.exchange.time_to_store * differs.into()
    }

    /// Queues a caller's write, or a read if there is no value. A write is only recorded if the flash
    /// has that value already, or if the engine needs another for now.
    pub fn ask(&mut self, param: Param, value: Option<i64>) -> Reply<i64> {
        let reply = Reply::default();
        let is_upper = param.slot().is_some_and(|(slot, _)| slot.number() > 1);
        self.has_stated_upper_slot |= is_upper && value.is_some();
        if let Some(own) = value.or(self.get(param)).filter(|_| self.is_lent_to_axis(param)) {
            value.into_iter().for_each(|value| self.state(param, value));
            reply.get_or_init(|| Ok(own));
            return reply;
        }
        let is_needless = |value: &i64| match param {
            Param::Period(_) => self.borrowed(param, Some(*value)).is_some(),
            _ => self.dialect.is_stored(param) && self.held(param) == Some(*value),
        };
        match value.filter(is_needless).filter(|_| !self.is_writing(param)) {
            Some(value) => {
                self.state(param, value);
                reply.get_or_init(|| Ok(value));
            }
            None => self.exchange.push(param, value, Purpose::Caller(reply.clone())),
        }
        reply
    }

    /// Finds out what the Talon holds of these, and of all that it is meant to hold.
    pub(super) fn survey(&mut self, params: impl IntoIterator<Item = Param>) {
        for (_, entry) in &mut self.entries {
            (entry.is_unread, entry.refused) = (entry.is_stated || entry.lent.is_some(), None);
        }
        for param in params.into_iter().filter(|param| self.dialect.has(*param)) {
            self.entry_mut(param).is_unread = true;
        }
        self.sync();
    }

    /// Queues an action without which points must not play.
    pub(super) fn write_for_points(&mut self, param: Param, value: i64) {
        self.exchange.push(param, Some(value), Purpose::Points);
    }

    /// Where a frame of its own clears the sticky faults.
    pub fn send_clear_flags(&mut self) {
        self.owes_clear_flags = self.dialect.clear_sticky_faults_frame(self.device).is_some();
    }

    /// Records a value as the user's.
    pub(super) fn state(&mut self, param: Param, value: i64) {
        let entry = self.entry_mut(param);
        (entry.usual, entry.is_stated, entry.refused) = (Some(value), true, None);
        self.sync();
    }

    #[inline]
    pub(super) fn set_needs(&mut self, needs: Needs) {
        if std::mem::replace(&mut self.needs, needs) != needs {
            self.entries.iter_mut().for_each(|(_, entry)| entry.refused = None);
            self.sync();
        }
    }

    /// Factory defaults undo all that was stated or found, but perhaps for the periods.
    pub(super) fn forget_stored(&mut self) {
        self.entries.truncate(StatusFrame::ALL.len());
    }

    /// The rule. It queues one job at a time, so that a caller's never waits long.
    fn sync(&mut self) {
        let unread = self.entries.iter().find(|(_, entry)| entry.is_unread);
        let differing = |(param, entry): &(Param, Entry)| {
            let own = entry.usual.filter(|_| entry.is_stated || entry.lent.is_some());
            let wanted = self.borrowed(*param, entry.usual).or(own);
            let is_due = wanted.is_some() && wanted != entry.held && wanted != entry.refused;
            (is_due && self.dialect.has(*param)).then_some((*param, wanted))
        };
        if !self.exchange.jobs().any(|job| matches!(job.purpose, Purpose::Upkeep))
            && let Some((param, value)) = (unread.map(|(param, _)| (*param, None)))
                .or_else(|| self.entries.iter().rev().find_map(differing))
        {
            self.exchange.push(param, value, Purpose::Upkeep);
        }
    }

    pub(super) fn next_frame(&self, timer: &mut Timer) -> Option<Frame> {
        if self.owes_clear_flags {
            return self.dialect.clear_sticky_faults_frame(self.device);
        }
        let job = self.exchange.due(timer)?;
        self.dialect.ask(self.device, job.param, job.value)
    }

    pub(super) fn sent(&mut self, frame: &Frame, now: Time) {
        if Some(*frame) == self.dialect.clear_sticky_faults_frame(self.device) {
            self.owes_clear_flags = false;
        } else {
            self.exchange.sent(now);
        }
    }

    /// Gives the parameter whose write this confirms, if any.
    pub(super) fn on_answer(&mut self, answer: Answer, now: Time) -> Option<Param> {
        let (job, outcome) = self.exchange.on_answer(answer, now)?;
        self.record(job, outcome)
    }

    /// A write that gets no answer, with when it was first sent, and whether a caller waits for it.
    pub(super) fn unanswered(&self) -> Option<(Param, i64, Time, bool)> {
        let (job, since) = self.exchange.unanswered()?;
        Some((job.param, job.value?, since, matches!(job.purpose, Purpose::Caller(_))))
    }

    /// The effect of the [unanswered](Self::unanswered) write has shown.
    pub(super) fn prove(&mut self, now: Time) -> Option<Param> {
        let job = self.exchange.finish(now)?;
        let outcome = job.value.ok_or(None);
        self.record(job, outcome)
    }

    pub(super) fn supervise(&mut self, timer: &mut Timer) -> Result<(), Fault> {
        while let Some((job, outcome)) = self.exchange.expired(timer) {
            self.record(job, outcome);
        }
        self.failure.take().map_or(Ok(()), Err)
    }

    fn record(&mut self, job: Job, outcome: Outcome) -> Option<Param> {
        let Job { param, value: written, purpose } = job;
        let (mut entry, is_upkeep) = (self.entry(param), matches!(purpose, Purpose::Upkeep));
        // The base period is not put back, since no program can count on it.
        let is_loan = is_upkeep && param != Param::BasePeriod && written != entry.usual;
        (entry.held, entry.is_unread) = (outcome.ok(), entry.is_unread && !is_upkeep);
        match (written, outcome) {
            (None, Ok(value)) if !entry.is_stated && entry.lent != Some(value) => {
                (entry.usual, entry.lent) = (Some(value), None);
            }
            (None, Err(_)) if !is_upkeep => entry = self.entry(param),
            (None, _) => {}
            (Some(_), Ok(_)) if !is_upkeep => {
                entry = Entry { usual: written, is_stated: true, held: written, ..Entry::default() }
            }
            (Some(_), Ok(_)) => entry.lent = written.filter(|_| is_loan),
            (Some(_), Err(_)) => {
                (entry.refused, entry.lent) = (written, written.filter(|_| is_loan).or(entry.lent));
                let is_users = entry.is_stated && !is_loan && !matches!(param, Param::Period(_));
                if matches!(purpose, Purpose::Points) || param == Param::BasePeriod {
                    self.failure = Some(Fault::Unacknowledged);
                } else if is_upkeep && is_users {
                    self.failure = Some(Fault::Deaf);
                }
            }
        }
        if param.is_setting() {
            *self.entry_mut(param) = entry;
        }
        if let Purpose::Caller(reply) = purpose {
            let (device, parameter) = (self.device, format!("{param:?}"));
            let unconfirmed = |answered| Error::Unconfirmed { device, parameter, answered };
            reply.get_or_init(|| outcome.map_err(unconfirmed));
        }
        self.sync();
        written.and(outcome.ok()).map(|_| param)
    }

    pub(super) fn abandon(&mut self, error: &Error) {
        (self.failure, self.owes_clear_flags) = (None, false);
        for Job { param, value, purpose } in self.exchange.abandon() {
            match purpose {
                Purpose::Caller(reply) => drop(reply.set(Err(error.clone()))),
                // It may have arrived, and must then not pass for something that was found.
                Purpose::Upkeep if value.is_some() && param != Param::BasePeriod => {
                    let entry = self.entry_mut(param);
                    entry.lent = value.filter(|_| value != entry.usual).or(entry.lent);
                }
                _ => {}
            }
        }
    }
}

#[cfg(test)]
mod tests;
