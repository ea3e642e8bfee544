//! A summary as lines for a person, and as JSON for a program.

use serde_json::{Value, json};

use super::bus::{BusSummary, PEAK_WINDOW_S};
use super::rhythm::Rhythm;
use super::talon::{TalonSummary, is_periodic};

/// Types of device in FRC's identifiers, as CTRE (maker 4) uses them.
const CTRE: u8 = 4;
const CTRE_TYPES: [(u8, &str); 4] = [
    (0, "broadcast"),
    (1, "Victor SPX"),
    (8, "power distribution panel"),
    (9, "pneumatics module"),
];
const MOST_OTHERS_LISTED: usize = 30;

pub struct Report {
    pub lines: Vec<String>,
    pub json: Value,
}

/// `end_s` is None if the capture's times cannot be used.
pub fn of_bus(name: Option<&str>, bus: &BusSummary, end_s: Option<f64>) -> Report {
    let load = end_s.map(|end_s| bus.load(end_s));
    let mut heading =
        format!("\n{}: {} frames", name.unwrap_or("the bus").escape_debug(), bus.frames);
    if let Some((mean, peak)) = load {
        let window_ms = PEAK_WINDOW_S * 1000.0;
        heading +=
            &format!(", load about {mean:.1}%, and {peak:.1}% in its busiest {window_ms} ms");
    }
    let mut lines = vec![heading];
    let mut problems = Vec::new();
    for (problem, &(time, count)) in &bus.problems {
        let ((name, meaning), time) = (problem.words(), end_s.and(time));
        lines.push(format!("  {name} x{count}{}: {meaning}", at(", first at", time)));
        problems.push(json!({ "problem": name, "count": count, "first_s": time.map(tidy) }));
    }
    let enable = (bus.enable.frames > 0).then(|| of_kind("enable", &bus.enable, end_s));
    let enable = enable.map(|report| report.into_json(&mut lines));
    let talons = bus.talons.iter().map(|(&device, talon)| of_talon(device, talon, end_s));
    let talons: Vec<_> = talons.map(|report| report.into_json(&mut lines)).collect();
    let mut others = Vec::new();
    for (&(kind, maker, number), &frames) in &bus.others {
        let known = CTRE_TYPES.iter().find(|&&(known, _)| (known, CTRE) == (kind, maker));
        let name = known.map(|&(_, name)| name);
        if others.len() < MOST_OTHERS_LISTED {
            let name = name.map_or_else(|| format!("type {kind} of maker {maker}"), str::to_owned);
            lines.push(format!("  other frames: {name}, number {number}, {frames} frames"));
        }
        others.push(json!({ "name": name, "type": kind, "maker": maker, "device": number, "frames": frames }));
    }
    if others.len() > MOST_OTHERS_LISTED {
        lines.push(format!("  and {} more (--json)", others.len() - MOST_OTHERS_LISTED));
    }
    let json = json!({
        "interface": name,
        "frames": bus.frames,
        "load_percent": load.map(|(mean, _)| tidy(mean)),
        "peak_load_percent": load.map(|(_, peak)| tidy(peak)),
        "problems": problems,
        "enable": enable,
        "talons": talons,
        "other_devices": others,
    });
    Report { lines, json }
}

fn of_talon(device: u8, talon: &TalonSummary, end_s: Option<f64>) -> Report {
    let facts = [
        Some(
            talon.firmware.map_or("firmware not seen".into(), |found| format!("firmware {found}")),
        ),
        talon.framing.map(|framing| format!("{framing} framing")),
        talon.bus_volts.map(|(low, high)| format!("{low:.2} to {high:.2} V")),
        (!talon.has_answered()).then(|| "never answers".to_owned()),
    ];
    let facts: Vec<_> = facts.into_iter().flatten().collect();
    let mut lines = vec![format!("  Talon {device}: {}", facts.join(", "))];
    let (mut resets, mut faults) = (Vec::new(), Vec::new());
    for &time in &talon.resets {
        lines.push(format!("    booted{}", at(" at", end_s.and(time))));
        resets.push(end_s.and(time).map(tidy));
    }
    if talon.reset_count > resets.len() as u64 {
        lines.push(format!("    {} boots in all", talon.reset_count));
    }
    for (name, &(time, frames)) in &talon.faults {
        lines.push(format!(
            "    {name} is set in {frames} frames{}",
            at(", first at", end_s.and(time))
        ));
        faults
            .push(json!({ "flag": name, "frames": frames, "first_s": end_s.and(time).map(tidy) }));
    }
    let kinds = talon.kinds.iter().map(|(kind, rhythm)| of_kind(kind, rhythm, end_s));
    let kinds: Vec<_> = kinds.map(|report| report.indented().into_json(&mut lines)).collect();
    let json = json!({
        "device": device,
        "firmware": talon.firmware.map(|firmware| firmware.to_string()),
        "framing": talon.framing.map(|framing| framing.to_string()),
        "has_answered": talon.has_answered(),
        "lowest_bus_volts": talon.bus_volts.map(|(low, _)| tidy(low)),
        "highest_bus_volts": talon.bus_volts.map(|(_, high)| tidy(high)),
        "reset_count": talon.reset_count,
        "resets_s": resets,
        "faults": faults,
        "kinds": kinds,
    });
    Report { lines, json }
}

fn of_kind(kind: &str, rhythm: &Rhythm, end_s: Option<f64>) -> Report {
    let rate_hz = end_s.and(rhythm.rate_hz());
    let gaps = end_s.filter(|_| is_periodic(kind)).and_then(|end_s| rhythm.gaps(end_s));
    let has_layout = !kind.ends_with(']');
    let mut line = format!("  {kind:<20}{:>8} frames", rhythm.frames);
    line.extend(rate_hz.map(|rate| format!("{rate:>9.1} Hz")));
    line.extend(gaps.map(|(count, gap)| {
        format!(
            "  gaps: {count}, the longest {:.0} ms from {:.3} s",
            gap.length_s * 1000.0,
            gap.from_s
        )
    }));
    line.extend((!has_layout).then_some("  no layout"));
    let json = json!({
        "kind": kind,
        "has_layout": has_layout,
        "frames": rhythm.frames,
        "rate_hz": rate_hz.map(tidy),
        "gaps": end_s.map(|_| gaps.map_or(0, |(count, _)| count)),
        "longest_gap_s": gaps.map(|(_, gap)| tidy(gap.length_s)),
        "longest_gap_from_s": gaps.map(|(_, gap)| tidy(gap.from_s)),
    });
    Report { lines: vec![line], json }
}

impl Report {
    fn indented(self) -> Self {
        Self { lines: self.lines.iter().map(|line| format!("  {line}")).collect(), ..self }
    }

    /// Its lines go after those of the report that it is a part of.
    fn into_json(self, lines: &mut Vec<String>) -> Value {
        lines.extend(self.lines);
        self.json
    }
}

fn at(words: &str, time: Option<f64>) -> String {
    time.map_or(String::new(), |time| format!("{words} {time:.3} s"))
}

/// Without the digits that subtracting two times since 1970 makes up.
pub fn tidy(value: f64) -> f64 {
    (value * 1e6).round() / 1e6
}
