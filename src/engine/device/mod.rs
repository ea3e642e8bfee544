//! One open Talon: what it is told, what it says, and whether it can be trusted.

mod commands;
mod configure;
mod readings;
mod reboot;
mod receive;
mod transmit;

use std::collections::VecDeque;
use std::time::Duration;

pub(super) use readings::Readings;
pub(super) use transmit::{EnableTurn, Kind};

use super::drive::Drive;
use super::identify::Identify;
use super::liveness::Liveness;
use super::outbox::{Outbox, Reply};
use super::params::Params;
use super::stream::{Situation, Stream};
use crate::time::{Time, Timer, ms};
use crate::units::Scale;
use crate::wire::{Demand, Dialect, Param, Setup};
use crate::{Error, Event, Fault, Firmware, Frame, Result, Sensor, SetValue, TalonOptions};

/// After this long, a mode has been sent several times over.
const MODE_HAS_ARRIVED: Duration = ms(60);

/// Half of the Talon's shortest timeout.
const STARVING: Duration = ms(50);

enum Link {
    /// Only version requests go out, after the neutral frames still owed.
    Lost(Identify),
    /// The canary and the settings are being written.
    Configuring,
    Ready,
}

/// What a managed run asks of the device that it plays on.
#[derive(Clone, Copy, Default)]
pub(super) struct Lease {
    pub may_send_points: bool,
    pub eager: bool,
    pub wants_errors: bool,
    /// The run cannot start until some frame is heard.
    pub wants_ping: bool,
}

pub(crate) struct Device {
    pub number: u8,
    pub firmware: Firmware,
    pub dialect: &'static Dialect,
    pub options: TalonOptions,
    pub readings: Readings,
    pub stream: Stream,
    pub sensor: Option<Sensor>,
    pub gear_ratio: f64,
    pub scale: Scale,
    /// The base period that the user chose for pushed points.
    pub stated_base_ms: Option<u8>,
    pub position_lost: bool,
    pub wants_samples: bool,
    /// Counts motion commands and stops, so that a caller can tell that its command still stands.
    pub generation: u64,
    /// Why the generation last changed, if it was not a command.
    pub last_stop: Option<Fault>,
    pub(super) drive: Drive,
    pub(super) lease: Option<Lease>,
    pub(super) underruns: u64,
    link: Link,
    /// Why it is not ready.
    cause: Fault,
    /// Until it is first ready.
    opening: Option<Reply<()>>,
    liveness: Liveness,
    params: Params,
    /// Every setting confirmed through this handle, in the order written.
    settings: Vec<(Param, i64)>,
    /// Stored settings that were read when it was opened.
    found: Vec<(Param, i64)>,
    canary_works: bool,
    confirmed_base_ms: Option<u8>,
    borrowed_periods: configure::BorrowedPeriods,
    /// The error that stopped a hand-pushed stream. It stands until the points are cleared.
    broken: Option<Error>,
    /// Set-value 1 was asked for before it [could be sent](Self::may_enable).
    enable_is_pending: bool,
    /// A point of ours has played and no other mode has come between, so the active point is not old.
    pub(super) is_on_own_point: bool,
    /// When status first showed the present set-value 1, or set-value 2 with a point.
    seen_playing: Option<Time>,
    /// Until this instant, a point may have zeroed the sensor.
    left_points_at: Time,
    /// Points popped, as of the last status known to come from the boot that we configured.
    vouched_popped: u64,
    /// Some links hand a copy of a frame back, which must not pass for another host's.
    recently_sent: VecDeque<Frame>,
    /// A fault that an answer or a timeout of a parameter has raised.
    pending_fault: Option<Fault>,
    owes_clear_flags: bool,
}

impl Device {
    pub(super) fn new(
        number: u8,
        firmware: Firmware,
        dialect: &'static Dialect,
        options: TalonOptions,
        opening: Reply<()>,
        now: Time,
    ) -> Result<Self> {
        let setup = Setup::default();
        let mut device = Self {
            number,
            firmware,
            dialect,
            options,
            readings: Readings::default(),
            stream: Stream::new(options),
            sensor: None,
            gear_ratio: 1.0,
            scale: Scale(None),
            stated_base_ms: None,
            position_lost: false,
            wants_samples: false,
            generation: 0,
            last_stop: None,
            drive: Drive::new(setup, dialect.control_frame(number, Demand::Neutral, &setup)?),
            lease: None,
            underruns: 0,
            link: Link::Configuring,
            cause: Fault::Silent,
            opening: Some(opening),
            liveness: Liveness::new(options.reorder_window, now),
            params: Params::default(),
            settings: Vec::new(),
            found: Vec::new(),
            canary_works: false,
            confirmed_base_ms: None,
            borrowed_periods: Default::default(),
            broken: None,
            enable_is_pending: false,
            is_on_own_point: false,
            seen_playing: None,
            left_points_at: Time::ZERO,
            vouched_popped: 0,
            recently_sent: VecDeque::with_capacity(transmit::REMEMBERED_FRAMES),
            pending_fault: None,
            owes_clear_flags: false,
        };
        device.begin_configuring(now);
        Ok(device)
    }

    pub fn is_ready(&self) -> bool {
        matches!(self.link, Link::Ready)
    }

    pub fn require_ready(&self) -> Result<()> {
        if self.is_ready() { Ok(()) } else { Err(self.unavailable(self.cause)) }
    }

    pub fn unavailable(&self, cause: Fault) -> Error {
        Error::Unavailable { device: self.number, cause }
    }

    pub fn demand(&self) -> Demand {
        self.drive.demand()
    }

    pub fn has_sent_demand(&self) -> bool {
        self.drive.is_sent()
    }

    pub fn setup(&self) -> Setup {
        self.drive.setup()
    }

    /// Whether it drives, or a run is about to make it.
    pub(super) fn is_engaged(&self) -> bool {
        self.demand().drives() || self.lease.is_some()
    }

    pub(super) fn is_present(&self, now: Time) -> bool {
        self.is_ready() && self.liveness.is_present(now)
    }

    pub(super) fn may_send_driving_control(&self, now: Time) -> bool {
        self.drive.may_send_driving_control(self.liveness.arrived_until) || self.is_last_chance(now)
    }

    /// Whether waiting for more than the canary would itself time the Talon out.
    fn is_starving(&self, now: Time) -> bool {
        self.liveness.canary.is_some() && now >= self.drive.unfed_since() + STARVING
    }

    /// On a link that answers in bursts, the second of the two frames cannot wait for the next one.
    fn is_last_chance(&self, now: Time) -> bool {
        self.is_starving(now) && self.liveness.is_in_burst(now)
    }

    /// The last point that it was seen to play.
    pub(super) fn playing_point(&self) -> Option<u64> {
        self.vouched_popped.checked_sub(1)
    }

    /// From this instant, the Talon may have timed out for want of our frames.
    fn starves_at(&self) -> Time {
        self.drive.unfed_since() + self.options.fault_timeout
    }

    /// What kept it from being fed, if that deadline passed while this host was not running.
    pub(super) fn overdue(&self, now: Time) -> Option<Fault> {
        (now > self.starves_at()).then(|| self.drive.feeding.blame().unwrap_or(Fault::HostStalled))
    }

    pub(super) fn supervise(
        &mut self,
        outbox: &mut Outbox,
        timer: &mut Timer,
    ) -> Result<(), Fault> {
        if matches!(self.link, Link::Lost(_)) {
            return Ok(());
        }
        self.liveness.check(self.options.fault_timeout, timer)?;
        self.drive.feeding.follow(self.liveness.take_contact(timer.now), timer.now);
        if timer.reached(self.starves_at()) {
            return Err(self.drive.feeding.blame().unwrap_or(self.liveness.blame(timer.now)));
        }
        if !self.is_engaged() {
            self.drive.enable_not_wanted();
        }
        if self.liveness.is_verified() {
            self.vouched_popped = self.stream.popped();
        }
        if self.is_ready() {
            // A clear that only tidies up must not stop some later command by timing out.
            let outcome = self.stream.supervise(self.situation(timer.now), timer);
            outcome.or_else(|fault| if self.depends_on_stream() { Err(fault) } else { Ok(()) })?;
            self.confirm_base_period();
            self.borrow_periods(outbox, timer.now);
            if self.enable_is_pending && self.may_enable() {
                self.enable_is_pending = false;
                self.send_set_value(SetValue::Enable, timer.now);
            }
        }
        self.supervise_params(outbox, timer);
        self.pending_fault.take().map_or(Ok(()), Err)
    }

    /// Goes neutral, gives up the firmware's points, and says why.
    pub(super) fn stop(&mut self, cause: Fault, outbox: &mut Outbox, now: Time) {
        let point = self.playing_point();
        let had_points = self.stream.pushed > 0;
        self.send_demand(Demand::Neutral, now);
        (self.generation, self.last_stop) = (self.generation + 1, Some(cause));
        (self.enable_is_pending, self.vouched_popped) = (false, 0);
        if self.lease.take().is_some() {
            self.stream.clear();
        } else {
            self.stream.clear_firmware();
            if had_points && self.broken.is_none() {
                self.broken = Some(Error::Stopped { device: self.number, cause, point });
            }
        }
        if self.opening.is_none() {
            outbox.event(Event::Stopped { device: self.number, cause, point });
        }
    }

    /// Stops trusting the Talon until it has been identified and configured again.
    pub(super) fn lose(&mut self, cause: Fault) {
        if !matches!(self.link, Link::Lost(_)) {
            self.drive.repeat_now();
        }
        (self.link, self.cause) = (Link::Lost(Identify::default()), cause);
        self.position_lost |= cause == Fault::Rebooted && self.opening.is_none();
        self.stream.forget();
        self.drive.enable_not_wanted();
        self.abandon_params();
    }

    /// Whether it is lost for this very reason, so that there is nothing new to tell.
    pub(super) fn is_lost_to(&self, cause: Fault) -> bool {
        matches!(self.link, Link::Lost(_)) && self.cause == cause
    }

    /// The interface works again, so what keeps the Talon lost from now on is its own silence.
    pub(super) fn interface_restored(&mut self) {
        self.lose(Fault::Silent);
        self.drive.repeat_now();
    }

    /// `demand` must be one that this dialect can spell with the present setup.
    pub(super) fn send_demand(&mut self, demand: Demand, now: Time) {
        let setup = self.setup();
        if let Ok(frame) = self.dialect.control_frame(self.number, demand, &setup) {
            self.seen_playing = self.seen_playing.filter(|_| demand == self.demand());
            self.is_on_own_point &= demand.drives_a_point();
            if self.demand().drives_a_point() && !demand.drives_a_point() {
                self.left_points_at = now;
            }
            self.drive.set(demand, setup, frame, now);
        }
    }

    pub(super) fn send_set_value(&mut self, value: SetValue, now: Time) {
        if value == SetValue::Enable {
            self.stream.executer_may_run();
        }
        self.send_demand(Demand::Profile(value), now);
    }

    /// The buffer must be clean, and a disable must have had its effect, which is to let go of a last point.
    fn may_enable(&self) -> bool {
        self.stream.is_open() && (self.demand().drives() || self.drive.change_is_through())
    }

    fn depends_on_stream(&self) -> bool {
        self.lease.is_some()
            || self.enable_is_pending
            || self.demand().drives_a_point()
            || self.stream.pushed > 0 && self.broken.is_none()
    }

    fn situation(&self, now: Time) -> Situation {
        let set_value = match self.demand() {
            Demand::Profile(value) => Some(value),
            _ => None,
        };
        let base_is_confirmed =
            !self.dialect.has_base_period() || self.confirmed_base_ms == self.stream.base_ms;
        let awaits_set_value = set_value.is_some_and(|value| !self.stream.shows(value))
            && now < self.drive.changed_at() + MODE_HAS_ARRIVED
            && self.drive.is_sent();
        Situation {
            set_value,
            has_left_profile_mode: set_value.is_none()
                && now >= self.drive.changed_at() + MODE_HAS_ARRIVED,
            may_send_points: base_is_confirmed
                && self.broken.is_none()
                && !(set_value == Some(SetValue::Hold) && self.must_see_status())
                && self.lease.is_none_or(|lease| lease.may_send_points),
            eager: self.lease.is_some_and(|lease| lease.eager)
                || awaits_set_value
                || self.must_see_status(),
        }
    }
}
