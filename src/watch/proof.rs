//! The evidence that firmware with inferred layouts must give, before it moves and once it does.
//!
//! That a setting reads back is part of setting it up. Then its status must be plausible,
//! and it must show the error of a position demand. That demand uses a slot with no gains, so it
//! costs no motion, and it is tried in each control frame that the firmware may take.

use std::time::Duration;

use super::Report;
use crate::time::{Time, Timer, ms};
use crate::units::{FIELD_24, travel};
use crate::wire::{ControlId, Dialect};
use crate::{Check, TalonOptions};

/// A Talon needs 6 V, and a battery that sags may read a little under that.
const LOWEST_PLAUSIBLE_VOLTS: f64 = 5.5;
/// How far each trial's demand is from the position. They differ, so that an error which an earlier
/// trial or program left cannot pass for this one's.
const OFFSETS: [i32; 4] = [64, -96, 128, -160];
/// How long a control frame is first tried: several error reports, over the slowest link.
const TRIAL: Duration = ms(120);
/// A sensor at rest may jitter by this many units.
const JITTER: f64 = 8.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Proof {
    /// Waiting for a plausible status.
    Listening {
        since: Time,
    },
    /// Waiting until a trial can begin: its settings are in place, and the last one has been undone.
    Resting {
        trial: usize,
    },
    Trying {
        trial: usize,
        demand: i32,
        error_before: Option<i32>,
        since: Time,
    },
    /// The trial succeeded, and is being undone.
    Leaving,
    Passed,
    Failed(Check),
}

/// What the device knows that bears on the proof.
#[derive(Clone, Copy, Default)]
pub(crate) struct Evidence {
    pub report: Option<Report>,
    pub output: Option<i32>,
    pub error: Option<(i32, Time)>,
    pub bus_volts: Option<f64>,
    pub options: TalonOptions,
    /// No setting is being written, and the neutral frames have gone out.
    pub is_at_rest: bool,
    pub may_enable: bool,
}

impl Proof {
    pub fn new(dialect: &Dialect, options: TalonOptions, now: Time) -> Self {
        if dialect.is_inferred && options.motion {
            Self::Listening { since: now }
        } else {
            Self::Passed
        }
    }

    /// Whether the trial's slot must have no gains.
    pub fn needs_empty_slot(self) -> bool {
        matches!(
            self,
            Self::Listening { .. } | Self::Resting { .. } | Self::Trying { .. } | Self::Leaving
        )
    }

    /// The position that is being demanded.
    pub fn demand(self) -> Option<i32> {
        if let Self::Trying { demand, .. } = self { Some(demand) } else { None }
    }

    /// The control frame that is being tried.
    pub fn control_id(self, ids: &[ControlId]) -> Option<ControlId> {
        if let Self::Trying { trial, .. } = self { Some(ids[trial % ids.len()]) } else { None }
    }

    /// The check that keeps the Talon from being driven.
    pub fn lacks(self) -> Option<Check> {
        match self {
            Self::Listening { .. } => Some(Check::Status),
            Self::Resting { .. } | Self::Trying { .. } | Self::Leaving => Some(Check::Control),
            Self::Passed => None,
            Self::Failed(check) => Some(check),
        }
    }

    /// A stop ends a trial, which is then made again.
    pub fn interrupted(self) -> Self {
        if let Self::Trying { trial, .. } = self { Self::Resting { trial } } else { self }
    }

    pub fn next(self, evidence: &Evidence, timer: &mut Timer) -> Self {
        let Evidence { report, output, error, bus_volts, options, is_at_rest, may_enable } =
            *evidence;
        let has_output = output.is_some_and(|output| output != 0);
        let is_plausible =
            bus_volts >= Some(LOWEST_PLAUSIBLE_VOLTS) && output == Some(0) && report.is_some();
        match self {
            Self::Listening { .. } | Self::Failed(Check::Status) if is_plausible => {
                Self::Resting { trial: 0 }
            }
            Self::Listening { since } if timer.reached(since + options.answer_timeout() * 2) => {
                Self::Failed(Check::Status)
            }
            Self::Resting { trial } if is_at_rest && may_enable => {
                let (Some(offset), Some(position)) =
                    (OFFSETS.get(trial), report.map(|it| it.position))
                else {
                    return Self::Failed(Check::Control);
                };
                let error_before = error.map(|(error, _)| error);
                let offset = if error_before == Some(*offset) { offset / 2 } else { *offset };
                let demand =
                    position.saturating_add(offset).clamp(*FIELD_24.start(), *FIELD_24.end());
                Self::Trying { trial, demand, error_before, since: timer.now }
            }
            Self::Trying { .. } if has_output => Self::Failed(Check::Output),
            Self::Trying { demand, error_before, since, .. }
                if shows_error(evidence, demand, error_before, since) =>
            {
                Self::Leaving
            }
            Self::Trying { trial, since, .. }
                if timer.reached(since + trial_time(trial, options)) =>
            {
                Self::Resting { trial: trial + 1 }
            }
            Self::Leaving if is_at_rest => Self::Passed,
            _ => self,
        }
    }
}

/// The second round allows for a lossy link, and for an error that comes only at its usual period.
fn trial_time(trial: usize, options: TalonOptions) -> Duration {
    if trial < OFFSETS.len() / 2 { TRIAL } else { options.answer_timeout() }
}

fn shows_error(evidence: &Evidence, demand: i32, before: Option<i32>, since: Time) -> bool {
    let Some(((error, at), report)) = evidence.error.zip(evidence.report) else {
        return false;
    };
    let moved = travel(report.velocity.abs(), (at - report.at).max(report.at - at));
    let off = f64::from(demand) - f64::from(report.position) - f64::from(error);
    at > since && error != 0 && Some(error) != before && off.abs() <= JITTER + 2.0 * moved
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::time::at_ms;

    /// Of a Talon at rest, with this error reported at this instant.
    fn settled(mut proof: Proof, volts: f64, error: Option<i32>, now: u64) -> Proof {
        let evidence = Evidence {
            report: Some(Report::default()),
            output: Some(0),
            error: error.map(|error| (error, at_ms(now))),
            bus_volts: Some(volts),
            is_at_rest: true,
            may_enable: true,
            ..Evidence::default()
        };
        for _ in 0..3 {
            proof = proof.next(&evidence, &mut Timer::at(at_ms(now)));
        }
        proof
    }

    #[test]
    fn an_implausible_voltage_allows_no_trial() {
        let proof = settled(Proof::Listening { since: Time::ZERO }, 4.0, None, 2000);
        assert_eq!(proof, Proof::Failed(Check::Status));
    }

    #[test]
    fn an_error_left_by_an_earlier_program_proves_nothing() {
        let proof = settled(Proof::Listening { since: Time::ZERO }, 12.0, Some(OFFSETS[0]), 2);
        assert_eq!(settled(proof, 12.0, Some(OFFSETS[0]), 20), proof);
        assert_eq!(settled(proof, 12.0, proof.demand(), 40), Proof::Passed);
    }
}
