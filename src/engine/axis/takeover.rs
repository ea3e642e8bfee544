//! Where an axis's reference must begin, if it is to take over with no step from whatever a Talon does.

use crate::SetValue;
use crate::engine::Device;
use crate::motion::Motion;
use crate::plan::cautions::is_far;
use crate::time::Time;
use crate::units::VELOCITY_WINDOW;
use crate::wire::Demand;

pub(super) struct Takeover {
    /// In native units and seconds, on the host's count.
    pub motion: Motion,
    /// How far that is ahead of the mechanism. Without a model, this is what carries a load.
    pub lead: f64,
    /// What keeps the mechanism going until the first step, unless the present demand does.
    pub meanwhile: Option<Demand>,
}

/// `None` while the position is not known.
pub(super) fn takeover(device: &Device, now: Time) -> Option<Takeover> {
    let measured = device.measured_motion(now)?;
    let base = device.readings.count_base();
    // A load sags below its target, so that is kept, unless the mechanism has yet to get there.
    let resting_at = |slot, position: f64| {
        let (gains, distance) = (device.settings.usual_gains(slot), position - measured.position);
        let is_near = !is_far(gains, device.sensing.scale, distance);
        if is_near { Motion::at_rest(position) } else { measured }
    };
    let is_ours = device.axis_step.is_some() || device.playback.is_on_own_point;
    let (motion, meanwhile) = match (device.demand, device.active_point().filter(|_| is_ours)) {
        (demand, Some(point)) if !point.velocity_only && stands(demand, point.velocity) => {
            let exact = device.axis_step.map(|step| step.reference.position);
            let motion = resting_at(point.slot, exact.unwrap_or(f64::from(point.position) + base));
            match device.axis_step {
                Some(_) if device.step_slot_is_wanted() => {
                    (motion, Some(device.open_loop_equivalent(now)))
                }
                Some(_) => (motion, None),
                None => (motion, Some(Demand::Profile(SetValue::Hold))),
            }
        }
        // Points in the Talon cannot be replaced while they play, so the loop is opened.
        (_, Some(_)) => {
            let planned = device.target(now).and_then(|target| {
                let velocity = f64::from(target.velocity) / VELOCITY_WINDOW.as_secs_f64();
                Some(Motion { position: target.position? + base, velocity, acceleration: 0.0 })
            });
            (planned.unwrap_or(measured), Some(device.open_loop_equivalent(now)))
        }
        (Demand::Position(position), _) if measured.velocity == 0.0 => {
            (resting_at(device.setup.slot, f64::from(position) + base), None)
        }
        (Demand::Neutral | Demand::Profile(_), _) => {
            (measured, Some(Demand::Profile(SetValue::Disable)))
        }
        _ => (measured, None),
    };
    Some(Takeover { motion, lead: motion.position - measured.position, meanwhile })
}

fn stands(demand: Demand, velocity: i16) -> bool {
    demand == Demand::Profile(SetValue::Hold) || velocity == 0
}
