//! A simulated Talon on the wire: its power, its transmit mailbox and its millisecond tick.

use std::collections::VecDeque;
use std::time::Duration;

use super::firmware::Running;
use super::mechanism::Mechanism;
use super::{Demanded, Model, Played};
use crate::time::{Time, ms};
use crate::wire::NativePoint;
use crate::{Frame, Point, Result};

/// Frames that a Talon keeps while it loses arbitration. Later ones are dropped.
const MAILBOX: usize = 16;

pub(super) struct Node {
    pub model: Model,
    pub mechanism: Mechanism,
    pub firmware: Running,
    pub mailbox: VecDeque<Frame>,
    pub next_tick: Time,
    pub is_connected: bool,
    pub sends_startup: bool,
    pub output: f64,
    /// What its motor has: `None` with the leads open.
    pub leads: Option<f64>,
    /// Whether its motor turns the shaft backwards.
    pub is_motor_reversed: bool,
    /// The earlier Talon whose mechanism simulates the shaft that they share.
    pub shaft_of: Option<usize>,
    pub last_driven: Option<Time>,
    /// `None` until recording is asked for.
    pub played: Option<Vec<Played>>,
    pub demanded: Option<Vec<Demanded>>,
    /// While it is not running, when it will.
    boots_at: Option<Time>,
}

impl Node {
    /// It has been running for a while, so it sends no startup frame. `twins` have its number already.
    pub fn new(device: u8, twins: usize, model: Model, now: Time) -> Result<Self> {
        model.check()?;
        let mechanism = Mechanism::new(model)?;
        // Real Talons' ticks have nothing to do with each other.
        let phase_us = 1 + (u64::from(device) * 618 + twins as u64 * 309) % 1000;
        Ok(Self {
            model,
            firmware: Running::new(device, model, &mechanism),
            mechanism,
            mailbox: VecDeque::with_capacity(MAILBOX),
            next_tick: now + Duration::from_micros(phase_us),
            is_connected: true,
            sends_startup: true,
            output: 0.0,
            leads: None,
            is_motor_reversed: false,
            shaft_of: None,
            last_driven: None,
            played: None,
            demanded: None,
            boots_at: None,
        })
    }

    pub fn is_running(&self) -> bool {
        self.boots_at.is_none()
    }

    pub fn is_on_the_wire(&self) -> bool {
        self.is_running() && self.is_connected
    }

    pub fn power_off(&mut self) {
        (self.boots_at, self.output) = (Some(Time::NEVER), 0.0);
        self.mailbox.clear();
    }

    pub fn power_on(&mut self, now: Time) {
        self.boots_at = self.boots_at.map(|at| at.min(now + self.model.quirks.boot_silence));
    }

    pub fn on_frame(&mut self, frame: &Frame, now: Time) {
        if self.is_on_the_wire() {
            self.firmware.on_frame(frame, &self.mechanism, now);
        }
    }

    /// `shaft` is the mechanism of [`shaft_of`](Self::shaft_of).
    pub fn tick(&mut self, shaft: Option<&Mechanism>) {
        let now = self.next_tick;
        self.next_tick = now + ms(1);
        if self.boots_at.is_some_and(|at| at <= now) {
            self.firmware = self.firmware.rebooted(self.model, &self.mechanism, self.sends_startup);
            self.boots_at = None;
        }
        if !self.is_running() {
            return self.turn(None, shaft);
        }
        let step = self.firmware.step(&self.mechanism, now);
        let (period_ms, window) = self.firmware.velocity_filter();
        self.mechanism.set_velocity_filter(period_ms, window);
        self.turn(step.output, shaft);
        self.output = step.output.unwrap_or(0.0);
        if self.output != 0.0 {
            self.last_driven = Some(now);
        }
        if let (Some(played), Some(point)) = (&mut self.played, step.begun) {
            let was_enabled = self.firmware.is_enabled;
            played.push(Played { time: now.since_start(), point: public(point), was_enabled });
        }
        if let (Some(record), Some(demanded)) = (&mut self.demanded, step.demanded) {
            record.push(demanded);
        }
        let room = if self.is_connected { MAILBOX - self.mailbox.len() } else { 0 };
        if !self.firmware.outbox.is_empty() {
            self.mailbox.extend(self.firmware.outbox.drain(..).take(room));
        }
    }

    fn turn(&mut self, output: Option<f64>, shaft: Option<&Mechanism>) {
        let output = output.map(|share| if self.is_motor_reversed { -share } else { share });
        self.leads = output;
        match shaft {
            Some(shaft) => self.mechanism.turn_with(shaft, output),
            None => self.mechanism.step(output),
        }
    }
}

fn public(point: NativePoint) -> Point {
    Point::native(point.position, point.velocity.into(), point.duration_ms.into())
        .with_slot(point.slot)
        .with_velocity_only(point.velocity_only)
        .with_last(point.is_last)
        .with_zero_position(point.zero_position)
}
