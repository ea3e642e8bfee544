//! How every command of an axis reaches the engine: checked outside its lock, and taken whole or not at all.

use super::{Axis, Move};
use crate::engine::{Command, When};
use crate::error::require;
use crate::motion::{Bounds, Target, Travel};
use crate::plan::{Outlook, Rules};
use crate::talon::group::require_one_bus;
use crate::talon::run::{Awaited, NO_MEMBER};
use crate::{Ending, Error, Origin, Result, RunOptions};

/// A command is checked anew if its sensor was zeroed meanwhile, which does not go on happening.
const ATTEMPTS: usize = 8;

impl Axis {
    /// A command with this axis's options, and no timeout.
    pub(super) fn command(
        &self,
        outlook: &Outlook,
        target: Target,
        bounds: Bounds,
        top_speed_rps: f64,
    ) -> Result<Command> {
        let RunOptions { ending, origin, refuse_cautions, .. } = self.options;
        require(
            ending == Ending::Hold && origin == Origin::AsWritten && !refuse_cautions,
            "an ending, an origin and refusing cautions are options of a profile run, not of a move",
        )?;
        require(
            !self.is_continuous
                || outlook.soft_limits == Travel::ENDLESS
                || matches!(target, Target::Stop),
            "a continuous axis takes no soft limits; remove them, or do not make it continuous",
        )?;
        let learns_load = !matches!(target, Target::Velocity { .. });
        Ok(Command {
            target,
            bounds,
            duration: None,
            slot: outlook.slot,
            rules: Rules { learns_load, ..outlook.rules(self.options, top_speed_rps)? },
            may_underrun: self.options.continue_on_underrun,
            is_continuous: self.is_continuous,
            timeout: None,
            press: None,
            reply: Default::default(),
        })
    }

    pub(super) fn command_one(
        &self,
        when: When,
        command: impl Fn(&Outlook) -> Result<Command>,
    ) -> Result<Move> {
        let commands = |outlooks: &[Outlook]| outlooks.iter().map(&command).collect();
        Self::command_all(&[self], when, commands)?.pop().ok_or(NO_MEMBER)
    }

    /// `commands` gives one for each outlook, in the order of the axes.
    pub(super) fn command_all(
        axes: &[&Self],
        when: When,
        commands: impl Fn(&[Outlook]) -> Result<Vec<Command>>,
    ) -> Result<Vec<Move>> {
        require_one_bus(axes.iter().map(|axis| &axis.talon))?;
        let talon = &axes.first().ok_or(NO_MEMBER)?.talon;
        let generation = |axis: &&Self| axis.talon.try_inspect(|device| Ok(device.generation));
        let generations = axes.iter().map(generation).collect::<Result<Vec<_>>>()?;
        for _ in 0..ATTEMPTS {
            let outlook = |(axis, since): (&&Self, &u64)| axis.outlook(*since, axes.len() > 1);
            axes.iter().try_for_each(|axis| axis.wait_for_position())?;
            let outlooks =
                axes.iter().zip(&generations).map(outlook).collect::<Result<Vec<_>>>()?;
            let commands = Vec::from_iter(outlooks.iter().copied().zip(commands(&outlooks)?));
            if talon
                .connection()
                .command(|engine, now| engine.command_axes(&commands, when, now))?
            {
                let handle = |(_, command): (Outlook, Command)| {
                    Move(Awaited { bus: talon.bus().clone(), reply: command.reply })
                };
                return Ok(commands.into_iter().map(handle).collect());
            }
        }
        Err(Error::Refused { reason: "its sensor keeps being zeroed; wait until that is over" })
    }

    fn wait_for_position(&self) -> Result<()> {
        let is_rebasing = self.talon.try_inspect(|device| Ok(device.readings.is_rebasing()))?;
        if is_rebasing { Ok(()) } else { self.talon.wait_for_position() }
    }

    /// A call that began at this `generation` must not undo a stop that has come since.
    fn outlook(&self, generation: u64, has_partners: bool) -> Result<Outlook> {
        let (connection, device) = (self.talon.connection(), self.talon.device());
        let (now, mut engine) = (connection.now(), connection.engine());
        engine.device(device)?.require_no_stop_since(generation)?;
        engine.outlook(device, self.is_continuous, has_partners, now)
    }

    /// Names this axis's Talon in an error that concerns its part in a group.
    pub(super) fn in_group(&self, error: Error) -> Error {
        self.talon.in_group()(error)
    }
}
