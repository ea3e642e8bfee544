//! The settings file.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::json;
use talon_srx::{Difference, Error, SettingValue, Talon, TalonSettings};

use crate::failure::{Failure, brief, show};
use crate::output_file::Output;

pub struct SettingsFile {
    pub path: PathBuf,
    pub settings: TalonSettings,
}

impl SettingsFile {
    pub fn read(path: &Path) -> Result<Self, Failure> {
        Ok(Self { path: path.into(), settings: TalonSettings::read(path)? })
    }

    /// Fails for a name or a value that no Talon could have.
    pub fn differences(&self, talon: &Talon) -> Result<Vec<Difference>, Failure> {
        talon.differences(&self.settings).map_err(|error| {
            let hint = nearest_name(&error, talon).map(|name| format!("; the nearest is {name}"));
            let (name, hint) = (self.path.display(), hint.unwrap_or_default());
            Failure::new(format!("{name}: {}{hint}", brief(error)))
        })
    }

    /// Shows how the Talon differs, and fails if it does, whether or not anyone is reading.
    pub fn compare(&self, talon: &Talon, as_json: bool) -> Result<(), Failure> {
        let (name, device) = (self.path.display(), talon.device());
        let differences = self.differences(talon)?;
        let shown = match &differences[..] {
            _ if as_json => show(json!({ "differences": differences })),
            [] => show(format_args!("Talon {device} has the settings of {name}")),
            _ => differences.iter().map(difference_text).try_for_each(show),
        };
        let advice = match differences.iter().all(|difference| difference.found.is_some()) {
            _ if differences.is_empty() => return shown,
            true => "--apply writes it",
            false => "--apply writes it, once the settings that this firmware lacks are taken out",
        };
        Err(Failure::new(format!("Talon {device} differs from {name}; {advice}")))
    }
}

pub fn difference_text(Difference { setting, wanted, found, .. }: &Difference) -> String {
    let found = found.as_ref().map_or("no such setting".into(), ToString::to_string);
    format!("{setting}: {wanted} in the file, {found} in the Talon")
}

/// Of the Talon's settings, if the error is about a name that is not among them.
fn nearest_name(error: &Error, talon: &Talon) -> Option<String> {
    let Error::BadSetting { name, problem, .. } = error else { return None };
    let known = talon.settings().ok().filter(|_| problem.to_string().contains("no such"))?;
    let given = brief(name).to_lowercase();
    let likeness = |name| strsim::jaro_winkler(name, &given);
    let names = known.iter().map(|(name, _)| name);
    names.max_by(|a, b| likeness(a).total_cmp(&likeness(b))).map(str::to_owned)
}

/// What a file holds, if anything. One of another kind is an error, so that it is not replaced.
pub fn read_before_saving(path: &Path) -> Result<Option<TalonSettings>, Failure> {
    let is_taken = fs::metadata(path).is_ok_and(|file| file.is_file() && file.len() > 0);
    let earlier = is_taken.then(|| SettingsFile::read(path).map(|file| file.settings));
    earlier.transpose().map_err(|failure| {
        Failure::new(format!("{failure}, but will not replace this one; choose another path"))
    })
}

/// A Talon holds no motor model and no sensor offset, so those that are already in the file stay.
pub fn save(path: &Path, settings: TalonSettings) -> Result<(), Failure> {
    let earlier = read_before_saving(path)?;
    let name = path.display();
    if earlier.as_ref().is_some_and(has_p) && !has_p(&settings) {
        return Err(Failure::new(format!(
            "{name} has gains that the Talon lacks, so it was not replaced; add --apply {name} to \
             store them first, or choose another path"
        )));
    }
    let settings =
        settings.with_sensor_offset(earlier.as_ref().and_then(TalonSettings::sensor_offset));
    let model = settings.motor_model().or(earlier.and_then(|earlier| earlier.motor_model()));
    let text = serde_json::to_string_pretty(&settings.with_motor_model(model))?;
    Output::open(path)?.finish(&(text + "\n"))
}

/// Without one in slot 0, a Talon is untuned, and a file may hold the only copy of a tuning.
fn has_p(settings: &TalonSettings) -> bool {
    matches!(settings.get("slot0_kp"), Some(SettingValue::Number(p)) if *p != 0.0)
}
