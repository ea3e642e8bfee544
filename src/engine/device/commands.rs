//! What callers ask of a device, and when it must refuse.

use std::time::Duration;

use super::Device;
use crate::engine::liveness::QUIET;
use crate::engine::stream::TOP_CAPACITY;
use crate::error::require;
use crate::time::Time;
use crate::wire::{Demand, NativePoint, Param, ProfileStatus, Setup};
use crate::{Direction, Error, Point, Result, SetValue};

impl Device {
    pub fn require_motion(&self) -> Result<()> {
        require(
            self.options.motion,
            "this Talon was opened without motion; open it normally to command it",
        )?;
        self.require_ready()
    }

    pub(in crate::engine) fn require_position(&self) -> Result<()> {
        if self.position_lost { Err(Error::PositionLost { device: self.number }) } else { Ok(()) }
    }

    pub(in crate::engine) fn require_no_run(&self) -> Result<()> {
        if self.lease.is_some() {
            Err(Error::RunInProgress { device: self.number })
        } else {
            Ok(())
        }
    }

    pub(super) fn is_changing_sensor(&self) -> bool {
        self.params.any(|job| {
            job.value.is_some() && matches!(job.param, Param::Sensor | Param::SensorPosition)
        })
    }

    /// The other half of [`require_open_loop`](Self::require_open_loop), for a change that came first.
    pub(in crate::engine) fn require_steady_sensor(&self) -> Result<()> {
        require(
            !self.is_changing_sensor(),
            "the motor would jump, since the sensor or its position is being set; wait for that call",
        )
    }

    /// Changing what the sensor reads, or which way the motor turns, would make a closed loop jump.
    pub fn require_open_loop(&self) -> Result<()> {
        self.require_no_run()?;
        require(
            !self.demand().closes_a_loop() && !self.enable_is_pending,
            "the motor would jump, since a closed loop is driving it; go to neutral first",
        )
    }

    /// Buffered points were converted with the scale of their time.
    pub fn require_free_scale(&self) -> Result<()> {
        self.require_open_loop()?;
        require(
            !self.stream.has_unplayed_points(),
            "buffered points use the present scale; clear them first",
        )
    }

    /// Where only the closed loop is reversed, a soft limit might block the way back instead.
    pub fn require_plain_soft_limits(
        &self,
        output_reversed: bool,
        has_soft_limit: bool,
    ) -> Result<()> {
        match output_reversed && has_soft_limit && !self.dialect.inverts_in_every_mode {
            true => Err(self.dialect.lacks("a soft limit together with a reversed output")),
            false => Ok(()),
        }
    }

    pub(in crate::engine) fn check_demand(&self, demand: Demand) -> Result<()> {
        self.require_motion()?;
        self.dialect.control_frame(self.number, demand, &self.setup())?;
        if demand.closes_a_loop() {
            self.require_steady_sensor()?;
        }
        match demand {
            Demand::Position(_) => self.require_position(),
            Demand::Follow(leader) => {
                require(leader != self.number, "a Talon cannot follow itself")
            }
            Demand::Profile(SetValue::Enable) => self.require_own_points(),
            Demand::Profile(SetValue::Hold) if !self.may_hold() => {
                Err(Error::NothingToHold { device: self.number })
            }
            _ => Ok(()),
        }
    }

    /// Whether a hold cannot come to drive a point left from an earlier move.
    fn may_hold(&self) -> bool {
        let shows_none =
            |(status, at): (ProfileStatus, Time)| !status.active_valid && at > self.left_points_at;
        let has_no_point = self.stream.is_open() && self.stream.status.is_some_and(shows_none);
        self.is_on_own_point
            || self.demand() == Demand::Profile(SetValue::Hold)
            || has_no_point && self.broken.is_none()
    }

    /// `demand` must have passed [`check_demand`](Self::check_demand), or be neutral.
    pub(in crate::engine) fn command(&mut self, demand: Demand, now: Time) {
        (self.generation, self.last_stop, self.enable_is_pending) =
            (self.generation + 1, None, false);
        let Demand::Profile(value) = demand else { return self.send_demand(demand, now) };
        self.stream.bring_into_use();
        self.enable_is_pending = value == SetValue::Enable && !self.may_enable();
        if !self.enable_is_pending {
            self.send_set_value(value, now);
        } else if self.demand() != Demand::Profile(SetValue::Hold) {
            self.send_set_value(SetValue::Disable, now);
        }
    }

    pub fn change_setup(&mut self, setup: Setup, now: Time) -> Result<()> {
        self.require_motion()?;
        let (demand, old) = (self.demand(), self.setup());
        let frame = self.dialect.control_frame(self.number, demand, &setup)?;
        let has_soft_limit =
            |direction| self.setting(Param::SoftLimitEnabled(direction)) == Some(1);
        self.require_plain_soft_limits(
            setup.output_reversed,
            has_soft_limit(Direction::Forward) || has_soft_limit(Direction::Reverse),
        )?;
        let reads_anew = (setup.sensor, setup.sensor_reversed) != (old.sensor, old.sensor_reversed);
        if reads_anew || setup.output_reversed != old.output_reversed {
            self.require_open_loop()?;
        }
        if reads_anew {
            self.readings.ignore_position_until(now + self.options.settling_time());
        }
        self.drive.set(demand, setup, frame, now);
        Ok(())
    }

    pub fn set_control_period(&mut self, period: Duration) -> Result<()> {
        require(
            period + QUIET < self.options.fault_timeout,
            "the control period must be well under the fault timeout",
        )?;
        self.drive.stated_period = Some(period);
        Ok(())
    }

    /// Takes all of the points or none, and says whether the bus thread must be woken for them.
    #[inline]
    pub fn push(&mut self, points: &[Point]) -> Result<bool> {
        self.require_motion()?;
        self.require_own_points()?;
        let (before, room) = (self.stream.top.len(), TOP_CAPACITY - self.stream.top.len());
        if points.len() > room {
            return Err(Error::BufferFull { needed: points.len(), room });
        }
        let Some(first) = points.first() else { return Ok(false) };
        let base_ms =
            self.stream.base_ms.or(self.stated_base_ms).or(first.duration_ms().try_into().ok());
        for (index, point) in (self.stream.pushed..).zip(points) {
            match self.admit_point(point, index, base_ms.unwrap_or(0)) {
                Ok(native) => self.stream.top.push_back(native),
                Err(error) => {
                    self.stream.top.truncate(before);
                    return Err(error.at_point(index));
                }
            }
        }
        if self.stream.pushed == 0 {
            self.confirmed_base_ms = None;
            self.stream.bring_into_use();
        }
        (self.stream.pushed, self.stream.base_ms) =
            (self.stream.pushed + points.len() as u64, base_ms);
        self.stream.zeroes_position |= points.iter().any(Point::zeroes_position);
        // The thread wakes for every status frame, which is soon enough while the Talon has plenty.
        Ok(before == 0 && self.stream.buffered() < self.options.fault_timeout)
    }

    #[inline]
    fn admit_point(&self, point: &Point, index: u64, base_ms: u8) -> Result<NativePoint> {
        let native = NativePoint::new(point, self.scale)?;
        self.dialect.check_point(&native, base_ms)?;
        let counts_from_own_zero = self.stream.zeroes_position
            || index > self.stream.pushed
                && self.position_lost
                && self.stream.top.iter().any(|point| point.zero_position);
        if !(native.zero_position || native.velocity_only || counts_from_own_zero) {
            self.require_position()?;
        }
        Ok(native)
    }

    pub fn clear_points(&mut self) -> Result<()> {
        self.require_motion()?;
        self.require_no_run()?;
        require(
            self.demand() != Demand::Profile(SetValue::Enable) && !self.enable_is_pending,
            "points cannot be cleared while they play; set the set-value to disable or hold first",
        )?;
        self.broken = None;
        self.vouched_popped = 0;
        self.stream.clear();
        Ok(())
    }

    /// Hands both buffers to a managed run, whose points use this base period.
    pub(in crate::engine) fn lease_buffers(&mut self, base_ms: u8, lease: super::Lease) {
        (self.generation, self.last_stop) = (self.generation + 1, None);
        (self.lease, self.broken, self.enable_is_pending, self.confirmed_base_ms) =
            (Some(lease), None, false, None);
        self.vouched_popped = 0;
        self.stream.clear();
        self.stream.base_ms = Some(base_ms);
    }

    fn require_own_points(&self) -> Result<()> {
        self.require_no_run()?;
        self.broken.clone().map_or(Ok(()), Err)
    }
}
