//! The verdict, and the file that carries it with the capture.

use std::fmt;
use std::io::{self, Write};

use super::finding::{Finding, Findings};
use super::link::{Capture, Captured, Halt};
use super::phoenix;
use super::questions::{CONTROL, OUTPUT_SIGN, SCRAMBLING, VITAL};
use crate::Firmware;
use crate::wire::Param;

/// Whether this library may be used on the Talon.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// Its layouts and its enable timeout were checked, and the library bears every answer found.
    Safe,
    /// The library cannot drive its firmware, or does not bear one of its answers.
    NotSafe,
    /// The probe was cut short, or could not make one of those checks.
    Undecided,
}

/// All that a probe found. It displays as the findings and the verdict.
#[derive(Debug, Clone, PartialEq)]
pub struct Report {
    /// `None` on the simulator.
    interface: Option<String>,
    device: u8,
    /// It is CTRE's simulator, behind Phoenix.
    pub(super) is_simulated: bool,
    pub(super) firmware: Option<Firmware>,
    pub(super) findings: Findings,
    pub(super) halt: Option<Halt>,
    pub(super) unrestored: Vec<(Param, i64)>,
    pub(super) capture: Capture,
}

impl Report {
    pub(super) fn new(interface: Option<String>, device: u8) -> Self {
        let (findings, unrestored, capture) = Default::default();
        Self {
            interface,
            device,
            is_simulated: false,
            firmware: None,
            findings,
            halt: None,
            unrestored,
            capture,
        }
    }

    /// The Talon's version, if it stated one.
    pub fn firmware(&self) -> Option<Firmware> {
        self.firmware
    }

    /// One for each assumption that applies to that firmware.
    pub fn findings(&self) -> &[Finding] {
        &self.findings.0
    }

    /// Whether this library may be used on the Talon.
    pub fn verdict(&self) -> Verdict {
        self.judge().0
    }

    /// Whether every setting that was changed has been put back. The text lists any that has not.
    pub fn is_restored(&self) -> bool {
        self.unrestored.is_empty()
    }

    fn judge(&self) -> (Verdict, String) {
        let findings = || self.findings().iter();
        let explain = |finding: &Finding| format!("{}: {}", finding.name(), finding.meaning());
        let unborne: Vec<_> = findings().filter(|it| !it.is_borne()).map(explain).collect();
        let untested = || findings().filter(|finding| finding.answer().is_none());
        let vital = untested()
            .find(|finding| VITAL.iter().chain(&phoenix::ALL).any(|it| it.name == finding.name()));
        let is_plain = !self.findings.has(&SCRAMBLING, "scrambled");
        if let Some(firmware) = self.firmware.filter(|firmware| is_plain && !firmware.can_drive()) {
            (
                Verdict::NotSafe,
                format!("It cannot drive firmware {firmware}: {}.", firmware.advice()),
            )
        } else if !unborne.is_empty() {
            (Verdict::NotSafe, unborne.join("\n"))
        } else if let Some(halt) = self.halt {
            (Verdict::Undecided, format!("The probe ended early: {halt}."))
        } else if let Some(finding) = vital {
            (Verdict::Undecided, format!("Not tested, {}.", explain(finding)))
        } else {
            let (all, untested) = (findings().count(), untested().count());
            let tested = all - untested;
            (Verdict::Safe, format!("It bears every answer found; {tested} of {all} were tested."))
        }
    }

    /// Writes the findings as comments, and then every frame as `candump -L -x` logs it: `T` marks
    /// the probe's own, and times count from the start.
    pub fn write(&self, mut file: impl Write) -> io::Result<()> {
        writeln!(file, "# talon probe report 1, by talon-srx {}", env!("CARGO_PKG_VERSION"))?;
        self.to_string()
            .lines()
            .try_for_each(|line| writeln!(file, "{}", format!("# {line}").trim()))?;
        writeln!(file, "#\n# device={}", self.device)?;
        self.firmware.iter().try_for_each(|firmware| writeln!(file, "# firmware={firmware}"))?;
        for finding in self.findings() {
            let (name, measured) = (finding.name(), finding.measured().map(|it| it.as_millis()));
            finding.answer().iter().try_for_each(|answer| writeln!(file, "# {name}={answer}"))?;
            measured.iter().try_for_each(|ms| writeln!(file, "# {name}.ms={ms}"))?;
        }
        writeln!(
            file,
            "# Left out below: {} error, remote or 11-bit frames.",
            self.capture.others
        )?;
        let interface = self.interface.as_deref().unwrap_or("sim");
        for Captured { at, frame, is_sent } in &self.capture.frames {
            let (time, way) = (at.since_start(), if *is_sent { 'T' } else { 'R' });
            let (seconds, micros) = (time.as_secs(), time.subsec_micros());
            writeln!(file, "({seconds}.{micros:06}) {interface} {frame} {way}")?;
        }
        file.flush()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let place = match &self.interface {
            Some(interface) if self.is_simulated => format!("on {interface} (simulated)"),
            Some(interface) => format!("on {interface}"),
            None => "(simulated)".into(),
        };
        let firmware = self.firmware.map_or("unknown".into(), |firmware| firmware.to_string());
        writeln!(f, "Talon {} {place}, firmware {firmware}\n", self.device)?;
        self.findings().iter().try_for_each(|finding| writeln!(f, "{finding}"))?;
        let (verdict, reason) = self.judge();
        let sentence = match verdict {
            Verdict::Safe => "This library is safe to use on this Talon, as far as was tested.",
            Verdict::NotSafe => "This library is NOT safe to use on this Talon.",
            Verdict::Undecided => "It is undecided whether this library is safe on this Talon.",
        };
        write!(f, "\n{sentence}\n{reason}")?;
        if self.firmware.is_some_and(|firmware| firmware.dialect().is_inferred)
            && (self.findings.has(&CONTROL, "ignored") || self.findings.has(&OUTPUT_SIGN, "none"))
        {
            f.write_str("\nOr it is FRC-locked, which factory defaults clear.")?;
        }
        if let Some(halt) = self.halt.filter(|_| verdict == Verdict::NotSafe) {
            write!(f, "\nThe probe ended early: {halt}.")?;
        }
        if self.is_restored() {
            return f.write_str("\nEvery setting that the probe changed has been put back.");
        }
        f.write_str(
            "\nThese settings may NOT be as they were. In the Talon's raw units, they had:",
        )?;
        self.unrestored.iter().try_for_each(|(param, value)| write!(f, "\n  {param:?} = {value}"))
    }
}
