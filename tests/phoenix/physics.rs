//! Puts one of our simulated mechanisms behind Talon 0 of CTRE's simulator.
//!
//! That simulator runs inside the process that loads it, so this is a library for `LD_PRELOAD`.
//!
//! | variable | is |
//! |---|---|
//! | `PHYSICS_MACHINE` | `lift`, `arm` or `motor`. Without it, this does nothing |
//! | `PHYSICS_FAULT` | `reversed` from the start; or `frozen` or `vanished`, a third of a rotation on |
//! | `PHYSICS_TRACE` | a file that gets the true seconds, rotations and output of each step |
#![cfg(target_os = "linux")]

use std::error::Error;
use std::fs::File;
use std::io::Write;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use libloading::os::unix::{Library, RTLD_NOW};
use talon_srx::sim::{Machine, Model, RawPort, SensorFault, SimTalon, Simulator};
use talon_srx::{Frame, StatusFrame, Talon, TalonOptions};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const STEP: Duration = Duration::from_millis(1);
/// The firmware's loop is not in step with ours. If the position came once a step, its D would often
/// see two steps of travel, or none.
const PARTS_OF_A_STEP: u32 = 8;
const UNITS_PER_ROTATION: f64 = 4096.0;
const FAULT_AT_ROTATIONS: f64 = 1.0 / 3.0;
const TALON_SRX: i32 = 0;
const DEVICE: i32 = 0;
const RTLD_NOLOAD: i32 = 4;

/// Held during each step, so that none is made while Phoenix is torn down.
static IS_EXITING: Mutex<bool> = Mutex::new(false);

#[used]
#[unsafe(link_section = ".init_array")]
static ON_LOAD: extern "C" fn() = start;

unsafe extern "C" {
    // SAFETY: this is the C library's declaration.
    safe fn atexit(handler: extern "C" fn()) -> i32;
}

extern "C" fn start() {
    if let Ok(machine) = std::env::var("PHYSICS_MACHINE") {
        std::thread::spawn(move || run(&machine).expect("the physics failed"));
    }
}

extern "C" fn stop() {
    *IS_EXITING.lock().unwrap() = true;
}

/// A name is a C++ `string_view`, which on x86-64 Linux is a length and then a pointer.
struct Ctre {
    set: unsafe extern "C" fn(i32, i32, usize, *const u8, f64) -> i32,
    get: unsafe extern "C" fn(i32, i32, usize, *const u8, &mut f64) -> i32,
    destroy: extern "C" fn(i32, i32) -> i32,
}

impl Ctre {
    fn once_loaded() -> Outcome<Self> {
        let folder = std::fs::canonicalize(std::env::var("TALON_PHOENIX")?)?;
        let path = folder.join("libCTRE_PhoenixCCISim.so");
        let library = loop {
            // SAFETY: this only finds a library that is loaded already.
            let found = unsafe { Library::open(Some(&path), RTLD_NOW | RTLD_NOLOAD) };
            // The program's own first calls must come first.
            std::thread::sleep(STEP * 30);
            if let Ok(library) = found {
                break Box::leak(Box::new(library));
            }
        };
        atexit(stop);
        // SAFETY: the types are those of CTRE's published header, and the library stays loaded.
        unsafe {
            Ok(Self {
                set: *library.get("c_SimSetPhysicsInput")?,
                get: *library.get("c_SimGetPhysicsValue")?,
                destroy: *library.get("c_SimDestroy")?,
            })
        }
    }

    fn set(&self, name: &str, value: f64) {
        // SAFETY: the name outlives the call.
        unsafe { (self.set)(TALON_SRX, DEVICE, name.len(), name.as_ptr(), value) };
    }

    /// Zero once the Talon is gone.
    fn motor_volts(&self) -> f64 {
        let (name, mut volts) = ("MotorOutputLeadVoltage", 0.0);
        // SAFETY: the name outlives the call.
        let code = unsafe { (self.get)(TALON_SRX, DEVICE, name.len(), name.as_ptr(), &mut volts) };
        if code == 0 { volts } else { 0.0 }
    }
}

/// Our simulator's mechanism, with its own Talon as no more than an amplifier and a set of meters.
struct Mechanism {
    simulator: Simulator,
    port: RawPort,
    shaft: SimTalon,
    meters: Talon,
}

impl Mechanism {
    fn new(machine: &str) -> Outcome<Self> {
        let model = match machine {
            "lift" => Model::new().machine(Machine::lift()),
            "arm" => Model::new().machine(Machine::arm()),
            "motor" => Model::new(),
            _ => return Err(format!("there is no machine called {machine}").into()),
        };
        let simulator = Simulator::new();
        let shaft = simulator.add_talon(0, model)?;
        let meters = simulator.bus()?.talon_with(0, TalonOptions::new().without_motion())?;
        meters.set_status_period(StatusFrame::Feedback, STEP)?;
        meters.set_status_period(StatusFrame::Analog, STEP)?;
        Ok(Self { port: simulator.raw_port(), simulator, shaft, meters })
    }

    /// Raw frames of the 2016 framing, since the library would pace its demands.
    fn step(&self, output: f64) -> Outcome {
        let demand = (output * 1023.0).round() as i32 & 0xFF_FFFF;
        for text in ["02040000#0000".into(), format!("02040100#0000{demand:06X}000800")] {
            assert!(self.port.send(text.parse::<Frame>()?));
        }
        self.simulator.sleep(STEP);
        while self.port.receive().is_some() {}
        Ok(())
    }
}

fn run(machine: &str) -> Outcome {
    let mechanism = Mechanism::new(machine)?;
    let fault = std::env::var("PHYSICS_FAULT").unwrap_or_default();
    let mut trace = std::env::var("PHYSICS_TRACE").ok().map(File::create).transpose()?;
    let direction = if fault == "reversed" { -1.0 } else { 1.0 };
    let ctre = Ctre::once_loaded()?;
    let began = Instant::now();
    let mut supply_volts = 12.0;
    let mut has_failed = false;
    for step in 1.. {
        std::thread::sleep((began + STEP * step).saturating_duration_since(Instant::now()));
        let is_exiting = IS_EXITING.lock().unwrap();
        if *is_exiting {
            break;
        }
        let output = (ctre.motor_volts() / supply_volts).clamp(-1.0, 1.0);
        let before = mechanism.shaft.rotations();
        mechanism.step(output)?;
        let rotations = mechanism.shaft.rotations();
        if !has_failed && rotations > FAULT_AT_ROTATIONS {
            has_failed = true;
            match fault.as_str() {
                "frozen" => mechanism.shaft.set_sensor_fault(SensorFault::Dead),
                "vanished" => _ = (ctre.destroy)(TALON_SRX, DEVICE),
                _ => {}
            }
        }
        let meters = mechanism.meters.telemetry();
        let velocity = meters.velocity.latest().map_or(0, |velocity| velocity.native());
        supply_volts = meters.bus_volts.latest().unwrap_or(supply_volts);
        ctre.set("BusVoltage", supply_volts);
        ctre.set("CurrentSupply", meters.current_amps.latest().unwrap_or(0.0));
        ctre.set("QuadEncVel", f64::from(velocity) * direction);
        for part in (0..PARTS_OF_A_STEP).filter(|_| !(has_failed && fault == "frozen")) {
            let due = began + STEP * step + STEP * part / PARTS_OF_A_STEP;
            std::thread::sleep(due.saturating_duration_since(Instant::now()));
            let share = f64::from(part + 1) / f64::from(PARTS_OF_A_STEP);
            let sensed = (before + (rotations - before) * share) * direction;
            ctre.set("QuadEncRawPos", (sensed * UNITS_PER_ROTATION).round());
        }
        if let Some(trace) = &mut trace {
            let seconds = (STEP * step).as_secs_f64();
            trace.write_all(format!("{seconds:.3} {rotations:.5} {output:.4}\n").as_bytes())?;
        }
    }
    Ok(())
}
