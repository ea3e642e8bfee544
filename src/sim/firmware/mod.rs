//! A simulated Talon's firmware, from one boot to the next.

mod executer;
mod magic;
mod output;
mod params;
mod report;
mod settings;

use self::executer::Executer;
use self::magic::Magic;
use self::output::{ClosedLoop, CurrentLimiter};
use self::settings::Settings;
use super::mechanism::{Input, Mechanism};
use super::{ControlFrames, Demanded, Layouts, Model, StatusTiming};
use crate::time::Time;
use crate::units::{FULL_OUTPUT, GAIN_ONE};
use crate::wire::{
    COEFFICIENT_ONE, Control, ControlId, Dialect, FOLLOWER_BASE, FromHost, FromTalon, NativePoint,
    ParamFrame, Startup, Version, mode,
};
use crate::{FaultFlags, Frame, Framing, SetValue, StatusFrame};

/// Assumed: the period of the frame that carries the version is not documented.
const VERSION_PERIOD_MS: u64 = 160;
/// In a real capture, the startup frame follows the first few status frames.
const STARTUP_FRAME_MS: u64 = 25;
/// Identifiers among the status frames' that we have no layout for.
const UNKNOWN_IDS: [u32; 8] = [
    0x0204_1540,
    0x0204_1580,
    0x0204_15C0,
    0x0204_1680,
    0x0204_16C0,
    0x0204_1740,
    0x0204_17C0,
    0x0204_1C00,
];

/// What one millisecond gave.
pub(super) struct Step {
    /// A share of the battery's voltage, or `None` while the motor coasts.
    pub output: Option<f64>,
    pub begun: Option<NativePoint>,
    pub demanded: Option<Demanded>,
}

pub(super) struct Running {
    pub dialect: &'static Dialect,
    /// Messages for the wire. They leave on the next step.
    pub outbox: Vec<FromTalon>,
    pub is_enabled: bool,
    model: Model,
    settings: Settings,
    is_frc_locked: bool,
    is_version_silenced: bool,
    /// Each with the uptime at which it is sent.
    answers: Vec<(u64, ParamFrame)>,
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
    magic: Option<Magic>,
    limiter: CurrentLimiter,
    last_demanded: Option<Demanded>,
    output: f64,
    /// The size of the output that the motor last had, from 0 to 1.
    duty: f64,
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
        let dialect = model.firmware.dialect();
        let from_zero = |input| -mechanism.read(input).0;
        Self {
            dialect,
            outbox: Vec::new(),
            is_enabled: false,
            model,
            settings: before.map_or(Settings::from_factory(dialect), |before| {
                before.settings.after_boot(before.dialect, dialect)
            }),
            is_frc_locked: before.map_or(model.is_frc_locked, |before| before.is_frc_locked),
            is_version_silenced: before.is_none() && model.quirks.version_is_silenced,
            answers: Vec::new(),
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
            magic: None,
            limiter: CurrentLimiter::default(),
            last_demanded: None,
            output: 0.0,
            duty: 0.0,
            leader_output: 0,
            offsets: [from_zero(Input::Quadrature), 0, from_zero(Input::Edges), 0],
            sticky: FaultFlags {
                reset_while_enabled: before.is_some_and(|before| before.is_enabled),
                ..FaultFlags::default()
            },
        }
    }

    pub fn buffer_count(&self) -> usize {
        self.executer.buffer.len()
    }

    pub fn velocity_filter(&self) -> (usize, usize) {
        let Settings { velocity_period, velocity_window, .. } = self.settings;
        (velocity_period.clamp(1, 100) as usize, velocity_window.clamp(1, 64) as usize)
    }

    /// Published layouts are as published.
    pub fn layouts(&self) -> Layouts {
        if self.dialect.is_inferred { self.model.quirks.layouts } else { Layouts::AsInferred }
    }

    fn obeys(&self, id: ControlId) -> bool {
        match (self.dialect.control_ids(), self.model.quirks.control_frames) {
            ([_], _) | (_, ControlFrames::Both) => true,
            (_, ControlFrames::FirstOnly) => id == ControlId::First,
            (_, ControlFrames::SecondOnly) => id == ControlId::Second,
        }
    }

    /// A frame of a kind that no document describes, if one is due. Each kind comes every 160 ms.
    pub fn unknown_frame(&self, device: u8) -> Option<Frame> {
        let kinds = if self.model.quirks.sends_many_unknown_frames { UNKNOWN_IDS.len() } else { 1 };
        let id = UNKNOWN_IDS[..kinds].get((self.uptime_ms / 20 % 8) as usize)?;
        let is_due = self.dialect.is_inferred && self.uptime_ms % 20 == 13;
        let filler = self.uptime_ms.wrapping_mul(0x9E37_79B9_7F4A_7C15);
        is_due.then(|| Frame::from_word(id | u32::from(device), 8, filler))
    }

    pub fn leader(&self) -> Option<u8> {
        let base = if self.dialect.framing == Framing::Y2016 { 0 } else { FOLLOWER_BASE };
        (self.control.mode == mode::FOLLOWER)
            .then(|| (self.control.demand - base).try_into().ok())?
    }

    pub fn on_leader_output(&mut self, output: i32) {
        self.leader_output = output;
    }

    pub fn on_message(&mut self, message: FromHost, mechanism: &Mechanism, now: Time) {
        match message {
            FromHost::Enable(is_on) => self.enable_at = is_on.then_some(now),
            FromHost::Control(_, id) if !self.obeys(id) => {}
            FromHost::Control(control, _) => {
                self.is_version_silenced = false;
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
        let scaled = |value: i64| value * self.sensor_sign() * self.coefficient() / COEFFICIENT_ONE;
        (scaled(position), scaled(velocity))
    }

    fn coefficient(&self) -> i64 {
        self.settings.coefficient.clamp(1, COEFFICIENT_ONE)
    }

    fn set_position(&mut self, position: i64, mechanism: &Mechanism) {
        let input = self.selected_input();
        let count = position * COEFFICIENT_ONE / self.coefficient();
        self.offsets[input as usize] = count * self.sensor_sign() - mechanism.read(input).0;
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
        let can_drive = self.model.firmware.can_drive() || self.dialect.is_inferred;
        self.is_enabled = is_fed && can_drive && !self.is_frc_locked;
        let set_value =
            (self.control.mode == mode::PROFILE && self.dialect.has_executer).then(|| {
                let runs = self.is_enabled || quirks.plays_while_disabled;
                SetValue::from_number(self.control.demand)
                    .filter(|_| runs)
                    .unwrap_or(SetValue::Disable)
            });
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
        let f = self.settings.slots[usize::from(self.control.slot & 3)].f as f64 / GAIN_ONE;
        let demanded = (self.control.mode == mode::POSITION).then(|| Demanded {
            time: Default::default(),
            position: self.control.demand,
            feed_forward: if self.control.use_feed_forward { self.control.feed_forward } else { 0 },
            f_times_position: f * f64::from(self.control.demand),
            was_enabled: self.is_enabled,
        });
        let is_new = std::mem::replace(&mut self.last_demanded, demanded) != demanded;
        demanded.filter(|_| is_new).map(|demanded| Demanded { time: now.since_start(), ..demanded })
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
        let states_version = self.dialect.framing != Framing::Y2016 && !self.is_version_silenced;
        if states_version && self.uptime_ms % VERSION_PERIOD_MS == 8 {
            self.outbox.push(FromTalon::Version(Version { firmware }));
        }
    }
}
