//! The load that a motor model lacks, learnt from the position loop's error.
//!
//! It has two parts. A payload scales the model's weight and inertia. A steady force is an offset.
//! Both are bounded, since a failed sensor looks like a load.
//!
//! While the sensor moves with the reference, a filter finds them quickly. Otherwise friction, a stop or
//! a failed sensor may be the cause, and what P has to add is only integrated, slowly.

mod filter;

use std::time::Duration;

use self::filter::{LoadFilter, Plant, Reading};
use super::{Motion, MotorModel, Servo};
use crate::Slot;
use crate::time::{Time, ms};
use crate::units::{FULL_OUTPUT, JITTER};

/// The most that is fed forward, as a share of full output.
const MOST_LOAD: f64 = 0.35;
/// The payload, as a share of the load that was tuned with.
const LEAST_PAYLOAD: f64 = -0.5;
const MOST_PAYLOAD: f64 = 1.0;
/// Where the model's torque takes this share of full output, each part learns half of what is lacking.
const OFFSET_SCALE: f64 = 0.05;
/// The integral is this many times slower than the loop and the link answer, so that it does not ring.
const SLOWER_THAN_LOOP: f64 = 5.0;
/// It pushes a standing mechanism harder by at least this share of full output a second,
const LEAST_RATE: f64 = 0.5;
/// and by up to this share in all, which is more than any friction.
const MOST_PUSH: f64 = 0.25;
/// One that stands against that for this long is blocked, and the push is taken back.
const LONGEST_PUSH: Duration = ms(400);
/// A report's time is known to within this, apart from the link's own doubt.
const TIMING_DOUBT: Duration = ms(1);
/// The filter bridges a gap of this many delays, which is one lost report.
const LONGEST_GAP: u32 = 2;
/// Of each new error, this share counts, so that the sensor's noise averages out.
const NEW_ERROR_SHARE: f64 = 0.5;

/// One position report of a loop that a model feeds.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Observation {
    pub at: Time,
    pub reference: Motion,
    /// The reference minus the sensor, in native units.
    pub error: f64,
    /// The sensor's, in native units a second, or 0 if that may be noise.
    pub speed: f64,
    pub slot: Slot,
    /// From a report being made to a demand that answers it acting.
    pub delay: Duration,
    /// How much later than usual a report may have come.
    pub link_doubt: Duration,
}

#[derive(Debug, Clone, Copy, Default)]
struct Load {
    payload: f64,
    offset: f64,
}

impl Load {
    /// As a share of full output, for this [`payload_torque`].
    fn output(self, torque: f64) -> f64 {
        (self.payload * torque + self.offset).clamp(-MOST_LOAD, MOST_LOAD)
    }

    fn bounded(self) -> Self {
        let payload = self.payload.clamp(LEAST_PAYLOAD, MOST_PAYLOAD);
        Self { payload, offset: self.offset.clamp(-MOST_LOAD, MOST_LOAD) }
    }
}

/// A mechanism that stands beside a reference at rest.
#[derive(Debug, Clone, Copy)]
struct Stuck {
    /// The error and the load when it last moved.
    error: f64,
    load: Load,
    since: Time,
    push: Push,
}

#[derive(Debug, Clone, Copy)]
enum Push {
    Rising,
    Spent { since: Time },
    TakenBack,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct LoadObserver {
    load: Load,
    /// As much of it as has had time to reach the Talon.
    delivered: Load,
    filter: LoadFilter,
    stuck: Option<Stuck>,
    error: f64,
    /// The way that it is being brought back from where it stuck; otherwise 0.
    pushed_way: f64,
    last: Option<Observation>,
}

impl LoadObserver {
    /// The share of full output to add to the model's for this motion.
    pub fn output(&self, model: &MotorModel, servo: &Servo, motion: Motion) -> f64 {
        self.load.output(payload_torque(model, servo, motion))
    }

    /// Says whether the mechanism has just been found to be blocked.
    pub fn observe(&mut self, model: &MotorModel, servo: &Servo, seen: Observation) -> bool {
        let Some(last) = self.last.replace(seen) else { return false };
        let since = seen.at - last.at;
        self.error += (seen.error - self.error) * NEW_ERROR_SHARE;
        let arrived = since.div_duration_f64(seen.delay).min(1.0);
        self.delivered.payload += (self.load.payload - self.delivered.payload) * arrived;
        self.delivered.offset += (self.load.offset - self.delivered.offset) * arrived;

        let speed = seen.reference[1] * servo.units_per_rotation;
        let seconds = since.min(seen.delay * LONGEST_GAP).max(TIMING_DOUBT).as_secs_f64();
        let link_doubt = seen.link_doubt.as_secs_f64();
        let reading = Reading { error: seen.error, speed, link_doubt, seconds };
        let ([rotations, rps, _], [_, last_rps, _]) = (seen.reference, last.reference);
        let follows = rps * seen.speed > 0.0 && rps * last_rps > 0.0;
        if follows && since <= seen.delay * LONGEST_GAP {
            // A stream of setpoints changes the acceleration many times between two reports.
            let mean = [rotations, (last_rps + rps) / 2.0, (rps - last_rps) / seconds];
            let plant = self.plant(model, servo, seen.slot, mean);
            let fed = self.delivered.output(plant.torque);
            self.load = self.filter.update(plant, self.load, fed, reading).bounded();
            (self.stuck, self.pushed_way) = (None, 0.0);
            return false;
        }
        if speed == 0.0 {
            self.filter = LoadFilter::new(link_doubt);
        }
        self.filter.restart(reading, speed - seen.speed);
        self.integrate(model, servo, &seen, since.min(seen.delay).as_secs_f64())
    }

    fn plant(&self, model: &MotorModel, servo: &Servo, slot: Slot, motion: Motion) -> Plant {
        let gains = servo.gains[slot as usize];
        let per_volt = (servo.bus_volts * servo.units_per_rotation).recip();
        let ka = model.ka_volts_per_rps2 * (1.0 + self.load.payload);
        Plant {
            inertia: ka * per_volt * sag_factor(model, servo, motion),
            damping: model.kv_volts_per_rps * per_volt + gains.d / FULL_OUTPUT / 1000.0,
            stiffness: gains.p / FULL_OUTPUT,
            torque: payload_torque(model, servo, motion),
        }
    }

    /// Says whether the mechanism has just been found to be blocked.
    fn integrate(
        &mut self,
        model: &MotorModel,
        servo: &Servo,
        seen: &Observation,
        seconds: f64,
    ) -> bool {
        let lacking = self.lacking(model, servo, seen);
        self.pushed_way = if lacking * self.pushed_way > 0.0 { self.pushed_way } else { 0.0 };
        let torque = payload_torque(model, servo, seen.reference);
        let time_constant = time_constant(model, servo, seen);
        let rate = lacking / time_constant;
        let has_stayed = |stuck: &Stuck| (self.error - stuck.error).abs() <= f64::from(JITTER);
        let is_at_rest = seen.reference[1] == 0.0;
        let Some(mut stuck) = self.stuck.filter(|stuck| is_at_rest && has_stayed(stuck)) else {
            // The error lags a reference that swings, and a payload learnt from it would grow without end.
            self.learn(rate * seconds, if is_at_rest { torque } else { 0.0 });
            let stuck =
                Stuck { error: self.error, load: self.load, since: seen.at, push: Push::Rising };
            self.stuck = is_at_rest.then_some(stuck);
            return false;
        };
        let mut is_blocked = false;
        match stuck.push {
            Push::Rising if lacking != 0.0 => {
                // A heavy load also stands for a moment at each end of a swing, which a push would feed.
                let has_stuck = (seen.at - stuck.since).as_secs_f64() >= time_constant;
                if has_stuck {
                    self.pushed_way = rate.signum();
                }
                let least = if has_stuck { LEAST_RATE } else { 0.0 };
                self.learn(rate.abs().max(least).copysign(rate) * seconds, torque);
                let output = self.load.output(torque);
                let is_at_bound = output * rate.signum() >= MOST_LOAD;
                if is_at_bound || (output - stuck.load.output(torque)).abs() >= MOST_PUSH {
                    stuck.push = Push::Spent { since: seen.at };
                }
            }
            Push::Spent { since } if seen.at >= since + LONGEST_PUSH => {
                self.load = stuck.load;
                stuck.push = Push::TakenBack;
                is_blocked = true;
            }
            _ => {}
        }
        self.stuck = Some(stuck);
        is_blocked
    }

    /// What P gives beyond that which friction, a count or a report's timing can explain.
    fn lacking(&self, model: &MotorModel, servo: &Servo, seen: &Observation) -> f64 {
        let p = servo.gains[seen.slot as usize].p / FULL_OUTPUT;
        let speed = seen.reference[1].abs() * servo.units_per_rotation;
        let doubt = 1.0 + speed * (TIMING_DOUBT + seen.link_doubt).as_secs_f64();
        // The model feeds the friction forward only while it moves.
        let friction = if speed == 0.0 { model.ks_volts / servo.bus_volts } else { 0.0 };
        // Once it is being brought back, that goes on to well inside what friction explains.
        let is_returning = self.pushed_way * self.error > 0.0;
        let explained = p * doubt + if is_returning { friction / 2.0 } else { friction };
        (p * self.error.abs() - explained).max(0.0).copysign(self.error)
    }

    /// Shares a change of the output between the two parts.
    fn learn(&mut self, change: f64, torque: f64) {
        let weight = torque * torque + OFFSET_SCALE * OFFSET_SCALE;
        let Load { payload, offset } = self.load;
        let new_payload = (payload + change * torque / weight).clamp(LEAST_PAYLOAD, MOST_PAYLOAD);
        let offset = offset + change - (new_payload - payload) * torque;
        self.load = Load { payload: new_payload, offset }.bounded();
    }
}

/// The share of full output that a payload as large as the tuned load would add to this motion.
fn payload_torque(model: &MotorModel, servo: &Servo, motion: Motion) -> f64 {
    let volts = model.with_friction(0.0).torque_volts(motion);
    volts / servo.bus_volts * sag_factor(model, servo, motion)
}

/// How many times more output a little more torque takes than on a supply that does not sag.
fn sag_factor(model: &MotorModel, servo: &Servo, motion: Motion) -> f64 {
    1.0 + model.sag * model.output(motion, servo.bus_volts).powi(2).min(1.0)
}

/// Of the integral, in seconds.
fn time_constant(model: &MotorModel, servo: &Servo, seen: &Observation) -> f64 {
    let gains = servo.gains[seen.slot as usize];
    let volts_per_gain = servo.bus_volts * servo.units_per_rotation / FULL_OUTPUT;
    let stiffness = gains.p * volts_per_gain;
    let damping = model.kv_volts_per_rps + gains.d * volts_per_gain / 1000.0;
    let of_loop = (damping / stiffness).max(model.ka_volts_per_rps2 / damping);
    SLOWER_THAN_LOOP * of_loop.max(seen.delay.as_secs_f64())
}
