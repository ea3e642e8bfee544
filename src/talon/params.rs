//! Confirmed parameter reads and writes, and the settings that have no better home.

use std::time::Duration;

use super::Talon;
use super::limits::require_rest_to_rewire;
use crate::engine::timing::QUIET;
use crate::engine::{Device, Reply};
use crate::error::require;
use crate::time::ms;
use crate::units::{in_ms, within, within_ms};
use crate::wire::{FACTORY_KEY, Param, Setup, is_factory_deadband};
use crate::{Error, Player, Result, StatusFrame};

const STICKY_CLEAR_ATTEMPTS: usize = 5;

/// # Frame periods, sticky faults and factory defaults
impl Talon {
    /// Queues all of the writes, or none if the firmware lacks one of them.
    pub(super) fn write(&self, feature: &'static str, writes: &[(Param, i64)]) -> Result<()> {
        self.write_if(feature, writes, |_| Ok(()))
    }

    pub(super) fn write_if(
        &self,
        feature: &'static str,
        writes: &[(Param, i64)],
        allowed: impl FnOnce(&Device) -> Result<()>,
    ) -> Result<()> {
        let replies = self.change(|device, _| {
            writes.iter().try_for_each(|(param, _)| require_param(device, feature, *param))?;
            allowed(device)?;
            require_rest_to_rewire(device, writes)?;
            let mut slots = writes.iter().filter_map(|(param, _)| param.slot());
            slots.try_for_each(|(slot, _)| device.require_own_slot(slot))?;
            device.require_ready()?;
            Ok(Vec::from_iter(
                writes.iter().map(|(param, it)| device.settings.ask(*param, Some(*it))),
            ))
        })?;
        let answers: Vec<_> = replies.iter().map(|reply| self.answer(feature, reply)).collect();
        answers.into_iter().try_for_each(|answer| answer.map(drop))?;
        // The host's player has a copy of the slot to bring up to date.
        let has_copy =
            self.player() == Player::Host && writes.iter().any(|(param, _)| param.slot().is_some());
        if has_copy { self.wait_until_settled(feature) } else { Ok(()) }
    }

    pub(super) fn wait_until_settled(&self, feature: &str) -> Result<()> {
        let timeout = self.try_inspect(|device| Ok(device.options.answer_timeout()))?;
        let settled = self.claim.wait_out_settings(timeout, |engine| {
            engine
                .device(self.device())
                .map(|device| device.has_settled().then_some(()))
                .transpose()
        });
        settled.unwrap_or_else(|| self.check_available().and(Err(self.unconfirmed(feature))))
    }

    pub(super) fn read(&self, feature: &'static str, param: Param) -> Result<i64> {
        let reply = self.change(|device, _| {
            require_param(device, feature, param)?;
            device.require_ready().map(|()| device.settings.ask(param, None))
        })?;
        self.answer(feature, &reply)
    }

    /// The engine times out every job, so this wait needs no timeout of its own.
    fn answer(&self, feature: &str, reply: &Reply<i64>) -> Result<i64> {
        match self.connection().wait_for_reply(reply, Duration::MAX) {
            Some(Err(Error::Unconfirmed { device, answered, .. })) => {
                Err(Error::Unconfirmed { device, parameter: feature.into(), answered })
            }
            answer => answer.unwrap_or_else(|| Err(self.unconfirmed(feature))),
        }
    }

    pub(super) fn has(&self, param: Param) -> bool {
        self.inspect(|device| device.dialect.has(param)) == Some(true)
    }

    /// Changes what rides in every control frame.
    pub(super) fn change_setup(&self, change: impl FnOnce(&mut Setup)) -> Result<()> {
        self.change(|device, now| {
            let mut setup = device.setup;
            change(&mut setup);
            device.change_setup(setup, now)
        })
    }

    pub(super) fn setup(&self) -> Setup {
        self.inspect(|device| device.setup).unwrap_or_default()
    }

    /// Sets how often the Talon sends a status frame: a whole number of milliseconds from 1 to 255.
    ///
    /// Slowing the frames that you do not need frees the bus. A driven Talon that is quiet for
    /// 14 ms is pinged, so slow the general frame only while points of up to 12 ms stream; faults
    /// and limits are then noticed that much later.
    #[doc(alias("setStatusFrameRateMs", "setStatusFramePeriod"))]
    pub fn set_status_period(&self, frame: StatusFrame, period: Duration) -> Result<()> {
        let period_ms = within("a status period", in_ms(period), "ms", 1.0..=255.0)?;
        crate::error::require(
            period_ms.fract() == 0.0,
            "a status period must be a whole number of milliseconds",
        )?;
        self.write("this status frame's period", &[(Param::Period(frame), period_ms as i64)])
    }

    /// Reads a status frame's period from the Talon.
    pub fn status_period(&self, frame: StatusFrame) -> Result<Duration> {
        Ok(ms(self.read("this status frame's period", Param::Period(frame))?.unsigned_abs()))
    }

    /// Sets how often the control frame is repeated: 1 to 50 ms. Unless set, that is 18 ms, and
    /// 10 ms while the host's player plays. A new demand never waits for it.
    #[doc(alias = "setControlFramePeriod")]
    pub fn set_control_period(&self, period: Duration) -> Result<()> {
        within_ms("the control period", period, 1.0..=50.0)?;
        self.change(|device, _| {
            let is_safe = period + QUIET < device.options.fault_timeout;
            require(is_safe, "the control period must be well under the fault timeout")?;
            device.control_period = Some(period);
            Ok(())
        })
    }

    /// Sets how soon a point that is not acknowledged is repeated: 1 to 50 ms. With `None`, the
    /// default, that follows the measured round trip. The next point never waits for it.
    #[doc(alias = "changeMotionControlFramePeriod")]
    pub fn set_point_period(&self, period: Option<Duration>) -> Result<()> {
        period.map(|period| within_ms("the point period", period, 1.0..=50.0)).transpose()?;
        self.change(|device, _| {
            device.player.executer_mut().into_iter().for_each(|it| it.fixed_repeat = period);
            Ok(())
        })
    }

    /// Clears the sticky faults. One whose cause is still there is set again at once.
    #[doc(alias = "clearStickyFaults")]
    pub fn clear_sticky_faults(&self) -> Result<()> {
        const WHAT: &str = "clearing the sticky faults";
        // It may not be answered, so its effect is looked for.
        for _ in 0..STICKY_CLEAR_ATTEMPTS {
            if self.has(Param::StickyFaults) {
                self.write(WHAT, &[(Param::StickyFaults, 0)])?;
            }
            let arrived_by = self.change(|device, now| {
                device.require_ready()?;
                device.settings.send_clear_flags();
                Ok(now + device.options.settling_time())
            })?;
            self.wait_until(WHAT, ms(512), |device| {
                Ok(device.readings.feedback().is_some_and(|(_, at)| at > arrived_by))
            })?;
            let telemetry = self.telemetry();
            let present = telemetry.faults.latest().unwrap_or_default();
            let mut sticky = telemetry.sticky_faults.latest().unwrap_or_default().names();
            // Only the 2016 framing says whether a soft limit is still passed.
            let may_be_present =
                |name: &str| name.ends_with("soft_limit") && self.has(Param::StickyFaults);
            if sticky.all(|name| present.names().any(|other| other == name) || may_be_present(name))
            {
                return Ok(());
            }
        }
        Err(self.unconfirmed(WHAT))
    }

    /// Puts every stored setting back as the factory left it. It needs firmware 11.10 or later, and
    /// is refused unless the motor is neutral. On firmware from 2019 on, with no roboRIO on the
    /// bus, it also lifts the FRC lock.
    ///
    /// This handle forgets what was set through it, and the position counts as
    /// [lost](Self::is_position_lost).
    #[doc(alias = "configFactoryDefault")]
    pub fn restore_factory_defaults(&self) -> Result<()> {
        const WHAT: &str = "restoring factory defaults";
        self.write_if(WHAT, &[(Param::FactoryDefaults, FACTORY_KEY)], |device| {
            device.require_free_scale()?;
            crate::error::require(
                !device.demand.drives(),
                "the motor is driven; go to neutral first",
            )
        })?;
        self.wait_until_settled(WHAT)?;
        // Its answer says nothing, so two settings stand for the rest.
        match (self.read(WHAT, Param::Deadband)?, self.read(WHAT, Param::P(crate::Slot::Zero))?) {
            (deadband, 0) if is_factory_deadband(deadband) => Ok(()),
            _ => Err(self.unconfirmed(WHAT)),
        }
    }

    /// Reads how many resets the Talon has counted. Firmware 10.x only.
    pub fn reset_count(&self) -> Result<u32> {
        Ok(self.read("the reset count", Param::ResetCount)? as u32)
    }
}

fn require_param(device: &Device, feature: &'static str, param: Param) -> Result<()> {
    if device.dialect.has(param) { Ok(()) } else { Err(device.dialect.lacks(feature)) }
}
