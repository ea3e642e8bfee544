//! One Talon behind Phoenix: turns the engine's messages into calls, and the results into messages.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::calls::{Controller, Library, Request, Worker};
use super::output::Output;
use super::points::Points;
use super::reports::Reports;
use crate::engine::timing::VERSION_PERIOD;
use crate::time::{Time, ms};
use crate::wire::phoenix::{DIALECT, PING_MARK};
use crate::wire::{FromHost, FromTalon, Param, ParamFrame, Startup, Version};
use crate::{Result, Slot, StatusFrame};

/// Between the requests that are made only to get an answer, so that they leave the wire free.
const PING_SPACING: Duration = ms(4);
/// Phoenix complains if it is asked for the version before the Talon has stated it.
const FIRST_VERSION: Duration = ms(200);
const PING: Request = Request::Read(Param::P(Slot::Three));

#[derive(Clone, Copy, PartialEq)]
struct Asked {
    request: Request,
    purpose: Purpose,
}

#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    /// The engine wants the value read or written.
    Setting,
    /// The engine wants an answer.
    Ping,
    /// The engine is not told of it.
    Own,
}

pub(super) struct Talon {
    pub device: u8,
    worker: Box<dyn Worker>,
    output: Arc<Output>,
    queue: VecDeque<Asked>,
    in_progress: Option<Asked>,
    asked_at: Time,
    /// When the last request was made that has been answered.
    answered: Time,
    is_answering: bool,
    /// `None` until it has answered.
    version_due: Option<Time>,
    firmware: Option<u16>,
    reports: Vec<Reports>,
    points: Points,
    has_had_points: bool,
    interpolates: bool,
    frame_period: Option<Duration>,
}

impl Talon {
    pub fn open(library: &dyn Library, device: u8) -> Result<Self> {
        let output = Output::new(library.controller(device)?);
        let frames = StatusFrame::ALL.into_iter().filter(|it| DIALECT.status_id(*it).is_some());
        Ok(Self {
            device,
            worker: library.worker(device, output.clone())?,
            output,
            queue: VecDeque::new(),
            in_progress: None,
            asked_at: Time::ZERO,
            answered: Time::ZERO,
            is_answering: false,
            version_due: None,
            firmware: None,
            reports: frames.map(Reports::new).collect(),
            points: Points::default(),
            has_had_points: false,
            interpolates: false,
            frame_period: None,
        })
    }

    fn controller(&self) -> &dyn Controller {
        &*self.output.controller
    }

    pub fn take(&mut self, message: FromHost, frame_period: Duration, now: Time) {
        match message {
            FromHost::Control(control, _) => {
                self.output.set(&control, now);
                if self.frame_period.replace(frame_period) != Some(frame_period) {
                    self.controller().set_frame_period(frame_period);
                }
            }
            FromHost::Point(point) => {
                self.has_had_points = true;
                self.points.take(&point, &*self.output.controller);
            }
            FromHost::Set(frame) => self.enqueue(&frame, Request::Write, Purpose::Setting),
            FromHost::Request(frame) => {
                let is_ping = frame.sub_value == PING_MARK;
                let purpose = if is_ping { Purpose::Ping } else { Purpose::Setting };
                self.enqueue(&frame, |param, _| Request::Read(param), purpose);
            }
            FromHost::Enable(_) | FromHost::ClearFlags(_) => {}
        }
    }

    /// Requests are made one at a time, so pings must not pile up, and the newest one's answer does
    /// for them all. A repeat is dropped, since a write wears the flash.
    fn enqueue(
        &mut self,
        frame: &ParamFrame,
        request: fn(Param, i64) -> Request,
        purpose: Purpose,
    ) {
        let Some((param, value)) = DIALECT.param_of(frame) else { return };
        let asked = Asked { request: request(param, value), purpose };
        let older_ping = self.queue.iter_mut().find(|it| it.purpose == Purpose::Ping);
        if let Some(older) = older_ping.filter(|_| purpose == Purpose::Ping) {
            *older = asked;
        } else if self.in_progress != Some(asked) && !self.queue.contains(&asked) {
            self.queue.push_back(asked);
        }
    }

    /// Gives what the Talon has said since the last poll and when, and begins the next request.
    pub fn poll(&mut self, now: Time, mut tell: impl FnMut(FromTalon, Time)) {
        let finished =
            self.worker.take_answer().and_then(|it| Some((self.in_progress.take()?, it)));
        let response = match finished {
            Some((asked, Some(value))) => self.on_answer(asked, value, now),
            Some((_, None)) => {
                // The engine repeats what it still wants.
                self.queue.clear();
                self.is_answering = false;
                None
            }
            None => None,
        };
        self.poll_identity(now, &mut |message| tell(message, now));
        if self.firmware.is_some() {
            self.poll_reports(now, &mut tell);
            // After the reports, which may be from before a write that this confirms.
            response.into_iter().for_each(|message| tell(message, now));
        }
        if self.in_progress.is_none()
            && let Some(asked) = self.queue.pop_front().or_else(|| self.own_request(now))
        {
            self.worker.begin(asked.request);
            self.in_progress = Some(asked);
            self.asked_at = now;
        }
    }

    fn on_answer(&mut self, asked: Asked, mut value: i64, now: Time) -> Option<FromTalon> {
        self.answered = self.asked_at;
        self.version_due.get_or_insert(now + FIRST_VERSION);
        if !std::mem::replace(&mut self.is_answering, true) {
            self.reports.iter_mut().for_each(|reports| reports.restart(now));
        }
        let (Request::Read(param) | Request::Write(param, _)) = asked.request else {
            self.interpolates = true;
            return None;
        };
        if param == Param::FactoryDefaults {
            self.forget_settings();
        }
        if let Some(reports) = self.reports.iter_mut().find(|it| param == Param::Period(it.frame)) {
            let period = ms(value.unsigned_abs());
            if matches!(asked.request, Request::Write(..)) && asked.purpose != Purpose::Own {
                reports.period_stated(period);
            }
            value = reports.period_read(period, now).as_millis() as i64;
        }
        let response = DIALECT.param_frame(self.device, param, value)?;
        (asked.purpose != Purpose::Own).then_some(FromTalon::Response(response))
    }

    fn forget_settings(&mut self) {
        self.reports.iter_mut().for_each(Reports::forget_period);
        self.interpolates = false;
    }

    fn poll_identity(&mut self, now: Time, tell: &mut impl FnMut(FromTalon)) {
        if let Some(firmware) = self.firmware
            && self.controller().take_reset()
        {
            self.forget_settings();
            self.points = Points::default();
            self.version_due = Some(now + FIRST_VERSION);
            tell(FromTalon::Startup(Startup { firmware, ..Startup::default() }));
        }
        // Phoenix keeps the version for ever, so it is told only of a Talon that answers.
        if self.version_due.is_some_and(|due| self.answered >= due) {
            self.version_due = Some(now + VERSION_PERIOD);
            let Some(firmware) = self.controller().firmware() else { return };
            if self.firmware.replace(firmware).is_none() {
                // That boot was before our time.
                self.controller().take_reset();
            }
            tell(FromTalon::Version(Version { firmware }));
        }
    }

    fn poll_reports(&mut self, now: Time, tell: &mut impl FnMut(FromTalon, Time)) {
        let controller = &*self.output.controller;
        for reports in &mut self.reports {
            let frame = reports.frame;
            let cached = || match frame {
                // No point is asked for until the executer is known to interpolate.
                StatusFrame::Profile if self.has_had_points && !self.interpolates => None,
                StatusFrame::Profile => {
                    let buffers = controller.move_points()?;
                    Some(FromTalon::Profile(self.points.status(buffers, self.answered, now)))
                }
                _ => controller.cached(frame),
            };
            if let Some((report, age)) = reports.poll(cached, self.answered, now) {
                tell(report, now.earlier_by(age));
            }
        }
    }

    fn own_request(&mut self, now: Time) -> Option<Asked> {
        if now < self.asked_at + PING_SPACING {
            return None;
        }
        let awaited = self.reports.iter().map(Reports::due).chain(self.version_due);
        let ping = (now >= awaited.fold(Time::NEVER, Time::min)).then_some(PING);
        let interpolate =
            (self.has_had_points && !self.interpolates).then_some(Request::Interpolate);
        let request = self.period_request().or(interpolate).or(ping)?;
        Some(Asked { request, purpose: Purpose::Own })
    }

    /// No period is shortened on a Talon that is only read.
    fn period_request(&mut self) -> Option<Request> {
        self.reports.iter_mut().find_map(|reports| match reports.has_period() {
            true => Some(write_period(reports.frame, reports.borrow_period(self.frame_period?)?)),
            false => Some(Request::Read(Param::Period(reports.frame))),
        })
    }
}

fn write_period(frame: StatusFrame, period: Duration) -> Request {
    Request::Write(Param::Period(frame), period.as_millis() as i64)
}

impl Drop for Talon {
    fn drop(&mut self) {
        self.output.expire(Time::NEVER);
        for reports in &self.reports {
            if let Some(period) = reports.owed_period() {
                self.worker.begin(write_period(reports.frame, period));
            }
        }
    }
}
