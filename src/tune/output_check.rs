//! What the Talon's output and current say about an experiment, apart from the sensor.

use super::TuneError;
use super::fit::Series;

/// A reported output may be of any that was asked for this recently, give or take this much.
const REPORT_LAG_MS: f64 = 40.0;
const TOLERANCE: f64 = 0.02;
const LONGEST_MISMATCH_MS: f64 = 60.0;
/// Under this, a reading of the current says little.
const LEAST_AMPS: f64 = 1.0;
/// A stalled motor draws at least that much by this output.
const TELLING_OUTPUT: f64 = 0.15;
/// A motor that draws under this share of a stall's current is turning.
const TURNING_SHARE: f64 = 0.7;
/// More readings than a motor needs to take up its backlash.
const TURNING_READINGS: u32 = 20;

#[derive(Default)]
pub(super) struct OutputCheck {
    differs_since: Option<f64>,
    /// The most amperes for full output that have been seen.
    stall_amps: f64,
    turning_readings: u32,
}

impl OutputCheck {
    /// Only sizes are compared, since some firmware reports a reversed output negated.
    pub fn compare(
        &mut self,
        asked: &Series,
        reported: Option<f64>,
        now_ms: f64,
    ) -> Result<(), TuneError> {
        let mut recent = asked.iter().rev().take_while(|(at, _)| now_ms - at <= REPORT_LAG_MS);
        let agrees = reported.is_some_and(|reported| {
            recent.any(|(_, asked)| (asked.abs() - reported.abs()).abs() <= TOLERANCE)
        });
        self.differs_since = (!agrees).then(|| self.differs_since.unwrap_or(now_ms));
        match self.differs_since {
            Some(since) if now_ms - since > LONGEST_MISMATCH_MS => Err(TuneError::OutputWithheld),
            _ => Ok(()),
        }
    }

    /// A stalled motor's current keeps pace with a rising output, and a turning one's does not. So
    /// a dead sensor shows long before the ramp has reached its peak.
    pub fn turns_unseen(&mut self, output: f64, amps: f64) -> bool {
        let is_turning = if amps < LEAST_AMPS {
            output > TELLING_OUTPUT
        } else {
            self.stall_amps = self.stall_amps.max(amps / output.max(TOLERANCE));
            amps < TURNING_SHARE * self.stall_amps * output
        };
        self.turning_readings = if is_turning { self.turning_readings + 1 } else { 0 };
        self.turning_readings >= TURNING_READINGS
    }

    pub fn reason_for_no_motion(&self) -> TuneError {
        if self.differs_since.is_some() { TuneError::OutputWithheld } else { TuneError::SensorDead }
    }
}
