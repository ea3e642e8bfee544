//! What a profile status does to the handshake.

use super::{Needs, Phase, Stream};
use crate::engine::player::Outcome;
use crate::engine::player::executer::ledger::Verdict;
use crate::time::Time;
use crate::wire::{Dialect, FIRMWARE_CAPACITY, ProfileStatus};
use crate::{Fault, SetValue};

impl Stream {
    pub fn on_status(
        &mut self,
        dialect: &Dialect,
        status: &ProfileStatus,
        needs: Needs,
        now: Time,
    ) -> Result<Outcome, Fault> {
        let outcome = match self.phase {
            Phase::Unused => Outcome::Current,
            Phase::Clearing { dirty } => self.on_status_while_clearing(status, dirty, needs, now),
            Phase::Open => self.on_status_while_open(dialect, status, needs, now)?,
        };
        if outcome != Outcome::Stale {
            self.status = Some((*status, now));
        }
        Ok(outcome)
    }

    fn on_status_while_clearing(
        &mut self,
        status: &ProfileStatus,
        dirty: bool,
        needs: Needs,
        now: Time,
    ) -> Outcome {
        let is_empty = status.sequence == 0 && status.buffer_count == 0;
        // An executer that still runs would play the next point the moment that it came.
        let is_stopped =
            status.set_value != SetValue::Enable.number() || needs.has_left_profile_mode;
        if !(is_empty && is_stopped && self.waiting.is_some()) {
            self.phase = Phase::Clearing { dirty: dirty || !is_empty };
            return Outcome::Current;
        }
        if dirty {
            self.guard = now + self.options.settling_time();
        }
        self.ledger.cleared(now);
        self.round_trip.forget_quickest();
        (self.phase, self.cleared_at) = (Phase::Open, now);
        self.answered(now)
    }

    fn on_status_while_open(
        &mut self,
        dialect: &Dialect,
        status: &ProfileStatus,
        needs: Needs,
        now: Time,
    ) -> Result<Outcome, Fault> {
        // Holding with no active point takes the first one that comes.
        let holds_nothing = needs.set_value == Some(SetValue::Hold)
            && self.status.is_some_and(|(before, _)| !before.active_valid);
        self.ledger.may_play |= holds_nothing;
        let window = self.stale_window(self.ledger.last_acknowledged());
        match self.ledger.read(dialect, status, self.in_flight, window, now) {
            Verdict::Acknowledged => {
                self.in_flight = false;
                if !self.clear_wanted {
                    self.top.pop();
                }
                Ok(self.answered(now))
            }
            Verdict::Current => {
                if !self.in_flight {
                    self.waiting = None;
                } else if self.ledger.count() >= FIRMWARE_CAPACITY {
                    (self.waiting, self.repeat_not_before) = (None, now + self.wait_for_room());
                    self.queued_copy = Some(self.last_sent);
                }
                Ok(Outcome::Current)
            }
            Verdict::Stale(until) => {
                self.repeat_not_before = self.repeat_not_before.max(until);
                Ok(Outcome::Stale)
            }
            // Points that were given up may do as they like.
            Verdict::Reset | Verdict::Broken if self.clear_wanted => {
                self.begin_clearing(now);
                Ok(Outcome::Stale)
            }
            // It may be from before the clear. If not, the next one says the same.
            Verdict::Broken if now < self.cleared_at + self.options.settling_time() => {
                Ok(Outcome::Stale)
            }
            Verdict::Reset => Err(Fault::Rebooted),
            Verdict::Broken => {
                self.clear_wanted = true;
                Err(Fault::OutOfStep)
            }
        }
    }

    fn answered(&mut self, now: Time) -> Outcome {
        let Some((since, sends)) = self.waiting.take() else { return Outcome::Current };
        self.round_trip.record(now - since, sends > 1);
        Outcome::Answer(since)
    }
}
