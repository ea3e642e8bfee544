//! The library on real SocketCAN, against the simulator on vcan0. These need root, `ip` and `tc`:
//!
//!     .ci/with-vcan cargo test --all-features --test vcan -- --ignored --test-threads=1
//!
//! The machine may be slow and uneven, so order and results are asserted, never times.

use std::process::{Command, Stdio};
use std::thread::sleep;

use crate::support::*;
use socketcan::{CanFrame, CanSocket, EmbeddedFrame, ExtendedId, Socket, StandardId};
use talon_srx::sim::{Model, Quirks, Simulator};
use talon_srx::{
    Bus, BusOptions, Error, Event, Fault, Firmware, Run, RunOptions, Talon, TalonOptions, Trouble,
};

const UNPRIVILEGED: &str = "TALON_TEST_UNPRIVILEGED";

fn shell(command: &str) {
    assert!(Command::new("sh").args(["-c", command]).status().unwrap().success(), "{command}");
}

/// Puts vcan0 back as it was, whatever the test did to it.
struct Restore;

impl Drop for Restore {
    fn drop(&mut self) {
        let script =
            "ip link add vcan0 type vcan; ip link set vcan0 up; tc qdisc del dev vcan0 root";
        _ = Command::new("sh").args(["-c", script]).stderr(Stdio::null()).status();
    }
}

/// Both ends get a long timeout, since either can be paused for longer than a real one.
fn rig(firmware: Firmware) -> (Rig, Restore) {
    let (sim, mut quirks) = (Simulator::serve("vcan0").unwrap(), Quirks::default());
    quirks.enable_timeout = ms(1000);
    let motor = sim.add_talon(0, Model::new().firmware(firmware).quirks(quirks)).unwrap();
    motor.take_played();
    let talon = Bus::open("vcan0")
        .unwrap()
        .talon_with(0, TalonOptions::new().fault_timeout(ms(900)))
        .unwrap();
    tune(&talon);
    (Rig { sim, motor, events: talon.events(), talon }, Restore)
}

#[track_caller]
fn wait_until(mut is_done: impl FnMut() -> bool) {
    assert!((0..2000).any(|_| (sleep(ms(10)), is_done()).1));
}

fn start(rig: &Rig, count: i32) -> Run {
    rig.motor.take_played();
    rig.talon
        .start_with(&numbered(0, count, 20), RunOptions::new().continue_on_underrun(true))
        .unwrap()
}

fn assert_plays_whole(rig: &Rig, run: &Run) {
    let count = run.wait().unwrap().points as i32;
    assert_eq!(rig.played_positions(), Vec::from_iter(0..count));
}

fn has_seen(rig: &Rig, trouble: Trouble) -> bool {
    rig.events
        .try_iter()
        .any(|event| matches!(event, Event::Trouble { kind, .. } if kind == trouble))
}

#[test]
#[ignore = "needs vcan0"]
fn the_manuals_profile_runs_on_both_framings() {
    for firmware in BOTH {
        let (rig, _restore) = rig(firmware);
        rig.talon
            .start_with(&manual_profile(), RunOptions::new().continue_on_underrun(true))
            .unwrap()
            .wait()
            .unwrap();
        wait_until(|| (rig.motor.rotations() - 5.0).abs() < 0.01);
        assert_eq!(rig.motor.take_played().len(), 185);
    }
}

#[test]
#[ignore = "needs vcan0"]
fn the_host_plays_the_manuals_profile_on_22_x_with_and_without_loss() {
    for netem in ["delay 0ms", "loss 10% delay 2ms duplicate 5%"] {
        let (rig, _restore) = rig(V22);
        shell(&format!("tc qdisc add dev vcan0 root netem {netem}"));
        let options = RunOptions::new().continue_on_underrun(true);
        assert_eq!(
            rig.talon.start_with(&manual_profile(), options).unwrap().wait().unwrap().points,
            185
        );
        wait_until(|| (rig.motor.rotations() - 5.0).abs() < 0.01);
    }
}

#[test]
#[ignore = "needs vcan0"]
fn a_real_time_priority_is_given_or_refused_with_what_to_do() {
    let options = || BusOptions::new().real_time_priority(50);
    if std::env::var_os(UNPRIVILEGED).is_some() {
        let error = Bus::open_with("vcan0", options()).unwrap_err().to_string();
        return assert!(error.contains("not permitted") && error.contains("ulimit -r"), "{error}");
    }
    let program = std::env::current_exe().unwrap();
    shell(&format!(
        "ulimit -r 0; {UNPRIVILEGED}=1 setpriv --bounding-set=-sys_nice --inh-caps=-sys_nice {} --ignored a_real_time >/dev/null",
        program.display()
    ));
    let (sender, states) = std::sync::mpsc::channel();
    let hook =
        move || sender.send(std::fs::read_to_string("/proc/thread-self/stat").unwrap()).unwrap();
    let _bus = Bus::open_with("vcan0", options().on_thread_start(hook)).unwrap();
    // Fields 40 and 41 are the real-time priority and the policy, which is 1 for first in, first out.
    let state = states.recv().unwrap();
    assert_eq!(Vec::from_iter(state.split(' ').skip(39).take(2)), ["50", "1"]);
}

#[test]
#[ignore = "needs vcan0"]
fn opening_says_what_is_wrong() {
    let _restore = Restore;
    assert!(matches!(Talon::open("vcan0", 4), Err(Error::NoAnswer { .. })));
    assert!(Talon::open("lo", 0).unwrap_err().to_string().contains("not a CAN interface"));
    shell("ip link set vcan0 down");
    assert!(matches!(Talon::open("vcan0", 0), Err(Error::InterfaceDown { .. })));
}

#[test]
#[ignore = "needs vcan0"]
fn an_interface_has_one_thread_which_runs_the_start_hook() {
    let (sender, names) = std::sync::mpsc::channel();
    let hook = move || sender.send(std::thread::current().name().map(String::from)).unwrap();
    let _first = Bus::open_with("vcan0", BusOptions::new().on_thread_start(hook)).unwrap();
    assert_eq!(names.recv().unwrap().as_deref(), Some("talon-bus"));
    let _rig = rig(V10);
    assert!(matches!(Talon::open("vcan0", 0), Err(Error::AlreadyOpen { .. })));
    assert!(matches!(
        Bus::open_with("vcan0", BusOptions::new().on_thread_start(|| ())),
        Err(Error::Refused { .. })
    ));
}

#[test]
#[ignore = "needs vcan0"]
fn loss_and_delay_change_nothing_that_is_played() {
    for firmware in BOTH {
        let (rig, _restore) = rig(firmware);
        shell("tc qdisc add dev vcan0 root netem loss 10% delay 2ms duplicate 5%");
        assert_plays_whole(&rig, &start(&rig, 150));
        assert!(has_seen(&rig, Trouble::Repeated));
    }
}

#[test]
#[ignore = "needs vcan0"]
fn a_really_full_queue_loses_no_point() {
    let (rig, _restore) = rig(V10);
    // Room for two frames, which leave at about 700 a second.
    shell("tc qdisc add dev vcan0 root tbf rate 90kbit burst 32 limit 32");
    assert_plays_whole(&rig, &start(&rig, 150));
    assert!(has_seen(&rig, Trouble::QueueFull));
}

#[test]
#[ignore = "needs vcan0"]
fn standard_remote_and_error_frames_are_passed_over_and_bus_off_is_not() {
    let (rig, _restore) = rig(V10);
    let (run, socket) = (start(&rig, 50), CanSocket::open("vcan0").unwrap());
    let error =
        |class| CanFrame::Error(socketcan::CanErrorFrame::new_error(class, &[0; 8]).unwrap());
    socket.write_frame(&CanFrame::new(StandardId::new(0x600).unwrap(), &[0; 8]).unwrap()).unwrap();
    socket
        .write_frame(&CanFrame::new_remote(ExtendedId::new(0x0204_1600).unwrap(), 8).unwrap())
        .unwrap();
    socket.write_frame(&error(0x08)).unwrap();
    assert_plays_whole(&rig, &run);
    assert!(has_seen(&rig, Trouble::BusError));

    let run = start(&rig, 50);
    let overrun = socketcan::CanErrorFrame::new_error(0x04, &[0, 0x01, 0, 0, 0, 0, 0, 0]).unwrap();
    socket.write_frame(&CanFrame::Error(overrun)).unwrap();
    assert_plays_whole(&rig, &run);
    assert!(has_seen(&rig, Trouble::Overrun));

    let run = start(&rig, 500);
    socket.write_frame(&error(0x40)).unwrap();
    assert_eq!(cause(run.wait()), Fault::BusOff);
    socket.write_frame(&error(0x100)).unwrap();
    wait_until(|| rig.talon.check_available().is_ok());
    assert_plays_whole(&rig, &start(&rig, 10));
}

#[test]
#[ignore = "needs vcan0"]
fn the_same_handle_works_after_the_link_was_down_or_deleted() {
    let (rig, _restore) = rig(V10);
    let outages = [
        ("ip link set vcan0 down", Fault::InterfaceDown, "ip link set vcan0 up"),
        (
            "ip link del vcan0",
            Fault::InterfaceGone,
            "ip link add vcan0 type vcan && ip link set vcan0 up",
        ),
    ];
    for (break_it, expected, mend_it) in outages {
        let run = start(&rig, 2000);
        wait_until(|| run.progress().played > 0);
        shell(break_it);
        assert_eq!(cause(run.wait()), expected);
        wait_until(|| !rig.motor.is_enabled());
        shell(mend_it);
        wait_until(|| rig.talon.check_available().is_ok());
        assert_eq!((rig.output(), rig.motor.is_enabled()), (0, false));
        assert_plays_whole(&rig, &start(&rig, 10));
    }
}

const HOST_TO_KILL: &str = "TALON_TEST_HOST_TO_KILL";

#[test]
#[ignore = "needs vcan0"]
fn a_killed_host_ends_in_neutral_and_its_points_never_run() {
    let options = TalonOptions::new().fault_timeout(ms(900));
    if std::env::var_os(HOST_TO_KILL).is_some() {
        let talon = Bus::open("vcan0").unwrap().talon_with(0, options).unwrap();
        panic!("it was never killed: {:?}", talon.start(&numbered(1000, 2000, 20)).unwrap().wait());
    }
    let (Rig { sim, motor, talon, .. }, _restore) = rig(V10);
    drop(talon);
    let mut host = Command::new(std::env::current_exe().unwrap());
    let mut host = host
        .args(["--ignored", "a_killed_host"])
        .env(HOST_TO_KILL, "1")
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    wait_until(|| motor.output() > 0.0 && motor.buffer_count() > 100);
    host.kill().unwrap();
    host.wait().unwrap();
    wait_until(|| !motor.is_enabled());
    assert!(motor.output() == 0.0 && motor.buffer_count() > 0);

    let talon = Bus::open("vcan0").unwrap().talon_with(0, options).unwrap();
    let rig = Rig { sim, motor, events: talon.events(), talon };
    assert_plays_whole(&rig, &start(&rig, 10));
}
