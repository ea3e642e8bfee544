//! Samples in known units to points.

use super::samples::Sample;
use super::{Assumption, DurationUnit, PositionUnit, ReadError, Setting, VelocityUnit};
use crate::Point;
use crate::profile::numbers::{self, Units};

/// How far from a whole millisecond a time in single precision can be.
const DURATION_NOISE_MS: f64 = 0.02;

pub(super) fn durations_ms(
    samples: &[Sample],
    unit: DurationUnit,
    stated_ms: Option<u32>,
) -> Result<Vec<u32>, ReadError> {
    let convert = |sample: &Sample| {
        let ms = sample.duration * unit.ms();
        let whole = ms.round();
        let refuse = |cause| {
            let message = format!("a step of {} ms {cause}", (ms * 1000.0).round() / 1000.0);
            ReadError::malformed(sample.line, message)
        };
        if whole > Point::MAX_DURATION_MS.into() {
            Err(refuse(
                "does not fit a point, which lasts at most 255 ms; export with a shorter time step",
            ))
        } else if whole < 1.0 || (ms - whole).abs() > DURATION_NOISE_MS {
            Err(refuse(
                "does not fit a point, which lasts whole milliseconds; export with such a time \
                 step, or state the columns without this one, and the duration",
            )
            .settled_by(&[Setting::Columns, Setting::Duration]))
        } else if stated_ms.is_some_and(|stated| f64::from(stated) != whole) {
            let message = format!(
                "this point lasts {whole} ms, not the stated duration; leave that out, or state \
                 the columns without this one"
            );
            let settings = &[Setting::Duration, Setting::Columns];
            Err(ReadError::contradiction(message, settings).at(sample.line))
        } else {
            Ok(whole as u32)
        }
    };
    samples.iter().map(convert).collect()
}

pub(super) fn convert(
    samples: &[Sample],
    durations_ms: &[u32],
    position_unit: PositionUnit,
    velocity_unit: Option<VelocityUnit>,
    assumptions: &mut Vec<Assumption>,
) -> Result<Vec<Point>, ReadError> {
    let (units, divisor) = match position_unit {
        PositionUnit::Rotations => (Units::Rotations, 1.0),
        PositionUnit::Native => (Units::Native, 1.0),
        PositionUnit::Length { per_rotation } => (Units::Rotations, per_rotation),
    };
    let speed_up = velocity_unit.map_or(1.0, |unit| units.velocity_period_ms() / unit.period_ms());
    let mut was_rounded = false;
    let mut points = Vec::with_capacity(samples.len());
    for (sample, &duration_ms) in samples.iter().zip(durations_ms) {
        if sample.is_last && points.len() + 1 < samples.len() {
            let message = "is_last is set, so the points after it would never run; clear it";
            return Err(ReadError::malformed(sample.line, message));
        }
        let (position, velocity) =
            (sample.position / divisor, sample.velocity * speed_up / divisor);
        was_rounded |= units == Units::Native && (position.fract(), velocity.fract()) != (0.0, 0.0);
        let Some((position, velocity)) = units.position(position).zip(units.velocity(velocity))
        else {
            let message = "the position or the velocity is too large; check the units";
            return Err(ReadError::malformed(sample.line, message));
        };
        points.push(
            Point::new(position, velocity, duration_ms)
                .with_slot(sample.slot)
                .with_velocity_only(sample.velocity_only)
                .with_last(sample.is_last)
                .with_zero_position(sample.zero_position),
        );
    }
    if was_rounded {
        assumptions.push(Assumption::new("fractions of a native unit are rounded to the nearest"));
    }
    Ok(points)
}

/// For a file with no zero-position column. Zeroing anywhere but at 0 would cause a jump.
pub(super) fn zero_if_at_origin(first: &mut Point) -> Assumption {
    let units = Units::of_position(first.position());
    // Pathfinder's first row is already one step along.
    let step = numbers::velocity(first).abs() * f64::from(first.duration_ms())
        / units.velocity_period_ms();
    let is_at_origin = numbers::position(first).abs() <= step + units.negligible_distance();
    *first = first.with_zero_position(is_at_origin);
    Assumption::new(if is_at_origin {
        "the profile starts at about 0, so its first point zeroes the sensor"
    } else {
        "the profile does not start at 0, so positions are absolute and the sensor is not zeroed"
    })
}
