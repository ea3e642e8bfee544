//! Hands notices to bounded channels, and never waits for one while time passes.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crossbeam_channel::{Receiver, Sender, TrySendError};

use crate::engine::Notice;
use crate::{Event, Fault, Sample};

pub(crate) enum Subscription {
    /// Those of one Talon and of the bus, or all.
    Events(Option<u8>, Sender<Event>),
    Samples(u8, Sender<Sample>),
    /// One Talon's samples, on a channel that it shares with others.
    Recording {
        device: u8,
        channel: Sender<(u8, Sample)>,
        /// A virtual clock outruns any disk, but stands still while its pump waits.
        waits_for_room: bool,
        /// How many samples found no room.
        lost: Arc<AtomicU64>,
    },
}

pub(super) struct Subscribers {
    joining: Receiver<Subscription>,
    /// Each with the count of what it has missed.
    list: Vec<(Subscription, u64)>,
}

impl Subscribers {
    pub fn new(joining: Receiver<Subscription>) -> Self {
        Self { joining, list: Vec::new() }
    }

    pub fn deliver(&mut self, notice: Notice) {
        match notice {
            Notice::Event(event) => log(event),
            Notice::State(device, state) => tracing::debug!(device, state),
            _ => {}
        }
        self.list.extend(self.joining.try_iter().map(|subscription| (subscription, 0)));
        self.list.retain_mut(|(subscription, missed)| match (&*subscription, notice) {
            (Subscription::Events(only, channel), Notice::Event(event)) => {
                let is_wanted =
                    only.zip(event.device()).is_none_or(|(only, device)| only == device);
                !is_wanted || report_missed(channel, missed) && offer(channel, event, missed)
            }
            (Subscription::Samples(only, channel), Notice::Sample(device, sample))
                if *only == device =>
            {
                offer(channel, Sample { missed: *missed, ..sample }, missed)
            }
            (
                Subscription::Recording { device: only, channel, waits_for_room, lost },
                Notice::Sample(device, sample),
            ) if *only == device => {
                let row = (device, Sample { missed: *missed, ..sample });
                if *waits_for_room {
                    return channel.send(row).is_ok();
                }
                let is_there = offer(channel, row, missed);
                lost.fetch_add(u64::from(*missed > 0), Ordering::Relaxed);
                is_there
            }
            (
                Subscription::Events(Some(only), _)
                | Subscription::Samples(only, _)
                | Subscription::Recording { device: only, .. },
                Notice::Closed(device),
            ) => *only != device,
            _ => true,
        });
    }

    /// Tells of lost events as soon as there is room, even if no other event follows.
    /// Says whether it told of any.
    pub fn catch_up(&mut self) -> bool {
        let mut has_told = false;
        for (subscription, missed) in self.list.iter_mut().filter(|(_, missed)| *missed > 0) {
            if let Subscription::Events(_, channel) = subscription {
                report_missed(channel, missed);
                has_told |= *missed == 0;
            }
        }
        has_told
    }
}

/// Says whether the subscriber is still there.
fn offer<T>(channel: &Sender<T>, item: T, missed: &mut u64) -> bool {
    match channel.try_send(item) {
        Ok(()) => *missed = 0,
        Err(TrySendError::Full(_)) => *missed += 1,
        Err(TrySendError::Disconnected(_)) => return false,
    }
    true
}

fn report_missed(channel: &Sender<Event>, missed: &mut u64) -> bool {
    if *missed == 0 {
        return true;
    }
    let outcome = channel.try_send(Event::Missed { count: *missed });
    *missed = if outcome.is_ok() { 0 } else { *missed };
    !matches!(outcome, Err(TrySendError::Disconnected(_)))
}

fn log(event: Event) {
    match event {
        Event::Stopped { cause: Fault::Cancelled | Fault::Superseded, .. } => {
            tracing::info!(?event)
        }
        Event::Stopped { device, cause, point } => {
            tracing::error!(device, point, "stopped: {cause}")
        }
        Event::Caution { device, caution } => tracing::warn!(device, "{caution}"),
        Event::Underrun { .. } | Event::Recovered { .. } => tracing::warn!(?event),
        Event::Trouble { .. } | Event::Missed { .. } => tracing::debug!(?event),
        Event::RunStarted { .. } | Event::RunFinished { .. } => tracing::info!(?event),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::Simulator;
    use crate::time::ms;

    #[test]
    fn a_recording_with_no_room_counts_what_it_loses_and_holds_nothing_up() {
        let (_motor, talon) = Simulator::with_one_talon().unwrap();
        let every_sample = talon.samples();
        let (channel, rows) = crossbeam_channel::bounded(10);
        let lost = Arc::<AtomicU64>::default();
        let recording = Subscription::Recording {
            device: 0,
            channel,
            waits_for_room: false,
            lost: lost.clone(),
        };
        talon.bus().connection.subscribe(recording);
        talon.bus().sleep(ms(1000));
        let surplus = every_sample.len() as u64 - 10;
        assert_eq!(rows.try_iter().count(), 10);
        talon.bus().sleep(ms(100));
        assert_eq!(lost.load(Ordering::Relaxed), surplus);
        assert_eq!(rows.try_recv().unwrap().1.missed, surplus);
    }
}
