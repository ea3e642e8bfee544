//! Making, reading and writing profiles, and the DBC files.

mod dbc;
mod profile_advice;
mod profile_edit;
mod profile_generate;
mod profile_kinds;
mod profile_read;
mod profile_units;

#[path = "../support/vectors.rs"]
mod vector_support;
