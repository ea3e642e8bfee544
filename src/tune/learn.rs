//! Refits a model to the error with which a move was followed.
//!
//! The ramps and steps have none of the ripple that the loop adds, and cross the backlash harder
//! than any move. So the last word goes to the loop's own error: each term is changed by what would
//! have cancelled the most of it.

use super::Fit;
use super::guard::{Guard, TICK, rms};
use super::least_squares::{Row, solve};
use crate::units::FULL_OUTPUT;
use crate::{Gains, MotorModel, Sample};

/// A report can wait this long for the wire, which makes the error that it shows that much travel off.
const DOUBT_MS: f64 = 0.25;
/// kV may change by this share, and by three times the fit's doubt of it. A lag that asks for more
/// has another cause, such as a slow adapter.
const KV_LEEWAY: f64 = 0.02;
/// The change of a term by which its effect is found.
const NUDGE: f64 = 1e-6;
/// Keeps terms that one move cannot tell apart near what the ramps and steps gave. The first that
/// gives a model that makes sense is used.
const DAMPINGS: [f64; 4] = [1e-3, 1e-2, 1e-1, 1.0];

/// `seen` is a move that was made with this model and these gains. The model stays as it is if the
/// error may be only the measuring's, or cannot be the model's.
pub(super) fn refit(
    model: MotorModel,
    fit: &Fit,
    gains: Gains,
    guard: &Guard,
    seen: &[Sample],
) -> MotorModel {
    // The loop as a mass on a spring, in volts, rotations and seconds.
    let per_gain = guard.resting_volts * guard.units_per_rotation / FULL_OUTPUT;
    let (mass, spring) = (model.ka_volts_per_rps2(), gains.p * per_gain);
    let damper = model.kv_volts_per_rps() + gains.d * per_gain / 1000.0;

    // For each term: the model with it nudged, and how far and how fast that moves the mechanism on.
    let nudge = |term: usize| {
        let mut nudged = model;
        *nudged.terms().nth(term)? += NUDGE;
        Some((nudged, 0.0, 0.0))
    };
    let mut effects: Vec<_> = (0..).map_while(nudge).collect();
    let row = |span: &[Sample]| {
        // Five samples span two points, which is enough to give an acceleration.
        let [first, _, middle, _, last] = span else { return None };
        let step = last.time.checked_sub(first.time)?.max(TICK).as_secs_f64() / 4.0;
        let rps_at = |sample: &Sample| Some(sample.target_velocity?.rpm()? / 60.0);
        let (at, rps) = (middle.target_position?.rotations()?, rps_at(middle)?);
        let rps2 = (rps_at(last)? - rps_at(first)?) / (4.0 * step);
        let terms = effects.iter_mut().map(|(nudged, gained, speed)| {
            let push = (nudged.volts(at, rps, rps2) - model.volts(at, rps, rps2)) / NUDGE;
            let momentum = mass * *speed + (push - spring * *gained) * step;
            *speed = momentum / (mass + (damper + spring * step) * step);
            *gained += *speed * step;
            // At rest friction holds any error, whatever the model.
            if rps == 0.0 { 0.0 } else { *gained }
        });
        Some(Row { terms: terms.collect(), value: at - middle.position.rotations()? })
    };
    let rows: Vec<_> = seen.windows(5).filter_map(row).collect();
    let error = rms(rows.iter().map(|row| row.value * guard.units_per_rotation));
    let speed = rms(seen.iter().filter_map(|at| Some(f64::from(at.target_velocity?.native()))));
    let is_real = error > guard.noise / 2.0 + DOUBT_MS * speed / 100.0;
    let refitted = |damping: f64| {
        let (mut refitted, changes) = (model, solve(&rows, damping)?.coefficients);
        refitted.terms().zip(changes).for_each(|(term, change)| *term += change);
        (refitted.validate().is_ok() && refitted.ka_volts_per_rps2() > 0.0).then_some(refitted)
    };
    let (kv, leeway) = (model.kv_volts_per_rps(), KV_LEEWAY + 3.0 * fit.kv_uncertainty);
    let is_near = |new: &MotorModel| (new.kv_volts_per_rps() / kv - 1.0).abs() <= leeway;
    DAMPINGS.into_iter().find_map(refitted).filter(|new| is_real && is_near(new)).unwrap_or(model)
}
