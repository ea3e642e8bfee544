//! How handles reach the engine, and wait on it, whether a thread pumps it or they do.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::task::{Context, Poll};
use std::thread::JoinHandle;
use std::time::Duration;

use crossbeam_channel::Sender;
use parking_lot::{Mutex, MutexGuard};

use super::pump::{Pump, Shared};
use super::subscribers::Subscription;
use super::transport::{Clock, Transport, Waker};
use crate::engine::{Engine, Reply};
use crate::phoenix::Route;
use crate::time::{Time, ms};
use crate::{Error, Result};

enum Driver {
    Thread {
        waker: Waker,
        thread: Option<JoinHandle<()>>,
    },
    /// On a virtual clock, whoever blocks runs the pump, and so moves time on.
    Caller(Mutex<Pump>),
}

pub(crate) struct Connection {
    pub name: String,
    /// `None` unless its transport calls Phoenix.
    pub phoenix: Option<Route>,
    /// Whether it is the host's end of this crate's simulator.
    pub is_simulated: bool,
    shared: Arc<Shared>,
    joining: Sender<Subscription>,
    driver: Driver,
}

impl Connection {
    pub fn on_virtual_clock(name: &str, transport: Box<dyn Transport>, clock: Clock) -> Self {
        let (shared, joining, pump) = assemble(transport, clock);
        Self {
            name: name.into(),
            phoenix: None,
            is_simulated: false,
            shared,
            joining,
            driver: Driver::Caller(Mutex::new(pump)),
        }
    }

    pub fn on_thread(
        name: &str,
        transport: Box<dyn Transport>,
        clock: Clock,
        waker: Waker,
        on_start: impl FnOnce() + Send + 'static,
    ) -> Result<Self> {
        let (shared, joining, pump) = assemble(transport, clock);
        let thread = (std::thread::Builder::new()
            .name("talon-bus".into())
            .spawn(move || pump.run(on_start)))
        .map_err(|error| Error::system("start the bus thread", error))?;
        Ok(Self {
            name: name.into(),
            phoenix: None,
            is_simulated: false,
            shared,
            joining,
            driver: Driver::Thread { waker, thread: Some(thread) },
        })
    }

    #[inline]
    pub fn now(&self) -> Time {
        self.shared.clock.now()
    }

    /// For reading, and for changes that the pump need not act on at once.
    #[inline]
    pub fn engine(&self) -> MutexGuard<'_, Engine> {
        self.shared.engine.lock()
    }

    /// Changes the engine, and has the pump act on it.
    pub fn command<T>(&self, change: impl FnOnce(&mut Engine, Time) -> T) -> T {
        let now = self.now();
        let result = change(&mut self.engine(), now);
        self.wake();
        result
    }

    pub fn wake(&self) {
        match &self.driver {
            Driver::Thread { waker, .. } => waker(),
            // A caller that holds the pump is about to flush it anyway.
            Driver::Caller(pump) => drop(pump.try_lock().map(|mut pump| pump.flush())),
        }
    }

    /// Blocks until `check` gives something, or the timeout passes on the bus's clock.
    pub fn wait_for<T>(
        &self,
        timeout: Duration,
        mut check: impl FnMut(&mut Engine) -> Option<T>,
    ) -> Option<T> {
        let deadline = self.now() + timeout;
        match &self.driver {
            Driver::Thread { .. } => {
                let mut engine = self.engine();
                loop {
                    let (found, left) = (check(&mut engine), deadline - self.now());
                    if found.is_some() || left.is_zero() {
                        return found;
                    }
                    self.shared.changed.wait_for(&mut engine, left);
                }
            }
            Driver::Caller(pump) => loop {
                let mut pump = pump.lock();
                let next = pump.flush();
                let found = check(&mut self.engine());
                if found.is_some() || self.now() >= deadline {
                    return found;
                }
                pump.wait(next.min(deadline));
            },
        }
    }

    /// As [`wait_for`](Self::wait_for), for a task. `check` must change only with a notice.
    pub fn poll<T>(&self, context: &mut Context<'_>, check: impl Fn() -> Option<T>) -> Poll<T> {
        let found = match &self.driver {
            Driver::Thread { .. } => {
                let mut tasks = self.shared.tasks.lock();
                if !tasks.iter().any(|task| task.will_wake(context.waker())) {
                    tasks.push(context.waker().clone());
                }
                check()
            }
            // Nothing else moves a virtual clock, so each poll does, by a tick.
            Driver::Caller(_) => {
                context.waker().wake_by_ref();
                self.wait_for(ms(1), |_| check())
            }
        };
        found.map_or(Poll::Pending, Poll::Ready)
    }

    pub fn wait_for_reply<T: Clone>(
        &self,
        reply: &Reply<T>,
        timeout: Duration,
    ) -> Option<Result<T>> {
        reply.get().cloned().or_else(|| self.wait_for(timeout, |_| reply.get().cloned()))
    }

    pub fn sleep(&self, span: Duration) {
        match self.driver {
            Driver::Thread { .. } => std::thread::sleep(span),
            Driver::Caller(_) => drop(self.wait_for(span, |_| None::<()>)),
        }
    }

    /// A task that is dropped with its waker may drop the last handle on the bus thread.
    pub fn is_on_bus_thread(&self) -> bool {
        let is_this = |thread: &JoinHandle<()>| thread.thread().id() == std::thread::current().id();
        matches!(&self.driver, Driver::Thread { thread: Some(thread), .. } if is_this(thread))
    }

    pub fn is_on_virtual_clock(&self) -> bool {
        matches!(self.driver, Driver::Caller(_))
    }

    pub fn subscribe(&self, subscription: Subscription) {
        // If the bus thread is dead, the subscriber finds its channel closed.
        drop(self.joining.send(subscription));
    }
}

fn assemble(
    transport: Box<dyn Transport>,
    clock: Clock,
) -> (Arc<Shared>, Sender<Subscription>, Pump) {
    let shared = Arc::new(Shared {
        engine: Default::default(),
        changed: Default::default(),
        tasks: Default::default(),
        clock,
        closing: false.into(),
    });
    let (joining, joined) = crossbeam_channel::unbounded();
    (shared.clone(), joining, Pump::new(shared, transport, joined))
}

impl Drop for Connection {
    fn drop(&mut self) {
        let may_join = !self.is_on_bus_thread();
        if let Driver::Thread { waker, thread } = &mut self.driver {
            self.shared.closing.store(true, Ordering::Release);
            waker();
            drop(thread.take().filter(|_| may_join).map(JoinHandle::join));
        }
    }
}
