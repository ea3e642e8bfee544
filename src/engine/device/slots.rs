//! Which gain slots an axis borrows, and when they are the user's again.
//!
//! In position mode F multiplies the position, so the host plays from copies of slots 0 and 1 whose F
//! is 0. Those go in slots 2 and 3. A velocity loop needs other gains, and borrows whichever of slots
//! 0 and 1 is not selected. Settings are flash, so a loan lasts until the user needs the slot.

use super::Device;
use crate::engine::settings::COPIES;
use crate::wire::Param;
use crate::{Gains, Player, Slot};

#[derive(Default)]
pub(super) struct Slots {
    /// Whether the user has gains in slot 2 or 3, or drives with one. `None` until they are read.
    uses_upper: Option<bool>,
    /// An axis has needed the copies.
    has_copies: bool,
    /// The slot of an axis's velocity loop, and its P on the wire.
    velocity: Option<(Slot, i64)>,
    /// A slot that the user wants back, and that the Talon may still be driving with.
    wanted_back: Option<Slot>,
}

impl Device {
    /// Whether the host plays its axis. If not, the executer does.
    pub fn host_plays_axis(&self) -> bool {
        let is_left_to_us = self.options.player.is_none() && self.dialect.has_feed_forward();
        self.player.kind() == Player::Host || is_left_to_us && !self.uses_upper_slots()
    }

    fn uses_upper_slots(&self) -> bool {
        self.slots.uses_upper == Some(true) || self.settings.has_stated_upper_slot()
    }

    /// The user has selected this slot, or given points that name it.
    pub(in crate::engine) fn note_slot_in_use(&mut self, slot: Slot) {
        if slot.number() > 1 {
            self.slots.uses_upper = Some(true);
        }
        if self.slots.velocity.is_some_and(|(lent, _)| lent == slot) {
            self.slots.wanted_back = Some(slot);
        }
    }

    pub(in crate::engine) fn borrow_copies(&mut self) {
        self.slots.has_copies = true;
        self.update_needs();
    }

    /// Gives the slot that will hold this P, with no I, D or F.
    pub(in crate::engine) fn borrow_velocity_slot(&mut self, p: i64) -> Slot {
        let slot = self.velocity_slot();
        self.slots.velocity = Some((slot, p));
        self.slots.wanted_back = None;
        self.update_needs();
        slot
    }

    pub(in crate::engine) fn velocity_slot(&self) -> Slot {
        if self.setup.slot == Slot::One { Slot::Zero } else { Slot::One }
    }

    /// Whether an axis is driving with a slot that the user wants back.
    pub(in crate::engine) fn step_slot_is_wanted(&self) -> bool {
        self.axis_step.is_some_and(|step| {
            let slot = step.control.slot;
            self.slots.wanted_back == Some(slot) || slot.number() > 1 && !self.host_plays_axis()
        })
    }

    /// Gives back what the user wants, once no frame on its way can name it.
    pub(super) fn review_slots(&mut self) {
        if self.slots.uses_upper.is_none() && self.is_ready() {
            self.slots.uses_upper = Some(self.has_gains_in_upper_slots());
        }
        if self.axis_step.is_none() && self.drive.change_is_through() {
            self.slots.has_copies &= self.host_plays_axis();
            if self.slots.wanted_back.take().is_some() {
                self.slots.velocity = None;
            }
        }
    }

    /// Copies that a crash left behind are nobody's gains.
    fn has_gains_in_upper_slots(&self) -> bool {
        COPIES.into_iter().any(|(slot, upper)| {
            let copy = self.settings.gains(slot).map(|gains| Gains { f: 0.0, ..gains });
            let held = self.settings.gains(upper);
            self.dialect.has(Param::P(upper)) && held != Some(Gains::default()) && held != copy
        })
    }

    pub(super) fn axis_has_copies(&self) -> bool {
        self.slots.has_copies
    }

    pub(super) fn velocity_loan(&self) -> Option<(Slot, i64)> {
        self.slots.velocity
    }
}
