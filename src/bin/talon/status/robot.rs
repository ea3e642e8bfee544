//! `talon status --robot`: every axis by name, in its own unit.

use serde_json::{Value, json};
use talon_srx::robot::AxisConfig;
use talon_srx::{Bus, Error, Talon, TalonSettings, Telemetry};

use super::{Args, ELECTRICAL_HEADER, Scale, WATCH_PERIOD, cell, electrical_cells, snapshot};
use crate::failure::{Failure, show};
use crate::sensor_options::unit_name;
use crate::sheet::Sheet;
use crate::target::{EVERY_STATUS_TIME, Stopwatch, Target};

const SECONDS_PER_MINUTE: f64 = 60.0;

/// An axis, with each of its Talons or why that could not be opened. The leader is first.
pub struct Member<'a> {
    axis: &'a AxisConfig,
    settings: TalonSettings,
    talons: Vec<(u8, Result<Talon, Error>)>,
}

impl<'a> Member<'a> {
    pub fn open(target: &Target, bus: &Bus, axis: &'a AxisConfig) -> Result<Self, Failure> {
        let saved = axis.settings_to_read(target.is_simulation(bus)).map(TalonSettings::read);
        let settings = axis.talon_settings(saved.transpose()?.unwrap_or_default())?;
        if target.is_simulated() {
            // A real Talon reports the sensor that the robot's program has selected.
            axis.set_up_sensor(&axis.open_talon(bus, axis.device, target.options())?)?;
        }
        let open =
            |device| (device, axis.open_talon(bus, device, target.options().without_motion()));
        Ok(Self { axis, settings, talons: axis.devices().into_iter().map(open).collect() })
    }

    pub fn leader(&self) -> Result<&Talon, Failure> {
        self.talons[0].1.as_ref().map_err(Failure::new)
    }

    /// Adds the position and the velocity in the axis's unit.
    pub fn add_to(&self, sheet: &mut Sheet, now: &Telemetry) {
        let unit = unit_name(self.axis.units_per_rotation);
        let (position, velocity) = (self.position(now), self.velocity(now));
        sheet.line("axis's position", position.map(|at| format!("{at:.4} {unit}")));
        sheet.line("axis's velocity", velocity.map(|it| format!("{it:.4} {unit} a second")));
        sheet.key("axis", self.axis.name.as_str());
        sheet.key("position", position);
        sheet.key("velocity", velocity);
    }

    fn scale(&self) -> Scale {
        let per_turn = self.axis.sensor.and_then(|sensor| sensor.units_per_rotation().ok());
        Scale(per_turn.map(|units| units * self.axis.gear_ratio))
    }

    fn position(&self, now: &Telemetry) -> Option<f64> {
        self.axis.position_at(now.position.fresh()?.native(), &self.settings)
    }

    fn velocity(&self, now: &Telemetry) -> Option<f64> {
        let rpm = self.scale().rpm(now.velocity.fresh()?.native())?;
        Some(rpm / SECONDS_PER_MINUTE * self.axis.units_per_rotation)
    }

    /// Each Talon as it is now.
    fn available(&self) -> impl Iterator<Item = (u8, Result<&Talon, Error>)> {
        self.talons.iter().map(|(device, opened)| {
            let talon = opened.as_ref().map_err(Error::clone);
            (*device, talon.and_then(|talon| talon.check_available().map(|()| talon)))
        })
    }

    fn rows(&self, name_width: usize) -> impl Iterator<Item = String> {
        self.available().map(move |(device, talon)| {
            let is_leader = device == self.axis.device;
            let readings = talon.map(|talon| {
                let now = talon.telemetry();
                let position = cell(self.position(&now).filter(|_| is_leader), 10, 4);
                let velocity = cell(self.velocity(&now).filter(|_| is_leader), 10, 4);
                format!("{position}  {velocity}  {}", electrical_cells(&now))
            });
            let name = if is_leader { self.axis.name.as_str() } else { "" };
            let readings = readings.unwrap_or_else(|problem| problem.to_string());
            format!("{name:name_width$}  {device:6}  {readings}")
        })
    }

    fn json(&self, target: &Target) -> Value {
        let object = |(device, talon): (u8, Result<&Talon, Error>)| match talon {
            Ok(talon) if device == self.axis.device => {
                let mut sheet = snapshot(target, talon, self.scale());
                self.add_to(&mut sheet, &talon.telemetry());
                sheet.into_json()
            }
            Ok(talon) => snapshot(target, talon, Scale(None)).into_json(),
            Err(problem) => json!({ "device": device, "problem": problem.to_string() }),
        };
        let mut objects = self.available().map(object);
        let mut leader = objects.next().unwrap_or_default();
        leader["axis"] = self.axis.name.as_str().into();
        leader["followers"] = objects.collect();
        leader
    }
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let target = &args.target;
    if target.device.is_some() {
        target.require_axis()?;
    }
    let bus = target.bus(&[], None)?;
    let open = |axis| Member::open(target, &bus, axis);
    let members = target.axes().iter().map(open).collect::<Result<Vec<_>, _>>()?;
    bus.sleep(EVERY_STATUS_TIME);
    let stopwatch = Stopwatch::start(&bus);
    loop {
        let shown = if args.json {
            let axes = Vec::from_iter(members.iter().map(|member| member.json(target)));
            show(json!({ "time_s": stopwatch.elapsed().as_secs_f64(), "axes": axes }))
        } else {
            show(table(&members, target.is_simulation(&bus)))
        };
        if !args.watch {
            let mut talons = members.iter().flat_map(Member::available);
            return talons
                .try_for_each(|(_, talon)| talon.map(drop).map_err(Failure::new))
                .and(shown);
        }
        shown?;
        bus.sleep(WATCH_PERIOD);
        stopwatch.wait_for_real_time();
    }
}

fn table(members: &[Member<'_>], is_simulated: bool) -> String {
    let title = if is_simulated { "simulated axis" } else { "axis" };
    let widths = members.iter().map(|member| member.axis.name.chars().count());
    let width = widths.fold(title.len(), usize::max);
    let header = format!("{title:width$}  device    position    velocity  {ELECTRICAL_HEADER}");
    let rows = members.iter().flat_map(|member| member.rows(width));
    Vec::from_iter([header].into_iter().chain(rows)).join("\n")
}
