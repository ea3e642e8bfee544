//! A profile checked against one Talon, in its units, before anything moves.

use std::sync::Arc;
use std::time::Duration;

use super::extent::{Extent, place};
use super::modelled::Modelled;
use crate::engine::Device;
use crate::engine::device::{Rules, check_point};
use crate::engine::player::Prefill;
use crate::engine::timing::{LEAST_EXECUTER_LEAD, MOVE_POINT};
use crate::error::require;
use crate::profile::path::{Motion, Path};
use crate::time::Time;
use crate::units::{FIELD_24, FULL_OUTPUT, Scale, travel};
use crate::wire::{Dialect, FIRMWARE_CAPACITY, NativePoint};
use crate::{
    Caution, Direction, Ending, Error, Gains, Player, Position, Profile, Result, RunOptions, Slot,
};

/// What a plan needs to know of its Talon, copied so that the engine need not stay locked.
#[derive(Clone, Copy)]
pub(crate) struct Venue {
    pub device: u8,
    pub dialect: &'static Dialect,
    pub player: Player,
    pub scale: Scale,
    /// Those of each slot, where they are known.
    pub gains: [Option<Gains>; 4],
    pub modelled: Option<Modelled>,
    pub present_position: Option<i32>,
    /// The base period that it holds.
    base_ms: Option<u8>,
}

impl Venue {
    pub fn of(device: &Device) -> Self {
        Self {
            device: device.number,
            dialect: device.dialect,
            player: device.player.kind(),
            scale: device.sensing.scale,
            gains: Slot::ALL.map(|slot| device.settings.gains(slot)),
            modelled: Modelled::of(device),
            present_position: device.present_position(),
            base_ms: device.settings.base_ms(),
        }
    }
}

#[derive(Clone)]
pub(crate) struct Plan {
    pub device: u8,
    pub(super) venue: Venue,
    pub(super) points: Arc<Vec<NativePoint>>,
    pub(super) last: NativePoint,
    pub(super) base_ms: u8,
    pub(super) options: RunOptions,
    pub(super) rules: Rules,
    pub(super) tolerance: Option<i32>,
    /// Whether some point counts from the sensor's present zero.
    pub needs_position: bool,
    pub(super) duration: Duration,
    pub(super) extent: Extent,
    /// For a leg of a run of moves: the path that it ends with, and the points that come before that.
    path: Option<(usize, Path)>,
    is_in_rotations: bool,
    slots: Vec<Slot>,
    directions: Vec<Direction>,
    first_too_fast: Option<usize>,
    first_uncorrected: Option<Slot>,
    shortest_opening_point: Duration,
    slowest_pace: Duration,
}

impl Plan {
    pub fn new(profile: &Profile, options: RunOptions, venue: Venue) -> Result<Self> {
        let Venue { device, dialect, player, scale, gains, modelled, present_position, .. } = venue;
        let mut points = Vec::with_capacity(profile.points().len());
        for (index, point) in (0..).zip(profile.points()) {
            points.push(NativePoint::new(point, scale).map_err(|error| error.at_point(index))?);
        }
        place(&mut points, options.origin, present_position)?;
        // The base period is stored, so it is changed only if it must be, and then to a move's if that will do.
        let fits = |base: &u8| points.iter().all(|it| dialect.check_point(it, *base).is_ok());
        let base_ms = venue.base_ms.into_iter().chain([0]).find(fits);
        let base_ms = base_ms.unwrap_or_else(|| dialect.best_base_ms(&points));
        for (index, point) in (0..).zip(&points) {
            check_point(player, dialect, point, base_ms).map_err(|error| error.at_point(index))?;
        }
        if let Some(modelled) = modelled {
            modelled.assist(&mut points, profile, options, &venue)?;
        }
        let last = points.last_mut().ok_or(Error::Refused { reason: "the profile is empty" })?;
        last.is_last = true;
        let last = *last;
        if last.velocity != 0 && options.ending == Ending::Hold {
            return Err(Error::EndsInMotion);
        }
        let distance = |what, limit: Option<Position>| {
            limit.map(|limit| scale.position(what, limit, 0..=*FIELD_24.end())).transpose()
        };
        require(
            options.tolerance.is_none() || !last.velocity_only && last.velocity == 0,
            "a tolerance needs a last point that holds a position at rest",
        )?;
        require(
            !options.interpolate || player == Player::Host,
            "only the host's player interpolates; use shorter points on the executer",
        )?;
        let first_to_use_sensor =
            points.iter().find(|point| point.zero_position || !point.velocity_only);
        let goes = |direction: &Direction| {
            points.iter().any(|point| i32::from(point.velocity) * direction.sign() > 0)
        };
        let is_too_fast = |point: &NativePoint| {
            gains[point.slot as usize].filter(|_| point.assist.is_none()).is_some_and(|gains| {
                (gains.f * f64::from(point.velocity)).abs() > FULL_OUTPUT + 0.5
            })
        };
        let is_uncorrected = |point: &&NativePoint| {
            let lacks_loop = |gains: Gains| gains.p == 0.0 && gains.i == 0.0;
            !point.velocity_only && gains[point.slot as usize].is_some_and(lacks_loop)
        };
        let opening = points.iter().take(2 * FIRMWARE_CAPACITY);
        let must_never_run_dry = player == Player::Executer && !options.continue_on_underrun;
        let tolerance = distance("the tolerance", options.tolerance)?;
        let rules = Rules {
            error_limit: distance("the following-error limit", options.following_error_limit)?,
            near: tolerance.unwrap_or(scale.hundredth()),
            top_speed: points.iter().map(|it| i32::from(it.velocity).abs()).max().unwrap_or(0),
            stops_when_failing: options.stop_when_failing,
        };
        Ok(Self {
            device,
            venue,
            last,
            base_ms,
            options,
            rules,
            tolerance,
            needs_position: first_to_use_sensor.is_some_and(|point| !point.zero_position),
            duration: profile.duration(),
            extent: Extent::of(&points),
            path: None,
            is_in_rotations: profile
                .points()
                .iter()
                .any(|point| matches!(point.position(), Position::Rotations(_))),
            slots: Slot::ALL
                .into_iter()
                .filter(|slot| points.iter().any(|point| point.slot == *slot))
                .collect(),
            directions: Direction::BOTH.into_iter().filter(goes).collect(),
            first_too_fast: points.iter().position(is_too_fast),
            first_uncorrected: points.iter().find(is_uncorrected).map(|point| point.slot),
            shortest_opening_point: opening.map(NativePoint::duration).min().unwrap_or_default(),
            slowest_pace: if must_never_run_dry { slowest_pace(&points) } else { Duration::MAX },
            points: Arc::new(points),
        })
    }

    /// Makes it a leg of a run of moves. Those share one base period: the one that fits most points.
    pub fn into_move(mut self, opening: usize, path: Path) -> Result<Self> {
        (self.base_ms, self.last.is_last, self.path) = (0, false, Some((opening, path)));
        for (index, point) in (0..).zip(Arc::make_mut(&mut self.points)) {
            point.is_last = false;
            check_point(self.venue.player, self.venue.dialect, point, self.base_ms)
                .map_err(|error| error.at_point(index))?;
        }
        // So shallow a buffer has nothing to make up for a slow link with.
        self.slowest_pace = self.slowest_pace.min(self.duration / self.points.len() as u32);
        Ok(self)
    }

    pub(super) fn is_move(&self) -> bool {
        self.path.is_some()
    }

    /// Where a leg that is queued after this one begins: before any stop that was added to it.
    pub(super) fn joins_at(&self) -> u64 {
        self.path.map(|(opening, _)| opening as u64).filter(|at| *at > 0).unwrap_or(self.total())
    }

    /// Past its end, a leg rests on its final point.
    pub(super) fn point(&self, index: u64) -> NativePoint {
        let resting = NativePoint { duration_ms: MOVE_POINT.as_millis() as u8, ..self.last };
        usize::try_from(index).ok().and_then(|at| self.points.get(at)).copied().unwrap_or(resting)
    }

    /// In rotations, as this point begins.
    pub(super) fn motion(&self, index: u64) -> Motion {
        if let Some((opening, path)) = self.path
            && let Some(along) = index.checked_sub(opening as u64)
        {
            return path.at(along as f64 * MOVE_POINT.as_secs_f64());
        }
        let (point, units) = (self.point(index), self.venue.scale.0.unwrap_or(1.0));
        let velocity = travel(point.velocity.into(), Duration::from_secs(1)) / units;
        Motion { position: f64::from(point.position) / units, velocity, acceleration: 0.0 }
    }

    /// Where it ends, if that counts from the same zero as all of its points.
    pub(super) fn end_position(&self) -> Option<i32> {
        (!self.extent.zeroes_on_the_way && !self.last.velocity_only).then_some(self.last.position)
    }

    pub fn total(&self) -> u64 {
        self.points.len() as u64
    }

    /// What would spoil this run, as the Talon is now.
    pub fn cautions(&self, device: &Device) -> Vec<Caution> {
        let mut cautions = device.cautions_of_settings(&self.slots, &self.directions);
        cautions.extend(self.first_too_fast.map(|point| Caution::TooFast { point: point as u64 }));
        cautions.extend(self.first_uncorrected.map(Caution::NoCorrection));
        cautions.extend(self.cautions_of_extent(device));
        cautions
    }

    /// A coefficient that the scale knows nothing of would make every distance wrong. Other
    /// cautions bar a run only if it asks for that.
    pub(super) fn require_no_bar(&self, device: &Device) -> Result<()> {
        let bars = |caution: &Caution| {
            self.options.refuse_cautions
                || self.is_in_rotations && *caution == Caution::SensorCoefficient
        };
        let bar = self.cautions(device).into_iter().find(bars);
        bar.map_or(Ok(()), |caution| Err(Error::Cautioned { device: self.device, caution }))
    }

    pub(super) fn takes_over_in_motion(&self) -> bool {
        self.is_move() && self.motion(0).velocity != 0.0
    }

    pub(super) fn prefill(&self, fed: u64, since: Time) -> Prefill {
        let Self { shortest_opening_point, slowest_pace, .. } = *self;
        let least = (LEAST_EXECUTER_LEAD.as_millis() / MOVE_POINT.as_millis()) as usize;
        let total = match self.is_move() {
            // It starts at a set time, and the buffer goes on filling until then.
            true if self.takes_over_in_motion() => least.min(fed as usize),
            true => fed as usize,
            false => self.points.len(),
        };
        Prefill { total, shortest_opening_point, slowest_pace, since }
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
