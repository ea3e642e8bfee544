//! A summary as lines for a person, and as JSON for a program.

use serde_json::{Value, json};

use super::bus::{BusSummary, CTRE, PEAK_WINDOW_S};
use super::clock::{Clock, Jump, Timing};
use super::rhythm::Rhythm;
use super::talon::{TalonSummary, is_periodic};
use crate::decode::known::is_from_talon;

pub const NO_TIMES: &str =
    "no rates, load or gaps: they need times that run forward, as from `candump -L`";
const MOST_OTHERS_LISTED: usize = 30;

/// Each method adds its lines, and gives the same as JSON.
pub struct Report {
    pub lines: Vec<String>,
    /// None if the times of the bus at hand cannot be used.
    pub timing: Option<Timing>,
}

impl Report {
    pub fn bus(&mut self, name: Option<&str>, bus: &BusSummary) -> Value {
        let load = self.timing.map(|timing| bus.load(timing.duration_s));
        let coarse_tick_s = self.timing.map(|timing| timing.tick_s).filter(|tick_s| *tick_s > 0.0);
        let mean = load.map(|(mean, _)| mean);
        let peak = load.map(|(_, peak)| peak).filter(|_| coarse_tick_s.is_none());
        let window_ms = PEAK_WINDOW_S * 1000.0;
        let mut line =
            format!("\n{}: {} frames", name.unwrap_or("the bus").escape_debug(), bus.frames);
        line.extend(mean.map(|mean| format!(", load about {mean:.1}%")));
        line.extend(peak.map(|peak| format!(", and {peak:.1}% in its busiest {window_ms} ms")));
        self.lines.push(line);
        self.lines.extend(coarse_tick_s.map(|tick_s| {
            format!(
                "  the times are coarse, in ticks of {:.0} ms, so short gaps, the peak load and the rates \
                 of a short capture do not show",
                tick_s * 1000.0
            )
        }));
        let jumps = self.jumps(&bus.clock);
        let problems = Vec::from_iter(bus.problems.iter().map(|(problem, &(time, count))| {
            let ([name, meaning], (first, first_s)) = (problem.words(), self.at(", first", time));
            self.lines.push(format!("  {name} x{count}{first}: {meaning}"));
            json!({ "problem": name, "count": count, "first_s": first_s })
        }));
        json!({
            "interface": name,
            "frames": bus.frames,
            "duration_s": self.timing.map(|timing| tidy(timing.duration_s)),
            "coarse_tick_s": coarse_tick_s,
            "clock_jumps": jumps,
            "load_percent": mean.map(tidy),
            "peak_load_percent": peak.map(tidy),
            "problems": problems,
            "enable": (bus.enable.frames > 0).then(|| self.kind("  ", "enable", &bus.enable)),
            "talons": Vec::from_iter(bus.talons.iter().map(|(&number, it)| self.talon(number, it))),
            "other_devices": self.others(bus),
            "diagnostic_frames": bus.diagnostics,
        })
    }

    fn jumps(&mut self, clock: &Clock) -> Vec<Value> {
        if self.timing.is_none() {
            return Vec::new();
        }
        let mut all = Vec::new();
        for &Jump { at_s, by_s } in &clock.jumps {
            let what = match by_s < 0.0 {
                true => format!("the clock steps back by {:.3} s", -by_s),
                false => format!("the clock leaps forward, or the bus is silent, for {by_s:.3} s"),
            };
            self.lines.push(format!("  at {at_s:.3} s {what}; that is left out of all times"));
            all.push(json!({ "at_s": tidy(at_s), "by_s": tidy(by_s) }));
        }
        if clock.jump_count > all.len() as u64 {
            self.lines.push(format!("  the clock jumps {} times in all", clock.jump_count));
        }
        all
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
        line.extend(
            talon
                .scrambles
                .then_some(", scrambled status (the remedy is Phoenix or firmware 11.x)"),
        );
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
        let has_layout = !kind.ends_with(']');
        let rate_hz = self.timing.and_then(|timing| rhythm.rate_hz(timing));
        let gaps = self.timing.filter(|_| is_periodic(kind)).and_then(|timing| rhythm.gaps(timing));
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
            "gaps": self.timing.map(|_| gaps.map_or(0, |(count, _)| count)),
            "longest_gap_s": gaps.map(|(_, gap)| tidy(gap.length_s)),
            "longest_gap_from_s": gaps.map(|(_, gap)| tidy(gap.from_s)),
        })
    }

    /// A time that can be used, after these words and as a number.
    fn at(&self, words: &str, time: Option<f64>) -> (String, Option<f64>) {
        let time = self.timing.and(time);
        (time.map(|time| format!("{words} at {time:.3} s")).unwrap_or_default(), time.map(tidy))
    }
}

/// Without the digits that subtracting two times since 1970 makes up.
pub fn tidy(value: f64) -> f64 {
    (value * 1e6).round() / 1e6
}
