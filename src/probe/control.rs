//! Experiments on the control frame, with no motion.
//!
//! A position demand in a slot with no gains gives no output, yet the Talon reports its error.

use std::time::Duration;

use super::link::Halt;
use super::questions::*;
use super::session::{Feed, Session};
use crate::time::ms;
use crate::units::FIELD_24;
use crate::wire::{Demand, FromTalon, Param};
use crate::{Direction, StatusFrame};

/// How often the error is reported, and so how finely times are measured.
const ERROR_PERIOD: Duration = ms(5);
const GENERAL_PERIOD: Duration = ms(10);
const FEEDBACK_PERIOD: Duration = ms(20);
/// Demands lie a multiple of this from the position, so one's error cannot pass for another's.
const OFFSET_STEP: i32 = 256;
const ROUND_TRIPS: i32 = 6;
/// The host's player sends a demand this often.
const QUICK_ROUND_TRIP: Duration = ms(10);
/// Half of the shortest enable timeout. Past it the library cannot confirm contact in time.
const LONGEST_ROUND_TRIP: Duration = ms(50);

fn error_of(message: FromTalon) -> Option<i32> {
    match message {
        FromTalon::General(general) => general.closed_loop_error,
        FromTalon::Loop(status) => Some(status.closed_loop_error),
        _ => None,
    }
}

impl Session<'_, '_> {
    /// Takes away all that could give a closed loop an output, and has any output reported soon.
    pub fn make_harmless(&mut self) -> Result<(), Halt> {
        let gains = [Param::P, Param::I, Param::D, Param::F].map(|gain| gain(self.setup.slot));
        for param in gains.into_iter().chain(Direction::BOTH.map(Param::Nominal)) {
            self.change(param, 0)?;
        }
        self.set_period(StatusFrame::General, GENERAL_PERIOD)?;
        self.set_period(StatusFrame::Feedback, FEEDBACK_PERIOD)?;
        self.set_period(self.dialect.error_frame(), ERROR_PERIOD)
    }

    /// How long the error of a demand `steps` away takes to show, if it does.
    fn follows(&mut self, steps: i32, enables: bool) -> Result<Option<Duration>, Halt> {
        let halfway = *FIELD_24.end() / 2;
        let offset = steps * OFFSET_STEP * if self.position > halfway { -1 } else { 1 };
        let demand = (self.position + offset).clamp(*FIELD_24.start(), *FIELD_24.end());
        let (since, mut position) =
            (self.demand(Demand::Position(demand), enables)?, self.position);
        let shown = self.watch(since, self.link.patience, |message| {
            if let FromTalon::Feedback(feedback) = message {
                position = feedback.position;
            }
            error_of(message).filter(|error| (demand - position - error).abs() < OFFSET_STEP / 4)
        })?;
        Ok(shown.map(|(took, _)| took))
    }

    /// For each control frame that this firmware may be sent, whether it is followed.
    pub fn obeyed_frames(&mut self, enables: bool) -> Result<Vec<bool>, Halt> {
        let (before, mut obeyed) = (self.setup.control_id, Vec::new());
        for (index, &id) in (0..).zip(self.dialect.control_ids()) {
            self.setup.control_id = id;
            // The control frame may select another sensor, or reverse it.
            self.rest()?;
            let first = 1 + 2 * index + 4 * i32::from(enables);
            let follows = self.follows(first, enables)?.is_some()
                && self.follows(first + 1, enables)?.is_some();
            obeyed.push(follows);
            self.rest()?;
        }
        let mut ids = self.dialect.control_ids().iter().zip(&obeyed);
        self.setup.control_id = ids.find(|(_, obeys)| **obeys).map_or(before, |(id, _)| *id);
        Ok(obeyed)
    }

    /// Whether it follows a control frame while it is enabled.
    pub fn check_control(&mut self, shows_error_while_disabled: bool) -> Result<bool, Halt> {
        let obeyed = self.obeyed_frames(true)?;
        self.findings.answer_if(&CONTROL, obeyed.contains(&true), "ignored");
        let frames = match obeyed[..] {
            [true, false] => "first-only",
            [false, true] => "second-only",
            [true, ..] => "both",
            _ => return Ok(false),
        };
        self.findings.answer(&CONTROL_FRAMES, frames);
        self.findings.answer_if(&ERROR_WHILE_DISABLED, !shows_error_while_disabled, "shown");
        self.time_round_trip()?;
        if shows_error_while_disabled {
            self.findings.skip(&[&ENABLE_TIMEOUT], "on this Talon only driving the motor shows it");
            self.findings.skip(&[&CONTROL_TIMEOUT], "it shows its error whether enabled or not");
        } else {
            self.time_timeouts()?;
        }
        self.rest()?;
        Ok(true)
    }

    /// Parameters may be answered slowly, so demands are timed too, at each phase of the report.
    fn time_round_trip(&mut self) -> Result<(), Halt> {
        for steps in 1..=ROUND_TRIPS {
            let took = self.follows(steps, true)?;
            self.round_trip = self.round_trip.min(took.unwrap_or(Duration::MAX));
            self.pause(ms(steps.unsigned_abs().into()))?;
        }
        let answer = match self.round_trip {
            took if took <= QUICK_ROUND_TRIP => "quick",
            took if took <= LONGEST_ROUND_TRIP => "slow",
            _ => "too-slow",
        };
        self.findings.measure(&ROUND_TRIP, answer, self.round_trip);
        Ok(())
    }

    fn time_timeouts(&mut self) -> Result<(), Halt> {
        let Some(lasted) = self.error_lasts(Feed::default())? else {
            // Firmware may keep its last error for good, so this is no sign of a danger.
            self.findings.skip(&[&ENABLE_TIMEOUT], "on this Talon only driving the motor shows it");
            self.findings.skip(&[&CONTROL_TIMEOUT], "its error does not show when it is disabled");
            return Ok(());
        };
        self.judge_enable_timeout(lasted);
        match self.error_lasts(Feed { control: None, enables: true })? {
            Some(lasted) => self.findings.measure(&CONTROL_TIMEOUT, "stops", lasted),
            None => self.findings.answer(&CONTROL_TIMEOUT, "goes-on"),
        }
        Ok(())
    }

    /// How long a demand's error outlasts the change to this feed.
    fn error_lasts(&mut self, feed: Feed) -> Result<Option<Duration>, Halt> {
        if self.follows(-1, true)?.is_none() {
            return Ok(None);
        }
        let has_ended = |message| error_of(message).is_some_and(|it| it.abs() < OFFSET_STEP / 4);
        self.time_until(feed, self.link.patience * 3, has_ended)
    }

    /// How long after the last control frame the Talon comes to report this, under another feed.
    pub fn time_until(
        &mut self,
        feed: Feed,
        span: Duration,
        has_ended: impl Fn(FromTalon) -> bool,
    ) -> Result<Option<Duration>, Halt> {
        self.pause(self.settling_time())?;
        self.feed = feed;
        let ended = self.watch(self.fed_at, span, |message| has_ended(message).then_some(()))?;
        Ok(ended.map(|(took, ())| took.saturating_sub(self.round_trip)))
    }

    /// The bounds allow for a status period and the host's jitter.
    pub fn judge_enable_timeout(&mut self, lasted: Duration) {
        let answer = match lasted.as_millis() {
            ..80 => "shorter",
            80..125 => "100-ms",
            125..225 => "up-to-200-ms",
            _ => "longer",
        };
        self.findings.measure(&ENABLE_TIMEOUT, answer, lasted);
    }
}
