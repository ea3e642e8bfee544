//! Links that are slow, that deliver in bursts, or that jam; and drivers that confirm early or never.

use crate::support::*;
use talon_srx::sim::{Confirmation, LinkFaults, Model, Simulator};
use talon_srx::{Fault, RunOptions};

const DRIVERS: [Confirmation; 3] =
    [Confirmation::WhenSent, Confirmation::WhenQueued, Confirmation::Never];

fn behind(
    firmware: talon_srx::Firmware,
    driver: Confirmation,
    [to_talon, to_host]: [LinkFaults; 2],
) -> Rig {
    let sim = Simulator::new();
    sim.set_confirmation(driver).unwrap();
    sim.set_link(to_talon, to_host).unwrap();
    Rig::on(&sim, 3, Model::new().firmware(firmware))
}

fn slow_links() -> [[LinkFaults; 2]; 3] {
    let (whole, bursts, delayed) =
        (LinkFaults::new(), LinkFaults::new().bursts(ms(12)), LinkFaults::new().delay(ms(5)));
    [[whole, bursts], [bursts, bursts], [delayed, delayed]]
}

#[test]
fn points_that_the_link_cannot_feed_are_refused_unmoved_and_those_that_it_names_play() {
    for (firmware, (link, driver)) in
        both_with(slow_links().into_iter().flat_map(|link| DRIVERS.map(|driver| (link, driver))))
    {
        let rig = behind(firmware, driver, link);
        let refusal = cause(rig.talon.start(&numbered(0, 900, 5)).unwrap().wait());
        let Fault::LinkTooSlow { shortest_point_ms, .. } = refusal else {
            panic!("{refusal} {link:?}")
        };
        assert!(
            (10..=26).contains(&shortest_point_ms) && rig.motor.last_driven().is_none(),
            "{refusal}"
        );
        let report = rig.talon.start(&numbered(0, 900, shortest_point_ms)).unwrap().wait();
        assert_eq!(
            report.map(|report| report.underruns),
            Ok(0),
            "{firmware} {driver:?} {link:?} {shortest_point_ms}"
        );
    }
}

#[test]
fn no_profile_that_would_have_played_is_refused() {
    let mut refusals = 0;
    for (firmware, link) in both_with(slow_links()) {
        for (count, duration_ms) in [128, 200, 235, 260, 700]
            .into_iter()
            .flat_map(|count| [1, 5, 9, 11].map(|ms| (count, ms)))
        {
            let run = |options| {
                let rig = behind(firmware, Confirmation::WhenSent, link);
                rig.talon.start_with(&numbered(0, count, duration_ms), options).unwrap().wait()
            };
            if let Some(Fault::LinkTooSlow { .. }) =
                run(RunOptions::new()).err().and_then(|error| error.fault())
            {
                refusals += 1;
                assert!(run(RunOptions::new().continue_on_underrun(true)).unwrap().underruns > 0);
            }
        }
    }
    assert!(refusals > 20);
}

#[test]
fn a_link_with_20_ms_each_way_plays_50_ms_points() {
    for (firmware, driver) in
        EVERY.into_iter().flat_map(|firmware| DRIVERS.map(|driver| (firmware, driver)))
    {
        let rig = behind(firmware, driver, [LinkFaults::new().delay(ms(20)); 2]);
        let report = rig.talon.start(&numbered(0, 600, 50)).unwrap().wait();
        assert_eq!(report.map(|report| report.underruns), Ok(0), "{firmware} {driver:?}");
    }
}

#[test]
fn frames_let_out_after_a_jam_do_not_drive_a_talon_that_has_timed_out() {
    for (firmware, phase) in
        EVERY.into_iter().flat_map(|firmware| (0..40).map(move |phase| (firmware, phase)))
    {
        let rig = Rig::new(firmware);
        let run = rig.talon.start(&manual_profile()).unwrap();
        rig.sim.sleep(ms(500) + ms(1) * phase / 2);
        rig.sim.set_transmit_queue_jammed(true).unwrap();
        let jammed_at = rig.sim.now();
        rig.sim.sleep(ms(300) + ms(1) * phase / 7);
        rig.sim.set_transmit_queue_jammed(false).unwrap();
        rig.assert_neutral_since(jammed_at + ms(101));
        assert!(run.wait().is_err());
    }
}

#[test]
fn power_that_returns_finds_only_one_kind_of_frame_waiting_on_any_driver() {
    for (firmware, driver, phase) in EVERY.into_iter().flat_map(|firmware| {
        DRIVERS
            .into_iter()
            .flat_map(move |driver| (0..20).map(move |phase| (firmware, driver, phase)))
    }) {
        let rig = behind(firmware, driver, [LinkFaults::new(); 2]);
        let _run = rig.talon.start(&manual_profile()).unwrap();
        rig.sleep(500 + phase);
        rig.motor.reboot();
        rig.assert_neutral_since(rig.sim.now());
    }
}

#[test]
fn a_late_wake_up_is_not_a_silent_talon() {
    for firmware in EVERY {
        let rig = Rig::new(firmware);
        let samples = rig.talon.samples();
        rig.talon.drive_output(0.5).unwrap();
        rig.sleep(100);
        rig.sim.stall_host(ms(60)).unwrap();
        let (port, woke_at) = (rig.sim.raw_port(), rig.sim.now());
        rig.sleep(100);
        // Its frames are dated as they came, so there was no gap, and no reboot to wait for.
        let times = Vec::from_iter(samples.try_iter().map(|sample| sample.time));
        assert!(
            times.windows(2).all(|pair| (pair[1] - pair[0]).abs_diff(ms(20)) < ms(1)),
            "{times:?}"
        );
        let seen = sniffed(&port, firmware);
        let enable = seen.iter().find(|seen| seen.name == "enable").unwrap();
        assert!(enable.time <= woke_at + ms(2) && rig.causes().is_empty(), "{seen:?}");
    }
}

#[test]
fn a_driver_that_confirms_on_queueing_holds_a_point_up_by_about_a_round_trip() {
    for delay_ms in [0, 1, 2, 4] {
        // The round trip, the Talon's tick at each end of it, and four Talons' turns on the wire.
        let latest_ms = 2 * delay_ms + 3;
        let sim = Simulator::new();
        sim.set_confirmation(Confirmation::WhenQueued).unwrap();
        let add = |device| sim.add_talon(device, Model::new().firmware(V22)).unwrap();
        let (motors, bus) = ([0, 1, 2, 3].map(add), sim.bus().unwrap());
        let talons = [0, 1, 2, 3].map(|device| bus.talon(device).unwrap());
        talons.iter().for_each(tune);
        let link = LinkFaults::new().delay(ms(delay_ms));
        sim.set_link(link, link).unwrap();
        sim.sleep(ms(200));
        motors.iter().for_each(|motor| drop(motor.take_demanded()));
        for run in talons.each_ref().map(|talon| talon.start(&numbered(0, 500, 10)).unwrap()) {
            run.wait().unwrap();
        }
        for motor in motors {
            // The first few meet the quick repeats of the start.
            let demands = motor.take_demanded().into_iter().filter(|it| it.position > 3);
            let starts = Vec::from_iter(demands.map(|it| it.time - ms(10 * it.position as u64)));
            let latest = *starts.iter().max().unwrap() - *starts.iter().min().unwrap();
            assert!(latest <= ms(latest_ms), "{delay_ms} ms each way: {latest:?}");
        }
    }
}

#[test]
fn a_frame_that_is_never_confirmed_does_not_thin_out_those_that_keep_the_talon_enabled() {
    for (firmware, phase) in both_with(0..100) {
        let rig = Rig::new(firmware);
        rig.talon.drive_output(0.5).unwrap();
        rig.sleep(200);
        let port = rig.sim.raw_port();
        rig.sleep(40 + phase);
        rig.sim.set_confirmation(Confirmation::Never).unwrap();
        rig.sleep(1);
        rig.sim.set_confirmation(Confirmation::WhenSent).unwrap();
        rig.sleep(100);
        let seen = sniffed(&port, firmware);
        for name in ["enable", "control"] {
            let times = Vec::from_iter(seen.iter().filter(|it| it.name == name).map(|it| it.time));
            let longest = times.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap();
            // They are due every 18 ms, and none may be half a period late.
            assert!(longest < ms(27), "{firmware} {phase} {name}: {longest:?}");
        }
    }
}

#[test]
fn a_zero_that_is_repeated_behind_a_jam_is_no_leap() {
    for (late, phase) in (0..20).flat_map(|late| (20..30).map(move |it| (late, it))) {
        let rig = Rig::with_quirks(V22, |quirks| quirks.actions_go_unanswered = true);
        // So feeble a hold is still on its way when the next run zeroes the sensor.
        let gains = talon_srx::Gains { p: 0.01, f: 1.0, ..GAINS };
        rig.talon.set_gains(talon_srx::Slot::Zero, gains).unwrap();
        rig.talon.start(&numbered(-50_000, 10, 10)).unwrap().wait().unwrap();
        rig.sleep(200 + late);
        let zero = talon_srx::Point::native(0, 0, 10).with_zero_position(true);
        let points = [zero].into_iter().chain(numbered_points(0, 20, 10));
        let run = rig.talon.start(&talon_srx::Profile::new(points).unwrap()).unwrap();
        rig.sleep(phase);
        rig.sim.set_transmit_queue_jammed(true).unwrap();
        rig.sleep(52);
        rig.sim.set_transmit_queue_jammed(false).unwrap();
        assert_eq!(run.wait().map(drop), Ok(()), "{late}, {phase} ms");
    }
}

#[test]
fn repeats_behind_a_jam_double_no_point_where_answers_are_slow() {
    for seed in 0..100 {
        let rig = Rig::with_quirks(V11, |it| it.answer_timing = talon_srx::sim::AnswerTiming::Slow);
        rig.sim.set_seed(seed);
        let run = rig.talon.start(&numbered(0, 100, 3)).unwrap();
        while rig.motor.buffer_count() < 5 {
            rig.sleep(1);
        }
        rig.sim.set_transmit_queue_jammed(true).unwrap();
        rig.sleep(40);
        // The point is stuck along with its repeats. Any of them may come late.
        rig.sim.set_link(LinkFaults::new().reordering(0.3, ms(4)), LinkFaults::new()).unwrap();
        rig.sim.set_transmit_queue_jammed(false).unwrap();
        assert_eq!(run.wait().map(drop), Ok(()), "seed {seed}");
        assert_eq!(rig.played_positions(), Vec::from_iter(0..100), "seed {seed}");
    }
}

#[test]
fn the_shortest_points_play_to_their_end_or_are_refused_unmoved() {
    let counts = [150, 180, 186, 188, 190, 192, 301, 370, 376, 380, 384, 2000];
    let cases = counts.into_iter().flat_map(|count| [1, 2, 3].map(|ms| (count, ms)));
    for (firmware, (count, duration_ms)) in both_with(cases) {
        let rig = Rig::new(firmware);
        let context = format!("{firmware}: {count} points of {duration_ms} ms");
        match rig.talon.start(&numbered(0, count, duration_ms)).unwrap().wait() {
            Ok(report) => assert_eq!(report.underruns, 0, "{context}"),
            Err(error) => {
                let is_named =
                    matches!(error.fault(), Some(Fault::LinkTooSlow { shortest_point_ms: 3, .. }));
                assert!(is_named && rig.motor.last_driven().is_none(), "{context}: {error}");
                assert!(firmware == V11 && duration_ms < 3 && count > 180, "{context}");
            }
        }
    }
}

#[test]
fn no_overtaken_frame_cuts_a_first_point_short_where_a_last_point_needs_set_value_0() {
    for (firmware, delay_ms) in both_with(0..5) {
        let rig = Rig::with_quirks(firmware, |quirks| quirks.last_point_needs_disable = true);
        let to_talon = LinkFaults::new().reordering(0.5, ms(4));
        rig.sim.set_link(to_talon, LinkFaults::new().delay(ms(delay_ms))).unwrap();
        let profile = numbered(0, 3, 20);
        for run in 0..200 {
            rig.talon.start(&profile).unwrap().wait().unwrap();
            let played = rig.motor.take_played();
            let gaps = Vec::from_iter(played.windows(2).map(|pair| pair[1].time - pair[0].time));
            assert_eq!(gaps, [ms(20); 2], "{firmware}, {delay_ms} ms, run {run}");
            rig.sleep(run % 20);
        }
    }
}
