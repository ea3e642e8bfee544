//! Drives through a stand-in for Phoenix, so that nothing of CTRE's is needed.

mod executer;
mod profiles;
mod stand_in;
mod stopping;
mod threads;

use std::sync::Arc;
use std::time::Duration;

use self::stand_in::StandIn;
use super::Route;
use super::calls::Request;
use crate::bus::Connection;
use crate::probe::{Probe, Step, Verdict};
use crate::sim::{Machine, Model, SimTalon, Simulator};
use crate::time::ms;
use crate::tune::Tuner;
use crate::wire::Param;
use crate::{
    Axis, Bus, Error, Firmware, Gains, Homing, MoveLimits, Reading, Sensor, Slot, StatusFrame,
    Talon, TalonOptions,
};

const GAINS: Gains = Gains { f: 0.109728, p: 0.5, i: 0.0, d: 0.0 };

struct Rig {
    phoenix: StandIn,
    /// Talons 0 and 1.
    motors: [SimTalon; 2],
    bus: Bus,
}

impl Rig {
    fn new() -> Self {
        Self::with(Model::new())
    }

    fn with(model: Model) -> Self {
        let simulator = Simulator::new();
        let model = model.firmware(Firmware::new(11, 10));
        let motors = [0, 1].map(|device| simulator.add_talon(device, model).unwrap());
        let (port, clock) = simulator.bare_host().unwrap();
        let phoenix = StandIn::new(port, clock);
        Self { bus: bus_on(&phoenix), phoenix, motors }
    }

    fn talon(&self, device: u8) -> Talon {
        self.talon_with(device, TalonOptions::new())
    }

    fn talon_with(&self, device: u8, options: TalonOptions) -> Talon {
        let talon = self.bus.talon_with(device, options).unwrap();
        talon.set_sensor(Sensor::MagEncoderRelative).unwrap();
        talon.set_gains(Slot::Zero, GAINS).unwrap();
        talon
    }

    fn device<T>(&self, device: u8, act: impl FnOnce(&mut stand_in::Device) -> T) -> T {
        act(self.phoenix.state.lock().talons.get_mut(&device).unwrap())
    }

    /// How long it takes until this holds, up to a second.
    #[track_caller]
    fn time_until(&self, mut holds: impl FnMut() -> bool) -> Duration {
        let began = self.bus.now();
        while !holds() {
            assert!(self.bus.now() < began + ms(1000), "it never happened");
            self.bus.sleep(ms(1));
        }
        self.bus.now() - began
    }
}

fn bus_on(phoenix: &StandIn) -> Bus {
    let (route, transport) = Route::new(Arc::new(phoenix.clone()), phoenix.clock.clone(), true);
    let mut connection =
        Connection::on_virtual_clock("phoenix:sim", transport, phoenix.clock.clone());
    connection.phoenix = Some(route);
    Bus::from(connection)
}

#[test]
fn the_first_demand_does_not_wait_for_the_enable() {
    let rig = Rig::new();
    let talon = rig.talon(0);
    assert_eq!(talon.firmware(), Firmware::new(22, 0));
    talon.drive_output(0.5).unwrap();
    assert!(rig.time_until(|| rig.motors[0].output() > 0.49) <= ms(5));
}

#[test]
fn what_cannot_be_opened_is_refused_and_can_be_tried_again() {
    let rig = Rig::new();
    assert!(matches!(rig.bus.talon(5), Err(Error::NoAnswer { device: 5 })));
    assert!(matches!(rig.bus.talon(63), Err(Error::DeviceNumber { device: 63 })));
    assert!(rig.bus.scan().unwrap_err().to_string().contains("without `phoenix:`"));
    rig.phoenix.state.lock().firmware = Firmware::new(11, 8);
    assert!(rig.bus.talon(0).unwrap_err().to_string().contains("before 2019"));
    rig.phoenix.state.lock().firmware = Firmware::new(23, 0);
    assert!(matches!(rig.bus.talon(0), Err(Error::UnsupportedFirmware { .. })));
    let _open = rig.talon_with(0, TalonOptions::new().unknown_firmware_as_22());
    assert!(matches!(rig.bus.talon(0), Err(Error::AlreadyOpen { device: 0 })));
}

#[test]
fn a_talon_opened_without_motion_is_read_and_never_enabled() {
    let rig = Rig::new();
    rig.motors[0].set_battery_volts(12.5).unwrap();
    let talon = rig.bus.talon_with(0, TalonOptions::new().without_motion()).unwrap();
    rig.bus.sleep(ms(300));
    for _ in 0..500 {
        rig.bus.sleep(ms(1));
        let telemetry = talon.telemetry();
        assert_eq!(telemetry.bus_volts.fresh(), Some(12.5));
        assert!(telemetry.position.fresh().is_some() && !rig.motors[0].is_enabled());
    }
}

#[test]
fn a_slow_answer_does_not_have_a_setting_written_twice() {
    let rig = Rig::new();
    let talon = rig.talon(0);
    rig.phoenix.state.lock().answer_time = ms(14);
    let writes = rig.motors[0].stored_writes();
    talon.set_gains(Slot::Zero, Gains { p: 2.0, ..GAINS }).unwrap();
    rig.bus.sleep(ms(200));
    assert_eq!(rig.motors[0].stored_writes(), writes + 1);
    assert_eq!(talon.gains(Slot::Zero).unwrap().p, 2.0);
}

#[test]
fn a_moving_position_is_dated_far_more_closely_than_its_period() {
    /// Half of the shortened period, one tick of the Talon, and a few frames' time on the wire.
    const MOST_MS: f64 = 1.5 + 1.0 + 0.5;
    let rig = Rig::new();
    let talon = rig.talon(0);
    talon.drive_output(0.5).unwrap();
    rig.bus.sleep(ms(1000));
    let units_per_ms = rig.motors[0].rpm() * 4096.0 / 60_000.0;
    for _ in 0..200 {
        rig.bus.sleep(ms(1));
        let Reading::Fresh { value, age } = talon.telemetry().position else { panic!("stale") };
        let true_age_ms =
            (rig.motors[0].rotations() * 4096.0 - f64::from(value.native())) / units_per_ms;
        assert!((true_age_ms - age.as_secs_f64() * 1e3).abs() <= MOST_MS, "{true_age_ms} {age:?}");
    }
}

#[test]
fn the_shortened_status_period_is_not_shown_and_is_put_back() {
    let rig = Rig::new();
    let talon = rig.talon(0);
    talon.set_status_period(StatusFrame::Feedback, ms(50)).unwrap();
    let samples = talon.samples();
    talon.drive_output(0.5).unwrap();
    rig.bus.sleep(ms(1000));
    assert!((20..=21).contains(&samples.try_iter().count()));
    assert_eq!(talon.status_period(StatusFrame::Feedback).unwrap(), ms(50));
    drop(talon);
    let reader = rig.bus.talon_with(0, TalonOptions::new().without_motion()).unwrap();
    assert_eq!(reader.status_period(StatusFrame::Feedback).unwrap(), ms(50));
}

#[test]
fn a_follower_follows() {
    let rig = Rig::new();
    let (leader, follower) = (rig.talon(0), rig.talon(1));
    follower.follow(leader.device()).unwrap();
    leader.drive_output(0.5).unwrap();
    rig.time_until(|| rig.motors[1].output() > 0.49);
    rig.motors[1].power_off();
    assert!(rig.time_until(|| rig.motors[0].output() == 0.0) <= ms(100));
}

#[test]
fn a_lift_is_homed_tuned_and_moved() {
    let rig = Rig::with(Model::new().machine(Machine::lift()));
    let talon = rig.talon(0);
    let lift = Axis::new(&talon, MoveLimits::speed(4.0).acceleration(16.0));
    lift.home(Homing::to_stall(-0.1).max_travel(12.0)).unwrap();
    Tuner::new(crate::Position::Rotations(8.0)).run(&talon).unwrap().apply(&talon).unwrap();
    let from = rig.motors[0].rotations();
    let moving = lift.move_to(from + 6.0).unwrap();
    let step = |_| {
        rig.bus.sleep(ms(1));
        rig.motors[0].rotations() - from
    };
    let truth = Vec::from_iter((0..2200).map(step));
    moving.wait().unwrap();

    // The reported error includes that of the readings' dates, so the true path is judged. It is
    // laid over the ideal one where it is half way.
    let ideal = |seconds: f64| match seconds.clamp(0.0, 1.75) {
        early @ ..0.25 => 8.0 * early * early,
        late @ 1.5.. => 6.0 - 8.0 * (1.75 - late).powi(2),
        cruising => 4.0 * cruising - 0.5,
    };
    let half_way = truth.iter().position(|rotations| *rotations >= 3.0).unwrap();
    let began = half_way as f64 / 1000.0 - (truth[half_way] + 0.5) / 4.0;
    for (step, rotations) in truth.iter().enumerate() {
        let strayed = (rotations - ideal(step as f64 / 1000.0 - began)) * 4096.0;
        assert!(strayed.abs() < 50.0, "{strayed} units at step {step}");
    }
    assert!((rig.motors[0].rotations() - from - 6.0).abs() < 0.01);
}

fn probe(rig: &Rig, drives: bool) -> crate::probe::Report {
    let probe = Probe::through(Arc::new(rig.phoenix.clone()), rig.phoenix.clock.clone(), 0);
    probe.run(&mut |_: Step| drives).unwrap()
}

#[test]
fn the_probe_measures_the_delays_that_the_stand_in_has() {
    let rig = Rig::new();
    let report = probe(&rig, true);
    assert!(report.verdict() == Verdict::Safe && report.is_restored(), "{report}");
    let expected_ms = [4..=5, 50..=65, 2..=5, 10..=24, 180..=200];
    for (finding, expected) in report.findings().iter().zip(expected_ms) {
        assert!(expected.contains(&finding.measured().unwrap().as_millis()), "{report}");
    }
    let last = rig.device(0, |device| device.requests.pop_back());
    assert_eq!(last, Some(Request::Write(Param::Period(StatusFrame::General), 10)));
}

#[test]
fn the_probe_moves_nothing_unasked_and_fails_a_slow_link() {
    let rig = Rig::new();
    assert_eq!(probe(&rig, false).verdict(), Verdict::Undecided);
    rig.phoenix.state.lock().answer_time = ms(18);
    assert_eq!(probe(&rig, false).verdict(), Verdict::NotSafe);
    assert_eq!(rig.motors[0].last_driven(), None);
}
