//! An axis on the firmware's executer. The generator runs a little ahead of it, and fills points.

use std::time::Duration;

use super::position::Positions;
use super::sequence::Sequence;
use crate::Fault;
use crate::engine::Device;
use crate::engine::outbox::Outbox;
use crate::engine::player::Prefill;
use crate::engine::run::start::{Start, buffer, check_playing};
use crate::engine::timing::{LEAST_EXECUTER_LEAD, SHORT_STALL};
use crate::plan::MOVE_POINT;
use crate::time::{Time, Timer, ms};
use crate::watch::Reserve;

/// Those that every firmware can give a point, with a base period of 0.
const POINT_DURATIONS: [Duration; 3] = [MOVE_POINT, ms(20), ms(30)];
/// Sending a point may take this share of its time. The rest is for those that are lost.
const BUSIEST_HANDSHAKE: f64 = 0.85;

pub(super) struct Points {
    pub start: Start,
    pub reserve: Reserve,
    positions: Positions,
    /// How long each point lasts. It grows if the link turns out too slow for it, and never shrinks.
    pub point: Duration,
    /// When the first point is to play, at the soonest.
    starts_at: Time,
    /// The first point is in motion, and so is right only at that time.
    is_in_motion: bool,
    /// The sequence's count of steps before the first point.
    steps_before: u64,
}

impl Points {
    pub fn new(device: &mut Device, sequence: &Sequence, starts_at: Time, now: Time) -> Self {
        let is_in_motion = sequence.generator.reference().velocity != 0.0;
        device.player.clear(true);
        Self {
            start: Start::new(device, is_in_motion, now),
            reserve: Reserve::default(),
            positions: Positions::default(),
            point: point_duration(device),
            starts_at,
            is_in_motion,
            steps_before: sequence.steps,
        }
    }

    /// How long a start needs before its first point can play.
    pub fn time_to_start(device: &Device) -> Duration {
        // The status period, the flags and the base period may be written.
        let writes = device.link.round_trip * 2 + device.settings.time_to_set_base(0);
        device.player.least_lead(device.bus.runs) * 3 / 2 + writes + MOVE_POINT
    }

    pub fn steps_begun(&self, device: &Device) -> u64 {
        self.steps_before + buffer(device).popped
    }

    /// When the next point that is generated will play.
    pub fn next_acts_at(&self, device: &Device, now: Time) -> Time {
        match device.player.buffer().filter(|buffer| buffer.popped > 0) {
            Some(buffer) => buffer.began_at + self.point + handed_over(device),
            None => self.starts_at.max(now) + handed_over(device),
        }
    }

    /// It starts once it is ready, if it `may_start`.
    pub fn advance(
        &mut self,
        device: &mut Device,
        sequence: &mut Sequence,
        may_start: bool,
        outbox: &mut Outbox,
        timer: &mut Timer,
    ) -> Result<(), Fault> {
        self.fill(device, sequence, timer);
        let need = self.prefill(sequence, timer.now);
        self.start.advance(device, need, outbox, timer)?;
        if self.start.is_armed() && may_start && self.is_time_to_enable(device, timer) {
            self.start.enable(device, timer.now);
            self.start.advance(device, need, outbox, timer)?;
        }
        let too_late_at = self.starts_at + SHORT_STALL + device.options.reorder_window;
        if timer.reached(too_late_at.only_if(self.is_in_motion && !self.start.is_enabled())) {
            return Err(Fault::Underrun);
        }
        // On a point that rests, running dry changes nothing.
        if self.start.is_playing() && !sequence.is_over(self.steps_begun(device)) {
            self.reserve.add(buffer(device).count());
            check_playing(device, sequence.command().may_underrun, &mut self.reserve, timer)?;
        }
        Ok(())
    }

    fn is_time_to_enable(&self, device: &mut Device, timer: &mut Timer) -> bool {
        if !timer.reached(self.starts_at.earlier_by(device.options.reorder_window)) {
            return false;
        }
        Start::clear_the_way(device);
        timer.reached(self.starts_at) && Start::may_enable(device, timer)
    }

    fn prefill(&self, sequence: &Sequence, since: Time) -> Prefill {
        let filled = (sequence.steps - self.steps_before) as usize;
        // One that starts at a set time goes on filling until then.
        let least = LEAST_EXECUTER_LEAD.div_duration_f64(self.point) as usize;
        let total = if self.is_in_motion { filled.min(least) } else { filled };
        // So shallow a buffer has nothing to make up for a slow link with.
        let slowest_pace = if sequence.command().may_underrun { Duration::MAX } else { self.point };
        Prefill { total, shortest_opening_point: self.point, slowest_pace, since }
    }

    fn fill(&mut self, device: &mut Device, sequence: &mut Sequence, timer: &mut Timer) {
        let lead = device.player.least_lead(device.bus.runs);
        // Pings can keep step with an adapter's bursts, and so make it seem quicker than points find it.
        let pace = device.player.executer().map_or(Duration::ZERO, |executer| executer.pace());
        self.point = self.point.max(shortest_point(pace));
        while device.player.top().room() > 0 && needs_more(device, lead, timer) {
            let travel = device.travel(sequence.command().is_continuous);
            let step = sequence.step(self.point, travel);
            let point = self.positions.point(device, step, sequence.command().rules);
            // With a base period of 0, each point says its own duration.
            device.player.top_mut().feed(&[point], 0);
        }
    }
}

/// Each point takes a round trip to send, so a slow link needs longer ones.
fn point_duration(device: &Device) -> Duration {
    shortest_point(device.link.slowest.div_f64(BUSIEST_HANDSHAKE))
}

fn shortest_point(at_least: Duration) -> Duration {
    POINT_DURATIONS.into_iter().find(|point| *point >= at_least).unwrap_or(POINT_DURATIONS[2])
}

/// What has been handed over and has yet to begin, as of the last point that was seen to.
fn handed_over(device: &Device) -> Duration {
    buffer(device).lasts + device.player.top().lasts()
}

fn needs_more(device: &Device, lead: Duration, timer: &mut Timer) -> bool {
    let playing = device.player.buffer().filter(|buffer| buffer.popped > 0);
    match (handed_over(device).checked_sub(lead), playing) {
        (Some(spare), Some(buffer)) => timer.reached(buffer.popped_at + spare),
        (spare, _) => spare.is_none(),
    }
}
