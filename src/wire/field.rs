//! The types of a frame's fields. `i32` is two's complement; the others have no sign.

use std::fmt;

/// The value of one field. Flags are 0 or 1.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A count, a flag or a value in native units.
    Integer(i64),
    /// A gain, or a reading in the unit that the field's name gives.
    Real(f64),
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(value) => value.fmt(f),
            Self::Real(value) => value.fmt(f),
        }
    }
}

pub(crate) trait Raw {
    const SIGNED: bool = false;

    fn from_raw(raw: i64) -> Self;
    fn to_raw(&self) -> i64;

    fn shown(&self) -> Value {
        Value::Integer(self.to_raw())
    }
}

macro_rules! integers {
    ($($type:ty),*) => {$(
        impl Raw for $type {
            const SIGNED: bool = <$type>::MIN != 0;

            fn from_raw(raw: i64) -> Self {
                raw as Self
            }

            fn to_raw(&self) -> i64 {
                (*self).into()
            }
        }
    )*};
}
integers!(u8, u16, u32, i32);

impl Raw for bool {
    fn from_raw(raw: i64) -> Self {
        raw != 0
    }

    fn to_raw(&self) -> i64 {
        (*self).into()
    }
}

/// A field that only one framing has.
impl<T: Raw> Raw for Option<T> {
    const SIGNED: bool = T::SIGNED;

    fn from_raw(raw: i64) -> Self {
        Some(T::from_raw(raw))
    }

    fn to_raw(&self) -> i64 {
        self.as_ref().map_or(0, T::to_raw)
    }
}

/// A reading in its physical unit: `raw x STEP + ZERO`, both given in ten-billionths.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct Scaled<const STEP: i64, const ZERO: i64, const MAX_RAW: i64>(pub f64);

const TEN_BILLION: i64 = 10_000_000_000;

pub(crate) type Amps = Scaled<1_250_000_000, 0, 1023>;
pub(crate) type Volts = Scaled<500_000_000, { 4 * TEN_BILLION }, 255>;
pub(crate) type FineCelsius = Scaled<6_451_612_903, { -50 * TEN_BILLION }, 255>;

impl<const STEP: i64, const ZERO: i64, const MAX_RAW: i64> Raw for Scaled<STEP, ZERO, MAX_RAW> {
    fn from_raw(raw: i64) -> Self {
        Self((raw * STEP + ZERO) as f64 / TEN_BILLION as f64)
    }

    /// Only the simulator encodes readings, and a converter saturates.
    fn to_raw(&self) -> i64 {
        (((self.0 * TEN_BILLION as f64 - ZERO as f64) / STEP as f64).round() as i64)
            .clamp(0, MAX_RAW)
    }

    fn shown(&self) -> Value {
        Value::Real(self.0)
    }
}
