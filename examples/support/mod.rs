//! What the examples share: where their Talons come from, and how they end.

use std::process::ExitCode;
use std::time::Duration;

use talon_srx::profile::FilteredMove;
use talon_srx::sim::{Model, Simulator};
use talon_srx::{Bus, Gains, Profile, Sensor, Slot, Talon};

pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// Prints an error as a message rather than as a data structure.
pub fn exit_with(outcome: Outcome) -> ExitCode {
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    eprintln!("error: {error}");
    ExitCode::FAILURE
}

/// The manual's example: 5 rotations at up to 4 a second, in 185 points of 10 ms.
pub fn manual_profile() -> Outcome<Profile> {
    Ok(FilteredMove::new(4.0, 5.0, 400, 200, 10).generate()?)
}

pub struct Rig<const N: usize> {
    pub talons: [Talon; N],
    bus: Bus,
    is_simulated: bool,
}

impl<const N: usize> Rig<N> {
    /// Simulated Talons if there are no arguments; otherwise `INTERFACE DEVICE...`.
    pub fn from_arguments() -> Outcome<Self> {
        let arguments: Vec<String> = std::env::args().skip(1).collect();
        let usage =
            || format!("give no arguments, or an interface and {N} device number(s) from 0 to 62");
        let (bus, devices): (Bus, Vec<u8>) = match arguments.split_first() {
            None => {
                let sim = Simulator::new();
                let add = |device| sim.add_talon(device, Model::new()).map(|_| device);
                (sim.bus()?, (0..).take(N).map(add).collect::<Result<_, _>>()?)
            }
            Some((interface, devices)) if devices.len() == N => {
                let devices = devices.iter().map(|device| device.parse().map_err(|_| usage()));
                let devices = devices.collect::<Result<_, _>>()?;
                (Bus::open(interface)?, devices)
            }
            Some(_) => return Err(usage().into()),
        };
        let talons: Vec<Talon> =
            devices.into_iter().map(|device| open(&bus, device)).collect::<Outcome<_>>()?;
        Ok(Self {
            talons: talons.try_into().map_err(|_| usage())?,
            bus,
            is_simulated: arguments.is_empty(),
        })
    }

    /// The virtual clock would be through in a blink, so it is slowed to be watched.
    pub fn sleep(&self, span: Duration) {
        self.bus.sleep(span);
        if self.is_simulated {
            std::thread::sleep(span);
        }
    }
}

fn open(bus: &Bus, device: u8) -> Outcome<Talon> {
    let talon = bus.talon(device)?;
    println!("Talon {device}: firmware {}", talon.firmware());
    talon.set_sensor(Sensor::MagEncoderRelative)?;
    // F is the manual's, for a motor that reaches 1365 RPM. Calibrate your own.
    talon.set_gains(Slot::Zero, Gains { f: 0.109728, p: 0.5, ..Gains::default() })?;
    Ok(talon)
}

pub fn rotations(talon: &Talon) -> f64 {
    talon
        .telemetry()
        .position
        .latest()
        .and_then(|position| position.rotations())
        .unwrap_or(f64::NAN)
}
