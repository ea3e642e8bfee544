//! Closing a bus says whether the borrowed settings were put back.

use talon_srx::sim::{Model, SimTalon, Simulator};
use talon_srx::{Bus, Error, Player, Talon, TalonOptions};

use crate::support::*;

/// The host's player has borrowed its deadband and slot 2.
fn after_a_run(sim: &Simulator, bus: &Bus, device: u8) -> (SimTalon, Talon) {
    let motor = sim.add_talon(device, Model::new().firmware(V11)).unwrap();
    let talon = bus.talon_with(device, TalonOptions::new().player(Player::Host)).unwrap();
    tune(&talon);
    talon.start(&numbered(0, 3, 10)).unwrap().wait().unwrap();
    (motor, talon)
}

fn deadband_left_in(bus: &Bus, device: u8) -> f64 {
    bus.talon(device).unwrap().deadband().unwrap()
}

#[test]
fn it_succeeds_where_the_settings_are_back() {
    let sim = Simulator::new();
    let bus = sim.bus().unwrap();
    drop(after_a_run(&sim, &bus, 0));
    assert_eq!(bus.clone().close(), Ok(()));
    assert!(deadband_left_in(&bus, 0) > 0.035);
}

#[test]
fn it_names_each_talon_that_was_cut_off_with_its_settings() {
    let sim = Simulator::new();
    let bus = sim.bus().unwrap();
    let [first, sound, last] = [1, 2, 3].map(|device| after_a_run(&sim, &bus, device));
    let cut_off = [first.0.clone(), last.0.clone()];
    cut_off.iter().for_each(|motor| motor.set_connected(false));
    drop((first, sound, last));

    let error = bus.clone().close().unwrap_err();
    assert!(matches!(error, Error::NotRestored { device: 1, .. }), "{error}");
    assert_eq!(
        error.to_string(),
        "Talon 1 may still hold borrowed values in slot 2 and the deadband, and Talon 3 in slot 2 \
         and the deadband; check the wiring, and then write its settings again"
    );
    cut_off[0].set_connected(true);
    assert!(deadband_left_in(&bus, 1) < 0.002);
}

#[test]
fn a_talon_that_was_cut_off_with_nothing_borrowed_is_no_failure() {
    let Rig { motor, talon, .. } = Rig::new(V11);
    let bus = talon.bus().clone();
    motor.set_connected(false);
    drop(talon);
    assert_eq!(bus.close(), Ok(()));
}

#[test]
fn it_is_refused_while_a_talon_is_open_and_leaves_that_one_driving() {
    let rig = Rig::new(V11);
    rig.talon.drive_output(0.2).unwrap();
    assert!(matches!(rig.talon.bus().clone().close(), Err(Error::Refused { .. })));
    rig.sleep(300);
    assert!(rig.motor.output() > 0.19);
}
