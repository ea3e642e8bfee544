//! Limits on output and on travel.

use super::Talon;
use crate::engine::Device;
use crate::error::require;
use crate::units::{FIELD_24, FULL_OUTPUT, output_units};
use crate::wire::Param;
use crate::{
    AxisState, Direction, Error, LimitOverride, LimitSwitch, Position, ReportedPosition, Result,
};

/// In the order of the numbers that the 2018 framing gives them.
const WIRINGS: [LimitSwitch; 3] =
    [LimitSwitch::NormallyOpen, LimitSwitch::NormallyClosed, LimitSwitch::Disabled];

/// # Output limits, soft limits and limit switches
impl Talon {
    /// Caps the output in one direction, as a share from 0 to 1. On firmware 10.x that is only the
    /// closed loop's.
    #[doc(alias("configPeakOutputVoltage", "configPeakOutputForward"))]
    #[doc(alias = "configPeakOutputReverse")]
    pub fn set_peak_output(&self, direction: Direction, fraction: f64) -> Result<()> {
        self.write_output("the peak output", Param::Peak(direction), direction, fraction)
    }

    /// Reads the peak output, as a share from 0 to 1.
    pub fn peak_output(&self, direction: Direction) -> Result<f64> {
        self.read_output("the peak output", Param::Peak(direction), direction)
    }

    /// Raises any smaller output to this share, to overcome friction. On firmware 10.x that is only
    /// the closed loop's.
    #[doc(alias("configNominalOutputVoltage", "configNominalOutputForward"))]
    #[doc(alias = "configNominalOutputReverse")]
    pub fn set_nominal_output(&self, direction: Direction, fraction: f64) -> Result<()> {
        self.write_output("the nominal output", Param::Nominal(direction), direction, fraction)
    }

    /// Reads the nominal output, as a share from 0 to 1.
    pub fn nominal_output(&self, direction: Direction) -> Result<f64> {
        self.read_output("the nominal output", Param::Nominal(direction), direction)
    }

    fn write_output(
        &self,
        what: &'static str,
        param: Param,
        direction: Direction,
        fraction: f64,
    ) -> Result<()> {
        self.write(
            what,
            &[(param, (output_units(what, fraction, 0.0..=1.0)? * direction.sign()).into())],
        )
    }

    fn read_output(&self, what: &'static str, param: Param, direction: Direction) -> Result<f64> {
        Ok((self.read(what, param)? * i64::from(direction.sign())) as f64 / FULL_OUTPUT)
    }

    /// Blocks output in one direction past a position, or lifts that limit. The Talon stores it.
    ///
    /// Firmware 10.x refuses one together with a [reversed output](Self::set_output_reversed),
    /// since it is not documented which way the limit would then act.
    #[doc(alias("setForwardSoftLimit", "setReverseSoftLimit"))]
    #[doc(alias("enableForwardSoftLimit", "enableReverseSoftLimit"))]
    #[doc(alias("configForwardSoftLimitThreshold", "configReverseSoftLimitThreshold"))]
    #[doc(alias("configForwardSoftLimitEnable", "configReverseSoftLimitEnable"))]
    pub fn set_soft_limit(&self, direction: Direction, limit: Option<Position>) -> Result<()> {
        if let Some(limit) = limit {
            let is_unambiguous =
                |device: &Device| device.require_plain_soft_limits(device.setup.output_reversed);
            self.write_if(
                "a soft limit",
                &[(Param::SoftLimit(direction), self.own_count(limit)?)],
                is_unambiguous,
            )?;
        }
        self.write("a soft limit", &[(Param::SoftLimitEnabled(direction), limit.is_some().into())])
    }

    /// Sets both [soft limits](Self::set_soft_limit), or neither if one does not fit or they cross.
    pub fn set_soft_limits(
        &self,
        reverse: Option<Position>,
        forward: Option<Position>,
    ) -> Result<()> {
        let native = |limit: Option<Position>| limit.map(|at| self.own_count(at)).transpose();
        require_uncrossed(native(reverse)?, native(forward)?)?;
        self.set_soft_limit(Direction::Reverse, reverse)?;
        self.set_soft_limit(Direction::Forward, forward)
    }

    fn own_count(&self, limit: Position) -> Result<i64> {
        self.try_inspect(|device| {
            let native = device.sensing.scale.position("a soft limit", limit, FIELD_24)?;
            device.talons_own(native).map(i64::from)
        })
    }

    /// Reads a soft limit; `None` if it is off.
    pub fn soft_limit(&self, direction: Direction) -> Result<Option<ReportedPosition>> {
        if self.read("a soft limit", Param::SoftLimitEnabled(direction))? == 0 {
            return Ok(None);
        }
        let native = self.read("a soft limit", Param::SoftLimit(direction))? as i32;
        self.try_inspect(|device| {
            Ok(Some(
                device
                    .sensing
                    .scale
                    .reported_position(native.saturating_sub(device.readings.origin())),
            ))
        })
    }

    /// Stores how a limit switch is wired to the Talon's own connector.
    ///
    /// A change disables the motor for a moment, so it is refused while the motor holds or moves.
    #[doc(alias = "ConfigFwdLimitSwitchNormallyOpen")]
    #[doc(alias("ConfigRevLimitSwitchNormallyOpen", "configForwardLimitSwitchSource"))]
    #[doc(alias = "configReverseLimitSwitchSource")]
    pub fn set_limit_switch(&self, direction: Direction, switch: LimitSwitch) -> Result<()> {
        if self.has(Param::SwitchWiring(direction)) {
            let wiring = WIRINGS.iter().position(|wiring| *wiring == switch).unwrap_or_default();
            let writes = [
                (Param::SwitchWiring(direction), wiring as i64),
                (Param::SwitchSource(direction), 0),
            ];
            return self.write("a limit switch's wiring", &writes);
        }
        let wiring = (
            Param::SwitchNormallyClosed(direction),
            (switch == LimitSwitch::NormallyClosed).into(),
        );
        let disabled = (Param::SwitchDisabled(direction), (switch == LimitSwitch::Disabled).into());
        let writes = [wiring, disabled];
        // Disabling a switch leaves its wiring as it is stored.
        self.write(
            "a limit switch's wiring",
            &writes[usize::from(switch == LimitSwitch::Disabled)..],
        )
    }

    /// Reads how a limit switch is wired.
    pub fn limit_switch(&self, direction: Direction) -> Result<LimitSwitch> {
        if self.has(Param::SwitchWiring(direction)) {
            let read = |param| self.read("a limit switch's wiring", param);
            return match (
                read(Param::SwitchSource(direction))?,
                read(Param::SwitchWiring(direction))?,
            ) {
                (0, wiring @ 0..=2) => Ok(WIRINGS[wiring as usize]),
                (3, _) | (_, 2) => Ok(LimitSwitch::Disabled),
                _ => Err(Error::Refused {
                    reason: "this limit switch is stored in a way that is not documented, such as on \
                             another device; set its wiring",
                }),
            };
        }
        let is_set = |param| self.read("a limit switch's wiring", param).map(|value| value != 0);
        Ok(if is_set(Param::SwitchDisabled(direction))? {
            LimitSwitch::Disabled
        } else if is_set(Param::SwitchNormallyClosed(direction))? {
            LimitSwitch::NormallyClosed
        } else {
            LimitSwitch::NormallyOpen
        })
    }

    /// Overrides which limit switches act, for as long as this handle is open.
    #[doc(alias("enableLimitSwitch", "overrideLimitSwitchesEnable"))]
    pub fn set_limit_override(&self, limits: LimitOverride) -> Result<()> {
        self.change_setup(|setup| setup.limits = limits)
    }

    /// The limit override being sent.
    pub fn limit_override(&self) -> LimitOverride {
        self.setup().limits
    }
}

/// Refuses writes that change a limit switch's wiring, if that would let go of a driven motor.
pub(super) fn require_rest_to_rewire(device: &Device, writes: &[(Param, i64)]) -> Result<()> {
    use Param::{SwitchDisabled, SwitchNormallyClosed, SwitchSource, SwitchWiring};
    let rewires = |&(param, value): &(Param, i64)| {
        matches!(
            param,
            SwitchWiring(_) | SwitchSource(_) | SwitchNormallyClosed(_) | SwitchDisabled(_)
        ) && device.settings.get(param) != Some(value)
    };
    // A handle without motion may be open beside the program that drives.
    let is_driven_by_another =
        !device.options.motion && device.readings.general().is_some_and(|(it, _)| it.output != 0);
    let is_driven =
        device.demand.drives() || device.axis_state() == AxisState::Moving || is_driven_by_another;
    require(
        !is_driven || !writes.iter().any(rewires),
        "changing a limit switch's wiring disables the motor for a moment, which would drop its load; go \
         to neutral first",
    )
}

pub(super) fn require_uncrossed(reverse: Option<i64>, forward: Option<i64>) -> Result<()> {
    require(
        reverse.zip(forward).is_none_or(|(reverse, forward)| reverse <= forward),
        "the soft limits are crossed, and between them neither direction would move; the forward \
         one must be the higher",
    )
}
