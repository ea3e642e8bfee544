//! Samples in known units, and whole milliseconds, to points.

use super::agreement::time_in_motion;
use super::columns::Layout;
use super::error::ReadError;
use super::options::{Column, PositionUnit, VelocityUnit};
use super::outcome::Assumption;
use super::samples::Sample;
use super::timing::LONGEST_MS;
use super::units::Rates;
use crate::profile::numbers::{self, Units};
use crate::{Point, Profile};

/// For splitting rests in a file that has no shorter point to match.
const REST_STEP_MS: f64 = 250.0;

/// Works out the velocities or the positions, if the file has only the others.
pub(super) fn derive(
    samples: &mut [Sample],
    layout: &Layout,
    rates: &mut Rates,
    notes: &mut Vec<Assumption>,
) {
    if !layout.has(Column::Velocity) {
        let unit = VelocityUnit::PerSecond;
        (rates.velocity, rates.travel) = (Some(unit), 1.0);
        for index in 2..samples.len() {
            let [before, sample, after] = [2, 1, 0].map(|back| samples[index - back]);
            // Where the sensor is zeroed, the positions on the two sides have different origins.
            let steps =
                [(before, sample), (sample, after)].into_iter().filter(|(_, to)| !to.zero_position);
            let (travel, ms) = steps.fold((0.0, 0.0), |(travel, ms), (from, to)| {
                (travel + (to.position - from.position), ms + from.duration)
            });
            if sample.duration <= LONGEST_MS && ms > 0.0 {
                samples[index - 1].velocity = travel / ms * unit.period_ms();
            }
        }
        notes.push(Assumption::new(
            "the file has no velocities, so they are derived from the positions, starting and \
             ending at rest",
        ));
    } else if !layout.has(Column::Position) {
        let scale = rates.velocity.map_or(0.0, |unit| rates.travel / unit.period_ms());
        for index in 1..samples.len() {
            let (from, to) = (samples[index - 1], samples[index]);
            let step = from.velocity.midpoint(to.velocity) * time_in_motion(&from, &to) * scale;
            samples[index].position = if to.zero_position { 0.0 } else { from.position + step };
        }
        let text =
            "the file has no positions, so they are derived from the velocities, starting at 0";
        notes.push(Assumption::new(text));
    }
}

pub(super) fn convert(
    samples: &[Sample],
    position_unit: PositionUnit,
    rates: Rates,
    notes: &mut Vec<Assumption>,
) -> Result<Vec<Point>, ReadError> {
    let (units, divisor) = match position_unit {
        PositionUnit::Rotations => (Units::Rotations, 1.0),
        PositionUnit::Native => (Units::Native, 1.0),
        PositionUnit::Length { per_rotation } => (Units::Rotations, per_rotation),
    };
    let speed_up = rates.velocity.map_or(1.0, |unit| units.velocity_period_ms() / unit.period_ms());
    // Firmware 11.x plays only a few different durations, so a rest keeps to one that is in use.
    let usual = samples.iter().map(|sample| sample.duration).find(|&ms| ms <= LONGEST_MS);
    let step_ms = usual.unwrap_or(REST_STEP_MS);
    let parts = |sample: &Sample| match sample.duration > LONGEST_MS {
        true => (sample.duration / step_ms).ceil(),
        false => 1.0,
    };
    let count: f64 = samples.iter().map(parts).sum();
    if count > Profile::MAX_POINTS as f64 {
        return Err(ReadError::too_many_points());
    }
    let mut was_rounded = false;
    let mut points = Vec::with_capacity(count as usize);
    for (index, sample) in samples.iter().enumerate() {
        if sample.is_last && index + 1 < samples.len() {
            let message = "is_last is set, so the points after it would never run; clear it";
            return Err(ReadError::malformed(sample.line, message));
        }
        let position = sample.position / divisor;
        let velocity = sample.velocity * speed_up / (divisor / rates.travel);
        was_rounded |= units == Units::Native && (position.fract(), velocity.fract()) != (0.0, 0.0);
        let Some((position, velocity)) = units.position(position).zip(units.velocity(velocity))
        else {
            let message = "the position or the velocity is too large; check the units";
            return Err(ReadError::malformed(sample.line, message));
        };
        let last = parts(sample) as usize - 1;
        points.extend((0..=last).map(|part| {
            let ms = if part == last { sample.duration - step_ms * last as f64 } else { step_ms };
            Point::new(position, velocity, ms as u32)
                .with_slot(sample.slot)
                .with_velocity_only(sample.velocity_only)
                .with_last(sample.is_last && part == last)
                .with_zero_position(sample.zero_position && part == 0)
        }));
    }
    let mut long = samples.iter().filter(|sample| sample.duration > LONGEST_MS);
    if let Some(Sample { line, duration, .. }) = long.next() {
        let others = match long.count() {
            0 => String::new(),
            count => format!(", as are {count} more"),
        };
        notes.push(Assumption::new(format!(
            "the row on line {line} lasts {duration} ms, longer than a point can, so it is split \
             into points of {step_ms} ms{others}"
        )));
    }
    if was_rounded {
        notes.push(Assumption::new("fractions of a native unit are rounded to the nearest"));
    }
    Ok(points)
}

/// For a file with no zero-position column. Zeroing anywhere but at 0 would cause a jump.
pub(super) fn zero_if_at_origin(first: &mut Point, first_row_is_zero: bool) -> Assumption {
    let units = Units::of_position(first.position());
    // Pathfinder's first row is already one step along.
    let step = numbers::velocity(first).abs() * f64::from(first.duration_ms())
        / units.velocity_period_ms();
    let is_at_origin =
        first_row_is_zero || numbers::position(first).abs() <= step + units.negligible_distance();
    *first = first.with_zero_position(is_at_origin);
    Assumption::new(if is_at_origin {
        "the profile starts at about 0, so its first point zeroes the sensor"
    } else {
        "the profile does not start at 0, so positions are absolute and the sensor is not zeroed"
    })
}
