//! What the Talon's output and current say about an experiment, apart from the sensor.

use super::TuneError;
use super::log::Series;

/// A reported output may be of any that was asked for this recently, give or take this much.
const REPORT_LAG_MS: f64 = 40.0;
const TOLERANCE: f64 = 0.02;
const LONGEST_MISMATCH_MS: f64 = 60.0;
/// The step in which the current is reported.
const STEP_AMPS: f64 = 0.125;
/// The least that any motor is taken to draw in a stall at full output.
const LEAST_STALL_AMPS: f64 = 6.5;
/// Readings that put the stall current at under this share of what others did are not of a stall.
const AGREEMENT: f64 = 0.7;
/// More readings than a motor needs to take up its backlash.
const READINGS: usize = 20;

#[derive(Default)]
pub(super) struct OutputCheck {
    differs_since: Option<f64>,
    /// Each output, and the current at it, while the sensor stood still.
    ramp: Vec<(f64, f64)>,
}

impl OutputCheck {
    /// Only sizes are compared, since some firmware reports a reversed output negated.
    pub fn compare(
        &mut self,
        asked: &Series,
        reported: Option<f64>,
        now_ms: f64,
        stall_ms: f64,
    ) -> Result<(), TuneError> {
        let mut recent = asked.iter().rev().take_while(|(at, _)| now_ms - at <= REPORT_LAG_MS);
        let agrees = reported.is_some_and(|reported| {
            recent.any(|(_, asked)| (asked.abs() - reported.abs()).abs() <= TOLERANCE)
        });
        self.differs_since = (!agrees).then(|| self.differs_since.unwrap_or(now_ms));
        match self.differs_since {
            Some(since) if now_ms - since > LONGEST_MISMATCH_MS + stall_ms => {
                Err(TuneError::OutputWithheld)
            }
            _ => Ok(()),
        }
    }

    /// Whether the motor is known to have turned, so that a dead sensor shows early in the ramp.
    ///
    /// In a stall the motor's current goes with the output, and the supply's with its square. Either
    /// may be the one reported, so the readings must fit neither. A motor that turns from the very
    /// start draws from the supply what a small stalled one would report, and that proves nothing.
    pub fn turns_unseen(&mut self, output: f64, amps: f64) -> bool {
        self.ramp.push((output, amps));
        let may_be_stalled = |power: i32| {
            let (mut least, mut most) = (LEAST_STALL_AMPS, f64::INFINITY);
            for span in self.ramp.chunks_exact(READINGS) {
                // What each reading, moved by a step, would make the stall current.
                let stall = |by| span.iter().map(move |(at, amps)| (amps + by) / at.powi(power));
                least = least.max(stall(-STEP_AMPS).fold(f64::INFINITY, f64::min));
                most = most.min(stall(STEP_AMPS).fold(0.0, f64::max));
            }
            most >= AGREEMENT * least
        };
        !may_be_stalled(1) && !may_be_stalled(2)
    }

    /// Whether the last output that was reported was not asked for.
    pub fn differs(&self) -> bool {
        self.differs_since.is_some()
    }

    pub fn reason_for_no_motion(&self) -> TuneError {
        if self.differs() { TuneError::OutputWithheld } else { TuneError::SensorDead }
    }
}
