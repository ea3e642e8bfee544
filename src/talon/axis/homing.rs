//! Finds a known place by driving gently into a limit switch or a hard stop.

use std::time::Duration;

use super::Axis;
use crate::engine::{Device, STALL_AMPS};
use crate::error::require;
use crate::time::{Time, ms};
use crate::units::{FIELD_24, FULL_OUTPUT, JITTER, output_units, within, within_ms};
use crate::wire::Demand;
use crate::{Direction, Error, Fault, LimitOverride, LimitSwitch, Position, Result, StatusFrame};

/// How long a mechanism must stand, under output, to have stalled.
const STALLED_FOR: Duration = ms(250);
/// A motor that starts draws its stall current, so that is not believed for this long.
const INRUSH: Duration = ms(250);
/// How long the current must stay high: three position reports.
const HIGH_CURRENT_FOR: Duration = ms(60);
/// How long a mechanism may coast on past its switch.
const LONGEST_COAST: Duration = ms(500);
const SLOWEST_FEEDBACK: Duration = ms(50);

#[derive(Debug, Clone, Copy, PartialEq)]
enum Until {
    Switch,
    Stall,
    Amps(f64),
}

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
}

impl Homing {
    /// Drives until the limit switch in that direction trips. The
    /// [travel](Self::max_travel) must be bounded too, as for each kind of homing.
    pub const fn to_switch(output: f64) -> Self {
        Self { until: Until::Switch, output, max_travel: 0.0, timeout: ms(10_000), position: 0.0 }
    }

    /// Drives until the sensor has stood for 250 ms. Unless the current shows a stall too, that is
    /// taken for a dead sensor, so home a small motor [by current](Self::to_current).
    pub const fn to_stall(output: f64) -> Self {
        Self { until: Until::Stall, ..Self::to_switch(output) }
    }

    /// Drives until the sensor has stood, with the current over `amps`, for 60 ms. The first 250 ms do
    /// not count.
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
}

impl Axis {
    /// Drives home, sets the sensor's position there, and says how far it went. It blocks, and
    /// always ends in neutral. The soft limits are lifted meanwhile, since they count from a zero
    /// that is not yet known. A mechanism that is already on its switch is home where it stands.
    ///
    /// # Errors
    /// Home was not found within the bounds, the sensor is reversed or dead, or a fault or another
    /// command ended the drive. The position has then not been set.
    pub fn home(&self, homing: Homing) -> Result<f64> {
        let (mut search, position) = self.prepare(homing)?;
        let talon = &self.talon;
        let lift_limits = |are_lifted| {
            talon.change(|device, _| {
                device.lift_soft_limits(are_lifted);
                Ok(())
            })?;
            talon.wait_until_settled("a soft limit")
        };
        let found = lift_limits(true).and_then(|()| self.drive_home(&mut search, position));
        let restored = lift_limits(false);
        let travel = found.and_then(|travel| restored.map(|()| travel))?;
        Ok(f64::from(travel) / search.units_per_rotation * self.units_per_rotation)
    }

    fn prepare(&self, homing: Homing) -> Result<(Search, i32)> {
        let output = output_units("the output", homing.output, -1.0..=1.0)?;
        within_ms("the homing's timeout", homing.timeout, 100.0..=600_000.0)?;
        if let Until::Amps(amps) = homing.until {
            within("the homing's current", amps, "A", 0.125..=127.0)?;
        }
        self.talon.wait_for_position()?;
        let search = self.talon.try_inspect(|device| {
            device.require_motion()?;
            require(
                output != 0 && f64::from(output.abs()) >= device.usual_deadband(),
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
            let search = Search {
                homing,
                output,
                direction: device.driven_direction(Direction::of(homing.output)),
                max_travel: native("the homing's travel", homing.max_travel, 1..=*FIELD_24.end())?,
                units_per_rotation: device.sensing.scale.known()?,
                progress: None,
            };
            Ok((search, native("the position at home", homing.position, FIELD_24)?))
        })?;
        if homing.until == Until::Switch {
            let direction = search.0.direction;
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

    /// The position is set while the motor still leans on its stop, so that nothing has sprung back.
    fn drive_home(&self, search: &mut Search, home: i32) -> Result<i32> {
        let (connection, number) = (self.talon.connection(), self.talon.device());
        let generation = connection.command(|engine, now| {
            engine.command(number, Demand::Output(search.output), now)?;
            engine.device(number).map(|device| device.generation())
        })?;
        let stopped = |cause| Error::Stopped { device: number, cause, point: None };
        let is_ours = |device: &Device| match device.generation() == generation {
            true => Ok(()),
            false => Err(stopped(device.last_stop().unwrap_or(Fault::Superseded))),
        };
        let found = connection.wait_for(search.homing.timeout, |engine| {
            let step = |device: &mut Device| {
                is_ours(device)?;
                search.observe(device).map_err(stopped)
            };
            engine.device(number).and_then(step).transpose()
        });
        let outcome =
            found.unwrap_or(Err(stopped(Fault::HomeNotFound))).and_then(|(travel, past)| {
                self.talon.set_sensor_position(Position::Native(home.saturating_add(past)))?;
                Ok(travel)
            });
        connection.command(|engine, now| match is_ours(engine.device(number)?) {
            Ok(()) => engine.command(number, Demand::Neutral, now),
            Err(_) => Ok(()),
        })?;
        let sent = self.talon.wait_until("neutral", Duration::ZERO, |it| Ok(it.has_sent_demand()));
        outcome.and_then(|travel| sent.map(|()| travel))
    }
}

struct Search {
    homing: Homing,
    output: i32,
    /// As the Talon's switches see it.
    direction: Direction,
    max_travel: i32,
    units_per_rotation: f64,
    progress: Option<Progress>,
}

/// Positions, each with when it was reported.
#[derive(Clone, Copy)]
struct Progress {
    start: (i32, Time),
    latest: (i32, Time),
    standing: (i32, Time),
    /// When it was last seen to draw little current.
    easy_at: Time,
    /// The most output so far, and the report that it came in.
    highest: (i32, Time),
    /// The least current that it drew while it moved.
    running_amps: f64,
    /// Where it last was on the switch that it drives away from, and whether that is past any bounce.
    left_switch_at: i32,
    is_clear_behind: bool,
    /// Where the switch tripped.
    tripped: Option<(i32, Time)>,
}

impl Search {
    /// Once it is home: how far that was, and how far past it the mechanism now stands.
    fn observe(&mut self, device: &Device) -> Result<Option<(i32, i32)>, Fault> {
        let Some(((feedback, at), (general, reported))) =
            device.readings.current_feedback().zip(device.readings.general())
        else {
            return Ok(None);
        };
        let now = (feedback.position, at);
        let begun = Progress {
            start: now,
            latest: now,
            standing: now,
            easy_at: at,
            highest: (0, reported),
            running_amps: f64::MAX,
            left_switch_at: now.0,
            is_clear_behind: false,
            tripped: None,
        };
        let progress = self.progress.get_or_insert(begun);
        let (travel, step) = (now.0 - progress.start.0, now.0 - progress.latest.0);
        if (now.0 - progress.standing.0).abs() > JITTER {
            progress.standing = now;
            progress.running_amps = progress.running_amps.min(feedback.current_amps.0);
        }
        progress.latest = now;
        let (stood, blocked) = (at - progress.standing.1, device.blocked(self.direction));
        if self.homing.until == Until::Switch && blocked == Some(Fault::LimitSwitch(self.direction))
        {
            progress.tripped.get_or_insert_with(|| {
                let speed = device.readings.speed(device.settings.period(StatusFrame::Feedback));
                let early = device.settings.period(StatusFrame::General).as_secs_f64() / 2.0;
                let ahead = (reported - at).as_secs_f64() - (at - reported).as_secs_f64() - early;
                (now.0 + (speed * ahead) as i32, at)
            });
        }
        if let Some((home, since)) = progress.tripped {
            let is_at_rest = stood >= HIGH_CURRENT_FOR || at >= since + LONGEST_COAST;
            return Ok(is_at_rest.then_some((home - progress.start.0, now.0 - home)));
        }
        blocked.filter(|fault| matches!(fault, Fault::LimitSwitch(_))).map_or(Ok(()), Err)?;
        // The switch of the other direction lies ahead if they are swapped, and will not stop it.
        let behind = self.direction.pick(Direction::Reverse, Direction::Forward);
        match device.blocked(behind) == Some(Fault::LimitSwitch(behind)) {
            true if progress.is_clear_behind => return Err(Fault::LimitSwitch(behind)),
            true => progress.left_switch_at = now.0,
            false => {
                let gone = (now.0 - progress.left_switch_at).abs();
                progress.is_clear_behind |= gone > JITTER + 2 * step.abs();
            }
        }
        // The next report, and the stop after it, would come too late.
        let onwards = travel * self.output.signum();
        if onwards < -(self.max_travel / 10).max(JITTER) {
            return Err(Fault::SensorReversed);
        } else if onwards + 2 * step.abs() >= self.max_travel {
            return Err(Fault::HomeNotFound);
        }
        let (amps, share) =
            (feedback.current_amps.0, f64::from(general.output.abs()) / FULL_OUTPUT);
        if general.output.abs() > progress.highest.0 || general.output == 0 {
            progress.highest = (general.output.abs().max(progress.highest.0), reported);
        }
        // A ramp that is still rising towards the output explains standing still.
        if progress.highest.1 == reported && general.output.abs() * 4 < self.output.abs() * 3 {
            progress.standing = now;
        }
        let has_stalled = stood >= STALLED_FOR;
        // A motor that turns on unseen draws no more than it did, or than any stalled one would.
        let is_free = amps <= (progress.running_amps * 1.5).min(STALL_AMPS * share);
        let is_home = match self.homing.until {
            Until::Amps(most) => {
                if amps < most || at < progress.start.1 + INRUSH {
                    progress.easy_at = at;
                }
                // A load that is being lifted or lowered draws current too.
                at >= progress.easy_at + HIGH_CURRENT_FOR && stood >= HIGH_CURRENT_FOR
            }
            _ if has_stalled && is_free => return Err(Fault::SensorDead),
            Until::Switch if has_stalled => return Err(Fault::Jammed),
            _ => has_stalled,
        };
        Ok(is_home.then_some((travel, 0)))
    }
}
