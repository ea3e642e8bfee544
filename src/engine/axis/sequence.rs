//! The commands that an axis has, and the generator that carries them out in turn.

use std::collections::VecDeque;
use std::time::Duration;

use crate::engine::RunReply;
use crate::motion::{Bounds, Generator, Motion, Path, Target, Travel};
use crate::plan::{MOVE_POINT, Rules};
use crate::time::Time;
use crate::{Effort, Slot};

/// What an axis is asked to do, checked against its Talon.
#[derive(Clone)]
pub(crate) struct Command {
    pub target: Target,
    pub bounds: Bounds,
    /// The seconds that a move is slowed to take, so as to arrive with its partners.
    pub duration: Option<f64>,
    pub slot: Slot,
    pub rules: Rules,
    pub may_underrun: bool,
    pub is_continuous: bool,
    /// After this long it gives way to a stop, unless it has been replaced.
    pub timeout: Option<Duration>,
    /// How hard it pushes against what it meets, if it is a press.
    pub press: Option<Effort>,
    pub reply: RunReply,
}

impl Command {
    fn generator(&self, reference: Motion) -> Generator {
        Generator::new(reference, self.target.clone(), self.bounds).taking(self.duration)
    }

    /// A setpoint is carried forward to the instant at which its first step acts.
    pub(super) fn acting_from(mut self, acts_at: Time) -> Self {
        if let Target::Setpoint(setpoint) = &mut self.target {
            *setpoint = setpoint.counted_from(acts_at.since_start().as_secs_f64());
        }
        self
    }
}

/// A command, and how far the generator has got with it.
#[derive(Clone)]
pub(super) struct Entry {
    pub command: Command,
    /// The seconds of it that have been generated.
    seconds: f64,
    /// Once it has all been generated: it is over when this many steps have begun.
    pub over_after: Option<u64>,
}

impl Entry {
    fn new(command: Command) -> Self {
        Self { command, seconds: 0.0, over_after: None }
    }

    pub fn duration(&self) -> Duration {
        Duration::try_from_secs_f64(self.seconds).unwrap_or_default()
    }

    /// A profile counts its own points. Any other motion counts one for each 10 ms, and one to hold.
    pub fn points(&self) -> u64 {
        // A motion that ends a rounding error after a point ends on it.
        let in_points = |seconds: f64| (seconds / MOVE_POINT.as_secs_f64() - 1e-6).ceil() as u64;
        let Target::Profile(points) = &self.command.target else {
            return in_points(self.seconds) + u64::from(self.over_after.is_some());
        };
        let own = points.knots_until(self.seconds).min(points.0.len() - 1) as u64;
        own + in_points(self.seconds - points.seconds())
    }
}

/// The reference at each end of one step.
#[derive(Debug, Clone, Copy)]
pub(super) struct Step {
    pub from: Motion,
    pub to: Motion,
    pub lasts: Duration,
    pub slot: Slot,
}

impl Step {
    /// The position, velocity and acceleration that stand for all of it.
    pub fn mean(&self) -> [f64; 3] {
        let (from, to, seconds) = (self.from, self.to, self.lasts.as_secs_f64());
        let velocity = (from.velocity + to.velocity) / 2.0;
        [
            from.position + velocity * seconds / 2.0,
            velocity,
            (to.velocity - from.velocity) / seconds,
        ]
    }
}

#[derive(Clone)]
pub(crate) struct Sequence {
    pub(super) generator: Generator,
    /// The one being played comes first. The generator may be ahead of the Talon, and on a later one.
    entries: VecDeque<Entry>,
    generating: usize,
    /// Steps generated so far.
    pub(super) steps: u64,
}

impl Sequence {
    pub(super) fn new(command: Command, reference: Motion) -> Self {
        let generator = command.generator(reference);
        Self { generator, entries: [Entry::new(command)].into(), generating: 0, steps: 0 }
    }

    /// The one that the Talon is playing.
    pub(super) fn playing(&self) -> &Entry {
        &self.entries[0]
    }

    /// The one that the generator is on.
    pub(super) fn command(&self) -> &Command {
        &self.entries[self.generating].command
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter()
    }

    fn is_on_profile(&self) -> bool {
        matches!(self.generator.target(), Target::Profile(_))
    }

    pub(super) fn has_queue(&self) -> bool {
        self.entries.len() > 1
    }

    pub(super) fn queue(&mut self, command: Command) {
        self.entries.push_back(Entry::new(command));
    }

    /// Puts this command in place of all the others.
    pub(super) fn replace(&mut self, command: Command) {
        let mut reference = self.generator.reference();
        // A profile keeps no limit of jerk, so its acceleration may be too much to ease off in time.
        if self.is_on_profile() {
            reference = command.bounds.within_speed(reference);
        }
        self.generator = command.generator(reference);
        self.entries.clear();
        self.entries.push_back(Entry::new(command));
        self.generating = 0;
    }

    /// Brings the present command to rest from this motion, though it may have ended.
    pub(super) fn stop_from(&mut self, reference: Motion) {
        self.generator.stop();
        self.generator.set_reference(reference);
        self.entries[self.generating].over_after = None;
    }

    /// Takes the present command's target up again, after a stop.
    pub(super) fn resume(&mut self) {
        self.generator.replace_target(self.command().target.clone());
        self.entries[self.generating].over_after = None;
    }

    /// Takes out the command being played, if the next has begun once this many steps have.
    pub(super) fn pop_played(&mut self, begun: u64) -> Option<Entry> {
        let is_over = self.playing().over_after.is_some_and(|after| begun >= after);
        (is_over && self.generating > 0).then(|| {
            self.generating -= 1;
            self.entries.pop_front()
        })?
    }

    /// Whether the last command is over once this many steps have begun.
    pub(super) fn is_over(&self, begun: u64) -> bool {
        !self.has_queue() && self.playing().over_after.is_some_and(|after| begun >= after)
    }

    pub(super) fn step(&mut self, lasts: Duration, travel: Travel) -> Step {
        let entry = &mut self.entries[self.generating];
        let elapsed = entry.duration();
        if entry.command.timeout.take_if(|timeout| elapsed >= *timeout).is_some() {
            self.generator.stop();
        }
        let from = self.generator.reference();
        let slot = self.generator.slot().unwrap_or(self.command().slot);
        self.steps += 1;
        let mut left = lasts.as_secs_f64();
        loop {
            left = self.generator.step(left, travel);
            self.entries[self.generating].seconds = self.generator.elapsed();
            let was_profile = self.is_on_profile();
            if !self.generator.is_done() || !self.move_on() {
                break;
            }
            // After a move, which ends at rest, a profile begins with the next step. Steps that fell
            // between its points would cut its corners, and so add to its acceleration.
            if !was_profile && self.is_on_profile() {
                break;
            }
        }
        Step { from, to: self.generator.reference(), lasts, slot }
    }

    /// Once a target is reached: on to the next command, or else to rest. Says if there is more to do.
    fn move_on(&mut self) -> bool {
        let reference = self.generator.reference();
        let next = self.entries.get(self.generating + 1).map(|next| next.command.clone());
        if next.is_none() && self.is_on_profile() && reference.velocity != 0.0 {
            self.generator.stop();
            return true;
        }
        self.entries[self.generating].over_after.get_or_insert(self.steps + 1);
        let Some(next) = next else { return false };
        self.generator = next.generator(reference);
        self.generating += 1;
        true
    }

    /// Its motion at the end of all of its commands, where a queued profile would begin.
    pub(super) fn end(&self, travel: Travel) -> Motion {
        let queued = self.entries.iter().skip(self.generating + 1);
        queued.fold(self.generator.end(travel), |end, entry| match &entry.command.target {
            Target::Profile(points) => points.end().plus(Motion::at_rest(end.position), 1.0),
            _ => end,
        })
    }

    /// Where it comes to rest.
    pub(super) fn goal(&self, travel: Travel) -> f64 {
        let bounds = self.entries.back().map_or(self.command().bounds, |last| last.command.bounds);
        Path::stop(self.end(travel), bounds).goal()
    }
}
