//! How the simulated firmware takes and answers parameters.

use super::Running;
use super::settings::Settings;
use crate::FaultFlags;
use crate::sim::AnswerTiming;
use crate::sim::mechanism::Mechanism;
use crate::wire::{FACTORY_KEY, FromTalon, Param, ParamFrame};

const MEANINGLESS: i64 = 0x5A5A5A;

impl Running {
    pub(super) fn on_param(&mut self, frame: &ParamFrame, is_write: bool, mechanism: &Mechanism) {
        let Some((param, value)) = self.dialect.param_of(frame) else { return };
        if is_write {
            self.write(param, value, mechanism);
        }
        let is_stored = is_write && !param.may_go_unanswered();
        let wait_ms = match self.model.quirks.answer_timing {
            AnswerTiming::SlowToStore if is_stored => 100,
            AnswerTiming::Slow => 50,
            AnswerTiming::After4Ms => 4,
            _ => 0,
        };
        let answer = self.answer(param, is_write, mechanism);
        if let Some(response) = answer.and_then(|value| self.dialect.response_frame(param, value)) {
            self.answers.push((self.uptime_ms + wait_ms, response));
        }
    }

    pub(super) fn queue_answers(&mut self) {
        while let Some(due) = self.answers.iter().position(|(at, _)| *at <= self.uptime_ms) {
            let (_, response) = self.answers.remove(due);
            self.send(&FromTalon::Response(response));
        }
    }

    fn answer(&mut self, param: Param, is_write: bool, mechanism: &Mechanism) -> Option<i64> {
        let (quirks, is_action) = (self.model.quirks, is_write && !param.is_setting());
        let stored = self.settings.field(param).map_or(0, |field| *field);
        Some(match param {
            _ if is_action && quirks.actions_go_unanswered => return None,
            _ if is_action && quirks.action_answer_is_arbitrary => MEANINGLESS,
            Param::Period(_) if is_write && quirks.periods_go_unanswered => return None,
            Param::Period(frame) if is_write && quirks.period_answer_is_identifier => {
                self.dialect.status_id(frame)?.into()
            }
            _ if param.is_flag() && quirks.flags_read_as_two => stored * 2,
            Param::SensorPosition => self.sensor(mechanism).0,
            Param::Integral => self.closed_loop.integral,
            Param::HasUnderrun => self.executer.has_underrun.into(),
            Param::ResetCount => self.reset_count.into(),
            Param::FirmwareVersion => self.model.firmware.word().into(),
            _ => stored,
        })
    }

    fn write(&mut self, param: Param, value: i64, mechanism: &Mechanism) {
        self.stored_writes += u64::from(self.dialect.is_stored(param));
        match param {
            Param::SensorPosition => self.set_position(value, mechanism),
            Param::Integral => self.closed_loop.integral = value,
            Param::HasUnderrun => self.executer.has_underrun = value != 0,
            Param::StickyFaults => self.sticky = FaultFlags::default(),
            Param::FactoryDefaults if value == FACTORY_KEY => {
                // Whether this resets the status periods is not documented; a host must bear it.
                (self.settings, self.is_frc_locked) = (Settings::from_factory(&self.model), false)
            }
            Param::VelocityWindow => {
                self.settings.velocity_window = 1 << value.clamp(1, 64).ilog2()
            }
            Param::Period(_) if !(1..=255).contains(&value) => {}
            _ => self.settings.field(param).into_iter().for_each(|field| *field = value),
        }
        if let Param::Period(frame) = param {
            self.countdowns[frame as usize] =
                self.countdowns[frame as usize].min(self.period_us(frame));
        }
    }
}
