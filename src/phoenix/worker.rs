//! The thread that makes one Talon's blocking calls, and stops it if the bus thread stalls.

use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, unbounded};

use super::calls::{Answer, Request, Worker};
use super::output::Output;
use crate::bus::transport::{Clock, Waker};
use crate::time::ms;
use crate::{Error, Result};

/// How often an idle worker looks whether the demand has timed out.
const WATCH_PERIOD: Duration = ms(10);

pub(super) struct WorkerThread {
    running: Option<(Sender<Request>, JoinHandle<()>)>,
    answers: Receiver<Answer>,
}

impl WorkerThread {
    pub fn start(device: u8, output: Arc<Output>, clock: Clock, on_answer: Waker) -> Result<Self> {
        let (asking, requests) = unbounded();
        let (answering, answers) = unbounded();
        let serve = move || {
            loop {
                output.expire(clock.now());
                match requests.recv_timeout(WATCH_PERIOD) {
                    Ok(request) => {
                        _ = answering.send(output.controller.exchange(request));
                        on_answer();
                    }
                    Err(RecvTimeoutError::Timeout) => {}
                    Err(RecvTimeoutError::Disconnected) => return,
                }
            }
        };
        let thread = std::thread::Builder::new().name(format!("talon-asks-{device}")).spawn(serve);
        let thread = thread.map_err(|error| Error::system("start a thread for Phoenix", error))?;
        Ok(Self { running: Some((asking, thread)), answers })
    }
}

impl Worker for WorkerThread {
    fn begin(&mut self, request: Request) {
        if let Some((asking, _)) = &self.running {
            // A dead worker answers nothing, so its Talon is soon lost.
            _ = asking.send(request);
        }
    }

    fn take_answer(&mut self) -> Option<Answer> {
        self.answers.try_recv().ok()
    }
}

impl Drop for WorkerThread {
    fn drop(&mut self) {
        if let Some((asking, thread)) = self.running.take() {
            drop(asking);
            _ = thread.join();
        }
    }
}
