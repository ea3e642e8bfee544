//! The generators: the manual's table, the spreadsheet's faults, and properties of any move.

use approx::assert_abs_diff_eq;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use talon_srx::profile::{FilteredMove, LimitedMove, ProfileError};
use talon_srx::{Point, Position, Profile, Velocity};

fn numbers(point: &Point) -> (f64, f64) {
    match (point.position(), point.velocity()) {
        (Position::Rotations(rotations), Velocity::Rpm(rpm)) => (rotations, rpm),
        other => panic!("not in rotations: {other:?}"),
    }
}

fn durations(profile: &Profile) -> Vec<u32> {
    profile.points().iter().map(Point::duration_ms).collect()
}

/// Asserts what every move promises, and returns its speeds in rotations per second.
fn assert_sound(profile: &Profile, top_rps: f64, distance: f64, point_ms: u32) -> Vec<f64> {
    let rows: Vec<_> = profile.points().iter().map(numbers).collect();
    assert_eq!(rows[0], (0.0, 0.0));
    assert_eq!(rows[rows.len() - 1], (distance, 0.0));
    for (index, point) in profile.points().iter().enumerate() {
        assert_eq!(point.zeroes_position(), index == 0);
        assert_eq!(point.duration_ms(), point_ms);
    }
    for pair in rows.windows(2) {
        let [(p0, v0), (p1, v1)] = [pair[0], pair[1]];
        assert!(v1.abs() <= top_rps * 60.0 && v1 * distance >= 0.0);
        let expected = (v0 + v1) / 2.0 * f64::from(point_ms) / 60_000.0;
        assert_abs_diff_eq!(p1 - p0, expected, epsilon = 1e-12);
    }
    assert_eq!(profile.warnings(), []);
    rows.iter().map(|(_, rpm)| rpm / 60.0).collect()
}

/// The rate of change, with rest before and after.
fn rate(values: &[f64], point_ms: u32) -> Vec<f64> {
    let padded = [&[0.0], values, &[0.0]].concat();
    padded.windows(2).map(|pair| (pair[1] - pair[0]) * 1000.0 / f64::from(point_ms)).collect()
}

fn peak(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |peak, value| value.abs().max(peak))
}

#[test]
fn the_manuals_example_gives_its_table() {
    let profile = FilteredMove::new(4.0, 5.0, 400, 200, 10).generate().unwrap();
    assert_eq!(profile.points().len(), 185);
    for (index, rotations, rpm) in [
        (0, 0.0, 0.0),
        (1, 0.00004761904762, 0.5714285714),
        (2, 0.0002142857143, 1.428571429),
        (57, 1.118214286, 239.1428571),
        (97, 2.718095238, 240.0),
        (147, 4.616333333, 162.2857143),
        (183, 4.99997619, 0.2857142857),
        (184, 5.0, 0.0),
    ] {
        let actual = numbers(&profile.points()[index]);
        assert_abs_diff_eq!(actual.0, rotations, epsilon = 1e-8);
        assert_abs_diff_eq!(actual.1, rpm, epsilon = 1e-7);
    }
}

#[test]
fn short_fractional_and_negative_moves_end_exactly() {
    for (speed, distance) in [(4.0, 1.0), (9.0, 5.0), (4.0, -5.0), (4.0, 1e-9), (4.0, 0.0)] {
        let profile = FilteredMove::new(speed, distance, 400, 200, 10).generate().unwrap();
        assert_sound(&profile, speed, distance, 10);
    }
}

#[test]
fn float_noise_adds_no_point() {
    let profile = FilteredMove::new(10.0, 1.1, 400, 200, 10).generate().unwrap();
    assert_eq!(profile.points().len(), 11 + 40 + 20);
}

#[test]
fn bad_arguments_are_named() {
    for (result, name) in [
        (FilteredMove::new(0.0, 5.0, 400, 200, 10).generate(), "top speed"),
        (FilteredMove::new(4.0, f64::NAN, 400, 200, 10).generate(), "distance"),
        (FilteredMove::new(4.0, 5.0, 400, 200, 0).generate(), "point duration"),
        (LimitedMove::new(4.0, 5.0, 10.0, 256).generate(), "point duration"),
        (LimitedMove::new(4.0, 5.0, -1.0, 10).generate(), "acceleration"),
        (LimitedMove::new(4.0, 5.0, 1.0, 10).with_jerk_rps3(0.0).generate(), "jerk"),
    ] {
        assert!(result.unwrap_err().to_string().contains(name), "{name}");
    }
}

#[test]
fn the_point_limit_is_exact() {
    let generate = |ramp_ms| FilteredMove::new(1.0, 400.0, ramp_ms, 300_000, 1).generate();
    assert_eq!(generate(300_000).unwrap().points().len(), Profile::MAX_POINTS);
    for too_long in [
        generate(300_001),
        generate(u32::MAX),
        LimitedMove::new(1e-300, 1e300, 1.0, 1).generate(),
        Profile::from_positions([(Position::Native(0), u32::MAX)]),
        Profile::from_velocities(std::iter::repeat((Velocity::Rpm(1.0), 10))),
    ] {
        assert_eq!(too_long, Err(ProfileError::TooManyPoints));
    }
}

#[test]
fn a_limited_move_wastes_no_time() {
    // Each optimum is worked out from the continuous move.
    for (distance, jerk, optimum_ms) in [
        (5.0, None, 1650),
        (0.4, None, 400),
        (5.0, Some(50.0), 1850),
        (1.5, Some(50.0), 1000),
        (0.1, Some(50.0), 400),
        (20.0, Some(4.0), 7000),
    ] {
        let limits = LimitedMove::new(4.0, distance, 10.0, 1);
        let profile = jerk.map_or(limits, |jerk| limits.with_jerk_rps3(jerk)).generate().unwrap();
        assert!(profile.duration().as_millis().abs_diff(optimum_ms) <= 1, "{distance} {jerk:?}");
    }
}

#[test]
fn dwells_share_one_duration_where_they_can() {
    let split = |dwells: &[u32]| {
        let entries = dwells.iter().map(|&dwell_ms| (Position::Rotations(1.0), dwell_ms));
        durations(&Profile::from_positions(entries).unwrap())
    };
    assert_eq!(split(&[1000, 500]), [250; 6]);
    assert_eq!(split(&[15, 10]), [5; 5]);
    assert_eq!(split(&[257]), [129, 128]);
    assert_eq!(split(&[4, 514]), [4, 172, 171, 171]);
}

#[test]
fn lists_are_absolute_and_waveforms_are_velocity_only() {
    let list = Profile::from_positions([(Position::Native(7), 20), (Position::Native(9), 20)]);
    assert_eq!(list.unwrap().points(), [Point::native(7, 0, 20), Point::native(9, 0, 20)]);
    let wave = Profile::from_velocities([(Velocity::Rpm(30.0), 400)]).unwrap();
    assert_eq!(wave.points(), [Point::rotations(0.0, 30.0, 200).with_velocity_only(true); 2]);
}

#[test]
fn a_bad_entry_is_named_by_its_own_index() {
    let second = |entry| Profile::from_positions([(Position::Rotations(0.0), 1000), entry]);
    let zero = second((Position::Rotations(1.0), 0));
    assert!(matches!(zero, Err(ProfileError::ZeroDwell { index: 1, .. })));
    let nan = second((Position::Rotations(f64::NAN), 10));
    assert!(matches!(nan, Err(ProfileError::NotFinite { index: 1, .. })));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_filtered_move_is_sound(
        speed in 0.5..50.0, distance in -20.0..20.0,
        ramp_ms in 0..1500_u32, rounding_ms in 0..800_u32, point_ms in 1..=255_u32,
    ) {
        let profile = FilteredMove::new(speed, distance, ramp_ms, rounding_ms, point_ms).generate()?;
        let speeds = assert_sound(&profile, speed, distance, point_ms);
        prop_assert!(peak(&rate(&speeds, point_ms)) * f64::from(ramp_ms) <= speed * 1000.000001);
    }

    #[test]
    fn any_limited_move_keeps_its_limits(
        speed in 0.5..20.0, distance in prop_oneof![-20.0..20.0, -0.1..0.1],
        acceleration in 0.5..100.0, jerk in proptest::option::of(1.0..1000.0),
        point_ms in prop_oneof![1..=20_u32, 1..=255_u32],
    ) {
        let limits = LimitedMove::new(speed, distance, acceleration, point_ms);
        let profile = jerk.map_or(limits, |jerk| limits.with_jerk_rps3(jerk)).generate()?;
        let accelerations = rate(&assert_sound(&profile, speed, distance, point_ms), point_ms);
        prop_assert!(peak(&accelerations) <= acceleration * 1.000001);
        if let Some(jerk) = jerk {
            prop_assert!(peak(&rate(&accelerations, point_ms)) <= jerk * 1.000001);
        }
    }

    #[test]
    fn extreme_limits_give_an_exact_move_or_an_error(
        speed in proptest::num::f64::ANY, distance in proptest::num::f64::ANY,
        acceleration in proptest::num::f64::POSITIVE, jerk in proptest::num::f64::POSITIVE,
    ) {
        let limits = LimitedMove::new(speed, distance, acceleration, 255).with_jerk_rps3(jerk);
        if let Ok(profile) = limits.generate() {
            prop_assert_eq!(numbers(profile.points().last().unwrap()), (distance, 0.0));
        }
    }

    #[test]
    fn each_dwell_lasts_exactly(dwells in prop::collection::vec(1..3000_u32, 1..6)) {
        let positions = || (0..).map(Position::Native).zip(dwells.iter().copied());
        let profile = Profile::from_positions(positions())?;
        for (position, dwell_ms) in positions() {
            let there = profile.points().iter().filter(|point| point.position() == position);
            prop_assert_eq!(there.map(Point::duration_ms).sum::<u32>(), dwell_ms);
        }
    }
}
