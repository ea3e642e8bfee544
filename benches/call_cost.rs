//! What the library costs its process, in real time. Thread figures come from Linux's `/proc`.

mod support;

use std::alloc::System;
use std::hint::black_box;
use std::time::{Duration, Instant};

use cap::Cap;
use support::{creep, creeping_point, ms, open};
use talon_srx::sim::{Machine, Model, Simulator};
use talon_srx::{Axis, Firmware, MoveLimits, Sensor, SetValue, Talon};

#[global_allocator]
static HEAP: Cap<System> = Cap::new(System, usize::MAX);

fn one_talon(sim: &Simulator) -> Talon {
    sim.add_talon(0, Model::new()).unwrap();
    open(&sim.bus().unwrap(), 0)
}

fn timed(samples: &mut Vec<Duration>, call: impl FnOnce()) {
    let start = Instant::now();
    call();
    samples.push(start.elapsed());
}

fn print_percentiles(name: &str, samples: &mut [Duration]) {
    samples.sort();
    let at = |thousandths: usize| samples[samples.len() * thousandths / 1000].as_nanos();
    println!(
        "{name}: median {} ns, 99.9th percentile {} ns, of {} calls",
        at(500),
        at(999),
        samples.len()
    );
}

/// A robot loop tops up a stream of 2 ms points every 20 ms, and reads the status as often.
fn calls_while_streaming() {
    const LOOPS: usize = 1500;
    let talon = one_talon(&Simulator::real_time().unwrap());
    let mut points = (0..).map(|index| creeping_point(index, 2));
    talon.push_all(&points.by_ref().take(1024).collect::<Vec<_>>()).unwrap();
    std::thread::sleep(ms(300));
    talon.set_profile_value(SetValue::Enable).unwrap();
    std::thread::sleep(ms(300));
    let [mut pushes, mut reads, mut nothing] = [(); 3].map(|()| Vec::with_capacity(LOOPS * 10));
    let (allocated, start) = (HEAP.total_allocated(), Instant::now());
    for pass in 1..=LOOPS {
        for point in points.by_ref().take(10) {
            timed(&mut pushes, || talon.push(black_box(point)).unwrap());
            timed(&mut reads, || _ = black_box(talon.status()));
            timed(&mut nothing, || ());
        }
        std::thread::sleep(
            (start + ms(20) * pass as u32).saturating_duration_since(Instant::now()),
        );
    }
    let allocated = HEAP.total_allocated() - allocated;
    assert!(!talon.status().executer.fresh().unwrap().has_underrun);
    print_percentiles("push", &mut pushes);
    print_percentiles("status", &mut reads);
    print_percentiles("the timer alone, which both include", &mut nothing);
    println!("allocated meanwhile, by all threads: {allocated} bytes");
}

/// The bus thread's time on a core, and how often it has been given one.
fn bus_thread_usage() -> Option<(Duration, u64)> {
    let mut tasks = std::fs::read_dir("/proc/self/task").ok()?.flatten().map(|task| task.path());
    let task = tasks.find(|task| {
        std::fs::read_to_string(task.join("comm")).is_ok_and(|name| name.trim() == "talon-bus")
    })?;
    let text = std::fs::read_to_string(task.join("schedstat")).ok()?;
    let numbers: Vec<u64> =
        text.split_whitespace().filter_map(|number| number.parse().ok()).collect();
    Some((Duration::from_nanos(*numbers.first()?), *numbers.get(2)?))
}

fn bus_thread_share_in_a_run() {
    let talon = one_talon(&Simulator::real_time().unwrap());
    let run = talon.start(&creep(2000, 10)).unwrap();
    print_bus_thread_share("one Talon at 10 ms points");
    assert!(run.poll().is_none());
}

/// The host steps each of them, with a motor model.
fn bus_thread_share_with_axes(count: u8) {
    let (sim, machine) = (Simulator::real_time().unwrap(), Machine::drivetrain());
    let model = Model::new().firmware(Firmware::new(11, 8)).machine(machine);
    let axis = |device| {
        sim.add_talon(device, model).unwrap();
        let talon = open(&sim.bus().unwrap(), device);
        talon.set_sensor(Sensor::MagEncoderRelative).unwrap();
        talon.set_motor_model(Some(machine.motor_model())).unwrap();
        Axis::new(&talon, MoveLimits::speed(2.0).acceleration(4.0))
    };
    let axes = Vec::from_iter((0..count).map(axis));
    let moves = Vec::from_iter(axes.iter().map(|axis| axis.move_to(100.0).unwrap()));
    print_bus_thread_share(&format!("{count} moving axes"));
    assert!(moves.iter().all(|going| going.poll().is_none()));
}

fn print_bus_thread_share(name: &str) {
    let span = ms(10_000);
    std::thread::sleep(ms(2000));
    let before = bus_thread_usage();
    let allocated = HEAP.total_allocated();
    std::thread::sleep(span);
    let allocated = HEAP.total_allocated() - allocated;
    let usage = before.zip(bus_thread_usage());
    let Some(((time_before, wakes_before), (time, wakes))) = usage else {
        return println!("bus thread: not measured, since /proc has no schedstat");
    };
    let (share, wakes) =
        ((time - time_before).div_duration_f64(span), (wakes - wakes_before) / span.as_secs());
    println!(
        "bus thread, {name}: {:.2}% of a core, {wakes} wake-ups a second, {allocated} bytes allocated",
        share * 100.0
    );
}

/// On the virtual clock, so the time includes the simulator's.
fn long_stream(points: u32) {
    let talon = one_talon(&Simulator::new());
    let start = Instant::now();
    for index in 0..points {
        talon.push_wait(creeping_point(index, 2), ms(1000)).unwrap();
        if index == 2100 {
            talon.set_profile_value(SetValue::Enable).unwrap();
        }
    }
    assert!(!talon.status().executer.fresh().unwrap().has_underrun);
    println!(
        "{points} points through push: {:?} a point, peak heap {} bytes",
        start.elapsed() / points,
        HEAP.max_allocated()
    );
}

fn simulator_speed() {
    let sim = Simulator::new();
    let (talon, profile) = (one_talon(&sim), creep(60_000, 10));
    let (start, simulated_start) = (Instant::now(), sim.now());
    talon.start(&profile).unwrap().wait().unwrap();
    println!(
        "simulator, one Talon at 10 ms points: {:.0} x real time",
        (sim.now() - simulated_start).div_duration_f64(start.elapsed())
    );
}

fn main() {
    // First, because the peak cannot be reset.
    long_stream(100_000);
    long_stream(1_000_000);
    simulator_speed();
    calls_while_streaming();
    bus_thread_share_in_a_run();
    bus_thread_share_with_axes(1);
    bus_thread_share_with_axes(12);
}
