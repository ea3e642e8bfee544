//! Opening a Talon, and what it was found to be.

use std::sync::Arc;

use super::{Claim, Talon};
use crate::{Bus, Error, Firmware, Player, Result, TalonOptions};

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
            talon.claim.wait_out_settings(options.answer_timeout() * 6, |_| reply.get().cloned());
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
