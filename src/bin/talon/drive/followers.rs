//! Talons that copy the output of one that is driven.

use std::str::FromStr;

use crate::failure::Failure;
use crate::target::LAST_DEVICE;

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
