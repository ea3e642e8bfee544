//! Lists a frame's fields by name, in the units that people read.

use super::field::Value;
use super::layout::Fields;
use super::{Dialect, FromHost, y2016, y2018};
use crate::Frame;

impl Dialect {
    /// The frame's name and fields, or `None` if this framing does not know it.
    pub fn explain(&self, frame: &Frame) -> Option<(&'static str, Fields)> {
        if let Some(FromHost::Enable(on)) = self.decode_from_host(frame) {
            let state = self.enables_whole_bus().then_some(("enable", Value::Integer(on.into())));
            return Some(("enable", state.into_iter().collect()));
        }
        for layout in [&self.param_set, &self.param_request, &self.param_response] {
            if let (Some(message), Some((name, mut fields))) =
                (layout.decode(frame), layout.explain(frame))
            {
                if let Some(gain) = self.param_of(&message).and_then(|(param, raw)| param.gain(raw))
                {
                    change(&mut fields, "value", |_| Value::Real(gain));
                }
                return Some((name, fields));
            }
        }
        let (name, mut fields) = (self.control.explain(frame))
            .or_else(|| self.second_control.as_ref()?.explain(frame))
            .or_else(|| self.point.explain(frame).filter(|_| self.has_executer))
            .or_else(|| self.general.explain(frame))
            .or_else(|| self.feedback.explain(frame))
            .or_else(|| self.analog.explain(frame))
            .or_else(|| self.profile.explain(frame))
            .or_else(|| self.clear_flags.as_ref()?.explain(frame))
            .or_else(|| self.encoder.as_ref()?.explain(frame))
            .or_else(|| self.pulse_width.as_ref()?.explain(frame))
            .or_else(|| self.targets.as_ref()?.explain(frame))
            .or_else(|| self.closed_loop.as_ref()?.explain(frame))
            .or_else(|| y2016::frames::STARTUP.explain(frame))
            .or_else(|| y2018::frames::VERSION.explain(frame))?;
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
