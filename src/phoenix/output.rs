//! What a Talon is told to do. Phoenix repeats that for ever, so it is given a timeout here.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

use super::calls::Controller;
use crate::time::{Time, ms};
use crate::wire::{Control, mode};

/// As long as a Talon goes on without a control frame.
const DEMAND_TIMEOUT: Duration = ms(100);

pub(crate) struct Output {
    pub controller: Arc<dyn Controller>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The last control message, without its mode, demand and feed-forward.
    setup: Option<Control>,
    expires: Option<Time>,
}

pub(crate) fn neutral() -> Control {
    Control { mode: mode::NEUTRAL, ..Control::default() }
}

impl Output {
    pub fn new(controller: Arc<dyn Controller>) -> Arc<Self> {
        Arc::new(Self { controller, state: Mutex::default() })
    }

    pub fn set(&self, control: &Control, now: Time) {
        let setup =
            Control { mode: 0, demand: 0, feed_forward: 0, use_feed_forward: false, ..*control };
        let mut state = self.state.lock();
        if state.setup.replace(setup) != Some(setup) {
            // Phoenix may send a frame between two calls, which must not pair a demand with the
            // slot or the direction of another.
            self.controller.set_demand(&neutral());
            self.controller.set_up(control);
        }
        self.controller.set_demand(control);
        state.expires = Some(now + DEMAND_TIMEOUT);
    }

    /// Goes neutral if the bus thread has not renewed the demand in time.
    pub fn expire(&self, now: Time) {
        let mut state = self.state.lock();
        if state.expires.take_if(|expires| now >= *expires).is_some() {
            self.controller.set_demand(&neutral());
        }
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        self.expire(Time::NEVER);
    }
}
