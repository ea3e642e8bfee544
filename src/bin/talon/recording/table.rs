//! Reads the rows of a recording, also as a spreadsheet saves it. Columns are found by name.

use std::io::{BufRead, Bytes};

use crate::failure::brief;

/// A row that `--record` writes is under 200 bytes.
const LONGEST_LINE_BYTES: usize = 64 * 1024;
/// The header, and each row after it, must come within this many lines.
const MOST_IDLE_LINES: usize = 1000;
/// Far beyond what a Talon reports, and small enough to draw.
const LARGEST_CELL: f64 = 1e18;
/// The column that marks the header.
const TIME: &str = "time_s";
const SEPARATORS: [char; 3] = [',', ';', '\t'];

pub struct Table<R> {
    input: Bytes<R>,
    is_after_cr: bool,
    line: u64,
    separator: char,
    names: Vec<String>,
    cells: Vec<String>,
}

impl<R: BufRead> Table<R> {
    /// Reads up to the header. An error is the problem, in words.
    pub fn open(input: R) -> Result<Self, String> {
        let mut table = Self {
            input: input.bytes(),
            is_after_cr: false,
            line: 0,
            separator: ',',
            names: Vec::new(),
            cells: Vec::new(),
        };
        for _ in 0..MOST_IDLE_LINES {
            let Some(text) = table.next_line()? else { break };
            for separator in SEPARATORS {
                let names = split(&text.to_lowercase(), separator);
                if names.iter().any(|name| name == TIME) {
                    return Ok(Self { separator, names, ..table });
                }
            }
        }
        Err(lacks(TIME))
    }

    /// A line ends in LF, CR LF or CR.
    fn next_line(&mut self) -> Result<Option<String>, String> {
        self.line += 1;
        let mut bytes = Vec::new();
        loop {
            let byte = self.input.next().transpose().map_err(|error| error.to_string())?;
            let follows_cr = std::mem::replace(&mut self.is_after_cr, byte == Some(b'\r'));
            match byte {
                None if bytes.is_empty() => return Ok(None),
                Some(b'\n') if follows_cr => {}
                None | Some(b'\r' | b'\n') => break,
                Some(_) if bytes.len() == LONGEST_LINE_BYTES => {
                    return Err(format!(
                        "line {} is over 64 KiB, so this is no recording",
                        self.line
                    ));
                }
                Some(byte) => bytes.push(byte),
            }
        }
        if bytes.starts_with(b"\xff\xfe") || bytes.starts_with(b"\xfe\xff") {
            return Err("it is UTF-16; save it as UTF-8".into());
        }
        Ok(Some(String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').into()))
    }

    /// Moves to the next row, and says whether there is one.
    pub fn advance(&mut self) -> Result<bool, String> {
        for _ in 0..MOST_IDLE_LINES {
            let Some(text) = self.next_line()? else { return Ok(false) };
            self.cells = split(&text, self.separator);
            if self.cells.iter().all(String::is_empty) {
                continue;
            }
            let (found, named) = (self.cells.len(), self.names.len());
            if found != named {
                return Err(format!("line {} has {found} cells, not {named}", self.line));
            }
            if self.separator == ';' && text.contains(',') && text.contains('.') {
                let advice = "save it with no marks between thousands";
                return Err(format!("line {} has both commas and points; {advice}", self.line));
            }
            return Ok(true);
        }
        Err(format!(
            "it has {MOST_IDLE_LINES} empty lines before line {}; take them out",
            self.line
        ))
    }

    pub fn line(&self) -> u64 {
        self.line
    }

    pub fn has(&self, name: &str) -> bool {
        self.names.iter().any(|named| named == name)
    }

    /// The number in a column of this row; `None` if the cell is empty.
    pub fn cell(&self, name: &str) -> Result<Option<f64>, String> {
        let mut cells = self.names.iter().zip(&self.cells).filter(|(named, _)| *named == name);
        let (_, text) = cells.next().ok_or_else(|| lacks(name))?;
        if cells.next().is_some() {
            return Err(format!("it has two columns named {name}"));
        }
        match self.number(text).filter(|value| value.abs() <= LARGEST_CELL) {
            None if !text.is_empty() => {
                Err(format!("line {}: {name} cannot be {}", self.line, brief(text)))
            }
            value => Ok(value),
        }
    }

    /// Semicolons part the cells where the decimal mark is a comma.
    fn number(&self, text: &str) -> Option<f64> {
        if self.separator == ';' { text.replace(',', ".").parse().ok() } else { text.parse().ok() }
    }
}

fn lacks(name: &str) -> String {
    format!("it has no {name}, so `talon run --record` did not write it")
}

/// The cells of a line, without their quotes and the space around them.
fn split(line: &str, separator: char) -> Vec<String> {
    let mut is_quoted = false;
    let is_boundary = |c: char| {
        is_quoted ^= c == '"';
        c == separator && !is_quoted
    };
    line.split(is_boundary).map(|cell| cell.trim().trim_matches('"').trim().into()).collect()
}
