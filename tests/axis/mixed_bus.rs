//! Talons that do different things on one bus, where none may crowd out another's frames.
//!
//!     SEEDS=2000 cargo test --release --test axis mixed_bus

use fastrand::Rng;
use talon_srx::profile::LimitedMove;
use talon_srx::sim::{LinkFaults, Simulator};
use talon_srx::{Axis, Error};

use crate::rig::*;
use crate::support::seeds;

const START: f64 = 2.0;
const GOAL: f64 = 7.0;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Job {
    Hold,
    Move,
    Track,
    Profile,
}

/// A delay of up to 5 ms each way, or reports in bursts of up to 16 ms. Up to 3% of frames are lost.
fn link(rng: &mut Rng) -> (LinkFaults, LinkFaults) {
    let lossy = LinkFaults::new().loss([0.0, 0.01, 0.03][rng.usize(..3)]);
    if rng.bool() {
        let both_ways = lossy.delay(ms(5).mul_f64(rng.f64()));
        (both_ways, both_ways)
    } else {
        (lossy, lossy.bursts(ms(rng.u64(1..=16))))
    }
}

/// Gives what went wrong with each lift.
fn play(seed: u64) -> Result<Vec<String>, Error> {
    use Job::*;
    let (mut rng, sim) = (Rng::with_seed(seed), Simulator::new());
    let mut lifts = Vec::new();
    for device in 0..rng.u8(2..=8) {
        let route = [HOSTED, HOSTED, HOSTED, (V22, None), ROUTES[2], ROUTES[3]][rng.usize(..6)];
        let rig = Rig::on(&sim, device, LIFT, route);
        rig.axis().move_to(START)?.wait()?;
        let job = [Hold, Hold, Hold, Move, Move, Track, Profile][rng.usize(..7)];
        let axis = rig.axis_with(1.5, 8.0);
        lifts.push((rig, axis, job, route));
    }
    let (up, down) = link(&mut rng);
    sim.set_link(up, down)?;
    sim.sleep(ms(500));
    let profile = LimitedMove::new(1.5, GOAL - START, 8.0, 20).generate().unwrap();
    let (mut moves, mut runs) = (Vec::new(), Vec::new());
    for (rig, axis, job, _) in &lifts {
        match job {
            Hold | Track => {}
            Move => moves.push(axis.move_to(GOAL)?),
            Profile => runs.push(rig.talon.start(&profile)?),
        }
        sim.sleep(ms(rng.u64(..30)));
    }
    for tick in 0..500 {
        let setpoint = START + (GOAL - START) * (f64::from(tick) / 400.0).min(1.0);
        for (_, axis, ..) in lifts.iter().filter(|(_, _, job, _)| *job == Track) {
            axis.track(setpoint, None)?;
        }
        sim.sleep(ms(10));
    }
    sim.sleep(ms(1000));
    let judge = |(rig, _, job, route): &(Rig, Axis, Job, Route)| {
        let goal = if *job == Hold { START } else { GOAL };
        let (stops, at) = (rig.stops(), rig.shaft.rotations());
        let is_wrong = !stops.is_empty() || (at - goal).abs() > 0.05;
        is_wrong.then(|| format!("{job:?}, {route:?}, {down:?}: {stops:?}, at {at:.2}"))
    };
    Ok(lifts.iter().filter_map(judge).collect())
}

#[test]
fn every_lift_does_its_job_whatever_the_others_do() {
    let mut wrong = Vec::new();
    for seed in seeds(20) {
        let problems = play(seed).unwrap_or_else(|error| vec![error.to_string()]);
        wrong.extend(problems.into_iter().map(|problem| format!("{seed}: {problem}")));
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}
