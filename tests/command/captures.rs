//! Every format of capture gives `talon decode` the same frames.

use std::io::{BufRead, BufReader, Write};

use crate::cli_support::{Outcome, spawn};
use serde_json::Value;

const ANALOG: &str = "020414C1#00005E00006DA000";
const DATA: [u8; 8] = [0, 0, 0x5E, 0, 0, 0x6D, 0xA0, 0];
/// An 11-bit frame, a Talon's and bus-off, with SocketCAN's flags, at 1, 1.25 and 1.5 s.
const FRAMES: [(u32, u32); 3] =
    [(0x123, 1_000_000), (0x8204_14C1, 1_250_000), (0x2000_0040, 1_500_000)];

const ASC: &str = "date Tue Jan 2 03:04:05.000 pm 2024\nbase hex  timestamps absolute\n\
    internal events logged\n// version 9.0.0\nBegin Triggerblock Tue Jan 2\n\
    0.000000 Start of measurement\n1.000000 1  123  Rx   d 1 00\n\
    1.250000 1  20414C1x  Rx   d 8 00 00 5E 00 00 6D A0 00  Length = 143000 BitCount = 143\n\
    1.500000 CAN 1 Status:chip status busoff\nEnd TriggerBlock\n";
const TRC: &str = ";$FILEVERSION=2.1\r\n;$COLUMNS=N,O,T,B,I,d,R,L,D\r\n;\r\n\
    1 1000.000 DT 1 0123 Rx - 1 00\r\n2 1250.000 DT 1 020414C1 Rx - 8 00 00 5E 00 00 6D A0 00\r\n\
    3 1500.000 ST 1 - Rx - 4 00 00 00 10\r\n";
const SAVVYCAN: &str = "Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n\
    1000000,00000123,false,Rx,0,1,00,\n1250000,020414C1,true,Rx,0,8,00,00,5E,00,00,6D,A0,00,\n\
    1500000,20000040,false,Rx,0,8,00,00,00,00,00,00,00,00,\n";

fn decode(options: &str, capture: &[u8]) -> Outcome {
    let mut child = spawn(&format!("decode {options}"));
    // A capture that is refused is not read to its end.
    _ = child.stdin.take().unwrap().write_all(capture);
    Outcome::of(child.wait_with_output().unwrap())
}

fn objects(capture: &[u8]) -> Vec<Value> {
    let outcome = decode("--json", capture).expect_success();
    outcome.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn packet(link: u32, id: u32, order: fn(u32) -> [u8; 4]) -> Vec<u8> {
    let (header, id) = match link {
        113 => ([&[0; 15][..], &[0x0C]].concat(), order(id)),
        276 => ([&[0, 0x0C][..], &[0; 18]].concat(), order(id)),
        _ => (Vec::new(), id.to_be_bytes()),
    };
    [&header[..], &id, &[8, 0, 0, 0], &DATA].concat()
}

fn pcap(link: u32, order: fn(u32) -> [u8; 4]) -> Vec<u8> {
    let version = if order(1)[0] == 1 { 0x0004_0002 } else { 0x0002_0004 };
    let mut bytes = [0xA1B2_C3D4, version, 0, 0, 0xFFFF, link].map(order).concat();
    for (id, us) in FRAMES {
        let packet = packet(link, id, order);
        let length = packet.len() as u32;
        bytes.extend([us / 1_000_000, us % 1_000_000, length, length].map(order).concat());
        bytes.extend(packet);
    }
    bytes
}

fn block(kind: u32, words: &[u32], rest: &[u8]) -> Vec<u8> {
    let length = (12 + 4 * words.len() + rest.len()) as u32;
    let words: Vec<_> =
        [kind, length].iter().chain(words).flat_map(|word| word.to_le_bytes()).collect();
    [&words[..], rest, &length.to_le_bytes()].concat()
}

fn pcapng(link: u32) -> Vec<u8> {
    let mut bytes = block(0x0A0D_0D0A, &[0x1A2B_3C4D, 1, u32::MAX, u32::MAX], &[]);
    bytes.extend(block(1, &[link, 0xFFFF, 0x0004_0002], b"can7\0\0\0\0"));
    for (id, us) in FRAMES {
        let packet = packet(link, id, u32::to_le_bytes);
        let length = packet.len() as u32;
        bytes.extend(block(6, &[0, 0, us, length, length], &packet));
    }
    bytes
}

fn captures() -> Vec<Vec<u8>> {
    let texts = [
        ASC,
        "base dec  timestamps relative\n1.0 1 291 Rx d 1 0\n\
         0.25 1 33821889x Tx d 8 0 0 94 0 0 109 160 0\n0.25 CAN 1 Status:chip status busoff",
        &ASC.replace(
            "1  20414C1x  Rx   d 8 00 00 5E 00 00 6D A0 00 ",
            "CANFD 1 Rx 20414C1x Analog 0 0 8 8 00 00 5E 00 00 6D A0 00 143000 143 0 0",
        ),
        TRC,
        ";$FILEVERSION=2.0\n1 1000 RR 0123 Rx 1\n2 1250 DT 020414C1 Rx 8 00 00 5E 00 00 6D A0 00\n\
         3 1500 ST Rx 00 00 00 10",
        ";$FILEVERSION=1.1\n1) 1000.0 Rx 0123 1 RTR\n2) 1250.0 Rx 020414C1 8 00 00 5E 00 00 6D A0 00\n\
         3) 1500.0 Warng FFFFFFFF 4 00 00 00 10 BUSOFF",
        SAVVYCAN,
        &SAVVYCAN.replace("Dir,", "").replace("Rx,", ""),
    ];
    let packets = |link| [pcap(link, u32::to_le_bytes), pcap(link, u32::to_be_bytes), pcapng(link)];
    texts.into_iter().map(Vec::from).chain([227, 113, 276].into_iter().flat_map(packets)).collect()
}

#[test]
fn every_format_gives_the_same_frame_and_the_same_trouble() {
    for capture in captures() {
        let text = String::from_utf8_lossy(&capture);
        let [frame, trouble] = &objects(&capture)[..] else { panic!("{text}") };
        assert!(frame["frame"] == ANALOG && frame["time_s"] == 1.25, "{frame}\n{text}");
        assert!(trouble["problems"] == "bus-off" && trouble["time_s"] == 1.5, "{trouble}\n{text}");
        let counts = "1 explained, 1 foreign or unknown, 0 unreadable";
        assert!(decode("", &capture).stderr.contains(counts), "{text}");
    }
}

#[test]
fn the_small_pcap_has_three_frames_of_talon_3() {
    let objects = objects(include_bytes!("../inputs/capture.pcap"));
    assert_eq!(objects.len(), 3);
    assert!(
        objects.iter().all(|object| object["kind"] == "status_analog" && object["device"] == 3)
    );
}

#[test]
fn pcapng_names_its_interface_and_counts_what_it_dropped() {
    let statistics = block(5, &[0, 0, 2_000_000, 0x0008_0005, 7, 0, 0], &[]);
    let dropped = objects(&[pcapng(227), statistics].concat()).pop().unwrap();
    let expected = [Value::from("dropped"), 7.into(), "can7".into()];
    assert_eq!(["problems", "frames", "interface"].map(|key| dropped[key].clone()), expected);
}

#[test]
fn a_capture_that_is_cut_off_gives_what_it_has() {
    for capture in [pcap(227, u32::to_le_bytes), pcapng(227)] {
        let outcome = decode("", &capture[..capture.len() - 5]).expect_success();
        assert!(
            outcome.stderr.contains("cut off after packet 2")
                && outcome.stdout.contains("bus_volts=12")
        );
    }
}

#[test]
fn packets_come_out_before_the_input_ends() {
    let mut child = spawn("decode --framing 2016");
    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all(&pcapng(227)).unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    assert!(lines.nth(1).unwrap().unwrap().contains("bus-off"));
    drop(stdin);
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_format_that_is_not_read_is_named() {
    for (capture, words) in [
        (&b"LOGG\x90\0\0\0"[..], "Vector BLF log; convert it"),
        (b"MDF     4.10", "MDF"),
        (b"\x1f\x8b\x08\0", "gzip"),
        (b"\xff\xfe(\x001\0", "UTF-16"),
        (b"timestamp,arbitration_id,extended\n", "python-can's CSV"),
        (&pcap(1, u32::to_le_bytes), "no SocketCAN packet"),
    ] {
        decode("", capture).expect_error(words);
    }
}

#[test]
fn a_mangled_capture_never_panics() {
    let mut random = fastrand::Rng::with_seed(14);
    for capture in captures() {
        for options in ["", "--summary"].repeat(6) {
            let mut bytes = capture.clone();
            for _ in 0..random.usize(1..4) {
                let [to, from] = [(); 2].map(|()| random.usize(..bytes.len()));
                bytes[to] = if random.bool() { bytes[from] } else { random.u8(..) };
            }
            let outcome = decode(options, &bytes);
            assert!(matches!(outcome.code, Some(0 | 1)), "{}\n{bytes:?}", outcome.stderr);
        }
    }
}

#[test]
fn fd_lines_of_asc_are_skipped_and_counted_whatever_follows_their_data() {
    let long = format!("f 64 {}", "00 ".repeat(64));
    let endings = [
        format!("{long} 0 0 1000 0"),
        format!("{long} 0 0 0 0"),
        format!("{long} 1331984"),
        "8 8 0 0 0 0 0 0 0 0".into(),
    ];
    for ending in endings {
        let log = format!("base hex timestamps absolute\n1.0 CANFD 1 Rx 20414C1x 1 0 {ending}\n");
        let outcome = decode("", log.as_bytes()).expect_success();
        assert_eq!(outcome.stderr, "frames: 0 explained, 1 foreign or unknown, 0 unreadable\n");
    }
}
