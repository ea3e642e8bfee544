//! Experiments on how parameters are answered.

use std::time::Duration;

use super::link::Halt;
use super::questions::*;
use super::session::Session;
use crate::time::ms;
use crate::units::FIELD_24;
use crate::wire::{FromTalon, Param};
use crate::{Direction, StatusFrame};

/// Their bytes all differ, so a field in the wrong place shows.
const PATTERNS: [i64; 2] = [0x01_2345, 0x02_3456];
/// Halfway between a prompt answer and the quickest slow one.
const PROMPT: Duration = ms(25);
/// The slowest answer that the library is built for, with the same allowance.
const SLOWEST: Duration = ms(125);
/// Far enough from any default for the change to show in the frames.
const TRIAL_PERIOD: Duration = ms(23);
const SAMPLES: usize = 7;

pub(super) fn median(mut spans: Vec<Duration>) -> Option<Duration> {
    spans.sort();
    spans.get(spans.len() / 2).copied()
}

impl Session<'_, '_> {
    /// Whether a setting that no mode uses by itself reads back as written.
    pub fn check_read_back(&mut self) -> Result<bool, Halt> {
        let scratch = Param::IZone(self.setup.slot);
        // A value that is misread could not be put back, so one of a known range is read first.
        let is_legible = !self.dialect.is_inferred
            || matches!(self.read(Param::Deadband)?, Some(1..=255))
            || matches!(self.read(Param::Period(StatusFrame::General))?, Some(1..=255));
        if !is_legible || self.read(scratch)?.is_none() {
            self.findings.answer(&READ_BACK, "differs");
            return Ok(false);
        }
        self.require_one_talon(scratch)?;
        self.borrow(scratch)?;
        let (mut quickest_write, mut holds_value) = (None::<Duration>, true);
        for pattern in PATTERNS {
            let answer = self.insist(scratch, Some(pattern))?;
            if self.read(scratch)? != Some(pattern) {
                self.findings.answer(&READ_BACK, "differs");
                return Ok(false);
            }
            holds_value &= answer.is_some_and(|(_, answer)| i64::from(answer.value) == pattern);
            quickest_write = quickest_write.into_iter().chain(answer.map(|it| it.0)).min();
        }
        self.findings.confirm(&READ_BACK);
        self.findings.answer_if(&WRITE_ANSWER, holds_value, UNEXPECTED.name);
        self.time_answers(scratch, quickest_write)?;
        Ok(true)
    }

    /// Two Talons with one number would both be left with the settings of one. A frame can also
    /// come twice on CAN, but not time after time.
    fn require_one_talon(&mut self, param: Param) -> Result<(), Halt> {
        for _ in 0..SAMPLES {
            let request = self.dialect.ask(self.link.device, param, None);
            let (sent, mut answers) = (self.link.send(request.ok_or(Halt::Setting(param))?)?, 0);
            let second = self.watch(sent, self.link.patience, |message| {
                answers += u32::from(matches!(message, FromTalon::Response(_)));
                (answers == 2).then_some(())
            })?;
            if second.is_none() {
                return Ok(());
            }
        }
        Err(Halt::SharedNumber)
    }

    fn time_answers(&mut self, param: Param, write: Option<Duration>) -> Result<(), Halt> {
        let mut reads = Vec::new();
        for _ in 0..SAMPLES {
            reads.extend(self.exchange(param, None)?.map(|(took, _)| took));
        }
        self.round_trip = reads.iter().copied().fold(self.round_trip, Duration::min);
        let Some((read, write)) = median(reads).zip(write) else { return Ok(()) };
        let answer = match (read < PROMPT, write < PROMPT) {
            _ if read.max(write) > SLOWEST => "slower",
            (true, true) => "prompt",
            (true, false) => "slow-to-store",
            (false, _) => "slow",
        };
        self.findings.measure(&ANSWER_TIME, answer, read.max(write));
        Ok(())
    }

    pub fn ask_about_answers(&mut self) -> Result<(), Halt> {
        self.ask_about_flags()?;
        self.ask_about_periods()?;
        // Clearing the integral is the one action that loses nothing.
        let answer = self.insist(Param::Integral, Some(0))?;
        self.findings.answer_if(&ACTION_ANSWERED, answer.is_some(), "unanswered");
        match answer {
            Some((_, it)) => self.findings.answer_if(&ACTION_ANSWER, it.value == 0, "arbitrary"),
            None => self.findings.skip(&[&ACTION_ANSWER], "an action gets no answer"),
        }
        Ok(())
    }

    /// A soft limit is only ever turned on, and out of reach, so that it leaves no sticky fault.
    fn ask_about_flags(&mut self) -> Result<(), Halt> {
        let flag = Param::SoftLimitEnabled(Direction::Forward);
        if self.read(flag)? == Some(0) {
            self.change(Param::SoftLimit(Direction::Forward), (*FIELD_24.end()).into())?;
        }
        self.borrow(flag)?;
        let answer = match self.insist(flag, Some(1))?.map(|(_, answer)| answer.value) {
            Some(1) => "one",
            Some(0) | None => UNEXPECTED.name,
            Some(_) => "non-zero",
        };
        self.findings.answer(&FLAG_ANSWER, answer);
        self.give_back()
    }

    fn ask_about_periods(&mut self) -> Result<(), Halt> {
        let (frame, period) = (StatusFrame::Analog, TRIAL_PERIOD.as_millis() as i64);
        self.borrow(Param::Period(frame))?;
        let answer = self.insist(Param::Period(frame), Some(period))?;
        let has_effect = self.period_of(frame)?.is_some_and(|seen| seen < TRIAL_PERIOD * 2);
        match (has_effect, answer) {
            (false, _) => self.findings.answer(&PERIOD_ANSWERED, "no-effect"),
            (true, answer) => {
                self.findings.answer_if(&PERIOD_ANSWERED, answer.is_some(), "unanswered")
            }
        }
        let id = self.dialect.status_id(frame).map(i64::from);
        let identifiers = [id, id.map(|id| id | i64::from(self.link.device))];
        match answer.map(|(_, answer)| i64::from(answer.value)) {
            Some(value) if identifiers.contains(&Some(value)) => {
                self.findings.answer(&PERIOD_ANSWER, "identifier");
            }
            Some(value) => {
                self.findings.answer_if(&PERIOD_ANSWER, value == period, UNEXPECTED.name)
            }
            None => self.findings.skip(&[&PERIOD_ANSWER], "a status period gets no answer"),
        }
        self.give_back()
    }

    /// The usual gap between frames of this kind, if they come by themselves.
    pub fn period_of(&mut self, frame: StatusFrame) -> Result<Option<Duration>, Halt> {
        let is_one = |message: FromTalon| (message.status_frame() == Some(frame)).then_some(());
        let (mut since, mut gaps) = (self.link.now(), Vec::new());
        while gaps.len() < 4 {
            let Some((gap, ())) = self.watch(since, self.link.patience * 2, is_one)? else {
                return Ok(None);
            };
            since = since + gap;
            gaps.push(gap);
        }
        // The first did not begin at a frame.
        Ok(median(gaps.split_off(1)))
    }
}
