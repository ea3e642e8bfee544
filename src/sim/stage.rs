//! The world behind a lock, with what moves its time on.

use std::sync::{Arc, Weak};
use std::time::Duration;

use parking_lot::{Condvar, Mutex, MutexGuard};

use super::world::World;
use crate::bus::transport::{Clock, RECOVERY_INTERVAL, Received, Transport};
use crate::time::ms;

/// How often a thread with no Talon to tick looks whether it is still needed.
const IDLE_WAIT: Duration = ms(10);
/// A served Talon that was descheduled for longer skips the rest, rather than time out a host
/// that was descheduled with it.
const LONGEST_CATCH_UP: Duration = ms(20);

pub(super) enum Pace {
    Virtual,
    RealTime,
    /// In real time, on the interface with this name.
    Serving(String),
}

pub(super) struct Stage {
    pub clock: Clock,
    pub pace: Pace,
    /// The host has something to read.
    pub host_news: Condvar,
    /// The next event may be sooner than the real-time thread thinks.
    pub world_news: Condvar,
    world: Mutex<World>,
}

impl Stage {
    pub fn new(clock: Clock, pace: Pace) -> Arc<Self> {
        Arc::new(Self {
            clock,
            pace,
            host_news: Condvar::new(),
            world_news: Condvar::new(),
            world: Mutex::default(),
        })
    }

    /// The world, brought up to the present.
    pub fn world(&self) -> MutexGuard<'_, World> {
        let mut world = self.world.lock();
        if let Pace::RealTime = self.pace {
            world.advance_to(self.clock.now());
            if world.has_news() {
                self.host_news.notify_all();
            }
        }
        world
    }

    /// Lets time pass without the host.
    pub fn pass(&self, span: Duration) {
        let Pace::Virtual = self.pace else { return std::thread::sleep(span) };
        let mut world = self.world();
        let end = world.now + span;
        world.advance_to(end);
        self.clock.move_to(world.now);
    }

    pub fn run_in_real_time(stage: &Weak<Self>) {
        while let Some(stage) = stage.upgrade() {
            let mut world = stage.world();
            let wait = (world.next_event() - stage.clock.now()).min(IDLE_WAIT);
            stage.world_news.wait_for(&mut world, wait);
        }
    }

    /// Carries frames between a real interface and the world's host port.
    pub fn serve(stage: &Weak<Self>, mut socket: Box<dyn Transport>, port: usize) {
        let (mut skipped, mut incoming, mut outgoing) = (Duration::ZERO, Vec::new(), Vec::new());
        let mut next_recovery = None;
        while let Some(stage) = stage.upgrade() {
            // An attempt can take longer than the interval, which therefore starts after it.
            if next_recovery.is_some_and(|due| due <= stage.clock.now()) {
                next_recovery =
                    socket.recover().is_err().then(|| stage.clock.now() + RECOVERY_INTERVAL);
            }
            let now = stage.clock.now();
            while next_recovery.is_none() && incoming.len() < 256 {
                match socket.receive() {
                    Ok(Some(Received::Frame(frame))) => incoming.push(frame),
                    Ok(Some(_)) => {}
                    Ok(None) => break,
                    Err(_) => next_recovery = Some(now + RECOVERY_INTERVAL),
                }
            }
            let mut world = stage.world();
            skipped += (now - (world.now + skipped)).saturating_sub(LONGEST_CATCH_UP);
            let present = now.earlier_by(skipped);
            world.advance_to(present);
            world.ports[port].sending.extend(incoming.drain(..));
            world.advance_to(present);
            outgoing.extend(world.ports[port].received.drain(..));
            let next = (world.next_event() + skipped).min(now + IDLE_WAIT);
            drop(world);
            for (_, received) in outgoing.drain(..).filter(|_| next_recovery.is_none()) {
                let Received::Frame(frame) = received else { continue };
                // A frame that the interface refuses is lost, as on a wire that is cut.
                _ = socket.send(&frame);
            }
            socket.wait(next);
        }
    }
}
