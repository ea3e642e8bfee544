//! Tests this crate's assumptions on one Talon, by experiment.
//!
//! The probe sends raw frames and learns only from the bus. It makes no motion unless its
//! [`Operator`] agrees to [`Step::Drive`], and it puts back every setting that it changes. A Talon
//! that scrambles its status is only listened to.
//!
//! ```
//! use talon_srx::probe::{Probe, Step, Verdict};
//! use talon_srx::sim::{Model, Simulator};
//!
//! let sim = Simulator::new();
//! let motor = sim.add_talon(0, Model::new())?;
//! let probe = Probe::simulated(&sim, 0)?; // or Probe::open("can0", 0)?
//! let report = probe.run(&mut |_: Step| false)?;
//! assert_eq!((report.verdict(), motor.last_driven()), (Verdict::Safe, None));
//! # Ok::<(), talon_srx::Error>(())
//! ```

mod control;
mod drive;
mod executer;
mod finding;
mod identify;
mod link;
mod motor;
mod parameters;
mod phoenix;
mod questions;
mod reboot;
mod report;
mod session;
mod settings;

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub use finding::{Finding, Outcome};
pub use report::{Report, Verdict};

use self::link::{Halt, Link};
use self::session::Session;
use crate::bus::socket;
use crate::bus::transport::{Clock, Transport};
use crate::phoenix::calls::Library;
use crate::phoenix::{interface_in, library};
use crate::sim::Simulator;
use crate::time::ms;
use crate::units::within_ms;
use crate::wire::MAX_DEVICE;
use crate::{Error, Result};

/// A step that needs consent or a hand. It displays as what it will do.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Step {
    /// Sending an enable frame that other motor controllers on the bus obey too.
    EnableOthers,
    /// Driving the motor at up to 10% output. Limits stay in force, but nothing is reversed.
    Drive,
    /// Cutting the Talon's power and restoring it, within a minute of agreeing.
    PowerCycle,
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::EnableOthers => {
                "This bus has other devices. The next steps send an enable frame that every CTRE \
                 motor controller obeys, so one that holds an earlier program's demand could move."
            }
            Self::Drive => {
                "The next steps drive the motor at 10% output, in both directions, for at most 3 \
                 seconds in all. The mechanism must be free to move."
            }
            Self::PowerCycle => {
                "The next step needs the Talon's power cut and restored, as briefly as you can, \
                 within a minute of your answer."
            }
        })
    }
}

/// Whoever watches over a probe. A closure from [`Step`] to `bool` is one that never interrupts.
pub trait Operator {
    /// Whether to take this step. The Talon is neutral meanwhile, so the answer may take any time.
    fn agrees(&mut self, step: Step) -> bool;

    /// Asked at least every 10 ms. On `true` the probe stops, puts the settings back and reports.
    fn interrupts(&mut self) -> bool {
        false
    }
}

impl<F: FnMut(Step) -> bool> Operator for F {
    fn agrees(&mut self, step: Step) -> bool {
        self(step)
    }
}

/// A probe of one Talon, ready to run. No other program may command the bus meanwhile.
#[must_use]
pub struct Probe {
    way: Way,
    clock: Clock,
    /// `None` on the simulator.
    interface: Option<String>,
    device: u8,
    patience: Duration,
}

enum Way {
    Frames(Box<dyn Transport>),
    Phoenix { library: Arc<dyn Library>, is_simulated: bool },
}

impl Probe {
    /// Three times the slowest answer that any document allows.
    const PATIENCE: Duration = ms(300);

    /// Opens a SocketCAN interface. Nothing is sent yet.
    ///
    /// With [a name such as `phoenix:can0`](crate::Bus::open), the probe times Phoenix's calls
    /// instead. It then captures no frames, and reaches a verdict only by [driving](Step::Drive).
    pub fn open(interface: &str, device: u8) -> Result<Self> {
        let clock = Clock::Real(Instant::now());
        let way = match interface_in(interface) {
            Some(wire) => {
                let (library, is_simulated) = library::open(wire, false, clock.clone())?;
                Way::Phoenix { library, is_simulated }
            }
            None => Way::Frames(socket::open(interface, clock.clone())?.0),
        };
        let interface = Some(interface.into());
        Ok(Self { way, clock, interface, device, patience: Self::PATIENCE })
    }

    /// Takes the host's place on a simulated bus, which must have no [`Bus`](crate::Bus) open.
    pub fn simulated(simulator: &Simulator, device: u8) -> Result<Self> {
        let (transport, clock) = simulator.bare_host()?;
        Ok(Self {
            way: Way::Frames(transport),
            clock,
            interface: None,
            device,
            patience: Self::PATIENCE,
        })
    }

    #[cfg(test)]
    pub(crate) fn through(library: Arc<dyn Library>, clock: Clock, device: u8) -> Self {
        let way = Way::Phoenix { library, is_simulated: true };
        Self { way, clock, interface: None, device, patience: Self::PATIENCE }
    }

    /// How long to wait before concluding that something does not come: 300 ms to 10 s, and 300 ms
    /// unless set. Raise it on a machine that stalls.
    pub fn patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }

    /// Runs every experiment that applies. One that is cut short still gives a report.
    ///
    /// A Talon whose status or parameter frames differ from ours is found by listening and reading,
    /// and is sent nothing more. One that differs only in the sign of its output can be found only
    /// by driving, which stops at the first such report.
    ///
    /// # Errors
    /// The number is over 62, no Talon or more than one has it, or another host commands the bus.
    /// Nothing has been changed then.
    pub fn run(self, operator: &mut impl Operator) -> Result<Report> {
        let Self { way, clock, interface, device, patience } = self;
        if device > MAX_DEVICE {
            return Err(Error::DeviceNumber { device });
        }
        within_ms("the probe's patience", patience, 300.0..=10_000.0)?;
        let mut report = Report::new(interface, device);
        let transport = match way {
            Way::Frames(transport) => transport,
            Way::Phoenix { library, is_simulated } => {
                report.is_simulated = is_simulated;
                report.halt = phoenix::run(&*library, &clock, device, operator, &mut report)?.err();
                let is_absent = report.halt == Some(Halt::Absent);
                return if is_absent { Err(Error::NoAnswer { device }) } else { Ok(report) };
            }
        };
        let mut link = Link::new(transport, clock, device, patience, operator);
        let ending = identify::firmware(&mut link, &mut report).and_then(|firmware| {
            let Some(firmware) = firmware else { return Ok(()) };
            let mut session = Session::new(&mut link, firmware, &mut report.findings);
            let ending = session.experiment();
            report.unrestored = session.tidy_up();
            ending
        });
        match ending {
            Err(Halt::Absent) => return Err(Error::NoAnswer { device }),
            Err(Halt::SharedNumber) => return Err(Error::SharedNumber { device }),
            Err(halt @ (Halt::OtherHost | Halt::Outage(_))) if !link.has_sent() => {
                return Err(Error::system(format!("probe Talon {device}"), halt));
            }
            _ => {}
        }
        (report.halt, report.capture) = (ending.err(), link.into_capture());
        Ok(report)
    }
}

impl Session<'_, '_> {
    /// Each step relies only on what those before it have shown. What needs a Talon that is not
    /// enabled comes first, since the enable timeout is not known yet.
    fn experiment(&mut self) -> Result<(), Halt> {
        if !(self.check_status()? && self.check_read_back()?) {
            self.findings.skip_rest("its layouts may differ from ours, so nothing more was sent");
            return Ok(());
        }
        self.ask_about_answers()?;
        if self.firmware.can_drive() {
            self.command()?;
        } else {
            self.findings.skip_rest("this firmware cannot be driven");
        }
        self.time_reboot()
    }

    fn command(&mut self) -> Result<(), Halt> {
        self.make_harmless()?;
        let shows_error_while_disabled = self.obeyed_frames(false)?.contains(&true);
        if self.dialect.has_executer {
            self.ask_idle_executer()?;
        }
        if self.would_enable_others() && !self.agrees(Step::EnableOthers)? {
            self.findings.skip_rest("it would enable the other controllers on the bus");
            return Ok(());
        }
        if !self.check_control(shows_error_while_disabled)? {
            self.findings.skip_rest("it followed no control frame");
            return Ok(());
        }
        if self.dialect.has_executer {
            self.ask_playing_executer()?;
        }
        self.findings.confirm(&questions::STILLNESS);
        self.drive()
    }
}

impl fmt::Debug for Probe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Probe").field("device", &self.device).finish_non_exhaustive()
    }
}
