//! A simulated Talon's firmware, from one boot to the next.

mod executer;
mod output;
mod report;
mod settings;

use self::executer::Executer;
use self::output::ClosedLoop;
use self::settings::Settings;
use super::mechanism::{Input, Mechanism};
use super::{Model, StatusTiming};
use crate::time::Time;
use crate::units::FULL_OUTPUT;
use crate::wire::{
    Control, Dialect, FOLLOWER_BASE, FromHost, FromTalon, NativePoint, Param, ParamFrame, Startup,
    Version, mode,
};
use crate::{FaultFlags, Framing, SetValue, StatusFrame};

/// Assumed: the period of the frame that carries the version is not documented.
const VERSION_PERIOD_MS: u64 = 160;
/// In a real capture, the startup frame follows the first few status frames.
const STARTUP_FRAME_MS: u64 = 25;

/// What one millisecond gave.
pub(super) struct Step {
    /// A share of the battery's voltage, or `None` while the motor coasts.
    pub output: Option<f64>,
    pub begun: Option<NativePoint>,
}

pub(super) struct Running {
    pub dialect: &'static Dialect,
    /// Messages for the wire. They leave on the next step.
    pub outbox: Vec<FromTalon>,
    pub is_enabled: bool,
    model: Model,
    settings: Settings,
    reset_count: u16,
    owes_startup: bool,
    uptime_ms: u64,
    /// Milliseconds until each status frame.
    countdowns: [i64; StatusFrame::ALL.len()],
    control: Control,
    control_at: Option<Time>,
    enable_at: Option<Time>,
    executer: Executer,
    uses_profiles: bool,
    owes_profile_status: bool,
    closed_loop: ClosedLoop,
    output: f64,
    leader_output: i32,
    /// What is added to each input's count.
    offsets: [i64; 4],
    sticky: FaultFlags,
}

impl Running {
    /// `before` is the last boot, whose stored settings carry over.
    pub fn boot(
        model: Model,
        before: Option<&Self>,
        mechanism: &Mechanism,
        sends_startup: bool,
    ) -> Self {
        let is_old = matches!(model.firmware.major(), 0..=2 | 10);
        let dialect = if is_old { Framing::Y2016 } else { Framing::Y2018 }.dialect();
        let from_zero = |input| -mechanism.read(input).0;
        Self {
            dialect,
            outbox: Vec::new(),
            is_enabled: false,
            model,
            settings: before.map_or(Settings::from_factory(dialect), |before| {
                before.settings.after_boot(dialect)
            }),
            reset_count: before.map_or(0, |before| before.reset_count.wrapping_add(1)),
            owes_startup: sends_startup,
            uptime_ms: 0,
            countdowns: [1, 4, 6, 17, 28, 39, 49, 58],
            control: Control { mode: mode::NEUTRAL, ..Control::default() },
            control_at: None,
            enable_at: None,
            executer: Executer::default(),
            uses_profiles: false,
            owes_profile_status: false,
            closed_loop: ClosedLoop::default(),
            output: 0.0,
            leader_output: 0,
            offsets: [from_zero(Input::Quadrature), 0, from_zero(Input::Edges), 0],
            sticky: FaultFlags::default(),
        }
    }

    pub fn buffer_count(&self) -> usize {
        self.executer.buffer.len()
    }

    pub fn leader(&self) -> Option<u8> {
        let base = if self.dialect.framing == Framing::Y2018 { FOLLOWER_BASE } else { 0 };
        (self.control.mode == mode::FOLLOWER)
            .then(|| (self.control.demand - base).try_into().ok())?
    }

    pub fn on_leader_output(&mut self, output: i32) {
        self.leader_output = output;
    }

    pub fn on_message(&mut self, message: FromHost, mechanism: &Mechanism, now: Time) {
        match message {
            FromHost::Enable(is_on) => self.enable_at = is_on.then_some(now),
            FromHost::Control(control) => {
                self.leader_output =
                    if control.mode == self.control.mode { self.leader_output } else { 0 };
                (self.control, self.control_at) = (control, Some(now));
            }
            FromHost::Point(frame) => {
                let point =
                    self.dialect.point_of(&frame, self.settings.base_period.clamp(0, 255) as u8);
                self.executer.on_point(
                    frame.sequence,
                    point,
                    self.dialect.last_sequence,
                    &self.model.quirks,
                );
                (self.uses_profiles, self.owes_profile_status) = (true, true);
            }
            FromHost::ClearFlags(flags) if flags.clear_sticky_faults => {
                self.sticky = FaultFlags::default()
            }
            FromHost::ClearFlags(_) => {}
            FromHost::Set(frame) => self.on_param(&frame, true, mechanism),
            FromHost::Request(frame) => self.on_param(&frame, false, mechanism),
        }
    }

    fn on_param(&mut self, frame: &ParamFrame, is_write: bool, mechanism: &Mechanism) {
        let Some((param, value)) = self.dialect.param_of(frame) else { return };
        if is_write {
            self.write(param, value, mechanism);
        }
        let value = match param {
            Param::SensorPosition => self.sensor(mechanism).0,
            Param::Integral => self.closed_loop.integral,
            Param::HasUnderrun => self.executer.has_underrun.into(),
            Param::ResetCount => self.reset_count.into(),
            Param::FirmwareVersion => self.model.firmware.word().into(),
            _ => self.settings.field(param).map_or(0, |field| *field),
        };
        self.outbox.extend(self.dialect.param_frame(param, value).map(FromTalon::Response));
    }

    fn write(&mut self, param: Param, value: i64, mechanism: &Mechanism) {
        match param {
            Param::SensorPosition => self.set_position(value, mechanism),
            Param::Integral => self.closed_loop.integral = value,
            Param::HasUnderrun => self.executer.has_underrun = value != 0,
            Param::StickyFaults => self.sticky = FaultFlags::default(),
            Param::Period(_) if !(1..=255).contains(&value) => {}
            _ => self.settings.field(param).into_iter().for_each(|field| *field = value),
        }
        if let Param::Period(frame) = param {
            self.countdowns[frame as usize] =
                self.countdowns[frame as usize].min(self.settings.periods[frame as usize]);
        }
    }

    /// One framing selects the sensor in the control frame and the other by a parameter.
    fn selected_input(&self) -> Input {
        match i64::from(self.control.sensor) | self.settings.sensor {
            2 | 3 => Input::Analog,
            4 | 5 => Input::Edges,
            7 | 8 => Input::PulseWidth,
            _ => Input::Quadrature,
        }
    }

    fn sensor_sign(&self) -> i64 {
        if self.control.reverse_sensor == self.control.invert { 1 } else { -1 }
    }

    fn input(&self, input: Input, mechanism: &Mechanism) -> (i64, i64) {
        let (count, velocity) = mechanism.read(input);
        (count + self.offsets[input as usize], velocity)
    }

    /// The selected sensor's position and velocity.
    fn sensor(&self, mechanism: &Mechanism) -> (i64, i64) {
        let (position, velocity) = self.input(self.selected_input(), mechanism);
        (position * self.sensor_sign(), velocity * self.sensor_sign())
    }

    fn set_position(&mut self, position: i64, mechanism: &Mechanism) {
        let input = self.selected_input();
        self.offsets[input as usize] = position * self.sensor_sign() - mechanism.read(input).0;
    }

    fn brakes(&self) -> bool {
        if self.control.brake_override == 0 {
            self.settings.brake != 0
        } else {
            self.control.brake_override == 2
        }
    }

    pub fn step(&mut self, mechanism: &Mechanism, now: Time) -> Step {
        let quirks = self.model.quirks;
        let is_fed = self
            .control_at
            .min(self.enable_at)
            .is_some_and(|fed| now < fed + quirks.enable_timeout);
        self.is_enabled = is_fed && self.model.firmware.can_drive() && !self.model.is_frc_locked;
        let set_value = (self.control.mode == mode::PROFILE).then(|| {
            let runs = self.is_enabled || quirks.plays_while_disabled;
            SetValue::from_number(self.control.demand).filter(|_| runs).unwrap_or(SetValue::Disable)
        });
        let begun = self.executer.step(set_value, &quirks);
        if begun.is_some_and(|point| point.zero_position) {
            self.set_position(0, mechanism);
            self.closed_loop = ClosedLoop::default();
        }
        let wanted = if self.is_enabled { self.wanted_output(mechanism) } else { None };
        if wanted.is_none() {
            self.closed_loop = ClosedLoop::default();
        }
        let faults = self.faults(mechanism);
        self.remember(faults);
        self.output = match wanted.unwrap_or(0.0) {
            output if output > 0.0 && (faults.forward_limit || faults.forward_soft_limit) => 0.0,
            output if output < 0.0 && (faults.reverse_limit || faults.reverse_soft_limit) => 0.0,
            output => output,
        };
        self.queue_reports(mechanism);
        let applied =
            self.output.round() / FULL_OUTPUT * if self.control.invert { -1.0 } else { 1.0 };
        Step { output: (applied != 0.0 || self.brakes()).then_some(applied), begun }
    }

    fn queue_reports(&mut self, mechanism: &Mechanism) {
        self.uptime_ms += 1;
        let timing = self.model.quirks.status_timing;
        let replies =
            std::mem::take(&mut self.owes_profile_status) && timing != StatusTiming::PeriodOnly;
        for frame in StatusFrame::ALL {
            let countdown = &mut self.countdowns[frame as usize];
            *countdown -= 1;
            let mut is_due = *countdown <= 0;
            if is_due {
                *countdown = self.settings.periods[frame as usize];
            }
            if frame == StatusFrame::Profile {
                is_due =
                    replies || is_due && self.uses_profiles && timing != StatusTiming::ReplyOnly;
            }
            if is_due {
                self.outbox.push(self.report(frame, mechanism));
            }
        }
        let firmware = self.model.firmware.word();
        if self.owes_startup && self.uptime_ms == STARTUP_FRAME_MS {
            self.outbox.push(FromTalon::Startup(Startup {
                reset_count: self.reset_count,
                reset_flags: 0,
                firmware,
            }));
        }
        if self.dialect.framing == Framing::Y2018 && self.uptime_ms % VERSION_PERIOD_MS == 8 {
            self.outbox.push(FromTalon::Version(Version { firmware }));
        }
    }
}
