//! What a Talon's settings should be: the user's, but for those that the engine borrows.

use std::time::Duration;

use super::Settings;
use crate::wire::{Param, is_factory_deadband};
use crate::{Direction, Gains, Slot, StatusFrame};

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
    /// The copies are an axis's, so a caller still reads and writes its own slots 2 and 3.
    pub hides_copies: bool,
    /// This slot has this P, and no other gain.
    pub velocity_loop: Option<(Slot, i64)>,
    /// The first copy has no gains, so that a position demand moves nothing.
    pub is_on_trial: bool,
    /// The factory's would leave a closed loop's small errors uncorrected.
    pub narrows_deadband: bool,
    pub lifts_soft_limits: bool,
    pub base_ms: Option<u8>,
    /// The longest that each may be.
    pub profile_period: Option<Duration>,
    pub loop_period: Option<Duration>,
    /// In place of the factory's. One that somebody chose is left alone.
    pub general_period: Option<Duration>,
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
            Param::Period(frame @ StatusFrame::General) => {
                let is_factory = usual == Some(self.dialect.default_period_ms(frame).into());
                at_most(needs.general_period).filter(|_| is_factory)
            }
            Param::P(slot) | Param::I(slot) | Param::D(slot) | Param::F(slot)
                if needs.velocity_loop.is_some_and(|(lent, _)| lent == slot) =>
            {
                needs.velocity_loop.map(|(_, p)| if param == Param::P(slot) { p } else { 0 })
            }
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

    /// Whether a caller's read or write of this is kept from the Talon, since an axis has its slot.
    pub(super) fn is_lent_to_axis(&self, param: Param) -> bool {
        let is_hidden = |(slot, _): (Slot, _)| slot.number() < 2 || self.needs.hides_copies;
        param.slot().is_some_and(is_hidden) && self.borrowed(param, None).is_some()
    }

    /// Whether the slots that the host's demands name hold the user's gains, with an F of 0.
    pub(in crate::engine) fn has_sound_copies(&self) -> bool {
        COPIES.into_iter().all(|(slot, copy)| {
            let wanted = self.usual_gains(slot).map(|gains| Gains { f: 0.0, ..gains });
            wanted.is_some() && wanted == self.gains(copy)
        })
    }

    /// Whether the gains that a slot is lent have all been written.
    pub(in crate::engine) fn holds_its_loan(&self, slot: Slot) -> bool {
        [Param::P, Param::I, Param::D, Param::F].map(|like| like(slot)).into_iter().all(|param| {
            self.borrowed(param, None).is_some_and(|lent| self.held(param) == Some(lent))
        })
    }

    /// One that somebody chose is left alone.
    pub(in crate::engine) fn narrows_deadband(&self) -> bool {
        self.needs.narrows_deadband && self.found(Param::Deadband).is_some_and(is_factory_deadband)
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
