//! Reads and writes parameters, and puts back those that were changed.

use std::time::Duration;

use super::link::Halt;
use super::session::{Feed, Session};
use crate::time::ms;
use crate::wire::{Answer, Demand, FromTalon, Param, ParamFrame};
use crate::{SetValue, StatusFrame};

pub(super) const TRIES: usize = 4;
/// Lets a doubled answer go by, which would otherwise pass for the next one.
const AFTER_AN_ANSWER: Duration = ms(2);
/// Longer than any enable timeout that the documents allow.
const UNTIL_DISABLED: Duration = ms(250);
const TIME_TO_RECOVER: Duration = ms(3000);

/// How long an answer took, and the answer, if one came.
type Answered = Option<(Duration, ParamFrame)>;

impl Session<'_, '_> {
    /// Sends one write, or with no value one request.
    pub fn exchange(&mut self, param: Param, value: Option<i64>) -> Result<Answered, Halt> {
        let frame = self.dialect.ask(self.link.device, param, value);
        let (frame, asked) =
            frame.zip(self.dialect.response_frame(param, 0)).ok_or(Halt::Setting(param))?;
        let sent = self.link.send(frame)?;
        let answer = self.watch(sent, self.link.patience, |message| match message {
            FromTalon::Response(it) if (it.param, it.ordinal) == (asked.param, asked.ordinal) => {
                Some(it)
            }
            _ => None,
        })?;
        self.pause(AFTER_AN_ANSWER)?;
        Ok(answer)
    }

    /// As [`exchange`](Self::exchange), and again if no answer comes.
    pub fn insist(&mut self, param: Param, value: Option<i64>) -> Result<Answered, Halt> {
        (0..TRIES).find_map(|_| self.exchange(param, value).transpose()).transpose()
    }

    pub fn read(&mut self, param: Param) -> Result<Option<i64>, Halt> {
        let answer = self.insist(param, None)?.and_then(|(_, it)| self.dialect.answer_of(&it));
        Ok(match answer {
            Some(Answer::Value(_, value) | Answer::Period(value)) => Some(value),
            Some(Answer::Named(_)) | None => None,
        })
    }

    /// Notes what a setting is, so that it is put back, and gives that.
    pub fn borrow(&mut self, param: Param) -> Result<i64, Halt> {
        let value = match (self.read(param)?, param) {
            (Some(value), _) => value,
            (None, Param::Period(frame)) => self.observed_period(frame)?,
            (None, _) => return Err(Halt::Setting(param)),
        };
        if self.borrowed.iter().all(|(other, _)| *other != param) {
            self.borrowed.push((param, value));
        }
        Ok(value)
    }

    /// For firmware that does not read a period back. One that is near the default is the default.
    fn observed_period(&mut self, frame: StatusFrame) -> Result<i64, Halt> {
        let default = ms(self.dialect.default_period_ms(frame).into());
        let seen = self.period_of(frame)?.filter(|seen| seen.abs_diff(default) > default / 10);
        Ok((seen.unwrap_or(default).as_secs_f64() * 1e3).round().clamp(1.0, 255.0) as i64)
    }

    /// Changes a setting for as long as the probe runs, if this firmware has it.
    pub fn change(&mut self, param: Param, value: i64) -> Result<(), Halt> {
        if self.dialect.has(param) && self.borrow(param)? != value && !self.put(param, value)? {
            return Err(Halt::Setting(param));
        }
        Ok(())
    }

    pub fn set_period(&mut self, frame: StatusFrame, period: Duration) -> Result<(), Halt> {
        self.change(Param::Period(frame), period.as_millis() as i64)
    }

    /// Whether it reads back as written.
    fn put(&mut self, param: Param, value: i64) -> Result<bool, Halt> {
        for _ in 0..TRIES {
            self.exchange(param, Some(value))?;
            match self.read(param)? {
                Some(read) if read == value => return Ok(true),
                Some(_) => {}
                None => return Ok(matches!(param, Param::Period(_)) && self.is_reporting()?),
            }
        }
        Ok(false)
    }

    fn is_reporting(&mut self) -> Result<bool, Halt> {
        Ok(self.watch(self.link.now(), self.link.patience, Some)?.is_some())
    }

    /// Puts back the settings, newest first. Those that fail stay borrowed.
    pub fn give_back(&mut self) -> Result<(), Halt> {
        for index in (0..self.borrowed.len()).rev() {
            let (param, value) = self.borrowed[index];
            if self.read(param)? == Some(value) || self.put(param, value)? {
                self.borrowed.remove(index);
            } else if !self.is_reporting()? {
                return Err(Halt::Silent);
            }
        }
        Ok(())
    }

    /// Leaves it neutral, with no points, and no longer enabled, so that its gains can do nothing.
    pub fn let_go(&mut self) -> Result<(), Halt> {
        if self.has_commanded {
            self.rest()?;
        }
        if self.last_point.is_some() {
            self.demand(Demand::Profile(SetValue::Disable), false)?;
            for _ in 0..TRIES {
                self.link.send(self.dialect.clear_frame(self.link.device))?;
                self.pause(self.settling_time())?;
            }
            self.rest()?;
            self.exchange(Param::HasUnderrun, Some(0))?;
            self.last_point = None;
        }
        if self.has_commanded {
            self.pause(UNTIL_DISABLED)?;
            self.has_commanded = false;
        }
        Ok(())
    }

    /// However the experiments ended. It gives the settings that could not be put back.
    pub fn tidy_up(mut self) -> Vec<(Param, i64)> {
        self.link.is_tidying = true;
        for _ in 0..2 {
            match self.let_go().and_then(|()| self.give_back()) {
                Ok(()) => break,
                Err(Halt::Outage(_)) => self.link.recover(TIME_TO_RECOVER),
                Err(_) => _ = self.watch(self.link.now(), TIME_TO_RECOVER, Some),
            }
            self.feed = Feed::default();
        }
        self.borrowed
    }
}
