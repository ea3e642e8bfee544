//! The options that state the sensor, the unit, and which way things turn.

use clap::ArgGroup;
use talon_srx::{Axis, Caution, CurrentLimit, MoveLimits, Sensor, Talon};

use crate::failure::{Failure, tell};
use crate::target::{SIMULATED_SENSOR, Target, device_number, is_listed};

pub const SENSORS: &str = "mag-relative, mag-absolute, pulse-width, quadrature:COUNTS, \
    rising-edge:COUNTS, falling-edge:COUNTS, analog-pot:TURNS or analog-encoder:TURNS";

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Sensor options")]
#[command(group(ArgGroup::new("has_sensor").multiple(true).args(["sensor", "sim", "robot"])))]
pub struct SensorOptions {
    #[arg(long, value_name = "TYPE", help = SENSORS)]
    sensor: Option<Sensor>,

    /// Turns of the sensor for one rotation of the mechanism [default: 1]
    #[arg(long, value_name = "TURNS", requires = "has_sensor")]
    #[arg(value_parser = parse_gear_ratio, allow_negative_numbers = true)]
    gear_ratio: Option<f64>,
}

impl SensorOptions {
    /// Overrides the axis of a robot file with what is given, and takes the rest from it.
    pub fn merge(&mut self, target: &mut Target) -> Result<(), Failure> {
        if self.sensor.is_some() || self.gear_ratio.is_some() {
            target.require_axis()?;
        }
        let Some(axis) = target.axis_mut() else { return Ok(()) };
        axis.sensor = self.sensor.or(axis.sensor);
        if axis.sensor.is_none() && self.gear_ratio.is_some() {
            return Err(axis.error("--gear-ratio needs a `sensor`").into());
        }
        axis.gear_ratio = self.gear_ratio.unwrap_or(axis.gear_ratio);
        self.sensor = axis.sensor;
        self.gear_ratio = axis.sensor.map(|_| axis.gear_ratio);
        Ok(())
    }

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

    /// Overrides the axis of a robot file. Its reversals stay, since a simulation is built by them.
    pub fn merge(&self, target: &mut Target) {
        if let Some(axis) = target.axis_mut() {
            axis.current_limit_amps = self.current_limit_amps.or(axis.current_limit_amps);
        }
    }

    pub fn apply(&self, target: &Target, talon: &Talon) -> Result<(), Failure> {
        if let Some(axis) = target.axis() {
            axis.set_up_motor(talon)?;
        } else if let Some(amps) = self.current_limit_amps {
            talon.set_current_limit(Some(CurrentLimit::continuous(amps)))?;
        }
        let is_reversed = is_listed(&self.reverse_output, talon.device());
        if self.reverse_output.is_some() && is_reversed != talon.is_output_reversed() {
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
    /// Reads the robot file, if one is given, and lays these options over its axis.
    pub fn merge(&mut self, target: &mut Target) -> Result<(), Failure> {
        target.read_robot()?;
        target.require_axis()?;
        self.motor.merge(target);
        self.scale.merge(target)
    }

    /// The sensor is assumed only where it is simulated, and no robot file says that there is none.
    pub fn sensor(&self, target: &Target) -> Option<Sensor> {
        self.scale
            .sensor
            .or((target.is_simulated() && !target.has_robot()).then_some(SIMULATED_SENSOR))
    }

    pub fn required_sensor(&self, target: &Target) -> Result<Sensor, Failure> {
        let unstated = || match target.axis() {
            Some(axis) => axis.error(format!("state its `sensor`: {SENSORS}")).into(),
            None => Failure::new(format!("state the sensor with --sensor: {SENSORS}")),
        };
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
        talon.set_sensor_reversed(match (&self.reverse_sensor, target.axis()) {
            (None, Some(axis)) => axis.reverse_sensor,
            _ => self.is_sensor_reversed(talon.device()),
        })?;
        self.motor.apply(target, talon)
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
    #[arg(long, value_name = "UNITS")]
    units_per_rotation: Option<f64>,
}

impl UnitOption {
    /// Takes the unit of a robot file's axis. If another is given, the file's values are converted to
    /// that, so that its limits stay where they are.
    pub fn merge(&mut self, target: &mut Target) -> Result<(), Failure> {
        if self.units_per_rotation.is_some_and(|units| !(1e-9..=1e9).contains(&units)) {
            return Err(Failure::new("the units per rotation must be from 1e-9 to 1e9"));
        }
        let Some(axis) = target.axis_mut() else { return Ok(()) };
        let units = *self.units_per_rotation.get_or_insert(axis.units_per_rotation);
        let factor = units / axis.units_per_rotation;
        axis.units_per_rotation = units;
        let values = [
            &mut axis.sensor_offset,
            &mut axis.speed,
            &mut axis.acceleration,
            &mut axis.deceleration,
            &mut axis.jerk,
            &mut axis.reverse_soft_limit,
            &mut axis.forward_soft_limit,
        ];
        values.into_iter().flatten().for_each(|value| *value *= factor);
        if let Some(homing) = &mut axis.homing {
            homing.max_travel *= factor;
            homing.position *= factor;
            homing.back_off = homing.back_off.map(|distance| distance * factor);
        }
        Ok(())
    }

    pub fn per_rotation(&self) -> f64 {
        self.units_per_rotation.unwrap_or(1.0)
    }

    /// `limits` are for an axis that no robot file describes.
    pub fn axis(&self, target: &Target, talon: &Talon, limits: MoveLimits) -> Axis {
        match target.axis() {
            Some(axis) => axis.axis(talon),
            None => Axis::new(talon, limits).with_units_per_rotation(self.per_rotation()),
        }
    }

    pub fn name(&self) -> &'static str {
        unit_name(self.per_rotation())
    }
}

pub fn unit_name(units_per_rotation: f64) -> &'static str {
    if units_per_rotation == 1.0 { "rotations" } else { "units" }
}

#[derive(Debug, clap::Args)]
pub struct TravelOption {
    /// Stop before it has gone this far, in the axis's unit: rotations, unless another is stated
    #[arg(long, value_name = "DISTANCE", group = "travel")]
    max_travel: Option<f64>,

    #[arg(long, value_name = "ROTATIONS", group = "travel", hide = true)]
    max_travel_rotations: Option<f64>,
}

impl TravelOption {
    /// In the axis's unit.
    pub fn given(&self, unit: &UnitOption) -> Option<f64> {
        self.max_travel.or(self.max_travel_rotations.map(|far| far * unit.per_rotation()))
    }
}
