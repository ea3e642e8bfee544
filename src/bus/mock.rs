//! A bus that records what is sent and delivers what it is told to.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

use super::transport::{Clock, Received, SendError, Transport};
use super::{Bus, Connection};
use crate::time::{Time, ms};
use crate::wire::{self, FromHost, FromTalon, General, Param};
use crate::{Fault, Firmware, Frame, Framing};

/// Replies take time, or a question and its answer could follow each other for ever.
const REPLY_TIME: Duration = ms(1);

type Responder = Box<dyn FnMut(&Frame) -> Vec<Frame> + Send>;

#[derive(Default)]
struct Script {
    sent: Vec<(Duration, Frame)>,
    /// Each with when it comes and, if it comes again, how often.
    coming: Vec<(Time, Frame, Option<Duration>)>,
    responders: Vec<Responder>,
}

/// A bus for unit tests, on a virtual clock. For a motor that moves, use the
/// [simulator](crate::sim).
///
/// ```
/// let mock = talon_srx::MockBus::new();
/// mock.add_idle_talon(3);
/// let talon = mock.bus().talon(3)?;
/// mock.take_sent();
///
/// talon.drive_output(1.0)?;
/// mock.bus().sleep(std::time::Duration::from_millis(5));
/// let full_output = "02040103#00000003FF200000".parse()?;
/// assert!(mock.take_sent().iter().any(|(_, frame)| *frame == full_output));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct MockBus {
    bus: Bus,
    script: Arc<Mutex<Script>>,
}

impl MockBus {
    /// A bus with nothing on it.
    pub fn new() -> Self {
        let (script, clock) = (Arc::<Mutex<Script>>::default(), Clock::Virtual(Arc::default()));
        let transport = Box::new(MockTransport { script: script.clone(), clock: clock.clone() });
        Self { bus: Bus::from(Connection::on_virtual_clock("mock", transport, clock)), script }
    }

    /// The bus to open Talons on. Its clock moves while a call on it blocks or sleeps.
    pub fn bus(&self) -> &Bus {
        &self.bus
    }

    /// The frames sent since this was last called, each with its time.
    pub fn take_sent(&self) -> Vec<(Duration, Frame)> {
        std::mem::take(&mut self.script.lock().sent)
    }

    /// Delivers a frame now.
    pub fn inject(&self, frame: Frame) {
        self.script.lock().coming.push((self.bus.connection.now(), frame, None));
        self.bus.connection.wake();
    }

    /// Delivers a frame now and then at this period, which is at least 1 ms.
    pub fn inject_every(&self, frame: Frame, period: Duration) {
        self.script.lock().coming.push((
            self.bus.connection.now(),
            frame,
            Some(period.max(REPLY_TIME)),
        ));
    }

    /// Calls `responder` with each frame sent, and delivers its replies 1 ms later. It must not
    /// call this mock or its Talons.
    pub fn respond_with(&self, responder: impl FnMut(&Frame) -> Vec<Frame> + Send + 'static) {
        self.script.lock().responders.push(Box::new(responder));
    }

    /// Adds just enough of a Talon with firmware 10.0 to be opened and configured: it reports that
    /// it is there and answers parameters. Profile status is left to you.
    pub fn add_idle_talon(&self, device: u8) {
        let dialect = Framing::Y2016.dialect();
        let general =
            General { forward_limit_open: true, reverse_limit_open: true, ..General::default() };
        let reports = [
            (FromTalon::General(general), ms(10)),
            (FromTalon::Feedback(Default::default()), ms(20)),
        ];
        for (report, period) in reports.into_iter().filter(|_| device <= wire::MAX_DEVICE) {
            dialect
                .encode_from_talon(device, &report)
                .into_iter()
                .for_each(|frame| self.inject_every(frame, period));
        }
        let mut values =
            HashMap::from([(Param::FirmwareVersion, i64::from(Firmware::new(10, 0).word()))]);
        let mut answer = move |frame: &Frame| {
            let message = dialect
                .decode_from_host(frame)
                .filter(|_| wire::device_of(frame) == Some(device))?;
            let (FromHost::Set(asked) | FromHost::Request(asked)) = message else { return None };
            let (param, value) = dialect.param_of(&asked)?;
            if matches!(message, FromHost::Set(_)) {
                values.insert(param, value);
            }
            let response =
                dialect.response_frame(param, values.get(&param).copied().unwrap_or(0))?;
            dialect.encode_from_talon(device, &FromTalon::Response(response))
        };
        self.respond_with(move |frame| answer(frame).into_iter().collect());
    }
}

impl Default for MockBus {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for MockBus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MockBus").finish_non_exhaustive()
    }
}

struct MockTransport {
    script: Arc<Mutex<Script>>,
    clock: Clock,
}

impl Transport for MockTransport {
    fn send(&mut self, frame: &Frame) -> Result<(), SendError> {
        let (Script { sent, coming, responders }, now) =
            (&mut *self.script.lock(), self.clock.now());
        sent.push((now.since_start(), *frame));
        let replies = responders.iter_mut().flat_map(|responder| responder(frame));
        coming.extend(replies.map(|reply| (now + REPLY_TIME, reply, None)));
        Ok(())
    }

    fn receive(&mut self) -> Result<Option<Received>, Fault> {
        let coming = &mut self.script.lock().coming;
        let Some(index) = coming.iter().position(|(due, ..)| *due <= self.clock.now()) else {
            return Ok(None);
        };
        let (due, frame, period) = coming.remove(index);
        coming.extend(period.map(|period| (due + period, frame, Some(period))));
        Ok(Some(Received::Frame(frame)))
    }

    fn wait(&mut self, until: Time) {
        let next = self.script.lock().coming.iter().map(|(due, ..)| *due).fold(until, Time::min);
        self.clock.move_to(next.max(self.clock.now()));
    }

    fn recover(&mut self) -> Result<(), Fault> {
        Ok(())
    }
}
