//! The library against simulated Talons and the mock bus: opening, settings, runs, moves and faults.

mod adapters;
mod answers;
mod closing;
mod control;
mod crowds;
mod edges;
mod faults;
mod firmware_behaviour;
mod flash;
mod handshake;
mod host_player;
mod inferred_firmware;
mod later_settings;
mod logging;
mod moves;
mod opening;
mod probe;
mod reboots;
mod runs;
mod scrambled;
mod set_values;
mod settings;
mod simulated_firmware;
mod simulator;
mod stopping;
mod threads;

#[path = "../support/mod.rs"]
mod support;
#[path = "../support/track.rs"]
mod track;
