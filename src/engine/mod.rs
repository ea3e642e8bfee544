//! Every protocol decision for one bus. It takes frames and the time, and gives frames, notices
//! and its next deadline. It has no socket, thread, lock or clock.

mod boot;
mod device;
mod drive;
mod feeding;
mod halt;
mod identify;
mod liveness;
mod load;
mod outbox;
mod pings;
mod player;
mod proof;
mod queue;
mod readings;
mod run;
mod schedule;
mod settings;
mod timing;

pub(crate) use device::Device;
pub(crate) use outbox::{Notice, Reply};
pub(crate) use player::TOP_CAPACITY;
pub(crate) use run::{Cue, Plan, RunReply, STALL_AMPS, Venue, When};
pub(crate) use schedule::Outgoing;
pub(crate) use timing::MOVE_POINT;

use self::halt::Halt;
use self::identify::Opening;
use self::load::Load;
use self::outbox::Outbox;
use self::queue::TransmitQueue;
use self::run::{Hold, Run};
use crate::time::{Time, Timer};
use crate::wire::{self, Demand, MAX_DEVICE};
use crate::{Error, Fault, Frame, Player, Result, TalonOptions, Trouble};

/// With more Talons than this played by the host, their pings do not fit on the wire.
const HOSTED_WITH_USUAL_PINGS: usize = 12;

/// What each Talon is told of the bus that it shares.
#[derive(Clone, Copy, Default)]
struct BusView {
    is_crowded: bool,
    /// So many are played by the host that each is pinged less often.
    is_rationed: bool,
    is_halted: bool,
    /// When the oldest frame known to be in the transmit queue was written.
    waiting_since: Time,
    /// What was written up to this instant has left the kernel.
    sent_until: Time,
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
    holds: Vec<Hold>,
    halt: Halt,
    outbox: Outbox,
    load: Load,
    queue: TransmitQueue,
    /// A bit for each device number that has shown a sign of life.
    seen: u64,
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
        let reply = Reply::default();
        self.openings.push(Opening::new(device, options, reply.clone(), now));
        Ok(reply)
    }

    pub fn begin_closing(&mut self, number: u8, now: Time) {
        self.take_over(number, Fault::Cancelled, now);
        if let Some(device) = find(&mut self.devices, number) {
            device.begin_closing(now);
        }
    }

    pub fn remove(&mut self, number: u8) {
        self.devices.retain(|device| device.number != number);
        self.openings.retain(|opening| opening.device != number);
        self.holds.retain(|hold| !hold.is_of(number));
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
        let device = self.device(number)?;
        let cautions = device.cautions_of_demand(demand);
        device.command(demand, now);
        self.outbox.cautions(number, cautions);
        Ok(())
    }

    fn take_over(&mut self, number: u8, cause: Fault, now: Time) {
        if find(&mut self.devices, number).is_some_and(|device| device.is_leased()) {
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

    /// `at` is when the frame came, which a stall of this host can put well before `now`.
    pub fn on_frame(&mut self, frame: &Frame, at: Time, now: Time) {
        self.load.count(frame, at);
        // A bus that carries frames is draining the transmit queue too.
        self.queue.retry(now);
        let Some(number) = wire::device_of(frame) else { return };
        self.seen |= u64::from(wire::is_sign_of_life(frame)) << number;
        let Some(device) = find(&mut self.devices, number) else {
            let opening = self.openings.iter_mut().find(|opening| opening.device == number);
            if let Some(device) = opening.and_then(|opening| opening.on_frame(frame, now)) {
                self.devices.push(device);
                self.openings.retain(|opening| opening.device != number);
            }
            return;
        };
        // A running host would have met this deadline, and what piled up meanwhile only shows its effects.
        if let Some(cause) = device.overdue(now) {
            self.fail(number, cause, now);
        }
        // The frame that gave a reboot away may also name the new firmware.
        if self.hand_over(number, frame, at, now) == Err(Fault::Rebooted) {
            _ = self.hand_over(number, frame, at, now);
        }
    }

    fn hand_over(&mut self, number: u8, frame: &Frame, at: Time, now: Time) -> Result<(), Fault> {
        let Some(device) = find(&mut self.devices, number) else { return Ok(()) };
        let outcome = device.on_frame(frame, &mut self.outbox, at, now);
        outcome.inspect_err(|fault| self.fail(number, *fault, now))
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
        let may_send = self.outage.is_none() && self.queue.may_have_room(&mut timer);
        match may_send.then(|| self.most_urgent(&mut timer)).flatten() {
            Some(outgoing) => Poll::Send(outgoing),
            None => Poll::Wait(timer.next),
        }
    }

    fn supervise(&mut self, timer: &mut Timer) {
        self.check_watchdog(timer);
        self.openings.iter().for_each(|opening| opening.supervise(timer));
        let bus = self.view();
        self.devices.iter_mut().for_each(|device| device.see(bus));
        self.advance_runs(timer);
        for index in 0..self.devices.len() {
            let device = &mut self.devices[index];
            if let Err(fault) = device.supervise(&mut self.outbox, timer) {
                let number = device.number;
                self.fail(number, fault, timer.now);
            }
        }
    }

    fn view(&self) -> BusView {
        let is_hosted =
            |device: &&Device| device.player.kind() == Player::Host && device.is_engaged();
        let is_rationed = self.devices.len() > HOSTED_WITH_USUAL_PINGS
            && self.devices.iter().filter(is_hosted).count() > HOSTED_WITH_USUAL_PINGS;
        BusView {
            is_crowded: self.load.is_crowded() || is_rationed,
            is_rationed,
            is_halted: self.halt.is_latched(),
            waiting_since: self.queue.waiting_since(),
            sent_until: self.queue.sent_until(),
        }
    }
}
