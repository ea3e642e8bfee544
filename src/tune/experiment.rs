//! Slow ramps and steps, out and back, with no model to go by.
//!
//! Each leg is driven until it must brake to stay within the travel. The first leg each way is a
//! ramp over a small part of the room, and shows how long the mechanism takes to stop. Outputs count
//! towards the far end, as places do.

use std::time::Duration;

use super::TuneError;
use super::guard::{Guard, TICK};
use super::log::Log;
use super::output_check::OutputCheck;
use crate::Direction::{self, Forward as Out, Reverse as Back};
use crate::units::in_ms;
use crate::{Error, Watchdog};

/// Shares of full output for each millisecond: in a slow ramp, and while moving the wrong way.
const RAMP: f64 = 0.25e-3;
const RECOVERY: f64 = 2.5e-3;
/// Until a stop has been measured, a leg is driven for this share of the room ahead of it.
const BLIND_SHARE: f64 = 0.3;
/// Legs aim to stop this share of the room short of each end.
const MARGIN: f64 = 0.1;
/// A stop is allowed this many times its expected distance, and this long to begin.
const STOP_MARGIN: f64 = 1.5;
const REACTION_MS: f64 = 20.0;
/// A brake starts gently, to spare the gears and the battery, and reaches its peak in this time.
const BRAKE_RISE_MS: f64 = 1000.0;
/// The steps, as shares of the output that is left over from friction and gravity.
const STEPS: [f64; 6] = [0.6, 0.15, 1.0, 0.35, 0.8, 0.25];
const STEP_MS: f64 = 250.0;
const LONGEST_OUTWARD_MS: f64 = 1500.0;
/// Longer than a low step, under which a mechanism may rightly stall.
const LONGEST_STALL_MS: f64 = 350.0;
/// With no progress for this long, the way back has yet to break away.
const STILL_MS: f64 = 50.0;
/// A ramp that is over sooner than this has left no room for steps.
const SHORTEST_RAMP_MS: f64 = 350.0;
const LEAST_SWING: f64 = 0.08;
/// An output that is withheld this soon after the current was at its limit is that limit's doing.
const LIMIT_MEMORY: Duration = Duration::from_millis(100);

/// What has been learnt of one way.
#[derive(Clone, Copy, Default)]
struct Measured {
    /// The output, in this way's direction, that gets the mechanism moving.
    breakaway: f64,
    /// The highest speed that was braked from, and the distance that it took.
    stop: Option<(f64, f64)>,
}

impl Measured {
    /// The distance grows at least with the speed, and at most with its square.
    fn stopping_distance(&self, speed: f64) -> Option<f64> {
        let (known_speed, distance) = self.stop?;
        let ratio = speed.max(0.0) / known_speed;
        Some(STOP_MARGIN * distance * ratio.max(ratio * ratio) + REACTION_MS * speed.max(0.0))
    }
}

pub(super) struct Experiment<'a, 'b> {
    guard: &'b mut Guard<'a>,
    watchdog: Option<&'b Watchdog>,
    max_output: f64,
    deadband: f64,
    measured: [Measured; 2],
    /// How far the first ramp rose once the mechanism moved.
    first_rise: f64,
    check: OutputCheck,
    log: Log,
}

impl<'a, 'b> Experiment<'a, 'b> {
    /// Ends near the start, some time after `span`.
    pub fn run(
        guard: &'b mut Guard<'a>,
        watchdog: Option<&'b Watchdog>,
        max_output: f64,
        span: Duration,
    ) -> Result<Log, TuneError> {
        let deadband = match guard.talon.deadband() {
            Err(Error::Unsupported { .. }) => 0.0,
            deadband => deadband?,
        };
        let noise_rotations = guard.noise / guard.units_per_rotation;
        let log = Log { noise_rotations, period_ms: in_ms(TICK), ..Log::default() };
        let (end, measured, check) = (guard.now() + span, Default::default(), Default::default());
        let mut this =
            Self { guard, watchdog, max_output, deadband, measured, first_rise: 0.0, check, log };
        this.first_ramp()?;
        this.advance(Back, |ms| RAMP * ms, f64::INFINITY)?;
        this.brake(Back)?;
        let mut begun = 0;
        while begun == 0 || this.guard.now() < end {
            for (way, longest_ms) in [(Out, LONGEST_OUTWARD_MS), (Back, f64::INFINITY)] {
                let swing = this.swing();
                let step = |ms: f64| swing * STEPS[(begun + (ms / STEP_MS) as usize) % STEPS.len()];
                this.advance(way, step, longest_ms)?;
                this.brake(way)?;
            }
            begun += 2;
        }
        Ok(this.log)
    }

    /// The most that is added to a breakaway. Where the first ramp stayed low, the room is short.
    fn swing(&self) -> f64 {
        let breakaway = self.measured[0].breakaway.max(self.measured[1].breakaway);
        (self.max_output - breakaway).min(3.0 * self.first_rise).max(LEAST_SWING)
    }

    /// Checks the sensor as the mechanism breaks away, and carries the ramp on.
    fn first_ramp(&mut self) -> Result<(), TuneError> {
        let mut output = 0.0;
        while self.guard.place() < 4.0 * self.guard.noise {
            let is_driven = output > self.deadband;
            if output >= self.max_output
                || is_driven && self.check.turns_unseen(output, self.guard.amps())
            {
                return Err(self.check.reason_for_no_motion());
            }
            output += RAMP
                * self.drive(output).map_err(|error| match error {
                    TuneError::LeftTravel if self.guard.place() < 0.0 => TuneError::SensorReversed,
                    other => other,
                })?;
        }
        if output + LEAST_SWING > self.max_output {
            return Err(TuneError::TooLittleOutput);
        }
        self.measured[Out as usize].breakaway = output;
        let longest_ms = (self.max_output - output) / RAMP;
        let driven_ms = self.advance(Out, |ms| RAMP * ms, longest_ms)?;
        self.first_rise = RAMP * driven_ms;
        self.brake(Out)?;
        if driven_ms < SHORTEST_RAMP_MS.min(longest_ms) {
            return Err(TuneError::TooLittleRoom);
        }
        Ok(())
    }

    /// Drives by `extra` beyond the breakaway until it is time to brake, and says how long that took.
    fn advance(
        &mut self,
        way: Direction,
        extra: impl Fn(f64) -> f64,
        longest_ms: f64,
    ) -> Result<f64, TuneError> {
        let (sign, noise, room) = (way.pick(1.0, -1.0), self.guard.noise, self.guard.room);
        let end = if way == Out { room } else { 0.0 };
        let ahead = |guard: &Guard| (end - guard.place()) * sign;
        let at_first = ahead(self.guard);
        let (mut driven_ms, mut stalled_ms, mut nearest) = (0.0, 0.0, at_first);
        loop {
            let (measured, left) = (self.measured[way as usize], ahead(self.guard));
            let is_due = match measured.stopping_distance(self.guard.speed() * sign) {
                Some(distance) => left - distance <= MARGIN * room,
                None => left <= (1.0 - BLIND_SHARE) * at_first,
            };
            if is_due || driven_ms >= longest_ms || !self.guard.has_time_for(Duration::ZERO) {
                return Ok(driven_ms);
            }
            let most = if measured.stop.is_none() && way == Back { self.swing() } else { 1.0 };
            let output = (measured.breakaway + extra(driven_ms).min(most)).min(self.max_output);
            let ms = self.drive(output * sign)?;
            (driven_ms, stalled_ms) = (driven_ms + ms, stalled_ms + ms);
            if left < nearest - noise {
                (nearest, stalled_ms) = (left, 0.0);
            }
            let is_first_back = way == Back && measured.stop.is_none();
            let plausible = 2.0 * self.measured[Out as usize].breakaway + LEAST_SWING;
            let breakaway = &mut self.measured[way as usize].breakaway;
            if is_first_back && stalled_ms > STILL_MS && output < plausible.min(self.max_output) {
                (*breakaway, driven_ms, stalled_ms) = (output, ms, STILL_MS);
            }
            // Gravity carries an arm onwards once it is past upright.
            let is_slipping = left > nearest + 4.0 * noise && self.guard.speed() * sign < 0.0;
            if is_slipping && output < self.max_output {
                (*breakaway, stalled_ms) = (*breakaway + RECOVERY * ms, 0.0);
            }
            if stalled_ms > LONGEST_STALL_MS {
                return Err(TuneError::Blocked);
            }
        }
    }

    fn brake(&mut self, way: Direction) -> Result<(), TuneError> {
        let sign = way.pick(1.0, -1.0);
        let (from, speed) = (self.guard.place(), self.guard.speed() * sign);
        // On the way back, what held the mechanism at its start may be pulling it there.
        let breakaway = self.measured[Out as usize].breakaway;
        let held = if way == Back { breakaway } else { 0.0 };
        let first = held + (self.max_output / 2.0).min(2.0 * (breakaway + self.first_rise));
        let (mut braked_ms, mut distance) = (0.0, speed * REACTION_MS / 2.0);
        while self.guard.speed() * sign > 0.0 {
            let output = first + self.max_output * braked_ms / BRAKE_RISE_MS;
            braked_ms += self.drive(-sign * output.min(self.max_output))?;
            distance = distance.max((self.guard.place() - from) * sign);
        }
        let stop = &mut self.measured[way as usize].stop;
        if speed > stop.map_or(0.0, |(known_speed, _)| known_speed) {
            *stop = Some((speed, distance));
        }
        if self.guard.has_time_for(Duration::ZERO) { Ok(()) } else { Err(TuneError::OutOfTime) }
    }

    /// Gives an output for one tick, and says how many milliseconds that took.
    fn drive(&mut self, outward: f64) -> Result<f64, TuneError> {
        let (guard, log) = (&mut *self.guard, &mut self.log);
        // The Talon would make it neutral, and the log must have what the motor gets.
        let output = if outward.abs() < self.deadband { 0.0 } else { outward * guard.sign };
        let start = guard.now();
        self.watchdog.map(Watchdog::feed).transpose()?;
        guard.talon.drive_output(output)?;
        log.outputs.push((in_ms(start), output));
        for sample in guard.tick()? {
            let rotations = f64::from(sample.position.native()) / guard.units_per_rotation;
            log.rotations.push((in_ms(sample.time), rotations));
        }
        let (telemetry, now) = (guard.talon.telemetry(), guard.now());
        if let Some((volts, age)) = telemetry.bus_volts.fresh().zip(telemetry.bus_volts.age()) {
            let at = in_ms(now.saturating_sub(age));
            if log.bus_volts.last().is_none_or(|(last, _)| at > last + 1.0) {
                log.bus_volts.push((at, volts));
            }
        }
        let stall_ms = in_ms(guard.talon.allowed_stall());
        let compared =
            self.check.compare(&log.outputs, telemetry.output.fresh(), in_ms(now), stall_ms);
        if compared.is_err() && guard.was_limited_since(now.saturating_sub(LIMIT_MEMORY)) {
            return Err(TuneError::CurrentLimited);
        }
        compared?;
        if guard.was_limited_since(start) || guard.limit_amps.is_some() && self.check.differs() {
            log.unknown.push(in_ms(start)..in_ms(now));
        }
        Ok(in_ms(now.saturating_sub(start)))
    }
}
