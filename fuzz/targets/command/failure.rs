//! What the command's readers print through, without the printing.
#![allow(dead_code, reason = "each target uses its own part")]

use std::fmt::Display;

#[derive(Debug)]
pub struct Failure;

pub fn brief(text: impl Display) -> String {
    text.to_string()
}

pub fn tell(_label: &str, message: impl Display) {
    std::hint::black_box(message.to_string());
}

pub fn show(text: impl Display) -> Result<(), Failure> {
    std::hint::black_box(text.to_string());
    Ok(())
}
