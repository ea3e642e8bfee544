//! Whatever plays a Talon's points: its own executer, behind a handshake, or this host.
//!
//! Runs, groups and the handles see only the [`Player`] trait.

mod executer;
mod host;
mod playback;
mod top;

use std::time::Duration;

pub(super) use executer::PointSend;
pub(super) use playback::Playback;
pub(crate) use top::{TOP_CAPACITY, Top};

use super::readings::Readings;
use super::schedule::Outgoing;
use super::settings::Settings;
use crate::time::{Time, Timer};
use crate::wire::{Demand, Dialect, NativePoint, ProfileStatus};
use crate::{Fault, Frame, SetValue, Slot, TalonOptions, Trouble};

/// What a managed run asks of the player that it has taken over.
#[derive(Clone, Copy, Default)]
pub(super) struct Lease {
    pub may_send_points: bool,
    /// The run waits on the next status.
    pub is_eager: bool,
    /// The run cannot start until some frame is heard.
    pub wants_ping: bool,
    pub interpolates: bool,
}

/// What the rest of the device knows that bears on its player.
#[derive(Clone, Copy)]
pub(super) struct Situation {
    /// The set-value being sent, if the Talon is in the profile mode.
    pub set_value: Option<SetValue>,
    pub lease: Option<Lease>,
    /// When the mode or the set-value last changed.
    pub changed_at: Time,
    /// The present control frame has gone out.
    pub is_sent: bool,
    /// So have its quick repeats.
    pub change_is_through: bool,
    /// The Talon has been heard since what was sent up to this instant could reach it.
    pub arrived_until: Time,
    /// Control frames seem to be reaching the Talon.
    pub link_is_flowing: bool,
    /// The Talon is heard, and hears us.
    pub is_in_contact: bool,
    pub long_gap_end: Option<Time>,
    pub is_crowded: bool,
    pub output_is_reversed: bool,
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
pub(super) struct Spelled {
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

pub(super) fn new(
    kind: crate::Player,
    device: u8,
    dialect: &'static Dialect,
    options: TalonOptions,
) -> Box<dyn Player> {
    match kind {
        crate::Player::Executer => Box::new(executer::Executer::new(device, dialect, options)),
        crate::Player::Host => Box::new(host::Host::new(options)),
    }
}

#[allow(private_interfaces, reason = "the handles use only the methods with public types")]
pub(crate) trait Player: Send {
    fn kind(&self) -> crate::Player;

    // Take these points.

    fn top(&self) -> &Top;
    fn top_mut(&mut self) -> &mut Top;
    /// Gives up a crashed host's points before the first of ours.
    fn bring_into_use(&mut self);
    fn is_unused(&self) -> bool;
    /// Empties the buffer, and with `top_too` the top one.
    fn clear(&mut self, top_too: bool);
    /// Gives up what was known of the Talon.
    fn forget(&mut self);
    fn buffer(&self) -> Option<Buffer>;
    /// Whether points are on their way into the buffer, or a clear is.
    fn is_busy(&self) -> bool;
    /// How far ahead points must be given, on this link, if it is not to run dry.
    fn least_lead(&self) -> Duration;
    /// Whether a run can start. The error says that it never can.
    fn is_prefilled(&self, need: Prefill, now: Time) -> Result<bool, Fault>;

    // Start, hold or stop.

    fn set_value_changed(&mut self, value: Option<SetValue>);
    /// `None` where the Talon takes the set-value itself.
    fn spell(&self) -> Option<Spelled>;
    fn supervise(
        &mut self,
        situation: Situation,
        parts: Parts,
        timer: &mut Timer,
    ) -> Result<Option<Trouble>, Fault>;

    // Which point is active, and what went wrong.

    fn status(&self) -> Option<(ProfileStatus, Time)>;
    /// The active point, if it is one of ours.
    fn active(&self) -> Option<NativePoint>;
    /// The profile when the Talon made a report that came at this instant.
    fn target(&self, at: Time) -> Option<Target>;
    /// Whether a point that zeroes the sensor has played since this was last asked.
    fn take_zeroed(&mut self) -> bool;
    /// Whether the Talon may be about to zero its sensor for a point, or has done so unseen.
    fn is_near_zero(&self, _now: Time) -> bool {
        false
    }
    fn clear_underrun(&mut self, settings: &mut Settings);

    fn shows(&self, value: SetValue) -> bool {
        self.status().is_some_and(|(status, _)| status.set_value == value.number())
    }

    // The handshake, which only the executer has.

    fn next_frame(&self, _: Situation, _turn: Time, _: &mut Timer) -> Option<Outgoing> {
        None
    }

    fn sent(&mut self, _: PointSend, _: Frame, _: Time) {}

    fn on_status(&mut self, _: &ProfileStatus, _: Situation, _: Time) -> Result<Outcome, Fault> {
        Ok(Outcome::Current)
    }

    /// Whether the next point or clear needs to know that a repeat has left the queue.
    fn waits_on_copy(&self, _: Situation, _: Time) -> bool {
        false
    }

    /// What was sent up to this instant is on the wire.
    fn has_left_queue(&mut self, _until: Time, _now: Time) {}

    /// Whether the executer has yet to show, after a long gap, that it still has its point.
    fn must_see_status(&self, _long_gap_end: Option<Time>) -> bool {
        false
    }

    /// Replaces the repeat timer that follows the round trip.
    fn set_repeat(&mut self, _: Option<Duration>) {}
}
