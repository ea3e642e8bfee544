//! Parameter reads and writes: one in flight, repeated until the Talon answers or its effect shows.

use std::collections::VecDeque;
use std::time::Duration;

use crate::TalonOptions;
use crate::engine::outbox::Reply;
use crate::engine::timing::{PARAM_RETRY, SLOWEST_ANSWER, SLOWEST_STATUS};
use crate::time::{Time, Timer};
use crate::wire::{Answer, Param};

/// A write that has gone out this often is not just unanswered by bad luck.
const SENDS_BEFORE_PROOF: u32 = 3;

/// Who wants the answer.
pub(super) enum Purpose {
    Caller(Reply<i64>),
    /// A read or a write that keeps the record of the settings true.
    Upkeep,
    /// A write without which points must not play.
    Points,
}

pub(super) struct Job {
    pub param: Param,
    /// `None` for a read.
    pub value: Option<i64>,
    pub purpose: Purpose,
}

/// The value that was read or written, or else what the Talon answered in its place.
pub(super) type Outcome = Result<i64, Option<i64>>;

/// How the job at the head of the queue is going.
#[derive(Default)]
struct Attempt {
    began: Option<Time>,
    /// When it was first and last sent.
    sent: Option<(Time, Time)>,
    sends: u32,
    other_answer: Option<i64>,
}

pub(super) struct Exchange {
    options: TalonOptions,
    /// An answer does not say which frame's period it gives.
    periods_answer_alike: bool,
    queue: VecDeque<Job>,
    attempt: Attempt,
    /// Parameters whose repeats and answers may still be on their way, and until when.
    echoing: Vec<(Param, Time)>,
    quickest: Option<Duration>,
    quickest_store: Option<Duration>,
}

impl Exchange {
    pub fn new(options: TalonOptions, periods_answer_alike: bool) -> Self {
        let (queue, attempt, echoing, quickest, quickest_store) = Default::default();
        Self { options, periods_answer_alike, queue, attempt, echoing, quickest, quickest_store }
    }

    /// A write for points goes ahead of upkeep that has not begun.
    pub fn push(&mut self, param: Param, value: Option<i64>, purpose: Purpose) {
        let has_begun = self.attempt.began.is_some() || self.attempt.sent.is_some();
        let can_wait =
            |job: &&Job| matches!((&purpose, &job.purpose), (Purpose::Points, Purpose::Upkeep));
        let passed = self.queue.iter().skip(has_begun.into()).rev().take_while(can_wait).count();
        self.queue.insert(self.queue.len() - passed, Job { param, value, purpose });
    }

    pub fn jobs(&self) -> impl Iterator<Item = &Job> {
        self.queue.iter()
    }

    /// The least time that any answer has taken.
    pub fn quickest(&self) -> Duration {
        self.quickest.unwrap_or_default()
    }

    /// The least time that a write has taken which the Talon stores.
    pub fn quickest_store(&self) -> Duration {
        self.quickest_store.unwrap_or(self.quickest())
    }

    pub fn due(&self, timer: &mut Timer) -> Option<&Job> {
        let job = self.queue.front()?;
        let shares_answers = |other: Param| {
            other == job.param
                || self.periods_answer_alike
                    && matches!((other, job.param), (Param::Period(_), Param::Period(_)))
        };
        let echoes = self.echoing.iter().filter(|(param, _)| shares_answers(*param));
        let due = match self.attempt.sent {
            Some((_, last)) => last + PARAM_RETRY[0] + PARAM_RETRY[1] * (self.attempt.sends - 1),
            None => echoes.map(|(_, until)| *until).max().unwrap_or(Time::ZERO),
        };
        timer.reached(due).then_some(job)
    }

    pub fn sent(&mut self, now: Time) {
        if !self.queue.is_empty() {
            self.attempt.sent = Some((self.attempt.sent.map_or(now, |(first, _)| first), now));
            self.attempt.sends += 1;
        }
    }

    /// The job that is out, if any.
    pub fn in_flight(&self) -> Option<&Job> {
        self.queue.front().filter(|_| self.attempt.sent.is_some())
    }

    /// Whether an answer for a parameter that passes `test` may still come.
    pub fn may_be_answered(&self, test: impl Fn(Param) -> bool, now: Time) -> bool {
        self.in_flight().is_some_and(|job| test(job.param))
            || self
                .echoing
                .iter()
                .any(|(param, until)| test(*param) && now < *until + SLOWEST_ANSWER)
    }

    /// The job that this answer completes, if any.
    pub fn on_answer(&mut self, answer: Answer, now: Time) -> Option<(Job, Outcome)> {
        let job = self.in_flight()?;
        let value = match answer {
            Answer::Value(param, value) if param == job.param => Some(value),
            Answer::Named(param) if param == job.param => None,
            Answer::Period(value) if matches!(job.param, Param::Period(_)) => Some(value),
            _ => return None,
        };
        let outcome = match (job.value, value) {
            (Some(written), Some(value)) if job.param.is_setting() && written != value => {
                self.attempt.other_answer = Some(value);
                return None;
            }
            (written, value) => written.or(value).ok_or(None),
        };
        let took = now - self.attempt.sent?.0;
        let least = |quickest: Option<Duration>| Some(quickest.map_or(took, |it| it.min(took)));
        if job.value.is_some() && !job.param.may_go_unanswered() {
            self.quickest_store = least(self.quickest_store);
        }
        self.quickest = least(self.quickest);
        Some((self.finish(now)?, outcome))
    }

    /// A write that its effect may have to prove, with when it was first sent.
    pub fn unanswered(&self) -> Option<(&Job, Time)> {
        let job = self.queue.front().filter(|_| self.attempt.sends >= SENDS_BEFORE_PROOF)?;
        (job.value.is_some() && job.param.may_go_unanswered())
            .then_some((job, self.attempt.sent?.0))
    }

    /// The job that has run out of time.
    pub fn expired(&mut self, timer: &mut Timer) -> Option<(Job, Outcome)> {
        let job = self.queue.front()?;
        let awaits_effect = job.value.is_some() && job.param.may_go_unanswered();
        let for_effect = if awaits_effect { SLOWEST_STATUS * 2 } else { Duration::ZERO };
        let began = *self.attempt.began.get_or_insert(timer.now);
        let answered = self.attempt.other_answer;
        let is_over = timer.reached(began + self.options.patience() / 2 + for_effect);
        is_over.then(|| Some((self.finish(timer.now)?, Err(answered))))?
    }

    pub fn abandon(&mut self) -> VecDeque<Job> {
        self.attempt = Attempt::default();
        std::mem::take(&mut self.queue)
    }

    pub fn finish(&mut self, now: Time) -> Option<Job> {
        let job = self.queue.pop_front()?;
        // Each repeat may be answered as late as the first was.
        let (first, last) = self.attempt.sent.unwrap_or((now, now));
        let answered_by = now.max(first + self.quickest()) + (last - first).min(SLOWEST_ANSWER);
        let until = answered_by + self.options.settling_time();
        self.echoing.retain(|(param, until)| *param != job.param && *until + SLOWEST_ANSWER > now);
        self.echoing.push((job.param, until));
        self.attempt = Attempt::default();
        Some(job)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::time::at_ms;

    fn writing(param: Param, value: i64) -> Exchange {
        let mut exchange = Exchange::new(TalonOptions::new(), true);
        exchange.push(param, Some(value), Purpose::Upkeep);
        exchange.sent(Time::ZERO);
        exchange
    }

    #[test]
    fn a_setting_needs_its_value_back_and_an_action_does_not() {
        for (param, expected) in [(Param::Deadband, None), (Param::SensorPosition, Some(Ok(5)))] {
            let outcome = writing(param, 5).on_answer(Answer::Value(param, 6), at_ms(1));
            assert_eq!(outcome.map(|(_, outcome)| outcome), expected);
        }
    }

    #[test]
    fn a_slow_answer_to_a_repeat_is_not_taken_for_the_next_writes() {
        let mut exchange = writing(Param::Integral, 0);
        exchange.sent(at_ms(36));
        exchange.on_answer(Answer::Value(Param::Integral, 0), at_ms(50)).unwrap().1.unwrap();
        exchange.push(Param::Integral, Some(0), Purpose::Upkeep);
        let is_due = |at| exchange.due(&mut Timer::at(at_ms(at))).is_some();
        assert_eq!((is_due(87), is_due(98)), (false, true));
    }
}
