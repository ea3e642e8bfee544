//! The open-loop output that stands in for a playing point, while a move takes over from it.

use crate::units::travel;
use crate::wire::NativePoint;
use crate::{Derivative, Gains};

/// What the loop gives over one point, this far behind the profile. No reported output shows it,
/// since the output ripples as the target steps, and the peak cuts off any kick that D adds.
pub(crate) fn mean_output(
    point: &NativePoint,
    lag: Option<f64>,
    (gains, derivative): (Gains, Derivative),
    within_peaks: impl Fn(f64) -> f64,
) -> i32 {
    let (feed_forward, lead) = match point.assist {
        Some(assist) => (assist.output.into(), assist.lead.into()),
        None => (gains.f * f64::from(point.velocity), 0.0),
    };
    // The Talon's loop runs once a millisecond.
    let ticks = f64::from(point.duration_ms);
    let per_tick = travel(point.velocity.into(), point.duration()) / ticks;
    let output = |tick: u8| {
        let is_kick = tick == 0 && derivative == Derivative::Error;
        let change = if is_kick { per_tick * (ticks - 1.0) } else { -per_tick };
        let of_loop = |lag| gains.p * (lag + lead - per_tick * f64::from(tick)) + gains.d * change;
        within_peaks(feed_forward + lag.map_or(0.0, of_loop))
    };
    ((0..point.duration_ms).map(output).sum::<f64>() / ticks).round() as i32
}
