//! Settings that a tuning changes for its own use, and puts back.

use std::time::Duration;

use crate::time::ms;
use crate::{Result, Talon};

/// A Talon that was lost has this long to come back, which is enough for a reboot.
const RETURN_TIMEOUT: Duration = ms(2000);
const RETRY_PERIOD: Duration = ms(100);

type Undo<'a> = Box<dyn Fn() -> Result<()> + 'a>;

pub(super) struct Borrowed<'a> {
    talon: &'a Talon,
    undo: Vec<Undo<'a>>,
}

impl<'a> Borrowed<'a> {
    pub fn from(talon: &'a Talon) -> Self {
        Self { talon, undo: Vec::new() }
    }

    /// Has `set` change a setting from `old` to `new` now, and back later.
    pub fn change<T: Copy + 'a>(
        &mut self,
        old: T,
        new: T,
        set: impl Fn(T) -> Result<()> + Copy + 'a,
    ) -> Result<()> {
        // A write that is not confirmed may still have been taken.
        self.undo.push(Box::new(move || set(old)));
        set(new)
    }

    /// Goes neutral, and tries every setting even if one fails.
    pub fn give_back(&mut self) -> Result<()> {
        self.talon.neutral();
        let bus = self.talon.bus();
        let deadline = bus.now() + RETURN_TIMEOUT;
        let insist = |undo: Undo| loop {
            match undo() {
                Err(_) if bus.now() < deadline => bus.sleep(RETRY_PERIOD),
                outcome => return outcome,
            }
        };
        let outcomes: Vec<_> = self.undo.drain(..).rev().map(insist).collect();
        outcomes.into_iter().collect()
    }
}

impl Drop for Borrowed<'_> {
    fn drop(&mut self) {
        // Something is left only in a panic, which has nobody to tell.
        _ = self.give_back();
    }
}
