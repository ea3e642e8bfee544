//! What an axis needs to know of its Talon: its scale, its limits of travel and its motor model.

use super::Device;
use crate::engine::axis::Command;
use crate::motion::{Motion, Target, Travel};
use crate::motor::Servo;
use crate::plan::{Modelled, Outlook};
use crate::time::Time;
use crate::units::{FIELD_24, FULL_OUTPUT};
use crate::wire::{COEFFICIENT_ONE, Param};
use crate::{Caution, Direction, Fault, MotorModel, Sensor, Slot};

/// A potentiometer's readings go from 0 to this.
const POTENTIOMETER_END: f64 = 1023.0;

impl Device {
    /// An axis is refused until a sensor is selected, so the 1 is never used.
    pub(in crate::engine) fn units_per_rotation(&self) -> f64 {
        self.sensing.scale.0.unwrap_or(1.0)
    }

    /// The host's count at the Talon's own 0.
    fn own_zero(&self) -> f64 {
        self.readings.count_base() - f64::from(self.readings.origin())
    }

    /// In native units on the host's count, as are the next two.
    fn soft_limits(&self) -> Travel {
        let at = |way| self.soft_limit(way).map(|own| own as f64 + self.own_zero());
        Travel {
            low: at(Direction::Reverse).unwrap_or(f64::NEG_INFINITY),
            high: at(Direction::Forward).unwrap_or(f64::INFINITY),
        }
    }

    /// The positions that fit a demand, both as the user counts and as the Talon does.
    fn field_range(&self) -> Travel {
        let zeros = [self.own_zero(), self.readings.count_base()];
        Travel {
            low: f64::from(*FIELD_24.start()) + zeros[0].max(zeros[1]),
            high: f64::from(*FIELD_24.end()) + zeros[0].min(zeros[1]),
        }
    }

    /// What a potentiometer can read. Once it has been zeroed, nothing says where that lies.
    pub(super) fn sensor_range(&self) -> Travel {
        let is_potentiometer =
            matches!(self.sensing.sensor, Some(Sensor::AnalogPotentiometer { .. }));
        let end = if self.setup.sensor_reversed { -POTENTIOMETER_END } else { POTENTIOMETER_END };
        let range =
            Travel { low: end.min(0.0) + self.own_zero(), high: end.max(0.0) + self.own_zero() };
        let reads_inside = range.nearest(self.readings.count()) == self.readings.count();
        let is_known = is_potentiometer && reads_inside && !self.sensing.was_zeroed;
        if is_known { range } else { Travel::ENDLESS }
    }

    /// Where a position demand may lie, this many native units inside the soft limits.
    pub(in crate::engine) fn demand_range(&self, margin: f64) -> Travel {
        let (soft, field) = (self.soft_limits(), self.field_range());
        let margin = margin.min((soft.high - soft.low) / 2.0);
        Travel { low: field.low.max(soft.low + margin), high: field.high.min(soft.high - margin) }
    }

    /// Where an axis's reference may go, in rotations. A continuous one has no ends.
    pub(in crate::engine) fn travel(&self, is_continuous: bool) -> Travel {
        if is_continuous { Travel::ENDLESS } else { self.in_rotations(self.demand_range(0.0)) }
    }

    fn in_rotations(&self, native: Travel) -> Travel {
        let units = self.units_per_rotation();
        Travel { low: native.low / units, high: native.high / units }
    }

    /// The positions that fit a demand, once the Talon's 0 is at `rebased_to` if that is given.
    pub(in crate::engine) fn range_in_rotations(&self, rebased_to: Option<f64>) -> Travel {
        let Some(middle) = rebased_to else { return self.in_rotations(self.field_range()) };
        let reach = f64::from(*FIELD_24.end()) / self.units_per_rotation();
        Travel { low: middle - reach, high: middle + reach }
    }

    /// Whether a position demand can say where the mechanism is.
    pub(in crate::engine) fn can_hold_here(&self) -> bool {
        let count = self.readings.count();
        self.field_range().nearest(count) == count
    }

    /// An axis that moves its own zero knows where it is meanwhile.
    pub fn has_position_for_axis(&self) -> bool {
        self.has_sure_position() || self.readings.is_rebasing()
    }

    pub(super) fn modelled(&self) -> Option<Modelled> {
        let model = self.sensing.motor_model?;
        let supplied = (model, self.readings.resting_volts(model.sag())?);
        let usual = |param| self.settings.get(param);
        Some(Modelled::new(supplied, self.setup.compensation, usual, self.readings.position()))
    }

    /// The motor model, and the loop that it is to be fed into.
    pub(in crate::engine) fn modelled_loop(&self) -> Option<(MotorModel, Servo)> {
        let modelled = self.modelled()?;
        let gains = Slot::ALL.map(|slot| self.settings.usual_gains(slot));
        Some(modelled.servo(gains, self.dialect, self.sensing.scale.0?))
    }

    pub(in crate::engine) fn has_velocity_gains(&self, slot: Slot) -> bool {
        self.sensing.motor_model.is_some() || self.settings.get(Param::F(slot)) > Some(0)
    }

    /// All but what its axis's own motion decides.
    pub(in crate::engine) fn outlook(&self) -> Outlook {
        let coefficient = self.settings.get(Param::SensorCoefficient);
        Outlook {
            device: self.number,
            from: Motion::default(),
            begins_at: Time::ZERO,
            end: None,
            goal: 0.0,
            soft_limits: self.in_rotations(self.soft_limits()),
            range: Travel::ENDLESS,
            sensor_range: self.in_rotations(self.sensor_range()),
            scale: self.sensing.scale,
            slot: self.setup.slot,
            gains: self.settings.usual_gains(self.setup.slot).unwrap_or_default(),
            modelled: self.modelled_loop(),
            needs_f: !self.host_plays_axis() && !self.dialect.is_phoenix,
            is_scaled: coefficient.is_some_and(|value| value != COEFFICIENT_ONE),
            has_velocity_gains: self.has_velocity_gains(self.setup.slot),
            generation: self.generation,
            zeroed_by: self.playback.zeroed_by,
        }
    }

    /// What would spoil the move with which an axis sets off.
    pub(in crate::engine) fn cautions_of_move(&self, command: &Command) -> Vec<Caution> {
        let mut cautions = self.cautions_of_settings();
        cautions.retain(|caution| match *caution {
            Caution::SlotLimit(slot) | Caution::LoopPeriod(slot) => slot == command.slot,
            _ => true,
        });
        if let Target::Position(end) | Target::Velocity { end, .. } = command.target {
            let way = Direction::of(end * self.units_per_rotation() - self.readings.count());
            let is_tripped = self.blocked(way) == Some(Fault::LimitSwitch(way));
            cautions.extend(is_tripped.then_some(Caution::SwitchTripped(way)));
        }
        let Some(gains) = self.settings.usual_gains(command.slot) else { return cautions };
        let at_top_speed = gains.f * f64::from(command.rules.top_speed);
        let is_planned = !matches!(command.target, Target::Stop | Target::Setpoint(_));
        if is_planned
            && self.sensing.motor_model.is_none()
            && at_top_speed.abs() > FULL_OUTPUT + 0.5
        {
            let seconds = FULL_OUTPUT / gains.f.abs() * 10.0
                / self.units_per_rotation()
                / command.bounds.acceleration;
            let point = (seconds / crate::plan::MOVE_POINT.as_secs_f64()).ceil() as u64;
            cautions.push(Caution::TooFast { point });
        }
        if gains.p == 0.0 && gains.i == 0.0 {
            cautions.push(Caution::NoCorrection(command.slot));
        }
        cautions
    }
}
