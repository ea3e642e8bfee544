//! The simulator's wire, and each of its switches, seen from a raw port with no host.

use crate::support::*;
use talon_srx::Frame;
use talon_srx::sim::{Model, Quirks, RawPort, SimTalon, Simulator, StatusTiming};

struct Bench {
    sim: Simulator,
    motor: SimTalon,
    port: RawPort,
}

impl Bench {
    fn new(change: impl FnOnce(&mut Quirks)) -> Self {
        let (sim, mut quirks) = (Simulator::new(), Quirks::default());
        change(&mut quirks);
        Self {
            motor: sim.add_talon(0, Model::new().quirks(quirks)).unwrap(),
            port: sim.raw_port(),
            sim,
        }
    }

    fn send(&self, id: u32, data: &[u8]) {
        assert!(self.port.send(Frame::new(id, data).unwrap()));
        self.sim.sleep(ms(2));
    }

    fn point(&self, sequence: u8, is_last: bool) {
        self.send(0x0204_0140, &[u8::from(is_last) << 3, sequence, 200, 0, 0, 0, 0, 0]);
    }

    fn control(&self, mode: u8, demand: u8) {
        self.send(0x0204_0000, &[0, 0]);
        self.send(0x0204_0100, &[0, 0, 0, 0, demand, 0x20, mode << 4, 0]);
    }

    fn seen(&self, name: &str) -> Vec<Seen> {
        sniffed(&self.port, V10).into_iter().filter(|seen| seen.name == name).collect()
    }

    /// A field of the status that answers a repeat of `sequence`.
    fn status(&self, sequence: u8, field: &str) -> i64 {
        self.point(sequence, false);
        self.seen("status_profile").pop().unwrap().get(field)
    }
}

/// What `observe` gives with a switch off, and with it on.
fn off_and_on<T>(switch: fn(&mut Quirks), observe: impl Fn(&Bench) -> T) -> (T, T) {
    (observe(&Bench::new(|_| ())), observe(&Bench::new(switch)))
}

#[test]
fn profile_status_comes_in_reply_or_at_its_period_or_both() {
    for (timing, expected) in [
        (StatusTiming::ReplyAndPeriod, (1, 10)),
        (StatusTiming::ReplyOnly, (1, 0)),
        (StatusTiming::PeriodOnly, (0, 10)),
    ] {
        let bench = Bench::new(|quirks| quirks.status_timing = timing);
        bench.point(0, false);
        let replies = bench.seen("status_profile").len();
        bench.sim.sleep(ms(1000));
        assert_eq!((replies, bench.seen("status_profile").len()), expected);
    }
}

#[test]
fn a_repeat_is_not_buffered_and_a_skip_may_be_refused() {
    let counts = off_and_on(
        |quirks| quirks.accepts_only_successor = true,
        |bench| {
            [1, 1, 2, 7].into_iter().for_each(|sequence| bench.point(sequence, false));
            bench.motor.buffer_count()
        },
    );
    assert_eq!(counts, (3, 2));
}

#[test]
fn a_point_that_finds_the_buffer_full_is_ignored_or_kept() {
    let counts = off_and_on(
        |quirks| quirks.keeps_point_when_full = true,
        |bench| {
            (0..129).for_each(|index| bench.point(index % 15 + 1, false));
            assert_eq!(bench.seen("status_profile").pop().unwrap().get("sequence"), 128 % 15);
            bench.control(6, 1);
            bench.motor.buffer_count()
        },
    );
    assert_eq!(counts, (127, 128));
}

#[test]
fn a_clear_may_drop_the_active_point_unless_it_is_held() {
    for (set_value, expected) in [(1, (1, 0)), (2, (1, 1))] {
        let valid = off_and_on(
            |quirks| quirks.clear_drops_active_point = true,
            |bench| {
                bench.point(1, true);
                [1, set_value].into_iter().for_each(|value| bench.control(6, value));
                bench.status(0, "active_valid")
            },
        );
        assert_eq!(valid, expected);
    }
}

#[test]
fn set_value_0_drops_the_active_point_or_only_its_last_flag() {
    let flags = off_and_on(
        |quirks| quirks.disable_keeps_active_point = true,
        |bench| {
            bench.point(1, true);
            [1, 0].into_iter().for_each(|value| bench.control(6, value));
            ["active_valid", "active_is_last"].map(|field| bench.status(1, field))
        },
    );
    assert_eq!(flags, ([0, 0], [1, 0]));
}

#[test]
fn the_executer_may_play_while_disabled_and_show_its_last_set_value() {
    let counts = off_and_on(
        |quirks| quirks.plays_while_disabled = true,
        |bench| {
            bench.point(1, false);
            bench.send(0x0204_0100, &[0, 0, 0, 0, 1, 0x20, 0x60, 0]);
            bench.motor.buffer_count()
        },
    );
    let shown = off_and_on(
        |quirks| quirks.shows_last_set_value = true,
        |bench| {
            [(6, 1), (15, 0)].into_iter().for_each(|(mode, demand)| bench.control(mode, demand));
            bench.status(0, "set_value")
        },
    );
    assert_eq!((counts, shown), ((1, 0), (0, 1)));
}

#[test]
fn it_goes_neutral_when_the_host_falls_silent() {
    let driven_ms = off_and_on(
        |quirks| quirks.enable_timeout = ms(200),
        |bench| {
            bench.control(0, 200);
            bench.sim.sleep(ms(500));
            bench.motor.last_driven().unwrap().as_millis()
        },
    );
    assert_eq!(driven_ms, (100, 200));
}

#[test]
fn frames_that_nobody_acknowledges_fill_the_queue_and_are_sent_after_the_boot() {
    let boots_ms = off_and_on(
        |quirks| quirks.boot_silence = ms(20),
        |bench| {
            bench.motor.reboot();
            let frames = (1..=11)
                .map(|sequence| Frame::new(0x0204_0140, &[0, sequence, 1, 0, 0, 0, 0, 0]).unwrap());
            assert_eq!(frames.filter(|frame| bench.port.send(*frame)).count(), 10);
            bench.sim.sleep(ms(600));
            assert_eq!(bench.motor.buffer_count(), 10);
            let seen = sniffed(&bench.port, V10);
            assert_eq!(seen.iter().filter(|seen| seen.name == "status_startup").count(), 1);
            seen[0].time.as_millis() / 10 * 10
        },
    );
    assert_eq!(boots_ms, (500, 20));
}

#[test]
fn the_lowest_identifier_wins_the_wire_and_each_frame_takes_its_time() {
    let bench = Bench::new(|_| ());
    bench.sim.sleep(ms(1));
    sniffed(&bench.port, V10);
    let ports = [(); 3].map(|()| bench.sim.raw_port());
    for (port, id) in ports.iter().zip([3, 2, 1]) {
        assert!(port.send(Frame::new(id, &[0x55; 8]).unwrap()));
    }
    bench.sim.sleep(ms(1));
    let (times, frames): (Vec<_>, Vec<_>) = std::iter::from_fn(|| bench.port.receive()).unzip();
    // The first had the idle wire to itself.
    assert_eq!(Vec::from_iter(frames.iter().map(Frame::id)), [3, 1, 2]);
    assert!(times.windows(2).all(|pair| (131..=160).contains(&(pair[1] - pair[0]).as_micros())));
}

#[test]
fn status_frames_come_at_their_default_periods() {
    let bench = Bench::new(|_| ());
    bench.sim.sleep(ms(1000));
    let seen = sniffed(&bench.port, V10);
    let count =
        |name| seen.iter().filter(|seen| seen.name.strip_prefix("status_") == Some(name)).count();
    assert_eq!(
        ["general", "feedback", "encoder", "analog", "pulse_width", "profile"].map(count),
        [100, 50, 10, 10, 10, 0]
    );
}
