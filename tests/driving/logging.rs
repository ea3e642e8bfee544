//! What `tracing` is told, and when.

use std::sync::{Arc, Mutex};

use talon_srx::MockBus;
use tracing::span::{Attributes, Id, Record};
use tracing::{Dispatch, Event, Level, Metadata, Subscriber};

use crate::support::*;

/// Notes at each error whether a neutral frame has gone out.
struct Witness(Arc<MockBus>, Arc<Mutex<Vec<bool>>>);

impl Subscriber for Witness {
    fn enabled(&self, metadata: &Metadata) -> bool {
        *metadata.level() == Level::ERROR
    }
    fn event(&self, _: &Event) {
        let sent = self.0.take_sent();
        let mut seen = sent.iter().filter_map(|(time, frame)| Seen::new(*time, frame, V10));
        self.1.lock().unwrap().push(seen.any(|it| it.name == "control" && it.get("mode") == 15));
    }
    fn new_span(&self, _: &Attributes) -> Id {
        Id::from_u64(1)
    }
    fn record(&self, _: &Id, _: &Record) {}
    fn record_follows_from(&self, _: &Id, _: &Id) {}
    fn enter(&self, _: &Id) {}
    fn exit(&self, _: &Id) {}
}

#[test]
fn a_stop_is_on_the_wire_before_it_is_logged() {
    let (mock, notes) = (Arc::new(MockBus::new()), Arc::default());
    mock.add_idle_talon(0);
    let talon = mock.bus().talon(0).unwrap();
    talon.drive_output(0.5).unwrap();
    mock.bus().sleep(ms(100));
    mock.take_sent();
    // With only one, `tracing` lets a thread that has none decide for all what is logged.
    let [witness, _other] =
        [(); 2].map(|()| Dispatch::new(Witness(mock.clone(), Arc::clone(&notes))));
    tracing::dispatcher::with_default(&witness, || mock.bus().emergency_stop());
    assert_eq!(*notes.lock().unwrap(), [true]);
}
