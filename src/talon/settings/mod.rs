//! All of a Talon's settings at once: reading, comparing and applying them.

mod saved;
mod table;

pub use self::saved::{Difference, SettingValue, TalonSettings};
use self::table::{Row, rows};
use super::Talon;
use super::limits::require_uncrossed;
use crate::engine::Device;
use crate::error::require;
use crate::wire::Param;
use crate::{Direction, Error, MotorModel, Result};

const WHAT: &str = "a setting";

/// One of the settings to compare or apply.
struct Wanted<'a> {
    row: Row,
    value: &'a SettingValue,
    units: Vec<i64>,
    /// What the Talon has; `None` if it lacks the setting.
    held: Option<Vec<i64>>,
}

impl Wanted<'_> {
    /// A Talon that lacks a setting acts as one that has the factory's.
    fn is_met(&self) -> bool {
        let Self { row, units, held, .. } = self;
        let has_factorys = held.as_ref().is_none_or(|held| row.is_factorys(held));
        has_factorys && row.is_factorys(units)
            || held.as_ref().is_some_and(|it| it.starts_with(units))
    }
}

/// This is how one Talon takes another's place, even with other firmware. What a program chooses
/// through its handle each time, such as the sensor and the current limit, is not among them.
/// # Saving and applying all settings
impl Talon {
    /// Reads every setting that this firmware has.
    #[doc(alias = "getAllConfigs")]
    pub fn settings(&self) -> Result<TalonSettings> {
        let mut all = TalonSettings::default().with_motor_model(self.motor_model());
        all.sensor_offset = self.sensor_offset();
        all.firmware = Some(self.firmware());
        for row in self.rows()? {
            if let Some(units) = self.read_row(&row)? {
                let value = row.decode(&units).map_err(|error| error.in_setting(&row.name))?;
                all.settings.insert(row.name, value);
            }
        }
        Ok(all)
    }

    /// The settings in which this Talon differs from `wanted`, by more than it can tell apart.
    pub fn differences(&self, wanted: &TalonSettings) -> Result<Vec<Difference>> {
        let difference = |Wanted { row, value, held, .. }: Wanted| {
            let found = held.map(|units| row.decode(&units)).transpose();
            let found = found.map_err(|error| error.in_setting(&row.name))?;
            Ok(Difference { setting: row.name, wanted: value.clone(), found })
        };
        self.wanted(wanted)?.into_iter().filter(|each| !each.is_met()).map(difference).collect()
    }

    /// Writes these settings, and leaves alone any that they do not name. This handle takes their
    /// motor model and their sensor offset, if they have them. An offset needs its sensor selected first.
    ///
    /// # Errors
    /// Nothing is written if a closed loop drives, a name is unknown, a value does not fit, the
    /// soft limits are crossed, or this Talon lacks a setting whose value is not the factory's.
    #[doc(alias = "configAllSettings")]
    pub fn apply_settings(&self, settings: &TalonSettings) -> Result<()> {
        settings.motor_model().iter().try_for_each(MotorModel::validate)?;
        let mut writes: Vec<(Param, i64)> = Vec::new();
        for wanted in self.wanted(settings)? {
            let Wanted { row, units, held, .. } = &wanted;
            // Left unstated, the factory's deadband is still narrowed for a closed loop.
            if wanted.is_met() && row.is_factorys(units) {
                continue;
            }
            let in_setting = |error: Error| error.in_setting(&row.name);
            let lacks = "this Talon lacks it; leave it out of the settings to do without";
            require(held.is_some(), lacks).map_err(in_setting)?;
            // Backwards, so that a limit is in place before it is enabled.
            writes.extend(row.params.iter().copied().zip(units.iter().copied()).rev());
        }
        let written = |param| writes.iter().find(|write| write.0 == param).map(|write| write.1);
        let [forward, reverse] = Direction::BOTH.map(|way| written(Param::SoftLimit(way)));
        require_uncrossed(reverse, forward)?;
        let offset = settings.sensor_offset.or(self.sensor_offset());
        let is_allowed = |device: &Device| {
            let wraps = written(Param::IgnoresWraps).or(device.settings.get(Param::IgnoresWraps));
            offset.map_or(Ok(()), |it| it.check(device.sensing.sensor, wraps))?;
            let has_soft_limit = forward.or(reverse).is_some();
            if has_soft_limit {
                device.require_plain_soft_limits(device.setup.output_reversed)?;
            }
            match written(Param::SensorCoefficient) {
                Some(_) => device.require_free_scale(),
                None => device.require_open_loop(),
            }
        };
        self.write_if(WHAT, &writes, is_allowed)?;
        // The soft limits that were written may be those of another of the encoder's turns.
        if offset.is_some() {
            self.set_sensor_offset(None).and_then(|()| self.set_sensor_offset(offset))?;
        }
        self.set_motor_model(settings.motor_model().or(self.motor_model()))
    }

    fn rows(&self) -> Result<Vec<Row>> {
        self.try_inspect(|device| device.require_plain(WHAT).map(|()| device.dialect)).map(rows)
    }

    fn wanted<'a>(&self, settings: &'a TalonSettings) -> Result<Vec<Wanted<'a>>> {
        let (mut rows, mut all) = (self.rows()?, Vec::<Wanted>::new());
        for (name, value) in settings.iter() {
            let refused = |reason| Error::Refused { reason }.in_setting(name);
            let index = rows.iter().position(|row| row.name == name);
            let row = rows.swap_remove(index.ok_or_else(|| refused("there is no such setting"))?);
            let units = row.encode(value).map_err(|error| error.in_setting(name))?;
            if all.iter().any(|other| other.row.params == row.params && other.units != units) {
                return Err(refused(
                    "this firmware has one ramp for all slots; make them the same",
                ));
            }
            all.push(Wanted { held: self.read_row(&row)?, row, value, units });
        }
        Ok(all)
    }

    /// What the Talon usually holds, so not what is lent to it for a run.
    fn read_row(&self, row: &Row) -> Result<Option<Vec<i64>>> {
        let is_usable = |device: &Device, param: Param| {
            device.dialect.has(param)
                && param.slot().is_none_or(|(slot, _)| device.require_own_slot(slot).is_ok())
        };
        if !self.try_inspect(|device| Ok(is_usable(device, row.params[0])))? {
            return Ok(None);
        }
        let usual = |&param: &Param| {
            let read = self.read(WHAT, param).map_err(|error| error.in_setting(&row.name))?;
            let lent = self.try_inspect(|device| Ok(device.settings.usual_if_lent(param)))?;
            let units = lent.unwrap_or(read);
            Ok(if param.is_flag() { i64::from(units != 0) } else { units })
        };
        row.params.iter().map(usual).collect::<Result<_>>().map(Some)
    }
}
