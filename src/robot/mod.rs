//! A robot that is described once, in a TOML file. It needs the feature `robot`.
//!
//! ```toml
//! format = 1
//! interface = "can0"
//!
//! [axes.lift]
//! device = 1
//! followers = [2]
//! sensor = "mag-relative"
//! units_per_rotation = 0.157    # all else counts in these units, and seconds
//! speed = 0.4
//! acceleration = 1.5
//! settings = "lift.json"        # beside this file; written by `talon tune`
//! mechanism = "lift"            # what is simulated
//! ```
//!
//! [`AxisConfig`] has every key.

mod config;
mod file;
mod settings;
mod simulation;
mod table;
mod text;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub use self::config::{AxisConfig, HomingConfig};
pub use self::file::{MECHANISMS, RobotFile};
pub use self::settings::is_simulated_settings;
pub use self::simulation::SIMULATED_FIRMWARE;
use crate::sim::{Model, SimTalon, Simulator};
use crate::tune::Tuning;
use crate::{Axis, Bus, Error, Recording, Result, Slot, Talon, TalonOptions, TalonSettings};

/// Every axis of a [robot file](self), set up and neutral.
///
/// Keep it for as long as its axes are used: it holds the followers, and dropping it closes them.
///
/// ```no_run
/// let robot = talon_srx::Robot::open("robot.toml")?;
/// robot.home("lift")?;
/// robot.axis("lift")?.move_to(0.8)?.wait()?;
/// # Ok::<(), talon_srx::Error>(())
/// ```
#[derive(Debug)]
pub struct Robot {
    file: RobotFile,
    bus: Bus,
    is_simulated: bool,
    /// In the file's order.
    members: Vec<Member>,
    simulation: Option<Simulation>,
}

#[derive(Debug)]
struct Member {
    axis: Axis,
    /// The leader, and then its followers.
    talons: Vec<Talon>,
}

#[derive(Debug)]
struct Simulation {
    simulator: Simulator,
    talons: BTreeMap<u8, SimTalon>,
}

impl Robot {
    /// Opens the file's interface, and sets every Talon up. Nothing moves.
    ///
    /// # Errors
    /// The file or a settings file is wrong, a Talon is missing, or its firmware lacks something that
    /// the file asks for. [`Error::BadFile`] then gives the line and the axis, and no setting has been
    /// written.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let file = RobotFile::read(path)?;
        let bus = Bus::open(file.interface())?;
        Self::set_up(file, bus, TalonOptions::new(), None)
    }

    /// As [`open`](Self::open), on a bus of your own in place of the file's interface, and with these
    /// options for every Talon.
    pub fn open_on(bus: &Bus, path: impl AsRef<Path>, options: TalonOptions) -> Result<Self> {
        Self::set_up(RobotFile::read(path)?, bus.clone(), options, None)
    }

    /// As [`open`](Self::open), on simulated mechanisms with firmware 11.8 and a virtual clock.
    pub fn simulate(path: impl AsRef<Path>) -> Result<Self> {
        Self::simulate_on(&Simulator::new(), path)
    }

    /// As [`simulate`](Self::simulate), on an empty simulator of your own, such as one in
    /// [real time](Simulator::real_time).
    pub fn simulate_on(simulator: &Simulator, path: impl AsRef<Path>) -> Result<Self> {
        let file = RobotFile::read(path)?;
        let mut talons = BTreeMap::new();
        for config in file.axes() {
            let added = config.simulate(simulator, Model::new().firmware(SIMULATED_FIRMWARE));
            talons.extend(config.devices().into_iter().zip(added.map_err(|it| config.error(it))?));
        }
        let simulation = Simulation { simulator: simulator.clone(), talons };
        Self::set_up(file, simulator.bus()?, TalonOptions::new(), Some(simulation))
    }

    fn set_up(
        file: RobotFile,
        bus: Bus,
        options: TalonOptions,
        simulation: Option<Simulation>,
    ) -> Result<Self> {
        let is_simulated =
            simulation.is_some() || bus.connection.is_simulated || bus.is_phoenix_simulator();
        let mut checked = Vec::new();
        for config in file.axes() {
            let in_axis = |error| config.error(error);
            let saved = config.read_settings(is_simulated).map_err(in_axis)?;
            let settings = config.talon_settings(saved.unwrap_or_default()).map_err(in_axis)?;
            let open = |device| config.open_talon(&bus, device, options);
            let talons = config.devices().into_iter().map(open).collect::<Result<Vec<_>>>()?;
            rehearse(config, &talons, &settings).map_err(in_axis)?;
            checked.push((config, talons, settings));
        }
        let mut members = Vec::new();
        for (config, talons, settings) in checked {
            set_up_axis(config, &talons, &settings).map_err(|error| config.error(error))?;
            members.push(Member { axis: config.axis(&talons[0]), talons });
        }
        Ok(Self { file, bus, is_simulated, members, simulation })
    }

    /// The axis with this name. The error lists the names that there are.
    pub fn axis(&self, name: &str) -> Result<Axis> {
        Ok(self.member(name)?.axis.clone())
    }

    /// The names of its axes, in the file's order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.file.axes().iter().map(|config| config.name.as_str())
    }

    /// An axis's Talons: the leader, and then its followers.
    pub fn talons(&self, name: &str) -> Result<&[Talon]> {
        Ok(&self.member(name)?.talons)
    }

    /// Its bus, for the clock, the events and the emergency stop.
    pub fn bus(&self) -> &Bus {
        &self.bus
    }

    /// What its file says.
    pub fn file(&self) -> &RobotFile {
        &self.file
    }

    /// Whether its Talons are those of this crate's simulator, or of CTRE's.
    pub fn is_simulated(&self) -> bool {
        self.is_simulated
    }

    /// The simulator, if it was made by [`simulate`](Self::simulate).
    pub fn simulator(&self) -> Option<&Simulator> {
        self.simulation.as_ref().map(|simulation| &simulation.simulator)
    }

    /// The simulated mechanism of an axis, with its leader: the truth to check against, and the loads
    /// and faults to inject.
    pub fn mechanism(&self, name: &str) -> Result<SimTalon> {
        self.simulated_talon(self.file.axis(name)?.device)
    }

    /// The simulated Talon with this number, which may be a follower.
    pub fn simulated_talon(&self, device: u8) -> Result<SimTalon> {
        let reason = "only a robot from `Robot::simulate` has simulated mechanisms";
        let simulation = self.simulation.as_ref().ok_or(Error::Refused { reason })?;
        let reason = "the robot has no Talon with that number";
        simulation.talons.get(&device).cloned().ok_or(Error::Refused { reason })
    }

    /// Whether an axis has a tuning. One that names a settings file has none until that file has
    /// given it gains, or a [tuning is applied](Tuning::apply). Any other goes by its Talon's own gains.
    pub fn is_tuned(&self, name: &str) -> Result<bool> {
        let config = self.file.axis(name)?;
        let talon = self.member(name)?.axis.talon();
        let awaits_file =
            config.settings.is_some() && config.settings_to_read(self.is_simulated).is_none();
        let may_trust_gains = !awaits_file || talon.motor_model().is_some();
        Ok(may_trust_gains && talon.gains(Slot::Zero)?.p > 0.0)
    }

    /// [Homes](Axis::home) an axis as its `homing` says, and says how far it went. An axis that is not
    /// [tuned](Self::is_tuned) cannot back off, and ends in neutral.
    pub fn home(&self, name: &str) -> Result<f64> {
        let config = self.file.axis(name)?;
        let mut homing = config.homing.ok_or_else(|| config.error("it has no `homing`"))?;
        if !self.is_tuned(name)? {
            homing.back_off = None;
        }
        self.member(name)?.axis.home(homing.into())
    }

    /// Where a tuning of this axis is saved. A simulated robot's is `lift.sim.json` in place of
    /// `lift.json`. `None` if the axis names no settings file.
    pub fn settings_path(&self, name: &str) -> Result<Option<PathBuf>> {
        Ok(self.file.axis(name)?.settings_to_save(self.is_simulated))
    }

    /// Puts a tuning's gains and model in the axis's [settings file](Self::settings_path), whose other
    /// settings stay, and gives that path. To use the tuning at once, [apply](Tuning::apply) it too.
    pub fn save_tuning(&self, name: &str, tuning: &Tuning) -> Result<PathBuf> {
        self.file.axis(name)?.save_tuning(tuning, self.is_simulated)
    }

    /// Starts to [record](Recording) every axis.
    pub fn record(&self, path: impl AsRef<Path>) -> Result<Recording> {
        Recording::start(path, &Vec::from_iter(self.members.iter().map(|member| &member.axis)))
    }

    fn member(&self, name: &str) -> Result<&Member> {
        Ok(&self.members[self.file.index_of(name)?])
    }
}

/// A value is checked against the firmware only as it is written, so this tries them all on simulated
/// Talons of the same versions.
fn rehearse(config: &AxisConfig, talons: &[Talon], settings: &TalonSettings) -> Result<()> {
    let simulator = Simulator::new();
    for talon in talons {
        let model = config.sensor.into_iter().fold(Model::new(), Model::sensor);
        simulator.add_talon(talon.device(), model.firmware(talon.firmware()))?;
    }
    let bus = simulator.bus()?;
    let options = TalonOptions::new().unknown_firmware_as_22();
    let open = |talon: &Talon| bus.talon_with(talon.device(), options);
    set_up_axis(config, &talons.iter().map(open).collect::<Result<Vec<_>>>()?, settings)
}

/// `talons` has the leader first.
fn set_up_axis(config: &AxisConfig, talons: &[Talon], settings: &TalonSettings) -> Result<()> {
    let [leader, followers @ ..] = talons else { return Ok(()) };
    config.set_up_sensor(leader)?;
    talons.iter().try_for_each(|talon| config.set_up_motor(talon))?;
    leader.apply_settings(settings)?;
    followers.iter().try_for_each(|follower| follower.follow(leader.device()))
}

/// The programs of this feature's page in the manual are compiled and run with the other examples.
#[cfg(doctest)]
#[doc = include_str!("../../docs/robot.md")]
struct Manual;
