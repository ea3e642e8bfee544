//! The model's equation, averaged over short windows of an experiment.
//!
//! The Talon's velocity lags, so only its position is used. Each window has a bell-shaped weight.
//! Integration by parts then moves both derivatives from the position on to the bell, so that noise is
//! never differentiated.

use std::f64::consts::TAU;

use super::least_squares::Row;
use super::log::Instant;

/// This many windows cover each instant.
const WINDOWS_PER_LENGTH: usize = 8;
/// At rest, friction takes whatever is left over, so a window may have only as much of that as a
/// quick reversal brings.
const MOST_MS_AT_REST: usize = 30;

/// What the voltage is spent on.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Term {
    Friction,
    Speed,
    Inertia,
    Gravity,
    /// Lets the load change with the position: with the sine of an arm's angle, and otherwise in a line.
    LoadChange,
    /// What the motor crosses unseen whenever the torque changes sides, which would bias the rest.
    Backlash,
    GearLoss,
}

const TERMS: usize = Term::GearLoss as usize + 1;

/// The weighted means of each term, of the voltage and of the output.
#[derive(Clone, Copy)]
pub(super) struct Window {
    terms: [f64; TERMS],
    pub volts: f64,
    pub output: f64,
    /// At its middle.
    pub rotations: f64,
}

impl Window {
    /// Those in which the mechanism moves, and all is known. The backlash and the gears' loss depend on
    /// the torque, which takes a rough `kv`.
    pub fn all_of(instants: &[Instant], length_ms: usize, is_arm: bool, kv: f64) -> Vec<Self> {
        let is_usable = |span: &&[Instant]| {
            span.iter().all(|instant| instant.is_known)
                && span.iter().filter(|instant| instant.is_at_rest).count() <= MOST_MS_AT_REST
        };
        let spans = instants.windows(length_ms).step_by(length_ms / WINDOWS_PER_LENGTH);
        spans.filter(is_usable).map(|span| Self::of(span, is_arm, kv)).collect()
    }

    fn of(span: &[Instant], is_arm: bool, kv: f64) -> Self {
        let count = span.len() as f64;
        let pace = TAU * 1000.0 / count;
        let rotations = span[span.len() / 2].rotations;
        let mut window = Self { terms: [0.0; TERMS], volts: 0.0, output: 0.0, rotations };
        for (index, instant) in span.iter().enumerate() {
            let (sin, cos) = (TAU * (index as f64 + 0.5) / count).sin_cos();
            let [bell, slope, bend] = [1.0 - cos, pace * sin, pace * pace * cos].map(|x| x / count);
            let at = instant.rotations;
            let (rise, lever) = if is_arm { (TAU * at).sin_cos() } else { (at, 1.0) };
            let travel = at - rotations;
            let volts = instant.output * instant.bus_volts;
            let torque = volts - kv * instant.rps;
            for (term, share) in [
                (Term::Friction, bell * instant.rps.signum()),
                (Term::Speed, -slope * travel),
                (Term::Inertia, bend * travel),
                (Term::Gravity, bell * lever),
                (Term::LoadChange, bell * rise),
                (Term::Backlash, -slope * torque.signum()),
                (Term::GearLoss, bell * torque.abs() * instant.rps.signum()),
            ] {
                window.terms[term as usize] += share;
            }
            window.volts += bell * volts;
            window.output += bell * instant.output;
        }
        window
    }

    pub fn term(&self, term: Term) -> f64 {
        self.terms[term as usize]
    }

    /// The equation in which these terms add up to `value`.
    pub fn row(&self, terms: &[Term], value: f64) -> Row {
        Row { terms: terms.iter().map(|term| self.term(*term)).collect(), value }
    }
}
