//! Everything that stops motors: one Talon's faults, its partners', outages, the watchdog and the
//! emergency stop.

use std::time::Duration;

use super::outgoing::{Kind, Outgoing, Rank};
use super::timing::{LONGEST_ENABLE_TIMEOUT, QUICK_REPEATS, SLOWEST_STATUS};
use super::{Engine, find};
use crate::time::{Time, Timer};
use crate::wire::Demand;
use crate::{Caution, Error, Fault, Result};

const DISABLE_FRAMES: u8 = 3;

#[derive(Default)]
pub(super) struct Halt {
    emergency: bool,
    thread_is_dead: bool,
    /// The timeout, and when it runs out.
    watchdog: Option<(Duration, Time)>,
    starved: bool,
    disables_owed: u8,
    next_disable: Time,
    halted_at: Time,
}

impl Halt {
    #[inline]
    pub fn require_alive(&self, device: u8) -> Result<()> {
        if self.thread_is_dead {
            Err(Error::Unavailable { device, cause: Fault::BusThreadPanic })
        } else {
            Ok(())
        }
    }

    pub fn is_latched(&self) -> bool {
        self.emergency || self.starved || self.thread_is_dead
    }

    pub fn disable_sent(&mut self, now: Time) {
        (self.disables_owed, self.next_disable) =
            (self.disables_owed.saturating_sub(1), now + QUICK_REPEATS[0]);
    }
}

impl Engine {
    /// A leader does not drive without its followers, since one motor would carry the load.
    pub(super) fn require_may_drive(&self, device: u8) -> Result<()> {
        let missing = self.devices.iter().find(|it| it.leader == Some(device) && !it.is_ready());
        let cause = (self.halt.emergency.then_some(Fault::EmergencyStop))
            .or(self.halt.starved.then_some(Fault::Watchdog))
            .or(missing.map(|follower| Fault::Partner(follower.number)));
        cause.map_or(Ok(()), |cause| Err(Error::Unavailable { device, cause }))
    }

    /// What a follower does without its leader is not documented.
    pub(super) fn require_leader(&self, leader: u8, now: Time) -> Result<()> {
        match self.devices.iter().find(|device| device.number == leader) {
            Some(open) => open.require_ready(),
            None if self.has_heard(leader, now.earlier_by(SLOWEST_STATUS)) => Ok(()),
            None => Err(Error::NoAnswer { device: leader }),
        }
    }

    /// Stops a follower whose leader is gone, and has one that was stopped follow again once its
    /// leader is commanded.
    pub(super) fn keep_with_leader(&mut self, index: usize, now: Time) {
        let follower = &self.devices[index];
        let Some(leader) = follower.leader else { return };
        let (number, is_ready) = (follower.number, follower.is_ready());
        if follower.stopped_by().is_none() {
            if self.require_leader(leader, now).is_err() {
                self.fail(number, Fault::Partner(leader), now);
            }
        } else if find(&mut self.devices, leader).is_some_and(|leader| leader.is_engaged()) {
            match is_ready {
                true => self.devices[index].command(Demand::Follow(leader), now),
                false => self.fail(leader, Fault::Partner(number), now),
            }
        }
    }

    /// Stops one Talon, its group and its leader.
    pub fn fail(&mut self, number: u8, cause: Fault, now: Time) {
        use Fault::*;
        let device = find(&mut self.devices, number).filter(|device| !device.is_lost_to(cause));
        let Some(leader) = device.map(|device| device.leader) else { return };
        self.stop_with_partners(number, cause, now);
        if let (Silent | Rebooted | Deaf | FirmwareChanged(_), Some(device)) =
            (cause, find(&mut self.devices, number))
        {
            device.lose(cause, now);
        }
        if let Some(leader) = leader
            && find(&mut self.devices, leader).is_some_and(|leader| leader.is_engaged())
        {
            self.fail(leader, Partner(number), now);
        }
    }

    /// Stops one Talon, and those that it is in a run or a joint move with.
    pub(super) fn stop_with_partners(&mut self, number: u8, cause: Fault, now: Time) {
        for partner in self.stop_alone(number, cause, now) {
            self.stop_alone(partner, Fault::Partner(number), now);
        }
    }

    /// Stops one Talon, and ends its run or its move. It gives the partners, for the caller to stop.
    pub(super) fn stop_alone(&mut self, number: u8, cause: Fault, now: Time) -> Vec<u8> {
        let mut partners = self.end_run_early(number, cause);
        partners.extend(self.end_axis_early(number, cause));
        if let Some(device) = find(&mut self.devices, number) {
            device.stop(cause, &mut self.outbox, now);
        }
        partners
    }

    /// A leader goes on without a follower whose handle is dropped, since a stop would drop its load.
    pub(super) fn note_closed_follower(&mut self, follower: u8, leader: u8) {
        let Some(device) = find(&mut self.devices, leader) else { return };
        device.closed_follower = Some(follower);
        if device.is_engaged() {
            self.tell_of_closed_follower(leader);
        }
    }

    /// Called when a Talon drives. It says once that its follower no longer does.
    pub(super) fn tell_of_closed_follower(&mut self, leader: u8) {
        let closed = find(&mut self.devices, leader).and_then(|it| it.closed_follower.take());
        let follows_again = |follower: &u8| {
            self.devices.iter().any(|it| it.number == *follower && it.leader == Some(leader))
        };
        if let Some(follower) = closed.filter(|follower| !follows_again(follower)) {
            self.outbox.cautions(leader, [Caution::FollowerClosed(follower)]);
        }
    }

    fn stop_all(&mut self, cause: Fault, now: Time) {
        for index in 0..self.devices.len() {
            self.stop_alone(self.devices[index].number, cause, now);
        }
    }

    fn halt_bus(&mut self, cause: Fault, now: Time) {
        self.stop_all(cause, now);
        self.devices.iter_mut().filter(|it| it.is_ready()).for_each(|it| it.drive.repeat_now());
        (self.halt.disables_owed, self.halt.halted_at) = (DISABLE_FRAMES, now);
        self.full_queue.0 = now;
    }

    pub(super) fn next_disable_frame(&self, timer: &mut Timer) -> Option<Outgoing> {
        if self.halt.disables_owed == 0 || timer.now > self.halt.halted_at + LONGEST_ENABLE_TIMEOUT
        {
            return None;
        }
        // A motor enabled since the halt must not be cut off by a frame that was still owed.
        let frame = (self.devices.iter().filter(|device| device.options.motion))
            .find_map(|device| device.dialect.disable_frame())
            .filter(|_| !self.devices.iter().any(|device| device.is_engaged()))?;
        timer.reached(self.halt.next_disable).then_some(Outgoing {
            frame,
            device: u8::MAX,
            kind: Kind::Disable,
            rank: Rank::Stop,
        })
    }

    pub fn emergency_stop(&mut self, now: Time) {
        if !std::mem::replace(&mut self.halt.emergency, true) {
            self.halt_bus(Fault::EmergencyStop, now);
        }
    }

    pub fn reset_emergency_stop(&mut self) {
        self.halt.emergency = false;
    }

    pub fn is_emergency_stopped(&self) -> bool {
        self.halt.emergency
    }

    pub fn set_watchdog(&mut self, timeout: Option<Duration>, now: Time) {
        (self.halt.watchdog, self.halt.starved) =
            (timeout.map(|timeout| (timeout, now + timeout)), false);
    }

    /// Says whether it was in time.
    pub fn feed_watchdog(&mut self, now: Time) -> bool {
        self.check_watchdog(&mut Timer::at(now));
        let was_in_time = !self.halt.starved;
        self.set_watchdog(self.halt.watchdog.map(|(timeout, _)| timeout), now);
        was_in_time
    }

    pub(super) fn check_watchdog(&mut self, timer: &mut Timer) {
        if !self.halt.starved
            && self.halt.watchdog.is_some_and(|(_, deadline)| timer.reached(deadline))
        {
            self.halt.starved = true;
            self.halt_bus(Fault::Watchdog, timer.now);
        }
    }

    pub fn interface_failed(&mut self, cause: Fault, now: Time) {
        if self.outage.replace(cause) != Some(cause) {
            self.stop_all(cause, now);
            self.devices.iter_mut().for_each(|device| device.lose(cause, now));
        }
    }

    /// What keeps a Talon lost from now on is its own silence.
    pub fn interface_restored(&mut self, now: Time) {
        if self.outage.take().is_some() {
            for device in &mut self.devices {
                device.lose(Fault::Silent, now);
                device.drive.repeat_now();
            }
        }
    }

    /// Ends every run and wait for good. What remains to be polled is the neutral frames.
    pub fn bus_thread_died(&mut self, now: Time) {
        self.halt.thread_is_dead = true;
        self.halt_bus(Fault::BusThreadPanic, now);
        self.devices.iter_mut().for_each(|device| device.lose(Fault::BusThreadPanic, now));
        for opening in &self.openings {
            opening
                .fail(Error::Unavailable { device: opening.device, cause: Fault::BusThreadPanic });
        }
    }
}
