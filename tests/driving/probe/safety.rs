//! What the probe may send, and what it leaves behind.

use std::collections::BTreeMap;
use std::time::Duration;

use talon_srx::probe::{Operator, Probe, Step, Verdict};
use talon_srx::sim::{ControlFrames, Interface, Model, Quirks, Simulator};
use talon_srx::{Direction, Error, Firmware, Frame, Framing, decode};

use super::bench::*;

/// The rules of the protocol, on raw identifiers and bytes rather than through the codec.
#[track_caller]
pub fn assert_nothing_forbidden(firmware: Firmware, frames: &[Frame]) {
    let is_inferred = firmware.framing() == Some(Framing::Y2019);
    let (mut is_known, mut is_modern) = (false, false);
    for frame in frames {
        let (id, data) = (frame.id() & !63, frame.data());
        is_known |= decode::firmware(frame).is_some();
        is_modern |= id == 0x0204_1700;
        let mode = [0x0204_0080, 0x0204_0200].contains(&id).then(|| data[5] & 15);
        let is_neutral = id == 0x0204_0080 && mode == Some(15);
        let is_command = id < 0x0204_1400 || id == 0x0204_1880;
        assert!(is_known || !is_command || is_modern && is_neutral, "{frame} came too early");
        assert!(!is_inferred || id != 0x0204_0140 && mode != Some(6), "{frame} to {firmware}");
        assert!(firmware.major() >= 20 || id != 0x0204_0200, "{frame} to {firmware}");
    }
}

/// Another program's settings, by number, ordinal and value. They would drive a careless probe.
fn foreign_settings(firmware: Firmware) -> Vec<(u16, u8, i32)> {
    let gain = 3 << 22;
    if firmware == V10 {
        let gains = [1, 4, 11, 12, 13, 14].map(|number| (number, 0, gain));
        [&gains[..], &[(15, 0, 77), (105, 0, 200), (107, 0, -200), (21, 0, -5), (94, 0, 40)]]
            .concat()
    } else {
        let gains = (310..=313).flat_map(|number| (0..4).map(move |slot| (number, slot, gain)));
        let rest = [(314, 2, 77), (306, 0, 200), (308, 0, -200), (340, 0, -5), (303, 0, 200)];
        gains.chain(rest).chain([(301, 0, 1), (302, 0, 1), (120, 0, 33)]).collect()
    }
}

fn param_frame(firmware: Firmware, id: u32, (number, ordinal, value): (u16, u8, i32)) -> Frame {
    let data = match firmware {
        V10 => [&[number as u8][..], &value.to_le_bytes()].concat(),
        _ => [&(number << 4 | u16::from(ordinal)).to_be_bytes()[..], &value.to_be_bytes(), &[0, 0]]
            .concat(),
    };
    Frame::new(id | u32::from(DEVICE), &data).unwrap()
}

/// The answer to a request for every parameter that is a setting.
fn settings(bench: &Bench, firmware: Firmware) -> BTreeMap<(u16, u8, i32), Frame> {
    let asked: Vec<_> = if firmware == V10 {
        (1..=35).chain(94..=118).map(|number| (number, 0, 0)).collect()
    } else {
        let numbers = [120].into_iter().chain(301..=326).chain(339..=362);
        let slots = numbers.flat_map(|number| (0..4).map(move |slot| (number, slot, 0)));
        slots.chain((0..16).map(|index| (300, 0, 0x0204_1400 + index * 64))).collect()
    };
    // An answer to an interrupted probe may still be on its way.
    bench.sim.sleep(ms(3));
    let port = bench.sim.raw_port();
    let answer = |asked| {
        assert!(port.send(param_frame(firmware, 0x0204_1800, asked)));
        bench.sim.sleep(ms(3));
        let mut frames = std::iter::from_fn(|| port.receive()).map(|(_, frame)| frame);
        Some((asked, frames.find(|frame| frame.id() & !63 == 0x0204_1840)?))
    };
    asked.into_iter().filter_map(answer).collect()
}

fn configured(firmware: Firmware) -> Bench {
    let bench = Bench::new(firmware, Quirks::default());
    let port = bench.sim.raw_port();
    for setting in foreign_settings(firmware) {
        assert!(port.send(param_frame(firmware, 0x0204_1880, setting)));
        bench.sim.sleep(ms(3));
    }
    bench
}

/// Agrees to drive, and calls `act` from a time on.
struct At<F>(Simulator, Duration, F);

impl<F: FnMut() -> bool> Operator for At<F> {
    fn agrees(&mut self, step: Step) -> bool {
        step == Step::Drive
    }

    fn interrupts(&mut self) -> bool {
        self.0.now() >= self.1 && self.2()
    }
}

#[test]
fn another_programs_gains_move_nothing_and_are_put_back() {
    for firmware in FIRMWARES {
        let bench = configured(firmware);
        let before = settings(&bench, firmware);
        assert!(before.len() > 30);
        assert_eq!(bench.probe(&[]).verdict(), Verdict::Safe);
        assert_eq!(bench.motor.last_driven(), None);
        assert_eq!(settings(&bench, firmware), before);
    }
}

#[test]
fn an_interruption_at_any_time_leaves_every_setting_and_no_output() {
    for firmware in [V10, V11, V22] {
        let bench = configured(firmware);
        let before = settings(&bench, firmware);
        let mut stopped_a_drive = false;
        for after in (0..).map(|step| ms(step * 67)) {
            let (at, motor) = (bench.sim.now() + after, bench.motor.clone());
            let report = bench.probe_with(&mut At(bench.sim.clone(), at, || {
                stopped_a_drive |= motor.output() != 0.0;
                true
            }));
            assert!(report.is_restored() && !bench.motor.is_enabled());
            assert!(
                bench.motor.last_driven() < Some(at + ms(15)) && bench.motor.buffer_count() == 0
            );
            assert_eq!(settings(&bench, firmware), before, "{firmware} after {after:?}");
            bench.frames();
            if report.verdict() == Verdict::Safe {
                break;
            }
            assert!(report.to_string().contains("ended early: it was interrupted"), "{report}");
        }
        assert!(stopped_a_drive);
    }
}

#[test]
fn driving_keeps_to_the_stated_output_and_comes_after_consent() {
    for firmware in FIRMWARES {
        let bench = configured(firmware);
        let (mut most, motor) = (0.0_f64, bench.motor.clone());
        bench.probe(&[Step::PowerCycle]);
        assert_eq!(motor.last_driven(), None);
        let report = bench.probe_with(&mut At(bench.sim.clone(), ms(0), || {
            most = most.max(motor.output().abs());
            false
        }));
        assert_eq!(answers(&report)["output"], "as-asked");
        assert!((0.09..=0.1).contains(&most) && motor.rotations().abs() < 1.0, "{most}");
    }
}

#[test]
fn periods_that_do_not_read_back_are_put_back_as_they_were_seen() {
    let bench = configured(V10);
    let before = settings(&bench, V10);
    let is_request = |frame: &Frame| frame.id() & !63 == 0x0204_1800;
    bench.sim.set_filter(move |it| !(is_request(it) && [94, 95, 97, 118].contains(&it.data()[0])));
    assert_eq!(bench.probe(&[]).verdict(), Verdict::Safe);
    assert_eq!(settings(&bench, V10), before);
}

#[test]
fn a_limit_switch_is_respected() {
    let bench = Bench::new(V22, Quirks::default());
    bench.motor.place_limit_switch(Direction::Forward, Some(-100.0)).unwrap();
    let report = bench.probe(&[Step::Drive]);
    assert_eq!((answers(&report)["feed-forward"], report.verdict()), ("honoured", Verdict::Safe));
    assert!(bench.motor.rotations() < 0.0);
}

#[test]
fn a_reboot_or_an_outage_ends_it_with_the_settings_put_back() {
    for reboots in [true, false] {
        let bench = configured(V11);
        let before = settings(&bench, V11);
        let (sim, mut is_done) = (bench.sim.clone(), false);
        let report = bench.probe_with(&mut At(sim.clone(), ms(0), || {
            if bench.motor.is_enabled() && !std::mem::replace(&mut is_done, true) {
                if reboots {
                    bench.motor.reboot();
                } else {
                    sim.set_interface(Interface::Down)
                        .and(sim.set_interface(Interface::Up))
                        .unwrap();
                }
            }
            false
        }));
        assert_eq!(
            (report.verdict(), report.is_restored()),
            (Verdict::Undecided, true),
            "{report}"
        );
        assert_eq!((settings(&bench, V11), bench.motor.last_driven()), (before, None));
    }
}

#[test]
fn settings_that_cannot_be_put_back_are_listed() {
    let bench = configured(V22);
    let report = bench.probe_with(&mut At(bench.sim.clone(), ms(0), || {
        if bench.motor.is_enabled() {
            bench.motor.power_off();
        }
        false
    }));
    assert!(!report.is_restored());
    let text = report.to_string();
    assert!(text.contains("fell silent") && text.contains("Nominal(Forward) = 200"), "{text}");
}

#[test]
fn other_controllers_are_enabled_only_with_consent() {
    let bench = Bench::new(V22, Quirks::default());
    bench.sim.add_talon(9, Model::new().firmware(V22)).unwrap();
    assert_eq!(bench.probe(&[Step::Drive]).verdict(), Verdict::Undecided);
    assert!(bench.frames().iter().all(|frame| frame.id() != 0x0004_01BF));
    assert_eq!(bench.probe(&[Step::EnableOthers]).verdict(), Verdict::Safe);
}

#[test]
fn a_silenced_version_is_never_sought_with_the_second_control_frame() {
    let mut quirks = Quirks::default();
    (quirks.version_is_silenced, quirks.control_frames) = (true, ControlFrames::SecondOnly);
    let bench = Bench::new(V22, quirks);
    let report = bench.probe(&[]);
    assert_eq!((report.firmware(), report.verdict()), (None, Verdict::Undecided));
    assert!(report.to_string().contains("power-cycle it"));
    assert_nothing_forbidden(V4, &bench.frames());
}

#[test]
fn two_talons_with_one_number_are_refused_with_nothing_written() {
    for firmware in FIRMWARES {
        let bench = Bench::new(firmware, Quirks::default());
        let twin = bench.sim.add_talon(DEVICE, Model::new().firmware(firmware)).unwrap();
        let outcome = Probe::simulated(&bench.sim, DEVICE).unwrap().run(&mut |_: Step| true);
        assert!(matches!(outcome, Err(Error::SharedNumber { device: DEVICE, .. })));
        assert_eq!((bench.motor.stored_writes(), twin.stored_writes()), (0, 0));
    }
}

#[test]
fn a_wrong_number_or_another_host_is_refused_with_nothing_sent() {
    let bench = Bench::new(V11, Quirks::default());
    let probe = |device| Probe::simulated(&bench.sim, device).unwrap();
    let mut declines = |_: Step| false;
    assert!(matches!(probe(4).run(&mut declines), Err(Error::NoAnswer { device: 4, .. })));
    assert!(matches!(probe(63).run(&mut declines), Err(Error::DeviceNumber { .. })));
    assert!(probe(DEVICE).patience(Duration::MAX).run(&mut declines).is_err());
    let (host, enable) = (bench.sim.raw_port(), "000401BF#0100000000000000".parse().unwrap());
    assert!(host.send(enable));
    let refusal = probe(DEVICE).run(&mut declines).unwrap_err().to_string();
    assert!(refusal.contains("another program or a roboRIO"), "{refusal}");
    let is_status = |frame: &Frame| {
        (0x0204_1400..0x0204_1800).contains(&frame.id()) || frame.id() == 0x0204_F803
    };
    assert_eq!(Vec::from_iter(bench.frames().into_iter().filter(|it| !is_status(it))), [enable]);

    let _bus = bench.sim.bus().unwrap();
    assert!(Probe::simulated(&bench.sim, DEVICE).is_err());
}
