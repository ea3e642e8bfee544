//! `talon probe`, on the simulator.

use crate::cli_support::{Folder, talon};

#[test]
fn it_prints_its_findings_and_writes_a_report_that_decodes() {
    let folder = Folder::new("probe");
    let outcome = folder.talon("probe --sim --firmware 22.0").expect_success();
    assert!(outcome.stdout.starts_with("Talon 0 (simulated), firmware 22.0\n"));
    for words in ["confirmed    enable-timeout", "not tested   feed-forward", "is safe to use"] {
        assert!(outcome.stdout.contains(words), "{}", outcome.stdout);
    }
    assert!(!outcome.stderr.contains("drive the motor"));
    let first = folder.read("talon-probe.log");
    assert!(first.contains("# confirmed    enable-timeout"));
    let decoded = folder.talon("decode talon-probe.log").expect_success();
    assert!(decoded.stdout.contains("control_second") && decoded.stdout.contains("status_startup"));

    let outcome = folder.talon("probe --sim --firmware 22.0 --drive --unattended").expect_success();
    assert!(outcome.stderr.contains("drive the motor at 10% output"));
    assert!(outcome.stdout.contains("confirmed    feed-forward"));
    assert!(folder.read("talon-probe-2.log").contains("# not tested   boot-silence"));
    assert_eq!(folder.read("talon-probe.log"), first);
}

#[test]
fn a_talon_that_cannot_be_used_fails_and_still_gets_its_report() {
    let folder = Folder::new("probe-frc");
    let outcome = folder.talon("probe --sim --firmware 2.22 --report frc.log");
    assert!(outcome.expect_error("do not drive").stdout.contains("NOT safe"));
    assert!(folder.read("frc.log").contains("# firmware=2.22"));
}

#[test]
fn a_scrambled_talon_fails_with_its_version_and_the_remedy() {
    let outcome = Folder::new("probe-scrambled").talon("probe --sim --scrambled --drive");
    let text = outcome.expect_error("only `talon jog` works").stdout;
    assert!(text.contains("firmware 20.0") && text.contains("flash firmware 11.x"), "{text}");
}

#[test]
fn it_takes_a_talon_as_the_other_commands_do() {
    let folder = Folder::new("probe-options");
    let outcome = folder.talon("probe --sim=lift --firmware 22.0 --device 3").expect_success();
    assert!(outcome.stdout.starts_with("Talon 3 (simulated), firmware 22.0\n"));
    folder.talon("probe --interface absent0 --device 3").expect_error("absent0");
    folder.talon("probe absent0 1 --device 3").expect_error("cannot be used with");
}

#[test]
fn bad_options_are_refused() {
    talon("probe", "").expect_error("<INTERFACE>");
    talon("probe can0 63", "").expect_error("63");
    talon("probe can0 --firmware 22.0", "").expect_error("cannot be used with");
    talon("probe --sim --report no/such/folder.log", "").expect_error("cannot write");
}
