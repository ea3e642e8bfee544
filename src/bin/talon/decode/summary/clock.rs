//! A capture's times, as seconds from its start.

use crate::decode::record::Record;

/// Frames of two interfaces may be a little out of order, but not by this many seconds.
const MOST_DISORDER_S: f64 = 1.0;

#[derive(Default)]
pub struct Clock {
    start: Option<f64>,
    latest: f64,
    steps: u64,
    steps_back: u64,
    has_leapt_back: bool,
}

impl Clock {
    pub fn read(&mut self, record: &Record) -> Option<f64> {
        let absolute = record.seconds().or_else(|| seconds_of_date(record.time.as_deref()?))?;
        let now = absolute - *self.start.get_or_insert(absolute);
        self.steps += 1;
        self.steps_back += u64::from(now < self.latest);
        self.has_leapt_back |= now < self.latest - MOST_DISORDER_S;
        self.latest = self.latest.max(now);
        Some(now)
    }

    /// None unless the times run forward, as the differences of `candump -td` do not.
    pub fn duration_s(&self) -> Option<f64> {
        let runs_forward = !self.has_leapt_back && 4 * self.steps_back < self.steps;
        (runs_forward && self.latest > 0.0).then_some(self.latest)
    }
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
