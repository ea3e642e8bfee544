//! The SocketCAN transport.

use std::io;
use std::os::fd::OwnedFd;
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use rustix::event::{EventfdFlags, PollFd, PollFlags, Timespec, eventfd, poll};
use rustix::io::Errno;
use socketcan::{
    CanErrorFrame, CanFrame, CanSocket, EmbeddedFrame, ExtendedId, Id, Socket, SocketOptions,
};

use thread_priority::{RealtimeThreadSchedulePolicy, ThreadPriority, ThreadSchedulePolicy};

use super::transport::{Clock, Received, SendError, Transport, Waker};
use crate::time::Time;
use crate::{Error, Fault, Frame, Result};

/// Classes of error frame, from the kernel's `can/error.h`.
const BUS_OFF: u32 = 0x40;
const RESTARTED: u32 = 0x100;
const CONTROLLER: u32 = 0x04;
/// In the second byte of an error of the controller: its receive buffer was full.
const RECEIVE_OVERFLOW: u8 = 0x01;
/// Where the kernel describes each interface.
const INTERFACES: &str = "/sys/class/net";

/// A frame, and when the kernel took it in.
type Stamped = (CanFrame, SystemTime);

struct SocketTransport {
    interface: String,
    /// Closed during an outage, so that nothing left in it is read or sent later.
    socket: Option<CanSocket>,
    is_bus_off: bool,
    /// A frame that was read to find out whether the interface is up.
    first: Option<Stamped>,
    received_at: Time,
    /// When the socket was last found empty. A step of the wall clock cannot date a frame before that.
    drained_at: Time,
    wake_ups: Arc<OwnedFd>,
    clock: Clock,
}

pub(crate) fn open(interface: &str, clock: Clock) -> Result<(Box<dyn Transport>, Waker)> {
    let (socket, first) =
        connect(interface).map_err(|error| match Errno::from_io_error(&error) {
            // The kernel says the same of an interface of another kind.
            Some(Errno::NODEV | Errno::AFNOSUPPORT) if is_other_interface(interface) => {
                Error::system(
                    format!("open {interface}"),
                    "it is not a CAN interface; `ip link show type can` lists those",
                )
            }
            Some(Errno::NODEV | Errno::NXIO) => {
                Error::NoSuchInterface { interface: interface.into() }
            }
            Some(Errno::NETDOWN) => Error::InterfaceDown { interface: interface.into() },
            _ => Error::system(format!("open {interface} as a CAN interface"), error),
        })?;
    require_carrier(Path::new(INTERFACES), interface)?;
    let wake_ups = eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK);
    let wake_ups = Arc::new(wake_ups.map_err(|error| Error::system("create an eventfd", error))?);
    let transport = SocketTransport {
        interface: interface.into(),
        socket: Some(socket),
        is_bus_off: false,
        first,
        received_at: Time::ZERO,
        drained_at: Time::ZERO,
        wake_ups: wake_ups.clone(),
        clock,
    };
    // The write fails only if the counter is full, and then the thread wakes anyway.
    Ok((
        Box::new(transport),
        Box::new(move || _ = rustix::io::write(&wake_ups, &1u64.to_ne_bytes())),
    ))
}

/// An interface that went bus-off before it was opened sends no error frame, and shows only by this.
fn require_carrier(interfaces: &Path, interface: &str) -> Result<()> {
    let carrier = std::fs::read_to_string(interfaces.join(interface).join("carrier"));
    if !carrier.is_ok_and(|carrier| carrier.trim() == "0") {
        return Ok(());
    }
    let reason = format!(
        "it has no carrier, so it is probably bus-off; check the wiring, the termination and the bit \
         rate, then restart it with `sudo ip link set {interface} down` and `sudo ip link set \
         {interface} up`"
    );
    Err(Error::system(format!("open {interface}"), reason))
}

fn is_other_interface(interface: &str) -> bool {
    const CAN_HARDWARE: &str = "280";
    let kind = std::fs::read_to_string(format!("{INTERFACES}/{interface}/type"));
    kind.map_or(interface == "lo", |kind| kind.trim() != CAN_HARDWARE)
}

/// Gives the calling thread a real-time priority.
pub(crate) fn raise_priority(priority: u8) -> Result<()> {
    let policy = ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::Fifo);
    let refusal = |reason: &str| Error::system("give the bus thread a real-time priority", reason);
    let priority = priority
        .try_into()
        .map(ThreadPriority::Crossplatform)
        .map_err(|_| refusal("it is over 99"))?;
    thread_priority::set_thread_priority_and_policy(
        thread_priority::thread_native_id(),
        priority,
        policy,
    )
    .map_err(|_| {
        refusal(
            "it is not permitted; raise `ulimit -r` (LimitRTPRIO= for a systemd service), or give \
             the program CAP_SYS_NICE",
        )
    })
}

/// Binding to an interface that is down succeeds; the first read tells.
fn connect(interface: &str) -> io::Result<(CanSocket, Option<Stamped>)> {
    let socket = CanSocket::open(interface)?;
    socket.set_nonblocking(true)?;
    socket.set_error_filter_accept_all()?;
    socket.set_recv_timestamp(true)?;
    let first = read(&socket)?;
    Ok((socket, first))
}

fn read(socket: &CanSocket) -> io::Result<Option<Stamped>> {
    match socket.read_frame_with_timestamp() {
        Err(error)
            if matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted) =>
        {
            Ok(None)
        }
        other => other.map(Some),
    }
}

fn outage_of(error: &io::Error) -> Fault {
    match Errno::from_io_error(error) {
        Some(Errno::NETDOWN) => Fault::InterfaceDown,
        _ => Fault::InterfaceGone,
    }
}

fn is_overrun(error: &CanErrorFrame) -> bool {
    error.error_bits() & CONTROLLER != 0
        && error.data().get(1).is_some_and(|state| state & RECEIVE_OVERFLOW != 0)
}

fn classify(frame: CanFrame) -> Result<Received, Fault> {
    match (frame, frame.id()) {
        (CanFrame::Error(error), _) if error.error_bits() & BUS_OFF != 0 => Err(Fault::BusOff),
        (CanFrame::Error(error), _) if is_overrun(&error) => Ok(Received::Overrun),
        (CanFrame::Error(_) | CanFrame::Remote(_), _) => Ok(Received::Error),
        (CanFrame::Data(_), Id::Standard(_)) => Ok(Received::Foreign),
        (CanFrame::Data(data), Id::Extended(id)) => {
            Ok(Frame::new(id.as_raw(), data.data()).map_or(Received::Foreign, Received::Frame))
        }
    }
}

impl SocketTransport {
    /// Deleting an interface takes it down first, so what it is now decides the cause.
    fn fail(&mut self, error: &io::Error) -> Fault {
        (self.socket, self.is_bus_off) = (None, false);
        outage_of(connect(&self.interface).as_ref().err().unwrap_or(error))
    }

    /// Bus-off ends when the driver says so, or when frames come again.
    fn has_restarted(&mut self) -> Result<bool, Fault> {
        loop {
            match self.socket.as_ref().map_or(Ok(None), read) {
                Ok(None) => return Ok(false),
                Ok(Some((CanFrame::Error(error), _))) if error.error_bits() & RESTARTED == 0 => {}
                Ok(Some(_)) => return Ok(true),
                Err(error) => return Err(self.fail(&error)),
            }
        }
    }
}

impl Transport for SocketTransport {
    fn send(&mut self, frame: &Frame) -> Result<(), SendError> {
        let converted = ExtendedId::new(frame.id()).and_then(|id| CanFrame::new(id, frame.data()));
        let (Some(socket), Some(converted)) = (&self.socket, converted) else {
            return Err(SendError::Outage(Fault::InterfaceGone));
        };
        socket.write_frame(&converted).map_err(|error| match Errno::from_io_error(&error) {
            Some(Errno::NOBUFS | Errno::AGAIN | Errno::INTR | Errno::NOMEM) => SendError::QueueFull,
            _ => SendError::Outage(self.fail(&error)),
        })
    }

    fn receive(&mut self) -> Result<Option<Received>, Fault> {
        let now = self.clock.now();
        let stamped = match (self.first.take(), &self.socket) {
            (Some(frame), _) => Some(frame),
            (None, Some(socket)) => read(socket).map_err(|error| self.fail(&error))?,
            (None, None) => return Err(Fault::InterfaceGone),
        };
        let Some((frame, stamp)) = stamped else {
            self.drained_at = now;
            return Ok(None);
        };
        // Our clock is read first, so that a pause in between dates the frame too early.
        let (read_at, age) = (self.clock.now(), stamp.elapsed().unwrap_or_default());
        self.received_at = read_at.earlier_by(age).max(self.drained_at);
        classify(frame).inspect_err(|_| self.is_bus_off = true).map(Some)
    }

    fn received_at(&self) -> Option<Time> {
        Some(self.received_at)
    }

    fn wait(&mut self, until: Time) {
        let timeout =
            Timespec::try_from(until - self.clock.now()).ok().filter(|_| until != Time::NEVER);
        let wake_ups = PollFd::new(&*self.wake_ups, PollFlags::IN);
        let frames = self
            .socket
            .as_ref()
            .filter(|_| !self.is_bus_off)
            .map(|socket| PollFd::new(socket, PollFlags::IN));
        let mut watched = [wake_ups.clone(), frames.unwrap_or(wake_ups)];
        // A signal only ends the wait early, and the caller looks again anyway.
        if poll(&mut watched, timeout.as_ref()).is_ok() && !watched[0].revents().is_empty() {
            _ = rustix::io::read(&self.wake_ups, &mut [0u8; 8]);
        }
    }

    fn recover(&mut self) -> Result<(), Fault> {
        if self.is_bus_off && !self.has_restarted()? {
            return Err(Fault::BusOff);
        }
        (self.socket, self.is_bus_off) = (None, false);
        let (socket, first) = connect(&self.interface).map_err(|error| outage_of(&error))?;
        require_carrier(Path::new(INTERFACES), &self.interface).map_err(|_| Fault::BusOff)?;
        (self.socket, self.first) = (Some(socket), first);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_overrun_is_told_from_other_errors() {
        let classified = |class, state| {
            let error = CanErrorFrame::new_error(class, &[0, state, 0, 0, 0, 0, 0, 0]).unwrap();
            classify(CanFrame::Error(error))
        };
        assert!(matches!(classified(CONTROLLER, 0x01), Ok(Received::Overrun)));
        assert!(matches!(classified(CONTROLLER, 0x10), Ok(Received::Error)));
        assert!(matches!(classified(0x08, 0x01), Ok(Received::Error)));
        assert!(matches!(classified(BUS_OFF | CONTROLLER, 0x01), Err(Fault::BusOff)));
    }

    #[test]
    fn an_interface_with_no_carrier_is_refused_with_the_commands_that_restart_it() {
        let interfaces = std::env::temp_dir().join(format!("talon-carrier-{}", std::process::id()));
        for (name, carrier) in [("can0", "0\n"), ("can1", "1\n")] {
            std::fs::create_dir_all(interfaces.join(name)).unwrap();
            std::fs::write(interfaces.join(name).join("carrier"), carrier).unwrap();
        }
        let [off, on, unlisted] =
            ["can0", "can1", "can2"].map(|it| require_carrier(&interfaces, it));
        std::fs::remove_dir_all(interfaces).unwrap();
        let message = off.unwrap_err().to_string();
        assert!(
            message.contains("bus-off") && message.contains("ip link set can0 down"),
            "{message}"
        );
        assert_eq!((on, unlisted), (Ok(()), Ok(())));
    }
}
