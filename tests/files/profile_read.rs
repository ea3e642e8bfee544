//! Files as people save them give the same points, and a damaged one names its line.
#![cfg(feature = "files")]

use std::io::Read;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use talon_srx::profile::{Column, ReadError, ReadErrorKind, ReadOptions, Setting};
use talon_srx::{Point, Position, Profile, Slot, Velocity};

const CSV: &str = "0,0,250\n0.25,2,250\n0.75,2,250\n1,0,250\n";
const ROWS: &str = "{0, 0, 250},\n{0.25, 120, 250},\n{0.75, 120, 250},\n{1, 0, 250}";

fn expected() -> Profile {
    let point = |rotations, rpm| Point::rotations(rotations, rpm, 250);
    let start = point(0.0, 0.0).with_zero_position(true);
    Profile::new([start, point(0.25, 120.0), point(0.75, 120.0), point(1.0, 0.0)]).unwrap()
}

fn read(bytes: impl AsRef<[u8]>) -> Result<Profile, ReadError> {
    Ok(ReadOptions::new().read(bytes.as_ref())?.into_profile())
}

fn assert_all_read(texts: &[String]) {
    for text in texts {
        assert_eq!(read(text), Ok(expected()), "{text}");
    }
}

#[test]
fn any_separator_quoting_and_line_end() {
    assert_all_read(&[
        CSV.to_owned(),
        CSV.trim_end().to_owned(),
        CSV.replace('\n', "\r\n") + "\u{1a}",
        CSV.replace('\n', "\r"),
        CSV.replace('\n', "\n\n,,\n"),
        CSV.replace(',', "\t"),
        CSV.replace(',', "   "),
        CSV.replace(',', ",\t").replace('\n', ",\n"),
        CSV.replace(',', ";").replace('.', ","),
        CSV.replace(',', "\t").replace('.', ","),
        CSV.lines().map(|row| format!(",{row}\n")).collect(),
        CSV.lines().map(|row| format!("\"{}\"\n", row.replace(',', "\", \""))).collect(),
        CSV.lines()
            .map(|row| format!("\"{}\"\n", row.replace(',', "\",\"").replace('.', ",")))
            .collect(),
    ]);
}

#[test]
fn any_encoding() {
    let text = format!("Höhe\n{CSV}");
    for mark in ["", "\u{feff}"] {
        let text = format!("{mark}{text}");
        let wide = |order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
        for bytes in [text.as_bytes().to_vec(), wide(u16::to_le_bytes), wide(u16::to_be_bytes)] {
            assert_eq!(read(bytes), Ok(expected()));
        }
    }
    assert_eq!(read([b"H\xf6he\n", CSV.as_bytes()].concat()), Ok(expected()));
}

#[test]
fn titles_headers_counts_and_comments() {
    let tops = [
        "POSITION, Velocity, Delta Time, ",
        "Lift, second try\n\nPosition (rotations),Velocity (rot/s),Duration [ms]",
        "\"Position\n(rot)\",vel,dt",
        "position,velocity,duration\n-,rps,ms",
        "rotations,vel,duration_ms\n-,-,ms",
        "pos,vel,time",
        "a,b,c",
        "4",
        "0,1,2",
        "# 9,9,9",
        "```csv",
    ];
    assert_all_read(&tops.map(|top| format!("{top}\n{CSV}")));
}

#[test]
fn what_is_passed_over_is_reported() {
    let file = ReadOptions::new().read(format!("Lift\n4\n// 9,9,9\n{CSV}").as_bytes()).unwrap();
    let said: Vec<_> = file.assumptions().iter().map(ToString::to_string).collect();
    assert_eq!(
        said[..3],
        [
            "comment lines passed over: 1",
            "line 1, \"Lift\", is a title",
            "line 2, \"4\", is the number of points"
        ]
    );
}

#[test]
fn arrays_in_java_cpp_and_csharp() {
    assert_all_read(&[
        format!("class A {{ String s = \"/* {{{{\"; double[][] t = new double[][]{{\n{ROWS}}}; }}"),
        format!("const double t[][3] = {{ // {{9,9,9}},\n/* {{8,8,8}},\n */{ROWS},\n}};"),
        format!("int gains[] = {{1, 2, 3}}; std::array<Row, 4> t {{{{{ROWS}}}}};"),
        format!("var t = new double[][] {{ {} }};", ROWS.replace('{', "new double[] {")),
        ROWS.replace("0.25", "2.5E-01f").replace("120", "120.") + ",",
    ]);
}

#[test]
fn one_of_several_arrays_has_to_be_chosen() {
    let text = format!("left = {{{{0, 0, 10}}}};\nright = {{{ROWS}}};");
    assert_eq!(read(&text).unwrap_err().settings(), [Setting::Table]);
    let table = |number| ReadOptions::new().with_table(number).read(text.as_bytes());
    assert_eq!(table(2).unwrap().into_profile(), expected());
    for missing in [0, 3] {
        assert_eq!(table(missing).unwrap_err().kind(), ReadErrorKind::InvalidOption);
    }
}

#[test]
fn a_damaged_file_names_its_line_and_the_cause() {
    for (text, line, cause) in [
        (CSV.replace("0.75", "\n\nO.75"), 5, "\"O.75\""),
        (CSV.replace("0.75", "NaN").replace('\n', "\r"), 3, "finite"),
        (CSV.replace("0.75", "#REF!"), 3, "#REF!"),
        (CSV.replace("0.75", ""), 3, "position is missing"),
        (CSV.replace("0.75", "0,75"), 3, "expected 3 columns"),
        (CSV.replace("0.75,2,", "0.75,"), 3, "expected 3 columns"),
        (CSV.replace("0,0,", "O,O,"), 1, "not a row of numbers"),
        (CSV.replace("0,0,", "0;0;"), 1, "not a row of numbers"),
        (CSV.replace("0,0,", ",0,"), 2, "first row lacks"),
        (CSV.replace("1,0,250", "1,0,-1"), 4, "cannot last -1"),
        (CSV.replace("0.75,2,250", "0.75,2,256"), 3, "255 ms"),
        (CSV.replace("1,0,250", "1,0,16.7"), 4, "whole milliseconds"),
        (CSV.replace(',', ";").replace("0.25", "0,25"), 3, "mixes decimal"),
        (format!("{CSV}total"), 5, "expected 3 columns"),
        (format!("5\n{CSV}"), 1, "there are 4"),
        (format!("\"Lift\n{CSV}"), 1, "quote"),
        (format!("pos,vel,dt\nx,y,z\n{CSV}"), 2, "not a row of numbers"),
        (format!("t = {{\n{ROWS},"), 5, "not closed"),
        (format!("t = {{\n{ROWS}}},\n{{2, 0, 250}}}};"), 5, "expected a row"),
        (format!("t = {{\n{ROWS},\n#if 0\n}};"), 6, "#if 0"),
        (format!("t = {{\n{}}};", ROWS.replace("0.75", "3/4")), 4, "3/4"),
        ("1,024\t0\t10\n".to_owned(), 1, "decimals or thousands"),
        ("rotations,rpm,ms,is_last\n0,0,10,1\n0,0,10,0".to_owned(), 2, "never run"),
        ("rotations,rpm,ms,slot\n0,0,10,4".to_owned(), 2, "0 to 3"),
        ("rotations,rpm,ms,slot\n0,0,10,0.5".to_owned(), 2, "0 to 3"),
        ("rotations,rpm,ms,is_last\n0,0,10,2".to_owned(), 2, "0 or 1"),
        (",".repeat(100_000), 1, "64 KiB"),
    ] {
        let error = read(&text).expect_err(&text);
        assert!(error.line() == Some(line) && error.to_string().contains(cause), "{error}\n{text}");
    }
}

#[test]
fn thousands_and_typeset_minus_signs() {
    let profile = read("\"\u{2212}1,024.5\",0,10\n").unwrap();
    assert_eq!(profile.points(), [Point::rotations(-1024.5, 0.0, 10)]);
    assert_eq!(read("-1.024,5;0;10\n"), Ok(profile));
}

#[test]
fn other_kinds_of_file_are_refused_by_name() {
    for (text, name) in [
        ("[\n{\"time\": 0, \"pose\": {}}]", "chassis"),
        ("{\"points\": []}", "JSON"),
        ("PK\x03\x04", "workbook"),
        ("0,0,10\n0,0,10\0", "not text"),
        ("", "no points"),
        ("position,velocity,dt\n", "no points"),
    ] {
        assert!(read(text).unwrap_err().to_string().contains(name), "{name}");
    }
}

#[test]
fn too_much_is_refused() {
    let options = ReadOptions::new().with_columns([Column::Position, Column::Velocity]);
    let options = options.with_duration_ms(10);
    let most = "0,0\n".repeat(Profile::MAX_POINTS);
    let profile = options.read(most.as_bytes()).unwrap().into_profile();
    assert_eq!(profile.points().len(), Profile::MAX_POINTS);
    let error = options.read(most.as_bytes().chain(&b"0,0"[..])).unwrap_err();
    assert_eq!((error.kind(), error.line()), (ReadErrorKind::TooLarge, Some(1_000_001)));
    // Too many rows are refused before any is read as a point, so the bad one goes unseen.
    let error = read(format!("0,x\n{most}{most}")).unwrap_err();
    assert_eq!(error.kind(), ReadErrorKind::TooLarge);

    let path = format!("{}/too-large.csv", env!("CARGO_TARGET_TMPDIR"));
    std::fs::File::create(&path).unwrap().set_len(ReadOptions::MAX_BYTES + 1).unwrap();
    let error = options.read_path(&path).unwrap_err();
    std::fs::remove_file(path).unwrap();
    assert_eq!(error.kind(), ReadErrorKind::TooLarge);
}

fn any_profile() -> impl Strategy<Value = Profile> {
    let number = || prop_oneof![Just(0.0), -9.0..9.0, proptest::num::f64::NORMAL];
    let row = (number(), number(), 1..=255_u32, 0..4_u8, any::<[bool; 2]>());
    (prop::collection::vec(row, 1..8), any::<[bool; 2]>()).prop_map(|(rows, [native, last])| {
        let count = rows.len();
        let points = rows.into_iter().zip(1..).map(|((at, speed, ms, slot, [b, c]), number)| {
            let (position, velocity) = if native {
                (Position::Native(at as i32), Velocity::Native(speed as i32))
            } else {
                (Position::Rotations(at), Velocity::Rpm(speed))
            };
            Point::new(position, velocity, ms)
                .with_slot(Slot::from_number(slot).unwrap())
                .with_velocity_only(b)
                .with_zero_position(c)
                .with_last(last && number == count)
        });
        Profile::new(points).unwrap()
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(2),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_profile_reads_back_the_same(profile in any_profile()) {
        let mut csv = Vec::new();
        profile.write_csv(&mut csv)?;
        prop_assert_eq!(read(csv), Ok(profile));
    }

    #[test]
    fn a_mangled_file_gives_points_or_a_line_within_it(
        base in prop::sample::select(vec![
            CSV,
            ROWS,
            "t,pos,vel\n0,0,0\n0.1,1,0\n",
            "# t, left pos (rot), right pos\n0,0,0\n0.1,1,0\n",
            "{\"a\": [{\"t\": 0, \"pos\": 0},\n{\"t\": 0.1, \"pos\": 1}]}",
            "t = [(0, 0, 10),\n(1, 0, 10)]",
            "",
        ]),
        edits in prop::collection::vec(
            (any::<prop::sample::Index>(), prop::sample::select(
                &b"{}[]():='\",;\t\n\n /*#-.e019\xff\xc3\0"[..]
            )),
            0..6,
        ),
    ) {
        let mut bytes = base.as_bytes().to_vec();
        for (index, byte) in edits {
            bytes.insert(index.index(bytes.len() + 1), byte);
        }
        let lines = bytes.split(|&byte| byte == b'\n').count();
        match read(&bytes) {
            Ok(profile) => {
                // A long rest is several points in one place.
                let places = profile.points().chunk_by(|a, b| a.position() == b.position());
                prop_assert!(places.count() <= lines);
            }
            Err(error) => prop_assert!(error.line().is_none_or(|line| (1..=lines).contains(&line))),
        }
    }
}

#[test]
fn rows_at_an_even_rate_between_two_milliseconds_become_even_points_on_the_same_path() {
    // Two rotations in a second.
    let position = |seconds: f64| 1.0 - (std::f64::consts::PI * seconds.min(1.0)).cos();
    let rpm = |seconds: f64| 60.0 * std::f64::consts::PI * (std::f64::consts::PI * seconds).sin();
    for (hertz, whole_ms) in [(30, 34), (60, 17), (80, 13), (120, 9), (144, 7)] {
        for (column, decimals) in [("time (s)", 3), ("time (s)", 4), ("time (s)", 9), ("dt (s)", 9)]
        {
            let mut text = format!("{column},position (rotations),velocity (RPM)\n");
            for row in 0..=hertz {
                let seconds = f64::from(row) / f64::from(hertz);
                let first = if column == "dt (s)" { 1.0 / f64::from(hertz) } else { seconds };
                text +=
                    &format!("{first:.decimals$},{:.6},{:.3}\n", position(seconds), rpm(seconds));
            }
            let file = ReadOptions::new().read(text.as_bytes()).unwrap();
            assert!(file.assumptions().iter().any(|it| it.to_string().contains("resampled")));
            let points = file.profile().points();
            let context = format!("{hertz} Hz, {column}, {decimals}");
            assert_eq!(points.len() as u32, 1000_u32.div_ceil(whole_ms) + 1, "{context}");
            for (index, point) in (0..).zip(points) {
                let Position::Rotations(found) = point.position() else { panic!("{point:?}") };
                let expected = position(f64::from(index * whole_ms) / 1000.0);
                assert!((found - expected).abs() < 0.002, "{context}: {index} {found}");
                assert_eq!((point.duration_ms(), point.zeroes_position()), (whole_ms, index == 0));
            }
            assert_eq!(points.last(), Some(&Point::rotations(2.0, 0.0, whole_ms)), "{context}");
        }
    }
}

#[test]
fn whole_durations_and_rows_with_flags_are_not_resampled() {
    let lengths =
        |text: &str| Vec::from_iter(read(text).unwrap().points().iter().map(Point::duration_ms));
    assert_eq!(
        lengths("rotations,rpm,duration_ms\n0,0,17\n0,0,16\n0,0,17\n0,0,17"),
        [17, 16, 17, 17]
    );
    let flagged = "time (s),rotations,rpm,slot\n0,0,0,0\n0.0167,0,0,0\n0.0333,0,0,1\n0.05,0,0,1";
    assert_eq!(lengths(flagged), [17, 16, 17, 17]);
}
