//! The top buffer: points that were pushed, and that the player has yet to take.

use std::collections::VecDeque;
use std::time::Duration;

use crate::wire::NativePoint;
use crate::{Error, Point, Result};

pub(crate) const TOP_CAPACITY: usize = 2048;

#[derive(Default)]
pub(crate) struct Top {
    points: VecDeque<NativePoint>,
    /// Points pushed by hand since the last clear.
    pushed: u64,
    /// Whether one of those zeroes the sensor.
    zeroes_position: bool,
    /// The base period of the points since the last clear, once there is one.
    base_ms: Option<u8>,
    /// The one that the user chose for pushed points.
    stated_base_ms: Option<u8>,
    /// The error that stopped a hand-pushed stream. It stands until the points are cleared.
    broken: Option<Error>,
}

impl Top {
    pub(super) fn new(will_be_used: bool) -> Self {
        let points = VecDeque::with_capacity(if will_be_used { TOP_CAPACITY } else { 0 });
        Self { points, ..Self::default() }
    }

    pub fn count(&self) -> usize {
        self.points.len()
    }

    pub fn lasts(&self) -> Duration {
        self.points.iter().map(NativePoint::duration).sum()
    }

    pub fn room(&self) -> usize {
        TOP_CAPACITY - self.points.len()
    }

    pub fn front(&self) -> Option<&NativePoint> {
        self.points.front()
    }

    pub(super) fn pop(&mut self) -> Option<NativePoint> {
        self.points.pop_front()
    }

    pub fn base_ms(&self) -> Option<u8> {
        self.base_ms
    }

    /// The base period of the points now buffered, or else the one that was chosen.
    pub fn base_ms_in_force(&self) -> Option<u8> {
        self.base_ms.or(self.stated_base_ms)
    }

    /// Gives `false` if points have been pushed with another.
    pub fn state_base_ms(&mut self, base_ms: Option<u8>) -> bool {
        let keeps_its_points = self.pushed == 0 || base_ms.is_none() || base_ms == self.base_ms;
        if keeps_its_points {
            self.stated_base_ms = base_ms;
        }
        keeps_its_points
    }

    /// Whether points were pushed by hand, and no fault has stopped them.
    pub fn is_streaming(&self) -> bool {
        self.pushed > 0 && self.broken.is_none()
    }

    pub fn broken(&self) -> Option<&Error> {
        self.broken.as_ref()
    }

    pub fn break_off(&mut self, error: Error) {
        if self.is_streaming() {
            self.broken = Some(error);
        }
    }

    pub fn clear(&mut self) {
        self.points.clear();
        (self.pushed, self.zeroes_position, self.base_ms, self.broken) = (0, false, None, None);
    }

    /// Takes as many of a run's points as fit, and says how many that was.
    pub fn feed(&mut self, points: &[NativePoint], base_ms: u8) -> usize {
        let count = points.len().min(self.room());
        self.points.extend(&points[..count]);
        self.base_ms = Some(base_ms);
        count
    }

    /// Takes all of the points or none. `admit` is given each with the base period, and with
    /// whether a point before it zeroes the sensor.
    #[inline]
    pub fn push(
        &mut self,
        points: &[Point],
        admit: impl Fn(&Point, u8, bool) -> Result<NativePoint>,
    ) -> Result<()> {
        let (before, room, mut is_zeroed) = (self.count(), self.room(), self.zeroes_position);
        if points.len() > room {
            return Err(Error::BufferFull { needed: points.len(), room });
        }
        let Some(first) = points.first() else { return Ok(()) };
        let base_ms = self.base_ms_in_force().or(first.duration_ms().try_into().ok());
        for (index, point) in (self.pushed..).zip(points) {
            match admit(point, base_ms.unwrap_or(0), is_zeroed) {
                Ok(native) => self.points.push_back(native),
                Err(error) => {
                    self.points.truncate(before);
                    return Err(error.at_point(index));
                }
            }
            is_zeroed |= point.zeroes_position();
        }
        (self.pushed, self.base_ms, self.zeroes_position) =
            (self.pushed + points.len() as u64, base_ms, is_zeroed);
        Ok(())
    }
}
