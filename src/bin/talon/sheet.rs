//! A result that prints as labelled lines for a person, or as a JSON object for a program.

use std::fmt::Display;

use serde_json::{Map, Value};
use talon_srx::{ReportedPosition, Talon};

use crate::failure::{Failure, show};
use crate::target::Target;

const UNKNOWN: &str = "not reported";

pub struct Sheet {
    heading: String,
    lines: Vec<(String, String)>,
    object: Map<String, Value>,
}

impl Sheet {
    pub fn new(heading: String) -> Self {
        Self { heading, lines: Vec::new(), object: Map::new() }
    }

    pub fn about(target: &Target, talon: &Talon) -> Self {
        let mut sheet = Self::new(target.describe(talon));
        sheet.key("device", talon.device());
        sheet.key("firmware", talon.firmware().to_string());
        sheet.key("simulated", target.is_simulation(talon.bus()));
        if let Some(axis) = target.axis() {
            sheet.key("axis", axis.name.as_str());
        }
        sheet
    }

    /// Adds to the JSON alone.
    pub fn key(&mut self, key: &str, value: impl Into<Value>) {
        self.object.insert(key.into(), value.into());
    }

    /// Adds to the text alone.
    pub fn line(&mut self, label: &str, text: Option<impl Display>) {
        self.lines.push((label.into(), text.map_or(UNKNOWN.into(), |text| text.to_string())));
    }

    /// Adds one fact to both.
    pub fn both(&mut self, key: &str, value: impl Into<Value>, label: &str, text: impl Display) {
        self.key(key, value);
        self.line(label, Some(text));
    }

    /// Adds a distance as `KEY_native` and `KEY_rotations`.
    pub fn distance(&mut self, key: &str, native: Option<i32>, rotations: Option<f64>) {
        self.key(&format!("{key}_native"), native);
        self.key(&format!("{key}_rotations"), rotations);
    }

    /// Adds an error of position to both.
    pub fn error(&mut self, key: &str, label: &str, error: Option<ReportedPosition>) {
        self.line(label, error.map(|error| distance_text(error.native(), error.rotations())));
        self.distance(key, error.map(|error| error.native()), error.and_then(|e| e.rotations()));
    }

    pub fn into_json(self) -> Value {
        self.object.into()
    }

    pub fn print(self, as_json: bool) -> Result<(), Failure> {
        if as_json {
            return show(self.into_json());
        }
        show(&self.heading)?;
        let width = self.lines.iter().map(|(label, _)| label.len()).max().unwrap_or(0);
        self.lines.iter().try_for_each(|(label, text)| show(format!("  {label:width$}  {text}")))
    }
}

pub fn distance_text(native: i32, rotations: Option<f64>) -> String {
    let plain = format!("{native} native units");
    rotations.map_or(plain.clone(), |rotations| format!("{rotations:.4} rotations ({plain})"))
}

pub fn speed_text(native: i32, rpm: Option<f64>) -> String {
    let plain = format!("{native} native units per 100 ms");
    rpm.map_or(plain.clone(), |rpm| format!("{rpm:.1} RPM ({plain})"))
}
