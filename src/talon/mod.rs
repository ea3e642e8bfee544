//! The handles that users hold.

mod axis;
mod closing;
mod finding;
mod group;
mod recording;
mod snapshots;

// The documentation lists `Talon`'s methods in the order of these, so the most used come first.
mod motion;

mod run;

mod sensor;

mod tuning;

mod limits;

mod output;

mod calibrate;

mod settings;

mod magic;

mod points;

mod params;

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

pub use axis::{Axis, Homing, Move, MoveLimits, Waypoint};
pub use calibrate::{Calibration, SensorCheck};
use crossbeam_channel::Receiver;
pub use finding::Found;
pub use group::Group;
pub use recording::Recording;
pub use run::{GroupRun, Run};
pub use settings::{Difference, SettingValue, TalonSettings};

use crate::bus::{Connection, Subscription};
use crate::engine::{Device, Engine};
use crate::phoenix::Attachment;
use crate::time::Time;
use crate::{
    Bus, Error, Event, EventStream, Fault, Firmware, Player, Result, Sample, TalonOptions,
    Telemetry,
};

/// 80 s at the default feedback period.
const SAMPLE_CAPACITY: usize = 4096;
/// Slow firmware takes seconds over its settings. A wait for them is renewed this often at most.
const RENEWALS: usize = 20;

/// One Talon SRX. Cheap to clone, and usable from any thread.
///
/// Motion commands return at once, and the bus thread keeps sending them. Settings block until the
/// Talon confirms them, usually for a few milliseconds, and are written again if it reboots.
/// Dropping the last clone leaves the motor neutral, and so does a panic in a thread that owns one.
///
/// ```
/// use talon_srx::profile::FilteredMove;
/// use talon_srx::{Gains, Sensor, Slot};
///
/// // On hardware: talon_srx::Talon::open("can0", 0)?
/// let (_sim, talon) = talon_srx::sim::Simulator::with_one_talon()?;
/// talon.set_sensor(Sensor::MagEncoderRelative)?;
/// talon.set_gains(Slot::Zero, Gains { f: 0.109728, p: 0.5, ..Gains::default() })?;
///
/// let profile = FilteredMove::new(4.0, 5.0, 400, 200, 10).generate()?;
/// let report = talon.start(&profile)?.wait()?;
/// assert_eq!(report.points, 185);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Where to start
///
/// Most programs need only these methods, and an [`Axis`] to home a mechanism and move it to a goal.
/// A search for one of CTRE's or WPILib's names, such as `config_kP`, finds its counterpart.
///
/// | to | call |
/// |---|---|
/// | open it by its CAN ID | [`open`](Self::open) |
/// | describe the sensor | [`set_sensor`](Self::set_sensor), [`set_sensor_reversed`](Self::set_sensor_reversed), [`set_gear_ratio`](Self::set_gear_ratio), [`set_sensor_position`](Self::set_sensor_position) |
/// | set the PID gains and the feedforward | [`set_gains`](Self::set_gains), [`set_motor_model`](Self::set_motor_model) |
/// | protect the mechanism | [`set_soft_limits`](Self::set_soft_limits), [`set_current_limit`](Self::set_current_limit), [`set_neutral_mode`](Self::set_neutral_mode) |
/// | drive it | [`drive_output`](Self::drive_output), [`drive_velocity`](Self::drive_velocity), [`drive_position`](Self::drive_position), [`follow`](Self::follow), [`neutral`](Self::neutral) |
/// | run a motion profile | [`start`](Self::start) |
/// | see what it is doing | [`telemetry`](Self::telemetry), [`events`](Self::events) |
/// | go on after a fault | [`latched_fault`](Self::latched_fault), [`clear_fault`](Self::clear_fault) |
#[derive(Clone)]
#[doc(alias("CANTalon", "TalonSRX", "WPI_TalonSRX"))]
pub struct Talon {
    claim: Arc<Claim>,
}

/// A device number that is open on a bus, until this is dropped.
struct Claim {
    /// Dropped once the Talon has been closed.
    _attachment: Option<Attachment>,
    bus: Bus,
    device: u8,
}

/// # Opening
impl Talon {
    /// Opens the Talon with this CAN ID on a SocketCAN interface: [`Bus::open`], then [`Bus::talon`].
    pub fn open(interface: &str, device: u8) -> Result<Self> {
        Bus::open(interface)?.talon(device)
    }

    pub(crate) fn open_on(bus: &Bus, device: u8, options: TalonOptions) -> Result<Self> {
        bus.require_interface()?;
        let phoenix = bus.connection.phoenix.as_ref();
        let options = TalonOptions { through_phoenix: phoenix.is_some(), ..options };
        let _attachment = phoenix.map(|route| route.attach(device)).transpose()?;
        let reply = bus.connection.command(|engine, now| engine.open(device, options, now))?;
        // From here on, dropping it gives the number back.
        let talon = Self { claim: Arc::new(Claim { _attachment, bus: bus.clone(), device }) };
        let outcome =
            talon.claim.wait_out_settings(options.patience() * 6, |_| reply.get().cloned());
        match outcome.unwrap_or(Err(Error::NoAnswer { device })) {
            Ok(()) => Ok(talon),
            Err(error) => bus.require_interface().and(Err(error)),
        }
    }

    /// The bus that it is on.
    pub fn bus(&self) -> &Bus {
        &self.claim.bus
    }

    /// Its CAN ID, which CTRE also calls its device number.
    #[doc(alias = "getDeviceID")]
    pub fn device(&self) -> u8 {
        self.claim.device
    }

    /// Its firmware version, as last detected.
    #[doc(alias = "getFirmwareVersion")]
    pub fn firmware(&self) -> Firmware {
        self.inspect(|device| device.firmware).unwrap_or(Firmware::new(0, 0))
    }

    /// What plays its profiles.
    pub fn player(&self) -> Player {
        self.inspect(|device| device.player.kind()).unwrap_or(Player::Executer)
    }
}

/// # Faults, telemetry and events
impl Talon {
    /// Whether it takes commands; if not, the error says why. The same handle works again once the
    /// cause is gone.
    pub fn check_available(&self) -> Result<()> {
        self.try_inspect(|device| device.require_ready().and_then(|()| device.require_proof()))
    }

    /// The verdict on the mechanism or its sensor that stopped it, if that has not been cleared:
    /// a reversed, dead or leaping sensor, a jam, or a following error. Until then, every call that
    /// would close the loop gives [`Error::Latched`]. Percent output and homing still work.
    pub fn latched_fault(&self) -> Option<Fault> {
        self.inspect(|device| device.latched).flatten()
    }

    /// Clears the [latched fault](Self::latched_fault), once its cause has been mended. Nothing moves
    /// until it is commanded.
    pub fn clear_fault(&self) {
        self.inspect(|device| device.latched = None);
    }

    /// Its latest measurements. This never waits for the bus.
    #[doc(alias("getPosition", "getSpeed", "getSelectedSensorPosition"))]
    #[doc(alias("getSelectedSensorVelocity", "getClosedLoopError"))]
    #[doc(alias("getOutputCurrent", "getBusVoltage", "getMotorOutputPercent"))]
    #[doc(alias("getTemperature", "getFaults", "getStickyFaults"))]
    pub fn telemetry(&self) -> Telemetry {
        let now = self.connection().now();
        self.inspect(|device| snapshots::telemetry(device, now)).unwrap_or(Telemetry::NONE)
    }

    /// Its events and the bus's from now on. The channel holds 256, and [counts](Event::Missed)
    /// those that do not fit. It closes when the Talon does.
    pub fn events(&self) -> Receiver<Event> {
        self.bus().events_of(Some(self.device()))
    }

    /// The same [events](Self::events), for async code.
    pub fn event_stream(&self) -> EventStream {
        EventStream { bus: self.bus().clone(), events: self.events() }
    }

    /// Target, position and output at every position report from now on: each 20 ms, unless the
    /// [feedback period](Self::set_status_period) is changed. The channel holds 4096.
    pub fn samples(&self) -> Receiver<Sample> {
        let (sender, receiver) = crossbeam_channel::bounded(SAMPLE_CAPACITY);
        self.connection().subscribe(Subscription::Samples(self.device(), sender));
        self.inspect(|device| device.sensing.wants_samples = true);
        receiver
    }

    #[inline]
    fn connection(&self) -> &Connection {
        &self.claim.bus.connection
    }

    /// By how much its fault timeout was raised, for a simulated Talon on a machine that stalls.
    pub(crate) fn allowed_stall(&self) -> Duration {
        let timeout = self.inspect(|device| device.options.fault_timeout).unwrap_or_default();
        timeout.saturating_sub(TalonOptions::new().fault_timeout)
    }

    /// `None` cannot happen while a handle exists; it only spares a panic.
    #[inline]
    fn inspect<T>(&self, look: impl FnOnce(&mut Device) -> T) -> Option<T> {
        self.connection().engine().device_for_reading(self.device()).map(look)
    }

    /// Reads from the device, unless the bus thread is dead.
    fn try_inspect<T>(&self, look: impl FnOnce(&mut Device) -> Result<T>) -> Result<T> {
        look(self.connection().engine().device(self.device())?)
    }

    fn change<T>(&self, change: impl FnOnce(&mut Device, Time) -> Result<T>) -> Result<T> {
        self.connection().command(|engine, now| change(engine.device(self.device())?, now))
    }

    /// Waits until `is_done`, for as long as an answer and `extra` can take.
    fn wait_until(
        &self,
        what: &str,
        extra: Duration,
        mut is_done: impl FnMut(&Device) -> Result<bool>,
    ) -> Result<()> {
        let timeout = self.try_inspect(|device| Ok(device.options.patience()))? + extra;
        let outcome = self.connection().wait_for(timeout, |engine| {
            let done = engine
                .device(self.device())
                .and_then(|device| device.require_ready().and_then(|()| is_done(device)));
            done.map(|done| done.then_some(())).transpose()
        });
        outcome.unwrap_or_else(|| Err(self.unconfirmed(what)))
    }

    fn unconfirmed(&self, what: &str) -> Error {
        Error::Unconfirmed { device: self.device(), parameter: what.into(), answered: None }
    }
}

impl Drop for Talon {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.connection().command(|engine, now| engine.fail(self.device(), Fault::Panic, now));
        }
    }
}

impl Claim {
    /// Waits for `timeout`, and again for as long as settings are being read or written.
    fn wait_out_settings<T>(
        &self,
        timeout: Duration,
        mut check: impl FnMut(&mut Engine) -> Option<T>,
    ) -> Option<T> {
        let connection = &self.bus.connection;
        for _ in 0..RENEWALS {
            let found = connection.wait_for(timeout, &mut check);
            let is_busy = |device: &mut Device| device.is_being_set();
            if found.is_some()
                || !connection.engine().device_for_reading(self.device).is_some_and(is_busy)
            {
                return found;
            }
        }
        None
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let connection = &self.bus.connection;
        connection.command(|engine, now| engine.close(self.device, now));
        // The engine times the closing out, unless this is the thread that runs it.
        if !connection.is_on_bus_thread() {
            let is_closed =
                |engine: &mut Engine| (!engine.is_closing(Some(self.device))).then_some(());
            connection.wait_for(Duration::MAX, is_closed);
        }
    }
}

impl fmt::Debug for Talon {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Talon").field("bus", self.bus()).field("device", &self.device()).finish()
    }
}
