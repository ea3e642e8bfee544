//! The application's own ways to stop: the watchdog, the emergency stop, a panic and a drop.

use crate::support::*;
use talon_srx::sim::{Model, Simulator};
use talon_srx::{Error, Fault, Slot};

#[test]
fn a_watchdog_that_is_not_fed_stops_every_talon() {
    let sim = Simulator::new();
    let rigs = [0, 1]
        .map(|device| Rig::on(&sim, device, Model::new().firmware(BOTH[usize::from(device)])));
    let watchdog = sim.bus().unwrap().watchdog(ms(50)).unwrap();
    rigs.iter().for_each(|rig| rig.talon.drive_output(0.5).unwrap());
    for _ in 0..10 {
        sim.sleep(ms(40));
        watchdog.feed().unwrap();
    }
    let deadline = sim.now() + ms(52);
    for rig in &rigs {
        rig.assert_neutral_since(deadline);
        assert!(rig.motor.last_driven() > Some(deadline - ms(4)));
        assert_eq!(
            (rig.causes(), cause(rig.talon.drive_output(0.5))),
            (vec![Fault::Watchdog], Fault::Watchdog)
        );
    }
    assert_eq!(watchdog.feed(), Err(Error::WatchdogExpired));
    watchdog.disarm();
    rigs[0].assert_neutral_since(deadline);
    assert_works_again(&rigs[0]);
}

#[test]
fn the_emergency_stop_works_from_any_thread_and_is_latched() {
    for firmware in BOTH {
        let rig = Rig::new(firmware);
        let (run, bus) = (in_mid_run(&rig), rig.talon.bus());
        std::thread::scope(|scope| drop(scope.spawn(|| bus.emergency_stop())));
        let deadline = rig.sim.now() + ms(1);
        assert_eq!(cause(run.wait()), Fault::EmergencyStop);
        rig.assert_neutral_since(deadline);
        assert!(bus.is_emergency_stopped() && rig.talon.gains(Slot::Zero).is_ok());
        assert_eq!(cause(rig.talon.drive_output(0.1)), Fault::EmergencyStop);
        assert_eq!(cause(rig.talon.start(&manual_profile())), Fault::EmergencyStop);
        bus.reset_emergency_stop();
        rig.assert_neutral_since(deadline);
        assert_works_again(&rig);
    }
}

#[test]
fn a_panic_in_a_thread_that_owns_a_handle_stops_the_motor() {
    let rig = Rig::new(V10);
    let clone = rig.talon.clone();
    let worker = std::thread::spawn(move || {
        clone.drive_output(0.5).unwrap();
        clone.bus().sleep(ms(100));
        panic!("robot code has a bug");
    });
    assert!(worker.join().is_err());
    assert_eq!(rig.output(), 512);
    rig.assert_neutral_since(rig.sim.now() + ms(1));
    assert_eq!(rig.causes(), [Fault::Panic]);
}

#[test]
fn dropping_the_last_handle_is_neutral_at_once() {
    for firmware in BOTH {
        let Rig { sim, motor, talon, .. } = Rig::new(firmware);
        talon.drive_output(0.5).unwrap();
        drop(talon.clone());
        sim.sleep(ms(100));
        assert!(motor.output() > 0.0);
        let deadline = sim.now() + ms(1);
        drop(talon);
        sim.sleep(ms(500));
        assert!(motor.last_driven() <= Some(deadline) && !motor.is_enabled());
    }
}

#[test]
fn a_talons_channels_close_with_it_and_the_buss_stay_open() {
    let Rig { talon, events, .. } = Rig::new(V10);
    let (bus, samples) = (talon.bus().clone(), talon.samples());
    let bus_events = bus.events();
    drop(talon);
    samples.try_iter().for_each(drop);
    assert!(events.try_recv().unwrap_err().is_disconnected());
    assert!(samples.try_recv().unwrap_err().is_disconnected());
    assert!(bus_events.try_recv().unwrap_err().is_empty());
}
