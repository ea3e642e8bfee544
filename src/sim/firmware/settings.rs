//! The simulated firmware's parameters.

use crate::wire::{COEFFICIENT_ONE, Dialect, FACTORY_DEADBAND, Param};
use crate::{Framing, StatusFrame};

#[derive(Clone, Copy, Default)]
pub(super) struct SlotSettings {
    pub p: i64,
    pub i: i64,
    pub d: i64,
    pub f: i64,
    pub i_zone: i64,
    pub allowable_error: i64,
    pub integral_limit: i64,
    pub peak: i64,
    pub ramp: i64,
    pub loop_period: i64,
}

/// Pairs are forward, then reverse.
#[derive(Clone, Copy, Default)]
pub(super) struct Settings {
    pub slots: [SlotSettings; 4],
    pub closed_loop_ramp: i64,
    pub open_loop_ramp: i64,
    pub voltage_ramp: i64,
    pub voltage_target: i64,
    pub deadband: i64,
    pub peak: [i64; 2],
    pub nominal: [i64; 2],
    pub soft_limit: [i64; 2],
    pub soft_limit_enabled: [i64; 2],
    pub switch_normally_closed: [i64; 2],
    pub switch_disabled: [i64; 2],
    pub switch_source: [i64; 2],
    pub switch_wiring: [i64; 2],
    pub zero_at_switch: [i64; 2],
    pub zero_at_index: i64,
    pub ignores_wraps: i64,
    pub brake: i64,
    pub periods: [i64; StatusFrame::ALL.len()],
    pub base_period: i64,
    pub sensor: i64,
    pub coefficient: i64,
    pub velocity_period: i64,
    pub velocity_window: i64,
    pub continuous_amps: i64,
    pub peak_amps: i64,
    pub peak_amps_ms: i64,
    pub magic_acceleration: i64,
    pub magic_velocity: i64,
}

impl Settings {
    /// The base period is one that no host would choose, so that relying on it shows.
    pub fn from_factory(dialect: &Dialect) -> Self {
        Self {
            slots: [SlotSettings { peak: 1023, loop_period: 1, ..SlotSettings::default() }; 4],
            deadband: if dialect.has(Param::Deadband) { FACTORY_DEADBAND } else { 0 },
            peak: [1023, -1023],
            brake: 1,
            periods: StatusFrame::ALL.map(|frame| dialect.default_period_ms(frame).into()),
            base_period: 77,
            coefficient: COEFFICIENT_ONE,
            velocity_period: 100,
            velocity_window: 64,
            ..Self::default()
        }
    }

    /// Keeps what is documented to survive a power cycle, and nothing else. Another framing keeps
    /// only what the 2016 framing does.
    pub fn after_boot(&self, before: &Dialect, dialect: &Dialect) -> Self {
        let mut fresh = Self::from_factory(dialect);
        if before.framing != Framing::Y2016 && dialect.framing != Framing::Y2016 {
            return Self { periods: fresh.periods, ..*self };
        }
        for (slot, &SlotSettings { p, i, d, f, .. }) in fresh.slots.iter_mut().zip(&self.slots) {
            *slot = SlotSettings { p, i, d, f, ..*slot };
        }
        if before.framing == dialect.framing {
            fresh.switch_normally_closed = self.switch_normally_closed;
            fresh.switch_disabled = self.switch_disabled;
        }
        Self {
            soft_limit: self.soft_limit,
            soft_limit_enabled: self.soft_limit_enabled,
            brake: self.brake,
            ..fresh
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
            Param::IntegralLimit(slot) => &mut self.slots[slot as usize].integral_limit,
            Param::SlotPeak(slot) => &mut self.slots[slot as usize].peak,
            Param::LoopPeriod(slot) => &mut self.slots[slot as usize].loop_period,
            Param::SlotRamp(slot) => &mut self.slots[slot as usize].ramp,
            Param::ClosedLoopRamp => &mut self.closed_loop_ramp,
            Param::OpenLoopRamp => &mut self.open_loop_ramp,
            Param::VoltageRamp => &mut self.voltage_ramp,
            Param::VoltageTarget => &mut self.voltage_target,
            Param::Deadband => &mut self.deadband,
            Param::Peak(direction) => &mut self.peak[direction as usize],
            Param::Nominal(direction) => &mut self.nominal[direction as usize],
            Param::SoftLimit(direction) => &mut self.soft_limit[direction as usize],
            Param::SoftLimitEnabled(direction) => &mut self.soft_limit_enabled[direction as usize],
            Param::SwitchNormallyClosed(direction) => {
                &mut self.switch_normally_closed[direction as usize]
            }
            Param::SwitchDisabled(direction) => &mut self.switch_disabled[direction as usize],
            Param::SwitchSource(direction) => &mut self.switch_source[direction as usize],
            Param::SwitchWiring(direction) => &mut self.switch_wiring[direction as usize],
            Param::ZeroAtSwitch(direction) => &mut self.zero_at_switch[direction as usize],
            Param::ZeroAtIndex => &mut self.zero_at_index,
            Param::IgnoresWraps => &mut self.ignores_wraps,
            Param::BrakeAtPowerUp => &mut self.brake,
            Param::Period(frame) => &mut self.periods[frame as usize],
            Param::BasePeriod => &mut self.base_period,
            Param::Sensor => &mut self.sensor,
            Param::SensorCoefficient => &mut self.coefficient,
            Param::VelocityPeriod => &mut self.velocity_period,
            Param::VelocityWindow => &mut self.velocity_window,
            Param::ContinuousAmps => &mut self.continuous_amps,
            Param::PeakAmps => &mut self.peak_amps,
            Param::PeakAmpsMs => &mut self.peak_amps_ms,
            Param::MagicAcceleration => &mut self.magic_acceleration,
            Param::MagicVelocity => &mut self.magic_velocity,
            Param::SensorPosition
            | Param::Integral
            | Param::HasUnderrun
            | Param::StickyFaults
            | Param::FactoryDefaults
            | Param::ResetCount
            | Param::FirmwareVersion => return None,
        })
    }
}
