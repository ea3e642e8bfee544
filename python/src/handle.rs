//! The one owner of a robot's Talons. Python's objects only borrow them for the length of a call, so
//! closing the robot closes them, whatever objects are still about.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use parking_lot::Mutex;
use pyo3::Python;
use talon_srx::{Error, Event, GroupRun, Receiver, Recording, Robot, Talon, Watchdog};

use crate::errors::{Exception, Result};

/// How often closing looks whether other threads' calls have ended.
const CLOSING_PERIOD: Duration = Duration::from_millis(2);

pub type SharedRecording = Arc<Mutex<Option<Recording>>>;

/// An open robot, and all else that must end with it.
pub struct Open {
    pub robot: Robot,
    pub events: Receiver<Event>,
    pub watchdog: Mutex<Option<Watchdog>>,
    /// Dropping a run would cancel it, and dropping a recording would end it.
    pub runs: Mutex<Vec<Arc<GroupRun>>>,
    pub recordings: Mutex<Vec<SharedRecording>>,
    /// How many tunings are going on.
    pub tunings: AtomicUsize,
}

impl Open {
    pub fn is_tuning(&self) -> bool {
        self.tunings.load(Ordering::SeqCst) > 0
    }

    /// Ends whatever drives a motor, a homing and a tuning included.
    fn halt(&self) {
        if self.is_tuning() {
            self.robot.bus().emergency_stop();
        }
        let talons = self.robot.names().filter_map(|name| self.robot.talons(name).ok());
        talons.filter_map(<[Talon]>::first).for_each(Talon::neutral);
    }
}

pub struct Handle {
    open: Mutex<Option<Arc<Open>>>,
    /// Held while it closes, so that a second caller does not return early.
    closing: Mutex<()>,
    /// A forked child has a copy of the robot, but not its bus thread.
    process: u32,
}

impl Handle {
    pub fn new(robot: Robot) -> Self {
        let open = Open {
            events: robot.bus().events(),
            robot,
            watchdog: Mutex::default(),
            runs: Mutex::default(),
            recordings: Mutex::default(),
            tunings: AtomicUsize::new(0),
        };
        Self {
            open: Mutex::new(Some(Arc::new(open))),
            closing: Mutex::default(),
            process: std::process::id(),
        }
    }

    /// Closing waits for this to be dropped, so never hold it while waiting for the interpreter.
    pub fn borrow(&self) -> Result<Arc<Open>> {
        if self.is_in_forked_child() {
            return Err(Exception::refused("a robot works only in the process that opened it"));
        }
        self.open.lock().clone().ok_or_else(closed)
    }

    /// Makes a call without the interpreter's lock.
    pub fn call<T: Send>(
        &self,
        py: Python<'_>,
        call: impl FnOnce(&Open) -> Result<T> + Send,
    ) -> Result<T> {
        py.detach(|| call(&*self.borrow()?))
    }

    /// It is closed even if this fails, which says that a Talon did not get a setting back.
    pub fn close(&self) -> talon_srx::Result<()> {
        if self.is_in_forked_child() {
            return Ok(());
        }
        let _closing = self.closing.lock();
        let Some(open) = self.open.lock().take() else { return Ok(()) };
        // Another thread's call may yet command a motor, or have settings to put back.
        loop {
            let is_last = Arc::strong_count(&open) == 1;
            open.halt();
            if is_last {
                break;
            }
            std::thread::sleep(CLOSING_PERIOD);
        }
        open.watchdog.lock().take().into_iter().for_each(Watchdog::disarm);
        open.recordings.lock().iter().for_each(|recording| drop(recording.lock().take()));
        let bus = open.robot.bus().clone();
        drop(open);
        match bus.close() {
            // Another robot has Talons on this bus, and will report for it.
            Err(Error::Refused { .. }) => Ok(()),
            outcome => outcome,
        }
    }

    /// Closes it where no exception can be raised.
    pub fn close_and_log(&self) {
        if let Err(error) = self.close() {
            tracing::error!("{error}");
        }
    }

    fn is_in_forked_child(&self) -> bool {
        self.process != std::process::id()
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        self.close_and_log();
        // Only a forked child still has it, and there it would wait for the bus thread for ever.
        std::mem::forget(self.open.get_mut().take());
    }
}

pub fn closed() -> Exception {
    Exception::refused("the robot is closed")
}
