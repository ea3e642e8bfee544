//! Simulated mechanisms to tune, and their true errors, for the tests and the benchmark.
#![allow(dead_code, reason = "each program uses its own part")]

use std::time::Duration;

use talon_srx::profile::LimitedMove;
use talon_srx::sim::{Extremes, Machine, Model, Quirks, SimTalon, Simulator};
use talon_srx::tune::{TuneError, Tuner, Tuning};
use talon_srx::{
    Axis, Derivative, Firmware, Gains, MotorModel, MoveLimits, Player, Point, Position, Profile,
    Report, Sensor, Slot, Talon, TalonOptions,
};

pub const UNITS: f64 = 4096.0;
pub const V10: Firmware = Firmware::new(10, 0);
pub const V11: Firmware = Firmware::new(11, 8);
pub const V22: Firmware = Firmware::new(22, 0);
pub const FIRMWARE: [Firmware; 3] = [V10, V11, V22];
/// Each player with each kind of D, all of which 11.8 may have.
pub const LOOPS: [(Player, Derivative); 4] = [
    (Player::Executer, Derivative::Position),
    (Player::Executer, Derivative::Error),
    (Player::Host, Derivative::Position),
    (Player::Host, Derivative::Error),
];
/// The share of full output that the test move needs at the most.
pub const EFFORT: f64 = 0.7;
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
    /// Of the belt or shaft that it has once it is made [`real`](Self::real), in N m per radian.
    pub stiffness: f64,
    pub efficiency: f64,
    /// In place of the firmware's own.
    pub talon_loop: Option<(Player, Derivative)>,
    /// A mechanism with a model is moved by an axis, and not by a profile run.
    pub uses_axis: bool,
    /// That axis has made the move once before.
    pub has_practised: bool,
}

const fn case(
    name: &'static str,
    machine: Machine,
    travel: f64,
    slack: f64,
    stiffness: f64,
) -> Case {
    let (backlash, noise, battery_volts) = (slack / 360.0 * UNITS, 0.0, 12.0);
    let (efficiency, talon_loop) = (1.0, None);
    Case {
        name,
        machine,
        travel,
        backlash,
        noise,
        battery_volts,
        stiffness,
        efficiency,
        talon_loop,
        uses_axis: false,
        has_practised: false,
    }
}

// With their motors locked, the loads ring at 36, 18, 16 and 12 Hz on these stiffnesses.
pub const FLYWHEEL: Case = case("flywheel", Machine::flywheel(), 100.0, 1.0, 150.0);
pub const DRIVETRAIN: Case = case("drivetrain", Machine::drivetrain(), 10.0, 1.0, 2000.0);
pub const LIFT: Case = case("lift", Machine::lift(), 8.0, 1.0, 100.0);
pub const ARM: Case = case("arm", Machine::arm(), 0.42, 0.5, 7000.0);
pub const CASES: [Case; 4] = [FLYWHEEL, DRIVETRAIN, LIFT, ARM];

impl Case {
    /// Mass and friction from a third to three times, stiffness from half to twice, a noisy sensor,
    /// and a battery from weak to new.
    pub fn seeded(seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let base = CASES[seed as usize % CASES.len()];
        let mut factor = || 3_f64.powf(2.0 * rng.f64() - 1.0);
        let machine = base.machine.scale_mass(factor()).scale_friction(factor());
        Self {
            machine: machine.battery_ohms(0.015 + 0.02 * rng.f64()),
            noise: 2.0 * rng.f64(),
            battery_volts: 10.5 + 2.3 * rng.f64(),
            stiffness: base.stiffness * 2_f64.powf(2.0 * rng.f64() - 1.0),
            ..base
        }
    }

    /// With gears 80% efficient, 2 ms of delay, 60% more friction at rest, and flex.
    pub fn real(self) -> Self {
        let efficiency = 0.8;
        let machine = self.machine.efficiency(efficiency).delay_ms(2).stiction(1.6);
        Self { machine: machine.flex(self.stiffness, 0.05), efficiency, ..self }
    }

    pub fn under(self, talon_loop: (Player, Derivative)) -> Self {
        Self { talon_loop: Some(talon_loop), ..self }
    }

    pub fn by_axis(self) -> Self {
        Self { uses_axis: true, ..self }
    }

    /// The simulator's own constants, with the losses of gears that drive the load.
    pub fn driven_model(&self) -> MotorModel {
        self.machine.motor_model().with_gear_loss(1.0 / self.efficiency - 1.0)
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
        let (mut quirks, mut options) = (Quirks::default(), TalonOptions::new());
        if let Some((player, derivative)) = self.talon_loop {
            quirks.d_acts_on_position = Some(derivative == Derivative::Position);
            options = options.player(player);
        }
        let rig = Rig::opened(model.quirks(quirks), options);
        rig.shaft.set_battery_volts(self.battery_volts).unwrap();
        rig.sim.sleep(300 * MS);
        rig
    }

    /// The share of full output that friction and gravity take from the test move.
    pub fn burden(&self) -> f64 {
        let model = self.machine.motor_model();
        let volts = (model.ks_volts() + model.kg_volts()) / self.efficiency;
        (1.0 + model.sag() * EFFORT * EFFORT) * volts / self.battery_volts
    }

    /// Out and most of the way back, between pauses, with the [`EFFORT`].
    pub fn test_move(&self) -> Profile {
        let (model, distance) = (self.driven_model(), 0.9 * self.travel);
        let (speed, gain) = model.fastest_limits(distance, self.battery_volts, EFFORT).unwrap();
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
        let burden = (1.0 + model.sag()) * (model.ks_volts() + model.kg_volts()) / self.efficiency;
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
        if self.uses_axis && model.is_some() {
            rig.follow_by_axis(profile, self.has_practised)
        } else {
            rig.follow(profile)
        }
    }

    /// Whether it came to rest, to within its backlash.
    pub fn is_stable(&self, followed: &Followed) -> bool {
        followed.ringing <= self.backlash
    }

    /// The manual's F, with the stable P and D that give the smallest largest error.
    ///
    /// P is swept in steps of √2 with no D. Each D, from an eighth of the motor's own damping to 16
    /// times that, then has its P climb from half of the best so far until three in a row gain nothing.
    pub fn baseline(&self, firmware: Firmware, profile: &Profile) -> (Gains, Followed) {
        let f = self.manual_f();
        let mut best: Option<(Gains, Followed)> = None;
        for d in [0.0, 0.125, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0].map(|share| share * 100.0 * f) {
            let mut gains =
                Gains { p: best.map_or(f / 4.0, |(best, _)| best.p / 2.0), i: 0.0, d, f };
            let (mut least, mut idle) = (f64::INFINITY, 0);
            while gains.p.max(d) <= 1023.0 && (idle < 3 || d == 0.0 && gains.p < 256.0 * f) {
                let followed = self.follow(firmware, profile, gains, None);
                idle += 1;
                if let Some(followed) =
                    followed.filter(|run| self.is_stable(run) && run.largest < least)
                {
                    (least, idle) = (followed.largest, 0);
                    best =
                        best.filter(|(_, best)| best.largest <= least).or(Some((gains, followed)));
                }
                gains.p *= std::f64::consts::SQRT_2;
            }
        }
        best.unwrap()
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
    /// The delay that best explains the errors, and the largest that is left without it.
    pub lag_ms: f64,
    pub largest_without_lag: f64,
    /// From peak to peak, in the last half second of a hold of two.
    pub ringing: f64,
    pub report: Report,
}

impl Rig {
    pub fn of(model: Model) -> Self {
        Self::opened(model, TalonOptions::new())
    }

    fn opened(model: Model, options: TalonOptions) -> Self {
        let sim = Simulator::new();
        let shaft = sim.add_talon(0, model).unwrap();
        let talon = sim.bus().unwrap().talon_with(0, options).unwrap();
        talon.set_sensor(Sensor::MagEncoderRelative).unwrap();
        Self { sim, shaft, talon }
    }

    pub fn follow(&self, profile: &Profile) -> Option<Followed> {
        self.shaft.take_played();
        self.shaft.take_demanded();
        let run = self.talon.start(profile).ok()?;
        self.measure(profile, None, || run.poll())
    }

    /// The axis is holding at 0 when it is given the profile. One that `has_practised` has learnt its load.
    pub fn follow_by_axis(&self, profile: &Profile, has_practised: bool) -> Option<Followed> {
        let axis = Axis::new(&self.talon, MoveLimits::speed(1e3).acceleration(1e4));
        if has_practised {
            axis.queue(profile).ok()?.wait().ok()?;
        }
        Axis::new(&self.talon, MoveLimits::speed(0.2).acceleration(1.0))
            .move_to(0.0)
            .ok()?
            .wait()
            .ok()?;
        // A command at a whole millisecond just misses one of the Talon's loops, and begins at the next.
        let whole = Duration::from_millis(self.sim.now().as_millis() as u64 + 100);
        self.sim.sleep(whole - self.sim.now());
        let going = axis.queue(profile).ok()?;
        self.measure(profile, Some(whole + MS + Duration::from_micros(1)), || going.poll())
    }

    /// With no `start`, the profile begins when the Talon takes its first point.
    fn measure(
        &self,
        profile: &Profile,
        start: Option<Duration>,
        poll: impl Fn() -> Option<talon_srx::Result<Report>>,
    ) -> Option<Followed> {
        let mut seen = Vec::new();
        let report = loop {
            seen.push(self.step());
            if let Some(outcome) = poll() {
                break outcome.ok()?;
            }
        };
        let played = self.shaft.take_played().first().map(|point| point.time);
        let start = start.or(played).unwrap_or_else(|| self.shaft.take_demanded()[0].time);
        // The shaft has already been moved on to where the Talon's next loop will find it.
        let tick_of = |at: Duration| Some(at.checked_sub(start)?.as_millis() as usize + 1);
        let line = line(profile);
        let error_and_speed = |(at, position): (Duration, f64)| {
            let tick = tick_of(at)?;
            Some((line.get(tick)? - position, line[tick] - line[tick - 1]))
        };
        let (errors, speeds): (Vec<_>, Vec<_>) =
            seen.into_iter().filter_map(error_and_speed).unzip();
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let lag_ms = dot(&errors, &speeds) / dot(&speeds, &speeds);
        let left = errors.iter().zip(&speeds).map(|(error, speed)| (error - lag_ms * speed).abs());
        self.sim.sleep(1500 * MS);
        let held: Vec<_> = (0..500).map(|_| self.step().1).collect();
        let most = |sign: f64, of: &[f64]| of.iter().map(|x| x * sign).fold(f64::MIN, f64::max);
        Some(Followed {
            largest: most(1.0, &errors).max(most(-1.0, &errors)),
            rms: (dot(&errors, &errors) / errors.len() as f64).sqrt(),
            lag_ms,
            largest_without_lag: left.fold(0.0, f64::max),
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

pub fn least_median_most(mut values: Vec<f64>) -> [f64; 3] {
    values.sort_by(f64::total_cmp);
    let last = values.len() - 1;
    [values[0], (values[last / 2] + values[last.div_ceil(2)]) / 2.0, values[last]]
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
