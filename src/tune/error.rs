//! Why a tuning gave no gains.

use super::Fit;
use crate::{Error, Fault};

/// Why a tuning gave no gains. The motor is neutral, and each message says what to do next.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum TuneError {
    /// A bound makes no sense, or the Talon refused a call.
    #[error(transparent)]
    Talon(Error),
    /// A fault or another command stopped the motor.
    #[error("the tuning was stopped, and the mechanism is now undriven: {0}")]
    Stopped(Fault),
    /// The position kept changing in neutral.
    #[error(
        "the position does not stand still in neutral; let the mechanism come to rest, or if it \
         has, check the sensor's cable and mounting for stray readings"
    )]
    NotAtRest,
    /// The sensor counts against the motor.
    #[error(
        "the sensor counts against the motor, so a closed loop would run away; reverse either the \
         sensor or the output"
    )]
    SensorReversed,
    /// The sensor never moved.
    #[error(
        "the sensor did not move, and the current cannot always tell if the motor turned; if it \
         did, check the sensor's cable and that it is the one selected; if not, it may be against \
         a stop, so try the other direction before you allow more output"
    )]
    SensorDead,
    /// The sensor moved at first, and then stopped under output.
    #[error(
        "the mechanism stopped while it was driven; give less travel if it met a hard stop, or \
         look for a jam or a loose sensor"
    )]
    Blocked,
    /// The Talon reported another output than it was given.
    #[error(
        "the Talon did not give the output that it was asked for; a limit switch, a soft limit or \
         a current limit may block it; firmware from 2019 on may also be FRC-locked"
    )]
    OutputWithheld,
    /// The travel is too short for this mechanism or this sensor.
    #[error("there is too little room to measure this mechanism; give it more travel")]
    TooLittleRoom,
    /// Friction and gravity take nearly all of the output that is allowed.
    #[error("the mechanism barely moves at the output that is allowed; allow more")]
    TooLittleOutput,
    /// The mechanism passed an end of its travel.
    #[error("the mechanism left the travel that it was given; check the sensor and the load")]
    LeftTravel,
    /// The time limit came first.
    #[error("the time ran out before the tuning was done; allow more")]
    OutOfTime,
    /// The model does not explain the motion.
    #[error(
        "the model fits poorly (R² {:.3}, kV ±{:.0}%, kA ±{:.0}%); look for a load that changes, a \
         sensor that slips or a wrong gear ratio, or give more travel or output",
        fit.r_squared, fit.kv_uncertainty * 100.0, fit.ka_uncertainty * 100.0
    )]
    #[non_exhaustive]
    PoorFit {
        /// How poorly.
        fit: Fit,
    },
    /// The load depends on the position, and the mechanism was not said to be an arm.
    #[error(
        "the load changes along the travel; if this is an arm, say so and give its gear ratio, and \
         otherwise look for a spring or a part that binds"
    )]
    LoadVaries,
    /// The settings that the tuning had changed could not all be put back.
    #[error(
        "{}the Talon may still have trial gains and a lowered peak output, so set those again \
         before it is driven: {reason}",
        after.as_ref().map_or(String::new(), |after| format!("{after}; "))
    )]
    #[non_exhaustive]
    NotRestored {
        /// Why not.
        reason: Error,
        /// What had ended the tuning, if anything.
        after: Option<Box<TuneError>>,
    },
    /// The test move lagged as if the model had not been fed forward.
    #[error("the model did not help the test move; this firmware may ignore the feed-forward")]
    NotFollowed,
    /// The loop kept ringing, however far the gains were lowered.
    #[error("the mechanism rings even with low gains; look for backlash or a loose sensor")]
    Rings,
    /// The current limit held the output back too often to measure the mechanism.
    #[error(
        "the current limit cut in too often to measure the mechanism; raise it, or allow less output"
    )]
    CurrentLimited,
    /// The Talon does not report as often as the tuner set it to.
    #[error(
        "the Talon does not report as often as it was asked to, so the mechanism cannot be followed; \
         look for another program that sets its status periods, or for a bus that loses frames"
    )]
    SlowReports,
    /// A recording has too little motion to fit.
    #[error(
        "the recording has too little motion to fit; it needs some seconds at several speeds, best a slow ramp and \
         a step in each direction"
    )]
    TooLittleMotion,
}

impl From<Error> for TuneError {
    /// A fault is worded for a profile, which is not what the user ran.
    fn from(error: Error) -> Self {
        error.fault().map_or(Self::Talon(error), Self::Stopped)
    }
}
