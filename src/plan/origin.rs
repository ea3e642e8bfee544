//! Where a plan's positions count from.

use crate::error::require;
use crate::units::{FIELD_24, fit};
use crate::wire::NativePoint;
use crate::{Error, Origin, Result};

/// Moves the points so that they count from the origin that was asked for.
pub(super) fn place(
    points: &mut [NativePoint],
    origin: Origin,
    present: Option<i32>,
) -> Result<()> {
    let Some(first) = points.first().copied().filter(|_| origin != Origin::AsWritten) else {
        return Ok(());
    };
    let reason = "its position has not been reported yet; try again in a moment";
    let is_relative = origin == Origin::Relative;
    let start = if is_relative { present.ok_or(Error::Refused { reason })? } else { 0 };
    let (mut offset, mut before) = (f64::from(start) - f64::from(first.position), first);
    for (index, point) in (0..).zip(points) {
        if index > 0 && point.zero_position {
            if !is_relative {
                break;
            }
            require(
                !before.velocity_only,
                "the position is unknown after a velocity-only point, so this run must zero the sensor",
            )
            .map_err(|error| error.at_point(index))?;
            offset = before.position.into();
        }
        let moved = f64::from(point.position) + offset;
        point.position = fit("its position, once moved,", moved, "native units", 1.0, FIELD_24)
            .map_err(|error| error.at_point(index))?;
        point.zero_position = index == 0 && !is_relative;
        before = *point;
    }
    Ok(())
}
