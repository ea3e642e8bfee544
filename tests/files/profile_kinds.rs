//! Each kind of file that people have gives the right points, or a refusal whose advice does.
#![cfg(feature = "files")]

use std::f64::consts::{PI, TAU};

use talon_srx::profile::{
    Column, ProfileFile, ReadError, ReadErrorKind, ReadOptions, Setting, Warning,
};
use talon_srx::{Point, Position, Velocity};

pub fn input(name: &str) -> String {
    std::fs::read_to_string(format!("{}/tests/inputs/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

pub fn plain() -> ReadOptions {
    ReadOptions::new()
}

pub fn length(per_rotation: f64) -> ReadOptions {
    plain().with_length_per_rotation(per_rotation)
}

#[track_caller]
pub fn read(options: &ReadOptions, text: &str) -> ProfileFile {
    options.read(text.as_bytes()).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

#[track_caller]
pub fn refusal(options: &ReadOptions, text: &str) -> ReadError {
    options.read(text.as_bytes()).err().unwrap_or_else(|| panic!("this was read:\n{text}"))
}

#[track_caller]
pub fn assert_says(file: &ProfileFile, words: &str) {
    let notes = file.assumptions();
    assert!(notes.iter().any(|note| note.to_string().contains(words)), "{words}: {notes:#?}");
}

/// One smooth rotation in 21 points of 20 ms: seconds, rotations, and rotations per second.
pub fn turn() -> impl Iterator<Item = (f64, f64, f64)> {
    (0..=20).map(f64::from).map(|step| {
        let phase = PI * step / 20.0;
        (step / 50.0, (1.0 - phase.cos()) / 2.0, PI / 0.8 * phase.sin())
    })
}

/// The turn, with a line for each point. In `row`, `$p` is a position, `$v` is per second, and so on.
pub fn rows(row: &str) -> String {
    let line = |(t, p, v): (f64, f64, f64)| {
        let values = [
            ("$t", t),
            ("$ms", t * 1000.0),
            ("$p", p),
            ("$v", v),
            ("$rpm", v * 60.0),
            ("$P", p * 12.0),
            ("$V", v * 12.0),
            ("$deg", p * 360.0),
            ("$rad", v * TAU),
        ];
        let fill = |row: String, (mark, value): (_, f64)| row.replace(mark, &format!("{value:.5}"));
        values.into_iter().fold(format!("{row}\n"), fill)
    };
    turn().map(line).collect()
}

/// `file` has `@` where the rows go.
pub fn with_rows(file: &str, row: &str) -> String {
    file.replace('@', &rows(row))
}

#[track_caller]
pub fn assert_turns(options: &ReadOptions, text: &str, rotations: f64) -> ProfileFile {
    let file = read(options, text);
    let points = file.profile().points();
    assert_eq!(points.len(), 21, "{text}");
    for (point, (_, p, v)) in points.iter().zip(turn()) {
        let is_right = matches!(
            (point.position(), point.velocity(), point.duration_ms()),
            (Position::Rotations(at), Velocity::Rpm(rpm), 20)
                if (at / rotations - p).abs() < 0.003 && (rpm / rotations - v * 60.0).abs() < 1.1
        );
        assert!(is_right, "{point:?} is not at {p} and {v}:\n{text}");
    }
    assert!(points[0].zeroes_position());
    assert_eq!(file.profile().warnings(), [], "{text}");
    file
}

#[track_caller]
pub fn assert_is_turn(text: &str) -> ProfileFile {
    assert_turns(&plain(), text, 1.0)
}

#[test]
fn the_ordinary_inputs_need_no_option() {
    for name in [
        "sheet-saved-as-csv.csv",
        "flags-as-decimals.csv",
        "table.py",
        "time-position.csv",
        "numpy-header.csv",
    ] {
        assert_is_turn(&input(name));
    }
}

#[test]
fn every_tab_of_the_generator_saved_as_csv() {
    let java = "package a.b;,,\npublic class Profile {,,\n\tstatic final int kNumPoints =,21,;\n\
                // Position (rotations),Velocity (RPM),Duration (ms)\n\
                \tpublic static double [][]Points = new double[][]{,,\n@,,\n};,,\n},,\n";
    for (file, row) in [
        ("@,,\n", "\"$p,\",\"$v,\",\"20,\""),
        ("@", "\"$p,\", \"$v,\", \"20,\""),
        ("@", "$p,;$v,;20,"),
        ("pos,vel,dt,note\n@,,,the end", "$p,$v,20,"),
        ("@", "$p,$v,20,,a note"),
        ("@", "\"$p,$v,20\""),
        (java, "\"{$p,\",$rpm,\",20},\""),
        (java, "\"\t\t{$p,\",\"$rpm,\",\"20},\""),
        (java, "{,$p,\",\",$rpm,\",\",20,\"},\""),
        ("Copy these rows,,\n@", "\"{$p,\",$rpm,\",20},\""),
        ("double[][] t = new double[][]{,,\n@};", "\"new double[]{$p,\",$rpm,\",20},\""),
        ("const double t[][3] = {;;\n@\"};\";;", "{$p,;$rpm;,20},"),
        (
            "Vprog (rps),4,,T1,400\nDist,1,,T2,200\n\nStep,Time (s),Input,Filter 1,Output Velocity \
             (RPS),Output Position (rotations),Output Acceleration\n@",
            "7,$t,1,0.5,$v,$p,0",
        ),
    ] {
        assert_is_turn(&with_rows(file, row));
    }
}

#[test]
fn tables_in_any_language() {
    for (file, row) in [
        ("import math\n# It's a lift :(\nP = (\n@)\nprint(len(P), max(1, 2))", "($p, $v, 20),"),
        ("p = np.array([\n@], dtype=float)\nmove(1, 2)\nmove(3, 4)", "[$p, $v, 20],  # a row"),
        ("[\n@]", " [$p $v 20.]"),
        ("[@]", "[\n$p,\n$v,\n20\n],"),
        ("[[\"time\", \"position\"],\n@]", "[$t, $p],"),
        ("{\"name\": \"lift\", \"count\": 21, \"step\": 20, \"points\": [@]}", "[$p,$v,20],"),
        ("[@]", "{\"velocity\": $v, \"dt\": 20, \"position\": \"$p\", \"note\": null},"),
        ("@", "{\"t\": $t, \"pos\": $p}"),
        ("const t = [@];", "{ pos: $p, vel: $v, dt: 20 },"),
        ("t = [@]", "{'pos': $p, 'vel': $v, 'dt': 20},"),
        ("t = [@]", "Point(position=$p, velocity=$v, dt=20),"),
        ("static T: &'static [(f64, f64, u32)] = &[\n@];", "($p_f64, $v, 20u32),"),
        ("let t: [[f64; 3]; 21] = [\n@];", "[$p, $v, 20.0],"),
        ("let t = vec![\n@];", "Point::rotations($p, $rpm, 20),"),
        ("val t = arrayOf(\n@)", "doubleArrayOf($p, $v, 20.0),"),
        ("var t = [][]float64{\n@}", "{$p, $v, 20},"),
        ("Point[] t = {\n@};\nvoid f() { g(1, 2); g(3, 4); }", "new Point($p, $v, 20),"),
        ("struct p t[] = {\n@};", "{.timeDurMs = 20, .position = $p, .velocity = $rpm},"),
        ("#include <a.h>\n#define T { \\\n@}", "{$p, $v, 20}, \\"),
        ("-- a lift\nlocal t = {\n@}", "{$p, $v, 20}, -- row"),
        ("% a lift\nT = [\n@];", "$p $v 20;"),
        ("T = [\n@]", "$p, $v, 20"),
        ("points:\n@", "  - [$p, $v, 20]"),
    ] {
        let text = with_rows(file, row);
        assert_is_turn(&text);
    }
    assert_is_turn(&with_rows("T = [@];", "$p $v 20;").replace('\n', " "));
}

#[test]
fn no_row_in_brackets_is_lost_in_silence() {
    for first in
        ["[0, f(1), 20]", "[0, max(0, 1), 20]", "2 * [0, 0, 20]", "START", "[0]", "0, 0, 20]"]
    {
        refusal(&plain(), &with_rows(&format!("t = [\n{first},\n@]"), "[$p, $v, 20],"));
    }
    refusal(&plain(), &with_rows("t = [0, 0, 20],\n@", "[$p, $v, 20],"));
    refusal(&plain(), &with_rows("0, 0, 20},\n@", "{$p, $v, 20},"));
    refusal(&plain(), &with_rows("@{1, 0", "{$p, $v, 20},"));
    refusal(
        &plain(),
        &with_rows("[@{\"pos\": 1, \"dt\": 20}]", "{\"pos\": $p, \"vel\": $v, \"dt\": 20},"),
    );
}

#[test]
fn the_usual_ways_to_name_a_column() {
    for (header, row) in [
        ("# time position velocity", "$t $p $v"),
        ("time [s] position [rev] velocity [rev/s]", "$t $p $v"),
        ("# Columns: velocity (rpm), time (ms), position\n# by hand", "$rpm,$ms,$p"),
        ("% t,pos,vel", "$t,$p,$v"),
        ("\"# time\",position,velocity", "$t,$p,$v"),
        (
            "position,velocity,timeDurMs,profileSlotSelect0,auxiliaryPos,headingDeg",
            "$p,$rpm,20,0,7,9",
        ),
        ("timeDur,position,velocity", "20,$p,$rpm"),
        ("Target Position (rotations),Target Velocity (RPM),Step Time (ms)", "$p,$rpm,20"),
        ("time in seconds,position in rotations,speed in rev per minute", "$t,$p,$rpm"),
        ("elapsed_s,pos_setpoint,vel_setpoint,position_error", "$t,$p,$v,0.1"),
        ("Δt,Pos.,Vel.", "0.02,$p,$v"),
        ("seconds,turns", "$t,$p"),
        ("t_ms,vel_rev_s", "$ms,$v"),
        ("| pos | vel | dt |\n|---|---|---|", "| $p | $v | 20 |"),
        ("t,x,v", "$t,$p,$v"),
        ("time,position,velocity,acceleration\ns,rot,rot/s,rot/s^2", "$t,$p,$v,0"),
        (",position,velocity,dt", "3,$p,$v,20"),
        ("position,velocity,dt", "$p rot,$rpm RPM,20 ms"),
        ("position (rot),velocity (rad/s),dt", "$p,$rad,20"),
        ("", "$t,$p,$v"),
        ("", "$p,$v,$ms"),
        ("", "$p;$v;２０"),
    ] {
        assert_is_turn(&format!("{header}\n{}", rows(row)));
    }
}

#[test]
fn a_remark_that_names_no_unit_of_the_table_changes_nothing() {
    for remark in [
        "# velocity vs position",
        "Lift position, second try",
        "# position, feed-forward, dt",
        "// 4 inch wheels, 4096 ticks per rev",
        "# made in 2019, in a hurry; rev 2",
        "// Position (rotations), Velocity (rot/s), Duration (ms)\n// lifts by 24 inches",
        "Lift (1, 2) (3, 4)",
    ] {
        assert_is_turn(&format!("{remark}\n{}", rows("$p,$v,20")));
    }
}

#[test]
fn a_length_named_anywhere_is_not_read_as_rotations() {
    for (file, row) in [
        ("// Position (inches), Velocity (in/s), Duration (ms)\nt = {@};", "{$P, $V, 20},"),
        ("/* All distances are\n * in feet. */\nt = {@};", "{$P, $V, 20},"),
        ("t = {@}; // metres", "{$P, $V, 20},"),
        ("double kSlideInches[][3] = {@};", "{$P, $V, 20},"),
        ("\"\"\"\nSlide, in mm\n\"\"\"\nt = [@]", "($P, $V, 20),"),
        ("{\"units\": \"in\", \"points\": [@]}", "[$P, $V, 20],"),
        ("{\"points\": [@], \"units\": \"m\"}", "[$P, $V, 20],"),
        ("Slide 12 in\n@", "$P,$V,20"),
        ("Turn 12°\nposition,velocity,dt\n@", "$P,$V,20"),
        ("# units: cm\ntime,position\n@", "$t,$P"),
        ("# pos (cubits), vel, dt\n@", "$P,$V,20"),
        ("Weg (m);Tempo (m/s);Zeit\n@", "$P;$V;20"),
        ("@# positions in encoder counts", "$P,$V,20"),
        ("position,velocity,dt,unit\n@", "$P,$V,20,in"),
        ("@", "$P in,$V in/s,20 ms"),
        ("left_distance_yd,left_speed,dt\n@", "$P,$V,20"),
        ("position (in),velocity (ft/s),dt\n@", "$P,$v,20"),
        ("position (in),velocity (rpm),dt\n@", "$P,$rpm,20"),
        ("position,velocity (rpm),dt\n@", "$P,$rpm,20"),
        ("position (rot),velocity (in/s),dt\n@", "$p,$V,20"),
        ("# positions in inches, velocities in RPM\n@", "$P,$rpm,20"),
        ("time,velocity (in/s)\n@", "$t,$V"),
        ("time,angle\n@", "$t,$P"),
        ("time,position,velocity_m_s\n@", "$t,$P,$V"),
    ] {
        let text = with_rows(file, row);
        let error = refusal(&plain(), &text);
        assert_eq!(error.settings(), [Setting::LengthPerRotation], "{error}\n{text}");
        assert_turns(&length(12.0), &text, 1.0);
    }
    let inches = input("inches-in-comment.h");
    assert_eq!(refusal(&plain(), &inches).settings(), [Setting::LengthPerRotation]);
    let end = read(&length(6.0), &inches).profile().points()[20];
    assert_eq!(end.position(), Position::Rotations(4.0));
}

#[test]
fn rpm_is_never_divided_by_a_length() {
    let text = input("degrees-and-rpm.csv");
    assert!(refusal(&plain(), &text).to_string().contains("360 for degrees"));
    for options in [length(360.0), length(360.0).with_check(false)] {
        let file = assert_turns(&options, &text, 1.0);
        assert_eq!(file.profile().points()[10].velocity(), Velocity::Rpm(235.62));
    }
    assert_eq!(refusal(&length(100.0), &text).settings(), [Setting::LengthPerRotation]);
}

#[test]
fn rounding_is_allowed_for_but_a_wrong_scale_is_not() {
    let text = input("short-turn-2-decimals.csv");
    let profile = read(&plain(), &text).into_profile();
    assert_eq!((profile.points().len(), profile.warnings()), (61, vec![]));
    assert_eq!(profile.points()[60].position(), Position::Rotations(0.2));
    let unnamed = text.split_once('\n').unwrap().1;
    assert_eq!(read(&plain(), unnamed).into_profile(), profile);
    refusal(&plain(), &text.replace(",10\n", ",20\n"));
    refusal(&plain(), &rows("0,$v,20"));
}

#[test]
fn a_velocity_spike_is_named_however_high() {
    for (spike, rpm) in [("3000.00", 3000.0), ("3e6", 3e6), ("-900", -900.0)] {
        let text = input("velocity-spike.csv").replace("3000.00", spike);
        for text in [&text, text.split_once('\n').unwrap().1] {
            let warnings = read(&plain(), text).profile().warnings();
            assert!(
                matches!(warnings[..], [Warning::VelocitySpike { index: 17, velocity, count: 1, .. }]
                    if velocity == Velocity::Rpm(rpm)),
                "{warnings:?}"
            );
            assert!(warnings[0].to_string().contains("at point 17"));
        }
    }
}

#[test]
fn what_a_file_lacks_is_derived_and_said() {
    assert_says(&assert_is_turn(&input("time-position.csv")), "derived from the positions");
    assert_says(
        &assert_is_turn(&with_rows("time,rpm\n@", "$t,$rpm")),
        "derived from the velocities",
    );
    assert_is_turn(&with_rows("# velocity in RPM\ntime,velocity\n@", "$t,$rpm"));
    assert_says(
        &assert_is_turn(&with_rows("time,velocity\n@", "$t,$v")),
        "per second, going by their size",
    );
    assert_is_turn(&with_rows("position,dt\n@", "$p,20"));
    let jittery = read(&plain(), "time,position\n0,0\n0.0167,0\n0.0303,0\n0.05,0");
    let lengths: Vec<_> = jittery.profile().points().iter().map(Point::duration_ms).collect();
    assert_eq!(lengths, [17, 13, 20, 20]);
    assert_says(&jittery, "times are rounded");
    let waypoints = refusal(&plain(), "time (s),position\n0,0\n1,5");
    assert!(waypoints.to_string().contains("1000 ms"));
}

#[test]
fn rows_that_take_no_time_are_dropped_and_said() {
    let file = read(&plain(), &input("first-row-lasts-0.csv"));
    let points = file.profile().points();
    assert_eq!((points.len(), points[19]), (20, Point::rotations(1.0, 0.0, 20)));
    assert!(points[0].zeroes_position());
    assert_says(&file, "line 1 takes no time");

    let timed = with_rows("time,position,velocity\n@", "$t,$p,$v");
    for line in [1, 9, 21].map(|index| timed.lines().nth(index).unwrap()) {
        assert_says(&assert_is_turn(&timed.replace(line, &format!("{line}\n{line}"))), "dropped");
    }
    assert_is_turn(&rows("$p,$v,0\n$p,$v,20"));
    let ends_at_once = rows("$p,$v,20").trim_end().strip_suffix("20").unwrap().to_owned() + "0";
    assert_says(&assert_is_turn(&ends_at_once), "where the move ends");
    // Two wheels, a row for each in turn.
    refusal(&plain(), &with_rows("time,position,velocity\n@", "$t,$p,$v\n$t,$P,$V"));
}

#[test]
fn a_long_rest_is_split_and_said() {
    let file = read(&plain(), &input("pause.csv"));
    assert_eq!(file.profile().points()[20..], [Point::rotations(1.0, 0.0, 20); 50]);
    assert_says(&file, "line 22 lasts 1000 ms");
    for (text, ms) in [
        (with_rows("0,0,60010\n@", "$p,$rpm,20"), 60_430),
        (rows("$p,$v,0.02").replacen("0.02", "30", 1), 30_400),
        (with_rows("time,position\n-9,0\n@5.4,1", "$t,$p"), 14_420),
        (with_rows("time,rpm\n-9,0\n@5.4,0", "$t,$rpm"), 14_420),
    ] {
        let profile = read(&plain(), &text).into_profile();
        assert_eq!((profile.duration().as_millis(), profile.warnings()), (ms, vec![]), "{text}");
        let end = profile.points().last().unwrap().position();
        assert!(matches!(end, Position::Rotations(at) if (at - 1.0).abs() < 0.003), "{end:?}");
    }
    let flagged = read(&plain(), "rotations,rpm,ms,zero_position,is_last\n0,0,600,1,1");
    let rest = |ms| Point::rotations(0.0, 0.0, ms);
    let parts = [rest(250).with_zero_position(true), rest(250), rest(100).with_last(true)];
    assert_eq!(flagged.profile().points(), parts);
    assert_eq!(refusal(&plain(), "0,0,10\n0,0,1e15").kind(), ReadErrorKind::TooLarge);
}

#[test]
fn two_wheels_are_never_joined() {
    let two = |file: &str, left: &str| {
        let right = left.replace("$p", "$P").replace("$v", "$V");
        with_rows(file, left).replace('&', &rows(&right))
    };
    for (text, names) in [
        (two("left = [@]\nright = [&]", "($p, $v, 20),"), ["left", "right"]),
        (two("class A { t kLeft = {@}; t kRight = {&}; }", "{$p, $v, 20},"), ["kLeft", "kRight"]),
        (two("[{\"name\":\"a\",\"p\":[@]},{\"name\":\"b\",\"p\":[&]}]", "[$p,$v,20],"), ["a", "b"]),
        (two("[[@],[&]]", "[$p,$v,20],"), ["1", "2"]),
        (two("Left\npos,vel,dt\n@\nRight\npos,vel,dt\n&", "$p,$v,20"), ["Left", "Right"]),
        (two("Left\n@Right\n&", "$p,$v,20"), ["Left", "Right"]),
        (two("# left\n@# right\n&", "$p,$v,20"), ["left", "right"]),
        (two("@\n&", "$p,$v,20"), ["1", "2"]),
        (two("@&", "$p,$v,20"), ["1", "2"]),
        (with_rows("t,lpos,lvel,rpos,rvel\n@", "$t,$p,$v,$P,$V"), ["left", "right"]),
        (two("21\n@&", "$p,$v,20"), ["1", "2"]),
        (two("21\n@21\n&", "$p,$v,20"), ["1", "2"]),
        (two("time,position,velocity\n@&", "$t,$p,$v"), ["1", "2"]),
        (
            two("side,position,velocity,dt\n@", "left,$p,$v,20") + &rows("right,$P,$V,20"),
            ["left", "right"],
        ),
        (
            with_rows("t,left_pos,left_vel,rightPos,rightVel\n@", "$t,$p,$v,$P,$V"),
            ["left", "right"],
        ),
        (with_rows("time,position (L),position (R)\n@", "$t,$p,$P"), ["left", "right"]),
        (
            with_rows("Left,,,Right\npos,vel,dt,pos,vel,dt\n@", "$p,$v,20,$P,$V,20"),
            ["left", "right"],
        ),
        (
            with_rows("[@]", "{\"t\":$t,\"left\":{\"pos\":$p},\"right\":{\"pos\":$P}},"),
            ["left", "right"],
        ),
    ] {
        let error = refusal(&plain(), &text);
        assert!(error.settings() == [Setting::Table] && error.tables() == names, "{error}\n{text}");
        for (number, name, rotations) in [(1, names[0], 1.0), (2, names[1], 12.0)] {
            assert_turns(&plain().with_table(number), &text, rotations);
            assert_turns(&plain().with_table_name(name.to_uppercase()), &text, rotations);
        }
        assert_eq!(refusal(&plain().with_table_name("middle"), &text).tables(), names);
    }
    // Comments and blank lines inside one motion do not part it.
    assert_is_turn(&rows("$p,$v,20\n\n# turn left"));
    let out_and_back = "0,0,250\n0.25,2,250\n0.5,0,250\n0.25,-2,250\n\n".repeat(3);
    let dwells = "0,0,100\n1,0,100\n2,0,100\n3,0,100\n\n".repeat(3);
    for text in [out_and_back, dwells] {
        let file = read(&plain(), &format!("rotations,rps,ms\n{text}"));
        assert_eq!(file.profile().points().len(), 12);
    }
}

#[test]
fn team_254_and_bob_trajectory() {
    let text = input("two-wheels.txt");
    let columns = plain().with_columns([Column::Position, Column::Velocity]).with_duration_ms(20);
    for options in [plain(), columns] {
        assert_eq!(refusal(&options, &text).tables(), ["left", "right"]);
        assert_says(&assert_turns(&options.clone().with_table(1), &text, 1.0), "feet");
        assert_turns(&options.with_table_name("right"), &text, 1.3);
    }
    let json = input("left-right.json");
    assert_eq!(refusal(&plain(), &json).tables(), ["left", "right"]);
    let file = read(&plain().with_table_name("right"), &json);
    let points = file.profile().points();
    assert_eq!((points.len(), points[2]), (5, Point::native(2048, 1608, 20)));
    // Its positions change five times as fast as its velocities say.
    assert_says(&file, "positions contradict");
    assert!(matches!(file.profile().warnings()[..], [Warning::Jump { .. }]));
}

#[test]
fn a_format_that_is_not_read_is_named() {
    for (text, name) in [
        (input("chassis-path.csv").as_str(), "PathPlanner"),
        (r#"{"name":"a","version":1,"snapshot":{"waypoints":[{"x":1,"y":2}]}}"#, "Choreo"),
        (r#"{"samples":[{"x":1,"y":2,"heading":0,"timestamp":0}]}"#, "Choreo"),
        (r#"{"version":1.0,"waypoints":[{"anchor":{"x":2,"y":7}}]}"#, "PathPlanner"),
        (r#"[{"time":0,"velocity":0,"pose":{},"curvature":0}]"#, "WPILib"),
        ("X,Y,Tangent X,Tangent Y,Fixed Theta,Name\n0,0,3,0,true,\n3,3,0,3,true,", "PathWeaver"),
        ("t,x,y,heading,velocity\n0,0,0,0,0\n0.02,0,0,0,0", "chassis path"),
        (r#"{"joint_names":["a"],"points":[{"positions":[0,1]}]}"#, "ROS trajectory"),
        ("joint_names: [a, b]\npoints:\n- positions: [0, 1]\n  time_from_start: {sec: 1}", "ROS"),
        ("time (us),position\n0,0\n0.02,0", "neither seconds"),
        ("#ROSBAG V2.0\n", "ROS bag"),
        ("<?xml version=\"1.0\"?>\n<points/>", "XML"),
        ("points:\n- pos: 0\n  vel: 0\n- pos: 1\n  vel: 0", "YAML"),
        (r#"{"position":[0,1,2],"velocity":[0,1,0]}"#, "list of its own"),
    ] {
        let error = refusal(&plain(), text);
        let is_named =
            error.kind() == ReadErrorKind::Unsupported && error.to_string().contains(name);
        assert!(is_named && error.settings().is_empty(), "{name}: {error}");
    }
}
