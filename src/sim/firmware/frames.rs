//! Which frames the simulated firmware takes, which it sends and when, and how they are garbled.

use super::{MICROSECONDS_PER_STEP, Running};
use crate::sim::mechanism::Mechanism;
use crate::sim::{Layouts, StatusTiming};
use crate::time::Time;
use crate::wire::scrambled::{MARK_ID, output_frames};
use crate::wire::{self, Control, FromHost, FromTalon, Startup, Version, mode};
use crate::{Frame, Framing, StatusFrame};

/// As in a capture of firmware 20.0.
const VERSION_PERIOD_MS: u64 = 160;
/// These three are as in a capture of firmware 2.22: the burst takes 4 ms, the first status frames
/// follow it, and the startup frame follows those.
const BURST_MS: u64 = 4;
const STARTUP_FRAME_MS: u64 = 25;
const BOOT_FRAME_PERIOD_MS: u64 = 240;
/// The low halves of identifiers among the status frames' that we have no layout for.
const UNKNOWN_IDS: [u32; 8] = [0x1540, 0x1580, 0x15C0, 0x1680, 0x16C0, 0x1740, 0x17C0, 0x1C00];

impl Running {
    pub fn on_frame(&mut self, frame: &Frame, mechanism: &Mechanism, now: Time) {
        let (dialect, sender) = (self.dialect, wire::device_of(frame));
        // Only the bus-wide enable frame has no device number.
        let is_for_all =
            || dialect.enables_whole_bus() && dialect.enable_frame(0).id() == frame.id();
        if sender.map_or_else(is_for_all, |device| device == self.device) {
            let message = dialect.decode_from_host(frame);
            if let Some(message) = message.and_then(|message| self.understood(message, frame)) {
                self.on_message(message, mechanism, now);
            }
        } else if sender.is_some()
            && sender == self.leader()
            && let Some(FromTalon::General(general)) = dialect.decode_from_talon(frame)
        {
            self.leader_output = general.output;
        }
    }

    /// A scrambled Talon takes only what is known to drive one. Another control frame is neutral.
    fn understood(&self, message: FromHost, frame: &Frame) -> Option<FromHost> {
        match message {
            _ if !self.model.is_scrambled => Some(message),
            FromHost::Enable(_) => Some(message),
            FromHost::Control(Control { demand, .. }, id) => {
                let version = Some(self.model.firmware);
                let is_known = output_frames(self.device, version, demand).any(|it| it == *frame);
                let mode = if is_known { mode::PERCENT } else { mode::NEUTRAL };
                Some(FromHost::Control(Control { mode, demand, ..Control::default() }, id))
            }
            _ => None,
        }
    }

    pub(super) fn queue_reports(&mut self, mechanism: &Mechanism) {
        self.uptime_ms += 1;
        let (uptime, timing) = (self.uptime_ms, self.model.quirks.status_timing);
        if self.has_booted && uptime <= BURST_MS && !self.model.is_scrambled {
            let sent_by = |ms| wire::BOOT_BURST * ms as usize / BURST_MS as usize;
            return (sent_by(uptime - 1)..sent_by(uptime))
                .for_each(|_| self.send_noise(wire::BOOT_FRAME_ID));
        }
        let replies =
            std::mem::take(&mut self.owes_profile_status) && timing != StatusTiming::PeriodOnly;
        self.countdowns.iter_mut().for_each(|countdown| *countdown -= MICROSECONDS_PER_STEP);
        let is_any_due = replies || self.countdowns.iter().any(|countdown| *countdown <= 0);
        for frame in StatusFrame::ALL.into_iter().take_while(|_| is_any_due) {
            let mut is_due = self.countdowns[frame as usize] <= 0;
            if is_due {
                self.countdowns[frame as usize] += self.period_us(frame).max(MICROSECONDS_PER_STEP);
            }
            if frame == StatusFrame::Profile {
                is_due =
                    replies || is_due && self.uses_profiles && timing != StatusTiming::ReplyOnly;
            }
            if is_due {
                self.send(&self.report(frame, mechanism));
            }
        }
        let firmware = self.model.firmware.word();
        if self.owes_startup && uptime == STARTUP_FRAME_MS {
            let reset_count = self.reset_count;
            self.send(&FromTalon::Startup(Startup { reset_count, reset_flags: 0, firmware }));
        }
        let states_version = self.dialect.framing != Framing::Y2016 && !self.is_version_silenced;
        if states_version && uptime % VERSION_PERIOD_MS == 8 {
            self.send(&FromTalon::Version(Version { firmware }));
        }
        if uptime % BOOT_FRAME_PERIOD_MS == 175 && !self.model.is_scrambled {
            self.send_noise(wire::BOOT_FRAME_ID);
        }
        // Each kind that no document describes comes every 160 ms.
        let kind = (uptime / 20 % 8) as usize;
        let is_sent = kind == 0 || self.model.quirks.sends_many_unknown_frames;
        if self.dialect.is_inferred && uptime % 20 == 13 && is_sent {
            self.send_noise(0x0204_0000 | UNKNOWN_IDS[kind]);
        }
    }

    fn send_noise(&mut self, id: u32) {
        let noise =
            fastrand::Rng::with_seed(self.uptime_ms << 8 | self.outbox.len() as u64).u64(..);
        self.outbox.push(Frame::from_word(id | u32::from(self.device), 8, noise));
    }

    /// Sends a message as it is laid out, scrambled, or with its fields moved.
    pub(super) fn send(&mut self, message: &FromTalon) {
        let Some(frame) = self.dialect.encode_from_talon(self.device, message) else { return };
        let word = frame.word();
        let (len, word) = match (message, self.model.is_scrambled, self.layouts()) {
            (FromTalon::Version(_), true, _) => (4, word),
            (FromTalon::Version(_) | FromTalon::Startup(_), ..) => return self.outbox.push(frame),
            (FromTalon::General(_), true, _) => return self.send_noise(MARK_ID),
            (_, true, _) => return self.send_noise(frame.id()),
            (FromTalon::Response(_), _, Layouts::OtherParameters) => {
                (8, word & 0xFFFF << 48 | (word << 16 >> 24))
            }
            (FromTalon::Response(_), ..) => return self.outbox.push(frame),
            (_, _, Layouts::OtherStatus) => (8, word.rotate_left(24)),
            _ => return self.outbox.push(frame),
        };
        self.outbox.push(Frame::from_word(frame.id(), len, word));
    }
}
