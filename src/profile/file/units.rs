//! Settles the units of a file's velocities and durations, from the options, what the file names, and the data.

use std::cell::OnceCell;

use super::agreement::Evidence;
use super::columns::{Layout, Named};
use super::distance::{needs_length, travel};
use super::error::{ReadError, ReadErrorKind};
use super::options::{Column, DurationUnit, ReadOptions, Setting, VelocityUnit};
use super::outcome::Assumption;
use super::samples::{Rounding, Sample};
use super::table::Generator;
use super::vocabulary::Distance;

/// With nothing else to go by, whole durations below this are as likely seconds as milliseconds.
const PLAINLY_MILLISECONDS: f64 = 5.0;

/// With no positions to go by, a top speed above this is as likely per minute as per second.
const PLAINLY_PER_SECOND: f64 = 10.0;

/// The units that involve time.
#[derive(Debug, Clone, Copy)]
pub(super) struct Rates {
    /// None when every velocity is 0.
    pub velocity: Option<VelocityUnit>,
    pub duration: DurationUnit,
    /// How many of the positions' unit make one of the distance in the velocities.
    pub travel: f64,
}

type Pair = (VelocityUnit, DurationUnit);

/// A table whose units are to be settled.
pub(super) struct Case<'a> {
    samples: &'a [Sample],
    layout: &'a Layout,
    options: &'a ReadOptions,
    exact: Option<Evidence>,
    rounding: Rounding,
    lenient: OnceCell<Option<Evidence>>,
}

impl<'a> Case<'a> {
    pub(super) fn new(
        samples: &'a [Sample],
        rounding: Rounding,
        layout: &'a Layout,
        options: &'a ReadOptions,
    ) -> Self {
        let exact = layout.has(Column::Position).then(|| Evidence::exact(samples)).flatten();
        Self { samples, layout, options, exact, rounding, lenient: OnceCell::new() }
    }

    pub(super) fn rates(&self, notes: &mut Vec<Assumption>) -> Result<Rates, ReadError> {
        let Layout { stated, remarked, .. } = *self.layout;
        let mut own_notes = Vec::new();
        let rates = match self.rates_by(stated.or(remarked), &mut own_notes) {
            Err(error)
                if error.kind() == ReadErrorKind::Contradiction
                    && stated.or(remarked) != stated =>
            {
                let text =
                    "a comment names units that the numbers do not fit, so it is passed over";
                own_notes = vec![Assumption::new(text)];
                self.rates_by(stated, &mut own_notes).map_err(|_| error)
            }
            rates => rates,
        };
        notes.append(&mut own_notes);
        rates
    }

    fn rates_by(&self, named: Named, notes: &mut Vec<Assumption>) -> Result<Rates, ReadError> {
        let Self { layout, options, .. } = *self;
        let velocity = options.velocity_unit.or(named.period);
        let duration = match self.is_timed() {
            true => options.duration_unit.or(named.duration),
            false => Some(DurationUnit::Milliseconds),
        };
        let travel = travel(named, options);
        let unaided = |notes: &mut Vec<Assumption>| {
            let travel = travel.ok_or_else(|| needs_length(named))?;
            if let (None, None, Some(unit)) =
                (options.velocity_unit, layout.stated.period, velocity)
            {
                let text = format!("velocities are {unit}, going by a comment");
                notes.push(Assumption::new(text).changed_by(&[Setting::VelocityUnit]));
            }
            self.without_evidence(velocity, duration, travel, notes)
        };
        if self.exact.is_none() {
            return unaided(notes);
        }
        let is_allowed = |pair: Pair| {
            velocity.is_none_or(|unit| unit == pair.0) && duration.is_none_or(|unit| unit == pair.1)
        };
        // A file may name two units of distance and yet use one.
        let mut readings =
            travel.into_iter().chain([1.0]).map(|travel| (travel, self.fits(travel, is_allowed)));
        let Some((fitting_travel, mut pairs)) = readings.find(|(_, pairs)| !pairs.is_empty())
        else {
            let others = self.fits(travel.ok_or_else(|| needs_length(named))?, |_| true);
            return if options.unchecked && velocity.is_some() {
                let text = "the stated units are right, although the positions contradict them";
                notes.push(Assumption::new(text));
                unaided(notes)
            } else if layout.generator == Some(Generator::BobTrajectory) && velocity.is_none() {
                notes.push(Assumption::new(
                    "velocities are per 100 ms, as BobTrajectory writes them, although the \
                     positions contradict that; check the file before running it",
                ));
                self.without_evidence(Some(VelocityUnit::Per100Ms), duration, 1.0, notes)
            } else {
                Err(self.disagreement(&others, named, velocity, duration))
            };
        };
        if pairs.len() > 1 && duration.is_none() {
            let by_size = self.duration_unit_by_size();
            pairs.retain(|pair| by_size.is_none_or(|unit| unit == pair.1));
        }
        let [pair] = pairs[..] else { return unaided(notes) };
        let mut conclude = |what: String| {
            notes.push(Assumption::new(format!("{what}, going by how the positions change")));
        };
        if travel != Some(fitting_travel) {
            conclude("velocities are in the positions' unit, not in the one they name".to_owned());
        }
        if velocity.is_none() {
            conclude(format!("velocities are {}", pair.0));
        }
        if duration.is_none() {
            conclude(format!("durations are in {}", pair.1));
        }
        Ok(Rates { velocity: Some(pair.0), duration: pair.1, travel: fitting_travel })
    }

    fn is_timed(&self) -> bool {
        self.layout.has(Column::Duration) || self.layout.has(Column::Time)
    }

    /// The allowed pairs of units that the motion supports best.
    fn fits(&self, travel: f64, is_allowed: impl Fn(Pair) -> bool) -> Vec<Pair> {
        let supports = |evidence: &Option<Evidence>, (velocity, duration): Pair| {
            let scale = travel * duration.ms() / velocity.period_ms();
            evidence.as_ref().is_some_and(|evidence| evidence.supports(scale))
        };
        let all =
            VelocityUnit::ALL.into_iter().flat_map(|unit| DurationUnit::ALL.map(|of| (unit, of)));
        let is_open = |&pair: &Pair| {
            is_allowed(pair) && (self.is_timed() || pair.1 == DurationUnit::Milliseconds)
        };
        let (exact, others): (Vec<_>, _) =
            all.filter(is_open).partition(|&pair| supports(&self.exact, pair));
        if exact.len() == 1 {
            return exact;
        }
        // The lenient view chooses among several that fit, or finds one where none does.
        let lenient = self.lenient.get_or_init(|| Evidence::lenient(self.samples, self.rounding));
        let mut best = if exact.is_empty() { others } else { exact.clone() };
        best.retain(|&pair| supports(lenient, pair));
        if best.is_empty() { exact } else { best }
    }

    fn disagreement(
        &self,
        fitting: &[Pair],
        named: Named,
        velocity: Option<VelocityUnit>,
        duration: Option<DurationUnit>,
    ) -> ReadError {
        let is_mixed = named.travel == Some(Distance::Rotations) && named.position != named.travel;
        let same_duration = fitting.iter().find(|pair| Some(pair.1) == duration);
        let (message, settings): (String, &[_]) = match same_duration.or(fitting.first()) {
            None if is_mixed && self.options.position_unit.is_some() => (
                "the velocities are in rotations, and at the stated length per rotation the \
                 positions do not agree with them; check that length"
                    .to_owned(),
                &[Setting::LengthPerRotation],
            ),
            None if is_mixed => (
                "the velocities are in rotations, and the positions agree with them in no unit of \
                 time; if positions are lengths, angles or ticks, state how many make one rotation"
                    .to_owned(),
                &[Setting::LengthPerRotation],
            ),
            None => (
                "the positions and velocities agree in no unit (per second, minute or 100 ms); \
                 check the columns and the duration, or, only if they are meant to differ, state \
                 the velocity unit and turn checking off"
                    .to_owned(),
                &[Setting::Columns, Setting::Duration, Setting::VelocityUnit, Setting::Check],
            ),
            Some(&(fits_velocity, fits_duration)) => {
                let wrong_velocity = velocity.filter(|&unit| unit != fits_velocity);
                let (claim, settings): (_, &[_]) =
                    match (wrong_velocity, duration.filter(|&unit| unit != fits_duration)) {
                        (Some(unit), None) => {
                            (format!("velocities {unit}"), &[Setting::VelocityUnit])
                        }
                        (Some(unit), _) => (
                            format!("velocities {unit}"),
                            &[Setting::VelocityUnit, Setting::DurationUnit],
                        ),
                        (None, unit) => (
                            format!("durations in {}", unit.unwrap_or(fits_duration)),
                            &[Setting::DurationUnit],
                        ),
                    };
                let message = format!(
                    "the positions contradict {claim}: they fit velocities {fits_velocity} with \
                     durations in {fits_duration}; state that"
                );
                (message, settings)
            }
        };
        ReadError::contradiction(message, settings)
    }

    fn without_evidence(
        &self,
        mut velocity: Option<VelocityUnit>,
        stated: Option<DurationUnit>,
        travel: f64,
        notes: &mut Vec<Assumption>,
    ) -> Result<Rates, ReadError> {
        let top_speed = self.samples.iter().fold(0.0, |top, sample| sample.velocity.abs().max(top));
        if velocity.is_none()
            && top_speed > 0.0
            && top_speed <= PLAINLY_PER_SECOND
            && !self.layout.has(Column::Position)
        {
            let text = "velocities are per second, going by their size alone";
            notes.push(Assumption::new(text).changed_by(&[Setting::VelocityUnit]));
            velocity = Some(VelocityUnit::PerSecond);
        }
        if velocity.is_none() && top_speed > 0.0 {
            return Err(ReadError::undecided(
                "nothing shows whether velocities are per second, minute or 100 ms; state the \
                 velocity unit",
                &[Setting::VelocityUnit],
            ));
        }
        let Some(duration) = stated.or_else(|| self.duration_unit_by_size()) else {
            return Err(ReadError::undecided(
                "nothing shows whether durations are in seconds or milliseconds; state their unit",
                &[Setting::DurationUnit],
            ));
        };
        if stated.is_none() {
            let text = format!("durations are in {duration}, going by their size alone");
            notes.push(Assumption::new(text).changed_by(&[Setting::DurationUnit]));
        }
        Ok(Rates { velocity, duration, travel })
    }

    fn duration_unit_by_size(&self) -> Option<DurationUnit> {
        let any = |test: fn(f64) -> bool| self.samples.iter().any(|sample| test(sample.duration));
        if any(|duration| duration < 0.98) {
            Some(DurationUnit::Seconds)
        } else {
            any(|duration| duration >= PLAINLY_MILLISECONDS).then_some(DurationUnit::Milliseconds)
        }
    }
}
