//! What the reported current says of the motor's own speed.
//!
//! A motor draws `stall current × (output − speed)`, with its speed as a share of the free speed. Each
//! reading of a motor that drives is so a lower bound on its stall current, and with that bound, each
//! later reading is a lower bound on its speed. A closer figure is fitted to the sensor's motion, and is
//! used only once the sensor has failed to answer.
//!
//! The reading is probably the supply's current, which is the motor's times the duty, but may be the
//! motor's own. A bound is kept under each answer until the readings tell which holds.

use std::time::Duration;

use super::stall_fit::{StallFit, Terms};
use crate::time::{Time, ms};
use crate::units::FULL_OUTPUT;

/// At full output, a stalled motor of the size that a Talon drives draws more; a free one, less.
pub(crate) const STALL_AMPS: f64 = 30.0;
/// No stalled motor, or pair of them, draws more than this at full output.
pub(crate) const MOST_STALL_AMPS: f64 = 300.0;
/// Up to this duty, the motor's own current in a stall is too large to pass for the supply's.
const TELLING_DUTY: f64 = 0.35;
/// A motor with under this share of the speed that its output would give it is not being outrun.
const SURELY_PULLING: f64 = 0.6;
/// The reading's resolution.
const STEP_AMPS: f64 = 0.125;
/// Outputs are reported each 10 ms, so these span more than the current lags by.
const OUTPUTS_KEPT: usize = 8;
/// An output that stays above this share of its highest is steady.
const STEADY: f64 = 0.9;
/// And one is rising if this many in a row do.
const OUTPUTS_OF_A_RISE: usize = 4;
/// An output that keeps to this share of the most that it may have had is smooth.
const SMOOTH: f64 = 0.6;
/// One reading may have met a spike of the output, so the least of this many is believed.
const READINGS_THAT_AGREE: usize = 3;
/// Noise shakes the output of a stiff loop, so the readings are also averaged over this many,
const READINGS_AVERAGED: usize = 32;
/// and the mean is lowered by this many of its standard errors.
const STANDARD_ERRORS: f64 = 3.0;
/// The reading is good to a tenth, and a stall draws a little more or less as the brushes stand.
const ACCURACY: f64 = 0.85;
/// The brushes and the bridge lose about this share of the supply before any current flows.
const LOST_DUTY: f64 = 0.01;
/// The supply sags by up to this share in a stall at full output, before its report shows that.
const SAG: f64 = 0.25;
/// A winding draws less as it warms, so the bound fades over this time in a stall at full output,
const WARMS_IN: Duration = ms(8000);
/// and over this time with no current.
const FADES_IN: Duration = ms(300_000);

/// One reading of the current, set against the output.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Draw {
    /// The motor's own.
    pub amps: f64,
    /// The least and the most that it would be at full output.
    pub at_full: [f64; 2],
    /// The size of the mean output, and how far that may be from the output at the reading.
    pub duty: f64,
    pub duty_doubt: f64,
    /// The most that the motor's own current is, if the output was `duty`.
    pub most_amps: f64,
    /// The least that a stall at this output would draw, scaled to full output. 0 if that is not known.
    pub stall_amps: f64,
    /// The same by how the motor has moved, which is closer but not sure.
    pub likely_stall_amps: f64,
    /// And by the mean of the last readings, which is close if it was nearly stalled in them.
    pub recent_stall_amps: f64,
}

impl Draw {
    /// The least share of its free speed at which the motor turns with its output, if a stall draws
    /// `stall_amps`. It is under 0 for a stalled one.
    pub fn least_speed(self, stall_amps: f64) -> f64 {
        let torque = if stall_amps > 0.0 { self.most_amps / stall_amps } else { 1.0 };
        self.duty - LOST_DUTY - self.duty_doubt - torque
    }

    pub fn is_turning(self) -> bool {
        self.least_speed(self.stall_amps) > 0.0
    }

    pub fn is_stalled(self) -> bool {
        self.at_full[0] >= STALL_AMPS && !self.is_turning()
    }
}

/// What the mechanism and its loop were doing at a reading.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Conditions {
    pub is_standing: bool,
    /// It stands, or moves with its output. One that brakes can draw more than a stalled one.
    pub is_driving: bool,
    /// The most of its free speed that it may have, by the motor model or by F.
    pub speed: Option<f64>,
    /// The size of the sensor's speed, in native units a second.
    pub sensor_speed: f64,
    /// How much later than it seems the reading may have been made, set against the outputs.
    pub timing_doubt: Duration,
    /// How far the steps of its target swing the output, as a share of full output.
    pub ripple: f64,
    /// How much more they would through D, if it acted on the error though it is thought not to.
    pub possible_kick: f64,
    pub bus_volts: f64,
}

impl Conditions {
    /// Whether the motor surely makes torque at this duty. A load that pulls can outrun a low output,
    /// and then drives a current back through the motor.
    fn pulls_at(self, duty: f64) -> bool {
        let is_slow = self.speed.is_some_and(|speed| speed < SURELY_PULLING * duty);
        self.is_driving && (self.is_standing || is_slow || duty >= TELLING_DUTY)
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Reading {
    amps: f64,
    /// The output that was reported with it, and the most that it may have had on average.
    duty: f64,
    most_duty: f64,
}

/// Which current the Talon reports.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
enum Reported {
    #[default]
    Unknown,
    Supply,
    Motor,
}

/// A stall current at full output, under each answer.
#[derive(Debug, Clone, Copy, Default)]
struct Stall {
    if_supply: f64,
    if_motor: f64,
}

impl Stall {
    fn each(self, other: Self, pick: fn(f64, f64) -> f64) -> Self {
        Self {
            if_supply: pick(self.if_supply, other.if_supply),
            if_motor: pick(self.if_motor, other.if_motor),
        }
    }
}

/// The latest outputs, as signed shares of full output, newest first.
#[derive(Clone, Copy, Default)]
struct Duties([f64; OUTPUTS_KEPT]);

impl Duties {
    fn has_reversed(&self) -> bool {
        self.0.iter().any(|duty| *duty > 0.0) && self.0.iter().any(|duty| *duty < 0.0)
    }

    fn most(&self) -> f64 {
        self.0.iter().fold(0.0, |most, duty| duty.abs().max(most))
    }

    fn least(&self) -> f64 {
        let least = self.0.iter().fold(1.0, |least, duty| duty.abs().min(least));
        if self.has_reversed() { 0.0 } else { least }
    }

    /// The mean's size, or the latest outputs' if they have fallen, and the standard deviation.
    fn mean_and_spread(&self) -> (f64, f64) {
        let mean = self.0.iter().sum::<f64>() / OUTPUTS_KEPT as f64;
        let squares: f64 = self.0.iter().map(|duty| (duty - mean).powi(2)).sum();
        let latest = (self.0[0] + self.0[1]) / 2.0 * mean.signum();
        (mean.abs().min(latest).max(0.0), (squares / OUTPUTS_KEPT as f64).sqrt())
    }

    /// The most that the output can have been before the latest, if it is steady or rises steadily.
    fn ceiling(&self) -> Option<f64> {
        let most = self.most();
        let mut since_start = self.0.iter().rev().skip_while(|duty| **duty == 0.0);
        let is_steady = since_start.all(|duty| duty.abs() > STEADY * most);
        let is_rising = self.0[0].abs() == most
            && self.0[..OUTPUTS_OF_A_RISE].is_sorted_by(|new, old| new.abs() >= old.abs());
        (most > 0.0 && !self.has_reversed() && (is_steady || is_rising)).then_some(most)
    }
}

#[derive(Default)]
pub(crate) struct Winding {
    duties: Duties,
    /// A reading is learnt from once the next output has come, since a step may show in it first.
    unlearnt: Option<(f64, Conditions)>,
    reported: Reported,
    /// What each of the latest readings gives by itself, newest first.
    latest: [Stall; READINGS_THAT_AGREE],
    /// The latest readings, and for how many it has pulled.
    pulling: ([Reading; READINGS_AVERAGED], usize),
    bound: Stall,
    /// If the supply's current is reported, and if the motor's is.
    fits: [StallFit; 2],
    /// What those gave when it last moved.
    fitted: Stall,
    /// At the reading before.
    sensor_speed: f64,
    /// The bound holds for this supply, and is less for a lower one.
    highest_volts: f64,
    /// It stood when it last had no output.
    was_at_rest: bool,
    read_at: Time,
    output_at: Time,
}

impl Winding {
    pub fn on_output(&mut self, output: i32, at: Time) {
        let before = std::mem::replace(&mut self.output_at, at);
        self.duties.0.rotate_right(1);
        self.duties.0[0] = f64::from(output) / FULL_OUTPUT;
        if let Some((amps, conditions)) = self.unlearnt.take() {
            // An output that is taken too late only lowers the fit.
            let since = self.read_at + conditions.timing_doubt - before;
            let share = since.div_duration_f64(at - before).min(1.0);
            let [after, earlier, ..] = self.duties.0;
            self.learn_from_motion(amps, (earlier + (after - earlier) * share).abs(), conditions);
            self.learn(amps, conditions);
        }
    }

    /// A failed sensor may have hidden that the motor was braking.
    pub fn forget(&mut self) {
        let Self { duties, read_at, output_at, .. } = *self;
        *self = Self { duties, read_at, output_at, ..Self::default() };
    }

    pub fn read(&mut self, amps: f64, conditions: Conditions, at: Time) -> Draw {
        self.fade(amps, at);
        self.unlearnt = Some((amps, conditions));
        let (least, most) = (self.duties.least(), self.duties.most());
        let (duty, spread) = self.duties.mean_and_spread();
        let at_least = self.motor_amps(amps - STEP_AMPS, most) / most;
        self.highest_volts = self.highest_volts.max(conditions.bus_volts);
        let supply = (conditions.bus_volts / self.highest_volts).min(1.0 - SAG * duty * duty);
        Draw {
            amps: self.motor_amps(amps, most).min(MOST_STALL_AMPS * most),
            at_full: [at_least.max(0.0), self.motor_amps(amps + STEP_AMPS, least) / least],
            duty,
            duty_doubt: spread + conditions.ripple,
            most_amps: self.motor_amps(amps + STEP_AMPS / 2.0, duty),
            stall_amps: self.stall_amps(self.bound, duty) * ACCURACY * supply,
            recent_stall_amps: self.recent_amps() * ACCURACY * supply,
            likely_stall_amps: self.stall_amps(self.likely(), duty) * ACCURACY * supply,
        }
    }

    fn motor_amps(&self, amps: f64, duty: f64) -> f64 {
        if self.reported == Reported::Motor { amps } else { amps / duty }
    }

    /// The stall current to set [`motor_amps`](Self::motor_amps) against at this duty. While either
    /// answer may hold, it is that under which the motor turns the slower.
    fn stall_amps(&self, stall: Stall, duty: f64) -> f64 {
        let amps = match self.reported {
            Reported::Supply => stall.if_supply,
            Reported::Motor => stall.if_motor,
            Reported::Unknown => stall.if_supply.min(stall.if_motor / duty),
        };
        if amps <= MOST_STALL_AMPS { amps } else { 0.0 }
    }

    /// The fit, where the less likely answer is not allowed to rest on too small a motor.
    fn likely(&self) -> Stall {
        let least = if self.reported == Reported::Unknown { STALL_AMPS } else { 0.0 };
        Stall { if_motor: self.fitted.if_motor.max(least), ..self.fitted }
    }

    fn fade(&mut self, amps: f64, at: Time) {
        let elapsed = at - std::mem::replace(&mut self.read_at, at);
        let duty = self.duties.most();
        let share = (self.motor_amps(amps, duty) / self.stall_amps(self.bound, duty)).min(1.0);
        let warmed = if amps > 0.0 { share * share } else { 0.0 };
        let fading =
            elapsed.div_duration_f64(FADES_IN) + warmed * elapsed.div_duration_f64(WARMS_IN);
        for stall in [&mut self.bound, &mut self.fitted] {
            stall.if_supply *= (-fading).exp();
            stall.if_motor *= (-fading).exp();
        }
    }

    fn learn(&mut self, amps: f64, conditions: Conditions) {
        if self.duties.0[0] == 0.0 {
            self.was_at_rest = conditions.is_standing;
        }
        self.latest.rotate_right(1);
        self.latest[0] = self.of_one_reading(amps, conditions).unwrap_or_default();
        let agreed = self.latest.iter().fold(self.latest[0], |least, it| least.each(*it, f64::min));
        let averaged = self.of_many_readings(amps, conditions);
        let found = agreed.each(averaged, f64::max);
        if found.if_supply > MOST_STALL_AMPS && self.reported != Reported::Motor {
            // The wrong answer would make every hold look like a motor that turns, and a coarse sensor
            // can hide for a moment that the motor brakes. So can a frozen one, under a load that sinks.
            let is_lasting = averaged.if_supply > MOST_STALL_AMPS && averaged.if_motor > STALL_AMPS;
            let is_sure = self.reported == Reported::Unknown || is_lasting;
            if !(is_sure && conditions.is_standing) {
                return;
            }
            self.reported = Reported::Motor;
        }
        let is_telling = found.if_supply > 0.0 && self.duties.most() < TELLING_DUTY;
        if self.reported == Reported::Unknown && is_telling {
            self.reported = Reported::Supply;
        }
        // No spike is higher than full output.
        let is_pinned = self.duties.0[0].abs() == 1.0;
        let found = if is_pinned { found.each(self.latest[0], f64::max) } else { found };
        if found.if_motor <= MOST_STALL_AMPS {
            self.bound = self.bound.each(found, f64::max);
        }
    }

    fn of_one_reading(&self, amps: f64, conditions: Conditions) -> Option<Stall> {
        let duty = (self.duties.ceiling()? + conditions.ripple + conditions.possible_kick).min(1.0);
        let if_motor = (amps - STEP_AMPS / 2.0).max(0.0) / duty;
        let is_starting =
            self.duties.0[OUTPUTS_KEPT - 1] == 0.0 && self.was_at_rest && conditions.is_driving;
        let pulls = is_starting || conditions.pulls_at(self.duties.least());
        pulls.then_some(Stall { if_supply: if_motor / duty, if_motor })
    }

    fn learn_from_motion(&mut self, amps: f64, duty: f64, conditions: Conditions) {
        let seen = conditions.sensor_speed;
        let before = std::mem::replace(&mut self.sensor_speed, seen);
        if seen == 0.0 || !conditions.is_driving || self.duties.has_reversed() {
            return;
        }
        // The newest reading is left out, since the sensor may have died in the middle of it.
        let [if_supply, if_motor] = self.fits.map(|fit| fit.least_amps());
        self.fitted = Stall { if_supply, if_motor };
        // The speed is the mean since the reading before, and so half a period old.
        let speed = seen + (seen - before) / 2.0;
        for (fit, scale) in self.fits.iter_mut().zip([duty, 1.0]) {
            fit.add(Terms { output: duty * scale, speed: speed * scale, amps }, conditions.ripple);
        }
    }

    /// The mean current of the latest readings at full output, if the motor pulled throughout.
    fn recent_amps(&self) -> f64 {
        let (readings, count) = &self.pulling;
        let amps: f64 = readings.iter().map(|it| it.amps).sum();
        let duties: f64 = readings.iter().map(|it| it.duty / self.motor_amps(1.0, it.duty)).sum();
        let is_known = *count >= READINGS_AVERAGED && self.reported != Reported::Unknown;
        let is_smooth = readings.iter().all(|it| it.duty > SMOOTH * it.most_duty);
        if is_known && is_smooth && duties > 0.0 { amps / duties } else { 0.0 }
    }

    fn of_many_readings(&mut self, amps: f64, conditions: Conditions) -> Stall {
        // The current may lag an output that falls.
        let earlier = (self.duties.0[1..].iter().sum::<f64>() / (OUTPUTS_KEPT - 1) as f64).abs();
        let duty = self.duties.0[0].abs().max(earlier)
            + (conditions.ripple + conditions.possible_kick) / 2.0;
        let (readings, count) = &mut self.pulling;
        *count = if conditions.pulls_at(earlier) { *count + 1 } else { 0 };
        readings.rotate_right(1);
        readings[0] = Reading { amps, duty: self.duties.0[1].abs(), most_duty: duty };
        if *count < READINGS_AVERAGED + OUTPUTS_KEPT {
            return Stall::default();
        }
        Stall {
            if_supply: least_ratio(&readings.map(|it| (it.amps, it.most_duty.powi(2)))),
            if_motor: least_ratio(&readings.map(|it| (it.amps, it.most_duty))),
        }
    }
}

/// The least that the currents can be of their partners, on average.
fn least_ratio(pairs: &[(f64, f64)]) -> f64 {
    let amps: f64 = pairs.iter().map(|(amps, _)| amps - STEP_AMPS / 2.0).sum();
    let partners: f64 = pairs.iter().map(|(_, partner)| partner).sum();
    let ratio = amps / partners;
    let squares: f64 = pairs.iter().map(|(amps, partner)| (amps - ratio * partner).powi(2)).sum();
    let least = ratio - STANDARD_ERRORS * squares.sqrt() / partners;
    if least.is_finite() { least.max(0.0) } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::time::at_ms;

    const STANDING: Conditions = Conditions {
        is_standing: true,
        is_driving: true,
        speed: None,
        sensor_speed: 0.0,
        timing_doubt: Duration::ZERO,
        ripple: 0.0,
        possible_kick: 0.0,
        bus_volts: 12.0,
    };

    /// Of a motor of 120 A at this duty and speed. `power` is 1 if the supply's current is reported.
    fn reading(duty: f64, speed: f64, power: i32) -> f64 {
        (120.0 * (duty - speed) * duty.powi(power) / STEP_AMPS).round().abs() * STEP_AMPS
    }

    #[test]
    fn a_stall_is_told_from_a_turning_motor_whichever_current_is_reported() {
        for power in [0, 1] {
            let mut winding = Winding::default();
            let mut draw = |duty: f64, speed: f64| {
                let read = |_| {
                    winding.on_output((duty * FULL_OUTPUT) as i32, Time::ZERO);
                    winding.read(reading(duty, speed, power), STANDING, Time::ZERO)
                };
                (0..16).map(read).fold(Draw::default(), |_, last| last)
            };
            let stalled = draw(0.1, 0.0);
            assert!(stalled.is_stalled() && (stalled.amps - 12.0).abs() < 1.0, "{stalled:?}");
            let turning = draw(0.3, 0.18);
            assert!((0.1..0.18).contains(&turning.least_speed(turning.stall_amps)), "{turning:?}");
            assert!(draw(0.3, 0.0).is_stalled());
        }
    }

    #[test]
    fn an_output_that_noise_shakes_still_gives_a_bound_and_never_too_high_a_one() {
        for power in [0, 1] {
            let (mut winding, mut rng) = (Winding::default(), fastrand::Rng::with_seed(1));
            let mut shaken = || 0.15 + 0.2 * (rng.f64() - 0.5);
            for step in 0..3000 {
                winding.on_output((shaken() * FULL_OUTPUT) as i32, at_ms(10 * step));
                winding.read(reading(shaken(), 0.0, power), STANDING, at_ms(10 * step));
            }
            let amps = winding.stall_amps(winding.bound, 0.15);
            assert!((70.0..125.0).contains(&amps), "{amps}");
        }
    }

    #[test]
    fn a_low_output_leaves_the_question_open() {
        let mut winding = Winding::default();
        (0..8).for_each(|_| winding.on_output(41, Time::ZERO));
        let [least, most] = winding.read(0.125, STANDING, Time::ZERO).at_full;
        assert!(least < STALL_AMPS && STALL_AMPS < most);
    }
}
