//! What the watch is told of the loop that is closed, and of the motor's circumstances.

use std::time::Duration;

use super::Device;
use crate::engine::timing::TALON_TICK;
use crate::time::Time;
use crate::units::{FULL_OUTPUT, JITTER, PULSE_PERIOD, VELOCITY_WINDOW, travel};
use crate::watch::{Conditions, Report, Task};
use crate::wire::{Demand, Param};
use crate::{Derivative, Direction, Sensor, StatusFrame};

impl Device {
    /// `None` unless a loop is closed on the sensor, and its reports can be compared.
    pub(super) fn task(&self, at: Time) -> Option<Task> {
        let (slot, position, velocity) = match (self.axis_step, self.demand) {
            (Some(step), Demand::Velocity(_)) => {
                (step.control.slot, None, self.target(at)?.velocity)
            }
            (None, Demand::Position(goal) | Demand::Goal(goal)) => {
                (self.setup.slot, Some(goal.into()), 0)
            }
            (None, Demand::Velocity(velocity)) => (self.setup.slot, None, velocity),
            _ => {
                let target = self.target(at)?;
                (self.active_point()?.slot, Some(target.position?), target.velocity)
            }
        };
        let (checks, scale) = (self.checks(), self.sensing.scale);
        let peak = |way: Direction| self.within_peaks(slot, FULL_OUTPUT * f64::from(way.sign()));
        let wraps = || self.settings.get(Param::IgnoresWraps) == Some(1);
        let is_set = |param| self.settings.get(param).is_some_and(|value| value != 0);
        let task = Task {
            position,
            velocity,
            is_gradual: matches!(self.demand, Demand::Goal(_)),
            is_press: checks.is_some_and(|checks| checks.rules.is_press),
            gains: self.settings.gains(slot)?,
            peaks: Direction::BOTH.map(|way| peak(way).abs()),
            is_reversed: self.setup.output_reversed,
            limits_current: self.setup.limits_current,
            has_ramp: [Param::SlotRamp(slot), Param::ClosedLoopRamp].into_iter().any(is_set),
            near: checks.map_or(scale.hundredth(), |checks| checks.rules.near).into(),
            top_speed: checks.map_or(0, |checks| checks.rules.top_speed),
            free_speed: self.free_speed().map(|it| (it * VELOCITY_WINDOW.as_secs_f64()) as i32),
            time_constant_seconds: (self.sensing.motor_model)
                .map_or(0.0, |model| model.ka_volts_per_rps2() / model.kv_volts_per_rps()),
            friction: self.sensing.motor_model.zip(self.readings.bus_volts()).map(
                |(model, volts)| {
                    let lost =
                        model.ks_volts() + model.gear_loss().max(0.0) * model.kg_volts().abs();
                    lost / volts * FULL_OUTPUT
                },
            ),
            period: self.settings.period(StatusFrame::Feedback),
            wraps_at: self.sensing.sensor.and_then(|it| it.absolute_range()).filter(|_| wraps()),
            end: checks.and_then(|checks| checks.end).map(|(end, by)| (end, by - at)),
        };
        // A repeat of a write that set the position may still wait in a stuck queue.
        let is_final = self.link.has_answered_since(self.readings.position_valid_from);
        Some(task).filter(|_| self.has_sure_position() && is_final)
    }

    pub(in crate::engine) fn last_report(&self) -> Option<Report> {
        self.report
    }

    /// In native units a second, by the motor model.
    pub(in crate::engine) fn free_speed(&self) -> Option<f64> {
        let (model, volts) = self.sensing.motor_model.zip(self.readings.bus_volts())?;
        Some(volts / model.kv_volts_per_rps() * self.sensing.scale.0?)
    }

    /// `velocity` is the Talon's own, which shows a creep that two positions do not.
    pub(super) fn motor_conditions(&self, velocity: i32, output: i32) -> Conditions {
        let speed = self.readings.speed();
        // Which sign a reversed output is reported with is not documented.
        let is_with = |speed: f64| {
            speed == 0.0 || speed * f64::from(output) > 0.0 && !self.setup.output_reversed
        };
        let filtered = f64::from(velocity / JITTER * JITTER) / VELOCITY_WINDOW.as_secs_f64();
        let fastest = speed.abs().max(filtered.abs());
        let point = self.active_point();
        let slot = point.map_or(self.setup.slot, |point| point.slot);
        let gains = self.settings.usual_gains(slot).unwrap_or_default();
        let point = point.filter(|point| !point.velocity_only).unwrap_or_default();
        let step = travel(point.velocity.into(), point.duration()).abs();
        // A target that leaves a standing sensor makes a staircase, and no ripple.
        let unseen = f64::from(JITTER) / self.readings.report_period().as_secs_f64();
        let moved = fastest.max(unseen) * point.duration().as_secs_f64();
        let is_pulsed = self.sensing.sensor.is_some_and(Sensor::is_pulsed);
        let pulse = if is_pulsed { fastest * PULSE_PERIOD.as_secs_f64() } else { 0.0 };
        let kick = gains.d * step / FULL_OUTPUT;
        let kicks =
            Derivative::of(self.sensing.motor_model, self.dialect.framing) == Derivative::Error;
        let by_f = (gains.f > 0.0).then(|| FULL_OUTPUT / gains.f / VELOCITY_WINDOW.as_secs_f64());
        Conditions {
            is_standing: speed == 0.0 && filtered == 0.0,
            // A coarse sensor shows a load that sinks by only a few counts.
            is_driving: is_with(speed) && is_with(filtered) && velocity * output.signum() >= -1,
            speed: self.free_speed().or(by_f).map(|free| fastest / free),
            sensor_speed: speed.abs(),
            timing_doubt: self.timing_doubt(),
            ripple: (gains.p * step.min(moved) + (gains.p + gains.d) * pulse) / FULL_OUTPUT
                + if kicks { kick } else { 0.0 },
            possible_kick: if kicks { 0.0 } else { kick },
            bus_volts: self.readings.bus_volts().unwrap_or(0.0),
        }
    }

    /// Phoenix does not say when a reading was made.
    fn timing_doubt(&self) -> Duration {
        match self.dialect.is_phoenix {
            true => self.settings.period(StatusFrame::General),
            false => self.readings.report_jitter() + TALON_TICK,
        }
    }
}
