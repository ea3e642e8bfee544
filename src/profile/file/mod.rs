//! Profile files.
//!
//! Reading goes from bytes to `text`, to `rows` of cells (`array` or `delimited`), past the
//! `preamble` to a `layout` of columns, to `samples`, and through `inference` of units to `points`.

mod agreement;
mod array;
mod delimited;
mod error;
mod header;
mod inference;
mod layout;
mod number;
mod options;
mod outcome;
mod points;
mod preamble;
mod read;
mod rows;
mod samples;
mod text;
mod write;

pub use error::{ReadError, ReadErrorKind};
pub use options::{Column, DurationUnit, PositionUnit, ReadOptions, Setting, VelocityUnit};
pub use outcome::{Assumption, ProfileFile};
