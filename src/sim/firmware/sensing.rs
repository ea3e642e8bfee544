//! From the counts on the simulated firmware's inputs to the position that it works with.

use super::Running;
use crate::sim::mechanism::{Input, Mechanism};
use crate::wire::COEFFICIENT_ONE;

const INPUTS: [Input; 4] = [Input::Quadrature, Input::Analog, Input::Edges, Input::PulseWidth];

/// The counts in one turn of an absolute input; `None` for one that only counts.
fn turn(input: Input) -> Option<i64> {
    match input {
        Input::Analog => Some(1024),
        Input::PulseWidth => Some(4096),
        Input::Quadrature | Input::Edges => None,
    }
}

/// What each input is counted from.
#[derive(Default)]
pub(super) struct Origins {
    /// What a boot forgot: the whole count, or only the turns of an absolute input.
    forgotten: [i64; 4],
    /// What setting the position has added.
    offsets: [i64; 4],
    /// Which turn the shaft is in, while the index pulse is watched.
    turn: Option<f64>,
}

impl Origins {
    pub fn at_boot(mechanism: &Mechanism) -> Self {
        let forgotten = INPUTS.map(|input| {
            let (count, _) = mechanism.read(input);
            count - turn(input).map_or(0, |turn| count.rem_euclid(turn))
        });
        Self { forgotten, offsets: [0; 4], turn: None }
    }
}

impl Running {
    /// One framing selects the sensor in the control frame and the other by a parameter.
    fn selected_input(&self) -> Input {
        match i64::from(self.control.sensor) | self.settings.sensor {
            2 | 3 => Input::Analog,
            4 | 5 => Input::Edges,
            7 | 8 => Input::PulseWidth,
            _ => Input::Quadrature,
        }
    }

    fn sensor_sign(&self) -> i64 {
        if self.control.reverse_sensor == self.control.invert { 1 } else { -1 }
    }

    /// An input's position and velocity. Assumed: a wrap does not show in the velocity.
    pub(super) fn input(&self, input: Input, mechanism: &Mechanism) -> (i64, i64) {
        let (count, velocity) = mechanism.read(input);
        let count = match turn(input) {
            Some(turn) if self.settings.ignores_wraps != 0 => count.rem_euclid(turn),
            _ => count - self.origins.forgotten[input as usize],
        };
        (count + self.origins.offsets[input as usize], velocity)
    }

    /// The selected sensor's position and velocity.
    pub(super) fn sensor(&self, mechanism: &Mechanism) -> (i64, i64) {
        let (position, velocity) = self.input(self.selected_input(), mechanism);
        let scaled = |value: i64| value * self.sensor_sign() * self.coefficient() / COEFFICIENT_ONE;
        (scaled(position), scaled(velocity))
    }

    fn coefficient(&self) -> i64 {
        self.settings.coefficient.clamp(1, COEFFICIENT_ONE)
    }

    pub(super) fn set_position(&mut self, position: i64, mechanism: &Mechanism) {
        let input = self.selected_input();
        let count = position * COEFFICIENT_ONE / self.coefficient() * self.sensor_sign();
        self.origins.offsets[input as usize] += count - self.input(input, mechanism).0;
    }

    /// Zeroes a quadrature sensor on its index pulse, if that is set. Assumed: the pulse lies half a
    /// rotation from where the shaft starts.
    pub(super) fn watch_index(&mut self, mechanism: &Mechanism) {
        let is_set = self.settings.zero_at_index != 0 && self.selected_input() == Input::Quadrature;
        let turn = is_set.then(|| mechanism.rotations.round());
        if std::mem::replace(&mut self.origins.turn, turn)
            .zip(turn)
            .is_some_and(|(was, is)| was != is)
        {
            self.set_position(0, mechanism);
        }
    }
}
