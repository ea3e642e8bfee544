//! The simulated wire, and everything on it, moved from event to event.

use std::collections::VecDeque;
use std::time::Duration;

use super::LinkFaults;
use super::bit_time::wire_time;
use super::node::Node;
use crate::bus::transport::Received;
use crate::time::Time;
use crate::{Fault, Frame};

/// The kernel's default.
pub(super) const TRANSMIT_QUEUE: usize = 10;
/// About what a socket's buffer holds.
const HOST_RECEIVE_QUEUE: usize = 512;

type Filter = Box<dyn FnMut(&Frame) -> bool + Send>;

/// Where a host, or a test, meets the wire.
#[derive(Default)]
pub(super) struct Port {
    pub sending: VecDeque<Frame>,
    /// Only the library's own bus is given error frames.
    pub received: VecDeque<(Time, Received)>,
    pub is_closed: bool,
    pub is_woken: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Sender {
    Talon(usize),
    Port(usize),
}

#[derive(Clone, Copy)]
enum Toward {
    Talons,
    Host,
}

/// The state of the host's CAN interface.
#[derive(Default)]
pub(super) struct Interface {
    /// The port of the library's own bus. Link faults and outages apply to it alone.
    pub port: Option<usize>,
    pub outage: Option<Fault>,
    /// An outage that the host has not been told of, however brief it was.
    pub unreported: Option<Fault>,
    pub is_jammed: bool,
    pub to_talons: LinkFaults,
    pub to_host: LinkFaults,
    pub filter: Option<Filter>,
}

#[derive(Default)]
pub(super) struct World {
    pub now: Time,
    pub talons: Vec<Node>,
    pub ports: Vec<Port>,
    pub interface: Interface,
    /// Of the link's next chance.
    pub seed: u64,
    /// How long the wire has carried frames.
    pub busy: Duration,
    /// On a real interface, frames have already had their time on the wire.
    pub is_instant: bool,
    on_wire: Option<(Time, Sender, Frame)>,
    /// Frames that the link holds back, earliest first.
    delayed: VecDeque<(Time, Toward, Frame)>,
}

impl World {
    pub fn add_port(&mut self) -> usize {
        self.ports.push(Port::default());
        self.ports.len() - 1
    }

    /// Frames that the last host had queued are still sent, as the kernel would send them.
    pub fn replace_host(&mut self, port: Option<usize>) {
        if let Some(old) = std::mem::replace(&mut self.interface.port, port) {
            self.ports[old].is_closed = true;
            self.ports[old].received = VecDeque::new();
        }
        self.interface.unreported = None;
    }

    /// Whether the host has something to read.
    pub fn has_news(&self) -> bool {
        let Interface { port, unreported, .. } = self.interface;
        unreported.is_some() || port.is_some_and(|port| !self.ports[port].received.is_empty())
    }

    pub fn next_event(&mut self) -> Time {
        self.arbitrate();
        let wire = self.on_wire.map_or(Time::NEVER, |(ends, ..)| ends);
        let link = self.delayed.front().map_or(Time::NEVER, |(due, ..)| *due);
        self.talons.iter().map(|talon| talon.next_tick).fold(wire.min(link), Time::min)
    }

    pub fn advance_to(&mut self, instant: Time) {
        while self.step_towards(instant) {}
    }

    /// Does the next event, or moves to `limit` and says that there was none before it.
    pub fn step_towards(&mut self, limit: Time) -> bool {
        let next = self.next_event();
        self.now = self.now.max(next.min(limit));
        if next > limit || next == Time::NEVER {
            return false;
        }
        if let Some((_, sender, frame)) = self.on_wire.take_if(|(ends, ..)| *ends <= next) {
            self.broadcast(sender, frame);
        }
        while self.delayed.front().is_some_and(|(due, ..)| *due <= next)
            && let Some((_, toward, frame)) = self.delayed.pop_front()
        {
            self.deliver(toward, frame);
        }
        for index in 0..self.talons.len() {
            if self.talons[index].next_tick <= next {
                self.tick(index);
            }
        }
        true
    }

    fn tick(&mut self, index: usize) {
        let (earlier, rest) = self.talons.split_at_mut(index);
        let [talon, later @ ..] = rest else { return };
        let sharers = later.iter().filter(|other| other.shaft_of == Some(index));
        talon.mechanism.other_outputs.clear();
        talon.mechanism.other_outputs.extend(sharers.map(|other| other.leads));
        talon.tick(talon.shaft_of.map(|owner| &earlier[owner].mechanism));
    }

    /// The lowest identifier among the frames at the head of each queue takes the wire.
    fn arbitrate(&mut self) {
        let is_quiet = self.talons.iter().all(|talon| talon.mailbox.is_empty())
            && self.ports.iter().all(|port| port.sending.is_empty());
        if is_quiet || self.on_wire.is_some() {
            return;
        }
        // With no Talon to acknowledge them, a host's frames stay in its queue.
        let is_acknowledged = self.is_instant || self.talons.iter().any(Node::is_on_the_wire);
        let may_send = |port: usize| {
            is_acknowledged && !(self.interface.is_jammed && self.interface.port == Some(port))
        };
        let talons = self.talons.iter().map(|talon| &talon.mailbox).zip((0..).map(Sender::Talon));
        let ports = self.ports.iter().enumerate().filter(|(index, _)| may_send(*index));
        let queues = talons.chain(ports.map(|(index, port)| (&port.sending, Sender::Port(index))));
        let heads = queues.filter_map(|(queue, sender)| Some((*queue.front()?, sender)));
        let Some((frame, sender)) = heads.min_by_key(|(frame, _)| frame.id()) else {
            return;
        };
        match sender {
            Sender::Talon(index) => self.talons[index].mailbox.pop_front(),
            Sender::Port(index) => self.ports[index].sending.pop_front(),
        };
        let span = if self.is_instant { Duration::ZERO } else { wire_time(&frame) };
        self.busy += span;
        self.on_wire = Some((self.now + span, sender, frame));
    }

    fn broadcast(&mut self, sender: Sender, frame: Frame) {
        let host = self.interface.port;
        for (index, port) in self.ports.iter_mut().enumerate() {
            if sender != Sender::Port(index) && host != Some(index) && !port.is_closed {
                port.received.push_back((self.now, Received::Frame(frame)));
            }
        }
        if Some(sender) == host.map(Sender::Port) {
            return self.cross_link(Toward::Talons, frame);
        }
        for (index, talon) in self.talons.iter_mut().enumerate() {
            if sender != Sender::Talon(index) {
                talon.on_frame(&frame, self.now);
            }
        }
        self.cross_link(Toward::Host, frame);
    }

    fn cross_link(&mut self, toward: Toward, frame: Frame) {
        if self.interface.filter.as_mut().is_some_and(|passes| !passes(&frame)) {
            return;
        }
        let faults = match toward {
            Toward::Talons => self.interface.to_talons,
            Toward::Host => self.interface.to_host,
        };
        for delay in faults.delays(&mut self.seed) {
            let due = faults.handed_on(self.now + delay);
            if due == self.now {
                self.deliver(toward, frame);
            } else {
                let place = self.delayed.partition_point(|(other, ..)| *other <= due);
                self.delayed.insert(place, (due, toward, frame));
            }
        }
    }

    fn deliver(&mut self, toward: Toward, frame: Frame) {
        match (toward, self.interface.port) {
            (Toward::Talons, _) => {
                self.talons.iter_mut().for_each(|talon| talon.on_frame(&frame, self.now))
            }
            (Toward::Host, Some(port))
                if self.interface.outage.is_none()
                    && self.ports[port].received.len() < HOST_RECEIVE_QUEUE =>
            {
                self.ports[port].received.push_back((self.now, Received::Frame(frame)));
            }
            (Toward::Host, _) => {}
        }
    }
}
