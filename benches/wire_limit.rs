//! Streaming beside CTRE's recipe, on the simulated 1 Mbit/s bus and the virtual clock. Every
//! figure is exact, and rests on the simulator's assumed acknowledgement time.

mod support;

use std::time::Duration;

use support::recipe::Recipe;
use support::{creep, creeping_point, in_ms, ms, open};
use talon_srx::sim::{Model, RawPort, SimTalon, Simulator};
use talon_srx::{Firmware, Group, Run, StatusFrame, Talon, TalonOptions};

const STEP: Duration = Duration::from_micros(20);
const MINUTE_MS: u32 = 60_000;

#[derive(Clone, Copy, PartialEq)]
enum Host {
    Ours(Firmware),
    Recipe,
}

const V10: Firmware = Firmware::new(10, 0);
const V11: Firmware = Firmware::new(11, 8);
const HOSTS: [Host; 3] = [Host::Ours(V10), Host::Ours(V11), Host::Recipe];

struct Bench {
    sim: Simulator,
    motors: Vec<SimTalon>,
    talons: Vec<Talon>,
    runs: Vec<Run>,
    recipes: Vec<Recipe>,
    port: Option<RawPort>,
}

impl Bench {
    fn new(host: Host, count: u8) -> Self {
        let sim = Simulator::new();
        let model =
            Model::new().firmware(if let Host::Ours(firmware) = host { firmware } else { V10 });
        let motors = (0..count).map(|device| sim.add_talon(device, model).unwrap()).collect();
        let mut talons: Vec<_> =
            (0..count).map(|device| open(&sim.bus().unwrap(), device)).collect();
        // The gains stay in the Talons for the recipe.
        talons.retain(|_| host != Host::Recipe);
        sim.sleep(ms(200));
        let port = (host == Host::Recipe).then(|| sim.raw_port());
        Self { sim, motors, talons, runs: Vec::new(), recipes: Vec::new(), port }
    }

    fn start(&mut self, points: u32, duration_ms: u32, plays: bool) {
        let count = self.motors.len() as u32;
        if self.port.is_some() {
            // Spread over a whole cycle, which is the recipe's best case.
            let start =
                |device| self.sim.now() + ms(50) * device / count + ms(5) * device / count / count;
            self.recipes = (0..count)
                .map(|device| {
                    Recipe::new(device as u8, points, duration_ms as u8, plays, start(device))
                })
                .collect();
        } else if plays {
            let profile = creep(points, duration_ms);
            self.runs = self.talons.iter().map(|talon| talon.start(&profile).unwrap()).collect();
        } else {
            let points: Vec<_> =
                (0..points).map(|index| creeping_point(index, duration_ms)).collect();
            self.talons.iter().for_each(|talon| talon.push_all(&points).unwrap());
        }
    }

    fn sleep(&mut self, span: Duration) {
        let end = self.sim.now() + span;
        let Some(port) = &self.port else { return self.sim.sleep(span) };
        while self.sim.now() < end {
            while let Some((_, frame)) = port.receive() {
                self.recipes.iter_mut().for_each(|recipe| recipe.on_frame(&frame));
            }
            for recipe in
                self.recipes.iter_mut().filter(|recipe| recipe.next_tick <= self.sim.now())
            {
                recipe.tick().into_iter().for_each(|frame| _ = port.send(frame));
            }
            self.sim.sleep(
                self.recipes.iter().map(|recipe| recipe.next_tick).fold(end, Duration::min)
                    - self.sim.now(),
            );
        }
    }

    fn time_until(&mut self, is_done: impl Fn(&Self) -> bool) -> Duration {
        let start = self.sim.now();
        while !is_done(self) {
            assert!(self.sim.now() < start + ms(5000), "it never got there");
            self.sleep(STEP);
        }
        self.sim.now() - start
    }

    /// The wire's load over a minute of streaming, if every Talon played every point on time.
    fn load_over_a_minute(&mut self, duration_ms: u32) -> Option<f64> {
        self.motors.iter().for_each(|motor| _ = motor.take_played());
        self.start((MINUTE_MS + 15_000) / duration_ms, duration_ms, true);
        // The buffers fill as fast as the wire allows, which is not the load of streaming.
        self.sleep(ms(10_000));
        let busy = self.sim.busy_time();
        self.sleep(ms(MINUTE_MS.into()));
        let is_on_time = |motor: &SimTalon| {
            let played = motor.take_played();
            let is_even =
                played.windows(2).all(|pair| pair[1].time - pair[0].time == ms(duration_ms.into()));
            is_even && played.len() as u32 >= MINUTE_MS / duration_ms
        };
        self.motors
            .iter()
            .all(is_on_time)
            .then(|| in_ms(self.sim.busy_time() - busy) / f64::from(MINUTE_MS))
    }
}

fn fill_rate(host: Host) -> String {
    let mut bench = Bench::new(host, 1);
    bench.start(128, 10, false);
    format!(
        "{:.0}",
        128.0 / bench.time_until(|bench| bench.motors[0].buffer_count() == 128).as_secs_f64()
    )
}

fn shortest_points(host: Host, options: TalonOptions) -> String {
    let is_sustained = |duration_ms: &u32| {
        let mut bench = Bench::new(host, 1);
        if bench.talons.pop().is_some() {
            bench.talons.push(bench.sim.bus().unwrap().talon_with(0, options).unwrap());
        }
        bench.load_over_a_minute(*duration_ms).is_some()
    };
    (1..=20).find(is_sustained).map_or("none".into(), |duration_ms| duration_ms.to_string())
}

/// The mean and the worst over 100 phases of the Talons' ticks and status frames.
fn over_phases(host: Host, talons: u8, measure: impl Fn(&mut Bench) -> Duration) -> String {
    let at_phase = |phase| {
        let mut bench = Bench::new(host, talons);
        bench.sleep(Duration::from_micros(203) * phase);
        in_ms(measure(&mut bench))
    };
    let times: Vec<f64> = (0..100).map(at_phase).collect();
    format!(
        "{:.1}, {:.1}",
        times.iter().sum::<f64>() / 100.0,
        times.iter().copied().fold(0.0, f64::max)
    )
}

fn start_time(bench: &mut Bench) -> Duration {
    bench.start(300, 10, true);
    bench.time_until(|bench| bench.motors[0].output() != 0.0)
}

fn group_skew(bench: &mut Bench) -> Duration {
    bench.motors.iter().for_each(|motor| _ = motor.take_played());
    let group =
        bench.talons.iter().fold(Group::new(), |group, talon| group.with(talon, &creep(200, 10)));
    let _run = group.start().unwrap();
    bench.sleep(ms(200));
    let starts: Vec<_> = bench.motors.iter().map(|motor| motor.take_played()[0].time).collect();
    *starts.iter().max().unwrap() - *starts.iter().min().unwrap()
}

fn load(host: Host, count: u8, slows_status: bool) -> Option<f64> {
    let mut bench = Bench::new(host, count);
    for talon in bench.talons.iter().filter(|_| slows_status) {
        let unneeded = [
            StatusFrame::Encoder,
            StatusFrame::PulseWidth,
            StatusFrame::Targets,
            StatusFrame::Analog,
            StatusFrame::Profile,
        ];
        // Each firmware lacks some of these.
        unneeded.into_iter().for_each(|frame| _ = talon.set_status_period(frame, ms(255)));
        [StatusFrame::General, StatusFrame::Feedback]
            .into_iter()
            .for_each(|frame| talon.set_status_period(frame, ms(50)).unwrap());
    }
    bench.load_over_a_minute(10)
}

fn percent(load: Option<f64>) -> String {
    load.map_or("underruns".into(), |load| format!("{:.1}%", load * 100.0))
}

fn most_talons(host: Host, slows_status: bool) -> String {
    let loads = (8..=30).map_while(|count| Some((count, load(host, count, slows_status)?)));
    loads
        .last()
        .map_or("under 8".into(), |(count, load)| format!("{count}, at {}", percent(Some(load))))
}

fn frames_per_point(host: Host) -> String {
    let mut bench = Bench::new(host, 1);
    bench.start(3000, 10, true);
    bench.sleep(ms(5000));
    let sniffer = bench.sim.raw_port();
    bench.sleep(ms(10_000));
    let frames = std::iter::from_fn(|| sniffer.receive())
        .filter(|(_, frame)| [0x0204_0140, 0x0204_1600].contains(&frame.id()));
    format!("{:.2}", frames.count() as f64 / 1000.0)
}

fn main() {
    let row = |measure: &str, cell: &dyn Fn(Host) -> String| {
        println!("| {measure} | {} |", HOSTS.map(cell).join(" | "))
    };
    let ours =
        |host, cell: &dyn Fn() -> String| if host == Host::Recipe { "-".into() } else { cell() };
    println!("| measure | firmware 10.x | firmware 11.x | CTRE's recipe |\n|---|---|---|---|");
    row("filling 128 points, points per second", &fill_rate);
    row("shortest points sustained for 60 s, ms", &|host| {
        shortest_points(host, TalonOptions::new())
    });
    row("the same with a reorder window of 0", &|host| {
        ours(host, &|| shortest_points(host, TalonOptions::new().reorder_window(ms(0))))
    });
    row("`start` to first output, ms: mean, worst", &|host| over_phases(host, 1, start_time));
    row("point and profile-status frames per point", &frames_per_point);
    row("start skew in a group of 4, ms: mean, worst", &|host| {
        ours(host, &|| over_phases(host, 4, group_skew))
    });
    row("load with 12 Talons", &|host| percent(load(host, 12, false)));
    row("the same with status slowed", &|host| ours(host, &|| percent(load(host, 12, true))));
    row("load with 16 Talons, status slowed", &|host| {
        ours(host, &|| percent(load(host, 16, true)))
    });
    row("most Talons for 60 s", &|host| most_talons(host, false));
    row("the same with status slowed", &|host| ours(host, &|| most_talons(host, true)));
}
