//! The probe, against simulated Talons on the virtual clock.

mod answers;
mod bench;
mod replay;
mod safety;
