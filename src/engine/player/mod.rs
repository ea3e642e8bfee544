//! Whatever plays a Talon's points: its own executer, behind a handshake, or this host.

mod executer;
mod host;
mod playback;
mod top;

use std::time::Duration;

use executer::Executer;
use host::Host;
pub(super) use playback::Playback;
pub(crate) use top::{TOP_CAPACITY, Top};

use super::readings::Readings;
use super::settings::Settings;
use super::timing::HOST_CONTROL_PERIOD;
use crate::time::{Time, Timer};
use crate::wire::{Demand, Dialect, NativePoint, Param, ProfileStatus};
use crate::{Fault, SetValue, Slot, TalonOptions, Trouble};

/// What a managed run asks of the player that it has taken over.
#[derive(Clone, Copy, Default)]
pub(super) struct RunRequest {
    pub may_send_points: bool,
    /// The run waits on the next status.
    pub is_eager: bool,
    /// Set-value 1 is to go out as soon as it may.
    pub is_about_to_start: bool,
    pub interpolates: bool,
}

/// What the rest of the device knows that bears on its player.
#[derive(Clone, Copy)]
pub(super) struct Situation {
    /// The set-value being sent, if the Talon is in the profile mode.
    pub set_value: Option<SetValue>,
    pub run_request: Option<RunRequest>,
    /// When the mode or the set-value last changed.
    pub changed_at: Time,
    /// The present control frame has gone out.
    pub is_sent: bool,
    /// So have its quick repeats.
    pub change_is_through: bool,
    /// No earlier frame can arrive after it, on a link that reorders.
    pub will_arrive_last: bool,
    /// What was sent up to this instant has left this host.
    pub sent_until: Time,
    /// When a frame that drives last went out. `NEVER` where other Talons' answers vouch for them.
    pub fed_at: Time,
    pub link_is_slow: bool,
    /// Control frames seem to be reaching the Talon.
    pub link_is_flowing: bool,
    pub heard_at: Time,
    /// When the last silence ended that a reboot would fit in.
    pub gap_ended: Option<Time>,
    /// The base period that the Talon holds.
    pub base_ms: Option<u8>,
    pub output_is_reversed: bool,
    /// The Talon's own count at position 0.
    pub origin: i32,
}

/// The parts of the device that a player may use.
pub(super) struct Parts<'a> {
    pub settings: &'a mut Settings,
    pub readings: &'a mut Readings,
}

/// The buffer between the top one and the motor, once it holds only points pushed since the last clear.
#[derive(Clone, Copy, Default)]
pub(crate) struct Buffer {
    pub taken: u64,
    pub popped: u64,
    /// How long the points in it last together.
    pub lasts: Duration,
    pub popped_at: Time,
    /// When that point began, which may be well before it was seen to.
    pub began_at: Time,
}

impl Buffer {
    pub fn count(&self) -> usize {
        (self.taken - self.popped) as usize
    }
}

/// The profile at an instant, taken as a line that passes through each point's position as that
/// point begins.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Target {
    /// `None` for a velocity-only point, and while the sensor is being zeroed.
    pub position: Option<f64>,
    pub velocity: i32,
}

impl Target {
    /// `share` is how much of the point's time has passed.
    fn within(point: &NativePoint, next: Option<&NativePoint>, share: f64) -> Self {
        let next = next.filter(|next| !(point.is_last || next.velocity_only || next.zero_position));
        let step = next.map_or(0.0, |next| f64::from(next.position - point.position));
        let position = f64::from(point.position) + step * share;
        Self {
            position: (!point.velocity_only).then_some(position),
            velocity: point.velocity.into(),
        }
    }
}

/// What a run needs of the buffer before it starts.
#[derive(Clone, Copy)]
pub(super) struct Prefill {
    pub total: usize,
    pub shortest_opening_point: Duration,
    /// The longest that a point may take to send, if the buffer is never to run dry.
    pub slowest_pace: Duration,
    pub since: Time,
}

/// What goes into the control frame in place of a set-value.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(super) struct HostedControl {
    pub demand: Demand,
    pub slot: Slot,
    pub feed_forward: i32,
    /// The demand is the whole output, a standing feed-forward included.
    pub is_whole: bool,
}

/// What a profile status meant.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Outcome {
    /// It answers the frame that first went out at this instant.
    Answer(Time),
    Current,
    Stale,
}

pub(crate) enum Player {
    Executer(Box<Executer>),
    Host(Box<Host>),
}

/// Does the same with either player.
macro_rules! either {
    ($player:expr, $name:ident => $body:expr) => {
        match $player {
            Player::Executer($name) => $body,
            Player::Host($name) => $body,
        }
    };
}

impl Player {
    pub(super) fn new(
        kind: crate::Player,
        device: u8,
        dialect: &'static Dialect,
        options: TalonOptions,
    ) -> Self {
        match kind {
            crate::Player::Executer => {
                Self::Executer(Executer::new(device, dialect, options).into())
            }
            crate::Player::Host => Self::Host(Host::new(options).into()),
        }
    }

    pub fn kind(&self) -> crate::Player {
        self.executer().map_or(crate::Player::Host, |_| crate::Player::Executer)
    }

    pub fn executer(&self) -> Option<&Executer> {
        if let Self::Executer(executer) = self { Some(executer) } else { None }
    }

    pub fn executer_mut(&mut self) -> Option<&mut Executer> {
        if let Self::Executer(executer) = self { Some(executer) } else { None }
    }

    pub fn top(&self) -> &Top {
        either!(self, it => &it.top)
    }

    pub fn top_mut(&mut self) -> &mut Top {
        either!(self, it => &mut it.top)
    }

    /// Gives up a crashed host's points before the first of ours.
    pub(super) fn bring_into_use(&mut self) {
        either!(self, it => it.bring_into_use())
    }

    pub fn is_unused(&self) -> bool {
        either!(self, it => it.is_unused())
    }

    /// Empties the buffer, and with `top_too` the top one.
    pub(super) fn clear(&mut self, top_too: bool) {
        if top_too {
            self.top_mut().clear();
        }
        either!(self, it => it.clear(top_too))
    }

    /// Gives up what was known of the Talon.
    pub(super) fn forget(&mut self) {
        either!(self, it => it.forget())
    }

    pub fn buffer(&self) -> Option<Buffer> {
        either!(self, it => it.buffer())
    }

    /// Whether points are on their way into the Talon, or a clear is.
    pub(super) fn is_busy(&self) -> bool {
        self.executer().is_some_and(Executer::is_busy)
    }

    /// How far ahead points must be given, on this link and among so many runs, not to run dry.
    pub(super) fn least_lead(&self, runs: u32) -> Duration {
        self.executer().map_or(HOST_CONTROL_PERIOD, |executer| executer.least_lead(runs))
    }

    /// Whether a run can start. The error says that it never can.
    pub(super) fn is_prefilled(&self, need: Prefill, now: Time) -> Result<bool, Fault> {
        match self {
            Self::Executer(executer) => executer.is_prefilled(need, now),
            Self::Host(host) => Ok(host.is_prefilled()),
        }
    }

    pub(super) fn set_value_changed(&mut self, value: Option<SetValue>) {
        either!(self, it => it.set_value_changed(value))
    }

    /// `None` where the Talon takes the set-value itself.
    pub(super) fn hosted_control(&self) -> Option<HostedControl> {
        if let Self::Host(host) = self { Some(host.hosted_control()) } else { None }
    }

    pub(super) fn supervise(
        &mut self,
        situation: Situation,
        parts: Parts,
        timer: &mut Timer,
    ) -> Result<Option<Trouble>, Fault> {
        either!(self, it => it.supervise(situation, parts, timer))
    }

    pub fn status(&self) -> Option<(ProfileStatus, Time)> {
        either!(self, it => it.status())
    }

    pub(super) fn shows(&self, value: SetValue) -> bool {
        self.status().is_some_and(|(status, _)| status.set_value == value.number())
    }

    /// The active point, if it is one of ours.
    pub fn active(&self) -> Option<NativePoint> {
        either!(self, it => it.active())
    }

    /// The profile when the Talon made a report that came at this instant.
    pub(super) fn target(&self, at: Time) -> Option<Target> {
        either!(self, it => it.target(at))
    }

    /// Whether a point that zeroes the sensor has played since this was last asked.
    pub(super) fn take_zeroed(&mut self) -> bool {
        either!(self, it => it.take_zeroed())
    }

    pub(super) fn clear_underrun(&mut self, settings: &mut Settings) {
        match self {
            Self::Host(host) => host.has_underrun = host.is_underrun,
            _ if settings.is_writing(Param::HasUnderrun) => {}
            _ => settings.write_for_points(Param::HasUnderrun, 0),
        }
    }
}
