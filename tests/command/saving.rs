//! A write that fails loses no file, and one that works keeps what the path was.
#![cfg(target_os = "linux")]

use std::fs::{self, Permissions};
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
use std::process::Command;

use crate::cli_support::{Folder, Outcome, signal};

/// It is a settings file, so that every command is willing to replace it.
fn earlier() -> String {
    let names = ["kp", "ki", "kd", "kf", "i_zone_native", "allowable_error_native"];
    let all = (0..4).flat_map(|slot| names.map(|name| format!("\"slot{slot}_{name}\": 0")));
    format!(r#"{{"format": 1, "settings": {{{}}}}}"#, Vec::from_iter(all).join(","))
}

/// Each writes the file that is named after it.
const WRITERS: [&str; 6] = [
    "config --sim --save",
    "run --sim move.csv --record",
    "run --sim move.csv --plot",
    "tune --sim=lift --travel-rotations 8 --save",
    "tune --sim=lift --travel-rotations 8 --plot",
    "probe --sim --unattended --report",
];

fn names(folder: &Folder) -> Vec<String> {
    let entries = fs::read_dir(folder.path("")).unwrap();
    let mut names = Vec::from_iter(entries.map(|it| it.unwrap().file_name().display().to_string()));
    names.sort();
    names
}

/// Runs the command where no file can grow past 512 bytes.
fn on_a_full_disk(folder: &Folder, words: &str) -> Outcome {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("ulimit -f 1; exec \"$0\" {words}"), env!("CARGO_BIN_EXE_talon")]);
    Outcome::of(shell.current_dir(folder.path("")).output().unwrap())
}

#[test]
fn a_full_disk_leaves_the_earlier_file_and_nothing_else() {
    let folder = Folder::new("full-disk");
    folder.write("talon-run.1", &earlier());
    let before = names(&folder);
    let writers = WRITERS.map(|writer| format!("{writer} talon-run.1"));
    for words in writers.iter().map(String::as_str).chain(["man --into ."]) {
        on_a_full_disk(&folder, words).expect_error("cannot write");
        assert_eq!((folder.read("talon-run.1"), names(&folder)), (earlier(), before.clone()));
    }
    on_a_full_disk(&folder, "config --sim --save new.json").expect_error("cannot write");
    assert_eq!(names(&folder), before);
}

#[test]
fn a_link_and_the_permissions_stay() {
    let folder = Folder::new("links");
    fs::create_dir(folder.path("kept")).unwrap();
    symlink("kept/file", folder.path("link")).unwrap();
    folder.talon("config --sim --save link").expect_success();
    fs::set_permissions(folder.path("kept/file"), Permissions::from_mode(0o640)).unwrap();
    for writer in WRITERS {
        folder.write("kept/file", &earlier());
        let said = folder.talon(&format!("{writer} link")).stderr;
        assert!(folder.read("kept/file").len() > earlier().len(), "{writer}: {said}");
        assert!(folder.path("link").is_symlink());
        assert_eq!(fs::metadata(folder.path("link")).unwrap().permissions().mode() & 0o777, 0o640);
        assert_eq!(fs::read_dir(folder.path("kept")).unwrap().count(), 1);
    }
    symlink("loop", folder.path("loop")).unwrap();
    for path in ["loop", "absent/", "kept"] {
        folder.talon(&format!("config --sim --save {path}")).expect_error("cannot write");
    }
    folder.talon("run --sim move.csv --record new --plot ./new").expect_error("same file");
}

#[test]
fn a_device_a_pipe_and_a_stream_are_written_directly() {
    let folder = Folder::new("devices");
    symlink("/dev/stdout", folder.path("stream")).unwrap();
    let shown = folder.talon("config --sim --save stream").expect_success().stdout;
    assert!(shown.starts_with("{\n  \"format\": 1,"));
    let log = fs::File::options().append(true).create(true).open(folder.path("log")).unwrap();
    folder.command("run --sim move.csv --record stream").stdout(log).output().unwrap();
    assert!(folder.read("log").starts_with("time_s") && folder.read("log").contains("underruns"));

    assert!(Command::new("mkfifo").arg(folder.path("pipe")).status().unwrap().success());
    let child = folder.spawn("run --sim move.csv --plot pipe");
    assert!(folder.read("pipe").ends_with("</svg>\n"));
    Outcome::of(child.wait_with_output().unwrap()).expect_success();
    assert!(fs::metadata(folder.path("pipe")).unwrap().file_type().is_fifo());

    folder.talon("run --sim move.csv --record /dev/null --plot /dev/null").expect_success();
    let said = folder.talon("run --sim move.csv --record /dev/full").expect_error("cannot write");
    assert!(!said.stderr.contains("running:"));
}

#[test]
fn a_killed_run_leaves_the_earlier_recording_and_its_own() {
    let folder = Folder::new("killed");
    folder.write("run.csv", "kept");
    let mut child = folder.spawn("run --sim long.csv --pace real-time --record run.csv");
    folder.wait_for_motion(&mut child, "run.csv.1.partial");
    assert_eq!(signal(child, "KILL").code, None);
    assert_eq!(folder.read("run.csv"), "kept");
    folder.talon("run --sim move.csv --record run.csv").expect_success();
    assert!(folder.recording("run.csv").len() > 90 && folder.path("run.csv.1.partial").exists());
}
