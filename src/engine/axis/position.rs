//! An axis's step as a position and a feedforward, for the host to send or for the executer to play.

use super::sequence::Step;
use crate::engine::Device;
use crate::engine::device::AxisStep;
use crate::engine::player::HostedControl;
use crate::engine::settings::COPIES;
use crate::engine::timing::TALON_TICK;
use crate::motion::Motion;
use crate::motor::{self, Stepper};
use crate::plan::Rules;
use crate::time::Time;
use crate::units::{FULL_OUTPUT, JITTER, VELOCITY_WINDOW};
use crate::wire::{Assist, Demand, NativePoint, Param};

/// Turns a series of steps into what the Talon's position loop needs for each.
#[derive(Default)]
pub(super) struct Positions {
    stepper: Stepper,
}

/// In native units. The position is on the host's count.
struct Sent {
    position: f64,
    /// `None` without a motor model.
    feed_forward: Option<f64>,
}

impl Positions {
    pub fn demand(&mut self, device: &Device, step: Step, rules: Rules, now: Time) -> AxisStep {
        let reference = in_native_units(step.from, device);
        let load = device.load_output(step.mean());
        let Sent { position, feed_forward } = self.sent(device, step, load, rules);
        let gains = device.settings.usual_gains(step.slot).unwrap_or_default();
        let feed_forward = match feed_forward {
            Some(output) => output + gains.p * (position - position.round()),
            None => gains.f * reference.velocity * VELOCITY_WINDOW.as_secs_f64(),
        };
        // The Talon adds it after the slot's peak has acted.
        let peak = device.settings.get(Param::SlotPeak(step.slot));
        let peak = peak.map_or(FULL_OUTPUT, |peak| (peak.abs() as f64).min(FULL_OUTPUT));
        let feed_forward = feed_forward.clamp(-peak, peak);
        let control = HostedControl {
            demand: Demand::Position((position - device.readings.count_base()).round() as i32),
            slot: COPIES[usize::from(step.slot.number() & 1)].1,
            feed_forward: feed_forward.round() as i32,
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

    pub fn point(&mut self, device: &Device, step: Step, rules: Rules) -> NativePoint {
        let reference = in_native_units(step.from, device);
        let Sent { position, feed_forward } = self.sent(device, step, 0.0, rules);
        let base = device.readings.count_base();
        let mut point = NativePoint {
            position: (position - base).round() as i32,
            velocity: (reference.velocity * VELOCITY_WINDOW.as_secs_f64()).round() as i16,
            duration_ms: step.lasts.as_millis() as u8,
            slot: step.slot,
            ..NativePoint::default()
        };
        if let Some(output) = feed_forward {
            let gains = device.settings.usual_gains(step.slot).unwrap_or_default();
            let output = output + gains.p * (position - position.round());
            let own = (reference.position - base).round() as i32;
            let lead = point.position - own;
            point.position = own;
            point.assist = Some(executer_assist(device, output, lead, gains.f));
        }
        point
    }

    /// `load` is the share of full output that the model lacks.
    fn sent(&mut self, device: &Device, step: Step, load: f64, rules: Rules) -> Sent {
        let position = in_native_units(step.from, device).position;
        let assisted = device.modelled_loop().map(|(model, servo)| {
            // Phoenix's executer interpolates, so its target moves every tick and needs no lead.
            let is_interpolated = device.dialect.is_phoenix && !device.host_plays_axis();
            let stands_for = if is_interpolated { TALON_TICK } else { step.lasts };
            let step = motor::Step {
                motion: step.mean(),
                load,
                ticks: (stands_for.as_secs_f64() * 1000.0).round() as u32,
                slot: step.slot,
                is_last: false,
            };
            self.stepper.step(&model, &servo, step)
        });
        let led = position + assisted.map_or(0.0, |(_, lead)| lead);
        // The Talon cuts its output just past a soft limit, so a hold stays a few counts inside.
        let margin = f64::from(JITTER.min(rules.near / 4));
        let allowed = device.demand_range(margin);
        let range = if device.demand_range(0.0).nearest(position) == position {
            allowed
        } else {
            allowed.including(position)
        };
        Sent { position: range.nearest(led), feed_forward: assisted.map(|(output, _)| output) }
    }
}

/// The executer has no feedforward but F times a velocity, unless it is Phoenix's.
fn executer_assist(device: &Device, output: f64, lead: i32, f: f64) -> Assist {
    let output = output.clamp(-FULL_OUTPUT, FULL_OUTPUT);
    let velocity = if device.dialect.is_phoenix || f == 0.0 { 0.0 } else { output / f };
    Assist { lead, output: output.round() as i16, velocity: velocity.round() as i16 }
}

pub(super) fn in_native_units(motion: Motion, device: &Device) -> Motion {
    Motion::default().plus(motion, device.units_per_rotation())
}

pub(super) fn in_rotations(motion: Motion, device: &Device) -> Motion {
    Motion::default().plus(motion, device.units_per_rotation().recip())
}
