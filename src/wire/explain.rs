//! Lists a frame's fields by name, in the units that people read.

use super::field::Value;
use super::layout::{Fields, Layout};
use super::{Dialect, FromHost, base_id, y2016, y2018};
use crate::Frame;

/// A layout, whatever its message.
pub(super) struct Listed<'a> {
    pub name: &'static str,
    pub id: u32,
    pub len: u8,
    pub fields: &'a dyn ListsFields,
}

pub(super) trait ListsFields {
    /// The fields of a frame's data, as they lie in it.
    fn of(&self, word: u64) -> Fields;
}

impl<M> ListsFields for Layout<M> {
    fn of(&self, word: u64) -> Fields {
        (self.list)(&(self.read)(word))
    }
}

pub(super) fn listed<M>(layout: &Layout<M>) -> Listed<'_> {
    Listed { name: layout.name, id: layout.id, len: layout.len, fields: layout }
}

impl Dialect {
    /// Every frame that has a layout in this framing, and a device number.
    pub(super) fn layouts(&self) -> impl Iterator<Item = Listed<'_>> {
        let all = [
            Some(listed(&self.control)),
            self.second_control.as_ref().map(listed),
            self.has_executer.then(|| listed(&self.point)),
            self.clear_flags.as_ref().map(listed),
            Some(listed(&self.param_set)),
            Some(listed(&self.param_request)),
            Some(listed(&self.param_response)),
            Some(listed(&self.general)),
            Some(listed(&self.feedback)),
            self.encoder.as_ref().map(listed),
            Some(listed(&self.analog)),
            Some(listed(&y2016::frames::STARTUP)),
            self.pulse_width.as_ref().map(listed),
            Some(listed(&self.profile)),
            self.targets.as_ref().map(listed),
            self.closed_loop.as_ref().map(listed),
            Some(listed(&y2018::frames::VERSION)),
        ];
        all.into_iter().flatten()
    }

    /// The frame's name and fields, or `None` if this framing does not know it.
    pub fn explain(&self, frame: &Frame) -> Option<(&'static str, Fields)> {
        if let Some(FromHost::Enable(on)) = self.decode_from_host(frame) {
            let state = self.enables_whole_bus().then_some(("enable", Value::Integer(on.into())));
            return Some(("enable", state.into_iter().collect()));
        }
        let fits = |it: &Listed| it.id == base_id(frame) && frame.data().len() >= it.len.into();
        let Listed { name, fields, .. } = self.layouts().find(fits)?;
        let mut fields = fields.of(frame.word());
        let params = [&self.param_set, &self.param_request, &self.param_response];
        let param = params.iter().find_map(|layout| self.param_of(&layout.decode(frame)?));
        if let Some(gain) = param.and_then(|(param, raw)| param.gain(raw)) {
            change(&mut fields, "value", |_| Value::Real(gain));
        }
        multiply(&mut fields, "position_x8", ["position", "active_position"], 8);
        multiply(&mut fields, "velocity_x4", ["velocity", "active_velocity"], 4);
        change(&mut fields, "added_ms", |index| {
            Value::Integer(y2018::ADDED_MS[index as usize % 8].into())
        });
        for field in fields.iter_mut().filter(|field| field.0 == "whole_celsius") {
            field.0 = "temperature_celsius";
        }
        Some((name, fields))
    }
}

fn change(fields: &mut Fields, name: &str, to: impl Fn(i64) -> Value) {
    for (field, value) in fields {
        if let (true, Value::Integer(raw)) = (*field == name, *value) {
            *value = to(raw);
        }
    }
}

/// Folds a multiplier bit into the field that it scales.
fn multiply(fields: &mut Fields, flag: &str, targets: [&str; 2], factor: i64) {
    let Some(index) = fields.iter().position(|field| field.0 == flag) else { return };
    if fields.remove(index).1 == Value::Integer(1) {
        for target in targets {
            change(fields, target, |raw| Value::Integer(raw * factor));
        }
    }
}
