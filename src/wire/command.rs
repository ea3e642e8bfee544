//! What a host wants of a Talon, before a framing encodes it.

use super::ControlId;
use crate::{LimitOverride, NeutralMode, SetValue, Slot};

/// A control mode with its demand, in the Talon's units and known to fit.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) enum Demand {
    #[default]
    Neutral,
    Output(i32),
    /// Volts x 256.
    Voltage(i32),
    Position(i32),
    /// Motion Magic's goal.
    Goal(i32),
    Velocity(i32),
    Milliamps(i32),
    Follow(u8),
    Profile(SetValue),
}

impl Demand {
    /// Whether the Talon must be enabled for it.
    pub const fn drives(self) -> bool {
        !matches!(self, Self::Neutral | Self::Profile(SetValue::Disable))
    }

    pub const fn drives_a_point(self) -> bool {
        matches!(self, Self::Profile(SetValue::Enable | SetValue::Hold))
    }

    pub const fn closes_a_loop(self) -> bool {
        self.drives_a_point()
            || matches!(
                self,
                Self::Position(_) | Self::Goal(_) | Self::Velocity(_) | Self::Milliamps(_)
            )
    }
}

/// The settings that ride in every control frame of one framing or the other.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) struct Setup {
    pub slot: Slot,
    /// The framing's number for the sensor.
    pub sensor: u8,
    pub sensor_reversed: bool,
    /// The motor turns the other way in every mode, and the sensor reads as before. A follower
    /// copies what its leader's motor gets on 10.x, and from 11.x on what it would get unreversed.
    pub output_reversed: bool,
    pub neutral_mode: NeutralMode,
    pub limits: LimitOverride,
    /// Lifts the soft limits, with nothing stored changed.
    pub ignores_soft_limits: bool,
    /// Output units per 10 ms.
    pub open_loop_ramp: u8,
    /// Output units, added in every mode that drives.
    pub feed_forward: Option<i32>,
    pub limits_current: bool,
    /// Volts x 256 that full output stands for, in every mode.
    pub compensation: Option<i32>,
    pub control_id: ControlId,
}

impl NeutralMode {
    pub(crate) const fn number(self) -> u8 {
        match self {
            Self::AsStored => 0,
            Self::Coast => 1,
            Self::Brake => 2,
        }
    }
}
