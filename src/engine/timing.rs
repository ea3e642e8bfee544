//! Every span of time that the engine goes by, with its reason.
//!
//! The fault timeout and the reorder window are options of each Talon. Its answer timeout and its
//! settling time follow from them.

use std::time::Duration;

use crate::time::ms;

// What CTRE's documents say of the firmware.

/// The Talon acts once in this time, so demands are spaced by it and answers take at least as long.
pub const TALON_TICK: Duration = ms(1);
/// The longest that a Talon may drive on without frames.
pub const LONGEST_ENABLE_TIMEOUT: Duration = ms(200);
/// The longest that a parameter's answer may take.
pub const SLOWEST_ANSWER: Duration = ms(100);
/// The longest period that a status frame can have.
pub const SLOWEST_STATUS: Duration = ms(255);
/// The host's player repeats a demand at this period, and may be this late without a stall.
pub const HOST_CONTROL_PERIOD: Duration = crate::wire::USUAL_PERIOD;
/// A boot's burst of frames is over in this time, and its startup frame has followed its first status.
pub const BOOT_BURST: Duration = ms(5);
/// Frames of a boot are counted together for this long, since a link may spread them out.
pub const BOOT_COUNT_WINDOW: Duration = ms(10);

// The link.

/// Four frames in a row can be lost before the Talon's 100 ms timeout.
pub const FEED_PERIOD: Duration = ms(18);
/// A Talon that has gone this long without a control frame holds up the enable frame. Two of its
/// frames are then overdue, and there is still time for a slow link's proof before it times out.
pub const STARVED_AFTER: Duration = ms(36);
/// A change is sent at once, and again after each of these, so that losing it costs little.
pub const QUICK_REPEATS: [Duration; 2] = [ms(2), ms(4)];
/// The least time between two demands, so that a caller in a tight loop does not flood the bus. It is
/// under the Talon's tick, so that points of 1 ms can catch up.
pub const DEMAND_SPACING: Duration = Duration::from_micros(750);
/// How long an enable frame waits for a gap in the host's stream of demands, and then they for it.
pub const ENABLE_WAIT: Duration = ms(5);
/// Longer than the general status period, and well short of the quickest reboot.
pub const QUIET: Duration = ms(14);
/// A Talon that is not in use is pinged after this much silence, in time to answer before it is lost.
pub const QUIET_WHILE_IDLE: Duration = ms(42);
/// Two general statuses in a row are missing, so a Talon that is lost is silent and not just deaf.
pub const SILENT_AFTER: Duration = ms(28);
/// A gap that the quickest reboot, of 20 ms, would fit in, with an allowance for jitter.
pub const LONG_GAP: Duration = ms(18);
/// A Talon in use must show this often that it hears us, to leave time for retries before it times out.
pub const PING_PERIOD: Duration = ms(24);
/// A retry comes too late where answers are slow, so there several pings are kept on their way.
pub const SLOW_LINK_PING_PERIOD: Duration = ms(8);
/// An answer is overdue once it is this much later than recent ones, which is more than their jitter.
pub const ANSWER_SLACK: Duration = ms(3);
/// Between pings that get no answer: a little over a prompt link's round trip.
pub const PING_RETRY: Duration = ms(4);
/// Between those on a full wire: as seldom as still fits four into the usual fault timeout.
pub const LONGEST_PING_RETRY: Duration = ms(12);
/// With a round trip this long, waiting for one would hold up a 10 ms point for most of its time.
pub const SLOW_LINK: Duration = ms(8);

// Finding the firmware, and its parameters.

/// Long enough for a Talon that is just booting.
pub const SHORTEST_OPEN_TIMEOUT: Duration = ms(1000);
/// The version frame's period. If two are missing, an earlier host has silenced them.
pub const VERSION_PERIOD: Duration = ms(160);
/// Before a request or a write that has had no answer is sent again.
pub const PARAM_RETRY: Duration = ms(10);
/// Each further wait is this much longer, since the firmware may be slow and a write wears its flash.
pub const PARAM_RETRY_GROWTH: Duration = ms(2);
/// Between requests for the version, once many have gone unanswered and haste is of no use.
pub const SLOW_VERSION_RETRY: Duration = ms(50);

// The executer's handshake.

/// Firmware may report only in reply to a point frame, so the last one is repeated as a poll.
pub const POLL_WHILE_PLAYING: Duration = ms(25);
/// Just over the profile status period, so that firmware which reports by itself is never polled.
pub const POLL_WHILE_IDLE: Duration = ms(110);
/// Above the round trip of any link that can keep a Talon enabled.
pub const LONGEST_POINT_RETRY: Duration = ms(80);
/// With no status for this long, the firmware may be one that reports only at its period.
pub const SLOW_ACKNOWLEDGEMENT: Duration = ms(12);
/// By how much one status may be delayed more than another before that counts as a jump.
pub const STATUS_DELAY_SLACK: Duration = ms(200);
/// A stall of the host that is to be expected. A prefill allows for it, a point that is due within it
/// may play before a new command comes, and a move that starts later than this would jerk.
pub const SHORT_STALL: Duration = ms(25);
/// However busy the wire is, a point gets a turn this often, which leaves a tick for its answer.
pub const POINT_TURN_PERIOD: Duration = ms(2);
/// Points may run this far ahead of the wire: about four frames.
pub const POINT_BURST: Duration = Duration::from_micros(600);

// Runs and moves.

/// How often the closed-loop error is asked for while a limit or a check depends on it.
pub const ERROR_PERIOD: Duration = ms(20);
/// How long the position must stay within the tolerance.
pub const SETTLED_FOR: Duration = ms(50);
/// How long a run that has played every point waits to see whether it was failing.
pub const LONGEST_DOUBT: Duration = ms(600);
/// The least that an executer has of a move. With the active point, the one on its way, and a first
/// one that changes nothing, a new goal then acts within 100 ms.
pub const LEAST_EXECUTER_LEAD: Duration = ms(60);

/// A follower probably copies each output that its leader reports. At the usual 10 ms it would see one phase of
/// the ripple of 10 ms points, and at this period it sees every phase in turn.
pub const LEADER_PERIOD: Duration = ms(7);

// Axes that the host plays.

/// An enable frame and the proofs around it fit between two steps this far apart, on a prompt link.
pub const SHORTEST_STEP: Duration = ms(3);
/// A Talon needs a control frame this often anyway, so longer steps would save nothing.
pub const LONGEST_STEP: Duration = FEED_PERIOD;
/// How often the step's period is chosen anew, as the load and the link change.
pub const STEP_REVIEW: Duration = ms(100);
/// A lost ping holds a step up for less than this. After longer, the reference waits for the link.
pub const LONGEST_STEP_DELAY: Duration = ms(10);
/// How long a continuous axis may coast on after its reference has stopped, before it is held.
pub const LONGEST_COAST: Duration = ms(500);

// The bus.

/// The load is taken over this long: three of the slowest usual status periods.
pub const LOAD_WINDOW: Duration = ms(500);
/// The wire is booked no further ahead than this, so that a burst of frames is soon forgotten.
pub const LONGEST_BOOKING: Duration = ms(2);
/// The longest wait before a full transmit queue is tried again, so that little is lost once it moves.
pub const LONGEST_QUEUE_RETRY: Duration = ms(4);
/// Each kind of trouble is told at most this often.
pub const TROUBLE_PERIOD: Duration = ms(1000);
