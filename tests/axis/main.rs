//! An axis as a robot's builder uses it: tuned, with a model, on mechanisms with physics that the
//! model lacks. Each test is judged by the mechanism's true state.

mod continuous;
mod faults;
mod groups;
mod held_back;
mod links;
mod loads;
mod mixed_bus;
mod press;
mod rig;
mod seeded;
mod slots;
mod soft_limits;
#[path = "../support/mod.rs"]
mod support;
mod tracking;
#[path = "../support/tuning.rs"]
mod tuning_support;
mod verdicts;
mod waypoints;
