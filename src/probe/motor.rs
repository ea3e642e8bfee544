//! Which current the Talon reports, and what its D acts on. Neither needs a sensor, nor a motor
//! that is free to turn.

use std::time::Duration;

use super::drive::OUTPUT;
use super::link::Halt;
use super::questions::*;
use super::session::Session;
use crate::time::ms;
use crate::units::{FIELD_24, GAIN_ONE};
use crate::wire::{Demand, FromTalon, Param};
use crate::{Direction, NeutralMode, StatusFrame};

const TIME_TO_REST: Duration = ms(300);
/// The current is highest at the start, before the motor has gained speed.
const PULSE: Duration = ms(60);
const AMPS_PER_STEP: f64 = 0.125;
/// So far that no motion or noise of the sensor counts beside it.
const LEAP: i32 = 1 << 20;
const LEAPS: usize = 12;
/// What P gives for a leap, and D too if it acts on the error. One is over the factory's deadband,
/// and both are under [`OUTPUT`].
const TERM: i32 = 48;

impl Session<'_, '_> {
    /// From rest, twice the output gives twice the motor's current, and four times the supply's.
    pub fn ask_about_current(&mut self, direction: Direction) -> Result<(), Halt> {
        self.set_period(StatusFrame::Feedback, ms(2))?;
        self.setup.neutral_mode = NeutralMode::Brake;
        let half = self.steps_from_rest(OUTPUT / 2 * direction.sign());
        let whole = half.and_then(|_| self.steps_from_rest(OUTPUT * direction.sign()));
        self.setup.neutral_mode = NeutralMode::AsStored;
        // With the half step, no rounding takes a ratio of 2 above that.
        match (whole?, whole? / (half? + 0.5)) {
            (4.0.., 2.4..6.0) => self.findings.confirm(&CURRENT),
            (12.0.., 1.5..2.4) => self.findings.answer(&CURRENT, "motor"),
            _ => self.findings.skip(&[&CURRENT], "the readings were too small or uneven to tell"),
        }
        self.stop()
    }

    /// The highest current of a short pulse, in the reading's steps.
    fn steps_from_rest(&mut self, output: i32) -> Result<f64, Halt> {
        self.demand(Demand::Output(0), true)?;
        self.pause(TIME_TO_REST)?;
        let (since, mut most) = (self.demand(Demand::Output(output), true)?, 0.0_f64);
        self.watch(since, PULSE + self.round_trip.min(PULSE), |message| {
            if let FromTalon::Feedback(feedback) = message {
                most = most.max(feedback.current_amps.0);
            }
            None::<()>
        })?;
        Ok(most / AMPS_PER_STEP)
    }

    /// A leap of the target changes the error and not the position. If D acts on the error, the
    /// output is twice P's for one millisecond. P's own output shows that the loop is at work.
    pub fn ask_about_d(&mut self, direction: Direction) -> Result<(), Halt> {
        let question = if self.dialect.has_ordinals { &D_ON_POSITION } else { &D_ON_ERROR };
        if self.position.abs() > FIELD_24.end() - 2 * LEAP {
            self.findings.skip(&[question], "the position is too near the end of its range");
            return Ok(());
        }
        let gains = [Param::P, Param::D].map(|gain| gain(self.setup.slot));
        let gain = (f64::from(TERM) / f64::from(LEAP) * GAIN_ONE) as i64;
        self.change(Param::SlotRamp(self.setup.slot), 0)?;
        self.set_period(StatusFrame::General, ms(1))?;
        gains.into_iter().try_for_each(|param| self.change(param, gain))?;
        let (start, mut most) = (self.position, 0);
        for leap in [0, LEAP * direction.sign()].repeat(LEAPS) {
            let since = self.demand(Demand::Position(start + leap), true)?;
            self.watch(since, ms(10), |message| {
                if let FromTalon::General(general) = message {
                    most = most.max(general.output * direction.sign());
                }
                None::<()>
            })?;
        }
        self.stop()?;
        match (most + TERM / 2) / TERM {
            0 => self.findings.skip(&[question], "its position loop gave no output"),
            1 => self.findings.answer(question, "position"),
            _ => self.findings.answer(question, "error"),
        }
        gains.into_iter().try_for_each(|param| self.change(param, 0))
    }
}
