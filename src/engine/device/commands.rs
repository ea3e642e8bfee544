//! What callers ask of a device, and when it must refuse.

use super::{Device, State};
use crate::error::require;
use crate::plan::{check_offset_point, check_point, require_users_slot};
use crate::time::Time;
use crate::wire::{Demand, NativePoint, Param, Setup};
use crate::{Direction, Error, Fault, Point, Result, SetValue, Slot};

impl Device {
    pub fn require_motion(&self) -> Result<()> {
        require(
            self.options.motion,
            "this Talon was opened without motion; open it normally to command it",
        )?;
        self.require_ready()
    }

    pub fn require_proof(&self) -> Result<()> {
        self.proof.lacks().map_or(Ok(()), |check| Err(self.unavailable(Fault::Unproven(check))))
    }

    /// A scrambled Talon has no readings, and takes nothing but percent output.
    pub fn require_plain(&self, feature: &'static str) -> Result<()> {
        if self.dialect.is_scrambled { Err(self.dialect.lacks(feature)) } else { Ok(()) }
    }

    /// What any command that closes the loop needs. A player waits by itself for a zero of its own.
    pub(in crate::engine) fn require_sound_sensor(&self, is_for_points: bool) -> Result<()> {
        self.require_plain("a closed loop")?;
        self.latched.map_or(Ok(()), |cause| Err(Error::Latched { device: self.number, cause }))?;
        let by_caller = [
            Param::Sensor,
            Param::SensorPosition,
            Param::SensorCoefficient,
            Param::FactoryDefaults,
        ];
        require(
            !by_caller.into_iter().any(|param| self.settings.is_caller_writing(param))
                && (is_for_points || !self.is_changing_sensor()),
            "the motor would jump, since the sensor or its position is being set; wait for that call",
        )
    }

    pub(in crate::engine) fn require_position(&self) -> Result<()> {
        let device = self.number;
        if self.sensing.position_lost { Err(Error::PositionLost { device }) } else { Ok(()) }
    }

    /// A call that began before a stop must not undo it.
    pub fn require_no_stop_since(&self, generation: u64) -> Result<()> {
        let cause = self.stopped_by().filter(|_| self.generation != generation);
        let (device, point, was) = (self.number, None, self.was_before_stop);
        cause.map_or(Ok(()), |cause| Err(Error::Stopped { device, cause, point, was }))
    }

    pub(in crate::engine) fn require_no_run(&self) -> Result<()> {
        self.run_request().map_or(Ok(()), |_| Err(Error::RunInProgress { device: self.number }))
    }

    /// Changing what the sensor reads, or which way the motor turns, would make a closed loop jump.
    pub fn require_open_loop(&self) -> Result<()> {
        self.require_no_run()?;
        require(
            !self.demand.closes_a_loop() && !self.enable_is_pending,
            "the motor would jump, since a closed loop is driving it; go to neutral first",
        )
    }

    /// Buffered points were converted with the scale of their time.
    pub fn require_free_scale(&self) -> Result<()> {
        self.require_open_loop()?;
        let buffered = self.player.buffer().map_or(0, |buffer| buffer.count());
        require(
            buffered + self.player.top().count() == 0,
            "buffered points use the present scale; clear them first",
        )
    }

    /// Where only the closed loop is reversed, a soft limit might block the way back instead.
    pub fn require_plain_soft_limits(&self, output_reversed: bool) -> Result<()> {
        let is_plain = !output_reversed || self.dialect.inverts_in_every_mode;
        let feature = "a soft limit together with a reversed output";
        if is_plain { Ok(()) } else { Err(self.dialect.lacks(feature)) }
    }

    pub fn require_own_slot(&self, slot: Slot) -> Result<()> {
        if self.keeps_copies() { require_users_slot(slot) } else { Ok(()) }
    }

    pub(in crate::engine) fn check_demand(&self, demand: Demand) -> Result<()> {
        self.require_motion()?;
        self.require_proof()?;
        self.control_frame(demand, self.setup)?;
        if demand.closes_a_loop() {
            self.require_sound_sensor(demand.drives_a_point())?;
        }
        match demand {
            Demand::Position(_) | Demand::Goal(_) => self.require_position(),
            Demand::Follow(leader) => {
                require(leader != self.number, "a Talon cannot follow itself")
            }
            Demand::Profile(SetValue::Enable) => self.require_own_points(),
            Demand::Profile(SetValue::Hold)
                if !self.playback.may_hold(&self.player, self.set_value()) =>
            {
                Err(Error::NothingToHold { device: self.number })
            }
            _ => Ok(()),
        }
    }

    /// `demand` must have passed [`check_demand`](Self::check_demand), or be neutral.
    pub(in crate::engine) fn command(&mut self, mut demand: Demand, now: Time) {
        self.has_closed_a_loop |= demand.closes_a_loop();
        self.leader = if let Demand::Follow(leader) = demand { Some(leader) } else { None };
        self.enter(if demand.drives() { State::Driven } else { State::Idle });
        if let Demand::Profile(value) = demand {
            self.player.bring_into_use();
            self.enable_is_pending = value == SetValue::Enable && !self.may_enable();
        }
        if self.enable_is_pending {
            let holds = self.set_value() == Some(SetValue::Hold);
            demand = Demand::Profile(if holds { SetValue::Hold } else { SetValue::Disable });
        }
        self.send_demand(demand, now);
    }

    pub fn change_setup(&mut self, setup: Setup, now: Time) -> Result<()> {
        self.require_motion()?;
        self.require_own_slot(setup.slot)?;
        self.control_frame(self.demand, setup)?;
        let old = self.setup;
        if Direction::BOTH.into_iter().any(|way| self.soft_limit(way).is_some()) {
            self.require_plain_soft_limits(setup.output_reversed)?;
        }
        let reads_anew = (setup.sensor, setup.sensor_reversed) != (old.sensor, old.sensor_reversed);
        if reads_anew || setup.output_reversed != old.output_reversed {
            self.require_open_loop()?;
        }
        if reads_anew {
            let origin = if setup.sensor == old.sensor {
                self.readings.origin().saturating_neg()
            } else {
                0
            };
            self.readings.restart_position(origin, now + self.options.settling_time());
        }
        // A feed-forward changes as often as a demand does, and is sent as one.
        if (Setup { feed_forward: old.feed_forward, ..setup }) != old {
            self.drive.repeat_now();
        }
        self.setup = setup;
        if setup.slot != old.slot {
            self.note_slot_in_use(setup.slot);
        }
        self.encode_demand(now)
    }

    /// Takes all of the points or none, and says whether the bus thread must be woken for them.
    #[inline]
    pub fn push(&mut self, points: &[Point]) -> Result<bool> {
        self.require_motion()?;
        self.require_proof()?;
        self.require_plain("a profile")?;
        self.require_own_points()?;
        let (kind, dialect, scale) = (self.player.kind(), self.dialect, self.sensing.scale);
        let (position, was_empty) = (self.require_position(), self.player.top().count() == 0);
        self.player.top_mut().push(points, |point, base_ms, is_zeroed| {
            let native = NativePoint::new(point, scale)?;
            check_offset_point(&native, self.sensing.offset.map(|_| self.readings.origin()))?;
            check_point(kind, dialect, &native, base_ms)?;
            match native.zero_position || native.velocity_only || is_zeroed {
                true => Ok(native),
                false => position.clone().map(|()| native),
            }
        })?;
        if points.is_empty() {
            return Ok(false);
        }
        self.has_closed_a_loop = true;
        points.iter().for_each(|point| self.note_slot_in_use(point.slot()));
        self.player.bring_into_use();
        // The thread wakes for every status frame, which is soon enough while the Talon has plenty.
        Ok(was_empty
            && self.player.buffer().is_none_or(|buffer| buffer.lasts < self.options.fault_timeout))
    }

    pub fn clear_points(&mut self) -> Result<()> {
        self.require_motion()?;
        self.require_plain("a profile")?;
        self.require_no_run()?;
        require(
            self.set_value() != Some(SetValue::Enable) && !self.enable_is_pending,
            "points cannot be cleared while they play; set the set-value to disable or hold first",
        )?;
        self.playback.popped = 0;
        self.player.clear(true);
        Ok(())
    }

    pub fn clear_underrun(&mut self) {
        self.player.clear_underrun(&mut self.settings);
    }

    fn require_own_points(&self) -> Result<()> {
        self.require_no_run()?;
        self.player.top().broken().cloned().map_or(Ok(()), Err)
    }
}
