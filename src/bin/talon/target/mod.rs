//! The options that say which Talon a command talks to.

mod robot;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::{ArgGroup, value_parser};
use talon_srx::robot::{self as robot_file, MECHANISMS};
use talon_srx::sim::{Machine, Model, Simulator};
use talon_srx::{Bus, BusOptions, Firmware, Framing, Player, Sensor, Talon, TalonOptions};

use self::robot::Described;
pub use self::robot::RobotOptions;
use crate::failure::{Failure, streams, tell};
use crate::file_options::one_of;

pub const FRAMINGS: &[(&str, Framing)] =
    &[("2016", Framing::Y2016), ("2018", Framing::Y2018), ("2019", Framing::Y2019)];
const PLAYERS: &[(&str, Player)] = &[("executer", Player::Executer), ("host", Player::Host)];
const PHOENIX: &str = "phoenix:";
pub const LAST_DEVICE: u8 = 62;
pub const SIMULATED_SENSOR: Sensor = Sensor::MagEncoderRelative;
const SIMULATED_FIRMWARE: Firmware = Firmware::new(10, 0);
/// The version in the one capture of scrambled status.
const SCRAMBLED_FIRMWARE: Firmware = Firmware::new(20, 0);
const SIMULATED_2018_FIRMWARE: Firmware = Firmware::new(11, 8);
const SIMULATED_2019_FIRMWARE: Firmware = Firmware::new(22, 0);
/// Longer than the longest period that a status frame can have.
pub const EVERY_STATUS_TIME: Duration = Duration::from_millis(300);

/// `None` is the simulator's default motor.
pub type Mechanism = Option<Machine>;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Talon options")]
#[command(group(ArgGroup::new("bus").args(["interface", "sim"])))]
#[command(group(ArgGroup::new("source").required(true).multiple(true).args(["interface", "sim", "robot"])))]
pub struct Target {
    /// The SocketCAN interface, such as can0; phoenix:can0 goes through CTRE's library in $TALON_PHOENIX
    #[arg(long, value_name = "NAME")]
    interface: Option<String>,

    /// Use a simulated Talon, which lasts as long as this command; --sim=lift gives it a mechanism
    #[arg(long, value_name = "MECHANISM", value_parser = one_of(MECHANISMS))]
    #[arg(num_args = 0..=1, require_equals = true)]
    sim: Option<Option<Mechanism>>,

    #[command(flatten)]
    robot: RobotOptions,

    #[arg(skip)]
    described: Option<Described>,

    /// The Talon's number, 0 to 62 [default: 0]
    #[arg(long, value_name = "N", value_parser = device_number())]
    pub device: Option<u8>,

    /// With --sim: the version to simulate [default: 10.0; 11.8 with --robot; 11.8 or 22.0 with --framing]
    #[arg(long, value_name = "VERSION", conflicts_with = "interface", requires = "sim")]
    firmware: Option<Firmware>,

    /// With --sim: scramble its status, as real firmware from 20.0 on does; the version then defaults to 20.0
    #[arg(long, conflicts_with = "interface", requires = "sim")]
    scrambled: bool,

    /// Refuse a Talon that speaks another framing
    #[arg(long, value_name = "YEAR", value_parser = one_of(FRAMINGS))]
    framing: Option<Framing>,

    /// What plays profiles; 11.8, later 11.x and Phoenix can use either [default: the executer, if any]
    #[arg(long, value_name = "PLAYER", value_parser = one_of(PLAYERS))]
    player: Option<Player>,

    /// Treat a firmware version that is not known as 22.x; it must still pass every check
    #[arg(long)]
    unknown_firmware_as_22: bool,

    /// Run the bus thread at this real-time priority, 1 to 99, so that a busy machine cannot delay it
    #[arg(long, value_name = "PRIORITY", conflicts_with = "sim")]
    #[arg(value_parser = value_parser!(u8).range(1..=99))]
    real_time_priority: Option<u8>,

    /// How long contact may lapse; raise it only for `talon sim` on a slow machine [default: 95]
    #[arg(long, value_name = "MS", value_parser = value_parser!(u64).range(50..=10_000))]
    fault_timeout: Option<u64>,

    /// Let Phoenix open a network port for Phoenix Tuner. It has no password: whoever reaches it can change settings and firmware
    #[arg(long, conflicts_with = "sim")]
    phoenix_diagnostics_server: bool,

    #[command(flatten)]
    phoenix_log: PhoenixLog,
}

#[derive(Debug, clap::Args)]
pub struct PhoenixLog {
    /// Add what Phoenix prints to this file [default: it is not kept]
    #[arg(long, value_name = "FILE", conflicts_with = "sim")]
    phoenix_log: Option<PathBuf>,
}

impl PhoenixLog {
    /// Must come before the interface is opened.
    pub fn start(&self, interface: &str) -> Result<(), Failure> {
        if !interface.starts_with(PHOENIX) {
            return Ok(());
        }
        streams::divert_phoenix(self.phoenix_log.as_deref())
            .map_err(|error| Failure::new(format!("cannot open Phoenix's log: {error}")))
    }
}

pub fn device_number() -> impl clap::builder::TypedValueParser<Value = u8> {
    value_parser!(u8).range(..=i64::from(LAST_DEVICE))
}

/// For a command that failed. In `--sim lift`, the second word is a file's name or a stray.
pub fn tell_of_spaced_mechanism() {
    let words = Vec::from_iter(std::env::args_os());
    for (name, _) in MECHANISMS {
        if words.windows(2).any(|pair| pair[0] == "--sim" && pair[1] == *name) {
            tell("note", format_args!("to simulate that mechanism, write --sim={name}"));
        }
    }
}

/// For an option that applies to every Talon unless it lists some.
pub fn is_listed(option: &Option<Vec<u8>>, device: u8) -> bool {
    option.as_ref().is_some_and(|list| list.is_empty() || list.contains(&device))
}

impl Target {
    pub fn device(&self) -> u8 {
        self.device.unwrap_or(0)
    }

    pub fn is_simulated(&self) -> bool {
        self.sim.is_some()
    }

    /// Whether the Talons of this bus are simulated, by this command or by CTRE's library.
    pub fn is_simulation(&self, bus: &Bus) -> bool {
        self.is_simulated() || bus.is_phoenix_simulator()
    }

    /// The mechanism that is simulated, unless that is the default motor.
    pub fn machine(&self) -> Option<Machine> {
        self.sim.flatten().flatten()
    }

    /// Opens the bus. A simulated one gets a Talon, with this sensor, for each of `devices`,
    /// unless a robot file describes it.
    pub fn bus(&self, devices: &[u8], sensor: Option<Sensor>) -> Result<Bus, Failure> {
        if let Some(interface) = &self.interface {
            return self.open(interface);
        }
        if self.has_robot() {
            let simulator = Simulator::new();
            let model = Model::new().firmware(self.simulated_firmware()).scrambled(self.scrambled);
            for axis in self.axes() {
                axis.simulate(&simulator, model).map_err(|error| axis.error(error))?;
            }
            return Ok(simulator.bus()?);
        }
        let talons = devices.iter().map(|&device| (device, self.simulated_firmware()));
        simulated_bus(talons, self.simulated_model(sensor))
    }

    /// As [`bus`](Self::bus), but the simulated Talons all turn one shaft.
    pub fn gearbox_bus(&self, devices: &[u8], sensor: Option<Sensor>) -> Result<Bus, Failure> {
        let ([leader, followers @ ..], true) = (devices, self.is_simulated() && !self.has_robot())
        else {
            return self.bus(devices, sensor);
        };
        let simulator = Simulator::new();
        let model = self.simulated_model(sensor).firmware(self.simulated_firmware());
        let shaft = simulator.add_talon(*leader, model)?;
        for follower in followers {
            simulator.add_talon_on_shaft(*follower, &shaft)?;
        }
        Ok(simulator.bus()?)
    }

    fn simulated_model(&self, sensor: Option<Sensor>) -> Model {
        model(self.machine(), sensor).scrambled(self.scrambled)
    }

    fn simulated_firmware(&self) -> Firmware {
        self.firmware.unwrap_or(match self.framing {
            Some(Framing::Y2018) => SIMULATED_2018_FIRMWARE,
            Some(Framing::Y2019) if !self.scrambled => SIMULATED_2019_FIRMWARE,
            None if self.has_robot() && !self.scrambled => robot_file::SIMULATED_FIRMWARE,
            _ => default_firmware(self.scrambled),
        })
    }

    /// The same bus with no Phoenix in between, which cannot listen.
    pub fn plain_bus(&self) -> Result<Bus, Failure> {
        match self.interface.as_ref().and_then(|name| name.strip_prefix(PHOENIX)) {
            Some(interface) => self.open(interface),
            None => self.bus(&[self.device()], None),
        }
    }

    fn open(&self, interface: &str) -> Result<Bus, Failure> {
        self.phoenix_log.start(interface)?;
        let options = BusOptions::new().phoenix_diagnostics_server(self.phoenix_diagnostics_server);
        let priority = self.real_time_priority.into_iter();
        Ok(Bus::open_with(interface, priority.fold(options, BusOptions::real_time_priority))?)
    }

    pub fn options(&self) -> TalonOptions {
        let options = self.framing.into_iter().fold(TalonOptions::new(), TalonOptions::framing);
        let options = self.player.into_iter().fold(options, TalonOptions::player);
        let options =
            if self.unknown_firmware_as_22 { options.unknown_firmware_as_22() } else { options };
        let timeout = self.fault_timeout.map(Duration::from_millis);
        timeout.into_iter().fold(options, TalonOptions::fault_timeout)
    }

    /// How long contact may lapse.
    pub fn fault_timeout(&self) -> Duration {
        Duration::from_millis(self.fault_timeout.unwrap_or(95))
    }

    /// Opens the one Talon so that no enable, control or point frame can be sent.
    pub fn open_without_motion(&self) -> Result<Talon, Failure> {
        let bus = self.bus(&[self.device()], None)?;
        self.talon_with(&bus, self.device(), self.options().without_motion())
    }

    pub fn talon(&self, bus: &Bus, device: u8) -> Result<Talon, Failure> {
        self.talon_with(bus, device, self.options())
    }

    fn talon_with(&self, bus: &Bus, device: u8, options: TalonOptions) -> Result<Talon, Failure> {
        Ok(match self.axis() {
            Some(axis) => axis.open_talon(bus, device, options)?,
            None => bus.talon_with(device, options)?,
        })
    }

    /// Names a Talon for a heading, so that a simulated result cannot pass for a real one.
    pub fn describe(&self, talon: &Talon) -> String {
        let place = match &self.interface {
            Some(name) if talon.bus().is_phoenix_simulator() => format!("on {name} (simulated)"),
            Some(name) => format!("on {name}"),
            None => "(simulated)".into(),
        };
        let axis = self.axis().map_or(String::new(), |axis| format!("{}: ", axis.name));
        format!("{axis}Talon {} {place}, firmware {}", talon.device(), talon.firmware())
    }
}

/// Simulated Talons with the numbers and firmware of `talons`. The library checks a value only as
/// it acts on it, so a command tries everything on these before it changes a real one.
pub fn stand_ins(talons: &[Talon], options: TalonOptions) -> Result<Vec<Talon>, Failure> {
    let bus =
        simulated_bus(talons.iter().map(|talon| (talon.device(), talon.firmware())), Model::new())?;
    // From 2019 on, only Phoenix can feed the executer.
    let player = |talon: &Talon| match talon.firmware().framing() {
        Some(Framing::Y2016 | Framing::Y2018) => talon.player(),
        _ => Player::Host,
    };
    let like = |talon: &Talon| options.player(player(talon)).unknown_firmware_as_22();
    talons.iter().map(|talon| Ok(bus.talon_with(talon.device(), like(talon))?)).collect()
}

pub fn model(machine: Option<Machine>, sensor: Option<Sensor>) -> Model {
    let model = Model::new().sensor(sensor.unwrap_or(SIMULATED_SENSOR));
    machine.into_iter().fold(model, Model::machine)
}

/// The version to simulate when none is given.
pub fn default_firmware(is_scrambled: bool) -> Firmware {
    if is_scrambled { SCRAMBLED_FIRMWARE } else { SIMULATED_FIRMWARE }
}

fn simulated_bus(
    talons: impl Iterator<Item = (u8, Firmware)>,
    model: Model,
) -> Result<Bus, Failure> {
    let simulator = Simulator::new();
    for (device, firmware) in talons {
        simulator.add_talon(device, model.firmware(firmware))?;
    }
    Ok(simulator.bus()?)
}

/// Counts a bus's time from a start, and can hold a virtual clock back to real time.
pub struct Stopwatch {
    bus: Bus,
    pub start: Duration,
    real_start: Instant,
}

impl Stopwatch {
    pub fn start(bus: &Bus) -> Self {
        Self { bus: bus.clone(), start: bus.now(), real_start: Instant::now() }
    }

    pub fn elapsed(&self) -> Duration {
        self.bus.now().saturating_sub(self.start)
    }

    /// A real bus is never ahead, so there this returns at once.
    pub fn wait_for_real_time(&self) {
        std::thread::sleep(self.elapsed().saturating_sub(self.real_start.elapsed()));
    }
}
