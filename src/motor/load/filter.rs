//! A Kalman filter for the load of a mechanism that is moving along its path.
//!
//! The loop is a mass on a spring, which the load that is not fed forward pulls aside:
//!
//! ```text
//! inertia × error'' + damping × error' + stiffness × error = payload × torque + offset − fed
//! ```
//!
//! So a load shows in how the error begins to grow, before P has had to carry it. Reports that are all
//! dated wrongly add an error in proportion to the speed. That lag is estimated too, and not fed forward.

use std::array::from_fn;

use super::Load;

// Each doubt is a standard deviation. A drift is one after a second.

/// A payload may have been picked up or put down since the last motion. As a share of the tuned load.
const PAYLOAD_DOUBT: f64 = 0.2;
const PAYLOAD_DRIFT: f64 = 0.05;
/// As shares of full output. An offset is mostly friction, which is new with each change of direction.
const OFFSET_DOUBT: f64 = 0.01;
const OFFSET_DRIFT: f64 = 0.02;
/// Forces that do not last, such as stiction and flex: their mean over a second, as a share of full output.
const FORCE_NOISE: f64 = 0.005;
/// Noise and backlash, in native units.
const POSITION_NOISE: f64 = 5.0;
/// Half of the Talon's tick, in seconds. One report's date may be out by this, and so may all of them.
const TIMING_DOUBT: f64 = 0.0005;
/// The time between two reports is integrated in this many steps.
const STEPS: u32 = 4;

const ERROR: usize = 0;
const ERROR_RATE: usize = 1;
const PAYLOAD: usize = 2;
const OFFSET: usize = 3;
const LAG: usize = 4;

type State = [f64; 5];

/// The position loop with its mechanism, in shares of full output, native units and seconds.
#[derive(Debug, Clone, Copy)]
pub(super) struct Plant {
    pub inertia: f64,
    pub damping: f64,
    pub stiffness: f64,
    /// What a payload as large as the tuned load would add to the output.
    pub torque: f64,
}

impl Plant {
    /// By the implicit Euler method, which is stable for any mechanism, even one with no inertia.
    fn advance(&self, mut state: State, fed: f64, seconds: f64) -> State {
        let step = seconds / f64::from(STEPS);
        let force = state[PAYLOAD] * self.torque + state[OFFSET] - fed;
        let resistance = self.inertia + step * (self.damping + step * self.stiffness);
        for _ in 0..STEPS {
            let pull = force - self.stiffness * state[ERROR];
            state[ERROR_RATE] = (self.inertia * state[ERROR_RATE] + step * pull) / resistance;
            state[ERROR] += step * state[ERROR_RATE];
        }
        state
    }
}

/// One position report, in native units and seconds.
#[derive(Debug, Clone, Copy)]
pub(super) struct Reading {
    pub error: f64,
    /// The reference's.
    pub speed: f64,
    /// How much later than usual the report may have come.
    pub link_doubt: f64,
    /// Since the report before. It is more than 0.
    pub seconds: f64,
}

impl Reading {
    fn variance(&self) -> f64 {
        POSITION_NOISE.powi(2) + (self.speed * (TIMING_DOUBT + self.link_doubt)).powi(2)
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct LoadFilter {
    state: State,
    covariance: [State; 5],
}

impl Default for LoadFilter {
    fn default() -> Self {
        Self::new(0.0)
    }
}

impl LoadFilter {
    /// For a motion that is about to begin, on a link with this [doubt](Reading::link_doubt).
    pub fn new(link_doubt: f64) -> Self {
        let doubts = [0.0, 0.0, PAYLOAD_DOUBT, OFFSET_DOUBT, TIMING_DOUBT + link_doubt];
        let covariance = from_fn(|i| from_fn(|j| if i == j { doubts[i].powi(2) } else { 0.0 }));
        Self { state: State::default(), covariance }
    }

    /// Takes the error as it is read, after a stretch in which the equation did not hold.
    pub fn restart(&mut self, reading: Reading, error_rate: f64) {
        self.state[ERROR] = reading.error - reading.speed * self.state[LAG];
        self.state[ERROR_RATE] = error_rate;
        // The rate comes from two readings. A load that breaks away may gain as fast as it was losing.
        let of_noise = 2.0 * reading.variance() / reading.seconds.powi(2);
        let of_rate = of_noise + (2.0 * error_rate).powi(2);
        for (index, variance) in [(ERROR, reading.variance()), (ERROR_RATE, of_rate)] {
            self.covariance[index] = State::default();
            self.covariance.iter_mut().for_each(|row| row[index] = 0.0);
            self.covariance[index][index] = variance;
        }
    }

    /// A better estimate than `load`. `fed` is the output that was given for it since the report before.
    pub fn update(&mut self, plant: Plant, load: Load, fed: f64, reading: Reading) -> Load {
        (self.state[PAYLOAD], self.state[OFFSET]) = (load.payload, load.offset);
        self.predict(plant, fed, reading.seconds);
        self.correct(reading);
        Load { payload: self.state[PAYLOAD], offset: self.state[OFFSET] }
    }

    fn predict(&mut self, plant: Plant, fed: f64, seconds: f64) {
        self.state = plant.advance(self.state, fed, seconds);
        let rows = self.covariance.map(|row| plant.advance(row, 0.0, seconds));
        self.covariance = from_fn(|i| plant.advance(rows.map(|row| row[i]), 0.0, seconds));

        let kick = plant.advance(State::default(), FORCE_NOISE / seconds.sqrt(), seconds);
        for (row, of_row) in self.covariance.iter_mut().zip(kick) {
            *row = from_fn(|j| row[j] + of_row * kick[j]);
        }
        self.covariance[OFFSET][OFFSET] += OFFSET_DRIFT.powi(2) * seconds;
        // A steady speed shows no payload, and the doubt must not grow for as long as that lasts.
        if self.covariance[PAYLOAD][PAYLOAD] < PAYLOAD_DOUBT.powi(2) {
            self.covariance[PAYLOAD][PAYLOAD] += PAYLOAD_DRIFT.powi(2) * seconds;
        }
    }

    fn correct(&mut self, reading: Reading) {
        let as_read = |state: State| state[ERROR] + reading.speed * state[LAG];
        let with_reading = self.covariance.map(as_read);
        let variance = as_read(with_reading) + reading.variance();
        let innovation = reading.error - as_read(self.state);
        for (i, row) in self.covariance.iter_mut().enumerate() {
            let gain = with_reading[i] / variance;
            self.state[i] += gain * innovation;
            *row = from_fn(|j| row[j] - gain * with_reading[j]);
        }
    }
}
