//! The questions that CTRE's documents leave open, each with a switch.

use std::time::Duration;

use crate::time::ms;

/// When the firmware sends its profile status.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum StatusTiming {
    /// Within 1 ms of each point frame, and at its period once profiles are in use.
    #[default]
    ReplyAndPeriod,
    /// Only in reply to a point frame.
    ReplyOnly,
    /// Only at its period.
    PeriodOnly,
}

/// How a simulated Talon answers what is not documented. The default takes the likely answers.
///
/// ```
/// use talon_srx::sim::{Model, Quirks, StatusTiming};
///
/// let mut quirks = Quirks::default();
/// quirks.status_timing = StatusTiming::PeriodOnly;
/// let model = Model::new().quirks(quirks);
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Quirks {
    /// When profile status is sent.
    pub status_timing: StatusTiming,
    /// Only the next sequence number is accepted, not any that differs from the last.
    pub accepts_only_successor: bool,
    /// A point that finds the buffer full is kept until there is room, not ignored.
    pub keeps_point_when_full: bool,
    /// A clear drops the active point too, unless the set-value is 2.
    pub clear_drops_active_point: bool,
    /// Set-value 0 drops only the active point's is-last flag, not the point.
    pub disable_keeps_active_point: bool,
    /// The executer plays on while the Talon is not enabled, rather than acting as at set-value 0.
    pub plays_while_disabled: bool,
    /// Outside the profile mode, status shows the last set-value rather than 0.
    pub shows_last_set_value: bool,
    /// How long after the host falls silent the motor goes neutral; 100 ms by default.
    pub enable_timeout: Duration,
    /// How long a boot takes; 500 ms by default.
    pub boot_silence: Duration,
}

impl Quirks {
    /// Every combination of the answers that are thought possible, the default first.
    pub fn every() -> impl Iterator<Item = Self> {
        let timings =
            [StatusTiming::ReplyAndPeriod, StatusTiming::ReplyOnly, StatusTiming::PeriodOnly];
        timings.into_iter().flat_map(|timing| {
            (0..=u8::MAX).map(move |switches| Self::from_switches(timing, switches))
        })
    }

    fn from_switches(status_timing: StatusTiming, switches: u8) -> Self {
        let is_on = |bit: u8| switches >> bit & 1 == 1;
        Self {
            status_timing,
            accepts_only_successor: is_on(0),
            keeps_point_when_full: is_on(1),
            clear_drops_active_point: is_on(2),
            disable_keeps_active_point: is_on(3),
            plays_while_disabled: is_on(4),
            shows_last_set_value: is_on(5),
            enable_timeout: ms(if is_on(6) { 200 } else { 100 }),
            boot_silence: ms(if is_on(7) { 20 } else { 500 }),
        }
    }
}

impl Default for Quirks {
    fn default() -> Self {
        Self::from_switches(StatusTiming::default(), 0)
    }
}
