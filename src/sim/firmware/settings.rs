//! The simulated firmware's parameters.

use crate::StatusFrame;
use crate::wire::{Dialect, Param};

#[derive(Clone, Copy, Default)]
pub(super) struct SlotSettings {
    pub p: i64,
    pub i: i64,
    pub d: i64,
    pub f: i64,
    pub i_zone: i64,
    pub allowable_error: i64,
    pub ramp: i64,
}

/// Pairs are forward, then reverse.
#[derive(Clone, Copy, Default)]
pub(super) struct Settings {
    pub slots: [SlotSettings; 2],
    pub closed_loop_ramp: i64,
    pub open_loop_ramp: i64,
    pub voltage_ramp: i64,
    pub voltage_target: i64,
    pub peak: [i64; 2],
    pub nominal: [i64; 2],
    pub soft_limit: [i64; 2],
    pub soft_limit_enabled: [i64; 2],
    pub switch_normally_closed: [i64; 2],
    pub switch_disabled: [i64; 2],
    pub brake: i64,
    pub periods: [i64; StatusFrame::ALL.len()],
    pub base_period: i64,
    pub sensor: i64,
}

impl Settings {
    /// The base period is one that no host would choose, so that relying on it shows.
    pub fn from_factory(dialect: &Dialect) -> Self {
        Self { brake: 1, base_period: 77, ..Self::default() }.after_boot(dialect)
    }

    /// Keeps what is documented to survive a power cycle, and nothing else.
    pub fn after_boot(&self, dialect: &Dialect) -> Self {
        let gains = |slot: SlotSettings| SlotSettings {
            p: slot.p,
            i: slot.i,
            d: slot.d,
            f: slot.f,
            ..Default::default()
        };
        Self {
            slots: self.slots.map(gains),
            closed_loop_ramp: 0,
            open_loop_ramp: 0,
            voltage_ramp: 0,
            voltage_target: 0,
            peak: [1023, -1023],
            nominal: [0; 2],
            periods: StatusFrame::ALL.map(|frame| dialect.default_period_ms(frame).into()),
            sensor: 0,
            ..*self
        }
    }

    /// `None` for a parameter that is live state rather than a setting.
    pub fn field(&mut self, param: Param) -> Option<&mut i64> {
        Some(match param {
            Param::P(slot) => &mut self.slots[slot as usize].p,
            Param::I(slot) => &mut self.slots[slot as usize].i,
            Param::D(slot) => &mut self.slots[slot as usize].d,
            Param::F(slot) => &mut self.slots[slot as usize].f,
            Param::IZone(slot) => &mut self.slots[slot as usize].i_zone,
            Param::AllowableError(slot) => &mut self.slots[slot as usize].allowable_error,
            Param::SlotRamp(slot) => &mut self.slots[slot as usize].ramp,
            Param::ClosedLoopRamp => &mut self.closed_loop_ramp,
            Param::OpenLoopRamp => &mut self.open_loop_ramp,
            Param::VoltageRamp => &mut self.voltage_ramp,
            Param::VoltageTarget => &mut self.voltage_target,
            Param::Peak(direction) => &mut self.peak[direction as usize],
            Param::Nominal(direction) => &mut self.nominal[direction as usize],
            Param::SoftLimit(direction) => &mut self.soft_limit[direction as usize],
            Param::SoftLimitEnabled(direction) => &mut self.soft_limit_enabled[direction as usize],
            Param::SwitchNormallyClosed(direction) => {
                &mut self.switch_normally_closed[direction as usize]
            }
            Param::SwitchDisabled(direction) => &mut self.switch_disabled[direction as usize],
            Param::BrakeAtPowerUp => &mut self.brake,
            Param::Period(frame) => &mut self.periods[frame as usize],
            Param::BasePeriod => &mut self.base_period,
            Param::Sensor => &mut self.sensor,
            Param::SensorPosition
            | Param::Integral
            | Param::HasUnderrun
            | Param::StickyFaults
            | Param::ResetCount
            | Param::FirmwareVersion => return None,
        })
    }
}
