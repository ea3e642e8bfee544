//! CTRE's recipe for firmware 10.x, as the baseline: a pump and a point frame every 5 ms, control
//! every 10 ms, enable every 50 ms, and a 20 ms loop that enables once more than 5 points show.

use std::time::Duration;

use talon_srx::Frame;

const ENABLE: u32 = 0x0204_0000;
const CONTROL: u32 = 0x0204_0100;
const POINT: u32 = 0x0204_0140;
const PROFILE_STATUS: u32 = 0x0204_1600;
const TICK: Duration = Duration::from_millis(5);

pub struct Recipe {
    pub buffer_count: u8,
    pub has_underrun: bool,
    pub next_tick: Duration,
    device: u32,
    ticks: u64,
    points: u32,
    duration_ms: u8,
    may_enable: bool,
    sent: u32,
    sequence: u8,
    acknowledged: Option<u8>,
    set_value: u8,
}

impl Recipe {
    /// Streams points that creep forward. Without `may_enable` it only fills the buffer.
    pub fn new(
        device: u8,
        points: u32,
        duration_ms: u8,
        may_enable: bool,
        start: Duration,
    ) -> Self {
        let (device, next_tick) = (device.into(), start);
        let (buffer_count, has_underrun, ticks, sent, sequence, acknowledged, set_value) =
            Default::default();
        Self {
            buffer_count,
            has_underrun,
            next_tick,
            device,
            ticks,
            points,
            duration_ms,
            may_enable,
            sent,
            sequence,
            acknowledged,
            set_value,
        }
    }

    pub fn on_frame(&mut self, frame: &Frame) {
        if let (true, &[flags, sequence, count, ..]) =
            (frame.id() == PROFILE_STATUS | self.device, frame.data())
        {
            (self.acknowledged, self.buffer_count) = (Some(sequence & 0x0F), count);
            self.has_underrun |= flags & 0x40 != 0;
        }
    }

    /// The frames of the tick that is due. One that the queue refuses waits for its next period.
    pub fn tick(&mut self) -> Vec<Frame> {
        let every = |ticks: u64| self.ticks.is_multiple_of(ticks);
        if every(4) && self.may_enable && self.buffer_count > 5 {
            self.set_value = 1;
        }
        if self.acknowledged == Some(self.sequence)
            && self.sent < self.points
            && self.buffer_count < 128
        {
            (self.sent, self.sequence) = (self.sent + 1, self.sequence % 15 + 1);
        }
        let ([_, high, middle, low], is_last) = (self.sent.to_be_bytes(), self.sent == self.points);
        let point =
            [u8::from(is_last) << 3, self.sequence, self.duration_ms, 0, 100, high, middle, low];
        let frames = [
            (every(10), ENABLE, &[0, 0][..]),
            (every(2), CONTROL, &[0, 0, 0, 0, self.set_value, 0x2C, 0x60, 0]),
            (true, POINT, &point),
        ];
        let due = frames.into_iter().filter(|(is_due, ..)| *is_due);
        let frames = due.filter_map(|(_, id, data)| Frame::new(id | self.device, data)).collect();
        (self.ticks, self.next_tick) = (self.ticks + 1, self.next_tick + TICK);
        frames
    }
}
