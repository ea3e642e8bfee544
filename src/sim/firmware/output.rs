//! From the control frame and the sensor to the motor's output, once a millisecond.

use super::Running;
use super::magic::Magic;
use super::settings::{Settings, SlotSettings};
use crate::sim::Layouts;
use crate::sim::mechanism::Mechanism;
use crate::units::{FULL_OUTPUT, GAIN_ONE, VOLT};
use crate::wire::{Param, mode};
use crate::{Direction, Framing};

#[derive(Default)]
pub(super) struct ClosedLoop {
    pub error: i64,
    pub integral: i64,
    /// What D acts on, as it was at the last pass.
    differenced: Option<i64>,
    /// The PID term, which stands from one pass to the next.
    pid: f64,
    ms_to_next_pass: i64,
}

impl ClosedLoop {
    /// The PID term. D acts on the change of `differenced`.
    fn step(&mut self, error: i64, differenced: i64, gains: &SlotSettings) -> f64 {
        self.ms_to_next_pass -= 1;
        if self.ms_to_next_pass > 0 {
            return self.pid;
        }
        (self.error, self.ms_to_next_pass) = (error, gains.loop_period);
        let change = differenced - self.differenced.replace(differenced).unwrap_or(differenced);
        let is_allowable = gains.allowable_error > 0 && error.abs() <= gains.allowable_error;
        let is_outside_zone = gains.i_zone > 0 && error.abs() > gains.i_zone;
        self.integral =
            if is_allowable || is_outside_zone { 0 } else { self.integral.saturating_add(error) };
        if gains.integral_limit > 0 {
            self.integral = self.integral.clamp(-gains.integral_limit, gains.integral_limit);
        }
        let terms = [(gains.p, error), (gains.i, self.integral), (gains.d, change)];
        let sum: f64 = terms.iter().map(|(gain, value)| *gain as f64 * *value as f64).sum();
        self.pid = if is_allowable { 0.0 } else { sum / GAIN_ONE };
        self.pid
    }
}

/// Assumed: no document says how the firmware holds a current.
#[derive(Default)]
pub(super) struct CurrentLimiter {
    over_peak_ms: i64,
    /// The most output, while the current is being held.
    ceiling: Option<f64>,
}

impl Running {
    /// The output that the mode asks for, ramped; `None` for neutral.
    pub(super) fn wanted_output(&mut self, mechanism: &Mechanism) -> Option<f64> {
        let (demand, (position, velocity)) =
            (i64::from(self.control.demand), self.sensor(mechanism));
        let open_loop_ramp =
            (i64::from(self.control.ramp) + self.settings.open_loop_ramp) as f64 / 10.0;
        let volts = mechanism.battery_volts;
        let full_per_volt = FULL_OUTPUT / (volts * VOLT);
        let open_loop = match self.control.mode {
            mode::PERCENT => Some((self.finished(demand as f64, volts), open_loop_ramp)),
            mode::VOLTAGE => Some((
                demand as f64 * full_per_volt,
                self.settings.voltage_ramp as f64 * full_per_volt,
            )),
            mode::FOLLOWER => {
                Some((f64::from(self.leader_output) * self.loop_sign() + self.feed_forward(), 0.0))
            }
            _ => None,
        };
        if let Some((output, ramp_per_ms)) = open_loop {
            self.closed_loop = ClosedLoop::default();
            let is_bounded = self.dialect.framing != Framing::Y2016;
            return Some(
                self.ramped(if is_bounded { self.bounded(output) } else { output }, ramp_per_ms),
            );
        }
        let slot = self.control.slot;
        let (slot, sides, times_f) = match self.control.mode {
            mode::POSITION => (slot, Some((demand, position)), demand),
            mode::VELOCITY => (slot, Some((demand, velocity)), demand),
            mode::CURRENT => {
                let amps = self.amps(mechanism) * self.loop_sign() * self.motor_sign();
                (slot, Some((demand, (amps * 1000.0) as i64)), demand)
            }
            mode::MOTION_MAGIC if self.dialect.has(Param::MagicVelocity) => {
                let Settings { magic_velocity, magic_acceleration, .. } = self.settings;
                let magic = self.magic.get_or_insert(Magic::from_sensor((position, velocity)));
                let (target, speed) = magic.step(demand, magic_velocity, magic_acceleration);
                (slot, Some((target, position)), speed)
            }
            mode::PROFILE => {
                let point = self.executer.driven()?;
                let sides = (!point.velocity_only).then_some((point.position.into(), position));
                (point.slot.number(), sides, point.velocity.into())
            }
            _ => return None,
        };
        Some(self.close_loop(slot, sides, times_f, volts))
    }

    fn loop_sign(&self) -> f64 {
        if self.control.reverse_output { -1.0 } else { 1.0 }
    }

    pub(super) fn motor_sign(&self) -> f64 {
        if self.control.invert { -1.0 } else { 1.0 }
    }

    /// The Talon's reading of the current, in its steps of 0.125 A, with the sign of the motor's.
    pub(super) fn amps(&self, mechanism: &Mechanism) -> f64 {
        let share = if self.model.quirks.reports_motor_current { 1.0 } else { self.duty };
        (mechanism.amps * share * 8.0).round() / 8.0
    }

    fn feed_forward(&self) -> f64 {
        let is_ignored = self.dialect.is_inferred && self.model.quirks.ignores_feed_forward;
        let applies = self.control.use_feed_forward && self.dialect.has_feed_forward();
        if applies && !is_ignored { self.control.feed_forward.into() } else { 0.0 }
    }

    /// Adds the frame's feed-forward, and scales the sum to the voltage that it stands for.
    fn finished(&self, output: f64, supply_volts: f64) -> f64 {
        let target = self.settings.voltage_target as f64 / VOLT;
        let scale = if self.control.voltage_compensation { target / supply_volts } else { 1.0 };
        let sign = if self.layouts() == Layouts::OppositeOutput { -1.0 } else { 1.0 };
        (output + self.feed_forward()).clamp(-FULL_OUTPUT, FULL_OUTPUT) * sign * scale
    }

    /// `sides` are the target and what is measured.
    fn close_loop(&mut self, slot: u8, sides: Option<(i64, i64)>, times_f: i64, volts: f64) -> f64 {
        let gains = self.settings.slots[usize::from(slot & 3)];
        if sides.is_none() {
            self.closed_loop = ClosedLoop::default();
        }
        let is_on_position =
            self.model.quirks.d_acts_on_position.unwrap_or(self.dialect.framing != Framing::Y2016);
        let pid = sides.map_or(0.0, |(target, measured)| {
            let error = target - measured;
            self.closed_loop.step(error, if is_on_position { -measured } else { error }, &gains)
        });
        let of_slot = (pid + gains.f as f64 * times_f as f64 / GAIN_ONE).round();
        // Assumed: a slot's peak of full output leaves the feed-forward its whole say.
        let slot_peak = if gains.peak >= 1023 { f64::MAX } else { gains.peak.abs() as f64 };
        let sum = self.finished(of_slot.clamp(-slot_peak, slot_peak), volts);
        let ramp_per_ms = gains.ramp as f64 + self.settings.closed_loop_ramp as f64 / 10.0;
        self.ramped(self.bounded(sum) * self.loop_sign(), ramp_per_ms)
    }

    /// Keeps an output between the nominal and the peak one.
    fn bounded(&self, output: f64) -> f64 {
        let side = usize::from(output < 0.0);
        let (nominal, peak) =
            (self.settings.nominal[side].abs() as f64, self.settings.peak[side].abs() as f64);
        if output == 0.0 { 0.0 } else { output.abs().max(nominal).min(peak).copysign(output) }
    }

    pub(super) fn limit_current(&mut self, mechanism: &Mechanism) {
        if !self.control.limit_current {
            return self.limiter = CurrentLimiter::default();
        }
        let amps = self.amps(mechanism).abs();
        let (limiter, settings) = (&mut self.limiter, &self.settings);
        let is_over = amps > settings.peak_amps.max(settings.continuous_amps) as f64;
        limiter.over_peak_ms = if is_over { limiter.over_peak_ms + 1 } else { 0 };
        // A peak of 0 leaves the continuous limit alone.
        let allowed_ms = if settings.peak_amps == 0 { 1 } else { settings.peak_amps_ms.max(1) };
        if limiter.over_peak_ms >= allowed_ms {
            limiter.ceiling.get_or_insert(self.output.abs());
        }
        let adjusted =
            |ceiling: f64| (ceiling + 2.0 * (settings.continuous_amps as f64 - amps)).max(0.0);
        limiter.ceiling =
            limiter.ceiling.map(adjusted).filter(|ceiling| *ceiling < self.output.abs());
    }

    /// What reaches the motor, and is reported.
    pub(super) fn applied_output(&self) -> f64 {
        let size = self.output.abs().min(self.limiter.ceiling.unwrap_or(FULL_OUTPUT)).round();
        if size == 0.0 || size < self.settings.deadband as f64 {
            0.0
        } else {
            size.copysign(self.output)
        }
    }

    fn ramped(&self, output: f64, ramp_per_ms: f64) -> f64 {
        let step = output.clamp(-FULL_OUTPUT, FULL_OUTPUT) - self.output;
        self.output + if ramp_per_ms > 0.0 { step.clamp(-ramp_per_ms, ramp_per_ms) } else { step }
    }

    pub(super) fn is_at_switch(&self, direction: Direction, mechanism: &Mechanism) -> bool {
        let (side, settings) = (direction as usize, &self.settings);
        let is_enabled = match self.control.limit_override {
            forced @ 4.. => forced & direction.pick(2, 1) != 0,
            _ => {
                let is_off = settings.switch_disabled[side] != 0
                    || settings.switch_source[side] != 0
                    || settings.switch_wiring[side] == 2;
                !is_off && !self.control.ignore_limit_switches
            }
        };
        let rests_closed =
            settings.switch_normally_closed[side] != 0 || settings.switch_wiring[side] == 1;
        is_enabled && mechanism.is_switch_closed(direction) != rests_closed
    }

    pub(super) fn is_past_soft_limit(&self, direction: Direction, mechanism: &Mechanism) -> bool {
        let side = direction as usize;
        let is_enabled =
            self.settings.soft_limit_enabled[side] != 0 && !self.control.ignore_soft_limits;
        is_enabled
            && (self.sensor(mechanism).0 - self.settings.soft_limit[side])
                * i64::from(direction.sign())
                > 0
    }
}
