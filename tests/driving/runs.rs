//! Managed runs and groups, when nothing goes wrong with the bus.

use crate::support::*;
use approx::assert_abs_diff_eq;
use talon_srx::sim::{Model, Quirks, Simulator, StatusTiming};
use talon_srx::{
    Ending, Error, Event, Fault, Group, Point, Profile, RunOptions, SetValue, StatusFrame,
};

#[test]
fn the_manuals_profile_ends_at_5_rotations_under_every_answer() {
    for (firmware, quirks) in BOTH.into_iter().flat_map(|firmware| {
        Quirks::every()
            .take(64)
            .chain(Quirks::every().skip(256).step_by(7))
            .map(move |quirks| (firmware, quirks))
    }) {
        let rig = Rig::of(Model::new().firmware(firmware).quirks(quirks));
        let report = rig
            .talon
            .start(&manual_profile())
            .unwrap()
            .wait()
            .unwrap_or_else(|error| panic!("{quirks:?}: {error}"));
        assert_eq!(
            (report.points, report.underruns, rig.motor.take_played().len()),
            (185, 0, 185),
            "{quirks:?}"
        );
        assert_abs_diff_eq!(rig.motor.rotations(), 5.0, epsilon = 0.01);
        assert_abs_diff_eq!(report.final_error.unwrap().rotations().unwrap(), 0.0, epsilon = 0.01);
        assert!((ms(1850)..ms(1870)).contains(&report.duration), "{report:?}");
        assert_eq!(rig.executer().set_value, Some(SetValue::Hold));
    }
}

#[test]
fn a_run_follows_the_manuals_order() {
    for firmware in BOTH {
        let rig = Rig::new(firmware);
        let port = rig.sim.raw_port();
        rig.talon.start(&manual_profile()).unwrap().wait().unwrap();
        let seen = sniffed(&port, firmware);
        let first = |name: &str, test: &dyn Fn(&Seen) -> bool| {
            seen.iter().position(|seen| seen.name == name && test(seen)).unwrap()
        };
        let set_value =
            |value| first("control", &|seen| (seen.get("mode"), seen.get("demand")) == (6, value));
        let order = [
            set_value(0),
            first("point", &|seen| seen.get("sequence") == 0),
            first("status_profile", &|seen| seen.get("sequence") == 0),
            first("point", &|seen| seen.get("sequence") == 1),
            first("status_profile", &|seen| seen.get("buffer_count") > 5),
            set_value(1),
            first("status_profile", &|seen| seen.get("active_is_last") == 1),
            set_value(2),
        ];
        assert!(order.is_sorted(), "{order:?}");
        assert!(first("param_response", &|seen| seen.get("param") == 119) < set_value(1));
        let events: Vec<_> = rig.events.try_iter().collect();
        assert!(
            matches!(
                events[..],
                [Event::RunStarted { device: 0, .. }, Event::RunFinished { device: 0, .. }]
            ),
            "{events:?}"
        );
    }
}

#[test]
fn a_profile_may_have_one_point_or_a_million() {
    for (count, duration_ms) in [(1, 10), (1_000_000, 1)] {
        let rig = Rig::new(V10);
        let report = rig.talon.start(&numbered(1, count, duration_ms)).unwrap().wait().unwrap();
        assert_eq!((report.points, report.underruns), (count as u64, 0));
        assert!(rig.played_positions().into_iter().eq(1..=count));
    }
}

#[test]
fn a_second_run_starts_from_the_hold_without_going_neutral() {
    for (firmware, quirks) in BOTH
        .into_iter()
        .flat_map(|firmware| Quirks::every().step_by(29).map(move |quirks| (firmware, quirks)))
    {
        let rig = Rig::of(Model::new().firmware(firmware).quirks(quirks));
        rig.motor.set_load(0.2).unwrap();
        rig.talon.zero_sensor_position().unwrap();
        rig.talon.start(&numbered(0, 50, 10)).unwrap().wait().unwrap();
        let second = rig.talon.start(&numbered(50, 50, 10)).unwrap();
        while second.wait_timeout(ms(1)).is_none() {
            assert!(rig.output() > 100, "{quirks:?}: the load was dropped");
        }
        second.wait().unwrap();
        assert_eq!(rig.played_positions(), Vec::from_iter(0..100));
    }
}

#[test]
fn a_run_can_be_polled_and_waited_on_with_a_timeout() {
    let rig = Rig::new(V10);
    let run = rig.talon.start(&manual_profile()).unwrap();
    assert_eq!((run.poll(), run.progress().played, run.progress().total), (None, 0, 185));
    assert_eq!(run.wait_timeout(ms(1000)), None);
    assert!((95..=100).contains(&run.progress().played));
    assert_eq!(run.wait_timeout(ms(1000)), Some(run.wait()));
    assert_eq!((run.poll(), run.progress().played), (Some(run.wait()), 185));
}

#[test]
fn cancelling_dropping_or_another_command_ends_a_run() {
    for firmware in BOTH {
        let rig = Rig::new(firmware);
        let started = || (rig.talon.start(&manual_profile()).unwrap(), rig.sleep(500)).0;

        let run = started();
        run.cancel();
        assert!(matches!(
            run.wait(),
            Err(Error::Stopped { cause: Fault::Cancelled, point: Some(47..=49), .. })
        ));
        rig.assert_neutral_since(rig.sim.now() + ms(1));

        drop(started());
        rig.assert_neutral_since(rig.sim.now() + ms(1));

        let run = started();
        rig.talon.drive_output(-0.25).unwrap();
        assert_eq!(cause(run.wait()), Fault::Superseded);
        rig.sleep(500);
        assert_eq!(rig.output(), -256);
        assert_eq!(rig.causes(), [Fault::Cancelled, Fault::Cancelled, Fault::Superseded]);
    }
}

#[test]
fn a_detached_run_goes_on_and_refused_calls_leave_it_alone() {
    let rig = Rig::new(V10);
    rig.talon.start(&manual_profile()).unwrap().detach();
    rig.sleep(500);
    let refusals = [
        rig.talon.start(&manual_profile()).map(drop),
        rig.talon.push(Point::native(0, 0, 10)),
        rig.talon.clear_points(),
        rig.talon.set_profile_value(SetValue::Enable),
        rig.talon.zero_sensor_position(),
        rig.talon.set_sensor_reversed(true),
        rig.talon.set_gear_ratio(2.0),
    ];
    assert!(
        refusals.iter().all(|refusal| matches!(refusal, Err(Error::RunInProgress { .. }))),
        "{refusals:?}"
    );
    assert!(matches!(rig.talon.drive_output(2.0), Err(Error::OutOfRange { .. })));
    rig.sleep(2000);
    assert_abs_diff_eq!(rig.motor.rotations(), 5.0, epsilon = 0.01);
}

#[test]
fn a_cancelled_run_followed_at_once_by_another_plays_no_old_point() {
    for (firmware, cancel_after) in both_with(0..30) {
        let rig = Rig::new(firmware);
        let old = rig.talon.start(&numbered(1000, 200, 10)).unwrap();
        rig.sleep(cancel_after);
        old.cancel();
        rig.talon.start(&numbered(0, 20, 10)).unwrap().wait().unwrap();
        let played = rig.played_positions();
        let (before, after) = played.split_at(played.len() - 20);
        assert!(
            after.iter().copied().eq(0..20)
                && before.iter().copied().eq((1000..).take(before.len()))
                && before.len() <= 3,
            "{played:?}"
        );
    }
}

#[test]
fn a_moving_last_point_is_held_only_when_asked() {
    let cut_off =
        Profile::new([Point::native(0, 2000, 100), Point::native(2000, 2000, 100)]).unwrap();
    let rig = Rig::new(V10);
    assert_eq!(rig.talon.start(&cut_off).unwrap_err(), Error::EndsInMotion);
    rig.assert_neutral_since(ms(0));

    rig.talon
        .start_with(&cut_off, RunOptions::new().ending(Ending::Neutral))
        .unwrap()
        .wait()
        .unwrap();
    rig.assert_neutral_since(rig.sim.now());

    rig.talon
        .start_with(&cut_off, RunOptions::new().ending(Ending::HoldMoving))
        .unwrap()
        .wait()
        .unwrap();
    rig.sleep(200);
    assert_eq!(rig.executer().active.unwrap().velocity.unwrap().native(), 2000);
}

#[test]
fn a_point_that_does_not_fit_is_named_before_anything_moves() {
    let rig = Rig::new(V10);
    for bad in [Point::rotations(2048.0, 0.0, 10), Point::rotations(0.0, -4801.0, 10)] {
        let rest = Point::rotations(0.0, 0.0, 10);
        let error = rig.talon.start(&Profile::new([rest, rest, bad, rest]).unwrap()).unwrap_err();
        assert!(
            matches!(&error, Error::BadPoint { index: 2, problem, .. } if matches!(**problem, Error::OutOfRange { .. })),
            "{error}"
        );
    }
    assert_eq!(rig.talon.status().executer, talon_srx::Reading::Never);
}

#[test]
fn firmware_that_reports_only_at_its_period_gets_a_short_one_for_the_run() {
    for firmware in BOTH {
        let rig =
            Rig::with_quirks(firmware, |quirks| quirks.status_timing = StatusTiming::PeriodOnly);
        rig.talon.set_status_period(StatusFrame::Profile, ms(80)).unwrap();
        let run = rig.talon.start(&manual_profile()).unwrap();
        rig.sleep(500);
        assert_eq!(rig.talon.status_period(StatusFrame::Profile), Ok(ms(3)));
        run.wait().unwrap();
        rig.sleep(100);
        assert_eq!(rig.talon.status_period(StatusFrame::Profile), Ok(ms(80)));
        assert!(rig.events.try_iter().any(|event| matches!(
            event,
            Event::Trouble { kind: talon_srx::Trouble::SlowAcknowledgement, .. }
        )));
    }
}

fn four_talons() -> Vec<Rig> {
    let sim = Simulator::new();
    (0..4)
        .map(|device| Rig::on(&sim, device, Model::new().firmware(BOTH[usize::from(device) % 2])))
        .collect()
}

fn group_of(rigs: &[Rig]) -> Group {
    rigs.iter().fold(Group::new(), |group, rig| group.with(&rig.talon, &manual_profile()))
}

#[test]
fn a_group_of_both_framings_starts_within_2_ms() {
    let rigs = four_talons();
    let reports = group_of(&rigs).start().unwrap().wait().unwrap();
    assert_eq!(Vec::from_iter(reports.iter().map(|report| report.device)), [0, 1, 2, 3]);
    let starts: Vec<_> = rigs.iter().map(|rig| rig.motor.take_played()[0].time).collect();
    assert!(*starts.iter().max().unwrap() - *starts.iter().min().unwrap() <= ms(2), "{starts:?}");
    rigs.iter().for_each(|rig| assert_abs_diff_eq!(rig.motor.rotations(), 5.0, epsilon = 0.01));
}

#[test]
fn a_fault_in_one_stops_the_whole_group() {
    let rigs = four_talons();
    let run = group_of(&rigs).start().unwrap();
    rigs[0].sleep(500);
    rigs[2].motor.power_off();
    assert!(matches!(
        run.wait(),
        Err(Error::Stopped { device: 2, cause: Fault::Silent, point: Some(_), .. })
    ));
    let stopped_at = rigs[0].sim.now();
    rigs.iter().for_each(|rig| rig.assert_neutral_since(stopped_at + ms(2)));
    assert_eq!(rigs[3].causes(), [Fault::Partner(2)]);
}

#[test]
fn a_group_is_checked_whole_before_any_talon_is_touched() {
    let rigs = four_talons();
    let too_far = Profile::new([Point::rotations(9000.0, 0.0, 10)]).unwrap();
    let bad_profile = group_of(&rigs[..3]).with(&rigs[3].talon, &too_far).start();
    assert!(matches!(bad_profile, Err(Error::InGroup { device: 3, .. })));
    let stranger = Rig::new(V10);
    for group in [
        Group::new(),
        group_of(&rigs).with(&rigs[0].talon, &manual_profile()),
        group_of(&rigs[1..]).with(&stranger.talon, &manual_profile()),
    ] {
        assert!(matches!(group.start(), Err(Error::Refused { .. })));
    }
    assert!(
        rigs.iter()
            .all(|rig| rig.talon.status().executer.latest().is_none() && !rig.motor.is_enabled())
    );
}

#[test]
fn twelve_talons_stream_10_ms_points_with_room_to_spare() {
    let sim = Simulator::new();
    let rigs: Vec<_> = (0..12).map(|device| Rig::on(&sim, device, Model::new())).collect();
    let runs: Vec<_> =
        rigs.iter().map(|rig| rig.talon.start(&numbered(0, 1200, 10)).unwrap()).collect();
    sim.sleep(ms(8000));
    let busy = sim.busy_time();
    sim.sleep(ms(2000));
    let load = (sim.busy_time() - busy).div_duration_f64(ms(2000));
    assert!(load < 0.88, "{load}");
    assert_abs_diff_eq!(sim.bus().unwrap().load(), load, epsilon = 0.02);
    assert!(runs.iter().all(|run| run.wait().unwrap().underruns == 0));
}

#[test]
fn the_first_point_plays_within_20_ms() {
    for firmware in BOTH {
        let rig = Rig::new(firmware);
        let start = rig.sim.now();
        rig.talon.start(&manual_profile()).unwrap().wait().unwrap();
        assert!(rig.motor.take_played()[0].time - start <= ms(20));
    }
}

#[test]
fn a_new_base_period_waits_until_it_cannot_stretch_a_stopped_runs_points() {
    let rig = Rig::new(V11);
    let run = rig.talon.start(&numbered(0, 1000, 5)).unwrap();
    rig.sleep(500);
    run.cancel();
    let port = rig.sim.raw_port();
    rig.talon.start(&numbered(2000, 5, 43)).unwrap().wait().unwrap();
    let seen = sniffed(&port, V11);
    let cleared =
        seen.iter().position(|seen| seen.name == "status_profile" && seen.get("buffer_count") == 0);
    let written = seen.iter().position(|seen| seen.name == "param_set" && seen.get("value") == 43);
    assert!(cleared.unwrap() < written.unwrap());
}

#[test]
fn the_emptiest_buffer_is_served_first() {
    for emptiest in [0, 1] {
        let rigs = four_talons();
        let sim = &rigs[0].sim;
        for (index, rig) in rigs[..2].iter().enumerate() {
            rig.talon
                .push_all(&numbered_points(0, if index == emptiest { 1 } else { 50 }, 10))
                .unwrap();
        }
        sim.sleep(ms(300));
        // Another Talon's demands fill the queue, so that both points have to wait for it.
        sim.set_transmit_queue_jammed(true).unwrap();
        for step in 1..=20 {
            rigs[2].talon.drive_output(f64::from(step) / 100.0).unwrap();
            sim.sleep(ms(1));
        }
        rigs[..2].iter().for_each(|rig| rig.talon.push(Point::native(0, 0, 10)).unwrap());
        let port = sim.raw_port();
        sim.set_transmit_queue_jammed(false).unwrap();
        sim.sleep(ms(50));
        let first = sniffed(&port, V10).into_iter().find(|seen| seen.name == "point");
        assert_eq!(first.unwrap().device, Some(emptiest as u8));
    }
}

#[test]
fn a_lone_talons_points_do_for_most_of_its_pings() {
    for firmware in BOTH {
        let rig = Rig::new(firmware);
        let run = rig.talon.start(&numbered(0, 600, 10)).unwrap();
        rig.sleep(1000);
        let port = rig.sim.raw_port();
        rig.sleep(2000);
        // 222 frames drive in that time, and each needs an answer. 200 points bring one.
        let pings = sniffed(&port, firmware).into_iter().filter(|it| it.name.contains("request"));
        assert!((20..=30).contains(&pings.count()), "{firmware}");
        assert!(run.wait().unwrap().lowest_buffer_count > 0);
    }
}
