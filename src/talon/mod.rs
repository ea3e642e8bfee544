//! The handles that users hold.

mod axis;
mod closing;
mod finding;
mod group;
mod recording;
mod snapshots;

// The documentation lists `Talon`'s methods in the order of these, so the most used come first.
mod opening;

mod motion;

mod run;

mod monitoring;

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
pub use finding::Found;
pub use group::Group;
pub use recording::Recording;
pub use run::{GroupRun, Run};
pub use settings::{Difference, SettingValue, TalonSettings};

use crate::bus::Connection;
use crate::engine::{Device, Engine};
use crate::phoenix::Attachment;
use crate::time::Time;
use crate::{Bus, Error, Fault, Result, TalonOptions};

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

impl Talon {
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
        let timeout = self.try_inspect(|device| Ok(device.options.answer_timeout()))? + extra;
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
