//! The simulated firmware's parameters.

use crate::StatusFrame;
use crate::sim::Model;
use crate::wire::{COEFFICIENT_ONE, Dialect, Param};

/// Declares each setting's field with the parameter that names it.
macro_rules! settings {
    (
        slot { $($of_slot:ident: $slot_param:ident,)* }
        direction { $($of_direction:ident: $direction_param:ident,)* }
        talon { $($field:ident: $param:ident,)* }
    ) => {
        #[derive(Clone, Copy, Default)]
        pub(super) struct SlotSettings { $(pub $of_slot: i64,)* }

        /// Pairs are forward, then reverse.
        #[derive(Clone, Copy, Default)]
        pub(super) struct Settings {
            pub slots: [SlotSettings; 4],
            pub periods: [i64; StatusFrame::ALL.len()],
            $(pub $of_direction: [i64; 2],)*
            $(pub $field: i64,)*
        }

        impl Settings {
            /// `None` for a parameter that is live state rather than a setting.
            pub fn field(&mut self, param: Param) -> Option<&mut i64> {
                Some(match param {
                    Param::Period(frame) => &mut self.periods[frame as usize],
                    $(Param::$slot_param(slot) => &mut self.slots[slot as usize].$of_slot,)*
                    $(Param::$direction_param(side) => &mut self.$of_direction[side as usize],)*
                    $(Param::$param => &mut self.$field,)*
                    _ => return None,
                })
            }
        }
    };
}

settings! {
    slot {
        p: P, i: I, d: D, f: F,
        i_zone: IZone, allowable_error: AllowableError, integral_limit: IntegralLimit,
        peak: SlotPeak, ramp: SlotRamp, loop_period: LoopPeriod,
    }
    direction {
        peak: Peak, nominal: Nominal,
        soft_limit: SoftLimit, soft_limit_enabled: SoftLimitEnabled,
        switch_normally_closed: SwitchNormallyClosed, switch_disabled: SwitchDisabled,
        switch_source: SwitchSource, switch_wiring: SwitchWiring, zero_at_switch: ZeroAtSwitch,
    }
    talon {
        closed_loop_ramp: ClosedLoopRamp, open_loop_ramp: OpenLoopRamp,
        voltage_ramp: VoltageRamp, voltage_target: VoltageTarget,
        deadband: Deadband, brake: BrakeAtPowerUp, base_period: BasePeriod,
        sensor: Sensor, coefficient: SensorCoefficient,
        zero_at_index: ZeroAtIndex, ignores_wraps: IgnoresWraps,
        velocity_period: VelocityPeriod, velocity_window: VelocityWindow,
        continuous_amps: ContinuousAmps, peak_amps: PeakAmps, peak_amps_ms: PeakAmpsMs,
        magic_acceleration: MagicAcceleration, magic_velocity: MagicVelocity,
    }
}

impl Settings {
    /// The base period is one that no host would choose, so that relying on it shows.
    pub fn from_factory(model: &Model) -> Self {
        let dialect = model.dialect();
        let deadband = if model.quirks.factory_deadband_is_40 { 40 } else { 41 };
        Self {
            slots: [SlotSettings { peak: 1023, loop_period: 1, ..SlotSettings::default() }; 4],
            deadband: if dialect.has(Param::Deadband) { deadband } else { 0 },
            peak: [1023, -1023],
            brake: 1,
            periods: StatusFrame::ALL.map(|frame| dialect.default_period_ms(frame).into()),
            base_period: 77,
            coefficient: COEFFICIENT_ONE,
            velocity_period: 100,
            velocity_window: 64,
            ..Self::default()
        }
    }

    /// Keeps what is documented to survive a power cycle, in the firmware before and in this one.
    pub fn after_boot(mut self, before: &Dialect, model: &Model) -> Self {
        let dialect = model.dialect();
        let mut fresh = Self::from_factory(model);
        for param in dialect.params().filter(|it| before.is_stored(*it) && dialect.is_stored(*it)) {
            fresh
                .field(param)
                .zip(self.field(param))
                .into_iter()
                .for_each(|(new, old)| *new = *old);
        }
        fresh
    }
}
