//! The real Phoenix, which is loaded once for the whole process.

use std::ffi::CString;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use super::calls::{Controller, Library, Worker};
use super::controller::PhoenixController;
use super::files::{self, Loaded};
use super::output::Output;
use super::worker::WorkerThread;
use crate::bus::socket;
use crate::bus::transport::Clock;
use crate::error::require;
use crate::time::{Time, ms};
use crate::{Error, Result};

/// What CTRE's example for Linux asks for.
const ENABLE_TIMEOUT_MS: i32 = 100;
const AT_ONCE: i32 = 0;
const NEVER: i32 = -1;
/// Phoenix finishes starting about 3 s after its first controller is made. A stream of points that
/// has begun by then often stops for good.
const START_UP: Duration = ms(3500);

static FIRST_CONTROLLER: OnceLock<Instant> = OnceLock::new();
/// With whether its diagnostics server runs.
static LOADED: Mutex<Option<(&'static Loaded, bool)>> = Mutex::new(None);

struct Phoenix {
    loaded: &'static Loaded,
    interface: CString,
    clock: Clock,
    wake_up: Arc<WakeUp>,
}

#[derive(Default)]
struct WakeUp {
    is_due: Mutex<bool>,
    signal: Condvar,
}

impl WakeUp {
    fn ring(&self) {
        *self.is_due.lock() = true;
        self.signal.notify_one();
    }
}

/// Phoenix goes by the first thing that it is told of its diagnostics server.
fn load(serves_diagnostics: bool) -> Result<&'static Loaded> {
    let mut slot = LOADED.lock();
    if let Some((loaded, is_serving)) = *slot {
        require(
            is_serving || !serves_diagnostics,
            "Phoenix is already running; ask for its diagnostics server with the first bus",
        )?;
        return Ok(loaded);
    }
    let loaded = files::load().map_err(|reason| Error::system("load Phoenix", reason))?;
    loaded.functions.start_diagnostics_after(if serves_diagnostics { AT_ONCE } else { NEVER });
    Ok(slot.insert((Box::leak(Box::new(loaded)), serves_diagnostics)).0)
}

/// Also says whether it is CTRE's simulator.
pub(crate) fn open(
    interface: &str,
    serves_diagnostics: bool,
    clock: Clock,
) -> Result<(Arc<dyn Library>, bool)> {
    let name = CString::new(interface).ok().filter(|name| !name.is_empty());
    let name = name.ok_or(Error::Refused { reason: "name an interface, as in phoenix:can0" })?;
    let loaded = load(serves_diagnostics)?;
    if !loaded.is_simulated {
        // Phoenix takes any name, and its Talons are then only silent.
        drop(socket::open(interface, clock.clone())?);
    }
    let phoenix = Phoenix { loaded, interface: name, clock, wake_up: Arc::default() };
    Ok((Arc::new(phoenix), loaded.is_simulated))
}

impl Library for Phoenix {
    fn controller(&self, device: u8) -> Result<Arc<dyn Controller>> {
        let controller = PhoenixController::create(&self.loaded.functions, device, &self.interface);
        FIRST_CONTROLLER.get_or_init(Instant::now);
        match controller {
            Some(controller) => Ok(Arc::new(controller)),
            None => Err(Error::system(format!("open Talon {device}"), "Phoenix refused")),
        }
    }

    fn worker(&self, device: u8, output: Arc<Output>) -> Result<Box<dyn Worker>> {
        let wake_up = self.wake_up.clone();
        let on_answer = Box::new(move || wake_up.ring());
        Ok(Box::new(WorkerThread::start(device, output, self.clock.clone(), on_answer)?))
    }

    fn start_up_left(&self) -> Duration {
        FIRST_CONTROLLER.get().map_or(START_UP, |made| START_UP.saturating_sub(made.elapsed()))
    }

    fn feed_enable(&self) {
        self.loaded.functions.feed_enable(ENABLE_TIMEOUT_MS);
    }

    fn wait(&self, until: Time) {
        let mut is_due = self.wake_up.is_due.lock();
        if !*is_due {
            self.wake_up.signal.wait_for(&mut is_due, until - self.clock.now());
        }
        *is_due = false;
    }

    fn wake(&self) {
        self.wake_up.ring();
    }
}
