//! What a simulated Talon was really given to follow, on either player.

use std::time::Duration;

use talon_srx::sim::SimTalon;
use talon_srx::{Point, Position};

/// A target in native units, from an instant on.
pub type Track = Vec<(Duration, i32)>;

/// The targets since this was last called. The host's player repeats none.
pub fn take_track(motor: &SimTalon) -> Track {
    let position = |point: Point| match point.position() {
        Position::Native(position) => position,
        other => panic!("{other:?} is not native"),
    };
    let played = motor.take_played().into_iter().map(|it| (it.time, position(it.point)));
    let demanded = motor.take_demanded().into_iter().map(|it| (it.time, it.position));
    played.chain(demanded).collect()
}

/// Checks that each step of a track of 10 ms points, and each change of step, keeps within these
/// rotations a second and a second squared.
pub fn check_smooth(
    track: &[(Duration, i32)],
    speed: f64,
    acceleration: f64,
) -> Result<(), String> {
    let (most_step, most_change) = (speed * 40.96 + 1.0, acceleration * 0.4096 + 2.0);
    let step = |pair: &[(Duration, i32)]| f64::from(pair[1].1 - pair[0].1);
    let is_rough = |three: &&[(Duration, i32)]| {
        // A target that is repeated is not recorded, which can hide one change.
        let is_whole = three[2].0 - three[0].0 < Duration::from_millis(25);
        let change = (step(&three[1..]) - step(three)).abs();
        step(three).abs().max(step(&three[1..]).abs()) > most_step
            || change > most_change * if is_whole { 1.0 } else { 2.0 }
    };
    track.windows(3).find(is_rough).map_or(Ok(()), |three| Err(format!("a step in {three:?}")))
}
