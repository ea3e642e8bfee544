//! Which points one Talon is to play, and how far ahead they are handed to its player.
//!
//! A profile run is one leg, handed over as fast as it is taken. A run of moves is handed
//! over only just in time, so that a new leg can replace all that has not been. It has no last
//! point: its final one is repeated until the Talon holds it, so that a leg can always follow.

use std::collections::VecDeque;
use std::iter::once;
use std::time::Duration;

use super::{Outcome, RunReply};
use crate::engine::Device;
use crate::plan::Plan;
use crate::time::Timer;
use crate::{Error, Fault, Report};

pub(super) struct Leg {
    pub plan: Plan,
    /// The place of its first point among all of the run's.
    pub first: u64,
    pub reply: RunReply,
}

impl Leg {
    pub fn end(&self) -> u64 {
        self.first + self.plan.total()
    }

    /// `point` is the last that was seen to play, among all of the run's.
    pub fn end_early(&self, reports: &[Report], cause: Fault, point: Option<u64>) {
        let point = point.and_then(|point| point.min(self.end() - 1).checked_sub(self.first));
        let has_begun = self.first == 0 || point.is_some();
        self.reply.get_or_init(|| Outcome {
            reports: if has_begun { reports.into() } else { Vec::new() },
            stop: Some(Error::Stopped { device: self.plan.device, cause, point }),
        });
    }
}

pub(super) struct Legs {
    /// The leg being played.
    pub current: Leg,
    later: VecDeque<Leg>,
    /// Points handed to the player so far.
    fed: u64,
}

impl Legs {
    pub fn new(plan: Plan, reply: RunReply) -> Self {
        Self { current: Leg { plan, first: 0, reply }, later: VecDeque::new(), fed: 0 }
    }

    pub fn all(&self) -> impl Iterator<Item = &Leg> {
        once(&self.current).chain(&self.later)
    }

    pub fn newest(&self) -> &Leg {
        self.later.back().unwrap_or(&self.current)
    }

    pub fn is_on_final_leg(&self) -> bool {
        self.later.is_empty()
    }

    pub fn leg_at(&self, index: u64) -> &Leg {
        self.later.iter().rev().find(|leg| leg.first <= index).unwrap_or(&self.current)
    }

    pub fn fed(&self) -> u64 {
        self.fed
    }

    pub fn has_more_to_send(&self, device: &Device) -> bool {
        device.player.buffer().is_some_and(|buffer| buffer.taken < self.newest().end())
    }

    pub fn feed(&mut self, device: &mut Device, timer: &mut Timer) {
        let Plan { points, base_ms, .. } = &self.current.plan;
        if !self.current.plan.is_move() {
            let unfed = points.get(self.fed as usize..).unwrap_or_default();
            self.fed += device.player.top_mut().feed(unfed, *base_ms) as u64;
            return;
        }
        let lead = device.player.least_lead(device.bus.runs);
        while device.player.top().room() > 0 && needs_more(device, lead, timer) {
            let leg = self.leg_at(self.fed);
            device.player.top_mut().feed(&[leg.plan.point(self.fed - leg.first)], *base_ms);
            self.fed += 1;
        }
    }

    /// Replaces every point from this leg's first on, which must not have been handed over.
    pub fn splice(&mut self, leg: Leg, report: Report, point: Option<u64>) {
        for cut in self.all().filter(|it| it.first + it.plan.joins_at() > leg.first) {
            cut.end_early(&[report], Fault::Superseded, point);
        }
        self.later.retain(|earlier| earlier.first < leg.first);
        self.later.push_back(leg);
    }

    /// Whether the next leg has begun, once this many points have.
    pub fn is_past_leg(&self, popped: u64) -> bool {
        self.later.front().is_some_and(|next| popped > next.first)
    }

    pub fn begin_next_leg(&mut self, report: Report) {
        self.current.reply.get_or_init(|| Outcome { reports: vec![report], stop: None });
        self.later.pop_front().into_iter().for_each(|next| self.current = next);
    }
}

/// What has been handed over and has yet to begin, as of the last point that was seen to.
pub(super) fn handed_over(device: &Device) -> Duration {
    device.player.buffer().unwrap_or_default().lasts + device.player.top().lasts()
}

fn needs_more(device: &Device, lead: Duration, timer: &mut Timer) -> bool {
    let playing = device.player.buffer().filter(|buffer| buffer.popped > 0);
    match (handed_over(device).checked_sub(lead), playing) {
        (Some(spare), Some(buffer)) => timer.reached(buffer.popped_at + spare),
        (spare, _) => spare.is_none(),
    }
}
