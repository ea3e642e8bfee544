//! How closely tuned mechanisms follow a profile on firmware 11.8, by the simulator's true position.

#[path = "../tests/support/tuning.rs"]
mod tuning_support;

use std::ops::Range;
use std::time::Duration;

use talon_srx::{Axis, Derivative, MoveLimits, Player};
use tuning_support::*;

/// Seeds that neither the tests nor the making of the method use.
const HELD_OUT: Range<u64> = 3_100_000..3_100_128;
const EXTRA_LOAD: f64 = 1.3;

type Physics = fn(Case) -> Case;

fn main() {
    let kinds: [(&str, Physics); 2] = [("Real", Case::real), ("Ideal", |case| case)];
    for (name, physics) in kinds {
        println!("\n{name} mechanisms: largest (RMS) error in native units");
        shipped(physics);
    }
    for (name, physics) in kinds {
        println!(
            "\n{name} mechanisms from {} seeds, in profile runs under each loop in turn",
            HELD_OUT.count()
        );
        held_out(physics, LOOPS);
    }
    println!("\nThe same real mechanisms, moved by an axis");
    let [.., on_position, on_error] = LOOPS;
    held_out(|case| case.real().by_axis(), [on_position, on_error, on_position, on_error]);
    smoothness();
}

fn shipped(physics: Physics) {
    for talon_loop @ (player, derivative) in LOOPS {
        println!(
            "\n{player}, D on the {derivative:?}\n\n| mechanism | baseline's P, D | baseline | our P, D \
             | tuned | times closer | lag, ms | without the lag | 30% more load: baseline, tuned \
             |\n|---|---|---|---|---|---|---|---|---|"
        );
        let mut ratios = Vec::new();
        for case in CASES.map(|case| physics(case).under(talon_loop)) {
            let tuning = case.tuner().run(&case.rig(V11).talon).unwrap();
            let (profile, gains, model) = (case.test_move(), tuning.gains, Some(tuning.model));
            let (manual, baseline) = case.baseline(V11, &profile);
            let tuned = case.follow(V11, &profile, gains, model).unwrap();
            let text = |followed: Option<Followed>| match followed {
                Some(run) if case.is_stable(&run) => format!("{:.1} ({:.1})", run.largest, run.rms),
                Some(_) => "rings".into(),
                None => "stopped".into(),
            };
            let loaded =
                |gains, model| text(case.heavier(EXTRA_LOAD).follow(V11, &profile, gains, model));
            ratios.push(baseline.largest / tuned.largest);
            let cells = [
                case.name.into(),
                format!("{:.2}, {:.1}", manual.p, manual.d),
                text(Some(baseline)),
                format!("{:.2}, {:.1}", gains.p, gains.d),
                text(Some(tuned)),
                format!("{:.1}", baseline.largest / tuned.largest),
                format!("{:.2}", tuned.lag_ms),
                format!("{:.1}", tuned.largest_without_lag),
                format!("{}, {}", loaded(manual, None), loaded(gains, model)),
            ];
            println!("| {} |", cells.join(" | "));
        }
        println!("\ntimes closer: {}", summary(ratios));
    }
}

fn held_out(physics: Physics, loops: [(Player, Derivative); 4]) {
    let [mut seconds, mut lags, mut ratios, mut loaded_ratios, mut practised_ratios] =
        [const { Vec::new() }; 5];
    let [mut by_case, mut by_loop] = [const { [const { Vec::new() }; 4] }; 2];
    let [mut refused, mut out_of_bounds, mut wrong_d, mut unstable, mut baseline_stopped] = [0; 5];
    for seed in HELD_OUT {
        let (which_case, which_loop) = (seed as usize % 4, seed as usize / 4 % 4);
        let case = physics(Case::seeded(seed)).under(loops[which_loop]);
        let (outcome, extremes) = case.rig(V11).tune(case.tuner());
        out_of_bounds += u32::from(!case.allows(&extremes));
        let burden = case.burden() * 100.0;
        let tell = |what: String| println!("  seed {seed}, a load of {burden:.0}%: {what}");
        let Ok(tuning) = outcome.inspect_err(|error| tell(error.to_string())) else {
            refused += 1;
            continue;
        };
        wrong_d += u32::from(tuning.model.derivative() != Some(loops[which_loop].1));
        seconds.push(tuning.duration.as_secs_f64());
        if case.burden() >= EFFORT {
            tell("too heavy for the benchmark's move".into());
            continue;
        }

        let profile = case.test_move();
        let (manual, _) = case.baseline(V11, &profile);
        let loaded = case.heavier(EXTRA_LOAD);
        let practised = case.uses_axis.then_some((Case { has_practised: true, ..loaded }, true));
        for (case, is_loaded) in [(case, false), (loaded, true)].into_iter().chain(practised) {
            let tuned = case.follow(V11, &profile, tuning.gains, Some(tuning.model));
            let Some(tuned) = tuned.filter(|followed| case.is_stable(followed)) else {
                tell(format!("{tuned:?}"));
                unstable += 1;
                continue;
            };
            match case.follow(V11, &profile, manual, None).map(|run| run.largest / tuned.largest) {
                None => baseline_stopped += 1,
                Some(ratio) if case.has_practised => practised_ratios.push(ratio),
                Some(ratio) if is_loaded => loaded_ratios.push(ratio),
                Some(ratio) => {
                    lags.push(tuned.lag_ms);
                    for list in [&mut ratios, &mut by_case[which_case], &mut by_loop[which_loop]] {
                        list.push(ratio);
                    }
                }
            }
        }
    }
    let under = |ratios: &[f64], least: f64| ratios.iter().filter(|ratio| **ratio < least).count();
    println!("  refused: {refused}; out of bounds: {out_of_bounds}; wrong kind of D: {wrong_d}");
    println!("  unstable or stopped, at either load: {unstable}; baseline: {baseline_stopped}");
    println!("  under 5 times closer: {} of {}", under(&ratios, 5.0), ratios.len());
    println!("  worse than the baseline with more load: {}", under(&loaded_ratios, 1.0));
    println!("  seconds: {}\n  lag, ms: {}", summary(seconds), summary(lags));
    println!("  times closer: {}\n    with more load: {}", summary(ratios), summary(loaded_ratios));
    if !practised_ratios.is_empty() {
        println!("    the second time with that load: {}", summary(practised_ratios));
    }
    for (case, ratios) in CASES.iter().zip(by_case) {
        println!("    {}: {}", case.name, summary(ratios));
    }
    for ((player, derivative), ratios) in loops.iter().zip(by_loop) {
        println!("    {player}, D on the {derivative:?}: {}", summary(ratios));
    }
}

/// Of the output each millisecond, while an axis cruises at the test move's speed.
fn smoothness() {
    println!("\n| mechanism | player | swing | heat against a smooth output |\n|---|---|---|---|");
    for case in CASES.map(Case::real) {
        for player in [Player::Host, Player::Executer] {
            let case = case.under((player, Derivative::Position));
            let tuning = case.tuner().run(&case.rig(V11).talon).unwrap();
            let (rig, goal) = (case.rig(V11), 0.9 * case.travel);
            tuning.apply(&rig.talon).unwrap();
            let (speed, gain) = tuning.model.fastest_limits(goal, 12.0, EFFORT).unwrap();
            let axis = Axis::new(&rig.talon, MoveLimits::speed(speed).acceleration(gain));
            axis.move_to(goal).unwrap();
            while rig.shaft.rotations() < 0.45 * goal {
                rig.sim.sleep(Duration::from_millis(1));
            }
            let back_volts = case.machine.motor_model().kv_volts_per_rps() / 60.0;
            let sample = |_| {
                rig.sim.sleep(Duration::from_millis(1));
                (rig.shaft.output(), rig.shaft.output() - back_volts * rig.shaft.rpm() / 12.0)
            };
            let (outputs, torques): (Vec<f64>, Vec<f64>) = (0..60).map(sample).unzip();
            let [least, _, most] = least_median_most(outputs);
            let squares: f64 = torques.iter().map(|torque| torque * torque).sum();
            let heat = squares * torques.len() as f64 / torques.iter().sum::<f64>().powi(2);
            println!("| {} | {player} | {:.2} | {heat:.2} |", case.name, most - least);
        }
    }
}

fn summary(values: Vec<f64>) -> String {
    let [least, median, most] = least_median_most(values);
    format!("least {least:.2}, median {median:.2}, most {most:.2}")
}
