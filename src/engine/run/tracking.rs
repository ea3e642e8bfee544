//! How closely a run followed its profile.

#[derive(Default)]
pub(super) struct Tracking {
    largest: f64,
    sum_of_squares: f64,
    samples: u64,
}

impl Tracking {
    pub fn add(&mut self, error: f64) {
        self.largest = if error.abs() > self.largest.abs() { error } else { self.largest };
        self.sum_of_squares += error * error;
        self.samples += 1;
    }

    pub fn largest(&self) -> Option<i32> {
        (self.samples > 0).then_some(self.largest.round() as i32)
    }

    pub fn rms(&self) -> Option<i32> {
        (self.samples > 0)
            .then(|| (self.sum_of_squares / self.samples as f64).sqrt().round() as i32)
    }
}
