//! The options that give gains.

use talon_srx::{Gains, Slot};

pub const SLOTS: &[(&str, Slot)] = &[("0", Slot::Zero), ("1", Slot::One)];

#[derive(Debug, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "Gains, in the Talon's units (it stores them)")]
pub struct GainOptions {
    /// Proportional gain, 0 to 1023
    #[arg(long, value_name = "GAIN", allow_negative_numbers = true)]
    kp: Option<f64>,

    /// Integral gain, 0 to 1023
    #[arg(long, value_name = "GAIN", allow_negative_numbers = true)]
    ki: Option<f64>,

    /// Derivative gain, 0 to 1023
    #[arg(long, value_name = "GAIN", allow_negative_numbers = true)]
    kd: Option<f64>,

    /// Feed-forward gain, as `talon calibrate` measures it
    #[arg(long, value_name = "GAIN", allow_negative_numbers = true)]
    kf: Option<f64>,
}

impl GainOptions {
    pub fn are_given(&self) -> bool {
        [self.kp, self.ki, self.kd, self.kf].iter().any(Option::is_some)
    }

    /// The gains that were given, and the rest from `others`.
    pub fn over(&self, others: Gains) -> Gains {
        Gains {
            p: self.kp.unwrap_or(others.p),
            i: self.ki.unwrap_or(others.i),
            d: self.kd.unwrap_or(others.d),
            f: self.kf.unwrap_or(others.f),
        }
    }
}

pub fn gains_text(gains: Gains) -> String {
    let [p, i, d, f] = [gains.p, gains.i, gains.d, gains.f].map(gain_text);
    format!("P {p}, I {i}, D {d}, F {f}")
}

/// The shortest decimal that, given as an option, sets this same gain.
pub fn gain_text(gain: f64) -> String {
    const STEPS_IN_ONE: f64 = (1 << 22) as f64;
    let steps = |gain: f64| (gain * STEPS_IN_ONE).trunc();
    let mut texts = (0..=6).map(|decimals| format!("{gain:.decimals$}"));
    let is_same = |text: &String| text.parse().is_ok_and(|shown| steps(shown) == steps(gain));
    // A gain is cut towards zero on the wire, so the middle of its step is safe to round.
    let middle = (steps(gain) + 0.5_f64.copysign(gain)) / STEPS_IN_ONE;
    texts.find(is_same).unwrap_or_else(|| format!("{middle:.7}"))
}

#[cfg(test)]
mod tests {
    use super::gain_text;

    #[test]
    fn a_gain_as_shown_sets_the_same_gain() {
        let one = f64::from(1 << 22);
        for steps in (-3000..3000).chain([460_232, 1 << 21]).map(f64::from) {
            let shown: f64 = gain_text(steps / one).parse().unwrap();
            assert_eq!((shown * one).trunc(), steps);
        }
        assert_eq!(gain_text(460_232.0 / one), "0.109728");
        assert_eq!(gain_text(0.0), "0");
    }
}
