//! `talon run`

mod args;
mod outputs;
mod parts;
mod session;
mod summary;
mod tuning;

use talon_srx::{Error, Group, GroupRun, Talon, TalonOptions};

pub use self::args::Args;
use self::outputs::Outputs;
use self::parts::Part;
use self::session::Session;
use self::tuning::Tuning;
use crate::failure::{Failure, tell};
use crate::interrupt::Interrupt;
use crate::target::stand_ins;

pub fn run(args: &Args) -> Result<(), Failure> {
    let Args { target, mechanism, .. } = args;
    args.check()?;
    let parts = parts::load(args)?;
    let devices: Vec<u8> = parts.iter().map(|part| part.device).collect();
    mechanism.check(target, &devices, parts.iter().any(Part::needs_sensor))?;
    let bus = target.bus(&devices, mechanism.sensor(target))?;
    let open = |&device: &u8| bus.talon_with(device, target.options());
    let talons = devices.iter().map(open).collect::<Result<Vec<_>, _>>()?;

    // A run that is refused must leave stored gains and earlier recordings as they were.
    let choose = |(part, talon)| Tuning::choose(args, part, talon);
    let tunings = parts.iter().zip(&talons).map(choose).collect::<Result<Vec<_>, _>>()?;
    let set_up = |talons: &[Talon]| {
        talons.iter().zip(&tunings).try_for_each(|(talon, tuning)| {
            mechanism.apply(target, talon).and_then(|()| tuning.store(talon))
        })
    };
    let rehearsal = stand_ins(&talons, TalonOptions::new())?;
    set_up(&rehearsal)?;
    start(args, &parts, &rehearsal)?.cancel();
    let outputs = Outputs::create(args, &parts)?;

    let interrupt = Interrupt::stops(&bus)?;
    set_up(&talons)?;
    tunings.iter().for_each(Tuning::announce);
    parts.iter().for_each(Part::announce);
    let mut session = Session::new(args, &bus, &talons, &interrupt, outputs);
    let played = session.play(|| start(args, &parts, &talons));
    let ended = match (played.ended, session.save()) {
        (Err(stop), Err(unsaved)) => {
            tell("error", unsaved);
            Err(stop)
        }
        (ended, saved) => ended.and(saved),
    };
    let printed = summary::print(args, &talons, &played.reports, played.progress, &ended);
    if ended.is_ok() && args.would_hold_for_no_time() {
        tell("note", "the motor is neutral now; --hold SECONDS holds the last point first");
    }
    ended.and(printed)
}

fn start(args: &Args, parts: &[Part], talons: &[Talon]) -> Result<GroupRun, Failure> {
    let add = |group: Group, (part, talon): (&Part, &Talon)| {
        group.with_options(talon, &part.profile, args.run_options())
    };
    parts.iter().zip(talons).fold(Group::new(), add).start().map_err(|error| {
        let Error::InGroup { device, problem, .. } = &error else { return error.into() };
        let Some(part) = parts.iter().find(|part| part.device == *device) else {
            return error.into();
        };
        Failure::new(match **problem {
            Error::EndsInMotion => format!(
                "{}: it ends in motion, so holding its last point would keep the motor turning; \
                 if that end is meant, add --ending neutral",
                part.name()
            ),
            _ => format!("{}: {problem}", part.name()),
        })
    })
}
