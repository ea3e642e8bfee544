//! The force of a press.

/// How hard a [press](crate::Axis::press) pushes.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Effort {
    /// A share of full output, from 0.05 to 1, beyond what holds the mechanism's own weight.
    Output(f64),
    /// The motor's own current, from 5 A up, to within a tenth. That includes what its weight takes.
    Amps(f64),
}
