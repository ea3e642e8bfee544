use super::*;
use crate::Gains;
use crate::time::at_ms;

/// Of a motor that draws 100 A in a stall, and has this share of its output left over from its speed.
fn draw(output: i32, share: f64) -> Draw {
    let duty = f64::from(output.abs()) / FULL_OUTPUT;
    let amps = 100.0 * duty * share;
    let at_full = [100.0 * share; 2];
    Draw {
        amps,
        at_full,
        duty,
        duty_doubt: 0.0,
        most_amps: amps,
        stall_amps: 70.0,
        likely_stall_amps: 0.0,
        recent_stall_amps: 0.0,
    }
}

const STALLED: f64 = 1.0;
const FREE: f64 = 0.03;

/// A loop with a P of 0.5 on a target that is asked for, and a position that is reported, each 20 ms.
fn verdict(target: fn(i32) -> i32, position: fn(i32) -> i32, share: f64) -> Result<(), Fault> {
    let mut watch = Watch::default();
    (0..100).try_for_each(|n| {
        let task = Task {
            position: Some(target(n).into()),
            gains: Gains { p: 0.5, ..Gains::default() },
            peaks: [FULL_OUTPUT; 2],
            near: 40.0,
            period: ms(20),
            ..Task::default()
        };
        let output = ((target(n) - position(n)) / 2).clamp(-1023, 1023);
        let report = Report {
            at: at_ms(20 * n as u64),
            position: position(n),
            velocity: position(n) - position(n - 5),
            output,
            draw: draw(output, share),
            ..Report::default()
        };
        watch.observe(&task, &report)
    })
}

#[test]
fn each_fault_has_its_verdict_and_its_healthy_twin_has_none() {
    type Track = fn(i32) -> i32;
    type Verdict = Result<(), Fault>;
    let cases: [(&str, Track, Track, f64, Verdict); 14] = [
        ("follows", |n| 300 * n, |n| 300 * n - 100, FREE, Ok(())),
        ("sags", |_| 0, |_| -300, STALLED, Ok(())),
        ("steps", |_| 9000, |n| (n * 900).clamp(0, 9000), FREE, Ok(())),
        ("dead", |_| 9000, |_| 0, FREE, Err(Fault::SensorDead)),
        ("jammed", |_| 9000, |_| 0, STALLED, Err(Fault::Jammed)),
        ("reversed", |_| 9000, |n| -10 * n * n.abs(), FREE, Err(Fault::SensorReversed)),
        ("leaps", |_| 0, |n| if n < 9 { 0 } else { 1024 }, FREE, Err(Fault::SensorLeapt)),
        (
            "rings",
            |_| 0,
            |n| (13_500 - 4000 * n).max(1500 - 3000 * ((n + 1) / 2 % 2)),
            STALLED,
            Ok(()),
        ),
        ("glitches", |_| 0, |n| if n == 9 { 1024 } else { 0 }, STALLED, Ok(())),
        (
            "chatters",
            |_| 0,
            |n| if n % 9 == 8 { 1024 } else { 0 },
            STALLED,
            Err(Fault::SensorLeapt),
        ),
        ("leaps back", |_| 0, |n| 700 * n - 3900 * (n / 6), STALLED, Err(Fault::SensorLeapt)),
        ("leaps on", |_| 600, |n| 5 * n + 500 * (n / 20), STALLED, Err(Fault::SensorLeapt)),
        ("freezes", |n| (50 * n).min(2000), |n| (50 * n).min(1800), FREE, Err(Fault::SensorDead)),
        ("meets a stop", |n| (50 * n).min(2000), |n| (50 * n).min(1800), STALLED, Ok(())),
    ];
    for (name, target, position, draw, expected) in cases {
        assert_eq!(verdict(target, position, draw), expected, "{name}");
    }
}

#[test]
fn a_wrap_that_the_talon_does_not_count_is_no_leap() {
    for (wraps_at, expected) in [(Some(4096.0), Ok(())), (None, Err(Fault::SensorLeapt))] {
        let (mut watch, period, peaks) = (Watch::default(), ms(20), [FULL_OUTPUT; 2]);
        let task = Task { velocity: 500, wraps_at, period, peaks, near: 40.0, ..Task::default() };
        let report = |n: i32| Report {
            at: at_ms(20 * n as u64),
            position: 100 * n % 4096,
            velocity: 500,
            ..Report::default()
        };
        assert_eq!((0..100).try_for_each(|n| watch.observe(&task, &report(n))), expected);
    }
}

#[test]
fn a_report_that_waited_for_the_wire_counts_from_when_it_was_due() {
    let micros = |n| at_ms(0) + Duration::from_micros(n);
    // Early, on time by a slow clock, behind three frames, and too late for that to be the cause.
    for (came, made) in [(19_000, 19_000), (20_080, 20_080), (20_400, 20_100), (23_000, 23_000)] {
        let last = Report { at: at_ms(0), ..Report::default() };
        assert_eq!(last.time_of_next(micros(came), ms(20)), micros(made));
    }
}

#[test]
fn a_mechanism_at_full_output_is_outrun_only_if_it_has_lost_much() {
    for (speed, expected) in [(980, false), (900, true)] {
        let (mut watch, period, peaks) = (Watch::default(), ms(20), [FULL_OUTPUT; 2]);
        for n in 0..100 {
            let position = Some(f64::from(1000 * n));
            let task = Task { position, velocity: 5000, period, peaks, ..Task::default() };
            let at = at_ms(20 * n as u64);
            let report = Report {
                at,
                position: speed * n,
                velocity: 5 * speed,
                output: 1023,
                draw: draw(1023, FREE),
                ..Report::default()
            };
            watch.observe(&task, &report).unwrap();
        }
        assert_eq!(watch.outrun().is_some(), expected);
    }
}
