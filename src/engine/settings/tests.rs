use super::*;
use crate::Framing;
use crate::time::at_ms;

const LOOP: Param = Param::Period(StatusFrame::Loop);

fn settings() -> Settings {
    Settings::new(3, Framing::Y2019.dialect(), TalonOptions::new())
}

/// Answers every job, reads with `found`, and gives the writes.
fn serve(settings: &mut Settings, found: i64) -> Vec<Written> {
    let mut writes = Vec::new();
    while let Some(&Job { param, value, .. }) = { settings.exchange.jobs().next() } {
        settings.exchange.sent(Time::ZERO);
        writes.extend(settings.on_answer(Answer::Value(param, value.unwrap_or(found)), Time::ZERO));
    }
    writes
}

#[test]
fn a_loan_is_returned_to_what_was_found() {
    let mut settings = settings();
    settings.survey(LOOP);
    serve(&mut settings, 50);
    settings.hasten(StatusFrame::Loop, Some(ms(20)));
    settings.return_loans();
    assert_eq!(serve(&mut settings, 0), [(LOOP, 20), (LOOP, 50)]);
}

#[test]
fn after_a_reboot_what_was_stated_or_lent_is_written_again() {
    let mut settings = settings();
    settings.survey(Param::Deadband);
    settings.ask(Param::ClosedLoopRamp, Some(7));
    settings.hasten(StatusFrame::Loop, Some(ms(20)));
    serve(&mut settings, 41);
    settings.forget_held();
    settings.sync_all();
    assert_eq!(serve(&mut settings, 0), [(LOOP, 20), (Param::ClosedLoopRamp, 7)]);
}

#[test]
fn another_frames_period_is_not_taken_for_a_dead_canary() {
    let (mut settings, canary) = (settings(), Some([161; 2]));
    let owner = |settings: &Settings, period, at| {
        settings.attribute(Answer::Period(period), canary, at_ms(at))
    };
    settings.survey(LOOP);
    settings.exchange.sent(Time::ZERO);
    assert_eq!(owner(&settings, 160, 1), Answer::Period(160));
    assert_eq!(owner(&settings, 161, 1), Answer::Value(CANARY, 161));
    serve(&mut settings, 160);
    assert_eq!(owner(&settings, 160, 200), Answer::Value(CANARY, 160));
}
