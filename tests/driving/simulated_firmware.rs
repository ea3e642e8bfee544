//! What the simulated firmware does with raw frames of the 2018 framing, and how it scrambles.

use std::time::Duration;

use crate::support::*;
use talon_srx::sim::{ControlFrames, Model, Quirks, RawPort, SimTalon, Simulator};
use talon_srx::{Firmware, Frame, Sensor};

const PERCENT: u8 = 0;
const POSITION: u8 = 1;
const CURRENT: u8 = 3;
const FOLLOWER: u8 = 5;
const GAIN_ONE: i32 = 1 << 22;
/// Bits of the control frame's last three bytes.
const IGNORE_SOFT_LIMITS: u32 = 1 << 21;
const LIMIT_CURRENT: u32 = 1 << 4;
const INVERT: u32 = 1 << 6;

struct Bench {
    sim: Simulator,
    motor: SimTalon,
    port: RawPort,
}

fn v11(change: impl FnOnce(&mut Quirks)) -> Model {
    let mut quirks = Quirks::default();
    change(&mut quirks);
    Model::new().firmware(V11).quirks(quirks)
}

fn word(id: u32, word: u64) -> Frame {
    Frame::new(id, &word.to_be_bytes()).unwrap()
}

fn control(device: u32, mode: u8, demand: i32, bits: u32) -> Frame {
    word(0x0204_0080 | device, (demand as u64) << 40 | u64::from(mode) << 16 | u64::from(bits))
}

impl Bench {
    fn new(model: Model) -> Self {
        let sim = Simulator::new();
        Self { motor: sim.add_talon(0, model).unwrap(), port: sim.raw_port(), sim }
    }

    fn set(&self, settings: &[(u64, i32)]) {
        for &(param, value) in settings {
            assert!(self.port.send(word(0x0204_1880, param << 52 | u64::from(value as u32) << 16)));
            self.sim.sleep(ms(3));
        }
    }

    /// Repeats frames, with the enable frame of each framing. It gives the output of each ms.
    fn repeat(&self, frames: &[Frame], milliseconds: usize) -> Vec<i32> {
        let enables = [word(0x0004_01BF, 1 << 56), word(0x0204_0000, 0), word(0x0204_0001, 0)];
        let output = |index| {
            if index % 10 == 0 {
                frames.iter().chain(&enables).for_each(|frame| assert!(self.port.send(*frame)));
            }
            self.sim.sleep(ms(1));
            (self.motor.output() * 1023.0).round() as i32
        };
        (0..milliseconds).map(output).collect()
    }

    /// The output after 300 ms.
    fn drive(&self, mode: u8, demand: i32, bits: u32) -> i32 {
        self.repeat(&[control(0, mode, demand, bits)], 300)[299]
    }

    fn frames(&self) -> Vec<(Duration, Frame)> {
        std::iter::from_fn(|| self.port.receive()).collect()
    }

    fn last(&self, id: u32) -> u64 {
        let (_, frame) = self.frames().into_iter().rfind(|(_, frame)| frame.id() == id).unwrap();
        u64::from_be_bytes(frame.data().try_into().unwrap())
    }

    fn amps(&self) -> f64 {
        (self.last(0x0204_1440) >> 14 & 0x3FF) as f64 / 8.0
    }

    fn position(&self) -> i64 {
        self.sim.sleep(ms(600));
        self.last(0x0204_1440) as i64 >> 40
    }
}

/// The default motor takes 100 A in a stall at full output.
fn stalled(reports_motor_current: bool) -> Bench {
    let bench = Bench::new(v11(|quirks| quirks.reports_motor_current = reports_motor_current));
    bench.motor.set_jammed(true);
    bench
}

#[test]
fn the_current_is_the_supplys_or_the_motors() {
    for (of_motor, amps) in [(false, 1.0), (true, 10.0)] {
        let bench = stalled(of_motor);
        bench.drive(PERCENT, -102, 0);
        assert_eq!(bench.amps(), amps);
    }
}

#[test]
fn the_current_limit_and_the_current_mode_act_on_that_reading() {
    for (of_motor, output) in [(false, 307), (true, 92)] {
        let bench = stalled(of_motor);
        bench.set(&[(360, 9), (361, 1), (362, 9), (311, GAIN_ONE / 500)]);
        for (mode, demand, bits, sign) in
            [(PERCENT, 1023, LIMIT_CURRENT, 1), (CURRENT, 9000, 0, 1), (CURRENT, 9000, INVERT, -1)]
        {
            let held = bench.drive(mode, demand, bits);
            assert!((held - sign * output).abs() <= 2, "{of_motor} {mode}: {held}");
            assert_eq!(bench.amps(), 9.0);
        }
    }
}

#[test]
fn a_step_of_the_target_kicks_only_where_d_acts_on_the_error() {
    for (firmware, on_position, kick) in
        [(V10, None, 300), (V10, Some(true), 0), (V11, None, 0), (V11, Some(false), 300)]
    {
        let bench = Bench::new(v11(|q| q.d_acts_on_position = on_position).firmware(firmware));
        bench.motor.set_jammed(true);
        let target = |position: u8| match firmware {
            V10 => word(0x0204_0100, u64::from(position) << 24 | 0x20_10_00),
            _ => control(0, POSITION, position.into(), 0),
        };
        match firmware {
            V10 => assert!(bench.port.send(Frame::new(0x0204_1880, &[3, 0, 0, 0xC0, 0]).unwrap())),
            _ => bench.set(&[(312, 3 * GAIN_ONE)]),
        }
        bench.repeat(&[target(0)], 20);
        assert_eq!(bench.repeat(&[target(100)], 20).into_iter().max(), Some(kick));
        bench.motor.shift_sensor(50);
        assert_eq!(bench.repeat(&[target(100)], 20).into_iter().min(), Some(-150));
    }
}

#[test]
fn a_seed_draws_both_answers_about_the_current_and_d() {
    let drawn = (0..32).map(Quirks::drawn).map(|q| (q.reports_motor_current, q.d_acts_on_position));
    assert_eq!(std::collections::HashSet::<_>::from_iter(drawn).len(), 4);
}

#[test]
fn the_control_frame_lifts_soft_limits_with_nothing_stored() {
    let bench = Bench::new(v11(|_| ()));
    bench.set(&[(340, -1), (342, 1)]);
    assert_eq!([0, IGNORE_SOFT_LIMITS, 0].map(|bits| bench.drive(PERCENT, 500, bits)), [0, 500, 0]);
    assert_eq!(bench.motor.stored_writes(), 2);
}

#[test]
fn peak_and_nominal_output_bound_open_loop() {
    let bench = Bench::new(v11(|_| ()));
    bench.set(&[(305, 400), (308, -200)]);
    assert_eq!([900, 0, -50].map(|demand| bench.drive(PERCENT, demand, 0)), [400, 0, -200]);
}

#[test]
fn the_velocity_window_is_cut_to_a_power_of_two() {
    let bench = Bench::new(v11(|_| ()));
    let stored = [1, 10, 63, 200].map(|samples| {
        bench.set(&[(326, samples)]);
        bench.last(0x0204_1840) >> 16 & 0xFF
    });
    assert_eq!(stored, [1, 8, 32, 64]);
}

#[test]
fn the_index_pulse_zeroes_the_sensor_if_it_is_set_to() {
    for (zeroes, positions) in [(0, 20_000..40_000), (1, 0..4096)] {
        let bench = Bench::new(v11(|_| ()));
        bench.set(&[(322, zeroes)]);
        bench.drive(PERCENT, 800, 0);
        assert!(positions.contains(&bench.position()));
    }
}

#[test]
fn a_longer_loop_period_slows_the_integral() {
    let outputs = [1, 10].map(|period_ms| {
        let bench = stalled(false);
        bench.set(&[(311, GAIN_ONE / 100), (338, period_ms)]);
        (bench.drive(POSITION, 300, 0) + 5) / 10
    });
    assert_eq!(outputs, [90, 9]);
}

#[test]
fn an_absolute_sensor_counts_wraps_until_a_boot_or_never() {
    let analog = Sensor::AnalogEncoder { turns: 1.0 };
    for (sensor, number, turn) in [(analog, 2, 1024), (Sensor::PulseWidth, 8, 4096)] {
        let bench = Bench::new(v11(|_| ()).sensor(sensor));
        bench.set(&[(330, number)]);
        bench.motor.shift_sensor(2 * turn + 100);
        assert_eq!(bench.position(), i64::from(2 * turn + 100));
        bench.motor.reboot();
        assert_eq!(bench.position(), 100);
        bench.motor.shift_sensor(-101);
        assert_eq!(bench.position(), -1);
        bench.set(&[(332, 1)]);
        assert_eq!((bench.position(), bench.motor.rotations()), (i64::from(turn - 1), 0.0));
    }
}

#[test]
fn a_follower_is_reversed_by_its_own_bit() {
    let old = |device: u32, bytes: u64| word(0x0204_0100 | device, bytes);
    for (firmware, frames, output) in [
        (V10, [old(1, 200 << 24 | 0x20_00_00), old(0, 1 << 24 | 0x20_52_00)], -200),
        (V11, [control(1, PERCENT, 200, 0), control(0, FOLLOWER, 0x02_0401, INVERT)], -200),
        (V11, [control(1, PERCENT, 200, INVERT), control(0, FOLLOWER, 0x02_0401, 0)], 200),
    ] {
        let bench = Bench::new(Model::new().firmware(firmware));
        bench.sim.add_talon(1, Model::new().firmware(firmware)).unwrap();
        assert_eq!(bench.repeat(&frames, 50)[49], output);
    }
}

#[test]
fn firmware_11_has_no_frc_lock() {
    let locked = |firmware| Bench::new(Model::new().firmware(firmware).frc_locked(true));
    assert_eq!([V11, V22].map(|firmware| locked(firmware).drive(PERCENT, 200, 0)), [200, 0]);
}

#[test]
fn only_writes_that_survive_a_boot_are_counted_even_when_nothing_changes() {
    let bench = Bench::new(v11(|_| ()));
    bench.set(&[(120, 10), (120, 10), (331, 5), (370, 0), (300, 0x0204_1440)]);
    bench.motor.reboot();
    bench.sim.sleep(ms(600));
    assert_eq!(bench.motor.stored_writes(), 2);
}

#[test]
fn a_boot_sends_a_burst_of_ten_before_any_status_and_single_ones_follow() {
    let bench = Bench::new(v11(|_| ()));
    bench.motor.reboot();
    bench.sim.sleep(ms(1500));
    let frames = bench.frames();
    assert_eq!(frames.iter().position(|(_, frame)| frame.id() != 0x0204_F800), Some(10));
    assert!(frames[9].0 - frames[0].0 < ms(4));
    assert_eq!(frames[10..].iter().filter(|(_, frame)| frame.id() == 0x0204_F800).count(), 4);
}

#[test]
fn two_talons_with_one_number_both_answer_and_obey() {
    let bench = Bench::new(v11(|_| ()));
    let twin = bench.sim.add_talon(0, v11(|_| ())).unwrap();
    bench.set(&[(120, 10)]);
    assert_eq!(bench.frames().iter().filter(|(_, frame)| frame.id() == 0x0204_1840).count(), 2);
    assert_eq!((bench.drive(PERCENT, 1023, 0), twin.output()), (1023, 1.0));
}

fn scrambled(major: u8, control_frames: ControlFrames) -> Bench {
    let model = v11(|quirks| quirks.control_frames = control_frames);
    Bench::new(model.firmware(Firmware::new(major, 0)).scrambled(true))
}

#[test]
fn a_scrambled_talon_sends_its_mark_its_version_and_noise_until_it_is_flashed() {
    let bench = scrambled(20, ControlFrames::Both);
    bench.set(&[(120, 10)]);
    bench.sim.sleep(ms(957));
    let frames = bench.frames();
    let of = |id| Vec::from_iter(frames.iter().map(|(_, f)| *f).filter(|frame| frame.id() == id));
    let counts = [0x0204_1400, 0x0204_01C0, 0x0204_1440, 0x0204_1780, 0x0204_1840];
    assert_eq!(counts.map(|id| of(id).len()), [0, 96, 48, 6, 0]);
    assert_eq!(of(0x0204_1780)[0].to_string(), "02041780#14000000");
    assert!(of(0x0204_1440).windows(2).all(|pair| pair[0] != pair[1]));
    bench.motor.flash(V11);
    assert_eq!(bench.position(), 0);
}

#[test]
fn a_scrambled_talon_obeys_percent_output_through_the_frames_that_it_takes() {
    let frames = [
        control(0, PERCENT, 200, 0),
        word(0x0204_0200, 200 << 40 | 0x0B00),
        control(0, PERCENT, 200, INVERT),
    ];
    for (major, taken, outputs) in [
        (20, ControlFrames::Both, [200, 200, 0]),
        (20, ControlFrames::FirstOnly, [200, 0, 0]),
        (20, ControlFrames::SecondOnly, [0, 200, 0]),
        (4, ControlFrames::SecondOnly, [200, 0, 0]),
    ] {
        assert_eq!(frames.map(|frame| scrambled(major, taken).repeat(&[frame], 20)[19]), outputs);
    }
}
