//! Logs with a line for each frame.

use std::io::{self, BufRead, BufReader, Read};

use super::asc::Asc;
use super::savvycan::SavvyCan;
use super::trc::Trc;
use super::{CONVERT, Input, Item, candump, not_read};
use crate::decode::record::Record;

const LONGEST_LINE_BYTES: u64 = 1 << 14;

pub enum Line {
    /// It is blank, a comment, a heading, or an event that is not about frames.
    Nothing,
    Record(Record),
}

enum Format {
    Candump,
    Asc(Asc),
    Trc(Trc),
    SavvyCan(SavvyCan),
}

pub struct Log {
    input: BufReader<Input>,
    /// Known from the first line that is not blank.
    format: Option<Format>,
    line_number: u64,
}

impl Log {
    pub fn new(input: BufReader<Input>) -> Self {
        Self { input, format: None, line_number: 0 }
    }

    pub fn may_wait(&self) -> bool {
        !self.input.buffer().contains(&b'\n')
    }

    pub fn read(&mut self) -> io::Result<Option<Option<Item>>> {
        let mut bytes = Vec::new();
        let length = self.input.by_ref().take(LONGEST_LINE_BYTES).read_until(b'\n', &mut bytes)?;
        self.line_number += 1;
        let line = if length == 0 {
            return Ok(None);
        } else if length as u64 == LONGEST_LINE_BYTES && !bytes.ends_with(b"\n") {
            self.input.skip_until(b'\n')?;
            None
        } else {
            self.parse(String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}'))?
        };
        Ok(Some(match line {
            Some(Line::Nothing) => None,
            Some(Line::Record(record)) => Some(Item::Record(record)),
            None => Some(Item::Unreadable(format!("line {} is not a CAN frame", self.line_number))),
        }))
    }

    fn parse(&mut self, line: &str) -> io::Result<Option<Line>> {
        let text = line.trim();
        if text.is_empty() {
            return Ok(Some(Line::Nothing));
        }
        let format = match &mut self.format {
            Some(format) => format,
            unknown => unknown.insert(format_of(text)?),
        };
        Ok(match format {
            Format::Candump => candump::parse(line),
            Format::Asc(asc) => asc.parse(text),
            Format::Trc(trc) => trc.parse(text),
            Format::SavvyCan(savvycan) => savvycan.parse(text),
        })
    }
}

fn format_of(first_line: &str) -> io::Result<Format> {
    let starts = |start| first_line.starts_with(start);
    if starts("date ") || starts("base ") {
        Ok(Format::Asc(Asc::default()))
    } else if starts(";") {
        Ok(Format::Trc(Trc::default()))
    } else if starts("Time Stamp,ID,") {
        Ok(Format::SavvyCan(SavvyCan::with_header(first_line)))
    } else if starts("timestamp,arbitration_id,") {
        Err(not_read("python-can's CSV", CONVERT))
    } else if starts("***BUSMASTER") {
        Err(not_read("a BUSMASTER log", "open it in SavvyCAN, and save it as GVRET CSV"))
    } else {
        Ok(Format::Candump)
    }
}
