//! What `talon run` and `talon move` share: setting Talons up, watching them, and summing up.

mod options;
mod session;
mod summary;
mod tuning;

use std::path::Path;
use std::time::Duration;

use talon_srx::{Caution, GroupRun, Move, Progress, Report, Slot, Talon, TalonOptions};

pub use self::options::DriveOptions;
use self::session::Session;
use self::tuning::Tuning;
use crate::failure::{Failure, tell};
use crate::followers;
use crate::interrupt::Interrupt;
use crate::output_file::{Output, is_same_file};
use crate::target::stand_ins;

/// What a motion asks for.
pub struct Needs<'a> {
    /// Each Talon's number, and the slots that it uses.
    pub talons: Vec<(u8, Vec<Slot>)>,
    pub sensor: bool,
    /// The files that it was read from.
    pub inputs: Vec<&'a Path>,
    pub holds: bool,
    /// For how long it keeps a velocity, if it is a run at one.
    pub run_time: Option<Duration>,
}

/// A motion. The Talons that it is given are those of its [`Needs`], in that order.
pub trait Job {
    /// Tries on simulated Talons all that does not depend on where the mechanism is.
    fn rehearse(&self, stand_ins: &[Talon]) -> Result<(), Failure>;
    /// Tells what would spoil it, and gives what it told. An error calls the job off.
    fn warn(&self, talons: &[Talon], interrupt: &Interrupt) -> Result<Vec<Told>, Failure>;
    fn start(&self, talons: &[Talon]) -> Result<Started, Failure>;
}

/// A caution, with its Talon's number.
pub type Told = (u8, Caution);

pub fn tell_caution((device, caution): Told) {
    let options = match caution {
        Caution::FarStart { .. } => " (--zero, --relative)",
        Caution::ZeroesUnderSoftLimits => " (--relative)",
        _ => "",
    };
    tell("warning", format_args!("Talon {device}: {caution}{options}"));
}

pub enum Started {
    Run(GroupRun),
    Move(Move),
}

impl Started {
    fn wait_timeout(&self, timeout: Duration) -> Option<talon_srx::Result<()>> {
        match self {
            Self::Run(run) => run.wait_timeout(timeout).map(|outcome| outcome.map(drop)),
            Self::Move(going) => going.wait_timeout(timeout).map(|outcome| outcome.map(drop)),
        }
    }

    fn progress(&self) -> Option<Progress> {
        if let Self::Run(run) = self { Some(run.progress()) } else { None }
    }

    fn reports(&self) -> Vec<Report> {
        match self {
            Self::Run(run) => run.reports().unwrap_or_default(),
            Self::Move(going) => Vec::from_iter(going.report()),
        }
    }
}

pub fn drive(options: &DriveOptions, needs: &Needs<'_>, job: &dyn Job) -> Result<(), Failure> {
    let DriveOptions { target, mechanism, .. } = options;
    let mut devices = Vec::from_iter(needs.talons.iter().map(|(device, _)| *device));
    let (leaders, driven) = (followers::leaders(&options.followers, &devices)?, devices.len());
    devices.extend(options.followers.iter().map(|follower| follower.device));
    mechanism.check(target, &devices, needs.sensor)?;
    if !leaders.is_empty() {
        mechanism.motor.require_outputs_listed()?;
    }
    let bus = target.bus(&devices, mechanism.sensor(target))?;
    let file = target.saved_settings(&bus, options.settings.as_deref())?;
    if file.is_none() && !options.gains.are_given() {
        tuning::require_no_awaited_file(target, &bus)?;
    }
    let settings = target.settings(file.as_ref())?;
    let settings = settings.as_ref();
    let open = |&device: &u8| target.talon(&bus, device);
    let all = devices.iter().map(open).collect::<Result<Vec<_>, _>>()?;
    let talons = &all[..driven];

    // A job that is refused must leave stored gains and earlier recordings as they were.
    let choose =
        |(talon, (_, slots)): (_, &(u8, Vec<_>))| Tuning::choose(options, settings, slots, talon);
    let tunings = talons.iter().zip(&needs.talons).map(choose).collect::<Result<Vec<_>, _>>()?;
    let set_up = |all: &[Talon]| -> Result<(), Failure> {
        for (talon, tuning) in all.iter().zip(&tunings) {
            mechanism.apply(target, talon).and_then(|()| tuning.store(talon))?;
        }
        all[driven..].iter().zip(&leaders).try_for_each(|(follower, &leader)| {
            mechanism.motor.apply(target, follower).and_then(|()| Ok(follower.follow(leader)?))
        })
    };
    let rehearsal = stand_ins(&all, TalonOptions::new())?;
    file.iter().try_for_each(|file| file.differences(&rehearsal[0]).map(drop))?;
    set_up(&rehearsal).map_err(|cause| match target.axis() {
        Some(axis) => axis.error(cause).into(),
        None => cause,
    })?;
    // What a model allows depends on the real battery.
    rehearsal.iter().try_for_each(|stand_in| stand_in.set_motor_model(None))?;
    job.rehearse(&rehearsal[..driven])?;
    let outputs = open_outputs(options, &needs.inputs)?;

    let interrupt = Interrupt::stops(&bus)?;
    set_up(&all)?;
    tunings.iter().for_each(Tuning::announce);
    let put_back = |refusal| {
        talons.iter().zip(&tunings).for_each(|(talon, tuning)| tuning.put_back(talon));
        refusal
    };
    let told = job.warn(talons, &interrupt).map_err(put_back)?;
    let mut session =
        Session::new(options, talons, &bus, &interrupt, outputs, told, needs.run_time);
    let mut played = session.play(|| job.start(talons).map_err(put_back));
    all.iter().for_each(Talon::neutral);
    match (&played.ended, session.save()) {
        (Err(_), Err(unsaved)) => tell("error", unsaved),
        (_, saved) => played.ended = played.ended.and(saved),
    }
    let printed = summary::print(options, talons, &played);
    if played.ended.is_ok() && options.hold.is_none() && needs.holds {
        tell("note", "the motor is neutral now; --hold SECONDS holds the last point first");
    }
    played.ended.and(printed)
}

/// The recording and the plot, neither of which may replace an input or the other.
fn open_outputs(args: &DriveOptions, profiles: &[&Path]) -> Result<[Option<Output>; 2], Failure> {
    if args.record.as_ref().zip(args.plot.as_ref()).is_some_and(|(a, b)| is_same_file(a, b)) {
        return Err(Failure::new("--record and --plot name the same file; give each its own"));
    }
    let open = |path: &Path| {
        args.target.require_no_robot_file(path)?;
        let is_at = |input: &Path| {
            is_same_file(
                if input == Path::new("-") { Path::new("/dev/stdin") } else { input },
                path,
            )
        };
        let what = match () {
            _ if profiles.iter().copied().any(is_at) => "the profile being run",
            _ if args.settings.as_deref().is_some_and(is_at) => "the settings file",
            _ => return Output::open(path),
        };
        Err(Failure::new(format!("{} is {what}; write to another file", path.display())))
    };
    Ok([args.record.as_deref().map(open).transpose()?, args.plot.as_deref().map(open).transpose()?])
}
