//! A Talon's settings as a value that can be kept, compared and put into another Talon.

use std::collections::BTreeMap;
use std::fmt;

use crate::{Firmware, Gains, MotorModel, SensorOffset, Slot};

/// Everything that is set in a Talon, by name: what [`Talon::settings`](crate::Talon::settings)
/// reads, and [`Talon::apply_settings`](crate::Talon::apply_settings) writes.
///
/// With the feature `serde`, this is the settings file of `talon config`. It carries a format
/// version, and may leave out any setting.
#[derive(Debug, Clone, PartialEq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
pub struct TalonSettings {
    format: Format,
    #[cfg_attr(feature = "serde", serde(default))]
    pub(crate) firmware: Option<Firmware>,
    #[cfg_attr(feature = "serde", serde(default, deserialize_with = "each_name_once"))]
    pub(crate) settings: BTreeMap<String, SettingValue>,
    #[cfg_attr(feature = "serde", serde(default))]
    motor_model: Option<MotorModel>,
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "Option::is_none"))]
    pub(crate) sensor_offset: Option<SensorOffset>,
}

impl TalonSettings {
    /// The firmware that they were read from, if they were.
    pub fn firmware(&self) -> Option<Firmware> {
        self.firmware
    }

    /// The same settings with these gains in a slot.
    #[must_use]
    pub fn with_gains(mut self, slot: Slot, gains: Gains) -> Self {
        for (name, gain) in [("kp", gains.p), ("ki", gains.i), ("kd", gains.d), ("kf", gains.f)] {
            self.settings
                .insert(format!("slot{}_{name}", slot.number()), SettingValue::Number(gain));
        }
        self
    }

    /// The same settings with this motor model, or with none.
    #[must_use]
    pub fn with_motor_model(self, motor_model: Option<MotorModel>) -> Self {
        Self { motor_model, ..self }
    }

    /// The [motor model](crate::Talon::set_motor_model), which a handle keeps and a Talon cannot.
    pub fn motor_model(&self) -> Option<MotorModel> {
        self.motor_model
    }

    /// The same settings with this sensor offset, or with none.
    #[must_use]
    pub fn with_sensor_offset(self, sensor_offset: Option<SensorOffset>) -> Self {
        Self { sensor_offset, ..self }
    }

    /// The [sensor offset](crate::Talon::set_sensor_offset), which a handle keeps and a Talon cannot.
    pub fn sensor_offset(&self) -> Option<SensorOffset> {
        self.sensor_offset
    }

    /// The setting with this name, such as `slot0_kp`.
    pub fn get(&self, name: &str) -> Option<&SettingValue> {
        self.settings.get(name)
    }

    /// Every setting, in the order of their names.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &SettingValue)> {
        self.settings.iter().map(|(name, value)| (name.as_str(), value))
    }
}

/// A plain map would keep the later of two values, and so drop a hand's edit without a word.
#[cfg(feature = "serde")]
fn each_name_once<'de, D: serde::Deserializer<'de>>(
    deserializer: D,
) -> Result<BTreeMap<String, SettingValue>, D::Error> {
    use serde::de::{Error, MapAccess, Visitor};

    struct Names;

    impl<'de> Visitor<'de> for Names {
        type Value = BTreeMap<String, SettingValue>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("settings by name")
        }

        fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
            let mut all = BTreeMap::new();
            while let Some((name, value)) = map.next_entry::<String, SettingValue>()? {
                if all.insert(name.clone(), value).is_some() {
                    return Err(Error::custom(format!("{name} is given twice")));
                }
            }
            Ok(all)
        }
    }

    deserializer.deserialize_map(Names)
}

/// The value of one of the [`TalonSettings`]. A number's unit is in the setting's name.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(untagged, expecting = "a setting must be a number or a word"))]
#[non_exhaustive]
pub enum SettingValue {
    /// A number.
    Number(f64),
    /// A choice, such as `normally-closed` or `off`.
    Word(String),
}

impl fmt::Display for SettingValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) if f.precision().is_some() => number.fmt(f),
            Self::Number(number) => crate::error::spelt(*number).fmt(f),
            Self::Word(word) => word.fmt(f),
        }
    }
}

/// A setting in which a Talon differs from some [`TalonSettings`].
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Difference {
    /// Its name.
    pub setting: String,
    /// What the settings say.
    pub wanted: SettingValue,
    /// What the Talon has; `None` if it lacks this setting.
    pub found: Option<SettingValue>,
}

/// The version of the file's format, of which there is one so far.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "u32", into = "u32"))]
struct Format;

impl From<Format> for u32 {
    fn from(_: Format) -> Self {
        1
    }
}

impl TryFrom<u32> for Format {
    type Error = String;

    fn try_from(number: u32) -> Result<Self, String> {
        match number {
            1 => Ok(Self),
            _ => Err(format!("settings of format {number} cannot be read; this version reads 1")),
        }
    }
}
