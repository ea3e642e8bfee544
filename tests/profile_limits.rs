//! Input past the limits is refused before its memory is taken.
#![cfg(feature = "files")]

use std::alloc::System;
use std::io::{self, Read};

use cap::Cap;
use talon_srx::profile::{ReadErrorKind, ReadOptions};

#[global_allocator]
static ALLOCATOR: Cap<System> = Cap::new(System, usize::MAX);

/// The same bytes for ever.
struct Endless<'a>(std::iter::Cycle<std::str::Bytes<'a>>);

impl Read for Endless<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        buffer.iter_mut().zip(&mut self.0).for_each(|(place, byte)| *place = byte);
        Ok(buffer.len())
    }
}

#[test]
fn endless_input_is_refused_early_and_in_little_memory() {
    for (start, piece, kind, cause) in [
        ("", "9", ReadErrorKind::Malformed, "64 KiB"),
        ("", "0,0,10,", ReadErrorKind::Malformed, "64 KiB"),
        ("0,0,10\n0,0,10\n\"", "a\n", ReadErrorKind::Malformed, "64 KiB"),
        ("", "words\n", ReadErrorKind::Malformed, "no points"),
        ("", "0,0,10\n", ReadErrorKind::TooLarge, "1,000,000"),
        ("t = {", "{0,0,10},", ReadErrorKind::TooLarge, "1,000,000"),
        ("", "t = {{0,0,10}};", ReadErrorKind::TooLarge, "10,000 tables"),
        ("t = [", "0.123456,", ReadErrorKind::TooLarge, "8 MiB"),
        ("", ",,,,,,,,,,,,,,,,,,,,\n", ReadErrorKind::TooLarge, "8 MiB"),
        ("", "[", ReadErrorKind::TooLarge, "128 deep"),
        ("", "{\"a\":", ReadErrorKind::TooLarge, "128 deep"),
    ] {
        let mut input = start.as_bytes().chain(Endless(piece.bytes().cycle())).take(u64::MAX);
        let error = ReadOptions::new().read(&mut input).unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(cause), "{piece}: {error}");
        assert!(u64::MAX - input.limit() < 10 << 20, "{piece}");
        assert!(ALLOCATOR.max_allocated() < 64_000_000, "{piece}: {}", ALLOCATOR.max_allocated());
    }
}
