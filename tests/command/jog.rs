//! `talon jog`, on the simulator.

use crate::cli_support::{assert_near, read_until, signal, spawn, talon};

#[test]
fn it_drives_for_the_time_and_says_what_it_saw() {
    for (firmware, sign) in [("10.0", 1.0), ("11.8", -1.0), ("22.0", 1.0)] {
        let options = format!("--firmware {firmware} --output {} --seconds 2", sign / 4.0);
        let seen = talon(&format!("jog --sim --json {options}"), "").expect_success().json();
        assert_near(&seen["largest_output_fraction"], sign / 4.0, 0.001);
        // A quarter of 1365.67 RPM for 2 s, less friction.
        assert_near(&seen["travel_native"], sign * 46_300.0, 500.0);
        assert!(seen["largest_current_amps"].as_f64() > Some(1.0) && seen["scrambled"] == false);
    }
}

#[test]
fn a_scrambled_talon_needs_no_option_and_has_no_reading() {
    let outcome = talon("jog --sim --scrambled --output 0.2 --seconds 1 --json", "");
    let outcome = outcome.expect_success();
    assert!(outcome.stderr.contains("nothing confirms that the Talon obeys"));
    let seen = outcome.json();
    let readings = ["largest_output_fraction", "largest_current_amps", "travel_native", "faults"];
    assert!(seen["scrambled"] == true && readings.iter().all(|key| seen[key].is_null()), "{seen}");
}

#[test]
fn no_output_is_a_failure() {
    talon("jog --sim --firmware 11.8 --output 0.02 --seconds 1", "").expect_error("deadband");
}

#[test]
fn bad_values_are_refused() {
    for (output, seconds) in [("1.1", "1"), ("nan", "1"), ("0.1", "-1"), ("0.1", "inf")] {
        talon(&format!("jog --sim --output {output} --seconds {seconds}"), "")
            .expect_error("must be");
    }
    talon("jog --sim --output 0.1", "").expect_error("--seconds");
}

#[cfg(unix)]
#[test]
fn ctrl_c_stops_it() {
    let mut child = spawn("jog --sim --output 0.5 --seconds 3600");
    read_until(child.stderr.as_mut().unwrap(), "Ctrl-C stops it");
    assert!(signal(child, "INT").expect_error("interrupted").stdout.is_empty());
}
