//! One open Talon. It joins the parts, each of which decides one thing and owns its own state.

mod axis_step;
mod checks;
mod commands;
mod connect;
mod expect;
mod homing;
mod load;
mod outlook;
mod receive;
mod slots;
mod state;
mod task;
mod transmit;

use std::collections::VecDeque;
use std::time::Duration;

pub(super) use self::axis_step::AxisStep;
pub(super) use self::checks::Checks;
use self::connect::{Phase, Step};
pub(crate) use self::homing::{Homing, Trip};
use self::slots::Slots;
pub(super) use self::state::State;
pub(super) use self::transmit::EnableTurn;
use super::drive::Drive;
use super::link::{Link, Proven};
use super::outbox::{Notice, Outbox, Reply};
use super::player::{Parts, Playback, Player, Situation};
use super::readings::Readings;
use super::settings::{COPIES, Needs, Settings};
use super::timing::{ERROR_PERIOD, LEADER_PERIOD};
use crate::motor::LoadObserver;
use crate::time::{Time, Timer};
use crate::units::{FIELD_24, FULL_OUTPUT, Scale};
use crate::watch::{OutputChecks, Proof, Report, Strain, Until, Watch, Winding};
use crate::wire::{Demand, Dialect, FACTORY_DEADBAND, Found, Param, Setup, admit};
use crate::{
    AxisState, Error, Event, Fault, Firmware, Frame, MotorModel, Result, Sensor, SetValue,
    TalonOptions,
};

/// What each Talon is told of the bus that it shares.
#[derive(Clone, Copy, Default)]
pub(super) struct BusView {
    pub is_halted: bool,
    pub proven: Proven,
    pub runs: u32,
    /// A bit for each Talon that another follows.
    pub leaders: u64,
}

/// What the sensor's readings mean.
#[derive(Default)]
pub(crate) struct Sensing {
    pub sensor: Option<Sensor>,
    pub gear_ratio: f64,
    pub scale: Scale,
    pub position_lost: bool,
    /// The position has been set, so it is no longer an absolute sensor's own reading.
    pub was_zeroed: bool,
    pub offset: Option<crate::SensorOffset>,
    pub wants_samples: bool,
    pub motor_model: Option<MotorModel>,
}

pub(crate) struct Device {
    pub number: u8,
    pub firmware: Firmware,
    pub dialect: &'static Dialect,
    pub options: TalonOptions,
    pub sensing: Sensing,
    pub readings: Readings,
    pub settings: Settings,
    pub player: Player,
    /// A verdict on the mechanism, which keeps every loop open until the user clears it.
    pub latched: Option<Fault>,
    /// Counts changes of state, so that a caller can tell that its command still stands.
    pub generation: u64,
    /// What was asked for, which the host's player turns into something else on the wire.
    pub demand: Demand,
    pub setup: Setup,
    pub control_period: Option<Duration>,
    pub(super) state: State,
    /// What the mechanism was doing when it was last stopped.
    was_before_stop: AxisState,
    /// The Talon that it was told to follow. Only another command ends that, and no stop does.
    pub(super) leader: Option<u8>,
    /// A follower whose handle was dropped, until that has been told.
    pub(super) closed_follower: Option<u8>,
    /// Where the demand comes from an axis that the host plays.
    pub(super) axis_step: Option<AxisStep>,
    slots: Slots,
    pub(super) playback: Playback,
    pub(super) drive: Drive,
    pub(super) link: Link,
    pub(super) watch: Watch,
    pub(super) bus: BusView,
    phase: Phase,
    proof: Proof,
    output_checks: OutputChecks,
    winding: Winding,
    load: LoadObserver,
    /// The latest position report.
    report: Option<Report>,
    strain: Strain,
    /// Set-value 1 was asked for before it [could be sent](Device::may_enable).
    enable_is_pending: bool,
    /// From then on the deadband stays narrow, so that a change of mode writes nothing.
    has_closed_a_loop: bool,
    second_control: Option<Frame>,
    /// Until it is first ready.
    opening: Option<Reply<()>>,
    /// When it was last found, and its general statuses since.
    found: (Time, u32),
    /// Once its last handle is gone: when to stop waiting for it to be left tidy.
    closing: Option<Time>,
    /// Some links hand a copy of a frame back, which must not pass for another host's.
    recently_sent: VecDeque<Frame>,
    logged_state: &'static str,
}

impl Device {
    pub(super) fn new(
        number: u8,
        found: Found,
        options: TalonOptions,
        opening: Reply<()>,
        now: Time,
    ) -> Result<Self> {
        let (firmware, dialect, kind) = admit(number, found, &options)?;
        let mut device = Self {
            number,
            firmware,
            dialect,
            options,
            sensing: Sensing { gear_ratio: 1.0, ..Sensing::default() },
            readings: Readings::default(),
            settings: Settings::new(number, dialect, options),
            player: Player::new(kind, number, dialect, options),
            latched: None,
            generation: 0,
            demand: Demand::Neutral,
            setup: Setup::default(),
            state: State::Idle,
            was_before_stop: AxisState::Idle,
            leader: None,
            closed_follower: None,
            axis_step: None,
            slots: Slots::default(),
            playback: Playback::default(),
            drive: Drive::default(),
            link: Link::new(now),
            watch: Watch::default(),
            bus: BusView::default(),
            phase: Phase::Ready,
            proof: Proof::new(dialect, options, now),
            output_checks: OutputChecks::new(dialect.is_inferred),
            winding: Winding::default(),
            load: LoadObserver::default(),
            report: None,
            strain: Strain::new(now),
            enable_is_pending: false,
            has_closed_a_loop: false,
            control_period: None,
            second_control: None,
            opening: Some(opening),
            found: (now, 0),
            closing: None,
            recently_sent: VecDeque::with_capacity(transmit::REMEMBERED_FRAMES),
            logged_state: State::Idle.name(),
        };
        device.encode_demand(now)?;
        device.begin_setting_up(Fault::Silent, now);
        Ok(device)
    }

    pub fn unavailable(&self, cause: Fault) -> Error {
        Error::Unavailable { device: self.number, cause }
    }

    pub fn has_sent_demand(&self) -> bool {
        self.drive.is_sent()
    }

    fn set_value(&self) -> Option<SetValue> {
        if let Demand::Profile(value) = self.demand { Some(value) } else { None }
    }

    fn keeps_copies(&self) -> bool {
        self.player.kind() == crate::Player::Host
            && self.options.motion
            && !self.dialect.is_scrambled
    }

    /// From this instant, the Talon may have timed out for want of our frames.
    pub(super) fn starves_at(&self) -> Time {
        self.drive.unfed_since() + self.options.fault_timeout
    }

    pub(super) fn supervise(
        &mut self,
        outbox: &mut Outbox,
        timer: &mut Timer,
    ) -> Result<(), Fault> {
        if std::mem::replace(&mut self.logged_state, self.state.name()) != self.logged_state {
            outbox.notices.push(Notice::State(self.number, self.logged_state));
        }
        if matches!(self.phase, Phase::Lost { .. }) {
            return Ok(());
        }
        self.link.check(self.options.fault_timeout, timer)?;
        if timer.reached(self.starves_at()) {
            return Err(self.link.blame(timer.now));
        }
        if !self.is_engaged() {
            self.drive.enable_sends = 0;
        }
        self.supervise_settings(timer)?;
        self.supervise_phase(outbox, timer);
        if self.is_ready() {
            self.supervise_player(outbox, timer)?;
            self.supervise_homing(timer)?;
        }
        self.readings.keeps_count &= self.is_changing_sensor();
        self.review_slots();
        self.update_needs();
        self.check_error_comes(timer)
    }

    /// What its settings should be follows from what it is doing.
    fn update_needs(&mut self) {
        let (is_on_trial, executer) = (self.proof.needs_empty_slot(), self.player.executer());
        let (has_pattern, may_borrow) = match &self.phase {
            Phase::SettingUp { step: Step::ReadScratch, .. } => (false, false),
            Phase::SettingUp { step: Step::WriteScratch | Step::ReadBack(_), .. } => (true, false),
            _ => (false, self.proof != Proof::Failed(crate::Check::ReadBack)),
        };
        let wants_errors = is_on_trial || self.needs_reported_error();
        let is_followed = self.bus.leaders >> self.number & 1 == 1;
        let passes_ripple_on = is_followed && self.has_closed_a_loop && !self.dialect.is_phoenix;
        let needs = Needs {
            has_pattern,
            has_copies: may_borrow && (self.keeps_copies() || self.axis_has_copies()),
            hides_copies: !self.keeps_copies(),
            velocity_loop: self.velocity_loan(),
            is_on_trial,
            narrows_deadband: self.has_closed_a_loop,
            lifts_soft_limits: self.is_finding_home() && !self.dialect.can_ignore_soft_limits(),
            base_ms: executer.and_then(|executer| executer.wanted_base_ms()),
            profile_period: executer.and_then(|executer| executer.pacing.period),
            loop_period: (may_borrow && wants_errors).then_some(ERROR_PERIOD),
            general_period: (may_borrow && passes_ripple_on).then_some(LEADER_PERIOD),
        };
        // A slot must keep its F of 0 until no demand names it.
        let is_closed = self.closing.is_some() && self.drive.change_is_through();
        self.settings.set_needs(if is_closed { Needs::default() } else { needs });
    }

    /// The soft limits count from a zero that is not yet known.
    fn is_finding_home(&self) -> bool {
        matches!(&self.state, State::Homing(homing) if homing.search.until != Until::Bound)
    }

    fn supervise_player(&mut self, outbox: &mut Outbox, timer: &mut Timer) -> Result<(), Fault> {
        let now = timer.now;
        if self.enable_is_pending && self.may_enable() {
            self.enable_is_pending = false;
            self.send_demand(Demand::Profile(SetValue::Enable), now);
        }
        if self.player.is_unused() && self.player.top().count() == 0 {
            return Ok(());
        }
        let situation = self.situation(now);
        let parts = Parts { settings: &mut self.settings, readings: &mut self.readings };
        if let Some(trouble) = self.player.supervise(situation, parts, timer)? {
            outbox.trouble(Some(self.number), trouble, now);
        }
        self.observe_player(outbox, now);
        if self.keeps_copies() && self.set_value().is_some() {
            self.encode_demand(now).map_err(|_| Fault::OutOfRange)?;
        }
        Ok(())
    }

    fn observe_zero(&mut self, now: Time) {
        let has_zeroed = self.player.take_zeroed();
        self.sensing.position_lost &= !has_zeroed;
        self.sensing.was_zeroed |= has_zeroed;
        if has_zeroed {
            self.readings.forget_count();
        }
        let is_near = self.set_value() == Some(SetValue::Enable)
            && self.player.executer().is_some_and(|executer| executer.is_near_zero(now));
        self.playback.see_zero(is_near, has_zeroed, now);
    }

    fn observe_player(&mut self, outbox: &mut Outbox, now: Time) {
        self.observe_zero(now);
        if self.playback.observe(&self.player, self.demand.drives_a_point()) {
            outbox.event(Event::Underrun { device: self.number });
        }
    }

    /// `demand` must have passed [`check_demand`](Self::check_demand), or be neutral.
    pub(super) fn send_demand(&mut self, demand: Demand, now: Time) {
        // The frame names another slot from now on, which is as much a change as one of mode.
        if self.axis_step.take().is_some() {
            self.drive.repeat_now();
        }
        self.set_demand(demand, now);
    }

    fn set_demand(&mut self, demand: Demand, now: Time) {
        let set_value = self.set_value();
        let before = std::mem::replace(&mut self.demand, demand);
        if before.drives_a_point() && !demand.drives_a_point() {
            (self.playback.is_on_own_point, self.playback.left_points_at) = (false, now);
        }
        let is_velocity = |demand| matches!(demand, Demand::Velocity(_));
        if !demand.closes_a_loop() || is_velocity(before) != is_velocity(demand) {
            self.watch = Watch::default();
            self.load = LoadObserver::default();
        }
        if self.set_value() != set_value {
            self.player.set_value_changed(self.set_value());
            // The host's hold is the same frame at a longer period, and its one send may be lost.
            if self.set_value() == Some(SetValue::Hold) {
                self.drive.repeat_now();
            }
        }
        self.observe_zero(now);
        // Only a point can fail here, and supervising its player then stops it.
        _ = self.encode_demand(now);
        self.drive.holds_repeats = false;
    }

    fn encode_demand(&mut self, now: Time) -> Result<()> {
        let (demand, frame) = self.control_frame(self.demand, self.setup)?;
        self.drive.set(demand, frame, now);
        Ok(())
    }

    /// What goes on the wire for a demand.
    fn control_frame(&self, mut demand: Demand, mut setup: Setup) -> Result<(Demand, Frame)> {
        let hosted = match demand {
            Demand::Profile(_) => self.player.hosted_control(),
            _ => self.axis_step.map(|step| step.control).filter(|step| step.demand == demand),
        };
        setup.ignores_soft_limits = self.is_finding_home() && self.dialect.can_ignore_soft_limits();
        if let Some(position) = self.proof.demand() {
            (demand, setup.slot, setup.feed_forward) =
                (Demand::Position(position), COPIES[0].1, None);
        } else if let Some(hosted) = hosted {
            let standing = setup.feed_forward.filter(|_| !hosted.is_whole).unwrap_or(0);
            let sum =
                (hosted.feed_forward + standing).clamp(-FULL_OUTPUT as i32, FULL_OUTPUT as i32);
            demand = hosted.demand;
            setup.feed_forward = Some(sum).filter(|_| self.dialect.has_feed_forward());
            setup.slot = if demand.drives() { hosted.slot } else { setup.slot };
        } else if let (Demand::Output(output), State::Driven) = (demand, &self.state)
            && i64::from(output + setup.feed_forward.unwrap_or(0)).abs() < FACTORY_DEADBAND
            && self.settings.narrows_deadband()
        {
            // The host does what the factory's deadband would, rather than write that back.
            (demand, setup.feed_forward) = (Demand::Output(0), None);
        }
        if let Demand::Position(position) | Demand::Goal(position) = &mut demand {
            *position = self.talons_own(*position)?;
        }
        Ok((demand, self.dialect.control_frame(self.number, demand, &setup)?))
    }

    /// A position as the Talon itself counts it.
    pub fn talons_own(&self, position: i32) -> Result<i32> {
        let native = crate::Position::Native(position.saturating_add(self.readings.origin()));
        Scale(None).position("the position, as the Talon counts it,", native, FIELD_24)
    }

    /// The buffer must be clean, and a disable must have had its effect, which is to let go of a last point.
    fn may_enable(&self) -> bool {
        self.player.buffer().is_some() && (self.demand.drives() || self.drive.change_is_through())
    }

    fn situation(&self, now: Time) -> Situation {
        let fed_at = self.drive.last_enable.max(self.drive.last_driving_control);
        Situation {
            set_value: self.set_value(),
            run_request: self.run_request(),
            changed_at: self.drive.changed_at,
            is_sent: self.drive.is_sent(),
            change_is_through: self.drive.change_is_through(),
            will_arrive_last: self.drive.will_arrive_last(self.options.reorder_window),
            sent_until: self.bus.proven.sent_until,
            fed_at: fed_at.only_if(self.link.own.sent_until == self.bus.proven.sent_until),
            link_is_slow: self.link.is_slow(),
            link_is_flowing: self.link.is_flowing(now),
            heard_at: self.link.heard_at,
            gap_ended: self.link.gap_ended,
            base_ms: self.settings.base_ms(),
            output_is_reversed: self.setup.output_reversed,
            origin: self.readings.origin(),
        }
    }

    fn is_changing_sensor(&self) -> bool {
        [Param::Sensor, Param::SensorPosition].into_iter().any(|it| self.settings.is_writing(it))
    }
}
