//! Every protocol decision for one bus. It takes frames and the time, and gives frames, notices
//! and its next deadline. It has no socket, thread, lock or clock.

mod axis;
mod device;
mod drive;
mod halt;
mod identify;
mod link;
mod load;
mod outbox;
mod outgoing;
mod player;
mod readings;
mod report_clock;
mod run;
mod schedule;
mod settings;
pub(crate) mod timing;
mod unrestored;

use std::time::Duration;

pub(crate) use axis::{Command, When};
pub(crate) use device::{Device, Homing, Trip};
pub(crate) use outbox::{Notice, Reply};
pub(crate) use outgoing::Outgoing;
pub(crate) use player::TOP_CAPACITY;
pub(crate) use run::RunReply;

use self::axis::Controller;
use self::device::{BusView, State};
use self::halt::Halt;
use self::identify::Opening;
use self::link::Proven;
use self::load::Load;
use self::outbox::Outbox;
use self::run::Run;
use self::unrestored::Unrestored;
use crate::time::{Time, Timer};
use crate::wire::{self, Demand, MAX_DEVICE};
use crate::{Error, Fault, Frame, Result, SetValue, TalonOptions, Trouble};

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
    /// Those that are moving. One that holds needs only its Talon's demand.
    axes: Vec<Controller>,
    /// That of the axes that the host plays, and when to choose it anew.
    step_period: (Duration, Time),
    halt: Halt,
    outbox: Outbox,
    load: Load,
    /// That of the frames which are not those of an open Talon.
    foreign_load: Load,
    last_sent: Time,
    /// When to try a full transmit queue again, and the wait that led there.
    full_queue: (Time, Duration),
    /// When each device number that is not open last showed a sign of life.
    strangers: Vec<(u8, Time)>,
    unrestored: Unrestored,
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

    /// The Talon is removed once it has been left tidy. One whose opening failed is removed at once.
    pub fn close(&mut self, number: u8, now: Time) {
        self.take_over(number, Fault::Cancelled, now);
        self.openings.retain(|opening| opening.device != number);
        match find(&mut self.devices, number) {
            Some(device) => {
                let leader = device.leader;
                device.begin_closing(now);
                leader.into_iter().for_each(|leader| self.note_closed_follower(number, leader));
            }
            None => self.outbox.notices.push(Notice::Closed(number)),
        }
    }

    /// Whether this Talon is still being closed, or with `None` whether any is.
    pub fn is_closing(&self, number: Option<u8>) -> bool {
        let is_meant = |device: &&Device| number.is_none_or(|number| device.number == number);
        self.halt.require_alive(0).is_ok()
            && self.devices.iter().filter(is_meant).any(Device::is_closing)
    }

    /// A motion command. Neutral is never refused.
    pub fn command(&mut self, number: u8, demand: Demand, now: Time) -> Result<()> {
        let device = self.device(number)?;
        let axis_holds = device.axis_step.is_some() && device.run_request().is_none();
        if axis_holds && demand == Demand::Profile(SetValue::Hold) {
            return Ok(());
        }
        self.make_way(number, demand, now)?;
        let device = self.device(number)?;
        let cautions = device.cautions_of_demand(demand);
        device.command(demand, now);
        self.outbox.cautions(number, cautions);
        Ok(())
    }

    /// Begins a homing or a calibration.
    pub fn home(&mut self, number: u8, homing: Homing, now: Time) -> Result<()> {
        self.make_way(number, homing.demand(), now)?;
        let device = self.device(number)?;
        device.leader = None;
        device.enter(State::Homing(homing.into()));
        Ok(())
    }

    fn make_way(&mut self, number: u8, demand: Demand, now: Time) -> Result<()> {
        if demand.drives() {
            self.require_may_drive(number)?;
        }
        if demand != Demand::Neutral {
            self.device(number)?.check_demand(demand)?;
        }
        if let Demand::Follow(leader) = demand {
            self.require_leader(leader, now)?;
        }
        self.take_over(number, Fault::Superseded, now);
        if demand.drives() {
            self.tell_of_closed_follower(number);
        }
        Ok(())
    }

    fn take_over(&mut self, number: u8, cause: Fault, now: Time) {
        if find(&mut self.devices, number).is_some_and(|device| device.run_request().is_some()) {
            self.stop_with_partners(number, cause, now);
        }
    }

    pub fn load(&self, now: Time) -> f64 {
        self.load.share(now)
    }

    /// Whether a Talon with this number has been heard since this instant.
    pub fn has_heard(&self, number: u8, since: Time) -> bool {
        let open = self.devices.iter().map(|device| (device.number, device.link.heard_at));
        open.chain(self.strangers.iter().copied()).any(|(own, at)| own == number && at >= since)
    }

    /// Swaps the pending notices for an empty list, so that neither is allocated again.
    pub fn take_notices(&mut self, empty: &mut Vec<Notice>) {
        std::mem::swap(&mut self.outbox.notices, empty);
    }

    /// `at` is when the frame came, which a stall of this host can put well before `now`.
    pub fn on_frame(&mut self, frame: &Frame, at: Time, now: Time) {
        self.load.count(frame, at);
        // A bus that carries frames is draining the transmit queue too.
        self.full_queue.0 = self.full_queue.0.min(now);
        let number = wire::device_of(frame);
        if number.is_none_or(|number| find(&mut self.devices, number).is_none()) {
            self.foreign_load.count(frame, at);
        }
        let Some(number) = number else { return };
        let Some(device) = find(&mut self.devices, number) else {
            return self.on_stranger(number, frame, now);
        };
        // A running host would have met this deadline, and what piled up meanwhile only shows its effects.
        if now > device.starves_at() {
            self.fail(number, Fault::HostStalled, now);
        }
        // The frame that gave a reboot away may also name the new firmware.
        if self.hand_over(number, frame, at, now) == Err(Fault::Rebooted) {
            _ = self.hand_over(number, frame, at, now);
        }
    }

    fn on_stranger(&mut self, number: u8, frame: &Frame, now: Time) {
        if wire::is_sign_of_life(frame) {
            self.strangers.retain(|(other, _)| *other != number);
            self.strangers.push((number, now));
        }
        let opening = self.openings.iter_mut().find(|it| it.device == number && it.is_pending());
        if let Some(opening) = opening
            && let Some(found) = opening.identify.on_frame(frame, now)
        {
            match Device::new(number, found, opening.options, opening.reply.clone(), now) {
                Ok(device) => self.devices.push(device),
                Err(error) => return opening.fail(error),
            }
            self.openings.retain(|opening| opening.device != number);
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
            let typical = Frame::from_word(0, 6, 0);
            self.load.count(&typical, now);
            self.foreign_load.count(&typical, now);
        }
    }

    pub fn poll(&mut self, now: Time) -> Poll {
        let mut timer = Timer::at(now);
        self.supervise(&mut timer);
        self.most_urgent(&mut timer).map_or(Poll::Wait(timer.next), Poll::Send)
    }

    fn supervise(&mut self, timer: &mut Timer) {
        self.check_watchdog(timer);
        self.openings.iter().for_each(|opening| opening.supervise(timer));
        let proven =
            self.devices.iter().fold(Proven::default(), |bus, it| it.link.add_to(bus, timer.now));
        let runs = (self.runs.len() + self.axes.len()) as u32;
        let followed = self.devices.iter().filter_map(|device| device.leader);
        let leaders = followed.fold(0, |leaders, number| leaders | 1 << number);
        let bus = BusView { is_halted: self.halt.is_latched(), proven, runs, leaders };
        self.devices.iter_mut().for_each(|device| device.bus = bus);
        self.advance_runs(timer);
        self.advance_axes(timer);
        for index in 0..self.devices.len() {
            let device = &mut self.devices[index];
            if let Err(fault) = device.supervise(&mut self.outbox, timer) {
                let number = device.number;
                self.fail(number, fault, timer.now);
            }
            self.keep_with_leader(index, timer.now);
        }
        for closed in self.devices.extract_if(.., |device| device.has_closed(timer)) {
            self.unrestored.add(closed.number, closed.settings.still_borrowed());
            self.outbox.notices.push(Notice::Closed(closed.number));
        }
    }
}
