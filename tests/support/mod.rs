//! A simulated Talon, opened and tuned, for the tests of the library.
#![allow(dead_code, reason = "each test program uses its own part")]

use std::time::Duration;

use talon_srx::decode::{self, Value};
use talon_srx::profile::FilteredMove;
use talon_srx::sim::{Model, Quirks, RawPort, SimTalon, Simulator};
use talon_srx::{
    Caution, Error, Event, Executer, Fault, Firmware, Frame, Gains, Point, Profile, Receiver, Run,
    Sensor, Slot, Talon,
};

pub const V10: Firmware = Firmware::new(10, 0);
pub const V11: Firmware = Firmware::new(11, 8);
pub const V22: Firmware = Firmware::new(22, 0);
pub const EVERY: [Firmware; 3] = [V10, V11, V22];
/// The two that have an executer.
pub const BOTH: [Firmware; 2] = [V10, V11];
pub const GAINS: Gains = Gains { p: 0.5, i: 0.0, d: 0.0, f: 0.109728 };

pub const fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

/// Every case on each framing.
pub fn both_with<T>(
    cases: impl IntoIterator<Item = T> + Clone,
) -> impl Iterator<Item = (Firmware, T)> {
    BOTH.into_iter()
        .flat_map(move |firmware| cases.clone().into_iter().map(move |case| (firmware, case)))
}

pub struct Rig {
    pub sim: Simulator,
    pub motor: SimTalon,
    pub talon: Talon,
    pub events: Receiver<Event>,
}

impl Rig {
    pub fn new(firmware: Firmware) -> Self {
        Self::of(Model::new().firmware(firmware))
    }

    pub fn with_quirks(firmware: Firmware, change: impl FnOnce(&mut Quirks)) -> Self {
        let mut quirks = Quirks::default();
        change(&mut quirks);
        Self::of(Model::new().firmware(firmware).quirks(quirks))
    }

    pub fn of(model: Model) -> Self {
        Self::on(&Simulator::new(), 0, model)
    }

    pub fn on(sim: &Simulator, device: u8, model: Model) -> Self {
        let motor = sim.add_talon(device, model).unwrap();
        drop((motor.take_played(), motor.take_demanded()));
        Self::open(sim, device, motor)
    }

    pub fn open(sim: &Simulator, device: u8, motor: SimTalon) -> Self {
        let talon = sim.bus().unwrap().talon(device).unwrap();
        tune(&talon);
        Self { sim: sim.clone(), motor, events: talon.events(), talon }
    }

    pub fn sleep(&self, milliseconds: u64) {
        self.sim.sleep(ms(milliseconds));
    }

    pub fn executer(&self) -> Executer {
        self.talon.status().executer.fresh().unwrap()
    }

    pub fn position(&self) -> i32 {
        self.talon.telemetry().position.fresh().unwrap().native()
    }

    /// The motor's output in the Talon's units.
    pub fn output(&self) -> i32 {
        (self.motor.output() * 1023.0).round() as i32
    }

    pub fn played_positions(&self) -> Vec<i32> {
        if self.talon.player() == talon_srx::Player::Host {
            let mut positions =
                Vec::from_iter(self.motor.take_demanded().iter().map(|demand| demand.position));
            positions.dedup();
            return positions;
        }
        self.motor.take_played().iter().map(|played| native_position(&played.point)).collect()
    }

    pub fn causes(&self) -> Vec<Fault> {
        let cause =
            |event| if let Event::Stopped { cause, .. } = event { Some(cause) } else { None };
        self.events.try_iter().filter_map(cause).collect()
    }

    pub fn cautions(&self) -> Vec<Caution> {
        let caution =
            |event| if let Event::Caution { caution, .. } = event { Some(caution) } else { None };
        self.events.try_iter().filter_map(caution).collect()
    }

    /// Waits a while, and checks that the motor was last driven no later than `deadline`.
    #[track_caller]
    pub fn assert_neutral_since(&self, deadline: Duration) {
        self.sleep(1000);
        let last_driven = self.motor.last_driven();
        assert!(last_driven <= Some(deadline), "driven until {last_driven:?}, past {deadline:?}");
    }
}

pub fn tune(talon: &Talon) {
    talon.set_sensor(Sensor::MagEncoderRelative).unwrap();
    talon.set_gains(Slot::Zero, GAINS).unwrap();
}

pub fn number(variable: &str) -> Option<u64> {
    std::env::var(variable).ok().map(|text| text.parse().expect("a number"))
}

/// `SEED` names one. Otherwise there are `SEEDS` of them, or the `usual` count, from `FIRST_SEED`.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    let (first, count) = (number("FIRST_SEED").unwrap_or(0), number("SEEDS").unwrap_or(usual));
    number("SEED").map_or(first..first + count, |seed| seed..seed + 1)
}

pub fn manual_profile() -> Profile {
    FilteredMove::new(4.0, 5.0, 400, 200, 10).generate().unwrap()
}

/// A steady creep through `first`, `first + 1` and so on, so that a point's position names it.
pub fn numbered_points(first: i32, count: i32, duration_ms: u32) -> Vec<Point> {
    let velocity = |index| if index + 1 == count { 0 } else { (100 / duration_ms as i32).max(10) };
    (0..count).map(|index| Point::native(first + index, velocity(index), duration_ms)).collect()
}

pub fn numbered(first: i32, count: i32, duration_ms: u32) -> Profile {
    Profile::new(numbered_points(first, count, duration_ms)).unwrap()
}

pub fn native_position(point: &Point) -> i32 {
    let talon_srx::Position::Native(position) = point.position() else {
        panic!("{point:?} is not native")
    };
    position
}

#[track_caller]
pub fn cause<T: std::fmt::Debug>(outcome: Result<T, Error>) -> Fault {
    let error = outcome.unwrap_err();
    error.fault().unwrap_or_else(|| panic!("no fault in: {error}"))
}

/// A frame that a sniffer saw, taken apart.
#[derive(Debug)]
pub struct Seen {
    pub time: Duration,
    pub name: &'static str,
    pub device: Option<u8>,
    fields: Vec<(&'static str, Value)>,
}

impl Seen {
    pub fn new(time: Duration, frame: &Frame, firmware: Firmware) -> Option<Self> {
        let explained = decode::explain(frame, firmware.framing()?)?;
        Some(Self {
            time,
            name: explained.name(),
            device: explained.device(),
            fields: explained.fields().into(),
        })
    }

    pub fn get(&self, field: &str) -> i64 {
        match self.fields.iter().find(|(name, _)| *name == field) {
            Some((_, Value::Integer(value))) => *value,
            other => panic!("{} has {other:?} for {field}", self.name),
        }
    }
}

pub fn sniffed(port: &RawPort, firmware: Firmware) -> Vec<Seen> {
    std::iter::from_fn(|| port.receive())
        .filter_map(|(time, frame)| Seen::new(time, &frame, firmware))
        .collect()
}

pub fn is_named(frame: &Frame, firmware: Firmware, name: &str) -> bool {
    Seen::new(Duration::ZERO, frame, firmware).is_some_and(|seen| seen.name == name)
}

pub fn in_mid_run(rig: &Rig) -> Run {
    let run = rig.talon.start(&numbered(0, 300, 10)).unwrap();
    rig.sleep(500);
    run
}

pub fn assert_works_again(rig: &Rig) {
    rig.played_positions();
    rig.talon.zero_sensor_position().unwrap();
    rig.talon.start(&numbered(0, 20, 10)).unwrap().wait().unwrap();
    assert_eq!(rig.played_positions(), Vec::from_iter(0..20));
}
