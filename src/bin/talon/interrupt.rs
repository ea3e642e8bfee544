//! Stops the motor on Ctrl-C, SIGTERM and their kin, and lets the command tidy up.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{io, thread};

use signal_hook::{consts, flag};
use talon_srx::Bus;

use crate::failure::{Failure, tell};

#[cfg(unix)]
const SIGNALS: [i32; 4] = [consts::SIGINT, consts::SIGTERM, consts::SIGHUP, consts::SIGQUIT];
#[cfg(not(unix))]
const SIGNALS: [i32; 2] = [consts::SIGINT, consts::SIGTERM];

const POLL_PERIOD: Duration = Duration::from_millis(5);
/// For this long a second signal is ignored, so that a double press does not lose the plot.
const TIME_TO_TIDY_UP: Duration = Duration::from_secs(2);

pub struct Interrupt {
    signal: Arc<AtomicUsize>,
}

/// What a shell reports for a process that this signal killed.
pub fn exit_status(signal: u8) -> u8 {
    signal.saturating_add(128)
}

fn cannot(error: std::io::Error) -> Failure {
    Failure::new(format!("cannot watch for Ctrl-C: {error}"))
}

impl Interrupt {
    /// The stop comes from a thread of its own, so it works while the command is blocked. It
    /// latches, so a signal just before the start keeps the motor from starting.
    pub fn stops(bus: &Bus) -> Result<Self, Failure> {
        let may_quit = Arc::<AtomicBool>::default();
        for number in SIGNALS {
            let status = exit_status(number as u8).into();
            flag::register_conditional_shutdown(number, status, may_quit.clone())
                .map_err(cannot)?;
        }
        let Self { signal } = Self::noted()?;
        let (bus, seen) = (bus.clone(), signal.clone());
        let watch = move || {
            while seen.load(Ordering::SeqCst) == 0 {
                thread::sleep(POLL_PERIOD);
            }
            bus.emergency_stop();
            thread::sleep(TIME_TO_TIDY_UP);
            may_quit.store(true, Ordering::SeqCst);
        };
        thread::Builder::new().name("talon-signals".into()).spawn(watch).map_err(cannot)?;
        Ok(Self { signal })
    }

    /// A signal is only noted, for a command that looks often and must always get to tidy up.
    pub fn noted() -> Result<Self, Failure> {
        let signal = Arc::<AtomicUsize>::default();
        for number in SIGNALS {
            flag::register_usize(number, signal.clone(), number as usize).map_err(cannot)?;
        }
        Ok(Self { signal })
    }

    /// Asks whether to go ahead. A signal, or the end of the input, is a no.
    pub fn user_agrees(&self) -> bool {
        tell("question", "go ahead? [y/N]");
        let (sender, answer) = mpsc::channel();
        let read = move || sender.send(io::stdin().lines().next().and_then(Result::ok));
        _ = thread::Builder::new().spawn(read);
        loop {
            match answer.recv_timeout(POLL_PERIOD) {
                Ok(Some(line)) => return matches!(&*line.trim().to_lowercase(), "y" | "yes"),
                Err(RecvTimeoutError::Timeout) if self.check().is_ok() => {}
                _ => return false,
            }
        }
    }

    /// Fails once a signal has come.
    pub fn check(&self) -> Result<(), Failure> {
        match self.signal.load(Ordering::SeqCst) {
            0 => Ok(()),
            signal => Err(Failure::Interrupted(signal as u8)),
        }
    }
}
