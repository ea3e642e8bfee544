//! A full bus: lost frames give no false verdict, and a Talon that timed out stays stopped.

use talon_srx::sim::{LinkFaults, Model, Simulator};
use talon_srx::{Axis, Fault, MoveLimits};

use crate::support::*;

fn crowd(count: u8, firmware: talon_srx::Firmware) -> (Simulator, Vec<Rig>) {
    let sim = Simulator::new();
    let rigs = (0..count).map(|device| Rig::on(&sim, device, Model::new().firmware(firmware)));
    (sim.clone(), rigs.collect())
}

fn axes_of(rigs: &[Rig]) -> Vec<Axis> {
    let limits = MoveLimits::speed(4.0).acceleration(10.0);
    rigs.iter().map(|rig| Axis::new(&rig.talon, limits)).collect()
}

#[test]
fn twelve_talons_bear_lost_frames() {
    for (firmware, loss) in EVERY.into_iter().flat_map(|it| [(it, 0.01), (it, 0.05)]) {
        let mut stops: Vec<Fault> = Vec::new();
        for seed in 0..10 {
            let ((sim, rigs), link) = (crowd(12, firmware), LinkFaults::new().loss(loss));
            sim.set_seed(seed);
            sim.set_link(link, link).unwrap();
            let runs =
                Vec::from_iter(rigs.iter().map(|it| it.talon.start(&manual_profile()).unwrap()));
            stops.extend(runs.iter().filter_map(|run| run.wait().err()?.fault()));
        }
        assert_eq!(stops, [], "{firmware} {loss}");
    }
}

#[test]
fn twelve_axes_bear_lost_frames() {
    let seeds = number("SEEDS").unwrap_or(10);
    let mut all = Vec::new();
    for (firmware, loss) in EVERY.into_iter().flat_map(|it| [(it, 0.01), (it, 0.05)]) {
        let mut stops: Vec<Fault> = Vec::new();
        for seed in 0..seeds {
            let ((sim, rigs), link) = (crowd(12, firmware), LinkFaults::new().loss(loss));
            sim.set_seed(seed);
            sim.set_link(link, link).unwrap();
            let axes = axes_of(&rigs);
            let goals = Vec::from_iter(axes.iter().map(|axis| (axis, 5.0)));
            sim.sleep(ms(seed * 37 % 200));
            let moves = match seed % 2 {
                0 => Axis::move_together(&goals).unwrap(),
                _ => Vec::from_iter(axes.iter().map(|axis| axis.move_to(5.0).unwrap())),
            };
            stops.extend(moves.iter().filter_map(|going| going.wait().err()?.fault()));
        }
        println!("{firmware}, {loss} lost: {} of {} moves stopped", stops.len(), seeds * 12);
        all.extend(stops);
    }
    assert_eq!(all, []);
}

#[test]
fn however_full_the_bus_talons_that_timed_out_stay_stopped() {
    for (count, phase) in [12, 13, 16, 20].into_iter().flat_map(|it| [0, 7, 13].map(|at| (it, at)))
    {
        let (sim, rigs) = crowd(count, V22);
        let runs =
            Vec::from_iter(rigs.iter().map(|it| it.talon.start(&numbered(0, 300, 10)).unwrap()));
        sim.sleep(ms(500 + phase));
        sim.set_link(LinkFaults::new().loss(1.0), LinkFaults::new()).unwrap();
        let deaf_at = sim.now();
        sim.sleep(ms(130));
        sim.set_link(LinkFaults::new(), LinkFaults::new()).unwrap();
        assert!(runs.iter().all(|run| run.wait().is_err()), "{count} Talons");
        sim.sleep(ms(1000));
        assert!(rigs.iter().all(|it| it.motor.last_driven() <= Some(deaf_at + ms(101))), "{count}");
    }
}

#[test]
fn one_talon_of_twelve_that_is_cut_off_stops_no_other() {
    for (firmware, phase) in EVERY.into_iter().flat_map(|it| (0..10).map(move |at| (it, at))) {
        let (sim, rigs) = crowd(12, firmware);
        let axes = axes_of(&rigs);
        let moves = Vec::from_iter(axes.iter().map(|axis| axis.move_to(5.0).unwrap()));
        sim.sleep(ms(500 + phase * 3));
        rigs[0].motor.set_connected(false);
        let stops = Vec::from_iter(moves.iter().map(|going| going.wait().err()?.fault()));
        assert_eq!(stops[0], Some(Fault::Silent));
        assert_eq!(stops[1..], [None; 11], "{firmware}, {phase}");
    }
}
