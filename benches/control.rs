//! Streamed set-points and steady speeds on tuned mechanisms, by the simulator's true position.

#[path = "../tests/support/control.rs"]
mod control_support;
#[path = "../tests/support/tuning.rs"]
mod tuning_support;

use std::time::Duration;

use control_support::*;
use talon_srx::{Axis, Gains, MoveLimits, Slot, Velocity};
use tuning_support::*;

/// The load step, as a share of the motor's stall torque.
const LOAD: f64 = 0.15;
/// The share of full output that the ramp of a spin-up may need.
const RAMP_EFFORT: f64 = 0.95;

fn main() {
    println!(
        "Degrees that the arm strays from a swing of ±45 at 0.5 Hz: with a velocity (without)\n"
    );
    println!(
        "| arm | loop | 20 Hz | 100 Hz | 200 Hz | 100 Hz, up to 2 ms late |\n|---|---|---|---|---|---|"
    );
    for (name, arm) in [("ideal", ARM), ("real", ARM.real())] {
        let loops = LOOPS.map(|it| (format!("{}, D on the {:?}", it.0, it.1), arm.under(it), V11));
        for (talon_loop, case, firmware) in loops.into_iter().chain([("10.0".into(), arm, V10)]) {
            let rig = tuned(&case, firmware);
            let cell =
                |ms| format!("{:.2} ({:.2})", strays(&rig, ms, true), strays(&rig, ms, false));
            println!(
                "| {name} | {talon_loop} | {} |",
                [[50, 0], [10, 0], [5, 0], [10, 2]].map(cell).join(" | ")
            );
        }
    }
    println!("\nReal mechanisms at half of their free speed: ms until within 2% for good\n");
    println!("| mechanism | way | spin-up | load step | largest dip |\n|---|---|---|---|---|");
    for case in [DRIVETRAIN.real(), FLYWHEEL.real()] {
        let rps = 6.0 / case.machine.motor_model().kv_volts_per_rps();
        for talon_loop @ (player, derivative) in LOOPS {
            let rig = tuned(&case.under(talon_loop), V11);
            let model = rig.talon.motor_model().unwrap();
            let is_kept = |gain: &f64| {
                let volts = model.volts(0.0, rps, *gain);
                let sagged = model.sag() * (volts - model.kv_volts_per_rps() * rps);
                volts + sagged <= RAMP_EFFORT * case.battery_volts
            };
            let gain =
                (1..10_000).map(|it| f64::from(it) / 10.0).take_while(is_kept).last().unwrap();
            Axis::new(&rig.talon, MoveLimits::speed(rps).acceleration(gain)).run_at(rps).unwrap();
            row(&case, format!("`run_at`, {player}, D on the {derivative:?}"), measure(&rig, rps));
        }
        for (filter, period_ms, samples) in [("factory's", 100, 64), ("10 ms", 10, 8)] {
            let f = case.manual_f();
            let with = |p: f64| {
                let rig = case.rig(V11);
                rig.talon.set_velocity_filter(Duration::from_millis(period_ms), samples).unwrap();
                rig.talon.set_gains(Slot::Zero, Gains { f, p, ..Gains::default() }).unwrap();
                rig.talon.drive_velocity(Velocity::Rpm(rps * 60.0)).unwrap();
                (p, measure(&rig, rps))
            };
            let tried = (-8..16).map(|step| with(f * 2_f64.powf(f64::from(step) / 2.0)));
            let cost = |it: &Measured| {
                (
                    it.spin_up.is_none(),
                    it.recovery.is_none(),
                    it.spin_up.map(|ms| ms + it.recovery.unwrap_or((it.left * 1e6) as usize)),
                )
            };
            let (p, best) = tried.min_by_key(|(_, it)| cost(it)).unwrap();
            row(&case, format!("F and P {p:.2}, {filter} filter"), best);
        }
    }
}

struct Measured {
    spin_up: Option<usize>,
    recovery: Option<usize>,
    /// Shares of the speed that the load takes: at most, and in the end.
    dip: f64,
    left: f64,
}

fn measure(rig: &Rig, rps: f64) -> Measured {
    let spin_up = settles_in(&speeds(rig, 400), rps);
    rig.shaft.set_load(LOAD).unwrap();
    let loaded = speeds(rig, 300);
    let lost = |speed: &f64| 1.0 - speed / rps;
    let dip = loaded.iter().map(lost).fold(0.0, f64::max);
    let left = loaded[250..].iter().map(|it| lost(it).abs()).fold(0.0, f64::max);
    Measured { spin_up, recovery: settles_in(&loaded, rps), dip, left }
}

fn row(case: &Case, way: String, Measured { spin_up, recovery, dip, left }: Measured) {
    let spin_up = spin_up.map_or("never".into(), |ms| ms.to_string());
    let recovery = recovery.map_or(format!("stays {:.1}% off", left * 100.0), |ms| ms.to_string());
    println!("| {} | {way} | {spin_up} | {recovery} | {:.1}% |", case.name, dip * 100.0);
}
