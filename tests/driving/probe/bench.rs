//! A simulated Talon to probe, with a sniffer on its wire.

use std::collections::BTreeMap;
use std::time::Duration;

use talon_srx::probe::{Operator, Probe, Report, Step};
use talon_srx::sim::{
    AnswerTiming, ControlFrames, Model, Quirks, RawPort, SimTalon, Simulator, StatusTiming,
};
use talon_srx::{Firmware, Frame};

pub const DEVICE: u8 = 3;
pub const V4: Firmware = Firmware::new(4, 22);
pub const V10: Firmware = Firmware::new(10, 0);
pub const V11: Firmware = Firmware::new(11, 8);
pub const V22: Firmware = Firmware::new(22, 0);
pub const FIRMWARES: [Firmware; 4] = [V10, V11, V4, V22];

pub const fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

pub struct Bench {
    pub sim: Simulator,
    pub motor: SimTalon,
    pub device: u8,
    sniffer: RawPort,
}

impl Bench {
    pub fn new(firmware: Firmware, quirks: Quirks) -> Self {
        Self::of(DEVICE, Model::new().firmware(firmware).quirks(quirks))
    }

    pub fn of(device: u8, model: Model) -> Self {
        let sim = Simulator::new();
        let motor = sim.add_talon(device, model).unwrap();
        Self { sniffer: sim.raw_port(), sim, motor, device }
    }

    pub fn probe_with(&self, operator: &mut impl Operator) -> Report {
        Probe::simulated(&self.sim, self.device).unwrap().run(operator).unwrap()
    }

    /// Agrees to these steps, and lends the hand for a power cycle.
    pub fn probe(&self, steps: &[Step]) -> Report {
        self.probe_with(&mut |step| {
            if step == Step::PowerCycle && steps.contains(&step) {
                self.motor.reboot();
            }
            steps.contains(&step)
        })
    }

    /// The frames on the wire since this was last called.
    pub fn frames(&self) -> Vec<Frame> {
        std::iter::from_fn(|| self.sniffer.receive()).map(|(_, frame)| frame).collect()
    }
}

pub type Answers<'a> = BTreeMap<&'a str, &'a str>;

pub fn answers(report: &Report) -> Answers<'static> {
    report.findings().iter().filter_map(|it| Some((it.name(), it.answer()?))).collect()
}

#[track_caller]
pub fn measured(report: &Report, name: &str) -> Duration {
    report.findings().iter().find(|it| it.name() == name).and_then(|it| it.measured()).unwrap()
}

type Switch = fn(&mut Quirks);

/// Each answer that is not the assumed one, with the switch that makes the simulator give it.
pub const SWITCHES: &[(&str, &str, Switch)] = &[
    ("acknowledgement", "reply-only", |it| it.status_timing = StatusTiming::ReplyOnly),
    ("acknowledgement", "period-only", |it| it.status_timing = StatusTiming::PeriodOnly),
    ("sequences", "successor", |it| it.accepts_only_successor = true),
    ("full-buffer", "kept", |it| it.keeps_point_when_full = true),
    ("clear", "drops", |it| it.clear_drops_active_point = true),
    ("set-value-0", "flag-only", |it| it.disable_keeps_active_point = true),
    ("play-while-disabled", "plays", |it| it.plays_while_disabled = true),
    ("set-value-elsewhere", "last", |it| it.shows_last_set_value = true),
    ("past-a-last-point", "needs-0", |it| it.last_point_needs_disable = true),
    ("enable-timeout", "up-to-200-ms", |it| it.enable_timeout = ms(200)),
    ("boot-silence", "shorter", |it| it.boot_silence = ms(20)),
    ("answer-time", "slow-to-store", |it| it.answer_timing = AnswerTiming::SlowToStore),
    ("answer-time", "slow", |it| it.answer_timing = AnswerTiming::Slow),
    ("flag-answer", "non-zero", |it| it.flags_read_as_two = true),
    ("period-answer", "identifier", |it| it.period_answer_is_identifier = true),
    ("period-answered", "unanswered", |it| it.periods_go_unanswered = true),
    ("action-answer", "arbitrary", |it| it.action_answer_is_arbitrary = true),
    ("action-answered", "unanswered", |it| it.actions_go_unanswered = true),
    ("control-frames", "first-only", |it| it.control_frames = ControlFrames::FirstOnly),
    ("control-frames", "second-only", |it| it.control_frames = ControlFrames::SecondOnly),
    ("feed-forward", "ignored", |it| it.ignores_feed_forward = true),
    ("version-frame", "silenced", |it| it.version_is_silenced = true),
    ("error-while-disabled", "shown", |it| it.shows_error_while_disabled = true),
    ("current", "motor", |it| it.reports_motor_current = true),
    ("derivative", "error", |it| it.d_acts_on_position = Some(false)),
    ("derivative", "position", |it| it.d_acts_on_position = Some(true)),
    ("unknown-frames", "many", |it| it.sends_many_unknown_frames = true),
];

/// The simulator's switches, set to give these answers.
pub fn quirks_of(answers: &Answers) -> Quirks {
    let mut quirks = Quirks::default();
    let given = SWITCHES.iter().filter(|(name, answer, _)| answers.get(name) == Some(answer));
    given.for_each(|(.., switch)| switch(&mut quirks));
    quirks
}
