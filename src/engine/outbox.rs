//! Events and samples, kept until the bus can hand them over outside its lock.

use std::sync::{Arc, OnceLock};

use super::Engine;
use super::timing::TROUBLE_PERIOD;
use crate::time::Time;
use crate::{Caution, Event, Result, Sample, Trouble};

/// Where the engine leaves the outcome of something that a caller waits for.
pub(crate) type Reply<T> = Arc<OnceLock<Result<T>>>;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Notice {
    Event(Event),
    Sample(u8, Sample),
    /// A Talon has begun to do something else. This is only logged.
    State(u8, &'static str),
    /// The last handle to this Talon is gone.
    Closed(u8),
    /// A run or a move has an outcome that no event tells of.
    Replied,
}

impl Notice {
    /// Has room for one pass's notices on a full bus, so that the bus thread need not allocate.
    pub fn list() -> Vec<Self> {
        Vec::with_capacity(64)
    }
}

pub(crate) struct Outbox {
    pub notices: Vec<Notice>,
    next_trouble: [Time; Trouble::Overrun as usize + 1],
}

impl Default for Outbox {
    fn default() -> Self {
        Self { notices: Notice::list(), next_trouble: Default::default() }
    }
}

impl Outbox {
    pub fn event(&mut self, event: Event) {
        self.notices.push(Notice::Event(event));
    }

    pub fn replied(&mut self) {
        self.notices.push(Notice::Replied);
    }

    pub fn cautions(&mut self, device: u8, cautions: impl IntoIterator<Item = Caution>) {
        cautions.into_iter().for_each(|caution| self.event(Event::Caution { device, caution }));
    }

    pub fn trouble(&mut self, device: Option<u8>, kind: Trouble, now: Time) {
        if let Some(next) = self.next_trouble.get_mut(kind as usize).filter(|next| **next <= now) {
            *next = now + TROUBLE_PERIOD;
            self.event(Event::Trouble { device, kind });
        }
    }
}

impl Engine {
    pub fn on_overrun(&mut self, now: Time) {
        self.outbox.trouble(None, Trouble::Overrun, now);
    }

    pub fn tell_caution(&mut self, device: u8, caution: Caution) {
        self.outbox.cautions(device, [caution]);
    }
}
