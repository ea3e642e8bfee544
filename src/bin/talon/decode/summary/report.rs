//! A summary as lines for a person, and as JSON for a program.

use serde_json::{Value, json};

use super::bus::{BusSummary, CTRE, PEAK_WINDOW_S};
use super::rhythm::Rhythm;
use super::talon::{TalonSummary, is_periodic};
use crate::decode::known::is_from_talon;

const MOST_OTHERS_LISTED: usize = 30;

/// Each method adds its lines, and gives the same as JSON.
pub struct Report {
    pub lines: Vec<String>,
    /// None if the capture's times cannot be used.
    pub end_s: Option<f64>,
}

impl Report {
    pub fn bus(&mut self, name: Option<&str>, bus: &BusSummary) -> Value {
        let (load, window_ms) = (self.end_s.map(|end_s| bus.load(end_s)), PEAK_WINDOW_S * 1000.0);
        let mut line =
            format!("\n{}: {} frames", name.unwrap_or("the bus").escape_debug(), bus.frames);
        if let Some((mean, peak)) = load {
            line +=
                &format!(", load about {mean:.1}%, and {peak:.1}% in its busiest {window_ms} ms");
        }
        self.lines.push(line);
        let problems = Vec::from_iter(bus.problems.iter().map(|(problem, &(time, count))| {
            let ([name, meaning], (first, first_s)) = (problem.words(), self.at(", first", time));
            self.lines.push(format!("  {name} x{count}{first}: {meaning}"));
            json!({ "problem": name, "count": count, "first_s": first_s })
        }));
        json!({
            "interface": name,
            "frames": bus.frames,
            "load_percent": load.map(|(mean, _)| tidy(mean)),
            "peak_load_percent": load.map(|(_, peak)| tidy(peak)),
            "problems": problems,
            "enable": (bus.enable.frames > 0).then(|| self.kind("  ", "enable", &bus.enable)),
            "talons": Vec::from_iter(bus.talons.iter().map(|(&number, it)| self.talon(number, it))),
            "other_devices": self.others(bus),
            "diagnostic_frames": bus.diagnostics,
        })
    }

    fn others(&mut self, bus: &BusSummary) -> Vec<Value> {
        let mut all = Vec::new();
        for (&(kind, maker, number), &frames) in &bus.others {
            // The types of device in FRC's identifiers, as CTRE uses them.
            let name = match (kind, maker) {
                (0, CTRE) => Some("broadcast"),
                (1, CTRE) => Some("Victor SPX"),
                (8, CTRE) => Some("power distribution panel"),
                (9, CTRE) => Some("pneumatics module"),
                _ => None,
            };
            let shown = name.map_or_else(|| format!("type {kind} of maker {maker}"), str::to_owned);
            let line = format!("  other frames: {shown}, number {number}, {frames} frames");
            self.lines.extend((all.len() < MOST_OTHERS_LISTED).then_some(line));
            all.push(json!({ "name": name, "type": kind, "maker": maker, "device": number, "frames": frames }));
        }
        let more = all.len().saturating_sub(MOST_OTHERS_LISTED);
        self.lines.extend((more > 0).then(|| format!("  and {more} more (--json)")));
        let line = format!("  CTRE's diagnostics: {} frames", bus.diagnostics);
        self.lines.extend((bus.diagnostics > 0).then_some(line));
        all
    }

    fn talon(&mut self, device: u8, talon: &TalonSummary) -> Value {
        let firmware = talon.firmware.map(|firmware| firmware.to_string());
        let has_answered = talon.kinds.keys().any(|kind| is_from_talon(kind));
        let mut line =
            format!("  Talon {device}: firmware {}", firmware.as_deref().unwrap_or("not seen"));
        line.extend(talon.framing.map(|framing| format!(", {framing} framing")));
        line.extend(talon.scrambles.then_some(", scrambled status (the remedy is firmware 11.x)"));
        line.extend(talon.bus_volts.map(|(low, high)| format!(", {low:.2} to {high:.2} V")));
        line.extend((!has_answered).then_some(", never answers"));
        self.lines.push(line);
        let resets_s = Vec::from_iter(talon.resets.iter().map(|&time| {
            let (when, time_s) = self.at("", time);
            self.lines.push(format!("    booted{when}"));
            time_s
        }));
        if talon.reset_count > resets_s.len() as u64 {
            self.lines.push(format!("    {} boots in all", talon.reset_count));
        }
        let faults = Vec::from_iter(talon.faults.iter().map(|(name, &(time, frames))| {
            let (first, first_s) = self.at(", first", time);
            self.lines.push(format!("    {name} is set in {frames} frames{first}"));
            json!({ "flag": name, "frames": frames, "first_s": first_s })
        }));
        json!({
            "device": device,
            "firmware": firmware,
            "framing": talon.framing.map(|framing| framing.to_string()),
            "scrambled": talon.scrambles,
            "has_answered": has_answered,
            "lowest_bus_volts": talon.bus_volts.map(|(low, _)| tidy(low)),
            "highest_bus_volts": talon.bus_volts.map(|(_, high)| tidy(high)),
            "reset_count": talon.reset_count,
            "resets_s": resets_s,
            "faults": faults,
            "kinds": Vec::from_iter(talon.kinds.iter().map(|(kind, it)| self.kind("    ", kind, it))),
        })
    }

    fn kind(&mut self, indent: &str, kind: &str, rhythm: &Rhythm) -> Value {
        let (rate_hz, has_layout) = (self.end_s.and(rhythm.rate_hz()), !kind.ends_with(']'));
        let gaps = self.end_s.filter(|_| is_periodic(kind)).and_then(|end_s| rhythm.gaps(end_s));
        let mut line = format!("{indent}{kind:<20}{:>8} frames", rhythm.frames);
        line.extend(rate_hz.map(|rate| format!("{rate:>9.1} Hz")));
        if let Some((count, gap)) = gaps {
            let (ms, from_s) = (gap.length_s * 1000.0, gap.from_s);
            line += &format!("  gaps: {count}, the longest {ms:.0} ms from {from_s:.3} s");
        }
        self.lines.push(line + if has_layout { "" } else { "  no layout" });
        json!({
            "kind": kind,
            "has_layout": has_layout,
            "frames": rhythm.frames,
            "rate_hz": rate_hz.map(tidy),
            "gaps": self.end_s.map(|_| gaps.map_or(0, |(count, _)| count)),
            "longest_gap_s": gaps.map(|(_, gap)| tidy(gap.length_s)),
            "longest_gap_from_s": gaps.map(|(_, gap)| tidy(gap.from_s)),
        })
    }

    /// A time that can be used, after these words and as a number.
    fn at(&self, words: &str, time: Option<f64>) -> (String, Option<f64>) {
        let time = self.end_s.and(time);
        (time.map(|time| format!("{words} at {time:.3} s")).unwrap_or_default(), time.map(tidy))
    }
}

/// Without the digits that subtracting two times since 1970 makes up.
pub fn tidy(value: f64) -> f64 {
    (value * 1e6).round() / 1e6
}
