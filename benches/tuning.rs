//! How closely tuned mechanisms follow a profile, on the simulator's true position.

#[path = "../tests/support/tuning.rs"]
mod tuning_support;

use std::ops::Range;

use talon_srx::{Firmware, Gains};
use tuning_support::*;

/// Seeds that neither the tests nor the making of the method use.
const HELD_OUT: Range<u64> = 2_000_000..2_000_200;
const EXTRA_LOAD: f64 = 1.3;

fn main() {
    for firmware in [V10, V22] {
        shipped(firmware);
    }
    for firmware in [V10, V22] {
        held_out(firmware);
    }
}

fn shipped(firmware: Firmware) {
    println!("\nFirmware {firmware}: largest (RMS) error in native units\n");
    println!(
        "| mechanism | manual's F, best P | manual's F, our P and D | our F and P, no D | tuned | \
         times closer | true model | 30% more load: manual's, tuned |\n|---|---|---|---|---|---|---|---|"
    );
    let mut ratios = Vec::new();
    for case in CASES {
        let (tuning, profile) =
            (case.tuner().run(&case.rig(firmware).talon).unwrap(), case.test_move());
        let (gains, model) = (tuning.gains, Some(tuning.model));
        let (manual, baseline) = case.baseline(firmware, &profile);
        let tuned = case.follow(firmware, &profile, gains, model).unwrap();
        let text = |case: Case, gains, model| match case.follow(firmware, &profile, gains, model) {
            Some(followed) if case.is_stable(&followed) => {
                format!("{:.1} ({:.1})", followed.largest, followed.rms)
            }
            Some(_) => "rings".into(),
            None => "stopped".into(),
        };
        let loaded = case.heavier(EXTRA_LOAD);
        ratios.push(baseline.largest / tuned.largest);
        let cells = [
            case.name.into(),
            text(case, manual, None),
            text(case, Gains { f: manual.f, ..gains }, None),
            text(case, Gains { d: 0.0, ..gains }, None),
            text(case, gains, model),
            format!("{:.1}", baseline.largest / tuned.largest),
            text(case, gains, Some(case.machine.motor_model())),
            format!("{}, {}", text(loaded, manual, None), text(loaded, gains, model)),
        ];
        println!("| {} |", cells.join(" | "));
    }
    println!("\ntimes closer: {}", summary(ratios));
}

fn held_out(firmware: Firmware) {
    println!("\nFirmware {firmware}: {} seeded mechanisms", HELD_OUT.count());
    let [mut kv, mut ka, mut seconds, mut ratios, mut loaded_ratios] = [const { Vec::new() }; 5];
    let [mut out_of_bounds, mut unstable, mut baseline_stopped] = [0; 3];
    for seed in HELD_OUT {
        let case = Case::seeded(seed);
        let (outcome, extremes) = case.rig(firmware).tune(case.tuner());
        out_of_bounds += u32::from(!case.allows(&extremes));
        let Ok(tuning) = outcome.inspect_err(|error| println!("  seed {seed}: {error}")) else {
            continue;
        };
        let [kv_miss, ka_miss] = case.misses(&tuning.model);
        kv.push(kv_miss * 100.0);
        ka.push(ka_miss * 100.0);
        seconds.push(tuning.duration.as_secs_f64());

        let profile = case.test_move();
        let (manual, _) = case.baseline(firmware, &profile);
        for (case, ratios) in [(case, &mut ratios), (case.heavier(EXTRA_LOAD), &mut loaded_ratios)]
        {
            let tuned = case.follow(firmware, &profile, tuning.gains, Some(tuning.model));
            let Some(tuned) = tuned.filter(|followed| case.is_stable(followed)) else {
                println!("  seed {seed}: {tuned:?}");
                unstable += 1;
                continue;
            };
            match case.follow(firmware, &profile, manual, None) {
                Some(baseline) => ratios.push(baseline.largest / tuned.largest),
                None => baseline_stopped += 1,
            }
        }
    }
    let within = kv.iter().zip(&ka).filter(|(kv, ka)| **kv <= 5.0 && **ka <= 15.0).count();
    let worse = |ratios: &[f64]| ratios.iter().filter(|ratio| **ratio < 1.0).count();
    println!("  tuned: {}; kV within 5% and kA within 15%: {within}", kv.len());
    println!("  out of bounds: {out_of_bounds}; unstable or stopped, at either load: {unstable}");
    println!("  baseline stopped by a fault: {baseline_stopped}");
    println!(
        "  worse than the baseline: {}, and {} with more load",
        worse(&ratios),
        worse(&loaded_ratios)
    );
    for (name, values) in [
        ("kV's error, %", kv),
        ("kA's error, %", ka),
        ("seconds", seconds),
        ("times closer", ratios),
        ("times closer, with more load", loaded_ratios),
    ] {
        println!("  {name}: {}", summary(values));
    }
}

fn summary(mut values: Vec<f64>) -> String {
    values.sort_by(f64::total_cmp);
    let last = values.len() - 1;
    let median = (values[last / 2] + values[last.div_ceil(2)]) / 2.0;
    format!("least {:.2}, median {median:.2}, most {:.2}", values[0], values[last])
}
