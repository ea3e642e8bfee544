//! How closely a run followed its profile, and how near it came to running dry.

#[derive(Clone, Copy, Default)]
pub(crate) struct Tracking {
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

/// The buffer's count. It grows from the prefill, so only a fall says anything of the link.
#[derive(Clone, Copy, Default)]
pub(crate) struct Reserve {
    most: usize,
    lowest: Option<usize>,
}

impl Reserve {
    pub fn add(&mut self, count: usize) {
        self.most = self.most.max(count);
        // It falls by one whenever a point begins.
        if count + 1 < self.most || count == 0 {
            self.lowest = Some(self.lowest.map_or(count, |lowest| lowest.min(count)));
        }
    }

    pub fn lowest(&self) -> usize {
        self.lowest.unwrap_or(self.most)
    }
}
