//! The experiment that needs a hand on the power switch.

use std::time::Duration;

use super::Step;
use super::link::Halt;
use super::questions::*;
use super::session::Session;
use crate::StatusFrame;
use crate::time::ms;
use crate::wire::FromTalon;

pub(super) const TIME_FOR_A_HAND: Duration = ms(60_000);
/// Far enough from any default to show whether it outlives the reboot.
const MARKED_PERIOD: Duration = ms(23);
/// A silence is timed from frame to frame, so it is known to about this.
const GENERAL_PERIOD: Duration = ms(10);

impl Session<'_, '_> {
    pub fn time_reboot(&mut self) -> Result<(), Halt> {
        // Whatever the Talon stores when its power goes must be its owner's.
        self.let_go()?;
        self.give_back()?;
        self.set_period(StatusFrame::General, GENERAL_PERIOD)?;
        self.set_period(StatusFrame::Analog, MARKED_PERIOD)?;
        let questions = [&BOOT_SILENCE, &STARTUP_FRAME, &PERIODS_AFTER_BOOT];
        self.findings.skip(&questions, "it needs a power cycle");
        if !self.agrees(Step::PowerCycle)? {
            return Ok(());
        }
        let Some((silence, has_startup)) = self.await_reboot()? else {
            self.findings.skip(&questions, "no power cycle was seen");
            return Ok(());
        };
        let answer = match silence.as_millis() {
            ..18 => "too-short",
            18..450 => "shorter",
            _ => "500-ms",
        };
        self.findings.measure(&BOOT_SILENCE, answer, silence);
        self.findings.answer_if(&STARTUP_FRAME, has_startup, "absent");
        if let Some(period) = self.period_of(StatusFrame::Analog)? {
            self.findings.answer_if(&PERIODS_AFTER_BOOT, period > MARKED_PERIOD * 2, "kept");
        }
        Ok(())
    }

    /// The longest silence up to a reboot, and whether a startup frame followed it.
    fn await_reboot(&mut self) -> Result<Option<(Duration, bool)>, Halt> {
        let (dialect, patience) = (self.dialect, self.link.patience);
        let (mut heard_at, mut silence, mut back_at) = (self.link.now(), Duration::ZERO, None);
        let has_startup = self.link.listen(TIME_FOR_A_HAND, |at, frame| {
            let gap = at - std::mem::replace(&mut heard_at, at);
            silence = silence.max(gap);
            if gap > patience {
                back_at = Some(at);
            }
            let is_startup =
                matches!(dialect.decode_from_talon(frame), Some(FromTalon::Startup(_)));
            (is_startup || back_at.is_some_and(|back| at > back + patience)).then_some(is_startup)
        })?;
        // A doubled startup frame would pass for another reboot.
        self.link.listen(self.settling_time(), |_, _| None::<()>)?;
        self.forget_silence();
        Ok(has_startup.map(|has_startup| (silence, has_startup)))
    }
}
