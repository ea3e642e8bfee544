//! The Talon's parameters, and how a framing's table maps them to frames.

use super::{Dialect, ParamFrame};
use crate::units::GAIN_ONE;
use crate::{Direction, Frame, Slot, StatusFrame};

/// A parameter. Values are in the wire's units and travel as `i64`, which holds every encoding.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Param {
    P(Slot),
    I(Slot),
    D(Slot),
    F(Slot),
    IZone(Slot),
    AllowableError(Slot),
    /// Output units per ms.
    SlotRamp(Slot),
    /// Output units per 10 ms.
    ClosedLoopRamp,
    /// Output units per 10 ms.
    OpenLoopRamp,
    /// Volts x 256 per ms.
    VoltageRamp,
    /// Volts x 256.
    VoltageTarget,
    Peak(Direction),
    Nominal(Direction),
    SoftLimit(Direction),
    SoftLimitEnabled(Direction),
    SwitchNormallyClosed(Direction),
    SwitchDisabled(Direction),
    BrakeAtPowerUp,
    Period(StatusFrame),
    BasePeriod,
    Sensor,
    SensorPosition,
    Integral,
    HasUnderrun,
    StickyFaults,
    ResetCount,
    FirmwareVersion,
}

impl Param {
    /// Whether writing it changes a setting that stays, rather than a value that lives on.
    pub const fn is_setting(self) -> bool {
        !matches!(self, Self::SensorPosition) && !self.only_clears()
    }

    /// What it clears can be set again before the Talon answers, so any answer confirms it.
    pub const fn only_clears(self) -> bool {
        matches!(self, Self::Integral | Self::HasUnderrun | Self::StickyFaults)
    }

    const fn is_unsigned(self) -> bool {
        matches!(self, Self::P(_) | Self::I(_) | Self::D(_))
    }

    /// The value as a person reads it: gains without their scale.
    pub(super) fn gain(self, value: i64) -> Option<f64> {
        (self.is_unsigned() || matches!(self, Self::F(_))).then(|| value as f64 / GAIN_ONE)
    }
}

/// A parameter, its number and its ordinal.
pub(super) type Row = (Param, u16, u8);

impl Dialect {
    pub fn has(&self, param: Param) -> bool {
        self.params.iter().any(|row| row.0 == param)
    }

    /// `None` if this framing lacks the parameter.
    pub fn param_frame(&self, param: Param, value: i64) -> Option<ParamFrame> {
        let &(_, number, ordinal) = self.params.iter().find(|row| row.0 == param)?;
        let (value, sub_value) = match param {
            Param::Period(frame) if self.period_in_sub_value => {
                (self.status_id(frame)?.cast_signed(), value as u8)
            }
            _ => (value as i32, 0),
        };
        Some(ParamFrame { param: number, ordinal, value, sub_value })
    }

    /// The parameter and the value that a frame names, if this framing knows it.
    pub fn param_of(&self, frame: &ParamFrame) -> Option<(Param, i64)> {
        let rows = self.params.iter().filter(|row| (row.1, row.2) == (frame.param, frame.ordinal));
        rows.map(|row| row.0).find_map(|param| match param {
            Param::Period(status) if self.period_in_sub_value => {
                let id = super::without_device(frame.value.cast_unsigned());
                (self.status_id(status) == Some(id)).then_some((param, frame.sub_value.into()))
            }
            _ if param.is_unsigned() => Some((param, frame.value.cast_unsigned().into())),
            _ => Some((param, frame.value.into())),
        })
    }

    /// A write if there is a value, and otherwise a request.
    pub fn ask(&self, device: u8, param: Param, value: Option<i64>) -> Option<Frame> {
        let layout = if value.is_some() { &self.param_set } else { &self.param_request };
        Some(layout.encode(device, &self.param_frame(param, value.unwrap_or(0))?))
    }
}
