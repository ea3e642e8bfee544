//! Learns the load of an axis that the host plays.

use super::Device;
use crate::engine::outbox::Outbox;
use crate::motor::{Motion, Observation};
use crate::units::FULL_OUTPUT;
use crate::watch::Report;
use crate::{Caution, Direction};

impl Device {
    /// The share of full output that this motion needs beyond the model's.
    pub(in crate::engine) fn load_output(&self, motion: Motion) -> f64 {
        let is_press = self.checks().is_some_and(|checks| checks.rules.is_press);
        let modelled = self.modelled_loop().filter(|_| !is_press);
        modelled.map_or(0.0, |(model, servo)| self.load.output(&model, &servo, motion))
    }

    /// `error` is the reference minus the sensor.
    pub(super) fn observe_load(&mut self, report: &Report, error: f64, outbox: &mut Outbox) {
        let Some((step, (model, servo))) = self.axis_step.zip(self.modelled_loop()) else {
            return;
        };
        let gains = servo.gains[step.slot as usize];
        let learns = self.checks().is_some_and(|checks| checks.rules.learns_load);
        let reference = step.reference_at(report.at.earlier_by(self.link.round_trip));
        let motion = [reference.position, reference.velocity, reference.acceleration]
            .map(|native| native / servo.units_per_rotation);
        let output = model.output(motion, servo.bus_volts) * FULL_OUTPUT + step.load;
        // An error that the output is already at its limit for says nothing of the load.
        let most = self.within_peaks(step.slot, FULL_OUTPUT.copysign(error)).abs();
        let is_limited = (output + gains.p * error) * error.signum() >= most
            || self.blocked(Direction::of(error)).is_some()
            || self.watch.effort_bound().is_some();
        // The Talon's own integral would fight it.
        if gains.p <= 0.0 || gains.i > 0.0 || !learns || is_limited {
            return;
        }
        let seen = Observation {
            at: report.at,
            reference: motion,
            error,
            speed: self.readings.speed(),
            slot: step.slot,
            delay: self.readings.report_period() + self.link.slowest,
            // Pings can keep step with an adapter's bursts, and then only the reports show them.
            link_doubt: (self.link.slowest.saturating_sub(self.link.round_trip))
                .max(self.readings.report_jitter()),
        };
        let is_blocked = self.load.observe(&model, &servo, seen);
        if is_blocked {
            self.watch.shortfall_was_told();
            let distance = self.sensing.scale.reported_position(error as i32);
            outbox.cautions(self.number, [Caution::EndedShort { distance, is_blocked }]);
        }
    }
}
