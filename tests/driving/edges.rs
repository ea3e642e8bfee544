//! Faults that come just as a run starts or ends.

use talon_srx::SetValue;
use talon_srx::sim::{LinkFaults, Model, Simulator};

use crate::support::*;

const UPSETS: [fn(&Rig); 4] = [
    |rig| rig.sim.stall_host(ms(150)).unwrap(),
    |rig| {
        rig.sim.set_transmit_queue_jammed(true).unwrap();
        rig.sleep(150);
        rig.sim.set_transmit_queue_jammed(false).unwrap();
    },
    |rig| {
        rig.sim.set_link(LinkFaults::new().loss(1.0), LinkFaults::new()).unwrap();
        rig.sleep(150);
        rig.sim.set_link(LinkFaults::new(), LinkFaults::new()).unwrap();
    },
    |rig| rig.motor.reboot(),
];

#[test]
fn a_run_plays_every_point_or_stops_for_good_whenever_it_is_upset() {
    for (firmware, upset) in EVERY.into_iter().flat_map(|it| UPSETS.map(|upset| (it, upset))) {
        for half_ms in 0..180 {
            let rig = Rig::new(firmware);
            rig.played_positions();
            let run = rig.talon.start(&numbered(1, 5, 10)).unwrap();
            rig.sim.sleep(ms(half_ms) / 2);
            upset(&rig);
            let outcome = run.wait();
            if outcome.is_err() {
                rig.assert_neutral_since(rig.sim.now() + ms(5));
            }
            let played = rig.played_positions();
            // Demands of the host's that were jammed together reach the Talon in one tick.
            let is_in_order = match firmware {
                V22 => played.is_sorted(),
                _ => played.iter().copied().eq(1..=played.len() as i32),
            };
            assert!(
                is_in_order && (outcome.is_err() || played.len() == 5),
                "{firmware}, {half_ms}: {played:?} {outcome:?}"
            );
        }
    }
}

#[test]
fn a_quick_reboot_does_not_make_a_stream_look_played() {
    for (firmware, phase) in both_with(0..40) {
        let mut quirks = talon_srx::sim::Quirks::default();
        quirks.boot_silence = ms(20);
        let rig = Rig::on(&Simulator::new(), 0, Model::new().firmware(firmware).quirks(quirks));
        rig.motor.set_startup_frame_lost(true);
        rig.talon.push_all(&numbered_points(0, 100, 10)).unwrap();
        rig.sleep(300);
        rig.talon.set_profile_value(SetValue::Enable).unwrap();
        rig.sleep(100 + phase);
        rig.motor.reboot();
        while rig.talon.push_all(&[]).is_ok() {
            assert!(rig.talon.status().executer.latest().unwrap().buffer_count > 50);
            rig.sleep(1);
        }
    }
}
