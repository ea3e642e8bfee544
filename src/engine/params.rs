//! Parameter reads and writes: one in flight, repeated until the Talon answers.

use std::collections::VecDeque;
use std::time::Duration;

use super::outbox::Reply;
use crate::time::{Time, Timer, ms};
use crate::wire::Param;

const RETRY: Duration = ms(10);

/// Who wants the answer.
pub(super) enum Purpose {
    Caller(Reply<i64>),
    /// Tells whether a Talon that was lost has rebooted.
    CheckCanary,
    SetCanary,
    /// Tells whether this firmware reads the canary back at all.
    TestCanary,
    Reapply,
    /// Learns a stored setting that the engine's own checks depend on.
    Survey,
    BasePeriod,
    ClearUnderrun,
    /// Nothing unsafe follows if it fails.
    Housekeeping,
}

pub(super) struct Job {
    pub param: Param,
    /// `None` for a read.
    pub value: Option<i64>,
    pub purpose: Purpose,
}

#[derive(Default)]
pub(super) struct Params {
    queue: VecDeque<Job>,
    /// When the first job was first seen at the head of the queue.
    head_since: Option<Time>,
    last_sent: Option<Time>,
    other_answer: Option<i64>,
    /// Parameters whose repeats and answers may still be on their way, and until when.
    echoing: Vec<(Param, Time)>,
}

impl Params {
    pub fn push(&mut self, param: Param, value: Option<i64>, purpose: Purpose) {
        self.queue.push_back(Job { param, value, purpose });
    }

    pub fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    pub fn any(&self, test: impl Fn(&Job) -> bool) -> bool {
        self.queue.iter().any(test)
    }

    pub fn due(&self, timer: &mut Timer) -> Option<&Job> {
        let job = self.queue.front()?;
        let echo =
            self.echoing.iter().find(|(param, _)| *param == job.param).map(|(_, until)| *until);
        let due = self.last_sent.map(|sent| sent + RETRY).or(echo).unwrap_or(Time::ZERO);
        timer.reached(due).then_some(job)
    }

    pub fn sent(&mut self, now: Time) {
        self.last_sent = Some(now).filter(|_| !self.queue.is_empty());
    }

    /// The job that this response completes, if any.
    pub fn on_response(
        &mut self,
        param: Param,
        value: i64,
        now: Time,
        echo: Duration,
    ) -> Option<Job> {
        let job =
            self.queue.front().filter(|job| job.param == param && self.last_sent.is_some())?;
        if param.is_setting() && job.value.is_some_and(|written| written != value) {
            self.other_answer = Some(value);
            return None;
        }
        self.finish(now, echo)
    }

    /// The job that has run out of time, with what the Talon answered in place of its value.
    pub fn expired(
        &mut self,
        timeout: Duration,
        echo: Duration,
        timer: &mut Timer,
    ) -> Option<(Job, Option<i64>)> {
        self.queue.front()?;
        let since = *self.head_since.get_or_insert(timer.now);
        let answered = self.other_answer;
        timer.reached(since + timeout).then(|| Some((self.finish(timer.now, echo)?, answered)))?
    }

    pub fn abandon(&mut self) -> VecDeque<Job> {
        std::mem::take(self).queue
    }

    fn finish(&mut self, now: Time, echo: Duration) -> Option<Job> {
        let job = self.queue.pop_front()?;
        self.echoing.retain(|(param, until)| *param != job.param && *until > now);
        self.echoing.push((job.param, now + echo));
        (self.head_since, self.last_sent, self.other_answer) = (None, None, None);
        Some(job)
    }
}
