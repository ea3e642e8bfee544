//! Bytes to typed frames and back. The framings differ only in here.

mod admit;
mod command;
#[cfg(test)]
mod dbc;
pub mod decode;
mod explain;
mod field;
mod identify;
mod layout;
mod messages;
mod param;
pub(crate) mod phoenix;
mod points;
pub(crate) mod scrambled;
#[cfg(test)]
mod tests;
mod y2016;
mod y2018;
mod y2019;

pub(crate) use admit::{Found, admit};
pub(crate) use command::{Demand, Setup};
pub(crate) use field::Scaled;
pub(crate) use identify::{Clue, clue, framing_by_shape, version_request, version_reviver};
use layout::Layout;
pub(crate) use messages::*;
pub(crate) use param::{Answer, Param, is_factory_deadband};

use crate::{Error, Firmware, Frame, Framing, Result, Sensor, StatusFrame};

pub(crate) const MAX_DEVICE: u8 = 62;
/// CTRE's own period for control frames, points and the steps of a ramp.
pub(crate) const USUAL_PERIOD: std::time::Duration = crate::time::ms(10);
/// Points that the firmware buffers.
pub(crate) const FIRMWARE_CAPACITY: usize = 128;
/// Where voltage compensation scales an output, full output is 12 V. In volts x 256.
pub(crate) const COMPENSATION_TARGET: i32 = 12 * 256;
/// From the 2018 framing on, the factory makes outputs under this neutral.
pub(crate) const FACTORY_DEADBAND: i64 = 41;
/// A sensor coefficient of 1.
pub(crate) const COEFFICIENT_ONE: i64 = 1 << 16;
/// What is written to restore factory defaults.
pub(crate) const FACTORY_KEY: i64 = 0xA5A5;
/// The 2018 framing adds this to a leader's device number.
pub(crate) const FOLLOWER_BASE: i32 = 0x02_0400;

const DEVICE_MASK: u32 = 0x3F;

const fn without_device(id: u32) -> u32 {
    id & !DEVICE_MASK
}

const fn base_id(frame: &Frame) -> u32 {
    without_device(frame.id())
}

/// The Talon that a frame comes from or goes to, if any.
#[inline]
pub(crate) fn device_of(frame: &Frame) -> Option<u8> {
    let device = (frame.id() & DEVICE_MASK) as u8;
    (frame.id() >> 16 == 0x0204 && device <= MAX_DEVICE).then_some(device)
}

/// Whether this is one of the status frames that a Talon sends most often, whatever its firmware.
pub(crate) fn is_sign_of_life(frame: &Frame) -> bool {
    let dialect = &y2016::DIALECT;
    [dialect.general.id, dialect.feedback.id, scrambled::MARK_ID].contains(&base_id(frame))
        && frame.data().len() == 8
}

/// Whether this is the general status, which a Talon that scrambles its status never sends.
pub(crate) fn is_general(frame: &Frame) -> bool {
    base_id(frame) == y2016::DIALECT.general.id && frame.data().len() == 8
}

/// A frame of unknown meaning. A Talon sends single ones all the time, and [`BOOT_BURST`] of them
/// within 4 ms as it boots. That was seen on firmware 2.22; 20.0 sends no single ones.
pub(crate) const BOOT_FRAME_ID: u32 = 0x0204_F800;
pub(crate) const BOOT_BURST: usize = 10;

/// Whether this is [that frame](BOOT_FRAME_ID).
pub(crate) fn is_boot_frame(frame: &Frame) -> bool {
    base_id(frame) == BOOT_FRAME_ID && frame.data().len() == 8
}

enum Enable {
    PerTalon(u32),
    WholeBus(u32),
}

/// Everything that sets one framing apart.
pub(crate) struct Dialect {
    pub framing: Framing,
    /// Sequence numbers run from 1 to this.
    pub last_sequence: u8,
    /// Whether its fault bits are sound enough to stop a run on, and name the soft limits.
    pub has_sound_faults: bool,
    /// Without one, it must never be sent a point frame or mode 6.
    pub has_executer: bool,
    /// Whether it must pass checks before it is driven.
    pub is_inferred: bool,
    /// Whether its status cannot be read, so that it takes nothing but percent output.
    pub is_scrambled: bool,
    /// Whether Phoenix carries its messages. There each point has its own duration and feed-forward,
    /// the executer interpolates, and no queue of ours can hold a frame back.
    pub is_phoenix: bool,
    /// How many points its executer can be given.
    pub capacity: usize,
    /// The minor version of 11.x whose features it has.
    level: u8,
    /// Whether the Talon itself reverses its output, and so its idea of forward, in every mode.
    pub inverts_in_every_mode: bool,
    enable: Enable,
    /// Whether slots, and status periods, share one parameter number.
    pub has_ordinals: bool,
    /// `None` where a point carries its whole duration.
    added_ms: Option<[u8; 8]>,
    slow_period_ms: u8,
    params: &'static [param::Row],
    encode_control: fn(Demand, &Setup) -> Result<Control, &'static str>,
    sensor_number: fn(Sensor) -> Option<u8>,
    control: Layout<Control>,
    second_control: Option<Layout<Control>>,
    point: Layout<PointFrame>,
    clear_flags: Option<Layout<ClearFlags>>,
    param_set: Layout<ParamFrame>,
    param_request: Layout<ParamFrame>,
    param_response: Layout<ParamFrame>,
    general: Layout<General>,
    feedback: Layout<Feedback>,
    analog: Layout<Analog>,
    profile: Layout<ProfileStatus>,
    encoder: Option<Layout<Encoder>>,
    pulse_width: Option<Layout<PulseWidth>>,
    targets: Option<Layout<Targets>>,
    closed_loop: Option<Layout<Loop>>,
}

/// That of the firmware to build for.
impl Default for &'static Dialect {
    fn default() -> Self {
        &y2018::DIALECT
    }
}

impl Framing {
    pub(crate) const fn dialect(self) -> &'static Dialect {
        match self {
            Self::Y2016 => &y2016::DIALECT,
            Self::Y2018 => &y2018::DIALECT,
            Self::Y2019 => &y2019::DIALECT,
        }
    }
}

impl Firmware {
    /// A version that is not known is taken to speak as its nearest relative does.
    pub(crate) const fn dialect(self) -> &'static Dialect {
        match (self.major(), self.minor()) {
            (0..=2 | 10, _) => &y2016::DIALECT,
            (3 | 11, ..8) => &y2018::BEFORE_11_8,
            (3 | 11, ..10) => &y2018::BEFORE_11_10,
            (3 | 11, _) => &y2018::DIALECT,
            (4, _) => &y2019::VERSION_4,
            _ => &y2019::DIALECT,
        }
    }
}

impl Dialect {
    pub const fn lacks(&self, feature: &'static str) -> Error {
        Error::Unsupported { feature, framing: self.framing }
    }

    pub const fn has_feed_forward(&self) -> bool {
        self.level >= 8
    }

    /// Whether the control frame can [lift the soft limits](Setup::ignores_soft_limits).
    pub const fn can_ignore_soft_limits(&self) -> bool {
        !matches!(self.framing, Framing::Y2016)
    }

    /// The identifiers that its control frame may need, the likelier first.
    pub const fn control_ids(&self) -> &'static [ControlId] {
        match self.second_control {
            Some(_) => &[ControlId::First, ControlId::Second],
            None => &[ControlId::First],
        }
    }

    pub const fn enables_whole_bus(&self) -> bool {
        matches!(self.enable, Enable::WholeBus(_))
    }

    pub fn enable_frame(&self, device: u8) -> Frame {
        match self.enable {
            Enable::PerTalon(id) => Frame::from_word(id | u32::from(device), 2, 0),
            Enable::WholeBus(id) => Frame::from_word(id, 8, 1 << 56),
        }
    }

    /// `None` where a Talon is disabled only by leaving its enable frame out.
    pub fn disable_frame(&self) -> Option<Frame> {
        match self.enable {
            Enable::PerTalon(_) => None,
            Enable::WholeBus(id) => Some(Frame::from_word(id, 8, 0)),
        }
    }

    pub fn control_frame(&self, device: u8, demand: Demand, setup: &Setup) -> Result<Frame> {
        let lacking = [
            (matches!(demand, Demand::Profile(_)) && !self.has_executer, "the motion-profile mode"),
            (
                setup.feed_forward.is_some() && !self.has_feed_forward(),
                "a feed-forward before 11.8",
            ),
            (
                setup.ignores_soft_limits && !self.can_ignore_soft_limits(),
                "lifting the soft limits",
            ),
            (setup.slot.number() > 1 && !self.has_ordinals, "slot 2 or 3"),
        ];
        if let Some((_, feature)) = lacking.into_iter().find(|(is_lacking, _)| *is_lacking) {
            return Err(self.lacks(feature));
        }
        let control =
            (self.encode_control)(demand, setup).map_err(|feature| self.lacks(feature))?;
        let second = self.second_control.as_ref().filter(|_| setup.control_id == ControlId::Second);
        Ok(second.unwrap_or(&self.control).encode(device, &control))
    }

    /// `None` where a parameter does this instead.
    pub fn clear_sticky_faults_frame(&self, device: u8) -> Option<Frame> {
        Some(self.clear_flags.as_ref()?.encode(device, &ClearFlags { clear_sticky_faults: true }))
    }

    pub fn sensor_number(&self, sensor: Sensor) -> Result<u8> {
        (self.sensor_number)(sensor).ok_or(self.lacks("an edge-counter sensor"))
    }

    /// `None` if this framing lacks the frame.
    pub fn status_id(&self, frame: StatusFrame) -> Option<u32> {
        Some(match frame {
            StatusFrame::General => self.general.id,
            StatusFrame::Feedback => self.feedback.id,
            StatusFrame::Analog => self.analog.id,
            StatusFrame::Profile => self.profile.id,
            StatusFrame::Encoder => self.encoder.as_ref()?.id,
            StatusFrame::PulseWidth => self.pulse_width.as_ref()?.id,
            StatusFrame::Targets => self.targets.as_ref()?.id,
            StatusFrame::Loop => self.closed_loop.as_ref()?.id,
        })
    }

    /// The status frame that carries the closed-loop error.
    pub const fn error_frame(&self) -> StatusFrame {
        if self.closed_loop.is_some() { StatusFrame::Loop } else { StatusFrame::General }
    }

    /// A frame's period after a boot.
    pub const fn default_period_ms(&self, frame: StatusFrame) -> u8 {
        match frame {
            StatusFrame::General => 10,
            StatusFrame::Feedback => 20,
            StatusFrame::Profile => 100,
            _ => self.slow_period_ms,
        }
    }

    pub fn decode_from_talon(&self, frame: &Frame) -> Option<FromTalon> {
        let profile = || self.profile.decode(frame).map(FromTalon::Profile);
        (self.general.decode(frame).map(FromTalon::General))
            .or_else(profile)
            .or_else(|| self.feedback.decode(frame).map(FromTalon::Feedback))
            .or_else(|| self.param_response.decode(frame).map(FromTalon::Response))
            .or_else(|| self.analog.decode(frame).map(FromTalon::Analog))
            .or_else(|| self.encoder.as_ref()?.decode(frame).map(FromTalon::Encoder))
            .or_else(|| self.pulse_width.as_ref()?.decode(frame).map(FromTalon::PulseWidth))
            .or_else(|| self.targets.as_ref()?.decode(frame).map(FromTalon::Targets))
            .or_else(|| self.closed_loop.as_ref()?.decode(frame).map(FromTalon::Loop))
            .or_else(|| y2016::frames::STARTUP.decode(frame).map(FromTalon::Startup))
            .or_else(|| y2018::frames::VERSION.decode(frame).map(FromTalon::Version))
    }

    /// `None` if this framing lacks the frame.
    pub fn encode_from_talon(&self, device: u8, message: &FromTalon) -> Option<Frame> {
        Some(match message {
            FromTalon::General(m) => self.general.encode(device, m),
            FromTalon::Feedback(m) => self.feedback.encode(device, m),
            FromTalon::Analog(m) => self.analog.encode(device, m),
            FromTalon::Profile(m) => self.profile.encode(device, m),
            FromTalon::Response(m) => self.param_response.encode(device, m),
            FromTalon::Encoder(m) => self.encoder.as_ref()?.encode(device, m),
            FromTalon::PulseWidth(m) => self.pulse_width.as_ref()?.encode(device, m),
            FromTalon::Targets(m) => self.targets.as_ref()?.encode(device, m),
            FromTalon::Loop(m) => self.closed_loop.as_ref()?.encode(device, m),
            FromTalon::Startup(m) => y2016::frames::STARTUP.encode(device, m),
            FromTalon::Version(m) => {
                let frame = y2018::frames::VERSION.encode(device, m);
                Frame::from_word(frame.id(), 8, frame.word())
            }
        })
    }

    pub fn decode_from_host(&self, frame: &Frame) -> Option<FromHost> {
        let enable = match self.enable {
            Enable::PerTalon(id) => {
                (base_id(frame) == id && frame.data().len() >= 2).then_some(true)
            }
            Enable::WholeBus(id) => {
                (frame.id() == id && frame.data().len() == 8).then(|| frame.word() >> 56 == 1)
            }
        };
        let control = |layout: &Layout<_>, id| Some(FromHost::Control(layout.decode(frame)?, id));
        (enable.map(FromHost::Enable))
            .or_else(|| self.point.decode(frame).filter(|_| self.has_executer).map(FromHost::Point))
            .or_else(|| control(&self.control, ControlId::First))
            .or_else(|| control(self.second_control.as_ref()?, ControlId::Second))
            .or_else(|| self.param_set.decode(frame).map(FromHost::Set))
            .or_else(|| self.param_request.decode(frame).map(FromHost::Request))
            .or_else(|| self.clear_flags.as_ref()?.decode(frame).map(FromHost::ClearFlags))
    }
}
