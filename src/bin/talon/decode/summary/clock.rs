//! One interface's times, as seconds from its first frame.

use std::collections::BTreeMap;

use crate::decode::record::Record;

/// Frames that were sent and received may be a little out of order. Further back than this, the clock
/// was stepped.
const MOST_DISORDER_S: f64 = 0.1;
/// A longer silence of the whole bus cannot be told from a leap of the clock.
const LONGEST_SILENCE_S: f64 = 10.0;
/// No frame is shorter than this on the wire, so frames this close were given their times together.
const SHORTEST_FRAME_S: f64 = 40e-6;
/// Times that advance by more than this at a time cannot show the quickest status frame's 10 ms.
const COARSEST_FINE_TICK_MS: u64 = 12;
/// So that a clock that jumps all day does not fill the memory, or the screen.
const MOST_JUMPS_LISTED: usize = 20;

/// A step of the clock, which is left out of all times.
#[derive(Clone, Copy)]
pub struct Jump {
    pub at_s: f64,
    /// Negative for a step back.
    pub by_s: f64,
}

#[derive(Default)]
pub struct Clock {
    pub jumps: Vec<Jump>,
    pub jump_count: u64,
    /// The first time, as the log has it.
    pub start: Option<f64>,
    /// What the jumps add up to.
    jumped_s: f64,
    latest: f64,
    steps: u64,
    steps_back: u64,
    /// Frames that have the time of the one before.
    standstills: u64,
    /// How many of the other steps had each length in milliseconds.
    advances: BTreeMap<u64, u64>,
}

/// What a clock's times can be used for.
#[derive(Clone, Copy)]
pub struct Timing {
    pub duration_s: f64,
    /// The step in which coarse times advance; 0 for fine ones.
    pub tick_s: f64,
}

impl Clock {
    /// The times that it gives never run back.
    pub fn read(&mut self, record: &Record) -> Option<f64> {
        let absolute = record.seconds().or_else(|| seconds_of_date(record.time.as_deref()?))?;
        let step = absolute - *self.start.get_or_insert(absolute) - self.jumped_s - self.latest;
        if !step.is_finite() {
            return None;
        }
        self.steps += 1;
        self.steps_back += u64::from(step < -SHORTEST_FRAME_S);
        if !(-MOST_DISORDER_S..=LONGEST_SILENCE_S).contains(&step) {
            self.jump(step);
        } else if step >= SHORTEST_FRAME_S {
            *self.advances.entry((step * 1000.0).round() as u64).or_default() += 1;
            self.latest += step;
        } else {
            self.standstills += 1;
            self.latest += step.max(0.0);
        }
        Some(self.latest)
    }

    fn jump(&mut self, by_s: f64) {
        self.jumped_s += by_s;
        self.jump_count += 1;
        if self.jumps.len() < MOST_JUMPS_LISTED {
            self.jumps.push(Jump { at_s: self.latest, by_s });
        }
    }

    /// None unless the times run forward, as the differences of `candump -td` do not.
    pub fn timing(&self) -> Option<Timing> {
        let runs_forward = 4 * self.steps_back < self.steps;
        let tick_s = self.coarse_tick_ms().unwrap_or(0) as f64 / 1000.0;
        // The last tick's frames came during it.
        let duration_s = self.latest + tick_s;
        (runs_forward && self.latest > 0.0).then_some(Timing { duration_s, tick_s })
    }

    /// Coarse times stand still for several frames, and then advance by a tick.
    fn coarse_tick_ms(&self) -> Option<u64> {
        let often_stands = 3 * self.standstills.saturating_sub(1) >= self.steps;
        median(&self.advances).filter(|tick_ms| often_stands && *tick_ms > COARSEST_FINE_TICK_MS)
    }
}

/// Of values that came as many times as `counts` says.
pub fn median(counts: &BTreeMap<u64, u64>) -> Option<u64> {
    let half = counts.values().sum::<u64>().div_ceil(2);
    let mut so_far = 0;
    let middle = counts.iter().find(|&(_, count)| {
        so_far += count;
        so_far >= half
    });
    middle.map(|(value, _)| *value)
}

/// `2024-01-02 03:04:05.000006`, counted from March of the year 2000.
fn seconds_of_date(text: &str) -> Option<f64> {
    let fields: Option<Vec<f64>> =
        text.split(['-', ' ', ':']).map(|field| field.parse().ok()).collect();
    let [year, month, day, hour, minute, second] = fields?[..] else { return None };
    // With years that begin in March, a leap day is a year's last.
    let (year, month) =
        if month < 3.0 { (year - 2001.0, month + 9.0) } else { (year - 2000.0, month - 3.0) };
    let leap_days = (year / 4.0).floor() - (year / 100.0).floor() + (year / 400.0).floor();
    let days = 365.0 * year + leap_days + ((153.0 * month + 2.0) / 5.0).floor() + day - 1.0;
    Some(((days * 24.0 + hour) * 60.0 + minute) * 60.0 + second).filter(|time| time.is_finite())
}
