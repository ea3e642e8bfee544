//! Measures what driving through Phoenix assumes. Phoenix shows no frames, so its calls are timed.

use std::sync::Arc;
use std::time::Duration;

use super::finding::Findings;
use super::link::Halt;
use super::questions::{Answer, Question, Scope, borne, unborne};
use super::{Operator, Report, Step};
use crate::bus::transport::Clock;
use crate::engine::timing::{SHORTEST_OPEN_TIMEOUT, VERSION_PERIOD};
use crate::phoenix::calls::{Library, Request, Worker};
use crate::phoenix::output::{Output, neutral};
use crate::phoenix::{FASTEST_FRAME_PERIOD, POLL_PERIOD};
use crate::time::{Time, ms};
use crate::wire::{Control, FromTalon, Param, mode};
use crate::{Firmware, Result, Slot, StatusFrame};

const READS: usize = 50;
/// The motor is started and stopped this often, for each of two measurements.
const PULSES: usize = 5;
/// A tenth of full output.
const OUTPUT: i32 = 102;
/// Longer than any enable lasts.
const TIME_TO_LAPSE: Duration = ms(400);
/// After this long the motor has had time to start or stop, and has been driven for long enough.
const LONGEST_CHANGE: Duration = ms(400);
/// How finely the time to go neutral is measured.
const NEUTRAL_STEP: Duration = ms(1);
/// Longer than Phoenix keeps a reading of the output.
const CACHE_TIME: Duration = ms(11);
const GENERAL_PERIOD: Param = Param::Period(StatusFrame::General);
/// The general status period while the output is timed, and from the factory.
const QUICK_PERIOD_MS: i64 = 1;
const USUAL_PERIOD_MS: i64 = 10;

/// A time that is assumed to be at most `limit`.
struct Timed {
    question: Question,
    limit: Duration,
}

const fn timed(
    name: &'static str,
    assumption: &'static str,
    limit_ms: u64,
    longer: &'static [Answer],
) -> Timed {
    let question =
        Question { name, scope: Scope::All, assumption, assumed: "in-time", others: longer };
    Timed { question, limit: ms(limit_ms) }
}

static ANSWER_TIME: Timed = timed(
    "phoenix-answer",
    "It answers nine reads in ten within 10 ms.",
    10,
    &[unborne("longer", "It does not, so it would often count as lost.")],
);
static ENABLE_TIME: Timed = timed(
    "phoenix-enable",
    "Its output begins within 100 ms of the first enable.",
    100,
    &[borne("longer", "It does not, so the first move after an emergency stop begins late.")],
);
static NEUTRAL_TIME: Timed = timed(
    "phoenix-neutral",
    "It reports neutral within 20 ms, while reads go on.",
    20,
    &[unborne("longer", "It does not, so a stop would come late.")],
);
static READING_AGE: Timed = timed(
    "phoenix-reading-age",
    "A reading of 10 ms shows a new demand within 30 ms.",
    30,
    &[unborne("longer", "It does not, so readings are older than they are taken to be.")],
);
static LAPSE_TIME: Timed = timed(
    "phoenix-lapse",
    "Its output ends within 250 ms of the last enable.",
    250,
    &[unborne("longer", "It does not, so only a neutral demand stops it.")],
);

/// Unless each has an answer, nothing can be called safe.
pub(super) static ALL: [&Question; 5] = [
    &ANSWER_TIME.question,
    &ENABLE_TIME.question,
    &NEUTRAL_TIME.question,
    &READING_AGE.question,
    &LAPSE_TIME.question,
];

struct Bench<'a> {
    library: &'a dyn Library,
    clock: &'a Clock,
    operator: &'a mut dyn Operator,
    worker: Box<dyn Worker>,
    output: Arc<Output>,
    is_asking: bool,
    control: Control,
    is_enabling: bool,
}

/// Fills in the report. The halt says why it ended early.
pub(super) fn run(
    library: &dyn Library,
    clock: &Clock,
    device: u8,
    operator: &mut dyn Operator,
    report: &mut Report,
) -> Result<Result<(), Halt>> {
    let output = Output::new(library.controller(device)?);
    let mut bench = Bench {
        library,
        clock,
        operator,
        worker: library.worker(device, output.clone())?,
        output,
        is_asking: false,
        control: neutral(),
        is_enabling: false,
    };
    report.findings = Findings::open(ALL);
    Ok(bench.experiment(report))
}

fn record(findings: &mut Findings, timed: &Timed, took: Duration) {
    let answer = if took <= timed.limit { timed.question.assumed } else { "longer" };
    findings.measure(&timed.question, answer, took);
}

impl Bench<'_> {
    fn experiment(&mut self, report: &mut Report) -> Result<(), Halt> {
        let period_ms = self.insist(Request::Read(GENERAL_PERIOD)).ok_or(Halt::Absent)?;
        self.pass(VERSION_PERIOD * 2)?;
        let word = self.output.controller.firmware().ok_or(Halt::NoVersion)?;
        report.firmware = Some(Firmware::from_word(word));
        record(&mut report.findings, &ANSWER_TIME, self.time_answers()?);
        if !self.operator.agrees(Step::Drive) {
            report.findings.skip_rest("it needs the motor driven (--drive)");
            return Ok(());
        }
        let ending = self.time_output(&mut report.findings);
        self.control = neutral();
        self.is_enabling = false;
        if self.insist(Request::Write(GENERAL_PERIOD, period_ms)) != Some(period_ms) {
            report.unrestored.push((GENERAL_PERIOD, period_ms));
        }
        ending
    }

    /// The time within which nine reads in ten were answered.
    fn time_answers(&mut self) -> Result<Duration, Halt> {
        let mut times = Vec::new();
        for _ in 0..READS {
            let began = self.clock.now();
            self.insist(Request::Read(Param::P(Slot::Zero))).ok_or(Halt::Silent)?;
            times.push(self.clock.now() - began);
            self.pass(POLL_PERIOD)?;
        }
        times.sort();
        Ok(times[READS * 9 / 10 - 1])
    }

    fn time_output(&mut self, findings: &mut Findings) -> Result<(), Halt> {
        let driving = Control { mode: mode::PERCENT, demand: OUTPUT, ..Control::default() };
        let reversing = Control { demand: -OUTPUT, ..driving };
        self.output.controller.set_frame_period(FASTEST_FRAME_PERIOD);
        self.set_period(QUICK_PERIOD_MS)?;
        self.pass(TIME_TO_LAPSE)?;

        self.is_enabling = true;
        let Some(took) = self.time_change(driving, true)? else {
            findings
                .skip_rest("it gave no output; check its limits, and that it is not FRC-locked");
            return Ok(());
        };
        record(findings, &ENABLE_TIME, took);

        let took = self.time_neutral(driving)?;
        record(findings, &NEUTRAL_TIME, took);
        if took > NEUTRAL_TIME.limit {
            return Ok(());
        }

        // A lift on its lower switch may not reverse, and then the way up serves.
        self.time_change(neutral(), false)?;
        if self.time_change(reversing, true)?.is_none() {
            self.time_change(driving, true)?.ok_or(Halt::Astray)?;
        }
        let lapsing = self.control;
        self.is_enabling = false;
        let took = self.time_change(lapsing, false)?;
        record(findings, &LAPSE_TIME, took.unwrap_or(LONGEST_CHANGE));

        self.control = neutral();
        self.is_enabling = true;
        self.set_period(USUAL_PERIOD_MS)?;
        self.pass(TIME_TO_LAPSE)?;
        let mut oldest = Duration::ZERO;
        for pulse in 0..PULSES {
            // Each falls elsewhere in the period.
            self.pass(ms(USUAL_PERIOD_MS.unsigned_abs()) * pulse as u32 / PULSES as u32)?;
            self.time_change(driving, true)?.ok_or(Halt::Astray)?;
            oldest = oldest.max(self.time_change(neutral(), false)?.unwrap_or(LONGEST_CHANGE));
        }
        record(findings, &READING_AGE, oldest);
        Ok(())
    }

    fn set_period(&mut self, period_ms: i64) -> Result<(), Halt> {
        let held = self.insist(Request::Write(GENERAL_PERIOD, period_ms));
        (held == Some(period_ms)).then_some(()).ok_or(Halt::Setting(GENERAL_PERIOD))
    }

    /// The shortest wait after which a reading shows neutral, several times in a row. Phoenix would
    /// repeat an earlier reading, so each pulse gets only one.
    fn time_neutral(&mut self, driving: Control) -> Result<Duration, Halt> {
        let mut wait = NEUTRAL_STEP;
        let mut in_a_row = 0;
        while in_a_row < PULSES && wait <= NEUTRAL_TIME.limit {
            self.time_change(driving, true)?.ok_or(Halt::Astray)?;
            self.pass_reading(CACHE_TIME)?;
            self.control = neutral();
            self.pass_reading(wait)?;
            if self.has_output()? {
                wait += NEUTRAL_STEP;
                in_a_row = 0;
            } else {
                in_a_row += 1;
            }
        }
        Ok(wait)
    }

    /// From a demand until a reading shows an output, or none.
    fn time_change(
        &mut self,
        control: Control,
        has_output: bool,
    ) -> Result<Option<Duration>, Halt> {
        let began = self.clock.now();
        self.control = control;
        while self.clock.now() < began + LONGEST_CHANGE {
            self.pass_reading(POLL_PERIOD)?;
            if self.has_output()? == has_output {
                return Ok(Some(self.clock.now() - began));
            }
        }
        Ok(None)
    }

    fn has_output(&self) -> Result<bool, Halt> {
        match self.output.controller.cached(StatusFrame::General) {
            Some(FromTalon::General(general)) => Ok(general.output != 0),
            _ => Err(Halt::Silent),
        }
    }

    /// Lets time pass with a blocking read under way, which must hold nothing up.
    fn pass_reading(&mut self, span: Duration) -> Result<(), Halt> {
        let until = self.clock.now() + span;
        while self.clock.now() < until {
            if !self.is_asking || self.worker.take_answer().is_some() {
                self.worker.begin(Request::Read(Param::P(Slot::Zero)));
                self.is_asking = true;
            }
            self.pass(POLL_PERIOD.min(until - self.clock.now()))?;
        }
        Ok(())
    }

    /// Repeats a request until it is answered, or the Talon is plainly not there.
    fn insist(&mut self, request: Request) -> Option<i64> {
        let deadline = self.clock.now() + SHORTEST_OPEN_TIMEOUT;
        let mut is_ours = false;
        while self.clock.now() < deadline {
            if !std::mem::replace(&mut self.is_asking, true) {
                self.worker.begin(request);
                is_ours = true;
            }
            self.tick(deadline);
            if let Some(answer) = self.worker.take_answer() {
                self.is_asking = false;
                if is_ours && answer.is_some() {
                    return answer;
                }
            }
        }
        None
    }

    fn pass(&mut self, span: Duration) -> Result<(), Halt> {
        let until = self.clock.now() + span;
        while self.clock.now() < until {
            if self.operator.interrupts() {
                return Err(Halt::Interrupted);
            }
            self.tick(until);
        }
        Ok(())
    }

    fn tick(&mut self, until: Time) {
        self.output.set(&self.control, self.clock.now());
        if self.is_enabling {
            self.library.feed_enable();
        }
        self.library.wait(until.min(self.clock.now() + POLL_PERIOD));
    }
}
