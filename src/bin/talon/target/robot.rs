//! The options that take a command's Talons from a robot file.

use std::path::{Path, PathBuf};

use talon_srx::robot::{AxisConfig, RobotFile, is_simulated_settings};
use talon_srx::{Bus, Talon, TalonSettings};

use super::Target;
use crate::config::file::SettingsFile;
use crate::failure::Failure;
use crate::output_file::is_same_file;

#[derive(Debug, clap::Args)]
pub struct RobotOptions {
    /// Take the interface and each axis's set-up from this robot file; any other option overrides it
    #[arg(long, value_name = "FILE")]
    robot: Option<PathBuf>,

    /// The axis of the robot file
    #[arg(long, value_name = "NAME", requires = "robot")]
    axis: Option<String>,
}

/// What a robot file gives a command.
#[derive(Debug)]
pub struct Described {
    pub file: RobotFile,
    /// The one that is named, with what the options override.
    pub axis: Option<AxisConfig>,
}

impl RobotOptions {
    pub fn read(&self) -> Result<Option<Described>, Failure> {
        let Some(path) = &self.robot else { return Ok(None) };
        let file = RobotFile::read(path)?;
        let axis = self.axis.as_ref().map(|name| file.axis(name).cloned()).transpose()?;
        Ok(Some(Described { file, axis }))
    }
}

impl Described {
    pub fn require_none_of_its_files(&self, path: &Path) -> Result<(), Failure> {
        let axes = self.file.axes().iter();
        let settings =
            axes.flat_map(|axis| [axis.settings_to_save(false), axis.settings_to_save(true)]);
        let what = if is_same_file(self.file.path(), path) {
            "the robot file"
        } else if settings.flatten().any(|file| is_same_file(&file, path)) {
            "a settings file of the robot"
        } else {
            return Ok(());
        };
        Err(Failure::new(format!("{} is {what}; write to another file", path.display())))
    }

    pub fn required_axis(&self) -> Result<&AxisConfig, Failure> {
        self.axis.as_ref().ok_or_else(|| {
            let names = Vec::from_iter(self.file.axes().iter().map(|axis| axis.name.as_str()));
            Failure::new(format!("choose an axis with --axis: {}", names.join(", ")))
        })
    }
}

impl Target {
    /// Reads the robot file, if one is given, and lays these options over it.
    pub fn read_robot(&mut self) -> Result<(), Failure> {
        let Some(mut robot) = self.robot.read()? else { return Ok(()) };
        if !self.is_simulated() {
            self.interface.get_or_insert_with(|| robot.file.interface().into());
        }
        if let Some(Some(mechanism)) = self.sim {
            robot.required_axis()?;
            robot.axis.iter_mut().for_each(|axis| axis.mechanism = mechanism);
        }
        if let Some(axis) = &mut robot.axis {
            axis.device = *self.device.get_or_insert(axis.device);
        }
        self.described = Some(robot);
        Ok(())
    }

    /// For a command that works on one Talon or one gearbox.
    pub fn require_axis(&self) -> Result<(), Failure> {
        self.described.iter().try_for_each(|robot| robot.required_axis().map(drop))
    }

    pub fn has_robot(&self) -> bool {
        self.described.is_some()
    }

    pub fn axis(&self) -> Option<&AxisConfig> {
        self.described.as_ref()?.axis.as_ref()
    }

    pub fn axis_mut(&mut self) -> Option<&mut AxisConfig> {
        self.described.as_mut()?.axis.as_mut()
    }

    /// The axis that is named, or else all of the robot's.
    pub fn axes(&self) -> &[AxisConfig] {
        match &self.described {
            Some(Described { axis: Some(axis), .. }) => std::slice::from_ref(axis),
            Some(robot) => robot.file.axes(),
            None => &[],
        }
    }

    /// The settings file of an option, or else the axis's, if it has one yet.
    pub fn saved_settings(
        &self,
        bus: &Bus,
        given: Option<&Path>,
    ) -> Result<Option<SettingsFile>, Failure> {
        let is_simulated = self.is_simulation(bus);
        if let Some(path) = given.filter(|path| !is_simulated && is_simulated_settings(path)) {
            return Err(Failure::new(format!(
                "{} is a simulation's file, which must not reach hardware; tune the real mechanism",
                path.display()
            )));
        }
        let of_axis = || self.axis()?.settings_to_read(is_simulated);
        given.map(Path::to_owned).or_else(of_axis).as_deref().map(SettingsFile::read).transpose()
    }

    /// What the Talon is to have: a settings file, under the axis's soft limits and offset.
    pub fn settings(&self, saved: Option<&SettingsFile>) -> Result<Option<TalonSettings>, Failure> {
        let saved = saved.map(|file| file.settings.clone());
        let Some(axis) = self.axis() else { return Ok(saved) };
        Ok(Some(axis.talon_settings(saved.unwrap_or_default())?))
    }

    /// Gives a Talon its [`settings`](Self::settings), if there are any.
    pub fn apply_settings(
        &self,
        talon: &Talon,
        saved: Option<&SettingsFile>,
    ) -> Result<(), Failure> {
        saved.iter().try_for_each(|file| file.differences(talon).map(drop))?;
        Ok(self.settings(saved)?.iter().try_for_each(|settings| talon.apply_settings(settings))?)
    }

    /// Refuses to write over the robot file, or over any of its settings files.
    pub fn require_no_robot_file(&self, path: &Path) -> Result<(), Failure> {
        self.described.iter().try_for_each(|robot| robot.require_none_of_its_files(path))
    }

    /// Refuses to save a simulation's settings where hardware would read them.
    pub fn require_place_to_save(&self, path: &Path, is_simulated: bool) -> Result<(), Failure> {
        let axes = self.described.iter().flat_map(|robot| robot.file.axes());
        let mut for_hardware = axes.filter_map(|axis| axis.settings.as_deref());
        if is_simulated && for_hardware.any(|file| is_same_file(file, path)) {
            return Err(Failure::new(format!(
                "{} is for hardware, which a simulation's settings must not reach; choose another path",
                path.display()
            )));
        }
        Ok(())
    }
}
