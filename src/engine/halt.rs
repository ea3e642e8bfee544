//! Everything that stops motors: one Talon's faults, outages, the watchdog and the emergency stop.

use std::time::Duration;

use super::schedule::{Kind, Outgoing, Rank};
use super::timing::{LONGEST_ENABLE_TIMEOUT, QUICK_REPEATS};
use super::{Engine, find};
use crate::time::{Time, Timer};
use crate::wire::Demand;
use crate::{Error, Fault, Result};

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
    pub(super) fn require_not_halted(&self, device: u8) -> Result<()> {
        let latched =
            [(self.halt.emergency, Fault::EmergencyStop), (self.halt.starved, Fault::Watchdog)];
        latched
            .into_iter()
            .find(|(is_set, _)| *is_set)
            .map_or(Ok(()), |(_, cause)| Err(Error::Unavailable { device, cause }))
    }

    /// Stops one Talon and its group; and if it is lost, its followers and its leader.
    pub fn fail(&mut self, number: u8, cause: Fault, now: Time) {
        let Some(device) =
            find(&mut self.devices, number).filter(|device| !device.is_lost_to(cause))
        else {
            return;
        };
        let demand = device.demand();
        self.stop_with_partners(number, cause, true, now);
        if !matches!(
            cause,
            Fault::Silent | Fault::Rebooted | Fault::Deaf | Fault::FirmwareChanged(_)
        ) {
            return;
        }
        if let Some(device) = find(&mut self.devices, number) {
            device.lose(cause);
        }
        // A leader would drag the motor that shares its load.
        if let Demand::Follow(leader) = demand
            && find(&mut self.devices, leader).is_some_and(|leader| leader.is_engaged())
        {
            self.stop_with_partners(leader, Fault::Partner(number), true, now);
        }
        // What a follower does without its leader is not documented.
        for follower in
            self.devices.iter_mut().filter(|device| device.demand() == Demand::Follow(number))
        {
            follower.stop(Fault::Partner(number), &mut self.outbox, now);
        }
    }

    fn stop_all(&mut self, cause: Fault, now: Time) {
        for index in 0..self.devices.len() {
            self.stop_with_partners(self.devices[index].number, cause, false, now);
        }
    }

    fn halt_bus(&mut self, cause: Fault, now: Time) {
        self.stop_all(cause, now);
        self.devices
            .iter_mut()
            .filter(|device| device.is_ready())
            .for_each(|device| device.repeat_control());
        (self.halt.disables_owed, self.halt.halted_at) = (DISABLE_FRAMES, now);
        self.queue.retry(now);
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
            self.devices.iter_mut().for_each(|device| device.lose(cause));
        }
    }

    pub fn interface_restored(&mut self) {
        if self.outage.take().is_some() {
            self.queue = Default::default();
            self.devices.iter_mut().for_each(|device| device.interface_restored());
        }
    }

    /// Ends every run and wait for good. What remains to be polled is the neutral frames.
    pub fn bus_thread_died(&mut self, now: Time) {
        self.halt.thread_is_dead = true;
        self.halt_bus(Fault::BusThreadPanic, now);
        self.devices.iter_mut().for_each(|device| device.lose(Fault::BusThreadPanic));
        for opening in &self.openings {
            opening
                .fail(Error::Unavailable { device: opening.device, cause: Fault::BusThreadPanic });
        }
    }
}
