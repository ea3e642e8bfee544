//! The manual's sensor check and its measurement of F.

use std::time::Duration;

use super::Talon;
use crate::engine::{Homing, Reply, Trip};
use crate::error::require;
use crate::time::ms;
use crate::units::{FIELD_24, FULL_OUTPUT, Scale, output_units, within_ms};
use crate::watch::{Report, Search, Until};
use crate::{Error, Fault, Position, ReportedPosition, ReportedVelocity, Result, StatusFrame};

/// The last part of the drive, over which the speed must be steady.
const STEADY_WINDOW: Duration = ms(150);
const STEADY_WITHIN: f64 = 0.02;
/// Steps and travel of this many units or fewer may be jitter.
const JITTER: i32 = 8;
const SLOWEST_FEEDBACK: Duration = ms(20);

/// What the sensor did under a steady output.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SensorCheck {
    /// It moved the way that the motor was driven.
    InPhase,
    /// It moved the other way. A closed loop would run away: reverse the sensor or the output.
    Reversed,
    /// It did not move: it is unwired or not the one selected, or the motor is stalled.
    Dead,
    /// It gave stray samples.
    Noisy,
}

/// The result of [`Talon::calibrate`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Calibration {
    /// What the sensor did.
    pub sensor: SensorCheck,
    /// How far it moved while the motor was driven.
    pub travel: ReportedPosition,
    /// The steady speed; `None` if the drive ended before it was steady, or the sensor is bad.
    pub speed: Option<ReportedVelocity>,
    /// The F gain that this speed gives, once the sensor is in phase.
    pub f: Option<f64>,
}

/// # Checking the sensor against the motor
impl Talon {
    /// Drives the motor at `output` (-1 to 1) for `duration` (0.1 to 60 s), or until it is about
    /// to have moved `max_travel`, and reports on the sensor. It blocks, and always ends in neutral.
    ///
    /// A dead sensor shows no travel, so only the duration bounds that move. A second is usually
    /// enough for a steady speed.
    ///
    /// ```
    /// # use std::time::Duration;
    /// use talon_srx::{Position, Sensor, SensorCheck};
    /// # let (_sim, talon) = talon_srx::sim::Simulator::with_one_talon()?;
    /// talon.set_sensor(Sensor::MagEncoderRelative)?;
    /// let found = talon.calibrate(0.5, Duration::from_secs(1), Position::Rotations(20.0))?;
    /// assert_eq!(found.sensor, SensorCheck::InPhase);
    /// assert!((found.f.unwrap() - 0.1097).abs() < 0.001);
    /// # Ok::<(), talon_srx::Error>(())
    /// ```
    ///
    /// # Errors
    /// A fault or another command ended the drive, or the Talon gave no output at all.
    pub fn calibrate(
        &self,
        output: f64,
        duration: Duration,
        max_travel: Position,
    ) -> Result<Calibration> {
        let output = output_units("the output", output, -1.0..=1.0)?;
        require(output != 0, "calibration needs an output that is not 0")?;
        within_ms("the calibration's duration", duration, 100.0..=60_000.0)?;
        let (scale, max_travel) = self.try_inspect(|device| {
            require(
                device.settings.period(StatusFrame::Feedback) <= SLOWEST_FEEDBACK,
                "calibration cannot bound the travel with a feedback period over 20 ms; shorten \
                 it first",
            )?;
            Ok((
                device.sensing.scale,
                device.sensing.scale.position("the travel", max_travel, 1..=*FIELD_24.end())?,
            ))
        })?;
        self.wait_for_position()?;
        let search = Search::new(Until::Bound, output, max_travel, f64::MAX);
        let (_, seen) = self.drive_within_bounds(search, 0, duration)?;
        let calibration = judge(&seen, output.signum(), scale);
        let had_output = seen.iter().skip(1).any(|report| report.output != 0);
        if calibration.sensor == SensorCheck::Dead && !had_output {
            let (device, was) = (self.device(), crate::AxisState::Driven);
            Err(Error::Stopped { device, cause: Fault::NoOutput, point: None, was })
        } else {
            Ok(calibration)
        }
    }

    /// The engine keeps to the bounds, so they hold even if this thread is starved.
    pub(super) fn drive_within_bounds(
        &self,
        search: Search,
        home: i32,
        timeout: Duration,
    ) -> Result<Trip> {
        let (connection, reply) = (self.connection(), Reply::default());
        let homing = Homing::new(search, home, timeout, reply.clone());
        connection.command(|engine, now| engine.home(self.device(), homing, now))?;
        let outcome = connection.wait_for_reply(&reply, Duration::MAX);
        let sent = self.wait_until("neutral", Duration::ZERO, |it| Ok(it.has_sent_demand()));
        outcome
            .unwrap_or_else(|| Err(self.unconfirmed("the drive")))
            .and_then(|trip| sent.map(|()| trip))
    }
}

fn judge(seen: &[Report], sign: i32, scale: Scale) -> Calibration {
    let travel =
        seen.first().zip(seen.last()).map_or(0, |(first, last)| last.position - first.position);
    let sensor = if has_strays(seen, travel.signum()) {
        SensorCheck::Noisy
    } else if travel.abs() <= JITTER {
        SensorCheck::Dead
    } else if travel.signum() == sign {
        SensorCheck::InPhase
    } else {
        SensorCheck::Reversed
    };
    let steady = steady_state(seen)
        .filter(|_| matches!(sensor, SensorCheck::InPhase | SensorCheck::Reversed));
    Calibration {
        sensor,
        travel: scale.reported_position(travel),
        speed: steady.map(|(velocity, _)| scale.reported_velocity(velocity.round() as i32)),
        f: steady.map(|(velocity, output)| (output * FULL_OUTPUT / velocity).abs()),
    }
}

/// A step against the travel, or one far larger than those beside it.
fn has_strays(seen: &[Report], direction: i32) -> bool {
    let steps: Vec<(i32, Duration)> = seen
        .windows(2)
        .map(|pair| (pair[1].position - pair[0].position, pair[1].at - pair[0].at))
        .collect();
    let goes_back = |(step, _): &(i32, Duration)| step.abs() > JITTER && step.signum() != direction;
    let leaps = |three: &[(i32, Duration)]| {
        let [(before, usual), (step, span), (after, _)] = *three else { return false };
        // A lost frame makes a step longer in time too.
        let stretch = span.div_duration_f64(usual.max(ms(1))).max(1.0);
        f64::from(step.abs()) > 4.0 * stretch * f64::from(before.abs().max(after.abs()) + JITTER)
    };
    // A load that was still sinking when the drive began goes on for a moment.
    let was_sinking = seen.first().is_some_and(|first| first.velocity.signum() == -direction);
    let mut driven = steps.iter().skip_while(|(step, _)| was_sinking && step.signum() != direction);
    driven.any(goes_back) || steps.windows(3).any(leaps)
}

/// The mean velocity and share of full output at the end, if the velocity has stopped changing.
fn steady_state(seen: &[Report]) -> Option<(f64, f64)> {
    let end = seen.last()?.at;
    let tail = &seen[seen.iter().rposition(|report| report.at + STEADY_WINDOW <= end)?..];
    let mean = |field: fn(&Report) -> i32| {
        tail.iter().map(|report| f64::from(field(report))).sum::<f64>() / tail.len() as f64
    };
    let (velocity, output) = (mean(|report| report.velocity), mean(|report| report.output));
    let is_near = |report: &Report| {
        (f64::from(report.velocity) - velocity).abs() <= velocity.abs() * STEADY_WITHIN + 1.0
    };
    (velocity != 0.0 && output != 0.0 && tail.iter().all(is_near))
        .then_some((velocity, output / FULL_OUTPUT))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::Simulator;

    #[test]
    fn a_caller_that_never_comes_back_cannot_let_the_motor_pass_its_bounds() {
        // A third of full output makes about 7 rotations a second.
        for until in [Until::Bound, Until::Stall] {
            for (bound, seconds, expected) in [(10, 60, 9.0..11.0), (1000, 1, 5.0..9.0)] {
                let (motor, talon) = Simulator::with_one_talon().unwrap();
                talon.wait_for_position().unwrap();
                let search = Search::new(until, 341, bound * 4096, 4096.0);
                let homing = Homing::new(search, 0, Duration::from_secs(seconds), Reply::default());
                talon.connection().command(|engine, now| engine.home(0, homing, now)).unwrap();
                talon.bus().sleep(Duration::from_secs(2));
                let driven_until = motor.last_driven();
                assert!(expected.contains(&motor.rotations()), "{}", motor.rotations());
                talon.bus().sleep(Duration::from_secs(8));
                assert_eq!((motor.output(), motor.last_driven()), (0.0, driven_until));
            }
        }
    }
}
