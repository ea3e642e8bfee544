//! Either a leader and its follower both drive, or neither does.

use talon_srx::{Error, Fault};

use super::*;

fn pair(firmware: Firmware) -> [Rig; 2] {
    let sim = Simulator::new();
    let rigs = [1, 2].map(|device| Rig::on(&sim, device, Model::new().firmware(firmware)));
    rigs[1].talon.follow(1).unwrap();
    rigs
}

#[track_caller]
fn assert_both(rigs: &[Rig; 2], output: f64) {
    let outputs = rigs.each_ref().map(|rig| rig.motor.output());
    let firmware = rigs[0].talon.firmware();
    assert!(outputs.iter().all(|it| (it - output).abs() < 0.01), "{firmware}: {outputs:?}");
}

#[test]
fn a_follower_stops_with_its_leader_and_drives_with_it_again() {
    type Upset = fn(&[Rig; 2]);
    fn cut(rigs: &[Rig; 2], which: usize) {
        rigs[which].motor.set_connected(false);
        rigs[0].sleep(1000);
        assert!(rigs[0].talon.drive_output(0.3).is_err());
        rigs[0].sleep(200);
        assert_both(rigs, 0.0);
        rigs[which].motor.set_connected(true);
    }
    let upsets: [Upset; 6] = [
        |[leader, _]| {
            leader.talon.bus().emergency_stop();
            leader.sleep(100);
            leader.talon.bus().reset_emergency_stop();
        },
        |[leader, _]| {
            let watchdog = leader.talon.bus().watchdog(ms(50)).unwrap();
            leader.sleep(200);
            watchdog.disarm();
        },
        |rigs| cut(rigs, 0),
        |rigs| cut(rigs, 1),
        |[leader, _]| leader.sim.stall_host(ms(1000)).unwrap(),
        |[_, follower]| follower.motor.reboot(),
    ];
    for (firmware, upset) in EVERY.into_iter().flat_map(|it| upsets.map(|upset| (it, upset))) {
        let rigs = pair(firmware);
        let leader = &rigs[0];
        leader.talon.drive_output(0.3).unwrap();
        leader.sleep(2000);
        assert_both(&rigs, 0.3);
        upset(&rigs);
        leader.sleep(3000);
        assert_both(&rigs, 0.0);
        leader.talon.drive_output(0.4).unwrap();
        leader.sleep(50);
        assert_both(&rigs, 0.4);
    }
}

#[test]
fn a_follower_goes_on_through_its_leaders_moves_and_verdicts() {
    for firmware in EVERY {
        let rigs = pair(firmware);
        let [leader, follower] = &rigs;
        axis_of(leader).move_to(3.0).unwrap().wait().unwrap();
        // It has a shaft of its own, and sees only samples of an output that ripples.
        assert_at(follower, 3.0, 1.0);
        assert_eq!(follower.causes(), []);
        leader.motor.set_jammed(true);
        assert_eq!(cause(axis_of(leader).move_to(6.0).unwrap().wait()), Fault::Jammed);
        leader.sleep(50);
        assert_both(&rigs, 0.0);
        leader.talon.drive_output(-0.2).unwrap();
        leader.sleep(50);
        assert_both(&rigs, -0.2);
    }
}

#[test]
fn a_talon_that_is_absent_cannot_be_followed() {
    for firmware in EVERY {
        let rig = Rig::new(firmware);
        assert!(matches!(rig.talon.follow(7), Err(Error::NoAnswer { device: 7, .. })));
        rig.sim.add_talon(7, Model::new().firmware(firmware)).unwrap();
        rig.sleep(1000);
        rig.talon.follow(7).unwrap();
        rig.sleep(1000);
        assert_eq!(rig.causes(), []);
    }
}
