//! Simulated mechanisms to tune, and their true errors, for the tests and the benchmark.
#![allow(dead_code, reason = "each program uses its own part")]

use std::time::Duration;

use talon_srx::profile::LimitedMove;
use talon_srx::sim::{Extremes, Machine, Model, SimTalon, Simulator};
use talon_srx::tune::{TuneError, Tuner, Tuning};
use talon_srx::{
    Firmware, Gains, MotorModel, Point, Position, Profile, Report, Sensor, Slot, Talon,
};

pub const UNITS: f64 = 4096.0;
pub const V10: Firmware = Firmware::new(10, 0);
pub const V22: Firmware = Firmware::new(22, 0);
pub const FIRMWARE: [Firmware; 3] = [V10, Firmware::new(11, 8), V22];
const MS: Duration = Duration::from_millis(1);

#[derive(Debug, Clone, Copy)]
pub struct Case {
    pub name: &'static str,
    pub machine: Machine,
    /// In rotations: what a tuning may use, and the length of the test move.
    pub travel: f64,
    /// In native units.
    pub backlash: f64,
    pub noise: f64,
    pub battery_volts: f64,
}

const fn case(name: &'static str, machine: Machine, travel: f64, backlash_degrees: f64) -> Case {
    let backlash = backlash_degrees / 360.0 * UNITS;
    Case { name, machine, travel, backlash, noise: 0.0, battery_volts: 12.0 }
}

pub const FLYWHEEL: Case = case("flywheel", Machine::flywheel(), 100.0, 1.0);
pub const DRIVETRAIN: Case = case("drivetrain", Machine::drivetrain(), 10.0, 1.0);
pub const LIFT: Case = case("lift", Machine::lift(), 8.0, 1.0);
pub const ARM: Case = case("arm", Machine::arm(), 0.42, 0.5);
pub const CASES: [Case; 4] = [FLYWHEEL, DRIVETRAIN, LIFT, ARM];

impl Case {
    /// Mass and friction from a third to three times, a noisy sensor, and a battery from weak to new.
    pub fn seeded(seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let base = CASES[seed as usize % CASES.len()];
        let mut factor = || 3_f64.powf(2.0 * rng.f64() - 1.0);
        let machine = base.machine.scale_mass(factor()).scale_friction(factor());
        Self {
            machine: machine.battery_ohms(0.015 + 0.02 * rng.f64()),
            noise: 2.0 * rng.f64(),
            battery_volts: 10.5 + 2.3 * rng.f64(),
            ..base
        }
    }

    pub fn heavier(self, factor: f64) -> Self {
        Self { machine: self.machine.scale_mass(factor), ..self }
    }

    pub fn tuner(&self) -> Tuner {
        Tuner::new(Position::Rotations(self.travel)).arm(self.name == "arm")
    }

    /// Whether a tuning kept to its travel and its output.
    pub fn allows(&self, extremes: &Extremes) -> bool {
        extremes.lowest_rotations >= -1.0 / UNITS
            && extremes.highest_rotations <= self.travel
            && extremes.largest_output <= 0.8
    }

    /// How far kV and kA are from the truth, as shares of it.
    pub fn misses(&self, found: &MotorModel) -> [f64; 2] {
        let truth = self.machine.motor_model();
        [MotorModel::kv_volts_per_rps, MotorModel::ka_volts_per_rps2]
            .map(|term| (term(found) / term(&truth) - 1.0).abs())
    }

    pub fn rig(&self, firmware: Firmware) -> Rig {
        let model = Model::new().firmware(firmware).machine(self.machine).sensor_noise(self.noise);
        let rig = Rig::of(model);
        rig.shaft.set_battery_volts(self.battery_volts).unwrap();
        rig.sim.sleep(300 * MS);
        rig
    }

    /// Out and most of the way back, between pauses, needing 70% of full output at the most.
    pub fn test_move(&self) -> Profile {
        let (model, distance) = (self.machine.motor_model(), 0.9 * self.travel);
        let (speed, gain) = model.fastest_limits(distance, self.battery_volts, 0.7).unwrap();
        let leg = |distance| {
            let leg = LimitedMove::new(speed, distance, gain, 10).with_jerk_rps3(gain / 0.1);
            leg.generate().unwrap()
        };
        let pause = Profile::new([Point::rotations(0.0, 0.0, 10); 30]).unwrap();
        let parts = [&leg(distance), &pause, &leg(-0.9 * distance), &pause];
        parts.iter().fold(pause.clone(), |all, next| all.join(next).unwrap())
    }

    /// F from the steady speed at full output, as in section 6.2 of CTRE's manual.
    pub fn manual_f(&self) -> f64 {
        let model = self.machine.motor_model();
        let burden = (1.0 + model.sag()) * (model.ks_volts() + model.kg_volts());
        1023.0 / ((self.battery_volts - burden) / model.kv_volts_per_rps() * UNITS / 10.0)
    }

    pub fn follow(
        &self,
        firmware: Firmware,
        profile: &Profile,
        gains: Gains,
        model: Option<MotorModel>,
    ) -> Option<Followed> {
        let rig = self.rig(firmware);
        rig.talon.set_gains(Slot::Zero, gains).unwrap();
        rig.talon.set_motor_model(model).unwrap();
        rig.follow(profile)
    }

    /// Whether it came to rest, to within its backlash.
    pub fn is_stable(&self, followed: &Followed) -> bool {
        followed.ringing <= self.backlash
    }

    /// The manual's F, with the stable P that gives the smallest largest error.
    pub fn baseline(&self, firmware: Firmware, profile: &Profile) -> (Gains, Followed) {
        let f = self.manual_f();
        let sweep = (-4..=24).map(|step| f * 2_f64.powf(f64::from(step) / 2.0));
        let tried = sweep.filter(|&p| p <= 1023.0).filter_map(|p| {
            let gains = Gains { p, f, ..Gains::default() };
            Some((gains, self.follow(firmware, profile, gains, None)?))
        });
        let stable = tried.filter(|(_, followed)| self.is_stable(followed));
        stable.min_by(|a, b| a.1.largest.total_cmp(&b.1.largest)).unwrap()
    }
}

pub struct Rig {
    pub sim: Simulator,
    pub shaft: SimTalon,
    pub talon: Talon,
}

/// The true errors against the continuous profile, in native units.
#[derive(Debug, Clone, Copy)]
pub struct Followed {
    pub largest: f64,
    pub rms: f64,
    /// From peak to peak, in the last half second of a hold of two.
    pub ringing: f64,
    pub report: Report,
}

impl Rig {
    pub fn of(model: Model) -> Self {
        let sim = Simulator::new();
        let shaft = sim.add_talon(0, model).unwrap();
        let talon = sim.bus().unwrap().talon(0).unwrap();
        talon.set_sensor(Sensor::MagEncoderRelative).unwrap();
        Self { sim, shaft, talon }
    }

    pub fn follow(&self, profile: &Profile) -> Option<Followed> {
        self.shaft.take_played();
        self.shaft.take_demanded();
        let run = self.talon.start(profile).ok()?;
        let mut seen = Vec::new();
        let report = loop {
            seen.push(self.step());
            if let Some(outcome) = run.poll() {
                break outcome.ok()?;
            }
        };
        let played = self.shaft.take_played().first().map(|point| point.time);
        let start = played.unwrap_or_else(|| self.shaft.take_demanded()[0].time);
        // The shaft has already been moved on to where the Talon's next loop will find it.
        let tick_of = |at: Duration| Some(at.checked_sub(start)?.as_millis() as usize + 1);
        let line = line(profile);
        let errors: Vec<_> = (seen.into_iter())
            .filter_map(|(at, position)| Some(line.get(tick_of(at)?)? - position))
            .collect();
        self.sim.sleep(1500 * MS);
        let held: Vec<_> = (0..500).map(|_| self.step().1).collect();
        let most = |sign: f64, of: &[f64]| of.iter().map(|x| x * sign).fold(f64::MIN, f64::max);
        Some(Followed {
            largest: most(1.0, &errors).max(most(-1.0, &errors)),
            rms: (errors.iter().map(|x| x * x).sum::<f64>() / errors.len() as f64).sqrt(),
            ringing: most(1.0, &held) + most(-1.0, &held),
            report,
        })
    }

    fn step(&self) -> (Duration, f64) {
        self.sim.sleep(MS);
        (self.sim.now(), self.shaft.rotations() * UNITS)
    }

    /// Tunes, and gives how far the shaft and the output really went.
    pub fn tune(&self, tuner: Tuner) -> (Result<Tuning, TuneError>, Extremes) {
        let _ = self.shaft.take_extremes();
        (tuner.run(&self.talon), self.shaft.take_extremes())
    }
}

/// The continuous profile at each millisecond: straight from each point's start to the next's.
fn line(profile: &Profile) -> Vec<f64> {
    let units = |point: &Point| match point.position() {
        Position::Rotations(rotations) => rotations * UNITS,
        other => panic!("{other:?} is not in rotations"),
    };
    let (points, mut line) = (profile.points(), Vec::new());
    for (index, point) in points.iter().enumerate() {
        let (from, to) = (units(point), units(points.get(index + 1).unwrap_or(point)));
        let share = |ms| f64::from(ms) / f64::from(point.duration_ms());
        line.extend((0..point.duration_ms()).map(|ms| from + (to - from) * share(ms)));
    }
    line
}
