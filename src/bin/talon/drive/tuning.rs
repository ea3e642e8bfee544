//! Which gains and settings a run or a move uses.

use talon_srx::{
    Bus, Direction, Error, Fault, Gains, Sensor, SettingValue, Slot, Talon, TalonSettings,
};

use super::DriveOptions;
use crate::failure::{Failure, tell};
use crate::gain_options::{SLOTS, gains_text};
use crate::target::{SIMULATED_SENSOR, Target};

/// For the manual's motor with a Mag Encoder.
const MANUAL_GAINS: Gains = Gains { p: 0.5, i: 0.0, d: 0.0, f: 0.109728 };

#[derive(Clone, Copy, PartialEq)]
enum Source {
    Stored,
    Options,
    Simulated,
}

/// One Talon's gains, for each slot that its profile uses.
pub struct Tuning<'a> {
    device: u8,
    source: Source,
    settings: Option<&'a TalonSettings>,
    slots: Vec<(&'static str, Slot, Gains)>,
    /// What a real Talon had.
    earlier: Vec<(Slot, Gains)>,
}

impl<'a> Tuning<'a> {
    pub fn choose(
        args: &DriveOptions,
        settings: Option<&'a TalonSettings>,
        used: &[Slot],
        talon: &Talon,
    ) -> Result<Self, Failure> {
        let target = &args.target;
        // A simulated robot has only the gains that its files give, as a real one has.
        let has_manuals_gains = target.is_simulated() && !target.has_robot();
        let simulated = args.mechanism.sensor(target).filter(|_| has_manuals_gains);
        let has_gains = |settings: &TalonSettings| {
            !target.has_robot() || settings.iter().any(|(name, _)| name.ends_with("_kp"))
        };
        let source = match simulated {
            Some(_) => Source::Simulated,
            None if args.gains.are_given() || settings.is_some_and(has_gains) => Source::Options,
            None => Source::Stored,
        };
        let (device, mut slots, mut earlier) = (talon.device(), Vec::new(), Vec::new());
        for &(number, slot) in SLOTS.iter().filter(|(_, slot)| used.contains(slot)) {
            let others = simulated.map_or_else(|| talon.gains(slot), manual_gains_for)?;
            if source == Source::Stored && others == Gains::default() {
                return Err(Failure::new(format!(
                    "the gains in slot {number} of Talon {device} are all zero, so it would not \
                     move; run `talon tune`, or measure F with `talon calibrate` and give --kf \
                     and --kp"
                )));
            }
            earlier.extend((source == Source::Options).then_some((slot, others)));
            let others = settings.map_or(others, |settings| gains_in(settings, number, others));
            slots.push((number, slot, args.gains.over(others)));
        }
        Ok(Self { device, source, settings, slots, earlier })
    }

    pub fn store(&self, talon: &Talon) -> Result<(), Failure> {
        self.settings.into_iter().try_for_each(|settings| talon.apply_settings(settings))?;
        let mut changed = self.slots.iter().filter(|_| self.source != Source::Stored);
        let stored = changed.try_for_each(|&(_, slot, gains)| talon.set_gains(slot, gains));
        let advice = "give gains that fit with --kp, --ki, --kd and --kf";
        stored.map_err(|error| match error {
            Error::OutOfRange { .. } => Failure::new(format!("{error}; {advice}")),
            other => other.into(),
        })
    }

    pub fn put_back(&self, talon: &Talon) {
        let device = self.device;
        match self.earlier.iter().try_for_each(|&(slot, gains)| talon.set_gains(slot, gains)) {
            Ok(()) if self.earlier.is_empty() => {}
            Ok(()) => tell("note", format_args!("Talon {device} has its earlier gains again")),
            Err(error) => tell("warning", format_args!("the new gains stay stored: {error}")),
        }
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

/// Until an axis has its settings file, its Talon's gains may be those of any other mechanism.
pub fn require_no_awaited_file(target: &Target, bus: &Bus) -> Result<(), Failure> {
    let Some(axis) = target.axis() else { return Ok(()) };
    let Some(path) = axis.settings_to_save(target.is_simulation(bus)) else { return Ok(()) };
    let problem = format!("it is untuned, since there is no {}; run `talon tune`", path.display());
    Err(axis.error(problem).into())
}

/// The library lists what might keep a Talon from giving output. A peak output of 0 is sure to.
pub fn blame_zero_peak(error: Error, talons: &[Talon]) -> Failure {
    let Error::Stopped { device, cause: Fault::NoOutput, .. } = error else { return error.into() };
    let zero_peak = talons.iter().find(|talon| talon.device() == device).and_then(|talon| {
        let ways = [Direction::Forward, Direction::Reverse];
        let ways = ways.map(|way| (way.to_string(), talon.peak_output(way)));
        let of_slot = |&(number, slot)| (format!("slot{number}"), talon.slot_peak_output(slot));
        ways.into_iter().chain(SLOTS.iter().map(of_slot)).find(|(_, share)| *share == Ok(0.0))
    });
    zero_peak.map_or(error.into(), |(name, _)| {
        Failure::new(format!(
            "Talon {device} gave no output, and has a peak output of 0; if that is not meant, \
             raise {name}_peak_fraction in its settings"
        ))
    })
}

/// Gains count in the sensor's units, so the same loop on another sensor needs them scaled.
fn manual_gains_for(sensor: Sensor) -> talon_srx::Result<Gains> {
    let factor = SIMULATED_SENSOR.units_per_rotation()? / sensor.units_per_rotation()?;
    Ok(Gains { p: MANUAL_GAINS.p * factor, f: MANUAL_GAINS.f * factor, ..MANUAL_GAINS })
}

/// The gains that a file has for a slot, and the rest from `others`.
fn gains_in(settings: &TalonSettings, slot: &str, others: Gains) -> Gains {
    let gain = |name, other| match settings.get(&format!("slot{slot}_{name}")) {
        Some(SettingValue::Number(gain)) => *gain,
        _ => other,
    };
    let Gains { p, i, d, f } = others;
    Gains { p: gain("kp", p), i: gain("ki", i), d: gain("kd", d), f: gain("kf", f) }
}
