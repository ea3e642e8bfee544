//! Drawn sequences of every command, with limits, loads and links.
//!
//!     SEEDS=2000 cargo test --release --test axis seeded

use fastrand::Rng;
use talon_srx::profile::LimitedMove;
use talon_srx::sim::LinkFaults;
use talon_srx::{Axis, AxisState, Error, MoveLimits, Waypoint};

use crate::rig::*;
use crate::support::seeds;

/// The true speed is taken over this many milliseconds, which smooths backlash and flex.
const WINDOW_MS: usize = 100;

struct Scenario {
    rng: Rng,
    rig: Rig,
    axis: Axis,
    limits: [f64; 2],
    speed: f64,
    acceleration: f64,
    /// The true position each 10 ms.
    positions: Vec<f64>,
    calls: Vec<String>,
}

impl Scenario {
    fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let case = [LIFT, ARM, DRIVETRAIN][seed as usize % 3];
        let route = [HOSTED, HOSTED, ROUTES[1], ROUTES[2], ROUTES[3]][seed as usize % 5];
        let rig = Rig::tuned(case, route);
        let mut share = || 0.3 + 0.7 * rng.f64();
        let (speed, acceleration) = (rig.speed * share(), rig.acceleration * share());
        let limits = [0.3 * share() * case.travel, (1.0 - 0.3 * share()) * case.travel];
        let motion = MoveLimits::speed(speed).acceleration(acceleration);
        let motion = if rng.bool() { motion.jerk(acceleration * 10.0) } else { motion };
        let axis = Axis::new(&rig.talon, motion);
        axis.move_to(case.travel / 2.0).unwrap().wait().unwrap();
        rig.set_soft_limits(Some(limits[0]), Some(limits[1]));
        let is_hosted = route == HOSTED || route.0 == V22;
        let lossy = LinkFaults::new().loss(0.01);
        let (up, down) = match rng.u8(..if is_hosted { 6 } else { 3 }) {
            0 => (delay(0), delay(0)),
            1 => (lossy, lossy),
            2 => (delay(1), delay(1)),
            3 => (delay(3), delay(3)),
            4 => (delay(5), delay(5)),
            _ => (delay(0), delay(0).bursts(ms(16))),
        };
        rig.sim.set_seed(seed);
        rig.sim.set_link(up, down).unwrap();
        rig.shaft.set_load(0.08 * rng.f64()).unwrap();
        rig.sleep(1000);
        let calls = vec![format!("{} {route:?} {motion:?} {limits:?} {down:?}", case.name)];
        Self { rng, rig, axis, limits, speed, acceleration, positions: Vec::new(), calls }
    }

    /// A limit, a place between them, or one beyond.
    fn place(&mut self) -> f64 {
        let [low, high] = self.limits;
        [low, high, low + (high - low) * (1.2 * self.rng.f64() - 0.1)][self.rng.usize(..6).min(2)]
    }

    fn call(&mut self) -> Result<(), String> {
        let (kind, place, axis) = (self.rng.u8(..8), self.place(), self.axis.clone());
        let (share, here) = (2.0 * self.rng.f64() - 1.0, self.rig.shaft.rotations());
        let span = self.limits[1] - self.limits[0];
        self.calls.push(format!("{:?}: call {kind}, {place:.3}, {share:.2}", self.rig.sim.now()));
        let outcome = match kind {
            0 | 1 => axis.move_to(place).map(drop),
            2 => axis.move_by(share * span / 2.0).map(drop),
            3 => axis.stop().map(drop),
            4 => axis.run_at(share * self.speed).map(drop),
            5 => {
                let profile =
                    LimitedMove::new(self.speed, share * span / 3.0, self.acceleration, 10);
                axis.queue(&profile.generate().unwrap()).map(drop)
            }
            6 => {
                let seconds = 1.0 + 3.0 * (place - here).abs() / self.speed;
                let at =
                    |seconds: f64, position| Waypoint::new(ms((seconds * 1e3) as u64), position);
                axis.follow_waypoints(&[at(seconds, place), at(2.0 * seconds, here)]).map(drop)
            }
            _ => {
                let has_velocity = self.rng.bool();
                for tick in 0..self.rng.u32(1..200) {
                    let velocity = share * self.speed * 1.2;
                    let position = here + velocity * f64::from(tick) / 100.0;
                    refusal_at_most(axis.track(position, has_velocity.then_some(velocity)))?;
                    self.watch(1)?;
                }
                Ok(())
            }
        };
        refusal_at_most(outcome)?;
        let ticks = [0, 1, 10, 100, 300].map(|most| self.rng.u32(..=most))[self.rng.usize(..5)];
        self.watch(ticks)
    }

    fn watch(&mut self, ticks: u32) -> Result<(), String> {
        (0..ticks).try_for_each(|_| {
            self.rig.sleep(10);
            self.positions.push(self.rig.shaft.rotations());
            self.check()
        })
    }

    fn check(&self) -> Result<(), String> {
        if !matches!(self.axis.state(), AxisState::Moving | AxisState::Holding) {
            return Err(format!("it is undriven: {:?}", self.axis.state()));
        }
        // The loop follows the reference to within this, with the load that it was not tuned with.
        let error = 0.02 + 0.01 * self.speed;
        let at = self.rig.shaft.rotations();
        if !(self.limits[0] - error..=self.limits[1] + error).contains(&at) {
            return Err(format!("it is at {at}"));
        }
        let (window, seconds) = (WINDOW_MS / 10, WINDOW_MS as f64 / 1000.0);
        let ago = |windows: usize| self.positions.iter().rev().nth(windows * window).copied();
        let Some((before, earlier)) = ago(1).zip(ago(2)) else { return Ok(()) };
        if (at - before).abs() > self.speed * seconds + error {
            return Err(format!("its speed is {}", (at - before) / seconds));
        }
        let change = at - 2.0 * before + earlier;
        if change.abs() > self.acceleration * seconds * seconds + 2.0 * error {
            return Err(format!("its acceleration is {}", change / seconds / seconds));
        }
        Ok(())
    }
}

fn refusal_at_most(outcome: Result<(), Error>) -> Result<(), String> {
    outcome.or_else(|error| error.fault().map_or(Ok(()), |_| Err(error.to_string())))
}

#[test]
fn it_stays_inside_its_limits_and_is_never_left_undriven() {
    let mut failed = Vec::new();
    for seed in seeds(150) {
        let mut scenario = Scenario::new(seed);
        let outcome = (0..25).try_for_each(|_| scenario.call()).and_then(|()| {
            scenario.axis.stop().map_err(|error| error.to_string())?;
            scenario.watch(300)
        });
        if let Err(problem) = outcome {
            let (calls, now) = (&scenario.calls, scenario.rig.sim.now());
            let last = &calls[calls.len().saturating_sub(3).max(1)..];
            println!("SEED={seed}: {problem} at {now:?}\n  {}\n  {last:?}", calls[0]);
            failed.push(seed);
        }
    }
    assert_eq!(failed, [0; 0]);
}
