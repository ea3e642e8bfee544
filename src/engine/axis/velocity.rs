//! A continuous axis's step as a demand of the Talon's velocity loop, which has no range to run out of.
//!
//! The Talon's velocity lags, so its loop is soft and has P alone. The host feeds forward the motion,
//! and the load that the output shows beyond that.

use std::time::Duration;

use super::position::in_native_units;
use super::sequence::Step;
use crate::engine::Device;
use crate::engine::device::AxisStep;
use crate::engine::player::HostedControl;
use crate::time::Time;
use crate::units::{FULL_OUTPUT, GAIN_ONE, VELOCITY_WINDOW};
use crate::wire::{Demand, Param};
use crate::{MotorModel, Slot};

/// With no model, P is this share of F. A loop with the factory's lag rings at about 2.
const P_OVER_F: f64 = 0.5;
/// The gains are made for this supply, so that a battery that runs down does not rewrite them.
const NOMINAL_VOLTS: f64 = 12.0;
/// The reported velocity lags by half of its filter's span, or by 0.6 of that. This is in between.
const LAG_OF_SPAN: f64 = 0.4;
/// The load is averaged over this many seconds: more than the velocity's lag can be out by.
const LOAD_SECONDS: f64 = 0.2;
/// Without a model the inertia passes for a load, so that is learnt slowly enough not to ring.
const UNMODELLED_LOAD_SECONDS: f64 = 0.6;
/// A failed sensor looks like a load, and must not get more than this share of full output for it.
const LARGEST_LOAD: f64 = 0.5;

pub(super) struct Velocities {
    slot: Slot,
    p: f64,
    /// The reference's native velocity, delayed as the Talon's own is.
    lagged: f64,
    /// As a share of full output.
    load: f64,
    lagged_output: Option<f64>,
    /// The feedforward times its seconds, and those seconds, since the last report.
    fed_forward: (f64, f64),
    /// The time and the speed, in rotations a second, of the last report that was used.
    last_report: Option<(Time, f64)>,
}

impl Velocities {
    /// Borrows a slot for its gains.
    pub fn new(device: &mut Device, user_slot: Slot) -> Self {
        let units = device.units_per_rotation();
        let of_model = |model: MotorModel| model.velocity_gains(units, NOMINAL_VOLTS).ok();
        let p = match device.sensing.motor_model.and_then(of_model) {
            Some(gains) => gains.p,
            None => P_OVER_F * device.settings.usual_gains(user_slot).unwrap_or_default().f.abs(),
        };
        let on_wire = ((p * GAIN_ONE) as i64).max(1);
        let slot = device.borrow_velocity_slot(on_wire);
        let lagged = device.readings.feedback().map_or(0.0, |(it, _)| it.velocity.into());
        Self {
            slot,
            p: on_wire as f64 / GAIN_ONE,
            lagged,
            load: 0.0,
            lagged_output: None,
            fed_forward: (0.0, 0.0),
            last_report: None,
        }
    }

    pub fn slot(&self) -> Slot {
        self.slot
    }

    pub fn demand(&mut self, device: &Device, step: Step, now: Time) -> AxisStep {
        self.observe_load(device, step);
        let reference = in_native_units(step.from, device);
        let velocity = reference.velocity * VELOCITY_WINDOW.as_secs_f64();
        let share = step.lasts.div_duration_f64(velocity_lag(device)).min(1.0);
        self.lagged += (velocity - self.lagged) * share;
        // At rest, what was learnt of the friction would push it on.
        let load = if step.mean()[1] == 0.0 { 0.0 } else { self.load };
        let output = needed_output(device, step.mean(), step.slot) + load;
        let feed_forward = output.clamp(-1.0, 1.0) * FULL_OUTPUT;
        self.fed_forward.0 += feed_forward * step.lasts.as_secs_f64();
        self.fed_forward.1 += step.lasts.as_secs_f64();
        // Where the control frame has no feedforward, P makes it out of a higher demand.
        let (demand, in_frame) = match device.dialect.has_feed_forward() {
            true => (self.lagged, feed_forward),
            false => (self.lagged + feed_forward / self.p, 0.0),
        };
        let control = HostedControl {
            demand: Demand::Velocity(demand.round() as i32),
            slot: self.slot,
            feed_forward: in_frame.round() as i32,
            is_whole: false,
        };
        let (slot, lasts) = (step.slot, step.lasts);
        AxisStep {
            control,
            wanted: control.demand,
            slot,
            reference,
            began_at: now,
            lasts,
            feed_forward,
            load: load * FULL_OUTPUT,
        }
    }

    /// The load is the output that is given, less what the motion that is seen needs.
    fn observe_load(&mut self, device: &Device, step: Step) {
        let Some((feedback, at)) = device.readings.current_feedback() else { return };
        // The Talon's own velocity owes nothing to when its frame came. The output is delayed to match.
        let speed = f64::from(feedback.velocity) / VELOCITY_WINDOW.as_secs_f64();
        let speed = speed / device.units_per_rotation();
        let Some((then, speed_then)) = self.last_report.replace((at, speed)) else { return };
        if at <= then {
            return;
        }
        // A report of the output is of one instant, and the feedforward may change with each step.
        let (sum, fed_for) = std::mem::take(&mut self.fed_forward);
        let asked =
            sum / fed_for.max(f64::EPSILON) + self.p * (self.lagged - f64::from(feedback.velocity));
        let output = device.within_peaks(self.slot, asked) / FULL_OUTPUT;
        let seconds = (at - then).max(device.readings.report_period() / 2).as_secs_f64();
        let lagged = self.lagged_output.get_or_insert(output);
        *lagged += (output - *lagged) * seconds / (seconds + velocity_lag(device).as_secs_f64());
        let seen = [step.from.position, speed, (speed - speed_then) / seconds];
        let load = *lagged - needed_output(device, seen, step.slot);
        let has_model = device.sensing.motor_model.is_some();
        let averaged = if has_model { LOAD_SECONDS } else { UNMODELLED_LOAD_SECONDS };
        self.load += (load - self.load) * (seconds / averaged).min(1.0);
        self.load = self.load.clamp(-LARGEST_LOAD, LARGEST_LOAD);
    }
}

/// The share of full output that a motion needs, by the model or else by the slot's F.
fn needed_output(device: &Device, motion: [f64; 3], slot: Slot) -> f64 {
    if let Some((model, servo)) = device.modelled_loop() {
        return model.output(motion, servo.bus_volts).clamp(-2.0, 2.0);
    }
    let f = device.settings.usual_gains(slot).unwrap_or_default().f;
    f * motion[1] * device.units_per_rotation() * VELOCITY_WINDOW.as_secs_f64() / FULL_OUTPUT
}

fn velocity_lag(device: &Device) -> Duration {
    let period_ms = device.settings.get(Param::VelocityPeriod).unwrap_or(100);
    let window_ms = device.settings.get(Param::VelocityWindow).unwrap_or(64);
    crate::time::ms((period_ms + window_ms).unsigned_abs().max(1)).mul_f64(LAG_OF_SPAN)
}
