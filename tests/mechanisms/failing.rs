//! A wrong run is not a success, and a good one is not stopped.
//!
//!     SEEDS=3000 cargo test --test mechanisms failing::seeded -- --nocapture

use crate::support::*;
use crate::watch::{rig_with, with_current};
use fastrand::Rng;
use talon_srx::Direction::{Forward, Reverse};
use talon_srx::profile::{FilteredMove, LimitedMove};
use talon_srx::sim::{AnswerTiming, LinkFaults, Machine, Model, SensorFault};
use talon_srx::{
    Caution, CurrentLimit, Error, Fault, Gains, Origin, Point, Position, Profile, RunOptions,
    Sensor, Slot, TalonOptions,
};

/// Each with its free speed in rotations a second, and the travel that it has.
pub const MACHINES: [(Option<Machine>, f64, f64); 5] = [
    (None, 22.76, 20.0),
    (Some(Machine::flywheel()), 62.4, 40.0),
    (Some(Machine::drivetrain()), 8.29, 10.0),
    (Some(Machine::lift()), 7.4, 8.0),
    (Some(Machine::arm()), 1.56, 0.4),
];

/// From `low` to `high`, with each factor of two as likely as another.
pub fn spread(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low * (high / low).powf(rng.f64())
}

/// A mechanism with gains as people choose them, from feeble to ringing.
fn drawn(seed: u64) -> (Rig, f64, f64, Rng) {
    drawn_with(seed, Sensor::MagEncoderRelative, TalonOptions::new())
}

pub fn drawn_with(seed: u64, sensor: Sensor, options: TalonOptions) -> (Rig, f64, f64, Rng) {
    let mut rng = Rng::with_seed(seed);
    let (machine, free_rps, travel) = MACHINES[seed as usize % 5];
    let [mass, friction] = [(); 2].map(|()| spread(&mut rng, 1.0 / 3.0, 3.0));
    let machine = machine.map(|machine| machine.scale_mass(mass).scale_friction(friction));
    let model = Model::new().firmware(EVERY[seed as usize % 3]).sensor_noise(rng.f64() * 3.0);
    let mut quirks = with_current(seed % 2 == 1);
    let mut timing = Rng::with_seed(seed.rotate_left(32));
    quirks.periods_long_by_percent = [0, 5, 10, 20][timing.usize(..4)];
    if timing.u8(..4) == 0 {
        quirks.answer_timing = AnswerTiming::After4Ms;
    }
    let model = model.quirks(quirks);
    let rig = rig_with(machine.into_iter().fold(model, Model::machine), sensor, options);
    let units = sensor.units_per_rotation().unwrap();
    // Nobody keeps a gain under which the last bit of a coarse sensor shakes the motor.
    let p = (spread(&mut rng, 0.03, 3.0) * (22.76 / free_rps).sqrt() * 4096.0 / units).min(20.0);
    let f = 10230.0 / (free_rps * units) * [0.0, 0.7, 1.0, 1.0, 1.3][rng.usize(..5)];
    let (i, d) = (p * [0.0, 0.0, 0.002][rng.usize(..3)], p * [0.0, 10.0, 40.0][rng.usize(..3)]);
    rig.talon.set_gains(Slot::Zero, Gains { p, i, d, f }).unwrap();
    rig.motor.set_battery_volts(10.5 + rng.f64() * 2.5).unwrap();
    if rng.u8(..4) == 0 {
        let peak = 0.5 + rng.f64() / 2.0;
        for way in [Forward, Reverse] {
            rig.talon.set_peak_output(way, peak).unwrap();
        }
    }
    if rng.u8(..5) == 0 {
        rig.talon.set_closed_loop_ramp(ms(rng.u64(50..400))).unwrap();
    }
    if rng.u8(..5) == 0 && rig.talon.firmware() != V10 {
        rig.talon.set_current_limit(Some(CurrentLimit::continuous(rng.u16(40..80)))).unwrap();
    }
    if rng.u8(..4) == 0 {
        rig.sim.set_seed(seed);
        let link = LinkFaults::new().loss(0.02);
        rig.sim.set_link(link, link.bursts(ms(rng.u64(..8)))).unwrap();
    }
    (rig, free_rps, travel, rng)
}

/// A move, one out and back, or steps, at up to one and a half times the free speed.
fn drawn_profile(rng: &mut Rng, free_rps: f64, travel: f64) -> Profile {
    let (distance, speed) = (travel * spread(rng, 0.05, 1.0), free_rps * spread(rng, 0.1, 1.5));
    // A point holds no more than 80 rotations a second.
    let speed = speed.min(79.0);
    let out = LimitedMove::rotations(distance).top_speed_rps(speed);
    let out = out.acceleration_rps2(speed / spread(rng, 0.03, 1.0));
    let out = out.point_ms([10, 20, 50][rng.usize(..3)]).generate().unwrap();
    let dwell = |at: f64, points| vec![Point::rotations(at, 0.0, 100); points];
    let rest = Profile::new(dwell(0.0, rng.usize(1..15))).unwrap();
    match rng.u8(..4) {
        0 => out,
        1 => out.join(&rest).unwrap(),
        2 => out.join(&out.mirror().unwrap()).unwrap(),
        _ => {
            let steps = [distance, distance / 3.0, distance / 2.0];
            Profile::new(steps.into_iter().flat_map(|at| dwell(at, rng.usize(1..20)))).unwrap()
        }
    }
}

fn is_verdict(fault: Option<Fault>) -> bool {
    matches!(
        fault,
        Some(Fault::SensorReversed | Fault::SensorDead | Fault::Jammed | Fault::TooFast)
    )
}

#[test]
fn seeded_runs_that_end_on_their_target_are_not_stopped() {
    let (mut good, mut stopped, mut others_stopped) = (0, Vec::new(), 0);
    for seed in seeds(300) {
        let play =
            |is_watched| {
                let (rig, free_rps, travel, mut rng) = drawn(seed);
                let profile = drawn_profile(&mut rng, free_rps, travel);
                let options = RunOptions::new().stop_when_failing(is_watched);
                let error =
                    rig.talon.start_with(&profile, options).unwrap().wait().map(|report| {
                        report.final_error.unwrap().rotations().unwrap().abs() / travel
                    });
                rig.sleep(500);
                (error, rig.causes().pop())
            };
        let (is_good, verdict) = (play(false).0.is_ok_and(|error| error < 0.02), play(true).1);
        good += u32::from(is_good);
        others_stopped += u32::from(!is_good && is_verdict(verdict));
        stopped.extend(verdict.filter(|_| is_good && is_verdict(verdict)).map(|it| (seed, it)));
    }
    println!(
        "{good} of {} were good; {others_stopped} of the rest were stopped",
        seeds(300).count()
    );
    assert_eq!(stopped, []);
    assert!(good as usize * 3 > seeds(300).count());
}

#[test]
fn seeded_faults_are_stopped_early_and_named() {
    for expected in [Fault::SensorReversed, Fault::SensorDead, Fault::Jammed] {
        let (mut seconds, mut named, mut missed) = (Vec::new(), 0, Vec::new());
        // The three without stops, so that a runaway can run.
        for seed in seeds(100).filter(|seed| seed % 5 < 3) {
            let (rig, free_rps, travel, _) = drawn(seed);
            match expected {
                Fault::SensorReversed => rig.motor.set_sensor_fault(SensorFault::Reversed),
                Fault::SensorDead => rig.motor.set_sensor_fault(SensorFault::Dead),
                _ => rig.motor.set_jammed(true),
            }
            let profile =
                FilteredMove::rotations(travel).top_speed_rps(free_rps / 3.0).ramp_ms(400);
            match rig.talon.start(&profile.generate().unwrap()).unwrap().wait() {
                Ok(_) => missed.push(seed),
                Err(error) => named += usize::from(error.fault() == Some(expected)),
            }
            seconds.push((rig.motor.rotations().abs() / free_rps, rig.motor.rotations().abs()));
            rig.assert_neutral_since(
                rig.sim.now() + if missed.last() == Some(&seed) { ms(1000) } else { ms(30) },
            );
        }
        let count = seconds.len();
        seconds.sort_by(|a, b| a.0.total_cmp(&b.0));
        let [median, most] = [count / 2, count - 1].map(|index| seconds[index].0);
        seconds.sort_by(|a, b| a.1.total_cmp(&b.1));
        println!(
            "{expected:?}: {named} of {count} named; travel in seconds at free speed: median \
             {median:.2}, most {most:.2}; in rotations: median {:.1}, most {:.1}",
            seconds[count / 2].1,
            seconds[count - 1].1
        );
        assert_eq!(missed, [0; 0], "{expected:?}");
        assert!(named * 10 >= count * 9 && median < 0.4, "{expected:?}");
    }
}

#[test]
fn a_reversed_sensor_is_stopped_within_a_few_rotations_and_has_a_report() {
    for (firmware, output_reversed) in EVERY.into_iter().flat_map(|it| [(it, false), (it, true)]) {
        let rig = Rig::new(firmware);
        rig.talon.set_sensor_reversed(!output_reversed).unwrap();
        rig.talon.set_output_reversed(output_reversed).unwrap();
        let run = rig.talon.start(&manual_profile()).unwrap();
        assert_eq!(run.report(), None);
        assert_eq!(cause(run.wait()), Fault::SensorReversed);
        rig.assert_neutral_since(rig.sim.now() + ms(5));
        assert!(rig.motor.rotations().abs() < 4.0, "{}", rig.motor.rotations());
        let report = run.report().unwrap();
        assert!((10..60).contains(&report.points) && report.duration < ms(600), "{report:?}");
        assert!(report.largest_error.unwrap().rotations().unwrap() > 1.0);

        rig.talon.clear_fault();
        let unwatched = RunOptions::new().stop_when_failing(false);
        assert!(rig.talon.start_with(&manual_profile(), unwatched).unwrap().wait().is_ok());
    }
}

#[test]
fn a_profile_far_faster_than_the_motor_is_no_success() {
    for (firmware, distance) in EVERY.into_iter().flat_map(|it| [(it, 10.0), (it, 200.0)]) {
        let rig = Rig::new(firmware);
        let fast = FilteredMove::rotations(distance).top_speed_rps(70.0).ramp_ms(50);
        let fast = fast.generate().unwrap();
        let run = rig.talon.start(&fast).unwrap();
        assert_eq!(cause(run.wait()), Fault::TooFast);
        assert!(run.report().unwrap().duration < ms(400));
        // With time to catch up, it ends on its target.
        let patient = RunOptions::new().tolerance(Position::Rotations(0.01));
        rig.sleep(500);
        rig.talon.start_with(&fast, patient.settle_timeout(ms(9000))).unwrap().wait().unwrap();
    }
}

#[test]
fn a_dead_sensor_is_found_under_gains_that_never_saturate() {
    for firmware in EVERY {
        let rig = Rig::new(firmware);
        rig.talon.set_gains(Slot::Zero, Gains { p: 0.1, ..GAINS }).unwrap();
        rig.motor.set_sensor_fault(SensorFault::Dead);
        let short = FilteredMove::rotations(1.0).top_speed_rps(2.0).ramp_ms(200).generate();
        assert_eq!(cause(rig.talon.start(&short.unwrap()).unwrap().wait()), Fault::SensorDead);
    }
}

#[test]
fn a_velocity_only_run_needs_no_sensor() {
    for firmware in [V10, V22] {
        let rig = Rig::new(firmware);
        rig.motor.set_sensor_fault(SensorFault::Dead);
        let point = |rpm| Point::rotations(0.0, rpm, 100).with_velocity_only(true);
        let flat_out = Profile::new([vec![point(1360.0); 20], vec![point(0.0)]].concat()).unwrap();
        rig.talon.start(&flat_out).unwrap().wait().unwrap();
    }
}

#[test]
fn the_hold_is_watched_as_the_run_was() {
    let limited = RunOptions::new().following_error_limit(Position::Rotations(0.2));
    for firmware in EVERY {
        for (options, sensor, expected) in [
            (RunOptions::new(), SensorFault::Reversed, vec![Fault::SensorReversed]),
            (limited, SensorFault::None, vec![Fault::FollowingError]),
            (RunOptions::new(), SensorFault::None, vec![]),
        ] {
            let rig = Rig::new(firmware);
            rig.talon.start_with(&manual_profile(), options).unwrap().wait().unwrap();
            rig.sleep(1000);
            rig.motor.set_sensor_fault(sensor);
            rig.motor.set_load(if sensor == SensorFault::None { 0.6 } else { 0.05 }).unwrap();
            rig.sleep(1000);
            assert_eq!(rig.motor.output() == 0.0, !expected.is_empty());
            assert_eq!(rig.causes(), expected);
        }
    }
}

#[test]
fn a_hold_that_leans_on_a_hard_stop_is_cautioned_once_and_goes_on() {
    for firmware in EVERY {
        for (goal, expected) in [(9.0, vec![]), (10.2, vec![Caution::StrainedHold])] {
            let rig = Rig::of(Model::new().firmware(firmware).machine(Machine::lift()));
            rig.talon.set_gains(Slot::Zero, Gains { f: 0.34, ..GAINS }).unwrap();
            let up = LimitedMove::rotations(goal).top_speed_rps(2.0).acceleration_rps2(8.0);
            rig.talon.start(&up.generate().unwrap()).unwrap().wait().unwrap();
            rig.sleep(7000);
            let mut cautions = rig.cautions();
            if goal > 10.0 {
                assert!(matches!(cautions.remove(0), Caution::EndedShort { is_blocked: true, .. }));
            }
            assert_eq!(cautions, expected);
            assert!(rig.motor.output() > 0.0);
        }
    }
}

#[test]
fn a_position_with_no_gain_to_reach_it_is_cautioned() {
    for firmware in [V10, V22] {
        let talon = Rig::new(firmware).talon;
        talon.set_gains(Slot::Zero, Gains { p: 0.0, ..GAINS }).unwrap();
        let of = |profile: &Profile| talon.cautions(profile, RunOptions::new());
        assert_eq!(of(&manual_profile()), Ok(vec![Caution::NoCorrection(Slot::Zero)]));
        let coasting = Point::native(0, 0, 10).with_velocity_only(true);
        assert_eq!(of(&Profile::new([coasting]).unwrap()), Ok(vec![]));
    }
}

#[test]
fn a_far_first_point_is_cautioned_refused_or_made_the_present_position() {
    let far = manual_profile().offset(Position::Rotations(12.0)).unwrap();
    for firmware in EVERY {
        let rig = Rig::new(firmware);
        rig.talon.set_sensor_position(Position::Rotations(2.0)).unwrap();
        let cautions = rig.talon.cautions(&far, RunOptions::new()).unwrap();
        assert!(matches!(cautions[..], [Caution::FarStart { .. }]));
        assert!(cautions[0].to_string().contains("10.000 rotations"));
        let strict = RunOptions::new().refuse_cautions(true);
        assert!(matches!(rig.talon.start_with(&far, strict), Err(Error::Cautioned { .. })));
        assert_eq!(rig.motor.last_driven(), None);
        for (origin, turned, reads) in [(Origin::Relative, 5.0, 7), (Origin::Zeroed, 10.0, 5)] {
            rig.talon.start_with(&far, strict.origin(origin)).unwrap().wait().unwrap();
            rig.sleep(200);
            assert!((rig.motor.rotations() - turned).abs() < 0.01);
            assert!((rig.position() - reads * 4096).abs() < 20);
        }
    }
}

#[test]
fn soft_limits_that_a_run_would_move_or_cross_are_cautioned() {
    for firmware in EVERY {
        let talon = Rig::new(firmware).talon;
        talon.set_sensor_position(Position::Rotations(3.0)).unwrap();
        talon.set_soft_limits(None, Some(Position::Rotations(6.0))).unwrap();
        let of =
            |profile: &Profile, origin| talon.cautions(profile, RunOptions::new().origin(origin));
        let (out, back) = (manual_profile(), manual_profile().mirror().unwrap());
        assert_eq!(of(&out, Origin::AsWritten), Ok(vec![Caution::ZeroesUnderSoftLimits]));
        let crossing = of(&out, Origin::Relative).unwrap();
        assert!(matches!(crossing[..], [Caution::CrossesSoftLimit { direction: Forward, .. }]));
        talon.set_sensor_position(Position::Rotations(7.0)).unwrap();
        assert_eq!(of(&back, Origin::Relative), Ok(vec![]));
    }
}

#[test]
fn the_lowest_buffer_count_shows_how_near_an_underrun_came() {
    for firmware in BOTH {
        let lowest = |stall_ms| {
            let rig = Rig::new(firmware);
            let run = rig.talon.start(&numbered(0, 600, 5)).unwrap();
            rig.sleep(1500);
            rig.sim.stall_host(ms(stall_ms)).unwrap();
            run.wait().unwrap().lowest_buffer_count
        };
        let (calm, stalled) = (lowest(0), lowest(60));
        assert!(calm > 120 && (105..=118).contains(&stalled), "{calm}, {stalled}");
    }
}
