//! The record of a Talon's settings, and the writes that keep the Talon in step with it.
//!
//! A setting's usual value is the one that a caller stated, or else the one found in the Talon. The
//! engine may lend it another for a while. Whichever is wanted is written whenever the Talon is not
//! known to hold it, so one rule applies a loan, returns it, and sets a rebooted Talon up again.

mod exchange;

use std::time::Duration;

use self::exchange::{Exchange, Job, Outcome, Purpose};
use super::liveness::CANARY;
use super::outbox::Reply;
use crate::time::{Time, Timer, ms};
use crate::units::GAIN_ONE;
use crate::wire::{Answer, Dialect, Param};
use crate::{Error, Fault, Frame, Gains, Slot, StatusFrame, TalonOptions};

/// The host's player runs each of the user's slots from a copy whose F is 0.
pub(super) const COPIES: [(Slot, Slot); 2] = [(Slot::Zero, Slot::Two), (Slot::One, Slot::Three)];

#[derive(Clone, Copy)]
struct Entry {
    param: Param,
    usual: Option<i64>,
    is_stated: bool,
    loan: Option<i64>,
    /// What the Talon is known to hold.
    held: Option<i64>,
}

impl Entry {
    const fn unknown(param: Param) -> Self {
        Self { param, usual: None, is_stated: false, loan: None, held: None }
    }
}

/// A write that has had its effect.
pub(super) type Written = (Param, i64);

pub(crate) struct Settings {
    device: u8,
    dialect: &'static Dialect,
    exchange: Exchange,
    /// The status periods come first, in their order. The rest are in the order stated.
    entries: Vec<Entry>,
    failure: Option<Fault>,
    owes_clear_flags: bool,
}

impl Settings {
    pub(super) fn new(device: u8, dialect: &'static Dialect, options: TalonOptions) -> Self {
        let at_default = |frame| {
            let period = Some(dialect.default_period_ms(frame).into());
            Entry { usual: period, held: period, ..Entry::unknown(Param::Period(frame)) }
        };
        let (exchange, entries) =
            (Exchange::new(options, dialect.has_ordinals), StatusFrame::ALL.map(at_default).into());
        Self { device, dialect, exchange, entries, failure: None, owes_clear_flags: false }
    }

    #[inline]
    fn index(&self, param: Param) -> Option<usize> {
        match param {
            Param::Period(frame) => Some(frame as usize),
            _ => self.entries.iter().position(|entry| entry.param == param),
        }
    }

    #[inline]
    fn entry(&self, param: Param) -> Entry {
        self.index(param).map_or(Entry::unknown(param), |index| self.entries[index])
    }

    fn entry_mut(&mut self, param: Param) -> &mut Entry {
        let index = self.index(param).unwrap_or_else(|| {
            self.entries.push(Entry::unknown(param));
            self.entries.len() - 1
        });
        &mut self.entries[index]
    }

    /// The last value stated through this handle, or else found in the Talon.
    pub fn get(&self, param: Param) -> Option<i64> {
        self.entry(param).usual
    }

    /// A value that another program left, or the factory.
    pub fn found(&self, param: Param) -> Option<i64> {
        Some(self.entry(param)).filter(|entry| !entry.is_stated)?.usual
    }

    pub fn usual_if_lent(&self, param: Param) -> Option<i64> {
        Some(self.entry(param)).filter(|entry| entry.loan.is_some())?.usual
    }

    pub fn stated(&self) -> impl Iterator<Item = (Param, i64)> {
        let stated = self.entries.iter().filter(|entry| entry.is_stated);
        stated.filter_map(|entry| Some((entry.param, entry.usual?)))
    }

    /// What the Talon holds now, a loan included.
    pub fn held(&self, param: Param) -> Option<i64> {
        self.entry(param).held
    }

    /// What the Talon is meant to hold now.
    pub(super) fn wanted(&self, param: Param) -> Option<i64> {
        let entry = self.entry(param);
        entry.loan.or(entry.usual)
    }

    /// A frame's period, leaving aside a shorter one that is lent.
    pub fn period(&self, frame: StatusFrame) -> Duration {
        ms(self.get(Param::Period(frame)).unwrap_or(0).unsigned_abs())
    }

    /// The gains that a slot holds now, if all are known.
    pub fn gains(&self, slot: Slot) -> Option<Gains> {
        let gain = |param| Some(self.held(param)? as f64 / GAIN_ONE);
        Some(Gains {
            p: gain(Param::P(slot))?,
            i: gain(Param::I(slot))?,
            d: gain(Param::D(slot))?,
            f: gain(Param::F(slot))?,
        })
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

    /// The least time that this firmware has taken to answer.
    pub(super) fn quickest_answer(&self) -> Duration {
        self.exchange.quickest()
    }

    pub(super) fn quickest_store(&self) -> Duration {
        self.exchange.quickest_store()
    }

    pub(super) fn is_writing_for_points(&self) -> bool {
        self.exchange.jobs().any(|job| matches!(job.purpose, Purpose::Points))
    }

    /// Queues a caller's write, or a read if there is no value.
    pub(super) fn ask(&mut self, param: Param, value: Option<i64>) -> Reply<i64> {
        let reply = Reply::default();
        self.exchange.push(param, value, Purpose::Caller(reply.clone()));
        reply
    }

    /// Finds out what the Talon holds. A parameter that this firmware lacks is passed over.
    pub(super) fn survey(&mut self, param: Param) {
        if self.dialect.has(param) {
            self.exchange.push(param, None, Purpose::Upkeep);
        }
    }

    /// Queues a write without which points must not play.
    pub(super) fn write_for_points(&mut self, param: Param, value: i64) {
        self.exchange.push(param, Some(value), Purpose::Points);
    }

    /// Where a frame of its own clears the sticky faults.
    pub fn send_clear_flags(&mut self) {
        self.owes_clear_flags = self.dialect.clear_sticky_faults_frame(self.device).is_some();
    }

    /// Records a value as stated, to be written with the rest.
    pub(super) fn state(&mut self, param: Param, value: i64) {
        let entry = Entry { usual: Some(value), is_stated: true, ..self.entry(param) };
        if let Some(index) = self.index(param).filter(|_| !matches!(param, Param::Period(_))) {
            self.entries.remove(index);
        }
        *self.entry_mut(param) = entry;
    }

    /// Has the Talon hold this value for the time being, or with `None` its usual one again.
    #[inline]
    pub(super) fn lend(&mut self, param: Param, loan: Option<i64>) {
        if self.entry(param).loan != loan && self.dialect.has(param) {
            self.entry_mut(param).loan = loan;
            self.sync(param);
        }
    }

    /// Lends a period, unless the usual one is shorter.
    #[inline]
    pub(super) fn hasten(&mut self, frame: StatusFrame, period: Option<Duration>) {
        let (param, period_ms) = (Param::Period(frame), period.map(|span| span.as_millis() as i64));
        self.lend(param, period_ms.filter(|period_ms| Some(*period_ms) < self.get(param)));
    }

    /// Lends slots 2 and 3 what slots 0 and 1 have, but for F. With `has_gains` false, they get none.
    pub(super) fn lend_copies(&mut self, has_gains: bool) {
        for (like, (slot, copy)) in
            Param::OF_A_SLOT.iter().flat_map(|like| COPIES.map(|pair| (like, pair)))
        {
            let value = match like(slot) {
                Param::F(_) => Some(0),
                Param::P(_) | Param::I(_) | Param::D(_) if !has_gains && slot == Slot::Zero => {
                    Some(0)
                }
                param => self.get(param),
            };
            self.lend(like(copy), value);
        }
    }

    pub(super) fn has_loans(&self) -> bool {
        self.entries.iter().any(|entry| entry.loan.is_some())
    }

    pub(super) fn return_loans(&mut self) {
        for index in 0..self.entries.len() {
            self.lend(self.entries[index].param, None);
        }
    }

    /// After a reboot nothing is known to be held, and periods that were found are at their default.
    pub(super) fn forget_held(&mut self) {
        for entry in &mut self.entries {
            entry.held = None;
            match entry.param {
                Param::Period(frame) => {
                    entry.held = Some(self.dialect.default_period_ms(frame).into());
                    entry.usual = if entry.is_stated { entry.usual } else { entry.held };
                }
                _ if entry.is_stated || entry.loan.is_some() => {}
                _ => entry.usual = None,
            }
        }
    }

    /// After factory defaults, which may or may not reach the periods, all must be found out again.
    pub(super) fn forget_all(&mut self) {
        self.entries.truncate(StatusFrame::ALL.len());
        self.entries.iter_mut().for_each(|entry| entry.held = None);
    }

    pub(super) fn sync_all(&mut self) {
        (0..self.entries.len()).for_each(|index| self.sync(self.entries[index].param));
    }

    pub(super) fn sync(&mut self, param: Param) {
        let wanted = self.wanted(param).filter(|wanted| Some(*wanted) != self.held(param));
        if wanted.is_some() && !self.is_writing(param) && self.dialect.has(param) {
            self.exchange.push(param, wanted, Purpose::Upkeep);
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

    /// Says whose period an answer gives that does not say so itself. The canary's values are its
    /// own; its default is too, unless another period has been asked about.
    pub(super) fn attribute(&self, answer: Answer, canary: Option<[i64; 2]>, now: Time) -> Answer {
        let (Answer::Period(period), Some(values)) = (answer, canary) else { return answer };
        let is_other = |param| matches!(param, Param::Period(_)) && param != CANARY;
        let is_expected = self.exchange.in_flight().is_some_and(|job| {
            is_other(job.param) && job.value.or(self.held(job.param)) == Some(period)
        });
        let is_default = period == self.dialect.default_period_ms(StatusFrame::Analog).into();
        match values.contains(&period) && !is_expected
            || is_default && !self.exchange.may_be_answered(is_other, now)
        {
            true => Answer::Value(CANARY, period),
            false => answer,
        }
    }

    pub(super) fn on_answer(&mut self, answer: Answer, now: Time) -> Option<Written> {
        let (job, outcome) = self.exchange.on_answer(answer, now)?;
        self.record(job, outcome)
    }

    /// A write that gets no answer, with when it was first sent, and whether a caller waits for it.
    pub(super) fn unanswered(&self) -> Option<(Written, Time, bool)> {
        let (job, since) = self.exchange.unanswered()?;
        Some(((job.param, job.value?), since, matches!(job.purpose, Purpose::Caller(_))))
    }

    /// The effect of the [unanswered](Self::unanswered) write has shown.
    pub(super) fn prove(&mut self, now: Time) -> Option<Written> {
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

    fn record(&mut self, job: Job, outcome: Outcome) -> Option<Written> {
        let Job { param, value: written, purpose } = job;
        let (before, is_kept) =
            (self.entry(param), param.is_setting() && param != Param::BasePeriod);
        match (&purpose, written, outcome) {
            (Purpose::Points, _, Err(_)) => self.failure = Some(Fault::Unacknowledged),
            _ if !is_kept => {}
            (Purpose::Caller(_), None, _) => {}
            (Purpose::Caller(_), Some(value), Ok(_)) => {
                self.state(param, value);
                // A caller's value ends a loan, which is made anew if it is still needed.
                let entry = self.entry_mut(param);
                (entry.loan, entry.held) = (None, Some(value));
            }
            (_, None, Ok(value)) => {
                let is_found = !before.is_stated && before.loan.is_none();
                let usual = if is_found { Some(value) } else { before.usual };
                *self.entry_mut(param) = Entry { usual, held: Some(value), ..before };
            }
            (_, Some(value), Ok(_)) => {
                self.entry_mut(param).held = Some(value);
                self.sync(param);
            }
            (_, _, Err(_)) => {
                let is_period = matches!(param, Param::Period(_));
                if written.is_some() || !is_period || param == CANARY {
                    self.entry_mut(param).held = None;
                }
                let is_essential = before.is_stated && before.loan.is_none() && !is_period;
                if written.is_some() && is_essential && matches!(purpose, Purpose::Upkeep) {
                    self.failure = Some(Fault::Deaf);
                }
            }
        }
        if let Purpose::Caller(reply) = purpose {
            let (device, parameter) = (self.device, format!("{param:?}"));
            let unconfirmed = |answered| Error::Unconfirmed { device, parameter, answered };
            reply.get_or_init(|| outcome.map_err(unconfirmed));
        }
        Some((param, written?)).filter(|_| outcome.is_ok())
    }

    pub(super) fn abandon(&mut self, error: &Error) {
        (self.failure, self.owes_clear_flags) = (None, false);
        for job in self.exchange.abandon() {
            if let Some(index) = self.index(job.param).filter(|_| job.value.is_some()) {
                self.entries[index].held = None;
            }
            if let Purpose::Caller(reply) = job.purpose {
                reply.get_or_init(|| Err(error.clone()));
            }
        }
    }
}

#[cfg(test)]
mod tests;
