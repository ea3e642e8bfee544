//! The frames that the host sends, and what it makes of scripted replies, on the mock bus.

use crate::support::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use talon_srx::{Error, Event, Frame, MockBus, Point, Reading, Sensor, SetValue, Slot, Talon};

fn open() -> (MockBus, Talon) {
    let mock = MockBus::new();
    mock.add_idle_talon(0);
    let talon = mock.bus().talon(0).unwrap();
    (mock, talon)
}

/// What is sent of one kind in the next few milliseconds.
fn sent(mock: &MockBus, name: &str, milliseconds: u64) -> Vec<Frame> {
    mock.bus().sleep(ms(milliseconds));
    mock.take_sent()
        .into_iter()
        .map(|(_, frame)| frame)
        .filter(|frame| is_named(frame, V10, name))
        .collect()
}

fn sequences(mock: &MockBus, milliseconds: u64) -> Vec<u8> {
    sent(mock, "point", milliseconds).iter().map(|frame| frame.data()[1]).collect()
}

fn report(mock: &MockBus, flags: u8, sequence: u8, count: u8) {
    mock.take_sent();
    mock.inject(Frame::new(0x0204_1600, &[flags, sequence, count, 0, 0, 0, 0, 0]).unwrap());
}

#[test]
fn opening_asks_for_the_version_before_anything_else() {
    let (mock, talon) = open();
    assert_eq!(mock.take_sent()[0].1.to_string(), "02041800#59");
    assert_eq!((talon.firmware(), sent(&mock, "enable", 500)), (V10, vec![]));
}

#[test]
fn a_point_is_repeated_until_acknowledged_and_the_next_follows_at_once() {
    let (mock, talon) = open();
    talon.set_point_period(Some(ms(4))).unwrap();
    talon.push_all(&numbered_points(0, 3, 10)).unwrap();
    assert_eq!(sequences(&mock, 1), [0]);
    report(&mock, 0, 0, 0);
    assert_eq!(sequences(&mock, 1), [1]);
    report(&mock, 0, 1, 1);
    assert_eq!(sequences(&mock, 0), [2]);
    assert_eq!((sequences(&mock, 9), talon.top_count()), (vec![2, 2], 2));
}

#[test]
fn a_clear_counts_only_when_later_status_confirms_it() {
    let (mock, talon) = open();
    report(&mock, 0, 0, 0);
    talon.push(Point::native(0, 0, 10)).unwrap();
    let only_clears = |milliseconds| {
        let sequences = sequences(&mock, milliseconds);
        !sequences.is_empty() && sequences.iter().all(|sequence| *sequence == 0)
    };
    assert!(only_clears(10));
    // A crashed host's first point, and then an empty buffer whose executer still runs.
    for (flags, sequence, count) in [(0, 1, 1), (0x10, 0, 0)] {
        talon.set_profile_value(SetValue::Disable).unwrap();
        report(&mock, flags, sequence, count);
        assert!(only_clears(20));
    }
    report(&mock, 0, 0, 0);
    assert_eq!(sequences(&mock, 20).first(), Some(&1));
}

#[test]
fn a_point_goes_out_bit_for_bit() {
    let (mock, talon) = open();
    talon.set_sensor(Sensor::MagEncoderRelative).unwrap();
    talon
        .push(
            Point::rotations(-1.0, 600.0, 0)
                .with_slot(Slot::One)
                .with_last(true)
                .with_zero_position(true)
                .with_velocity_only(true),
        )
        .unwrap();
    mock.bus().sleep(ms(1));
    report(&mock, 0, 0, 0);
    assert_eq!(sent(&mock, "point", 1)[0].to_string(), "02040140#CC01011000FFF000");
}

#[test]
fn bad_points_are_named_and_a_batch_is_all_or_none() {
    let (_mock, talon) = open();
    let good = Point::native(0, 0, 10);
    talon.push(good).unwrap();
    assert!(
        matches!(talon.push(Point::rotations(1.0, 0.0, 10)), Err(Error::BadPoint { problem, .. }) if *problem == Error::NoSensor)
    );
    talon.clear_points().unwrap_err();
    talon.set_sensor(Sensor::MagEncoderRelative).unwrap();
    talon.push(good).unwrap();
    let bad = [
        Point::rotations(f64::NAN, 0.0, 10),
        Point::native(1 << 23, 0, 10),
        Point::native(0, -32_769, 10),
        Point::native(0, 0, 256),
    ];
    for point in bad {
        assert!(
            matches!(talon.push_all(&[good, good, point]), Err(Error::BadPoint { index: 3, .. })),
            "{point:?}"
        );
    }
    assert!(matches!(
        talon.push_all(&[good; 2048]),
        Err(Error::BufferFull { needed: 2048, room: 2047, .. })
    ));
    talon.push_all(&[good; 2047]).unwrap();
    assert!(matches!(talon.push_wait(good, ms(50)), Err(Error::BufferFull { .. })));
    assert_eq!(talon.top_count(), 2048);
}

#[test]
fn never_received_fresh_and_stale_are_told_apart() {
    let (mock, talon) = open();
    assert_eq!(talon.status().executer, Reading::Never);
    mock.inject("02041600#29000000FFFFF000".parse().unwrap());
    mock.bus().sleep(ms(7));
    let Reading::Fresh { value, age } = talon.status().executer else { panic!() };
    let active = value.active.unwrap();
    assert_eq!(
        (age, value.set_value, active.is_last, active.position.unwrap().native()),
        (ms(7), Some(SetValue::Hold), true, -4096)
    );
    mock.bus().sleep(ms(400));
    assert_eq!(talon.status().executer, Reading::Stale { value, age: ms(407) });
}

#[test]
fn the_control_period_can_be_set() {
    let (mock, talon) = open();
    talon.set_control_period(ms(5)).unwrap();
    sent(&mock, "control", 50);
    assert_eq!(sent(&mock, "control", 100).len(), 20);
}

#[test]
fn a_subscriber_that_does_not_read_blocks_nothing_and_is_told_what_it_missed() {
    let (mock, talon) = open();
    let events = talon.events();
    for _ in 0..300 {
        mock.bus().emergency_stop();
        mock.bus().reset_emergency_stop();
    }
    assert_eq!(events.try_iter().count(), 256);
    mock.bus().sleep(ms(1));
    assert!(matches!(events.try_recv(), Ok(Event::Missed { count: 44, .. })));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 300, failure_persistence: None, ..Default::default() })]

    #[test]
    fn no_traffic_makes_a_run_panic_or_hang(
        is_11_x: bool,
        traffic in prop::collection::vec((0x50u32..0x63, prop::collection::vec(prop_oneof![0u8..4, any::<u8>()], 5..=8), 0u64..12), 1..40),
    ) {
        let rig = Rig::new(BOTH[usize::from(is_11_x)]);
        let (port, samples) = (rig.sim.raw_port(), rig.talon.samples());
        let run = rig.talon.start(&numbered(0, 30, 10)).unwrap();
        for (kind, data, pause) in traffic {
            _ = port.send(Frame::new(0x0204_0000 | kind << 6, &data).unwrap());
            rig.sleep(pause);
            prop_assert!(rig.talon.status().top_count <= 30 && rig.talon.telemetry().position.latest().is_some());
        }
        prop_assert!(run.wait_timeout(ms(3000)).is_some());
        drop(samples);
    }
}
