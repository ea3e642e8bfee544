//! Experiments on the firmware's buffer and executer. Every point stands still, in a slot with no
//! gains.

use std::time::Duration;

use super::link::Halt;
use super::parameters::median;
use super::questions::*;
use super::session::Session;
use super::settings::TRIES;
use crate::time::ms;
use crate::units::FIELD_24;
use crate::wire::{Demand, FIRMWARE_CAPACITY, FromTalon, NativePoint, Param, ProfileStatus};
use crate::{Frame, SetValue, StatusFrame};

const POINT_MS: u8 = 2;
const USUAL_PERIOD: Duration = ms(100);
/// For firmware that acknowledges only at its period.
const SHORT_PERIOD: Duration = ms(5);
const SAMPLES: usize = 5;

type Answered = Result<&'static str, Halt>;

fn profile_status(message: FromTalon) -> Option<ProfileStatus> {
    if let FromTalon::Profile(status) = message { Some(status) } else { None }
}

impl Session<'_, '_> {
    pub fn ask_idle_executer(&mut self) -> Result<(), Halt> {
        self.change(Param::BasePeriod, POINT_MS.into())?;
        self.time_status()?;
        self.try_out(&SEQUENCES, false, Self::skip_a_sequence)?;
        self.try_out(&PLAY_WHILE_DISABLED, false, Self::play_while_disabled)?;
        self.rest()
    }

    pub fn ask_playing_executer(&mut self) -> Result<(), Halt> {
        self.try_out(&CLEAR, true, Self::clear_while_active)?;
        self.try_out(&SET_VALUE_0, true, Self::disable_while_active)?;
        self.try_out(&OTHER_MODES, true, Self::leave_profile_mode)?;
        self.try_out(&LAST_POINT, true, Self::enable_after_hold)?;
        self.try_out(&FULL_BUFFER, true, Self::overfill)?;
        self.rest()
    }

    /// Runs an experiment from set-value 0 and an empty buffer. One that strays may have met a
    /// stall of the host, so it gets a second chance.
    fn try_out(
        &mut self,
        question: &Question,
        enables: bool,
        experiment: fn(&mut Self) -> Answered,
    ) -> Result<(), Halt> {
        for _ in 0..2 {
            self.demand(Demand::Profile(SetValue::Disable), enables)?;
            self.pause(self.settling_time())?;
            match self.clear().and_then(|_| experiment(self)) {
                Ok(answer) => {
                    self.findings.answer(question, answer);
                    return Ok(());
                }
                Err(Halt::Astray) => {}
                Err(halt) => return Err(halt),
            }
        }
        self.findings.unexpected(question);
        Ok(())
    }

    /// Each point frame directly follows a status, so the next that is due is a whole period off.
    fn time_status(&mut self) -> Result<(), Halt> {
        self.set_period(StatusFrame::Profile, USUAL_PERIOD)?;
        let (clear, mut waits) = (self.dialect.clear_frame(self.link.device), Vec::new());
        self.offer(clear, |_| true)?;
        let is_periodic = self.period_of(StatusFrame::Profile)?.is_some();
        for _ in 0..SAMPLES {
            if is_periodic {
                self.watch(self.link.now(), self.link.patience, profile_status)?;
            }
            waits.extend(self.offer(clear, |_| true)?.map(|(took, _)| took));
        }
        let Some(wait) = median(waits) else {
            self.findings.unexpected(&STATUS_TIMING);
            return Ok(());
        };
        let answer = match (is_periodic, wait < USUAL_PERIOD * 3 / 4) {
            (true, true) => "reply-and-period",
            (true, false) => "period-only",
            (false, _) => "reply-only",
        };
        self.findings.measure(&STATUS_TIMING, answer, wait);
        if answer == "period-only" {
            self.set_period(StatusFrame::Profile, SHORT_PERIOD)?;
        }
        Ok(())
    }

    /// Repeats a point frame until a status is as wanted, and gives that with its delay.
    fn offer(
        &mut self,
        frame: Frame,
        is_wanted: impl Fn(&ProfileStatus) -> bool,
    ) -> Result<Option<(Duration, ProfileStatus)>, Halt> {
        self.last_point = Some(frame);
        let mut once = || {
            let sent = self.link.send(frame)?;
            let wanted = |message| profile_status(message).filter(&is_wanted);
            self.watch(sent, self.link.patience / 2, wanted)
        };
        (0..TRIES).find_map(|_| once().transpose()).transpose()
    }

    fn expect(
        &mut self,
        frame: Frame,
        is_wanted: impl Fn(&ProfileStatus) -> bool,
    ) -> Result<ProfileStatus, Halt> {
        Ok(self.offer(frame, is_wanted)?.ok_or(Halt::Astray)?.1)
    }

    /// The status once all that was sent has had its effect, if it is as wanted.
    fn settled(
        &mut self,
        is_wanted: impl Fn(&ProfileStatus) -> bool,
    ) -> Result<ProfileStatus, Halt> {
        self.pause(self.settling_time())?;
        self.expect(self.last_point.ok_or(Halt::Astray)?, is_wanted)
    }

    fn clear(&mut self) -> Result<ProfileStatus, Halt> {
        let frame = self.dialect.clear_frame(self.link.device);
        self.expect(frame, |status| status.sequence == 0 && status.buffer_count == 0)
    }

    fn point(&self, sequence: u8, is_last: bool) -> Frame {
        let point = NativePoint {
            position: self.position.clamp(*FIELD_24.start(), *FIELD_24.end()),
            duration_ms: POINT_MS,
            slot: self.setup.slot,
            is_last,
            ..NativePoint::default()
        };
        self.dialect.point_frame(self.link.device, sequence, &point, POINT_MS)
    }

    fn push(&mut self, index: usize, is_last: bool) -> Result<ProfileStatus, Halt> {
        let sequence = self.dialect.sequence_of(index as u64);
        self.expect(self.point(sequence, is_last), |status| status.sequence == sequence)
    }

    fn set(&mut self, value: SetValue) -> Result<ProfileStatus, Halt> {
        self.demand(Demand::Profile(value), true)?;
        self.settled(|status| status.set_value == value.number())
    }

    fn play_a_last_point(&mut self) -> Result<(), Halt> {
        self.push(0, true)?;
        let status = self.set(SetValue::Enable)?;
        (status.active_valid && status.active_is_last).then_some(()).ok_or(Halt::Astray)
    }

    fn skip_a_sequence(&mut self) -> Answered {
        self.push(0, false)?;
        // A repeated number must not be buffered twice.
        self.settled(|status| status.buffer_count == 1)?;
        self.offer(self.point(3, false), |status| status.sequence == 3)?;
        match self.settled(|_| true).map(|status| (status.sequence, status.buffer_count))? {
            (3, 2) => Ok("any"),
            (1, 1) => Ok("successor"),
            _ => Err(Halt::Astray),
        }
    }

    fn play_while_disabled(&mut self) -> Answered {
        self.push(0, true)?;
        self.demand(Demand::Profile(SetValue::Enable), false)?;
        Ok(if self.settled(|_| true)?.buffer_count == 0 { "plays" } else { "waits" })
    }

    fn clear_while_active(&mut self) -> Answered {
        self.play_a_last_point()?;
        self.set(SetValue::Hold)?;
        self.clear()?;
        if !self.settled(|_| true)?.active_valid {
            return Ok("always-drops");
        }
        self.set(SetValue::Disable)?;
        self.play_a_last_point()?;
        self.clear()?;
        Ok(if self.settled(|_| true)?.active_valid { "keeps" } else { "drops" })
    }

    fn disable_while_active(&mut self) -> Answered {
        self.play_a_last_point()?;
        let status = self.set(SetValue::Disable)?;
        match (status.active_valid, status.active_is_last) {
            (false, _) => Ok("drops"),
            (true, false) => Ok("flag-only"),
            (true, true) => Err(Halt::Astray),
        }
    }

    fn leave_profile_mode(&mut self) -> Answered {
        self.play_a_last_point()?;
        self.demand(Demand::Neutral, true)?;
        match self.settled(|_| true)?.set_value {
            0 => Ok("zero"),
            1 => Ok("last"),
            _ => Err(Halt::Astray),
        }
    }

    fn enable_after_hold(&mut self) -> Answered {
        self.play_a_last_point()?;
        self.set(SetValue::Hold)?;
        self.push(1, true)?;
        if self.set(SetValue::Enable)?.buffer_count == 0 {
            return Ok("pops");
        }
        self.set(SetValue::Disable)?;
        (self.set(SetValue::Enable)?.buffer_count == 0).then_some("needs-0").ok_or(Halt::Astray)
    }

    /// Asking for a status means repeating the extra point, so the buffer is played out and held
    /// first. A point that was kept has then been played, and one that was ignored is new.
    fn overfill(&mut self) -> Answered {
        for index in 0..FIRMWARE_CAPACITY {
            self.push(index, false)?;
        }
        let sequence = self.dialect.sequence_of(FIRMWARE_CAPACITY as u64);
        let extra = self.point(sequence, false);
        if self.offer(extra, |status| status.sequence == sequence)?.is_some() {
            return Err(Halt::Astray);
        }
        self.demand(Demand::Profile(SetValue::Enable), true)?;
        self.pause(ms(POINT_MS.into()) * FIRMWARE_CAPACITY as u32 + self.link.patience)?;
        self.demand(Demand::Profile(SetValue::Hold), true)?;
        match self.settled(|status| status.sequence == sequence)?.buffer_count {
            0 => Ok("kept"),
            1 => Ok("ignored"),
            _ => Err(Halt::Astray),
        }
    }
}
