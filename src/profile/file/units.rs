//! Settles the units of velocities and durations, from the options, the file's words and its data.

use super::agreement::{Evidence, Pair};
use super::{
    Column, Distance, DurationUnit, Generator, Layout, Named, ReadError, ReadErrorKind, Reading,
    Result, Sample, Setting, VelocityUnit, distance,
};
use super::{DurationUnit::Seconds, VelocityUnit::PerMinute, VelocityUnit::PerSecond};

/// With nothing else to go by, whole durations below this are as likely seconds as milliseconds.
const PLAINLY_MILLISECONDS: f64 = 5.0;
/// With no positions to go by, a top speed above this is as likely per minute as per second.
const PLAINLY_PER_SECOND: f64 = 10.0;

const VELOCITY: &[Setting] = &[Setting::VelocityUnit];
const DURATION: &[Setting] = &[Setting::DurationUnit];
const BOTH: &[Setting] = &[Setting::VelocityUnit, Setting::DurationUnit];

impl Reading<'_> {
    pub(super) fn settle_rates(&mut self) -> Result<()> {
        if self.samples.iter().any(|sample| sample.unchecked) {
            self.assume("the velocities that the file marks unchecked are right", &[]);
        }
        let Layout { stated, remarked, .. } = *self.layout;
        let named = stated.or(remarked);
        match self.rates_by(named) {
            Err(error) if error.kind() == ReadErrorKind::Contradiction && named != stated => {
                self.assume("the numbers do not fit a comment's units, so it is passed over", &[]);
                self.doubts_remarks = true;
                self.rates_by(stated).map_err(|_| error)
            }
            settled => settled,
        }
    }

    fn rates_by(&mut self, mut named: Named) -> Result<()> {
        let Self { layout, options, .. } = *self;
        let untimed = (!layout.is_timed()).then_some(DurationUnit::Milliseconds);
        named.period = options.velocity_unit.or(named.period);
        named.duration = untimed.or(options.duration_unit).or(named.duration);
        let (Named { period, duration, .. }, travel) = (named, distance::travel(named, options));
        let evidence = Evidence::of(&self.samples, self.rounding);
        let Some(evidence) = evidence.filter(|_| layout.has(Column::Position)) else {
            return self.by_size(named, travel);
        };
        let open = Vec::from_iter(self.pairs(named).filter(|pair| {
            period.is_none_or(|unit| unit == pair.0) && duration.is_none_or(|unit| unit == pair.1)
        }));
        // A file may name two units of distance and yet use one.
        let travels = travel.iter().copied().chain([1.0]);
        let mut readings = travels.map(|travel| (travel, evidence.fits(travel, &open)));
        let Some((fitting_travel, mut pairs)) = readings.find(|(_, pairs)| !pairs.is_empty())
        else {
            return self.despite(&evidence, named, travel?);
        };
        if let (2.., None, Some(by_size)) = (pairs.len(), duration, self.duration_unit_by_size()) {
            pairs.retain(|pair| pair.1 == by_size);
        }
        let [(velocities, durations)] = pairs[..] else { return self.by_size(named, travel) };
        let has_one_distance = travel != Ok(fitting_travel);
        let same_distance = "velocities are in the positions' unit, not in the one they name";
        let concluded = [
            has_one_distance.then(|| same_distance.to_owned()),
            period.is_none().then(|| format!("velocities are {velocities}")),
            duration.is_none().then(|| format!("durations are in {durations}")),
        ];
        for what in concluded.into_iter().flatten() {
            self.assume(format!("{what}, going by how the positions change"), &[]);
        }
        self.doubts_remarks |= has_one_distance && layout.stated.travel.is_none();
        (self.velocity_unit, self.duration_unit) = (Some(velocities), durations);
        self.travel = fitting_travel;
        Ok(())
    }

    /// Every pair of units that the file could have. Minutes are never guessed.
    fn pairs(&self, named: Named) -> impl Iterator<Item = Pair> {
        let all = VelocityUnit::ALL.into_iter().flat_map(|it| DurationUnit::ALL.map(|of| (it, of)));
        all.filter(move |&(_, unit)| {
            named.duration == Some(unit) || self.layout.is_timed() && unit != DurationUnit::Minutes
        })
    }

    /// The positions contradict every pair of units that is open.
    fn despite(&mut self, evidence: &Evidence, named: Named, travel: f64) -> Result<()> {
        if self.options.unchecked && named.period.is_some() {
            self.assume("the stated units are right, although the positions contradict them", &[]);
            return self.by_size(named, Ok(travel));
        }
        if self.layout.generator == Some(Generator::BobTrajectory) && named.period.is_none() {
            let text = "velocities are per 100 ms, as BobTrajectory writes them, although the \
                        positions contradict that; check the file before running it";
            self.assume(text, &[]);
            return self.by_size(Named { period: Some(VelocityUnit::Per100Ms), ..named }, Ok(1.0));
        }
        let pairs = Vec::from_iter(self.pairs(named));
        let fitting = evidence.fits(travel, &pairs);
        let same_duration = fitting.iter().find(|pair| Some(pair.1) == named.duration);
        if let Some(&pair) = same_duration.or(fitting.first()) {
            return Err(mislabelled(named, pair));
        }
        let is_mixed = named.travel == Some(Distance::Rotations) && named.position != named.travel;
        let signed = Evidence::of(&with_signs_of_motion(&self.samples), self.rounding);
        let (message, settings): (_, &[_]) = match is_mixed {
            _ if signed.is_some_and(|signed| !signed.fits(travel, &pairs).is_empty()) => (
                "the positions and velocities agree in no unit, since velocities have the opposite \
                 sign to the motion; give them its sign, or state the columns with the velocity \
                 skipped, so that it is derived from the positions",
                &[Setting::Columns],
            ),
            true if self.options.position_unit.is_some() => (
                "the velocities are in rotations, and at the stated length per rotation the \
                 positions do not agree with them; check that length",
                &[Setting::LengthPerRotation],
            ),
            true => (
                "the velocities are in rotations, and the positions agree with them in no unit of \
                 time; if positions are lengths, angles or ticks, state how many make one rotation",
                &[Setting::LengthPerRotation],
            ),
            false => (
                "the positions and velocities agree in no unit (per second, minute or 100 ms); \
                 check the columns and the duration, or, only if they are meant to differ, state \
                 the velocity unit and turn checking off",
                &[Setting::Columns, Setting::Duration, Setting::VelocityUnit, Setting::Check],
            ),
        };
        Err(ReadError::contradiction(message, settings))
    }

    /// The motion does not decide, so what is named holds, and the size of the numbers does the rest.
    fn by_size(&mut self, named: Named, travel: Result<f64>) -> Result<()> {
        self.travel = travel?;
        let Self { layout, options, .. } = *self;
        let is_slow = self.top_speed() <= PLAINLY_PER_SECOND && !layout.has(Column::Position);
        self.velocity_unit = named.period;
        if named.period.is_none() && self.top_speed() > 0.0 {
            let doubt = "nothing shows whether velocities are per second, minute or 100 ms; state \
                         the velocity unit";
            if !is_slow {
                return Err(ReadError::undecided(doubt, VELOCITY));
            }
            self.assume("velocities are per second, going by their size alone", VELOCITY);
            self.velocity_unit = Some(PerSecond);
        } else if let Some(unit) = named.period.filter(|&unit| layout.remarked.period == Some(unit))
            && options.velocity_unit.or(layout.stated.period).is_none()
        {
            self.assume(format!("velocities are {unit}, going by a comment"), VELOCITY);
        }
        let doubt = "nothing shows whether durations are in seconds or milliseconds; state which";
        let unit = named.duration.or_else(|| self.duration_unit_by_size());
        let unit = unit.ok_or(ReadError::undecided(doubt, DURATION))?;
        if named.duration.is_none() {
            self.assume(format!("durations are in {unit}, going by their size alone"), DURATION);
        }
        self.duration_unit = unit;
        Ok(())
    }

    fn duration_unit_by_size(&self) -> Option<DurationUnit> {
        let any = |test: fn(f64) -> bool| self.samples.iter().any(|sample| test(sample.duration));
        let seconds = any(|duration| duration < 0.98).then_some(Seconds);
        seconds.or(any(|it| it >= PLAINLY_MILLISECONDS).then_some(DurationUnit::Milliseconds))
    }
}

/// The positions fit this pair of units, and not those that are named.
fn mislabelled(named: Named, (velocities, durations): Pair) -> ReadError {
    // The numbers cannot tell these two apart.
    if (named.period, named.duration, velocities, durations)
        == (Some(PerMinute), None, PerSecond, Seconds)
    {
        let text = "either the durations are in minutes, or the velocities are per second and not \
                    per minute; state which, since one is 60 times as fast as the other";
        return ReadError::contradiction(text, BOTH);
    }
    let wrong_velocity = named.period.filter(|&unit| unit != velocities);
    let (claim, settings): (_, &[_]) = match (wrong_velocity, named.duration.unwrap_or(durations)) {
        (Some(unit), of) if of == durations => (format!("velocities {unit}"), VELOCITY),
        (Some(unit), _) => (format!("velocities {unit}"), BOTH),
        (None, unit) => (format!("durations in {unit}"), DURATION),
    };
    let fit = format!("they fit velocities {velocities} with durations in {durations}; state that");
    ReadError::contradiction(format!("the positions contradict {claim}: {fit}"), settings)
}

/// Some generators write the speed of a move backwards, and some negate only the positions.
fn with_signs_of_motion(samples: &[Sample]) -> Vec<Sample> {
    let mut signed = samples.to_vec();
    for (sample, around) in signed.iter_mut().skip(1).zip(samples.windows(3)) {
        let (before, after) = (&around[0], &around[2]);
        sample.velocity = sample.velocity.copysign(after.position - before.position);
    }
    signed
}
