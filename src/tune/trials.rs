//! The closed-loop part of a tuning: the proof of the gains' margin, and the test moves.

use std::time::Duration;

use super::TuneError;
use super::gains::{self, EFFORT, POINT_MS};
use super::guard::{Guard, spread};
use crate::profile::LimitedMove;
use crate::time::ms;
use crate::units::FULL_OUTPUT;
use crate::{Error, Gains, MotorModel, Point, Position, Profile, Report, RunOptions, Sample, Slot};

const LONGEST_MOVE_SECONDS: f64 = 1.0;
/// The most of the output that inertia takes. With no model, P must find several times that as it
/// rings, and would overshoot without bound if it could not.
const INERTIA_SHARE: f64 = 0.25;
/// Moves stay this share of the room from each end, and the last one ends this near the start.
const MARGIN: f64 = 0.1;
const PARKING: f64 = 0.02;
/// The gains must come to rest at this many times their size.
const GAIN_MARGIN: f64 = 2.0;
/// Each try halves P.
const TRIES: i32 = 5;
/// A kick asks for this share of full output, and has this long to die away.
const KICK: f64 = 0.5;
const KICK_POINTS: usize = 85;
/// To recover from the move with no model, and to end any move.
const SETTLING_POINTS: usize = 30;
const PAUSE_POINTS: usize = 15;
const ROUNDING_SECONDS: f64 = 0.1;
/// An error of this share of the room ends the tuning.
const STRAYING: f64 = 0.25;
/// The last part of the time after a kick, which must be quiet.
const QUIET: Duration = ms(300);
/// What a run takes beyond its points.
const SLACK: Duration = ms(200);

/// How closely one test move was followed.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Trial {
    /// The run's report, with its tracking errors.
    pub report: Report,
    /// Every position report during it.
    pub samples: Vec<Sample>,
}

pub(super) struct Trials<'a, 'b> {
    pub guard: &'b mut Guard<'a>,
    pub model: MotorModel,
    pub max_output: f64,
}

impl Trials<'_, '_> {
    /// Gives the gains, and the test move before and after. Unless a fault forbids it, the mechanism
    /// is left at its start, from where it cannot fall.
    pub fn run(&mut self) -> Result<(Gains, [Trial; 2]), TuneError> {
        let outcome = self.prove_gains().and_then(|gains| Ok((gains, self.compare(gains)?)));
        match outcome {
            Ok(_) => {}
            Err(
                TuneError::OutOfTime
                | TuneError::TooLittleRoom
                | TuneError::Rings
                | TuneError::NotFollowed,
            ) => self.engage(self.gains_after(TRIES / 2), Some(self.model))?,
            Err(_) => return outcome,
        }
        self.guard.tick()?;
        let home = self.travel(self.guard.place(), PARKING * self.guard.room)?;
        if self.guard.time_left() > home.duration() + SLACK {
            self.follow(&home)?;
        }
        outcome
    }

    fn gains_after(&self, halvings: i32) -> Gains {
        let Guard { resting_volts, units_per_rotation, noise, .. } = *self.guard;
        gains::choose(&self.model, resting_volts, units_per_rotation, noise, 2_f64.powi(halvings))
    }

    /// Backlash, flex and delay are in no model, and each can make a stiff loop ring. So gains are
    /// tried on the mechanism itself, and lowered until they have a margin.
    fn prove_gains(&mut self) -> Result<Gains, TuneError> {
        self.engage(self.gains_after(1), Some(self.model))?;
        let site = self.slackest_place();
        self.go_to(site)?;
        for halvings in 0..TRIES {
            let gains = self.gains_after(halvings);
            let raised = Gains { p: gains.p * GAIN_MARGIN, d: gains.d * GAIN_MARGIN, ..gains };
            self.engage(raised, Some(self.model))?;
            let kick = (KICK * FULL_OUTPUT / raised.p).min(MARGIN * self.guard.room / 3.0);
            let points = [self.dwell(site + kick, PAUSE_POINTS), self.dwell(site, KICK_POINTS)];
            let samples = self.play(&profile(points.concat())?)?.samples;
            let quiet_from = self.guard.now().saturating_sub(QUIET);
            let last = samples.iter().filter(|sample| sample.time >= quiet_from);
            let ringing = spread(last.map(|sample| self.guard.place_of(sample)));
            if ringing <= 2.0 * self.guard.noise + 1.0 + kick / 20.0 {
                return Ok(gains);
            }
        }
        Err(TuneError::Rings)
    }

    /// The same move out and back: with F and P alone, and then with D and the model.
    fn compare(&mut self, gains: Gains) -> Result<[Trial; 2], TuneError> {
        let Guard { room, units_per_rotation, .. } = *self.guard;
        // With no model, P must find what friction, gravity and inertia take, and can overshoot.
        let near = (MARGIN * room).max(2.0 * self.max_output * FULL_OUTPUT / gains.p);
        let free = (room - 2.0 * near) / units_per_rotation;
        if free * units_per_rotation < MARGIN * room {
            return Err(TuneError::TooLittleRoom);
        }
        let (speed, acceleration) = self.limits(free)?;
        let longest = LONGEST_MOVE_SECONDS * speed.min(acceleration * LONGEST_MOVE_SECONDS / 2.0);
        let far = near + free.min(longest) * units_per_rotation;
        let legs = [self.travel(near, far)?, self.travel(far, near)?];
        let test_move = profile(legs.iter().flat_map(Profile::points).copied().collect())?;
        self.engage(gains, Some(self.model))?;
        self.go_to(near)?;
        self.engage(Gains { d: 0.0, ..gains }, None)?;
        let before = self.play(&test_move)?;
        self.engage(gains, Some(self.model))?;
        self.play(&profile(self.dwell(near, SETTLING_POINTS))?)?;
        let after = self.play(&test_move)?;
        // Were the model not fed forward, P would have to find all of its output.
        let needed = self.model.outputs(&test_move, self.guard.resting_volts)?;
        let needed_rms = (needed.iter().map(|x| x * x).sum::<f64>() / needed.len() as f64).sqrt();
        let error_rms = after.report.rms_error.map_or(0, |error| error.native());
        if (f64::from(error_rms) - self.guard.noise) * gains.p > needed_rms * FULL_OUTPUT / 2.0 {
            return Err(TuneError::NotFollowed);
        }
        Ok([before, after])
    }

    /// Where gravity does the least to keep the gears in mesh.
    fn slackest_place(&self) -> f64 {
        let load = |place: &f64| self.model.volts(self.guard.rotations_at(*place), 0.0, 0.0).abs();
        let places = (3..=17).map(|twentieths| f64::from(twentieths) / 20.0 * self.guard.room);
        places.min_by(|a, b| load(a).total_cmp(&load(b))).unwrap_or_default()
    }

    /// The speed and the acceleration of a move, which takes a share of the output that friction and
    /// gravity leave.
    fn limits(&self, distance_rotations: f64) -> Result<(f64, f64), TuneError> {
        let (model, volts, most) = (self.model, self.guard.resting_volts, self.max_output);
        let burden =
            (1.0 + model.sag() * most * most) * (model.ks_volts() + model.kg_volts().abs());
        let effort = EFFORT * most + (1.0 - EFFORT) * most.min(burden / volts);
        let limits = model.fastest_limits(distance_rotations, volts, effort);
        let (speed, acceleration) = limits.map_err(|_| TuneError::TooLittleOutput)?;
        Ok((speed, acceleration.min(INERTIA_SHARE * most * volts / model.ka_volts_per_rps2())))
    }

    fn engage(&self, gains: Gains, model: Option<MotorModel>) -> Result<(), Error> {
        self.guard.talon.set_gains(Slot::Zero, gains)?;
        self.guard.talon.set_motor_model(model)
    }

    fn dwell(&self, place: f64, points: usize) -> Vec<Point> {
        vec![Point::rotations(self.guard.rotations_at(place), 0.0, POINT_MS); points]
    }

    /// A move between two places, and a pause. It leaves the sensor's zero alone.
    fn travel(&self, from: f64, to: f64) -> Result<Profile, TuneError> {
        let start = self.guard.rotations_at(from);
        let distance = self.guard.rotations_at(to) - start;
        let mut points = Vec::new();
        if distance != 0.0 {
            let (speed, acceleration) = self.limits(distance)?;
            let from_zero = LimitedMove::new(speed, distance, acceleration, POINT_MS)
                .with_jerk_rps3(acceleration / ROUNDING_SECONDS)
                .generate()
                .map_err(|_| TuneError::OutOfTime)?;
            points.extend(from_zero.points().iter().map(|point| {
                let gone =
                    if let Position::Rotations(gone) = point.position() { gone } else { 0.0 };
                Point::new(Position::Rotations(start + gone), point.velocity(), POINT_MS)
            }));
        }
        points.extend(self.dwell(to, PAUSE_POINTS));
        profile(points)
    }

    fn go_to(&mut self, place: f64) -> Result<(), TuneError> {
        self.guard.tick()?;
        let way_there = self.travel(self.guard.place(), place)?;
        self.play(&way_there).map(drop)
    }

    /// Nothing is begun that the time limit would cut off at speed.
    fn play(&mut self, profile: &Profile) -> Result<Trial, TuneError> {
        match self.guard.has_time_for(profile.duration()) {
            true => self.follow(profile),
            false => Err(TuneError::OutOfTime),
        }
    }

    fn follow(&mut self, profile: &Profile) -> Result<Trial, TuneError> {
        self.guard.tick()?;
        let limit = Position::Native((STRAYING * self.guard.room) as i32);
        let options = RunOptions::new().following_error_limit(limit);
        let (run, mut samples) = (self.guard.talon.start_with(profile, options)?, Vec::new());
        loop {
            samples.extend(self.guard.tick()?);
            if let Some(report) = run.poll() {
                return Ok(Trial { report: report?, samples });
            }
        }
    }
}

/// Only too many points can make this fail.
fn profile(points: Vec<Point>) -> Result<Profile, TuneError> {
    Profile::new(points).map_err(|_| TuneError::OutOfTime)
}
