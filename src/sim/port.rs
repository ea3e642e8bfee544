//! The two ways onto the simulated wire: the library's transport, and a raw port.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::stage::{Pace, Stage};
use super::world::{TRANSMIT_QUEUE, World};
use crate::bus::transport::{Received, SendError, Transport};
use crate::time::Time;
use crate::{Fault, Frame};

/// When a driver echoes a frame that it was given. Most do so before it is on the wire, so the library
/// asks for no echo, and takes only a Talon's answer as proof.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Confirmation {
    /// Once it has been on the wire.
    WhenSent,
    /// As soon as it is queued, as slcan does.
    WhenQueued,
    /// Never.
    Never,
    /// Once it is loaded into the adapter's CAN peripheral, which holds three, as candleLight does.
    #[default]
    WhenLoaded,
}

/// A node of your own on the simulated wire: a sniffer, a second host or another device.
///
/// It sees the wire as it is, with no [link faults](super::LinkFaults), and keeps every frame
/// until that is received.
pub struct RawPort {
    pub(super) stage: Arc<Stage>,
    pub(super) port: usize,
}

impl RawPort {
    /// Queues a frame, or gives `false` if ten are already waiting.
    #[must_use]
    pub fn send(&self, frame: Frame) -> bool {
        queue(&self.stage, &mut self.stage.world(), self.port, frame)
    }

    /// The oldest frame not yet received, with the time at which it ended.
    pub fn receive(&self) -> Option<(Duration, Frame)> {
        let (at, received) = self.stage.world().ports[self.port].received.pop_front()?;
        if let Received::Frame(frame) = received { Some((at.since_start(), frame)) } else { None }
    }
}

impl Drop for RawPort {
    fn drop(&mut self) {
        let port = &mut self.stage.world().ports[self.port];
        (port.is_closed, port.received) = (true, Default::default());
    }
}

impl fmt::Debug for RawPort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RawPort").finish_non_exhaustive()
    }
}

fn queue(stage: &Stage, world: &mut World, port: usize, frame: Frame) -> bool {
    let sending = &mut world.ports[port].sending;
    let has_room = sending.len() < TRANSMIT_QUEUE;
    if has_room {
        sending.push_back(frame);
        // An idle wire takes it now, not when the world next moves.
        world.next_event();
        stage.world_news.notify_all();
    }
    has_room
}

pub(super) struct HostPort {
    stage: Arc<Stage>,
    port: usize,
    /// The pump has been told of an outage, and reads nothing until that has ended.
    is_out: bool,
    received_at: Time,
}

impl HostPort {
    pub fn new(stage: Arc<Stage>, port: usize) -> Self {
        Self { stage, port, is_out: false, received_at: Time::ZERO }
    }

    fn has_news(&self, world: &World) -> bool {
        !self.is_out && world.has_news()
    }
}

/// A host that was killed has lost its interface for good.
fn check(world: &mut World, port: usize, is_out: &mut bool) -> Result<(), Fault> {
    let interface = &mut world.interface;
    let outage = if interface.port == Some(port) {
        interface.unreported.take().or(interface.outage)
    } else {
        Some(Fault::InterfaceGone)
    };
    *is_out = outage.is_some();
    outage.map_or(Ok(()), Err)
}

impl Transport for HostPort {
    fn send(&mut self, frame: &Frame) -> Result<(), SendError> {
        let mut world = self.stage.world();
        check(&mut world, self.port, &mut self.is_out).map_err(SendError::Outage)?;
        queue(&self.stage, &mut world, self.port, *frame).then_some(()).ok_or(SendError::QueueFull)
    }

    fn receive(&mut self) -> Result<Option<Received>, Fault> {
        let mut world = self.stage.world();
        check(&mut world, self.port, &mut self.is_out)?;
        let next = world.ports[self.port].received.pop_front();
        Ok(next.map(|(at, received)| {
            self.received_at = at;
            received
        }))
    }

    fn received_at(&self) -> Option<Time> {
        Some(self.received_at)
    }

    fn wait(&mut self, until: Time) {
        let mut world = self.stage.world();
        if let Pace::Virtual = self.stage.pace {
            while !self.has_news(&world) && world.step_towards(until) {}
            return self.stage.clock.move_to(world.now);
        }
        if !(self.has_news(&world) || world.ports[self.port].is_woken) {
            self.stage.host_news.wait_for(&mut world, until - self.stage.clock.now());
        }
        world.ports[self.port].is_woken = false;
    }

    fn recover(&mut self) -> Result<(), Fault> {
        let mut world = self.stage.world();
        check(&mut world, self.port, &mut self.is_out)?;
        world.ports[self.port].received.clear();
        Ok(())
    }
}
