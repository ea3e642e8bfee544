//! A stand-in for Phoenix on the virtual clock, with our own simulated Talons behind it.
//!
//! Like Phoenix, it caches readings, repeats the last demand, takes time to answer, and has one
//! enable that is slow to begin and to lapse. It speaks the 2018 framing to firmware 11.10.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Weak};
use std::time::Duration;

use parking_lot::Mutex;

use super::executer::Executer;
use crate::bus::transport::{Clock, Received, Transport};
use crate::phoenix::calls::{Answer, Buffers, Controller, Library, Request, Worker};
use crate::phoenix::output::Output;
use crate::time::{Time, ms};
use crate::units::GAIN_ONE;
use crate::wire::{self, Control, Demand, Dialect, FromTalon, Param, PointFrame, Setup, mode};
use crate::{Firmware, Frame, Framing, NeutralMode, Result, Slot, StatusFrame};

const WIRE: &Dialect = Framing::Y2018.dialect();
const ANSWER_TIME: Duration = ms(4);
const REQUEST_TIMEOUT: Duration = ms(20);
const CACHE_TIMEOUT: Duration = ms(256);
const GENERAL_KEPT_FOR: Duration = ms(10);
const ENABLE_DELAY: Duration = ms(50);
/// The Talon's own 100 ms follow.
const ENABLE_LAPSE: Duration = ms(85);
const TICK: Duration = ms(1);

#[derive(Clone)]
pub struct StandIn {
    pub state: Arc<Mutex<State>>,
    pub clock: Clock,
}

pub struct State {
    port: Box<dyn Transport>,
    pub talons: HashMap<u8, Device>,
    pub firmware: Firmware,
    pub answer_time: Duration,
    pub started_by: Time,
    outputs: Vec<Weak<Output>>,
    /// The first and the last feed of the present enable.
    fed: Option<(Time, Time)>,
    ticks: u64,
}

#[derive(Default)]
pub struct Device {
    control: Control,
    frame_period_ms: u64,
    cache: [Option<(FromTalon, Time)>; StatusFrame::ALL.len()],
    /// What was last taken from there, with when it came and when it was taken.
    taken: [Option<(FromTalon, Time, Time)>; StatusFrame::ALL.len()],
    /// Those that were read or written.
    periods: HashMap<StatusFrame, Duration>,
    has_reset: bool,
    /// When it was made, and its answer once that has come.
    request: Option<(Request, Time, Answer)>,
    /// F is applied here, since the executer's points go out as position demands.
    f_gains: [i64; 4],
    profile_period_ms: u64,
    pub executer: Executer,
    pub requests: VecDeque<Request>,
}

struct Handle {
    stand_in: StandIn,
    device: u8,
}

impl StandIn {
    pub fn new(port: Box<dyn Transport>, clock: Clock) -> Self {
        let state = State {
            port,
            talons: HashMap::new(),
            firmware: Firmware::new(22, 0),
            answer_time: ANSWER_TIME,
            started_by: Time::ZERO,
            outputs: Vec::new(),
            fed: None,
            ticks: clock.now().since_start().as_millis() as u64,
        };
        Self { state: Arc::new(Mutex::new(state)), clock }
    }
}

impl State {
    fn send(&mut self, frame: Frame) {
        // A full queue loses the frame.
        _ = self.port.send(&frame);
    }

    fn listen(&mut self, now: Time) {
        while let Ok(Some(Received::Frame(frame))) = self.port.receive() {
            let device = wire::device_of(&frame).and_then(|number| self.talons.get_mut(&number));
            if let Some((device, message)) = device.zip(WIRE.decode_from_talon(&frame)) {
                device.hear(message, now);
            }
        }
    }

    fn tick(&mut self, now: Time) {
        let is_fed = |(first, last)| now >= first + ENABLE_DELAY && now < last + ENABLE_LAPSE;
        let is_enabled = self.fed.is_some_and(is_fed);
        let mut numbers = Vec::from_iter(self.talons.keys().copied());
        numbers.sort();
        for number in numbers {
            let frame = self.talons.get_mut(&number).unwrap().tick(number, self.ticks);
            self.send(frame);
        }
        if is_enabled {
            self.send(WIRE.enable_frame(0));
        }
    }
}

impl Device {
    fn hear(&mut self, message: FromTalon, now: Time) {
        match (message, &mut self.request) {
            (FromTalon::Startup(_), _) => {
                self.has_reset = true;
                self.executer = Executer::default();
                self.profile_period_ms = 0;
            }
            (FromTalon::Response(response), Some((request, _, answer))) => {
                let asked = param_of(*request);
                *answer = match WIRE.answer_of(&response) {
                    Some(wire::Answer::Value(param, value)) if param == asked => Some(value),
                    Some(wire::Answer::Period(value)) => Some(value),
                    _ => *answer,
                };
            }
            _ => {
                let frame = message.status_frame();
                frame.into_iter().for_each(|it| self.cache[it as usize] = Some((message, now)));
            }
        }
    }

    /// Gives the control frame that our simulated Talon is to have.
    fn tick(&mut self, number: u8, ticks: u64) -> Frame {
        if ticks.is_multiple_of(self.frame_period_ms) {
            self.executer.take_frames(self.control);
        }
        let control = self.executer.control;
        let target = self.executer.step();
        if self.profile_period_ms > 0 && ticks.is_multiple_of(self.profile_period_ms) {
            self.executer.report();
        }
        let demand = match (control.mode, target) {
            (mode::PERCENT, _) => Demand::Output(control.demand),
            (mode::POSITION, _) => Demand::Position(control.demand),
            (mode::VELOCITY, _) => Demand::Velocity(control.demand),
            (mode::FOLLOWER, _) => Demand::Follow((control.demand - wire::FOLLOWER_BASE) as u8),
            (mode::PROFILE, Some(point)) => Demand::Position(point.position),
            _ => Demand::Neutral,
        };
        let (slot, times_f, of_point) = match (target, demand) {
            (Some(point), _) => (point.slot, point.velocity, point.feed_forward),
            (_, Demand::Position(value) | Demand::Velocity(value)) => (control.slot, value, 0),
            _ => (control.slot, 0, 0),
        };
        let of_f = self.f_gains[usize::from(slot)] as f64 / GAIN_ONE * f64::from(times_f);
        let setup = Setup {
            slot: Slot::from_number(slot).unwrap(),
            feed_forward: Some((control.feed_forward + of_point + of_f as i32).clamp(-1023, 1023)),
            output_reversed: control.invert,
            sensor_reversed: control.reverse_sensor != control.invert,
            ignores_soft_limits: control.ignore_soft_limits,
            neutral_mode: NeutralMode::AsStored,
            ..Setup::default()
        };
        WIRE.control_frame(number, demand, &setup).unwrap()
    }

    /// What is kept here is answered from here, once the Talon has answered a read in its place.
    fn own_answer(&mut self, request: Request) -> Answer {
        const PROFILE: Param = Param::Period(StatusFrame::Profile);
        match request {
            Request::Write(Param::F(slot), value) => self.f_gains[slot as usize] = value,
            Request::Write(PROFILE, value) => self.profile_period_ms = value as u64,
            Request::Write(Param::HasUnderrun, _) => self.executer.has_underrun = false,
            Request::Interpolate => self.executer.interpolates = true,
            _ => {}
        }
        match request {
            Request::Read(Param::F(slot)) => Some(self.f_gains[slot as usize]),
            Request::Read(PROFILE) => Some(self.profile_period_ms as i64),
            Request::Read(_) => None,
            Request::Write(_, value) => Some(value),
            Request::Interpolate => Some(0),
        }
    }
}

/// What our simulated Talon is asked about.
fn param_of(request: Request) -> Param {
    match request {
        Request::Read(param) | Request::Write(param, _) if !is_own(param) => param,
        _ => Param::P(Slot::Zero),
    }
}

fn is_own(param: Param) -> bool {
    matches!(param, Param::F(_) | Param::Period(StatusFrame::Profile) | Param::HasUnderrun)
}

impl Library for StandIn {
    fn controller(&self, device: u8) -> Result<Arc<dyn Controller>> {
        let control = crate::phoenix::output::neutral();
        let fresh = Device { control, frame_period_ms: 10, has_reset: true, ..Device::default() };
        self.state.lock().talons.insert(device, fresh);
        Ok(Arc::new(Handle { stand_in: self.clone(), device }))
    }

    fn worker(&self, device: u8, output: Arc<Output>) -> Result<Box<dyn Worker>> {
        self.state.lock().outputs.push(Arc::downgrade(&output));
        Ok(Box::new(Handle { stand_in: self.clone(), device }))
    }

    fn start_up_left(&self) -> Duration {
        self.state.lock().started_by - self.clock.now()
    }

    fn feed_enable(&self) {
        let (now, fed) = (self.clock.now(), &mut self.state.lock().fed);
        let lasting = fed.filter(|(_, last)| now < *last + ENABLE_LAPSE);
        *fed = Some((lasting.map_or(now, |(first, _)| first), now));
    }

    fn wait(&self, until: Time) {
        let mut state = self.state.lock();
        let next_tick = Time::ZERO + TICK * (state.ticks as u32 + 1);
        state.port.wait(until.min(next_tick));
        let now = self.clock.now();
        state.listen(now);
        if now >= next_tick {
            state.ticks = now.since_start().as_millis() as u64;
            state.tick(now);
        }
        let outputs = Vec::from_iter(state.outputs.iter().filter_map(Weak::upgrade));
        drop(state);
        outputs.iter().for_each(|output| output.expire(now));
    }

    fn wake(&self) {}
}

impl Handle {
    fn with<T>(&self, act: impl FnOnce(&mut Device) -> T) -> T {
        act(self.stand_in.state.lock().talons.get_mut(&self.device).unwrap())
    }
}

impl Worker for Handle {
    fn begin(&mut self, request: Request) {
        self.with(|device| {
            device.request = Some((request, self.stand_in.clock.now(), None));
            device.requests.push_back(request);
        });
        let value = match request {
            Request::Write(param, value) if !is_own(param) => Some(value),
            _ => None,
        };
        let frame = WIRE.ask(self.device, param_of(request), value).unwrap();
        self.stand_in.state.lock().send(frame);
    }

    fn take_answer(&mut self) -> Option<Answer> {
        let answer_time = self.stand_in.state.lock().answer_time;
        let now = self.stand_in.clock.now();
        self.with(|device| {
            let is_over = |(_, began, answer): &mut (_, Time, Answer)| {
                now >= *began + if answer.is_some() { answer_time } else { REQUEST_TIMEOUT }
            };
            let (request, _, answer) = device.request.take_if(is_over)?;
            if let (Param::Period(frame), Some(period_ms)) = (param_of(request), answer) {
                device.periods.insert(frame, ms(period_ms as u64));
            }
            Some(answer.map(|value| device.own_answer(request).unwrap_or(value)))
        })
    }
}

impl Controller for Handle {
    fn set_demand(&self, control: &Control) {
        let Control { mode, demand, feed_forward, .. } = *control;
        self.with(|it| it.control = Control { mode, demand, feed_forward, ..it.control });
    }

    fn set_up(&self, control: &Control) {
        self.with(|device| {
            let Control { mode, demand, feed_forward, .. } = device.control;
            device.control = Control { mode, demand, feed_forward, ..*control };
        });
    }

    fn set_frame_period(&self, period: Duration) {
        self.with(|device| device.frame_period_ms = period.as_millis() as u64);
    }

    fn cached(&self, frame: StatusFrame) -> Option<FromTalon> {
        let now = self.stand_in.clock.now();
        self.with(|device| {
            let period = device.periods.get(&frame).filter(|_| frame != StatusFrame::General);
            let kept_for = period.copied().unwrap_or(GENERAL_KEPT_FOR);
            let (newest, came_at) = device.cache[frame as usize]?;
            let taken = device.taken[frame as usize].get_or_insert((newest, came_at, now));
            if came_at > taken.1 && now >= taken.2 + kept_for {
                *taken = (newest, came_at, now);
            }
            (now < came_at + CACHE_TIMEOUT).then_some(taken.0)
        })
    }

    fn firmware(&self) -> Option<u16> {
        Some(self.stand_in.state.lock().firmware.word())
    }

    fn take_reset(&self) -> bool {
        self.with(|device| std::mem::take(&mut device.has_reset))
    }

    fn push(&self, point: &PointFrame) -> bool {
        self.with(|device| device.executer.unsent.push_back(*point));
        true
    }

    fn clear_points(&self) {
        self.with(|device| device.executer.clear());
    }

    fn move_points(&self) -> Option<Buffers> {
        self.with(|device| device.executer.move_points())
    }

    fn exchange(&self, _: Request) -> Answer {
        unreachable!("the stand-in's worker does not block")
    }
}
