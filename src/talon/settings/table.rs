//! One row for each setting that can be saved: its name, and how its value lies in parameters.

use std::ops::RangeInclusive;

use crate::error::require;
use crate::talon::sensor::VELOCITY_PERIODS_MS;
use crate::units::{FIELD_24, FULL_OUTPUT, GAIN_ONE, VOLT, fit, gain_units, within};
use crate::wire::{COEFFICIENT_ONE, Dialect, FACTORY_DEADBAND, Param, is_factory_deadband};
use crate::{Direction, Error, Result, SettingValue, Slot};

const OFF: &str = "off";
const MOST_UNITS: i64 = *FIELD_24.end() as i64;
const FULL: i64 = FULL_OUTPUT as i64;

/// Words, each with the values that it gives a row's parameters.
type Words = &'static [(&'static str, &'static [i64])];

const FLAG: Words = &[(OFF, &[0]), ("on", &[1])];
const BRAKE: Words = &[("coast", &[0]), ("brake", &[1])];
/// Whether it is disabled, and whether it is normally closed.
const SWITCH_2016: Words =
    &[("normally-open", &[0, 0]), ("normally-closed", &[0, 1]), ("disabled", &[1])];
/// Its wiring, and its source.
const SWITCH_2018: Words = &[
    ("normally-open", &[0, 0]),
    ("normally-closed", &[1, 0]),
    ("disabled", &[2]),
    ("disabled", &[0, 3]),
    ("disabled", &[1, 3]),
];

enum Coding {
    Gain,
    /// The value times a factor, which must lie in a range.
    Scaled(f64, RangeInclusive<i64>),
    /// Output units in each step of this many milliseconds.
    Ramp(f64),
    /// Whether it is enabled, and where.
    SoftLimit,
    Choice(Words),
}

pub(super) struct Row {
    pub name: String,
    pub params: Vec<Param>,
    /// What the factory leaves in the first of them. The rest are 0.
    factory: i64,
    coding: Coding,
}

pub(super) fn rows(dialect: &Dialect) -> Vec<Row> {
    use Coding::*;
    let mut rows = Vec::new();
    let mut add = |name: &str, params: &[Param], factory, coding| {
        rows.push(Row { name: name.into(), params: params.into(), factory, coding });
    };
    let whole = |most| Scaled(1.0, 0..=most);
    for slot in Slot::ALL {
        let ramp = match dialect.has(Param::ClosedLoopRamp) {
            true => (Param::ClosedLoopRamp, Ramp(10.0)),
            false => (Param::SlotRamp(slot), Ramp(1.0)),
        };
        let ramp = (slot.number() < 2).then_some(("closed_loop_ramp_ms", ramp.0, 0, ramp.1));
        let others = [
            ("kp", Param::P(slot), 0, Gain),
            ("ki", Param::I(slot), 0, Gain),
            ("kd", Param::D(slot), 0, Gain),
            ("kf", Param::F(slot), 0, Gain),
            ("i_zone_native", Param::IZone(slot), 0, whole(MOST_UNITS)),
            ("allowable_error_native", Param::AllowableError(slot), 0, whole(MOST_UNITS)),
            ("integral_limit_native", Param::IntegralLimit(slot), 0, whole(i32::MAX.into())),
            ("loop_period_ms", Param::LoopPeriod(slot), 1, Scaled(1.0, 1..=64)),
            ("peak_fraction", Param::SlotPeak(slot), FULL, Scaled(FULL_OUTPUT, 0..=FULL)),
        ];
        for (name, param, factory, coding) in others.into_iter().chain(ramp) {
            add(&format!("slot{}_{name}", slot.number()), &[param], factory, coding);
        }
    }
    for way in Direction::BOTH {
        let sign = i64::from(way.sign());
        let share = || Scaled(FULL_OUTPUT * sign as f64, 0..=FULL);
        add(&format!("{way}_peak_fraction"), &[Param::Peak(way)], FULL * sign, share());
        add(&format!("{way}_nominal_fraction"), &[Param::Nominal(way)], 0, share());
        let limit = [Param::SoftLimitEnabled(way), Param::SoftLimit(way)];
        add(&format!("{way}_soft_limit_native"), &limit, 0, SoftLimit);
        let (switch, words) = match dialect.has(Param::SwitchWiring(way)) {
            true => ([Param::SwitchWiring(way), Param::SwitchSource(way)], SWITCH_2018),
            false => ([Param::SwitchDisabled(way), Param::SwitchNormallyClosed(way)], SWITCH_2016),
        };
        add(&format!("{way}_limit_switch"), &switch, 0, Choice(words));
        add(&format!("{way}_zero_at_switch"), &[Param::ZeroAtSwitch(way)], 0, Choice(FLAG));
    }
    let coefficient = Scaled(COEFFICIENT_ONE as f64, 1..=COEFFICIENT_ONE);
    add("neutral_mode", &[Param::BrakeAtPowerUp], 1, Choice(BRAKE));
    add("open_loop_ramp_ms", &[Param::OpenLoopRamp], 0, Ramp(10.0));
    add("voltage_ramp_volts_per_s", &[Param::VoltageRamp], 0, Scaled(VOLT / 1000.0, 0..=255));
    add("deadband_fraction", &[Param::Deadband], FACTORY_DEADBAND, Scaled(FULL_OUTPUT, 1..=255));
    add("velocity_period_ms", &[Param::VelocityPeriod], 100, Scaled(1.0, 1..=100));
    add("velocity_samples", &[Param::VelocityWindow], 64, Scaled(1.0, 1..=64));
    add("zero_at_index", &[Param::ZeroAtIndex], 0, Choice(FLAG));
    add("sensor_ignores_wraps", &[Param::IgnoresWraps], 0, Choice(FLAG));
    add("sensor_coefficient", &[Param::SensorCoefficient], COEFFICIENT_ONE, coefficient);
    rows
}

impl Row {
    /// What a value gives the parameters, in their order. Those that it leaves out do not matter.
    pub fn encode(&self, value: &SettingValue) -> Result<Vec<i64>> {
        const WHAT: &str = "it";
        let refused = |reason| Err(Error::Refused { reason });
        let units = match (&self.coding, value) {
            (Coding::Choice(words), _) => {
                let named = words.iter().find(|(word, _)| *word == value.to_string());
                let unknown = || {
                    refused(match words[0].0 {
                        OFF => "it must be off or on",
                        "coast" => "it must be coast or brake",
                        _ => "it must be normally-open, normally-closed or disabled",
                    })
                };
                return named.map_or_else(unknown, |(_, units)| Ok(units.to_vec()));
            }
            (Coding::SoftLimit, SettingValue::Word(word)) if word == OFF => 0,
            (_, SettingValue::Word(_)) => return refused("it must be a number"),
            (Coding::SoftLimit, SettingValue::Number(at)) => {
                return Ok(vec![1, fit(WHAT, *at, "native units", 1.0, FIELD_24)?.into()]);
            }
            (Coding::Gain, SettingValue::Number(gain)) => {
                gain_units(WHAT, *gain, matches!(self.params[0], Param::F(_)))?
            }
            (Coding::Scaled(factor, range), SettingValue::Number(number)) => {
                fit(WHAT, *number, "", factor.abs(), range.clone())? * factor.signum() as i64
            }
            (Coding::Ramp(_), SettingValue::Number(0.0)) => 0,
            (Coding::Ramp(step_ms), SettingValue::Number(ms)) => {
                let longest = FULL_OUTPUT * step_ms;
                let ms = within("a ramp that is not zero", *ms, "ms", *step_ms..=longest)?;
                (longest / ms).round() as i64
            }
        };
        require(
            self.params[0] != Param::VelocityPeriod
                || VELOCITY_PERIODS_MS.contains(&units.unsigned_abs()),
            "it must be 1, 2, 5, 10, 20, 25, 50 or 100",
        )?;
        require(
            self.params[0] != Param::VelocityWindow || units.count_ones() == 1,
            "it must be 1, 2, 4, 8, 16, 32 or 64",
        )?;
        Ok(vec![units])
    }

    /// The value that the parameters stand for, in the fewest digits that give them again.
    pub fn decode(&self, units: &[i64]) -> Result<SettingValue> {
        let first = units[0] as f64;
        let exact = match &self.coding {
            Coding::Choice(words) => {
                let named = words.iter().find(|(_, own)| units.starts_with(own));
                let reason = "the Talon holds a value that is not documented; set it first";
                let (word, _) = named.ok_or(Error::Refused { reason })?;
                return Ok(SettingValue::Word((*word).into()));
            }
            Coding::SoftLimit if first == 0.0 => return Ok(SettingValue::Word(OFF.into())),
            Coding::SoftLimit => units[1] as f64,
            _ if first == 0.0 => 0.0,
            // A gain is cut towards zero on the wire, so the middle of its step is safe to round.
            Coding::Gain => (first + 0.5_f64.copysign(first)) / GAIN_ONE,
            Coding::Scaled(factor, _) => first / factor,
            Coding::Ramp(step_ms) => FULL_OUTPUT * step_ms / first,
        };
        let rounded = (0..=8).map(|decimals| {
            let shift = 10_f64.powi(decimals);
            SettingValue::Number((exact * shift).round() / shift)
        });
        let is_same = |value: &SettingValue| self.encode(value).is_ok_and(|own| own == units);
        Ok(rounded.into_iter().find(is_same).unwrap_or(SettingValue::Number(exact)))
    }

    pub fn is_factorys(&self, units: &[i64]) -> bool {
        let is_usual_deadband = self.params[0] == Param::Deadband && is_factory_deadband(units[0]);
        (units[0] == self.factory || is_usual_deadband)
            && units[1..].iter().all(|units| *units == 0)
    }
}
