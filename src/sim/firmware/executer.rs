//! The firmware buffer and the motion profile executer.

use std::collections::VecDeque;

use crate::SetValue;
use crate::sim::Quirks;
use crate::wire::{Dialect, FIRMWARE_CAPACITY, NativePoint, PointFrame, ProfileStatus};

#[derive(Default)]
pub(super) struct Executer {
    pub buffer: VecDeque<NativePoint>,
    pub has_underrun: bool,
    active: Option<NativePoint>,
    /// The active point is reported, but was not popped under the present set-value.
    is_leftover: bool,
    remaining_ms: u8,
    sequence: u8,
    /// A point that found the buffer full, with its sequence number.
    kept: Option<(u8, NativePoint)>,
    in_effect: Option<SetValue>,
    shown: u8,
    is_underrun: bool,
}

impl Executer {
    pub fn on_point(&mut self, frame: &PointFrame, base_ms: u8, wire: &Dialect, quirks: &Quirks) {
        let (sequence, point) = (frame.sequence, wire.point_of(frame, base_ms));
        if sequence == 0 {
            self.buffer.clear();
            (self.sequence, self.kept) = (0, None);
            if quirks.clear_drops_active_point && self.in_effect != Some(SetValue::Hold) {
                self.active = None;
            }
            return;
        }
        let is_successor = sequence == self.sequence % wire.last_sequence + 1;
        if sequence == self.sequence || quirks.accepts_only_successor && !is_successor {
            return;
        }
        if self.buffer.len() < FIRMWARE_CAPACITY {
            self.buffer.push_back(point);
            self.sequence = sequence;
        } else if quirks.keeps_point_when_full {
            self.kept = Some((sequence, point));
        }
    }

    /// One millisecond, with `None` outside the profile mode. It gives a point that has just begun.
    pub fn step(&mut self, set_value: Option<SetValue>, quirks: &Quirks) -> Option<NativePoint> {
        let is_new = std::mem::replace(&mut self.in_effect, set_value) != set_value;
        let lets_go = is_new && !quirks.last_point_needs_disable;
        self.shown = set_value
            .map_or(if quirks.shows_last_set_value { self.shown } else { 0 }, SetValue::number);
        let wants_point = match set_value {
            Some(SetValue::Enable) => {
                self.remaining_ms = if is_new { 0 } else { self.remaining_ms.saturating_sub(1) };
                let stays = self.active.is_some_and(|point| point.is_last)
                    && (!lets_go || self.buffer.is_empty());
                self.remaining_ms == 0 && !stays
            }
            Some(SetValue::Hold) => {
                self.is_leftover = false;
                self.active.is_none()
            }
            _ => {
                let kept = self.active.filter(|_| quirks.disable_keeps_active_point);
                (self.active, self.is_leftover) =
                    (kept.map(|point| NativePoint { is_last: false, ..point }), true);
                false
            }
        };
        let popped = if wants_point { self.buffer.pop_front() } else { None };
        self.is_underrun = wants_point && popped.is_none();
        self.has_underrun |= self.is_underrun;
        let point = popped?;
        (self.active, self.is_leftover, self.remaining_ms) =
            (Some(point), false, point.duration_ms);
        if let Some((sequence, kept)) = self.kept.take() {
            self.buffer.push_back(kept);
            self.sequence = sequence;
        }
        Some(point)
    }

    /// The point that the motor is to follow.
    pub fn driven(&self) -> Option<&NativePoint> {
        self.active.as_ref().filter(|_| !self.is_leftover)
    }

    pub fn status(&self) -> ProfileStatus {
        let active = self.active.unwrap_or_default();
        ProfileStatus {
            active_position: Some(active.position),
            active_velocity: Some(active.velocity.into()),
            active_valid: self.active.is_some(),
            active_velocity_only: active.velocity_only,
            active_is_last: active.is_last,
            has_underrun: self.has_underrun,
            is_underrun: self.is_underrun,
            buffer_full: self.buffer.len() == FIRMWARE_CAPACITY,
            count_may_be_high: false,
            active_slot: active.slot.number(),
            active_duration_ms: active.duration_ms,
            set_value: self.shown,
            sequence: self.sequence,
            buffer_count: self.buffer.len() as u8,
        }
    }
}
