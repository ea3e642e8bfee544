//! An axis's command checked against its Talon, before anything changes.

use super::{MOVE_POINT, Rules};
use crate::error::require;
use crate::motion::{Bounds, Knot, Motion, Path, Travel};
use crate::motor::{Servo, folded};
use crate::time::Time;
use crate::units::{FIELD_16, FULL_OUTPUT, Scale, within};
use crate::{
    Caution, Direction, Error, Gains, MotorModel, Profile, Result, RunOptions, Slot, Velocity,
};

/// A stretch of a path is checked at no more points than this, and at its end.
const SAMPLES_OF_A_STRETCH: u64 = 32;
const SAMPLES_OF_A_CUBIC: u32 = 8;
/// A planner that works to the same limit passes it by up to this share, through its rounding.
const ROUNDED_LIMIT: f64 = 0.01;
/// A run at a speed ends this many native units inside the Talon's range, since what is sent leads it.
const RANGE_MARGIN: f64 = 65_536.0;
/// A continuous axis turns for this long, which is some 300 years.
const FOR_EVER_SECONDS: f64 = 1e10;

/// What a command needs to know of an axis and its Talon. Positions are in rotations.
#[derive(Clone, Copy)]
pub(crate) struct Outlook {
    pub device: u8,
    /// The reference at which a new command would begin, and when that acts.
    pub from: Motion,
    pub begins_at: Time,
    /// Where a queued profile would begin, unless the axis turns for ever.
    pub end: Option<Motion>,
    /// Where it is heading as things stand, or else where it is.
    pub goal: f64,
    pub soft_limits: Travel,
    /// What a demand can express.
    pub range: Travel,
    /// What a potentiometer can read.
    pub sensor_range: Travel,
    pub scale: Scale,
    pub slot: Slot,
    pub gains: Gains,
    pub modelled: Option<(MotorModel, Servo)>,
    /// A model's feedforward reaches the Talon only through F.
    pub needs_f: bool,
    /// A stored coefficient scales the sensor.
    pub is_scaled: bool,
    pub has_velocity_gains: bool,
    /// These show whether the Talon has been stopped or zeroed since.
    pub generation: u64,
    pub zeroed_by: Time,
}

impl Outlook {
    fn units(&self) -> f64 {
        self.scale.0.unwrap_or(1.0)
    }

    fn near(&self) -> f64 {
        f64::from(self.scale.hundredth()) / self.units()
    }

    /// A coefficient that the scale knows nothing of would make every distance wrong.
    pub fn rules(&self, options: RunOptions, top_speed_rps: f64) -> Result<Rules> {
        if self.is_scaled {
            return Err(self.cautioned(Caution::SensorCoefficient));
        }
        let rules = Rules::new(options, self.scale, (top_speed_rps * self.units() / 10.0) as i32)?;
        Ok(Rules { is_axis: true, ..rules })
    }

    fn cautioned(&self, caution: Caution) -> Error {
        Error::Cautioned { device: self.device, caution }
    }

    /// Refuses a position that no demand can express.
    pub fn check_in_range(&self, what: &'static str, position: f64) -> Result<()> {
        within(what, position, "rotations", self.range.low..=self.range.high).map(drop)
    }

    /// Also refuses one that lies past a limit, though a mechanism that is past one may always come
    /// back. `point` is its place in the motion.
    pub fn check_position(&self, what: &'static str, position: f64, point: u64) -> Result<()> {
        self.check_in_range(what, position)?;
        let half_count = 0.5 / self.units();
        let passes = |limits: Travel| {
            let (start, near) = (self.from.position, self.near());
            let low = if start < limits.low { start - near } else { limits.low - half_count };
            let high = if start > limits.high { start + near } else { limits.high + half_count };
            let reverse = (position < low).then_some(Direction::Reverse);
            reverse.or((position > high).then_some(Direction::Forward))
        };
        if let Some(direction) = passes(self.soft_limits) {
            return Err(self.cautioned(Caution::CrossesSoftLimit { direction, point }));
        }
        match passes(self.sensor_range) {
            Some(direction) => Err(self.cautioned(self.past_sensor(direction))),
            None => Ok(()),
        }
    }

    fn past_sensor(&self, direction: Direction) -> Caution {
        let end = direction.pick(self.sensor_range.high, self.sensor_range.low) * self.units();
        Caution::PastSensorRange { end: self.scale.reported_position(end.round() as i32) }
    }

    /// Checks the way to a goal, and gives its top speed.
    pub fn check_move(&self, goal: f64, bounds: Bounds) -> Result<f64> {
        let path = Path::to(goal, self.from, bounds);
        let points = points_in(path.seconds());
        self.check_position("the goal", goal, points)?;
        require(
            points <= Profile::MAX_POINTS as u64,
            "the move would need more than 1,000,000 points; raise its limits",
        )?;
        self.check_path(&path, false)
    }

    /// Checks a run at this velocity, and gives where it is to end. `None` if it is too slow to move.
    pub fn check_run(&self, rps: f64, bounds: Bounds, is_continuous: bool) -> Result<Option<f64>> {
        let (far, sign) = (rps.abs() * FOR_EVER_SECONDS, rps.signum());
        if far * self.units() < 1000.0 {
            return Ok(None);
        }
        let way = Direction::of(rps);
        let end_of = |travel: Travel| way.pick(travel.high, travel.low) * sign;
        // Each of these counts in the direction of travel.
        let rest = Path::stop(self.from, bounds).goal() * sign;
        let mut end = rest + far;
        if is_continuous {
            require(
                self.has_velocity_gains,
                "a continuous axis needs a motor model or an F; tune it",
            )?;
        } else {
            let limit = end_of(self.soft_limits).min(end_of(self.sensor_range)) - self.near();
            let is_arm = self.modelled.is_some_and(|(model, _)| model.level_rotations().is_some());
            require(
                limit.is_finite() || !is_arm,
                "an arm needs a soft limit to run towards; set one",
            )?;
            end = end.min(limit).min(end_of(self.range) - RANGE_MARGIN / self.units());
            // One that is braking onto its end may be told to go on doing so.
            let room = end - rest.min(self.from.position * sign);
            require(room * self.units() > 0.5, "it is at the end of its range; go the other way")?;
        }
        let path = Path::to(end * sign, self.from, Bounds { speed: rps.abs(), ..bounds });
        self.check_path(&path, is_continuous)?;
        Ok(Some(end * sign))
    }

    /// Checks the way from one waypoint to the next, and gives its top speed. Errors count in a unit of
    /// which a rotation has `per_rotation`.
    pub fn check_cubic(
        &self,
        from: &Knot,
        to: &Knot,
        bounds: Bounds,
        per_rotation: f64,
    ) -> Result<f64> {
        let ((start, jerk), span) = (from.cubic_to(to), to.seconds - from.seconds);
        let samples = (0..=SAMPLES_OF_A_CUBIC).map(|index| {
            start.after(jerk, span * f64::from(index) / f64::from(SAMPLES_OF_A_CUBIC))
        });
        let check = |what, value: f64, limit: f64, slack: f64| {
            let most = limit * per_rotation;
            let is_over = value.abs() > limit * (1.0 + ROUNDED_LIMIT) + slack;
            if is_over {
                within(what, value * per_rotation, "", -most..=most).map(drop)
            } else {
                Ok(())
            }
        };
        let speed = "the speed on the way to it";
        let acceleration = "the acceleration on the way to it";
        check(speed, (to.position - from.position) / span, bounds.speed, 0.0)?;
        check(
            acceleration,
            (to.velocity - from.velocity) / span,
            bounds.least_acceleration(),
            0.0,
        )?;
        let mut top_speed = 0.0_f64;
        for at in samples {
            // A cubic overshoots at a corner of the planner's path, too briefly to matter.
            check(speed, at.velocity, bounds.speed, self.near() / span)?;
            check(
                acceleration,
                at.acceleration,
                bounds.least_acceleration(),
                6.0 * self.near() / (span * span),
            )?;
            self.check_position("the way to it", at.position, 0)?;
            self.check_point(at)?;
            if let Some((model, servo)) = &self.modelled {
                let most = bounds.least_acceleration();
                let motion = [at.position, at.velocity, at.acceleration.clamp(-most, most)];
                let (output, [least, most]) = (model.output(motion, servo.bus_volts), servo.peaks);
                within("the output on the way to it", output, "of full output", least..=most)?;
            }
            top_speed = top_speed.max(at.velocity.abs());
        }
        Ok(top_speed)
    }

    /// Checks a path against a point's fields and the motor, and gives its top speed.
    fn check_path(&self, path: &Path, is_in_velocity_mode: bool) -> Result<f64> {
        let points = sampled_points(path);
        let mut top_speed = 0.0_f64;
        if let Some((model, servo)) = &self.modelled {
            model.check_path(path, &points, MOVE_POINT.as_secs_f64(), servo)?;
        }
        for &index in &points {
            let at = path.at(index as f64 * MOVE_POINT.as_secs_f64());
            top_speed = top_speed.max(at.velocity.abs());
            if !is_in_velocity_mode {
                self.check_point(at).map_err(|error| error.at_point(index))?;
            }
        }
        Ok(top_speed)
    }

    fn check_point(&self, at: Motion) -> Result<()> {
        self.scale.velocity("the velocity", Velocity::Rpm(at.velocity * 60.0), FIELD_16)?;
        let Some((model, servo)) = &self.modelled else { return Ok(()) };
        let motion = [at.position, at.velocity, at.acceleration];
        model.require_room_for_d(motion, servo, self.slot)?;
        if self.needs_f {
            let output = model.feed_forward(motion, servo, self.slot).clamp(-1.0, 1.0);
            folded(output * FULL_OUTPUT, servo.gains[self.slot as usize].f)?;
        }
        Ok(())
    }
}

fn points_in(seconds: f64) -> u64 {
    (seconds / MOVE_POINT.as_secs_f64() - 1e-6).ceil() as u64
}

/// The places of the points at which to check a path. Each stretch needs the most at one of its ends,
/// but for an arm, whose load goes with its angle.
fn sampled_points(path: &Path) -> Vec<u64> {
    let mut points = Vec::new();
    for stretch in path.stretches() {
        let (first, end) = (points_in(stretch.start), points_in(stretch.end));
        let stride = ((end - first) / SAMPLES_OF_A_STRETCH).max(1);
        points.extend((first..end).step_by(stride as usize));
        points.extend(end.saturating_sub(2).max(first)..end);
    }
    points.push(points_in(path.seconds()));
    points.sort_unstable();
    points.dedup();
    points
}
