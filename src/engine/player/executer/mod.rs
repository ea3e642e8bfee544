//! The firmware's own executer, as a player.

mod ledger;
mod pacing;
mod round_trip;
mod stream;

use std::time::Duration;

use self::pacing::Pacing;
pub(in crate::engine) use self::stream::PointSend;
use self::stream::{Needs, Stream};
use super::{Buffer, Outcome, Parts, Player, Prefill, Situation, Spelled, Target, Top};
use crate::engine::schedule::{Kind, Outgoing, Rank};
use crate::engine::settings::Settings;
use crate::engine::timing::{
    BOOT_AFTERMATH, LEAST_EXECUTER_LEAD, MODE_HAS_ARRIVED, PREFILL_CUSHION, SLOW_ACKNOWLEDGEMENT,
    TOO_SOON_TO_STOP,
};
use crate::time::{Time, Timer};
use crate::wire::{Dialect, FIRMWARE_CAPACITY, NativePoint, Param, ProfileStatus};
use crate::{Fault, Frame, SetValue, StatusFrame, TalonOptions, Trouble};

/// The Talon stores its base period, so it is written afresh for every batch of points.
#[derive(Clone, Copy, PartialEq)]
enum BasePeriod {
    Unwritten,
    Writing,
    Confirmed,
}

pub(super) struct Executer {
    device: u8,
    dialect: &'static Dialect,
    options: TalonOptions,
    stream: Stream,
    pacing: Pacing,
    base_period: BasePeriod,
    /// When status first showed the present set-value 1, or set-value 2 with a point.
    seen_playing: Option<Time>,
}

impl Executer {
    pub fn new(device: u8, dialect: &'static Dialect, options: TalonOptions) -> Self {
        let (stream, pacing) = (Stream::new(options), Pacing::default());
        Self {
            device,
            dialect,
            options,
            stream,
            pacing,
            base_period: BasePeriod::Unwritten,
            seen_playing: None,
        }
    }

    fn needs(&self, situation: Situation, now: Time) -> Needs {
        let Situation { set_value, lease, .. } = situation;
        let mode_has_arrived = now >= situation.changed_at + MODE_HAS_ARRIVED;
        let awaits_set_value = set_value.is_some_and(|value| !self.shows(value))
            && !mode_has_arrived
            && situation.is_sent;
        let must_see_status = self.must_see_status(situation.long_gap_end);
        Needs {
            set_value,
            has_left_profile_mode: set_value.is_none() && mode_has_arrived,
            may_send_points: (!self.dialect.has_base_period()
                || self.base_period == BasePeriod::Confirmed)
                && self.top().broken().is_none()
                && !(set_value == Some(SetValue::Hold) && must_see_status)
                && lease.is_none_or(|lease| lease.may_send_points),
            eager: lease.is_some_and(|lease| lease.is_eager) || awaits_set_value || must_see_status,
        }
    }

    /// It waits until it can no longer stretch the points of the last batch.
    fn write_base_period(&mut self, settings: &mut Settings) {
        let base_ms = self.top().base_ms().filter(|_| self.dialect.has_base_period());
        match (self.base_period, base_ms) {
            (BasePeriod::Unwritten, Some(base_ms))
                if self.top().broken().is_none() && !self.stream.has_leftovers() =>
            {
                settings.write_for_points(Param::BasePeriod, base_ms.into());
                self.base_period = BasePeriod::Writing;
            }
            (BasePeriod::Writing, _) if !settings.is_writing(Param::BasePeriod) => {
                self.base_period = BasePeriod::Confirmed
            }
            _ => {}
        }
    }

    /// Says whether the period has just been shortened.
    fn pace_status(&mut self, situation: Situation, settings: &mut Settings, now: Time) -> bool {
        let was_usual = self.pacing.period().is_none();
        let needs_status = situation.lease.is_some()
            || situation.set_value == Some(SetValue::Enable)
            || self.stream.is_busy() && self.top().broken().is_none();
        if needs_status {
            let is_slow = self.stream.is_unanswered_for(SLOW_ACKNOWLEDGEMENT, now);
            let time_if_crowded = situation.is_crowded.then(|| self.stream.time_in_hand(now));
            self.pacing.follow(is_slow, self.stream.top.front(), time_if_crowded);
        } else {
            self.pacing.rest();
        }
        settings.hasten(StatusFrame::Profile, self.pacing.period());
        if settings.is_writing(Param::Period(StatusFrame::Profile)) {
            self.pacing.discount_answers();
        }
        was_usual && self.pacing.period().is_some()
    }

    fn check_playing(
        &mut self,
        status: &ProfileStatus,
        situation: Situation,
        now: Time,
    ) -> Result<(), Fault> {
        let Some(value @ (SetValue::Enable | SetValue::Hold)) = situation.set_value else {
            return Ok(());
        };
        let is_playing = status.set_value == value.number()
            && (value == SetValue::Enable || status.active_valid);
        match self.seen_playing {
            None if is_playing && situation.is_sent => self.seen_playing = Some(now),
            Some(since) if !is_playing && now > since + self.options.settling_time() => {
                return Err(Fault::Interrupted);
            }
            _ => {}
        }
        Ok(())
    }
}

impl Player for Executer {
    fn kind(&self) -> crate::Player {
        crate::Player::Executer
    }

    fn top(&self) -> &Top {
        &self.stream.top
    }

    fn top_mut(&mut self) -> &mut Top {
        &mut self.stream.top
    }

    fn bring_into_use(&mut self) {
        self.stream.bring_into_use();
    }

    fn is_unused(&self) -> bool {
        self.stream.is_unused()
    }

    fn clear(&mut self, top_too: bool) {
        self.stream.clear(top_too);
        self.base_period = BasePeriod::Unwritten;
    }

    fn forget(&mut self) {
        self.stream.forget();
        (self.base_period, self.pacing) = (BasePeriod::Unwritten, Pacing::default());
    }

    fn buffer(&self) -> Option<Buffer> {
        self.stream.is_open().then(|| self.stream.ledger.buffer())
    }

    fn is_busy(&self) -> bool {
        self.stream.is_busy()
    }

    fn least_lead(&self) -> Duration {
        LEAST_EXECUTER_LEAD.max(PREFILL_CUSHION + self.stream.round_trip.with_retries * 10)
    }

    /// The buffer must ride out a few lost frames, on a link that takes as long for each as this one has.
    fn is_prefilled(&self, need: Prefill, now: Time) -> Result<bool, Fault> {
        let (Some(buffer), round_trip) = (self.buffer(), &self.stream.round_trip) else {
            return Ok(false);
        };
        // On a crowded bus a point also waits for its turn.
        let pace = round_trip.with_retries.max((now - need.since) / (buffer.count() as u32 + 1));
        let is_full = buffer.count() >= need.total.min(FIRMWARE_CAPACITY);
        // Only the quickest exchange of a whole buffer's is sure to be no slower than those to come.
        let cannot_keep_up = round_trip.quickest() > need.slowest_pace;
        if is_full && cannot_keep_up {
            let shortest = round_trip.with_retries.max(round_trip.quickest());
            return Err(Fault::LinkTooSlow {
                shortest_point_ms: shortest.as_micros().div_ceil(1000) as u32,
            });
        }
        // Points this short drain nearly as fast as they can be sent, so the lead never grows.
        let must_be_full = cannot_keep_up || need.shortest_opening_point < pace * 2;
        let is_filled = is_full || !must_be_full && buffer.lasts >= PREFILL_CUSHION + pace * 15;
        Ok(is_filled && self.stream.ledger.has_outlasted_clear(self.options.reorder_window))
    }

    fn set_value_changed(&mut self, value: Option<SetValue>) {
        self.seen_playing = None;
        self.stream.ledger.may_play |= value == Some(SetValue::Enable);
    }

    fn spell(&self) -> Option<Spelled> {
        None
    }

    fn supervise(
        &mut self,
        situation: Situation,
        parts: Parts,
        timer: &mut Timer,
    ) -> Result<Option<Trouble>, Fault> {
        // A clear that only tidies up must not stop some later command by timing out.
        let matters = situation.lease.is_some()
            || matches!(situation.set_value, Some(SetValue::Enable | SetValue::Hold))
            || self.top().is_streaming();
        let outcome = self.stream.supervise(self.needs(situation, timer.now), timer);
        outcome.or_else(|fault| if matters { Err(fault) } else { Ok(()) })?;
        self.write_base_period(parts.settings);
        Ok(self
            .pace_status(situation, parts.settings, timer.now)
            .then_some(Trouble::SlowAcknowledgement))
    }

    fn status(&self) -> Option<(ProfileStatus, Time)> {
        self.stream.status
    }

    fn active(&self) -> Option<NativePoint> {
        self.stream.active()
    }

    fn target(&self, at: Time) -> Option<Target> {
        let (active, ledger) = (self.active()?, &self.stream.ledger);
        let is_playing = self.stream.is_open() && self.shows(SetValue::Enable) && ledger.popped > 0;
        Some(match is_playing {
            true => ledger.target(at, self.options.settling_time()),
            false => Target::within(&active, None, 0.0),
        })
    }

    fn take_zeroed(&mut self) -> bool {
        std::mem::take(&mut self.stream.ledger.zeroed)
    }

    fn is_near_zero(&self, now: Time) -> bool {
        self.stream.ledger.zeroes_within(TOO_SOON_TO_STOP, self.stream.top.front(), now)
    }

    fn clear_underrun(&mut self, settings: &mut Settings) {
        if !settings.is_writing(Param::HasUnderrun) {
            settings.write_for_points(Param::HasUnderrun, 0);
        }
    }

    fn next_frame(&self, situation: Situation, turn: Time, timer: &mut Timer) -> Option<Outgoing> {
        let send = self.stream.next(self.dialect, self.needs(situation, timer.now), timer)?;
        timer.reached(turn).then(|| Outgoing {
            frame: self.stream.frame(self.dialect, self.device, send),
            device: self.device,
            kind: Kind::Point(send),
            rank: Rank::Point(self.stream.time_in_hand(timer.now)),
        })
    }

    fn sent(&mut self, send: PointSend, frame: Frame, now: Time) {
        self.stream.sent(send, frame, now);
    }

    fn on_status(
        &mut self,
        status: &ProfileStatus,
        situation: Situation,
        at: Time,
    ) -> Result<Outcome, Fault> {
        let outcome = self.stream.on_status(self.dialect, status, self.needs(situation, at), at);
        let outcome = outcome.and_then(|outcome| match outcome {
            Outcome::Stale => Ok(outcome),
            _ => self.check_playing(status, situation, at).map(|()| outcome),
        });
        if let Ok(Outcome::Answer(asked_at)) = outcome {
            self.pacing.note_answer(at - asked_at);
        }
        // A buffer emptied during a silence is taken for a reboot, whatever the canary said.
        let follows_gap = situation.long_gap_end.is_some_and(|end| at < end + BOOT_AFTERMATH);
        outcome.map_err(|fault| {
            if status.buffer_count <= 1 && follows_gap { Fault::Rebooted } else { fault }
        })
    }

    fn waits_on_copy(&self, situation: Situation, now: Time) -> bool {
        self.stream.has_queued_copy()
            && self.stream.waits_on_copy(self.dialect, self.needs(situation, now))
    }

    fn has_left_queue(&mut self, until: Time, now: Time) {
        self.stream.has_left_queue(until, now);
    }

    fn must_see_status(&self, long_gap_end: Option<Time>) -> bool {
        self.seen_playing.is_some() && self.stream.status.map(|(_, at)| at) < long_gap_end
    }

    fn set_repeat(&mut self, period: Option<Duration>) {
        self.stream.fixed_repeat = period;
    }
}
