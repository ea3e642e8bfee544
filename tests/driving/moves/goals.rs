//! Moving, redirecting, stopping, queueing, and moving together.

use std::time::Duration;

use talon_srx::profile::LimitedMove;
use talon_srx::sim::{LinkFaults, Machine, Model, Quirks, Simulator};
use talon_srx::{Axis, Caution, Error, Fault, MotorModel, MoveLimits, Position, Profile};

use super::{ACCELERATION, LIMITS, SPEED, assert_near, axis_of, lift};
use crate::support::*;
use crate::track::{Track, check_smooth, take_track};

#[track_caller]
fn smooth_track(rig: &Rig) -> Track {
    let track = take_track(&rig.motor);
    check_smooth(&track, SPEED, ACCELERATION).unwrap();
    track
}

/// When the target became this for good.
fn arrival(track: &Track, native: i32) -> Duration {
    track[track.iter().rposition(|(_, at)| *at != native).unwrap() + 1].0
}

#[test]
fn a_move_takes_the_least_time_in_its_own_unit_and_leaves_the_sensor_alone() {
    for firmware in EVERY {
        let rig = Rig::new(firmware);
        rig.talon.set_gear_ratio(2.0).unwrap();
        rig.talon.set_sensor_position(Position::Rotations(1.0)).unwrap();
        let degrees = MoveLimits::speed(720.0).acceleration(2880.0).jerk(36_000.0);
        let arm = axis_of(&rig).with_limits(degrees).with_units_per_rotation(360.0);
        let report = arm.move_to(1080.0).unwrap().wait().unwrap();
        // A second at full speed, 250 ms to reach it, and 80 ms to round that off.
        assert_eq!(report.points, 134);
        let track = smooth_track(&rig);
        assert!(arrival(&track, 3 * 8192) - track[0].0 <= ms(1330));
        assert_near(arm.position().unwrap(), 1080.0, 1.0);
        arm.move_by(-180.0).unwrap();
        arm.move_by(-180.0).unwrap().wait().unwrap();
        assert_eq!(smooth_track(&rig).last().unwrap().1, 2 * 8192);
        assert_near(rig.motor.rotations(), 2.0, 0.01);
        assert_eq!(rig.causes(), []);
    }
}

#[test]
fn a_new_goal_acts_in_time_and_with_no_step_whenever_it_comes() {
    for firmware in EVERY {
        let track_of = |redirect_ms: Option<u64>| {
            let rig = Rig::new(firmware);
            let axis =
                axis_of(&rig).with_limits(MoveLimits::speed(SPEED).acceleration(ACCELERATION));
            let (first, started) = (axis.move_to(2.0).unwrap(), rig.sim.now());
            if let Some(after_ms) = redirect_ms {
                rig.sleep(after_ms);
                // While it brakes, only a goal further on can change anything at once.
                let goal = if after_ms < 400 { -1.0 } else { 4.0 };
                let goal = if (400..580).contains(&after_ms) { return None } else { goal };
                axis.move_to(goal).unwrap().wait().unwrap();
                assert_near(rig.motor.rotations(), goal, 0.01);
                assert!(first.poll().unwrap().is_ok() || cause(first.wait()) == Fault::Superseded);
            }
            _ = first.wait();
            assert_eq!(rig.causes(), []);
            let since = |(at, position): (Duration, i32)| (at - started, position);
            Some(smooth_track(&rig).into_iter().map(since).collect::<Track>())
        };
        let (plain, mut slowest) = (track_of(None).unwrap(), Duration::ZERO);
        for after_ms in (0..1000).step_by(7) {
            let Some(track) = track_of(Some(after_ms)) else { continue };
            let planned = |index: usize| plain.get(index).map_or(8192, |(_, at)| *at);
            let parts = (0..).find(|index| track[*index].1 != planned(*index)).unwrap();
            slowest = slowest.max(track[parts].0 - ms(after_ms));
        }
        println!("firmware {firmware}: a new goal acted within {slowest:?}");
        assert!(slowest <= ms(if firmware == V22 { 50 } else { 100 }));
    }
}

#[test]
fn a_lift_that_is_redirected_and_stopped_is_never_dropped_on_any_firmware() {
    for (firmware, quirks) in EVERY.into_iter().flat_map(|it| Quirks::every().map(move |q| (it, q)))
    {
        let rig = Rig::of(Model::new().firmware(firmware).quirks(quirks));
        if rig.talon.check_available().is_err() {
            continue;
        }
        let axis = axis_of(&rig);
        axis.move_to(1.0).unwrap().wait().unwrap_or_else(|error| panic!("{quirks:?}: {error}"));
        rig.motor.set_load(0.3).unwrap();
        rig.sleep(100);
        let watch = |span_ms| {
            for _ in 0..span_ms {
                rig.sleep(1);
                assert!(rig.motor.output() > 0.0, "{firmware} {quirks:?} {:?}", rig.causes());
            }
        };
        axis.move_to(9.0).unwrap();
        watch(700);
        axis.move_to(12.0).unwrap();
        watch(300);
        let stop = axis.stop().unwrap();
        watch(900);
        stop.poll().unwrap().unwrap();
        smooth_track(&rig);
        assert_near(rig.motor.rpm(), 0.0, 1.0);
    }
}

#[test]
fn a_move_takes_over_from_a_run_or_a_drive_without_a_jolt() {
    let long = LimitedMove::rotations(6.0).top_speed_rps(3.0).acceleration_rps2(10.0);
    for (firmware, by_run) in EVERY.into_iter().flat_map(|it| [(it, true), (it, false)]) {
        let rig = lift(firmware);
        let run = by_run.then(|| rig.talon.start(&long.generate().unwrap()).unwrap());
        if !by_run {
            // An open loop has no error from which P could carry the load.
            rig.talon.set_motor_model(Some(Machine::lift().motor_model())).unwrap();
            rig.talon.drive_output(0.55).unwrap();
        }
        rig.sleep(800);
        let (from, stop) = (rig.motor.rotations(), axis_of(&rig).stop().unwrap());
        let mut rpm = rig.motor.rpm();
        while stop.wait_timeout(ms(20)).is_none() {
            let before = std::mem::replace(&mut rpm, rig.motor.rpm());
            assert!((rpm - before).abs() < ACCELERATION * 60.0 * 0.02 * 2.0, "{before} to {rpm}");
        }
        stop.wait().unwrap();
        rig.sleep(1000);
        assert_near(rig.motor.rotations() - from, 0.55, 0.25);
        assert!(rig.motor.output() > 0.05 && rig.causes().is_empty());
        assert!(run.is_none_or(|run| cause(run.wait()) == Fault::Superseded));
    }
}

#[test]
fn queued_profiles_follow_one_another_without_a_gap() {
    let whole = LimitedMove::rotations(2.0).top_speed_rps(SPEED).acceleration_rps2(ACCELERATION);
    let whole = whole.generate().unwrap();
    let (first, second) = whole.points().split_at(35);
    let [first, second] = [first, second].map(|half| Profile::new(half.iter().copied()).unwrap());
    for firmware in EVERY {
        let rig = Rig::new(firmware);
        let axis = axis_of(&rig);
        let queued = [&whole, &first, &second].map(|profile| axis.queue(profile).unwrap());
        let points = queued.map(|each| each.wait().unwrap().points);
        assert_eq!((points[0], points[2]), (76, 41));
        let track = smooth_track(&rig);
        assert_near((arrival(&track, 4 * 4096) - track[0].0).as_secs_f64(), 1.51, 0.011);

        // With nothing to follow it, one that ends in motion is brought to rest.
        axis.queue(&first).unwrap().wait().unwrap();
        smooth_track(&rig);
        assert_near(rig.motor.rotations(), 4.0 + 0.9 + 0.66, 0.03);

        let (playing, waiting) = (axis.queue(&whole).unwrap(), axis.queue(&whole).unwrap());
        rig.sleep(300);
        axis.stop().unwrap().wait().unwrap();
        assert_eq!([cause(playing.wait()), cause(waiting.wait())], [Fault::Superseded; 2]);
        assert!(playing.report().is_some() && waiting.report().is_none());
    }
}

#[test]
fn a_group_arrives_together_from_rest_or_in_mid_move_and_stops_together() {
    let sim = Simulator::new();
    let rigs = [0, 1, 2].map(|n| Rig::on(&sim, n, Model::new().firmware(EVERY[usize::from(n)])));
    let axes = rigs.each_ref().map(axis_of);
    let together = |goals: [i32; 3]| {
        Axis::move_together(&[0, 1, 2].map(|n| (&axes[n], f64::from(goals[n])))).unwrap()
    };
    for (lead_in, goals) in [(false, [5, -1, 2]), (true, [1, 3, 9])] {
        if lead_in {
            axes[0].move_to(20.0).unwrap();
            axes[2].move_to(-20.0).unwrap();
            sim.sleep(ms(400));
        }
        together(goals).iter().for_each(|each| _ = each.wait().unwrap());
        let arrivals = [0, 1, 2].map(|n| arrival(&smooth_track(&rigs[n]), goals[n] * 4096));
        let apart = *arrivals.iter().max().unwrap() - *arrivals.iter().min().unwrap();
        assert!(apart <= ms(30), "{arrivals:?}");
    }
    let moves = together([9, 9, 0]);
    sim.sleep(ms(300));
    rigs[1].motor.set_jammed(true);
    let causes: Vec<_> = moves.iter().map(|each| cause(each.wait())).collect();
    assert_eq!(causes, [Fault::Partner(1), Fault::Jammed, Fault::Partner(1)]);
}

#[test]
fn a_refused_move_leaves_the_present_one_going() {
    for firmware in EVERY {
        let rig = Rig::new(firmware);
        rig.talon.set_soft_limits(None, Some(Position::Rotations(6.0))).unwrap();
        let axis = axis_of(&rig);
        let going = axis.move_to(5.0).unwrap();
        rig.sleep(300);
        let past = axis.move_to(7.0).unwrap_err();
        assert!(matches!(past, Error::Cautioned { caution: Caution::CrossesSoftLimit { .. }, .. }));
        for goal in [f64::NAN, f64::INFINITY, -1e6] {
            assert!(matches!(axis.move_to(goal), Err(Error::OutOfRange { .. })));
        }
        for limits in [MoveLimits::speed(1.0), LIMITS.jerk(-1.0), LIMITS.acceleration(1e-6)] {
            assert!(axis.clone().with_limits(limits).move_to(0.0).is_err());
        }
        assert!(axis.clone().with_units_per_rotation(0.0).move_to(1.0).is_err());
        assert!(Axis::move_together(&[(&axis, 1.0), (&axis, 2.0)]).is_err());
        assert!(Axis::move_together(&[]).is_err());
        going.wait().unwrap();
        assert_eq!(smooth_track(&rig).last().unwrap().1, 5 * 4096);
    }
}

#[test]
fn a_move_feeds_the_motor_model_forward() {
    let model = MotorModel::new(1.65, 0.055).with_friction(0.33).with_lift_gravity(1.5);
    for firmware in EVERY {
        let largest = |model| {
            let rig = lift(firmware);
            rig.talon.set_motor_model(model).unwrap();
            let axis = axis_of(&rig);
            axis.stop().unwrap().wait().unwrap();
            axis.move_to(5.0).unwrap();
            rig.sleep(600);
            axis.move_to(0.0).unwrap().wait().unwrap().largest_error.unwrap().native().abs()
        };
        let (with, without) = (largest(Some(model.with_sag(0.22))), largest(None));
        assert!(with * 3 < without, "{with} and {without}");
    }
}

#[test]
fn a_slow_link_gives_a_deeper_buffer_and_a_stall_a_clear_stop() {
    for firmware in EVERY {
        let rig = Rig::new(firmware);
        let slow = LinkFaults::new().delay(ms(3));
        rig.sim.set_link(slow, slow).unwrap();
        let axis = axis_of(&rig);
        let report = axis.move_to(5.0).unwrap().wait().unwrap();
        // From 11.8 on the host plays it, with no buffer.
        assert!(firmware != V10 || report.lowest_buffer_count >= 7, "{report:?}");

        rig.sim.set_link(LinkFaults::new(), LinkFaults::new()).unwrap();
        let going = axis.move_to(0.0).unwrap();
        rig.sleep(600);
        rig.sim.stall_host(ms(90)).unwrap();
        assert!(matches!(cause(going.wait()), Fault::Underrun | Fault::HostStalled));
        rig.assert_neutral_since(rig.sim.now() + ms(10));
    }
}

#[test]
fn five_percent_loss_each_way_rarely_stops_a_move() {
    let seeds = number("SEEDS").unwrap_or(100);
    for firmware in EVERY {
        let stop = |seed| {
            let (rig, lossy) = (Rig::new(firmware), LinkFaults::new().loss(0.05));
            rig.sim.set_seed(seed);
            rig.sim.set_link(lossy, lossy).unwrap();
            axis_of(&rig).move_to(5.0).unwrap().wait().err()?.fault()
        };
        let stops: Vec<_> = (0..seeds).filter_map(stop).collect();
        println!("firmware {firmware}: {} of {seeds} moves stopped: {stops:?}", stops.len());
        assert!(stops.len() as u64 * 50 <= seeds);
    }
}
