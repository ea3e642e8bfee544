//! What a Talon's settings should be: the user's, but for those that the engine borrows.

use std::time::Duration;

use super::Settings;
use crate::wire::{FACTORY_DEADBAND, Param};
use crate::{Direction, Slot, StatusFrame};

/// The host's player runs each of the user's slots from a copy whose F is 0.
pub(in crate::engine) const COPIES: [(Slot, Slot); 2] =
    [(Slot::Zero, Slot::Two), (Slot::One, Slot::Three)];
/// Where firmware with inferred layouts must first read a value back. No mode uses it by itself.
pub(in crate::engine) const SCRATCH: Param = Param::IZone(Slot::Two);
/// Its bytes all differ, so a field in the wrong place shows.
pub(in crate::engine) const PATTERN: i64 = 0x01_2345;

/// What the engine needs of the settings just now. The default is nothing.
#[derive(Clone, Copy, Default, PartialEq)]
pub(in crate::engine) struct Needs {
    pub has_pattern: bool,
    pub has_copies: bool,
    /// The first copy has no gains, so that a position demand moves nothing.
    pub is_on_trial: bool,
    /// The factory's would leave a closed loop's small errors uncorrected.
    pub narrows_deadband: bool,
    pub lifts_soft_limits: bool,
    pub base_ms: Option<u8>,
    /// The longest that each may be.
    pub profile_period: Option<Duration>,
    pub loop_period: Option<Duration>,
}

impl Settings {
    /// The value that the engine needs a setting to have, in place of this usual one.
    pub(super) fn borrowed(&self, param: Param, usual: Option<i64>) -> Option<i64> {
        let needs = self.needs;
        let at_most = |period: Option<Duration>| {
            period.map(|span| span.as_millis() as i64).filter(|period_ms| Some(*period_ms) < usual)
        };
        match param {
            SCRATCH if needs.has_pattern => Some(PATTERN),
            Param::Deadband => self.narrows_deadband().then_some(1),
            Param::SoftLimitEnabled(_) => usual.filter(|_| needs.lifts_soft_limits).map(|_| 0),
            Param::BasePeriod => needs.base_ms.map(i64::from),
            Param::Period(StatusFrame::Profile) => at_most(needs.profile_period),
            Param::Period(StatusFrame::Loop) => at_most(needs.loop_period),
            _ => {
                let (slot, like) = param.slot().filter(|_| needs.has_copies)?;
                match like(COPIES.into_iter().find(|(_, copy)| *copy == slot)?.0) {
                    Param::F(_) => Some(0),
                    Param::P(Slot::Zero) | Param::I(Slot::Zero) | Param::D(Slot::Zero)
                        if needs.is_on_trial =>
                    {
                        Some(0)
                    }
                    original => self.get(original),
                }
            }
        }
    }

    /// One that somebody chose is left alone.
    pub(in crate::engine) fn narrows_deadband(&self) -> bool {
        self.needs.narrows_deadband && self.found(Param::Deadband) == Some(FACTORY_DEADBAND)
    }
}

/// What another program may have left that bears on a move, and what would be written for nothing.
/// Those that points wait for come first.
pub(in crate::engine) fn surveyed() -> impl Iterator<Item = Param> {
    use Param::*;
    let of_a_direction = [
        SoftLimitEnabled,
        SoftLimit,
        Peak,
        Nominal,
        SwitchNormallyClosed,
        SwitchDisabled,
        SwitchSource,
        SwitchWiring,
        ZeroAtSwitch,
    ];
    let of_a_slot = Param::OF_A_SLOT.into_iter().chain([SlotRamp, LoopPeriod]);
    [BasePeriod, Deadband, Sensor, SensorCoefficient, ZeroAtIndex, IgnoresWraps]
        .into_iter()
        .chain([ClosedLoopRamp, OpenLoopRamp, VoltageTarget, VelocityPeriod, VelocityWindow])
        .chain([ContinuousAmps, PeakAmps, PeakAmpsMs, MagicAcceleration, MagicVelocity])
        .chain(of_a_direction.into_iter().flat_map(|like| Direction::BOTH.map(like)))
        .chain(of_a_slot.flat_map(|like| Slot::ALL.map(like)))
        .chain([StatusFrame::General, StatusFrame::Feedback].map(Period))
        .chain([StatusFrame::Profile, StatusFrame::Loop].map(Period))
}
