//! `talon decode`

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use serde_json::json;
use talon_srx::decode::{self, Explained, Value};
use talon_srx::{Firmware, Frame, Framing};

use crate::candump::{self, Entry, Line};
use crate::failure::{Failure, tell};
use crate::file_options::one_of;
use crate::framing_detector::FramingDetector;
use crate::target::FRAMINGS;

const EXAMPLES: &str = "\
Examples:
  candump -L can0 | talon decode
  talon decode run.log --framing 2018 --json";

const LONGEST_LINE_BYTES: u64 = 1 << 14;
const MOST_LINE_WARNINGS: usize = 5;

/// Explain the Talon frames in a candump log
///
/// Frames of other devices and of unknown kinds are passed over, and counted on standard error.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The output of candump, with -L or without [default: standard input]
    log: Option<PathBuf>,

    /// Read every frame in this framing, rather than detect each Talon's
    #[arg(long, value_name = "YEAR", value_parser = one_of(FRAMINGS))]
    framing: Option<Framing>,

    /// Print one flat JSON object for each frame
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let path = args.log.as_deref().filter(|&path| path != Path::new("-"));
    let name = path.map_or("standard input".to_owned(), |path| path.display().to_string());
    let cannot_read = |error| Failure::new(format!("{name}: cannot read the log: {error}"));
    let mut input = BufReader::new(match path {
        Some(path) => Box::new(File::open(path).map_err(cannot_read)?) as Box<dyn Read>,
        None => Box::new(io::stdin().lock()),
    });
    let mut printer = Printer::new(args.json);
    let mut detector = FramingDetector::default();
    let (mut line_number, mut unreadable) = (0_u64, 0);
    while let Some(line) = read_line(&mut input).map_err(cannot_read)? {
        line_number += 1;
        match (line, args.framing) {
            (Line::Frame(entry), Some(framing)) => printer.print(&entry, framing)?,
            (Line::Frame(entry), None) if is_known(&entry.frame) => detector.push(entry),
            (Line::Frame(_) | Line::OtherFrame, _) => printer.passed_over += 1,
            (Line::Blank, _) => {}
            (Line::Unreadable, _) => {
                unreadable += 1;
                if unreadable <= MOST_LINE_WARNINGS {
                    tell("warning", format_args!("{name}: line {line_number} is not a CAN frame"));
                }
            }
        }
        printer.drain(&mut detector)?;
        // The next read may wait on a live bus.
        if !input.buffer().contains(&b'\n') {
            printer.output.flush().map_err(Failure::output)?;
        }
    }
    detector.end();
    printer.drain(&mut detector)?;
    printer.output.flush().map_err(Failure::output)?;

    let Printer { printed, passed_over, .. } = printer;
    if unreadable > 0 && printed + passed_over == 0 {
        let advice = "record one with `candump -L can0 > run.log`";
        return Err(Failure::new(format!("{name} is not a candump log; {advice}")));
    }
    let others = format!("{passed_over} foreign or unknown, {unreadable} unreadable");
    tell("frames", format_args!("{printed} explained, {others}"));
    Ok(())
}

fn read_line(input: &mut impl BufRead) -> io::Result<Option<Line>> {
    let mut bytes = Vec::new();
    let length = input.take(LONGEST_LINE_BYTES).read_until(b'\n', &mut bytes)?;
    if length as u64 == LONGEST_LINE_BYTES && !bytes.ends_with(b"\n") {
        input.skip_until(b'\n')?;
        return Ok(Some(Line::Unreadable));
    }
    Ok((length > 0).then(|| candump::parse(&String::from_utf8_lossy(&bytes))))
}

fn is_known(frame: &Frame) -> bool {
    FRAMINGS.iter().any(|&(_, framing)| decode::explain(frame, framing).is_some())
}

struct Printer {
    output: BufWriter<io::StdoutLock<'static>>,
    json: bool,
    printed: u64,
    passed_over: u64,
    warned_of: HashSet<Firmware>,
}

impl Printer {
    fn new(json: bool) -> Self {
        let output = BufWriter::new(io::stdout().lock());
        Self { output, json, printed: 0, passed_over: 0, warned_of: HashSet::new() }
    }

    fn drain(&mut self, detector: &mut FramingDetector) -> Result<(), Failure> {
        while let Some((entry, framing)) = detector.pop() {
            self.print(&entry, framing)?;
        }
        Ok(())
    }

    fn print(&mut self, entry: &Entry, framing: Framing) -> Result<(), Failure> {
        let Some(explained) = decode::explain(&entry.frame, framing) else {
            self.passed_over += 1;
            return Ok(());
        };
        self.printed += 1;
        let unpublished = decode::firmware(&entry.frame).filter(|found| found.framing().is_none());
        if let Some(firmware) = unpublished.filter(|&found| self.warned_of.insert(found)) {
            let text = "has no published framing, so its frames may be misread";
            tell("warning", format_args!("firmware {firmware} {text}"));
        }
        let written = if self.json {
            writeln!(self.output, "{}", as_json(entry, framing, &explained))
        } else {
            write_text(&mut self.output, entry, framing, &explained)
        };
        written.map_err(Failure::output)
    }
}

fn as_json(entry: &Entry, framing: Framing, explained: &Explained) -> serde_json::Value {
    let mut object = json!({
        "time_s": entry.time.as_deref().and_then(|time| time.parse::<f64>().ok()),
        "interface": entry.interface,
        "frame": entry.frame.to_string(),
        "framing": framing.to_string(),
        "kind": explained.name(),
        "device": explained.device(),
    });
    for &(name, value) in explained.fields() {
        object[name] = match value {
            Value::Integer(integer) => integer.into(),
            Value::Real(real) => real.into(),
            other => other.to_string().into(),
        };
    }
    object
}

fn write_text(
    output: &mut impl Write,
    entry: &Entry,
    framing: Framing,
    explained: &Explained,
) -> io::Result<()> {
    for label in [&entry.time, &entry.interface].into_iter().flatten() {
        write!(output, "{} ", label.escape_debug())?;
    }
    match explained.device() {
        Some(device) => write!(output, "talon {device:<2}")?,
        None => write!(output, "all     ")?,
    }
    write!(output, " {framing} {}", explained.name())?;
    for &(name, value) in explained.fields() {
        match (value, decode::firmware(&entry.frame)) {
            (_, Some(firmware)) if name == "firmware" => write!(output, " {name}={firmware}")?,
            // Seven decimals tell any two gains apart.
            (Value::Real(real), _) => write!(output, " {name}={}", (real * 1e7).round() / 1e7)?,
            _ => write!(output, " {name}={value}")?,
        }
    }
    writeln!(output)
}
