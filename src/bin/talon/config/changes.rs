//! The settings that `talon config` can write.

use std::time::Duration;

use talon_srx::Direction::{Forward, Reverse};
use talon_srx::{Error, LimitSwitch, Position, Slot, Talon};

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

#[derive(Debug, Default, PartialEq, clap::Args)]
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

/// `None` is off.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Limit(Option<f64>);

fn parse_limit(text: &str) -> Result<Limit, &'static str> {
    let number = (text != "off").then(|| text.parse()).transpose();
    number.map(Limit).map_err(|_| "expected a number, or `off`")
}

fn parse_whole_limit(text: &str) -> Result<Limit, &'static str> {
    match parse_limit(text)? {
        Limit(Some(units)) if units.fract() != 0.0 => Err("expected a whole number, or `off`"),
        limit => Ok(limit),
    }
}

/// Makes a change if its option was given, and blames that option if it fails.
pub fn set<T, U>(
    option: &str,
    value: Option<T>,
    apply: impl FnOnce(T) -> Result<U, Error>,
) -> Result<(), String> {
    value.map(apply).transpose().map(drop).map_err(|error| format!("{option}: {error}"))
}

impl Changes {
    pub fn apply(&self, talon: &Talon, units_per_rotation: Option<f64>) -> Result<(), String> {
        let (slot, ms) = (self.slot, Duration::from_millis);
        let gains = self.gains.are_given().then_some(&self.gains);
        set("the gains", gains, |gains| talon.set_gains(slot, gains.over(talon.gains(slot)?)))?;
        set("--i-zone-native", self.i_zone_native, |units| talon.set_i_zone(slot, units))?;
        set("--allowable-error-native", self.allowable_error_native, |units| {
            talon.set_allowable_error(slot, units)
        })?;
        let ramp = self.closed_loop_ramp_ms.map(ms);
        set("--closed-loop-ramp-ms", ramp, |ramp| talon.set_closed_loop_ramp(ramp))?;
        set("--neutral-mode", self.neutral_mode, |brakes| talon.set_brake_at_power_up(brakes))?;
        set("--deadband-fraction", self.deadband_fraction, |share| talon.set_deadband(share))?;
        set("--velocity-period-ms", self.velocity_period_ms.map(ms), |period| {
            talon.set_velocity_filter(period, talon.velocity_filter()?.1)
        })?;
        set("--velocity-samples", self.velocity_samples, |samples| {
            talon.set_velocity_filter(talon.velocity_filter()?.0, samples)
        })?;
        set("--sensor-coefficient", self.sensor_coefficient, |by| {
            talon.set_sensor_coefficient(by)
        })?;
        let (integral, peak) = (self.integral_limit_native, self.slot_peak_fraction);
        set("--integral-limit-native", integral, |units| talon.set_integral_limit(slot, units))?;
        set("--slot-peak-fraction", peak, |share| talon.set_slot_peak_output(slot, share))?;

        let peaks = [self.forward_peak_fraction, self.reverse_peak_fraction];
        let nominals = [self.forward_nominal_fraction, self.reverse_nominal_fraction];
        let switches = [self.forward_limit_switch, self.reverse_limit_switch];
        for (at, way) in [Forward, Reverse].into_iter().enumerate() {
            let named = |what| format!("--{way}-{what}");
            set(&named("peak-fraction"), peaks[at], |share| talon.set_peak_output(way, share))?;
            set(&named("nominal-fraction"), nominals[at], |it| talon.set_nominal_output(way, it))?;
            set(&named("limit-switch"), switches[at], |it| talon.set_limit_switch(way, it))?;
        }
        self.apply_soft_limits(talon, units_per_rotation)
    }

    /// Two are set together, so that limits which cross are refused.
    fn apply_soft_limits(&self, talon: &Talon, per_rotation: Option<f64>) -> Result<(), String> {
        let mut limits = Vec::new();
        for (way, unit, limit, factor) in [
            (Reverse, "native", self.reverse_soft_limit_native, Some(1.0)),
            (Reverse, "rotations", self.reverse_soft_limit_rotations, per_rotation),
            (Forward, "native", self.forward_soft_limit_native, Some(1.0)),
            (Forward, "rotations", self.forward_soft_limit_rotations, per_rotation),
        ] {
            let (option, Some(Limit(at))) = (format!("--{way}-soft-limit-{unit}"), limit) else {
                continue;
            };
            let at = at.map(|at| position(at, factor)).transpose();
            limits.push((way, at.map_err(|problem| format!("{option}: {problem}"))?, option));
        }
        let options = Vec::from_iter(limits.iter().map(|(.., option)| &**option)).join(" and ");
        set(&options, limits.first(), |&(way, first, _)| match limits.get(1) {
            Some(&(_, forward, _)) => talon.set_soft_limits(first, forward),
            None => talon.set_soft_limit(way, first),
        })
    }
}

fn position(value: f64, native_per_unit: Option<f64>) -> Result<Position, &'static str> {
    let native = (value * native_per_unit.ok_or("state the sensor with --sensor")?).round();
    let fits = (f64::from(i32::MIN)..=f64::from(i32::MAX)).contains(&native);
    fits.then_some(Position::Native(native as i32))
        .ok_or("that is no position that a Talon can count to")
}
