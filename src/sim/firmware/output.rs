//! From the control frame and the sensor to the motor's output, once a millisecond.

use super::Running;
use super::settings::SlotSettings;
use crate::Direction;
use crate::sim::mechanism::Mechanism;
use crate::units::{FULL_OUTPUT, GAIN_ONE, VOLT};
use crate::wire::mode;

#[derive(Default)]
pub(super) struct ClosedLoop {
    pub error: i64,
    pub integral: i64,
    has_error: bool,
}

impl ClosedLoop {
    /// The PID term.
    fn step(&mut self, error: i64, gains: &SlotSettings) -> f64 {
        let change = if self.has_error { error - self.error } else { 0 };
        (self.error, self.has_error) = (error, true);
        let is_allowable = gains.allowable_error > 0 && error.abs() <= gains.allowable_error;
        let is_outside_zone = gains.i_zone > 0 && error.abs() > gains.i_zone;
        self.integral =
            if is_allowable || is_outside_zone { 0 } else { self.integral.saturating_add(error) };
        let terms = [(gains.p, error), (gains.i, self.integral), (gains.d, change)];
        if is_allowable {
            0.0
        } else {
            terms.iter().map(|(gain, value)| *gain as f64 * *value as f64).sum::<f64>() / GAIN_ONE
        }
    }
}

impl Running {
    /// The output that the mode asks for, ramped; `None` for neutral.
    pub(super) fn wanted_output(&mut self, mechanism: &Mechanism) -> Option<f64> {
        let (demand, (position, velocity)) =
            (i64::from(self.control.demand), self.sensor(mechanism));
        let open_loop_ramp =
            (i64::from(self.control.ramp) + self.settings.open_loop_ramp) as f64 / 10.0;
        let full_per_volt = FULL_OUTPUT / (mechanism.battery_volts * VOLT);
        let slot = self.control.slot;
        let (slot, error, fed_forward) = match self.control.mode {
            mode::PERCENT if self.control.voltage_compensation => {
                let volts = demand as f64 / FULL_OUTPUT * self.settings.voltage_target as f64;
                return Some(self.open_loop(volts * full_per_volt, open_loop_ramp));
            }
            mode::PERCENT => return Some(self.open_loop(demand as f64, open_loop_ramp)),
            mode::VOLTAGE => {
                return Some(self.open_loop(
                    demand as f64 * full_per_volt,
                    self.settings.voltage_ramp as f64 * full_per_volt,
                ));
            }
            mode::FOLLOWER => return Some(self.open_loop(self.leader_output.into(), 0.0)),
            mode::POSITION => (slot, Some(demand - position), demand),
            mode::VELOCITY => (slot, Some(demand - velocity), demand),
            mode::CURRENT => {
                (slot, Some(demand - (mechanism.amps * 1000.0 * self.loop_sign()) as i64), demand)
            }
            mode::PROFILE => {
                let point = self.executer.driven()?;
                (
                    point.slot.number(),
                    (!point.velocity_only).then(|| i64::from(point.position) - position),
                    point.velocity.into(),
                )
            }
            _ => return None,
        };
        Some(self.close_loop(self.settings.slots[usize::from(slot & 1)], error, fed_forward))
    }

    fn loop_sign(&self) -> f64 {
        if self.control.reverse_output { -1.0 } else { 1.0 }
    }

    fn open_loop(&mut self, output: f64, ramp_per_ms: f64) -> f64 {
        self.closed_loop = ClosedLoop::default();
        self.ramped(output, ramp_per_ms)
    }

    fn close_loop(&mut self, gains: SlotSettings, error: Option<i64>, fed_forward: i64) -> f64 {
        if error.is_none() {
            self.closed_loop = ClosedLoop::default();
        }
        let pid = error.map_or(0.0, |error| self.closed_loop.step(error, &gains));
        let sum = (pid + gains.f as f64 * fed_forward as f64 / GAIN_ONE).round();
        let side = usize::from(sum < 0.0);
        let (nominal, peak) =
            (self.settings.nominal[side].abs() as f64, self.settings.peak[side].abs() as f64);
        let bounded = if sum == 0.0 { 0.0 } else { sum.abs().max(nominal).min(peak).copysign(sum) };
        self.ramped(
            bounded * self.loop_sign(),
            gains.ramp as f64 + self.settings.closed_loop_ramp as f64 / 10.0,
        )
    }

    fn ramped(&self, output: f64, ramp_per_ms: f64) -> f64 {
        let step = output.clamp(-FULL_OUTPUT, FULL_OUTPUT) - self.output;
        self.output + if ramp_per_ms > 0.0 { step.clamp(-ramp_per_ms, ramp_per_ms) } else { step }
    }

    pub(super) fn is_at_switch(&self, direction: Direction, mechanism: &Mechanism) -> bool {
        let side = direction as usize;
        let is_enabled = match self.control.limit_override {
            forced @ 4.. => forced & direction.pick(2, 1) != 0,
            _ => self.settings.switch_disabled[side] == 0 && !self.control.ignore_limit_switches,
        };
        is_enabled
            && mechanism.is_switch_closed(direction)
                != (self.settings.switch_normally_closed[side] != 0)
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
