//! Finds the tables in a file, and picks one.
//!
//! The start of the file shows its syntax. The rest is read as a stream, and only the cells of
//! tables are kept.

mod brackets;
mod catalog;
mod cells;
mod choice;
mod delimited;
mod foreign;
mod found;
mod group;
mod literal;
mod motors;
mod preamble;
mod restart;
mod syntax;
mod text;
mod tokens;

pub(super) use syntax::Source;
