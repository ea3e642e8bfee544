//! Reads a capture as a stream. Its content decides the format, not its name.

mod asc;
mod candump;
mod pcap;
mod savvycan;
mod text;
mod trc;

use std::io::{self, BufReader, Cursor, Read};

use self::pcap::Packets;
use self::text::Log;
use super::record::Record;

const CONVERT: &str = "convert it with python-can, as in `can_logconvert FILE run.log`";
const UTF_16: &str = "convert it with `iconv -f UTF-16 -t UTF-8`";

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

type Input = Box<dyn Read>;

pub enum Item {
    Record(Record),
    /// Which line or packet, and what is wrong with it.
    Unreadable(String),
}

pub enum Capture {
    Text(Log),
    Packets(Box<Packets>),
}

impl Capture {
    pub fn open(mut input: Input) -> io::Result<Self> {
        let mut magic = Vec::new();
        input.by_ref().take(4).read_to_end(&mut magic)?;
        if let Some((_, what, advice)) = FOREIGN.iter().find(|(start, ..)| magic.starts_with(start))
        {
            return Err(not_read(what, advice));
        }
        let whole: Input = Box::new(Cursor::new(magic.clone()).chain(input));
        Ok(match magic[..] {
            [0xD4 | 0x4D, 0xC3 | 0x3C, 0xB2, 0xA1] | [0xA1, 0xB2, 0xC3 | 0x3C, 0xD4 | 0x4D] => {
                Self::Packets(Box::new(Packets::of_pcap(whole)?))
            }
            [0x0A, 0x0D, 0x0D, 0x0A] => Self::Packets(Box::new(Packets::of_pcapng(whole)?)),
            _ => Self::Text(Log::new(BufReader::new(whole))),
        })
    }

    /// Some(None) for a line or a block that holds nothing, and None at the end.
    pub fn read(&mut self) -> io::Result<Option<Option<Item>>> {
        match self {
            Self::Text(log) => log.read(),
            Self::Packets(packets) => packets.read(),
        }
    }

    /// Whether the next `read` could wait for a live bus.
    pub fn may_wait(&self) -> bool {
        match self {
            Self::Text(log) => log.may_wait(),
            Self::Packets(_) => true,
        }
    }
}

fn not_read(what: &str, advice: &str) -> io::Error {
    io::Error::other(format!("it is {what}; {advice}"))
}

/// The bytes of a frame, if there are that many words and each is one.
fn bytes_of(words: &[&str], count: usize, radix: u32) -> Option<Vec<u8>> {
    words.get(..count)?.iter().map(|word| u8::from_str_radix(word, radix).ok()).collect()
}
