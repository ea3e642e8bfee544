//! Whole-system simulations from seeds, checked against what the simulated Talons really played.
//!
//!     SEEDS=100000 cargo test --release --test seeded promise_holds -- --nocapture
//!     FIRST_SEED=5000 cargo test --test seeded promise_holds -- --nocapture
//!     SEED=1234 cargo test --test seeded promise_holds -- --nocapture
//!     ENDING=Deaf cargo test --test seeded promise_holds -- --nocapture
//!
//! `HASHES=1` prints a hash of each seed's frames. A change that only moves code keeps them all.

mod promise;
mod scenario;
#[path = "../support/mod.rs"]
mod support;
#[path = "../support/track.rs"]
mod track;

use std::collections::BTreeMap;
use std::ops::Range;

use scenario::{Sabotage, Scenario};
use support::{EVERY, Rig, manual_profile, number, seeds};
use talon_srx::sim::LinkFaults;

/// Spreads seeds over the machine's cores.
fn for_each_seed<T: Send>(seeds: Range<u64>, run: impl Fn(u64) -> T + Sync) -> Vec<(u64, T)> {
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| {
        let share =
            |first| seeds.clone().skip(first).step_by(threads).map(|seed| (seed, run(seed)));
        let workers: Vec<_> =
            (0..threads).map(share).map(|work| scope.spawn(|| work.collect::<Vec<_>>())).collect();
        workers.into_iter().flat_map(|worker| worker.join().unwrap()).collect()
    })
}

#[test]
fn promise_holds_under_random_faults() {
    let (replayed, seeds) = (number("SEED"), seeds(2000));
    let results = for_each_seed(seeds.clone(), |seed| {
        Scenario::play(seed, Sabotage::None, replayed.is_some())
    });
    let (mut endings, mut broken) = (BTreeMap::<String, u64>::new(), Vec::new());
    let sought = std::env::var("ENDING").ok();
    for (seed, result) in results {
        match result {
            Ok(names) => {
                if sought.as_ref().is_some_and(|sought| names.contains(sought)) {
                    println!("SEED={seed} has that ending");
                }
                names.into_iter().for_each(|name| *endings.entry(name).or_default() += 1)
            }
            Err(violation) => broken.push(format!("SEED={seed}: {violation}")),
        }
    }
    println!("{} seeds; runs by ending: {endings:#?}", seeds.end - seeds.start);
    assert!(
        broken.is_empty(),
        "{} seeds broke the promise:\n{}",
        broken.len(),
        broken[..broken.len().min(100)].join("\n")
    );
    if seeds.end - seeds.start >= 2000 {
        // Stopping every time would keep the promise too, and so would never meeting a fault.
        assert!(endings["Finished"] * 3 > endings.values().sum());
        let of_moves = endings.iter().filter(|(name, _)| name.starts_with("Move"));
        assert!(endings["Move Finished"] * 3 > of_moves.map(|(_, count)| count).sum());
        for ending in [
            "Silent",
            "Rebooted",
            "Deaf",
            "HostStalled",
            "Underrun",
            "Cancelled",
            "Partner",
            "BusOff",
            "Move Rebooted",
            "Homing HomeNotFound",
        ] {
            assert!(endings.contains_key(ending), "no run ended in {ending}");
        }
    }
}

#[test]
fn check_catches_a_host_that_believes_stale_acknowledgements() {
    let results = for_each_seed(0..200, |seed| Scenario::play(seed, Sabotage::Gullible, false));
    let mut violations = results.into_iter().filter_map(|(_, result)| result.err());
    assert!(violations.any(|violation| violation.contains("in place of")));
}

#[test]
fn check_catches_an_f_that_is_left_in_the_slot() {
    let results = for_each_seed(0..20, |seed| Scenario::play(seed, Sabotage::FLeftInSlot, false));
    let mut violations = results.into_iter().filter_map(|(_, result)| result.err());
    assert!(violations.any(|violation| violation.contains("F multiplied a position")));
}

#[test]
fn five_percent_loss_each_way_still_finishes() {
    let seeds = number("SEEDS").unwrap_or(500);
    for firmware in EVERY {
        let results = for_each_seed(0..seeds, |seed| {
            let (rig, lossy) = (Rig::new(firmware), LinkFaults::new().loss(0.05));
            rig.sim.set_seed(seed);
            rig.sim.set_link(lossy, lossy).unwrap();
            rig.talon.start(&manual_profile()).unwrap().wait()
        });
        let failed: Vec<_> = results
            .iter()
            .filter(|(_, outcome)| !outcome.as_ref().is_ok_and(|report| report.underruns == 0))
            .collect();
        println!(
            "firmware {firmware}: {} of {seeds} runs stopped: {:?}",
            failed.len(),
            &failed[..failed.len().min(5)]
        );
        assert!(failed.len() as u64 * 100 <= seeds);
    }
}

#[test]
fn a_move_that_takes_over_from_a_profile_or_a_late_start_keeps_its_limits() {
    for seed in [5_000_888, 5_001_932, 5_006_011, 5_014_405, 5_032_844, 5_091_717, 1802] {
        assert_eq!(Scenario::play(seed, Sabotage::None, false).err(), None, "{seed}");
    }
}

#[test]
fn a_profile_that_is_queued_behind_a_move_keeps_its_acceleration() {
    for seed in [5_010_688, 5_016_486, 5_051_691, 5_091_338] {
        assert_eq!(Scenario::play(seed, Sabotage::None, false).err(), None, "{seed}");
    }
}

#[test]
fn a_joint_move_does_not_crawl_after_its_reference_is_pulled_back() {
    assert_eq!(Scenario::play(7_021_700, Sabotage::None, false).err(), None);
}

#[test]
fn a_stall_that_outlasts_the_enable_frame_of_a_runs_preparation_stops_the_run() {
    assert_eq!(Scenario::play(7_048_404, Sabotage::None, false).err(), None);
}

#[test]
fn a_longer_point_is_smooth_only_if_it_keeps_the_speed() {
    let check = |last| {
        let track = [(0, 0), (10, 100), (30, last)].map(|(at, to)| (support::ms(at), to));
        track::check_smooth(&track, 4.0, 30.0).is_ok()
    };
    assert_eq!([300, 360, 250].map(check), [true, false, false]);
}
