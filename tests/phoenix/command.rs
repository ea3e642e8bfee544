//! The command and the examples on CTRE's simulator, judged by the mechanism's true state.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use crate::cli_support::{MANUAL_MOVE, Outcome, assert_near, read_until, signal, talon};
use crate::{scratch, simulator_folder};

const TALON: &str = env!("CARGO_BIN_EXE_talon");
const SENSOR: &str = "--sensor mag-relative";
const PLAYERS: [&str; 2] = ["executer", "host"];
/// These move the lift well enough with no tuning.
const LIFT_GAINS: &str = "--kf 0.34 --kp 2 --kd 15";

/// One step of the mechanism.
#[derive(Clone, Copy)]
struct Truth {
    seconds: f64,
    rotations: f64,
    output: f64,
}

/// Each program that it starts gets a new Talon, and a mechanism at its start.
struct Bench {
    folder: PathBuf,
    machine: &'static str,
    fault: &'static str,
}

fn example(name: &str) -> PathBuf {
    Path::new(TALON).with_file_name("examples").join(name)
}

impl Bench {
    fn new(name: &str, machine: &'static str) -> Self {
        let folder = scratch(name);
        let profile = talon(&format!("generate {MANUAL_MOVE}"), "").expect_success();
        fs::write(folder.join("move.csv"), profile.stdout).unwrap();
        Self { folder, machine, fault: "" }
    }

    fn start(&self, program: &Path, words: &str) -> Child {
        (Command::new(program).args(words.split_whitespace()).current_dir(&self.folder))
            .env("TALON_PHOENIX", simulator_folder())
            .env("LD_PRELOAD", example("libphoenix_physics.so"))
            .env("PHYSICS_MACHINE", self.machine)
            .env("PHYSICS_FAULT", self.fault)
            .env("PHYSICS_TRACE", "trace")
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    }

    fn start_talon(&self, words: &str) -> Child {
        self.start(TALON.as_ref(), &format!("{words} --interface phoenix:can0"))
    }

    fn talon(&self, words: &str) -> Outcome {
        let outcome = Outcome::of(self.start_talon(words).wait_with_output().unwrap());
        let shown = format!("{}{}", outcome.stdout, outcome.stderr);
        assert!(!shown.contains("[phoenix") && !shown.contains("CTR:"), "{shown}");
        outcome
    }

    #[track_caller]
    fn json(&self, words: &str) -> serde_json::Value {
        self.talon(&format!("{words} --json")).expect_success().json()
    }

    fn truth(&self) -> Vec<Truth> {
        let step = |line: &str| {
            let mut numbers = line.split(' ').map(|number| number.parse().ok());
            let mut next = || numbers.next()?;
            Some(Truth { seconds: next()?, rotations: next()?, output: next()? })
        };
        fs::read_to_string(self.folder.join("trace")).unwrap().lines().filter_map(step).collect()
    }

    fn last_driven(&self) -> Truth {
        *self.truth().iter().rfind(|step| step.output != 0.0).expect("it was never driven")
    }

    fn highest(&self) -> f64 {
        self.truth().iter().map(|step| step.rotations).fold(0.0, f64::max)
    }

    #[track_caller]
    fn expect_end_at(&self, rotations: f64, within: f64) {
        let ended_at = self.last_driven().rotations;
        assert!((ended_at - rotations).abs() <= within, "it ended at {ended_at}");
        assert_eq!(self.truth().last().unwrap().output, 0.0);
    }

    /// How far the true path was from the ideal one at most, in native units. They are laid over
    /// each other half way.
    fn strayed(&self, to: f64, speed: f64, acceleration: f64) -> f64 {
        let ramp = speed / acceleration;
        let lasts = to / speed + ramp;
        let ideal = |seconds: f64| match seconds {
            _ if seconds < ramp => acceleration * seconds.powi(2) / 2.0,
            _ if seconds > lasts - ramp => to - acceleration * (lasts - seconds).powi(2) / 2.0,
            _ => speed * (seconds - ramp / 2.0),
        };
        let truth = self.truth();
        let middle = truth.iter().find(|step| step.rotations >= to / 2.0).unwrap();
        let began = middle.seconds - middle.rotations / speed - ramp / 2.0;
        let during = truth.iter().filter(|step| (began..began + lasts).contains(&step.seconds));
        let errors = during.map(|step| (step.rotations - ideal(step.seconds - began)).abs());
        errors.fold(0.0, f64::max) * 4096.0
    }

    /// The range of the output in the middle half of the way: for nine tenths of the time, and in all.
    /// The physics and the firmware are two threads, and whenever either is late, D sees a jump.
    fn swing(&self, to: f64) -> [f64; 2] {
        let is_in_the_middle = |step: &Truth| (step.rotations / to - 0.5).abs() < 0.25;
        let way_out = self.truth().into_iter().take_while(|step| step.rotations < 0.8 * to);
        let mut outputs = Vec::from_iter(way_out.filter(is_in_the_middle).map(|step| step.output));
        outputs.sort_by(f64::total_cmp);
        [outputs.len() / 20, 0]
            .map(|left_out| outputs[outputs.len() - 1 - left_out] - outputs[left_out])
    }

    /// Moves a tuned mechanism with each player.
    fn expect_tuned_move(&self, to: f64, speed: f64, acceleration: f64) {
        let limits = format!("--speed {speed} --acceleration {acceleration}");
        for player in PLAYERS {
            let words = format!("--settings tuned.json --to {to} {limits} --hold 0.5");
            let report = self.json(&format!("move {SENSOR} {words} --player {player}"));
            println!(
                "{}, {player}: it strayed {:.0} units, and reported {}",
                self.machine,
                self.strayed(to, speed, acceleration),
                report["talons"][0]["largest_error_native"],
            );
            self.expect_end_at(to, 0.005);
            assert!(self.highest() < to + 0.02);
        }
    }
}

#[test]
#[ignore = "needs CTRE's simulator"]
fn the_first_steps_work_on_a_lift() {
    let bench = Bench::new("steps", "lift");
    let status = bench.talon("status --phoenix-log log").expect_success();
    assert!(status.stdout.starts_with("Talon 0 on phoenix:can0 (simulated), firmware 22.0"));
    assert_eq!(status.stderr, "");
    assert!(fs::read_to_string(bench.folder.join("log")).unwrap().contains("[phoenix]"));
    assert_eq!(bench.json("status")["simulated"], true);

    bench.json("jog --output 0.2 --seconds 1");
    bench.expect_end_at(0.31, 0.03);
    let calibration = bench.talon(&format!("calibrate {SENSOR} --max-travel-rotations 3"));
    assert!(calibration.expect_success().stdout.contains("in phase"));
    bench.json(&format!("home {SENSOR} --stall --output-fraction -0.1 --max-travel 12"));
    bench.expect_end_at(0.0, 0.001);
    let config = bench.talon(&format!("config {SENSOR} --forward-soft-limit-rotations 9.5"));
    assert!(config.expect_success().stdout.contains("9.5"));
}

#[test]
#[ignore = "needs CTRE's simulator"]
fn a_lift_is_tuned_and_moved() {
    let bench = Bench::new("lift", "lift");
    let tuning = bench.talon(&format!("tune {SENSOR} --travel-rotations 8 --save tuned.json"));
    println!("{}", tuning.expect_success().stdout);
    assert!(bench.highest() < 8.0);
    let saved = fs::read_to_string(bench.folder.join("tuned.json")).unwrap();
    let saved: serde_json::Value = serde_json::from_str(&saved).unwrap();
    let truth = serde_json::json!(talon_srx::sim::Machine::lift().motor_model());
    for key in ["kv_volts_per_rps", "kg_volts"] {
        let expected = truth[key].as_f64().unwrap();
        assert_near(&saved["motor_model"][key], expected, expected * 0.05);
    }
    bench.expect_tuned_move(6.0, 4.0, 16.0);

    let follow = |gains: &str| {
        bench.json(&format!("move {SENSOR} {gains} --to 7 --speed 2.5 --acceleration 8"));
        let (strayed, swing) = (bench.strayed(7.0, 2.5, 8.0), bench.swing(7.0));
        println!("{gains}: it strayed {strayed:.0} units, and its output swung by {swing:.2?}");
        (strayed, swing[0])
    };
    // The manual's way: F from the speed at full output, P doubled, and D either 0 or ten times P.
    for (p, d) in [1, 2, 4, 8].into_iter().flat_map(|p| [(p, 0), (p, 10 * p)]) {
        follow(&format!("--kf 0.424 --kp {p} --kd {d}"));
    }
    let (strayed, swing) = follow("--settings tuned.json");
    // The aim for the swing is 0.25. This is what is reached, as docs/performance.md says.
    assert!(strayed <= 20.0 && swing < 0.3);
}

#[test]
#[ignore = "needs CTRE's simulator"]
fn an_arm_is_tuned_and_moved() {
    let bench = Bench::new("arm", "arm");
    let tuning =
        bench.talon(&format!("tune {SENSOR} --arm --travel-rotations 0.45 --save tuned.json"));
    println!("{}", tuning.expect_success().stdout);
    assert!(bench.highest() < 0.45);
    bench.expect_tuned_move(0.3, 0.4, 1.5);
}

#[test]
#[ignore = "needs CTRE's simulator"]
fn each_player_runs_a_profile_and_records_it() {
    let bench = Bench::new("run", "lift");
    for player in PLAYERS {
        let words = format!("run move.csv {SENSOR} {LIFT_GAINS} --player {player} --hold 0.3");
        let outcome = bench.talon(&format!("{words} --record /dev/stdout")).expect_success();
        assert!(outcome.stdout.contains("position_rotations") && outcome.stdout.contains(" 185\n"));
        bench.expect_end_at(5.0, 0.03);
    }
}

#[test]
#[ignore = "needs CTRE's simulator"]
fn the_manuals_examples_move_a_lift() {
    let bench = Bench::new("examples", "lift");
    for name in ["motion_profile", "by_hand"] {
        let child = bench.start(&example(name), "phoenix:can0 0");
        Outcome::of(child.wait_with_output().unwrap()).expect_success();
        // Their gains are for a bare motor, so the lift lags and sags.
        bench.expect_end_at(5.0, 0.2);
    }
}

#[test]
#[ignore = "needs CTRE's simulator"]
fn a_frozen_sensor_and_a_vanished_talon_stop_a_run() {
    for (fault, words) in [("frozen", "sensor"), ("vanished", "silent")] {
        let bench = Bench { fault, ..Bench::new(fault, "lift") };
        for player in PLAYERS {
            let outcome =
                bench.talon(&format!("run move.csv {SENSOR} {LIFT_GAINS} --player {player}"));
            let failed = *bench.truth().iter().find(|step| step.rotations > 1.0 / 3.0).unwrap();
            let stopped = bench.last_driven();
            println!(
                "{fault}, {player}: driven for {:.3} s and {:.2} rotations more; {}",
                stopped.seconds - failed.seconds,
                stopped.rotations - failed.rotations,
                outcome.expect_error(words).stderr.lines().last().unwrap(),
            );
            assert!(bench.highest() < 3.0);
        }
    }
}

#[test]
#[ignore = "needs CTRE's simulator"]
fn a_reversed_sensor_is_found_and_stops_a_run() {
    let bench = Bench { fault: "reversed", ..Bench::new("reversed", "lift") };
    let calibration = bench.talon(&format!("calibrate {SENSOR} --max-travel-rotations 3"));
    assert!(calibration.stdout.contains("reversed"), "{}", calibration.stdout);
    for player in PLAYERS {
        let words = format!("run move.csv {SENSOR} {LIFT_GAINS} --player {player}");
        bench.talon(&words).expect_error("reversed");
        println!("reversed, {player}: it rose {:.2} rotations", bench.highest());
        assert!(bench.highest() < 3.0);
        bench.talon(&format!("{words} --reverse-sensor --hold 0.3")).expect_success();
        bench.expect_end_at(5.0, 0.03);
    }
}

fn has_socket(child: &Child) -> bool {
    let files = fs::read_dir(format!("/proc/{}/fd", child.id())).unwrap();
    let mut targets = files.filter_map(|file| fs::read_link(file.ok()?.path()).ok());
    targets.any(|target| target.to_string_lossy().starts_with("socket:"))
}

#[test]
#[ignore = "needs CTRE's simulator"]
fn no_port_is_opened_and_a_signal_stops_the_motor() {
    let bench = Bench::new("signal", "motor");
    let mut child = bench.start_talon("jog --output 0.3 --seconds 60");
    read_until(child.stderr.as_mut().unwrap(), "jogging");
    // Left to itself, Phoenix starts its server within 5 s.
    for _ in 0..70 {
        std::thread::sleep(std::time::Duration::from_millis(100));
        assert!(!has_socket(&child));
    }
    assert_eq!(signal(child, "TERM").code, Some(143));
    assert!(bench.last_driven().seconds > 6.0 && bench.truth().last().unwrap().output == 0.0);
}

/// Points that flowed as Phoenix finished starting stopped for good in about half of all runs.
#[test]
#[ignore = "needs CTRE's simulator"]
fn a_long_run_in_a_new_process_plays_to_its_end() {
    let bench = Bench::new("long", "motor");
    let profile = talon("generate --distance 15 --speed 4 --ramp-ms 480 --duration-ms 8", "");
    fs::write(bench.folder.join("long.csv"), profile.expect_success().stdout).unwrap();
    for _ in 0..5 {
        bench.json(&format!("run long.csv {SENSOR} --kf 0.11 --kp 0.5 --hold 0.2"));
        bench.expect_end_at(15.0, 0.02);
    }
}

#[test]
#[ignore = "needs CTRE's simulator"]
fn the_probe_measures_every_assumption() {
    let bench = Bench::new("probe", "motor");
    let report = bench.talon("probe --drive --unattended").stdout;
    println!("{report}");
    assert!(report.contains("(simulated)") && report.contains("has been put back"));
    assert_eq!(report.matches(" ms)").count(), 5);
}
