//! The control modes. Each changes the mode and its demand in one frame.

use super::Talon;
use crate::units::{FIELD_24, VOLT, fit, output_units, within};
use crate::wire::{COMPENSATION_TARGET, Demand, MAX_DEVICE, Param};
use crate::{Error, NeutralMode, Position, Result, Slot, Velocity};

/// The most that the Talon can measure on its supply, and so compensate for.
pub(super) const MAX_VOLTS: f64 = 16.75;

/// A motion command returns at once and stands until the next, or until a fault. It ends a managed
/// run with [`Fault::Superseded`](crate::Fault::Superseded). One that is refused changes nothing.
/// A closed loop is [watched](crate::TalonOptions::stop_when_failing) as a run is.
/// # Driving, and neutral
impl Talon {
    pub(super) fn command(&self, demand: Demand) -> Result<()> {
        self.connection().command(|engine, now| engine.command(self.device(), demand, now))
    }

    /// Stops driving the motor. This is never refused.
    #[doc(alias("disableControl", "neutralOutput", "stopMotor"))]
    pub fn neutral(&self) {
        // It fails only if the bus thread is dead, which has left the motor neutral.
        _ = self.command(Demand::Neutral);
    }

    /// Drives at a share of the supply voltage, from -1 to 1.
    #[doc(alias("PercentOutput", "PercentVbus", "changeControlMode"))]
    pub fn drive_output(&self, fraction: f64) -> Result<()> {
        self.command(Demand::Output(output_units("the output", fraction, -1.0..=1.0)?))
    }

    /// Drives at a voltage, whatever the battery's: up to 16.75 V either way, or 12 V on firmware
    /// other than 10.x. There, the first call blocks while a parameter is confirmed.
    #[doc(alias = "setVoltage")]
    pub fn drive_voltage(&self, volts: f64) -> Result<()> {
        let units =
            (within("the voltage", volts, "V", -MAX_VOLTS..=MAX_VOLTS)? * VOLT).round() as i32;
        let target = self.setup().compensation.unwrap_or(COMPENSATION_TARGET).into();
        if self.has(Param::VoltageTarget)
            && self.try_inspect(|device| {
                Ok(device.settings.get(Param::VoltageTarget) != Some(target))
            })?
        {
            let target = [(Param::VoltageTarget, target)];
            self.write_if("the voltage compensation", &target, |device| device.require_motion())?;
        }
        self.command(Demand::Voltage(units))
    }

    /// Servos to a position, with the gains of the [selected slot](Self::select_slot).
    ///
    /// In this mode the Talon multiplies the position by F, so that slot needs an F of 0. One that
    /// has another gives a [caution](crate::Caution::FTimesPosition).
    pub fn drive_position(&self, position: Position) -> Result<()> {
        self.command_scaled(|scale| {
            scale.position("the position", position, FIELD_24).map(Demand::Position)
        })
    }

    /// Servos to a velocity, with the gains of the [selected slot](Self::select_slot).
    pub fn drive_velocity(&self, velocity: Velocity) -> Result<()> {
        self.command_scaled(|scale| {
            scale.velocity("the velocity", velocity, FIELD_24).map(Demand::Velocity)
        })
    }

    pub(super) fn command_scaled(
        &self,
        demand: impl FnOnce(crate::units::Scale) -> Result<Demand>,
    ) -> Result<()> {
        self.connection().command(|engine, now| {
            let demand = demand(engine.device(self.device())?.sensing.scale)?;
            engine.command(self.device(), demand, now)
        })
    }

    /// Servos to a current, which is probably the supply's. The loop's error is in milliamperes. It has
    /// no target for the sensor, so it is not watched.
    pub fn drive_current(&self, amps: f64) -> Result<()> {
        self.command(Demand::Milliamps(fit("the current", amps, "A", 1000.0, FIELD_24)?))
    }

    /// Copies the output of the Talon with this number. That must be on the bus.
    ///
    /// If both are open here, either both drive or neither does, until this one is given another
    /// command. A fault in either stops both. The leader is then refused while its follower is lost,
    /// and the follower follows again when the leader is next commanded.
    #[doc(alias = "Follower")]
    pub fn follow(&self, leader: u8) -> Result<()> {
        if leader > MAX_DEVICE {
            return Err(Error::DeviceNumber { device: leader });
        }
        self.command(Demand::Follow(leader))
    }

    /// Chooses the gains for the position, velocity and current modes. A point carries its own.
    #[doc(alias("setProfile", "selectProfileSlot"))]
    pub fn select_slot(&self, slot: Slot) -> Result<()> {
        self.change_setup(|setup| setup.slot = slot)
    }

    /// The slot that was [selected](Self::select_slot).
    pub fn selected_slot(&self) -> Slot {
        self.setup().slot
    }

    /// Chooses between braking and coasting, for as long as this handle is open.
    #[doc(alias("enableBrakeMode", "setNeutralMode"))]
    pub fn set_neutral_mode(&self, mode: NeutralMode) -> Result<()> {
        self.change_setup(|setup| setup.neutral_mode = mode)
    }

    /// The neutral mode being sent.
    pub fn neutral_mode(&self) -> NeutralMode {
        self.setup().neutral_mode
    }

    /// Stores whether the Talon brakes when no host says otherwise. Firmware 10.x only.
    pub fn set_brake_at_power_up(&self, brake: bool) -> Result<()> {
        self.write("the stored brake mode", &[(Param::BrakeAtPowerUp, brake.into())])
    }

    /// Reads the stored brake mode. Firmware 10.x only.
    pub fn brake_at_power_up(&self) -> Result<bool> {
        Ok(self.read("the stored brake mode", Param::BrakeAtPowerUp)? != 0)
    }

    /// Makes the motor turn the other way in every mode, while the sensor reads as before. Refused
    /// while a closed loop drives. To turn a whole mechanism round, as Phoenix's `setInverted` does,
    /// [reverse the sensor](Self::set_sensor_reversed) too.
    ///
    /// A follower copies its leader's output from before the leader reverses it, but on firmware 10.x
    /// from after.
    #[doc(alias("reverseOutput", "setInverted"))]
    pub fn set_output_reversed(&self, reversed: bool) -> Result<()> {
        self.change_setup(|setup| setup.output_reversed = reversed)
    }

    /// Whether the output is [reversed](Self::set_output_reversed).
    pub fn is_output_reversed(&self) -> bool {
        self.setup().output_reversed
    }
}
