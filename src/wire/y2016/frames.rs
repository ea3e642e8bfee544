//! The frame layouts of firmware 2.x and 10.x.

use crate::wire::field::Raw;
use crate::wire::layout::{Layout, bit, bits, byte, bytes, layout, span};
use crate::wire::messages::*;

pub const ENABLE_ID: u32 = 0x0204_0000;

pub const CONTROL: Layout<Control> = layout!(Control, "control", 0x0204_0100, 8 bytes {
    mode: bits(6, 4, 7),
    demand: bytes(2, 4),
    slot: bit(5, 0),
    sensor: bits(5, 1, 4),
    limit_override: bits(5, 5, 7),
    reverse_sensor: bit(6, 0),
    reverse_output: bit(6, 1),
    brake_override: bits(6, 2, 3),
    ramp: byte(7),
});

pub const POINT: Layout<PointFrame> = layout!(PointFrame, "point", 0x0204_0140, 8 bytes {
    sequence: bits(1, 0, 3),
    position: bytes(5, 7),
    velocity: bytes(3, 4),
    duration_ms: byte(2),
    slot: bit(0, 7),
    velocity_only: bit(0, 2),
    is_last: bit(0, 3),
    zero_position: bit(0, 6),
});

pub const CLEAR_FLAGS: Layout<ClearFlags> = layout!(ClearFlags, "clear_flags", 0x0204_0080, 1 bytes {
    clear_sticky_faults: bit(0, 1),
});

pub const PARAM_REQUEST: Layout<ParamFrame> = layout!(ParamFrame, "param_request", 0x0204_1800, 1 bytes {
    param: byte(0),
});

/// The value is this framing's one little-endian field.
pub const PARAM_SET: Layout<ParamFrame> = Layout {
    read: |word| ParamFrame {
        param: byte(0).read(word),
        value: bytes(1, 4).read::<i32>(word).swap_bytes(),
        ..ParamFrame::default()
    },
    write: |set| byte(0).write(&set.param) | bytes(1, 4).write(&set.value.swap_bytes()),
    ..layout!(ParamFrame, "param_set", 0x0204_1880, 5 bytes {
        param: byte(0),
        value: bytes(1, 4),
    })
};

pub const PARAM_RESPONSE: Layout<ParamFrame> =
    Layout { name: "param_response", id: 0x0204_1840, ..PARAM_SET };

pub const GENERAL: Layout<General> = layout!(General, "status_general", 0x0204_1400, 8 bytes {
    closed_loop_error: bytes(0, 2),
    output: span((3, 2), (4, 0)),
    mode: span((5, 0), (6, 5)),
    sensor: bits(5, 1, 4),
    limit_enable: bits(5, 5, 7),
    forward_limit_open: bit(3, 7),
    reverse_limit_open: bit(3, 6),
    fault_over_temp: bit(6, 4),
    fault_under_voltage: bit(6, 3),
    fault_forward_limit: bit(6, 2),
    fault_reverse_limit: bit(6, 1),
    fault_hardware: bit(6, 0),
    fault_forward_soft_limit: bit(3, 4),
    fault_reverse_soft_limit: bit(3, 3),
});

pub const FEEDBACK: Layout<Feedback> = layout!(Feedback, "status_feedback", 0x0204_1440, 8 bytes {
    position: bytes(0, 2),
    velocity: bytes(3, 4),
    current_amps: span((5, 7), (6, 6)),
    brake: bit(7, 7),
    sticky_over_temp in sticky.over_temperature: bit(6, 5),
    sticky_under_voltage in sticky.under_voltage: bit(6, 4),
    sticky_forward_limit in sticky.forward_limit: bit(6, 3),
    sticky_reverse_limit in sticky.reverse_limit: bit(6, 2),
    sticky_forward_soft_limit in sticky.forward_soft_limit: bit(6, 1),
    sticky_reverse_soft_limit in sticky.reverse_soft_limit: bit(6, 0),
    control_frame_accepted: bit(7, 3),
    slot: bit(7, 6),
    velocity_x4: bit(7, 4),
    position_x8: bit(7, 5),
});

pub const ENCODER: Layout<Encoder> = layout!(Encoder, "status_encoder", 0x0204_1480, 8 bytes {
    position: bytes(0, 2),
    velocity: bytes(3, 4),
    index_rises: bytes(5, 6),
    pin_a: bit(7, 7),
    pin_b: bit(7, 6),
    pin_index: bit(7, 5),
    velocity_x4: bit(7, 3),
    position_x8: bit(7, 4),
});

pub const ANALOG: Layout<Analog> = layout!(Analog, "status_analog", 0x0204_14C0, 8 bytes {
    position: bytes(0, 2),
    velocity: bytes(3, 4),
    temperature_celsius: byte(5),
    bus_volts: byte(6),
    velocity_x4: bit(7, 6),
    position_x8: bit(7, 7),
});

/// The same in every framing.
pub const STARTUP: Layout<Startup> = layout!(Startup, "status_startup", 0x0204_1500, 6 bytes {
    reset_count: bytes(0, 1),
    reset_flags: bytes(2, 3),
    firmware: bytes(4, 5),
});

pub const PULSE_WIDTH: Layout<PulseWidth> = layout!(PulseWidth, "status_pulse_width", 0x0204_15C0, 8 bytes {
    position: bytes(0, 2),
    velocity: bytes(6, 7),
    period_us: bytes(4, 5),
    velocity_x4: bit(3, 6),
    position_x8: bit(3, 7),
});

pub const PROFILE: Layout<ProfileStatus> = layout!(ProfileStatus, "status_profile", 0x0204_1600, 8 bytes {
    active_valid: bit(0, 0),
    active_slot: bit(0, 1),
    active_velocity_only: bit(0, 2),
    active_is_last: bit(0, 3),
    set_value: bits(0, 4, 5),
    has_underrun: bit(0, 6),
    is_underrun: bit(0, 7),
    sequence: bits(1, 0, 3),
    buffer_full: bit(1, 7),
    buffer_count: byte(2),
    active_velocity: bytes(3, 4),
    active_position: bytes(5, 7),
});
