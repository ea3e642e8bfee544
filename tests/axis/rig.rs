//! Tuned mechanisms, each with an axis.

use std::sync::{LazyLock, Mutex};

use talon_srx::sim::{LinkFaults, Model, SimTalon, Simulator};
use talon_srx::tune::Tuning;
use talon_srx::{
    Axis, Event, Fault, Firmware, MoveLimits, NeutralMode, Player, Position, Receiver, Sensor,
    Talon, TalonOptions,
};

pub use crate::support::{V10, V11, V22, cause, ms};
pub use crate::tuning_support::{ARM, Case, DRIVETRAIN, FLYWHEEL, LIFT};

/// A firmware, and the player that the user asks for.
pub type Route = (Firmware, Option<Player>);
pub const HOSTED: Route = (V11, None);
/// Each way in which an axis reaches its Talon.
pub const ROUTES: [Route; 4] = [HOSTED, (V22, None), (V11, Some(Player::Executer)), (V10, None)];

pub struct Rig {
    pub sim: Simulator,
    pub shaft: SimTalon,
    pub talon: Talon,
    pub events: Receiver<Event>,
    /// The limits that 60% of the motor allows.
    pub speed: f64,
    pub acceleration: f64,
}

/// A tuning takes long, so each is made once.
fn tuning(case: Case, route: Route) -> Tuning {
    static MADE: LazyLock<Mutex<Vec<(String, Tuning)>>> = LazyLock::new(Mutex::default);
    let key = format!("{case:?} {route:?}");
    if let Some((_, made)) = MADE.lock().unwrap().iter().find(|(own, _)| *own == key) {
        return made.clone();
    }
    let made = case.tuner().run(&bare(&Simulator::new(), 0, case, route).1).unwrap();
    MADE.lock().unwrap().push((key, made.clone()));
    made
}

pub fn bare(sim: &Simulator, device: u8, case: Case, route: Route) -> (SimTalon, Talon) {
    let model = Model::new().firmware(route.0).machine(case.machine).sensor_noise(case.noise);
    let shaft = sim.add_talon(device, model).unwrap();
    shaft.set_battery_volts(case.battery_volts).unwrap();
    let options = route.1.into_iter().fold(TalonOptions::new(), TalonOptions::player);
    let talon = sim.bus().unwrap().talon_with(device, options).unwrap();
    talon.set_sensor(Sensor::MagEncoderRelative).unwrap();
    sim.sleep(ms(300));
    (shaft, talon)
}

impl Rig {
    pub fn tuned(case: Case, route: Route) -> Self {
        Self::on(&Simulator::new(), 0, case, route)
    }

    /// It coasts in neutral, so that a lift which is let go of plainly falls.
    pub fn on(sim: &Simulator, device: u8, case: Case, route: Route) -> Self {
        let case = case.real();
        let (tuning, (shaft, talon)) = (tuning(case, route), bare(sim, device, case, route));
        tuning.apply(&talon).unwrap();
        talon.set_neutral_mode(NeutralMode::Coast).unwrap();
        let limits = tuning.model.fastest_limits(0.8 * case.travel, case.battery_volts, 0.6);
        let (speed, acceleration) = limits.unwrap();
        Self { sim: sim.clone(), shaft, events: talon.events(), talon, speed, acceleration }
    }

    pub fn many(count: u8, case: Case, route: Route) -> Vec<Self> {
        let sim = Simulator::new();
        (0..count).map(|device| Self::on(&sim, device, case, route)).collect()
    }

    pub fn limits(&self) -> MoveLimits {
        MoveLimits::speed(self.speed).acceleration(self.acceleration)
    }

    pub fn axis(&self) -> Axis {
        Axis::new(&self.talon, self.limits())
    }

    pub fn axis_with(&self, speed: f64, acceleration: f64) -> Axis {
        Axis::new(&self.talon, MoveLimits::speed(speed).acceleration(acceleration))
    }

    pub fn sleep(&self, milliseconds: u64) {
        self.sim.sleep(ms(milliseconds));
    }

    pub fn rps(&self) -> f64 {
        self.shaft.rpm() / 60.0
    }

    pub fn set_soft_limits(&self, reverse: Option<f64>, forward: Option<f64>) {
        let [reverse, forward] = [reverse, forward].map(|at| at.map(Position::Rotations));
        self.talon.set_soft_limits(reverse, forward).unwrap();
    }

    /// The faults that have stopped it since this was last called.
    pub fn stops(&self) -> Vec<Fault> {
        let cause = |event| match event {
            Event::Stopped { cause, .. } if cause != Fault::Superseded => Some(cause),
            _ => None,
        };
        self.events.try_iter().filter_map(cause).collect()
    }

    /// It is still there two seconds later, and nothing has stopped it.
    #[track_caller]
    pub fn assert_holds(&self, rotations: f64, within: f64) {
        self.sleep(2000);
        let (at, firmware) = (self.shaft.rotations(), self.talon.firmware());
        assert_eq!(self.stops(), [], "{firmware}, at {at}");
        assert!((at - rotations).abs() <= within, "{firmware}: at {at}, not {rotations}");
    }
}

pub fn delay(milliseconds: u64) -> LinkFaults {
    LinkFaults::new().delay(ms(milliseconds))
}
