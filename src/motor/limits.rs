//! What a mechanism can and cannot keep up with.

use super::{MotorModel, Servo, Stretch};
use crate::error::require;
use crate::motion::Path;
use crate::units::within;
use crate::{Error, Profile, Result};

/// A profile that would have to be this many times slower is beyond the motor at any pace.
const SLOWEST: f64 = 1e6;

impl MotorModel {
    /// The output, as a share of the supply, that each point needs on a supply with this voltage at
    /// rest. A point stands until the next begins, so this is what the middle of it needs.
    ///
    /// # Errors
    /// The profile is in native units, or a number of the model or the voltage makes no sense.
    pub fn outputs(&self, profile: &Profile, bus_volts: f64) -> Result<Vec<f64>> {
        self.validate_on(bus_volts)?;
        let stretches = Stretch::of_profile(profile)?;
        Ok(stretches.iter().map(|stretch| self.output(stretch.motion, bus_volts)).collect())
    }

    /// Whether full output is enough for every point, on a supply with this voltage at rest.
    ///
    /// # Errors
    /// [`Error::BeyondMotor`] names the first point that asks too much, and says how much slower
    /// the whole profile would have to be. Otherwise as [`outputs`](Self::outputs).
    pub fn check(&self, profile: &Profile, bus_volts: f64) -> Result<()> {
        self.validate_on(bus_volts)?;
        let stretches = Stretch::of_profile(profile)?;
        self.check_stretches((0..).zip(&stretches), bus_volts, [-1.0, 1.0])
    }

    /// As [`check`](Self::check), within a loop's peaks, for these of the points that a path would
    /// have if each lasted `seconds`.
    pub(crate) fn check_path(
        &self,
        path: &Path,
        points: &[u64],
        seconds: f64,
        servo: &Servo,
    ) -> Result<()> {
        self.validate_on(servo.bus_volts)?;
        let stretch = |point: &u64| {
            let [first, second, third] = [0, 1, 2].map(|on| path.at((point + on) as f64 * seconds));
            Stretch::new(first.position, [first, second, third].map(|it| it.velocity), seconds)
        };
        let stretches = Vec::from_iter(points.iter().map(stretch));
        self.check_stretches(points.iter().copied().zip(&stretches), servo.bus_volts, servo.peaks)
    }

    pub(super) fn check_stretches<'a>(
        &self,
        stretches: impl Iterator<Item = (u64, &'a Stretch)> + Clone,
        bus_volts: f64,
        [least, most]: [f64; 2],
    ) -> Result<()> {
        let too_much = |motion| {
            Some(self.output(motion, bus_volts)).filter(|output| !(least..=most).contains(output))
        };
        let first = stretches.clone().find_map(|(point, at)| Some((point, too_much(at.motion)?)));
        let Some((point, output)) = first else { return Ok(()) };
        let would_do = |slower: f64| {
            stretches.clone().all(|(_, stretch)| too_much(stretch.slowed(slower)).is_none())
        };
        let slower = would_do(SLOWEST).then(|| {
            let (mut fails, mut does) = (1.0, SLOWEST);
            while does > fails * 1.001 {
                let middle = (fails * does).sqrt();
                *if would_do(middle) { &mut does } else { &mut fails } = middle;
            }
            (does * 100.0).ceil() / 100.0
        });
        Err(Error::BeyondMotor { point, output, slower })
    }

    /// The top speed and the acceleration, in rotations and seconds, that make a move of this
    /// distance quickest without passing a share of full output. They hold in both directions and
    /// at any position, and for a move of any other distance too.
    ///
    /// # Errors
    /// Friction and gravity alone take that much output, kA is 0, or a number makes no sense.
    pub fn fastest_limits(
        &self,
        distance_rotations: f64,
        bus_volts: f64,
        max_output: f64,
    ) -> Result<(f64, f64)> {
        self.validate_on(bus_volts)?;
        let distance = within("the distance", distance_rotations.abs(), "rotations", 1e-6..=1e9)?;
        within("the output", max_output, "of full output", 0.0..=1.0)?;
        require(self.ka_volts_per_rps2 > 0.0, "a model with a kA of 0 sets no limits")?;
        let overhead = self.overhead(max_output);
        let spare = max_output * bus_volts - overhead * (self.ks_volts + self.kg_volts.abs());
        require(spare > 0.0, "friction and gravity alone take all of that output; allow more")?;
        // The end of speeding up needs the most, and this split of it gives the least time.
        let (kv, ka) = (self.kv_volts_per_rps, overhead * self.ka_volts_per_rps2);
        let speed = spare / (kv + (ka * spare / distance).sqrt());
        Ok((speed, (spare - kv * speed) / ka))
    }

    /// The most by which the sag and the gears multiply the voltage that a load takes, at an output.
    pub(crate) fn overhead(&self, output: f64) -> f64 {
        (1.0 + self.sag * output * output) * (1.0 + self.gear_loss.abs())
    }

    pub(super) fn validate_on(&self, bus_volts: f64) -> Result<()> {
        within("the bus voltage", bus_volts, "V", 1.0..=100.0).and_then(|_| self.validate())
    }
}
