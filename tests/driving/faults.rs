//! Each fault of the bus, the Talon and the host: what the motor does, and what the caller sees.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::support::*;
use talon_srx::sim::{Confirmation, Interface, LinkFaults, Model, Simulator};
use talon_srx::{Error, Event, Fault, Frame, Point, Reading, RunOptions, SetValue, Slot, Trouble};

fn troubles(rig: &Rig) -> Vec<Trouble> {
    rig.events
        .try_iter()
        .filter_map(|event| if let Event::Trouble { kind, .. } = event { Some(kind) } else { None })
        .collect()
}

#[test]
fn frames_lost_doubled_delayed_or_reordered_change_nothing_that_is_played() {
    let link = LinkFaults::new();
    let cases = [
        (link.loss(0.05), Some(Trouble::Repeated)),
        (link.doubling(0.5), None),
        (link.delay(ms(5)), Some(Trouble::Repeated)),
        (link.reordering(0.3, ms(4)), Some(Trouble::Repeated)),
    ];
    for firmware in BOTH {
        for ((faults, trouble), is_to_host) in
            cases.into_iter().flat_map(|case| [(case, false), (case, true)])
        {
            let rig = Rig::new(firmware);
            if is_to_host {
                rig.sim.set_link(link, faults)
            } else {
                rig.sim.set_link(faults, link)
            }
            .unwrap();
            rig.talon.start(&numbered(0, 300, 10)).unwrap().wait().unwrap();
            assert_eq!(rig.played_positions(), Vec::from_iter(0..300), "{faults:?}");
            assert!(trouble.is_none_or(|trouble| troubles(&rig).contains(&trouble)), "{faults:?}");
        }
    }
}

#[test]
fn a_late_copy_of_a_point_is_caught_before_it_plays() {
    let rig = Rig::new(V10);
    let run = rig.talon.start(&numbered(0, 300, 10)).unwrap();
    rig.sleep(50);
    rig.sim
        .set_link(LinkFaults::new().late_doubling(0.5).reordering(0.0, ms(4)), LinkFaults::new())
        .unwrap();
    assert_eq!(cause(run.wait()), Fault::OutOfStep);
    rig.sleep(500);
    let played = rig.played_positions();
    assert!(played.iter().copied().eq(0..played.len() as i32), "{played:?}");
}

#[test]
fn no_point_or_clear_follows_a_repeat_that_may_still_be_queued() {
    for (firmware, clears) in both_with([false, true]) {
        let rig = Rig::new(firmware);
        rig.sim.set_confirmation(Confirmation::WhenQueued).unwrap();
        rig.talon.clear_points().unwrap();
        let (mut points, mut pings) = (0, 0);
        // The first point must be repeated, and then ten pings go unanswered.
        rig.sim.set_filter(move |frame| {
            let (is_point, is_ping) =
                (is_named(frame, firmware, "point"), is_named(frame, firmware, "param_request"));
            (points, pings) = (points + u32::from(is_point), pings + u32::from(is_ping));
            !(is_point && points == 1 || is_ping && pings <= 10)
        });
        rig.talon.push_all(&numbered_points(0, 2, 10)).unwrap();
        rig.sleep(15);
        if clears {
            rig.talon.bus().emergency_stop();
        }
        rig.sleep(25);
        assert_eq!(rig.motor.buffer_count(), 1);
        rig.sleep(50);
        assert_eq!(rig.motor.buffer_count(), if clears { 0 } else { 2 });
    }
}

#[test]
fn foreign_short_and_error_frames_are_ignored_and_reported() {
    for firmware in EVERY {
        let rig = Rig::new(firmware);
        let (run, port) = (in_mid_run(&rig), rig.sim.raw_port());
        for text in [
            "02041600#00",
            "02041500#0001",
            "02041601#0000000000000000",
            "08041400#FFFFFFFFFFFFFFFF",
            "0204163F#",
        ] {
            assert!(port.send(text.parse().unwrap()));
        }
        rig.sim.inject_bus_error().unwrap();
        run.wait().unwrap();
        assert_eq!(troubles(&rig), [Trouble::BusError, Trouble::ShortFrame]);
    }
}

#[test]
fn three_enable_frames_in_a_row_can_be_lost() {
    for firmware in EVERY {
        let rig = Rig::new(firmware);
        rig.talon.drive_output(0.5).unwrap();
        rig.sleep(100);
        let mut count = 0;
        rig.sim.set_filter(move |frame| {
            let is_enable = is_named(frame, firmware, "enable");
            count += u32::from(is_enable);
            !is_enable || count.is_multiple_of(4)
        });
        assert!((0..1000).all(|_| (rig.sleep(1), rig.output()).1 == 512));
    }
}

#[test]
fn nothing_that_drives_is_queued_for_a_silent_talon() {
    for firmware in EVERY {
        let rig = Rig::new(firmware);
        // Another Talon keeps the bus alive, so that what is sent can be seen.
        rig.sim.add_talon(9, Model::new()).unwrap();
        rig.talon.drive_output(0.5).unwrap();
        rig.sleep(100);
        rig.motor.power_off();
        rig.sleep(15);
        let port = rig.sim.raw_port();
        rig.sleep(1000);
        let is_harmless = |seen: &Seen| {
            seen.name == "param_request" || seen.name == "control" && seen.get("mode") == 15
        };
        assert!(
            sniffed(&port, firmware).iter().filter(|seen| seen.device != Some(9)).all(is_harmless)
        );
        assert_eq!(cause(rig.talon.drive_output(0.5)), Fault::Silent);
        assert!(
            matches!(rig.talon.telemetry().position, Reading::Stale { age, .. } if age > ms(1000))
        );
    }
}

#[test]
fn a_cut_wire_is_a_stop_that_keeps_the_position() {
    for firmware in EVERY {
        let rig = Rig::new(firmware);
        let run = in_mid_run(&rig);
        rig.motor.set_connected(false);
        let cut_at = rig.sim.now();
        assert_eq!(cause(run.wait()), Fault::Silent);
        rig.sleep(300);
        rig.motor.set_connected(true);
        rig.assert_neutral_since(cut_at + ms(100));
        assert!(
            rig.events
                .try_iter()
                .any(|event| matches!(event, Event::Recovered { position_lost: false, .. }))
        );
        assert_works_again(&rig);
    }
}

#[test]
fn a_run_names_a_lost_talon_whenever_it_is_lost() {
    let (whole, cut) = (LinkFaults::new(), LinkFaults::new().loss(1.0));
    let drivers = [Confirmation::WhenSent, Confirmation::WhenQueued, Confirmation::Never];
    for (firmware, driver) in EVERY.into_iter().flat_map(|it| drivers.map(|driver| (it, driver))) {
        for (phase, expected) in (0..25).flat_map(|it| [(it, Fault::Silent), (it, Fault::Deaf)]) {
            let sim = Simulator::new();
            sim.set_confirmation(driver).unwrap();
            let rig = Rig::on(&sim, 0, Model::new().firmware(firmware));
            let run = in_mid_run(&rig);
            rig.sleep(phase);
            match expected {
                Fault::Silent => rig.motor.power_off(),
                _ => sim.set_link(cut, whole).unwrap(),
            }
            assert_eq!(cause(run.wait()), expected, "{firmware} {driver:?} {phase}");
        }
    }
}

#[test]
fn a_talon_that_stops_hearing_does_not_resume_when_it_hears_again() {
    for firmware in EVERY {
        let rig = Rig::new(firmware);
        rig.talon.drive_output(0.5).unwrap();
        rig.sleep(100);
        rig.sim.set_link(LinkFaults::new().loss(1.0), LinkFaults::new()).unwrap();
        let deaf_at = rig.sim.now();
        rig.sleep(150);
        rig.sim.set_link(LinkFaults::new(), LinkFaults::new()).unwrap();
        rig.assert_neutral_since(deaf_at + ms(100));
        assert_eq!(rig.causes(), [Fault::Deaf]);
    }
}

#[test]
fn a_cut_that_times_the_talon_out_is_never_passed_over() {
    let (whole, cut) = (LinkFaults::new(), LinkFaults::new().loss(1.0));
    for (firmware, to_host) in both_with([whole, cut]) {
        for (length, phase) in
            (30..100).step_by(4).flat_map(|length| (0..20).map(move |phase| (length, phase)))
        {
            let rig = Rig::new(firmware);
            rig.talon.drive_output(0.5).unwrap();
            rig.sleep(100 + phase);
            rig.sim.set_link(cut, to_host).unwrap();
            let mut outputs = Vec::new();
            for elapsed in 0..200 {
                if elapsed == length {
                    rig.sim.set_link(whole, whole).unwrap();
                }
                rig.sleep(1);
                outputs.push(rig.output());
            }
            outputs.dedup();
            let causes = rig.causes();
            let expected = if to_host == cut { Fault::Silent } else { Fault::Deaf };
            assert!(
                outputs == [512] && causes.is_empty()
                    || outputs == [512, 0] && causes == [expected] && length > 40,
                "{length} ms at {phase}: {outputs:?} {causes:?}"
            );
        }
    }
}

#[test]
fn a_slow_and_lossy_link_is_not_taken_for_a_cut() {
    for seed in 0..100 {
        let (rig, link) = (Rig::new(BOTH[seed % 2]), LinkFaults::new().loss(0.1).delay(ms(2)));
        rig.sim.set_seed(seed as u64);
        rig.sim.set_link(link, link).unwrap();
        let fault = rig
            .talon
            .start(&manual_profile())
            .unwrap()
            .wait()
            .err()
            .and_then(|error| error.fault());
        assert!(!matches!(fault, Some(Fault::Deaf | Fault::Silent)), "seed {seed}");
    }
}

#[test]
fn a_stalled_host_does_not_resume() {
    for (stall_ms, expected) in [(60, None), (150, Some(Fault::HostStalled))] {
        let rig = Rig::new(V10);
        let run = in_mid_run(&rig);
        let stalled_at = rig.sim.now();
        rig.sim.stall_host(ms(stall_ms)).unwrap();
        assert_eq!(run.wait().err().and_then(|error| error.fault()), expected);
        if expected.is_some() {
            rig.assert_neutral_since(stalled_at + ms(100));
        }
    }
}

#[test]
fn a_full_transmit_queue_loses_no_point() {
    for firmware in BOTH {
        let rig = Rig::new(firmware);
        let run = in_mid_run(&rig);
        rig.sim.set_transmit_queue_jammed(true).unwrap();
        rig.sleep(50);
        rig.sim.set_transmit_queue_jammed(false).unwrap();
        run.wait().unwrap();
        assert_eq!(rig.played_positions(), Vec::from_iter(0..300));
        assert!(troubles(&rig).contains(&Trouble::QueueFull));
    }
}

#[test]
fn behind_a_full_queue_the_newest_demand_wins_and_neutral_goes_first() {
    for ends_neutral in [false, true] {
        let rig = Rig::new(V10);
        rig.talon.drive_output(0.1).unwrap();
        rig.talon.push_all(&numbered_points(0, 500, 10)).unwrap();
        rig.sleep(20);
        rig.sim.set_transmit_queue_jammed(true).unwrap();
        for step in 1..=40 {
            rig.talon.drive_output(f64::from(step) / 1023.0).unwrap();
            rig.sleep(1);
        }
        if ends_neutral {
            rig.talon.neutral();
        }
        let port = rig.sim.raw_port();
        rig.sim.set_transmit_queue_jammed(false).unwrap();
        rig.sleep(20);
        let from_host = sniffed(&port, V10)
            .into_iter()
            .filter(|seen| !seen.name.starts_with("status") && seen.name != "param_response");
        let after_queue: Vec<_> = from_host.skip(10).collect();
        let control = after_queue.iter().find(|seen| seen.name == "control").unwrap();
        assert_eq!(
            (control.get("mode"), control.get("demand")),
            if ends_neutral { (15, 0) } else { (0, 40) }
        );
        assert!(!ends_neutral || after_queue[0].name == "control");
    }
}

#[test]
fn each_outage_has_its_own_error_and_the_same_handle_works_afterwards() {
    let outages = [
        (Interface::Down, Fault::InterfaceDown),
        (Interface::Unplugged, Fault::InterfaceGone),
        (Interface::BusOff, Fault::BusOff),
    ];
    for (firmware, (state, expected)) in both_with(outages) {
        let rig = Rig::new(firmware);
        let run = in_mid_run(&rig);
        rig.sim.set_interface(state).unwrap();
        let broken_at = rig.sim.now();
        assert_eq!((cause(run.wait()), cause(rig.talon.gains(Slot::Zero))), (expected, expected));
        rig.sleep(300);
        rig.sim.set_interface(Interface::Up).unwrap();
        rig.assert_neutral_since(broken_at + ms(100));
        assert_eq!(rig.causes(), [expected]);
        assert_works_again(&rig);
    }
}

#[test]
fn a_killed_host_ends_in_neutral_and_its_points_never_run() {
    // From 1 to 16 points, so that the sequence left behind is the next host's first too.
    for (firmware, left) in both_with(1..=16) {
        let dead = Rig::new(firmware);
        dead.talon.push_all(&numbered_points(1000, left, 10)).unwrap();
        dead.talon.drive_output(0.3).unwrap();
        dead.sleep(100);
        dead.sim.kill_host().unwrap();
        dead.assert_neutral_since(dead.sim.now() + ms(100));
        assert_eq!(dead.motor.buffer_count(), left as usize);

        let rig = Rig::open(&dead.sim, 0, dead.motor.clone());
        rig.talon.set_profile_value(SetValue::Enable).unwrap();
        rig.talon.push_all(&numbered_points(0, 3, 10)).unwrap();
        rig.sleep(200);
        assert_eq!(rig.played_positions(), [0, 1, 2]);
    }
}

/// Loses every point frame while the flag is set.
fn starve(rig: &Rig) -> Arc<AtomicBool> {
    let (is_starved, firmware) = (Arc::new(AtomicBool::new(true)), rig.talon.firmware());
    let flag = is_starved.clone();
    rig.sim.set_filter(move |frame| {
        !(flag.load(Ordering::Relaxed) && is_named(frame, firmware, "point"))
    });
    is_starved
}

#[test]
fn an_underrun_stops_a_run_unless_it_is_told_to_count_them() {
    for (firmware, carries_on) in both_with([false, true]) {
        let rig = Rig::new(firmware);
        let run = rig
            .talon
            .start_with(&numbered(0, 300, 10), RunOptions::new().continue_on_underrun(carries_on))
            .unwrap();
        for _ in 0..2 {
            rig.sleep(20);
            let is_starved = starve(&rig);
            rig.sleep(400);
            is_starved.store(false, Ordering::Relaxed);
        }
        let underruns =
            rig.events.try_iter().filter(|event| matches!(event, Event::Underrun { .. })).count();
        if carries_on {
            assert_eq!((run.wait().unwrap().underruns, underruns), (2, 2));
            assert_eq!(rig.played_positions(), Vec::from_iter(0..300));
        } else {
            assert_eq!((cause(run.wait()), underruns), (Fault::Underrun, 1));
            rig.assert_neutral_since(rig.sim.now() - ms(500));
        }
    }
}

#[test]
fn points_that_are_never_acknowledged_are_a_timed_error() {
    let rig = Rig::new(V10);
    starve(&rig);
    assert_eq!(cause(rig.talon.start(&manual_profile()).unwrap().wait()), Fault::Unacknowledged);
    assert!(matches!(rig.talon.clear_points(), Err(Error::Unconfirmed { .. })));
    rig.assert_neutral_since(Duration::ZERO);
}

#[test]
fn a_clear_that_only_tidies_up_does_not_stop_a_later_command() {
    let rig = Rig::new(V10);
    starve(&rig);
    assert_eq!(cause(rig.talon.start(&manual_profile()).unwrap().wait()), Fault::Unacknowledged);
    rig.talon.drive_output(0.5).unwrap();
    rig.sleep(2000);
    assert_eq!((rig.causes(), rig.output()), (vec![Fault::Unacknowledged], 512));
}

#[test]
fn a_stream_stopped_by_a_fault_stays_stopped_until_it_is_cleared() {
    let rig = Rig::new(V10);
    rig.talon.push_all(&numbered_points(0, 500, 10)).unwrap();
    rig.sleep(200);
    rig.talon.set_profile_value(SetValue::Enable).unwrap();
    rig.sleep(200);
    rig.sim.stall_host(ms(120)).unwrap();
    rig.assert_neutral_since(rig.sim.now());
    assert!(rig.talon.top_count() > 300);
    assert_eq!(cause(rig.talon.push(Point::native(0, 0, 10))), Fault::HostStalled);
    assert_eq!(cause(rig.talon.set_profile_value(SetValue::Enable)), Fault::HostStalled);
    assert!(matches!(
        rig.talon.set_profile_value(SetValue::Hold),
        Err(Error::NothingToHold { .. })
    ));
    rig.talon.clear_points().unwrap();
    rig.talon.push(Point::native(0, 0, 10)).unwrap();
}

#[test]
fn another_host_commanding_the_talon_stops_the_run() {
    let rig = Rig::new(V10);
    let run = in_mid_run(&rig);
    assert!(rig.sim.raw_port().send("02040100#000000000020F000".parse::<Frame>().unwrap()));
    assert_eq!(cause(run.wait()), Fault::ForeignHost);
}

#[test]
fn a_copy_of_our_own_frame_is_not_another_host() {
    let rig = Rig::new(V10);
    let (port, run) = (rig.sim.raw_port(), rig.talon.start(&numbered(0, 1000, 3)).unwrap());
    while run.wait_timeout(ms(4)).is_none() {
        let seen: Vec<_> = std::iter::from_fn(|| port.receive()).collect();
        for (_, frame) in seen.into_iter().filter(|(_, frame)| is_named(frame, V10, "control")) {
            assert!(port.send(frame));
        }
    }
    run.wait().unwrap();
}

#[test]
fn a_link_that_answers_in_bursts_does_not_time_the_talon_out() {
    for firmware in EVERY {
        let rig = Rig::new(firmware);
        let run = rig.talon.start(&numbered(0, 100, 50)).unwrap();
        rig.sleep(200);
        // The host gets 3 ms in every 40, as on an overloaded machine.
        while run.wait_timeout(ms(3)).is_none() {
            rig.sim.stall_host(ms(37)).unwrap();
        }
        run.wait().unwrap();
    }
}

#[test]
fn a_leader_and_its_follower_stop_when_either_is_lost() {
    for (firmware, loses_leader) in both_with([true, false]) {
        let sim = Simulator::new();
        let [leader, follower] =
            [1, 2].map(|device| Rig::on(&sim, device, Model::new().firmware(firmware)));
        follower.talon.follow(1).unwrap();
        leader.talon.drive_output(0.5).unwrap();
        sim.sleep(ms(100));
        assert_eq!(follower.output(), 512);
        let (lost, other) = if loses_leader { (leader, follower) } else { (follower, leader) };
        lost.motor.power_off();
        other.assert_neutral_since(sim.now() + ms(100));
        assert_eq!(other.causes(), [Fault::Partner(lost.talon.device())]);
    }
}
