//! The closed-loop part of a tuning: the proof of the gains' margin, the refit, and the test moves.

use std::time::Duration;

use super::TuneError::{self, NotFollowed, OutOfTime, Rings, TooLittleOutput, TooLittleRoom};
use super::gains::{self, EFFORT, POINT_MS};
use super::guard::{Guard, rms, spread};
use super::{Fit, learn};
use crate::profile::LimitedMove;
use crate::time::ms;
use crate::units::FULL_OUTPUT;
use crate::{Gains, MotorModel, Point, Position, Profile, Report, RunOptions, Sample, Slot};

/// How hard and how long a move is.
#[derive(Clone, Copy)]
struct Pace {
    /// The least share that it takes of the output that is allowed.
    effort: f64,
    /// The most of the output that inertia takes.
    inertia_share: f64,
    /// It is no longer than this time at top speed.
    seconds: f64,
}

/// With no model, P must find several times what inertia takes as it rings, and would overshoot
/// without bound if it could not.
const GENTLE: Pace = Pace { effort: 0.0, inertia_share: 0.25, seconds: 1.0 };
/// At the default bound of 0.8, this is the effort that the gains are made for.
const BRISK: Pace = Pace { effort: EFFORT / 0.8, inertia_share: 1.0, seconds: 2.0 };
/// Moves stay this share of the room from each end, and the last one ends this near the start.
const MARGIN: f64 = 0.1;
const PARKING: f64 = 0.02;
/// The gains must come to rest at this many times their size.
const GAIN_MARGIN: f64 = 2.0;
/// Each try halves P.
const TRIES: i32 = 5;
/// A loop that finds more than this share of full output, as an RMS, may be shaking the mechanism.
const STRAIN: f64 = 0.04;
/// Against that, P is divided by at most this.
const MOST_SOFTENING: f64 = 4.0;
/// What is kept for the test moves and the way home.
const RESERVE: Duration = ms(12_000);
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

type Played = Result<Trial, TuneError>;

pub(super) struct Trials<'a, 'b> {
    pub guard: &'b mut Guard<'a>,
    pub model: MotorModel,
    pub fit: Fit,
    pub max_output: f64,
}

impl Trials<'_, '_> {
    /// Gives the gains, and the test move before and after. Unless a fault forbids it, the mechanism
    /// is left at its start, from where it cannot fall.
    pub fn run(&mut self) -> Result<(Gains, [Trial; 2]), TuneError> {
        let outcome = self.prove_gains().and_then(|gains| self.refine(gains));
        let outcome = outcome.and_then(|gains| Ok((gains, self.compare(gains)?)));
        let gains = match outcome {
            Ok((gains, _)) => gains,
            Err(OutOfTime | TooLittleRoom | Rings | NotFollowed) => self.gains_after(TRIES / 2),
            Err(_) => return outcome,
        };
        self.guard.tick()?;
        let home = self.travel(self.guard.place(), PARKING * self.guard.room, GENTLE)?;
        if self.guard.time_left() > home.duration() + SLACK {
            self.follow(gains, Some(self.model), &home)?;
        }
        outcome
    }

    fn gains_after(&self, halvings: i32) -> Gains {
        gains::choose(&self.model, &self.guard.conditions(), 2_f64.powi(halvings))
    }

    /// Backlash, flex and delay are not in the model, and each can make a stiff loop ring. So gains are
    /// tried on the mechanism itself, and lowered until they have a margin.
    fn prove_gains(&mut self) -> Result<Gains, TuneError> {
        let site = self.slackest_place();
        self.go_to(self.gains_after(1), site)?;
        for halvings in 0..TRIES {
            let gains = self.gains_after(halvings);
            let kick = (KICK * FULL_OUTPUT / raised(gains).p).min(MARGIN * self.guard.room / 3.0);
            let points = [self.dwell(site + kick, PAUSE_POINTS), self.dwell(site, KICK_POINTS)];
            let samples = self.play(raised(gains), &profile(points.concat())?)?.samples;
            let quiet_from = self.guard.now().saturating_sub(QUIET);
            let last = samples.iter().filter(|sample| sample.time >= quiet_from);
            let ringing = spread(last.map(|sample| self.guard.place_of(sample)));
            if ringing <= 2.0 * self.guard.noise + 1.0 + kick / 20.0 {
                return Ok(gains);
            }
        }
        Err(Rings)
    }

    /// Tries the gains at speed, and then learns from the error that they leave, as far as there is
    /// time. In motion no friction holds a belt still, and the ripple can rattle the gears.
    fn refine(&mut self, proven: Gains) -> Result<Gains, TuneError> {
        let near = MARGIN * self.guard.room;
        let brisk = self.out_and_back(near, BRISK)?;
        let needed = brisk.duration() + RESERVE;
        self.go_to(proven, near)?;
        let (mut gains, mut tried, mut first_error) = (proven, proven, None);
        while tried.p >= proven.p / MOST_SOFTENING && self.guard.has_time_for(needed) {
            let report = self.play(raised(tried), &brisk)?.report;
            let error = self.rms_error(&report);
            if error * raised(tried).p < STRAIN * FULL_OUTPUT {
                // Had a load caused the error, and not the loop, a softer loop would leave more.
                gains = if error < first_error.unwrap_or(0.0) / 2.0 { tried } else { proven };
                break;
            }
            first_error.get_or_insert(error);
            // Even a small D on the error kicks as far as the peak output.
            let is_kicked = self.model.derivative() == Some(crate::Derivative::Error);
            tried = Gains { p: tried.p / 2.0, d: if is_kicked { 0.0 } else { tried.d }, ..tried };
        }
        if self.guard.has_time_for(needed) {
            let start = self.guard.now();
            let samples = self.play_closely(gains, &brisk)?.samples;
            // The error that a current limit causes is not the model's.
            if !self.guard.was_limited_since(start) {
                self.model = learn::refit(self.model, &self.fit, gains, self.guard, &samples);
            }
        }
        Ok(gains)
    }

    /// The same move out and back: with F and P alone, and then with D and the model.
    fn compare(&mut self, gains: Gains) -> Result<[Trial; 2], TuneError> {
        // With no model, P must find what friction, gravity and inertia take, and can overshoot.
        let near = (MARGIN * self.guard.room).max(2.0 * self.max_output * FULL_OUTPUT / gains.p);
        let test_move = self.out_and_back(near, GENTLE)?;
        self.go_to(gains, near)?;
        self.require_time_for(&test_move)?;
        let before = self.follow(Gains { d: 0.0, ..gains }, None, &test_move)?;
        self.play(gains, &profile(self.dwell(near, SETTLING_POINTS))?)?;
        Ok([before, self.play_closely(gains, &test_move)?])
    }

    fn play_closely(&mut self, gains: Gains, profile: &Profile) -> Played {
        let trial = self.play(gains, profile)?;
        // Were the model not fed forward, P would have to find all of its output.
        let needed = rms(self.model.outputs(profile, self.guard.resting_volts)?);
        let is_followed = self.rms_error(&trial.report) * gains.p <= needed * FULL_OUTPUT / 2.0;
        if is_followed { Ok(trial) } else { Err(NotFollowed) }
    }

    /// In native units, less the sensor's noise.
    fn rms_error(&self, report: &Report) -> f64 {
        f64::from(report.rms_error.map_or(0, |error| error.native())) - self.guard.noise
    }

    /// From `near`, and no nearer than that to the far end.
    fn out_and_back(&self, near: f64, pace: Pace) -> Result<Profile, TuneError> {
        let Guard { room, units_per_rotation, .. } = *self.guard;
        let free = (room - 2.0 * near) / units_per_rotation;
        if free * units_per_rotation < MARGIN * room {
            return Err(TooLittleRoom);
        }
        let (speed, acceleration) = self.limits(free, pace)?;
        let longest = pace.seconds * speed.min(acceleration * pace.seconds / 2.0);
        let far = near + free.min(longest) * units_per_rotation;
        let legs = [self.travel(near, far, pace)?, self.travel(far, near, pace)?];
        profile(legs.iter().flat_map(Profile::points).copied().collect())
    }

    /// Where gravity does the least to keep the gears in mesh.
    fn slackest_place(&self) -> f64 {
        let load = |place: &f64| self.model.volts(self.guard.rotations_at(*place), 0.0, 0.0).abs();
        let places = (3..=17).map(|twentieths| f64::from(twentieths) / 20.0 * self.guard.room);
        places.min_by(|a, b| load(a).total_cmp(&load(b))).unwrap_or_default()
    }

    /// The speed and the acceleration of a move, which takes a share of the output that friction and
    /// gravity leave.
    fn limits(&self, distance_rotations: f64, pace: Pace) -> Result<(f64, f64), TuneError> {
        let (model, volts, most) = (self.model, self.guard.resting_volts, self.max_output);
        let burden = (model.ks_volts() + model.kg_volts().abs()) * model.overhead(most);
        let effort = EFFORT * most + (1.0 - EFFORT) * most.min(burden / volts);
        let limits =
            model.fastest_limits(distance_rotations, volts, effort.max(pace.effort * most));
        let (speed, acceleration) = limits.map_err(|_| TooLittleOutput)?;
        Ok((speed, acceleration.min(pace.inertia_share * most * volts / model.ka_volts_per_rps2())))
    }

    fn dwell(&self, place: f64, points: usize) -> Vec<Point> {
        vec![Point::rotations(self.guard.rotations_at(place), 0.0, POINT_MS); points]
    }

    /// A move between two places, and a pause. It leaves the sensor's zero alone.
    fn travel(&self, from: f64, to: f64, pace: Pace) -> Result<Profile, TuneError> {
        let start = self.guard.rotations_at(from);
        let distance = self.guard.rotations_at(to) - start;
        let mut points = Vec::new();
        if distance != 0.0 {
            let (speed, acceleration) = self.limits(distance, pace)?;
            let from_zero = LimitedMove::new(speed, distance, acceleration, POINT_MS)
                .with_jerk_rps3(acceleration / ROUNDING_SECONDS)
                .generate()
                .map_err(|_| OutOfTime)?;
            points.extend(from_zero.points().iter().map(|point| {
                let gone =
                    if let Position::Rotations(gone) = point.position() { gone } else { 0.0 };
                Point::new(Position::Rotations(start + gone), point.velocity(), POINT_MS)
            }));
        }
        points.extend(self.dwell(to, PAUSE_POINTS));
        profile(points)
    }

    fn go_to(&mut self, gains: Gains, place: f64) -> Played {
        self.guard.tick()?;
        self.play(gains, &self.travel(self.guard.place(), place, GENTLE)?)
    }

    fn play(&mut self, gains: Gains, profile: &Profile) -> Played {
        self.require_time_for(profile)?;
        self.follow(gains, Some(self.model), profile)
    }

    /// Nothing is begun that the time limit would cut off at speed.
    fn require_time_for(&self, profile: &Profile) -> Result<(), TuneError> {
        if self.guard.has_time_for(profile.duration()) { Ok(()) } else { Err(OutOfTime) }
    }

    fn follow(&mut self, gains: Gains, model: Option<MotorModel>, profile: &Profile) -> Played {
        self.guard.talon.set_gains(Slot::Zero, gains)?;
        self.guard.talon.set_motor_model(model)?;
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

fn raised(gains: Gains) -> Gains {
    Gains { p: gains.p * GAIN_MARGIN, d: gains.d * GAIN_MARGIN, ..gains }
}

/// Only too many points can make this fail.
fn profile(points: Vec<Point>) -> Result<Profile, TuneError> {
    Profile::new(points).map_err(|_| OutOfTime)
}
