//! Profile files.
//!
//! `read` takes four steps: `find` the tables, name the `columns` and read their `samples`, settle
//! the `timing`, the `units` and the `distance`, checking the motion's `agreement` with itself, and
//! make `points`. From the samples on, each step is a method of one `Reading`.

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
mod resample;
mod samples;
mod table;
mod timing;
mod units;
mod vocabulary;
mod write;

pub use error::{ReadError, ReadErrorKind};
pub use options::{Column, DurationUnit, PositionUnit, ReadOptions, Setting, VelocityUnit};
pub use outcome::{Assumption, ProfileFile};

// What the steps share.
use columns::{Layout, Named};
use error::{Result, at_most, quoted};
use heading::{Heading, Headings};
use remarks::{Header, Mention, Remarks};
use samples::{Reading, Sample};
use table::{CELL_END, Generator, LONGEST_ROW_BYTES, Row, Table};
use vocabulary::{Distance, Unit, is_in};

/// A leap is this many times any step before it.
const LEAP_STEPS: f64 = 1.5;
const LONGEST_MS: f64 = crate::Point::MAX_DURATION_MS as f64;
