//! The host's player beside the 10.x executer, on the same simulated motor.
//!
//!     cargo bench --bench host_player                # on the virtual clock: exact
//!     cargo bench --bench host_player -- real-time   # how late its frames are on this machine

mod support;

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use support::{creep, in_ms, ms, open_with};
use talon_srx::profile::FilteredMove;
use talon_srx::sim::{Model, SimTalon, Simulator};
use talon_srx::{Firmware, Group, Player, Position, Profile, Sensor, Talon, TalonOptions};

const CONTROL: u32 = 0x0204_0080;

fn talons(sim: &Simulator, player: Player, count: u8) -> Vec<(SimTalon, Talon)> {
    let add = |device| {
        let motor = sim.add_talon(device, Model::new().firmware(Firmware::new(11, 8))).unwrap();
        let talon = open_with(&sim.bus().unwrap(), device, TalonOptions::new().player(player));
        talon.set_sensor(Sensor::MagEncoderRelative).unwrap();
        drop((motor.take_played(), motor.take_demanded()));
        (motor, talon)
    };
    (0..count).map(add).collect()
}

/// The mean and the worst over 100 phases of the Talon's tick and status frames.
fn over_phases(player: Player, measure: impl Fn(&Simulator, &SimTalon, &Talon) -> f64) -> String {
    let at_phase = |phase| {
        let sim = Simulator::new();
        let (motor, talon) = &talons(&sim, player, 1)[0];
        sim.sleep(ms(200) + Duration::from_micros(203) * phase);
        measure(&sim, motor, talon)
    };
    let values = Vec::from_iter((0..100).map(at_phase));
    format!(
        "{:.1}, {:.1}",
        values.iter().sum::<f64>() / 100.0,
        values.iter().copied().fold(0.0, f64::max)
    )
}

/// Against the line through each point's position as it begins, counted from the first one's start.
fn true_error(sim: &Simulator, motor: &SimTalon, talon: &Talon) -> f64 {
    let profile: Profile = FilteredMove::new(4.0, 5.0, 400, 200, 10).generate().unwrap();
    let rotations =
        |index: usize| match profile.points()[index.min(profile.points().len() - 1)].position() {
            Position::Rotations(rotations) => rotations,
            other => panic!("{other:?}"),
        };
    let (run, mut truth) = (talon.start(&profile).unwrap(), Vec::new());
    while run.wait_timeout(ms(1)).is_none() {
        truth.push((sim.now(), motor.rotations()));
    }
    run.wait().unwrap();
    let played = motor.take_played().first().map(|played| played.time);
    let began = played.unwrap_or_else(|| motor.take_demanded()[0].time);
    let error = |(at, position): &(Duration, f64)| {
        // The shaft has been moved on to the end of the tick that this instant is in.
        let tick_end_ms = in_ms(at.checked_sub(began)?).floor() + 1.0;
        let (index, share) = ((tick_end_ms / 10.0) as usize, tick_end_ms % 10.0 / 10.0);
        Some(
            (rotations(index) * (1.0 - share) + rotations(index + 1) * share - position).abs()
                * 4096.0,
        )
    };
    truth.iter().filter_map(error).fold(0.0, f64::max)
}

fn start_time(sim: &Simulator, motor: &SimTalon, talon: &Talon, zeroes: bool) -> f64 {
    let mut points = creep(300, 10).points().to_vec();
    points[0] = points[0].with_zero_position(zeroes);
    let (start, _run) = (sim.now(), talon.start(&Profile::new(points).unwrap()).unwrap());
    while motor.output() == 0.0 {
        sim.sleep(Duration::from_micros(20));
    }
    in_ms(sim.now() - start)
}

/// The wire's load over a minute, if every Talon was sent every point and ended on time.
fn load(count: u8) -> Option<f64> {
    let (sim, profile) = (Simulator::new(), creep(6000, 10));
    let talons = talons(&sim, Player::Host, count);
    let group = talons.iter().fold(Group::new(), |group, (_, talon)| group.with(talon, &profile));
    let (start, busy) = (sim.now(), sim.busy_time());
    let reports = group.start().unwrap().wait().ok()?;
    let has_all = |(motor, _): &(SimTalon, Talon)| {
        let mut positions =
            Vec::from_iter(motor.take_demanded().iter().map(|demand| demand.position));
        positions.dedup();
        positions.into_iter().eq(1..=6000)
    };
    (talons.iter().all(has_all)
        && reports.iter().all(|report| report.duration == profile.duration()))
    .then(|| (sim.busy_time() - busy).div_duration_f64(sim.now() - start))
}

/// How long after its place on the 10 ms grid each new demand was on the wire, over 30 s.
fn lateness(busy_threads: usize) -> String {
    let (sim, is_over) = (Simulator::real_time().unwrap(), AtomicBool::new(false));
    let ((_, talon), port) = (&talons(&sim, Player::Host, 1)[0], sim.raw_port());
    let outcome = std::thread::scope(|scope| {
        for _ in 0..busy_threads {
            scope.spawn(|| {
                while !is_over.load(Ordering::Relaxed) {
                    std::hint::spin_loop()
                }
            });
        }
        let outcome = talon.start(&creep(3000, 10)).unwrap().wait();
        is_over.store(true, Ordering::Relaxed);
        outcome
    });
    let demands = std::iter::from_fn(|| port.receive())
        .filter(|(_, frame)| frame.id() == CONTROL && frame.data()[5] & 0xF == 1);
    let mut firsts = Vec::from_iter(
        demands.map(|(at, frame)| (u16::from_be_bytes([frame.data()[1], frame.data()[2]]), at)),
    );
    firsts.dedup_by_key(|(position, _)| *position);
    let mut offsets = Vec::from_iter(
        firsts.iter().map(|(position, at)| in_ms(*at) - f64::from(*position) * 10.0),
    );
    offsets.sort_by(f64::total_cmp);
    let late = |share: f64| offsets[((offsets.len() - 1) as f64 * share) as usize] - offsets[0];
    let ending = outcome.map_or_else(|error| format!(" ({error})"), |_| String::new());
    format!("{:.2}, {:.2}, {:.2}{ending}", late(0.5), late(0.99), late(1.0))
}

fn main() {
    if std::env::args().any(|argument| argument == "real-time") {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        println!("lateness in ms (median, 99th percentile, worst), idle: {}", lateness(0));
        return println!("with all {cores} cores busy: {}", lateness(cores));
    }
    let row = |measure: &str, cell: &dyn Fn(&Simulator, &SimTalon, &Talon) -> f64| {
        println!(
            "| {measure} | {} |",
            [Player::Executer, Player::Host].map(|player| over_phases(player, cell)).join(" | ")
        );
    };
    println!("| mean, worst | executer | host |\n|---|---|---|");
    row("largest true error on the manual's move, native units", &true_error);
    row("`start` to first output, ms", &|sim, motor, talon| start_time(sim, motor, talon, false));
    row("the same when the first point zeroes the sensor", &|sim, motor, talon| {
        start_time(sim, motor, talon, true)
    });
    for count in [1, 12, 13] {
        let load = load(count)
            .map_or("points are missed".into(), |load| format!("{:.1}% load", load * 100.0));
        println!("{count} Talons, 10 ms points for 60 s: {load}");
    }
}
