//! The functions of Phoenix 5's C interface that this crate calls. All of its `unsafe` is here.
#![allow(unsafe_code, reason = "a C library can be called no other way")]

use std::ffi::{CStr, c_char, c_void};
use std::path::Path;

use libloading::Library;
use parking_lot::RwLock;

/// What a call gives back. Zero is success.
pub(super) type Code = i32;

/// What a call gives once the process is ending.
const NOT_CALLED: Code = -1;

/// Whether the process is ending, so that Phoenix is being torn down. Each call holds this.
static IS_EXITING: RwLock<bool> = RwLock::new(false);

unsafe extern "C" {
    // SAFETY: this is the C library's declaration, and any function may be registered.
    safe fn atexit(handler: extern "C" fn()) -> i32;
}

extern "C" fn stop_calling() {
    *IS_EXITING.write() = true;
}

fn unless_exiting<T>(call: impl FnOnce() -> T) -> Option<T> {
    let is_exiting = IS_EXITING.read();
    (!*is_exiting).then(call)
}

/// Loads a library for good, since Phoenix has threads that never end.
pub(super) fn load(path: &Path) -> Result<&'static Library, libloading::Error> {
    // SAFETY: loading runs the file's code. The user named it as CTRE's, and so vouches for it.
    let library = unsafe { Library::new(path) }?;
    Ok(Box::leak(Box::new(library)))
}

/// `T` must be the function's type.
unsafe fn find<T: Copy>(library: &Library, name: &'static str) -> Result<T, &'static str> {
    // SAFETY: the caller gives the type, and the library is never unloaded.
    unsafe { library.get::<T>(name) }.map(|symbol| *symbol).map_err(|_| name)
}

/// Phoenix's own number for its version, if it says.
pub(super) fn version(library: &'static Library) -> Option<i32> {
    // SAFETY: it takes nothing and gives an int.
    let get = unsafe { find::<extern "C" fn() -> i32>(library, "c_GetPhoenixVersion") };
    get.ok().map(|get| get())
}

/// One of Phoenix's objects for a motor controller.
pub(super) struct Handle {
    functions: &'static Functions,
    object: *mut c_void,
}

// SAFETY: Phoenix guards each object with a mutex, and documents calls from several threads.
unsafe impl Send for Handle {}
// SAFETY: as above.
unsafe impl Sync for Handle {}

impl Functions {
    pub fn feed_enable(&self, timeout_ms: i32) {
        unless_exiting(|| (self.feed_enable)(timeout_ms));
    }

    /// A negative delay is never.
    pub fn start_diagnostics_after(&self, seconds: i32) {
        unless_exiting(|| (self.start_diagnostics_after)(seconds));
    }

    pub fn create(&'static self, device: u8, interface: &CStr) -> Option<Handle> {
        let model = c"Talon SRX";
        // SAFETY: both strings end in a zero, and outlive the call.
        let create = || unsafe { (self.create)(device.into(), model.as_ptr(), interface.as_ptr()) };
        let object = unless_exiting(create)?;
        // Handlers run newest first, so this one comes before any that Phoenix has just added.
        atexit(stop_calling);
        (!object.is_null()).then(|| Handle { functions: self, object })
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        // SAFETY: the object came from `create`, and nothing uses it after this.
        unless_exiting(|| unsafe { (self.functions.destroy)(self.object) });
    }
}

/// Declares functions whose first argument is the object, each with a safe method of [`Handle`].
macro_rules! methods {
    ($($name:ident = $symbol:literal ($($argument:ident: $type:ty),*) $(-> $code:ty)?;)*) => {
        pub(super) struct Functions {
            feed_enable: extern "C" fn(i32),
            start_diagnostics_after: extern "C" fn(i32),
            create: unsafe extern "C" fn(i32, *const c_char, *const c_char) -> *mut c_void,
            destroy: unsafe extern "C" fn(*mut c_void) -> Code,
            $($name: unsafe extern "C" fn(*mut c_void, $($type),*) $(-> $code)?,)*
        }

        impl Functions {
            /// The error is the name of a function that is missing.
            pub fn find(library: &'static Library) -> Result<Self, &'static str> {
                // SAFETY: each type is as CTRE's published headers declare the function.
                unsafe {
                    Ok(Self {
                        feed_enable: find(library, "c_FeedEnable")?,
                        start_diagnostics_after: find(library, "c_SetPhoenixDiagnosticsStartTime")?,
                        create: find(library, "c_MotController_Create2")?,
                        destroy: find(library, "c_MotController_Destroy")?,
                        $($name: find(library, concat!("c_MotController_", $symbol))?,)*
                    })
                }
            }
        }

        #[allow(clippy::too_many_arguments, reason = "the arguments are Phoenix's")]
        impl Handle {
            $(pub fn $name(&self, $($argument: $type),*) $(-> $code)? {
                // SAFETY: the object lives until `self` is dropped. Every other argument is a
                // number, or a reference to one that Phoenix fills in before it returns.
                let call = || unsafe { (self.functions.$name)(self.object, $($argument),*) };
                let _result = unless_exiting(call);
                $(let code: $code = _result.unwrap_or(NOT_CALLED); code)?
            })*
        }
    };
}

methods! {
    set = "Set_4"(mode: i32, demand: f64, second: f64, kind_of_second: i32) -> Code;
    set_raw = "SetDemand"(mode: i32, demand: i32, second: i32) -> Code;
    select_slot = "SelectProfileSlot"(slot: i32, pid: i32) -> Code;
    set_neutral_mode = "SetNeutralMode"(mode: i32);
    set_sensor_phase = "SetSensorPhase"(is_reversed: bool);
    set_inverted = "SetInverted_2"(kind: i32);
    compensate_voltage = "EnableVoltageCompensation"(is_on: bool);
    limit_current = "EnableCurrentLimit"(is_on: bool) -> Code;
    heed_limit_switches = "OverrideLimitSwitchesEnable"(is_on: bool);
    heed_soft_limits = "OverrideSoftLimitsEnable"(is_on: bool);
    set_control_period = "SetControlFramePeriod"(frame: i32, ms: i32) -> Code;
    set_point_period = "ChangeMotionControlFramePeriod"(ms: i32) -> Code;

    firmware = "GetFirmwareVersion"(word: &mut i32) -> Code;
    has_reset = "HasResetOccurred"(has_reset: &mut bool) -> Code;
    output = "GetMotorOutputPercent"(share: &mut f64) -> Code;
    faults = "GetFaults"(bits: &mut i32) -> Code;
    sticky_faults = "GetStickyFaults"(bits: &mut i32) -> Code;
    switches = "GetLimitSwitchState"(forward_closed: &mut i32, reverse_closed: &mut i32) -> Code;
    position = "GetSelectedSensorPosition"(position: &mut i32, pid: i32) -> Code;
    velocity = "GetSelectedSensorVelocity"(velocity: &mut i32, pid: i32) -> Code;
    error = "GetClosedLoopError"(error: &mut i32, pid: i32) -> Code;
    supply_current = "GetSupplyCurrent"(amps: &mut f64) -> Code;
    bus_voltage = "GetBusVoltage"(volts: &mut f64) -> Code;
    temperature = "GetTemperature"(celsius: &mut f64) -> Code;
    encoder = "GetQuadratureSensor"(position: &mut i32, velocity: &mut i32) -> Code;
    encoder_pins = "GetQuadPinStates"(a: &mut i32, b: &mut i32, index: &mut i32) -> Code;

    push = "PushMotionProfileTrajectory_3"(
        position: f64, velocity: f64, feed_forward: f64,
        second_position: f64, second_velocity: f64, second_feed_forward: f64,
        slot: u32, second_slot: u32, is_last: bool, zeroes: bool, ms: u32, has_second: bool
    ) -> Code;
    clear_points = "ClearMotionProfileTrajectories"() -> Code;
    move_points = "ProcessMotionProfileBuffer"() -> Code;
    profile_status = "GetMotionProfileStatus_2"(
        top_room: &mut usize, top_count: &mut usize, count: &mut i32,
        has_underrun: &mut bool, is_underrun: &mut bool, is_valid: &mut bool, is_last: &mut bool,
        slot: &mut i32, set_value: &mut i32, ms: &mut i32, second_slot: &mut i32
    ) -> Code;

    read = "ConfigGetParameter_6"(
        number: i32, sent: i32, value: &mut i32, sub_value: &mut u8, ordinal: i32, timeout_ms: i32
    ) -> Code;
    write = "ConfigSetParameter"(
        number: i32, value: f64, sub_value: u8, ordinal: i32, timeout_ms: i32
    ) -> Code;
    status_period = "GetStatusFramePeriod"(frame: i32, ms: &mut i32, timeout_ms: i32) -> Code;
    set_status_period = "SetStatusFramePeriod"(frame: i32, ms: u8, timeout_ms: i32) -> Code;
    set_p = "Config_kP"(slot: i32, gain: f64, timeout_ms: i32) -> Code;
    set_i = "Config_kI"(slot: i32, gain: f64, timeout_ms: i32) -> Code;
    set_d = "Config_kD"(slot: i32, gain: f64, timeout_ms: i32) -> Code;
    set_f = "Config_kF"(slot: i32, gain: f64, timeout_ms: i32) -> Code;
    set_slot_peak = "ConfigClosedLoopPeakOutput"(slot: i32, share: f64, timeout_ms: i32) -> Code;
    set_open_ramp = "ConfigOpenLoopRamp"(seconds: f64, timeout_ms: i32) -> Code;
    set_closed_ramp = "ConfigClosedLoopRamp"(seconds: f64, timeout_ms: i32) -> Code;
    set_deadband = "ConfigNeutralDeadband"(share: f64, timeout_ms: i32) -> Code;
    set_forward_peak = "ConfigPeakOutputForward"(share: f64, timeout_ms: i32) -> Code;
    set_reverse_peak = "ConfigPeakOutputReverse"(share: f64, timeout_ms: i32) -> Code;
    set_forward_nominal = "ConfigNominalOutputForward"(share: f64, timeout_ms: i32) -> Code;
    set_reverse_nominal = "ConfigNominalOutputReverse"(share: f64, timeout_ms: i32) -> Code;
    set_full_volts = "ConfigVoltageCompSaturation"(volts: f64, timeout_ms: i32) -> Code;
    set_coefficient = "ConfigSelectedFeedbackCoefficient"(factor: f64, pid: i32, timeout_ms: i32) -> Code;
    set_sensor = "ConfigSelectedFeedbackSensor"(sensor: i32, pid: i32, timeout_ms: i32) -> Code;
    set_position = "SetSelectedSensorPosition"(position: i32, pid: i32, timeout_ms: i32) -> Code;
    set_integral = "SetIntegralAccumulator"(sum: f64, pid: i32, timeout_ms: i32) -> Code;
    clear_underrun = "ClearMotionProfileHasUnderrun"(timeout_ms: i32) -> Code;
    clear_sticky_faults = "ClearStickyFaults"(timeout_ms: i32) -> Code;
    restore_defaults = "ConfigFactoryDefault"(timeout_ms: i32) -> Code;
}
