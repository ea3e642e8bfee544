//! The experiments that turn the motor.

use std::time::Duration;

use super::Step;
use super::link::Halt;
use super::questions::*;
use super::session::{Feed, Session};
use crate::time::ms;
use crate::wire::{Demand, FACTORY_DEADBAND, FromTalon, Param};
use crate::{Direction, StatusFrame};

/// 10% of full output. [`Step::Drive`] states it, and the sum of the times here and in `motor`.
pub(super) const OUTPUT: i32 = 102;
/// How often the output is reported, and so how soon a wrong one is stopped.
const OUTPUT_PERIOD: Duration = ms(5);
const TIME_TO_SHOW: Duration = ms(400);
const LONGEST_UNFED: Duration = ms(600);
/// The questions that only an output of that size can answer.
const NEED_OUTPUT: [&Question; 3] = [&FEED_FORWARD, &CURRENT, &D_ON_ERROR];

fn output_of(message: FromTalon) -> Option<i32> {
    if let FromTalon::General(general) = message { Some(general.output) } else { None }
}

impl Session<'_, '_> {
    pub fn drive(&mut self) -> Result<(), Halt> {
        if !self.agrees(Step::Drive)? {
            self.findings.skip(&[&OUTPUT_SIGN], "it needs the motor driven");
            self.findings.skip(&NEED_OUTPUT, "it needs the motor driven");
            return Ok(());
        }
        // These would hide a small output. Limits of every kind stay as they are.
        self.change(Param::Deadband, FACTORY_DEADBAND)?;
        self.change(Param::OpenLoopRamp, 0)?;
        self.change(Param::ClosedLoopRamp, 0)?;
        self.set_period(StatusFrame::General, OUTPUT_PERIOD)?;
        self.allowed_output = Some(OUTPUT);
        self.ask_while_driving()?;
        self.allowed_output = Some(0);
        Ok(())
    }

    fn ask_while_driving(&mut self) -> Result<(), Halt> {
        let Some(direction) = self.check_sign()? else {
            self.findings.skip(&NEED_OUTPUT, "it gave no output as asked");
            return Ok(());
        };
        if self.has_low_peak(direction)? {
            self.findings.skip(&NEED_OUTPUT, "a peak output under 10% would hide it");
        } else {
            self.ask_about_current(direction)?;
            self.ask_about_d(direction)?;
            self.set_period(StatusFrame::General, OUTPUT_PERIOD)?;
            if self.dialect.is_inferred {
                self.ask_about_feed_forward(direction)?;
            }
        }
        if self.first_output(Demand::Output(OUTPUT * direction.sign()))?.is_some() {
            let is_neutral = |message| output_of(message) == Some(0);
            match self.time_until(Feed::default(), LONGEST_UNFED, is_neutral)? {
                Some(lasted) => self.judge_enable_timeout(lasted),
                None => self.findings.answer(&ENABLE_TIMEOUT, "longer"),
            }
        }
        self.stop()
    }

    fn first_output(&mut self, demand: Demand) -> Result<Option<i32>, Halt> {
        let since = self.demand(demand, true)?;
        let output = |message| output_of(message).filter(|output| *output != 0);
        Ok(self.watch(since, TIME_TO_SHOW, output)?.map(|(_, output)| output))
    }

    /// Goes neutral, and waits until that shows, so that the next output is the next demand's.
    pub(super) fn stop(&mut self) -> Result<(), Halt> {
        self.rest()?;
        let neutral = |message| output_of(message).filter(|output| *output == 0);
        if self.watch(self.link.now(), self.link.patience, neutral)?.is_none() {
            self.findings.unexpected(&STILLNESS);
            return Err(Halt::Output(self.link.device));
        }
        Ok(())
    }

    /// A direction in which it drives as told. A limit may bar the other.
    fn check_sign(&mut self) -> Result<Option<Direction>, Halt> {
        let mut free = None;
        for direction in Direction::BOTH {
            let output = self.first_output(Demand::Output(OUTPUT * direction.sign()))?;
            self.stop()?;
            match output {
                Some(output) if output.signum() == direction.sign() => free = Some(direction),
                Some(_) => {
                    self.findings.answer(&OUTPUT_SIGN, "opposite");
                    return Ok(None);
                }
                None => {}
            }
        }
        self.findings.answer_if(&OUTPUT_SIGN, free.is_some(), "none");
        Ok(free)
    }

    fn has_low_peak(&mut self, direction: Direction) -> Result<bool, Halt> {
        for peak in [Param::Peak(direction), Param::SlotPeak(self.setup.slot)] {
            if self.dialect.has(peak) && self.read(peak)?.is_none_or(|it| it.abs() < OUTPUT.into())
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// In the position mode, as the host's player uses it.
    fn ask_about_feed_forward(&mut self, direction: Direction) -> Result<(), Halt> {
        self.setup.feed_forward = Some(OUTPUT * direction.sign());
        let output = self.first_output(Demand::Position(0));
        self.setup.feed_forward = None;
        let answer = match output? {
            Some(output) if output.signum() == direction.sign() => "honoured",
            Some(_) => UNEXPECTED.name,
            None => "ignored",
        };
        self.findings.answer(&FEED_FORWARD, answer);
        self.stop()
    }
}
