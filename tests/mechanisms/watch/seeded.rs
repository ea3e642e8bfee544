//! Seeded mechanisms in every closed loop, sound or with a fault that comes at any instant.
//!
//!     SEEDS=2000 cargo test --test mechanisms watch::seeded -- --nocapture

use std::collections::BTreeMap;

use fastrand::Rng;
use talon_srx::profile::LimitedMove;
use talon_srx::sim::SensorFault;
use talon_srx::{
    Axis, Caution, Event, Fault, Gains, MoveLimits, Origin, Point, Position, RunOptions, Sensor,
    SetValue, Slot, TalonOptions, Velocity,
};

use crate::failing::{MACHINES, drawn_with, spread};
use crate::support::*;

/// How long each case goes on after its motion, and after its fault.
const AFTERWARDS: f64 = 4.0;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Mode {
    Run,
    Move,
    Hold,
    Pushed,
    Position,
    Velocity,
    Magic,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Harm {
    Reversed,
    Frozen,
    Leap,
    Noise,
    Jam,
}

/// What came of a case. Distances are in rotations, and speeds in shares of the free speed.
#[derive(Debug)]
#[expect(dead_code, reason = "some fields only describe a case that fails")]
struct Outcome {
    mode: Mode,
    sensor: Sensor,
    gains: Gains,
    stop: Option<Fault>,
    /// A call failed, or a caution said that it fell short.
    was_told: bool,
    /// As its motion should end, and at the end of the case.
    is_on_target: bool,
    /// When the fault came, as a share of the motion.
    when: f64,
    came_after: f64,
    /// For how long after the fault the motor plainly turned: with a quarter of full output or more, and
    /// under 40% of a stall's current.
    turned_for: f64,
    /// From the fault to the stop or the end: how long, and how far it went.
    seconds: f64,
    travel: f64,
    /// At the stop or the end.
    off_target: f64,
    speed: f64,
    output: f64,
    distance: f64,
}

fn play(seed: u64, harm: Option<Harm>, is_watched: bool) -> Outcome {
    use Mode::*;
    let mut choice = Rng::with_seed(!seed);
    let (machine, _, travel) = MACHINES[seed as usize % 5];
    let mode = match [Run, Move, Hold, Pushed, Position, Velocity, Magic][seed as usize % 7] {
        Magic if EVERY[seed as usize % 3] == V10 => Position,
        mode => mode,
    };
    let has_stops = machine.is_some() && seed % 5 >= 3;
    let sensor = match choice.u8(..4) {
        0 => Sensor::MagEncoderAbsolute,
        1 if has_stops => Sensor::AnalogPotentiometer { turns: travel * 1.5 },
        1 | 2 => Sensor::AnalogEncoder { turns: 1.0 },
        _ => Sensor::MagEncoderRelative,
    };
    let options = TalonOptions::new().stop_when_failing(is_watched);
    let (rig, free_rps, travel, mut rng) = drawn_with(seed, sensor, options);
    let (talon, units) = (&rig.talon, sensor.units_per_rotation().unwrap());
    let offset = if sensor == Sensor::MagEncoderRelative { 0 } else { choice.i32(50..150) };
    rig.motor.shift_sensor(offset);
    rig.sleep(300);
    let distance = travel * spread(&mut rng, 0.2, 1.0);
    let mut speed = free_rps * spread(&mut rng, 0.1, 0.6);
    if mode == Velocity && has_stops {
        speed = speed.min(travel / (1.0 + AFTERWARDS));
    }
    let ramp = spread(&mut rng, 0.1, 1.0);
    let goal = f64::from(offset) / units + distance;
    let lasts = match mode {
        Position => 0.5,
        Velocity => 1.0,
        _ => distance / speed + ramp,
    };
    let mut gains = talon.gains(Slot::Zero).unwrap();
    // With more, a few counts of noise throw the output from one peak to the other.
    gains.d = gains.d.min(40.0);
    match mode {
        Position => gains.f = 0.0,
        // The velocity lags by 80 ms, so its loop bears far less gain.
        Velocity => {
            let f = 10230.0 / (free_rps * units);
            let p = f * spread(&mut rng, 0.1, 1.5);
            gains = Gains { p, i: if gains.i > 0.0 { p * 0.002 } else { 0.0 }, d: 0.0, f };
        }
        _ => {}
    }
    talon.set_gains(Slot::Zero, gains).unwrap();
    let profile = LimitedMove::rotations(distance).top_speed_rps(speed);
    let profile = profile.acceleration_rps2(speed / ramp).point_ms(20).generate().unwrap();
    let axis = Axis::new(talon, MoveLimits::speed(speed).acceleration(speed / ramp));
    let (mut run, mut going) = (None, None);
    match mode {
        Run => {
            let options = RunOptions::new().origin(Origin::Relative);
            run = Some(talon.start_with(&profile, options).unwrap());
        }
        Move | Hold => going = Some(axis.move_to(goal).unwrap()),
        Pushed => {
            let moved = profile.offset(rotations(goal - distance)).unwrap();
            let points = moved.points().iter().map(|point| point.with_zero_position(false));
            talon.push_all(&points.collect::<Vec<Point>>()).unwrap();
            rig.sleep(100);
            talon.set_profile_value(SetValue::Enable).unwrap();
        }
        Position => talon.drive_position(rotations(goal)).unwrap(),
        Velocity => talon.drive_velocity(rpm(speed * 60.0)).unwrap(),
        Magic => {
            talon.set_motion_magic(rpm(speed * 60.0), ms((ramp * 1000.0) as u64)).unwrap();
            talon.drive_motion_magic(rotations(goal)).unwrap();
        }
    }
    let when = choice.f64() + if mode == Hold { 1.0 } else { 0.0 };
    let [fault_step, last_step] =
        [lasts * when, lasts * when.max(1.0) + AFTERWARDS].map(|seconds| (seconds * 200.0) as u32);
    let (mut from, mut stop, mut was_told, mut step) = (0.0, None, false, 0);
    let off_target = || match mode {
        Velocity => (rig.motor.rpm() / 60.0 - speed) / free_rps,
        _ => (rig.motor.rotations() - distance) / distance.max(0.6),
    };
    let (mut was_in_time, mut turned_for) = (true, 0.0);
    // An integral may take a while longer to wind up.
    let is_straining = || harm.is_some() && rig.motor.output().abs() > 0.25;
    while stop.is_none() && (step <= last_step || !was_told && is_straining() && step < 5000) {
        if step == fault_step {
            rig.motor.take_extremes();
            from = rig.motor.rotations();
            match harm {
                Some(Harm::Reversed) => rig.motor.set_sensor_fault(SensorFault::Reversed),
                Some(Harm::Frozen) => rig.motor.set_sensor_fault(SensorFault::Dead),
                Some(Harm::Noise) => rig.motor.set_sensor_fault(SensorFault::Noisy),
                Some(Harm::Jam) => rig.motor.set_jammed(true),
                // From 0.1 to 1 s of travel at the free speed, between two reports.
                Some(Harm::Leap) => {
                    let leap = (free_rps * units * spread(&mut choice, 0.1, 1.0)).max(150.0);
                    // A potentiometer has no room to leap down.
                    let is_up =
                        choice.bool() || matches!(sensor, Sensor::AnalogPotentiometer { .. });
                    rig.motor.shift_sensor(if is_up { leap } else { -leap } as i32);
                }
                None => {}
            }
        }
        if step == (lasts * 200.0) as u32 + 20 && matches!(mode, Run | Move | Hold) {
            was_in_time = off_target().abs() < 0.05;
        }
        rig.sleep(5);
        step += 1;
        let (output, speed) = (rig.motor.output(), rig.motor.rpm() / 60.0 / free_rps);
        if step > fault_step && output.abs() > 0.25 && speed / output > 0.6 {
            turned_for += 0.005;
        }
        for event in rig.events.try_iter() {
            match event {
                Event::Stopped { cause, .. } => stop = Some(cause),
                Event::Caution {
                    caution:
                        Caution::EndedShort { .. } | Caution::StrainedHold | Caution::Standstill,
                    ..
                } => was_told = true,
                _ => {}
            }
        }
    }
    let ended = run.as_ref().and_then(|run| run.poll()).or(going.and_then(|going| going.poll()));
    let (went, rps) = (rig.motor.take_extremes(), rig.motor.rpm() / 60.0);
    Outcome {
        mode,
        sensor,
        gains,
        stop,
        was_told: was_told || ended.is_some_and(|ended| ended.is_err()),
        is_on_target: was_in_time && off_target().abs() < 0.05,
        when,
        came_after: lasts * when,
        turned_for,
        seconds: f64::from(step.saturating_sub(fault_step)) / 200.0,
        travel: (went.highest_rotations - from).max(from - went.lowest_rotations) / free_rps,
        off_target: off_target(),
        speed: rps / free_rps,
        output: rig.motor.output(),
        distance,
    }
}

fn rotations(rotations: f64) -> Position {
    Position::Rotations(rotations)
}

fn rpm(rpm: f64) -> Velocity {
    Velocity::Rpm(rpm)
}

#[test]
fn no_sound_mechanism_is_stopped() {
    let (mut wrong, mut others) = (Vec::new(), 0);
    for seed in seeds(210) {
        let watched = play(seed, None, true);
        if watched.stop.is_some() {
            // Some are drawn too weak for their load, or with gains that never come to rest.
            if play(seed, None, false).is_on_target {
                println!("{seed}: {watched:.3?}");
                wrong.push(seed);
            } else {
                others += 1;
            }
        }
    }
    let all = seeds(210).count();
    println!("{others} of {all} miss their target unwatched, and are stopped");
    // None of the default seeds, and in a large run what docs/performance.md gives.
    assert!(wrong.len() <= all / 2500, "{wrong:?}");
    assert!(others * 20 < all);
}

#[test]
fn a_heavy_load_that_brakes_or_starts_late_or_sinks_on_a_coarse_sensor_is_not_stopped() {
    let braking = [810_781, 817_081, 824_641, 826_121];
    let starting = [820_084, 821_554];
    let sinking = [811_819, 815_573, 820_193, 821_249];
    for seed in braking.into_iter().chain(starting).chain(sinking) {
        assert_eq!(play(seed, None, true).stop, None, "{seed}");
    }
}

/// Whether a sound mechanism could have given the same reports.
fn is_unseen(harm: Harm, outcome: &Outcome) -> bool {
    // Friction or a load may stand against this much output.
    let passes_for_a_hold = outcome.output.abs() < 0.3 && outcome.turned_for < 0.5;
    match harm {
        Harm::Frozen | Harm::Reversed | Harm::Jam => passes_for_a_hold,
        // It is lost in the start: there is no report to set it against, or a step is asked for.
        Harm::Leap => outcome.came_after < if outcome.mode == Mode::Position { 0.3 } else { 0.15 },
        Harm::Noise => false,
    }
}

#[test]
fn no_fault_that_moves_a_mechanism_wrongly_goes_unreported() {
    use Harm::*;
    let (mut all, mut missed) = (BTreeMap::<Harm, Vec<Outcome>>::new(), Vec::new());
    for seed in seeds(70) {
        let sound = play(seed, None, false);
        for harm in [Reversed, Frozen, Leap, Noise, Jam] {
            let outcome = play(seed, Some(harm), true);
            let is_harmless = (outcome.off_target - sound.off_target).abs() < 0.05;
            if outcome.stop.is_none()
                && !outcome.was_told
                && !is_harmless
                && !is_unseen(harm, &outcome)
            {
                println!("{seed} {harm:?}: {outcome:.3?}");
                missed.push((seed, harm));
            }
            all.entry(harm).or_default().push(outcome);
        }
    }
    let is_untold = |it: &&Outcome| it.stop.is_none() && !it.was_told && !it.is_on_target;
    let (frozen_untold, cases) =
        (all[&Frozen].iter().filter(is_untold).count(), all[&Frozen].len());
    for (harm, outcomes) in all {
        let count = |which: fn(&Outcome) -> bool| outcomes.iter().filter(|it| which(it)).count();
        let stopped = outcomes.iter().filter(|it| it.stop.is_some());
        let mut travels = Vec::from_iter(stopped.map(|it| it.travel));
        travels.sort_by(f64::total_cmp);
        println!(
            "{harm:?}: {} stopped, {} told, {} unreported and on target, {} unreported and off it; travel in \
             seconds at the free speed: median, 99%, most {:.2?}",
            travels.len(),
            count(|it| it.stop.is_none() && it.was_told),
            count(|it| it.stop.is_none() && !it.was_told && it.is_on_target),
            count(|it| it.stop.is_none() && !it.was_told && !it.is_on_target),
            [50, 99, 100].map(|percent| travels[(travels.len() - 1) * percent / 100]),
        );
    }
    // None of the default seeds, and in a large run what docs/performance.md gives.
    assert!(missed.len() <= cases / 1000, "{missed:?}");
    assert!(frozen_untold <= cases / 25);
}
