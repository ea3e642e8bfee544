//! All that this crate asks of Phoenix, in the engine's messages and the Talon's units.

use std::sync::Arc;
use std::time::Duration;

use super::output::Output;
use crate::time::Time;
use crate::wire::{Control, FromTalon, Param, PointFrame, ProfileStatus};
use crate::{Result, StatusFrame};

/// What takes a round trip to the Talon.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Request {
    Read(Param),
    Write(Param, i64),
    /// Has the executer interpolate, as it does from the factory.
    Interpolate,
}

/// The value that the Talon then holds, or `None` if it did not answer in time.
pub(crate) type Answer = Option<i64>;

/// The executer's cached status, with how many points Phoenix has yet to begin sending.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Buffers {
    pub status: ProfileStatus,
    pub unsent: u64,
}

/// One Talon. Only [`exchange`](Self::exchange) blocks, and no other call waits for it.
pub(crate) trait Controller: Send + Sync {
    /// Takes the mode, the demand and the feed-forward. Phoenix repeats them until they change.
    fn set_demand(&self, control: &Control);

    /// Takes the rest of a control message.
    fn set_up(&self, control: &Control);

    /// How often Phoenix sends its control and point frames. A change waits for the next one.
    fn set_frame_period(&self, period: Duration);

    /// A report, however old it is. Phoenix takes the newest only once a period has passed since it
    /// last did so. `None` before the first.
    fn cached(&self, frame: StatusFrame) -> Option<FromTalon>;

    fn firmware(&self) -> Option<u16>;

    /// Whether it has booted since this was last asked.
    fn take_reset(&self) -> bool;

    /// Says whether Phoenix took the point.
    fn push(&self, point: &PointFrame) -> bool;

    fn clear_points(&self);

    /// Lets Phoenix send its next point if the Talon has the one before, and gives what is where.
    fn move_points(&self) -> Option<Buffers>;

    fn exchange(&self, request: Request) -> Answer;
}

/// Makes one Talon's blocking calls, one at a time, away from the bus thread.
pub(crate) trait Worker: Send {
    /// A request that has been begun is made even if the worker is dropped.
    fn begin(&mut self, request: Request);

    /// The answer to the request that was begun, once it is over.
    fn take_answer(&mut self) -> Option<Answer>;
}

/// Phoenix, for one interface.
pub(crate) trait Library: Send + Sync {
    /// This may block.
    fn controller(&self, device: u8) -> Result<Arc<dyn Controller>>;

    fn worker(&self, device: u8, output: Arc<Output>) -> Result<Box<dyn Worker>>;

    /// How much longer the executer must be given no point, once there is a controller.
    fn start_up_left(&self) -> Duration;

    /// Keeps every Talon of this process enabled for a while, whichever bus it is on.
    fn feed_enable(&self);

    /// Returns at `until`, when a worker has an answer, or on a [wake-up](Self::wake).
    fn wait(&self, until: Time);

    fn wake(&self);
}
