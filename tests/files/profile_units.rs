//! Working out a file's columns and units, and refusing where the data cannot.
#![cfg(feature = "files")]

use approx::assert_relative_eq;
use talon_srx::profile::{
    Column, DurationUnit, FilteredMove, PositionUnit, ProfileFile, ReadError, ReadErrorKind,
    ReadOptions, Setting, VelocityUnit, Warning,
};
use talon_srx::{Point, Position, Profile, Velocity};

/// Rotations and rotations per second, in 10 ms points.
fn motion(profile: &Profile) -> Vec<(f64, f64)> {
    let numbers = |point: &Point| match (point.position(), point.velocity(), point.duration_ms()) {
        (Position::Rotations(rotations), Velocity::Rpm(rpm), 10) => (rotations, rpm / 60.0),
        other => panic!("unexpected point: {other:?}"),
    };
    profile.points().iter().map(numbers).collect()
}

fn example() -> Vec<(f64, f64)> {
    motion(&FilteredMove::new(4.0, 5.0, 400, 200, 10).generate().unwrap())
}

/// The manual's example, with each row written from its index, rotations and rotations per second.
fn file(header: &str, row: impl Fn(usize, f64, f64) -> String) -> String {
    let rows = example().into_iter().enumerate().map(|(index, (p, v))| row(index, p, v) + "\n");
    format!("{header}\n{}", rows.collect::<String>())
}

fn read(options: ReadOptions, text: &str) -> Result<ProfileFile, ReadError> {
    options.read(text.as_bytes())
}

fn assert_is_example(options: ReadOptions, text: &str) -> ProfileFile {
    let file = read(options, text).unwrap();
    assert_eq!(file.profile().points().len(), 185);
    for (actual, expected) in motion(file.profile()).into_iter().zip(example()) {
        assert_relative_eq!(actual.0, expected.0, max_relative = 1e-12);
        assert_relative_eq!(actual.1, expected.1, max_relative = 1e-12);
    }
    file
}

fn assert_settled_by(setting: Setting, text: &str) {
    let error = read(ReadOptions::new(), text).unwrap_err();
    assert!(error.settings().contains(&setting), "{error:?}");
}

#[test]
fn every_pair_of_units_is_told_apart() {
    for (velocity, seconds) in [
        (VelocityUnit::PerSecond, 1.0),
        (VelocityUnit::PerMinute, 60.0),
        (VelocityUnit::Per100Ms, 0.1),
    ] {
        for (duration, step) in [(DurationUnit::Milliseconds, 10.0), (DurationUnit::Seconds, 0.01)]
        {
            let text = file("", |_, p, v| format!("{p},{},{step}", v * seconds));
            let options = ReadOptions::new().with_position_unit(PositionUnit::Rotations);
            let file = assert_is_example(options, &text);
            assert_eq!((file.velocity_unit(), file.duration_unit()), (Some(velocity), duration));
        }
    }
}

#[test]
fn rotations_are_never_assumed_in_silence() {
    let file = assert_is_example(ReadOptions::new(), &file("", |_, p, v| format!("{p},{v},10")));
    let said = file.assumptions().iter().find(|a| a.settings() == [Setting::LengthPerRotation]);
    assert!(said.unwrap().to_string().starts_with("positions are rotations"));
}

#[test]
fn a_contradicted_unit_is_an_error_unless_checking_is_off() {
    let text = file("", |_, p, v| format!("{p},{v},10"));
    let rpm = ReadOptions::new().with_velocity_unit(VelocityUnit::PerMinute);
    let seconds = ReadOptions::new().with_duration_unit(DurationUnit::Seconds);
    for options in [rpm.clone(), seconds, ReadOptions::new().with_duration_ms(20)] {
        assert_eq!(read(options, &text).unwrap_err().kind(), ReadErrorKind::Contradiction);
    }
    let forced = read(rpm.with_check(false), &text).unwrap();
    assert_eq!(forced.profile().points()[97].velocity(), Velocity::Rpm(4.0));

    let mislabelled = format!("rotations,rpm,duration_ms{text}");
    assert_settled_by(Setting::VelocityUnit, &mislabelled);
    assert_is_example(ReadOptions::new().with_velocity_unit(VelocityUnit::PerSecond), &mislabelled);
    let scaled = read(ReadOptions::new().with_length_per_rotation(2.0), "rotations,rpm,ms\n1,0,9");
    assert_eq!(scaled.unwrap_err().kind(), ReadErrorKind::Contradiction);
}

#[test]
fn velocities_that_fit_no_unit_are_refused() {
    for factor in [-1.0, 0.8, 1.25, 3.0] {
        let text = file("", |_, p, v| format!("{p},{},10", v * factor));
        assert!(read(ReadOptions::new(), &text).unwrap_err().to_string().contains("in no unit"));
    }
}

#[test]
fn rounding_a_jump_and_fast_reversals_do_not_hide_the_unit() {
    let rounded = file("", |_, p, v| format!("{p:.1},{v:.1},10"));
    let jump = file("", |index, p, v| format!("{},{v},10", if index < 90 { p } else { p + 50.0 }));
    let shake = "0,0,10\n0.005,1,10\n0.01,0,10\n0.005,-1,10\n".repeat(200);
    for text in [&rounded, &jump, &shake] {
        let unit = read(ReadOptions::new(), text).unwrap().velocity_unit();
        assert_eq!(unit, Some(VelocityUnit::PerSecond));
    }
    let warnings = read(ReadOptions::new(), &jump).unwrap().profile().warnings();
    assert!(matches!(warnings[..], [Warning::Jump { index: 90, .. }]));
}

#[test]
fn what_the_data_cannot_decide_names_its_option() {
    assert_settled_by(Setting::VelocityUnit, "0,60,10");
    assert_settled_by(Setting::DurationUnit, "0,0,1\n5,0,2");
    assert_settled_by(Setting::Columns, "0,0,10,0,0");
    assert_settled_by(Setting::Columns, "0,0,10,20");
    assert_settled_by(Setting::Columns, "position,velocity,position\n0,0,0");
    let dwells = read(ReadOptions::new(), "0,0,0.1\n5,0,0.2").unwrap();
    assert_eq!((dwells.velocity_unit(), dwells.profile().duration().as_millis()), (None, 300));
}

#[test]
fn lengths_need_a_length_per_rotation() {
    let pathfinder = "dt,x,y,position,velocity,acceleration,jerk,heading";
    for text in [
        file(pathfinder, |_, p, v| format!("0.01,1,2,{},{},0,0,0", p * 2.0, v * 2.0)),
        file("time,x,y,position,velocity", |index, p, v| {
            format!("{},1,2,{},{}", index as f32 * 0.01, p * 2.0, v * 2.0)
        }),
        file("Speed (ft/s),Distance,dt", |_, p, v| format!("{},{},10", v * 2.0, p * 2.0)),
        file("Position (cubits),Velocity,dt", |_, p, v| format!("{},{},10", p * 2.0, v * 2.0)),
    ] {
        assert_settled_by(Setting::LengthPerRotation, &text);
        assert_is_example(ReadOptions::new().with_length_per_rotation(2.0), &text);
    }
    let seconds = format!("{pathfinder}\n1,0,0,15,30,0,0,0\n1,0,0,60,45,0,0,0\n1,0,0,60,0,0,0,0");
    let message = read(ReadOptions::new(), &seconds).unwrap_err().to_string();
    assert!(message.starts_with("line 2: a step of 1000 ms"), "{message}");
}

#[test]
fn ticks_are_not_taken_for_rotations() {
    let text = file("", |_, p, v| format!("{},{},10", p * 4096.0, v * 409.6));
    assert_settled_by(Setting::PositionUnit, &text);
    assert_is_example(ReadOptions::new().with_length_per_rotation(4096.0), &text);
    let native = read(ReadOptions::new().with_position_unit(PositionUnit::Native), &text).unwrap();
    assert_eq!(native.profile().points()[97], Point::native(11133, 1638, 10));
    assert!(native.assumptions().iter().any(|said| said.to_string().contains("rounded")));
}

#[test]
fn a_missing_duration_has_to_be_stated() {
    let two = file("", |_, p, v| format!("{p},{v}"));
    assert_settled_by(Setting::Duration, &two);
    assert_is_example(ReadOptions::new().with_duration_ms(10), &two);

    let acceleration = file("", |index, p, v| format!("{p},{v},{}", 90.0 - index as f64));
    assert_settled_by(Setting::Columns, &acceleration);
    let columns = ReadOptions::new().with_columns([Column::Position, Column::Velocity]);
    assert_is_example(columns.with_duration_ms(10), &acceleration);
}

#[test]
fn the_duration_is_found_third_or_fourth() {
    for heading in [0, 45, -3] {
        assert_is_example(ReadOptions::new(), &file("", |_, p, v| format!("{p},{v},10,{heading}")));
        assert_is_example(ReadOptions::new(), &file("", |_, p, v| format!("{p},{v},{heading},10")));
    }
    // Per second in 10 ms points covers the same ground as per 100 ms in 1 ms points.
    assert_settled_by(Setting::Columns, &file("", |_, p, v| format!("{p},{v},10,1")));
}

#[test]
fn only_a_file_that_starts_at_zero_zeroes_the_sensor() {
    for (start, zeroes) in [(0.0, true), (0.0004, true), (0.05, false), (-3.0, false)] {
        let text = file("", |_, p, v| format!("{},{v},10", p + start));
        let file = read(ReadOptions::new(), &text).unwrap();
        assert_eq!(file.profile().points()[0].zeroes_position(), zeroes);
        let said = file.assumptions().last().unwrap().to_string();
        assert_eq!(said.contains("not zeroed"), !zeroes, "{said}");
    }
}

#[test]
fn options_out_of_range_are_refused() {
    for options in [
        ReadOptions::new().with_length_per_rotation(0.0),
        ReadOptions::new().with_length_per_rotation(f64::NAN),
        ReadOptions::new().with_duration_ms(256),
        ReadOptions::new().with_columns([Column::Position]),
        ReadOptions::new().with_table(2),
    ] {
        assert_eq!(read(options, "0,0,10").unwrap_err().kind(), ReadErrorKind::InvalidOption);
    }
}
