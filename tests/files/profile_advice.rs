//! A file that could be misread is not, and the advice of each refusal is safe to follow.
#![cfg(feature = "files")]

use talon_srx::profile::{
    Column, DurationUnit, PositionUnit, ProfileFile, ReadOptions, Setting, VelocityUnit,
};
use talon_srx::{Point, Position, Velocity};

use crate::profile_kinds::*;

/// The advice about tables and lengths is followed in `profile_kinds`.
#[test]
fn following_a_messages_advice_gives_the_right_profile() {
    use Column::{Duration, Position, Skip, Time, Velocity};
    use Setting as S;

    let columns = |list: &[Column]| plain().with_columns(list.to_vec());
    let two = || columns(&[Position, Velocity]).with_duration_ms(20);
    let per = |unit| plain().with_velocity_unit(unit);
    let seconds = || plain().with_duration_unit(DurationUnit::Seconds);
    let rotations = || plain().with_position_unit(PositionUnit::Rotations);
    let follow = |given, (header, row): (&str, &str), cause, named: &[S], followed| {
        let text = format!("{header}\n{}", rows(row));
        let error = refusal(&given, &text);
        assert!(error.to_string().contains(cause), "{cause}: {error}");
        assert!(named.iter().all(|setting| error.settings().contains(setting)), "{error:?}");
        assert_turns(&followed, &text, 1.0);
    };
    let both = &[S::Columns, S::Duration];
    follow(plain(), ("", "$p,$v"), "no durations", &[S::Duration], plain().with_duration_ms(20));
    follow(plain(), ("", "$t,$p"), "no durations", &[S::Columns], columns(&[Time, Position]));
    follow(plain(), ("", "$p,$v,-3"), "cannot last", both, two());
    follow(plain(), ("", "$p,$v,0"), "cannot last", both, two());
    follow(plain(), ("", "$p,$v,7"), "in no unit", both, two());
    follow(plain(), ("", "$p,$v,20.5"), "whole milliseconds", both, two());
    follow(plain(), ("", "$p,$v,3,7"), "four columns", both, two());
    follow(
        plain(),
        ("", "$p,$v,0,0,20"),
        "no header",
        &[S::Columns],
        columns(&[Position, Velocity, Skip, Skip, Duration]),
    );
    follow(
        plain(),
        ("pos,vel,pos,dt", "$p,$v,0,20"),
        "more than one",
        &[S::Columns],
        columns(&[Position, Velocity, Skip, Duration]),
    );
    follow(
        plain(),
        ("Weg,vel,dt", "$p,$v,20"),
        "unless it is",
        &[S::Columns],
        columns(&[Position, Velocity, Duration]),
    );
    follow(
        plain(),
        ("time,velocity", "$t,$rpm"),
        "nothing shows",
        &[S::VelocityUnit],
        per(VelocityUnit::PerMinute),
    );
    follow(
        plain(),
        ("pos,rpm,dt", "$p,$v,20"),
        "per second",
        &[S::VelocityUnit],
        per(VelocityUnit::PerSecond),
    );
    follow(plain(), ("pos,vel,dt_ms", "$p,$v,0.02"), "in seconds", &[S::DurationUnit], seconds());
    follow(
        plain().with_duration_ms(10),
        ("", "$p,$v,20"),
        "leave that out",
        &[S::Duration],
        plain(),
    );
    follow(
        length(2.0),
        ("rotations,rpm,ms", "$p,$rpm,20"),
        "no other unit",
        &[S::PositionUnit],
        rotations(),
    );
    follow(plain(), ("Lifts 2 feet", "$p,$v,20"), "\"feet\"", &[S::LengthPerRotation], length(1.0));
    let three = || columns(&[Position, Velocity, Duration]);
    follow(
        columns(&[Position, Velocity, Skip, Duration]),
        ("", "$p,$v,20"),
        "it has 3",
        &[S::Columns],
        three(),
    );
    follow(
        columns(&[Position, Position]),
        ("", "$p,$v,20"),
        "stated columns",
        &[S::Columns],
        three(),
    );
    follow(length(-1.0), ("", "$p,$v,20"), "above 0", &[S::LengthPerRotation], length(1.0));
    follow(
        plain().with_duration_ms(0),
        ("", "$p,$v"),
        "1 to 255",
        &[S::Duration],
        plain().with_duration_ms(20),
    );
    follow(
        plain().with_table(2),
        ("", "$p,$v,20"),
        "does not pick",
        &[S::Table],
        plain().with_table(1),
    );
    follow(
        length(7.0),
        ("pos (in),rpm,dt", "$P,$rpm,20"),
        "check that length",
        &[S::LengthPerRotation],
        length(12.0),
    );
    let units = &[S::VelocityUnit, S::DurationUnit];
    let per_second = seconds().with_velocity_unit(VelocityUnit::PerSecond);
    follow(plain(), ("pos,rpm,dt_ms", "$p,$v,0.02"), "state that", units, per_second);
}

#[test]
fn following_the_advice_about_a_short_file_gives_its_points() {
    use Column::{Duration, Position, Skip, Velocity};

    let untimed = plain().with_columns([Skip, Position, Velocity]).with_duration_ms(20);
    let lasting = plain().with_columns([Duration, Position, Velocity]);
    let in_ms = plain().with_duration_unit(DurationUnit::Milliseconds);
    let forced = plain().with_velocity_unit(VelocityUnit::PerMinute).with_check(false);
    let still = |rotations, ms| Point::rotations(rotations, 0.0, ms);
    for (text, named, followed, expected) in [
        ("time,pos,vel\n0,1,0", Setting::Duration, untimed, vec![still(1.0, 20)]),
        (
            "time,pos,vel\n20,1,0\n10,2,0",
            Setting::Columns,
            lasting,
            vec![still(1.0, 20), still(2.0, 10)],
        ),
        ("1,0,2", Setting::DurationUnit, in_ms, vec![still(1.0, 2)]),
        (
            "1,7,10\n500,0,10",
            Setting::Check,
            forced,
            vec![Point::rotations(1.0, 7.0, 10), still(500.0, 10)],
        ),
    ] {
        assert!(refusal(&plain(), text).settings().contains(&named), "{text}");
        assert_eq!(read(&followed, text).profile().points(), expected);
    }
    let half = format!("rotations,rpm,ms\n{}", "0,0,10\n".repeat(500_001));
    assert_eq!(refusal(&plain(), &half.repeat(2)).settings(), [Setting::Table]);
    assert_eq!(read(&plain().with_table(2), &half.repeat(2)).profile().points().len(), 500_001);
}

/// It has this many points, ends at this many rotations, and has this top speed in RPM.
#[track_caller]
fn assert_move(options: &ReadOptions, text: &str, expected: (usize, f64, f64)) -> ProfileFile {
    let file = read(options, text);
    let numbers = |point: &Point| match (point.position(), point.velocity()) {
        (Position::Rotations(at), Velocity::Rpm(rpm)) => (at, rpm),
        other => panic!("{other:?}"),
    };
    let points = Vec::from_iter(file.profile().points().iter().map(numbers));
    let top =
        points.iter().map(|point| point.1).max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap();
    assert_eq!((points.len(), points[points.len() - 1].0), (expected.0, expected.1));
    assert!((top - expected.2).abs() < 0.6, "{top}");
    assert_eq!(file.profile().warnings(), []);
    file
}

#[test]
fn a_comment_is_believed_only_if_the_numbers_allow_it() {
    for (name, cause, per_rotation, expected) in [
        ("ticks-under-rotations-comment.java", "ticks", 4096.0, (31, 1.0, 157.0)),
        ("ticks-under-waypoints.java", "ticks", 4096.0, (36, 1.5, 202.0)),
        ("inches-under-rotations-comment.java", "does not fit", 12.0, (37, 1.5, 78.5)),
    ] {
        let error = refusal(&plain(), &input(name));
        assert!(error.to_string().contains(cause) && !error.to_string().contains("360"), "{error}");
        assert!(error.settings().contains(&Setting::LengthPerRotation));
        assert_move(&length(per_rotation), &input(name), expected);
    }
    let per_second = plain().with_velocity_unit(VelocityUnit::PerSecond);
    refusal(&per_second, &input("inches-under-rotations-comment.java"));
    let ticks = |per: f64| -> String {
        let row = |(_, p, v): (f64, f64, f64)| format!("{},{},20\n", p * 4096.0, v * 4096.0 * per);
        turn().map(row).collect()
    };
    for (comment, rows, per_rotation) in [
        ("Position (rotations), Velocity (RPM), Duration (ms)", ticks(60.0), 4096.0),
        ("Position (rotations), Velocity (RPM), Duration (ms)", rows("$p,$v,20"), 1.0),
        ("positions in rotations", ticks(0.1), 4096.0),
        ("positions in degrees", ticks(0.1), 4096.0),
        ("Position (native), Velocity (native/100ms), Duration (ms)", rows("$P,$V,20"), 12.0),
        ("Position (rotations), Velocity (in/s), Duration (ms)", rows("$P,$V,20"), 12.0),
        ("waypoints as x, y and degrees", rows("$P,$V,20"), 12.0),
    ] {
        let text = format!("# {comment}\n{rows}");
        let error = refusal(&plain(), &text);
        assert!(error.settings().contains(&Setting::LengthPerRotation), "{error}\n{text}");
        assert!(!error.to_string().contains("360"), "{error}");
        assert_turns(&length(per_rotation), &text, 1.0);
    }
}

#[test]
fn a_comma_and_a_space_are_one_separator() {
    let text = input("time-and-axes.csv");
    let labelled = text.replace('\n', ", lift\n");
    for text in [text, labelled] {
        let error = refusal(&plain(), &text);
        assert!(
            error.to_string().contains("the header has") && error.settings() == [Setting::Columns]
        );
        let columns = [Column::Time, Column::Position, Column::Skip, Column::Skip];
        assert_move(&plain().with_columns(columns), &text, (26, 1.0, 188.0));
    }
}

#[test]
fn closing_zeros_are_not_a_way_home() {
    let text = input("filler-last-row.h");
    for filler in ["{0, 0, 10}", "{0, 0, 0}", "{0, 0, 40}, {0, 0, 40}, {0, 0, 0}"] {
        let file = assert_move(&plain(), &text.replace("{0, 0, 10}", filler), (39, 6.0, 371.8));
        assert_says(&file, "from line 42 on, zeros");
    }
    let csv = rows("$p,$v,20") + "0,0,20";
    assert_eq!(refusal(&plain(), &csv).settings(), [Setting::Table]);
    assert_turns(&plain().with_table(1), &csv, 1.0);
    // A move that does come home, a list of dwells and a file with flags keep their ends.
    for (text, count) in [
        (
            "// rot, rps, ms\nt = {{0,0,250},{0.25,2,250},{0.5,0,250},{0.25,-2,250},{0,0,250}}"
                .to_owned(),
            5,
        ),
        ("t = {{1,0,250},{2,0,250},{3,0,250},{0,0,250}}".to_owned(), 4),
        (with_rows("rotations,rpm,ms,zero_position\n@0,0,20,1", "$p,$rpm,20,0"), 22),
    ] {
        assert_eq!(read(&plain(), &text).profile().points().len(), count, "{text}");
    }
}

#[test]
fn velocities_of_the_wrong_sign_are_named_and_never_waved_through() {
    let derived = plain().with_columns([Column::Position, Column::Skip, Column::Duration]);
    let back = |(_, p, v): (f64, f64, f64)| format!("{},{v},20\n", 1.0 - p);
    let out_and_back = rows("$p,$v,20") + &turn().map(back).collect::<String>();
    let text = input("velocities-unsigned.csv");
    for text in [&text, &out_and_back, &rows("-$p,$v,20,0"), &rows("$p,-$v,20")] {
        let error = refusal(&plain(), text);
        assert!(error.to_string().contains("opposite sign"), "{error}\n{text}");
        assert_eq!(error.settings(), [Setting::Columns]);
        assert_eq!(read(&derived, text).profile().warnings(), []);
    }
    assert_move(&derived, &text, (26, -1.0, -187.6));
}

#[test]
fn a_unit_of_time_is_read_or_refused_whatever_the_options() {
    let text = input("time-in-minutes.csv");
    let columns = plain().with_columns([Column::Time, Column::Position, Column::Velocity]);
    for options in [plain(), columns.clone()] {
        let file = assert_move(&options, &text, (21, 2.0, 157.0));
        assert!(file.profile().points().iter().all(|point| point.duration_ms() == 60));
        assert_eq!(file.duration_unit(), DurationUnit::Minutes);
    }
    for options in [plain(), columns] {
        for unit in ["(hours)", "(min) (min)"] {
            let error = refusal(&options, &text.replace("(min)", unit));
            assert!(
                error.to_string().contains("convert its numbers") && error.settings().is_empty()
            );
        }
    }
    let unnamed = text.replace(" (min)", "");
    let error = refusal(&plain(), &unnamed);
    assert!(
        error.to_string().contains("in minutes")
            && error.settings().contains(&Setting::DurationUnit)
    );
    assert_move(&plain().with_duration_unit(DurationUnit::Minutes), &unnamed, (21, 2.0, 157.0));
    assert_is_turn(&with_rows("time,position,min,max\n@", "$t,$p,0,1"));
}

#[test]
fn a_huge_number_is_not_spelt_out() {
    for text in ["0,0,-1e300", "time,pos\n0,0\n-1e300,1", "pos,rpm,ms\n0,60,1e300"] {
        let said = refusal(&plain(), text).to_string();
        assert!(said.contains("1e300") && said.len() < 200, "{said}");
    }
}
