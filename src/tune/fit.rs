//! The motor model that best explains an experiment, with only the terms that it can tell apart.

use std::f64::consts::TAU;

use super::guard::spread;
use super::least_squares::{Row, Solution, solve};
use super::log::{HALF_SPAN_MS, Instant, Log};
use super::window::{Term, Window};
use super::{Omission, TuneError};
use crate::MotorModel;

/// A window spans this many positions. With fewer, the jitter of their times passes for acceleration,
/// and kA comes out too small.
const POSITIONS_PER_WINDOW: f64 = 32.0;
const SHORTEST_WINDOW_MS: usize = 160;
const LONGEST_WINDOW_MS: usize = 640;
const FEWEST_WINDOWS: usize = 50;
/// Windows overlap, so only about one in four is independent, and standard errors are doubled.
const OVERLAP: f64 = 2.0;
/// Gravity is told from friction if this share of the windows goes the less usual way.
const LEAST_SHARE_EACH_WAY: f64 = 0.05;
/// As an RMS, within each direction. A ramp over an eighth of full output has this much.
const LEAST_OUTPUT_VARIATION: f64 = 0.035;
/// Over the whole travel, for a mechanism whose gravity is taken to be constant.
const MOST_LOAD_CHANGE_VOLTS: f64 = 0.75;
/// The gears' loss is made of the voltage that it is to explain, so it soaks up noise. What the other
/// terms leave of it must be this many times what they leave of the voltage. In a log that never
/// brakes the two are equal.
const GEAR_LOSS_OVER_NOISE: f64 = 3.0;
/// Nor is it fitted unless the motor brakes in this share of the windows.
const LEAST_BRAKING_SHARE: f64 = 0.05;
const LEAST_R_SQUARED: f64 = 0.98;
/// The largest standard errors, as shares of kV and of kA.
const MOST_KV_UNCERTAINTY: f64 = 0.05;
const MOST_KA_UNCERTAINTY: f64 = 0.15;
/// A recording cannot be made again with harder steps, so its kA is kept while it is better than none.
const MOST_RECORDED_KA_UNCERTAINTY: f64 = 0.4;
/// A recording that fits poorly loses its worst windows, this share at a time, this many times at most.
const OUTLIER_SHARE: f64 = 0.025;
const OUTLIER_ROUNDS: usize = 4;
/// Those that the better fit then explains to within this are taken back.
const OUTLIER_VOLTS: f64 = 1.0;
/// The supply's sag is fitted where the output stays within this, at every so many milliseconds.
const STEADY_OUTPUT: f64 = 0.02;
const SAG_SPACING_MS: usize = 5;

/// How well a model explains what was measured.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// The share of the voltage's variance that it explains; 1 is perfect.
    pub r_squared: f64,
    /// The RMS of the voltage that it leaves unexplained.
    pub residual_volts: f64,
    /// The standard error of kV, as a share of it.
    pub kv_uncertainty: f64,
    /// The standard error of kA, as a share of it; 1 if kA was [left out](Omission::Inertia).
    pub ka_uncertainty: f64,
}

/// Where the data came from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Source {
    /// The tuner's own, whose model is about to drive the mechanism. A poor one is refused.
    Experiment,
    /// Anyone's, from which as much is saved as can be.
    Recording,
}

pub(super) struct Fitted {
    pub model: MotorModel,
    pub fit: Fit,
    pub omissions: Vec<Omission>,
}

pub(super) fn fit(log: &Log, is_arm: bool, source: Source) -> Result<Fitted, TuneError> {
    let too_little = match source {
        Source::Experiment => TuneError::TooLittleRoom,
        Source::Recording => TuneError::TooLittleMotion,
    };
    let instants = log.resample();
    let mut windows = windows(&instants, log.period_ms, is_arm).ok_or(too_little.clone())?;
    let mut terms = vec![Term::Friction, Term::Speed, Term::Inertia];
    let mut omissions = Vec::new();
    if !goes_both_ways(&windows) {
        omissions.push(Omission::Gravity);
    } else if is_arm {
        terms.extend([Term::Gravity, Term::LoadChange]);
    } else {
        terms.push(Term::Gravity);
    }

    let mut best = Regression::of(&windows, &terms).ok_or(too_little.clone())?;
    if source == Source::Recording {
        if !has_varied_outputs(&windows) {
            return Err(too_little);
        }
        if best.value(Term::Speed) < 0.0 && best.solution.r_squared >= LEAST_R_SQUARED {
            return Err(TuneError::SensorReversed);
        }
        if let Some((kept, better)) = without_outliers(&windows, &best) {
            windows = kept;
            best = better;
            omissions.push(Omission::Outliers);
        }
        if !(0.0..=MOST_RECORDED_KA_UNCERTAINTY).contains(&best.uncertainty(Term::Inertia)) {
            terms.retain(|term| *term != Term::Inertia);
            best = Regression::of(&windows, &terms).ok_or(too_little)?;
            omissions.push(Omission::Inertia);
        }
    }
    if !is_arm && load_varies(&windows, &terms) {
        return Err(TuneError::LoadVaries);
    }
    match with_gears(&windows, &terms) {
        Some(better) => best = better,
        None => omissions.push(Omission::GearLoss),
    }
    let sag = sag(&instants, best.value(Term::Speed));
    omissions.extend(sag.is_none().then_some(Omission::Sag));

    let model = best.model().with_sag(sag.unwrap_or(0.0));
    let fit = Fit {
        r_squared: best.solution.r_squared,
        residual_volts: best.solution.rms_residual,
        kv_uncertainty: best.uncertainty(Term::Speed).abs(),
        ka_uncertainty: best.uncertainty(Term::Inertia).abs(),
    };
    let is_good = fit.r_squared >= LEAST_R_SQUARED
        && fit.kv_uncertainty <= MOST_KV_UNCERTAINTY
        && (fit.ka_uncertainty <= MOST_KA_UNCERTAINTY || source == Source::Recording)
        && model.validate().is_ok();
    if is_good { Ok(Fitted { model, fit, omissions }) } else { Err(TuneError::PoorFit { fit }) }
}

/// The longest windows that the log calls for and has enough of.
fn windows(instants: &[Instant], period_ms: f64, is_arm: bool) -> Option<Vec<Window>> {
    let wanted_ms = (POSITIONS_PER_WINDOW * period_ms) as usize;
    let mut length_ms = wanted_ms.clamp(SHORTEST_WINDOW_MS, LONGEST_WINDOW_MS);
    loop {
        let rough = Window::all_of(instants, length_ms, is_arm, 0.0);
        if rough.len() >= FEWEST_WINDOWS {
            let mut terms = vec![Term::Friction, Term::Speed, Term::Inertia];
            if goes_both_ways(&rough) {
                terms.extend([Term::Gravity, Term::LoadChange]);
            }
            let kv = Regression::of(&rough, &terms)?.value(Term::Speed);
            return Some(Window::all_of(instants, length_ms, is_arm, kv));
        }
        if length_ms == SHORTEST_WINDOW_MS {
            return None;
        }
        length_ms = (length_ms / 2).max(SHORTEST_WINDOW_MS);
    }
}

fn goes_both_ways(windows: &[Window]) -> bool {
    let forward = windows.iter().filter(|window| window.term(Term::Friction) > 0.0).count();
    let rarer = forward.min(windows.len() - forward);
    rarer as f64 >= LEAST_SHARE_EACH_WAY * windows.len() as f64
}

/// Under one output each way, friction alone would explain the voltage, whatever the speed.
fn has_varied_outputs(windows: &[Window]) -> bool {
    let terms: &[Term] =
        if goes_both_ways(windows) { &[Term::Friction, Term::Gravity] } else { &[Term::Friction] };
    let rows = Vec::from_iter(windows.iter().map(|window| window.row(terms, window.output)));
    solve(&rows, 0.0).is_some_and(|solution| solution.rms_residual >= LEAST_OUTPUT_VARIATION)
}

/// Whether the load changes along the travel, beyond doubt.
fn load_varies(windows: &[Window], terms: &[Term]) -> bool {
    let visited = spread(windows.iter().map(|window| window.rotations));
    Regression::of(windows, &[terms, &[Term::LoadChange]].concat()).is_some_and(|sloped| {
        let least_slope =
            sloped.value(Term::LoadChange).abs() - 3.0 * sloped.error(Term::LoadChange);
        least_slope * visited > MOST_LOAD_CHANGE_VOLTS
    })
}

/// The fit with the gears' backlash and loss, if the torque changes sides enough to show them.
fn with_gears(windows: &[Window], terms: &[Term]) -> Option<Regression> {
    let terms = [terms, &[Term::Backlash]].concat();
    let lossless = Regression::of(windows, &terms)?;
    let kv = lossless.value(Term::Speed);
    let noise_volts = lossless.solution.rms_residual;
    let brakes = |window: &&Window| {
        let torque_volts = window.volts - kv * window.term(Term::Speed);
        torque_volts * window.term(Term::Friction) < -noise_volts
    };
    let braking_share = windows.iter().filter(brakes).count() as f64 / windows.len() as f64;
    let loss_rows = windows.iter().map(|window| window.row(&terms, window.term(Term::GearLoss)));
    let distinct_volts = solve(&Vec::from_iter(loss_rows), 0.0)?.rms_residual;
    if braking_share < LEAST_BRAKING_SHARE || distinct_volts < GEAR_LOSS_OVER_NOISE * noise_volts {
        return None;
    }
    let lossy = Regression::of(windows, &[&terms[..], &[Term::GearLoss]].concat())?;
    // Gears give nothing back, so a loss under 0 stands in for something else.
    Some(if lossy.value(Term::GearLoss) > 0.0 { lossy } else { lossless })
}

/// The windows that are left and their fit, if `all` is poor and leaving a few out mends that.
fn without_outliers(windows: &[Window], all: &Regression) -> Option<(Vec<Window>, Regression)> {
    if all.solution.r_squared >= LEAST_R_SQUARED {
        return None;
    }
    let mut kept = windows.to_vec();
    let mut latest = Regression::of(&kept, &all.terms)?;
    for _ in 0..OUTLIER_ROUNDS {
        kept.sort_by(|a, b| latest.miss(a).total_cmp(&latest.miss(b)));
        kept.truncate(kept.len() - (OUTLIER_SHARE * windows.len() as f64) as usize);
        latest = Regression::of(&kept, &all.terms)?;
    }
    // The steps were among the worst while kA was wrong, and it cannot be put right without them.
    for _ in 0..OUTLIER_ROUNDS {
        kept = windows.iter().filter(|it| latest.miss(it) <= OUTLIER_VOLTS).copied().collect();
        latest = Regression::of(&kept, &all.terms)?;
    }
    let lost_share = 1.0 - kept.len() as f64 / windows.len() as f64;
    let are_few = lost_share <= OUTLIER_SHARE * OUTLIER_ROUNDS as f64;
    (are_few && latest.solution.r_squared >= LEAST_R_SQUARED).then_some((kept, latest))
}

/// The coefficients of some of the terms.
struct Regression {
    terms: Vec<Term>,
    solution: Solution,
}

impl Regression {
    fn of(windows: &[Window], terms: &[Term]) -> Option<Self> {
        let rows = Vec::from_iter(windows.iter().map(|window| window.row(terms, window.volts)));
        Some(Self { terms: terms.to_vec(), solution: solve(&rows, 0.0)? })
    }

    fn index(&self, term: Term) -> Option<usize> {
        self.terms.iter().position(|fitted| *fitted == term)
    }

    /// 0 for a term that was left out.
    fn value(&self, term: Term) -> f64 {
        self.index(term).map_or(0.0, |index| self.solution.coefficients[index])
    }

    fn error(&self, term: Term) -> f64 {
        self.index(term).map_or(0.0, |index| OVERLAP * self.solution.errors[index])
    }

    /// The standard error as a share of the value, and with its sign.
    fn uncertainty(&self, term: Term) -> f64 {
        self.index(term).map_or(1.0, |_| self.error(term) / self.value(term))
    }

    /// The volts of a window that it leaves unexplained.
    fn miss(&self, window: &Window) -> f64 {
        let explained: f64 = self.terms.iter().map(|it| self.value(*it) * window.term(*it)).sum();
        (window.volts - explained).abs()
    }

    fn model(&self) -> MotorModel {
        let loss = self.value(Term::GearLoss);
        // The windows take the loss as a share of the motor's torque, and the model as one of the load.
        let load = |term| self.value(term) / (1.0 - loss * loss);
        let model = MotorModel::new(self.value(Term::Speed), load(Term::Inertia));
        // Friction too small to measure can come out just under 0.
        let model = model.with_friction(load(Term::Friction).max(0.0)).with_gear_loss(loss);
        let (level, across) = (load(Term::Gravity), load(Term::LoadChange));
        match self.index(Term::LoadChange) {
            Some(_) => model.with_arm_gravity(level.hypot(across), across.atan2(level) / TAU),
            None => model.with_lift_gravity(level),
        }
    }
}

/// The supply falls with the output times the voltage that drives current. `None` if it never changed.
fn sag(instants: &[Instant], kv: f64) -> Option<f64> {
    let is_steady = |span: &&[Instant]| {
        span.iter().all(|at| at.is_known && (at.output - span[0].output).abs() < STEADY_OUTPUT)
    };
    let row = |span: &[Instant]| {
        let Instant { output, bus_volts, rps, .. } = span[HALF_SPAN_MS];
        Row { terms: vec![1.0, -output * (output * bus_volts - kv * rps)], value: bus_volts }
    };
    let spans = instants.windows(2 * HALF_SPAN_MS).step_by(SAG_SPACING_MS);
    let rows = Vec::from_iter(spans.filter(is_steady).map(row));
    let has_changed = spread(rows.iter().map(|row| row.value)) > 0.0;
    solve(&rows, 0.0).filter(|_| has_changed).map(|solution| solution.coefficients[1].max(0.0))
}
