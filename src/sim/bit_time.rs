//! How long a frame occupies a 1 Mbit/s wire.

use std::array::from_fn;
use std::sync::LazyLock;
use std::time::Duration;

use crate::Frame;

const CRC_POLYNOMIAL: u16 = 0x4599;
/// The CRC delimiter, the acknowledgement, the end of frame and the gap, none of them stuffed.
const TAIL_BITS: u64 = 13;

static CRC_OF_BYTE: LazyLock<[u16; 256]> = LazyLock::new(|| {
    let shift = |crc: u16, _| crc << 1 ^ ((crc >> 14 & 1) * CRC_POLYNOMIAL);
    from_fn(|byte| (0..8).fold((byte as u16) << 7, shift))
});

pub(super) fn wire_time(frame: &Frame) -> Duration {
    let (id, data_bits) = (u128::from(frame.id()), 8 * frame.data().len() as u32);
    // Start bit, 11 identifier bits, two recessive bits, 18 more, three dominant bits, the length.
    let header = (id >> 18) << 27 | 0b11 << 25 | (id & 0x3FFFF) << 7 | u128::from(data_bits / 8);
    let (body, length) =
        (header << data_bits | u128::from(frame.word()) >> (64 - data_bits), 39 + data_bits);
    let table = &*CRC_OF_BYTE;
    // The zeros in front of the start bit leave the checksum at 0.
    let crc = body.to_be_bytes()[11 - frame.data().len()..]
        .iter()
        .fold(0u16, |crc, byte| (crc << 8 ^ table[usize::from((crc >> 7) as u8 ^ byte)]) & 0x7FFF);
    let (bits, length) = (body << 15 | u128::from(crc), length + 15);
    Duration::from_micros(u64::from(length + stuff_bits(bits, length)) + TAIL_BITS)
}

/// After five equal bits the sender adds an opposite one, which begins the next run. A run is told
/// as twice its length plus its bit. Gives the run after this bit, and how many bits were added.
fn stuff((run, added): (u8, u8), bit: u8) -> (u8, u8) {
    match if run % 2 == bit { run + 2 } else { 2 + bit } {
        10.. => (3 - bit, added + 1),
        run => (run, added),
    }
}

/// `bits` must begin with a frame's start bit, and be two short of whole bytes.
fn stuff_bits(bits: u128, length: u32) -> u32 {
    static BY_RUN_AND_BYTE: LazyLock<[[(u8, u8); 256]; 10]> = LazyLock::new(|| {
        let bits = |byte: usize| (0..8).rev().map(move |at| (byte >> at & 1) as u8);
        from_fn(|run| from_fn(|byte| bits(byte).fold((run as u8, 0), stuff)))
    });
    // The idle wire in front is recessive, so the start bit begins a run.
    let (bytes, table) = ((1 << length | bits).to_be_bytes(), &*BY_RUN_AND_BYTE);
    let step = |(run, sum): (u8, u32), byte: &u8| {
        let (run, added) = table[usize::from(run)][usize::from(*byte)];
        (run, sum + u32::from(added))
    };
    bytes[15 - length as usize / 8..].iter().fold((0, 0), step).1
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stuff_bit_by_bit(bits: u128, length: u32) -> u32 {
        let (mut stuffed, mut last, mut run) = (0, 2, 0);
        for bit in (0..length).rev().map(|index| bits >> index & 1) {
            (last, run) = (bit, if bit == last { run + 1 } else { 1 });
            if run == 5 {
                (stuffed, last, run) = (stuffed + 1, 1 - bit, 1);
            }
        }
        stuffed
    }

    #[test]
    fn counting_by_bytes_agrees_with_counting_by_bits() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let bits =
                rng.u128(..) & rng.u128(..) & rng.u128(..) ^ if rng.bool() { u128::MAX } else { 0 };
            let length = 54 + 8 * rng.u32(0..=8);
            let bits = bits >> (129 - length);
            assert_eq!(stuff_bits(bits, length), stuff_bit_by_bit(bits, length));
        }
    }

    #[test]
    fn frames_take_between_their_unstuffed_and_worst_lengths() {
        for (text, least, most) in [
            ("02040000#", 67, 80),
            ("02040140#0000000000000000", 143, 160),
            ("0AAAAAAA#5555555555555555", 131, 137),
        ] {
            let micros = wire_time(&text.parse().unwrap()).as_micros();
            assert!((least..=most).contains(&micros), "{text}: {micros}");
        }
    }
}
