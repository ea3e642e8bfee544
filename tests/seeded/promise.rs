//! The promise: a run plays every point once and in order, or it stops the motor and says why.

use std::time::Duration;

use talon_srx::Point;
use talon_srx::sim::Played;

use crate::support::{ms, native_position};

/// Each attempt's positions begin at a multiple of this, so a point names its attempt.
pub const POSITIONS_PER_ATTEMPT: i32 = 1000;

/// One Talon's part in a run, or in a stream pushed by hand.
pub struct Attempt {
    pub number: i32,
    /// As the Talon should see them.
    pub points: Vec<Point>,
    pub has_finished: bool,
    /// The point that its error named.
    pub reported_point: Option<u64>,
    /// After this, none of its points may be driven.
    pub over_by: Duration,
    /// Nothing was lost, so each point must have lasted exactly its duration.
    pub must_be_on_time: bool,
    /// A copy that comes late is buffered before any host can know. It must end in an error.
    pub may_have_doubles: bool,
}

pub fn check(attempts: &[Attempt], mut played: &[Played]) -> Result<(), String> {
    for attempt in attempts {
        let is_its_own = |played: &&Played| {
            native_position(&played.point) / POSITIONS_PER_ATTEMPT == attempt.number
        };
        let own;
        (own, played) = played.split_at(played.iter().take_while(is_its_own).count());
        check_one(attempt, own)
            .map_err(|problem| format!("attempt {}: {problem}", attempt.number))?;
    }
    played.first().map_or(Ok(()), |stray| Err(format!("an old point ran: {stray:?}")))
}

fn check_one(attempt: &Attempt, played: &[Played]) -> Result<(), String> {
    let wrong =
        (0..played.len()).find(|index| attempt.points.get(*index) != Some(&played[*index].point));
    if let Some(index) = wrong.filter(|_| attempt.has_finished || !attempt.may_have_doubles) {
        return Err(format!("{:?} played in place of point {index}", played[index]));
    }
    if attempt.has_finished && played.len() != attempt.points.len() {
        return Err(format!(
            "it reported success after {} of {} points",
            played.len(),
            attempt.points.len()
        ));
    }
    if attempt.reported_point >= Some(played.len() as u64) {
        return Err(format!(
            "it named point {:?}, but only {} played",
            attempt.reported_point,
            played.len()
        ));
    }
    if let Some(late) =
        played.iter().find(|played| played.was_enabled && played.time > attempt.over_by)
    {
        return Err(format!("{late:?} played after the run was over at {:?}", attempt.over_by));
    }
    let is_off =
        |pair: &&[Played]| pair[1].time - pair[0].time != ms(pair[0].point.duration_ms().into());
    match played.windows(2).find(is_off).filter(|_| attempt.has_finished && attempt.must_be_on_time)
    {
        Some(pair) => Err(format!("a point did not last its duration: {pair:?}")),
        None => Ok(()),
    }
}
