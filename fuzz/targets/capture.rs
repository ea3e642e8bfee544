//! Every format of capture, through all that `talon decode` makes of it.
#![no_main]

#[path = "command/failure.rs"]
mod failure;

#[path = "../../src/bin/talon/decode"]
#[allow(dead_code, reason = "the command's own loop uses the rest")]
mod decode {
    pub mod capture;
    pub mod framing_detector;
    pub mod known;
    pub mod line;
    pub mod record;
    pub mod summary;
    pub mod trouble;
}

mod target {
    use talon_srx::Framing;

    pub const FRAMINGS: &[(&str, Framing)] =
        &[("2016", Framing::Y2016), ("2018", Framing::Y2018), ("2019", Framing::Y2019)];
}

use decode::capture::{self, Item};
use decode::{framing_detector::FramingDetector, line, summary::Summary};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut detector = FramingDetector::default();
    let mut summary = Summary::default();
    let mut take = |item| {
        match item {
            Item::Record(record) => detector.push(record),
            Item::End => detector.has_ended = true,
            _ => {}
        }
        while let Some((record, known)) = detector.pop() {
            line::text(&record, known.as_ref());
            line::json(&record, known.as_ref());
            summary.add(&record, known.as_ref());
        }
        Ok(())
    };
    _ = capture::read(bytes, &mut take);
    _ = take(Item::End);
    summary.print(true).unwrap();
    summary.print(false).unwrap();
});
