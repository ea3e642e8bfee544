//! Simulated Talons, with motors, on a simulated 1 Mbit/s bus.
//!
//! The same [`Talon`] API works on them. They follow CTRE's documents, with a [switch](Quirks) for
//! each question that those leave open; none of it has been compared with a real Talon.
//!
//! The firmware has a 128-point buffer, a 1 ms executer with the full closed loop, the three
//! underruns, the enable timeout, parameters and status periods. The wire has frame times with stuff
//! bits, arbitration, and a transmit queue of ten that waits while no Talon acknowledges.
//!
//! ```
//! use std::time::Duration;
//! use talon_srx::sim::{Model, Simulator};
//!
//! let sim = Simulator::new();
//! let motor = sim.add_talon(0, Model::new())?;
//! let talon = sim.bus()?.talon(0)?;
//!
//! talon.drive_output(1.0)?;
//! sim.sleep(Duration::from_secs(60)); // takes a few milliseconds
//! assert!((motor.rpm() - 1365.67).abs() < 0.01);
//! # Ok::<(), talon_srx::Error>(())
//! ```

mod bit_time;
mod demands;
mod dynamics;
mod firmware;
mod link;
mod machine;
mod mechanism;
mod model;
mod node;
mod port;
mod quirks;
mod stage;
mod talon;
mod world;

use std::fmt;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

pub use demands::Demanded;
pub use link::LinkFaults;
pub use machine::{Machine, Motor};
pub use mechanism::SensorFault;
pub use model::Model;
use parking_lot::{Mutex, MutexGuard};
pub use port::{Confirmation, RawPort};
pub use quirks::{AnswerTiming, ControlFrames, Layouts, Quirks, StatusTiming};
pub use talon::{Extremes, Played, SimTalon};

use self::node::Node;
use self::port::HostPort;
use self::stage::{Pace, Stage};
use self::world::World;
use crate::bus::transport::{Clock, Received, Transport};
use crate::bus::{Connection, socket};
use crate::error::require;
use crate::wire::MAX_DEVICE;
use crate::{Bus, Error, Fault, Frame, Result, Talon};

/// The state of the host's simulated CAN interface.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Interface {
    /// It works.
    Up,
    /// It was taken down.
    Down,
    /// Its adapter was unplugged.
    Unplugged,
    /// Its adapter has left the bus after errors.
    BusOff,
}

/// A simulated bus. Cheap to clone; it lives as long as any handle to it or to something on it.
#[derive(Clone)]
pub struct Simulator {
    stage: Arc<Stage>,
    host: Arc<Mutex<Weak<Connection>>>,
}

impl Simulator {
    /// An empty bus on a virtual clock. Time passes only while a call blocks or
    /// [sleeps](Self::sleep), so a run is fast, and the same every time.
    pub fn new() -> Self {
        Self::on(Stage::new(Clock::Virtual(Arc::default()), Pace::Virtual))
    }

    /// An empty bus that runs in real time, on a thread of its own.
    pub fn real_time() -> Result<Self> {
        let stage = Stage::new(Clock::Real(Instant::now()), Pace::RealTime);
        let weak = Arc::downgrade(&stage);
        spawn(move || Stage::run_in_real_time(&weak))?;
        Ok(Self::on(stage))
    }

    /// An empty bus whose Talons answer on a SocketCAN interface, such as `vcan0`, in real time.
    /// Link faults apply between them and the interface.
    ///
    /// If a busy machine pauses either end for 100 ms, a run stops as it would on hardware. In
    /// tests, lengthen both [`Quirks::enable_timeout`] and the host's
    /// [`fault_timeout`](crate::TalonOptions::fault_timeout).
    pub fn serve(interface: &str) -> Result<Self> {
        let clock = Clock::Real(Instant::now());
        let (socket, _) = socket::open(interface, clock.clone())?;
        let stage = Stage::new(clock, Pace::Serving(interface.into()));
        let mut world = stage.world();
        let port = world.add_port();
        (world.interface.port, world.is_instant) = (Some(port), true);
        drop(world);
        let weak = Arc::downgrade(&stage);
        spawn(move || Stage::serve(&weak, socket, port))?;
        Ok(Self::on(stage))
    }

    /// The default Talon as device 0 on a virtual clock, and an open handle to it.
    pub fn with_one_talon() -> Result<(SimTalon, Talon)> {
        let sim = Self::new();
        Ok((sim.add_talon(0, Model::new())?, sim.bus()?.talon(0)?))
    }

    fn on(stage: Arc<Stage>) -> Self {
        Self { stage, host: Arc::default() }
    }

    /// Puts a Talon on the bus, already running.
    ///
    /// Two may share a number, as new Talons do. Both then obey and answer. Their frames take turns
    /// on this wire; on a real one, some would collide.
    pub fn add_talon(&self, device: u8, model: Model) -> Result<SimTalon> {
        self.add(device, model, None)
    }

    /// Puts a second Talon on the shaft of `other`, as in a gearbox with two motors, or a third.
    ///
    /// It has the same [`Model`], and a sensor of its own. The Talons on a shaft each drive an equal
    /// share of its motors, so together they do what one did alone. Outputs that differ fight.
    pub fn add_talon_on_shaft(&self, device: u8, other: &SimTalon) -> Result<SimTalon> {
        require(Arc::ptr_eq(&self.stage, &other.stage), "that Talon is on another simulator")?;
        let (model, shaft_of) = other.with(|node, _| (node.model, node.shaft_of));
        self.add(device, model, shaft_of.or(Some(other.index)))
    }

    fn add(&self, device: u8, model: Model, shaft_of: Option<usize>) -> Result<SimTalon> {
        if device > MAX_DEVICE {
            return Err(Error::DeviceNumber { device });
        }
        let mut world = self.stage.world();
        let twins = world.talons.iter().filter(|talon| talon.firmware.device == device).count();
        let mut node = Node::new(device, twins, model, world.now)?;
        node.shaft_of = shaft_of;
        world.talons.push(node);
        self.stage.world_news.notify_all();
        Ok(SimTalon { stage: self.stage.clone(), index: world.talons.len() - 1 })
    }

    /// The host's end of this bus, on which to open Talons. It is the same one while any handle to
    /// it lives.
    pub fn bus(&self) -> Result<Bus> {
        if let Pace::Serving(interface) = &self.stage.pace {
            return Bus::open(interface);
        }
        let mut host = self.host.lock();
        if let Some(connection) = host.upgrade() {
            return Ok(Bus { connection });
        }
        let mut world = self.stage.world();
        let port = world.add_port();
        world.replace_host(Some(port));
        drop(world);
        let (stage, clock) = (self.stage.clone(), self.stage.clock.clone());
        let transport = Box::new(HostPort::new(stage.clone(), port));
        let mut connection = if let Pace::Virtual = stage.pace {
            Connection::on_virtual_clock("sim", transport, clock)
        } else {
            let wake = move || {
                stage.world().ports[port].is_woken = true;
                stage.host_news.notify_all();
            };
            Connection::on_thread("sim", transport, clock, Box::new(wake), || ())?
        };
        connection.is_simulated = true;
        let bus = Bus::from(connection);
        *host = Arc::downgrade(&bus.connection);
        Ok(bus)
    }

    /// The host's end of this bus with no engine behind it.
    pub(crate) fn bare_host(&self) -> Result<(Box<dyn Transport>, Clock)> {
        let is_free = self.host.lock().strong_count() == 0;
        let mut world = self.own_world()?;
        require(is_free, "drop this simulator's bus and Talons first")?;
        let port = world.add_port();
        world.replace_host(Some(port));
        Ok((Box::new(HostPort::new(self.stage.clone(), port)), self.stage.clock.clone()))
    }

    /// Adds a node of your own to the wire.
    pub fn raw_port(&self) -> RawPort {
        RawPort { stage: self.stage.clone(), port: self.stage.world().add_port() }
    }

    /// The time on its clock.
    pub fn now(&self) -> Duration {
        self.stage.world().now.since_start()
    }

    /// Lets time pass, with the host running.
    pub fn sleep(&self, span: Duration) {
        let host = self.host.lock().upgrade();
        host.map_or_else(|| self.stage.pass(span), |connection| connection.sleep(span));
    }

    /// Lets time pass with the bus thread frozen, as on an overloaded machine. Virtual clock only.
    pub fn stall_host(&self, span: Duration) -> Result<()> {
        require(
            matches!(self.stage.pace, Pace::Virtual),
            "a host can be stalled only on the virtual clock",
        )?;
        self.stage.pass(span);
        Ok(())
    }

    /// Cuts the host off without a last frame, as if its process were killed. Its handles stop
    /// working, and [`bus`](Self::bus) gives a new one.
    pub fn kill_host(&self) -> Result<()> {
        self.own_world()?.replace_host(None);
        *self.host.lock() = Weak::new();
        Ok(())
    }

    /// Sets the faults between the host and the Talons.
    pub fn set_link(&self, to_talons: LinkFaults, to_host: LinkFaults) -> Result<()> {
        to_talons.check().and(to_host.check())?;
        let interface = &mut self.stage.world().interface;
        (interface.to_talons, interface.to_host) = (to_talons, to_host);
        Ok(())
    }

    /// Seeds the chances of [`set_link`](Self::set_link). The seed is 0 unless set.
    pub fn set_seed(&self, seed: u64) {
        self.stage.world().seed = seed;
    }

    /// Loses every frame, to or from the host, for which `passes` gives `false`. It must not call
    /// this simulator or its Talons.
    pub fn set_filter(&self, passes: impl FnMut(&Frame) -> bool + Send + 'static) {
        self.stage.world().interface.filter = Some(Box::new(passes));
    }

    /// Breaks or mends the host's interface. Breaking it empties its queues.
    pub fn set_interface(&self, state: Interface) -> Result<()> {
        let outage = match state {
            Interface::Up => None,
            Interface::Down => Some(Fault::InterfaceDown),
            Interface::Unplugged => Some(Fault::InterfaceGone),
            Interface::BusOff => Some(Fault::BusOff),
        };
        let mut world = self.own_world()?;
        (world.interface.outage, world.interface.unreported) =
            (outage, outage.or(world.interface.unreported));
        if let Some(port) = world.interface.port.filter(|_| outage.is_some()) {
            world.ports[port].sending.clear();
            world.ports[port].received.clear();
        }
        Ok(())
    }

    /// Keeps the host's frames off the wire, so that its transmit queue of ten fills.
    pub fn set_transmit_queue_jammed(&self, is_jammed: bool) -> Result<()> {
        self.own_world()?.interface.is_jammed = is_jammed;
        Ok(())
    }

    /// Says when the host's driver would echo a frame. The library asks for no echo, so it behaves
    /// alike under each.
    pub fn set_confirmation(&self, confirmation: Confirmation) -> Result<()> {
        _ = confirmation;
        self.own_world().map(drop)
    }

    /// Gives the host an error frame.
    pub fn inject_bus_error(&self) -> Result<()> {
        let world = &mut *self.own_world()?;
        let host = world.interface.port.map(|port| &mut world.ports[port].received);
        host.into_iter().for_each(|inbox| inbox.push_back((world.now, Received::Error)));
        Ok(())
    }

    /// How long the wire has carried frames, stuff bits included. Over a span of time, that is the
    /// exact load.
    pub fn busy_time(&self) -> Duration {
        self.stage.world().busy
    }

    /// The world, for a change to the host or to its interface.
    fn own_world(&self) -> Result<MutexGuard<'_, World>> {
        require(
            !matches!(self.stage.pace, Pace::Serving(_)),
            "a served simulator's host and interface are real, so it cannot break them",
        )?;
        Ok(self.stage.world())
    }
}

fn spawn(body: impl FnOnce() + Send + 'static) -> Result<()> {
    let thread = std::thread::Builder::new().name("talon-sim".into()).spawn(body);
    thread.map(drop).map_err(|error| Error::system("start the simulator's thread", error))
}

impl Default for Simulator {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Simulator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulator").field("now", &self.now()).finish_non_exhaustive()
    }
}
