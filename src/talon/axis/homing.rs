//! Finds a known place by driving gently into a limit switch or a hard stop.

use std::time::Duration;

use super::Axis;
use crate::error::require;
use crate::plan::require_no_offset;
use crate::time::ms;
use crate::units::{FIELD_24, output_units, within, within_ms};
use crate::watch::{Search, Until};
use crate::wire::Param;
use crate::{
    Direction, Error, LimitOverride, LimitSwitch, Position, ReportedPosition, Result, Sensor,
    StatusFrame,
};

const SLOWEST_FEEDBACK: Duration = ms(50);

/// How [`Axis::home`] finds its place.
///
/// `output` is a share of full output, whose sign gives the direction. Choose enough to move the
/// mechanism and little enough for it to bear at its stop. An output that is too weak stalls the
/// motor where it stands, which looks like a stop, so check the travel that [`Axis::home`] gives.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Homing {
    until: Until,
    output: f64,
    max_travel: f64,
    timeout: Duration,
    position: f64,
    back_off: Option<f64>,
}

impl Homing {
    /// Drives until the limit switch in that direction trips. The
    /// [travel](Self::max_travel) must be bounded too, as for each kind of homing.
    pub const fn to_switch(output: f64) -> Self {
        Self {
            until: Until::Switch,
            output,
            max_travel: 0.0,
            timeout: ms(10_000),
            position: 0.0,
            back_off: None,
        }
    }

    /// Drives until the sensor has stood for 250 ms, or for up to 2 s if it is coarser than a Mag
    /// Encoder, and for three times as long as its last few counts took. Unless the current shows a
    /// stall too, that is an error, so home a small motor [by current](Self::to_current).
    pub const fn to_stall(output: f64) -> Self {
        Self { until: Until::Stall, ..Self::to_switch(output) }
    }

    /// Drives until the sensor has stood, with the motor's current over `amps`, for 60 ms, or longer
    /// if it is coarse. The first 250 ms do not count. A Talon that reports its supply's current shows
    /// only the output's share of this.
    pub const fn to_current(output: f64, amps: f64) -> Self {
        Self { until: Until::Amps(amps), ..Self::to_switch(output) }
    }

    /// Gives up before it has gone this far, in the axis's unit.
    pub const fn max_travel(self, max_travel: f64) -> Self {
        Self { max_travel, ..self }
    }

    /// Gives up after this long; 10 s unless set.
    pub const fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// What the position is at home, in the axis's unit; 0 unless set.
    pub const fn position(self, position: f64) -> Self {
        Self { position, ..self }
    }

    /// Then moves this far back from home, in the axis's unit and within its limits, and holds there.
    /// That takes gains, and a place that is within the soft limits.
    pub const fn back_off(self, distance: f64) -> Self {
        Self { back_off: Some(distance), ..self }
    }
}

impl Axis {
    /// Drives home, sets the sensor's position there, and says how far it went. It blocks, and
    /// ends in neutral unless it [backs off](Homing::back_off).
    ///
    /// The soft limits are lifted meanwhile, since they count from a zero
    /// that is not yet known. On firmware 10.x that takes a stored setting, so a program that crashes
    /// meanwhile leaves them off. A mechanism that is already on its switch is home where it stands.
    ///
    /// # Errors
    /// Home was not found within the bounds, the sensor is reversed or dead, or a fault or another
    /// command ended the drive. The position has then not been set. If only the move back fails, it
    /// has been, and the error is that of [`move_to`](Self::move_to).
    pub fn home(&self, homing: Homing) -> Result<f64> {
        let (search, position) = self.prepare(homing)?;
        let rest =
            homing.back_off.map(|distance| self.place_to_hold(homing, distance)).transpose()?;
        let found = self.talon.drive_within_bounds(search, position, homing.timeout);
        let generation = self.talon.try_inspect(|device| Ok(device.generation))?;
        let restored = self.talon.wait_until_settled("a soft limit");
        let (travel, _) = found.and_then(|trip| restored.map(|()| trip))?;
        self.talon.wait_for_position()?;
        if let Some(goal) = rest {
            // Backing off must not undo a stop that has come since the drive ended.
            self.talon.try_inspect(|device| device.require_no_stop_since(generation))?;
            self.move_to(goal)?.wait()?;
        }
        let units = self.talon.try_inspect(|device| device.sensing.scale.known())?;
        Ok(f64::from(travel) / units * self.units_per_rotation)
    }

    /// Checks, before anything moves, that the axis will be able to go there.
    fn place_to_hold(&self, homing: Homing, distance: f64) -> Result<f64> {
        let distance = within("the distance to back off", distance, "", 0.0..=homing.max_travel)?;
        let goal = homing.position - distance.copysign(homing.output);
        self.bounds()?;
        if let Some(cause) = self.talon.latched_fault() {
            return Err(Error::Latched { device: self.talon.device(), cause });
        }
        require(
            self.talon.gains(self.talon.selected_slot())?.p > 0.0,
            "backing off needs gains, and P is zero; tune the axis, or home it without backing off",
        )?;
        let rotations = Position::Rotations(self.rotations("the place to hold", goal)?);
        let native = self.talon.try_inspect(|device| {
            device.sensing.scale.position("the place to hold", rotations, FIELD_24)
        })?;
        for direction in Direction::BOTH {
            let is_past = |limit: ReportedPosition| {
                direction.pick(native > limit.native(), native < limit.native())
            };
            require(
                !self.talon.soft_limit(direction)?.is_some_and(is_past),
                "backing off would end outside the soft limits; change the distance or the limits",
            )?;
        }
        Ok(goal)
    }

    fn prepare(&self, homing: Homing) -> Result<(Search, i32)> {
        let output = output_units("the output", homing.output, -1.0..=1.0)?;
        within_ms("the homing's timeout", homing.timeout, 100.0..=600_000.0)?;
        if let Until::Amps(amps) = homing.until {
            within("the homing's current", amps, "A", 0.125..=127.0)?;
        }
        self.talon.wait_for_position()?;
        let (search, direction) = self.talon.try_inspect(|device| {
            device.require_motion()?;
            require_no_offset(device.sensing.offset.is_some())?;
            require(
                output != 0 && Some(output.abs().into()) >= device.settings.get(Param::Deadband),
                "homing needs an output outside the deadband, which is 0.04 from the factory",
            )?;
            require(
                device.settings.period(StatusFrame::Feedback) <= SLOWEST_FEEDBACK,
                "homing cannot bound the travel with a feedback period over 50 ms; shorten it first",
            )?;
            let native = |what, units, field| {
                let rotations = Position::Rotations(self.rotations(what, units)?);
                device.sensing.scale.position(what, rotations, field)
            };
            let max_travel = native("the homing's travel", homing.max_travel, 1..=*FIELD_24.end())?;
            let per_turn = device.sensing.sensor.map_or(Ok(f64::MAX), Sensor::units_per_rotation)?;
            let search = Search::new(homing.until, output, max_travel, per_turn);
            let position = native("the position at home", homing.position, FIELD_24)?;
            Ok(((search, position), device.driven_direction(Direction::of(homing.output))))
        })?;
        if homing.until == Until::Switch {
            let is_on = match self.talon.limit_override() {
                LimitOverride::AsStored => {
                    self.talon.limit_switch(direction)? != LimitSwitch::Disabled
                }
                LimitOverride::BothOn => true,
                only => {
                    only == direction.pick(LimitOverride::ForwardOnly, LimitOverride::ReverseOnly)
                }
            };
            require(is_on, "the limit switch in that direction is disabled; enable it first")?;
        }
        Ok(search)
    }
}
