//! Every protocol decision for one bus. It takes frames and the time, and gives frames, notices
//! and its next deadline. It has no socket, thread, lock or clock.

mod device;
mod drive;
mod feeding;
mod halt;
mod identify;
mod liveness;
mod load;
mod outbox;
mod params;
mod run;
mod stream;

use std::time::Duration;

pub(crate) use device::Device;
pub(crate) use outbox::{Notice, Reply};
pub(crate) use run::{Plan, RunReply};
pub(crate) use stream::TOP_CAPACITY;

use self::device::{EnableTurn, Kind};
use self::halt::Halt;
use self::identify::Opening;
use self::load::Load;
use self::outbox::Outbox;
use self::run::Run;
use crate::time::{Time, Timer, ms};
use crate::wire::{self, Demand, MAX_DEVICE};
use crate::{Error, Fault, Frame, Result, TalonOptions, Trouble};

/// The wait after a full transmit queue doubles from the first of these to the second.
const QUEUE_RETRY: [Duration; 2] = [ms(1), ms(4)];

/// Which frame goes first when several are due.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Stop,
    /// A new set-value, so that a group's go out back to back.
    Switch,
    Enable,
    Demand,
    Repeat,
    Ping,
    Param,
    /// With the time that its Talon has buffered, so that the emptiest is served first.
    Point(Duration),
}

/// A frame to send. It stays due until it is passed to [`Engine::sent`].
#[derive(Debug, Clone, Copy)]
pub(crate) struct Outgoing {
    pub frame: Frame,
    device: u8,
    kind: Kind,
    rank: Rank,
}

pub(crate) enum Poll {
    Send(Outgoing),
    /// Nothing is due before this, unless a frame or a command comes.
    Wait(Time),
}

#[derive(Default)]
pub(crate) struct Engine {
    /// Why the interface carries nothing, if it does not.
    pub outage: Option<Fault>,
    devices: Vec<Device>,
    openings: Vec<Opening>,
    runs: Vec<Run>,
    halt: Halt,
    outbox: Outbox,
    load: Load,
    /// A bit for each device number that has shown a sign of life.
    seen: u64,
    /// When to try a full transmit queue again, and the wait that led there.
    blocked: Option<(Time, Duration)>,
}

fn find(devices: &mut [Device], number: u8) -> Option<&mut Device> {
    devices.iter_mut().find(|device| device.number == number)
}

impl Engine {
    #[inline]
    pub fn device(&mut self, number: u8) -> Result<&mut Device> {
        self.halt.require_alive(number)?;
        self.device_for_reading(number).ok_or(Error::NoAnswer { device: number })
    }

    /// Readings outlast even the bus thread.
    #[inline]
    pub fn device_for_reading(&mut self, number: u8) -> Option<&mut Device> {
        find(&mut self.devices, number)
    }

    pub fn open(&mut self, device: u8, options: TalonOptions, now: Time) -> Result<Reply<()>> {
        options.check()?;
        self.halt.require_alive(device)?;
        if device > MAX_DEVICE {
            return Err(Error::DeviceNumber { device });
        }
        if find(&mut self.devices, device).is_some()
            || self.openings.iter().any(|opening| opening.device == device)
        {
            return Err(Error::AlreadyOpen { device });
        }
        let opening = Opening::new(device, options, now);
        let reply = opening.reply.clone();
        self.openings.push(opening);
        Ok(reply)
    }

    pub fn begin_closing(&mut self, number: u8, now: Time) {
        self.take_over(number, Fault::Cancelled, now);
        if let Some(device) = find(&mut self.devices, number) {
            device.command(Demand::Neutral, now);
            device.drive.repeat_now();
            device.begin_closing();
        }
    }

    pub fn remove(&mut self, number: u8) {
        self.devices.retain(|device| device.number != number);
        self.openings.retain(|opening| opening.device != number);
        self.outbox.notices.push(Notice::Closed(number));
    }

    /// A motion command. Neutral is never refused.
    pub fn command(&mut self, number: u8, demand: Demand, now: Time) -> Result<()> {
        if demand != Demand::Neutral {
            if demand.drives() {
                self.require_not_halted(number)?;
            }
            self.device(number)?.check_demand(demand)?;
        }
        self.take_over(number, Fault::Superseded, now);
        self.device(number)?.command(demand, now);
        Ok(())
    }

    fn take_over(&mut self, number: u8, cause: Fault, now: Time) {
        if find(&mut self.devices, number).is_some_and(|device| device.lease.is_some()) {
            self.stop_with_partners(number, cause, true, now);
        }
    }

    pub fn load(&self, now: Time) -> f64 {
        self.load.share(now)
    }

    /// The device numbers heard since this was last called, as bits.
    pub fn take_seen(&mut self) -> u64 {
        std::mem::take(&mut self.seen)
    }

    /// Swaps the pending notices for an empty list, so that neither is allocated again.
    pub fn take_notices(&mut self, empty: &mut Vec<Notice>) {
        std::mem::swap(&mut self.outbox.notices, empty);
    }

    pub fn on_frame(&mut self, frame: &Frame, now: Time) {
        self.load.count(frame, now);
        // A bus that carries frames is draining the transmit queue too.
        self.blocked = self.blocked.map(|(_, wait)| (now, wait));
        let Some(number) = wire::device_of(frame) else { return };
        self.seen |= u64::from(wire::is_sign_of_life(frame)) << number;
        // A running host would have met this deadline, and what piled up meanwhile only shows its effects.
        if let Some(cause) = find(&mut self.devices, number).and_then(|device| device.overdue(now))
        {
            self.fail(number, cause, now);
        }
        if let Some(device) = find(&mut self.devices, number) {
            if let Err(fault) = device.on_frame(frame, &mut self.outbox, now) {
                self.fail(number, fault, now);
                // The frame that gave a reboot away may also name the new firmware.
                if let Some(device) =
                    find(&mut self.devices, number).filter(|_| fault == Fault::Rebooted)
                {
                    device
                        .on_frame(frame, &mut self.outbox, now)
                        .unwrap_or_else(|fault| self.fail(number, fault, now));
                }
            }
        } else if let Some(opening) = self
            .openings
            .iter_mut()
            .find(|opening| opening.device == number && opening.is_pending())
            && let Some(device) = opening.on_frame(frame, now)
        {
            self.devices.push(device);
            self.openings.retain(|opening| opening.device != number);
        }
    }

    /// A frame that no Talon sends: one with an 11-bit identifier, or a remote or error frame.
    pub fn on_foreign_frame(&mut self, is_fault: bool, now: Time) {
        if is_fault {
            self.outbox.trouble(None, Trouble::BusError, now);
        } else {
            self.load.count(&Frame::from_word(0, 6, 0), now);
        }
    }

    pub fn poll(&mut self, now: Time) -> Poll {
        let mut timer = Timer::at(now);
        self.supervise(&mut timer);
        let may_send =
            self.outage.is_none() && self.blocked.is_none_or(|(until, _)| timer.reached(until));
        match may_send.then(|| self.most_urgent(&mut timer)).flatten() {
            Some(outgoing) => Poll::Send(outgoing),
            None => Poll::Wait(timer.next),
        }
    }

    fn supervise(&mut self, timer: &mut Timer) {
        self.check_watchdog(timer);
        self.openings
            .iter()
            .filter(|opening| opening.is_pending())
            .for_each(|opening| opening.supervise(timer));
        self.advance_runs(timer);
        for index in 0..self.devices.len() {
            let device = &mut self.devices[index];
            device.drive.is_crowded = self.load.is_crowded();
            if let Err(fault) = device.supervise(&mut self.outbox, timer) {
                let number = device.number;
                self.fail(number, fault, timer.now);
            }
        }
    }

    fn most_urgent(&self, timer: &mut Timer) -> Option<Outgoing> {
        let point_turn = self.load.next_point_turn();
        let sharing = self.devices.iter().filter(|device| device.dialect.enables_whole_bus());
        let bus_wide = sharing
            .map(|device| device.enable_turn(timer))
            .fold(EnableTurn::default(), EnableTurn::join);
        let mut best = self.next_disable_frame(timer);
        let mut offer = |candidate: Option<Outgoing>| {
            if candidate.is_some_and(|candidate| best.is_none_or(|best| candidate.rank < best.rank))
            {
                best = candidate;
            }
        };
        for device in &self.devices {
            offer(device.next_frame(bus_wide, point_turn, timer));
        }
        for opening in self.openings.iter().filter(|opening| opening.is_pending()) {
            let request = opening.identify.request(opening.device, timer);
            offer(request.map(|frame| Outgoing {
                frame,
                device: opening.device,
                kind: Kind::VersionRequest,
                rank: Rank::Ping,
            }));
        }
        best
    }

    pub fn sent(&mut self, outgoing: &Outgoing, now: Time) {
        self.blocked = None;
        self.load.count(&outgoing.frame, now);
        let sender = find(&mut self.devices, outgoing.device).map(|device| {
            device.sent(outgoing, &mut self.outbox, now);
            device.dialect
        });
        match outgoing.kind {
            Kind::Point(_) => self.load.point_sent(now),
            Kind::Disable => self.halt.disable_sent(now),
            Kind::Enable if sender.is_some_and(|dialect| dialect.enables_whole_bus()) => {
                let others =
                    self.devices.iter_mut().filter(|device| device.number != outgoing.device);
                for device in others.filter(|device| device.dialect.enables_whole_bus()) {
                    device.drive.enable_sent(now);
                }
            }
            Kind::VersionRequest => {
                for opening in
                    self.openings.iter_mut().filter(|opening| opening.device == outgoing.device)
                {
                    opening.identify.request_sent(now);
                }
            }
            _ => {}
        }
    }

    pub fn queue_was_full(&mut self, now: Time) {
        let wait = self.blocked.map_or(QUEUE_RETRY[0], |(_, wait)| (wait * 2).min(QUEUE_RETRY[1]));
        self.blocked = Some((now + wait, wait));
        self.devices.iter_mut().for_each(Device::queue_was_full);
        self.outbox.trouble(None, Trouble::QueueFull, now);
    }
}
