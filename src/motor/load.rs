//! The load that a motor model lacks, learnt from what the position loop has to add to it.
//!
//! It has two parts. A payload scales the model's own torque, and so both its weight and its inertia.
//! A steady force is an offset. Both are bounded, since a failed sensor looks like a load.

use std::time::Duration;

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
/// It learns this many times slower than the loop and the link answer, so that it does not ring.
const SLOWER_THAN_LOOP: f64 = 5.0;
/// A reference that swings to and fro within this many of those time constants is too quick for the
/// loop. Its error then lags so far that a payload learnt from it would grow without end.
const QUICK_SWING: f64 = 6.0;
/// It pushes a standing mechanism harder by at least this share of full output a second,
const LEAST_RATE: f64 = 0.5;
/// and by up to this share in all, which is more than any friction.
const MOST_PUSH: f64 = 0.25;
/// One that stands against that for this long is blocked, and the push is taken back.
const LONGEST_PUSH: Duration = ms(400);
/// A report's time is known to within this, apart from the link's own doubt.
const TIMING_DOUBT: Duration = ms(1);
/// Of each new error, this share counts, so that the sensor's noise averages out.
const NEW_ERROR_SHARE: f64 = 0.5;

/// One position report of a loop that a model feeds.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Observation {
    pub at: Time,
    pub reference: Motion,
    /// The reference minus the sensor, in native units.
    pub error: f64,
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
    /// `torque` is the model's. Both are shares of full output.
    fn output(self, torque: f64) -> f64 {
        (self.payload * torque + self.offset).clamp(-MOST_LOAD, MOST_LOAD)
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
    stuck: Option<Stuck>,
    error: f64,
    /// The way that it is being brought back from where it stuck; otherwise 0.
    pushed_way: f64,
    observed_at: Option<Time>,
    /// The way that the reference last moved, and when it last turned round, newest first.
    way: f64,
    reversed_at: [Option<Time>; 2],
}

impl LoadObserver {
    /// The share of full output to add to the model's for this motion.
    pub fn output(&self, model: &MotorModel, servo: &Servo, motion: Motion) -> f64 {
        self.load.output(model.torque_volts(motion) / servo.bus_volts)
    }

    /// Says whether the mechanism has just been found to be blocked.
    pub fn observe(&mut self, model: &MotorModel, servo: &Servo, seen: Observation) -> bool {
        let Some(then) = self.observed_at.replace(seen.at) else { return false };
        let seconds = (seen.at - then).min(seen.delay).as_secs_f64();
        self.error += (seen.error - self.error) * NEW_ERROR_SHARE;
        let lacking = self.lacking(model, servo, &seen);
        self.pushed_way = if lacking * self.pushed_way > 0.0 { self.pushed_way } else { 0.0 };
        let torque = model.torque_volts(seen.reference) / servo.bus_volts;
        let time_constant = time_constant(model, servo, &seen);
        let rate = lacking / time_constant;
        let swings_quickly = self.swing_seconds(&seen) < QUICK_SWING * time_constant;
        let has_stayed = |stuck: &Stuck| (self.error - stuck.error).abs() <= f64::from(JITTER);
        let is_at_rest = seen.reference[1] == 0.0;
        let Some(mut stuck) = self.stuck.filter(|stuck| is_at_rest && has_stayed(stuck)) else {
            self.learn(rate * seconds, if swings_quickly { 0.0 } else { torque });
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

    /// The time since the reference turned round twice.
    fn swing_seconds(&mut self, seen: &Observation) -> f64 {
        let velocity = seen.reference[1];
        if velocity * self.way < 0.0 {
            self.reversed_at = [Some(seen.at), self.reversed_at[0]];
        }
        self.way = if velocity == 0.0 { self.way } else { velocity.signum() };
        self.reversed_at[1].map_or(f64::INFINITY, |at| (seen.at - at).as_secs_f64())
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
        self.load = Load { payload: new_payload, offset: offset.clamp(-MOST_LOAD, MOST_LOAD) };
    }
}

/// In seconds.
fn time_constant(model: &MotorModel, servo: &Servo, seen: &Observation) -> f64 {
    let gains = servo.gains[seen.slot as usize];
    let volts_per_gain = servo.bus_volts * servo.units_per_rotation / FULL_OUTPUT;
    let stiffness = gains.p * volts_per_gain;
    let damping = model.kv_volts_per_rps + gains.d * volts_per_gain / 1000.0;
    let of_loop = (damping / stiffness).max(model.ka_volts_per_rps2 / damping);
    SLOWER_THAN_LOOP * of_loop.max(seen.delay.as_secs_f64())
}
