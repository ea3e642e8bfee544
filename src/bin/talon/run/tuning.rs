//! Which gains a run uses.

use talon_srx::{Error, Gains, Sensor, Slot, Talon};

use super::{Args, Part};
use crate::failure::{Failure, tell};
use crate::gain_options::{SLOTS, gains_text};
use crate::target::SIMULATED_SENSOR;

/// For the manual's motor with a Mag Encoder.
const MANUAL_GAINS: Gains = Gains { p: 0.5, i: 0.0, d: 0.0, f: 0.109728 };

#[derive(Clone, Copy, PartialEq)]
enum Source {
    Stored,
    Options,
    Simulated,
}

/// One Talon's gains, for each slot that its profile uses.
pub struct Tuning {
    device: u8,
    source: Source,
    slots: Vec<(&'static str, Slot, Gains)>,
}

impl Tuning {
    pub fn choose(args: &Args, part: &Part, talon: &Talon) -> Result<Self, Failure> {
        let simulated_sensor =
            args.mechanism.sensor(&args.target).filter(|_| args.target.is_simulated());
        let source = match simulated_sensor {
            Some(_) => Source::Simulated,
            None if args.gains.are_given() => Source::Options,
            None => Source::Stored,
        };
        let (device, mut slots) = (part.device, Vec::new());
        for &(number, slot) in SLOTS.iter().filter(|(_, slot)| part.uses(*slot)) {
            let others = simulated_sensor.map_or_else(|| talon.gains(slot), manual_gains_for)?;
            if source == Source::Stored && others == Gains::default() {
                return Err(Failure::new(format!(
                    "the gains in slot {number} of Talon {device} are all zero, so it would not \
                     move; measure F with `talon calibrate`, then give --kf and --kp"
                )));
            }
            slots.push((number, slot, args.gains.over(others)));
        }
        Ok(Self { device, source, slots })
    }

    pub fn store(&self, talon: &Talon) -> Result<(), Failure> {
        if self.source != Source::Stored {
            let stored =
                self.slots.iter().try_for_each(|&(_, slot, gains)| talon.set_gains(slot, gains));
            stored.map_err(|error| match error {
                Error::OutOfRange { .. } => Failure::new(format!(
                    "{error}; give gains that fit with --kp, --ki, --kd and --kf"
                )),
                other => other.into(),
            })?;
        }
        Ok(())
    }

    pub fn announce(&self) {
        let source = match self.source {
            Source::Stored => " (as stored)",
            Source::Options => " (now stored)",
            Source::Simulated => "",
        };
        for &(number, _, gains) in &self.slots {
            let (device, gains) = (self.device, gains_text(gains));
            tell("gains", format_args!("Talon {device}, slot {number}: {gains}{source}"));
        }
    }
}

/// Gains count in the sensor's units, so the same loop on another sensor needs them scaled.
fn manual_gains_for(sensor: Sensor) -> talon_srx::Result<Gains> {
    let factor = SIMULATED_SENSOR.units_per_rotation()? / sensor.units_per_rotation()?;
    Ok(Gains { p: MANUAL_GAINS.p * factor, f: MANUAL_GAINS.f * factor, ..MANUAL_GAINS })
}
