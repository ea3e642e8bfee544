//! pcap and pcapng, as Wireshark and tcpdump write them.

use std::io::{self, ErrorKind, Read};
use std::time::Duration;

use pcap_file::pcap::{PcapReadError, PcapReader, PcapTsResolution};
use pcap_file::pcapng::blocks::enhanced_packet::EnhancedPacketOption::DropCount;
use pcap_file::pcapng::blocks::interface_description::InterfaceDescriptionOption::IfName;
use pcap_file::pcapng::blocks::interface_statistics::InterfaceStatisticsOption::*;
use pcap_file::pcapng::{Block, PcapNgReadError, PcapNgReader};
use pcap_file::{DataLink, Endianness};

use super::{Item, Sink, not_read};
use crate::decode::record::{Content, REMOTE_FLAG, Record};

/// The protocol numbers of Linux's "cooked" captures, which may mix CAN with anything else.
const COOKED_CAN: u16 = 0x0C;
const COOKED_CAN_FD: u16 = 0x0D;
/// In SocketCAN's header: the XL flag in the length, and the FD flag in the byte after it.
const XL_FLAG: u8 = 0x80;
const FD_FLAG: u8 = 0x04;
const FD_FRAME_BYTES: usize = 72;

struct Packets<'a> {
    sink: Sink<'a>,
    count: u64,
    has_can: bool,
}

/// Its time, its bytes, and how many were dropped before it.
type Packet<'a> = (Option<Duration>, Option<&'a [u8]>, u64);

/// Where a packet was captured.
struct Link {
    kind: DataLink,
    order: Endianness,
    name: Option<String>,
}

pub fn read(input: impl Read, is_ng: bool, sink: Sink<'_>) -> io::Result<()> {
    let mut packets = Packets { sink, count: 0, has_can: false };
    match if is_ng { packets.of_pcapng(input) } else { packets.of_pcap(input) } {
        // A capture that was stopped by force ends so.
        Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
            let text = format!("the capture is cut off after packet {}", packets.count);
            (packets.sink)(Item::Unreadable(text))?
        }
        walked => walked?,
    }
    let advice = "capture on a CAN interface, such as can0";
    let has_none = packets.count > 0 && !packets.has_can;
    if has_none { Err(not_read("a capture with no SocketCAN packet", advice)) } else { Ok(()) }
}

impl Packets<'_> {
    fn of_pcap(&mut self, input: impl Read) -> io::Result<()> {
        let fault = |error| if let PcapReadError::Io(it) = error { it } else { damaged(error) };
        let mut reader = PcapReader::new(input).map_err(fault)?;
        let header = reader.header();
        let link = Link { kind: header.datalink, order: header.endianness, name: None };
        let tick_ns = if header.ts_resolution == PcapTsResolution::MicroSecond { 1000 } else { 1 };
        while let Some(packet) = reader.next_raw_packet().transpose().map_err(fault)? {
            let fraction = Duration::from_nanos(u64::from(packet.ts_frac) * tick_ns);
            let time = Duration::from_secs(packet.ts_sec.into()) + fraction;
            self.take(&link, (Some(time), Some(&packet.data), 0))?;
        }
        Ok(())
    }

    fn of_pcapng(&mut self, input: impl Read) -> io::Result<()> {
        let fault = |error| if let PcapNgReadError::Io(it) = error { it } else { damaged(error) };
        let mut reader = PcapNgReader::new(input).map_err(fault)?;
        while let Some((block, state)) = reader.next_block().transpose().map_err(fault)? {
            let (index, time, data, dropped) = match block {
                Block::EnhancedPacket(it) => {
                    let count = |it: &_| if let DropCount(count) = *it { count } else { 0 };
                    let dropped = it.options.iter().map(count).max().unwrap_or(0);
                    (it.interface_id, Some(it.timestamp), Some(it.data), dropped)
                }
                Block::Packet(it) => (it.interface_id.into(), Some(it.timestamp), Some(it.data), 0),
                Block::SimplePacket(it) => (0, None, Some(it.data), 0),
                Block::InterfaceStatistics(totals) => {
                    let count = |it: &_| if let IsbIfDrop(n) | IsbOsDrop(n) = *it { n } else { 0 };
                    let dropped = totals.options.iter().map(count).fold(0, u64::saturating_add);
                    (totals.interface_id, None, None, dropped)
                }
                _ => continue,
            };
            let interface = state.interfaces().get(index as usize);
            let interface = interface.ok_or_else(|| damaged("a packet has no interface"))?;
            let name = interface.options.iter().find_map(|option| match option {
                IfName(name) => Some(name.trim_end_matches('\0').to_owned()),
                _ => None,
            });
            // Two interfaces with no names must not pass for one bus.
            let name = name.or((index > 0).then(|| format!("interface{index}")));
            let link = Link { kind: interface.linktype, order: state.endianness(), name };
            self.take(&link, (time, data.as_deref(), dropped))?;
        }
        Ok(())
    }

    fn take(&mut self, link: &Link, (time, data, dropped): Packet<'_>) -> io::Result<()> {
        let time = time.map(|time| format!("{}.{:06}", time.as_secs(), time.subsec_micros()));
        let record = |content| Record { time: time.clone(), interface: link.name.clone(), content };
        if dropped > 0 {
            (self.sink)(Item::Record(record(Content::dropped(dropped))))?;
        }
        self.count += u64::from(data.is_some());
        if let Some((bytes, order, is_fd)) = data.and_then(|data| link.can_frame(data)) {
            self.has_can = true;
            (self.sink)(match content(bytes, order, is_fd) {
                Some(content) => Item::Record(record(content)),
                None => Item::Unreadable(format!("packet {} is not a whole CAN frame", self.count)),
            })?;
        }
        (self.sink)(Item::Pause)
    }
}

impl Link {
    /// The SocketCAN frame in a packet, the byte order of its identifier, and whether it is FD.
    fn can_frame<'a>(&self, packet: &'a [u8]) -> Option<(&'a [u8], Endianness, bool)> {
        let (protocol_at, header_bytes) = match self.kind {
            DataLink::CAN_SOCKETCAN => {
                return Some((packet, Endianness::Big, packet.len() == FD_FRAME_BYTES));
            }
            DataLink::LINUX_SLL => (14, 16),
            DataLink::LINUX_SLL2 => (0, 20),
            _ => return None,
        };
        let (header, frame) = packet.split_at_checked(header_bytes)?;
        let protocol = u16::from_be_bytes([header[protocol_at], header[protocol_at + 1]]);
        let is_fd = protocol == COOKED_CAN_FD;
        (is_fd || protocol == COOKED_CAN).then_some((frame, self.order, is_fd))
    }
}

fn content(frame: &[u8], order: Endianness, is_fd: bool) -> Option<Content> {
    let (&[a, b, c, d, length, flags, reserved, _], data) = frame.split_first_chunk()?;
    let word = match order {
        Endianness::Big => u32::from_be_bytes([a, b, c, d]),
        Endianness::Little => u32::from_le_bytes([a, b, c, d]),
    };
    // Old drivers left rubbish in the padding, which then has other bits set too.
    let is_fd = is_fd || flags & !0x03 == FD_FLAG && reserved == 0;
    if is_fd || length & XL_FLAG != 0 {
        return Some(Content::other(word, data.len().min(length.into())));
    }
    let length = if word & REMOTE_FLAG == 0 { length.into() } else { 0 };
    Content::classic(word, data.get(..length)?)
}

fn damaged(cause: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("the capture is damaged: {cause}"))
}
