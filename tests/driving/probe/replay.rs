//! Every report in `tests/reports` is read by our decoders and compared with the simulator.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use talon_srx::decode::{self, Value};
use talon_srx::probe::Step;
use talon_srx::sim::{Model, Quirks};
use talon_srx::{Firmware, Frame, Framing};

use super::bench::*;

/// A reported value must lie among the simulator's from this long before to this long after.
const SLACK: Duration = ms(20);
/// What does not depend on the mechanism.
const COMPARED: [(&str, &str); 5] = [
    ("status_general", "output"),
    ("status_profile", "sequence"),
    ("status_profile", "buffer_count"),
    ("status_profile", "set_value"),
    ("status_profile", "active_valid"),
];

#[derive(Clone, Copy)]
struct Logged {
    at: Duration,
    frame: Frame,
    is_sent: bool,
}

struct Filed<'a> {
    device: u8,
    firmware: Firmware,
    answers: Answers<'a>,
    enable_timeout: Option<Duration>,
    log: Vec<Logged>,
}

fn parse(text: &str) -> Filed<'_> {
    let pairs = text.lines().filter_map(|line| line.strip_prefix("# ")?.split_once('='));
    let mut answers: Answers = pairs.filter(|(name, _)| !name.contains(' ')).collect();
    let logged = |line: &str| {
        let words: Vec<_> = line.split(' ').collect();
        let [time, _, frame, way] = words[..] else { panic!("{line} is no line of candump's") };
        let at = Duration::from_secs_f64(time.trim_matches(['(', ')']).parse().unwrap());
        Logged { at, frame: frame.parse().unwrap(), is_sent: way == "T" }
    };
    let enable_timeout = answers.get("enable-timeout.ms").map(|it| ms(it.parse().unwrap()));
    answers.retain(|name, _| !name.ends_with(".ms"));
    Filed {
        enable_timeout,
        device: answers.remove("device").unwrap().parse().unwrap(),
        firmware: answers.remove("firmware").unwrap().parse().unwrap(),
        answers,
        log: text.lines().filter(|line| !line.starts_with('#')).map(logged).collect(),
    }
}

impl Filed<'_> {
    fn twin(&self) -> Bench {
        let mut quirks = quirks_of(&self.answers);
        quirks.enable_timeout = self.enable_timeout.unwrap_or(quirks.enable_timeout);
        quirks.periods_long_by_percent = self.periods_long_by_percent().unwrap_or(0);
        Bench::of(self.device, Model::new().firmware(self.firmware).quirks(quirks))
    }

    /// By the median period of a status frame.
    fn periods_long_by_percent(&self) -> Option<u8> {
        let frames = self.series(&self.log, ("status_encoder", "position"));
        let mut periods = Vec::from_iter(frames.windows(2).map(|pair| pair[1].0 - pair[0].0));
        periods.sort();
        let factorys = ms(if self.firmware.framing()? == Framing::Y2016 { 100 } else { 160 });
        let ratio = periods.get(periods.len() / 2)?.div_duration_f64(factorys);
        Some((100.0 * (ratio - 1.0)).round() as u8)
    }

    fn explain(&self, frame: &Frame) -> Option<(&'static str, BTreeMap<&'static str, f64>)> {
        let explained = decode::explain(frame, self.firmware.framing()?)?;
        let number = |&(name, value): &(_, Value)| (name, value.to_string().parse().unwrap());
        Some((explained.name(), explained.fields().iter().map(number).collect()))
    }

    /// The same frames of the probe's, at the same times, with what a simulated Talon says to them.
    fn replayed(&self) -> Vec<Logged> {
        let twin = self.twin();
        let (port, mut log) = (twin.sim.raw_port(), Vec::new());
        for logged in self.log.iter().filter(|it| it.is_sent) {
            twin.sim.sleep(logged.at.saturating_sub(twin.sim.now()));
            assert!(port.send(logged.frame));
            log.push(*logged);
        }
        twin.sim.sleep(ms(300));
        let said = std::iter::from_fn(|| port.receive());
        log.extend(said.map(|(at, frame)| Logged { at, frame, is_sent: false }));
        log.sort_by_key(|it| it.at);
        log
    }

    /// One field of one kind of status, over time.
    fn series(&self, log: &[Logged], (kind, field): (&str, &str)) -> Vec<(Duration, f64)> {
        let ours = log.iter().filter(|it| decode::device(&it.frame) == Some(self.device));
        let value = |it: &Logged| self.explain(&it.frame).filter(|(name, _)| *name == kind);
        ours.filter_map(|it| Some((it.at, value(it)?.1[field]))).collect()
    }

    /// Each parameter's number and value that was both written and then given in an answer.
    fn echoes(&self, log: &[Logged]) -> BTreeSet<String> {
        let (mut written, mut echoed) = (BTreeSet::new(), BTreeSet::new());
        for (kind, fields) in log.iter().filter_map(|it| self.explain(&it.frame)) {
            let pair = || format!("{}={}", fields["param"], fields["value"]);
            match kind {
                "param_set" => _ = written.insert(pair()),
                "param_response" if written.contains(&pair()) => _ = echoed.insert(pair()),
                _ => {}
            }
        }
        echoed
    }

    /// Where the report and the simulator differ.
    fn differences(&self) -> Vec<String> {
        let mut differences = Vec::new();
        for Logged { frame, is_sent, .. } in &self.log {
            let is_ours = *is_sent || decode::device(frame) == Some(self.device);
            let may_be_unknown = !is_sent
                && (self.firmware.framing() != Some(Framing::Y2016)
                    || frame.id() & !63 == 0x0204_F800);
            let is_request = frame.id() & !63 == 0x0204_1800;
            if is_ours && !may_be_unknown && !is_request && self.explain(frame).is_none() {
                differences.push(format!("{frame} does not decode"));
            }
        }

        let found = answers(&self.twin().probe(&[Step::Drive, Step::PowerCycle]));
        // The round trip is the adapter's, not the Talon's.
        for (name, answer) in self.answers.iter().filter(|(name, _)| **name != "round-trip") {
            if found.get(name) != Some(answer) {
                differences.push(format!("{name} is {answer}, not {:?}", found.get(name)));
            }
        }

        let replayed = self.replayed();
        for field in COMPARED {
            let simulated = self.series(&replayed, field);
            for (at, value) in self.series(&self.log, field) {
                let first = simulated.partition_point(|it| it.0 + SLACK < at).saturating_sub(1);
                let count = simulated[first..].partition_point(|it| it.0 <= at + SLACK) + 1;
                let around = || simulated[first..].iter().take(count).map(|it| it.1);
                if !(around().any(|it| it <= value) && around().any(|it| it >= value)) {
                    differences.push(format!("{} at {at:?} is {value}", field.1));
                }
            }
        }
        let (real, simulated) = (self.echoes(&self.log), self.echoes(&replayed));
        differences.extend(real.symmetric_difference(&simulated).map(|it| format!("echo of {it}")));
        differences
    }
}

fn report_of(firmware: Firmware, quirks: Quirks) -> String {
    let mut text = Vec::new();
    Bench::new(firmware, quirks).probe(&[Step::Drive, Step::PowerCycle]).write(&mut text).unwrap();
    String::from_utf8(text).unwrap()
}

#[test]
fn every_filed_report_agrees_with_the_simulator() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/reports");
    let paths: Vec<_> = std::fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()).collect();
    assert!(!paths.is_empty());
    for path in paths {
        let text = std::fs::read_to_string(&path).unwrap();
        let is_marked = path.file_name().unwrap().to_string_lossy().starts_with("simulated-");
        assert_eq!(text.contains("(simulated)"), is_marked, "{path:?}");
        assert_eq!(parse(&text).differences(), [""; 0], "{path:?}");
    }
}

#[test]
fn a_fresh_report_agrees_under_any_answers() {
    for (firmware, seed) in FIRMWARES.into_iter().cycle().zip(0..16) {
        let text = report_of(firmware, Quirks::drawn(seed));
        assert_eq!(parse(&text).differences(), [""; 0], "{firmware}, seed {seed}");
    }
}

#[test]
fn a_talon_that_the_simulator_does_not_match_is_noticed() {
    let mut quirks = Quirks::default();
    (quirks.keeps_point_when_full, quirks.flags_read_as_two) = (true, true);
    let text = report_of(V11, quirks);
    for (from, to, words) in [
        ("full-buffer=kept", "full-buffer=ignored", "buffer_count at"),
        ("flag-answer=non-zero", "flag-answer=one", "echo of 342=1"),
        ("clear=keeps", "clear=always-drops", "clear is always-drops"),
        ("enable-timeout.ms=1", "enable-timeout.ms=2", "enable-timeout is"),
    ] {
        let differences = parse(&text.replace(from, to)).differences();
        assert!(differences.iter().any(|it| it.contains(words)), "{differences:?}");
    }
}
