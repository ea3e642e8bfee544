//! pcap and pcapng, as Wireshark and tcpdump write them.

use std::io::{self, ErrorKind};
use std::time::Duration;

use pcap_file::pcap::{PcapReadError, PcapReader, PcapTsResolution};
use pcap_file::pcapng::blocks::enhanced_packet::EnhancedPacketOption;
use pcap_file::pcapng::blocks::interface_description::InterfaceDescriptionOption;
use pcap_file::pcapng::blocks::interface_statistics::InterfaceStatisticsOption;
use pcap_file::pcapng::{Block, PcapNgReadError, PcapNgReader};
use pcap_file::{DataLink, Endianness};

use super::{Input, Item, not_read};
use crate::decode::record::{Content, EXTENDED_FLAG, REMOTE_FLAG, Record};
use crate::decode::trouble::Trouble;

/// The protocol numbers of Linux's "cooked" captures, which may mix CAN with anything else.
const COOKED_CAN: u16 = 0x0C;
const COOKED_CAN_FD: u16 = 0x0D;
/// In SocketCAN's header: the XL flag in the length, and the FD flag in the byte after it.
const XL_FLAG: u8 = 0x80;
const FD_FLAG: u8 = 0x04;
const FD_FRAME_BYTES: usize = 72;

enum Reader {
    Pcap(PcapReader<Input>),
    PcapNg(PcapNgReader<Input>),
}

pub struct Packets {
    /// None once the file has been found cut off.
    reader: Option<Reader>,
    packets: u64,
    has_can: bool,
    /// A packet that follows its own report of dropped ones.
    waiting: Option<Item>,
}

/// Where a packet was captured.
struct Link {
    kind: DataLink,
    order: Endianness,
    name: Option<String>,
}

impl Packets {
    pub fn of_pcap(input: Input) -> io::Result<Self> {
        PcapReader::new(input).map(Reader::Pcap).map(Self::new).map_err(pcap_error)
    }

    pub fn of_pcapng(input: Input) -> io::Result<Self> {
        PcapNgReader::new(input).map(Reader::PcapNg).map(Self::new).map_err(pcapng_error)
    }

    fn new(reader: Reader) -> Self {
        Self { reader: Some(reader), packets: 0, has_can: false, waiting: None }
    }

    pub fn read(&mut self) -> io::Result<Option<Option<Item>>> {
        if let Some(item) = self.waiting.take() {
            return Ok(Some(Some(item)));
        }
        match self.read_block() {
            // A capture that was stopped by force ends so.
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                self.reader = None;
                let text = format!("the capture is cut off after packet {}", self.packets);
                Ok(Some(Some(Item::Unreadable(text))))
            }
            Ok(None) if self.packets > 0 && !self.has_can => Err(not_read(
                "a capture with no SocketCAN packet",
                "capture on a CAN interface, such as can0",
            )),
            read => read,
        }
    }

    fn read_block(&mut self) -> io::Result<Option<Option<Item>>> {
        let (link, time, data, dropped) = match &mut self.reader {
            None => return Ok(None),
            Some(Reader::Pcap(reader)) => {
                let header = reader.header();
                let Some(packet) = reader.next_raw_packet() else { return Ok(None) };
                let packet = packet.map_err(pcap_error)?;
                let fraction = match header.ts_resolution {
                    PcapTsResolution::MicroSecond => Duration::from_micros(packet.ts_frac.into()),
                    PcapTsResolution::NanoSecond => Duration::from_nanos(packet.ts_frac.into()),
                };
                let link = Link { kind: header.datalink, order: header.endianness, name: None };
                (
                    link,
                    Some(Duration::from_secs(packet.ts_sec.into()) + fraction),
                    Some(packet.data),
                    0,
                )
            }
            Some(Reader::PcapNg(reader)) => {
                let Some(block) = reader.next_block() else { return Ok(None) };
                let (block, state) = block.map_err(pcapng_error)?;
                let (index, time, data, dropped) = match block {
                    Block::EnhancedPacket(packet) => {
                        let dropped = packet.options.iter().find_map(|option| match *option {
                            EnhancedPacketOption::DropCount(count) => Some(count),
                            _ => None,
                        });
                        (
                            packet.interface_id,
                            Some(packet.timestamp),
                            Some(packet.data),
                            dropped.unwrap_or(0),
                        )
                    }
                    Block::Packet(packet) => {
                        (packet.interface_id.into(), Some(packet.timestamp), Some(packet.data), 0)
                    }
                    Block::SimplePacket(packet) => (0, None, Some(packet.data), 0),
                    Block::InterfaceStatistics(totals) => {
                        use InterfaceStatisticsOption::{IsbIfDrop, IsbOsDrop};
                        let dropped =
                            totals.options.iter().fold(0, |sum: u64, option| match *option {
                                IsbIfDrop(count) | IsbOsDrop(count) => sum.saturating_add(count),
                                _ => sum,
                            });
                        (totals.interface_id, None, None, dropped)
                    }
                    _ => return Ok(Some(None)),
                };
                let interface = state.interfaces().get(index as usize);
                let interface =
                    interface.ok_or_else(|| io::Error::other("a packet has no interface"))?;
                let name = interface.options.iter().find_map(|option| match option {
                    InterfaceDescriptionOption::IfName(name) => {
                        Some(name.trim_end_matches('\0').to_owned())
                    }
                    _ => None,
                });
                // Two interfaces with no names must not pass for one bus.
                let name = name.or((index > 0).then(|| format!("interface{index}")));
                (
                    Link { kind: interface.linktype, order: state.endianness(), name },
                    time,
                    data,
                    dropped,
                )
            }
        };
        let time = time.map(|time| format!("{}.{:06}", time.as_secs(), time.subsec_micros()));
        let record = |content| {
            Item::Record(Record { time: time.clone(), interface: link.name.clone(), content })
        };
        self.packets += u64::from(data.is_some());
        let frame = data.as_deref().and_then(|data| link.can_frame(data));
        self.has_can |= frame.is_some();
        self.waiting = frame.map(|(bytes, order, is_fd)| match content(bytes, order, is_fd) {
            Some(content) => record(content),
            None => Item::Unreadable(format!("packet {} is not a whole CAN frame", self.packets)),
        });
        let report = (dropped > 0).then(|| record(Content::Trouble(Trouble::dropped(dropped))));
        Ok(Some(report.or_else(|| self.waiting.take())))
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
        matches!(protocol, COOKED_CAN | COOKED_CAN_FD).then_some((
            frame,
            self.order,
            protocol == COOKED_CAN_FD,
        ))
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
        let bytes = data.len().min(length.into());
        return Some(Content::Other { is_extended: word & EXTENDED_FLAG != 0, bytes });
    }
    let length = if word & REMOTE_FLAG == 0 { length.into() } else { 0 };
    Content::classic(word, data.get(..length)?)
}

fn pcap_error(error: PcapReadError) -> io::Error {
    match error {
        PcapReadError::Io(error) => error,
        other => io::Error::other(format!("the pcap file is damaged: {other}")),
    }
}

fn pcapng_error(error: PcapNgReadError) -> io::Error {
    match error {
        PcapNgReadError::Io(error) => error,
        other => io::Error::other(format!("the pcapng file is damaged: {other}")),
    }
}
