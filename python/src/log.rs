//! Keeps the crate's `tracing` events until Python fetches them, so that the bus thread never waits
//! for the interpreter.

use std::fmt::{Debug, Write};

use parking_lot::{Condvar, Mutex};
use pyo3::prelude::*;
use tracing::field::Field;
use tracing::{Event, Level, Metadata, Subscriber, span};

/// Any more are counted, and dropped.
const CAPACITY: usize = 1024;

// The levels of Python's `logging`.
const DEBUG: u8 = 10;
const INFO: u8 = 20;
const WARNING: u8 = 30;
const ERROR: u8 = 40;

struct Queue {
    records: Vec<(u8, String)>,
    dropped: u64,
}

static QUEUE: Mutex<Queue> = Mutex::new(Queue { records: Vec::new(), dropped: 0 });
static HAS_RECORDS: Condvar = Condvar::new();

pub fn subscribe() {
    // It fails only if this has been done already: the extension has its own copy of `tracing`.
    _ = tracing::subscriber::set_global_default(ToQueue);
}

/// Blocks until there is a record to take.
#[pyfunction]
pub fn wait_for_log_records(py: Python<'_>) {
    py.detach(|| HAS_RECORDS.wait_while(&mut QUEUE.lock(), |queue| queue.records.is_empty()));
}

/// The level and the message of each record since the last call.
#[pyfunction]
pub fn take_log_records() -> Vec<(u8, String)> {
    let mut queue = QUEUE.lock();
    let mut records = std::mem::take(&mut queue.records);
    let dropped = std::mem::take(&mut queue.dropped);
    if dropped > 0 {
        records.push((WARNING, format!("{dropped} log records were lost while Python was busy")));
    }
    records
}

struct ToQueue;

impl Subscriber for ToQueue {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.is_event()
    }

    fn event(&self, event: &Event<'_>) {
        let level = match *event.metadata().level() {
            Level::ERROR => ERROR,
            Level::WARN => WARNING,
            Level::INFO => INFO,
            _ => DEBUG,
        };
        let mut message = String::new();
        event.record(&mut |field: &Field, value: &dyn Debug| {
            _ = match field.name() {
                "message" => write!(message, " {value:?}"),
                name => write!(message, " {name}={value:?}"),
            };
        });
        let mut queue = QUEUE.lock();
        if queue.records.len() < CAPACITY {
            queue.records.push((level, message.trim_start().into()));
        } else {
            queue.dropped += 1;
        }
        HAS_RECORDS.notify_one();
    }

    // No span is enabled, so these are never called.
    fn new_span(&self, _: &span::Attributes<'_>) -> span::Id {
        span::Id::from_u64(1)
    }
    fn record(&self, _: &span::Id, _: &span::Record<'_>) {}
    fn record_follows_from(&self, _: &span::Id, _: &span::Id) {}
    fn enter(&self, _: &span::Id) {}
    fn exit(&self, _: &span::Id) {}
}
