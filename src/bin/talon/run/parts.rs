//! Which Talon plays which file.

use std::path::{Path, PathBuf};

use talon_srx::{Ending, Error, Point, Position, Profile, Slot, Velocity};

use super::Args;
use crate::failure::{Failure, tell};
use crate::file_options::{name_of_table, tell_warnings};
use crate::target::{LAST_DEVICE, is_listed};

/// A last speed is left over from sampling if it is within this many times its drop from the one
/// before, and within this share of the top speed.
const LEFT_OVER_DROPS: f64 = 1.5;
const LEFT_OVER_SHARE: f64 = 0.2;

const ENDS_IN_MOTION: &str = "it ends in motion, so holding its last point would keep the motor \
    turning; check that it was not cut off, and end it with a point at rest. Only if no load can \
    fall, --ending neutral lets go of it at that speed";

pub struct Part {
    pub device: u8,
    pub path: PathBuf,
    name: String,
    pub profile: Profile,
}

impl Part {
    /// Only feed-forward in native units does without one.
    pub fn needs_sensor(&self) -> bool {
        let does_without = |point: &Point| {
            point.is_velocity_only() && matches!(point.position(), Position::Native(_))
        };
        !self.profile.points().iter().all(does_without)
    }

    pub fn slots(&self) -> Vec<Slot> {
        self.profile.points().iter().map(Point::slot).collect()
    }

    pub fn refused(&self, problem: &Error) -> Failure {
        let ends_in_motion = matches!(problem, Error::EndsInMotion);
        let cause = if ends_in_motion { ENDS_IN_MOTION.into() } else { problem.to_string() };
        Failure::new(format!("{}: {cause}", self.name))
    }

    pub fn announce(&self) {
        let (name, device, seconds) = (&self.name, self.device, self.profile.duration());
        tell("running", format_args!("{name} on Talon {device}, {:.3} s", seconds.as_secs_f64()));
    }
}

pub fn load(args: &Args) -> Result<Vec<Part>, Failure> {
    let mut pairs: Vec<(u8, &Path, Option<&str>)> = Vec::new();
    for word in &args.files {
        let (device, path) = match (split_pair(word)?, args.drive.target.device) {
            (None, _) if args.files.len() == 1 => (args.drive.target.device(), word.as_path()),
            (Some(pair), None) => pair,
            (None, _) => {
                let advice = "name a Talon for each of several files, as in 1";
                return Err(Failure::new(format!("{advice}={}", word.display())));
            }
            (Some(_), Some(_)) => {
                return Err(Failure::new(
                    "DEVICE=FILE names the Talon; leave out --device and --axis",
                ));
            }
        };
        let (path, table) = split_table(path);
        if pairs.iter().any(|&(other, ..)| other == device) {
            return Err(Failure::new(format!("Talon {device} has two files; give it one")));
        }
        if path == Path::new("-") && pairs.iter().any(|&(_, other, _)| other == path) {
            return Err(Failure::new("standard input can be read only once; name a file"));
        }
        pairs.push((device, path, table));
    }
    let is_driven = |device: &&u8| pairs.iter().any(|(other, ..)| other == *device);
    if let Some(device) = args.mirror.iter().flatten().find(|device| !is_driven(device)) {
        return Err(Failure::new(format!("Talon {device} is to be mirrored, but has no file")));
    }
    let load = |&(device, path, table): &(u8, &Path, Option<&str>)| {
        let is_shared = pairs.iter().filter(|&&(_, other, _)| other == path).count() > 1;
        let mut profile = args.file_options.load(path, table).map_err(|failure| {
            // Following that advice would give both sides of a robot the same wheel's profile.
            match failure.to_string().strip_suffix("(--table)").filter(|_| is_shared) {
                Some(cause) => Failure::new(format!("{cause}(DEVICE=FILE:TABLE for each Talon)")),
                None => failure,
            }
        })?;
        let name = name_of_table(path, table);
        if let Some(at_rest) = brought_to_rest(&profile).filter(|_| args.ending == Ending::Hold) {
            let text =
                "its last velocity is left over from sampling, so that point is held at rest";
            tell("note", format_args!("{name}: {text}"));
            profile = at_rest;
        }
        tell_warnings(&name, &profile);
        let profile = if is_listed(&args.mirror, device) { profile.mirror()? } else { profile };
        Ok(Part { device, path: path.into(), name, profile })
    };
    pairs.iter().map(load).collect()
}

/// The profile with a last velocity of 0, if it was slow and would have stopped with its next point.
fn brought_to_rest(profile: &Profile) -> Option<Profile> {
    let [earlier @ .., last] = profile.points() else { return None };
    let speed_and_rest = |point: &Point| match point.velocity() {
        Velocity::Rpm(rpm) => (rpm.abs(), Velocity::Rpm(0.0)),
        Velocity::Native(units) => (f64::from(units).abs(), Velocity::Native(0)),
        other => (f64::NAN, other),
    };
    let (speed, rest) = speed_and_rest(last);
    let speeds = earlier.iter().map(|point| speed_and_rest(point).0);
    let (drop, top) = (speeds.clone().next_back()? - speed, speeds.fold(0.0, f64::max));
    let is_left_over =
        speed > 0.0 && speed <= f64::min(LEFT_OVER_DROPS * drop, LEFT_OVER_SHARE * top);
    let points = earlier.iter().copied().chain([last.with_velocity(rest)]);
    (is_left_over && !last.is_velocity_only()).then(|| Profile::new(points).ok())?
}

/// `path.txt:left` is a table of `path.txt`, unless a file has that whole name.
fn split_table(word: &Path) -> (&Path, Option<&str>) {
    let pair = word.to_str().filter(|_| !word.exists()).and_then(|word| word.rsplit_once(':'));
    match pair.map(|(path, table)| (Path::new(path), table)) {
        Some((path, table)) if path.exists() || path == Path::new("-") => (path, Some(table)),
        _ => (word, None),
    }
}

/// `None` unless digits and `=` come first, so that `kp=0.5.csv` is a file.
fn split_pair(word: &Path) -> Result<Option<(u8, &Path)>, Failure> {
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let pair = word.to_str().and_then(|word| word.split_once('='));
    let Some((number, path)) = pair.filter(|(number, _)| is_number(number)) else {
        return Ok(None);
    };
    match number.parse() {
        Ok(device @ ..=LAST_DEVICE) => Ok(Some((device, Path::new(path)))),
        _ => Err(Failure::new(format!(
            "there is no device number {number}; Talons are numbered from 0 to {LAST_DEVICE}"
        ))),
    }
}
