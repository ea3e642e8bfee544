//! What a fit left out.

use std::fmt;

/// Something that a fit left out: a term that the data could not tell from the others, which is then 0,
/// or a part of the data. It prints as a sentence.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Omission {
    /// The gear loss. It shows only where the motor brakes.
    GearLoss,
    /// kG. It is told from kS only by motion both ways.
    Gravity,
    /// kA. It shows only in quick changes of speed.
    Inertia,
    /// The sag. It shows only in a supply voltage that is measured under load.
    Sag,
    /// The stretches in which the current limit held the output back.
    CurrentLimited,
    /// A few stretches that the rest contradict, as after a collision or a wheel's slip.
    Outliers,
}

impl fmt::Display for Omission {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::GearLoss => "the gear loss, since the motor did not brake enough to show it",
            Self::Gravity => "kG, since the mechanism moved one way only; kS includes any weight",
            Self::Inertia => "kA, since the speed never changed quickly enough to show it",
            Self::Sag => "the sag, since the supply's voltage did not show it",
            Self::CurrentLimited => {
                "the stretches in which the current limit cut in; a higher limit gives a better model"
            }
            Self::Outliers => "a few stretches that the rest contradict, as a collision would",
        })
    }
}
