//! A simulated Talon's firmware, from one boot to the next.

mod executer;
mod frames;
mod magic;
mod output;
mod params;
mod report;
mod sensing;
mod settings;

use self::executer::Executer;
use self::magic::Magic;
use self::output::{ClosedLoop, CurrentLimiter};
use self::sensing::Origins;
use self::settings::Settings;
use super::mechanism::Mechanism;
use super::{ControlFrames, Demanded, Layouts, Model};
use crate::time::Time;
use crate::units::{FULL_OUTPUT, GAIN_ONE};
use crate::wire::{
    Control, ControlId, Dialect, FOLLOWER_BASE, FromHost, NativePoint, ParamFrame, mode,
};
use crate::{FaultFlags, Frame, Framing, SetValue, StatusFrame};

const MICROSECONDS_PER_STEP: i64 = 1000;

/// What one millisecond gave.
pub(super) struct Step {
    /// A share of the battery's voltage, or `None` while the motor coasts.
    pub output: Option<f64>,
    pub begun: Option<NativePoint>,
    pub demanded: Option<Demanded>,
}

#[derive(Default)]
pub(super) struct Running {
    pub dialect: &'static Dialect,
    /// Frames for the wire. They leave on the next step.
    pub outbox: Vec<Frame>,
    /// Counted over every boot.
    pub stored_writes: u64,
    pub is_enabled: bool,
    pub device: u8,
    model: Model,
    settings: Settings,
    is_frc_locked: bool,
    is_version_silenced: bool,
    /// Each with the uptime at which it is sent.
    answers: Vec<(u64, ParamFrame)>,
    reset_count: u16,
    owes_startup: bool,
    /// It began within the simulation, rather than long before.
    has_booted: bool,
    uptime_ms: u64,
    /// Microseconds until each status frame.
    countdowns: [i64; StatusFrame::ALL.len()],
    control: Control,
    control_at: Option<Time>,
    enable_at: Option<Time>,
    executer: Executer,
    uses_profiles: bool,
    owes_profile_status: bool,
    closed_loop: ClosedLoop,
    magic: Option<Magic>,
    limiter: CurrentLimiter,
    last_demanded: Option<Demanded>,
    output: f64,
    /// The size of the output that the motor last had, from 0 to 1.
    duty: f64,
    leader_output: i32,
    origins: Origins,
    sticky: FaultFlags,
}

impl Running {
    /// As from the factory, and running since long before the simulation.
    pub fn new(device: u8, model: Model, mechanism: &Mechanism) -> Self {
        Self {
            dialect: model.dialect(),
            device,
            model,
            settings: Settings::from_factory(&model),
            is_frc_locked: model.is_frc_locked,
            is_version_silenced: model.quirks.version_is_silenced,
            countdowns: [1, 4, 6, 17, 28, 39, 49, 58].map(|ms| ms * MICROSECONDS_PER_STEP),
            control: Control { mode: mode::NEUTRAL, ..Control::default() },
            origins: Origins::at_boot(mechanism),
            ..Self::default()
        }
    }

    /// The next boot, to which what is stored carries over.
    pub fn rebooted(&self, model: Model, mechanism: &Mechanism, owes_startup: bool) -> Self {
        Self {
            settings: self.settings.after_boot(self.dialect, &model),
            stored_writes: self.stored_writes,
            is_frc_locked: self.is_frc_locked,
            is_version_silenced: false,
            has_booted: true,
            owes_startup,
            reset_count: self.reset_count.wrapping_add(1),
            sticky: FaultFlags { reset_while_enabled: self.is_enabled, ..FaultFlags::default() },
            ..Self::new(self.device, model, mechanism)
        }
    }

    pub fn buffer_count(&self) -> usize {
        self.executer.buffer.len()
    }

    pub fn velocity_filter(&self) -> (usize, usize) {
        let Settings { velocity_period, velocity_window, .. } = self.settings;
        let window = if self.model.quirks.velocity_is_unaveraged { 1 } else { velocity_window };
        (velocity_period.clamp(1, 100) as usize, window.clamp(1, 64) as usize)
    }

    /// How long a status frame's period really lasts.
    fn period_us(&self, frame: StatusFrame) -> i64 {
        let percent = 100 + i64::from(self.model.quirks.periods_long_by_percent);
        self.settings.periods[frame as usize] * MICROSECONDS_PER_STEP * percent / 100
    }

    /// Published layouts are as published.
    fn layouts(&self) -> Layouts {
        if self.dialect.is_inferred { self.model.quirks.layouts } else { Layouts::AsInferred }
    }

    fn obeys(&self, id: ControlId) -> bool {
        match (self.dialect.control_ids(), self.model.quirks.control_frames) {
            ([_], _) | (_, ControlFrames::Both) => true,
            (_, ControlFrames::FirstOnly) => id == ControlId::First,
            (_, ControlFrames::SecondOnly) => id == ControlId::Second,
        }
    }

    fn leader(&self) -> Option<u8> {
        let base = if self.dialect.framing == Framing::Y2016 { 0 } else { FOLLOWER_BASE };
        (self.control.mode == mode::FOLLOWER)
            .then(|| (self.control.demand - base).try_into().ok())?
    }

    fn on_message(&mut self, message: FromHost, mechanism: &Mechanism, now: Time) {
        match message {
            FromHost::Enable(is_on) => self.enable_at = is_on.then_some(now),
            FromHost::Control(_, id)
                if !self.obeys(id) || self.layouts() == Layouts::OtherControl => {}
            FromHost::Control(control, _) => {
                self.is_version_silenced = false;
                self.leader_output =
                    if control.mode == self.control.mode { self.leader_output } else { 0 };
                (self.control, self.control_at) = (control, Some(now));
            }
            FromHost::Point(frame) => {
                let base_ms = self.settings.base_period.clamp(0, 255) as u8;
                self.executer.on_point(&frame, base_ms, self.dialect, &self.model.quirks);
                (self.uses_profiles, self.owes_profile_status) = (true, true);
            }
            FromHost::ClearFlags(flags) if !flags.clear_sticky_faults => {}
            FromHost::ClearFlags(_) => self.sticky = FaultFlags::default(),
            FromHost::Set(frame) => self.on_param(&frame, true, mechanism),
            FromHost::Request(frame) => self.on_param(&frame, false, mechanism),
        }
    }

    fn brakes(&self) -> bool {
        let chosen = self.control.brake_override;
        chosen == 2 || chosen == 0 && self.settings.brake != 0
    }

    pub fn step(&mut self, mechanism: &Mechanism, now: Time) -> Step {
        let quirks = self.model.quirks;
        let fed_at = self.control_at.min(self.enable_at);
        let is_fed = fed_at.is_some_and(|fed| now < fed + quirks.enable_timeout);
        let can_drive = self.model.firmware.can_drive() || self.dialect.is_inferred;
        let is_locked = self.is_frc_locked && self.dialect.framing != Framing::Y2018;
        self.is_enabled = is_fed && can_drive && !is_locked;
        self.watch_index(mechanism);
        let runs = self.is_enabled || quirks.plays_while_disabled;
        let asked = || SetValue::from_number(self.control.demand).filter(|_| runs);
        let set_value = (self.control.mode == mode::PROFILE && self.dialect.has_executer)
            .then(|| asked().unwrap_or(SetValue::Disable));
        let begun = self.executer.step(set_value, &quirks);
        if begun.is_some_and(|point| point.zero_position) {
            self.set_position(0, mechanism);
            self.closed_loop = ClosedLoop::default();
        }
        let works = self.is_enabled || quirks.shows_error_while_disabled;
        let wanted = if works { self.wanted_output(mechanism) } else { None };
        if wanted.is_none() {
            self.closed_loop = ClosedLoop::default();
        }
        if !self.is_enabled {
            self.closed_loop.integral = 0;
        }
        self.magic =
            self.magic.filter(|_| self.is_enabled && self.control.mode == mode::MOTION_MAGIC);
        let faults = self.faults(mechanism);
        self.remember(faults);
        let tripped = [faults.forward_limit, faults.reverse_limit];
        if (0..2).any(|side| tripped[side] && self.settings.zero_at_switch[side] != 0) {
            self.set_position(0, mechanism);
        }
        self.output = match wanted.filter(|_| self.is_enabled).unwrap_or(0.0) {
            output if output > 0.0 && (faults.forward_limit || faults.forward_soft_limit) => 0.0,
            output if output < 0.0 && (faults.reverse_limit || faults.reverse_soft_limit) => 0.0,
            output => output,
        };
        self.limit_current(mechanism);
        self.queue_answers();
        self.queue_reports(mechanism);
        let applied = self.applied_output() / FULL_OUTPUT * self.motor_sign();
        self.duty = applied.abs();
        let output = (applied != 0.0 || self.brakes()).then_some(applied);
        Step { output, begun, demanded: self.new_demand(now) }
    }

    fn new_demand(&mut self, now: Time) -> Option<Demanded> {
        let f = self.settings.slots[usize::from(self.control.slot & 3)].f;
        let demanded = (self.control.mode == mode::POSITION).then(|| Demanded {
            time: Default::default(),
            position: self.control.demand,
            feed_forward: if self.control.use_feed_forward { self.control.feed_forward } else { 0 },
            f_times_position: f as f64 / GAIN_ONE * f64::from(self.control.demand),
            was_enabled: self.is_enabled,
        });
        let is_new = std::mem::replace(&mut self.last_demanded, demanded) != demanded;
        demanded.filter(|_| is_new).map(|demanded| Demanded { time: now.since_start(), ..demanded })
    }
}
