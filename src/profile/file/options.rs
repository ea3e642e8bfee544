//! What a caller can state about a file.

use std::fmt;

/// What to take for granted about a file. What is left unstated is worked out from the file.
///
/// ```
/// use talon_srx::profile::{ReadOptions, VelocityUnit};
///
/// let csv = "0, 0, 100\n0.1, 2, 100\n0.3, 2, 100\n0.4, 0, 100\n";
/// let file = ReadOptions::new().read(csv.as_bytes())?;
/// assert_eq!(file.velocity_unit(), Some(VelocityUnit::PerSecond));
/// assert_eq!(file.profile().duration().as_millis(), 400);
///
/// let wrong = ReadOptions::new().with_velocity_unit(VelocityUnit::PerMinute);
/// assert!(wrong.read(csv.as_bytes()).is_err());
/// # Ok::<(), talon_srx::profile::ReadError>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct ReadOptions {
    pub(super) columns: Option<Vec<Column>>,
    pub(super) position_unit: Option<PositionUnit>,
    pub(super) velocity_unit: Option<VelocityUnit>,
    pub(super) duration_unit: Option<DurationUnit>,
    pub(super) duration_ms: Option<u32>,
    pub(super) table: Option<String>,
    pub(super) unchecked: bool,
}

impl ReadOptions {
    /// The size of the largest file that is read: 256 MiB.
    pub const MAX_BYTES: u64 = 256 << 20;

    /// Nothing stated, and checking on.
    pub fn new() -> Self {
        Self::default()
    }

    /// What each column holds, from the left, whatever a header says. Further ones are ignored.
    pub fn with_columns(self, columns: impl IntoIterator<Item = Column>) -> Self {
        Self { columns: Some(columns.into_iter().collect()), ..self }
    }

    /// The unit of the positions, and of the distance in the velocities unless the file names
    /// another for those.
    pub fn with_position_unit(self, unit: PositionUnit) -> Self {
        Self { position_unit: Some(unit), ..self }
    }

    /// Short for [`with_position_unit`](Self::with_position_unit) with [`PositionUnit::Length`].
    pub fn with_length_per_rotation(self, per_rotation: f64) -> Self {
        self.with_position_unit(PositionUnit::Length { per_rotation })
    }

    /// The time in the velocities, whatever a header says.
    pub fn with_velocity_unit(self, unit: VelocityUnit) -> Self {
        Self { velocity_unit: Some(unit), ..self }
    }

    /// The unit of the duration or time column, whatever a header says.
    pub fn with_duration_unit(self, unit: DurationUnit) -> Self {
        Self { duration_unit: Some(unit), ..self }
    }

    /// How long every point lasts. A duration or time column, if there is one, must agree.
    pub fn with_duration_ms(self, duration_ms: u32) -> Self {
        Self { duration_ms: Some(duration_ms), ..self }
    }

    /// Which table to read from a file that has several, counting from 1.
    pub fn with_table(self, number: usize) -> Self {
        self.with_table_name(number.to_string())
    }

    /// Which table to read: by its name in any case, by a word that only its name has, or by its
    /// number in digits.
    ///
    /// ```
    /// use talon_srx::profile::ReadOptions;
    ///
    /// let both = "left = [(0, 0, 10), (0, 0, 10)]\nright = [(0, 0, 20), (0, 0, 20)]";
    /// let error = ReadOptions::new().read(both.as_bytes()).unwrap_err();
    /// assert_eq!(error.tables(), ["left", "right"]);
    ///
    /// let right = ReadOptions::new().with_table_name("right").read(both.as_bytes())?;
    /// assert_eq!(right.profile().duration().as_millis(), 40);
    /// # Ok::<(), talon_srx::profile::ReadError>(())
    /// ```
    pub fn with_table_name(self, name: impl Into<String>) -> Self {
        Self { table: Some(name.into()), ..self }
    }

    /// Whether a stated unit that the file contradicts is an error. It is by default.
    pub fn with_check(self, check: bool) -> Self {
        Self { unchecked: !check, ..self }
    }
}

/// One of the things that [`ReadOptions`] can state, for naming it in a user interface.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Setting {
    /// [`ReadOptions::with_columns`].
    Columns,
    /// [`ReadOptions::with_position_unit`].
    PositionUnit,
    /// [`ReadOptions::with_length_per_rotation`].
    LengthPerRotation,
    /// [`ReadOptions::with_velocity_unit`].
    VelocityUnit,
    /// [`ReadOptions::with_duration_unit`].
    DurationUnit,
    /// [`ReadOptions::with_duration_ms`].
    Duration,
    /// [`ReadOptions::with_table`] or [`ReadOptions::with_table_name`].
    Table,
    /// [`ReadOptions::with_check`].
    Check,
}

/// What a column holds. A flag is 0, 1, `false` or `true`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Column {
    /// The target position.
    Position,
    /// The velocity to feed forward.
    Velocity,
    /// How long the point lasts.
    Duration,
    /// When the point begins.
    Time,
    /// The gain slot, 0 to 3.
    Slot,
    /// The flag of [`Point::with_velocity_only`](crate::Point::with_velocity_only).
    VelocityOnly,
    /// The flag of [`Point::with_last`](crate::Point::with_last).
    IsLast,
    /// The flag of [`Point::with_zero_position`](crate::Point::with_zero_position).
    ZeroPosition,
    /// A flag: this point's velocity is not meant to agree with the positions.
    Unchecked,
    /// Nothing that is read.
    Skip,
}

impl Column {
    pub(super) fn among(self, columns: &[Self]) -> Option<usize> {
        columns.iter().position(|&column| column == self)
    }
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::VelocityOnly => f.write_str("velocity_only"),
            Self::IsLast => f.write_str("is_last"),
            Self::ZeroPosition => f.write_str("zero_position"),
            one_word => f.write_str(&format!("{one_word:?}").to_lowercase()),
        }
    }
}

/// The unit of a file's positions.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum PositionUnit {
    /// Rotations of the mechanism.
    Rotations,
    /// The sensor's own units. The profile keeps them.
    Native,
    /// Any other unit, such as feet, degrees or ticks. The profile is in rotations.
    Length {
        /// How many of that unit make one rotation of the mechanism.
        per_rotation: f64,
    },
}

/// The time in a file's velocities. Their distance is in the unit of the positions.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum VelocityUnit {
    /// As in CTRE's CSV and Pathfinder.
    PerSecond,
    /// As in CTRE's arrays.
    PerMinute,
    /// As in the Talon itself.
    Per100Ms,
}

impl VelocityUnit {
    pub(super) const ALL: [Self; 3] = [Self::PerSecond, Self::PerMinute, Self::Per100Ms];

    pub(super) fn period_ms(self) -> f64 {
        match self {
            Self::PerSecond => 1000.0,
            Self::PerMinute => 60_000.0,
            Self::Per100Ms => 100.0,
        }
    }
}

impl fmt::Display for VelocityUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::PerSecond => "per second",
            Self::PerMinute => "per minute",
            Self::Per100Ms => "per 100 ms",
        })
    }
}

/// The unit of a file's durations or times.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DurationUnit {
    /// As in CTRE's files.
    Milliseconds,
    /// As in Pathfinder's.
    Seconds,
    /// Only where the file or an option says so, since minutes and RPM look just like seconds and
    /// rotations per second.
    Minutes,
}

impl DurationUnit {
    pub(super) const ALL: [Self; 3] = [Self::Milliseconds, Self::Seconds, Self::Minutes];

    pub(super) fn ms(self) -> f64 {
        match self {
            Self::Milliseconds => 1.0,
            Self::Seconds => 1000.0,
            Self::Minutes => 60_000.0,
        }
    }
}

impl fmt::Display for DurationUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}
