//! Runs, moves and events under tokio.

use talon_srx::sim::{Model, Simulator};
use talon_srx::{Event, Fault, Group, TalonOptions};

use super::{assert_near, axis_of};
use crate::support::*;

#[tokio::test]
async fn runs_moves_and_events_are_awaited_on_the_virtual_clock() {
    for firmware in EVERY {
        let rig = Rig::new(firmware);
        let mut events = rig.talon.event_stream();
        let run = rig.talon.start(&manual_profile()).unwrap();
        let (report, event) = tokio::join!(run, events.next());
        assert_eq!(report.unwrap().points, 185);
        assert!(matches!(event, Some(Event::RunStarted { .. })));
        let group = Group::new().with(&rig.talon, &manual_profile());
        assert_eq!(group.start().unwrap().await.unwrap().len(), 1);
        axis_of(&rig).move_to(1.0).unwrap().await.unwrap();
        assert_near(rig.motor.rotations(), 6.0, 0.02);
    }
}

#[tokio::test]
async fn the_bus_thread_wakes_tasks() {
    let sim = Simulator::real_time().unwrap();
    let motor = sim.add_talon(0, Model::new()).unwrap();
    let patient = TalonOptions::new().fault_timeout(ms(5000));
    let talon = sim.bus().unwrap().talon_with(0, patient).unwrap();
    tune(&talon);
    let mut events = talon.event_stream();
    let listener = tokio::spawn(async move {
        let mut stops = Vec::new();
        while let Some(event) = events.next().await {
            stops.extend(if let Event::Stopped { cause, .. } = event { Some(cause) } else { None });
        }
        stops
    });
    let rig = Rig { sim, motor, events: talon.events(), talon };
    // However slow this machine is, each of these ends only by the call that follows it.
    let options = talon_srx::RunOptions::new().continue_on_underrun(true);
    let axis = axis_of(&rig).with_options(options);
    let first = tokio::spawn(axis.move_to(1000.0).unwrap());
    tokio::task::yield_now().await;
    let second = tokio::spawn(axis.move_to(-1000.0).unwrap());
    assert_eq!(cause(first.await.unwrap()), Fault::Superseded);
    rig.talon.bus().emergency_stop();
    assert_eq!(cause(second.await.unwrap()), Fault::EmergencyStop);
    drop((axis, rig));
    assert_eq!(listener.await.unwrap(), [Fault::EmergencyStop]);
}
