//! Parameter reads and writes: one in flight, repeated until the Talon answers or its effect shows.

use std::collections::VecDeque;
use std::time::Duration;

use crate::TalonOptions;
use crate::engine::outbox::Reply;
use crate::engine::timing::{PARAM_RETRY, PARAM_RETRY_GROWTH, SLOWEST_ANSWER, SLOWEST_STATUS};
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
    /// How long the last write of a setting took.
    pub time_to_store: Duration,
}

impl Exchange {
    pub fn new(options: TalonOptions, periods_answer_alike: bool) -> Self {
        let (queue, attempt, echoing, time_to_store) = Default::default();
        Self { options, periods_answer_alike, queue, attempt, echoing, time_to_store }
    }

    pub fn push(&mut self, param: Param, value: Option<i64>, purpose: Purpose) {
        self.queue.push_back(Job { param, value, purpose });
    }

    pub fn jobs(&self) -> impl Iterator<Item = &Job> {
        self.queue.iter()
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
            Some((_, last)) => last + PARAM_RETRY + PARAM_RETRY_GROWTH * (self.attempt.sends - 1),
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

    /// Whether it is about to be asked for, or an answer to it may still come.
    pub fn may_be_answered(&self, param: Param, now: Time) -> bool {
        self.queue.iter().any(|job| job.param == param)
            || self.echoing.iter().any(|(own, until)| *own == param && now < *until)
    }

    /// The job that this answer completes, if any.
    pub fn on_answer(&mut self, answer: Answer, now: Time) -> Option<(Job, Outcome)> {
        let job = self.queue.front().filter(|_| self.attempt.sent.is_some())?;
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
        if job.value.is_some() && !job.param.may_go_unanswered() {
            self.time_to_store = (now - self.attempt.sent?.0).min(SLOWEST_ANSWER);
        }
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
        let is_over = timer.reached(began + self.options.answer_timeout() / 2 + for_effect);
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
        let until = now + (last - first).min(SLOWEST_ANSWER) + self.options.settling_time();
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
