//! An axis's settings file, and the rule that keeps a simulated tuning from hardware.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::AxisConfig;
use super::text::{self, bad_file};
use crate::tune::Tuning;
use crate::{Error, Result, Slot, TalonSettings};

const SIMULATED_EXTENSION: &str = "sim.json";
const TUNER_EXPORT: &str = "it is an export of CTRE's Phoenix Tuner, which is not read, since its names \
    differ between versions; give its values to `talon config` as options, or load it into a Talon with \
    Tuner, and `talon config --save` then writes a settings file";

impl TalonSettings {
    /// Reads a settings file of up to 1 MiB. It needs the feature `robot`.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let advised =
            |cause: &str| format!("{cause}; `talon config --save` writes a settings file");
        let text = text::read(path)?.ok_or_else(|| bad_file(path, advised(text::TOO_LARGE)))?;
        let problem = match serde_json::from_str(&text) {
            Ok(settings) => return Ok(settings),
            Err(_) if is_tuner_export(&text) => TUNER_EXPORT.into(),
            Err(error) if is_at_comment(&text, &error) => {
                advised(&format!("line {} has a comment, which JSON does not allow", error.line()))
            }
            Err(error) => advised(&text::brief(error)),
        };
        Err(bad_file(path, problem))
    }
}

fn is_tuner_export(text: &str) -> bool {
    serde_json::from_str::<serde_json::Value>(text).is_ok_and(|file| file.get("Configs").is_some())
}

fn is_at_comment(text: &str, error: &serde_json::Error) -> bool {
    let line = text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
    let rest = line.get(error.column().saturating_sub(1)..).unwrap_or_default();
    error.is_syntax() && ["//", "/*", "#"].iter().any(|mark| rest.starts_with(mark))
}

/// Whether a settings file's name ends in `.sim.json`, so that only a simulation may read it.
pub fn is_simulated_settings(path: &Path) -> bool {
    let is_named_so = |path: &Path| {
        path.to_string_lossy().to_lowercase().ends_with(&format!(".{SIMULATED_EXTENSION}"))
    };
    is_named_so(path) || path.canonicalize().is_ok_and(|linked| is_named_so(&linked))
}

impl AxisConfig {
    /// Where a tuning is saved: the axis's settings file, or for a simulation `lift.sim.json` beside
    /// `lift.json`. `None` if the axis names no settings file.
    pub fn settings_to_save(&self, is_simulated: bool) -> Option<PathBuf> {
        let path = self.settings.as_ref()?;
        Some(if is_simulated { path.with_extension(SIMULATED_EXTENSION) } else { path.clone() })
    }

    /// The settings file to use, if there is one yet. A simulation prefers its own to the hardware's.
    pub fn settings_to_read(&self, is_simulated: bool) -> Option<PathBuf> {
        let candidates =
            self.settings_to_save(is_simulated).into_iter().chain(self.settings.clone());
        // A broken link, or a folder that may not be searched, is an error to report in reading.
        candidates.into_iter().find(|path| {
            !path.symlink_metadata().is_err_and(|error| error.kind() == io::ErrorKind::NotFound)
        })
    }

    pub(super) fn read_settings(&self, is_simulated: bool) -> Result<Option<TalonSettings>> {
        self.settings_to_read(is_simulated).map(TalonSettings::read).transpose()
    }

    /// The file's other settings stay.
    pub(super) fn save_tuning(&self, tuning: &Tuning, is_simulated: bool) -> Result<PathBuf> {
        let unnamed =
            || self.error("it names no settings file to save a tuning in; add `settings`");
        let path = self.settings_to_save(is_simulated).ok_or_else(unnamed)?;
        let settings = self.read_settings(is_simulated)?.unwrap_or_default();
        let settings =
            settings.with_gains(Slot::Zero, tuning.gains).with_motor_model(Some(tuning.model));
        replace(&path, &settings)
            .map_err(|error| Error::system(format!("write {}", path.display()), error))?;
        Ok(path)
    }
}

/// Writes beside the file and then renames, so that a write that fails costs nothing that was there.
fn replace(path: &Path, settings: &TalonSettings) -> io::Result<()> {
    let text = serde_json::to_string_pretty(settings)? + "\n";
    let place = path.canonicalize().unwrap_or_else(|_| path.into());
    // A rename would replace even a file that is read-only.
    let earlier = place.exists().then(|| File::options().append(true).open(&place)?.metadata());
    let earlier = earlier.transpose()?;
    let mut beside = place.clone().into_os_string();
    beside.push(format!(".{}.partial", std::process::id()));
    let write = || {
        let mut file = File::create(&beside)?;
        if let Some(earlier) = earlier {
            file.set_permissions(earlier.permissions())?;
        }
        file.write_all(text.as_bytes())?;
        file.sync_all()?;
        fs::rename(&beside, &place)
    };
    write().inspect_err(|_| drop(fs::remove_file(&beside)))
}
