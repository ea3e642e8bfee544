//! Builds the simulated mechanism of an axis as its robot file describes it.

use super::AxisConfig;
use crate::sim::{Model, SimTalon, Simulator};
use crate::{Direction, Firmware, Result, SensorOffset};

/// The firmware that a robot is simulated with.
pub const SIMULATED_FIRMWARE: Firmware = Firmware::new(11, 8);
/// A homing switch closes this many rotations before its hard stop, so that it is met first.
const SWITCH_BEFORE_STOP: f64 = 0.005;

impl AxisConfig {
    /// Puts its Talons on one shaft of a simulator, and gives them in the order of
    /// [`devices`](Self::devices). `model` gives their firmware and quirks.
    ///
    /// The motors and the sensor are mounted so that the file is right about them, and the mechanism
    /// starts at position 0. A homing switch is at the hard stop, or with none, at the start.
    pub fn simulate(&self, simulator: &Simulator, model: Model) -> Result<Vec<SimTalon>> {
        let model = self.sensor.into_iter().fold(model, Model::sensor);
        let model = self.mechanism.into_iter().fold(model, Model::machine);
        let leader = simulator.add_talon(self.device, model)?;
        let sensor_sign = if self.reverse_sensor { -1 } else { 1 };
        leader.mount(self.reverse_output, self.gear_ratio * f64::from(sensor_sign));

        let saved_offset = self.read_settings(true)?.and_then(|saved| saved.sensor_offset());
        let zero = self.offset()?.or(saved_offset).map_or(0, SensorOffset::zero_native);
        leader.shift_sensor(zero.saturating_mul(sensor_sign));
        if let Some(homing) = self.homing.filter(|homing| homing.to_switch) {
            let direction = Direction::of(homing.output);
            leader.place_limit_switch(direction, Some(self.switch_rotations(direction)))?;
        }

        let mut talons = vec![leader];
        for &device in self.followers.iter().chain(&self.opposed_followers) {
            let follower = simulator.add_talon_on_shaft(device, &talons[0])?;
            follower.mount(self.reverse_output != self.opposed_followers.contains(&device), 1.0);
            talons.push(follower);
        }
        Ok(talons)
    }

    fn switch_rotations(&self, direction: Direction) -> f64 {
        let stop = self.mechanism.map(|machine| {
            let [reverse, forward] = machine.stops_rotations;
            direction.pick(forward - SWITCH_BEFORE_STOP, reverse + SWITCH_BEFORE_STOP)
        });
        stop.filter(|rotations| rotations.is_finite()).unwrap_or(0.0)
    }
}
