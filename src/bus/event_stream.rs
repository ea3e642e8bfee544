//! Events for async code.

use std::future::poll_fn;
use std::task::{Context, Poll};

use crossbeam_channel::{Receiver, TryRecvError};

use super::Bus;
use crate::Event;

/// The events of a [`Bus`] or a [`Talon`](crate::Talon), for async code under any runtime.
#[derive(Debug)]
pub struct EventStream {
    pub(crate) bus: Bus,
    pub(crate) events: Receiver<Event>,
}

impl EventStream {
    /// The next event, or `None` once its Talon has closed. Dropping the future loses no event.
    pub async fn next(&mut self) -> Option<Event> {
        poll_fn(|context| self.poll_next(context)).await
    }

    /// As [`next`](Self::next), in the form from which a `Stream` can be made.
    pub fn poll_next(&mut self, context: &mut Context<'_>) -> Poll<Option<Event>> {
        self.bus.connection.poll(context, || match self.events.try_recv() {
            Err(TryRecvError::Empty) => None,
            received => Some(received.ok()),
        })
    }
}
