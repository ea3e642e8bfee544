//! Where a plan goes, set against where its Talon is and where its soft limits are.

use super::Plan;
use crate::engine::Device;
use crate::error::require;
use crate::units::{FIELD_24, fit};
use crate::wire::{NativePoint, Param};
use crate::{Caution, Direction, Error, Origin, Result};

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

/// The furthest that some points go each way, each with its index. Worked out once, since the
/// cautions are asked for under the engine's lock.
#[derive(Clone, Copy, Default)]
pub(super) struct Extent {
    /// Before any point zeroes the sensor, and after.
    furthest: [[Option<(i32, u64)>; 2]; 2],
    pub zeroes: bool,
    pub zeroes_on_the_way: bool,
}

impl Extent {
    pub fn of(points: &[NativePoint]) -> Self {
        let mut extent = Self::default();
        for (index, point) in (0..).zip(points) {
            extent.zeroes |= point.zero_position;
            extent.zeroes_on_the_way |= point.zero_position && index > 0;
            for way in Direction::BOTH.into_iter().filter(|_| !point.velocity_only) {
                let furthest = &mut extent.furthest[usize::from(extent.zeroes)][way as usize];
                if furthest.is_none_or(|(far, _)| (point.position - far) * way.sign() > 0) {
                    *furthest = Some((point.position, index));
                }
            }
        }
        extent
    }
}

impl Plan {
    pub(super) fn cautions_of_extent(&self, device: &Device) -> impl Iterator<Item = Caution> {
        let limits = Direction::BOTH.map(|way| soft_limit(device, way).map(|limit| (way, limit)));
        let zeroes = self.extent.zeroes && limits.iter().any(Option::is_some);
        let crossings = limits.map(|limit| {
            let (direction, limit) = limit?;
            let point = self.crossing(device, direction, limit)?;
            Some(Caution::CrossesSoftLimit { direction, point })
        });
        let zeroes = zeroes.then_some(Caution::ZeroesUnderSoftLimits);
        [self.far_start(device), zeroes].into_iter().chain(crossings).flatten()
    }

    fn far_start(&self, device: &Device) -> Option<Caution> {
        let first = self.points.first().filter(|first| !first.velocity_only && !self.is_move())?;
        let from = if first.zero_position { 0 } else { device.present_position()? };
        let distance = first.position.saturating_sub(from);
        let reported = self.venue.scale.reported_position(distance);
        device
            .is_far(first.slot, distance.into())
            .then_some(Caution::FarStart { distance: reported })
    }

    /// The point that lies furthest past a limit. A mechanism that is past it may always come back.
    fn crossing(&self, device: &Device, way: Direction, limit: i64) -> Option<u64> {
        let (origin, sign) = (i64::from(device.readings.origin()), i64::from(way.sign()));
        let present = device.present_position().map(|at| i64::from(at) + origin);
        let past = |zeroed: bool| {
            let (position, index) = self.extent.furthest[usize::from(zeroed)][way as usize]?;
            let own = i64::from(position) + if zeroed { 0 } else { origin };
            let start = if zeroed { Some(0) } else { present };
            let near = i64::from(self.venue.scale.hundredth());
            let goes_on = start
                .is_none_or(|start| (start - limit) * sign <= 0 || (own - start) * sign > near);
            ((own - limit) * sign > 0 && goes_on).then_some(index)
        };
        past(false).or(past(true))
    }
}

/// As the Talon itself counts.
fn soft_limit(device: &Device, way: Direction) -> Option<i64> {
    let is_enabled = device.settings.get(Param::SoftLimitEnabled(way)).is_some_and(|on| on != 0);
    device.settings.get(Param::SoftLimit(way)).filter(|_| is_enabled)
}
