//! `talon decode`

mod capture;
mod framing_detector;
mod known;
mod line;
mod record;
mod summary;
mod trouble;

use std::collections::{BTreeMap, HashSet};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use talon_srx::{Firmware, Framing, decode};

use self::capture::Item;
use self::framing_detector::FramingDetector;
use self::known::Known;
use self::record::Record;
use self::summary::Summary;
use crate::failure::{Failure, tell};
use crate::file_options::{name_of, one_of, open_input};
use crate::target::FRAMINGS;

const EXAMPLES: &str = "\
Examples:
  candump -L can0,0:0,#FFFFFFFF | talon decode
  talon decode match.pcapng --summary
  talon decode run.log --framing 2018 --json";

const MOST_WARNINGS: u64 = 5;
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
    let path = args.log.as_deref().unwrap_or(Path::new("-"));
    let (name, is_live) = (name_of(path), !path.is_file());
    let (mut detector, mut tally) = (FramingDetector::default(), Tally::default());
    detector.stated = args.framing;
    let mut summary = args.summary.then(Summary::default);
    let mut output = BufWriter::new(io::stdout().lock());
    let mut take = |item| {
        let must_flush = matches!(item, Item::End) || is_live && matches!(item, Item::Pause);
        match item {
            Item::Record(record) => detector.push(record),
            Item::Unreadable(what) => tally.add_unreadable(format_args!("{name}: {what}")),
            Item::End => detector.has_ended = true,
            Item::Nothing | Item::Pause => {}
        }
        while let Some((record, known)) = detector.pop() {
            tally.add(&record, known.as_ref());
            let line = if args.json { line::json } else { line::text };
            if let Some(summary) = &mut summary {
                summary.add(&record, known.as_ref());
            } else if let Some(line) = line(&record, known.as_ref()) {
                writeln!(output, "{line}")?;
            }
        }
        if must_flush { output.flush() } else { Ok(()) }
    };
    let mut printed = Ok(());
    let ended = open_input(path).and_then(|input| {
        capture::read(input, &mut |item| {
            printed = take(item);
            printed.as_ref().copied().map_err(|error| error.kind().into())
        })
    });
    // What was read before a fault is printed before the fault is.
    printed.and_then(|()| take(Item::End)).map_err(Failure::output)?;

    let Tally { explained, passed_over, troubles, unreadable, ref unknown_kinds, .. } = tally;
    let is_lost = explained + passed_over + troubles == 0 && (unreadable > 0 || ended.is_err());
    summary.iter().filter(|_| !is_lost).try_for_each(|summary| summary.print(args.json))?;
    let no_frame =
        ended.map_err(|it| Failure::new(format!("{name}: cannot read the log: {it}")))?;
    if is_lost {
        return Err(Failure::new(format!("{name} {no_frame}")));
    }
    if !args.summary && !unknown_kinds.is_empty() {
        let kinds = unknown_kinds.iter().map(|(kind, count)| format!("{kind} x{count}"));
        let kinds = Vec::from_iter(kinds.take(MOST_KINDS_LISTED)).join(", ");
        let more =
            if unknown_kinds.len() > MOST_KINDS_LISTED { " and more (--summary)" } else { "" };
        tell("note", format_args!("Talon frames that have no layout here: {kinds}{more}"));
    }
    let troubles = if troubles > 0 { format!(", {troubles} of bus trouble") } else { "".into() };
    let others = format!("{passed_over} foreign or unknown, {unreadable} unreadable{troubles}");
    tell("frames", format_args!("{explained} explained, {others}"));
    Ok(())
}

#[derive(Default)]
struct Tally {
    explained: u64,
    passed_over: u64,
    troubles: u64,
    unreadable: u64,
    unknown_kinds: BTreeMap<String, u64>,
    warned_of: HashSet<Firmware>,
}

impl Tally {
    fn add(&mut self, record: &Record, known: Option<&Known>) {
        match (record.trouble(), known) {
            (Some(_), _) => self.troubles += 1,
            (_, Some(_)) => self.explained += 1,
            (_, None) => self.passed_over += 1,
        }
        let unknown = record.frame().filter(|_| known.is_none());
        if let Some((frame, device)) = unknown.zip(unknown.and_then(decode::device)) {
            *self.unknown_kinds.entry(known::unknown_kind(frame, device)).or_default() += 1;
        }
        let unpublished = known.and_then(|it| it.firmware).filter(|it| it.framing().is_none());
        if let Some(firmware) = unpublished.filter(|&found| self.warned_of.insert(found)) {
            let text = "has no published framing, so its frames may be misread";
            tell("warning", format_args!("firmware {firmware} {text}"));
        }
    }

    fn add_unreadable(&mut self, what: impl std::fmt::Display) {
        self.unreadable += 1;
        if self.unreadable <= MOST_WARNINGS {
            tell("warning", what);
        }
    }
}
