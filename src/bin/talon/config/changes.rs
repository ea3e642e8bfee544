//! The settings that `talon config` can write.

use std::time::Duration;

use talon_srx::Direction::{Forward, Reverse};
use talon_srx::{LimitSwitch, Position, Slot, Talon};

use crate::failure::Failure;
use crate::file_options::one_of;
use crate::gain_options::GainOptions;

pub const SLOTS: &[(&str, Slot)] =
    &[("0", Slot::Zero), ("1", Slot::One), ("2", Slot::Two), ("3", Slot::Three)];
pub const SWITCHES: &[(&str, LimitSwitch)] = &[
    ("normally-open", LimitSwitch::NormallyOpen),
    ("normally-closed", LimitSwitch::NormallyClosed),
    ("disabled", LimitSwitch::Disabled),
];
pub const BRAKES: &[(&str, bool)] = &[("brake", true), ("coast", false)];

const STORED: &str = "Other settings that the Talon stores";
const LOST: &str = "Settings that firmware 10.x loses when its power is cycled";
const LATER: &str = "Stored settings that firmware 10.x lacks";

#[derive(Debug, clap::Args)]
pub struct Changes {
    #[command(flatten)]
    gains: GainOptions,

    /// The slot for the gains and for its limits; firmware 10.x has only 0 and 1
    #[arg(long, value_name = "N", default_value = "0", value_parser = one_of(SLOTS))]
    slot: Slot,

    /// Block forward output past this position, or `off`
    #[arg(long, value_name = "UNITS", value_parser = parse_whole_limit, help_heading = STORED)]
    forward_soft_limit_native: Option<Limit>,

    /// Block reverse output past this position, or `off`
    #[arg(long, value_name = "UNITS", value_parser = parse_whole_limit, help_heading = STORED)]
    reverse_soft_limit_native: Option<Limit>,

    /// The forward limit in rotations; needs --sensor
    #[arg(long, value_name = "ROTATIONS", value_parser = parse_limit, help_heading = STORED)]
    #[arg(conflicts_with = "forward_soft_limit_native")]
    forward_soft_limit_rotations: Option<Limit>,

    /// The reverse limit in rotations; needs --sensor
    #[arg(long, value_name = "ROTATIONS", value_parser = parse_limit, help_heading = STORED)]
    #[arg(conflicts_with = "reverse_soft_limit_native")]
    reverse_soft_limit_rotations: Option<Limit>,

    /// How the forward limit switch is wired
    #[arg(long, value_name = "WIRING", value_parser = one_of(SWITCHES), help_heading = STORED)]
    forward_limit_switch: Option<LimitSwitch>,

    /// How the reverse limit switch is wired
    #[arg(long, value_name = "WIRING", value_parser = one_of(SWITCHES), help_heading = STORED)]
    reverse_limit_switch: Option<LimitSwitch>,

    /// What the motor does in neutral (2016 framing only)
    #[arg(long, value_name = "MODE", value_parser = one_of(BRAKES), help_heading = STORED)]
    neutral_mode: Option<bool>,

    /// Zero the integral while the error is larger than this; 0 is off
    #[arg(long, value_name = "UNITS", help_heading = LOST)]
    i_zone_native: Option<u32>,

    /// Leave only F acting while the error is within this
    #[arg(long, value_name = "UNITS", help_heading = LOST)]
    allowable_error_native: Option<u32>,

    /// The closed loop's least time from neutral to full output, in both slots; 0 is off
    #[arg(long, value_name = "MS", help_heading = LOST)]
    closed_loop_ramp_ms: Option<u64>,

    /// The closed loop's most forward output, 0 to 1
    #[arg(long, value_name = "SHARE", help_heading = LOST)]
    forward_peak_fraction: Option<f64>,

    /// The closed loop's most reverse output, 0 to 1
    #[arg(long, value_name = "SHARE", help_heading = LOST)]
    reverse_peak_fraction: Option<f64>,

    /// The closed loop's least forward output, 0 to 1
    #[arg(long, value_name = "SHARE", help_heading = LOST)]
    forward_nominal_fraction: Option<f64>,

    /// The closed loop's least reverse output, 0 to 1
    #[arg(long, value_name = "SHARE", help_heading = LOST)]
    reverse_nominal_fraction: Option<f64>,

    /// Make outputs under this neutral, 0 to 0.25; the factory's is 0.04
    #[arg(long, value_name = "SHARE", help_heading = LATER)]
    deadband_fraction: Option<f64>,

    /// Measure velocity over 1, 2, 5, 10, 20, 25, 50 or 100 ms
    #[arg(long, value_name = "MS", help_heading = LATER)]
    velocity_period_ms: Option<u64>,

    /// Average the velocity over 1 to 64 samples
    #[arg(long, value_name = "N", help_heading = LATER)]
    velocity_samples: Option<u8>,

    /// Scale every position and velocity; a run in rotations needs 1
    #[arg(long, value_name = "FACTOR", help_heading = LATER)]
    sensor_coefficient: Option<f64>,

    /// Cap the sum that the slot's integral gain multiplies; 0 is off
    #[arg(long, value_name = "UNITS", help_heading = LATER)]
    integral_limit_native: Option<u32>,

    /// The slot's most output, 0 to 1
    #[arg(long, value_name = "SHARE", help_heading = LATER)]
    slot_peak_fraction: Option<f64>,
}

#[derive(Debug, Clone, Copy)]
enum Limit {
    Off,
    At(f64),
}

fn parse_limit(text: &str) -> Result<Limit, &'static str> {
    match text {
        "off" => Ok(Limit::Off),
        _ => text.parse().map(Limit::At).map_err(|_| "expected a number, or `off`"),
    }
}

fn parse_whole_limit(text: &str) -> Result<Limit, &'static str> {
    match parse_limit(text)? {
        Limit::At(units) if units.fract() != 0.0 => Err("expected a whole number, or `off`"),
        limit => Ok(limit),
    }
}

type Apply<'a> = Box<dyn Fn(&Talon) -> talon_srx::Result<()> + 'a>;

/// One change, which can be made to a stand-in first and then to the Talon.
pub struct Write<'a> {
    /// What to blame if it fails.
    pub option: String,
    pub apply: Apply<'a>,
}

pub fn write<'a, T: Copy + 'a>(
    option: impl Into<String>,
    value: Option<T>,
    apply: impl Fn(&Talon, T) -> talon_srx::Result<()> + 'a,
) -> Option<Write<'a>> {
    let value = value?;
    Some(Write { option: option.into(), apply: Box::new(move |talon| apply(talon, value)) })
}

impl Changes {
    pub fn writes(&self, units_per_rotation: Option<f64>) -> Result<Vec<Write<'_>>, Failure> {
        let slot = self.slot;
        let gains = self.gains.are_given().then_some(&self.gains);
        let mut writes = vec![
            write("the gains", gains, move |talon, gains| {
                talon.set_gains(slot, gains.over(talon.gains(slot)?))
            }),
            write("--i-zone-native", self.i_zone_native, move |talon, units| {
                talon.set_i_zone(slot, units)
            }),
            write("--allowable-error-native", self.allowable_error_native, move |talon, units| {
                talon.set_allowable_error(slot, units)
            }),
            write("--closed-loop-ramp-ms", self.closed_loop_ramp_ms, |talon, ms| {
                talon.set_closed_loop_ramp(Duration::from_millis(ms)).map(drop)
            }),
            write("--neutral-mode", self.neutral_mode, Talon::set_brake_at_power_up),
            write("--deadband-fraction", self.deadband_fraction, Talon::set_deadband),
            write("--velocity-period-ms", self.velocity_period_ms, |talon, ms| {
                talon.set_velocity_filter(Duration::from_millis(ms), talon.velocity_filter()?.1)
            }),
            write("--velocity-samples", self.velocity_samples, |talon, samples| {
                talon.set_velocity_filter(talon.velocity_filter()?.0, samples)
            }),
            write("--sensor-coefficient", self.sensor_coefficient, Talon::set_sensor_coefficient),
            write("--integral-limit-native", self.integral_limit_native, move |talon, units| {
                talon.set_integral_limit(slot, units)
            }),
            write("--slot-peak-fraction", self.slot_peak_fraction, move |talon, share| {
                talon.set_slot_peak_output(slot, share)
            }),
        ];
        for (way, peak, nominal, switch) in [
            (
                Forward,
                self.forward_peak_fraction,
                self.forward_nominal_fraction,
                self.forward_limit_switch,
            ),
            (
                Reverse,
                self.reverse_peak_fraction,
                self.reverse_nominal_fraction,
                self.reverse_limit_switch,
            ),
        ] {
            writes.extend([
                write(format!("--{way}-peak-fraction"), peak, move |talon, share| {
                    talon.set_peak_output(way, share)
                }),
                write(format!("--{way}-nominal-fraction"), nominal, move |talon, share| {
                    talon.set_nominal_output(way, share)
                }),
                write(format!("--{way}-limit-switch"), switch, move |talon, switch| {
                    talon.set_limit_switch(way, switch)
                }),
            ]);
        }
        let mut limits = Vec::new();
        for (way, unit, limit, factor) in [
            (Forward, "native", self.forward_soft_limit_native, Some(1.0)),
            (Reverse, "native", self.reverse_soft_limit_native, Some(1.0)),
            (Forward, "rotations", self.forward_soft_limit_rotations, units_per_rotation),
            (Reverse, "rotations", self.reverse_soft_limit_rotations, units_per_rotation),
        ] {
            let option = format!("--{way}-soft-limit-{unit}");
            let limit = limit.map(|limit| limit.position(factor)).transpose();
            let limit = limit.map_err(|problem| Failure::new(format!("{option}: {problem}")))?;
            limits.extend(limit.map(|limit| (way, option, limit)));
        }
        limits.sort_by_key(|(way, ..)| *way == Forward);
        writes.push(match limits[..] {
            [(way, ref option, limit)] => {
                write(option, Some(limit), move |talon, limit| talon.set_soft_limit(way, limit))
            }
            [(_, ref first, reverse), (_, ref second, forward)] => {
                write(format!("{first} and {second}"), Some(()), move |talon, ()| {
                    talon.set_soft_limits(reverse, forward)
                })
            }
            _ => None,
        });
        Ok(writes.into_iter().flatten().collect())
    }
}

impl Limit {
    fn position(self, native_per_unit: Option<f64>) -> Result<Option<Position>, &'static str> {
        let Self::At(value) = self else { return Ok(None) };
        let native = (value * native_per_unit.ok_or("state the sensor with --sensor")?).round();
        if (f64::from(i32::MIN)..=f64::from(i32::MAX)).contains(&native) {
            Ok(Some(Position::Native(native as i32)))
        } else {
            Err("that is no position that a Talon can count to")
        }
    }
}
