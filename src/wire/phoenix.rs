//! The messages between the engine and the transport that calls Phoenix.
//!
//! They never reach a wire, and say nothing of what Phoenix puts there. They are the 2018 framing's,
//! with wider fields where Phoenix's calls take or give more.

use std::time::Duration;

use super::field::{Raw, Scaled};
use super::layout::{Layout, bit, bits, byte, bytes, layout, span};
use super::messages::*;
use super::y2018::{self, frames};
use super::{Demand, Dialect, Param, Setup};
use crate::time::ms;
use crate::{Frame, Framing};

/// Phoenix takes a longer duration without an error, and the point then lasts some other time.
pub(super) const LONGEST_POINT_MS: u8 = 127;

/// The shortest that this crate makes one. Two frames at this period leave a third of the Talon's
/// ticks for the others, which shorter ones would crowd out.
pub(crate) const SHORTEST_STATUS_PERIOD: Duration = ms(3);

/// The sub-value of a request that is only a ping, and so may be dropped for a newer one.
pub(crate) const PING_MARK: u8 = 1;

pub(crate) static DIALECT: Dialect = Dialect {
    framing: Framing::Y2019,
    is_phoenix: true,
    // Phoenix fills the Talon's buffer no further.
    capacity: 100,
    added_ms: None,
    encode_control,
    point: POINT,
    general: GENERAL,
    feedback: FEEDBACK,
    encoder: Some(ENCODER),
    analog: ANALOG,
    profile: PROFILE,
    targets: None,
    ..y2018::BASE
};

impl Dialect {
    /// A request that is made only to get an answer.
    pub fn ping(&self, device: u8, param: Param) -> Option<Frame> {
        let sub_value = if self.is_phoenix { PING_MARK } else { 0 };
        let request = ParamFrame { sub_value, ..self.param_frame(device, param, 0)? };
        Some(self.param_request.encode(device, &request))
    }
}

fn encode_control(demand: Demand, setup: &Setup) -> Result<Control, &'static str> {
    let has_feed_forward = setup.feed_forward.is_some_and(|output| output != 0);
    if has_feed_forward && matches!(demand, Demand::Milliamps(_)) {
        return Err("a feed-forward in current mode, through Phoenix,");
    }
    (y2018::BASE.encode_control)(demand, setup)
}

const POINT: Layout<PointFrame> = layout!(PointFrame, "point", frames::POINT.id, 8 bytes {
    position: bytes(0, 2),
    velocity: bytes(3, 4),
    feed_forward: span((5, 7), (6, 5)),
    sequence: bits(6, 3, 4),
    slot: bits(6, 1, 2),
    is_last: bit(6, 0),
    zero_position: bit(7, 7),
    duration_ms: bits(7, 0, 6),
});

const GENERAL: Layout<General> = layout!(General, "status_general", frames::GENERAL.id, 8 bytes {
    output: bytes(0, 1),
    forward_limit_open: bit(2, 0),
    reverse_limit_open: bit(2, 1),
    fault_forward_limit: bit(2, 2),
    fault_reverse_limit: bit(2, 3),
    fault_forward_soft_limit: bit(2, 4),
    fault_reverse_soft_limit: bit(2, 5),
    fault_hardware: bit(2, 6),
    fault_under_voltage: bit(2, 7),
    fault_reset_while_enabled: bit(3, 0),
    fault_sensor_out_of_phase: bit(3, 1),
    fault_sensor_overflow: bit(3, 2),
});

/// The position and the velocity have room for a Talon's multipliers, which Phoenix has applied.
const FEEDBACK: Layout<Feedback> = layout!(Feedback, "status_feedback", frames::FEEDBACK.id, 8 bytes {
    position: span((0, 7), (3, 5)),
    velocity: span((3, 4), (5, 2)),
    current_amps: span((5, 1), (6, 0)),
    sticky_forward_limit in sticky.forward_limit: bit(7, 0),
    sticky_reverse_limit in sticky.reverse_limit: bit(7, 1),
    sticky_forward_soft_limit in sticky.forward_soft_limit: bit(7, 2),
    sticky_reverse_soft_limit in sticky.reverse_soft_limit: bit(7, 3),
    sticky_under_voltage in sticky.under_voltage: bit(7, 4),
    sticky_reset_while_enabled in sticky.reset_while_enabled: bit(7, 5),
    sticky_sensor_out_of_phase in sticky.sensor_out_of_phase: bit(7, 6),
    sticky_sensor_overflow in sticky.sensor_overflow: bit(7, 7),
});

const ENCODER: Layout<Encoder> = layout!(Encoder, "status_encoder", frames::ENCODER.id, 8 bytes {
    position: bytes(0, 3),
    velocity: bytes(4, 6),
    pin_a: bit(7, 0),
    pin_b: bit(7, 1),
    pin_index: bit(7, 2),
});

/// While a point is on its way, the count may include one that has begun to play.
const PROFILE: Layout<ProfileStatus> = layout!(ProfileStatus, "status_profile", frames::PROFILE.id, 8 bytes {
    active_valid: bit(0, 0),
    active_is_last: bit(0, 1),
    has_underrun: bit(0, 2),
    is_underrun: bit(0, 3),
    count_may_be_high: bit(0, 4),
    active_slot: byte(1),
    set_value: byte(2),
    sequence: byte(3),
    buffer_count: byte(4),
    active_duration_ms: byte(5),
});

/// In thousandths, since the wire's fields end at 16.75 V and 63 °C.
const ANALOG: Layout<Analog> = Layout {
    read: |word| {
        let value = |field: super::layout::Bits| f64::from(field.read::<i32>(word)) / 1000.0;
        Analog {
            bus_volts: Scaled(value(bytes(0, 3))),
            temperature_celsius: Scaled(value(bytes(4, 7))),
            ..Analog::default()
        }
    },
    write: |analog| {
        let thousandths = |value: f64| (value * 1000.0).round() as i32;
        bytes(0, 3).write(&thousandths(analog.bus_volts.0))
            | bytes(4, 7).write(&thousandths(analog.celsius()))
    },
    ..frames::ANALOG
};
