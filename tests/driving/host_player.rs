//! Profiles played by the host: the same API, and the same results, as on the executer.

use std::time::Duration;

use crate::support::*;
use approx::assert_abs_diff_eq;
use talon_srx::profile::FilteredMove;
use talon_srx::sim::{Confirmation, Demanded, LinkFaults, Model, Quirks, Simulator};
use talon_srx::{
    Caution, Ending, Error, Event, Fault, Firmware, Gains, Group, Player, Point, Position, Profile,
    RunOptions, SetValue, Slot, TalonOptions, Trouble,
};

fn hosted() -> Rig {
    let rig = Rig::new(V22);
    rig.motor.take_demanded();
    rig
}

/// The demands that the Talon followed, each once.
fn followed(rig: &Rig) -> Vec<Demanded> {
    let mut demands = rig.motor.take_demanded();
    demands.retain(|demand| demand.was_enabled);
    demands.dedup_by_key(|demand| demand.position);
    demands
}

fn positions(rig: &Rig) -> Vec<i32> {
    followed(rig).iter().map(|demand| demand.position).collect()
}

#[track_caller]
fn wait_for_empty_buffer(rig: &Rig) {
    let is_empty = |_: &u32| {
        rig.sleep(1);
        rig.executer().buffer_count == 0
    };
    assert!((0..1000).find(is_empty).is_some());
}

#[test]
fn each_firmware_has_its_player_and_11_8_has_a_choice() {
    let open = |major, minor, player: Option<Player>| {
        let sim = Simulator::new();
        sim.add_talon(3, Model::new().firmware(Firmware::new(major, minor))).unwrap();
        let options = player.into_iter().fold(TalonOptions::new(), TalonOptions::player);
        sim.bus().unwrap().talon_with(3, options).map(|talon| talon.player())
    };
    for (major, minor, expected) in [
        (10, 0, Player::Executer),
        (11, 8, Player::Executer),
        (4, 22, Player::Host),
        (20, 1, Player::Host),
        (22, 0, Player::Host),
    ] {
        assert_eq!(open(major, minor, None), Ok(expected));
    }
    assert_eq!(open(11, 8, Some(Player::Host)), Ok(Player::Host));
    for (major, minor, player) in
        [(10, 0, Player::Host), (11, 7, Player::Host), (22, 0, Player::Executer)]
    {
        assert!(matches!(open(major, minor, Some(player)), Err(Error::Unsupported { .. })));
    }
}

#[test]
fn the_manuals_profile_ends_at_5_rotations_under_every_answer_with_no_point_frame_or_mode_6() {
    for seed in 0..120 {
        let (sim, quirks, firmware) = (
            Simulator::new(),
            Quirks::drawn(seed),
            [V22, V22, Firmware::new(4, 22)][seed as usize % 3],
        );
        let port = sim.raw_port();
        let rig = Rig::on(&sim, 5, Model::new().firmware(firmware).quirks(quirks));
        let report = rig
            .talon
            .start(&manual_profile())
            .unwrap()
            .wait()
            .unwrap_or_else(|error| panic!("{quirks:?}: {error}"));
        rig.sleep(300);
        assert_eq!((report.points, report.underruns), (185, 0), "{quirks:?}");
        assert_abs_diff_eq!(rig.motor.rotations(), 5.0, epsilon = 0.01);
        assert!((ms(1850)..ms(1870)).contains(&report.duration), "{report:?} {quirks:?}");
        assert_eq!(rig.executer().set_value, Some(SetValue::Hold));
        for (_, frame) in std::iter::from_fn(|| port.receive()) {
            let is_control = [0x0204_0085, 0x0204_0205].contains(&frame.id());
            assert!(frame.id() != 0x0204_0145 && !(is_control && frame.data()[5] & 0xF == 6));
            assert!(firmware == V22 || frame.id() != 0x0204_0205, "{quirks:?}");
        }
    }
}

#[test]
fn every_point_is_demanded_in_order_at_its_time_with_f_times_its_velocity() {
    for confirmation in [Confirmation::WhenSent, Confirmation::WhenQueued, Confirmation::Never] {
        let sim = Simulator::new();
        sim.set_confirmation(confirmation).unwrap();
        let rig = Rig::on(&sim, 0, Model::new().firmware(V22));
        rig.motor.take_demanded();
        let points = (1..=200)
            .map(|index| Point::native(index, index % 200 * 10, [10, 7, 33][index as usize % 3]));
        let profile = Profile::new(points).unwrap();
        rig.talon.start(&profile).unwrap().wait().unwrap();
        let (demands, mut due) = (followed(&rig), Duration::ZERO);
        assert_eq!(demands.len(), 200);
        for ((demand, point), index) in demands.iter().zip(profile.points()).zip(1..) {
            let feed_forward = (f64::from(index % 200 * 10) * GAINS.f).round() as i32;
            assert_eq!(
                (demand.position, demand.feed_forward, demand.f_times_position),
                (index, feed_forward, 0.0)
            );
            assert!(
                (demand.time - demands[0].time).abs_diff(due) <= ms(3),
                "{confirmation:?} {demand:?}"
            );
            due += ms(point.duration_ms().into());
        }
    }
}

#[test]
fn an_hour_of_points_ends_on_time() {
    let rig = hosted();
    let report = rig.talon.start(&numbered(0, 360_000, 10)).unwrap().wait().unwrap();
    let demands = followed(&rig);
    assert_eq!((demands.len(), report.duration), (360_000, ms(3_600_000)));
    assert!((demands[359_999].time - demands[0].time).abs_diff(ms(3_599_990)) <= ms(1));
}

#[test]
fn the_users_slots_are_as_they_were_set_after_a_crash_in_mid_run() {
    let dead = hosted();
    let other = Gains { p: 0.25, i: 0.0, d: 2.0, f: 0.125 };
    dead.talon.set_gains(Slot::One, other).unwrap();
    let before = [Slot::Zero, Slot::One].map(|slot| dead.talon.gains(slot).unwrap());
    assert_abs_diff_eq!(before[0].f, GAINS.f, epsilon = 1e-6);
    dead.talon.start(&manual_profile()).unwrap().detach();
    dead.sleep(900);
    dead.sim.kill_host().unwrap();
    dead.assert_neutral_since(dead.sim.now() + ms(100));
    let talon = dead.sim.bus().unwrap().talon(0).unwrap();
    assert_eq!([Slot::Zero, Slot::One].map(|slot| talon.gains(slot).unwrap()), before);
}

#[test]
fn slots_2_and_3_are_refused_and_what_they_held_is_put_back() {
    let (sim, theirs) = (Simulator::new(), Gains { p: 3.0, i: 0.0, d: 0.0, f: 0.5 });
    let motor = sim.add_talon(0, Model::new().firmware(V22)).unwrap();
    let watching =
        || sim.bus().unwrap().talon_with(0, TalonOptions::new().without_motion()).unwrap();
    watching().set_gains(Slot::Two, theirs).unwrap();
    watching().set_slot_peak_output(Slot::Two, 0.0).unwrap();
    let rig = Rig::open(&sim, 0, motor);
    assert!(matches!(rig.talon.set_gains(Slot::Two, GAINS), Err(Error::Refused { .. })));
    assert!(matches!(rig.talon.select_slot(Slot::Three), Err(Error::Refused { .. })));
    assert!(matches!(
        rig.talon.push(Point::native(0, 0, 10).with_slot(Slot::Two)),
        Err(Error::BadPoint { .. })
    ));
    rig.talon.start(&manual_profile()).unwrap().wait().unwrap();
    assert_abs_diff_eq!(rig.motor.rotations(), 5.0, epsilon = 0.01);
    drop(rig);
    let talon = watching();
    assert_eq!((talon.gains(Slot::Two), talon.slot_peak_output(Slot::Two)), (Ok(theirs), Ok(0.0)));
}

#[test]
fn gains_set_in_mid_hold_take_effect_and_each_point_uses_its_slot() {
    let rig = hosted();
    rig.motor.set_jammed(true);
    rig.talon.set_gains(Slot::One, Gains { p: 2.0, f: 9.0, ..GAINS }).unwrap();
    rig.talon
        .start(&Profile::new([Point::native(100, 0, 10).with_slot(Slot::One)]).unwrap())
        .unwrap()
        .wait()
        .unwrap();
    assert_eq!(rig.output(), 200);
    rig.talon.set_gains(Slot::One, Gains { p: 3.0, f: 9.0, ..GAINS }).unwrap();
    rig.sleep(2);
    assert_eq!(rig.output(), 300);
}

#[test]
fn position_mode_with_an_f_is_cautioned_once_on_every_firmware() {
    for firmware in EVERY {
        let rig = Rig::new(firmware);
        (0..3).for_each(|position| rig.talon.drive_position(Position::Native(position)).unwrap());
        assert_eq!(rig.cautions(), [Caution::FTimesPosition(Slot::Zero)]);
        rig.talon.neutral();
        rig.talon.select_slot(Slot::One).unwrap();
        rig.talon.drive_position(Position::Native(0)).unwrap();
        assert_eq!(rig.cautions(), []);
    }
}

#[test]
fn on_11_8_it_gives_velocity_only_points_and_any_duration() {
    let sim = Simulator::new();
    let motor = sim.add_talon(0, Model::new().firmware(V11)).unwrap();
    let talon = sim.bus().unwrap().talon_with(0, TalonOptions::new().player(Player::Host)).unwrap();
    tune(&talon);
    let points = [251, 13, 7]
        .map(|duration_ms| Point::native(9999, 4000, duration_ms).with_velocity_only(true));
    let run = talon
        .start_with(&Profile::new(points).unwrap(), RunOptions::new().ending(Ending::Neutral))
        .unwrap();
    sim.sleep(ms(200));
    assert_eq!((motor.output() * 1023.0).round(), (4000.0 * GAINS.f).round());
    assert_eq!(run.wait().unwrap().duration, ms(271));
}

#[test]
fn by_hand_it_buffers_holds_runs_dry_and_stays_on_a_last_point() {
    let rig = hosted();
    let flags = || (rig.executer().is_underrun, rig.executer().has_underrun);
    rig.talon.push_all(&numbered_points(1, 200, 10)[..199]).unwrap();
    rig.sleep(20);
    assert_eq!(
        (rig.executer().buffer_count, rig.talon.top_count(), rig.motor.last_driven()),
        (128, 71, None)
    );
    for (value, wait) in [(SetValue::Enable, 95), (SetValue::Hold, 500)] {
        rig.talon.set_profile_value(value).unwrap();
        rig.sleep(wait);
        assert_eq!(
            (rig.executer().set_value, rig.executer().active.unwrap().position.unwrap().native()),
            (Some(value), 10)
        );
    }
    rig.talon.set_profile_value(SetValue::Enable).unwrap();
    rig.sleep(2500);
    assert_eq!(flags(), (true, true));
    rig.talon
        .push_all(&[Point::native(200, 0, 10).with_last(true), Point::native(201, 0, 10)])
        .unwrap();
    rig.sleep(100);
    assert_eq!((flags(), rig.executer().buffer_count), ((false, true), 1));
    rig.talon.clear_has_underrun().unwrap();
    assert_eq!((flags(), positions(&rig)), ((false, false), Vec::from_iter(1..=200)));
    rig.talon.set_profile_value(SetValue::Disable).unwrap();
    rig.talon.clear_points().unwrap();
    assert_eq!((rig.executer().buffer_count, rig.executer().active), (0, None));
    rig.assert_neutral_since(rig.sim.now() + ms(1));
}

#[test]
fn an_empty_buffer_says_that_the_last_point_has_arrived_however_slow_the_link() {
    for (delay_ms, phase) in
        [0, 4, 8, 20].into_iter().flat_map(|it| (0..10).map(move |at| (it, at)))
    {
        let (rig, link) = (hosted(), LinkFaults::new().delay(ms(delay_ms)));
        rig.sim.set_link(link, link).unwrap();
        rig.sleep(500 + phase);
        let mut points = numbered_points(1, 13, 10);
        points[12] = points[12].with_last(true);
        rig.talon.push_all(&points).unwrap();
        rig.sleep(300);
        rig.talon.set_profile_value(SetValue::Enable).unwrap();
        wait_for_empty_buffer(&rig);
        assert_eq!(positions(&rig).last(), Some(&13), "{delay_ms} ms");
    }
}

#[test]
fn an_empty_buffer_says_that_no_earlier_frame_can_displace_the_last_point() {
    // These durations put a frame of the point before within 4 ms of the last point's first.
    for duration_ms in [2, 3, 11, 12, 13] {
        let rig = hosted();
        rig.sim.set_link(LinkFaults::new().reordering(0.5, ms(4)), LinkFaults::new()).unwrap();
        let mut points = numbered_points(1, 5, duration_ms);
        points[4] = points[4].with_last(true);
        for run in 0..100 {
            rig.talon.set_profile_value(SetValue::Disable).unwrap();
            rig.talon.clear_points().unwrap();
            rig.talon.push_all(&points).unwrap();
            rig.sleep(100 + run % 20);
            rig.talon.set_profile_value(SetValue::Enable).unwrap();
            wait_for_empty_buffer(&rig);
            // Whatever the link still holds arrives in this time.
            rig.sleep(5);
            assert_eq!(positions(&rig).last(), Some(&5), "{duration_ms} ms, run {run}");
        }
    }
}

#[test]
fn a_zero_from_a_hold_neither_drops_the_load_nor_lunges() {
    for seed in 0..20 {
        let mut quirks = Quirks::drawn(seed);
        quirks.ignores_feed_forward = false;
        let rig = Rig::of(Model::new().firmware(V22).quirks(quirks));
        rig.talon.start(&manual_profile()).unwrap().wait().unwrap();
        rig.motor.set_load(0.1).unwrap();
        rig.sleep(500);
        let (before, run) = (rig.motor.rotations(), rig.talon.start(&manual_profile()).unwrap());
        while run.progress().played < 3 {
            rig.sleep(1);
            assert!(
                rig.output().abs() < 150 && (rig.motor.rotations() - before).abs() < 0.06,
                "{quirks:?}"
            );
        }
        run.wait().unwrap();
        rig.sleep(500);
        assert_abs_diff_eq!(f64::from(rig.position()) / 4096.0, 4.95, epsilon = 0.01);
        assert_abs_diff_eq!(rig.motor.rotations() - before, 4.95, epsilon = 0.02);
    }
}

#[test]
fn a_zero_in_mid_motion_ends_where_it_does_on_the_executer() {
    let ends = [V10, V22].map(|firmware| {
        let rig = Rig::new(firmware);
        let cruise = (0..50)
            .map(|index| Point::native(index * 100, 1000, 10).with_zero_position(index == 0));
        let points = cruise.clone().chain(cruise).chain([Point::native(5000, 0, 250)]);
        let report = rig.talon.start(&Profile::new(points).unwrap()).unwrap().wait().unwrap();
        assert!(report.largest_error.unwrap().native().abs() < 400, "{report:?}");
        assert_abs_diff_eq!(rig.position(), 5000, epsilon = 10);
        rig.motor.rotations()
    });
    assert_abs_diff_eq!(ends[0], ends[1], epsilon = 0.01);
}

#[test]
fn a_lost_frame_costs_one_control_period() {
    let rig = hosted();
    let mut is_lost = false;
    rig.sim.set_filter(move |frame| {
        let is_fifth = frame.id() == 0x0204_0080 && frame.data()[2] == 5;
        !is_fifth || std::mem::replace(&mut is_lost, true)
    });
    rig.talon.start(&numbered(1, 9, 50)).unwrap().wait().unwrap();
    let demands = followed(&rig);
    assert!((demands[4].time - demands[3].time).abs_diff(ms(60)) <= ms(1));
    assert!((demands[5].time - demands[3].time).abs_diff(ms(100)) <= ms(1));
}

#[test]
fn a_long_jam_that_catches_the_last_points_stops_the_run_however_it_was_to_end() {
    for (ending, jammed_at_ms) in [Ending::Neutral, Ending::Hold]
        .into_iter()
        .flat_map(|ending| (50..90).map(move |at| (ending, at)))
    {
        // The others' frames fill the queue, so that few of the first Talon's pings go unanswered.
        let sim = Simulator::new();
        let motors = [0, 1, 2, 3].map(|it| sim.add_talon(it, Model::new().firmware(V22)).unwrap());
        let bus = sim.bus().unwrap();
        let talons = [0, 1, 2, 3].map(|device| bus.talon(device).unwrap());
        tune(&talons[0]);
        let options = RunOptions::new().ending(ending);
        let run = talons[0].start_with(&numbered(1, 10, 10), options).unwrap();
        sim.sleep(ms(jammed_at_ms));
        sim.set_transmit_queue_jammed(true).unwrap();
        sim.sleep(ms(165));
        sim.set_transmit_queue_jammed(false).unwrap();
        let outcome = run.wait();
        let is_last = |demand: &Demanded| demand.was_enabled && demand.position == 10;
        assert!(!motors[0].take_demanded().iter().any(is_last), "{ending:?}, {jammed_at_ms}");
        assert!(matches!(outcome, Err(Error::Stopped { .. })), "{ending:?}, {jammed_at_ms}");
    }
}

#[test]
fn a_short_stall_of_the_host_or_the_link_is_absorbed_and_made_up() {
    type Stall = fn(&Rig);
    let stalls: [(Stall, i32); 3] = [
        (|rig| rig.sim.stall_host(ms(45)).unwrap(), 1),
        // What was sent before the link's silence showed comes together, or not at all.
        (
            |rig| {
                rig.sim.set_transmit_queue_jammed(true).unwrap();
                rig.sleep(45);
                rig.sim.set_transmit_queue_jammed(false).unwrap();
            },
            3,
        ),
        (
            |rig| {
                rig.motor.set_connected(false);
                rig.sleep(45);
                rig.motor.set_connected(true);
            },
            3,
        ),
    ];
    for ((stall, longest_step), phase) in
        stalls.into_iter().flat_map(|stall| (0..20).map(move |phase| (stall, phase)))
    {
        let rig = hosted();
        let run = in_mid_run(&rig);
        rig.sleep(phase);
        stall(&rig);
        assert_eq!(
            run.wait().map(|report| (report.duration, report.underruns)),
            Ok((ms(3000), 0)),
            "{phase}"
        );
        let positions = positions(&rig);
        assert!(
            positions.windows(2).all(|pair| (1..=longest_step).contains(&(pair[1] - pair[0]))),
            "{positions:?}"
        );
        assert!(
            rig.events
                .try_iter()
                .any(|event| matches!(event, Event::Trouble { kind: Trouble::Stall, .. }))
        );
    }
}

#[test]
fn a_long_stall_is_an_underrun_that_stops_the_run_unless_it_is_counted() {
    for carries_on in [false, true] {
        let rig = hosted();
        let run = rig
            .talon
            .start_with(&numbered(0, 300, 10), RunOptions::new().continue_on_underrun(carries_on))
            .unwrap();
        rig.sleep(500);
        // Just after an enable frame, so that the Talon cannot have timed out.
        let port = rig.sim.raw_port();
        while !sniffed(&port, V22).iter().any(|seen| seen.name == "enable") {
            rig.sleep(1);
        }
        rig.sim.stall_host(ms(76)).unwrap();
        if carries_on {
            assert_eq!(
                (run.wait().unwrap().underruns, positions(&rig)),
                (1, Vec::from_iter(0..300))
            );
        } else {
            assert_eq!(cause(run.wait()), Fault::Underrun);
            rig.assert_neutral_since(rig.sim.now() + ms(2));
        }
    }
    let rig = hosted();
    let (run, stalled_at) = (in_mid_run(&rig), rig.sim.now());
    rig.sim.stall_host(ms(150)).unwrap();
    assert_eq!(cause(run.wait()), Fault::HostStalled);
    rig.assert_neutral_since(stalled_at + ms(100));
}

#[test]
fn interpolation_smooths_long_points_and_the_executer_refuses_it() {
    let (coarse, smooth) = (
        FilteredMove::new(4.0, 5.0, 400, 200, 50).generate().unwrap(),
        RunOptions::new().interpolate(true),
    );
    let [(stepped_by, stepped), (smoothed_by, smoothed)] =
        [RunOptions::new(), smooth].map(|options| {
            let rig = hosted();
            let report = rig.talon.start_with(&coarse, options).unwrap().wait().unwrap();
            assert_eq!(
                (report.duration, report.points),
                (coarse.duration(), coarse.points().len() as u64)
            );
            let largest_step =
                positions(&rig).windows(2).map(|pair| pair[1] - pair[0]).max().unwrap();
            (largest_step, report.largest_error.unwrap().native())
        });
    assert!(
        stepped_by >= 819 && smoothed_by <= 165 && smoothed * 3 < stepped,
        "{stepped} {smoothed}"
    );
    assert!(matches!(Rig::new(V10).talon.start_with(&coarse, smooth), Err(Error::Refused { .. })));
}

#[test]
fn a_group_of_every_firmware_starts_together_and_stops_together() {
    let sim = Simulator::new();
    let rigs = Vec::from_iter(
        (0..)
            .zip(EVERY)
            .map(|(device, firmware)| Rig::on(&sim, device, Model::new().firmware(firmware))),
    );
    let group =
        rigs.iter().fold(Group::new(), |group, rig| group.with(&rig.talon, &manual_profile()));
    rigs[2].motor.take_demanded();
    group.start().unwrap().wait().unwrap();
    let starts = [
        rigs[0].motor.take_played()[0].time,
        rigs[1].motor.take_played()[0].time,
        followed(&rigs[2])[0].time,
    ];
    assert!(starts.iter().all(|start| start.abs_diff(starts[0]) <= ms(2)), "{starts:?}");
    rigs.iter().for_each(|rig| assert_abs_diff_eq!(rig.motor.rotations(), 5.0, epsilon = 0.01));

    let run = group.start().unwrap();
    sim.sleep(ms(500));
    rigs[0].motor.power_off();
    assert_eq!((cause(run.wait()), rigs[2].causes()), (Fault::Silent, vec![Fault::Partner(0)]));
    rigs[2].assert_neutral_since(sim.now() + ms(2));
}

#[test]
fn a_reboot_stops_the_run_before_the_talon_is_driven_to_an_old_position() {
    for phase in 0..40 {
        let rig = Rig::with_quirks(V22, |quirks| quirks.boot_silence = ms(20));
        let run = rig.talon.start(&manual_profile()).unwrap();
        rig.sleep(900 + phase / 2);
        rig.motor.set_startup_frame_lost(phase % 2 == 0);
        rig.motor.reboot();
        let cut_at = rig.sim.now();
        assert_eq!(cause(run.wait()), Fault::Rebooted);
        rig.assert_neutral_since(cut_at);
        assert!(rig.talon.is_position_lost());
        rig.talon.start(&manual_profile()).unwrap().wait().unwrap();
        assert_abs_diff_eq!(rig.position(), 5 * 4096, epsilon = 40);
    }
}

#[test]
fn a_slow_link_and_one_that_delivers_in_bursts_play_10_ms_points() {
    for link in [LinkFaults::new().delay(ms(20)), LinkFaults::new().bursts(ms(12))] {
        let rig = hosted();
        rig.sim.set_link(link, link).unwrap();
        rig.sleep(300);
        rig.talon.start(&manual_profile()).unwrap().wait().unwrap();
        rig.sleep(200);
        assert_abs_diff_eq!(rig.motor.rotations(), 5.0, epsilon = 0.01);
    }
}

#[test]
fn any_number_of_talons_up_to_twelve_play_10_ms_points_on_one_bus() {
    for count in 1..=12 {
        let sim = Simulator::new();
        let rigs = (0..count).map(|device| Rig::on(&sim, device, Model::new().firmware(V22)));
        let (rigs, profile) = (Vec::from_iter(rigs), numbered(1, 500, 10));
        let group = rigs.iter().fold(Group::new(), |group, rig| group.with(&rig.talon, &profile));
        rigs.iter().for_each(|rig| drop(rig.motor.take_demanded()));
        for (report, rig) in group.start().unwrap().wait().unwrap().iter().zip(&rigs) {
            let played = (report.duration, positions(rig));
            assert_eq!(played, (ms(5000), Vec::from_iter(1..=500)), "{count} Talons");
        }
    }
}
