//! The crate's enums as Python's strings.

use std::fmt::Debug;

/// `LimitSwitch(Forward)` gives `limit_switch`. This also serves variants that are added later.
pub fn name_of(variant: impl Debug) -> String {
    let mut name = String::new();
    for letter in format!("{variant:?}").chars().take_while(char::is_ascii_alphanumeric) {
        if letter.is_ascii_uppercase() && !name.is_empty() {
            name.push('_');
        }
        name.push(letter.to_ascii_lowercase());
    }
    name
}
