//! Declares where each field of a message sits in a frame.

use super::field::{Raw, Value};
use crate::Frame;

/// A run of bits in the frame, read as one big-endian word.
#[derive(Clone, Copy)]
pub(super) struct Bits {
    shift: u32,
    width: u32,
}

/// Whole bytes, most significant first.
pub(super) const fn bytes(first: u32, last: u32) -> Bits {
    span((first, 7), (last, 0))
}

pub(super) const fn byte(index: u32) -> Bits {
    bytes(index, index)
}

pub(super) const fn bits(byte: u32, low: u32, high: u32) -> Bits {
    span((byte, high), (byte, low))
}

pub(super) const fn bit(byte: u32, index: u32) -> Bits {
    bits(byte, index, index)
}

/// From the most significant (byte, bit) to the least.
pub(super) const fn span(top: (u32, u32), bottom: (u32, u32)) -> Bits {
    let shift = (7 - bottom.0) * 8 + bottom.1;
    Bits { shift, width: (7 - top.0) * 8 + top.1 + 1 - shift }
}

impl Bits {
    #[inline]
    pub fn read<T: Raw>(self, word: u64) -> T {
        let top_aligned = word << (64 - self.shift - self.width);
        T::from_raw(if T::SIGNED {
            top_aligned.cast_signed() >> (64 - self.width)
        } else {
            (top_aligned >> (64 - self.width)).cast_signed()
        })
    }

    /// Ranges are checked where values enter the crate, so here they fit.
    #[inline]
    pub fn write<T: Raw>(self, value: &T) -> u64 {
        (value.to_raw().cast_unsigned() & ((1 << self.width) - 1)) << self.shift
    }
}

pub(crate) type Fields = Vec<(&'static str, Value)>;

/// One frame of one framing, for the message `M`.
pub(crate) struct Layout<M> {
    pub name: &'static str,
    pub id: u32,
    pub(super) len: u8,
    pub(super) read: fn(u64) -> M,
    pub(super) write: fn(&M) -> u64,
    pub(super) list: fn(&M) -> Fields,
}

impl<M> Layout<M> {
    pub fn encode(&self, device: u8, message: &M) -> Frame {
        Frame::from_word(self.id | u32::from(device), self.len, (self.write)(message))
    }

    /// `None` for another identifier, and for a frame too short to hold every field.
    #[inline]
    pub fn decode(&self, frame: &Frame) -> Option<M> {
        (super::base_id(frame) == self.id && frame.data().len() >= self.len.into())
            .then(|| (self.read)(frame.word()))
    }
}

/// Fields that a framing lacks keep their default when read. With `name in outer.inner`, a field is
/// kept elsewhere in the message than its name says.
macro_rules! layout {
    (@place $message:ident $field:ident) => { $message.$field };
    (@place $message:ident $field:ident $outer:ident $inner:ident) => { $message.$outer.$inner };
    ($type:ident, $name:literal, $id:expr, $len:literal bytes {
        $($field:ident $(in $outer:ident.$inner:ident)?: $bits:expr,)*
    }) => {
        Layout {
            name: $name,
            id: $id,
            len: $len,
            read: |word| {
                let mut it = $type::default();
                $(layout!(@place it $field $($outer $inner)?) = $bits.read(word);)*
                it
            },
            write: |it| 0 $(| $bits.write(&layout!(@place it $field $($outer $inner)?)))*,
            list: |it| vec![$((stringify!($field), layout!(@place it $field $($outer $inner)?).shown()),)*],
        }
    };
}
pub(super) use layout;
