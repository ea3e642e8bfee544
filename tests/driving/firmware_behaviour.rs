//! Each statement that CTRE documents about a Talon, seen through the API on both framings.

use crate::support::*;
use approx::assert_abs_diff_eq;
use talon_srx::{
    Direction, Error, Gains, Point, Position, Reading, SetValue, Slot, Talon, Velocity,
};

const F_ONLY: Gains = Gains { p: 0.0, i: 0.0, d: 0.0, f: 1.0 };
const NONE: Gains = Gains { f: 0.0, ..F_ONLY };

/// With the shaft jammed the error stays put, so each term of the loop can be read off the output.
fn on_jammed_rigs(gains: Gains, test: impl Fn(&Rig)) {
    for firmware in BOTH {
        let rig = Rig::new(firmware);
        rig.motor.set_jammed(true);
        rig.talon.set_gains(Slot::Zero, gains).unwrap();
        test(&rig);
    }
}

/// Returns in the millisecond in which the first point begins.
fn play(rig: &Rig, points: &[Point]) {
    rig.talon.push_all(points).unwrap();
    rig.sleep(50);
    rig.talon.set_profile_value(SetValue::Enable).unwrap();
    let buffered = rig.motor.buffer_count();
    while rig.motor.buffer_count() == buffered {
        rig.sleep(1);
    }
}

fn outputs(rig: &Rig, count: usize) -> Vec<i32> {
    let next = |_| (rig.output(), rig.sleep(1)).0;
    (0..count).map(next).collect()
}

fn last(position: i32, velocity: i32) -> Point {
    Point::native(position, velocity, 10).with_last(true)
}

#[test]
fn the_top_buffer_holds_2048_points_and_the_firmware_128() {
    on_jammed_rigs(F_ONLY, |rig| {
        rig.talon.push_all(&numbered_points(0, 2048, 10)).unwrap();
        assert_eq!(
            (rig.talon.top_count(), rig.talon.top_remaining(), rig.talon.is_top_full()),
            (Talon::TOP_CAPACITY, 0, true)
        );
        assert!(matches!(
            rig.talon.push(last(0, 0)),
            Err(Error::BufferFull { needed: 1, room: 0, .. })
        ));
        rig.sleep(500);
        let (status, executer) = (rig.talon.status(), rig.executer());
        assert_eq!((status.top_count, status.top_remaining), (2048 - 128, 128));
        assert_eq!(
            (executer.buffer_count, executer.buffer_full, executer.active),
            (128, true, None)
        );
    });
}

#[test]
fn buffering_works_in_any_control_mode() {
    on_jammed_rigs(F_ONLY, |rig| {
        rig.talon.drive_output(0.5).unwrap();
        rig.talon.push_all(&numbered_points(0, 20, 10)).unwrap();
        rig.sleep(100);
        assert_eq!((rig.executer().buffer_count, rig.output()), (20, 512));
    });
}

#[test]
fn buffering_goes_on_while_a_profile_longer_than_both_buffers_runs() {
    on_jammed_rigs(F_ONLY, |rig| {
        let points = numbered_points(0, 3000, 5);
        play(rig, &points[..100]);
        points[100..].iter().for_each(|point| rig.talon.push_wait(*point, ms(100)).unwrap());
        rig.sleep(11_000);
        assert_eq!(rig.played_positions(), Vec::from_iter(0..3000));
    });
}

#[test]
fn output_is_pid_of_the_error_plus_f_times_the_velocity() {
    on_jammed_rigs(Gains { p: 2.0, f: 0.5, ..NONE }, |rig| {
        play(rig, &[Point::native(100, 40, 10), Point::native(-100, 40, 10), last(1000, 0)]);
        assert_eq!(outputs(rig, 21), [[220; 10].as_slice(), &[-180; 10], &[1023]].concat());
    });
}

#[test]
fn each_point_uses_the_gains_of_its_slot() {
    on_jammed_rigs(F_ONLY, |rig| {
        rig.talon.set_gains(Slot::One, Gains { f: 3.0, ..NONE }).unwrap();
        play(
            rig,
            &[
                Point::native(0, 100, 2),
                Point::native(0, 100, 2).with_slot(Slot::One).with_last(true),
            ],
        );
        assert_eq!(outputs(rig, 4), [100, 100, 300, 300]);
        rig.sleep(30);
        assert_eq!(rig.executer().active.unwrap().slot, Some(Slot::One));
    });
}

#[test]
fn the_integral_adds_the_error_each_millisecond_and_is_zeroed_outside_the_i_zone() {
    on_jammed_rigs(Gains { i: 1.0, ..NONE }, |rig| {
        rig.talon.set_i_zone(Slot::Zero, 50).unwrap();
        play(
            rig,
            &[
                Point::native(10, 0, 3),
                Point::native(51, 0, 3),
                Point::native(20, 0, 3).with_last(true),
            ],
        );
        assert_eq!(outputs(rig, 8), [10, 20, 30, 0, 0, 0, 20, 40]);
    });
}

#[test]
fn d_acts_on_the_change_of_error_per_millisecond_on_10_x_alone() {
    on_jammed_rigs(Gains { d: 4.0, ..NONE }, |rig| {
        play(rig, &[Point::native(0, 0, 2), Point::native(25, 0, 2).with_last(true)]);
        let kick = if rig.talon.firmware() == V10 { 100 } else { 0 };
        assert_eq!(outputs(rig, 4), [0, 0, kick, 0]);
    });
}

#[test]
fn inside_the_allowable_error_only_f_remains() {
    on_jammed_rigs(Gains { p: 1.0, ..F_ONLY }, |rig| {
        rig.talon.set_allowable_error(Slot::Zero, 30).unwrap();
        play(rig, &[Point::native(30, 7, 1), Point::native(31, 7, 1).with_last(true)]);
        assert_eq!(outputs(rig, 2), [7, 38]);
    });
}

#[test]
fn nominal_and_peak_output_apply() {
    on_jammed_rigs(F_ONLY, |rig| {
        for (direction, nominal, peak) in
            [(Direction::Forward, 0.1, 0.5), (Direction::Reverse, 0.2, 0.75)]
        {
            rig.talon.set_nominal_output(direction, nominal).unwrap();
            rig.talon.set_peak_output(direction, peak).unwrap();
        }
        play(rig, &[1, 300, 900, -1, -900, 0].map(|velocity| Point::native(0, velocity, 1)));
        assert_eq!(outputs(rig, 6), [102, 300, 512, -205, -767, 0]);
    });
}

#[test]
fn the_closed_loop_ramp_applies() {
    on_jammed_rigs(F_ONLY, |rig| {
        rig.talon.set_closed_loop_ramp(std::time::Duration::from_micros(102_300)).unwrap();
        play(rig, &[last(0, 35)]);
        assert_eq!(outputs(rig, 5), [10, 20, 30, 35, 35]);
    });
}

#[test]
fn a_point_lasts_1_to_255_ms_and_0_runs_as_1() {
    let rig = Rig::new(V10);
    play(&rig, &[0, 1, 255, 7, 1].map(|duration_ms| Point::native(0, 0, duration_ms)));
    rig.sleep(300);
    let played = rig.motor.take_played();
    assert_eq!(
        Vec::from_iter(played.windows(2).map(|pair| pair[1].time - pair[0].time)),
        [1, 1, 255, 7].map(ms)
    );
}

#[test]
fn the_executer_stays_on_a_last_point_and_reports_no_underrun() {
    on_jammed_rigs(F_ONLY, |rig| {
        play(rig, &[last(-4096, 50), Point::native(1, 99, 10)]);
        rig.sleep(500);
        let executer = rig.executer();
        assert_eq!(
            (rig.output(), executer.buffer_count, executer.is_underrun, executer.has_underrun),
            (50, 1, false, false)
        );
        let active = executer.active.unwrap();
        assert_eq!((active.is_last, active.position.unwrap().rotations()), (true, Some(-1.0)));
    });
}

#[test]
fn a_velocity_only_point_has_no_pid_term_and_does_not_hold() {
    let rig = Rig::new(V10);
    rig.talon.set_gains(Slot::Zero, Gains { p: 5.0, ..F_ONLY }).unwrap();
    play(
        &rig,
        &[Point::native(9999, 60, 2), last(9999, 0)].map(|point| point.with_velocity_only(true)),
    );
    assert_eq!(outputs(&rig, 3), [60, 60, 0]);
    rig.motor.set_load(0.1).unwrap();
    rig.sleep(500);
    assert!(rig.executer().active.unwrap().is_velocity_only);
    assert!(rig.output() == 0 && rig.motor.rpm() < -100.0);
}

#[test]
fn zero_position_acts_when_its_point_becomes_active() {
    on_jammed_rigs(Gains { p: 1.0, ..NONE }, |rig| {
        rig.talon.set_sensor_position(Position::Native(500)).unwrap();
        play(
            rig,
            &[
                Point::native(0, 0, 2),
                Point::native(0, 0, 2).with_zero_position(true).with_last(true),
            ],
        );
        assert_eq!(outputs(rig, 3), [-500, -500, 0]);
        rig.sleep(30);
        assert_eq!(rig.position(), 0);
    });
}

#[test]
fn set_value_0_is_neutral_1_plays_and_2_drives_the_active_point_and_leaves_the_buffer() {
    on_jammed_rigs(F_ONLY, |rig| {
        rig.talon.set_profile_value(SetValue::Disable).unwrap();
        play(rig, &[100, 200, 300].map(|velocity| Point::native(0, velocity, 100)));
        for (value, output) in
            [(SetValue::Enable, 100), (SetValue::Hold, 100), (SetValue::Disable, 0)]
        {
            rig.talon.set_profile_value(value).unwrap();
            rig.sleep(if value == SetValue::Enable { 50 } else { 500 });
            let executer = rig.executer();
            assert_eq!(
                (executer.set_value, executer.buffer_count, rig.output()),
                (Some(value), 2, output)
            );
        }
    });
}

#[test]
fn with_nothing_buffered_set_value_1_is_neutral_until_a_point_comes() {
    on_jammed_rigs(F_ONLY, |rig| {
        rig.talon.set_profile_value(SetValue::Enable).unwrap();
        rig.sleep(100);
        assert_eq!(
            (rig.output(), rig.executer().is_underrun, rig.executer().active),
            (0, true, None)
        );
        rig.talon.push(last(0, 70)).unwrap();
        rig.sleep(100);
        assert_eq!((rig.output(), rig.executer().is_underrun), (70, false));
    });
}

#[test]
fn with_no_active_point_set_value_2_is_neutral_until_a_point_comes() {
    on_jammed_rigs(F_ONLY, |rig| {
        for value in [SetValue::Enable, SetValue::Hold] {
            rig.talon.set_profile_value(value).unwrap();
            rig.sleep(100);
        }
        assert_eq!(
            (rig.output(), rig.executer().is_underrun, rig.executer().set_value),
            (0, true, Some(SetValue::Hold))
        );
        rig.talon.push(Point::native(0, 70, 10)).unwrap();
        rig.sleep(200);
        assert_eq!((rig.output(), rig.executer().is_underrun), (70, false));
    });
}

#[test]
fn a_dry_buffer_keeps_driving_the_feed_forward_and_has_underrun_stays_until_cleared() {
    on_jammed_rigs(F_ONLY, |rig| {
        let flags = || (rig.executer().is_underrun, rig.executer().has_underrun);
        play(rig, &[Point::native(0, 400, 10)]);
        rig.sleep(500);
        assert_eq!((rig.output(), flags()), (400, (true, true)));
        rig.talon.push(last(0, 0)).unwrap();
        rig.sleep(500);
        assert_eq!((rig.output(), flags()), (0, (false, true)));
        rig.talon.clear_has_underrun().unwrap();
        assert_eq!(flags(), (false, false));
    });
}

#[test]
fn an_idle_talon_sends_no_profile_status() {
    on_jammed_rigs(F_ONLY, |rig| {
        rig.sleep(500);
        assert_eq!(rig.talon.status().executer, Reading::Never);
    });
}

#[test]
fn the_manuals_f_turns_a_velocity_into_that_speed() {
    for firmware in BOTH {
        let rig = Rig::new(firmware);
        rig.talon.drive_output(1.0).unwrap();
        rig.sleep(1000);
        assert_abs_diff_eq!(
            rig.talon.telemetry().velocity.fresh().unwrap().native(),
            9323,
            epsilon = 1
        );
        rig.talon.set_gains(Slot::Zero, Gains { p: 0.0, ..GAINS }).unwrap();
        rig.talon.drive_velocity(Velocity::Rpm(600.0)).unwrap();
        rig.sleep(1000);
        assert_abs_diff_eq!(rig.motor.rpm(), 600.0, epsilon = 3.0);
    }
}

#[test]
fn velocity_is_the_change_over_100_ms_averaged_over_64() {
    let rig = Rig::new(V10);
    rig.talon.set_status_period(talon_srx::StatusFrame::Feedback, ms(1)).unwrap();
    rig.talon.drive_output(1.0).unwrap();
    rig.sleep(1000);
    rig.motor.set_jammed(true);
    let velocity_after = |milliseconds| {
        (rig.sleep(milliseconds), rig.talon.telemetry().velocity.fresh().unwrap().native()).1
    };
    // Half way through both windows, then just short of their end, then past it.
    assert_abs_diff_eq!(velocity_after(82), 9323 / 2, epsilon = 150);
    assert!(velocity_after(78) > 0);
    assert_eq!(velocity_after(5), 0);
}
