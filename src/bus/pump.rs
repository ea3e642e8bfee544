//! Joins a transport to its engine. No system call is made under the engine's lock.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crossbeam_channel::Receiver;
use parking_lot::{Condvar, Mutex};

use super::subscribers::{Subscribers, Subscription};
use super::transport::{Clock, RECOVERY_INTERVAL, Received, SendError, Transport};
use crate::Fault;
use crate::engine::{Engine, Notice, Outgoing, Poll};
use crate::time::{Time, ms};

/// Enough to drain a long stall, and few enough that a flood cannot keep frames from going out.
const BATCH: usize = 512;
/// Time for a stop's repeats to go out.
const LAST_WORDS: Duration = ms(20);

/// What the pump shares with the handles.
pub(super) struct Shared {
    pub engine: Mutex<Engine>,
    /// Signalled whenever the pump has been round.
    pub changed: Condvar,
    /// Woken, once each, by any notice but a sample.
    pub tasks: Mutex<Vec<std::task::Waker>>,
    pub clock: Clock,
    pub closing: AtomicBool,
}

pub(super) struct Pump {
    shared: Arc<Shared>,
    transport: Box<dyn Transport>,
    subscribers: Subscribers,
    /// Each with when it came.
    inbox: Vec<(Received, Time)>,
    last_stamp: Time,
    notices: Vec<Notice>,
    /// During an outage, when to try to end it.
    next_recovery: Option<Time>,
}

/// What has happened outside the lock since the engine was last told.
enum News {
    Nothing,
    Sent(Outgoing),
    QueueFull,
    Outage(Fault),
}

impl Pump {
    pub fn new(
        shared: Arc<Shared>,
        transport: Box<dyn Transport>,
        joining: Receiver<Subscription>,
    ) -> Self {
        let (inbox, subscribers) = (Vec::with_capacity(BATCH), Subscribers::new(joining));
        Self {
            shared,
            transport,
            subscribers,
            inbox,
            last_stamp: Time::ZERO,
            notices: Notice::list(),
            next_recovery: None,
        }
    }

    /// Reads what has come, sends what is due, and gives the time by which to do so again.
    pub fn flush(&mut self) -> Time {
        let mut news = News::Nothing;
        loop {
            // The time comes first, so that no Talon is judged silent over frames not yet read.
            let now = self.shared.clock.now();
            let interface = self.read(now);
            let poll = self.consult_engine(news, interface, now);
            news = match poll {
                Poll::Send(outgoing) => match self.transport.send(&outgoing.frame) {
                    Ok(()) => News::Sent(outgoing),
                    Err(SendError::QueueFull) => News::QueueFull,
                    Err(SendError::Outage(cause)) => {
                        self.next_recovery = Some(now + RECOVERY_INTERVAL);
                        News::Outage(cause)
                    }
                },
                Poll::Wait(deadline) => {
                    // Only now, since a `tracing` subscriber may be slow and a neutral frame cannot wait.
                    let mut has_news = false;
                    for notice in self.notices.drain(..) {
                        has_news |= !matches!(notice, Notice::Sample(..) | Notice::State(..));
                        self.subscribers.deliver(notice);
                    }
                    if self.subscribers.catch_up() || has_news {
                        let tasks = std::mem::take(&mut *self.shared.tasks.lock());
                        tasks.into_iter().for_each(std::task::Waker::wake);
                    }
                    self.shared.changed.notify_all();
                    return deadline.min(self.next_recovery.unwrap_or(Time::NEVER));
                }
            };
        }
    }

    pub fn wait(&mut self, until: Time) {
        self.transport.wait(until);
    }

    /// Fills the inbox. `None` says that an outage goes on and was not looked into.
    fn read(&mut self, now: Time) -> Option<Result<(), Fault>> {
        let mut state = match self.next_recovery {
            Some(due) if now < due => return None,
            Some(_) => self.transport.recover(),
            None => Ok(()),
        };
        while state.is_ok() && self.inbox.len() < BATCH {
            match self.transport.receive() {
                Ok(Some(received)) => {
                    let stamp = self.transport.received_at().unwrap_or(now);
                    self.last_stamp = stamp.min(now).max(self.last_stamp);
                    self.inbox.push((received, self.last_stamp));
                    // Later frames wait for the next pass, or a stall would date them all alike.
                    if stamp > now {
                        break;
                    }
                }
                Ok(None) => break,
                Err(cause) => state = Err(cause),
            }
        }
        // An attempt can take longer than the interval, which therefore starts after it.
        self.next_recovery = state.is_err().then(|| self.shared.clock.now() + RECOVERY_INTERVAL);
        Some(state)
    }

    fn consult_engine(
        &mut self,
        news: News,
        interface: Option<Result<(), Fault>>,
        now: Time,
    ) -> Poll {
        let mut engine = self.shared.engine.lock();
        match news {
            News::Nothing => {}
            News::Sent(outgoing) => engine.sent(&outgoing, now),
            News::QueueFull => engine.queue_was_full(now),
            News::Outage(cause) => engine.interface_failed(cause, now),
        }
        if interface == Some(Ok(())) {
            engine.interface_restored(now);
        }
        for (received, at) in self.inbox.drain(..) {
            match received {
                Received::Frame(frame) => engine.on_frame(&frame, at, now),
                Received::Foreign => engine.on_foreign_frame(false, now),
                Received::Error => engine.on_foreign_frame(true, now),
                Received::Overrun => engine.on_overrun(now),
            }
        }
        if let Some(Err(cause)) = interface {
            engine.interface_failed(cause, now);
        }
        let poll = engine.poll(now);
        if let Poll::Wait(_) = poll {
            engine.take_notices(&mut self.notices);
        }
        poll
    }

    /// The bus thread's whole life. If it panics, it still tries to leave every motor neutral.
    pub fn run(mut self, on_start: impl FnOnce()) {
        let life = catch_unwind(AssertUnwindSafe(|| {
            on_start();
            loop {
                let deadline = self.flush();
                // A handle that was dropped on this thread could not wait for its Talon to close.
                let is_dropped = self.shared.closing.load(Ordering::Acquire);
                if is_dropped && !self.shared.engine.lock().is_closing(None) {
                    break;
                }
                self.wait(deadline);
            }
        }));
        if life.is_ok() {
            return;
        }
        let now = self.shared.clock.now();
        self.shared.engine.lock().bus_thread_died(now);
        self.shared.changed.notify_all();
        // What panicked may do so again, so each frame gets its own attempt.
        while self.shared.clock.now() < now + LAST_WORDS {
            let attempt = catch_unwind(AssertUnwindSafe(|| {
                let deadline = self.flush();
                self.wait(deadline.min(now + LAST_WORDS));
            }));
            if attempt.is_err() {
                std::thread::sleep(ms(1));
            }
        }
    }
}
