//! Keeps the reference from running away from a mechanism that is held back.
//!
//! Once the loop gives all that it may, a larger error adds nothing but a distance to be made up
//! later, at full output. So the reference goes no further ahead than that, and no faster than the
//! mechanism. A move is left its time, since the watch says when one cannot keep it.

use super::position::{in_native_units, in_rotations};
use super::sequence::{Command, Sequence};
use crate::engine::Device;
use crate::engine::timing::TALON_TICK;
use crate::motion::{Motion, Target, Travel};
use crate::time::Time;
use crate::units::FULL_OUTPUT;

/// A mechanism at under this share of the reference's speed is being held back.
const KEEPING_UP: f64 = 0.9;

/// A mechanism that is further behind its reference than the loop can use.
pub(super) struct HeldBack {
    /// The way that it is being pushed.
    pub sign: f64,
    /// The error at which the loop gives all that it may, in native units.
    pub slip: f64,
    /// When the reference next acts.
    pub mechanism: Motion,
}

/// Called with each position report. Says whether the mechanism is held back.
pub(super) fn follow(device: &Device, sequence: &mut Sequence, acts_at: Time) -> bool {
    let has_no_time_to_keep = matches!(
        sequence.generator.target(),
        Target::Stop | Target::Velocity { .. } | Target::Setpoint(_)
    );
    if sequence.generator.is_done() || !has_no_time_to_keep {
        return false;
    }
    let held = held_back(device, sequence.command(), acts_at);
    held.map(|held| pull_back(device, sequence, &held, held.slip)).is_some()
}

/// Called with each new command. One that does not push on starts from the mechanism itself.
pub(super) fn on_command(device: &Device, sequence: &mut Sequence, travel: Travel, acts_at: Time) {
    if let Some(held) = held_back(device, sequence.command(), acts_at) {
        let end = in_native_units(sequence.generator.end(travel), device).position;
        let pushes_on = match sequence.generator.target() {
            Target::Stop => false,
            Target::Setpoint(_) => true,
            _ => (end - held.mechanism.position) * held.sign > held.slip,
        };
        pull_back(device, sequence, &held, if pushes_on { held.slip } else { 0.0 });
    }
}

/// As [`on_command`], in velocity mode: a reference that is to slow down does so from the
/// mechanism's speed, if that is lower.
pub(super) fn on_velocity_command(device: &Device, sequence: &mut Sequence, now: Time) {
    let Some(measured) = device.measured_motion(now).map(|it| in_rotations(it, device)) else {
        return;
    };
    let reference = sequence.generator.reference();
    let sign = reference.velocity.signum();
    let wanted = match *sequence.generator.target() {
        Target::Velocity { speed, end } => speed.copysign(end - reference.position),
        _ => 0.0,
    };
    let fastest = (measured.velocity * sign).max(wanted * sign).max(0.0);
    if fastest < KEEPING_UP * reference.velocity.abs() {
        let slower = Motion { velocity: fastest * sign, acceleration: 0.0, ..reference };
        sequence.generator.set_reference(slower);
    }
}

fn held_back(device: &Device, command: &Command, acts_at: Time) -> Option<HeldBack> {
    let reported_at = device.readings.reported_at();
    // A report from before its first step is of whatever the Talon did then.
    device.checks()?.from.filter(|from| reported_at > *from)?;
    let target = device.target(reported_at)?.position?;
    let lag = target - f64::from(device.readings.position()?);
    let gains = device.settings.usual_gains(command.slot).filter(|gains| gains.p > 0.0)?;
    let mechanism = device.measured_motion(acts_at + device.link.round_trip / 2)?;
    let per_tick = mechanism.velocity.abs() * TALON_TICK.as_secs_f64();
    let peak = device.within_peaks(command.slot, FULL_OUTPUT.copysign(lag)).abs();
    // D may drag, and a report may have waited on the link for as long as the slowest answer.
    let doubt = mechanism.velocity.abs() * (device.link.slowest + TALON_TICK).as_secs_f64();
    let slip = (peak + gains.d * per_tick) / gains.p + doubt;
    // A following-error limit must be passed if it is to be seen.
    let slip = command.rules.error_limit.map_or(slip, |limit| slip.max(f64::from(limit) + 1.0));
    (lag.abs() > slip).then_some(HeldBack { sign: lag.signum(), slip, mechanism })
}

pub(super) fn pull_back(device: &Device, sequence: &mut Sequence, held: &HeldBack, lead: f64) {
    let mut reference = in_native_units(sequence.generator.reference(), device);
    let HeldBack { sign, mechanism, .. } = *held;
    // One that is losing ground is not followed, so that the watch sees a sensor that runs away.
    let is_losing = mechanism.velocity * sign < 0.0 && lead > 0.0;
    if (reference.position - mechanism.position) * sign > lead && !is_losing {
        reference.position = mechanism.position + lead * sign;
    }
    let speed = (mechanism.velocity * sign).max(0.0);
    if reference.velocity * sign > speed {
        reference.velocity = speed * sign;
        reference.acceleration = 0.0;
    }
    sequence.generator.set_reference(in_rotations(reference, device));
}
