//! Logs with a line for each frame.

use std::io::{self, BufRead, BufReader, Read};

use super::{CONVERT, Item, Sink, asc::Asc, candump, not_read, savvycan, trc};

/// A longer line is no frame, and is passed over.
const LONGEST_LINE_BYTES: u64 = 1 << 14;
/// What has a longer line than this, or so many lines in a row with no frame, is no log.
const LONGEST_SKIP_BYTES: u64 = 1 << 20;
const MOST_LINES_WITHOUT_A_FRAME: u64 = 100_000;

/// Gives None for a line that it cannot read.
type Parser = Box<dyn FnMut(&str) -> Option<Item>>;

pub fn read(mut input: BufReader<impl Read>, sink: Sink<'_>) -> io::Result<()> {
    let mut parser = None;
    let mut last_frame_line = 0;
    for number in 1_u64.. {
        let mut bytes = Vec::new();
        let length = input.by_ref().take(LONGEST_LINE_BYTES).read_until(b'\n', &mut bytes)?;
        let line = String::from_utf8_lossy(&bytes);
        let item = match (line.trim_start_matches('\u{feff}'), &mut parser) {
            _ if length == 0 => break,
            _ if length as u64 == LONGEST_LINE_BYTES && !bytes.ends_with(b"\n") => {
                let skipped = input
                    .by_ref()
                    .take(LONGEST_SKIP_BYTES - LONGEST_LINE_BYTES)
                    .skip_until(b'\n')?;
                if (length + skipped) as u64 == LONGEST_SKIP_BYTES {
                    return Err(io::Error::other(format!("line {number} is 1 MiB or longer")));
                }
                None
            }
            (line, _) if line.trim().is_empty() => Some(Item::Nothing),
            (line, None) => parser.insert(parser_for(line.trim())?)(line),
            (line, Some(parse)) => parse(line),
        };
        if let Some(Item::Record(_)) = item {
            last_frame_line = number;
        } else if number - last_frame_line > MOST_LINES_WITHOUT_A_FRAME {
            let text =
                format!("the {MOST_LINES_WITHOUT_A_FRAME} lines up to line {number} have no frame");
            return Err(io::Error::other(text));
        }
        sink(
            item.unwrap_or_else(|| Item::Unreadable(format!("line {number} is not a CAN frame"))),
        )?;
        if !input.buffer().contains(&b'\n') {
            sink(Item::Pause)?;
        }
    }
    Ok(())
}

fn parser_for(first_line: &str) -> io::Result<Parser> {
    let starts = |start| first_line.starts_with(start);
    Ok(if starts("date ") || starts("base ") {
        let mut asc = Asc::default();
        Box::new(move |line| asc.parse(line.trim()))
    } else if starts(";") {
        let mut columns = trc::FIRST_COLUMNS.to_owned();
        Box::new(move |line| trc::parse(line.trim(), &mut columns))
    } else if starts("Time Stamp,ID,") {
        let has_direction = first_line.contains(",Dir,");
        Box::new(move |line| savvycan::parse(line, has_direction))
    } else if starts("timestamp,arbitration_id,") {
        return Err(not_read("python-can's CSV", CONVERT));
    } else if starts("***BUSMASTER") {
        return Err(not_read("a BUSMASTER log", "open it in SavvyCAN, and save it as GVRET CSV"));
    } else {
        Box::new(candump::parse)
    })
}
