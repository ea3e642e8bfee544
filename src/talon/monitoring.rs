//! What a Talon is doing, and what has gone wrong with it.

use crossbeam_channel::Receiver;

use super::{SAMPLE_CAPACITY, Talon, snapshots};
use crate::bus::Subscription;
use crate::{Event, EventStream, Fault, Result, Sample, Telemetry};

/// # Faults, telemetry and events
impl Talon {
    /// Whether it takes commands; if not, the error says why. The same handle works again once the
    /// cause is gone.
    pub fn check_available(&self) -> Result<()> {
        self.try_inspect(|device| device.require_ready().and_then(|()| device.require_proof()))
    }

    /// The verdict on the mechanism or its sensor that stopped it, if that has not been cleared:
    /// a reversed, dead or leaping sensor, a jam, or a following error. Until then, every call that
    /// would close the loop gives [`Error::Latched`](crate::Error::Latched). Percent output and homing
    /// still work.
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
}
