//! `talon probe`

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::time::Duration;

use talon_srx::Firmware;
use talon_srx::probe::{Operator, Probe, Step, Verdict};
use talon_srx::robot::{MECHANISMS, SIMULATED_FIRMWARE};
use talon_srx::sim::{SimTalon, Simulator};

use crate::failure::{Failure, show, tell};
use crate::file_options::one_of;
use crate::interrupt::Interrupt;
use crate::output_file::Output;
use crate::target::{Mechanism, PhoenixLog, RobotOptions, default_firmware, device_number, model};

const EXAMPLES: &str = "\
Examples:
  talon probe can0 0
  talon probe can0 0 --drive
  talon probe phoenix:can0 0 --drive
  talon probe --sim --firmware 11.8";

/// Test what this library assumes on a Talon, and write a report
///
/// It makes no motion without --drive, and puts back every setting that it changes. It succeeds only
/// if it finds the library safe to use on that Talon.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The SocketCAN interface, such as can0 or phoenix:can0
    #[arg(required_unless_present_any = ["sim", "named_interface", "robot"], conflicts_with = "sim")]
    interface: Option<String>,

    /// The Talon's number, 0 to 62 [default: 0]
    #[arg(value_parser = device_number())]
    device: Option<u8>,

    /// The same as INTERFACE, as the other commands take it
    #[arg(long = "interface", value_name = "NAME", conflicts_with_all = ["interface", "sim"])]
    named_interface: Option<String>,

    /// The same as DEVICE
    #[arg(long = "device", value_name = "N", value_parser = device_number())]
    #[arg(conflicts_with = "device")]
    named_device: Option<u8>,

    /// Probe a simulated Talon; --sim=lift gives it a mechanism
    #[arg(long, value_name = "MECHANISM", value_parser = one_of(MECHANISMS))]
    #[arg(num_args = 0..=1, require_equals = true)]
    sim: Option<Option<Mechanism>>,

    #[command(flatten)]
    robot: RobotOptions,

    /// With --sim: the version to simulate [default: 10.0, or 11.8 with --robot]
    #[arg(long, value_name = "VERSION", conflicts_with_all = ["interface", "named_interface"], requires = "sim")]
    firmware: Option<Firmware>,

    /// With --sim: scramble its status, as real firmware from 20.0 on does; the version then defaults to 20.0
    #[arg(long, conflicts_with_all = ["interface", "named_interface"], requires = "sim")]
    scrambled: bool,

    /// Also take the steps that drive the motor, at 10% output for at most 3 seconds
    #[arg(long)]
    drive: bool,

    /// Ask nothing, and skip the steps that need an answer or a hand
    #[arg(long)]
    unattended: bool,

    /// Where to write the report [default: the first free one of talon-probe.log, talon-probe-2.log, ...]
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,

    /// How long to wait for an answer; raise it on a machine that stalls
    #[arg(long, value_name = "MS", default_value_t = 300)]
    #[arg(value_parser = clap::value_parser!(u64).range(300..=10_000))]
    patience: u64,

    #[command(flatten)]
    phoenix_log: PhoenixLog,
}

struct User<'a> {
    args: &'a Args,
    interrupt: Interrupt,
    simulated: Option<SimTalon>,
}

impl Operator for User<'_> {
    fn agrees(&mut self, step: Step) -> bool {
        let Args { drive, unattended, sim, .. } = *self.args;
        if if step == Step::Drive { !drive } else { unattended } {
            return false;
        }
        tell("note", step);
        match (step, &self.simulated) {
            (Step::Drive, _) if sim.is_some() || unattended || !io::stdin().is_terminal() => true,
            (Step::PowerCycle, Some(talon)) => {
                tell("note", "the simulated Talon is power-cycled for you");
                talon.reboot();
                true
            }
            _ => self.interrupt.user_agrees(),
        }
    }

    fn interrupts(&mut self) -> bool {
        self.interrupt.check().is_err()
    }
}

fn free_path() -> PathBuf {
    let numbered = (2..).map(|number: u64| format!("talon-probe-{number}.log"));
    let mut paths = std::iter::once("talon-probe.log".into()).chain(numbered).map(PathBuf::from);
    paths.find(|path| path.symlink_metadata().is_err()).unwrap_or_default()
}

pub fn run(args: Args) -> Result<(), Failure> {
    let args = &args;
    let robot = args.robot.read()?;
    let axis = robot.as_ref().map(|robot| robot.required_axis()).transpose()?;
    let device = args.named_device.or(args.device).or(axis.map(|axis| axis.device)).unwrap_or(0);
    let of_robot = robot.as_ref().filter(|_| args.sim.is_none()).map(|it| it.file.interface());
    let interface = args.interface.as_deref().or(args.named_interface.as_deref()).or(of_robot);
    let (probe, simulated) = match interface {
        Some(interface) => {
            args.phoenix_log.start(interface)?;
            (Probe::open(interface, device)?, None)
        }
        None => {
            let simulator = Simulator::new();
            let of_robot = (axis.is_some() && !args.scrambled).then_some(SIMULATED_FIRMWARE);
            let firmware = args.firmware.or(of_robot).unwrap_or(default_firmware(args.scrambled));
            let mechanism = args.sim.flatten().or(axis.map(|axis| axis.mechanism)).flatten();
            let model = model(mechanism, axis.and_then(|axis| axis.sensor));
            let talon =
                simulator.add_talon(device, model.firmware(firmware).scrambled(args.scrambled))?;
            (Probe::simulated(&simulator, device)?, Some(talon))
        }
    };
    let path = args.report.clone().unwrap_or_else(free_path);
    robot.iter().try_for_each(|robot| robot.require_none_of_its_files(&path))?;
    let mut output = Output::open(&path)?;
    let mut user = User { args, interrupt: Interrupt::noted()?, simulated };
    tell("note", "probing, which takes under a minute; Ctrl-C stops it and puts the settings back");
    let report = probe.patience(Duration::from_millis(args.patience)).run(&mut user)?;

    // Neither the file nor the screen may cost the other its copy.
    let mut log = Vec::new();
    report.write(&mut log)?;
    let written = output.write(log).and_then(|()| output.keep());
    match show(&report) {
        Ok(()) | Err(Failure::OutputClosed) => written?,
        Err(failure) => return Err(failure),
    }
    tell("note", format_args!("the whole report is in {}", output.path.display()));
    if !report.is_restored() {
        return Err(Failure::new("some settings could not be put back; the report lists them"));
    }
    user.interrupt.check()?;
    match report.verdict() {
        Verdict::Safe => Ok(()),
        _ if report.findings().iter().any(|finding| finding.answer() == Some("scrambled")) => {
            Err(Failure::new(
                "its status is scrambled, so use Phoenix, as in phoenix:can0; without it only `talon jog` works",
            ))
        }
        Verdict::NotSafe => Err(Failure::new("do not drive this Talon with this library")),
        _ => Err(Failure::new("the probe could not decide; its report says what is missing")),
    }
}
