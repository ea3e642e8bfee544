//! How often the bus has room to step its axes, and whether it has room for another at all.

use std::time::Duration;

use crate::engine::timing::{FEED_PERIOD, LONGEST_STEP, SHORTEST_STEP};
use crate::engine::{Device, Engine};
use crate::error::require;
use crate::plan::MOVE_POINT;
use crate::time::{Time, ms};
use crate::{Result, StatusFrame};

/// Steps are made longer to keep this share of the wire free for retries and for other traffic.
const AIMED_LOAD: f64 = 0.8;
/// Beyond this, status and answers wait for so long that Talons seem lost.
const MOST_LOAD: f64 = 0.95;
/// Eight bytes at 1 Mbit/s, with the stuff bits of a frame that is mostly zeros.
const FRAME_TIME: Duration = Duration::from_micros(155);

/// On a busy bus answers come late, so a ping or a point takes more than a question and its answer.
const FRAMES_OF_A_PING: f64 = 3.5;
const FRAMES_OF_A_POINT: f64 = 2.3;
/// A slow link has so many pings on their way that none is repeated.
const FRAMES_OF_A_SLOW_PING: f64 = 2.0;
/// The enable frame that 10.x needs for each Talon is this much of a whole frame.
const OWN_ENABLE_FRAME: f64 = 0.5;

/// The share of the wire that a frame takes at this period.
fn share(period: Duration) -> f64 {
    FRAME_TIME.div_duration_f64(period.max(ms(1)))
}

/// What a Talon takes of the wire, but for the steps of an axis that the host plays.
fn load_of(device: &Device, is_moving: bool, is_stepped: bool) -> f64 {
    let is_sent = |frame: &StatusFrame| {
        *frame != StatusFrame::Profile && device.dialect.status_id(*frame).is_some()
    };
    let frames = StatusFrame::ALL.into_iter().filter(is_sent);
    let status: f64 = frames.map(|frame| share(device.settings.period(frame))).sum();
    let is_engaged = is_moving || device.is_engaged();
    let own_enable = is_engaged && !device.dialect.enables_whole_bus();
    let enable = if own_enable { OWN_ENABLE_FRAME * share(FEED_PERIOD) } else { 0.0 };
    let control = if is_stepped { 0.0 } else { share(FEED_PERIOD) };
    let of_a_ping = if device.link.is_slow() { FRAMES_OF_A_SLOW_PING } else { FRAMES_OF_A_PING };
    // A point's acknowledgement saves the pings.
    let exchange = match (is_moving && !is_stepped, is_engaged) {
        (true, _) => FRAMES_OF_A_POINT * share(MOVE_POINT),
        (false, true) => of_a_ping * share(device.link.ping_period()),
        (false, false) => 0.0,
    };
    status + enable + control + exchange
}

impl Engine {
    /// The load but for the host's steps, and how many axes it steps, if these Talons moved too.
    fn load_with(&self, starting: u64, now: Time) -> (f64, u32) {
        let mut load = self.foreign_load.share(now) + share(FEED_PERIOD);
        let mut stepped = 0;
        for device in &self.devices {
            let is_starting = starting >> device.number & 1 == 1;
            let axis = self.axes.iter().find(|axis| axis.device == device.number);
            let is_stepped =
                axis.map_or(is_starting && device.host_plays_axis(), |it| it.is_hosted());
            load += load_of(device, is_starting || device.run_request().is_some(), is_stepped);
            stepped += u32::from(is_stepped);
        }
        (load, stepped)
    }

    /// `starting` has a bit for each Talon whose axis is about to move.
    pub(super) fn require_room(&self, starting: u64, now: Time) -> Result<()> {
        let (load, stepped) = self.load_with(starting, now);
        require(
            load + f64::from(stepped) * share(LONGEST_STEP) <= MOST_LOAD,
            "the bus is too full for one more moving axis; slow the status frames that you do not \
             need, or put some Talons on another bus",
        )
    }

    pub(super) fn choose_step_period(&self, starting: u64, now: Time) -> Duration {
        let (load, stepped) = self.load_with(starting, now);
        let all_steps = FRAME_TIME * stepped;
        let for_room = all_steps.as_secs_f64() / (AIMED_LOAD - load).max(1e-3);
        // An enable frame goes between two steps, and it and they must each be proven to have left.
        let waits_for_proof =
            |device: &&Device| device.axis_step.is_some() && !device.link.is_slow();
        let round_trips = self.devices.iter().filter(waits_for_proof).map(|it| it.link.round_trip);
        let for_enable = all_steps + round_trips.min().unwrap_or_default() * 2;
        let period_ms = (for_room * 1000.0).ceil().max((for_enable.as_secs_f64() * 1000.0).round());
        ms(period_ms as u64).clamp(SHORTEST_STEP, LONGEST_STEP)
    }
}
