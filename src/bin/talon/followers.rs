//! Talons that copy the output of one that is driven.

use std::str::FromStr;

use talon_srx::{Bus, Talon, TalonOptions};

use crate::failure::Failure;
use crate::sensor_options::{MechanismOptions, MotorOptions};
use crate::target::{LAST_DEVICE, Target, stand_ins};

/// For the commands that drive one mechanism.
#[derive(Debug, clap::Args)]
pub struct FollowerOptions {
    /// Make this Talon copy the output, as in a gearbox with two motors; repeat it for more
    #[arg(long = "follower", value_name = "DEVICE")]
    followers: Vec<Follower>,
}

impl FollowerOptions {
    pub fn merge(&mut self, target: &mut Target) {
        merge(&mut self.followers, target);
    }

    pub fn are_given(&self) -> bool {
        !self.followers.is_empty()
    }

    /// The Talon that is driven, and then its followers.
    pub fn devices(&self, target: &Target, motor: &MotorOptions) -> Result<Vec<u8>, Failure> {
        let mut devices = vec![target.device()];
        leaders(&self.followers, &devices)?;
        devices.extend(self.followers.iter().map(|follower| follower.device));
        if self.are_given() {
            motor.require_outputs_listed()?;
        }
        Ok(devices)
    }

    /// Checks the options of a mechanism with a sensor, and opens its bus.
    pub fn bus(&self, target: &Target, mechanism: &MechanismOptions) -> Result<Bus, Failure> {
        let devices = self.devices(target, &mechanism.motor)?;
        mechanism.check(target, &devices, true)?;
        target.gearbox_bus(&devices, mechanism.sensor(target))
    }

    /// Opens the followers, sets the leader and them up, and makes them follow. They do so until their
    /// handles are dropped.
    pub fn set_up(
        &self,
        target: &Target,
        leader: &Talon,
        motor: &MotorOptions,
        set_up_leader: impl Fn(&Talon) -> Result<(), Failure>,
    ) -> Result<Vec<Talon>, Failure> {
        let mut talons = vec![leader.clone()];
        for follower in &self.followers {
            talons.push(target.talon(leader.bus(), follower.device)?);
        }
        let set_up = |talons: &[Talon]| {
            set_up_leader(&talons[0])?;
            talons[1..].iter().try_for_each(|follower| {
                motor.apply(target, follower).and_then(|()| Ok(follower.follow(leader.device())?))
            })
        };
        if let Some(axis) = target.axis() {
            set_up(&stand_ins(&talons, TalonOptions::new())?).map_err(|cause| axis.error(cause))?;
        }
        set_up(&talons).map(|()| talons)
    }
}

/// Those that are given replace the followers of a robot file's axis. If none is, these become its.
pub fn merge(followers: &mut Vec<Follower>, target: &mut Target) {
    let Some(axis) = target.axis_mut() else { return };
    if followers.is_empty() {
        let devices = axis.devices().into_iter().skip(1);
        followers.extend(devices.map(|device| Follower { device, leader: None }));
    } else {
        let devices = followers.iter().map(|follower| follower.device);
        let (opposed, others) = devices.partition(|it| axis.opposed_followers.contains(it));
        axis.opposed_followers = opposed;
        axis.followers = others;
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Follower {
    pub device: u8,
    leader: Option<u8>,
}

impl FromStr for Follower {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number = |text: &str| {
            let number = text.parse().ok().filter(|number| *number <= LAST_DEVICE);
            number.ok_or(format!("expected device numbers from 0 to {LAST_DEVICE}, as in 3 or 3=1"))
        };
        let (device, leader) = text.split_once('=').map_or((text, None), |(a, b)| (a, Some(b)));
        Ok(Self { device: number(device)?, leader: leader.map(number).transpose()? })
    }
}

/// The leader of each follower, which is one of the `driven`.
pub fn leaders(followers: &[Follower], driven: &[u8]) -> Result<Vec<u8>, Failure> {
    let leader = |(index, &Follower { device, leader }): (usize, &Follower)| {
        let is_twice = followers[..index].iter().any(|earlier| earlier.device == device);
        let problem = match (leader, driven) {
            _ if is_twice || driven.contains(&device) => "has two jobs; give it one".into(),
            (None, [only]) => return Ok(*only),
            (Some(leader), _) if driven.contains(&leader) => return Ok(leader),
            (Some(leader), _) => {
                format!("is to follow Talon {leader}, which this command does not drive")
            }
            (None, _) => format!("could follow any of several; use --follower {device}=LEADER"),
        };
        Err(Failure::new(format!("Talon {device} {problem}")))
    };
    followers.iter().enumerate().map(leader).collect()
}
