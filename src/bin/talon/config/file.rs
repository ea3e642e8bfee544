//! The settings file.

use std::fs::{self, File};
use std::io::{BufReader, Read};
use std::path::Path;

use serde_json::json;
use talon_srx::{Difference, SettingValue, Talon, TalonSettings};

use crate::failure::{Failure, show, tell};

/// A whole file is under a hundredth of this.
const MOST_BYTES: u64 = 1 << 20;

pub fn read(path: &Path) -> Result<TalonSettings, Failure> {
    let name = path.display();
    let file =
        File::open(path).map_err(|error| Failure::new(format!("cannot read {name}: {error}")))?;
    serde_json::from_reader(BufReader::new(file).take(MOST_BYTES)).map_err(|error| {
        Failure::new(format!("{name}: {error}; `talon config --save` writes a settings file"))
    })
}

/// What a file holds, if anything. One of another kind is an error, so that it is not replaced.
pub fn read_before_saving(path: &Path) -> Result<Option<TalonSettings>, Failure> {
    let is_taken = fs::metadata(path).is_ok_and(|file| file.is_file() && file.len() > 0);
    is_taken.then(|| read(path)).transpose().map_err(|failure| {
        Failure::new(format!("{failure}, but will not replace this one; choose another path"))
    })
}

/// A Talon holds no motor model, so one that is already in the file stays.
pub fn save(path: &Path, settings: TalonSettings) -> Result<(), Failure> {
    let earlier = read_before_saving(path)?;
    let name = path.display();
    if earlier.as_ref().is_some_and(has_p) && !has_p(&settings) {
        return Err(Failure::new(format!(
            "{name} has gains that the Talon lacks, so it was not replaced; add --apply {name} to \
             store them first, or choose another path"
        )));
    }
    let model = settings.motor_model().or(earlier.and_then(|earlier| earlier.motor_model()));
    let text = serde_json::to_string_pretty(&settings.with_motor_model(model))? + "\n";
    fs::write(path, text).map_err(|error| Failure::new(format!("cannot write {name}: {error}")))?;
    tell("wrote", name);
    Ok(())
}

/// Without one in slot 0, a Talon is untuned, and a file may hold the only copy of a tuning.
fn has_p(settings: &TalonSettings) -> bool {
    matches!(settings.get("slot0_kp"), Some(SettingValue::Number(p)) if *p != 0.0)
}

pub fn compare(
    path: &Path,
    wanted: &TalonSettings,
    talon: &Talon,
    as_json: bool,
) -> Result<(), Failure> {
    let (name, device) = (path.display(), talon.device());
    let differences =
        talon.differences(wanted).map_err(|error| Failure::new(format!("{name}: {error}")))?;
    if as_json {
        show(json!({ "differences": differences }))?;
    } else if differences.is_empty() {
        show(format_args!("Talon {device} has the settings of {name}"))?;
    }
    for Difference { setting, wanted, found, .. } in differences.iter().filter(|_| !as_json) {
        let found = found.as_ref().map_or("no such setting".into(), ToString::to_string);
        show(format_args!("{setting}: {wanted} in the file, {found} in the Talon"))?;
    }
    let advice = match differences.iter().all(|difference| difference.found.is_some()) {
        true => "--apply writes it",
        false => "--apply writes it, once the settings that this firmware lacks are taken out",
    };
    match differences.is_empty() {
        true => Ok(()),
        false => Err(Failure::new(format!("Talon {device} differs from {name}; {advice}"))),
    }
}
