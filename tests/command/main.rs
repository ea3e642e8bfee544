//! The `talon` command, the manual that describes it, and what its releases wrote.
#![cfg(feature = "cli")]

mod captures;
mod config;
mod decode;
mod files;
mod firmware;
mod inspect;
mod jog;
mod man_pages;
mod manual;
mod moving;
mod plot;
mod probe;
mod released;
mod robot;
mod run;
mod saving;
mod tune;
mod warnings;

#[path = "../support/cli.rs"]
mod cli_support;
#[path = "../support/vectors.rs"]
mod vector_support;
