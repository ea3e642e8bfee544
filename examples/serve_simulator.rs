//! Serves a simulated Talon on an interface until it is stopped.
//!
//!     cargo run --example serve_simulator -- vcan0 0          # device 0, firmware 10.0
//!     cargo run --example serve_simulator -- vcan0 0 11.8

use std::process::ExitCode;
use std::time::Duration;

use talon_srx::Firmware;
use talon_srx::sim::{Model, Simulator};

const USAGE: &str =
    "give an interface, then optionally a device number and a firmware version such as 11.8";

fn main() -> ExitCode {
    let Err(error) = serve();
    eprintln!("error: {error}");
    ExitCode::FAILURE
}

fn serve() -> Result<std::convert::Infallible, Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let interface = arguments.next().ok_or(USAGE)?;
    let device = arguments.next().map_or(Ok(0), |device| device.parse()).map_err(|_| USAGE)?;
    let firmware = arguments.next().map_or(Ok(Firmware::new(10, 0)), |version| version.parse())?;

    let sim = Simulator::serve(&interface)?;
    let motor = sim.add_talon(device, Model::new().firmware(firmware))?;
    println!("serving Talon {device} with firmware {firmware} on {interface}");
    loop {
        std::thread::sleep(Duration::from_millis(500));
        if motor.is_enabled() {
            println!("{:8.3} rotations, {:7.1} RPM", motor.rotations(), motor.rpm());
        }
    }
}
