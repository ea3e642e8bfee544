//! One axis of a robot file, and how its Talons are set up.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::PathBuf;
use std::time::Duration;

use crate::sim::Machine;
use crate::units::{FIELD_24, fit};
use crate::{
    Axis, Bus, CurrentLimit, Difference, Direction, Error, Firmware, Homing, MoveLimits,
    NeutralMode, Result, Sensor, SensorOffset, SettingValue, Talon, TalonOptions, TalonSettings,
};

/// One axis of a [`RobotFile`](super::RobotFile). Each field is the key of that name, and counts in the
/// axis's unit and in seconds.
///
/// A [`Robot`](super::Robot) sets every axis up. The methods here are for a tool that works on one.
#[derive(Debug, Clone, PartialEq)]
pub struct AxisConfig {
    /// Its name in the file.
    pub name: String,
    /// The number of the Talon that leads, and has the sensor.
    pub device: u8,
    /// Talons whose motors are wired as the leader's is.
    pub followers: Vec<u8>,
    /// Talons whose motors are wired or mounted against the leader's.
    pub opposed_followers: Vec<u8>,
    /// Turns all its motors the other way, while the sensor reads as before.
    pub reverse_output: bool,
    /// What each Talon's [current](Talon::set_current_limit) is held to.
    pub current_limit_amps: Option<u16>,
    /// What its motors do in neutral.
    pub neutral_mode: NeutralMode,
    /// Its settings file for hardware, found from the robot file's folder.
    pub settings: Option<PathBuf>,
    /// What is simulated. `None` is the simulator's default motor.
    pub mechanism: Option<Machine>,
    /// Without one, it can be driven only by its output.
    pub sensor: Option<Sensor>,
    /// Negates the sensor.
    pub reverse_sensor: bool,
    /// Turns of the sensor for one rotation of the mechanism.
    pub gear_ratio: f64,
    /// How many of its units one rotation of the mechanism has.
    pub units_per_rotation: f64,
    /// What an absolute sensor reads, with no offset, where the position is to be 0.
    pub sensor_offset: Option<f64>,
    /// Its top speed. An axis with a sensor has one.
    pub speed: Option<f64>,
    /// Its largest acceleration. An axis with a sensor has one.
    pub acceleration: Option<f64>,
    /// Its largest [deceleration](MoveLimits::deceleration).
    pub deceleration: Option<f64>,
    /// Its largest jerk.
    pub jerk: Option<f64>,
    /// Its lowest position.
    pub reverse_soft_limit: Option<f64>,
    /// Its highest position.
    pub forward_soft_limit: Option<f64>,
    /// Whether it has [no ends](Axis::continuous).
    pub continuous: bool,
    /// Its [command timeout](Axis::with_timeout).
    pub timeout: Option<Duration>,
    /// How it finds its place.
    pub homing: Option<HomingConfig>,
    pub(super) file: PathBuf,
    pub(super) line: usize,
    /// The line on which each Talon is named.
    pub(super) device_lines: BTreeMap<u8, usize>,
}

/// The `homing` of an axis in a robot file. See [`Homing`] for what each value does.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct HomingConfig {
    /// Whether home is at a limit switch. Otherwise it is at a hard stop.
    pub to_switch: bool,
    /// The current that marks the hard stop. Without it, a stall does.
    pub amps: Option<f64>,
    /// The share of full output, whose sign gives the direction.
    pub output: f64,
    /// How far it may go.
    pub max_travel: f64,
    /// How long it may take.
    pub timeout: Option<Duration>,
    /// The position at home.
    pub position: f64,
    /// How far from home it then holds.
    pub back_off: Option<f64>,
}

impl From<HomingConfig> for Homing {
    fn from(config: HomingConfig) -> Self {
        let homing = match config.amps {
            _ if config.to_switch => Self::to_switch(config.output),
            Some(amps) => Self::to_current(config.output, amps),
            None => Self::to_stall(config.output),
        };
        let homing = homing.max_travel(config.max_travel).position(config.position);
        let homing = config.timeout.into_iter().fold(homing, Self::timeout);
        config.back_off.into_iter().fold(homing, Self::back_off)
    }
}

impl AxisConfig {
    /// The numbers of its Talons, with the leader's first.
    pub fn devices(&self) -> Vec<u8> {
        [&[self.device][..], &self.followers, &self.opposed_followers].concat()
    }

    /// Opens one of its Talons, and sets nothing up. An error names the line and the axis.
    pub fn open_talon(&self, bus: &Bus, device: u8, options: TalonOptions) -> Result<Talon> {
        bus.talon_with(device, options).map_err(|error| {
            let line = self.device_lines.get(&device).copied();
            self.error_at(line.unwrap_or(self.line), error)
        })
    }

    /// Gives one of its Talons its direction, current limit and neutral mode. A follower is not told
    /// to follow.
    pub fn set_up_motor(&self, talon: &Talon) -> Result<()> {
        if let Some(amps) = self.current_limit_amps {
            talon.set_current_limit(Some(CurrentLimit::continuous(amps)))?;
        }
        talon.set_neutral_mode(self.neutral_mode)?;
        let is_follower = talon.device() != self.device;
        let is_reversed_already = is_follower && copies_reversed_output(talon.firmware());
        let is_opposed = self.opposed_followers.contains(&talon.device());
        talon.set_output_reversed((self.reverse_output && !is_reversed_already) != is_opposed)
    }

    /// Gives the leader its sensor, with its gear ratio and direction.
    pub fn set_up_sensor(&self, talon: &Talon) -> Result<()> {
        let Some(sensor) = self.sensor else { return Ok(()) };
        talon.set_sensor(sensor)?;
        talon.set_gear_ratio(self.gear_ratio)?;
        talon.set_sensor_reversed(self.reverse_sensor)
    }

    /// What the leader is [to have](Talon::apply_settings): `saved`, from a settings file, with the
    /// robot file's offset and soft limits in place of its own.
    pub fn talon_settings(&self, saved: TalonSettings) -> Result<TalonSettings> {
        let offset = self.offset()?.or(saved.sensor_offset());
        let zero = offset.map_or(0, SensorOffset::zero_native);
        let mut settings = saved.with_sensor_offset(offset);
        for direction in Direction::BOTH {
            if let Some(limit) = direction.pick(self.forward_soft_limit, self.reverse_soft_limit) {
                let own_count = f64::from(self.native(limit)?) + f64::from(zero);
                settings
                    .settings
                    .insert(soft_limit_name(direction), SettingValue::Number(own_count));
            }
        }
        Ok(settings)
    }

    /// How the leader differs from its [settings](Self::talon_settings). A soft limit that is stored
    /// for another turn of an absolute encoder is the same limit.
    pub fn differences(&self, talon: &Talon, wanted: &TalonSettings) -> Result<Vec<Difference>> {
        let position = |value: &SettingValue| match value {
            SettingValue::Number(count) => {
                Some(wanted.sensor_offset()?.position(*count as i64, self.sensor?))
            }
            SettingValue::Word(_) => None,
        };
        let is_same_limit = |difference: &Difference| {
            let found = difference.found.as_ref().and_then(position);
            Direction::BOTH.map(soft_limit_name).contains(&difference.setting)
                && found.is_some()
                && found == position(&difference.wanted)
        };
        let mut differences = talon.differences(wanted)?;
        differences.retain(|difference| !is_same_limit(difference));
        Ok(differences)
    }

    /// The position, in the axis's unit, at a count that its leader reports with no offset. That is
    /// how a Talon reports that is opened [without motion](TalonOptions::without_motion).
    pub fn position_at(&self, count: i32, settings: &TalonSettings) -> Option<f64> {
        let (sensor, count) = (self.sensor?, i64::from(count));
        let native = settings.sensor_offset().map_or(count, |it| it.position(count, sensor));
        Some(native as f64 / self.native_per_unit().ok()?)
    }

    /// The axis on its leader, with its unit, limits and timeout.
    pub fn axis(&self, leader: &Talon) -> Axis {
        let limits = MoveLimits::speed(self.speed.unwrap_or(0.0));
        let limits = self.acceleration.into_iter().fold(limits, MoveLimits::acceleration);
        let limits = self.deceleration.into_iter().fold(limits, MoveLimits::deceleration);
        let limits = self.jerk.into_iter().fold(limits, MoveLimits::jerk);
        let axis = Axis::new(leader, limits).with_units_per_rotation(self.units_per_rotation);
        let axis = self.timeout.into_iter().fold(axis, Axis::with_timeout);
        if self.continuous { axis.continuous() } else { axis }
    }

    /// An error that names the file, the axis and its line.
    pub fn error(&self, problem: impl Display) -> Error {
        self.error_at(self.line, problem)
    }

    fn error_at(&self, line: usize, problem: impl Display) -> Error {
        Error::BadFile {
            path: self.file.clone(),
            line: Some(line),
            axis: Some(self.name.as_str().into()),
            problem: problem.to_string(),
        }
    }

    /// The middle of the travel is that of the soft limits, or else position 0.
    pub(super) fn offset(&self) -> Result<Option<SensorOffset>> {
        let Some(zero) = self.sensor_offset else { return Ok(None) };
        let limits = self.reverse_soft_limit.zip(self.forward_soft_limit);
        let middle = limits.map_or(0.0, |(reverse, forward)| reverse.midpoint(forward));
        Ok(Some(SensorOffset::new(self.native(zero)?, self.native(middle)?)))
    }

    /// A position in the sensor's own units.
    pub(super) fn native(&self, position: f64) -> Result<i32> {
        fit(
            "a position that the Talon can count to",
            position,
            "",
            self.native_per_unit()?,
            FIELD_24,
        )
    }

    fn native_per_unit(&self) -> Result<f64> {
        let per_turn = self.sensor.ok_or(Error::NoSensor)?.units_per_rotation()?;
        Ok(per_turn * self.gear_ratio / self.units_per_rotation)
    }
}

fn soft_limit_name(direction: Direction) -> String {
    format!("{direction}_soft_limit_native")
}

/// Whether a follower copies its leader's output from after the leader has reversed it.
fn copies_reversed_output(firmware: Firmware) -> bool {
    !firmware.dialect().inverts_in_every_mode
}
