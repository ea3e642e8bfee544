//! The frame layouts of firmware 3.x and 11.x.

use crate::wire::field::Raw;
use crate::wire::layout::{Layout, bit, bits, byte, bytes, layout, span};
use crate::wire::messages::*;

/// It carries no device number: it enables every CTRE controller on the bus.
pub const ENABLE_ID: u32 = 0x0004_01BF;

pub const CONTROL: Layout<Control> = layout!(Control, "control", 0x0204_0080, 8 bytes {
    mode: bits(5, 0, 3),
    demand: bytes(0, 2),
    slot: bits(7, 0, 1),
    reverse_sensor: bit(7, 7),
    invert: bit(7, 6),
    brake_override: bits(6, 0, 1),
    voltage_compensation: bit(5, 4),
    ignore_limit_switches: bit(6, 7),
    ignore_soft_limits: bit(5, 5),
    feed_forward: span((3, 7), (5, 6)),
    use_feed_forward: bit(6, 6),
    limit_current: bit(7, 4),
});

/// On the wire, `added_ms` is an index into [`ADDED_MS`](super::ADDED_MS).
pub const POINT: Layout<PointFrame> = layout!(PointFrame, "point", 0x0204_0140, 8 bytes {
    sequence: bits(0, 6, 7),
    position: bytes(5, 7),
    velocity: bytes(3, 4),
    added_ms: bits(0, 0, 2),
    slot: bits(0, 4, 5),
    is_last: bit(1, 7),
    zero_position: bit(0, 3),
});

pub const PARAM_SET: Layout<ParamFrame> = layout!(ParamFrame, "param_set", 0x0204_1880, 8 bytes {
    param: span((0, 7), (1, 4)),
    ordinal: bits(1, 0, 3),
    value: bytes(2, 5),
    sub_value: byte(7),
});

pub const PARAM_REQUEST: Layout<ParamFrame> =
    Layout { name: "param_request", id: 0x0204_1800, ..PARAM_SET };

pub const PARAM_RESPONSE: Layout<ParamFrame> =
    Layout { name: "param_response", id: 0x0204_1840, ..PARAM_SET };

pub const GENERAL: Layout<General> = layout!(General, "status_general", 0x0204_1400, 8 bytes {
    output: span((3, 2), (4, 0)),
    forward_limit_open: bit(3, 7),
    reverse_limit_open: bit(3, 6),
    fault_hardware: bit(0, 0),
    fault_reverse_limit: bit(0, 1),
    fault_forward_limit: bit(0, 2),
    fault_under_voltage: bit(0, 3),
    fault_reset_while_enabled: bit(0, 4),
    fault_sensor_out_of_phase: bit(0, 5),
    fault_sensor_overflow: bit(0, 6),
});

pub const FEEDBACK: Layout<Feedback> = layout!(Feedback, "status_feedback", 0x0204_1440, 8 bytes {
    position: bytes(0, 2),
    velocity: bytes(3, 4),
    current_amps: span((5, 7), (6, 6)),
    sticky_reverse_soft_limit in sticky.reverse_soft_limit: bit(6, 0),
    sticky_forward_soft_limit in sticky.forward_soft_limit: bit(6, 1),
    sticky_reverse_limit in sticky.reverse_limit: bit(6, 2),
    sticky_forward_limit in sticky.forward_limit: bit(6, 3),
    sticky_under_voltage in sticky.under_voltage: bit(6, 4),
    sticky_reset_while_enabled in sticky.reset_while_enabled: bit(7, 2),
    velocity_x4: bit(7, 3),
    position_x8: bit(7, 4),
});

pub const ENCODER: Layout<Encoder> = layout!(Encoder, "status_encoder", 0x0204_1480, 8 bytes {
    position: bytes(0, 2),
    velocity: bytes(3, 4),
    pin_a: bit(7, 7),
    pin_b: bit(7, 6),
    pin_index: bit(7, 5),
    velocity_x4: bit(7, 3),
    position_x8: bit(7, 4),
});

pub const ANALOG: Layout<Analog> = layout!(Analog, "status_analog", 0x0204_14C0, 8 bytes {
    bus_volts: byte(0),
    whole_celsius: bits(7, 0, 5),
});

pub const PROFILE: Layout<ProfileStatus> = layout!(ProfileStatus, "status_profile", 0x0204_1600, 8 bytes {
    active_valid: bit(0, 0),
    active_slot: bits(0, 1, 2),
    active_is_last: bit(0, 3),
    set_value: bits(0, 4, 5),
    has_underrun: bit(0, 6),
    is_underrun: bit(0, 7),
    sequence: bits(1, 5, 6),
    buffer_count: byte(2),
    active_duration_ms: byte(3),
});

pub const TARGETS: Layout<Targets> = layout!(Targets, "status_targets", 0x0204_1640, 8 bytes {
    active_velocity: bytes(0, 1),
    active_position: bytes(2, 4),
    position_x8: bit(7, 2),
    velocity_x4: bit(7, 3),
});

pub const LOOP: Layout<Loop> = layout!(Loop, "status_loop", 0x0204_1700, 8 bytes {
    closed_loop_error: bytes(0, 2),
});

/// Only its first two bytes are documented, so a frame of two is read too.
pub const VERSION: Layout<Version> = layout!(Version, "status_version", 0x0204_1780, 2 bytes {
    firmware: bytes(0, 1),
});
