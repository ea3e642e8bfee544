//! The questions that CTRE's documents leave open, each with a switch.

use std::time::Duration;

use crate::time::ms;

const STATUS_TIMINGS: [StatusTiming; 3] =
    [StatusTiming::ReplyAndPeriod, StatusTiming::ReplyOnly, StatusTiming::PeriodOnly];

/// When the firmware sends its profile status.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum StatusTiming {
    /// Within 1 ms of each point frame, and at its period once profiles are in use.
    #[default]
    ReplyAndPeriod,
    /// Only in reply to a point frame.
    ReplyOnly,
    /// Only at its period.
    PeriodOnly,
}

/// How soon the firmware answers a parameter.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum AnswerTiming {
    /// Within 1 ms.
    #[default]
    Prompt,
    /// After 100 ms for a write that is stored, and otherwise within 1 ms.
    SlowToStore,
    /// After 50 ms, whether it is read or written.
    Slow,
    /// After 4 ms, which is CTRE's figure.
    After4Ms,
}

/// Which control frames firmware 20.x and later obeys. Firmware 4.x obeys only the first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum ControlFrames {
    /// Both.
    #[default]
    Both,
    /// Only `02040080`.
    FirstOnly,
    /// Only `02040200`.
    SecondOnly,
}

/// Whether firmware 4.x and 20.x to 22.x has the layouts that were inferred for it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Layouts {
    /// It has.
    #[default]
    AsInferred,
    /// Its parameter frames hold their value elsewhere.
    OtherParameters,
    /// Its status frames, apart from the version's, hold their fields elsewhere.
    OtherStatus,
    /// Its control frame holds its fields elsewhere.
    OtherControl,
    /// It drives against the sign of a demand.
    OppositeOutput,
}

/// How a simulated Talon answers what is not documented. The default takes the likely answers.
///
/// ```
/// use talon_srx::sim::{Model, Quirks, StatusTiming};
///
/// let mut quirks = Quirks::default();
/// quirks.status_timing = StatusTiming::PeriodOnly;
/// let model = Model::new().quirks(quirks);
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Quirks {
    /// When profile status is sent.
    pub status_timing: StatusTiming,
    /// Only the next sequence number is accepted, not any that differs from the last.
    pub accepts_only_successor: bool,
    /// A point that finds the buffer full is kept until there is room, not ignored.
    pub keeps_point_when_full: bool,
    /// A clear drops the active point too, unless the set-value is 2.
    pub clear_drops_active_point: bool,
    /// Set-value 0 drops only the active point's is-last flag, not the point.
    pub disable_keeps_active_point: bool,
    /// The executer plays on while the Talon is not enabled, rather than acting as at set-value 0.
    pub plays_while_disabled: bool,
    /// Outside the profile mode, status shows the last set-value rather than 0.
    pub shows_last_set_value: bool,
    /// How long after the host falls silent the motor goes neutral; 100 ms by default.
    pub enable_timeout: Duration,
    /// How long a boot takes; 500 ms by default.
    pub boot_silence: Duration,
    /// Set-value 2 and then 1 does not pop past a last point; only set-value 0 lets go of one.
    pub last_point_needs_disable: bool,
    /// How soon a parameter is answered.
    pub answer_timing: AnswerTiming,
    /// A flag that is set reads back as 2.
    pub flags_read_as_two: bool,
    /// A write of a status period is answered with the frame's identifier, not with the period.
    pub period_answer_is_identifier: bool,
    /// An action, such as a clear or a new sensor position, is answered with a meaningless value.
    pub action_answer_is_arbitrary: bool,
    /// A write of a status period has its effect, and gets no answer.
    pub periods_go_unanswered: bool,
    /// An action has its effect, and gets no answer.
    pub actions_go_unanswered: bool,
    /// Which control frames firmware 20.x and later obeys.
    pub control_frames: ControlFrames,
    /// The 2019 framing's feed-forward field has no effect.
    pub ignores_feed_forward: bool,
    /// An earlier host silenced the version frame, until a control frame comes or the Talon reboots.
    pub version_is_silenced: bool,
    /// The closed-loop error is worked out and reported while the Talon is not enabled.
    pub shows_error_while_disabled: bool,
    /// The 2019 framing sends eight kinds of frame that we have no layout for, rather than one.
    pub sends_many_unknown_frames: bool,
    /// Whether the 2019 framing is as it was inferred. With any other, it must not be driven on.
    pub layouts: Layouts,
    /// The current that is reported, limited and held in current mode is the motor's. By default it
    /// is the supply's: the motor's times the duty.
    pub reports_motor_current: bool,
    /// Whether D acts on the change of the position, rather than of the error. By default it does
    /// from the 2018 framing on. In the velocity and current modes, the position stands for what
    /// those measure.
    pub d_acts_on_position: Option<bool>,
    /// The velocity is the change over its period, with no average taken after that. With the
    /// factory's filter it then lags by 50 ms rather than 82.
    pub velocity_is_unaveraged: bool,
    /// Status periods last this many percent longer than they are set to. A real Talon's run 5 to
    /// 20% long.
    pub periods_long_by_percent: u8,
    /// The factory's deadband of 4% is 40 output units rather than 41.
    pub factory_deadband_is_40: bool,
}

impl Quirks {
    /// The answers that a seed draws, to every question. The layouts are as inferred.
    pub fn drawn(seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (prompt, both) = (AnswerTiming::Prompt, ControlFrames::Both);
        let earlier = Self {
            last_point_needs_disable: rng.bool(),
            answer_timing: [prompt, prompt, AnswerTiming::SlowToStore, AnswerTiming::Slow]
                [rng.usize(..4)],
            flags_read_as_two: rng.bool(),
            period_answer_is_identifier: rng.bool(),
            action_answer_is_arbitrary: rng.bool(),
            periods_go_unanswered: rng.bool(),
            actions_go_unanswered: rng.bool(),
            control_frames: [both, ControlFrames::FirstOnly, ControlFrames::SecondOnly]
                [rng.usize(..3)],
            ignores_feed_forward: rng.bool(),
            version_is_silenced: rng.bool(),
            shows_error_while_disabled: rng.bool(),
            sends_many_unknown_frames: rng.bool(),
            ..Self::from_switches(STATUS_TIMINGS[rng.usize(..3)], rng.u8(..))
        };
        // A new question is drawn last, so that a seed keeps its other answers.
        Self {
            reports_motor_current: rng.bool(),
            d_acts_on_position: Some(rng.bool()),
            velocity_is_unaveraged: rng.bool(),
            periods_long_by_percent: if rng.bool() { rng.u8(5..=20) } else { 0 },
            factory_deadband_is_40: rng.bool(),
            answer_timing: match (earlier.answer_timing, rng.bool()) {
                (AnswerTiming::Prompt, true) => AnswerTiming::After4Ms,
                (drawn, _) => drawn,
            },
            ..earlier
        }
    }

    /// Every combination of the fields from `status_timing` to `boot_silence`, the default first.
    /// With the rest there would be over a million, so those are [drawn](Self::drawn).
    pub fn every() -> impl Iterator<Item = Self> {
        STATUS_TIMINGS.into_iter().flat_map(|timing| {
            (0..=u8::MAX).map(move |switches| Self::from_switches(timing, switches))
        })
    }

    fn from_switches(status_timing: StatusTiming, switches: u8) -> Self {
        let is_on = |bit: u8| switches >> bit & 1 == 1;
        Self {
            status_timing,
            accepts_only_successor: is_on(0),
            keeps_point_when_full: is_on(1),
            clear_drops_active_point: is_on(2),
            disable_keeps_active_point: is_on(3),
            plays_while_disabled: is_on(4),
            shows_last_set_value: is_on(5),
            enable_timeout: ms(if is_on(6) { 200 } else { 100 }),
            boot_silence: ms(if is_on(7) { 20 } else { 500 }),
            last_point_needs_disable: false,
            answer_timing: AnswerTiming::default(),
            flags_read_as_two: false,
            period_answer_is_identifier: false,
            action_answer_is_arbitrary: false,
            periods_go_unanswered: false,
            actions_go_unanswered: false,
            control_frames: ControlFrames::default(),
            ignores_feed_forward: false,
            version_is_silenced: false,
            shows_error_while_disabled: false,
            sends_many_unknown_frames: false,
            layouts: Layouts::default(),
            reports_motor_current: false,
            d_acts_on_position: None,
            velocity_is_unaveraged: false,
            periods_long_by_percent: 0,
            factory_deadband_is_40: false,
        }
    }
}

impl Default for Quirks {
    fn default() -> Self {
        Self::from_switches(StatusTiming::default(), 0)
    }
}
