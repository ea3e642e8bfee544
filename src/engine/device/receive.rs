//! What a device makes of each frame that bears its number.

use super::{Device, Link};
use crate::engine::outbox::{Notice, Outbox};
use crate::engine::stream::Outcome;
use crate::time::Time;
use crate::wire::{Demand, FromHost, FromTalon, ProfileStatus};
use crate::{Event, Fault, Frame, SetValue, Trouble};

impl Device {
    pub(in crate::engine) fn on_frame(
        &mut self,
        frame: &Frame,
        outbox: &mut Outbox,
        now: Time,
    ) -> Result<(), Fault> {
        if let Link::Lost(identify) = &mut self.link {
            let firmware = identify.on_frame(frame);
            return firmware.map_or(Ok(()), |firmware| self.on_found_again(firmware, frame, now));
        }
        let Some(message) = self.dialect.decode_from_talon(frame) else {
            return self.on_other_frame(frame, outbox, now);
        };
        self.liveness.heard(now);
        match message {
            FromTalon::Profile(status) => return self.on_profile_status(&status, outbox, now),
            FromTalon::Response(response) => {
                let Some((param, value)) = self.dialect.param_of(&response) else { return Ok(()) };
                if let Some(asked_at) = self.liveness.on_response(param, value, now)? {
                    self.stream.has_left_queue(asked_at, now);
                }
                self.on_param_response(param, value, outbox, now);
            }
            FromTalon::Startup(startup) if startup.firmware == self.firmware.word() => {
                self.liveness.on_startup(now)?
            }
            FromTalon::Version(version) if version.firmware == self.firmware.word() => {}
            FromTalon::Startup(_) | FromTalon::Version(_) => return Err(Fault::Rebooted),
            _ => {
                let earlier = self.readings.feedback;
                let is_new_position = self.readings.record(message, now);
                if is_new_position && self.has_sensor_restarted(earlier) {
                    return Err(Fault::Rebooted);
                }
                if let Some(sample) =
                    (is_new_position && self.wants_samples).then(|| self.sample(now)).flatten()
                {
                    outbox.notices.push(Notice::Sample(self.number, sample));
                }
            }
        }
        Ok(())
    }

    fn on_other_frame(&self, frame: &Frame, outbox: &mut Outbox, now: Time) -> Result<(), Fault> {
        if let Some(FromHost::Control(_) | FromHost::Point(_)) =
            self.dialect.decode_from_host(frame)
        {
            let is_foreign = self.is_engaged() && !self.recently_sent.contains(frame);
            return if is_foreign { Err(Fault::ForeignHost) } else { Ok(()) };
        }
        if self.dialect.decode_from_talon(&Frame::from_word(frame.id(), 8, frame.word())).is_some()
        {
            outbox.trouble(Some(self.number), Trouble::ShortFrame, now);
        }
        Ok(())
    }

    fn on_profile_status(
        &mut self,
        status: &ProfileStatus,
        outbox: &mut Outbox,
        now: Time,
    ) -> Result<(), Fault> {
        let had_underrun = self.stream.status.is_some_and(|(before, _)| before.has_underrun);
        let popped = self.stream.popped();
        let outcome = self.stream.on_status(self.dialect, status, self.situation(now), now);
        match outcome.map_err(|fault| self.or_reboot(fault, status, now))? {
            Outcome::Stale => {
                outbox.trouble(Some(self.number), Trouble::StaleStatus, now);
                return Ok(());
            }
            Outcome::Answer(asked_at) => {
                self.liveness.answered(Some(asked_at), now);
                self.borrowed_periods.note_answer(now - asked_at);
            }
            Outcome::Current => {}
        }
        if self.liveness.is_verified() {
            self.vouched_popped = self.stream.popped();
        }
        self.position_lost &= !self.stream.take_zeroed();
        let set_value = match self.demand() {
            Demand::Profile(value @ (SetValue::Enable | SetValue::Hold)) => value,
            _ => return Ok(()),
        };
        self.is_on_own_point |= self.stream.popped() > popped;
        if status.has_underrun && !had_underrun {
            self.underruns += 1;
            outbox.event(Event::Underrun { device: self.number });
        }
        let is_playing = status.set_value == set_value.number()
            && (set_value == SetValue::Enable || status.active_valid);
        match self.seen_playing {
            None if is_playing && self.drive.is_sent() => self.seen_playing = Some(now),
            Some(since) if !is_playing && now > since + self.options.settling_time() => {
                return Err(self.or_reboot(Fault::Interrupted, status, now));
            }
            _ => {}
        }
        Ok(())
    }
}
