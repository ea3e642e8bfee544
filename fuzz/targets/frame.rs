//! The frame decoder, in every framing.
#![no_main]

use talon_srx::{Frame, Framing, decode};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    _ = std::str::from_utf8(bytes).map(str::parse::<Frame>);
    let Some((id, data)) = bytes.split_first_chunk() else { return };
    let Some(frame) = Frame::new(u32::from_be_bytes(*id), data) else { return };
    assert_eq!(frame.to_string().parse(), Ok(frame));
    _ = (decode::firmware(&frame), decode::framing_hint(&frame));
    assert!(decode::device(&frame).is_none_or(|device| device <= 62));
    for framing in [Framing::Y2016, Framing::Y2018, Framing::Y2019] {
        let Some(explained) = decode::explain(&frame, framing) else { continue };
        assert!(explained.fields().iter().all(|(_, value)| !value.to_string().is_empty()));
    }
});
