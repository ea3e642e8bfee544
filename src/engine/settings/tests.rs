use super::*;
use crate::Framing;

const LOOP: Param = Param::Period(StatusFrame::Loop);

fn settings() -> Settings {
    Settings::new(3, Framing::Y2019.dialect(), TalonOptions::new())
}

fn hastened() -> Needs {
    Needs { loop_period: Some(ms(20)), ..Needs::default() }
}

/// Answers every job, reads with `found`, and gives the writes.
fn serve(settings: &mut Settings, found: i64) -> Vec<(Param, i64)> {
    let mut writes = Vec::new();
    while let Some(&Job { param, value, .. }) = { settings.exchange.jobs().next() } {
        settings.exchange.sent(Time::ZERO);
        settings.on_answer(Answer::Value(param, value.unwrap_or(found)), Time::ZERO);
        writes.extend(value.map(|value| (param, value)));
    }
    writes
}

#[test]
fn a_loan_is_returned_to_what_was_found() {
    let mut settings = settings();
    settings.survey([LOOP]);
    serve(&mut settings, 50);
    settings.set_needs(hastened());
    settings.set_needs(Needs::default());
    assert_eq!(serve(&mut settings, 0), [(LOOP, 20), (LOOP, 50)]);
}

#[test]
fn after_a_reboot_what_was_stated_or_lent_is_written_again_if_it_is_gone() {
    let mut settings = settings();
    settings.survey([Param::Deadband]);
    settings.ask(Param::ClosedLoopRamp, Some(7));
    settings.ask(Param::OpenLoopRamp, Some(160));
    settings.set_needs(hastened());
    serve(&mut settings, 41);
    settings.survey([]);
    assert_eq!(serve(&mut settings, 160), [(Param::ClosedLoopRamp, 7), (LOOP, 20)]);
}

#[test]
fn a_callers_period_waits_until_the_engine_no_longer_needs_a_shorter_one() {
    let mut settings = settings();
    settings.set_needs(hastened());
    serve(&mut settings, 0);
    assert_eq!(settings.ask(LOOP, Some(255)).get(), Some(&Ok(255)));
    assert_eq!(serve(&mut settings, 0), []);
    settings.set_needs(Needs::default());
    assert_eq!(serve(&mut settings, 0), [(LOOP, 255)]);
}
