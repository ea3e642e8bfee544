//! The manual's own steps: push, clear, the set-value and the status.

use std::time::Duration;

use super::Talon;
use crate::engine::TOP_CAPACITY;
use crate::error::require;
use crate::time::ms;
use crate::units::fit;
use crate::wire::{Demand, Param};
use crate::{Error, Player, Point, Reading, Result, SetValue, Status};

/// Streaming by hand. The bus thread moves pushed points into the Talon, in any control mode; the
/// rest is up to you. [`start`](Self::start) does all of it, and watches the move too.
///
/// After a fault, pushing and enabling give that fault's error until the points are cleared.
///
/// ```
/// # use std::time::Duration;
/// use talon_srx::{Point, SetValue};
/// # let (_sim, talon) = talon_srx::sim::Simulator::with_one_talon()?;
/// talon.push_all(&[Point::native(0, 100, 10), Point::native(10, 0, 10).with_last(true)])?;
/// while talon.status().executer.fresh().is_none_or(|executer| executer.buffer_count < 2) {
///     talon.bus().sleep(Duration::from_millis(20));
/// }
/// talon.set_profile_value(SetValue::Enable)?;
/// # Ok::<(), talon_srx::Error>(())
/// ```
/// # Pushing profile points by hand
impl Talon {
    /// How many points the top buffer holds.
    pub const TOP_CAPACITY: usize = TOP_CAPACITY;

    /// Adds a point to the top buffer. This neither allocates nor waits for the bus.
    ///
    /// # Errors
    /// The buffer is [full](Error::BufferFull), the point is [bad](Error::BadPoint), a fault has
    /// stopped the stream, or a managed run is in progress. The point is not taken.
    #[inline]
    #[doc(alias = "pushMotionProfileTrajectory")]
    pub fn push(&self, point: Point) -> Result<()> {
        self.push_all(&[point])
    }

    /// Adds all of these points, or none of them.
    #[inline]
    pub fn push_all(&self, points: &[Point]) -> Result<()> {
        let needs_waking = self.connection().engine().device(self.device())?.push(points)?;
        if needs_waking {
            self.connection().wake();
        }
        Ok(())
    }

    /// As [`push`](Self::push), but waits up to `timeout` for room.
    pub fn push_wait(&self, point: Point, timeout: Duration) -> Result<()> {
        let full = match self.push(point) {
            Err(full @ Error::BufferFull { .. }) => full,
            other => return other,
        };
        let pushed = self.connection().wait_for(timeout, |engine| {
            Some(engine.device(self.device()).and_then(|device| device.push(&[point])))
                .filter(|pushed| !matches!(pushed, Err(Error::BufferFull { .. })))
        });
        pushed.unwrap_or(Err(full)).map(drop)
    }

    /// Points in the top buffer.
    #[doc(alias = "getMotionProfileTopLevelBufferCount")]
    pub fn top_count(&self) -> usize {
        self.inspect(|device| device.player.top().count()).unwrap_or(0)
    }

    /// Room in the top buffer.
    pub fn top_remaining(&self) -> usize {
        TOP_CAPACITY - self.top_count()
    }

    /// Whether the top buffer is full.
    #[doc(alias = "isMotionProfileTopLevelBufferFull")]
    pub fn is_top_full(&self) -> bool {
        self.top_remaining() == 0
    }

    /// Empties both buffers, and returns once status shows the firmware's empty. Refused while the
    /// set-value is [`Enable`](SetValue::Enable).
    #[doc(alias = "clearMotionProfileTrajectories")]
    pub fn clear_points(&self) -> Result<()> {
        const WHAT: &str = "the clear";
        self.change(|device, _| device.clear_points())?;
        self.wait_until(WHAT, ms(100), |device| match device.player.is_unused() {
            true => Err(self.unconfirmed(WHAT)),
            false => Ok(device.player.buffer().is_some()),
        })
    }

    /// Enters the motion-profile mode with this set-value.
    ///
    /// [`Enable`](SetValue::Enable) is held back until the firmware buffer is known to hold no
    /// point of an earlier program, and until a disable just before it has gone out.
    /// [`Hold`](SetValue::Hold) is [refused](Error::NothingToHold) unless a point is playing or
    /// held, or status shows that there is no active point, since it would drive an old one.
    #[doc(alias = "SetValueMotionProfile")]
    pub fn set_profile_value(&self, value: SetValue) -> Result<()> {
        self.command(Demand::Profile(value))
    }

    /// One snapshot of both buffers and the executer. This neither allocates nor waits for the bus.
    #[inline]
    #[doc(alias = "getMotionProfileStatus")]
    pub fn status(&self) -> Status {
        let now = self.connection().now();
        let none = Status { top_count: 0, top_remaining: TOP_CAPACITY, executer: Reading::Never };
        self.inspect(|device| super::snapshots::status(device, now)).unwrap_or(none)
    }

    /// Clears has-underrun. The next status shows that, unless the underrun goes on.
    #[doc(alias = "clearMotionProfileHasUnderrun")]
    pub fn clear_has_underrun(&self) -> Result<()> {
        if self.player() == Player::Host {
            return self
                .change(|device, _| device.require_ready().map(|()| device.clear_underrun()));
        }
        self.write("clearing has-underrun", &[(Param::HasUnderrun, 0)])?;
        let cleared_by =
            self.try_inspect(|device| Ok(self.connection().now() + device.options.reorder_window))?;
        self.wait_until("clearing has-underrun", ms(512), |device| {
            let is_uncleared = device
                .player
                .status()
                .is_some_and(|(status, at)| status.has_underrun && at <= cleared_by);
            Ok(!is_uncleared || device.player.is_unused())
        })
    }

    /// Sets the base period for pushed points. On firmware 11.x each must last this long plus 0, 5,
    /// 10, 20, 30, 40, 50 or 100 ms; firmware 10.x and the host's player take any duration.
    ///
    /// With `None`, the default, it is the duration of the first point pushed after each clear. It
    /// cannot change until the points are cleared. A managed run chooses its own.
    #[doc(alias = "configMotionProfileTrajectoryPeriod")]
    pub fn set_base_period_ms(&self, base_ms: Option<u32>) -> Result<()> {
        let base_ms = base_ms
            .map(|base| fit("the base period", base.into(), "ms", 1.0, 0..=u8::MAX))
            .transpose()?;
        self.change(|device, _| {
            require(
                device.player.top_mut().state_base_ms(base_ms),
                "points have been pushed with another base period; clear them first",
            )
        })
    }

    /// The base period of the points now buffered, or else the one that was set.
    pub fn base_period_ms(&self) -> Option<u32> {
        self.inspect(|device| device.player.top().base_ms_in_force()).flatten().map(u32::from)
    }
}
