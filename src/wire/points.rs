//! Points on the wire: sequence numbers, and the durations that a framing can express.

use super::phoenix::LONGEST_POINT_MS;
use super::{Dialect, NativePoint, PointFrame};
use crate::{Error, Frame, Result, Slot};

impl Dialect {
    /// The sequence number of the point with this index since the last clear.
    #[inline]
    pub const fn sequence_of(&self, index: u64) -> u8 {
        (index % self.last_sequence as u64) as u8 + 1
    }

    pub const fn has_base_period(&self) -> bool {
        self.added_ms.is_some() || self.is_phoenix
    }

    /// The base period that the Talon must hold, for points that were checked with this one.
    pub const fn base_ms_for(&self, checked_with_ms: u8) -> u8 {
        if self.is_phoenix { 0 } else { checked_with_ms }
    }

    pub fn clear_frame(&self, device: u8) -> Frame {
        self.point.encode(device, &PointFrame::default())
    }

    /// The point must have passed [`check_point`](Self::check_point) with this base period.
    pub fn point_frame(&self, device: u8, sequence: u8, point: &NativePoint, base_ms: u8) -> Frame {
        let (position, velocity) = point.as_sent();
        let frame = PointFrame {
            position,
            velocity,
            feed_forward: point.assist.map_or(0, |assist| assist.output.into()),
            sequence,
            slot: point.slot.number(),
            duration_ms: point.duration_ms,
            added_ms: self.added_index(point.duration_ms, base_ms).unwrap_or(0),
            velocity_only: point.velocity_only,
            is_last: point.is_last,
            zero_position: point.zero_position,
        };
        self.point.encode(device, &frame)
    }

    /// The point that a Talon with this base period takes from a frame.
    pub fn point_of(&self, frame: &PointFrame, base_ms: u8) -> NativePoint {
        let duration_ms = match self.added_ms {
            Some(added) => base_ms.saturating_add(added[usize::from(frame.added_ms) % added.len()]),
            None => frame.duration_ms,
        };
        NativePoint {
            position: frame.position,
            velocity: frame.velocity as i16,
            duration_ms: duration_ms.max(1),
            slot: Slot::from_number(frame.slot).unwrap_or_default(),
            velocity_only: frame.velocity_only,
            is_last: frame.is_last,
            zero_position: frame.zero_position,
            assist: None,
        }
    }

    /// Refuses a point that this framing cannot carry exactly.
    #[inline]
    pub fn check_point(&self, point: &NativePoint, base_ms: u8) -> Result<()> {
        if !self.has_ordinals {
            return if point.slot.number() < 2 { Ok(()) } else { Err(self.lacks("slot 2 or 3")) };
        }
        if point.velocity_only {
            return Err(self.lacks("a velocity-only point on the executer"));
        }
        let Some(added) = self.added_ms else {
            return match point.duration_ms {
                ..=LONGEST_POINT_MS => Ok(()),
                _ => Err(self.lacks("a point of over 127 ms on the executer")),
            };
        };
        match self.added_index(point.duration_ms, base_ms) {
            Some(_) => Ok(()),
            None => Err(Error::InexpressibleDuration {
                duration_ms: point.duration_ms.into(),
                possible_ms: added
                    .iter()
                    .filter_map(|ms| base_ms.checked_add(*ms))
                    .map(u32::from)
                    .collect(),
            }),
        }
    }

    /// The base period that expresses the longest opening stretch of these points; the longer of equals.
    pub fn best_base_ms(&self, points: &[NativePoint]) -> u8 {
        let (Some(added), Some(first)) = (self.added_ms, points.first()) else { return 0 };
        let fitting = |base: u8| {
            let misfit = |point: &NativePoint| self.added_index(point.duration_ms, base).is_none();
            points.iter().position(misfit).unwrap_or(points.len())
        };
        let candidates = added.iter().filter_map(|ms| first.duration_ms.checked_sub(*ms));
        candidates.max_by_key(|&base| (fitting(base), base)).unwrap_or(first.duration_ms)
    }

    fn added_index(&self, duration_ms: u8, base_ms: u8) -> Option<u8> {
        let added = duration_ms.checked_sub(base_ms)?;
        Some(self.added_ms?.iter().position(|ms| *ms == added)? as u8)
    }
}
