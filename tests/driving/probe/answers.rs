//! The probe finds each answer from the bus alone.

use std::collections::BTreeSet;

use talon_srx::probe::{Outcome, Report, Step, Verdict};
use talon_srx::profile::FilteredMove;
use talon_srx::sim::{Layouts, LinkFaults, Machine, Model, Quirks, StatusTiming};
use talon_srx::{Direction, Firmware, Framing, Gains, Sensor, Slot};

use super::bench::*;
use super::safety::assert_nothing_forbidden;

const EVERY_STEP: &[Step] = &[Step::Drive, Step::PowerCycle];

/// The answers other than the assumed ones that a Talon with these switches has.
fn contradictions(quirks: Quirks, report: &Report) -> Answers<'static> {
    let is_set = |switch: fn(&mut Quirks)| {
        let mut switched = quirks;
        switch(&mut switched);
        switched == quirks
    };
    let is_tested = |name| answers(report).contains_key(name);
    let set = SWITCHES.iter().filter(|(name, _, switch)| is_set(*switch) && is_tested(name));
    let assumed = ("derivative", if report.firmware() == Some(V10) { "error" } else { "position" });
    set.map(|&(name, answer, _)| (name, answer)).filter(|pair| *pair != assumed).collect()
}

fn with_outcome(report: &Report, outcome: Outcome) -> Answers<'static> {
    let findings = report.findings().iter().filter(|it| it.outcome() == outcome);
    findings.map(|it| (it.name(), it.answer().unwrap_or_default())).collect()
}

/// What the other answers leave nothing to see of.
fn hidden(quirks: Quirks) -> BTreeSet<&'static str> {
    let hidden = [
        ("period-answer", quirks.periods_go_unanswered),
        ("action-answer", quirks.actions_go_unanswered),
        ("control-timeout", quirks.shows_error_while_disabled),
    ];
    hidden.into_iter().filter(|(_, is_hidden)| *is_hidden).map(|(name, _)| name).collect()
}

fn finds_every_drawn_answer(firmware: Firmware, switches: usize) {
    let mut found = BTreeSet::new();
    for seed in 0..64 {
        let quirks = Quirks::drawn(seed);
        let bench = Bench::new(firmware, quirks);
        let report = bench.probe(EVERY_STEP);
        let case = format!("seed {seed}: {quirks:?}\n{report}");
        let contradicted = with_outcome(&report, Outcome::Contradicted);
        assert_eq!(contradicted, contradictions(quirks, &report), "{case}");
        let untested: BTreeSet<_> = with_outcome(&report, Outcome::NotTested).into_keys().collect();
        assert_eq!(untested, hidden(quirks), "{case}");
        assert_eq!((report.verdict(), report.is_restored()), (Verdict::Safe, true), "{case}");
        for (name, truth) in
            [("enable-timeout", quirks.enable_timeout), ("boot-silence", quirks.boot_silence)]
        {
            assert!(measured(&report, name).abs_diff(truth) <= ms(11), "{name}, {case}");
        }
        if firmware.framing() != Some(Framing::Y2019) {
            let period = ms(100 + u64::from(quirks.periods_long_by_percent));
            let truth =
                if quirks.status_timing == StatusTiming::PeriodOnly { period } else { ms(1) };
            assert!(measured(&report, "acknowledgement").abs_diff(truth) <= ms(1), "{case}");
        }
        assert_nothing_forbidden(firmware, &bench.frames());
        found.extend(contradicted);
    }
    assert_eq!(found.len(), switches, "{found:?}");
}

#[test]
fn every_answer_of_10_x_is_found() {
    finds_every_drawn_answer(V10, 20);
}

#[test]
fn every_answer_of_11_x_is_found() {
    finds_every_drawn_answer(V11, 21);
}

#[test]
fn every_answer_of_4_x_is_found() {
    finds_every_drawn_answer(V4, 15);
}

#[test]
fn every_answer_of_22_x_is_found() {
    finds_every_drawn_answer(V22, 17);
}

#[test]
fn without_consent_nothing_moves_and_no_answer_is_wrong() {
    let others = [Firmware::new(11, 2), Firmware::new(11, 10), Firmware::new(20, 1)];
    for (firmware, seed) in FIRMWARES.into_iter().chain(others).cycle().zip(100..170) {
        let quirks = Quirks::drawn(seed);
        let bench = Bench::new(firmware, quirks);
        let report = bench.probe(&[]);
        assert_eq!(bench.motor.last_driven(), None);
        assert_eq!(with_outcome(&report, Outcome::Contradicted), contradictions(quirks, &report));
        let is_decided = answers(&report).contains_key("enable-timeout");
        assert!(is_decided || quirks.shows_error_while_disabled || report.firmware().is_none());
        let verdict = if is_decided { Verdict::Safe } else { Verdict::Undecided };
        assert_eq!(report.verdict(), verdict, "{report}");
    }
}

#[test]
fn a_lossy_link_changes_no_answer() {
    let lossy = LinkFaults::new().loss(0.02).doubling(0.02).delay(ms(1));
    for (firmware, seed) in FIRMWARES.into_iter().cycle().zip(0..24) {
        let quirks = Quirks::drawn(seed);
        let bench = Bench::new(firmware, quirks);
        bench.sim.set_seed(seed);
        bench.sim.set_link(lossy, lossy).unwrap();
        let report = bench.probe(&[Step::Drive]);
        let contradicted = with_outcome(&report, Outcome::Contradicted);
        assert_eq!(contradicted, contradictions(quirks, &report), "seed {seed}\n{report}");
        assert!(report.is_restored());
    }
}

#[test]
fn the_round_trip_is_measured_and_judged() {
    for (one_way, answer) in [(0, "quick"), (3, "quick"), (8, "slow"), (30, "too-slow")] {
        for firmware in [V10, V22] {
            let bench = Bench::new(firmware, Quirks::default());
            let link = LinkFaults::new().delay(ms(one_way));
            bench.sim.set_link(link, link).unwrap();
            let report = bench.probe(&[]);
            assert_eq!(answers(&report)["round-trip"], answer);
            assert!(measured(&report, "round-trip").abs_diff(ms(one_way * 2)) < ms(2), "{report}");
            assert!(measured(&report, "enable-timeout").abs_diff(ms(100)) < ms(7), "{report}");
            assert_eq!(report.verdict() == Verdict::Safe, answer != "too-slow", "{report}");
        }
    }
}

#[test]
fn an_answer_that_the_library_does_not_bear_decides_the_verdict() {
    for (firmware, (timeout, answer)) in FIRMWARES
        .into_iter()
        .flat_map(|firmware| [(firmware, (400, "longer")), (firmware, (50, "shorter"))])
    {
        let mut quirks = Quirks::default();
        quirks.enable_timeout = ms(timeout);
        let report = Bench::new(firmware, quirks).probe(&[]);
        assert_eq!(answers(&report)["enable-timeout"], answer);
        assert_eq!(report.verdict(), Verdict::NotSafe);
        assert!(report.to_string().contains("NOT safe to use on this Talon.\nenable-timeout: "));
    }
}

#[test]
fn other_layouts_are_named_and_nothing_is_driven() {
    let cases = [
        (Layouts::OtherStatus, "status-layout"),
        (Layouts::OtherParameters, "read-back"),
        (Layouts::OtherControl, "control-layout"),
    ];
    for (layouts, name) in cases {
        for (firmware, seed) in [V4, V22].into_iter().cycle().zip(0..16) {
            let mut quirks = Quirks::drawn(seed);
            quirks.layouts = layouts;
            let bench = Bench::new(firmware, quirks);
            let report = bench.probe(EVERY_STEP);
            let unborne = report.findings().iter().filter(|it| !it.is_borne());
            assert_eq!(Vec::from_iter(unborne.map(|it| it.name())), [name], "{report}");
            assert!(report.to_string().contains("layouts differ from ours"));
            assert_eq!((report.verdict(), bench.motor.last_driven()), (Verdict::NotSafe, None));
            let frames = bench.frames();
            assert_nothing_forbidden(firmware, &frames);
            let has_written = frames.iter().any(|frame| frame.id() & !63 == 0x0204_1880);
            assert_eq!(has_written, layouts == Layouts::OtherControl);
        }
    }
}

#[test]
fn an_opposite_output_is_stopped_at_its_first_report() {
    let mut quirks = Quirks::default();
    quirks.layouts = Layouts::OppositeOutput;
    let bench = Bench::new(V22, quirks);
    let report = bench.probe(EVERY_STEP);
    assert_eq!((answers(&report)["output"], report.verdict()), ("opposite", Verdict::NotSafe));
    assert!(bench.motor.rotations().abs() < 0.05, "{}", bench.motor.rotations());
}

#[test]
fn an_frc_lock_is_named() {
    for (firmware, seed) in [V4, V22].into_iter().cycle().zip(0..18) {
        let model = Model::new().firmware(firmware).quirks(Quirks::drawn(seed)).frc_locked(true);
        let report = Bench::of(DEVICE, model).probe(EVERY_STEP);
        assert_eq!(report.verdict(), Verdict::NotSafe, "{report}");
        assert!(report.to_string().contains("it is FRC-locked"), "{report}");
    }
}

#[test]
fn no_frc_lock_is_blamed_on_11_x() {
    let bench = Bench::new(V11, Quirks::default());
    bench.motor.place_limit_switch(Direction::Forward, Some(-1.0)).unwrap();
    bench.motor.place_limit_switch(Direction::Reverse, Some(1.0)).unwrap();
    let report = bench.probe(&[Step::Drive]);
    assert_eq!(answers(&report)["output"], "none");
    assert!(!report.to_string().contains("FRC"), "{report}");
}

#[test]
fn the_current_and_d_are_found_on_every_mechanism_free_or_jammed() {
    let machines = [Machine::flywheel(), Machine::drivetrain(), Machine::lift(), Machine::arm()];
    for (machine, case) in machines.into_iter().flat_map(|it| (0..8).map(move |case| (it, case))) {
        let [of_motor, on_position, is_jammed] = [1, 2, 4].map(|bit| case & bit != 0);
        let mut quirks = Quirks::default();
        (quirks.reports_motor_current, quirks.d_acts_on_position) = (of_motor, Some(on_position));
        let bench = Bench::of(DEVICE, Model::new().firmware(V11).quirks(quirks).machine(machine));
        bench.motor.set_jammed(is_jammed);
        let report = bench.probe(&[Step::Drive]);
        assert_eq!(
            ["current", "derivative"].map(|name| answers(&report).get(name).copied()),
            [
                Some(if of_motor { "motor" } else { "supply" }),
                Some(if on_position { "position" } else { "error" })
            ],
            "{machine:?} {case}"
        );
    }
}

#[test]
fn a_current_too_small_to_read_is_not_guessed_at() {
    for of_motor in [false, true] {
        let small = talon_srx::sim::Motor::CIM.stall(2.41, 5.0);
        let mut quirks = Quirks::default();
        quirks.reports_motor_current = of_motor;
        let model = Model::new().quirks(quirks).machine(Machine::new(small).inertia_kg_m2(0.01));
        let report = Bench::of(DEVICE, model).probe(&[Step::Drive]);
        assert!(report.to_string().contains("too small or uneven to tell"), "{report}");
    }
}

#[test]
fn a_scrambled_talon_is_named_whatever_its_version_and_sent_nothing() {
    for (version, beside_a_host) in
        [("20.0", true), ("4.22", false), ("11.8", false), ("23.0", false)]
    {
        let firmware = version.parse().unwrap();
        let bench = Bench::of(DEVICE, Model::new().firmware(firmware).scrambled(true));
        let host = bench.sim.raw_port();
        assert!(!beside_a_host || host.send("02040083#5AA00400001B1240".parse().unwrap()));
        let report = bench.probe(EVERY_STEP);
        assert_eq!(answers(&report), Answers::from([("scrambling", "scrambled")]));
        assert_eq!((report.verdict(), report.firmware()), (Verdict::NotSafe, Some(firmware)));
        let mut file = Vec::new();
        report.write(&mut file).unwrap();
        let file = String::from_utf8(file).unwrap();
        assert!(file.contains("flash firmware 11.x") && !file.contains("battery"), "{report}");
        assert!(!file.contains(" T\n"));
    }
}

#[test]
fn firmware_that_cannot_be_driven_is_sent_only_parameters() {
    for (version, has_findings) in
        [("2.22", true), ("3.9", true), ("11.1", true), ("1.4", false), ("23.0", false)]
    {
        let bench = Bench::new(version.parse().unwrap(), Quirks::default());
        let report = bench.probe(EVERY_STEP);
        assert_eq!(report.verdict(), Verdict::NotSafe, "{report}");
        assert!(report.to_string().contains(&format!("cannot drive firmware {version}")));
        assert_eq!(answers(&report).contains_key("flag-answer"), has_findings);
        assert!(bench.frames().iter().all(|frame| frame.id() >= 0x0204_1400));
    }
}

#[test]
fn a_power_cycle_that_never_comes_or_sends_no_startup_frame_is_told_apart() {
    let bench = Bench::new(V10, Quirks::default());
    let report = bench.probe_with(&mut |step| step == Step::PowerCycle);
    assert!(report.to_string().contains("no power cycle was seen") && report.is_restored());
    bench.motor.set_startup_frame_lost(true);
    assert_eq!(answers(&bench.probe(&[Step::PowerCycle]))["startup-frame"], "absent");
}

#[test]
fn a_last_point_that_needs_set_value_0_is_judged_as_the_library_fares() {
    let mut quirks = Quirks::default();
    quirks.last_point_needs_disable = true;
    for firmware in [V10, V11] {
        let bench = Bench::new(firmware, quirks);
        let verdict = bench.probe(&[]).verdict();
        let talon = bench.sim.bus().unwrap().talon(DEVICE).unwrap();
        talon.set_sensor(Sensor::MagEncoderRelative).unwrap();
        talon.set_gains(Slot::Zero, Gains { f: 0.11, p: 0.5, ..Gains::default() }).unwrap();
        let profile = FilteredMove::new(4.0, 1.0, 100, 50, 10).generate().unwrap();
        talon.start(&profile).unwrap().wait().unwrap();
        let from_the_hold = talon.start(&profile).and_then(|run| run.wait());
        assert_eq!(verdict == Verdict::Safe, from_the_hold.is_ok(), "{from_the_hold:?}");
    }
}
