//! A file that was read, and what was taken for granted on the way.

use std::fmt;

use super::{DurationUnit, PositionUnit, Setting, VelocityUnit};
use crate::Profile;

/// A profile, and how its file was understood.
///
/// Show the [`assumptions`](Self::assumptions) and the profile's
/// [`warnings`](Profile::warnings) to whoever is about to run it.
#[derive(Debug, Clone, PartialEq)]
pub struct ProfileFile {
    pub(super) profile: Profile,
    pub(super) position_unit: PositionUnit,
    pub(super) velocity_unit: Option<VelocityUnit>,
    pub(super) duration_unit: DurationUnit,
    pub(super) assumptions: Vec<Assumption>,
}

impl ProfileFile {
    /// The profile.
    pub fn profile(&self) -> &Profile {
        &self.profile
    }

    /// The profile alone.
    pub fn into_profile(self) -> Profile {
        self.profile
    }

    /// The unit that the file's positions were read in.
    pub fn position_unit(&self) -> PositionUnit {
        self.position_unit
    }

    /// The unit that its velocities were read in; none if it is unstated and all of them are 0.
    pub fn velocity_unit(&self) -> Option<VelocityUnit> {
        self.velocity_unit
    }

    /// The unit that its durations were read in.
    pub fn duration_unit(&self) -> DurationUnit {
        self.duration_unit
    }

    /// Everything that was concluded, assumed, derived, dropped, split or passed over.
    pub fn assumptions(&self) -> &[Assumption] {
        &self.assumptions
    }
}

/// Something about a file that neither it nor an option stated. It prints as one sentence.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Assumption {
    pub(super) text: String,
    pub(super) settings: &'static [Setting],
}

impl Assumption {
    /// The options to use if it is wrong.
    pub fn settings(&self) -> &[Setting] {
        self.settings
    }

    pub(super) fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), settings: &[] }
    }
}

impl fmt::Display for Assumption {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
