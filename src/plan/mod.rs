//! A profile checked against one Talon, in its units, before anything moves.
//!
//! That takes a while, so it is done on the caller's thread, from a copy of what the engine knows.

pub(crate) mod cautions;
mod modelled;
mod moves;
mod origin;
mod takeover;

use std::sync::Arc;
use std::time::Duration;

pub(crate) use self::cautions::ripple;
pub(crate) use self::modelled::Modelled;
pub(crate) use self::moves::Outlook;
use self::origin::place;
pub(crate) use self::takeover::mean_output;
use crate::error::require;
use crate::motion::Travel;
use crate::units::{FIELD_24, Scale, fit};
use crate::wire::{Dialect, FIRMWARE_CAPACITY, NativePoint, USUAL_PERIOD};
use crate::{Caution, Ending, Error, Gains, Player, Position, Profile, Result, RunOptions, Slot};

/// How long each point of a move lasts.
pub(crate) const MOVE_POINT: Duration = USUAL_PERIOD;

/// What a run's points and options ask of the mechanism, in native units.
#[derive(Clone, Copy, Default)]
pub(crate) struct Rules {
    pub error_limit: Option<i32>,
    /// How far from its point it may rest: the tolerance, or else a hundredth of a rotation.
    pub near: i32,
    pub top_speed: i32,
    pub stops_when_failing: bool,
    pub tolerance: Option<i32>,
    pub settle_timeout: Duration,
    /// They are an axis's, whose reference keeps within the soft limits.
    pub is_axis: bool,
    /// It is meant to meet something, and push on it.
    pub is_press: bool,
    /// Its position matters, so an error of that is a load to be learnt.
    pub learns_load: bool,
}

impl Rules {
    fn new(options: RunOptions, scale: Scale, top_speed: i32) -> Result<Self> {
        let distance = |what, limit: Option<Position>| {
            limit.map(|limit| scale.position(what, limit, 0..=*FIELD_24.end())).transpose()
        };
        let tolerance = distance("the tolerance", options.tolerance)?;
        Ok(Self {
            error_limit: distance("the following-error limit", options.following_error_limit)?,
            near: tolerance.unwrap_or(scale.hundredth()),
            top_speed,
            stops_when_failing: options.stop_when_failing,
            tolerance,
            settle_timeout: options.settle_timeout,
            is_axis: false,
            is_press: false,
            learns_load: false,
        })
    }
}

/// What a plan needs to know of its Talon.
#[derive(Clone)]
pub(crate) struct TalonFacts {
    pub device: u8,
    pub dialect: &'static Dialect,
    pub player: Player,
    pub scale: Scale,
    /// Those of each slot, where they are known.
    pub gains: [Option<Gains>; 4],
    pub modelled: Option<Modelled>,
    pub present_position: Option<i32>,
    /// The base period that it holds.
    pub base_ms: Option<u8>,
    /// The Talon's own count at position 0, and at each [`Direction`](crate::Direction)'s soft limit.
    pub origin: i32,
    pub soft_limits: [Option<i64>; 2],
    pub has_offset: bool,
    /// What a potentiometer can read, in native units.
    pub sensor_range: Travel,
    /// The points are an axis's, which makes steps of its own out of them.
    pub takes_any_duration: bool,
    /// Those of its settings and its switches.
    pub cautions: Vec<Caution>,
}

#[derive(Clone)]
pub(crate) struct Plan {
    pub device: u8,
    pub dialect: &'static Dialect,
    pub scale: Scale,
    pub points: Arc<Vec<NativePoint>>,
    pub last: NativePoint,
    pub base_ms: u8,
    pub options: RunOptions,
    pub rules: Rules,
    /// Whether some point counts from the sensor's present zero.
    pub needs_position: bool,
    pub duration: Duration,
    /// Where it ends, if that counts from the same zero as all of its points.
    pub end_position: Option<i32>,
    pub cautions: Vec<Caution>,
    /// The one that keeps it from starting, if any.
    pub bar: Option<Caution>,
    names_slot: [bool; 4],
    pub shortest_opening_point: Duration,
    /// The longest that a point may take to send, if the buffer is never to run dry.
    pub slowest_pace: Duration,
}

impl Plan {
    pub fn new(profile: &Profile, options: RunOptions, facts: &TalonFacts) -> Result<Self> {
        let TalonFacts { device, dialect, player, scale, modelled, present_position, .. } = *facts;
        let mut points = Vec::with_capacity(profile.points().len());
        for (index, point) in (0..).zip(profile.points()) {
            points.push(NativePoint::new(point, scale).map_err(|error| error.at_point(index))?);
        }
        place(&mut points, options.origin, present_position)?;
        // The base period is stored, so it is changed only if it must be, and then to a move's if that will do.
        let fits = |base: &u8| points.iter().all(|it| dialect.check_point(it, *base).is_ok());
        let base_ms = facts.base_ms.into_iter().chain([0]).find(fits);
        let base_ms = base_ms.unwrap_or_else(|| dialect.best_base_ms(&points));
        for (index, point) in (0..).zip(&points) {
            let duration_ms = if facts.takes_any_duration { 10 } else { point.duration_ms };
            let base_ms = if facts.takes_any_duration { 0 } else { base_ms };
            check_point(player, dialect, &NativePoint { duration_ms, ..*point }, base_ms)
                .map_err(|error| error.at_point(index))?;
        }
        if let Some(modelled) = modelled {
            modelled.assist(&mut points, profile, options, facts)?;
        }
        let origin = facts.has_offset.then_some(facts.origin);
        points.iter().try_for_each(|point| check_offset_point(point, origin))?;
        let last = points.last_mut().ok_or(Error::Refused { reason: "the profile is empty" })?;
        last.is_last = true;
        let last = *last;
        if last.velocity != 0 && options.ending == Ending::Hold {
            return Err(Error::EndsInMotion);
        }
        require(
            options.tolerance.is_none() || !last.velocity_only && last.velocity == 0,
            "a tolerance needs a last point that holds a position at rest",
        )?;
        require(
            !options.interpolate || player == Player::Host || dialect.is_phoenix,
            "only the host's player interpolates; use shorter points on the executer",
        )?;
        let first_to_use_sensor =
            points.iter().find(|point| point.zero_position || !point.velocity_only);
        // A coefficient that the scale knows nothing of would make every distance wrong.
        let is_in_rotations =
            || profile.points().iter().any(|it| matches!(it.position(), Position::Rotations(_)));
        let bars = |it: &Caution| {
            options.refuse_cautions && !it.is_advice()
                || *it == Caution::SensorCoefficient && is_in_rotations()
        };
        let cautions = cautions::of_points(&points, facts, options.interpolate);
        let keeps_its_zero = !points.iter().skip(1).any(|point| point.zero_position);
        let opening = points.iter().take(2 * FIRMWARE_CAPACITY);
        let must_never_run_dry = player == Player::Executer && !options.continue_on_underrun;
        let top_speed = points.iter().map(|it| i32::from(it.velocity).abs()).max().unwrap_or(0);
        let rules = Rules::new(options, scale, top_speed)?;
        Ok(Self {
            device,
            dialect,
            scale,
            last,
            base_ms,
            options,
            rules,
            needs_position: first_to_use_sensor.is_some_and(|point| !point.zero_position),
            duration: profile.duration(),
            end_position: (keeps_its_zero && !last.velocity_only).then_some(last.position),
            bar: cautions.iter().copied().find(bars),
            cautions,
            names_slot: Slot::ALL.map(|slot| points.iter().any(|point| point.slot == slot)),
            shortest_opening_point: opening.map(NativePoint::duration).min().unwrap_or_default(),
            slowest_pace: if must_never_run_dry { slowest_pace(&points) } else { Duration::MAX },
            points: Arc::new(points),
        })
    }

    pub fn total(&self) -> u64 {
        self.points.len() as u64
    }

    /// The slots that its points name.
    pub fn slots(&self) -> impl Iterator<Item = Slot> {
        let names = self.names_slot;
        Slot::ALL.into_iter().filter(move |slot| names[*slot as usize])
    }
}

/// Setting the position would shift what the sensor reads, from which its offset counts.
pub(crate) fn require_no_offset(has_offset: bool) -> Result<()> {
    require(!has_offset, "a sensor with an offset cannot be zeroed or homed; count from its offset")
}

/// `origin` is the Talon's own count at position 0, if the sensor has an offset.
#[inline]
pub(crate) fn check_offset_point(point: &NativePoint, origin: Option<i32>) -> Result<()> {
    let Some(origin) = origin else { return Ok(()) };
    require_no_offset(point.zero_position)?;
    let own = f64::from(point.as_sent().0) + f64::from(origin);
    fit("the position, as the Talon counts it,", own, "native units", 1.0, FIELD_24).map(drop)
}

pub(crate) fn require_users_slot(slot: Slot) -> Result<()> {
    require(
        slot.number() < 2,
        "the host's player keeps slots 2 and 3 for its copies of slots 0 and 1; use one of those",
    )
}

/// Refuses a point that this player cannot play exactly.
#[inline]
pub(crate) fn check_point(
    player: Player,
    dialect: &Dialect,
    point: &NativePoint,
    base_ms: u8,
) -> Result<()> {
    match player {
        Player::Executer => dialect.check_point(point, base_ms),
        Player::Host => require_users_slot(point.slot),
    }
}

/// The longest that each point may take to send, rounded up, if a buffer that starts full is to
/// have every one in time.
fn slowest_pace(points: &[NativePoint]) -> Duration {
    let micros = |point: &NativePoint| u64::from(point.duration_ms) * 1000;
    let keeps_up = |pace: u64| {
        // A point can be sent once the one a buffer ahead of it has begun.
        let (mut room_at, mut arrives_at) = (0, 0);
        let mut needed_at: u64 = points.iter().take(FIRMWARE_CAPACITY).map(micros).sum();
        points.iter().zip(points.iter().skip(FIRMWARE_CAPACITY)).all(|(ahead, point)| {
            let is_in_time = arrives_at.max(room_at) <= needed_at;
            arrives_at = arrives_at.max(room_at) + pace;
            (room_at, needed_at) = (room_at + micros(ahead), needed_at + micros(point));
            is_in_time
        })
    };
    let (mut kept, mut missed) = (0, 1 << 18);
    while missed - kept > 16 {
        let middle = (kept + missed) / 2;
        *if keeps_up(middle) { &mut kept } else { &mut missed } = middle;
    }
    Duration::from_micros(missed)
}
