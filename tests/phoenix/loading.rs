//! What the command says of a folder that does not have Phoenix in it.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::cli_support::Outcome;
use crate::scratch;

const INTERFACE: &str = "libCTRE_PhoenixCCI.so";
const TOOLS: &str = "libCTRE_PhoenixTools.so";

#[track_caller]
fn expect_refusal(folder: Option<&Path>, words: &str) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_talon"));
    command.args(["status", "--interface", "phoenix:can0"]).env_remove("TALON_PHOENIX");
    command.envs(folder.map(|folder| ("TALON_PHOENIX", folder)));
    let outcome = Outcome::of(command.output().unwrap()).expect_error(words);
    assert!(outcome.stdout.is_empty() && outcome.stderr.contains("Phoenix5-Linux-Example"));
}

/// A real library for this computer that is not Phoenix.
fn other_library() -> Vec<u8> {
    let maps = fs::read_to_string("/proc/self/maps").unwrap();
    fs::read(maps.split_whitespace().find(|word| word.contains("/libgcc_s.so")).unwrap()).unwrap()
}

#[test]
fn a_missing_variable_folder_or_file_is_named_with_what_to_fetch() {
    let folder = scratch("missing");
    expect_refusal(None, "TALON_PHOENIX is not set");
    expect_refusal(Some(&folder.join("nowhere")), "nowhere cannot be read");
    expect_refusal(Some(&folder), "has no libCTRE_PhoenixCCI.so");
    fs::write(folder.join("libCTRE_PhoenixCCISim.so"), "").unwrap();
    expect_refusal(Some(&folder), "has no libCTRE_PhoenixTools_Sim.so");
    // The library for hardware comes first.
    fs::write(folder.join(INTERFACE), "").unwrap();
    expect_refusal(Some(&folder), "has no libCTRE_PhoenixTools.so");
}

#[test]
fn a_file_that_is_not_phoenix_is_refused_without_a_crash() {
    let (folder, library) = (scratch("wrong"), other_library());
    let mut foreign = library.clone();
    // The number of its processor.
    foreign[18] ^= 0x80;
    fs::write(folder.join(TOOLS), &library).unwrap();
    for (contents, words) in [
        (&b"<!DOCTYPE html>"[..], "perhaps a web page"),
        (&foreign, "another kind of processor"),
        (&library[..library.len() / 2], "is cut short"),
        (&library, "(Phoenix version unknown) lacks the function c_FeedEnable"),
    ] {
        fs::write(folder.join(INTERFACE), contents).unwrap();
        expect_refusal(Some(&folder), words);
    }
}

#[test]
fn a_scrambled_talon_is_pointed_to_phoenix_first() {
    let outcome = crate::cli_support::talon("scan --sim --scrambled", "").expect_success();
    let place = |words| outcome.stderr.find(words).expect(&outcome.stderr);
    assert!(place("phoenix:can0") < place("flash firmware"));
}
