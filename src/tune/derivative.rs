//! Which kind of D the Talon has.
//!
//! With D alone, a step of the target gives a millisecond of output if D acts on the error, and none
//! if it acts on the position. The target steps to and fro, so that the kicks cancel.

use super::TuneError;
use super::guard::Guard;
use crate::time::ms;
use crate::units::FULL_OUTPUT;
use crate::{Derivative, Gains, Position, Slot};

/// One report in six falls in a kick, and this many steps span 60 reports or more.
const STEPS: u32 = 110;
/// Steps are uneven by up to this, or reports whose period runs long might miss every kick.
const MOST_PAUSE_MS: u64 = 2;
/// A step, as a share of the room. The sensor's noise is at most a tenth of it.
const STEP: f64 = 0.1;

pub(super) fn measure(guard: &mut Guard, max_output: f64) -> Result<Derivative, TuneError> {
    let (step, kick) = (STEP * guard.room, max_output / 2.0);
    let d = kick * FULL_OUTPUT / step;
    guard.talon.set_gains(Slot::Zero, Gains { d, ..Gains::default() })?;
    // Outputs that were reported before this are no kicks.
    guard.tick()?;
    let mut rng = fastrand::Rng::with_seed(0);
    for index in 0..STEPS {
        let target = guard.rotations_at(step * f64::from(1 + index % 2));
        guard.talon.drive_position(Position::Rotations(target))?;
        guard.talon.bus().sleep(ms(rng.u64(..=MOST_PAUSE_MS)));
        if guard.tick()?.iter().filter_map(|at| at.output).any(|output| output.abs() > kick / 2.0) {
            return Ok(Derivative::Error);
        }
    }
    Ok(Derivative::Position)
}
