//! Moves, stops, queued profiles and homing, on the same Talons and under the same upsets.
//!
//! The promise: the target never steps, a move that succeeds ends on its goal, and after any other
//! end the motor is neutral.

use std::time::Duration;

use talon_srx::profile::LimitedMove;
use talon_srx::{Axis, Error, Event, Fault, Homing, Move, MoveLimits, Player, Slot};

use super::{STOP_TIME, Scenario, name_of};
use crate::support::{GAINS, ms};
use crate::track::{Track, check_smooth, take_track};

const SPEED: f64 = 4.0;
const ACCELERATION: f64 = 30.0;
const LIMITS: MoveLimits = MoveLimits::speed(SPEED).acceleration(ACCELERATION);
const HOMING_ROTATIONS: f64 = 1.0;

/// A Talon's last move, and where it is to end, if that is known.
type Going = Option<(Move, Option<f64>)>;

impl Scenario {
    pub(super) fn moves(&mut self) -> Result<(), String> {
        self.axes.iter().for_each(|member| member.talon.neutral());
        self.sim.sleep(ms(1500));
        for member in &self.axes {
            member.talon.trust_position();
            if member.talon.set_gains(Slot::Zero, GAINS).is_err() {
                return Ok(());
            }
            take_track(&member.motor);
        }
        match self.rng.u8(..6) {
            0 => self.home(),
            _ => self.make_moves(),
        }
    }

    /// There is no switch to find, so only a bound or the link can end it.
    fn home(&mut self) -> Result<(), String> {
        let member = &self.axes[0];
        let (from, homing) = (member.motor.rotations(), Homing::to_stall(-0.1));
        let outcome = Axis::new(&member.talon, LIMITS).home(homing.max_travel(HOMING_ROTATIONS));
        self.log(&outcome);
        self.endings.push(format!("Homing {}", ending(outcome.map(drop))?));
        self.check_stays_neutral(&[0], self.sim.now())?;
        let allowed = HOMING_ROTATIONS + if self.is_lossless && !self.is_slow { 0.1 } else { 0.5 };
        match from - self.axes[0].motor.rotations() {
            _ if self.endings.contains(&"Homing Finished".into()) => Err("it found no stop".into()),
            travel if travel > allowed => Err(format!("homing went {travel} rotations")),
            _ => Ok(()),
        }
    }

    fn make_moves(&mut self) -> Result<(), String> {
        let limits = if self.rng.bool() { LIMITS.jerk(600.0) } else { LIMITS };
        let axes = Vec::from_iter(self.axes.iter().map(|member| Axis::new(&member.talon, limits)));
        let (everyone, began) = (Vec::from_iter(0..axes.len()), self.sim.now());
        let (mut going, events) = (vec![None; axes.len()], self.bus.events());
        let has_stopped = || events.try_iter().any(|event| matches!(event, Event::Stopped { .. }));
        let mut upsets = self.upsets();
        let mut was_stopped = false;
        for _ in 0..self.rng.u8(1..=5) {
            let outcome = self.call(&axes, &mut going, &mut was_stopped);
            if outcome.is_err() {
                self.endings.push(format!("Move {}", ending(outcome)?));
            }
            let wait = self.random_span(700);
            self.sim.sleep(wait);
            if upsets > 0 && self.rng.bool() {
                upsets -= 1;
                self.upset(&everyone, None).map_err(|error| error.to_string())?;
            }
            // After a stop, a move starts from wherever the mechanism has coasted to.
            if has_stopped() {
                break;
            }
        }
        for (index, going) in going.into_iter().enumerate() {
            let Some((going, goal)) = going else { continue };
            let outcome = going.wait_timeout(ms(30_000)).ok_or("the move hangs")?.map(drop);
            self.log((index, &outcome));
            match outcome {
                Ok(()) => self.sim.sleep(STOP_TIME),
                // Its partner was told to stop, so it has braked with that one, and holds.
                Err(Error::Stopped { cause: Fault::Superseded, .. }) if was_stopped => {}
                Err(_) => self.check_stays_neutral(&[index], self.sim.now())?,
            }
            self.check_track(index, began, goal, outcome.is_ok())?;
            self.endings.push(format!("Move {}", ending(outcome)?));
        }
        Ok(())
    }

    fn call(
        &mut self,
        axes: &[Axis],
        going: &mut [Going],
        was_stopped: &mut bool,
    ) -> Result<(), Error> {
        let (index, distance) = (self.rng.usize(..axes.len()), self.rng.f64() * 2.0 - 1.0);
        let near = |axis: &Axis| {
            axis.talon().telemetry().position.latest().and_then(|at| at.rotations()).unwrap_or(0.0)
                + distance
        };
        let (axis, kind) = (&axes[index], self.rng.u8(..6));
        let further = going[index].as_ref().and_then(|(_, goal)| Some((*goal)? + distance));
        self.log((
            ["move_to", "move_to", "move_by", "stop", "queue", "together"][kind as usize],
            index,
            distance,
        ));
        going[index] = Some(match kind {
            0 | 1 => {
                let goal = near(axis);
                (axis.move_to(goal)?, Some(goal))
            }
            2 => (axis.move_by(distance)?, further),
            3 => {
                *was_stopped = true;
                let stop = axis.stop()?;
                // Its partners brake with it, and so no longer count from their goals.
                for (other, goal) in going.iter_mut().flatten() {
                    let cause = other.poll().and_then(|ended| ended.err()?.fault());
                    *goal = goal.filter(|_| cause != Some(Fault::Superseded));
                }
                (stop, None)
            }
            4 => {
                let profile = LimitedMove::new(SPEED, distance, ACCELERATION, 10).generate();
                (axis.queue(&profile.expect("a short move"))?, further)
            }
            _ => {
                let goals = Vec::from_iter(axes.iter().map(|axis| (axis, near(axis))));
                for ((each, started), goal) in
                    going.iter_mut().zip(Axis::move_together(&goals)?).zip(goals)
                {
                    *each = Some((started, Some(goal.1)));
                }
                return Ok(());
            }
        });
        Ok(())
    }

    fn check_track(
        &self,
        index: usize,
        began: Duration,
        goal: Option<f64>,
        has_arrived: bool,
    ) -> Result<(), String> {
        let member = &self.axes[index];
        let reboots = member.reboots.iter().map(|span| span.start).filter(|at| *at >= began);
        let (mut track, reboot) = (take_track(&member.motor), reboots.min());
        if let Some(goal) = goal.filter(|_| has_arrived && reboot.is_none())
            && let Some(&(_, end)) = track.last()
            && (f64::from(end) - goal * 4096.0).abs() > 2.0
        {
            return Err(format!("it reported success at {end}, and its goal was {goal}"));
        }
        track.retain(|(at, _)| reboot.is_none_or(|reboot| *at < reboot));
        match member.talon.player() {
            Player::Host if self.is_lossless && self.released_at < began => {
                self.check_steps(&track)
            }
            Player::Executer if !self.doubles_late => {
                // A stop may cut a point short. Its successor is judged as if it had come on time.
                if let [.., (first, _), (second, _), (last, _)] = &mut track[..]
                    && !has_arrived
                {
                    *last = (*last).max(*second + (*second - *first));
                }
                check_smooth(&track, SPEED, ACCELERATION)
            }
            _ => Ok(()),
        }
    }

    /// A demand of the host's can be overtaken, so only the size of each step is bounded.
    fn check_steps(&self, track: &Track) -> Result<(), String> {
        let most = SPEED * 4096.0 * (ms(30) + self.link_spread).as_secs_f64();
        let step = track.windows(2).find(|pair| f64::from(pair[1].1 - pair[0].1).abs() > most);
        step.map_or(Ok(()), |pair| Err(format!("the demand jumped: {pair:?}")))
    }
}

fn ending(outcome: Result<(), Error>) -> Result<String, String> {
    match outcome {
        Ok(()) => Ok("Finished".into()),
        Err(Error::Stopped { cause, .. }) => Ok(name_of(cause)),
        Err(Error::Unavailable { .. } | Error::Unconfirmed { .. } | Error::PositionLost { .. }) => {
            Ok("Refused".into())
        }
        Err(other) => Err(format!("an error that is no fault: {other}")),
    }
}
