//! A curve of any length in bounded memory, with every peak kept.

/// About one for every two pixels of the plot's width.
const MOST_BUCKETS: usize = 512;

/// Seconds and a value.
pub type Spot = (f64, f64);

/// The lowest and the highest of some consecutive samples; `None` if none had a value.
type Bucket = Option<[Spot; 2]>;

#[derive(Default)]
pub struct Trace {
    buckets: Vec<Bucket>,
    samples: u64,
    /// Each bucket takes two to the power of this many samples.
    doublings: u32,
}

impl Trace {
    pub fn push(&mut self, seconds: f64, value: Option<f64>) {
        if self.samples >> self.doublings == MOST_BUCKETS as u64 {
            let merged = self.buckets.chunks(2).map(|pair| pair.iter().copied().fold(None, merge));
            self.buckets = merged.collect();
            self.doublings += 1;
        }
        let new = value.map(|value| [(seconds, value); 2]);
        match self.buckets.get_mut((self.samples >> self.doublings) as usize) {
            Some(bucket) => *bucket = merge(*bucket, new),
            None => self.buckets.push(new),
        }
        self.samples += 1;
    }

    /// The stretches that have values, each in order of time.
    pub fn lines(&self) -> Vec<Vec<Spot>> {
        let line = |stretch: &[Bucket]| {
            let mut spots: Vec<Spot> = stretch.iter().flatten().flatten().copied().collect();
            spots.sort_by(|a, b| a.0.total_cmp(&b.0));
            spots.dedup();
            spots
        };
        self.buckets.split(Option::is_none).map(line).filter(|line| !line.is_empty()).collect()
    }
}

fn merge(earlier: Bucket, later: Bucket) -> Bucket {
    let (Some([low, high]), Some([lower, higher])) = (earlier, later) else {
        return earlier.or(later);
    };
    let low = if lower.1 < low.1 { lower } else { low };
    Some([low, if higher.1 >= high.1 { higher } else { high }])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_trace_keeps_every_sample_and_its_gaps() {
        let mut trace = Trace::default();
        for (seconds, value) in [(0.0, Some(1.0)), (1.0, Some(3.0)), (2.0, None), (3.0, Some(2.0))]
        {
            trace.push(seconds, value);
        }
        assert_eq!(trace.lines(), [vec![(0.0, 1.0), (1.0, 3.0)], vec![(3.0, 2.0)]]);
    }

    #[test]
    fn a_million_samples_stay_small_and_keep_a_lone_spike() {
        let mut trace = Trace::default();
        for index in 0..1_000_000 {
            trace.push(index.into(), Some(if index == 654_321 { -9.0 } else { 0.0 }));
        }
        let line = trace.lines().concat();
        assert!(line.len() <= 2 * MOST_BUCKETS);
        assert!(line.contains(&(654_321.0, -9.0)));
        assert_eq!((line[0], line[line.len() - 1]), ((0.0, 0.0), (999_999.0, 0.0)));
    }
}
