//! What a simulated Talon was really given to follow, on either player.

use std::time::Duration;

use talon_srx::sim::SimTalon;
use talon_srx::{Point, Position};

const POINT: Duration = Duration::from_millis(10);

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

/// The target at an instant. One that the host sends every few milliseconds is taken as a line.
pub fn target_at(track: &[(Duration, i32)], at: Duration) -> f64 {
    let next = track.partition_point(|(since, _)| *since <= at).max(1);
    let (since, position) = track[next - 1];
    let line = |(until, to): &(Duration, i32)| {
        // A target that is repeated is not recorded.
        let from = since.max(until.saturating_sub(POINT));
        f64::from(to - position) * at.saturating_sub(from).div_duration_f64(*until - from)
    };
    f64::from(position) + track.get(next).map_or(0.0, line)
}

/// Checks that a track keeps within these rotations a second and a second squared: its step over each
/// 10 ms, and each change of that step.
pub fn check_smooth(
    track: &[(Duration, i32)],
    speed: f64,
    acceleration: f64,
) -> Result<(), String> {
    let is_of_points = track.windows(2).all(|pair| pair[1].0 - pair[0].0 > POINT / 2);
    if is_of_points || track.is_empty() {
        return check_points(track, speed, acceleration, 0.0);
    }
    let (first, last) = (track[0].0, track[track.len() - 1].0);
    let times = (0..).map(|index| first + POINT * index).take_while(|at| *at < last + POINT);
    let points = Vec::from_iter(times.map(|at| (at, target_at(track, at).round() as i32)));
    // A step is taken at one of the Talon's ticks, so its time is known only to a millisecond.
    check_points(&points, speed, acceleration, speed * 4.096)
}

fn check_points(
    track: &[(Duration, i32)],
    speed: f64,
    acceleration: f64,
    doubt: f64,
) -> Result<(), String> {
    let step = |pair: &[(Duration, i32)]| f64::from(pair[1].1 - pair[0].1);
    let is_rough = |three: &&[(Duration, i32)]| {
        // A slow link gets points of 20 or 30 ms, which keep to the same speed and acceleration.
        let point = (three[1].0 - three[0].0).min(three[2].0 - three[1].0);
        let length = point.div_duration_f64(POINT).round().clamp(1.0, 3.0);
        let most_step = speed * 40.96 * length + 1.0 + doubt;
        let most_change = acceleration * 0.4096 * length * length + 2.0 + 2.0 * doubt;
        // A target that is repeated is not recorded, which can hide one change.
        let is_whole = three[2].0 - three[0].0 < POINT.mul_f64(2.5 * length);
        let change = (step(&three[1..]) - step(three)).abs();
        step(three).abs().max(step(&three[1..]).abs()) > most_step
            || change > most_change * if is_whole { 1.0 } else { 2.0 }
    };
    let is_wrong = |three: &&[(Duration, i32)]| {
        is_rough(three) && !is_smooth_change_of_length(three, speed, acceleration)
    };
    track.windows(3).find(is_wrong).map_or(Ok(()), |three| Err(format!("a step in {three:?}")))
}

/// Whether these are points of two lengths that keep within the limits, each over its own time.
fn is_smooth_change_of_length(three: &[(Duration, i32)], speed: f64, acceleration: f64) -> bool {
    let [first, second] =
        [0, 1].map(|at| (three[at + 1].0 - three[at].0).div_duration_f64(POINT).round());
    if first == second || ![first, second].iter().all(|length| (1.0..=3.0).contains(length)) {
        return false;
    }
    let before = f64::from(three[1].1 - three[0].1) / first;
    let after = f64::from(three[2].1 - three[1].1) / second;
    before.abs().max(after.abs()) <= speed * 40.96 + 1.0
        && (after - before).abs() <= acceleration * 0.4096 * (first + second) / 2.0 + 2.0
}
