//! What would spoil a run: settings that another program left, and where its points go.

use std::time::Duration;

use super::TalonFacts;
use crate::motion::Travel;
use crate::time::ms;
use crate::units::{FULL_OUTPUT, Scale, travel};
use crate::wire::USUAL_PERIOD;
use crate::wire::{COEFFICIENT_ONE, FACTORY_DEADBAND, NativePoint, Param};
use crate::{Caution, Direction, Gains, Player, Sensor, Slot};

/// A target is far if P gives this share of full output for it, or if it is a rotation away.
const LUNGE: f64 = 0.5;

/// Whether a target this many units away would make the mechanism lunge.
pub(crate) fn is_far(gains: Option<Gains>, scale: Scale, distance: f64) -> bool {
    let (size, near) = (distance.abs(), f64::from(scale.hundredth()));
    size > 100.0 * near
        || size > 2.0 * near && gains.unwrap_or_default().p * size >= LUNGE * FULL_OUTPUT
}

/// A ripple of up to this share of full output adds little heat.
const HARMLESS_RIPPLE: f64 = 0.3;

/// Of a target that moves in steps of this length, at this native velocity.
pub(crate) fn ripple(gains: Gains, velocity: i32, step: Duration) -> Option<Caution> {
    let swing = gains.p * travel(velocity.abs(), step.saturating_sub(ms(1))) / FULL_OUTPUT;
    let percent = (swing.min(2.0) * 100.0).round() as u32;
    let caution = Caution::Ripple { step_ms: step.as_millis() as u32, percent };
    (swing > HARMLESS_RIPPLE).then_some(caution)
}

/// Those of every slot and direction. `found` gives a setting that was not made through this handle,
/// and `usual` gives any.
pub(crate) fn of_settings(
    found: impl Fn(Param) -> Option<i64>,
    usual: impl Fn(Param) -> Option<i64>,
    sensor: Option<Sensor>,
) -> Vec<Caution> {
    let is_set = |param| found(param).is_some_and(|value| value != 0);
    let is_under_full = |param| found(param).is_some_and(|value| value.abs() < FULL_OUTPUT as i64);
    let is_scaled = usual(Param::SensorCoefficient).is_some_and(|value| value != COEFFICIENT_ONE);
    let ramps = Slot::ALL.map(Param::SlotRamp).into_iter().chain([Param::ClosedLoopRamp]);
    let is_potentiometer = matches!(sensor, Some(Sensor::AnalogPotentiometer { .. }));
    let can_wrap = sensor.and_then(Sensor::absolute_range).is_some() && !is_potentiometer;
    let counts_wraps = usual(Param::IgnoresWraps) == Some(0);
    let general = [
        (is_scaled, Caution::SensorCoefficient),
        ({ ramps }.any(is_set), Caution::Ramp),
        (is_set(Param::ZeroAtIndex), Caution::ZeroesAtIndex),
        (can_wrap && is_set(Param::IgnoresWraps), Caution::WrapsUncounted),
        (is_potentiometer && counts_wraps, Caution::PotentiometerCountsWraps),
        (found(Param::Deadband) > Some(FACTORY_DEADBAND), Caution::Deadband),
    ];
    let of_direction = |way| {
        [
            (is_under_full(Param::Peak(way)), Caution::PeakOutput(way)),
            (is_set(Param::Nominal(way)), Caution::NominalOutput(way)),
            (is_set(Param::ZeroAtSwitch(way)), Caution::ZeroesAtSwitch(way)),
        ]
    };
    let of_slot = |slot| {
        let is_limited = is_under_full(Param::SlotPeak(slot))
            || is_set(Param::AllowableError(slot))
            || is_set(Param::IntegralLimit(slot)) && usual(Param::I(slot)) != Some(0);
        let is_slowed = found(Param::LoopPeriod(slot)) > Some(1);
        [(is_limited, Caution::SlotLimit(slot)), (is_slowed, Caution::LoopPeriod(slot))]
    };
    (general.into_iter().chain(Direction::BOTH.into_iter().flat_map(of_direction)))
        .chain(Slot::ALL.into_iter().flat_map(of_slot))
        .filter_map(|(applies, caution)| applies.then_some(caution))
        .collect()
}

pub(super) fn of_points(
    points: &[NativePoint],
    facts: &TalonFacts,
    interpolates: bool,
) -> Vec<Caution> {
    let concerns_them = |caution: &&Caution| match **caution {
        Caution::SlotLimit(slot) | Caution::LoopPeriod(slot) => {
            points.iter().any(|it| it.slot == slot)
        }
        Caution::SwitchTripped(way) => {
            points.iter().any(|it| i32::from(it.velocity) * way.sign() > 0)
        }
        _ => true,
    };
    let gains = |point: &NativePoint| facts.gains[point.slot as usize];
    let is_too_fast = |point: &NativePoint| {
        let output = gains(point).map_or(0.0, |gains| gains.f * f64::from(point.velocity));
        point.assist.is_none() && output.abs() > FULL_OUTPUT + 0.5
    };
    let is_uncorrected = |point: &&NativePoint| {
        !point.velocity_only && gains(point).is_some_and(|gains| gains.p == 0.0 && gains.i == 0.0)
    };
    let moves_limits = facts.soft_limits != [None; 2] && points.iter().any(|it| it.zero_position);
    let own = [
        points.iter().position(is_too_fast).map(|point| Caution::TooFast { point: point as u64 }),
        points.iter().find(is_uncorrected).map(|point| Caution::NoCorrection(point.slot)),
        points.first().and_then(|first| far_start(first, facts)),
        past_sensor(points, facts),
        worst_ripple(points, facts, interpolates),
        moves_limits.then_some(Caution::ZeroesUnderSoftLimits),
    ];
    let crossings = Direction::BOTH.map(|way| crossing(points, way, facts));
    let left = facts.cautions.iter().filter(concerns_them).copied();
    left.chain(own.into_iter().chain(crossings).flatten()).collect()
}

/// Phoenix's executer interpolates, and an axis makes steps of its own.
fn worst_ripple(points: &[NativePoint], facts: &TalonFacts, interpolates: bool) -> Option<Caution> {
    let is_hosted = facts.player == Player::Host;
    if facts.takes_any_duration || facts.dialect.is_phoenix && !is_hosted {
        return None;
    }
    let of_point = |point: &NativePoint| {
        let step = if interpolates { point.duration().min(USUAL_PERIOD) } else { point.duration() };
        ripple(facts.gains[point.slot as usize]?, point.velocity.into(), step)
    };
    let percent = |caution: &Caution| match caution {
        Caution::Ripple { percent, .. } => *percent,
        _ => 0,
    };
    points.iter().filter(|point| !point.velocity_only).filter_map(of_point).max_by_key(percent)
}

fn far_start(first: &NativePoint, facts: &TalonFacts) -> Option<Caution> {
    let from = if first.zero_position { 0 } else { facts.present_position? };
    let distance = first.position.saturating_sub(from);
    let is_far = is_far(facts.gains[first.slot as usize], facts.scale, distance.into());
    let distance = facts.scale.reported_position(distance);
    (is_far && !first.velocity_only).then_some(Caution::FarStart { distance })
}

/// A point that zeroes the sensor moves the range with it.
fn past_sensor(points: &[NativePoint], facts: &TalonFacts) -> Option<Caution> {
    let (mut range, mut at) = (facts.sensor_range, f64::from(facts.present_position?));
    for point in points.iter().filter(|point| !point.velocity_only) {
        if point.zero_position {
            range = Travel { low: range.low - at, high: range.high - at };
        }
        at = point.position.into();
        if range.nearest(at) != at {
            let end = facts.scale.reported_position(range.nearest(at) as i32);
            return Some(Caution::PastSensorRange { end });
        }
    }
    None
}

/// Names the point that lies furthest past a limit. A mechanism that is past it may always come back.
fn crossing(points: &[NativePoint], direction: Direction, facts: &TalonFacts) -> Option<Caution> {
    let (limit, sign) = (facts.soft_limits[direction as usize]?, i64::from(direction.sign()));
    let zeroed_from = points.iter().position(|point| point.zero_position).unwrap_or(points.len());
    let past = |indices: std::ops::Range<usize>, origin: i32, start: Option<i32>| {
        let beyond = |position: i32| (i64::from(position) + i64::from(origin) - limit) * sign;
        let placed = indices.rev().filter(|index| !points[*index].velocity_only);
        let index = placed.max_by_key(|index| beyond(points[*index].position))?;
        let (furthest, near) = (beyond(points[index].position), facts.scale.hundredth().into());
        let goes_on = start.map(beyond).is_none_or(|start| start <= 0 || furthest - start > near);
        (furthest > 0 && goes_on).then_some(index as u64)
    };
    let point = past(0..zeroed_from, facts.origin, facts.present_position)
        .or_else(|| past(zeroed_from..points.len(), 0, Some(0)))?;
    Some(Caution::CrossesSoftLimit { direction, point })
}
