//! Many callers on one handle, with a real bus thread. Results are asserted, never times.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use crate::support::*;
use talon_srx::sim::{Model, Simulator};
use talon_srx::{Error, Fault, Point, Position, SetValue, Slot, Talon, TalonOptions};

/// A loaded machine may pause any thread for long, which is not what is tested here.
fn in_real_time() -> Rig {
    let sim = Simulator::real_time().unwrap();
    let mut quirks = talon_srx::sim::Quirks::default();
    quirks.enable_timeout = ms(10_000);
    let motor = sim.add_talon(0, Model::new().quirks(quirks)).unwrap();
    motor.take_played();
    let talon =
        sim.bus().unwrap().talon_with(0, TalonOptions::new().fault_timeout(ms(5000))).unwrap();
    tune(&talon);
    Rig { sim, motor, events: talon.events(), talon }
}

fn wait_until(is_done: impl Fn() -> bool) {
    assert!((0..6000).any(|_| (thread::sleep(ms(10)), is_done()).1));
}

#[test]
fn concurrent_pushers_writers_and_readers_each_get_their_own() {
    const EACH: i32 = 600;
    let Rig { motor, talon, .. } = in_real_time();
    let is_over = AtomicBool::new(false);
    talon.set_profile_value(SetValue::Enable).unwrap();
    thread::scope(|scope| {
        let talon = &talon;
        let pusher = |caller: i32| {
            move || {
                (0..EACH).for_each(|index| {
                    talon.push_wait(Point::native(caller * 1000 + index, 0, 1), ms(30_000)).unwrap()
                })
            }
        };
        let writer = |slot: Slot| {
            move || {
                for value in (0..30).map(|step| step * 2 + slot as u32) {
                    talon.set_i_zone(slot, value).unwrap();
                    assert_eq!(talon.i_zone(slot), Ok(value));
                }
            }
        };
        let mut workers: Vec<_> = (0..4).map(|caller| scope.spawn(pusher(caller))).collect();
        workers.extend([Slot::Zero, Slot::One].map(|slot| scope.spawn(writer(slot))));
        scope.spawn(|| {
            while !is_over.load(Ordering::Relaxed) {
                let status = talon.clone().status();
                assert_eq!(status.top_count + status.top_remaining, Talon::TOP_CAPACITY);
                thread::yield_now();
            }
        });
        let outcomes: Vec<_> = workers.into_iter().map(|worker| worker.join()).collect();
        is_over.store(true, Ordering::Relaxed);
        assert!(outcomes.iter().all(Result::is_ok));
    });
    wait_until(|| talon.top_count() + motor.buffer_count() == 0);
    let played: Vec<_> =
        motor.take_played().iter().map(|played| native_position(&played.point)).collect();
    for caller in 0..4 {
        assert!(
            played
                .iter()
                .filter(|position| *position / 1000 == caller)
                .map(|position| position % 1000)
                .eq(0..EACH)
        );
    }
}

#[test]
fn callers_that_fight_over_runs_never_mix_their_points() {
    let Rig { motor, talon, .. } = in_real_time();
    let fight = |caller: i32| {
        let (talon, mut rng) = (talon.clone(), fastrand::Rng::with_seed(caller as u64));
        move || {
            let mut finished = Vec::new();
            for first in (0..25).map(|attempt| (caller * 25 + attempt) * 10) {
                thread::sleep(ms(rng.u64(..40)));
                let outcome = talon.start(&numbered(first, 4, 5)).and_then(|run| {
                    if rng.bool() && run.wait_timeout(ms(rng.u64(..30))).is_none() {
                        if rng.bool() { run.cancel() } else { talon.neutral() }
                    }
                    run.wait()
                });
                match outcome {
                    Ok(_) => finished.push(first),
                    Err(
                        Error::RunInProgress { .. }
                        | Error::Stopped { cause: Fault::Cancelled | Fault::Superseded, .. },
                    ) => {}
                    Err(other) => panic!("{other}"),
                }
            }
            finished
        }
    };
    let workers: Vec<_> = (0..6).map(|caller| thread::spawn(fight(caller))).collect();
    let mut finished: Vec<i32> =
        workers.into_iter().flat_map(|worker| worker.join().unwrap()).collect();
    talon.start(&numbered(9000, 4, 5)).unwrap().wait().unwrap();
    finished.push(9000);

    let played: Vec<_> =
        motor.take_played().iter().map(|played| native_position(&played.point)).collect();
    let runs: Vec<_> = played.chunk_by(|a, b| a / 10 == b / 10).collect();
    assert!(
        runs.iter().all(|run| run.iter().map(|position| position % 10).eq(0..run.len() as i32)),
        "{runs:?}"
    );
    assert!(
        finished.iter().all(|first| runs.iter().any(|run| run[0] == *first && run.len() == 4)),
        "{runs:?}"
    );
}

#[test]
fn a_closed_loop_is_refused_while_another_thread_sets_the_position() {
    let Rig { sim, talon, .. } = in_real_time();
    let flags = Arc::new([false; 2].map(AtomicBool::new));
    let (shared, [was_sent, may_arrive]) = (flags.clone(), &*flags);
    sim.set_filter(move |frame| {
        let is_write = is_named(frame, V10, "param_set");
        shared[0].fetch_or(is_write, Ordering::Relaxed);
        !is_write || shared[1].load(Ordering::Relaxed)
    });
    thread::scope(|scope| {
        scope.spawn(|| talon.set_sensor_position(Position::Native(9000)).unwrap());
        wait_until(|| was_sent.load(Ordering::Relaxed));
        let refusals =
            [talon.drive_position(Position::Native(0)), talon.start(&numbered(0, 5, 10)).map(drop)];
        may_arrive.store(true, Ordering::Relaxed);
        assert!(refusals.iter().all(|refusal| matches!(refusal, Err(Error::Refused { .. }))));
    });
    talon.drive_position(Position::Native(9000)).unwrap();
}
