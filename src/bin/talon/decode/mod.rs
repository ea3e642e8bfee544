//! `talon decode`

mod capture;
mod framing_detector;
mod line;
mod record;
mod summary;
mod trouble;

use std::collections::{BTreeMap, HashSet};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use talon_srx::{Firmware, Framing, decode};

use self::capture::{Capture, Item};
use self::framing_detector::FramingDetector;
use self::record::{Content, Record};
use self::summary::Summary;
use crate::failure::{Failure, tell};
use crate::file_options::one_of;
use crate::target::FRAMINGS;

const EXAMPLES: &str = "\
Examples:
  candump -L can0,0:0,#FFFFFFFF | talon decode
  talon decode match.pcapng --summary
  talon decode run.log --framing 2018 --json";

const MOST_WARNINGS: usize = 5;
const MOST_KINDS_LISTED: usize = 40;

/// Explain the Talon frames and the bus errors in a capture, or sum it up
///
/// Frames of other devices and of unknown kinds are passed over, and counted on standard error.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A candump log, pcap, pcapng, Vector ASC, PCAN TRC or SavvyCAN CSV [default: standard input]
    log: Option<PathBuf>,

    /// Read every frame in this framing, rather than detect each Talon's
    #[arg(long, value_name = "YEAR", value_parser = one_of(FRAMINGS))]
    framing: Option<Framing>,

    /// Print the devices, their firmware, rates, bus load, gaps, resets and faults, not the frames
    #[arg(long)]
    summary: bool,

    /// Print one flat JSON object for each frame, or one object for the summary
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let path = args.log.as_deref().filter(|&path| path != Path::new("-"));
    let name = path.map_or("standard input".to_owned(), |path| path.display().to_string());
    let cannot_read = |error| Failure::new(format!("{name}: cannot read the log: {error}"));
    let opened = match path {
        Some(path) => File::open(path).and_then(|file| Capture::open(Box::new(file))),
        None => Capture::open(Box::new(io::stdin().lock())),
    };
    let mut capture = opened.map_err(cannot_read)?;
    let is_live = !path.is_some_and(Path::is_file);
    let mut printer = Printer::new(args);
    let mut detector = FramingDetector::new(args.framing);
    let mut unreadable = 0;
    // What was read before a fault is printed before the fault is.
    let ended = loop {
        match capture.read() {
            Ok(Some(Some(Item::Record(record)))) => detector.push(record),
            Ok(Some(Some(Item::Unreadable(what)))) => {
                unreadable += 1;
                if unreadable <= MOST_WARNINGS {
                    tell("warning", format_args!("{name}: {what}"));
                }
            }
            Ok(Some(None)) => {}
            end => break end.map(drop),
        }
        printer.drain(&mut detector)?;
        if is_live && capture.may_wait() {
            printer.output.flush().map_err(Failure::output)?;
        }
    };
    detector.end();
    printer.drain(&mut detector)?;
    printer.output.flush().map_err(Failure::output)?;

    let Printer { explained, passed_over, troubles, .. } = printer;
    let is_empty = explained + passed_over + troubles == 0;
    if let Some(summary) =
        printer.summary.as_ref().filter(|_| !is_empty || unreadable == 0 && ended.is_ok())
    {
        summary.print(args.json)?;
    }
    ended.map_err(cannot_read)?;
    if is_empty && unreadable > 0 {
        return Err(Failure::new(match capture {
            Capture::Packets(_) => format!("{name} has no whole CAN frame"),
            Capture::Text(_) => format!(
                "{name} is not a candump log, nor pcap, pcapng, ASC, TRC or SavvyCAN's CSV; \
                 record one with `candump -L can0 > run.log`"
            ),
        }));
    }
    printer.list_unknown_kinds();
    let troubles =
        if troubles == 0 { String::new() } else { format!(", {troubles} of bus trouble") };
    let others = format!("{passed_over} foreign or unknown, {unreadable} unreadable{troubles}");
    tell("frames", format_args!("{explained} explained, {others}"));
    Ok(())
}

struct Printer {
    output: BufWriter<io::StdoutLock<'static>>,
    json: bool,
    summary: Option<Summary>,
    explained: u64,
    passed_over: u64,
    troubles: u64,
    unknown_kinds: BTreeMap<String, u64>,
    warned_of: HashSet<Firmware>,
}

impl Printer {
    fn new(args: &Args) -> Self {
        Self {
            output: BufWriter::new(io::stdout().lock()),
            json: args.json,
            summary: args.summary.then(Summary::default),
            explained: 0,
            passed_over: 0,
            troubles: 0,
            unknown_kinds: BTreeMap::new(),
            warned_of: HashSet::new(),
        }
    }

    fn drain(&mut self, detector: &mut FramingDetector) -> Result<(), Failure> {
        while let Some((record, framing)) = detector.pop() {
            let explained = record
                .frame()
                .zip(framing)
                .and_then(|(frame, framing)| decode::explain(frame, framing));
            self.count(&record, explained.is_some());
            let explained = framing.zip(explained.as_ref());
            match &mut self.summary {
                Some(summary) => summary.add(&record, explained),
                None => line::write(&mut self.output, &record, explained, self.json)
                    .map_err(Failure::output)?,
            }
        }
        Ok(())
    }

    fn count(&mut self, record: &Record, is_explained: bool) {
        match &record.content {
            Content::Trouble(_) => self.troubles += 1,
            Content::Frame(frame) if is_explained => {
                self.explained += 1;
                let unpublished = decode::firmware(frame).filter(|found| found.framing().is_none());
                if let Some(firmware) = unpublished.filter(|&found| self.warned_of.insert(found)) {
                    let text = "has no published framing, so its frames may be misread";
                    tell("warning", format_args!("firmware {firmware} {text}"));
                }
            }
            Content::Frame(frame) if decode::device(frame).is_some() => {
                self.passed_over += 1;
                *self.unknown_kinds.entry(summary::unknown_kind(frame)).or_default() += 1;
            }
            _ => self.passed_over += 1,
        }
    }

    fn list_unknown_kinds(&self) {
        let kinds = self.unknown_kinds.iter().take(MOST_KINDS_LISTED);
        let kinds: Vec<_> = kinds.map(|(kind, count)| format!("{kind} x{count}")).collect();
        let more =
            if self.unknown_kinds.len() > kinds.len() { " and more (--summary)" } else { "" };
        if self.summary.is_none() && !kinds.is_empty() {
            tell(
                "note",
                format_args!("Talon frames that have no layout here: {}{more}", kinds.join(", ")),
            );
        }
    }
}
