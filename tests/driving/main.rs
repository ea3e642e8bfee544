//! The library against simulated Talons and the mock bus: opening, settings, runs, moves and faults.

mod adapters;
mod answers;
mod control;
mod faults;
mod firmware_behaviour;
mod handshake;
mod host_player;
mod inferred_firmware;
mod later_settings;
mod moves;
mod opening;
mod probe;
mod reboots;
mod runs;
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
