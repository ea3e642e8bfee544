//! How a Talon is opened.

use std::time::Duration;

use crate::time::ms;
use crate::units::within_ms;
use crate::{Framing, Player, Result};

/// Options for [`Bus::talon_with`](crate::Bus::talon_with).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[must_use]
pub struct TalonOptions {
    pub(crate) framing: Option<Framing>,
    pub(crate) player: Option<Player>,
    pub(crate) unknown_as_22: bool,
    pub(crate) motion: bool,
    pub(crate) percent_output_only: bool,
    pub(crate) stop_when_failing: bool,
    pub(crate) fault_timeout: Duration,
    pub(crate) reorder_window: Duration,
    /// Set by the bus that it is opened on.
    pub(crate) through_phoenix: bool,
}

impl TalonOptions {
    /// Detects the framing, and opens the Talon for motion.
    pub const fn new() -> Self {
        Self {
            framing: None,
            player: None,
            unknown_as_22: false,
            motion: true,
            percent_output_only: false,
            stop_when_failing: true,
            fault_timeout: ms(95),
            reorder_window: ms(5),
            through_phoenix: false,
        }
    }

    /// Makes it an error if the Talon speaks another framing.
    pub const fn framing(self, framing: Framing) -> Self {
        Self { framing: Some(framing), ..self }
    }

    /// Chooses what plays its profiles, and makes it an error if the firmware cannot use that. Unless
    /// set, it is the executer where there is one.
    ///
    /// On 11.8 and later 11.x, the host's player gives velocity-only points and any duration.
    pub const fn player(self, player: Player) -> Self {
        Self { player: Some(player), ..self }
    }

    /// Treats a version that this crate does not know as 22.x, rather than refuse it. It must still
    /// pass every [check](crate::Check) before it is driven.
    pub const fn unknown_firmware_as_22(self) -> Self {
        Self { unknown_as_22: true, ..self }
    }

    /// Opens the Talon for telemetry and parameters alone. No enable, control or point frame is
    /// sent, so this works on FRC firmware and beside another host. Phoenix sends neutral control
    /// frames all the same, so through it no other host may drive the Talon.
    pub const fn without_motion(self) -> Self {
        Self { motion: false, ..self }
    }

    /// Opens a Talon that [scrambles its status](crate::Error::Scrambled), rather than refuse it.
    ///
    /// It takes [percent output](crate::Talon::drive_output) and neutral, and refuses all else. It
    /// has no readings, and nothing confirms that it hears or obeys. If it does not state its
    /// version, that is given as 0.0. A Talon with plain status opens as usual.
    pub const fn percent_output_only(self, percent_output_only: bool) -> Self {
        Self { percent_output_only, ..self }
    }

    /// Stops any closed loop that shows a reversed, dead or leaping sensor, or a jam. This is on unless
    /// set. Turn it off for a mechanism that presses against something on purpose, such as a gripper.
    /// [`RunOptions::stop_when_failing`](crate::RunOptions::stop_when_failing) does so for one run.
    pub const fn stop_when_failing(self, stop_when_failing: bool) -> Self {
        Self { stop_when_failing, ..self }
    }

    /// How long a driven Talon may go without our frames before that is a fault: 50 ms to 10 s, and
    /// 95 ms unless set. Since those go out every 18 ms, pings may go unanswered for 40 ms less.
    ///
    /// A Talon goes neutral by itself after 100 ms. With a longer timeout it can do so, and then
    /// drive on, without an error. That suits only a simulated Talon on a slow machine.
    pub const fn fault_timeout(self, fault_timeout: Duration) -> Self {
        Self { fault_timeout, ..self }
    }

    /// How long a frame may be held back behind later ones: up to 20 ms, and 5 ms unless set.
    ///
    /// Every point plays once and in order on a link that keeps within this. Zero says that the
    /// link never reorders, and lets firmware 11.x sustain its shortest points.
    pub const fn reorder_window(self, reorder_window: Duration) -> Self {
        Self { reorder_window, ..self }
    }

    pub(crate) fn check(&self) -> Result<()> {
        within_ms("the fault timeout", self.fault_timeout, 50.0..=10_000.0)?;
        within_ms("the reorder window", self.reorder_window, 0.0..=20.0).map(drop)
    }

    /// How long an answer may take, with every retry.
    pub(crate) fn answer_timeout(&self) -> Duration {
        (self.fault_timeout * 5).max(ms(500))
    }

    /// After this long, nothing sent or said before an instant is still on its way.
    pub(crate) fn settling_time(&self) -> Duration {
        self.reorder_window * 2 + ms(2)
    }
}

impl Default for TalonOptions {
    fn default() -> Self {
        Self::new()
    }
}
