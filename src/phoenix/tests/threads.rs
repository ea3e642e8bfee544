//! The real worker thread, with a controller whose blocking call ends only when the test says so.

use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, bounded, unbounded};

use crate::StatusFrame;
use crate::bus::transport::Clock;
use crate::phoenix::calls::{Answer, Buffers, Controller, Request, Worker};
use crate::phoenix::output::{Output, neutral};
use crate::phoenix::worker::WorkerThread;
use crate::time::at_ms;
use crate::wire::{Control, FromTalon, PointFrame, mode};

/// Only a test that fails waits this long.
const FOR_EVER: Duration = Duration::from_secs(30);

#[derive(Debug, PartialEq)]
enum Call {
    Mode(u8),
    SetUp,
    Exchange,
}

struct Recorder {
    calls: Sender<Call>,
    answers: Receiver<Answer>,
}

impl Controller for Recorder {
    fn set_demand(&self, control: &Control) {
        _ = self.calls.send(Call::Mode(control.mode));
    }

    fn set_up(&self, _: &Control) {
        _ = self.calls.send(Call::SetUp);
    }

    fn exchange(&self, _: Request) -> Answer {
        _ = self.calls.send(Call::Exchange);
        self.answers.recv_timeout(FOR_EVER).ok()?
    }

    fn set_frame_period(&self, _: Duration) {}

    fn cached(&self, _: StatusFrame) -> Option<FromTalon> {
        None
    }

    fn firmware(&self) -> Option<u16> {
        None
    }

    fn take_reset(&self) -> bool {
        false
    }

    fn push(&self, _: &PointFrame) -> bool {
        false
    }

    fn clear_points(&self) {}

    fn move_points(&self) -> Option<Buffers> {
        None
    }
}

#[test]
fn neutral_passes_a_blocked_call_and_a_demand_times_out() {
    let (calling, calls) = unbounded();
    let (answering, answers) = bounded(1);
    let (waking, wake_ups) = unbounded();
    let clock = Clock::Virtual(Arc::default());
    let output = Output::new(Arc::new(Recorder { calls: calling, answers }));
    let on_answer = Box::new(move || _ = waking.send(()));
    let mut worker = WorkerThread::start(0, output.clone(), clock.clone(), on_answer).unwrap();
    let next_call = || calls.recv_timeout(FOR_EVER).unwrap();
    let driving = Control { mode: mode::POSITION, ..Control::default() };

    output.set(&driving, clock.now());
    let expected = [Call::Mode(mode::NEUTRAL), Call::SetUp, Call::Mode(mode::POSITION)];
    assert_eq!([next_call(), next_call(), next_call()], expected);

    worker.begin(Request::Interpolate);
    assert_eq!(next_call(), Call::Exchange);
    output.set(&neutral(), clock.now());
    assert_eq!((next_call(), worker.take_answer()), (Call::Mode(mode::NEUTRAL), None));
    answering.send(Some(7)).unwrap();
    wake_ups.recv_timeout(FOR_EVER).unwrap();
    assert_eq!(worker.take_answer(), Some(Some(7)));

    output.set(&driving, clock.now());
    assert_eq!(next_call(), Call::Mode(mode::POSITION));
    clock.move_to(at_ms(100));
    assert_eq!(next_call(), Call::Mode(mode::NEUTRAL));
}
