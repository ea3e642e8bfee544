//! Follows a run or a move from its start to neutral, and keeps its samples.

use std::mem::discriminant;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use talon_srx::{Bus, Event, Fault, Progress, Receiver, Recording, Report, Sample, Talon};

use super::tuning::blame_zero_peak;
use super::{DriveOptions, Started, Told, tell_caution};
use crate::failure::{Failure, tell};
use crate::interrupt::Interrupt;
use crate::output_file::Output;
use crate::plot::chart::{self, Row, Track};
use crate::target::Stopwatch;

const TICK: Duration = Duration::from_millis(40);
/// Samples go on for this long after a stop, to show what the mechanism did next.
const AFTERMATH: Duration = Duration::from_millis(200);

pub struct Played {
    /// One for each Talon, or none if it never started.
    pub reports: Vec<Report>,
    /// `None` for a move, or if it never started.
    pub progress: Option<Progress>,
    /// Each Talon's last sample of a hold that had a target.
    pub held: Vec<Option<Sample>>,
    /// In a run at a velocity, the last sample before its time was up.
    pub at_speed: Option<Sample>,
    pub ended: Result<(), Failure>,
}

pub struct Session<'a> {
    args: &'a DriveOptions,
    bus: &'a Bus,
    talons: &'a [Talon],
    interrupt: &'a Interrupt,
    record: Option<Output>,
    plot: Option<Output>,
    /// Each Talon's samples, and their curves.
    watched: Vec<(Receiver<Sample>, Track)>,
    /// Empty until the hold begins.
    held: Vec<Option<Sample>>,
    run_time: Option<Duration>,
    at_speed: Option<Sample>,
    events: Receiver<Event>,
    /// Once the run has finished, only an event tells that its hold was stopped.
    first_stop: Option<(u8, Fault)>,
    told: Vec<Told>,
    missed_samples: u64,
    stopwatch: Stopwatch,
    is_paced: bool,
    bar: ProgressBar,
}

impl<'a> Session<'a> {
    pub fn new(
        args: &'a DriveOptions,
        talons: &'a [Talon],
        bus: &'a Bus,
        interrupt: &'a Interrupt,
        [record, plot]: [Option<Output>; 2],
        told: Vec<Told>,
        run_time: Option<Duration>,
    ) -> Self {
        let bar = crate::failure::streams::progress_bar();
        let is_watched = bar.is_some();
        let bar = bar.unwrap_or_else(ProgressBar::hidden);
        let style = ProgressStyle::with_template("{bar:30} {msg}");
        let watch = |talon: &Talon| (talon.samples(), Track::new(args.target.describe(talon)));
        Self {
            args,
            bus,
            talons,
            interrupt,
            record,
            plot,
            stopwatch: Stopwatch::start(bus),
            watched: talons.iter().map(watch).collect(),
            held: Vec::new(),
            run_time,
            at_speed: None,
            events: bus.events(),
            first_stop: None,
            told,
            missed_samples: 0,
            is_paced: args.pace.unwrap_or(is_watched),
            bar: style.into_iter().fold(bar, ProgressBar::with_style),
        }
    }

    /// However this ends, the Talons are neutral afterwards.
    pub fn play(&mut self, start: impl FnOnce() -> Result<Started, Failure>) -> Played {
        let started = self.interrupt.check().and_then(|()| start());
        let (ended, started) = match started {
            Ok(started) => (self.follow(&started).and_then(|()| self.hold()), Some(started)),
            Err(refusal) => {
                (self.record, self.plot) = (None, None);
                (Err(refusal), None)
            }
        };
        self.talons.iter().for_each(Talon::neutral);
        let progress = started.as_ref().and_then(Started::progress);
        let reports = started.map(|started| started.reports()).unwrap_or_default();
        self.bar.finish_and_clear();
        // A signal shows in the run as an emergency stop, which is not what the user did.
        let ended = self.interrupt.check().and(ended);
        if ended.is_err() {
            self.bus.sleep(AFTERMATH);
        }
        Played {
            reports,
            progress,
            held: std::mem::take(&mut self.held),
            at_speed: self.at_speed,
            ended,
        }
    }

    /// A file that fails is not put back, so that it is reported once, and replaces nothing.
    fn record(&mut self, text: &str) -> Result<(), Failure> {
        let Some(mut record) = self.record.take() else { return Ok(()) };
        // With no earlier file to lose, it can be watched under its own name as it grows.
        record
            .write(text)
            .and_then(|()| if record.path.exists() { Ok(()) } else { record.keep() })?;
        self.record = Some(record);
        Ok(())
    }

    fn follow(&mut self, started: &Started) -> Result<(), Failure> {
        self.record(Recording::HEADER)?;
        loop {
            if let Some(outcome) = started.wait_timeout(TICK) {
                self.read_events();
                if outcome.is_ok() && self.run_time.is_some_and(|it| self.stopwatch.elapsed() < it)
                {
                    self.run_time = None;
                    self.at_speed = None;
                    tell(
                        "note",
                        "it came to rest before its time was up, at the end of its travel",
                    );
                }
                return outcome.map_err(|error| blame_zero_peak(error, self.talons));
            }
            self.tick()?;
            let mut message = format!("{:.1} s", self.stopwatch.elapsed().as_secs_f64());
            if let Some(Progress { played, total, .. }) = started.progress() {
                self.bar.set_length(total);
                self.bar.set_position(played);
                message = format!("{played}/{total} points, {message}");
            }
            self.bar.set_message(message);
        }
    }

    fn hold(&mut self) -> Result<(), Failure> {
        let Some(span) = self.args.hold else { return Ok(()) };
        let end = self.stopwatch.elapsed().saturating_add(span);
        self.bar.finish_and_clear();
        self.collect()?;
        self.held = vec![None; self.talons.len()];
        tell("holding", format_args!("{} s, then neutral", span.as_secs_f64()));
        loop {
            self.read_events();
            if let Some((device, cause)) = self.first_stop {
                return Err(Failure::new(format!(
                    "Talon {device} stopped holding, and is now undriven: {cause}"
                )));
            }
            self.talons.iter().try_for_each(Talon::check_available)?;
            match end.saturating_sub(self.stopwatch.elapsed()) {
                Duration::ZERO => return Ok(()),
                left => self.bus.sleep(left.min(TICK)),
            }
            self.tick()?;
        }
    }

    fn tick(&mut self) -> Result<(), Failure> {
        self.interrupt.check()?;
        self.read_events();
        self.collect()?;
        if self.is_paced {
            self.stopwatch.wait_for_real_time();
        }
        Ok(())
    }

    fn read_events(&mut self) {
        for event in self.events.try_iter() {
            match event {
                Event::Stopped { device, cause, .. } => {
                    _ = self.first_stop.get_or_insert((device, cause))
                }
                Event::Caution { device, caution, .. } => {
                    let kind = |(device, caution): &Told| (*device, discriminant(caution));
                    if self.told.iter().all(|told| kind(told) != kind(&(device, caution))) {
                        self.bar.suspend(|| tell_caution((device, caution)));
                    }
                }
                _ => {}
            }
        }
    }

    fn collect(&mut self) -> Result<(), Failure> {
        let mut rows = Vec::new();
        for (index, (talon, (samples, track))) in
            self.talons.iter().zip(&mut self.watched).enumerate()
        {
            for sample in samples.try_iter() {
                if let Some(held) = self.held.get_mut(index) {
                    *held = sample.target_position.map(|_| sample).or(*held);
                }
                let seconds = sample.time.saturating_sub(self.stopwatch.start).as_secs_f64();
                if self.run_time.is_some_and(|time| seconds <= time.as_secs_f64()) {
                    self.at_speed = Some(sample);
                }
                self.missed_samples += sample.missed;
                track.push(&Row::new(seconds, &sample));
                let row = || (seconds, Recording::row(seconds, talon.device(), &sample));
                rows.extend(self.record.is_some().then(row));
            }
        }
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.record(&String::from_iter(rows.into_iter().map(|(_, text)| text)))
    }

    /// Writes the last samples and the plot; one is tried even if the other fails.
    pub fn save(mut self) -> Result<(), Failure> {
        let recorded = self.collect();
        if self.missed_samples > 0 {
            let count = self.missed_samples;
            tell("warning", format_args!("{count} samples were lost; record to a faster disk"));
        }
        let kept = self.record.map_or(Ok(()), |record| record.finish(""));
        let tracks = Vec::from_iter(self.watched.into_iter().map(|(_, track)| track));
        let drawn = self.plot.map_or(Ok(()), |plot| plot.finish(&chart::draw(&tracks)?));
        drawn.and(recorded).and(kept)
    }
}
