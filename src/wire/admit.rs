//! Which dialect and which player a Talon gets, or why it is refused.

use super::{Dialect, phoenix, scrambled};
use crate::error::require;
use crate::{Error, Firmware, Player, Result, TalonOptions};

/// What a Talon's frames have shown it to be.
#[derive(Clone, Copy)]
pub(crate) struct Found {
    /// `None` only for a scrambled Talon whose version frame was silenced.
    pub firmware: Option<Firmware>,
    pub is_scrambled: bool,
}

/// How to address this firmware and play its profiles, if the options allow it.
pub(crate) fn admit(
    device: u8,
    found: Found,
    options: &TalonOptions,
) -> Result<(Firmware, &'static Dialect, Player)> {
    let firmware = found.firmware.unwrap_or(Firmware::new(0, 0));
    if found.is_scrambled {
        let admitted = (firmware, &scrambled::DIALECT, Player::Host);
        let refusal = Error::Scrambled { device, firmware: found.firmware };
        return if options.percent_output_only { Ok(admitted) } else { Err(refusal) };
    }
    let is_from_2019_on = firmware.dialect().is_inferred;
    require(
        is_from_2019_on || !options.through_phoenix,
        "Phoenix does not drive firmware from before 2019; name the interface without `phoenix:`",
    )?;
    let dialect = if options.through_phoenix { &phoenix::DIALECT } else { firmware.dialect() };
    let is_admitted = match firmware.framing() {
        Some(_) => firmware.can_drive() || !options.motion,
        None => options.unknown_as_22 && is_from_2019_on,
    };
    match (options.framing, options.player) {
        _ if !is_admitted => Err(Error::UnsupportedFirmware { device, firmware }),
        (Some(stated), _) if stated != dialect.framing => {
            Err(Error::WrongFraming { device, stated, firmware })
        }
        (_, Some(Player::Host)) if !dialect.has_feed_forward() => {
            Err(dialect.lacks("the host's player, before 11.8,"))
        }
        (_, Some(Player::Executer)) if !dialect.has_executer => {
            Err(dialect.lacks("feeding the executer, whose point frame is not published,"))
        }
        (_, Some(player)) => Ok((firmware, dialect, player)),
        _ if dialect.has_executer => Ok((firmware, dialect, Player::Executer)),
        _ => Ok((firmware, dialect, Player::Host)),
    }
}
