//! The options that state the sensor, the unit, and which way things turn.

use clap::ArgGroup;
use talon_srx::{Axis, Caution, CurrentLimit, MoveLimits, Sensor, Talon};

use crate::failure::{Failure, tell};
use crate::target::{SIMULATED_SENSOR, Target, device_number, is_listed};

pub const SENSORS: &str = "mag-relative, mag-absolute, pulse-width, quadrature:COUNTS, \
    rising-edge:COUNTS, falling-edge:COUNTS, analog-pot:TURNS or analog-encoder:TURNS";

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Sensor options")]
#[command(group(ArgGroup::new("has_sensor").multiple(true).args(["sensor", "sim"])))]
pub struct SensorOptions {
    #[arg(long, value_name = "TYPE", help = SENSORS)]
    sensor: Option<Sensor>,

    /// Turns of the sensor for one rotation of the mechanism [default: 1]
    #[arg(long, value_name = "TURNS", requires = "has_sensor")]
    #[arg(value_parser = parse_gear_ratio, allow_negative_numbers = true)]
    gear_ratio: Option<f64>,
}

impl SensorOptions {
    /// Native units in one rotation of the mechanism, if the sensor or a gear ratio is stated. The second
    /// comes without the first only where the sensor is simulated.
    pub fn units_per_rotation(&self) -> Result<Option<f64>, Failure> {
        let sensor = self.sensor.or(self.gear_ratio.map(|_| SIMULATED_SENSOR));
        let units = sensor.map(Sensor::units_per_rotation).transpose()?;
        Ok(units.map(|units| units * self.gear_ratio.unwrap_or(1.0)))
    }
}

/// What a Talon needs whether it leads or follows.
#[derive(Debug, clap::Args)]
pub struct MotorOptions {
    /// Turn the motor the other way: of every Talon, or of those listed
    #[arg(long, value_name = "DEVICES", num_args = 0..=1, require_equals = true)]
    #[arg(value_delimiter = ',', value_parser = device_number())]
    reverse_output: Option<Vec<u8>>,

    /// Hold each Talon's supply current to this while the command runs; needs firmware 11.x
    #[arg(long, value_name = "AMPS", value_parser = clap::value_parser!(u16).range(1..))]
    current_limit_amps: Option<u16>,
}

impl MotorOptions {
    /// Also warns of what is only unwise.
    pub fn check(&self, devices: &[u8]) -> Result<(), Failure> {
        if self.current_limit_amps.is_some_and(|amps| amps < CurrentLimit::LEAST_ADVISED_AMPS) {
            tell("warning", Caution::LowCurrentLimit);
        }
        require_driven(&self.reverse_output, devices)
    }

    pub fn apply(&self, talon: &Talon) -> Result<(), Failure> {
        if let Some(amps) = self.current_limit_amps {
            talon.set_current_limit(Some(CurrentLimit::continuous(amps)))?;
        }
        let is_reversed = is_listed(&self.reverse_output, talon.device());
        if is_reversed != talon.is_output_reversed() {
            talon.set_output_reversed(is_reversed)?;
        }
        Ok(())
    }

    /// A follower that is reversed by mistake fights its leader.
    pub fn require_outputs_listed(&self) -> Result<(), Failure> {
        let advice = "with a follower, list the Talons to reverse, as in --reverse-output=1,3";
        if self.reverse_output == Some(Vec::new()) { Err(Failure::new(advice)) } else { Ok(()) }
    }
}

/// For the commands that move a motor by its sensor.
#[derive(Debug, clap::Args)]
pub struct MechanismOptions {
    #[command(flatten)]
    scale: SensorOptions,

    /// Negate the sensor: of every Talon, or of those listed, as in --reverse-sensor=1,3
    #[arg(long, value_name = "DEVICES", num_args = 0..=1, require_equals = true)]
    #[arg(value_delimiter = ',', value_parser = device_number())]
    reverse_sensor: Option<Vec<u8>>,

    #[command(flatten)]
    pub motor: MotorOptions,
}

impl MechanismOptions {
    /// The sensor is assumed only where it is simulated.
    pub fn sensor(&self, target: &Target) -> Option<Sensor> {
        self.scale.sensor.or(target.is_simulated().then_some(SIMULATED_SENSOR))
    }

    pub fn required_sensor(&self, target: &Target) -> Result<Sensor, Failure> {
        let unstated = || Failure::new(format!("state the sensor with --sensor: {SENSORS}"));
        self.sensor(target).ok_or_else(unstated)
    }

    pub fn gear_ratio(&self) -> f64 {
        self.scale.gear_ratio.unwrap_or(1.0)
    }

    pub fn is_sensor_reversed(&self, device: u8) -> bool {
        is_listed(&self.reverse_sensor, device)
    }

    /// A motion that is `counted` needs a sensor.
    pub fn check(&self, target: &Target, devices: &[u8], counted: bool) -> Result<(), Failure> {
        if counted {
            self.required_sensor(target)?;
        }
        require_driven(&self.reverse_sensor, devices).and(self.motor.check(devices))
    }

    pub fn apply(&self, target: &Target, talon: &Talon) -> Result<(), Failure> {
        if let Some(sensor) = self.sensor(target) {
            talon.set_sensor(sensor)?;
        }
        talon.set_gear_ratio(self.gear_ratio())?;
        talon.set_sensor_reversed(self.is_sensor_reversed(talon.device()))?;
        self.motor.apply(talon)
    }
}

fn require_driven(reversed: &Option<Vec<u8>>, devices: &[u8]) -> Result<(), Failure> {
    let stray = reversed.iter().flatten().find(|device| !devices.contains(device));
    stray.map_or(Ok(()), |device| {
        Err(Failure::new(format!(
            "Talon {device} is to be reversed, but this command does not drive it; check the \
             device numbers"
        )))
    })
}

fn parse_gear_ratio(text: &str) -> Result<f64, &'static str> {
    let ratio = text.parse().ok().filter(|ratio| (1e-6..=1e6).contains(ratio));
    ratio.ok_or("expected a number from 0.000001 to 1000000")
}

#[derive(Debug, clap::Args)]
pub struct UnitOption {
    /// Count in a unit of which a rotation has this many: 360 for degrees, or a drum's circumference
    #[arg(long, value_name = "UNITS", default_value_t = 1.0)]
    units_per_rotation: f64,
}

impl UnitOption {
    pub fn axis(&self, talon: &Talon, limits: MoveLimits) -> Axis {
        Axis::new(talon, limits).with_units_per_rotation(self.units_per_rotation)
    }

    pub fn name(&self) -> &'static str {
        if self.units_per_rotation == 1.0 { "rotations" } else { "units" }
    }
}
