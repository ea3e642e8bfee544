//! The stall current that a motor's motion shows, by least squares.
//!
//! While the sensor moves, `current = stall current × output − k × speed` has two unknowns, which a
//! change of speed or of load tells apart. Noise in the output, and a speed that lags it, only lower the
//! stall current that is found. A ripple that is sampled at one phase goes with the speed, so it passes
//! into `k`.

/// Each term is smoothed alike, so that their different lags matter little. This much of it is new.
const NEW_SHARE: f64 = 0.25;
/// The smoothing makes about this many readings as good as one.
const READINGS_PER_SAMPLE: f64 = 2.0 / NEW_SHARE;
/// Older readings count for less, so that a winding may warm. This many make up the fit.
const READINGS_KEPT: f64 = 500.0;
const LEAST_READINGS: f64 = 12.0;
const STANDARD_ERRORS: f64 = 2.0;
/// The output at a reading is known to about this, and to less under a ripple.
const OUTPUT_DOUBT: f64 = 0.02;

/// One reading, as the terms of the equation.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Terms {
    pub output: f64,
    pub speed: f64,
    pub amps: f64,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct StallFit {
    smoothed: [f64; 3],
    /// Of each term with each, in the order of [`Terms`].
    products: [[f64; 3]; 3],
    readings: f64,
}

impl StallFit {
    pub fn add(&mut self, Terms { output, speed, amps }: Terms, ripple: f64) {
        let weight = 1.0 / (OUTPUT_DOUBT.powi(2) + ripple.powi(2));
        for (smoothed, new) in self.smoothed.iter_mut().zip([output, speed, amps]) {
            *smoothed += (new - *smoothed) * NEW_SHARE;
        }
        let kept = 1.0 - 1.0 / READINGS_KEPT;
        for (row, one) in self.products.iter_mut().zip(self.smoothed) {
            for (sum, other) in row.iter_mut().zip(self.smoothed) {
                *sum = *sum * kept + weight * one * other;
            }
        }
        self.readings = self.readings * kept + 1.0;
    }

    /// The least that the stall current is likely to be; 0 if the readings cannot tell.
    pub fn least_amps(&self) -> f64 {
        // What is left of each product once the speed has explained all that it can.
        let sums = self.products;
        let left = |one: usize, other: usize| {
            sums[one][other] - sums[one][1] * sums[other][1] / sums[1][1]
        };
        let stall_amps = left(0, 2) / left(0, 0);
        let unexplained = (left(2, 2) - stall_amps * left(0, 2)).max(0.0);
        let variance = unexplained / left(0, 0) * READINGS_PER_SAMPLE / self.readings;
        let least = stall_amps - STANDARD_ERRORS * variance.sqrt();
        if least.is_finite() && self.readings >= LEAST_READINGS { least.max(0.0) } else { 0.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of a motor of 120 A under a load of 15%, whose output is reported with this much noise.
    fn fitted(speed_at: fn(f64) -> f64, noise: f64) -> f64 {
        let (mut fit, mut rng) = (StallFit::default(), fastrand::Rng::with_seed(1));
        for step in 0..100 {
            let speed = speed_at(f64::from(step) / 100.0);
            let output = speed + 0.15 + noise * (rng.f64() - 0.5);
            fit.add(Terms { output, speed: speed * 30_000.0, amps: 120.0 * 0.15 }, 0.0);
        }
        fit.least_amps()
    }

    #[test]
    fn a_change_of_speed_shows_the_stall_current_and_a_steady_one_does_not() {
        assert!((110.0..=120.1).contains(&fitted(|share| 0.5 * share, 0.02)));
        assert!(fitted(|share| 0.5 * share, 0.5) < 120.0);
        assert!(fitted(|_| 0.5, 0.02) < 10.0);
    }
}
