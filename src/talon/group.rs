//! Several Talons that move as one.

use std::sync::Arc;

use super::{GroupRun, Talon};
use crate::error::require;
use crate::{Error, Profile, Result, RunOptions};

/// Profiles that start together, such as a drivetrain's two sides.
///
/// Every profile is checked, then every Talon is prefilled, and then all are enabled back to back.
/// A fault in one stops them all. They must share a bus.
///
/// ```
/// # use talon_srx::sim::{Model, Simulator};
/// # use talon_srx::{Gains, Sensor, Slot};
/// use talon_srx::Group;
/// use talon_srx::profile::FilteredMove;
/// # let sim = Simulator::new();
/// # let open = |device| {
/// #     sim.add_talon(device, Model::new())?;
/// #     let talon = sim.bus()?.talon(device)?;
/// #     talon.set_sensor(Sensor::MagEncoderRelative)?;
/// #     talon.set_gains(Slot::Zero, Gains { f: 0.109728, p: 0.5, ..Gains::default() }).map(|()| talon)
/// # };
/// # let (left, right) = (open(1)?, open(2)?);
///
/// let forward = FilteredMove::rotations(5.0).top_speed_rps(4.0).ramp_ms(400).generate()?;
/// let run = Group::new().with(&left, &forward).with(&right, &forward.mirror()?).start()?;
/// assert_eq!(run.wait()?.len(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Group {
    members: Vec<(Talon, Profile, RunOptions)>,
}

impl Group {
    /// A group with nothing in it yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a Talon and its profile, with the default options.
    pub fn with(self, talon: &Talon, profile: &Profile) -> Self {
        self.with_options(talon, profile, RunOptions::new())
    }

    /// Adds a Talon, its profile and its options.
    pub fn with_options(mut self, talon: &Talon, profile: &Profile, options: RunOptions) -> Self {
        self.members.push((talon.clone(), profile.clone(), options));
        self
    }

    /// Starts the group and returns at once. If any part is refused, no Talon is touched, and
    /// [`Error::InGroup`] names the Talon whose profile is at fault.
    pub fn start(&self) -> Result<GroupRun> {
        let talons: Vec<Talon> = self.members.iter().map(|(talon, ..)| talon.clone()).collect();
        require_one_bus(talons.iter())?;
        let plan = |(talon, profile, options): &(Talon, Profile, RunOptions)| {
            talon.check_available()?;
            talon.plan(profile, *options).map_err(talon.in_group())
        };
        GroupRun::start(talons, self.members.iter().map(plan).collect::<Result<_>>()?)
    }
}

impl Talon {
    /// Names this Talon in an error that concerns its part in a group.
    pub(super) fn in_group(&self) -> impl Fn(Error) -> Error {
        |problem| Error::InGroup { device: self.device(), problem: problem.into() }
    }
}

pub(super) fn require_one_bus<'a>(talons: impl Iterator<Item = &'a Talon>) -> Result<()> {
    let mut buses = talons.map(|talon| Arc::as_ptr(&talon.bus().connection));
    let first = buses.next();
    require(buses.all(|bus| Some(bus) == first), "a group's Talons must be on the same bus")
}
