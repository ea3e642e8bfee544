//! Follows the mechanism through a tuning, and ends that at a fault or a bound.

use std::collections::VecDeque;
use std::time::Duration;

use super::TuneError;
use super::gains::Conditions;
use crate::time::ms;
use crate::units::in_ms;
use crate::{Event, Fault, Receiver, Sample, Sensor, Talon};

/// How often the position is reported, and looked at.
pub(super) const TICK: Duration = ms(5);
pub(super) const JITTER: u32 = crate::units::JITTER as u32;
const SPEED_SAMPLES: usize = 4;
const REST_TIME: Duration = ms(300);
const TIME_TO_STOP: Duration = ms(2000);
/// The longest that the mechanism may go unseen, unless the fault timeout was raised.
const BLINDNESS: Duration = ms(60);
/// The travel must be at least this many times the sensor's noise.
const ROOM_OVER_NOISE: f64 = 100.0;
/// Positions may come this far apart on average. That is well over a period that runs long, and half of
/// the factory's.
const SLOWEST_REPORTS: Duration = ms(10);
/// From this share of the current limit on, the limit may be holding the output back.
const NEAR_THE_LIMIT: f64 = 0.9;

/// Is shown each sample.
pub(super) type Recorder<'a> = &'a mut dyn FnMut(&Sample);

/// Places are native units from the start, and count towards the far end of the travel.
pub(super) struct Guard<'a> {
    pub talon: &'a Talon,
    pub units_per_rotation: f64,
    /// 1 if the far end is forward, and otherwise -1.
    pub sign: f64,
    pub room: f64,
    /// The largest change of place that may be only noise; at least 1.
    pub noise: f64,
    pub resting_volts: f64,
    pub recorder: Option<Recorder<'a>>,
    /// The continuous current of the limit in force.
    pub limit_amps: Option<f64>,
    /// When the current was last near that.
    limited_at: Option<Duration>,
    sensor: Sensor,
    origin: f64,
    deadline: Duration,
    events: Receiver<Event>,
    samples: Receiver<Sample>,
    recent: VecDeque<Sample>,
}

impl<'a> Guard<'a> {
    /// Watches the mechanism in neutral, to learn where it starts and how its sensor jitters.
    pub fn at_rest(
        talon: &'a Talon,
        sensor: Sensor,
        travel: f64,
        deadline: Duration,
        recorder: Recorder<'a>,
    ) -> Result<Self, TuneError> {
        let mut guard = Self {
            talon,
            units_per_rotation: sensor.units_per_rotation()? * talon.gear_ratio(),
            sign: travel.signum(),
            room: travel.abs(),
            noise: 1.0,
            resting_volts: 0.0,
            recorder: Some(recorder),
            limit_amps: talon.current_limit().map(|limit| limit.continuous_amps.into()),
            limited_at: None,
            sensor,
            origin: 0.0,
            deadline,
            events: talon.events(),
            samples: talon.samples(),
            recent: VecDeque::new(),
        };
        talon.bus().sleep(REST_TIME);
        let seen: Vec<_> = guard.receive()?.iter().map(position).collect();
        if (SLOWEST_REPORTS + talon.allowed_stall()) * (seen.len() as u32) < REST_TIME {
            return Err(TuneError::SlowReports);
        }
        guard.origin = seen.iter().sum::<f64>() / seen.len() as f64;
        guard.noise = spread(seen).max(1.0);
        let volts = talon.telemetry().bus_volts.fresh();
        guard.resting_volts = volts.ok_or(TuneError::Stopped(Fault::Silent))?;
        match guard.noise {
            noise if guard.room >= noise * ROOM_OVER_NOISE => Ok(guard),
            noise if noise <= JITTER.into() => Err(TuneError::TooLittleRoom),
            _ => Err(TuneError::NotAtRest),
        }
    }

    pub fn conditions(&self) -> Conditions {
        let Self { sensor, units_per_rotation, noise, resting_volts, .. } = *self;
        Conditions { sensor, units_per_rotation, noise, bus_volts: resting_volts }
    }

    /// Whether the current limit may have held the output back since then.
    pub fn was_limited_since(&self, time: Duration) -> bool {
        self.limited_at.is_some_and(|at| at >= time)
    }

    pub fn now(&self) -> Duration {
        self.talon.bus().now()
    }

    pub fn time_left(&self) -> Duration {
        self.deadline.saturating_sub(self.now())
    }

    /// Whether this would leave time to bring the mechanism to rest.
    pub fn has_time_for(&self, span: Duration) -> bool {
        self.time_left() > span + TIME_TO_STOP
    }

    /// Lets a tick pass, and gives the samples that came in it.
    pub fn tick(&mut self) -> Result<Vec<Sample>, TuneError> {
        self.talon.bus().sleep(TICK);
        let samples = self.receive()?;
        let travel = -self.noise - 1.0..=self.room + self.noise;
        if !samples.iter().all(|sample| travel.contains(&self.place_of(sample))) {
            return Err(TuneError::LeftTravel);
        }
        if self.time_left() <= 2 * TICK { Err(TuneError::OutOfTime) } else { Ok(samples) }
    }

    fn receive(&mut self) -> Result<Vec<Sample>, TuneError> {
        let samples: Vec<_> = self.samples.try_iter().collect();
        for sample in &samples {
            if let Some(record) = &mut self.recorder {
                record(sample);
            }
            if self.limit_amps.is_some_and(|limit| sample.current_amps >= NEAR_THE_LIMIT * limit) {
                self.limited_at = Some(sample.time);
            }
        }
        for event in self.events.try_iter() {
            if let Event::Stopped { cause, .. } = event {
                return Err(TuneError::Stopped(cause));
            }
        }
        self.talon.check_available()?;
        let flags = self.talon.telemetry().faults.fresh().unwrap_or_default();
        self.recent.extend(&samples);
        self.recent.drain(..self.recent.len().saturating_sub(SPEED_SAMPLES));
        let longest = BLINDNESS + self.talon.allowed_stall();
        let is_blind = self.recent.back().is_none_or(|last| last.time + longest < self.now());
        let faults = [
            (flags.hardware, Fault::Hardware),
            (flags.over_temperature, Fault::OverTemperature),
            (flags.under_voltage, Fault::UnderVoltage),
            (is_blind, Fault::Silent),
        ];
        let fault = faults.into_iter().find(|(is_present, _)| *is_present);
        fault.map_or(Ok(samples), |(_, fault)| Err(TuneError::Stopped(fault)))
    }

    pub fn place_of(&self, sample: &Sample) -> f64 {
        (position(sample) - self.origin) * self.sign
    }

    pub fn place(&self) -> f64 {
        self.recent.back().map_or(0.0, |sample| self.place_of(sample))
    }

    /// Native units a millisecond. The Talon's own figure would come far too late.
    pub fn speed(&self) -> f64 {
        let Some((first, last)) = self.recent.front().zip(self.recent.back()) else { return 0.0 };
        let span = last.time.saturating_sub(first.time).max(TICK);
        (self.place_of(last) - self.place_of(first)) / in_ms(span)
    }

    pub fn amps(&self) -> f64 {
        self.recent.back().map_or(0.0, |sample| sample.current_amps)
    }

    /// A place as the Talon counts it.
    pub fn rotations_at(&self, place: f64) -> f64 {
        (self.origin + place * self.sign).round() / self.units_per_rotation
    }
}

fn position(sample: &Sample) -> f64 {
    sample.position.native().into()
}

pub(super) fn rms(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, n), x| (sum + x * x, n + 1.0));
    f64::sqrt(sum / count)
}

/// The highest less the lowest.
pub(super) fn spread(values: impl IntoIterator<Item = f64>) -> f64 {
    let ends = values.into_iter().map(|value| (value, value));
    ends.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).map_or(0.0, |(low, high)| high - low)
}
