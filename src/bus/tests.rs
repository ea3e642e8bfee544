//! The bus thread's own life, on a transport that can be made to panic.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU8, Ordering::SeqCst};
use std::time::Instant;

use parking_lot::Mutex;

use super::transport::{Clock, Received, SendError, Transport};
use super::{Bus, Connection};
use crate::time::{Time, ms};
use crate::{Fault, Frame, Point, Profile, Talon, TalonOptions};

#[derive(Default)]
struct Wire {
    sent: Mutex<Vec<Frame>>,
    panics: AtomicBool,
    has_started: AtomicBool,
    /// So many reads take 20 ms, and each finds a lone `0204F800` that has just come.
    slow_reads: AtomicU8,
}

/// A Talon with firmware 10.0 that echoes parameters, and answers every request with 101.
struct Echo(Arc<Wire>, Vec<Frame>);

impl Transport for Echo {
    fn send(&mut self, frame: &Frame) -> Result<(), SendError> {
        self.0.sent.lock().push(*frame);
        self.1.extend(match (frame.id(), frame.data()) {
            (0x0204_1800, [89]) => Frame::new(0x0204_1840, &[89, 0, 10, 0, 0]),
            (0x0204_1800, [param]) => Frame::new(0x0204_1840, &[*param, 101, 0, 0, 0]),
            (0x0204_1880, data) => Frame::new(0x0204_1840, data),
            _ => None,
        });
        Ok(())
    }

    fn receive(&mut self) -> Result<Option<Received>, Fault> {
        assert!(!self.0.panics.swap(false, SeqCst), "a bug on the bus thread");
        if self.0.slow_reads.fetch_update(SeqCst, SeqCst, |left| left.checked_sub(1)).is_ok() {
            std::thread::sleep(ms(20));
            self.1.extend(Frame::new(0x0204_F800, &[0; 8]));
        }
        Ok(self.1.pop().map(Received::Frame))
    }

    fn received_at(&self) -> Option<Time> {
        (self.0.slow_reads.load(SeqCst) > 0).then_some(Time::NEVER)
    }

    fn wait(&mut self, _: Time) {
        std::thread::sleep(ms(1));
    }

    fn recover(&mut self) -> Result<(), Fault> {
        Ok(())
    }
}

fn driven_talon() -> (Arc<Wire>, Talon) {
    let wire = Arc::<Wire>::default();
    let (echo, hook_wire) = (Box::new(Echo(wire.clone(), Vec::new())), wire.clone());
    let hook = move || {
        hook_wire.has_started.store(std::thread::current().name() == Some("talon-bus"), SeqCst)
    };
    let bus = Bus::from(
        Connection::on_thread("echo", echo, Clock::Real(Instant::now()), Box::new(|| ()), hook)
            .unwrap(),
    );
    let talon = bus.talon_with(0, TalonOptions::new().fault_timeout(ms(10_000))).unwrap();
    talon.drive_output(1.0).unwrap();
    assert!((0..10_000).any(|_| (std::thread::sleep(ms(1)), last_mode(&wire) == Some(0)).1));
    (wire, talon)
}

fn last_mode(wire: &Wire) -> Option<u8> {
    wire.sent
        .lock()
        .iter()
        .rfind(|frame| frame.id() == 0x0204_0100)
        .map(|frame| frame.data()[6] >> 4)
}

#[test]
fn the_thread_starts_with_the_hook_and_stops_with_the_last_handle() {
    let (wire, talon) = driven_talon();
    drop(talon);
    assert_eq!(
        (wire.has_started.load(SeqCst), last_mode(&wire), Arc::strong_count(&wire)),
        (true, Some(15), 1)
    );
}

#[test]
fn a_panic_on_the_thread_ends_in_neutral_and_in_errors() {
    let (wire, talon) = driven_talon();
    let run = talon.start(&Profile::new([Point::native(0, 0, 10)]).unwrap()).unwrap();
    wire.panics.store(true, SeqCst);
    assert_eq!(run.wait().unwrap_err().fault(), Some(Fault::BusThreadPanic));
    assert_eq!(talon.drive_output(1.0).unwrap_err().fault(), Some(Fault::BusThreadPanic));
    assert!((0..10_000).any(|_| (std::thread::sleep(ms(1)), Arc::strong_count(&wire) == 1).1));
    assert_eq!(last_mode(&wire), Some(15));
}

#[test]
fn frames_that_come_during_a_slow_read_do_not_pass_for_a_boots_burst() {
    let (wire, talon) = driven_talon();
    wire.slow_reads.store(10, SeqCst);
    while wire.slow_reads.load(SeqCst) > 0 {
        std::thread::sleep(ms(1));
    }
    assert!(talon.gains(crate::Slot::Zero).is_ok() && !talon.is_position_lost());
}

/// Holds the last handle, and drops it when it is woken.
struct Dropper(Mutex<Option<Talon>>);

impl std::task::Wake for Dropper {
    fn wake(self: Arc<Self>) {
        drop(self.0.lock().take());
    }
}

#[test]
fn the_last_handle_can_be_dropped_on_the_bus_thread_and_still_leaves_it_neutral() {
    let (wire, talon) = driven_talon();
    let connection = talon.bus().connection.clone();
    let waker = Arc::new(Dropper(Mutex::new(Some(talon)))).into();
    let polled = connection.poll(&mut std::task::Context::from_waker(&waker), || None::<()>);
    connection.command(|engine, now| engine.on_foreign_frame(true, now));
    drop(connection);
    assert!((0..10_000).any(|_| (std::thread::sleep(ms(1)), Arc::strong_count(&wire) == 1).1));
    assert_eq!((polled.is_pending(), last_mode(&wire)), (true, Some(15)));
}
