//! Reads and checks a robot file.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::time::Duration;

use toml::de::DeTable;

use super::table::{Source, Table};
use super::text::{self, bad_file, brief};
use super::{AxisConfig, HomingConfig, is_simulated_settings};
use crate::sim::Machine;
use crate::wire::MAX_DEVICE;
use crate::{Error, NeutralMode, Result, Sensor};

const FORMAT: u16 = 1;
const ROBOT_KEYS: &[&str] = &["format", "interface", "axes"];
const MOTOR_KEYS: &[&str] = &[
    "device",
    "followers",
    "opposed_followers",
    "reverse_output",
    "current_limit_amps",
    "neutral_mode",
    "settings",
    "mechanism",
    "sensor",
];
/// These mean nothing without a sensor.
const SENSOR_KEYS: &[&str] = &[
    "reverse_sensor",
    "gear_ratio",
    "units_per_rotation",
    "sensor_offset",
    "speed",
    "acceleration",
    "deceleration",
    "jerk",
    "reverse_soft_limit",
    "forward_soft_limit",
    "continuous",
    "timeout",
    "homing",
];
const HOMING_KEYS: &[&str] =
    &["until", "amps", "output", "max_travel", "timeout", "position", "back_off"];

const NEUTRAL_MODES: &[(&str, NeutralMode)] =
    &[("brake", NeutralMode::Brake), ("coast", NeutralMode::Coast)];
/// The mechanisms that can be simulated by name. `None` is the simulator's default motor.
pub const MECHANISMS: &[(&str, Option<Machine>)] = &[
    ("motor", None),
    ("flywheel", Some(Machine::flywheel())),
    ("drivetrain", Some(Machine::drivetrain())),
    ("lift", Some(Machine::lift())),
    ("arm", Some(Machine::arm())),
    ("turret", Some(Machine::turret())),
];

// These are the ranges that an `Axis` and a `Talon` take.
const DEVICES: RangeInclusive<u8> = 0..=MAX_DEVICE;
const GEAR_RATIOS: RangeInclusive<f64> = 1e-6..=1e6;
const UNITS_PER_ROTATION: RangeInclusive<f64> = 1e-9..=1e9;
const MOVE_LIMITS: RangeInclusive<f64> = 1e-6..=1e12;
const POSITIONS: RangeInclusive<f64> = -1e15..=1e15;
const TIMEOUT_SECONDS: RangeInclusive<f64> = 0.001..=3600.0;
const HOMING_SECONDS: RangeInclusive<f64> = 0.1..=600.0;
const HOMING_AMPS: RangeInclusive<f64> = 0.125..=127.0;

/// What a robot file says. Reading it checks it, and touches no Talon.
#[derive(Debug, Clone, PartialEq)]
pub struct RobotFile {
    path: PathBuf,
    interface: String,
    axes: Vec<AxisConfig>,
}

impl RobotFile {
    /// Reads a file of up to 1 MiB, in UTF-8 or as a Windows editor saves it.
    ///
    /// # Errors
    /// [`Error::BadFile`] gives the line and the axis of the first thing that is wrong.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let text = text::read(path)?.ok_or_else(|| bad_file(path, text::TOO_LARGE))?;
        let source = Source { path, text: &text, axis: None };
        let document = DeTable::parse(&text).map_err(|error| syntax_error(source, &error))?;
        let root = Table { source, offset: 0, entries: document.get_ref() };

        // A later format may have other keys, so this comes first.
        let format = root.whole("format", 0..=u16::MAX)?;
        let problem = format!("this version reads only `format = {FORMAT}`");
        root.require(format.is_none_or(|format| format == FORMAT), "format", problem)?;
        root.allow_only(ROBOT_KEYS)?;
        let problem = format!("a robot file begins with `format = {FORMAT}`");
        root.require(format.is_some(), "format", problem)?;
        let interface = root.needed("interface", Table::text)?.into();
        Ok(Self { path: path.into(), interface, axes: read_axes(&root)? })
    }

    /// Where it was read from.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The interface, as [`Bus::open`](crate::Bus::open) takes it.
    pub fn interface(&self) -> &str {
        &self.interface
    }

    /// Its axes, in the file's order.
    pub fn axes(&self) -> &[AxisConfig] {
        &self.axes
    }

    /// The axis with this name. The error lists the names that there are.
    pub fn axis(&self, name: &str) -> Result<&AxisConfig> {
        Ok(&self.axes[self.index_of(name)?])
    }

    pub(super) fn index_of(&self, name: &str) -> Result<usize> {
        self.axes.iter().position(|axis| axis.name == name).ok_or_else(|| {
            let names = Vec::from_iter(self.axes.iter().map(|axis| axis.name.as_str())).join(", ");
            bad_file(&self.path, format!("it has no axis named {name}; its axes are {names}"))
        })
    }
}

/// Text that does not parse has no tables, so its axis is that of the heading above it.
fn syntax_error(source: Source<'_>, error: &toml::de::Error) -> Error {
    let span = error.span().unwrap_or_default();
    let lines = source.text.lines().take(source.line_at(span.start));
    let heading = lines.filter_map(|line| line.trim_start().strip_prefix('[')).last();
    let axis = heading.and_then(|it| it.strip_prefix("axes.")?.split([']', '.']).next());
    let quoted = source.text.get(span.clone()).filter(|quoted| !quoted.trim().is_empty());
    let at = quoted.map_or(String::new(), |quoted| format!(" (at `{}`)", brief(quoted)));
    Source { axis, ..source }.error_at(span.start, format!("{}{at}", error.message()))
}

fn read_axes(root: &Table<'_>) -> Result<Vec<AxisConfig>> {
    let none = || root.error("axes", "there is no axis; begin one with a line such as [axes.lift]");
    let tables = root.table("axes")?.filter(|it| !it.entries.is_empty()).ok_or_else(none)?;
    let mut axes = Vec::new();
    let mut owners = BTreeMap::new();
    for name in tables.entries.keys() {
        let name: &str = name.get_ref();
        let mut table = tables.needed(name, Table::table)?;
        table.source.axis = Some(name);
        let axis = read_axis(name, &table)?;
        for (key, devices) in [
            ("device", &[axis.device][..]),
            ("followers", &axis.followers),
            ("opposed_followers", &axis.opposed_followers),
        ] {
            for &device in devices {
                if let Some((owner, owners_key)) = owners.insert(device, (name, key)) {
                    let problem = format!(
                        "number {device} is used twice, here and in `{owners_key}` of {owner}; give \
                         each Talon one job"
                    );
                    return Err(table.error(key, problem));
                }
            }
        }
        axes.push(axis);
    }
    Ok(axes)
}

fn read_axis(name: &str, table: &Table<'_>) -> Result<AxisConfig> {
    let is_plain = !name.is_empty() && !name.contains(char::is_control);
    table.require(is_plain, "", "an axis needs a name that can be typed")?;
    table.allow_only(&[MOTOR_KEYS, SENSOR_KEYS].concat())?;
    let mechanism = table.choice("mechanism", MECHANISMS)?.flatten();
    let axis = AxisConfig {
        name: name.into(),
        device: table.needed("device", |table, key| table.whole(key, DEVICES))?,
        followers: table.wholes("followers", DEVICES)?,
        opposed_followers: table.wholes("opposed_followers", DEVICES)?,
        reverse_output: table.flag("reverse_output")?,
        current_limit_amps: table.whole("current_limit_amps", 1..=u16::MAX)?,
        neutral_mode: table.choice("neutral_mode", NEUTRAL_MODES)?.unwrap_or_default(),
        settings: read_settings_path(table)?,
        mechanism,
        sensor: read_sensor(table)?,
        reverse_sensor: table.flag("reverse_sensor")?,
        gear_ratio: table.number("gear_ratio", GEAR_RATIOS)?.unwrap_or(1.0),
        units_per_rotation: table.number("units_per_rotation", UNITS_PER_ROTATION)?.unwrap_or(1.0),
        sensor_offset: table.number("sensor_offset", POSITIONS)?,
        speed: table.number("speed", MOVE_LIMITS)?,
        acceleration: table.number("acceleration", MOVE_LIMITS)?,
        deceleration: table.number("deceleration", MOVE_LIMITS)?,
        jerk: table.number("jerk", MOVE_LIMITS)?,
        reverse_soft_limit: table.number("reverse_soft_limit", POSITIONS)?,
        forward_soft_limit: table.number("forward_soft_limit", POSITIONS)?,
        continuous: table.flag("continuous")?,
        timeout: table.number("timeout", TIMEOUT_SECONDS)?.map(Duration::from_secs_f64),
        homing: table.table("homing")?.as_ref().map(read_homing).transpose()?,
        file: table.source.path.into(),
        line: table.source.line_at(table.offset),
        device_lines: device_lines(table)?,
    };
    check_axis(&axis, table)?;
    Ok(axis)
}

fn device_lines(table: &Table<'_>) -> Result<BTreeMap<u8, usize>> {
    let line_of = |key: &str| table.source.line_at(table.offset_of(key));
    let mut lines = BTreeMap::new();
    lines.extend(table.whole("device", DEVICES)?.map(|device| (device, line_of("device"))));
    for key in ["followers", "opposed_followers"] {
        let line = line_of(key);
        lines.extend(table.wholes(key, DEVICES)?.into_iter().map(|device| (device, line)));
    }
    Ok(lines)
}

fn read_sensor(table: &Table<'_>) -> Result<Option<Sensor>> {
    let sensor = table.text("sensor")?.map(str::parse).transpose();
    sensor.map_err(|error| table.error("sensor", format!("`sensor`: {error}")))
}

fn read_settings_path(table: &Table<'_>) -> Result<Option<PathBuf>> {
    const KEY: &str = "settings";
    let Some(name) = table.text(KEY)? else { return Ok(None) };
    let is_portable = !name.contains(|letter: char| letter == '\\' || letter.is_control());
    table.require(is_portable, KEY, "write / between folders in `settings`, on Windows too")?;
    table.require(name.ends_with(".json"), KEY, "`settings` must name a .json file")?;
    let beside = table.source.path.with_file_name(name);
    let problem = "`settings` names a simulation's file, which must not reach hardware; leave out \
        `.sim`, and a simulation finds it";
    table.require(!is_simulated_settings(&beside), KEY, problem)?;
    Ok(Some(beside))
}

fn read_homing(table: &Table<'_>) -> Result<HomingConfig> {
    #[derive(Clone, Copy, PartialEq)]
    enum Until {
        Switch,
        Stall,
        Current,
    }
    const ENDS: &[(&str, Until)] =
        &[("switch", Until::Switch), ("stall", Until::Stall), ("current", Until::Current)];

    table.allow_only(HOMING_KEYS)?;
    let until = table.needed("until", |table, key| table.choice(key, ENDS))?;
    let amps = table.number("amps", HOMING_AMPS)?;
    let problem = "`amps` and `until = \"current\"` go together";
    table.require(amps.is_some() == (until == Until::Current), "amps", problem)?;
    let output = table.needed("output", |table, key| table.number(key, -1.0..=1.0))?;
    table.require(output != 0.0, "output", "homing needs an `output` that is not 0")?;
    let max_travel = table.needed("max_travel", |table, key| table.number(key, MOVE_LIMITS))?;
    Ok(HomingConfig {
        to_switch: until == Until::Switch,
        amps,
        output,
        max_travel,
        timeout: table.number("timeout", HOMING_SECONDS)?.map(Duration::from_secs_f64),
        position: table.number("position", POSITIONS)?.unwrap_or(0.0),
        back_off: table.number("back_off", 0.0..=max_travel)?,
    })
}

/// Checks the keys against each other.
fn check_axis(axis: &AxisConfig, table: &Table<'_>) -> Result<()> {
    let Some(sensor) = axis.sensor else {
        let stray = SENSOR_KEYS.iter().find(|key| table.has(key));
        return stray
            .map_or(Ok(()), |key| Err(table.error(key, format!("`{key}` needs a `sensor`"))));
    };
    for key in ["speed", "acceleration"] {
        table.require(table.has(key), key, format!("`{key}` is missing"))?;
    }
    for (key, position) in [
        ("sensor_offset", axis.sensor_offset),
        ("reverse_soft_limit", axis.reverse_soft_limit),
        ("forward_soft_limit", axis.forward_soft_limit),
    ] {
        check_fits(axis, table, key, position)?;
    }

    let reverse = axis.reverse_soft_limit.unwrap_or(f64::NEG_INFINITY);
    let forward = axis.forward_soft_limit.unwrap_or(f64::INFINITY);
    let problem = "the soft limits are crossed; the forward one must be the higher";
    table.require(reverse < forward, "forward_soft_limit", problem)?;
    let has_end = reverse.is_finite() || forward.is_finite();
    let problem = "a continuous axis takes no soft limits";
    table.require(!(axis.continuous && has_end), "continuous", problem)?;

    if axis.sensor_offset.is_some() {
        let problem = "`sensor_offset` needs an absolute sensor";
        table.require(sensor.absolute_range().is_some(), "sensor_offset", problem)?;
        let problem = "an axis with a `sensor_offset` knows its place, and cannot be homed";
        table.require(axis.homing.is_none(), "homing", problem)?;
    }
    if let Some((homing, table)) = axis.homing.zip(table.table("homing")?) {
        check_fits(axis, &table, "max_travel", Some(homing.max_travel))?;
        check_fits(axis, &table, "position", Some(homing.position))?;
        let rest = homing.back_off.map(|far| homing.position - far.copysign(homing.output));
        let is_inside = rest.is_none_or(|rest| (reverse..=forward).contains(&rest));
        table.require(is_inside, "back_off", "backing off would end outside the soft limits")?;
    }
    Ok(())
}

fn check_fits(axis: &AxisConfig, table: &Table<'_>, key: &str, units: Option<f64>) -> Result<()> {
    let native = units.map(|units| axis.native(units)).transpose();
    native.map(drop).map_err(|error| table.error(key, format!("`{key}`: {error}")))
}
