//! Seeded mechanisms, tuned and then loaded by up to half as much again, sound or with a sensor that
//! fails at any instant. The program that moves them is not the one that tuned them.
//!
//!     FIRST_SEED=700000 SEEDS=5000 cargo test --release --test axis faults -- --nocapture

use fastrand::Rng;
use talon_srx::sim::{Model, Quirks, SensorFault, SimTalon, Simulator};
use talon_srx::{Axis, Caution, Event, Fault, Firmware, MoveLimits, Sensor, Talon};

use crate::rig::*;
use crate::support::seeds;
use crate::tuning_support::FIRMWARE;

/// How long each case goes on after its motion and its fault, in seconds.
const AFTERWARDS: f64 = 4.0;
const TICK_MS: u64 = 5;
/// Off target is further from it than this share of the distance.
const OFF_TARGET: f64 = 0.05;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Mode {
    Move,
    Hold,
    /// There and half of the way back.
    Return,
    Track,
}

#[derive(Debug)]
#[expect(dead_code, reason = "some fields only describe a case that fails")]
struct Outcome {
    name: &'static str,
    mode: Mode,
    stop: Option<Fault>,
    /// A caution said that it fell short.
    was_told: bool,
    /// As a share of the distance.
    off_target: f64,
    /// From the fault to the stop or the end, in seconds at the free speed, and in seconds.
    travel: f64,
    seconds: f64,
    /// When the fault came, as a share of the motion.
    when: f64,
    output: f64,
}

fn firmware(seed: u64) -> Firmware {
    FIRMWARE[seed as usize % 3]
}

fn open(case: Case, seed: u64) -> (Simulator, SimTalon, Talon) {
    let mut quirks = Quirks::default();
    quirks.reports_motor_current = seed / 12 % 2 == 1;
    quirks.periods_long_by_percent = [0, 5, 10, 20][seed as usize / 24 % 4];
    let model = Model::new().firmware(firmware(seed)).machine(case.machine);
    let sim = Simulator::new();
    let shaft = sim.add_talon(0, model.sensor_noise(case.noise).quirks(quirks)).unwrap();
    shaft.set_battery_volts(case.battery_volts).unwrap();
    let talon = sim.bus().unwrap().talon(0).unwrap();
    talon.set_sensor(Sensor::MagEncoderRelative).unwrap();
    sim.sleep(ms(300));
    (sim, shaft, talon)
}

/// One outcome for each fault. There are none if the mechanism is too heavy for its motor.
fn play<const N: usize>(seed: u64, faults: [Option<SensorFault>; N]) -> Option<[Outcome; N]> {
    let case = Case::seeded(seed).real();
    let tuning = case.tuner().run(&open(case, seed).2).ok()?;
    let loaded = case.heavier(1.0 + Rng::with_seed(seed ^ 1).f64() / 2.0);
    let distance = case.travel * (0.2 + 0.7 * Rng::with_seed(seed ^ 2).f64());
    // The limits leave room for the load, as a user's must.
    let limits = loaded.driven_model().fastest_limits(distance, case.battery_volts, 0.7);
    let (speed, acceleration) = limits.ok()?;
    Some(faults.map(|fault| {
        let mut rng = Rng::with_seed(!seed);
        let (sim, shaft, talon) = open(loaded, seed);
        tuning.apply(&talon).unwrap();
        let speed = speed * 0.1_f64.powf(rng.f64());
        let axis = Axis::new(&talon, MoveLimits::speed(speed).acceleration(acceleration));
        let mode = [Mode::Move, Mode::Hold, Mode::Return, Mode::Track][rng.usize(..4)];
        let leg = distance / speed + speed / acceleration;
        let lasts = if matches!(mode, Mode::Return | Mode::Track) { 2.0 * leg } else { leg };
        let when = rng.f64() + if mode == Mode::Hold { 1.0 } else { 0.0 };
        let ticks = |seconds: f64| (seconds * 1000.0) as u64 / TICK_MS;
        let (events, mut goal) = (talon.events(), distance);
        let (mut stop, mut was_told, mut from, mut tick) = (None, false, 0.0, 0);
        while stop.is_none() && tick <= ticks(lasts * when.max(1.0) + AFTERWARDS) {
            if tick == ticks(lasts * when) {
                shaft.take_extremes();
                from = shaft.rotations();
                fault.into_iter().for_each(|fault| shaft.set_sensor_fault(fault));
            }
            let share = tick as f64 / ticks(lasts) as f64;
            match mode {
                Mode::Track if tick % 4 == 0 && share < 1.2 => {
                    let angle = share.min(1.0) * std::f64::consts::PI;
                    _ = axis.track(distance * (1.0 - angle.cos()) / 2.0, None);
                }
                Mode::Return if tick == ticks(leg) => {
                    goal = distance / 2.0;
                    _ = axis.move_to(goal);
                }
                Mode::Move | Mode::Hold | Mode::Return if tick == 0 => _ = axis.move_to(goal),
                _ => {}
            }
            sim.sleep(ms(TICK_MS));
            tick += 1;
            for event in events.try_iter() {
                match event {
                    Event::Stopped { cause, .. } if cause != Fault::Superseded => {
                        stop = Some(cause);
                    }
                    Event::Caution { caution: Caution::EndedShort { .. }, .. } => was_told = true,
                    _ => {}
                }
            }
        }
        let went = shaft.take_extremes();
        let free_rps = case.battery_volts / case.machine.motor_model().kv_volts_per_rps();
        Outcome {
            name: case.name,
            mode,
            stop,
            was_told,
            off_target: (shaft.rotations() - goal) / distance,
            travel: (went.highest_rotations - from).max(from - went.lowest_rotations) / free_rps,
            seconds: (tick.saturating_sub(ticks(lasts * when)) * TICK_MS) as f64 / 1000.0,
            when,
            output: shaft.output(),
        }
    }))
}

#[test]
fn no_sound_mechanism_is_stopped_or_ends_off_target() {
    let outcomes = seeds(120).filter_map(|seed| Some((seed, play(seed, [None])?)));
    let outcomes = Vec::from_iter(outcomes.map(|(seed, [outcome])| (seed, outcome)));
    // Under the executer no load is learnt, so a heavier mechanism sags as far as its P lets it.
    let is_wrong = |(seed, it): &&(u64, Outcome)| {
        it.stop.is_some() || firmware(*seed) != V10 && it.off_target.abs() > OFF_TARGET
    };
    let wrong = Vec::from_iter(outcomes.iter().filter(is_wrong));
    wrong.iter().for_each(|(seed, outcome)| println!("{seed}: {outcome:.3?}"));
    let told = outcomes.iter().filter(|(_, it)| it.was_told).count();
    println!(
        "{} of {} sound ones went wrong, and {told} had a caution",
        wrong.len(),
        outcomes.len()
    );
    assert!(outcomes.len() * 10 >= seeds(120).count() * 8);
    // None of the default seeds. A large run misses the aim, by what docs/performance.md gives.
    assert!(wrong.len() <= outcomes.len() / 2000);
}

#[test]
fn a_failed_sensor_is_told_before_it_has_done_much_harm() {
    let faults = [SensorFault::Dead, SensorFault::Reversed];
    let (mut travels, mut unreported, mut cases) = (Vec::new(), 0, 0);
    for seed in seeds(120) {
        for (outcome, fault) in play(seed, faults.map(Some)).into_iter().flatten().zip(faults) {
            let is_unreported = outcome.stop.is_none() && !outcome.was_told;
            let is_missed = is_unreported && outcome.off_target.abs() > OFF_TARGET;
            if is_missed || outcome.travel > 0.2 {
                println!("{seed} {fault:?}, missed {is_missed}: {outcome:.3?}");
            }
            cases += 1;
            unreported += u32::from(is_missed);
            travels.extend(outcome.stop.map(|_| outcome.travel));
        }
    }
    travels.sort_by(f64::total_cmp);
    let [median, most_of_them, most] =
        [50, 99, 100].map(|percent| travels[(travels.len() - 1) * percent / 100]);
    println!(
        "of {cases}, {} were stopped, and {unreported} ended off target unreported; travel in seconds at the \
         free speed: median {median:.3}, 99% {most_of_them:.3}, most {most:.3}",
        travels.len()
    );
    // The default seeds meet the aims. A large run misses them, by what docs/performance.md gives.
    assert!(unreported <= cases / 300);
    assert!(most_of_them <= if cases < 300 { 0.2 } else { 0.25 });
}
