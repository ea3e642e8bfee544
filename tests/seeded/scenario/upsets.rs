//! The faults and interruptions that a scenario draws.

use std::time::Duration;

use fastrand::Rng;
use talon_srx::sim::{Interface, Quirks, Simulator};
use talon_srx::{Error, GroupRun, Slot};

use super::{GAINS, Member, Sabotage, Scenario};
use crate::support::ms;

#[derive(Debug, Clone, Copy)]
enum Upset {
    Reboot,
    PowerCut,
    CutWire,
    Deafness,
    JammedQueue,
    Outage(Interface),
    Stall,
    EmergencyStop,
    Cancel,
    Neutral,
    Retune,
    Noise,
}

impl Scenario {
    pub(super) fn upsets(&mut self) -> u8 {
        if self.sabotage == Sabotage::Gullible { 0 } else { [0, 1, 1, 2][self.rng.usize(..4)] }
    }

    /// Mostly short, so that the first milliseconds of a run and brief faults get their share.
    pub(super) fn random_span(&mut self, most_ms: u64) -> Duration {
        ms(most_ms).mul_f64(self.rng.f64().powi(3))
    }

    pub(super) fn upset(&mut self, members: &[usize], run: Option<&GroupRun>) -> Result<(), Error> {
        use Upset::*;
        let outage =
            Outage([Interface::Down, Interface::Unplugged, Interface::BusOff][self.rng.usize(..3)]);
        let upsets = [
            Reboot,
            Reboot,
            PowerCut,
            CutWire,
            Deafness,
            JammedQueue,
            outage,
            Stall,
            EmergencyStop,
            Cancel,
            Neutral,
            Retune,
            Noise,
        ];
        let (upset, span) = (upsets[self.rng.usize(..upsets.len())], self.random_span(400));
        let member = members[self.rng.usize(..members.len())];
        if let CutWire = upset {
            // A cut that swallows a quick boot's frames leaves no trace of it, which is a stated limit.
            self.sim.sleep((self.powered_at + ms(40)).saturating_sub(self.sim.now()));
        }
        if let Reboot | PowerCut = upset {
            self.axes[member].reboots.push(self.sim.now()..Duration::MAX);
        }
        let Member { motor, talon, .. } = &self.axes[member];
        self.log((upset, talon.device(), span));
        motor.set_startup_frame_lost(self.rng.bool());
        let sim = &self.sim;
        let (cut, mend) = (self.links[0].loss(1.0), self.links[0]);
        match upset {
            Reboot => motor.reboot(),
            PowerCut => {
                motor.power_off();
                sim.sleep(span);
                motor.power_on();
            }
            CutWire => {
                motor.set_connected(false);
                sim.sleep(span);
                motor.set_connected(true);
            }
            Deafness => {
                sim.set_link(cut, self.links[1])?;
                sim.sleep(span);
                sim.set_link(mend, self.links[1])?;
            }
            JammedQueue => {
                sim.set_transmit_queue_jammed(true)?;
                sim.sleep(span);
                sim.set_transmit_queue_jammed(false)?;
            }
            Outage(state) => {
                sim.set_interface(state)?;
                sim.sleep(span);
                sim.set_interface(Interface::Up)?;
            }
            Stall => sim.stall_host(span)?,
            EmergencyStop => {
                self.bus.emergency_stop();
                sim.sleep(span);
                self.bus.reset_emergency_stop();
            }
            Cancel => run.into_iter().for_each(GroupRun::cancel),
            Neutral => run.into_iter().for_each(|_| talon.neutral()),
            Retune => drop(talon.set_gains(Slot::One, GAINS)),
            Noise => make_noise(sim, &mut self.rng, talon.device())?,
        }
        if let JammedQueue = upset {
            self.has_jammed = true;
            if self.is_slow {
                // All that was queued unseen comes at once, and the link may reorder it.
                self.link_spread += span;
                sim.sleep(ms(2));
                self.released_at = self.released_at.max(sim.now());
            }
        }
        if let Reboot | PowerCut = upset {
            self.powered_at = sim.now();
            if self.is_slow {
                self.released_at = sim.now() + Quirks::default().boot_silence;
            }
        }
        self.is_lossless &= !matches!(upset, CutWire | Deafness);
        Ok(())
    }
}

/// Other devices' frames, frames too short for their kind, and an error frame.
fn make_noise(sim: &Simulator, rng: &mut Rng, device: u8) -> Result<(), Error> {
    let port = sim.raw_port();
    for _ in 0..rng.u8(1..=5) {
        let (id, most) = if rng.bool() {
            (rng.u32(0x0300_0000..0x2000_0000), 8)
        } else {
            (0x0204_1600 | u32::from(device), 7)
        };
        let frame = talon_srx::Frame::new(id, &rng.u64(..).to_be_bytes()[..rng.usize(..=most)]);
        assert!(frame.is_some_and(|frame| port.send(frame)));
    }
    sim.inject_bus_error()
}
