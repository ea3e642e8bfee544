//! Since when a Talon may have gone without one of the two frames that keep it driving.
//!
//! Neither is acknowledged. Those sent while contact had lapsed are taken for lost, so that a Talon
//! which may have timed out is stopped rather than revived.

use crate::Fault;
use crate::time::Time;

/// When one kind of frame last went out, and the time before that.
#[derive(Default, Clone, Copy)]
struct Sends {
    last: Time,
    before: Time,
}

impl Sends {
    fn record(&mut self, now: Time) {
        *self = Self { last: now, before: self.last };
    }

    fn latest_by(self, instant: Time) -> Time {
        if self.last <= instant { self.last } else { self.before.min(instant) }
    }
}

#[derive(Clone, Copy)]
struct Lapse {
    cause: Fault,
    /// Both frames had arrived by this instant.
    fed_at: Time,
    ended: Time,
}

#[derive(Default)]
pub(super) struct Feeding {
    control: Sends,
    enable: Sends,
    fed_when_heard: Time,
    fed_when_answered: Time,
    lapse: Option<Lapse>,
}

impl Feeding {
    pub fn control_sent(&mut self, now: Time) {
        self.control.record(now);
    }

    pub fn enable_sent(&mut self, now: Time) {
        self.enable.record(now);
    }

    pub fn last_control(&self) -> Time {
        self.control.last
    }

    pub fn last_enable(&self) -> Time {
        self.enable.last
    }

    /// Takes in how far contact is proven, and whether it has lapsed since.
    pub fn follow(&mut self, contact: Contact, now: Time) {
        let ongoing = self.lapse.as_mut().filter(|lapse| lapse.ended == Time::NEVER);
        match (contact.lapse, ongoing) {
            (None, Some(lapse)) => lapse.ended = now,
            (Some(cause), _) => {
                let fed_at =
                    if cause == Fault::Deaf { self.fed_when_answered } else { self.fed_when_heard };
                self.lapse = Some(Lapse { cause, fed_at, ended: Time::NEVER });
            }
            (None, None) => {}
        }
        if let Some(instant) = contact.heard_at {
            self.fed_when_heard = self.fed_by(instant);
        }
        if let Some(instant) = contact.answered_at {
            self.fed_when_answered = self.fed_by(instant);
        }
    }

    /// Whether a frame sent at this instant is to be sent again, now that contact is back.
    pub fn was_lost(&self, sent: Time) -> bool {
        self.lapse_over(sent).is_some_and(|lapse| lapse.ended != Time::NEVER)
    }

    /// The lapse that the Talon has not been fed since, if any.
    pub fn blame(&self) -> Option<Fault> {
        let sent = self.control.last.min(self.enable.last);
        self.lapse_over(sent).map(|lapse| lapse.cause)
    }

    pub fn fed_by(&self, instant: Time) -> Time {
        let sent = self.control.latest_by(instant).min(self.enable.latest_by(instant));
        self.lapse_over(sent).map_or(sent, |lapse| sent.min(lapse.fed_at))
    }

    /// The lapse that had not ended when a frame was sent.
    fn lapse_over(&self, sent: Time) -> Option<Lapse> {
        self.lapse.filter(|lapse| sent < lapse.ended)
    }
}

/// What has been learnt of the link since this was last asked.
#[derive(Clone, Copy, Default)]
pub(super) struct Contact {
    /// The wire was whole at this instant.
    pub heard_at: Option<Time>,
    /// A frame sent at this instant was answered.
    pub answered_at: Option<Time>,
    pub lapse: Option<Fault>,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::time::at_ms;

    #[test]
    fn frames_sent_during_a_lapse_feed_nothing_and_are_owed_again() {
        let mut feeding = Feeding::default();
        let send_both = |feeding: &mut Feeding, at| {
            feeding.control_sent(at_ms(at));
            feeding.enable_sent(at_ms(at));
        };
        send_both(&mut feeding, 10);
        feeding.follow(Contact { heard_at: Some(at_ms(12)), ..Contact::default() }, at_ms(12));
        send_both(&mut feeding, 28);
        feeding.follow(Contact { lapse: Some(Fault::Silent), ..Contact::default() }, at_ms(30));
        assert_eq!(
            (feeding.fed_by(Time::NEVER), feeding.blame()),
            (at_ms(10), Some(Fault::Silent))
        );

        feeding.follow(Contact::default(), at_ms(50));
        assert!(feeding.was_lost(at_ms(28)));
        send_both(&mut feeding, 51);
        assert_eq!((feeding.fed_by(Time::NEVER), feeding.blame()), (at_ms(51), None));
    }
}
