//! Motion Magic: the firmware's own trapezoid towards a goal.

/// Where the trajectory is, in native units and those per millisecond.
#[derive(Clone, Copy)]
pub(super) struct Magic {
    position: f64,
    velocity: f64,
}

impl Magic {
    /// It sets out from what the sensor reads.
    pub fn from_sensor((position, velocity): (i64, i64)) -> Self {
        Self { position: position as f64, velocity: velocity as f64 / 100.0 }
    }

    /// One millisecond, with the parameters as they are stored. It gives the native target.
    pub fn step(&mut self, goal: i64, cruise: i64, acceleration: i64) -> (i64, i64) {
        let (cruise, change) = (cruise.abs() as f64 / 100.0, acceleration.abs() as f64 / 100_000.0);
        let to_go = goal as f64 - self.position;
        let can_stop_from =
            (2.0 * change * to_go.abs() + change * change / 4.0).sqrt() - change / 2.0;
        let wanted = can_stop_from.min(cruise).min(to_go.abs()).copysign(to_go);
        self.velocity += (wanted - self.velocity).clamp(-change, change);
        self.position += self.velocity;
        (self.position.round() as i64, (self.velocity * 100.0).round() as i64)
    }
}
