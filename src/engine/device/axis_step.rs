//! The step of an axis that the host is playing, and what any player's motion looks like from outside.

use std::time::Duration;

use super::Device;
use super::state::State;
use crate::engine::player::{HostedControl, Target};
use crate::motion::Motion;
use crate::plan::mean_output;
use crate::time::Time;
use crate::units::{FULL_OUTPUT, VELOCITY_WINDOW};
use crate::wire::{Assist, Demand, NativePoint};
use crate::{Derivative, Slot};

/// One demand of an axis. It stands until the next, and the last one is the hold.
#[derive(Debug, Clone, Copy)]
pub(in crate::engine) struct AxisStep {
    /// What goes into the control frame.
    pub control: HostedControl,
    /// Its demand, before that is kept near a sensor that does not answer.
    pub wanted: Demand,
    /// The user's slot, of which the control frame names a copy.
    pub slot: Slot,
    /// As the step began, in native units and seconds, on the host's [count](crate::engine::readings::Readings::count).
    pub reference: Motion,
    pub began_at: Time,
    pub lasts: Duration,
    /// The output that it feeds forward, however the control frame carries that.
    pub feed_forward: f64,
    /// The part of that which is for the load that the model lacks.
    pub load: f64,
}

impl AxisStep {
    fn is_velocity(&self) -> bool {
        matches!(self.control.demand, Demand::Velocity(_))
    }

    /// The reference as it was sent at this instant, a little before the step or within it.
    pub fn reference_at(&self, at: Time) -> Motion {
        let since = (at - self.began_at).min(self.lasts).as_secs_f64();
        self.reference.after(0.0, since - (self.began_at - at).as_secs_f64())
    }
}

impl Device {
    pub(in crate::engine) fn send_axis_step(&mut self, mut step: AxisStep, now: Time) {
        step.control.demand = self.bounded(step);
        self.axis_step = Some(step);
        self.set_demand(step.control.demand, now);
    }

    /// Keeps a demand from running far ahead of a sensor that has stopped answering it.
    fn bounded(&self, step: AxisStep) -> Demand {
        let bound = || {
            let Demand::Position(wanted) = step.wanted else { return None };
            let lead =
                (self.watch.effort_bound()? / self.settings.usual_gains(step.slot)?.p) as i32;
            let at = self.readings.position()?;
            Some(Demand::Position(wanted.max(at.saturating_sub(lead)).min(at.saturating_add(lead))))
        };
        bound().unwrap_or(step.wanted)
    }

    /// Nothing steps a hold, so it is sent anew when its bound or its load has changed.
    pub(super) fn refresh_hold(&mut self, now: Time) {
        let Some(mut step) = self.axis_step.filter(|it| self.is_holding() && !it.is_velocity())
        else {
            return;
        };
        let at_rest = [step.reference.position / self.units_per_rotation(), 0.0, 0.0];
        let change = (self.load_output(at_rest) * FULL_OUTPUT - step.load).round();
        step.load += change;
        step.feed_forward += change;
        step.control.feed_forward = step.feed_forward.round() as i32;
        if change != 0.0 || self.bounded(step) != step.control.demand {
            self.send_axis_step(step, now);
        }
    }

    fn is_holding(&self) -> bool {
        matches!(self.state, State::Holding(_))
    }

    /// What the host sends in place of a set-value, if it is playing points or an axis.
    pub(super) fn hosted_control(&self) -> Option<HostedControl> {
        let of_player = || self.set_value().and(self.player.hosted_control());
        self.axis_step.map(|step| step.control).or_else(of_player)
    }

    /// The point that is being driven, or an axis's step as if it were one.
    pub(in crate::engine) fn active_point(&self) -> Option<NativePoint> {
        let Some(step) = self.axis_step else {
            return self.player.active().filter(|_| self.demand.drives_a_point());
        };
        let position = (step.reference.position - self.readings.count_base()).round() as i32;
        let velocity = (step.reference.velocity * VELOCITY_WINDOW.as_secs_f64()).round() as i16;
        let lead = match step.control.demand {
            Demand::Position(demand) => demand.saturating_sub(position),
            _ => 0,
        };
        Some(NativePoint {
            position,
            velocity,
            duration_ms: step.lasts.as_millis().clamp(1, u8::MAX.into()) as u8,
            slot: step.slot,
            velocity_only: step.is_velocity(),
            assist: Some(Assist { lead, output: step.feed_forward.round() as i16, velocity }),
            ..NativePoint::default()
        })
    }

    /// The profile or the reference when the Talon made a report that came at this instant.
    pub(in crate::engine) fn target(&self, at: Time) -> Option<Target> {
        let Some(step) = self.axis_step else {
            return self.demand.drives_a_point().then(|| self.player.target(at))?;
        };
        // The demand went down the link, and the report came back up it.
        let reference = step.reference_at(at.earlier_by(self.link.round_trip));
        let position = reference.position - self.readings.count_base();
        Some(Target {
            position: (!step.is_velocity()).then_some(position),
            velocity: (reference.velocity * VELOCITY_WINDOW.as_secs_f64()).round() as i32,
        })
    }

    /// The percent output that stands in for the point being driven, while its loop must be open.
    pub(in crate::engine) fn open_loop_equivalent(&self, now: Time) -> Demand {
        let Some(point) = self.active_point() else { return Demand::Output(0) };
        let gains = self.settings.usual_gains(point.slot).unwrap_or_default();
        let derivative = Derivative::of(self.sensing.motor_model, self.dialect.framing);
        let measured = self.measured_motion(now).map(|it| it.position - self.readings.count_base());
        let target = self.target(now).and_then(|target| target.position);
        let lag = target.zip(measured).map(|(target, measured)| target - measured);
        let within_peaks = |output| self.within_peaks(point.slot, output);
        Demand::Output(mean_output(&point, lag, (gains, derivative), within_peaks))
    }

    /// Where the mechanism is at this instant by its latest reports, on the host's count.
    pub(in crate::engine) fn measured_motion(&self, at: Time) -> Option<Motion> {
        self.readings.current_feedback()?;
        let (seen, velocity) = (self.readings.reported_at(), self.readings.speed());
        let position = self.readings.count() + velocity * (at - seen).as_secs_f64();
        Some(Motion { position, velocity, acceleration: 0.0 })
    }
}
