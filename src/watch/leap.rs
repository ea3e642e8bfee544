//! A reading that goes further than the mechanism can.

use super::{JITTER, Mark, STRIDE, STRONG, Task, Watch, free_speed};
use crate::Fault;
use crate::units::travel;

impl Watch {
    /// A leap is one step far out of line with the step before it and the step after, and which the
    /// loop did not ask for. Wild noise is full of them.
    pub(super) fn check_leap(&mut self, task: &Task, now: Mark) -> Result<(), Fault> {
        let [Some(to), Some(from), Some(first)] = self.recent else { return Ok(()) };
        // Reports are made a whole number of periods apart, however the link delays them.
        let periods =
            |a: Mark, b: Mark| (b.at - a.at).div_duration_f64(task.period).round().max(1.0);
        let [before, step, after] = [(first, from), (from, to), (to, now)]
            .map(|(a, b)| (b.position - a.position) / periods(a, b) * periods(from, to));
        let (excess, way) = ((step - before).abs(), (step - before).signum());
        // A mechanism gains more speed between reports that are further apart.
        let span = task.period.mul_f64(periods(from, to)).div_duration_f64(STRIDE).max(1.0);
        let least = (10.0 * task.near).max(8.0 * JITTER) * span * span;
        self.longest_step = self.longest_step.max(before.abs());
        let is_asked_for = match task.position {
            // One that rings turns round hard, but goes no faster than it has gone.
            Some(_) if from.output * way > STRONG && step.abs() < self.longest_step => true,
            // A quick servo jumps to its target, unless it was on its way there already.
            Some(_) => {
                let was_going = self.strides[1].is_some_and(|it| it.speed * way > 5.0 * least)
                    || self.strides_towards > 3;
                let is_new = !was_going || (to.error + step - first.error) * way > excess / 2.0;
                let is_going_away = (before * way).max(after * way) < -least;
                let is_nearer = to.error.abs() < step.abs().min((to.error + step).abs());
                is_new && is_nearer && !is_going_away
            }
            None => (from.output * way).max(to.output * way) > STRONG,
        };
        let is_possible = task.gains.f <= 0.0
            || step.abs() < 3.0 * travel(free_speed(task), task.period) * periods(from, to);
        let is_alone = excess > least + 1.5 * before.abs() && (step - after) * way > excess / 2.0;
        if is_alone && !(is_asked_for && is_possible) { Err(Fault::SensorLeapt) } else { Ok(()) }
    }
}
