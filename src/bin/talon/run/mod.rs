//! `talon run`

mod parts;

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use talon_srx::{Caution, Ending, Error, Group, GroupRun, Origin, RunOptions, Talon};

use self::parts::Part;
use crate::drive::{DriveOptions, Job, Needs, Started, Told, drive, tell_caution};
use crate::failure::{Failure, streams};
use crate::file_options::{FileOptions, one_of};
use crate::interrupt::Interrupt;
use crate::target::device_number;

const EXAMPLES: &str = "\
Examples:
  talon run --sim --firmware 11.8 move.csv --plot run.svg
  talon run --interface can0 --sensor mag-relative move.csv --record run.csv --hold 5
  talon run --interface can0 --sensor quadrature:360 1=left.csv 2=right.csv
  talon run --sim 1=move.csv 2=move.csv --mirror=2 --follower 3=1 --follower 4=2
  talon run --sim 1=path.txt:left 2=path.txt:right";

const ENDINGS: &[(&str, Ending)] =
    &[("hold", Ending::Hold), ("hold-moving", Ending::HoldMoving), ("neutral", Ending::Neutral)];

/// Run a profile file, or several together, and print a summary
///
/// The motor goes neutral when this command exits, so a load that needs holding will drop.
/// A real Talon uses its stored gains, apart from those given here; a simulated one, the manual's.
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true)]
pub struct Args {
    /// A file that `talon convert` reads, or DEVICE=FILE for each Talon of a group;
    /// FILE:TABLE picks one of its tables
    #[arg(value_name = "[DEVICE=]FILE", required = true)]
    files: Vec<PathBuf>,

    /// Zero the sensor, and make the first point the present position
    #[arg(long)]
    zero: bool,

    /// Make the first point the present position, and leave the sensor and the soft limits alone
    #[arg(long, conflicts_with = "zero")]
    relative: bool,

    /// Negate the profile: of every Talon, or of those listed, as in --mirror=2
    #[arg(long, value_name = "DEVICES", num_args = 0..=1, require_equals = true)]
    #[arg(value_delimiter = ',', value_parser = device_number())]
    mirror: Option<Vec<u8>>,

    /// What follows the last point; hold refuses a profile that ends in motion
    #[arg(long, value_name = "ENDING", default_value = "hold", value_parser = one_of(ENDINGS))]
    ending: Ending,

    /// Move the demand smoothly between points over 10 ms long; needs the host's player
    #[arg(long)]
    interpolate: bool,

    /// Refuse to run if the Talon's state or settings give a warning, such as a far first point
    #[arg(long)]
    refuse_cautions: bool,

    /// Do not ask at a terminal before lunging to a far first point
    #[arg(long, conflicts_with = "refuse_cautions")]
    yes: bool,

    #[command(flatten)]
    drive: DriveOptions,

    #[command(flatten)]
    file_options: FileOptions,
}

pub fn run(mut args: Args) -> Result<(), Failure> {
    args.drive.merge()?;
    let args = &args;
    if args.drive.hold.is_some() && args.ending == Ending::Neutral {
        return Err(Failure::new("--ending neutral leaves nothing to hold; leave out --hold"));
    }
    let origin = match (args.zero, args.relative) {
        (true, _) => Origin::Zeroed,
        (_, true) => Origin::Relative,
        _ => Origin::AsWritten,
    };
    let options =
        args.drive.run_options().ending(args.ending).interpolate(args.interpolate).origin(origin);
    let parts = &parts::load(args)?;
    let needs = Needs {
        talons: parts.iter().map(|part| (part.device, part.slots())).collect(),
        sensor: parts.iter().any(Part::needs_sensor),
        inputs: parts.iter().map(|part| &*part.path).collect(),
        holds: args.ending != Ending::Neutral,
        run_time: None,
    };
    drive(&args.drive, &needs, &Profiles { args, options, parts })
}

struct Profiles<'a> {
    args: &'a Args,
    options: RunOptions,
    parts: &'a [Part],
}

impl Profiles<'_> {
    fn start_group(&self, talons: &[Talon]) -> Result<GroupRun, Failure> {
        let add = |group: Group, (part, talon): (&Part, &Talon)| {
            group.with_options(talon, &part.profile, self.options)
        };
        self.parts.iter().zip(talons).fold(Group::new(), add).start().map_err(|error| {
            let Error::InGroup { device, problem, .. } = &error else { return error.into() };
            let part = self.parts.iter().find(|part| part.device == *device);
            part.map_or_else(|| Failure::new(&error), |part| part.refused(problem))
        })
    }
}

impl Job for Profiles<'_> {
    fn rehearse(&self, stand_ins: &[Talon]) -> Result<(), Failure> {
        self.start_group(stand_ins).map(|run| run.cancel())
    }

    fn warn(&self, talons: &[Talon], interrupt: &Interrupt) -> Result<Vec<Told>, Failure> {
        let mut told = Vec::new();
        for (part, talon) in self.parts.iter().zip(talons) {
            let cautions = talon.cautions(&part.profile, self.options);
            let cautions = cautions.map_err(|error| part.refused(&error))?;
            told.extend(cautions.into_iter().map(|caution| (part.device, caution)));
        }
        told.iter().copied().for_each(tell_caution);
        if self.args.refuse_cautions && !told.is_empty() {
            return Err(Failure::new("there is a warning, and --refuse-cautions; nothing moved"));
        }
        let lunges = told.iter().any(|(_, caution)| matches!(caution, Caution::FarStart { .. }));
        let can_ask = io::stdin().is_terminal() && streams::are_errors_on_terminal();
        if lunges && can_ask && !self.args.yes && !interrupt.user_agrees() {
            interrupt.check()?;
            return Err(Failure::new("the run was called off; nothing moved"));
        }
        Ok(told)
    }

    fn start(&self, talons: &[Talon]) -> Result<Started, Failure> {
        self.parts.iter().for_each(Part::announce);
        self.start_group(talons).map(Started::Run)
    }
}
