//! One seed's Talons, link, profiles, calls and faults.

mod moves;
mod upsets;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fastrand::Rng;
use talon_srx::sim::{AnswerTiming, LinkFaults, Model, Played, Quirks, SimTalon, Simulator};
use talon_srx::{
    Bus, Caution, Direction, Ending, Error, Event, Fault, Firmware, Gains, Group, LimitSwitch,
    Player, Point, Profile, Receiver, RunOptions, Sensor, SetValue, Slot, Talon, TalonOptions,
};

use crate::promise::{self, Attempt, POSITIONS_PER_ATTEMPT};
use crate::support::{V10, V11, V22, ms};

/// With every frame lost, the slowest Talon times out this long after the slowest link's last one.
const STOP_TIME: Duration = ms(200 + 20);
/// Sooner than this after a reboot, the host may take an attempt without having noticed.
const NOTICE_TIME: Duration = ms(120);
const LONGEST_DELAY: Duration = ms(10);
const GAINS: Gains = Gains { p: 0.01, i: 0.0, d: 0.0, f: 1.0 };
const KINDS: [(Firmware, Player); 8] = [
    (V10, Player::Executer),
    (V10, Player::Executer),
    (V11, Player::Executer),
    (V11, Player::Executer),
    (V11, Player::Host),
    (Firmware::new(4, 22), Player::Host),
    (V22, Player::Host),
    (V22, Player::Host),
];

#[derive(Clone, Copy, PartialEq)]
pub enum Sabotage {
    None,
    /// Behind the host's back, the slots that its player uses are given the user's F.
    FLeftInSlot,
    /// The host is told that the link never reorders, and the link does so all the time.
    Gullible,
}

struct Member {
    motor: SimTalon,
    talon: Talon,
    ignores_feed_forward: bool,
    events: Receiver<Event>,
    attempts: Vec<Attempt>,
    /// From each loss of power to the next attempt that was taken.
    reboots: Vec<Range<Duration>>,
}

pub struct Scenario {
    rng: Rng,
    sim: Simulator,
    bus: Bus,
    events: Receiver<Event>,
    axes: Vec<Member>,
    links: [LinkFaults; 2],
    is_lossless: bool,
    doubles_late: bool,
    /// Answers come too late for the host to wait for them, so both frames that drive may be queued.
    is_slow: bool,
    /// By how much the link may delay one frame more than another.
    link_spread: Duration,
    sabotage: Sabotage,
    is_verbose: bool,
    has_jammed: bool,
    /// When frames were last let out that had been stuck where the host could not know of them.
    released_at: Duration,
    /// When a Talon's power last came back.
    powered_at: Duration,
    attempts: i32,
    endings: Vec<String>,
    /// Every frame to or from the host.
    frames: Arc<Mutex<DefaultHasher>>,
}

impl Scenario {
    /// Gives how each run ended, or how the promise was broken.
    pub fn play(seed: u64, sabotage: Sabotage, is_verbose: bool) -> Result<Vec<String>, String> {
        let mut scenario = Self::new(seed, sabotage, is_verbose)
            .map_err(|error| format!("setting up: {error}"))?;
        for _ in 0..scenario.rng.u8(1..=4) {
            scenario.attempt()?;
        }
        scenario.sim.sleep(STOP_TIME);
        for axis in &scenario.axes {
            // A rebooted Talon may pop a point that waited in the kernel. It must not drive it.
            let mut played = axis.motor.take_played();
            let is_excused = |played: &Played| {
                (!played.was_enabled || scenario.is_slow)
                    && axis.reboots.iter().any(|span| span.contains(&played.time))
            };
            // The excuse is for strays, and must not take a run's own first point from it.
            if promise::check(&axis.attempts, &played).is_err() {
                played.retain(|played| !is_excused(played));
            }
            let mut demands = axis.motor.take_demanded();
            demands.retain(|demand| {
                let follows_reboot = axis.reboots.iter().any(|span| span.contains(&demand.time));
                demand.was_enabled && !(scenario.is_slow && follows_reboot)
            });
            let is_told = |event| {
                matches!(event, Event::Caution { caution: Caution::FeedForwardIgnored, .. })
            };
            if !axis.ignores_feed_forward && axis.events.try_iter().any(is_told) {
                return Err("a feed-forward that was honoured was called ignored".into());
            }
            match axis.talon.player() {
                Player::Host if played.is_empty() => {
                    promise::check_demands(&axis.attempts, &demands, scenario.link_spread)?
                }
                Player::Host => return Err(format!("the executer played {:?}", played[0])),
                _ => promise::check(&axis.attempts, &played)?,
            }
        }
        if sabotage == Sabotage::None && scenario.rng.u8(..3) == 0 {
            scenario.moves()?;
        }
        if std::env::var_os("HASHES").is_some() {
            println!("{seed} {:016x}", scenario.frames.lock().unwrap().finish());
        }
        Ok(scenario.endings)
    }

    fn new(seed: u64, sabotage: Sabotage, is_verbose: bool) -> Result<Self, Error> {
        let (mut rng, sim) = (Rng::with_seed(seed), Simulator::new());
        sim.set_seed(seed);
        let frames = Arc::<Mutex<DefaultHasher>>::default();
        let hasher = frames.clone();
        sim.set_filter(move |frame| (frame.hash(&mut *hasher.lock().unwrap()), true).1);
        let is_gullible = sabotage == Sabotage::Gullible;
        let (first_device, mut talons) = (rng.u8(..=60), Vec::new());
        let (mut has_slow_firmware, mut answers_in_4_ms) = (false, false);
        for device in (first_device..).take([1, 1, 2, 3][rng.usize(..4)]) {
            let (firmware, player) = match sabotage {
                Sabotage::None => KINDS[rng.usize(..KINDS.len())],
                Sabotage::Gullible => (V11, Player::Executer),
                Sabotage::FLeftInSlot => (V22, Player::Host),
            };
            let quirks = if is_gullible { Quirks::default() } else { Quirks::drawn(rng.u64(..)) };
            is_verbose.then(|| println!("Talon {device}: {firmware} {player} {quirks:?}"));
            has_slow_firmware |= quirks.answer_timing == AnswerTiming::Slow;
            answers_in_4_ms |= quirks.answer_timing == AnswerTiming::After4Ms;
            let motor = sim.add_talon(device, Model::new().firmware(firmware).quirks(quirks))?;
            talons.push((
                device,
                motor,
                TalonOptions::new().player(player),
                quirks.ignores_feed_forward,
            ));
        }
        if rng.u8(..4) == 0 {
            crash_a_host(&sim, &mut rng, first_device, talons[0].2)?;
        }
        let (bus, mut axes) = (sim.bus()?, Vec::new());
        for (device, motor, options, ignores_feed_forward) in talons {
            let talon = bus.talon_with(
                device,
                if is_gullible { options.reorder_window(ms(0)) } else { options },
            )?;
            talon.set_sensor(Sensor::MagEncoderRelative)?;
            talon.set_gains(Slot::Zero, GAINS)?;
            talon.set_gains(Slot::One, GAINS)?;
            if rng.u8(..4) == 0 {
                // A switch that is closed all the way, and so never trips.
                motor.place_limit_switch(Direction::Forward, Some(-1e9))?;
                talon.set_limit_switch(Direction::Forward, LimitSwitch::NormallyClosed)?;
            }
            if sabotage == Sabotage::FLeftInSlot {
                put_f_in_the_copies(&sim, device);
            }
            drop((motor.take_played(), motor.take_demanded()));
            axes.push(Member {
                motor,
                ignores_feed_forward,
                events: talon.events(),
                talon,
                attempts: Vec::new(),
                reboots: Vec::new(),
            });
        }
        let loss = if is_gullible { 0.1 } else { [0.0, 0.0, 0.01, 0.05, 0.15][rng.usize(..5)] };
        // Firmware 11.x does not name its active point, so there a late copy can go unseen.
        let doubles_late = axes.iter().all(|axis| axis.talon.firmware() == V10) && rng.u8(..4) == 0;
        let bursts =
            if !is_gullible && rng.u8(..10) == 0 { ms(rng.u64(1..=12)) } else { Duration::ZERO };
        let mut latency = bursts;
        let links = [doubles_late, !is_gullible].map(|doubles_late| {
            let mut chance = |most: f64| if rng.bool() { rng.f64() * most } else { 0.0 };
            let (doubling, reordering, late, delay) =
                (chance(0.2), chance(0.3), chance(0.02), chance(1.0).powi(3));
            latency += LONGEST_DELAY.mul_f64(delay);
            // With the 4 ms for which a frame is held, that makes the 8 ms of docs/safety.md.
            has_slow_firmware |= answers_in_4_ms && reordering > 0.0;
            let link = LinkFaults::new()
                .loss(loss)
                .doubling(doubling)
                .late_doubling(if doubles_late { late } else { 0.0 });
            if is_gullible {
                link.reordering(0.3, ms(4))
            } else {
                link.reordering(reordering, ms(4)).delay(LONGEST_DELAY.mul_f64(delay))
            }
        });
        let links = [links[0], links[1].bursts(bursts)];
        is_verbose.then(|| println!("to the Talons: {:?}\nto the host: {:?}", links[0], links[1]));
        sim.set_link(links[0], links[1])?;
        let (events, is_lossless) = (bus.events(), loss == 0.0);
        let (released_at, powered_at, attempts, endings) = Default::default();
        Ok(Self {
            rng,
            sim,
            bus,
            events,
            axes,
            links,
            is_lossless,
            doubles_late,
            is_slow: has_slow_firmware || latency > ms(2),
            link_spread: ms(4),
            sabotage,
            is_verbose,
            has_jammed: false,
            released_at,
            powered_at,
            attempts,
            endings,
            frames,
        })
    }

    fn log(&self, what: impl std::fmt::Debug) {
        if self.is_verbose {
            self.events.try_iter().for_each(|event| println!("{:>14}  {event:?}", ""));
            println!("{:>14?}  {what:?}", self.sim.now());
        }
    }

    fn points(&mut self) -> Vec<Point> {
        let rng = &mut self.rng;
        let base_ms = if self.sabotage == Sabotage::Gullible {
            3
        } else {
            [1, 2, 3, 5, 5, 10, 10, 10, 20, 60][rng.usize(..10)]
        };
        let most = [3, 20, 300, 300][rng.usize(..4)].min(1200 / base_ms as i32);
        let (count, is_mixed, first) =
            (rng.i32(1..=most), rng.u8(..4) == 0, self.attempts * POSITIONS_PER_ATTEMPT);
        let point = |index| {
            let added_ms = if is_mixed && index > 0 { [0, 0, 5, 10][rng.usize(..4)] } else { 0 };
            let is_last = index + 1 == count;
            let point =
                Point::native(first + index, if is_last { 0 } else { 200 }, base_ms + added_ms);
            point
                .with_slot(if rng.bool() { Slot::One } else { Slot::Zero })
                .with_zero_position(index == 0)
                .with_last(is_last)
        };
        (0..count).map(point).collect()
    }

    fn attempt(&mut self) -> Result<(), String> {
        self.attempts += 1;
        let mut members: Vec<usize> = (0..self.axes.len()).collect();
        self.rng.shuffle(&mut members);
        members.truncate(self.rng.usize(1..=members.len()));
        let profiles: Vec<_> = members.iter().map(|_| self.points()).collect();
        // A late copy that lands in a dry buffer plays at once, and leaves nothing to be seen.
        let may_run_dry = !self.doubles_late;
        let is_by_hand = may_run_dry && members.len() == 1 && self.rng.u8(..4) == 0;
        let carries_on = may_run_dry && self.rng.u8(..5) == 0;
        self.log((
            "start",
            self.attempts,
            &members,
            profiles
                .iter()
                .map(|points| (points.len(), points[0].duration_ms()))
                .collect::<Vec<_>>(),
            is_by_hand,
        ));
        let outcome = if is_by_hand {
            self.by_hand(members[0], &profiles[0])?
        } else {
            self.managed(&members, &profiles, carries_on)?
        };
        self.log(&outcome);
        let ended_at = self.sim.now();
        for (member, points) in members.iter().zip(profiles) {
            let (reported_point, ending) = match &outcome {
                Ok(()) => (None, "Finished".into()),
                Err(Error::Stopped { device, point, cause, .. })
                    if *device == self.axes[*member].talon.device() =>
                {
                    (*point, name_of(*cause))
                }
                Err(Error::Stopped { .. }) => (None, "Partner".into()),
                Err(Error::Unavailable { .. } | Error::Unconfirmed { .. }) => {
                    (None, "Refused".into())
                }
                Err(other) => return Err(format!("an error that is no fault: {other}")),
            };
            self.endings.push(ending);
            self.axes[*member].attempts.push(Attempt {
                number: self.attempts,
                points,
                has_finished: outcome.is_ok(),
                reported_point,
                over_by: ended_at.max(self.released_at) + STOP_TIME,
                must_be_on_time: self.is_lossless && !carries_on && !is_by_hand && !self.has_jammed,
                must_not_jump: self.is_lossless && self.released_at.is_zero(),
                may_have_doubles: self.doubles_late,
            });
        }
        // Half of the time the next run follows at once.
        if outcome.is_err() && self.rng.bool() {
            self.check_stays_neutral(&members, ended_at)
        } else {
            Ok(())
        }
    }

    fn check_stays_neutral(&mut self, members: &[usize], ended_at: Duration) -> Result<(), String> {
        self.sim.sleep(ms(800));
        let deadline = ended_at.max(self.released_at) + STOP_TIME;
        match members.iter().find(|member| self.axes[**member].motor.last_driven() > Some(deadline))
        {
            Some(member) => {
                Err(format!("Talon {member} drove after its run had ended at {ended_at:?}"))
            }
            None => Ok(()),
        }
    }

    fn managed(
        &mut self,
        members: &[usize],
        profiles: &[Vec<Point>],
        carries_on: bool,
    ) -> Result<Result<(), Error>, String> {
        let ending = if self.rng.u8(..4) == 0 { Ending::Neutral } else { Ending::Hold };
        let options = RunOptions::new().ending(ending).continue_on_underrun(carries_on);
        let mut group = Group::new();
        for (member, points) in members.iter().zip(profiles) {
            let profile = Profile::new(points.clone()).map_err(|error| error.to_string())?;
            group = group.with_options(&self.axes[*member].talon, &profile, options);
        }
        let run = match group.start() {
            Ok(run) => run,
            Err(refusal) => return Ok(Err(self.give_up(members, refusal))),
        };
        let started_at = self.sim.now();
        self.end_reboots(members, started_at, NOTICE_TIME);
        for _ in 0..self.upsets() {
            let wait = self.random_span(600);
            if run.wait_timeout(wait).is_none() {
                self.upset(members, Some(&run)).map_err(|error| error.to_string())?;
            }
        }
        let outcome = run.wait_timeout(ms(30_000)).ok_or("the run hangs")?;
        if outcome.is_ok() {
            self.end_reboots(members, started_at, Duration::ZERO);
        }
        Ok(outcome.map(drop))
    }

    /// Nothing played after `at` is excused by a reboot more than `margin` before it.
    fn end_reboots(&mut self, members: &[usize], at: Duration, margin: Duration) {
        for member in members {
            let noticed =
                self.axes[*member].reboots.iter_mut().filter(|span| at > span.start + margin);
            noticed.for_each(|span| span.end = span.end.min(at));
        }
    }

    /// A refused run leaves an earlier hold standing, which is no fault.
    fn give_up(&self, members: &[usize], refusal: Error) -> Error {
        members.iter().for_each(|member| self.axes[*member].talon.neutral());
        refusal
    }

    fn by_hand(&mut self, member: usize, points: &[Point]) -> Result<Result<(), Error>, String> {
        let talon = self.axes[member].talon.clone();
        let prepared =
            (talon.set_profile_value(SetValue::Disable).and_then(|()| talon.clear_points()))
                .and_then(|()| talon.push_all(points));
        if let Err(refusal) = prepared {
            return Ok(Err(self.give_up(&[member], refusal)));
        }
        self.end_reboots(&[member], self.sim.now(), NOTICE_TIME);
        let (mut upsets, mut is_enabled) = (self.upsets(), false);
        for _ in 0..1500 {
            self.sim.sleep(ms(20));
            if upsets > 0 && self.rng.u8(..8) == 0 {
                upsets -= 1;
                self.upset(&[member], None).map_err(|error| error.to_string())?;
            }
            let (status, stopped) = (talon.status(), talon.push_all(&[]));
            let step = stopped.and_then(|()| match status.executer.fresh() {
                Some(executer) if !is_enabled && executer.buffer_count >= points.len().min(6) => {
                    is_enabled = true;
                    talon.set_profile_value(SetValue::Enable).map(|()| false)
                }
                Some(executer) if is_enabled && status.top_count + executer.buffer_count == 0 => {
                    talon.set_profile_value(SetValue::Hold).map(|()| true)
                }
                _ => Ok(false),
            });
            if step != Ok(false) {
                return Ok(step.map(drop));
            }
        }
        Err("the stream hangs".into())
    }
}

/// Leaves points and a sequence number in a Talon, playing or not.
fn crash_a_host(
    sim: &Simulator,
    rng: &mut Rng,
    device: u8,
    options: TalonOptions,
) -> Result<(), Error> {
    let talon = sim.bus()?.talon_with(device, options)?;
    talon.push_all(&vec![Point::native(0, 200, 10); rng.usize(1..150)])?;
    sim.sleep(ms(rng.u64(..150)));
    if rng.bool() {
        talon.set_profile_value(SetValue::Enable)?;
        sim.sleep(ms(rng.u64(..50)));
    }
    sim.kill_host()
}

fn put_f_in_the_copies(sim: &Simulator, device: u8) {
    let port = sim.raw_port();
    for slot in [2, 3] {
        let f_of_1 = [0x13, 0x90 | slot, 0x00, 0x40, 0, 0, 0, 0];
        let frame = talon_srx::Frame::new(0x0204_1880 | u32::from(device), &f_of_1);
        assert!(frame.is_some_and(|frame| port.send(frame)));
    }
    sim.sleep(ms(5));
}

fn name_of(cause: Fault) -> String {
    format!("{cause:?}").split([' ', '(']).take(1).collect()
}
