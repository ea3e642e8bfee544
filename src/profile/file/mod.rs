//! Profile files.
//!
//! `read` takes four steps: `find` the tables, name the `columns` and read their `samples`, settle
//! the `timing`, the `units` and the `distance`, checking the motion's `agreement` with itself, and
//! make `points`. A step imports only earlier steps and the plain types.

mod agreement;
mod columns;
mod distance;
mod error;
mod find;
mod heading;
mod number;
mod options;
mod outcome;
mod points;
mod read;
mod remarks;
mod samples;
mod table;
mod timing;
mod units;
mod vocabulary;
mod write;

pub use error::{ReadError, ReadErrorKind};
pub use options::{Column, DurationUnit, PositionUnit, ReadOptions, Setting, VelocityUnit};
pub use outcome::{Assumption, ProfileFile};
