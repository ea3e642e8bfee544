//! What a profile status does to the handshake.

use super::ledger::Verdict;
use super::{Executer, Phase};
use crate::engine::player::{Outcome, Situation};
use crate::engine::timing::SLOWEST_STATUS;
use crate::time::Time;
use crate::wire::ProfileStatus;
use crate::{Fault, SetValue};

impl Executer {
    pub(in crate::engine) fn on_status(
        &mut self,
        status: &ProfileStatus,
        situation: Situation,
        now: Time,
    ) -> Result<Outcome, Fault> {
        let active_position = status.active_position.map(|own| own - situation.origin);
        let status = &ProfileStatus { active_position, ..*status };
        let outcome = match self.phase {
            Phase::Unused => Ok(Outcome::Current),
            Phase::Clearing { dirty } => {
                Ok(self.on_status_while_clearing(status, dirty, situation, now))
            }
            Phase::Open => self.on_status_while_open(status, situation, now),
        };
        let checked = outcome.and_then(|outcome| match outcome {
            Outcome::Stale => Ok(outcome),
            _ => self.accept(status, situation, now).map(|()| outcome),
        });
        // A buffer that was emptied during a silence is taken for a reboot.
        let follows_gap = situation.gap_ended.is_some_and(|end| now < end + SLOWEST_STATUS);
        checked.map_err(
            |it| if status.buffer_count <= 1 && follows_gap { Fault::Rebooted } else { it },
        )
    }

    /// Takes a status as the present one. An executer that was seen to play must still do so.
    fn accept(
        &mut self,
        status: &ProfileStatus,
        situation: Situation,
        now: Time,
    ) -> Result<(), Fault> {
        self.status = Some((*status, now));
        let Some(value @ (SetValue::Enable | SetValue::Hold)) = situation.set_value else {
            return Ok(());
        };
        let is_playing = self.shows(value) && (value == SetValue::Enable || status.active_valid);
        match self.seen_playing {
            None if is_playing && situation.is_sent => self.seen_playing = Some(now),
            Some(since) if !is_playing && now > since + self.options.settling_time() => {
                return Err(Fault::Interrupted);
            }
            _ => {}
        }
        Ok(())
    }

    fn on_status_while_clearing(
        &mut self,
        status: &ProfileStatus,
        dirty: bool,
        situation: Situation,
        now: Time,
    ) -> Outcome {
        let is_empty = status.sequence == 0 && status.buffer_count == 0;
        // An executer that still runs would play the next point the moment that it came.
        let has_left_profile_mode =
            situation.set_value.is_none() && situation.mode_has_arrived(now);
        let is_stopped = status.set_value != SetValue::Enable.number() || has_left_profile_mode;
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
        // A periodic status may say the same, so it does not prove that the clear arrived.
        self.answered(now);
        Outcome::Current
    }

    fn on_status_while_open(
        &mut self,
        status: &ProfileStatus,
        situation: Situation,
        now: Time,
    ) -> Result<Outcome, Fault> {
        // Holding with no active point takes the first one that comes.
        let holds_nothing = situation.set_value == Some(SetValue::Hold)
            && self.status.is_some_and(|(before, _)| !before.active_valid);
        self.ledger.may_play |= holds_nothing;
        let window = self.stale_window(self.ledger.last_acknowledged());
        match self.ledger.read(self.dialect, status, self.in_flight, window, now) {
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
                } else if self.ledger.count() >= self.dialect.capacity {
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
        self.pacing.note_answer(now - since);
        Outcome::Answer(since)
    }
}
