//! Finding the Talons on a bus.

use std::time::Duration;

use super::Talon;
use crate::error::require;
use crate::time::ms;
use crate::wire::MAX_DEVICE;
use crate::{Bus, Error, Firmware, Player, Result, TalonOptions};

/// Longer than the longest status period.
const SCAN_TIME: Duration = ms(300);

/// A Talon that [`Bus::scan`] heard.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Found {
    /// Its number.
    pub device: u8,
    /// Its version, if it stated one.
    pub firmware: Option<Firmware>,
}

impl Bus {
    /// Finds the Talon with this number and its firmware version, and then leaves it neutral.
    ///
    /// # Errors
    /// The number is over 62 or already open, nothing answers within a second, or the firmware
    /// cannot be driven.
    pub fn talon(&self, device: u8) -> Result<Talon> {
        self.talon_with(device, TalonOptions::new())
    }

    /// As [`talon`](Self::talon), with options.
    pub fn talon_with(&self, device: u8, options: TalonOptions) -> Result<Talon> {
        let talon = Talon::open_on(self, device, options)?;
        let may_use_executer = options.motion && talon.player() == Player::Executer;
        if let Some(phoenix) = self.connection.phoenix.as_ref().filter(|_| may_use_executer) {
            self.sleep(phoenix.start_up_left());
        }
        Ok(talon)
    }

    /// Listens for 300 ms and lists the Talons heard. It sends only requests for their versions.
    ///
    /// A Talon that cannot be opened is listed too, and a number that two share is listed once.
    /// Opening it says what is wrong. Phoenix cannot listen, so a scan is refused there.
    pub fn scan(&self) -> Result<Vec<Found>> {
        require(
            self.connection.phoenix.is_none(),
            "Phoenix cannot list Talons; scan the interface without `phoenix:`",
        )?;
        let began = self.connection.now();
        self.sleep(SCAN_TIME);
        self.require_interface()?;
        let identify = |device| {
            let firmware = match self.talon_with(device, TalonOptions::new().without_motion()) {
                Ok(talon) => Some(talon.firmware()),
                Err(Error::UnsupportedFirmware { firmware, .. }) => Some(firmware),
                Err(Error::Scrambled { firmware, .. }) => firmware,
                Err(Error::AlreadyOpen { .. }) => {
                    self.connection.engine().device_for_reading(device).map(|open| open.firmware)
                }
                Err(
                    Error::UnknownFirmware { .. }
                    | Error::NoAnswer { .. }
                    | Error::SharedNumber { .. },
                ) => None,
                Err(error) => return Err(error),
            };
            Ok(Found { device, firmware })
        };
        let is_heard = |device: &u8| self.connection.engine().has_heard(*device, began);
        (0..=MAX_DEVICE).filter(is_heard).map(identify).collect()
    }
}
