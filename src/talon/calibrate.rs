//! The manual's sensor check and its measurement of F.

use std::time::Duration;

use super::Talon;
use crate::engine::Device;
use crate::error::require;
use crate::time::{Time, ms};
use crate::units::{FIELD_24, FULL_OUTPUT, Scale, output_units, within_ms};
use crate::wire::Demand;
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

#[derive(Clone, Copy)]
struct Observation {
    at: Time,
    position: i32,
    velocity: i32,
    output: i32,
}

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
        self.wait_until("its position", ms(512), |device| Ok(observe(device).is_some()))?;
        let (generation, start) = self.connection().command(|engine, now| {
            engine.command(self.device(), Demand::Output(output), now)?;
            engine.device(self.device()).map(|device| (device.generation(), observe(device)))
        })?;
        let mut seen = Vec::from_iter(start);
        self.connection().wait_for(duration, |engine| {
            let Some(device) = engine
                .device_for_reading(self.device())
                .filter(|device| device.generation() == generation)
            else {
                return Some(());
            };
            seen.extend(
                observe(device).filter(|new| seen.last().is_none_or(|last| new.at > last.at)),
            );
            is_about_to_pass(&seen, max_travel).then_some(())
        });
        let stopped = |cause| Error::Stopped { device: self.device(), cause, point: None };
        self.connection().command(|engine, now| match engine.device(self.device())? {
            device if device.generation() != generation => {
                Err(stopped(device.last_stop().unwrap_or(Fault::Superseded)))
            }
            _ => engine.command(self.device(), Demand::Neutral, now),
        })?;
        self.wait_until("neutral", Duration::ZERO, |device| Ok(device.has_sent_demand()))?;
        let calibration = judge(&seen, output.signum(), scale);
        let had_output = seen.iter().skip(1).any(|observation| observation.output != 0);
        if calibration.sensor == SensorCheck::Dead && !had_output {
            Err(stopped(Fault::NoOutput))
        } else {
            Ok(calibration)
        }
    }
}

fn observe(device: &Device) -> Option<Observation> {
    let ((feedback, at), (general, _)) =
        device.readings.feedback().zip(device.readings.general())?;
    Some(Observation {
        at,
        position: feedback.position,
        velocity: feedback.velocity,
        output: general.output,
    })
}

/// The next report, and the stop after it, would come too late.
fn is_about_to_pass(seen: &[Observation], max_travel: i32) -> bool {
    let (Some(first), [.., before, last]) = (seen.first(), seen) else { return false };
    (last.position - first.position).abs() + 2 * (last.position - before.position).abs()
        >= max_travel
}

fn judge(seen: &[Observation], sign: i32, scale: Scale) -> Calibration {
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
fn has_strays(seen: &[Observation], direction: i32) -> bool {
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
    steps.iter().any(goes_back) || steps.windows(3).any(leaps)
}

/// The mean velocity and share of full output at the end, if the velocity has stopped changing.
fn steady_state(seen: &[Observation]) -> Option<(f64, f64)> {
    let end = seen.last()?.at;
    let tail =
        &seen[seen.iter().rposition(|observation| observation.at + STEADY_WINDOW <= end)?..];
    let mean = |field: fn(&Observation) -> i32| {
        tail.iter().map(|observation| f64::from(field(observation))).sum::<f64>()
            / tail.len() as f64
    };
    let (velocity, output) =
        (mean(|observation| observation.velocity), mean(|observation| observation.output));
    let is_near = |observation: &Observation| {
        (f64::from(observation.velocity) - velocity).abs() <= velocity.abs() * STEADY_WITHIN + 1.0
    };
    (velocity != 0.0 && output != 0.0 && tail.iter().all(is_near))
        .then_some((velocity, output / FULL_OUTPUT))
}
