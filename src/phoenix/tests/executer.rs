//! The stand-in's executer, and its handshake, as Phoenix's headers describe them.

use std::collections::VecDeque;

use crate::SetValue;
use crate::phoenix::calls::Buffers;
use crate::wire::phoenix::DIALECT;
use crate::wire::{Control, PointFrame, ProfileStatus, mode};

#[derive(Default)]
pub struct Executer {
    /// The control frame that last arrived.
    pub control: Control,
    pub unsent: VecDeque<PointFrame>,
    pub has_underrun: bool,
    pub interpolates: bool,
    /// Every point that has begun.
    pub played: Vec<PointFrame>,
    /// The next point is acknowledged, and never stored.
    pub loses_a_point: bool,
    on_its_way: Option<PointFrame>,
    is_clearing: bool,
    /// No report has yet shown that the last frame arrived.
    awaits_report: bool,
    reported: Option<ProfileStatus>,
    buffer: VecDeque<PointFrame>,
    active: Option<PointFrame>,
    elapsed_ms: u8,
    is_underrun: bool,
}

impl Executer {
    pub fn clear(&mut self) {
        self.unsent.clear();
        self.on_its_way = None;
        self.is_clearing = true;
        self.awaits_report = true;
    }

    pub fn move_points(&mut self) -> Option<Buffers> {
        let status = self.reported?;
        if !self.awaits_report && usize::from(status.buffer_count) < DIALECT.capacity {
            self.on_its_way = self.unsent.pop_front();
            self.awaits_report = self.on_its_way.is_some();
        }
        Some(Buffers { status, unsent: self.unsent.len() as u64 })
    }

    pub fn take_frames(&mut self, control: Control) {
        self.control = control;
        if std::mem::take(&mut self.is_clearing) {
            self.buffer.clear();
        }
        let arrived = self.on_its_way.take();
        self.buffer.extend(arrived.filter(|_| !std::mem::take(&mut self.loses_a_point)));
    }

    fn set_value(&self) -> SetValue {
        let asked = SetValue::from_number(self.control.demand);
        asked.filter(|_| self.control.mode == mode::PROFILE).unwrap_or(SetValue::Disable)
    }

    /// One millisecond. It gives what the loop is to follow.
    pub fn step(&mut self) -> Option<PointFrame> {
        self.is_underrun = false;
        match self.set_value() {
            SetValue::Enable => self.advance(),
            SetValue::Hold => {
                self.active = self.active.map(|point| PointFrame { is_last: false, ..point });
                self.elapsed_ms = u8::MAX;
                return self.active;
            }
            SetValue::Disable => self.active = None,
        }
        let point = self.active?;
        let next = self.buffer.front().filter(|_| self.interpolates && !point.is_last);
        let step = next.map_or(0, |next| next.position - point.position);
        let done = step * i32::from(self.elapsed_ms) / i32::from(point.duration_ms);
        Some(PointFrame { position: point.position + done, ..point })
    }

    fn advance(&mut self) {
        self.elapsed_ms = self.elapsed_ms.saturating_add(1);
        if self.active.is_some_and(|point| point.is_last || self.elapsed_ms < point.duration_ms) {
            return;
        }
        let Some(point) = self.buffer.pop_front() else {
            self.is_underrun = true;
            self.has_underrun = true;
            return;
        };
        self.active = Some(point);
        self.elapsed_ms = 0;
        self.played.push(point);
    }

    pub fn report(&mut self) {
        self.awaits_report = self.on_its_way.is_some() || self.is_clearing;
        let active = self.active.unwrap_or_default();
        self.reported = Some(ProfileStatus {
            active_valid: self.active.is_some(),
            active_is_last: active.is_last,
            active_slot: active.slot,
            active_duration_ms: active.duration_ms,
            has_underrun: self.has_underrun,
            is_underrun: self.is_underrun,
            set_value: self.set_value().number(),
            buffer_count: self.buffer.len() as u8,
            ..ProfileStatus::default()
        });
    }
}
