//! Reads a capture as a stream. Its content decides the format, not its name.

mod asc;
mod candump;
mod pcap;
mod savvycan;
mod text;
mod trc;

use std::collections::HashSet;
use std::io::{self, BufReader, Read};

use super::record::Record;

const CONVERT: &str = "convert it with python-can, as in `can_logconvert FILE run.log`";
const NO_PACKET: &str = "has no whole CAN frame";
const NO_LOG: &str = "is not a candump log, nor pcap, pcapng, ASC, TRC or SavvyCAN's CSV; record \
                      one with `candump -L can0 > run.log`";
const UTF_16: &str = "convert it with `iconv -f UTF-16 -t UTF-8`";

/// Each takes memory, and no machine has so many.
const MOST_INTERFACES: usize = 256;

/// How each format that is not read begins, what it is, and what to do.
const FOREIGN: [(&[u8], &str, &str); 8] = [
    (b"LOGG", "a Vector BLF log", CONVERT),
    (b"MDF ", "an ASAM MDF log", CONVERT),
    (b"UnFi", "an ASAM MDF log", CONVERT),
    (b"SQLi", "an SQLite database", CONVERT),
    (b"\x1f\x8b", "compressed with gzip", "unpack it, as in `zcat FILE | talon decode`"),
    (b"PK\x03\x04", "a zip archive", "unpack it"),
    (b"\xff\xfe", "text in UTF-16", UTF_16),
    (b"\xfe\xff", "text in UTF-16", UTF_16),
];

/// Takes each item as it is read. An error ends the reading.
type Sink<'a> = &'a mut dyn FnMut(Item) -> io::Result<()>;

pub enum Item {
    Record(Record),
    /// Which line or packet, and what is wrong with it.
    Unreadable(String),
    /// A blank line, a comment, a heading, or an event that is not about frames.
    Nothing,
    /// The next read could wait for a live bus.
    Pause,
    End,
}

/// Gives the words for a capture of this format in which nothing could be read.
pub fn read(mut input: impl Read, sink: Sink<'_>) -> io::Result<&'static str> {
    let mut magic = Vec::new();
    input.by_ref().take(4).read_to_end(&mut magic)?;
    if let Some((_, what, advice)) = FOREIGN.iter().find(|(start, ..)| magic.starts_with(start)) {
        return Err(not_read(what, advice));
    }
    let whole = magic.chain(input);
    let mut interfaces = HashSet::new();
    let sink: Sink<'_> = &mut |item| {
        if let Item::Record(Record { interface: Some(name), .. }) = &item
            && !interfaces.contains(name)
        {
            interfaces.insert(name.clone());
        }
        if interfaces.len() > MOST_INTERFACES {
            return Err(io::Error::other(format!("it names over {MOST_INTERFACES} interfaces")));
        }
        sink(item)
    };
    match magic[..] {
        [0xD4 | 0x4D, 0xC3 | 0x3C, 0xB2, 0xA1] | [0xA1, 0xB2, 0xC3 | 0x3C, 0xD4 | 0x4D] => {
            pcap::read(whole, false, sink).map(|()| NO_PACKET)
        }
        [0x0A, 0x0D, 0x0D, 0x0A] => pcap::read(whole, true, sink).map(|()| NO_PACKET),
        _ => text::read(BufReader::new(whole), sink).map(|()| NO_LOG),
    }
}

fn not_read(what: &str, advice: &str) -> io::Error {
    io::Error::other(format!("it is {what}; {advice}"))
}

/// The bytes of a frame, if there are that many words and each is one.
fn bytes_of(words: &[&str], count: usize, radix: u32) -> Option<Vec<u8>> {
    words.get(..count)?.iter().map(|word| u8::from_str_radix(word, radix).ok()).collect()
}
