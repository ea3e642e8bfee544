//! A CAN bus, and the one thread that serves all of its Talons.

mod connection;
mod event_stream;
mod mock;
mod pump;
#[cfg_attr(not(all(target_os = "linux", feature = "socketcan")), path = "no_socket.rs")]
pub(crate) mod socket;
mod subscribers;
#[cfg(test)]
mod tests;
pub(crate) mod transport;
mod watchdog;

use std::fmt;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

pub(crate) use connection::Connection;
use crossbeam_channel::Receiver;
pub use event_stream::EventStream;
pub use mock::MockBus;
use parking_lot::Mutex;
pub(crate) use subscribers::Subscription;
use transport::Clock;
pub use watchdog::Watchdog;

use crate::error::require;
use crate::units::within;
use crate::{Error, Event, Result, phoenix};

const EVENT_CAPACITY: usize = 256;

/// The interfaces open in this process, so that each has one thread and one enable frame.
static OPEN: Mutex<Vec<(String, Weak<Connection>)>> = Mutex::new(Vec::new());

/// A CAN bus: a SocketCAN interface, a [simulated one](crate::sim::Simulator) or a
/// [mock](MockBus). Cheap to clone.
///
/// Its thread stops when it and all of its Talons have been dropped.
///
/// ```no_run
/// let bus = talon_srx::Bus::open("can0")?;
/// let (left, right) = (bus.talon(1)?, bus.talon(2)?);
/// # Ok::<(), talon_srx::Error>(())
/// ```
#[derive(Clone)]
pub struct Bus {
    pub(crate) connection: Arc<Connection>,
}

/// Options for [`Bus::open_with`].
#[derive(Default)]
#[must_use]
pub struct BusOptions {
    on_thread_start: Option<Box<dyn FnOnce() + Send>>,
    priority: Option<u8>,
    serves_diagnostics: bool,
}

impl BusOptions {
    /// An ordinary thread.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives the bus thread this real-time priority, from 1 to 99, so that a busy machine does not
    /// delay its frames. Opening fails, and says what to do, where that is not permitted.
    pub fn real_time_priority(self, priority: u8) -> Self {
        Self { priority: Some(priority), ..self }
    }

    /// Runs `hook` on the bus thread before anything else, to pin it to a core, say. No other code of
    /// yours runs there, apart from a `tracing` subscriber and the waker of a task that awaits.
    pub fn on_thread_start(self, hook: impl FnOnce() + Send + 'static) -> Self {
        Self { on_thread_start: Some(Box::new(hook)), ..self }
    }

    /// Lets Phoenix start the diagnostics server that Phoenix Tuner needs, for as long as this
    /// process lives. **It has no password:** whoever reaches its network port can change settings
    /// and firmware. Without this option, no port is opened. Give it with the first bus.
    pub fn phoenix_diagnostics_server(self, serves_diagnostics: bool) -> Self {
        Self { serves_diagnostics, ..self }
    }
}

impl Bus {
    /// Opens a SocketCAN interface, or gives another handle to it if this process has it open.
    ///
    /// With a name such as `phoenix:can0`, its Talons are driven through CTRE's Phoenix 5 library,
    /// as firmware from 2019 on needs. That takes the feature `phoenix`, and the library's folder
    /// in the environment variable `TALON_PHOENIX`. Phoenix prints to standard output and error.
    /// It takes 3.5 s to start, which opening a Talon waits for unless the [host plays](crate::Player::Host).
    ///
    /// # Errors
    /// There is no such interface, it is down, this build has no SocketCAN, or Phoenix does not load.
    pub fn open(interface: &str) -> Result<Self> {
        Self::open_with(interface, BusOptions::new())
    }

    /// As [`open`](Self::open). Options for the thread are refused if it has already started.
    pub fn open_with(interface: &str, options: BusOptions) -> Result<Self> {
        let check = |priority: u8| within("a real-time priority", priority.into(), "", 1.0..=99.0);
        options.priority.map(check).transpose()?;
        let through_phoenix = phoenix::interface_in(interface);
        require(
            through_phoenix.is_some() || !options.serves_diagnostics,
            "the diagnostics server is Phoenix's; name the interface as in phoenix:can0",
        )?;
        let mut open = OPEN.lock();
        open.retain(|(_, connection)| connection.strong_count() > 0);
        if let Some(connection) = open
            .iter()
            .find(|(name, _)| name == interface)
            .and_then(|(_, connection)| connection.upgrade())
        {
            require(
                options.on_thread_start.is_none()
                    && options.priority.is_none()
                    && !options.serves_diagnostics,
                "this interface's thread is already running; give its options where it is first opened",
            )?;
            return Ok(Self { connection });
        }
        let clock = Clock::Real(Instant::now());
        let (route, transport, waker) = match through_phoenix {
            Some(wire) => {
                let (route, transport, waker) =
                    phoenix::open(wire, options.serves_diagnostics, clock.clone())?;
                (Some(route), transport, waker)
            }
            None => {
                let (transport, waker) = socket::open(interface, clock.clone())?;
                (None, transport, waker)
            }
        };
        let (tell, told) = crossbeam_channel::bounded(1);
        let on_start = move || {
            _ = tell.send(options.priority.map_or(Ok(()), socket::raise_priority));
            options.on_thread_start.into_iter().for_each(|hook| hook());
        };
        let mut connection = Connection::on_thread(interface, transport, clock, waker, on_start)?;
        connection.phoenix = route;
        let bus = Self::from(connection);
        told.recv().unwrap_or(Ok(()))?;
        open.push((interface.into(), Arc::downgrade(&bus.connection)));
        Ok(bus)
    }

    pub(crate) fn from(connection: Connection) -> Self {
        Self { connection: Arc::new(connection) }
    }

    pub(crate) fn require_interface(&self) -> Result<()> {
        let (outage, interface) = (self.connection.engine().outage, self.connection.name.clone());
        Err(match outage {
            None => return Ok(()),
            Some(crate::Fault::InterfaceDown) => Error::InterfaceDown { interface },
            Some(crate::Fault::InterfaceGone) => Error::NoSuchInterface { interface },
            Some(cause) => Error::system(format!("use {interface}"), cause),
        })
    }

    /// Whether its Talons are those of CTRE's simulator, which is what `phoenix:can0` opens if
    /// `TALON_PHOENIX` has that and no library for hardware.
    pub fn is_phoenix_simulator(&self) -> bool {
        self.connection.phoenix.as_ref().is_some_and(|route| route.is_simulated)
    }

    /// Stops every Talon of this bus, from any thread, and refuses motion until it is reset. With
    /// firmware other than 10.x on the bus, it disables other CTRE controllers too.
    ///
    /// It is software: it does not replace a switch that cuts the power.
    pub fn emergency_stop(&self) {
        self.connection.command(|engine, now| engine.emergency_stop(now));
    }

    /// Allows motion again. Nothing moves until it is commanded.
    pub fn reset_emergency_stop(&self) {
        self.connection.engine().reset_emergency_stop();
    }

    /// Whether the emergency stop is latched.
    pub fn is_emergency_stopped(&self) -> bool {
        self.connection.engine().is_emergency_stopped()
    }

    /// The events of all its Talons from now on. The channel holds 256, and
    /// [counts](Event::Missed) those that do not fit.
    pub fn events(&self) -> Receiver<Event> {
        self.events_of(None)
    }

    /// The same [events](Self::events), for async code.
    pub fn event_stream(&self) -> EventStream {
        EventStream { bus: self.clone(), events: self.events() }
    }

    pub(crate) fn events_of(&self, device: Option<u8>) -> Receiver<Event> {
        let (sender, receiver) = crossbeam_channel::bounded(EVENT_CAPACITY);
        self.connection.subscribe(Subscription::Events(device, sender));
        receiver
    }

    /// The share of a 1 Mbit/s wire in use, from 0 to 1, estimated from the frames of the last
    /// whole half second. [`Talon::set_status_period`](crate::Talon::set_status_period) lowers it.
    /// Phoenix does not show its frames, so through it this is too low.
    pub fn load(&self) -> f64 {
        let now = self.connection.now();
        self.connection.engine().load(now)
    }

    /// The time on this bus's clock.
    pub fn now(&self) -> Duration {
        self.connection.now().since_start()
    }

    /// Sleeps on this bus's clock. A loop that paces itself with this runs unchanged on the
    /// virtual clock, where time passes only while a call blocks.
    pub fn sleep(&self, span: Duration) {
        self.connection.sleep(span);
    }
}

impl fmt::Debug for Bus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Bus").field(&self.connection.name).finish()
    }
}

impl fmt::Debug for BusOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BusOptions")
            .field("has_hook", &self.on_thread_start.is_some())
            .field("priority", &self.priority)
            .field("serves_diagnostics", &self.serves_diagnostics)
            .finish()
    }
}
