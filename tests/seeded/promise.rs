//! The promise: a run plays every point once and in order, or it stops the motor and says why.

use std::time::Duration;

use talon_srx::Point;
use talon_srx::sim::{Demanded, Played};

use crate::support::{ms, native_position};

/// Each attempt's positions begin at a multiple of this, so a point names its attempt.
pub const POSITIONS_PER_ATTEMPT: i32 = 1000;
/// A late frame may overtake 10 ms of points, and a jam takes 12 ms to show.
const LONGEST_SKIP: Duration = ms(22);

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
    /// Nothing was lost, so the host's demands may skip no more than [`LONGEST_SKIP`] of the profile.
    pub must_not_jump: bool,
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

/// The host's player sends each point as a demand, and a frame can be lost or overtaken. So the
/// demands must keep their order as far as the link does, never jump, and never meet an F.
pub fn check_demands(
    attempts: &[Attempt],
    demands: &[Demanded],
    link_spread: Duration,
) -> Result<(), String> {
    if let Some(demand) = demands.iter().find(|demand| demand.f_times_position != 0.0) {
        return Err(format!("F multiplied a position: {demand:?}"));
    }
    for attempt in attempts {
        let is_its_own =
            |demand: &&Demanded| demand.position / POSITIONS_PER_ATTEMPT == attempt.number;
        let own = Vec::from_iter(demands.iter().filter(is_its_own));
        let next_began =
            demands.iter().find(|demand| demand.position / POSITIONS_PER_ATTEMPT > attempt.number);
        if own
            .last()
            .zip(next_began)
            .is_some_and(|(last, next)| last.time > next.time + link_spread)
        {
            return Err(format!("an old point ran: {:?}", own.last()));
        }
        check_own_demands(attempt, &own, link_spread)
            .map_err(|problem| format!("attempt {}: {problem}", attempt.number))?;
    }
    Ok(())
}

fn check_own_demands(
    attempt: &Attempt,
    demands: &[&Demanded],
    link_spread: Duration,
) -> Result<(), String> {
    let span = |from: usize, to: usize| -> Duration {
        attempt.points.iter().take(to).skip(from).map(|point| ms(point.duration_ms().into())).sum()
    };
    let mut next = 0;
    for demand in demands {
        let index = (demand.position % POSITIONS_PER_ATTEMPT) as usize;
        if index >= attempt.points.len()
            || span(index + 1, next.max(1) - 1) > link_spread + LONGEST_SKIP
        {
            return Err(format!("{demand:?} came in place of point {next}"));
        }
        if attempt.must_not_jump && span(next, index) > link_spread + LONGEST_SKIP {
            return Err(format!("the demand jumped from point {next} to {demand:?}"));
        }
        if demand.time > attempt.over_by && !attempt.has_finished {
            return Err(format!(
                "{demand:?} played after the run was over at {:?}",
                attempt.over_by
            ));
        }
        next = next.max(index + 1);
    }
    match attempt.has_finished
        && attempt.must_not_jump
        && span(next, usize::MAX) > link_spread + LONGEST_SKIP
    {
        true => Err(format!("it reported success after {next} of {} points", attempt.points.len())),
        false => Ok(()),
    }
}
