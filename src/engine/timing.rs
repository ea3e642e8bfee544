//! Every span of time that the engine goes by, with its reason.
//!
//! Three more are options of each Talon: the fault timeout, the reorder window, and the patience
//! and settling time that follow from them.

use std::time::Duration;

use crate::time::ms;

// What CTRE's documents say of the firmware.

/// The Talon acts once in this time, so demands are spaced by it and answers take at least as long.
pub const TALON_TICK: Duration = ms(1);
/// The shortest silence that a reboot may give.
pub const SHORTEST_REBOOT: Duration = ms(20);
/// The longest that a Talon may drive on without frames.
pub const LONGEST_ENABLE_TIMEOUT: Duration = ms(200);
/// The longest that a parameter's answer may take.
pub const SLOWEST_ANSWER: Duration = ms(100);
/// The longest period that a status frame can have.
pub const SLOWEST_STATUS: Duration = ms(255);
/// A ramp counts its output units per this time.
pub const RAMP_STEP: Duration = ms(10);
/// The reported velocity is the change over this time, so it may lag by as much.
pub const VELOCITY_LAG: Duration = ms(100);

// Control and enable frames.

/// Four frames in a row can be lost before the Talon's 100 ms timeout.
pub const FEED_PERIOD: Duration = ms(18);
/// On a crowded bus, room for points matters more than a fourth lost frame.
pub const FEED_PERIOD_WHEN_CROWDED: Duration = ms(24);
/// A change is sent at once, and again after each of these, so that losing it costs little.
pub const QUICK_REPEATS: [Duration; 2] = [ms(2), ms(4)];
/// After this long, a mode has been sent several times over.
pub const MODE_HAS_ARRIVED: Duration = ms(60);
/// Half of the Talon's shortest timeout. Past it, waiting for more evidence would time it out.
pub const STARVING: Duration = ms(50);

// Whether the Talon is there, hears us, and is the same boot.

/// Longer than the general status period, and well short of the quickest reboot.
pub const QUIET: Duration = ms(14);
/// An idle Talon can do no harm, so it is pinged later.
pub const QUIET_WHILE_IDLE: Duration = ms(40);
/// A gap that a reboot would fit in, with little allowance for jitter.
pub const LONG_GAP: Duration = ms(18);
/// A driven Talon must show this often that it hears us, to leave time for retries before it times out.
pub const PING_PERIOD: Duration = ms(25);
/// Where pings would crowd out the host's player. The driver's confirmations stand in between them.
pub const PING_PERIOD_WHEN_RATIONED: Duration = ms(200);
/// Between pings that get no answer: a little over a prompt link's round trip.
pub const PING_RETRY: Duration = ms(4);
/// The most of a round trip that is allowed for. More would starve the Talon of enable frames.
pub const LONGEST_LATENCY: Duration = ms(3);
/// After a long gap, time for the canary to be read back.
pub const BURST: Duration = ms(5);
/// The startup frame trails a boot's first status frames by less than this.
pub const BOOT_AFTERMATH: Duration = ms(250);
/// A reading is stale once three of its periods and this much have passed.
pub const READING_LATENESS: Duration = ms(30);

// Finding the firmware, and its parameters.

/// Long enough for a Talon that is just booting.
pub const SHORTEST_OPEN_TIMEOUT: Duration = ms(1000);
/// Two version frames are due in this time. With neither, an earlier host has silenced them.
pub const VERSION_OVERDUE: Duration = ms(350);
/// Between the neutral frames that bring it back: about its period, so that each has time to show.
pub const REVIVAL_RETRY: Duration = ms(150);
/// Time for several neutral frames of each kind to bring the version frame back.
pub const REVIVAL_TIMEOUT: Duration = ms(2500);
/// Between the first ten version requests, and then between the rest.
pub const VERSION_RETRY: [Duration; 2] = [ms(10), ms(50)];
/// Before a parameter is sent again, and how much longer each further wait is, since the firmware
/// may be slow and a write may wear its memory.
pub const PARAM_RETRY: [Duration; 2] = [ms(10), ms(2)];
/// How long a control frame is first tried: several error reports, over the slowest link.
pub const TRIAL: Duration = ms(120);
/// An output against the demand for this long is no leftover of an earlier one.
pub const LONGEST_WRONG_OUTPUT: Duration = ms(50);

// The executer's handshake.

/// Firmware may report only in reply to a point frame, so the last one is repeated as a poll.
pub const POLL_WHILE_PLAYING: Duration = ms(25);
/// Just over the profile status period, so that firmware which reports by itself is never polled.
pub const POLL_WHILE_IDLE: Duration = ms(110);
/// A full buffer is tried again this soon, however long its points are.
pub const LONGEST_WAIT_FOR_ROOM: Duration = ms(100);
/// Above the round trip of any link that can keep a Talon enabled.
pub const LONGEST_POINT_RETRY: Duration = ms(80);
/// With no status for this long, the firmware may be one that reports only at its period.
pub const SLOW_ACKNOWLEDGEMENT: Duration = ms(12);
/// With this much buffered, the usual status period can be tried without risk.
pub const TIME_TO_EXPERIMENT: Duration = ms(500);
/// A Talon that plays is served before one that only fills, unless it has this much more in hand.
pub const HEAD_START_OF_PLAYING: Duration = ms(100);
/// By how much one status may be delayed more than another before that counts as a jump.
pub const STATUS_DELAY_SLACK: Duration = ms(200);
/// What a prefill holds beyond fifteen exchanges: enough for a short stall of the host.
pub const PREFILL_CUSHION: Duration = ms(25);

// The host's player.

/// CTRE's own control period. A demand is repeated at it, and may be this late without a stall.
pub const HOST_CONTROL_PERIOD: Duration = ms(10);
/// A frame that has waited this long in the transmit queue is stuck, not just outranked.
pub const JAMMED: Duration = ms(12);

// Runs.

/// How often the closed-loop error is asked for while a limit or a check depends on it.
pub const ERROR_PERIOD: Duration = ms(20);
/// How long the output may stay at zero while the motor is told to move.
pub const LONGEST_WITHOUT_OUTPUT: Duration = ms(200);
/// How long the position must stay within the tolerance.
pub const SETTLED_FOR: Duration = ms(50);
/// How long a run that has played every point waits to see whether it was failing.
pub const LONGEST_DOUBT: Duration = ms(600);
/// A hold that draws a stall's current for this long is past the braking that ended its run.
pub const LONGEST_STRAIN: Duration = ms(2000);

// Moves.

/// How long each point of a move lasts: CTRE's usual one.
pub const MOVE_POINT: Duration = ms(10);
/// The least that an executer has of a move. With the active point, the one on its way, and a first
/// one that changes nothing, a new goal then acts within 100 ms.
pub const LEAST_EXECUTER_LEAD: Duration = ms(60);
/// A move that takes over in motion and starts later than this would jerk the mechanism back.
pub const LATEST_TAKEOVER: Duration = ms(30);
/// A point that is due within this time may play before a new command reaches the Talon.
pub const TOO_SOON_TO_STOP: Duration = ms(25);

// The bus.

/// The wait after a full transmit queue doubles from the first of these to the second.
pub const QUEUE_RETRY: [Duration; 2] = [ms(1), ms(4)];
/// A jam this long has lost every Talon, so a frame still unconfirmed no longer holds any back.
pub const CONFIRMATIONS_HAVE_ENDED: Duration = ms(1000);
/// The load is taken over this long: three of the slowest usual status periods.
pub const LOAD_WINDOW: Duration = ms(500);
/// Points may run this far ahead of the wire: about four frames.
pub const POINT_BURST: Duration = Duration::from_micros(600);
/// However busy the wire is, a point frame gets a turn this often.
pub const LONGEST_POINT_WAIT: Duration = ms(2);
/// Each kind of trouble is told at most this often.
pub const TROUBLE_PERIOD: Duration = ms(1000);
