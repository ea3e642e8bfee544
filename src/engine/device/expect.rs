//! What the settings and the readings lead one to expect of the motor, and whether it does that.

use std::time::Duration;

use super::Device;
use crate::engine::outbox::Outbox;
use crate::engine::settings::COPIES;
use crate::engine::timing::{HOST_CONTROL_PERIOD, TALON_TICK};
use crate::plan::{TalonFacts, cautions};
use crate::time::Time;
use crate::units::{FULL_OUTPUT, travel};
use crate::watch::{FeedForwardWatch, FirstOutput, OutputReport};
use crate::wire::{Demand, FACTORY_DEADBAND, Param};
use crate::{Caution, Direction, Fault, LimitOverride, SetValue, Slot};

/// An output must be expected this far outside the deadband before its absence means anything.
const CLEAR_OF_DEADBAND: f64 = 1.25;

impl Device {
    /// Outputs under this are neutral.
    pub(in crate::engine) fn deadband(&self) -> f64 {
        let factory = if self.dialect.has(Param::Deadband) { FACTORY_DEADBAND } else { 0 };
        self.settings.held(Param::Deadband).unwrap_or(factory) as f64
    }

    /// Which way the Talon itself drives, and so which of its limits acts, when asked for this one.
    pub fn driven_direction(&self, asked: Direction) -> Direction {
        let is_flipped = self.setup.output_reversed && !self.dialect.inverts_in_every_mode;
        if is_flipped { asked.pick(Direction::Reverse, Direction::Forward) } else { asked }
    }

    /// The position that it is being held at, since a load sags below that; or else the sensor's.
    fn present_position(&self) -> Option<i32> {
        let is_held = self.demand == Demand::Profile(SetValue::Hold)
            || self.axis_step.is_some() && self.run_request().is_none();
        let point = self.active_point().filter(|point| is_held && !point.velocity_only);
        point.map(|point| point.position).or(self.readings.position())
    }

    /// Whether the reported position and speed count from the zero that the Talon has, and will keep.
    pub fn has_sure_position(&self) -> bool {
        let zeroed_by = self.playback.zeroed_by + self.options.settling_time();
        !self.is_changing_sensor() && self.readings.motion_seen_from() > Some(zeroed_by)
    }

    /// The reported output, with the sign that it has for the sensor. Which sign a reversed output is
    /// reported with is not documented, so there it has that of an axis's feedforward.
    pub(in crate::engine) fn signed_output(&self) -> Option<f64> {
        let output = f64::from(self.readings.general()?.0.output);
        match self.setup.output_reversed {
            true => Some(output.copysign(self.axis_step?.feed_forward)),
            false => Some(output),
        }
    }

    /// Whether an output of this size is sure to reach the motor.
    pub(in crate::engine) fn is_clear_of_deadband(&self, output: f64) -> bool {
        output.abs() >= self.deadband() * CLEAR_OF_DEADBAND + 1.0
    }

    /// What P and F of a slot give, within its limits; `None` if its gains are not known.
    pub fn loop_output(&self, slot: Slot, error: f64, times_f: f64) -> Option<f64> {
        let gains = self.settings.gains(slot)?;
        let allowable = self.settings.held(Param::AllowableError(slot));
        let is_allowable = Some(error.abs()) <= allowable.map(|units| units.abs() as f64);
        let sum = gains.f * times_f + if is_allowable { 0.0 } else { gains.p * error };
        Some(self.within_peaks(slot, sum))
    }

    /// What is left of a closed loop's output under the peaks that apply to it.
    pub(in crate::engine) fn within_peaks(&self, slot: Slot, output: f64) -> f64 {
        let peaks = [Param::SlotPeak(slot), Param::Peak(Direction::of(output))];
        let peaks = peaks.into_iter().filter_map(|param| self.settings.held(param));
        peaks
            .map(|peak| peak.abs() as f64)
            .fold(output.abs().min(FULL_OUTPUT), f64::min)
            .copysign(output)
    }

    /// The limit that stops output in this direction now, if any.
    pub fn blocked(&self, direction: Direction) -> Option<Fault> {
        let (general, _) = self.readings.general()?;
        let (switch_bit, soft_bit, is_open) = direction.pick(
            (
                general.fault_forward_limit,
                general.fault_forward_soft_limit,
                general.forward_limit_open,
            ),
            (
                general.fault_reverse_limit,
                general.fault_reverse_soft_limit,
                general.reverse_limit_open,
            ),
        );
        let get = |param: fn(Direction) -> Param| self.settings.get(param(direction));
        let (at_switch, at_soft_limit) = if self.dialect.has_sound_faults {
            (switch_bit, soft_bit)
        } else {
            let is_tripped = match (get(Param::SwitchSource), get(Param::SwitchWiring)) {
                (Some(0), Some(0)) => !is_open,
                (Some(0), Some(1)) => is_open,
                (Some(_), Some(_)) => false,
                _ => switch_bit && !is_open,
            };
            let own = self
                .readings
                .position()
                .map(|at| i64::from(at) + i64::from(self.readings.origin()));
            let is_past = self
                .soft_limit(direction)
                .zip(own)
                .is_some_and(|(limit, at)| (at - limit) * i64::from(direction.sign()) >= 0);
            (is_tripped && self.setup.limits != LimitOverride::BothOff, is_past)
        };
        (at_switch.then_some(Fault::LimitSwitch(direction)))
            .or(at_soft_limit.then_some(Fault::SoftLimit(direction)))
    }

    /// What a plan needs to know of it.
    pub fn facts(&self) -> TalonFacts {
        let settings = &self.settings;
        let is_tripped = |way: &Direction| self.blocked(*way) == Some(Fault::LimitSwitch(*way));
        let mut cautions = self.cautions_of_settings();
        cautions.extend(Direction::BOTH.into_iter().filter(is_tripped).map(Caution::SwitchTripped));
        TalonFacts {
            device: self.number,
            dialect: self.dialect,
            player: self.player.kind(),
            scale: self.sensing.scale,
            gains: Slot::ALL.map(|slot| settings.usual_gains(slot)),
            modelled: self.modelled(),
            takes_any_duration: false,
            sensor_range: self.sensor_range(),
            present_position: self.present_position(),
            base_ms: settings.base_ms(),
            origin: self.readings.origin(),
            has_offset: self.sensing.offset.is_some(),
            soft_limits: Direction::BOTH.map(|way| self.soft_limit(way)),
            cautions,
        }
    }

    /// As the Talon itself counts, if it is enabled.
    pub fn soft_limit(&self, way: Direction) -> Option<i64> {
        let is_enabled = self.settings.get(Param::SoftLimitEnabled(way)) == Some(1);
        self.settings.get(Param::SoftLimit(way)).filter(|_| is_enabled)
    }

    /// Those of a command that enters a mode, so that a loop which repeats it is told once.
    pub(in crate::engine) fn cautions_of_demand(&self, demand: Demand) -> Vec<Caution> {
        let has_f = |slot| self.settings.get(Param::F(slot)).is_some_and(|f| f != 0);
        match (self.demand, demand, self.setup.slot) {
            (Demand::Position(_), Demand::Position(_), _) if self.axis_step.is_none() => Vec::new(),
            (_, Demand::Position(_), slot) if has_f(slot) => vec![Caution::FTimesPosition(slot)],
            (before, Demand::Profile(SetValue::Enable), _)
                if before != demand && !self.enable_is_pending =>
            {
                self.cautions_of_settings()
            }
            _ => Vec::new(),
        }
    }

    pub(super) fn cautions_of_settings(&self) -> Vec<Caution> {
        let settings = &self.settings;
        cautions::of_settings(|it| settings.found(it), |it| settings.get(it), self.sensing.sensor)
    }

    /// Firmware with inferred layouts must give the first output that it owes, and with the right sign.
    pub(super) fn check_output(
        &mut self,
        output: i32,
        outbox: &mut Outbox,
        at: Time,
    ) -> Result<(), Fault> {
        if self.output_checks.first_output != FirstOutput::Seen {
            let owed = self.owed_output(at).filter(|owed| {
                self.is_clear_of_deadband(*owed) && self.blocked(Direction::of(*owed)).is_none()
            });
            // Which sign a reversed output is reported with is not documented.
            let sign =
                owed.map(|owed| if self.setup.output_reversed { 0 } else { owed.signum() as i32 });
            let delay = if owed.is_some() { self.ramp_delay() } else { Duration::ZERO };
            let slot = self.active_point().map_or(self.setup.slot, |it| it.slot);
            let has_i = self.settings.gains(slot).is_some_and(|gains| gains.i > 0.0);
            let integrates = has_i && self.demand.closes_a_loop();
            self.output_checks.first_output.observe(output, sign, integrates, delay, at)?;
        }
        let mut watch = self.output_checks.feed_forward;
        if watch != FeedForwardWatch::Decided
            && let Some(seen) = self.feed_forward_evidence(output, at)
            && watch.is_ignored(seen, |since| self.link.has_answered_since(since))
        {
            outbox.cautions(self.number, [Caution::FeedForwardIgnored]);
        }
        self.output_checks.feed_forward = watch;
        Ok(())
    }

    /// The output that the demand on the wire asks for, leaving out a feed-forward that may be ignored.
    fn owed_output(&self, at: Time) -> Option<f64> {
        let (feedback, seen) = self.readings.current_feedback().filter(|_| self.demand.drives())?;
        let hosted = self.hosted_control();
        let slot = hosted.map_or(self.setup.slot, |hosted| hosted.slot);
        let close = |demand: i32, sensed: f64| {
            self.loop_output(slot, f64::from(demand) - sensed, demand.into())
        };
        let owed = match self.drive.demand {
            Demand::Output(output) => Some(output.into()),
            Demand::Position(own) => {
                let sensed = f64::from(feedback.position) + f64::from(self.readings.origin());
                let owed = close(own, sensed)?;
                let doubt = self.output_lost_on_approach(slot, owed, at - seen)?;
                (owed.abs() > doubt).then(|| owed - doubt.copysign(owed))
            }
            Demand::Velocity(velocity) => close(velocity, feedback.velocity.into()),
            _ => None,
        }?;
        let added =
            self.setup.feed_forward.unwrap_or(0) + hosted.map_or(0, |hosted| hosted.feed_forward);
        Some(owed).filter(|owed| owed * f64::from(added) >= 0.0)
    }

    /// How much of an output may be gone, if the mechanism nears its demand: the position report is
    /// this old, and D brakes. The speed is counted twice over, since it may be rising.
    fn output_lost_on_approach(&self, slot: Slot, output: f64, age: Duration) -> Option<f64> {
        let gains = self.settings.gains(slot)?;
        let speed = (2.0 * self.readings.speed() * output.signum()).max(0.0);
        let unseen = age + HOST_CONTROL_PERIOD;
        Some(speed * (gains.p * unseen.as_secs_f64() + gains.d * TALON_TICK.as_secs_f64()))
    }

    /// How long the slowest ramp takes to cross the deadband.
    fn ramp_delay(&self) -> Duration {
        let ramps =
            [Param::OpenLoopRamp, Param::ClosedLoopRamp].map(|param| self.settings.held(param));
        let slowest = ramps.into_iter().flatten().filter(|ramp| *ramp > 0).min();
        slowest.map_or(Duration::ZERO, |ramp| {
            HOST_CONTROL_PERIOD.mul_f64(self.deadband().clamp(0.0, FULL_OUTPUT) / ramp as f64)
        })
    }

    fn feed_forward_evidence(&self, output: i32, at: Time) -> Option<OutputReport> {
        let hosted = self.hosted_control().filter(|_| self.is_played_here())?;
        let (Demand::Position(demand), Some(point)) = (hosted.demand, self.active_point()) else {
            return None;
        };
        let (feedback, seen) = self.readings.current_feedback()?;
        let gains = self.settings.gains(COPIES[usize::from(point.slot.number() & 1)].1)?;
        let peak = self.loop_output(hosted.slot, f64::from(output) * 1e9, 0.0)?.abs();
        let is_plain = gains.i == 0.0
            && (gains.p == 0.0 || f64::from(output.abs()) < peak)
            && self.ramp_delay().is_zero()
            && !self.setup.output_reversed
            && self.setup.feed_forward.is_none();
        let position = f64::from(feedback.position) + travel(point.velocity.into(), at - seen);
        let round_trip = self.link.slowest;
        let speed = i32::from(point.velocity).abs();
        let doubt = gains.p * travel(speed, point.duration() + round_trip)
            + gains.d * travel(speed, TALON_TICK);
        let (feed_forward, of_p) = (hosted.feed_forward, gains.p * (f64::from(demand) - position));
        is_plain.then_some(OutputReport { output, feed_forward, of_p, doubt, at })
    }
}
