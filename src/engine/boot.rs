//! The steps from knowing a Talon's firmware to being ready to command it.

use super::liveness::CANARY;
use super::settings::Settings;
use crate::wire::{Dialect, Param};
use crate::{Direction, Slot, StatusFrame};

/// Where firmware with inferred layouts must first read a value back. No mode uses it by itself.
const SCRATCH: Param = Param::IZone(Slot::Two);
/// Its bytes all differ, so a field in the wrong place shows.
const PATTERN: i64 = 0x01_2345;

/// Each step queues its reads or writes, and the next looks at what came of them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Boot {
    ReadScratch,
    WriteScratch,
    ReadScratchBack,
    JudgeScratch,
    /// With the value that it last had, if it worked.
    ReadCanary(Option<i64>),
    PlantCanary(Option<i64>),
    ReadCanaryBack,
    Survey,
    Write,
    Finish,
}

pub(super) enum Progress {
    Next(Boot),
    /// It has rebooted since it was last set up, or cannot show that it has not.
    MayHaveRebooted(Boot),
    /// The canary has this value, or does not work on this firmware.
    Canary(Option<i64>, Boot),
    /// A setting did not read back, so nothing more is written.
    Unreadable,
    Done,
}

impl Boot {
    /// To be called whenever the settings are idle.
    pub fn step(self, settings: &mut Settings, dialect: &Dialect) -> Progress {
        let default = i64::from(dialect.default_period_ms(StatusFrame::Analog));
        let off_default = settings.held(CANARY).filter(|period| *period != default);
        Progress::Next(match self {
            Self::ReadScratch => {
                settings.survey(SCRATCH);
                Self::WriteScratch
            }
            Self::WriteScratch if settings.held(SCRATCH).is_none() => return Progress::Unreadable,
            Self::WriteScratch => {
                settings.lend(SCRATCH, Some(PATTERN));
                settings.sync(SCRATCH);
                Self::ReadScratchBack
            }
            Self::ReadScratchBack => {
                settings.survey(SCRATCH);
                Self::JudgeScratch
            }
            Self::JudgeScratch if settings.held(SCRATCH) != Some(PATTERN) => {
                return Progress::Unreadable;
            }
            Self::JudgeScratch => {
                settings.lend(SCRATCH, None);
                Self::ReadCanary(None)
            }
            Self::ReadCanary(canary) => {
                settings.survey(CANARY);
                Self::PlantCanary(canary)
            }
            Self::PlantCanary(canary) if canary.is_some() && canary == off_default => {
                let knows_gains =
                    settings.gains(Slot::Zero).and(settings.gains(Slot::One)).is_some();
                return Progress::Canary(
                    canary,
                    if knows_gains { Self::Write } else { Self::Survey },
                );
            }
            Self::PlantCanary(canary) => {
                // One that an earlier program moved off its default serves as it is.
                if canary.is_some() || off_default.is_none() {
                    settings.forget_held();
                }
                let is_default = settings.get(CANARY) == Some(default);
                settings.lend(CANARY, is_default.then_some(default + 1));
                settings.sync(CANARY);
                return Progress::MayHaveRebooted(Self::ReadCanaryBack);
            }
            Self::ReadCanaryBack => {
                settings.survey(CANARY);
                Self::Survey
            }
            Self::Survey => {
                survey(settings, dialect, off_default.is_some());
                return Progress::Canary(off_default, Self::Write);
            }
            Self::Write => {
                settings.sync_all();
                Self::Finish
            }
            Self::Finish => return Progress::Done,
        })
    }
}

/// Reads what another program may have left that bears on a move.
fn survey(settings: &mut Settings, dialect: &Dialect, reads_periods: bool) {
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
    let periods =
        [StatusFrame::General, StatusFrame::Feedback, StatusFrame::Profile, StatusFrame::Loop];
    let is_used = |frame: &StatusFrame| *frame != StatusFrame::Profile || dialect.has_executer;
    let params = (periods.into_iter().filter(|frame| reads_periods && is_used(frame)).map(Period))
        .chain([SensorCoefficient, Deadband, ClosedLoopRamp, OpenLoopRamp])
        .chain(of_a_direction.into_iter().flat_map(|like| Direction::BOTH.map(like)))
        .chain(Param::OF_A_SLOT.into_iter().flat_map(|like| Slot::ALL.map(like)))
        .chain(Slot::ALL.map(SlotRamp));
    params.for_each(|param| settings.survey(param));
}
