//! The Talon's parameters, and how a framing's table maps them to frames.

use super::{Dialect, ParamFrame};
use crate::units::GAIN_ONE;
use crate::{Direction, Frame, Framing, Slot, StatusFrame};

/// A parameter. Values are in the wire's units and travel as `i64`, which holds every encoding.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Param {
    P(Slot),
    I(Slot),
    D(Slot),
    F(Slot),
    IZone(Slot),
    AllowableError(Slot),
    IntegralLimit(Slot),
    SlotPeak(Slot),
    /// Milliseconds from one pass of the loop to the next. Any but 1 rescales I and D.
    LoopPeriod(Slot),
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
    /// 0 for the Talon's own connector, 3 for none.
    SwitchSource(Direction),
    /// 0 normally open, 1 normally closed, 2 disabled.
    SwitchWiring(Direction),
    ZeroAtSwitch(Direction),
    ZeroAtIndex,
    /// An analog or pulse-width sensor reads within one turn, rather than count its wraps.
    IgnoresWraps,
    Deadband,
    /// Milliseconds.
    VelocityPeriod,
    VelocityWindow,
    SensorCoefficient,
    ContinuousAmps,
    PeakAmps,
    PeakAmpsMs,
    /// Native velocity per second.
    MagicAcceleration,
    MagicVelocity,
    BrakeAtPowerUp,
    Period(StatusFrame),
    BasePeriod,
    Sensor,
    SensorPosition,
    Integral,
    HasUnderrun,
    StickyFaults,
    FactoryDefaults,
    ResetCount,
    FirmwareVersion,
}

/// Gives one kind of parameter for any slot.
type OfSlot = fn(Slot) -> Param;

/// What a parameter response says.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Answer {
    Value(Param, i64),
    /// It names a status period's parameter, and not the period.
    Named(Param),
    /// It gives a status period, and does not say whose.
    Period(i64),
}

impl Param {
    /// What each slot has, apart from firmware 10.x's ramp and the loop's period.
    pub const OF_A_SLOT: [OfSlot; 8] = [
        Self::P,
        Self::I,
        Self::D,
        Self::F,
        Self::IZone,
        Self::AllowableError,
        Self::IntegralLimit,
        Self::SlotPeak,
    ];

    /// Whether writing it changes a setting that stays, rather than acts once.
    pub const fn is_setting(self) -> bool {
        use Param::*;
        !matches!(self, SensorPosition | Integral | HasUnderrun | StickyFaults | FactoryDefaults)
    }

    /// Whether a write of it may have its effect and get no answer.
    pub const fn may_go_unanswered(self) -> bool {
        !self.is_setting() || matches!(self, Self::Period(_))
    }

    pub const fn is_flag(self) -> bool {
        use Param::*;
        matches!(
            self,
            SoftLimitEnabled(_)
                | SwitchNormallyClosed(_)
                | SwitchDisabled(_)
                | ZeroAtSwitch(_)
                | ZeroAtIndex
                | IgnoresWraps
                | BrakeAtPowerUp
        )
    }

    /// Its slot and what gives its like in another, if it is a slot's other than the ramp.
    pub fn slot(self) -> Option<(Slot, OfSlot)> {
        use Param::*;
        Some(match self {
            P(slot) => (slot, P),
            I(slot) => (slot, I),
            D(slot) => (slot, D),
            F(slot) => (slot, F),
            IZone(slot) => (slot, IZone),
            AllowableError(slot) => (slot, AllowableError),
            IntegralLimit(slot) => (slot, IntegralLimit),
            SlotPeak(slot) => (slot, SlotPeak),
            LoopPeriod(slot) => (slot, LoopPeriod),
            _ => return None,
        })
    }

    /// The minor version of 11.x that brought it.
    const fn level(self) -> u8 {
        match self {
            Self::SlotPeak(_) | Self::LoopPeriod(_) | Self::SensorCoefficient => 8,
            Self::FactoryDefaults => 10,
            _ => 0,
        }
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
        self.address(param).is_some()
    }

    /// Every parameter that this firmware has; some come more than once.
    pub fn params(&self) -> impl Iterator<Item = Param> {
        let in_each_slot =
            |param: Param| Slot::ALL.map(|slot| param.slot().map_or(param, |it| it.1(slot)));
        self.params.iter().flat_map(move |row| in_each_slot(row.0)).filter(|param| self.has(*param))
    }

    /// Whether it survives a power cycle, so that a write of it wears the flash.
    pub fn is_stored(&self, param: Param) -> bool {
        use Param::*;
        match param {
            _ if !self.has(param) => false,
            P(_) | I(_) | D(_) | F(_) | SoftLimit(_) | FactoryDefaults => true,
            _ if self.framing == Framing::Y2016 => param.is_flag(),
            _ => !param.may_go_unanswered(),
        }
    }

    /// Its number and its ordinal.
    fn address(&self, param: Param) -> Option<(u16, u8)> {
        let (key, slot) = match param.slot() {
            Some((slot, like)) if self.has_ordinals => (like(Slot::Zero), slot.number()),
            _ => (param, 0),
        };
        let row = self.params.iter().find(|row| row.0 == key && param.level() <= self.level)?;
        Some((row.1, row.2 + slot))
    }

    /// A write or a request. `None` if this framing lacks the parameter.
    pub fn param_frame(&self, device: u8, param: Param, value: i64) -> Option<ParamFrame> {
        let (number, ordinal) = self.address(param)?;
        let (value, sub_value) = match param {
            Param::Period(frame) if self.has_ordinals => {
                ((self.status_id(frame)? | u32::from(device)).cast_signed(), value as u8)
            }
            _ => (value as i32, 0),
        };
        Some(ParamFrame { param: number, ordinal, value, sub_value })
    }

    /// A response that holds `value`, whichever parameter it is for.
    pub fn response_frame(&self, param: Param, value: i64) -> Option<ParamFrame> {
        let (number, ordinal) = self.address(param)?;
        Some(ParamFrame { param: number, ordinal, value: value as i32, sub_value: 0 })
    }

    /// The parameter and the value that a frame names, if this framing knows it.
    pub fn param_of(&self, frame: &ParamFrame) -> Option<(Param, i64)> {
        let mut rows = self.params.iter().filter(|row| row.1 == frame.param);
        let param = rows.find_map(|&(param, _, ordinal)| match (param, param.slot()) {
            (_, Some((_, like))) if self.has_ordinals => Slot::from_number(frame.ordinal).map(like),
            (Param::Period(status), _) if self.has_ordinals => {
                let id = super::without_device(frame.value.cast_unsigned());
                (self.status_id(status) == Some(id)).then_some(param)
            }
            _ => (ordinal == frame.ordinal).then_some(param),
        })?;
        let value = match param {
            Param::Period(_) if self.has_ordinals => frame.sub_value.into(),
            _ if param.is_unsigned() => frame.value.cast_unsigned().into(),
            _ => frame.value.into(),
        };
        (param.level() <= self.level).then_some((param, value))
    }

    /// Reads a response in each form that the firmware may give it.
    pub fn answer_of(&self, frame: &ParamFrame) -> Option<Answer> {
        let is_period = |value| (1..=255).contains(&value);
        Some(match self.param_of(frame) {
            Some((param @ Param::Period(_), value)) if !is_period(value) => Answer::Named(param),
            Some((param, value)) if param.is_flag() => Answer::Value(param, (value != 0).into()),
            Some((param, value)) => Answer::Value(param, value),
            None => {
                let (number, _) = self.address(Param::Period(StatusFrame::General))?;
                let value = frame.value.into();
                (frame.param == number && is_period(value)).then_some(Answer::Period(value))?
            }
        })
    }

    /// A write if there is a value, and otherwise a request.
    pub fn ask(&self, device: u8, param: Param, value: Option<i64>) -> Option<Frame> {
        let layout = if value.is_some() { &self.param_set } else { &self.param_request };
        Some(layout.encode(device, &self.param_frame(device, param, value.unwrap_or(0))?))
    }
}

/// The factory's 4% lies between two output units, and may read as either.
pub(crate) fn is_factory_deadband(units: i64) -> bool {
    matches!(units, 40 | 41)
}
