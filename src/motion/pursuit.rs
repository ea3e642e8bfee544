//! Joins a target that moves, within limits of speed, acceleration and jerk.

use super::{Bounds, Motion, Path};

/// The target may have this share of the acceleration. The rest is kept for catching up with it.
pub(super) const TARGETS_SHARE: f64 = 0.9;
/// The pursuer may need this many seconds' travel more than the target does to stop.
const SPARE_SECONDS: f64 = 0.02;

/// The motion `seconds` on from `from`, for a target that has this motion now.
pub(super) fn pursue(target: Motion, from: Motion, seconds: f64, bounds: Bounds) -> Motion {
    // Seen from a moving target, speeding up and slowing down cannot be told apart.
    let bounds = bounds.with_acceleration(bounds.least_acceleration());
    let most = TARGETS_SHARE * bounds.acceleration;
    let target = Motion { acceleration: target.acceleration.clamp(-most, most), ..target };
    let target_then = target.after(0.0, seconds);

    // Seen from the target, this is a move to rest at 0, with the limits that the target leaves.
    let seen = from.plus(target, -1.0);
    let closing_speed = bounds.speed + target.velocity * seen.position.signum();
    let left = Bounds {
        speed: closing_speed.max(bounds.speed * (1.0 - TARGETS_SHARE)),
        ..bounds.with_acceleration(bounds.acceleration - target.acceleration.abs())
    };
    let next = Path::to(0.0, seen, left).at(seconds).plus(target_then, 1.0);

    // The target may stop at any time, so the pursuer must be able to stop about where it would.
    let targets_rest = Path::stop(target_then, bounds).goal();
    let beyond = (Path::stop(next, bounds).goal() - targets_rest) * next.velocity.signum();
    let overshoots = beyond > next.velocity.abs() * SPARE_SECONDS;
    let coasts_to =
        next.velocity + next.acceleration * next.acceleration.abs() / (2.0 * bounds.jerk);
    let is_too_fast = coasts_to.abs().max(next.velocity.abs()) > bounds.speed;
    if overshoots || is_too_fast { Path::to(targets_rest, from, bounds).at(seconds) } else { next }
}
