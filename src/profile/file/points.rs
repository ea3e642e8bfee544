//! Samples in known units, and whole milliseconds, to points.

use super::agreement::time_in_motion;
use super::{Column, LONGEST_MS, PositionUnit, ReadError, Reading, Result, Sample, VelocityUnit};
use crate::profile::numbers::{self, Units};
use crate::{Point, Profile};

/// For splitting rests in a file that has no shorter point to match.
const REST_STEP_MS: f64 = 250.0;

impl Reading<'_> {
    /// Works out the velocities or the positions, if the file has only the others.
    pub(super) fn derive_what_is_lacking(&mut self) {
        let samples = &mut self.samples;
        if !self.layout.has(Column::Velocity) {
            (self.velocity_unit, self.travel) = (Some(VelocityUnit::PerSecond), 1.0);
            for index in 2..samples.len() {
                let [before, sample, after] = [2, 1, 0].map(|back| samples[index - back]);
                // Where the sensor is zeroed, the positions on the two sides have different origins.
                let steps = [(before, sample), (sample, after)].into_iter();
                let steps = steps.filter(|(_, to)| !to.zero_position);
                let travel: f64 = steps.clone().map(|(from, to)| to.position - from.position).sum();
                let ms: f64 = steps.map(|(from, _)| from.duration).sum();
                if sample.duration <= LONGEST_MS && ms > 0.0 {
                    samples[index - 1].velocity = travel / ms * 1000.0;
                }
            }
            let how = "derived from the positions, starting and ending at rest";
            self.assume(format!("the file has no velocities, so they are {how}"), &[]);
        } else if !self.layout.has(Column::Position) {
            let scale = self.velocity_unit.map_or(0.0, |unit| self.travel / unit.period_ms());
            for index in 1..samples.len() {
                let (from, to) = (samples[index - 1], &mut samples[index]);
                let step = from.velocity.midpoint(to.velocity) * time_in_motion(&from, to) * scale;
                to.position = if to.zero_position { 0.0 } else { from.position + step };
            }
            let how = "derived from the velocities, starting at 0";
            self.assume(format!("the file has no positions, so they are {how}"), &[]);
        }
    }

    pub(super) fn profile(&mut self, unit: PositionUnit, starts_at_zero: bool) -> Result<Profile> {
        let mut points = self.points(unit)?;
        if let Some(first) = points.first_mut().filter(|_| !self.layout.has(Column::ZeroPosition)) {
            // Zeroing anywhere but at 0 would cause a jump.
            *first = first.with_zero_position(starts_at_zero || is_near_zero(first));
            let what = match first.zeroes_position() {
                true => "starts at about 0, so its first point zeroes the sensor",
                false => {
                    "does not start at 0, so positions are absolute and the sensor is not zeroed"
                }
            };
            self.assume(format!("the profile {what}"), &[]);
        }
        Profile::new(points).map_err(|error| ReadError::shapeless(error.to_string()))
    }

    fn points(&mut self, position_unit: PositionUnit) -> Result<Vec<Point>> {
        let Self { ref samples, velocity_unit, travel, .. } = *self;
        let (units, divisor) = match position_unit {
            PositionUnit::Rotations => (Units::Rotations, 1.0),
            PositionUnit::Native => (Units::Native, 1.0),
            PositionUnit::Length { per_rotation } => (Units::Rotations, per_rotation),
        };
        let speed_up =
            velocity_unit.map_or(1.0, |unit| units.velocity_period_ms() / unit.period_ms());
        // Firmware 11.x plays only a few different durations, so a rest keeps to one that is in use.
        let usual = samples.iter().map(|sample| sample.duration).find(|&ms| ms <= LONGEST_MS);
        let step_ms = usual.unwrap_or(REST_STEP_MS);
        let parts = |it: &Sample| {
            if it.duration > LONGEST_MS { (it.duration / step_ms).ceil() } else { 1.0 }
        };
        let count: f64 = samples.iter().map(parts).sum();
        if count > Profile::MAX_POINTS as f64 {
            return Err(ReadError::too_many_points());
        }
        let (mut points, mut was_rounded) = (Vec::with_capacity(count as usize), false);
        for (index, sample) in samples.iter().enumerate() {
            if sample.is_last && index + 1 < samples.len() {
                let message = "is_last is set, so the points after it would never run; clear it";
                return Err(ReadError::malformed(sample.line, message));
            }
            let position = sample.position / divisor;
            let velocity = sample.velocity * speed_up / (divisor / travel);
            was_rounded |=
                units == Units::Native && (position.fract(), velocity.fract()) != (0.0, 0.0);
            let Some((position, velocity)) = units.position(position).zip(units.velocity(velocity))
            else {
                let message = "the position or the velocity is too large; check the units";
                return Err(ReadError::malformed(sample.line, message));
            };
            let last = parts(sample) as usize - 1;
            points.extend((0..=last).map(|part| {
                let ms =
                    if part == last { sample.duration - step_ms * last as f64 } else { step_ms };
                Point::new(position, velocity, ms as u32)
                    .with_slot(sample.slot)
                    .with_velocity_only(sample.velocity_only)
                    .with_last(sample.is_last && part == last)
                    .with_zero_position(sample.zero_position && part == 0)
            }));
        }

        let mut long = samples.iter().filter(|sample| sample.duration > LONGEST_MS);
        if let Some(Sample { line, duration, .. }) = long.next() {
            let others = Some(long.count()).filter(|count| *count > 0);
            let others = others.map(|count| format!(", as are {count} more")).unwrap_or_default();
            let text =
                format!("the row on line {line} lasts {duration} ms, longer than a point can");
            self.assume(format!("{text}, so it is split into points of {step_ms} ms{others}"), &[]);
        }
        if was_rounded {
            self.assume("fractions of a native unit are rounded to the nearest", &[]);
        }
        Ok(points)
    }
}

/// Pathfinder's first row is already one step along.
fn is_near_zero(first: &Point) -> bool {
    let (units, ms) = (Units::of_position(first.position()), f64::from(first.duration_ms()));
    let step = numbers::velocity(first).abs() * ms / units.velocity_period_ms();
    numbers::position(first).abs() <= step + units.negligible_distance()
}
