//! `talon sim`

use std::time::Duration;

use talon_srx::robot::MECHANISMS;
use talon_srx::sim::{Machine, Quirks, Simulator};
use talon_srx::{Firmware, Sensor};

use crate::failure::{Failure, show};
use crate::file_options::one_of;
use crate::sensor_options::SENSORS;
use crate::target::{default_firmware, device_number, model};

const EXAMPLES: &str = "\
Examples:
  sudo ip link add vcan0 type vcan && sudo ip link set vcan0 up
  talon sim --interface vcan0 --device 1,2 --firmware 11.8";

const LOOK_PERIOD: Duration = Duration::from_millis(100);

/// Serve simulated Talons on an interface, until Ctrl-C
///
/// They start with all gains at zero. A line is printed when a motor starts or stops being driven.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The SocketCAN interface, such as vcan0
    #[arg(long, value_name = "NAME")]
    interface: String,

    /// Their numbers, 0 to 62, with commas between; a number given twice is shared by two
    #[arg(long, value_name = "LIST", default_value = "0")]
    #[arg(value_delimiter = ',', value_parser = device_number())]
    device: Vec<u8>,

    /// Their version; those that cannot be driven report, and give no output [default: 10.0]
    #[arg(long, value_name = "VERSION")]
    firmware: Option<Firmware>,

    /// Scramble their status, as real firmware from 20.0 on does; the version then defaults to 20.0
    #[arg(long)]
    scrambled: bool,

    /// What each of them drives
    #[arg(long, value_name = "NAME", default_value = "motor", value_parser = one_of(MECHANISMS))]
    mechanism: std::option::Option<Machine>,

    #[arg(long, value_name = "TYPE")]
    #[arg(help = format!("{SENSORS} [default: mag-relative]"))]
    sensor: Option<Sensor>,

    /// How long they drive on after the host falls silent; raise it on a machine that stalls
    #[arg(long, value_name = "MS", default_value_t = 100)]
    #[arg(value_parser = clap::value_parser!(u64).range(50..=10_000))]
    enable_timeout: u64,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let interface = &args.interface;
    let firmware = args.firmware.unwrap_or(default_firmware(args.scrambled));
    let simulator = Simulator::serve(interface)?;
    let mut quirks = Quirks::default();
    quirks.enable_timeout = Duration::from_millis(args.enable_timeout);
    let model = model(args.mechanism, args.sensor)
        .firmware(firmware)
        .scrambled(args.scrambled)
        .quirks(quirks);
    let mut motors = Vec::new();
    for &device in &args.device {
        motors.push((device, simulator.add_talon(device, model)?, None, false));
    }
    for device in &args.device {
        show(format_args!("serving Talon {device} with firmware {firmware} on {interface}"))?;
    }
    loop {
        std::thread::sleep(LOOK_PERIOD);
        for (device, motor, last_driven, was_driven) in &mut motors {
            let is_driven = std::mem::replace(last_driven, motor.last_driven()) != *last_driven;
            if std::mem::replace(was_driven, is_driven) != is_driven {
                let state = if is_driven { "driven" } else { "not driven" };
                show(format_args!(
                    "Talon {device}: {state}, at {:.3} rotations",
                    motor.rotations()
                ))?;
            }
        }
    }
}
