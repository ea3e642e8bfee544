//! `talon plot`, and the error pane.

use crate::cli_support::*;

#[test]
fn recordings_are_laid_over_each_other() {
    let folder = Folder::new("overlay");
    folder.talon("run --sim move.csv --record one.csv --plot one.svg").expect_success();
    folder.talon("run --sim 1=move.csv 2=move.csv --kp 0.1 --record two.csv").expect_success();
    let svg = folder.talon("plot one.csv two.csv").expect_success().stdout;
    for label in ["one.csv, Talon 0", "two.csv, Talon 1", "two.csv, Talon 2", "error (rotations)"] {
        assert!(svg.contains(label), "{label}");
    }
    assert!(svg.starts_with("<?xml") && svg.ends_with("</svg>\n"));

    let curves = |svg: &str| svg.matches("<polyline").count();
    let alone = talon("plot -", &folder.read("one.csv")).expect_success().stdout;
    assert_eq!(curves(&alone), curves(&folder.read("one.svg")));
}

#[test]
fn what_is_no_recording_is_refused() {
    let folder = Folder::new("no-recording");
    folder.talon("run --sim move.csv --record good.csv").expect_success();
    let header = folder.read("good.csv").lines().next().unwrap().to_owned();
    let with_row = |row: &str| format!("{header}\n{row}\n");
    for (text, reason) in [
        ("a,b\n1,2\n".into(), "did not write it"),
        (format!("{header}\n"), "no samples"),
        (with_row("0,0,,NaN,,0,0,0,,,0,,0,0,12"), "line 2: position_rotations cannot be NaN"),
        (with_row(",0,,0,,0,0,0,,,0,,0,0,12"), "line 2 lacks its time"),
        (with_row("0,300,,0,,0,0,0,,,0,,0,0,12"), "line 2: device cannot be 300"),
        (with_row(&"\n".repeat(2000)), "empty lines"),
        (with_row("0,0"), "bad.csv: line 2 has 2 cells"),
        (with_row("0,0,,,,,0,0,,,0,,0,0,12"), "no units in common"),
    ] {
        folder.write("bad.csv", &text);
        assert_eq!(folder.talon("plot good.csv bad.csv").expect_error(reason).stdout, "");
    }
    folder.talon("plot missing.csv").expect_error("missing.csv");
    folder.talon("plot /dev/zero").expect_error("line 1 is over 64 KiB");
}

#[test]
fn a_recording_that_a_spreadsheet_saved_is_drawn_alike() {
    let folder = Folder::new("resaved-recording");
    folder.talon("run --sim move.csv --record run.csv").expect_success();
    let text = folder.read("run.csv");
    let drawn = |text: &str| talon("plot -", text).expect_success().stdout;
    let decimal_commas = text.replace(',', ";").replace('.', ",");
    for resaved in [
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        text.replace(',', "\t"),
        format!("\u{feff}First run\n\n{text},,,\n"),
        String::from_iter(text.lines().map(|line| format!("\"{}\"\n", line.replace(',', "\",\"")))),
        decimal_commas.clone(),
    ] {
        assert!(drawn(&resaved) == drawn(&text), "{}", &resaved[..300]);
    }
    let thousands = decimal_commas.replace(";20480;", ";20.480;");
    talon("plot -", &thousands).expect_error("both commas and points");
}
