//! The manual's commands run, its shown output is real, and its links lead somewhere.
//! Its Rust programs are doctests, listed in `src/lib.rs` and `src/robot/mod.rs`.
#![cfg(target_os = "linux")]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::cli_support::{Folder, Outcome};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
/// What `docs/first-move.md` tells a reader with no hardware to write.
const SIMULATED: &str = "--sim=lift --firmware 11.8";
/// Stand-ins for the programs that the manual pipes into `talon`, or times it with.
const PRELUDE: &str = "set -o pipefail; exec 2>&1; talon() { \"$TALON\" \"$@\"; }; \
                       candump() { cat run.log; };";

fn pages() -> Vec<(PathBuf, String)> {
    let root = Path::new(ROOT);
    let docs = fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let all = docs.chain(["README.md", "CHANGELOG.md"].map(|name| root.join(name)));
    let pages = all.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    pages.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

/// Each fenced block, as its language and its text.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
}

/// Each command line, with the output that is shown for it, if any is.
fn commands(page: &str) -> Vec<(&str, Option<&str>)> {
    let mut commands = Vec::new();
    for (language, text) in blocks(page) {
        match (language, text.split_once('\n').unwrap()) {
            ("sh", _) => commands.extend(text.lines().map(|line| (line, None))),
            ("console", (line, shown)) => commands.push((&line["$ ".len()..], Some(shown))),
            _ => {}
        }
    }
    commands
}

/// A folder with the files that the manual takes a reader to have.
fn readers_folder(page: &Path) -> Folder {
    let folder = Folder::new(&format!("manual-{}", page.file_stem().unwrap().display()));
    for (name, source) in [
        ("path.txt", "inputs/two-wheels.txt"),
        ("match.pcapng", "inputs/capture.pcap"),
        ("run.log", "reports/simulated-11.8.log"),
        ("before.csv", "released/13a89d4/recording.csv"),
        ("after.csv", "released/13a89d4/recording.csv"),
    ] {
        fs::copy(Path::new(ROOT).join("tests").join(source), folder.path(name)).unwrap();
    }
    let row = |step| {
        let (position, velocity) = (f64::from(step).powi(2) / 200.0, f64::from(step) / 10.0);
        format!("0.1,{position},0,{position},{velocity}\n")
    };
    let rows: String = (0..20).map(row).collect();
    folder.write("left.pf1.csv", &format!("dt,x,y,position,velocity\n{rows}"));
    folder
}

fn run(folder: &Folder, line: &str) -> Outcome {
    let line = line
        .replace("--interface can0", SIMULATED)
        .replace("probe can0 0", "probe --sim --firmware 11.8")
        .replace("--interface vcan0", "--interface absent0")
        .replace("/usr/bin/time talon convert FILE", "talon convert move.csv");
    let mut bash = Command::new("bash");
    bash.args(["-c", &format!("{PRELUDE} {line}")]).env("TALON", env!("CARGO_BIN_EXE_talon"));
    Outcome::of(bash.current_dir(folder.path("")).output().unwrap())
}

#[test]
fn every_talon_command_runs_and_prints_what_is_shown() {
    let trimmed = |text: &str| Vec::from_iter(text.lines().map(|line| line.trim_end().to_owned()));
    let (mut ran, mut compared) = (0, 0);
    for (path, page) in pages() {
        let folder = readers_folder(&path);
        if let Some((_, robot)) = blocks(&page).find(|(_, text)| text.starts_with("format = 1")) {
            folder.write("robot.toml", robot);
        }
        for (line, shown) in commands(&page) {
            if !line.split_whitespace().take_while(|word| *word != "#").any(|word| word == "talon")
            {
                continue;
            }
            let Outcome { succeeded, stdout, .. } = run(&folder, line);
            let context = format!("{}: {line}\n{stdout}", path.display());
            // Serving needs an interface, so it is taken only as far as looking for one.
            let is_served = line.starts_with("talon sim ");
            assert!(if is_served { stdout.contains("absent0") } else { succeeded }, "{context}");
            if let Some(shown) = shown {
                assert_eq!(trimmed(&stdout), trimmed(shown), "{context}");
                compared += 1;
            }
            ran += 1;
        }
    }
    assert!(ran >= 30 && compared >= 5, "only {ran} commands and {compared} outputs were found");
}

#[test]
fn every_example_benchmark_and_test_that_is_named_exists() {
    let mut found = 0;
    for (path, page) in pages() {
        for (line, _) in commands(&page) {
            let words = Vec::from_iter(line.split_whitespace());
            for pair in words.windows(2) {
                let folder = match pair[0] {
                    "--example" => "examples",
                    "--bench" => "benches",
                    "--test" => "tests",
                    _ => continue,
                };
                let target = Path::new(ROOT).join(folder).join(pair[1]);
                let exists = target.is_dir() || target.with_extension("rs").is_file();
                assert!(exists, "{}: {line}", path.display());
                found += 1;
            }
        }
    }
    assert!(found >= 5);
}

#[test]
fn every_page_with_a_program_is_a_doctest() {
    let read = |file| fs::read_to_string(Path::new(ROOT).join(file)).unwrap();
    let library = ["src/lib.rs", "src/robot/mod.rs"].map(read).concat();
    for (path, page) in pages() {
        let has_program = blocks(&page).any(|(language, _)| language.starts_with("rust"));
        let name = format!("/{}\")]", path.file_name().unwrap().display());
        assert_eq!(library.contains(&name), has_program, "{}", path.display());
    }
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let anchor = |heading: &str| -> String {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.chars().filter(|letter| letter.is_alphanumeric() || "-_".contains(*letter)).collect()
    };
    for (path, page) in pages() {
        let prose: String = page.split("```").step_by(2).collect();
        for link in prose.split("](").skip(1).map(|rest| rest.split_once(')').unwrap().0) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let text = fs::read_to_string(target).unwrap_or_default();
            let mut headings = text.lines().filter(|line| line.starts_with('#')).map(anchor);
            let is_there = heading.is_empty() || headings.any(|it| it == heading);
            assert!(!text.is_empty() && is_there, "{}: {link}", path.display());
        }
    }
}
