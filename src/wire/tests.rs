//! The host and the simulator share this codec, so only the vendor's vectors can catch a mistake
//! that both would make.

use std::collections::HashMap;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::decode::{self, Value};
use crate::units::{GAIN_ONE, gain_units};
use crate::{Direction, Firmware, LimitOverride, SetValue, Slot};

const OLD: &Dialect = Framing::Y2016.dialect();
const NEW: &Dialect = Framing::Y2018.dialect();

struct Row {
    frame: Frame,
    columns: HashMap<String, f64>,
}

impl Row {
    fn get<T: field::Raw>(&self, column: &str) -> T {
        T::from_raw(self.columns.get(column).map_or(0, |value| *value as i64))
    }
}

fn rows(framing: Framing, name: &str) -> Vec<Row> {
    let path = format!("{}/tests/vectors/{framing}/{name}.csv", env!("CARGO_MANIFEST_DIR"));
    let text = std::fs::read_to_string(path).unwrap();
    let mut lines = text.lines().map(|line| line.split(','));
    let header = lines.next().unwrap().skip(1);
    let rows: Vec<Row> = lines
        .map(|mut cells| Row {
            frame: cells.next().unwrap().parse().unwrap(),
            columns: header
                .clone()
                .zip(cells)
                .map(|(name, cell)| (name.into(), cell.parse().unwrap()))
                .collect(),
        })
        .collect();
    assert_eq!(rows.len(), 40);
    rows
}

#[test]
fn every_vector_decodes_to_its_columns() {
    let mut files = 0;
    for framing in [Framing::Y2016, Framing::Y2018] {
        for file in
            std::fs::read_dir(format!("{}/tests/vectors/{framing}", env!("CARGO_MANIFEST_DIR")))
                .unwrap()
        {
            let name = file.unwrap().path().file_stem().unwrap().to_str().unwrap().to_owned();
            files += 1;
            for Row { frame, mut columns } in rows(framing, &name) {
                let explained = decode::explain(&frame, framing).unwrap();
                assert_eq!(explained.name(), name);
                assert_eq!(explained.device().map(f64::from), columns.remove("device"));
                for (column, expected) in columns {
                    let field = explained.fields().iter().find(|field| field.0 == column);
                    let (value, tolerance) =
                        match field.unwrap_or_else(|| panic!("{name} lacks {column}")).1 {
                            Value::Integer(value) => (value as f64, 0.0),
                            Value::Real(value) if column == "value" => (value, 1.0 / GAIN_ONE),
                            Value::Real(value) => (value, 1e-4),
                        };
                    assert!(
                        (value - expected).abs() <= tolerance,
                        "{frame} {column}: {value}, not {expected}"
                    );
                }
            }
        }
    }
    assert_eq!(files, 18);
}

#[test]
fn control_vectors_encode_bit_for_bit() {
    for dialect in [OLD, NEW] {
        for row in rows(dialect.framing, "control") {
            let control = Control {
                demand: row.get("demand"),
                mode: row.get("mode"),
                slot: row.get("slot"),
                sensor: row.get("sensor"),
                limit_override: row.get("limit_override"),
                brake_override: row.get("brake_override"),
                ramp: row.get("ramp"),
                reverse_sensor: row.get("reverse_sensor"),
                reverse_output: row.get("reverse_output"),
                invert: row.get("invert"),
                voltage_compensation: row.get("voltage_compensation"),
                ignore_soft_limits: row.get("ignore_soft_limits"),
                ignore_limit_switches: row.get("ignore_limit_switches"),
                ..Control::default()
            };
            assert_eq!(dialect.control.encode(row.get("device"), &control), row.frame);
        }
    }
}

#[test]
fn point_vectors_encode_bit_for_bit() {
    for dialect in [OLD, NEW] {
        for row in rows(dialect.framing, "point") {
            let (slot, base_ms) =
                (row.get::<u8>("slot"), if dialect.has_base_period() { 7 } else { 0 });
            let point = NativePoint {
                position: row.get("position"),
                velocity: row.get::<i32>("velocity") as i16,
                duration_ms: row.get::<u8>("duration_ms") + row.get::<u8>("added_ms") + base_ms,
                slot: Slot::from_number(slot).unwrap(),
                velocity_only: row.get("velocity_only"),
                is_last: row.get("is_last"),
                zero_position: row.get("zero_position"),
                assist: None,
            };
            let frame =
                dialect.point_frame(row.get("device"), row.get("sequence"), &point, base_ms);
            assert_eq!(frame, row.frame);
        }
    }
}

#[test]
fn parameter_vectors_encode_bit_for_bit() {
    for dialect in [OLD, NEW] {
        for row in rows(dialect.framing, "param_set") {
            let (number, ordinal) = (row.get::<u16>("param"), row.get::<u8>("ordinal"));
            let named =
                ParamFrame { param: number, ordinal, value: row.get("value"), sub_value: 0 };
            let (param, _) = dialect.param_of(&named).unwrap_or_else(|| panic!("{named:?}"));
            let value = match param {
                Param::Period(_) if dialect.has_ordinals => row.get::<u8>("sub_value").into(),
                _ if param.gain(0).is_some() => {
                    gain_units("gain", row.columns["value"], matches!(param, Param::F(_))).unwrap()
                }
                _ => row.columns["value"] as i64,
            };
            let message = dialect.param_frame(row.get("device"), param, value).unwrap();
            assert_eq!(dialect.param_set.encode(row.get("device"), &message), row.frame);
        }
    }
}

#[test]
fn status_vectors_survive_encoding() {
    for (dialect, names) in [
        (
            OLD,
            &["general", "feedback", "encoder", "analog", "pulse_width", "profile", "startup"][..],
        ),
        (NEW, &["general", "feedback", "profile", "targets", "loop"][..]),
    ] {
        for row in names.iter().flat_map(|name| rows(dialect.framing, &format!("status_{name}"))) {
            let message = dialect.decode_from_talon(&row.frame).unwrap();
            let frame = dialect.encode_from_talon(row.get("device"), &message).unwrap();
            assert_eq!((frame.id(), frame.word() & !row.frame.word()), (row.frame.id(), 0));
            assert_eq!(dialect.decode_from_talon(&frame), Some(message));
        }
    }
}

#[test]
fn frames_without_vectors_match_the_tables() {
    let text = |frame: Option<Frame>| frame.unwrap().to_string();
    assert_eq!(OLD.enable_frame(5).to_string(), "02040005#0000");
    assert_eq!(NEW.enable_frame(5).to_string(), "000401BF#0100000000000000");
    assert_eq!(text(NEW.disable_frame()), "000401BF#0000000000000000");
    assert_eq!(text(OLD.clear_sticky_faults_frame(5)), "02040085#02");
    assert_eq!(text(version_request(5)), "02041805#59");
    assert_eq!(
        text(OLD.ask(5, Param::SwitchDisabled(Direction::Reverse), Some(1))),
        "02041885#2301000000"
    );
    assert_eq!(text(NEW.ask(5, Param::BasePeriod, Some(10))), "02041885#07800000000A0000");
    assert_eq!(
        text(NEW.ask(5, Param::Period(StatusFrame::Analog), None)),
        "02041805#12C0020414C50000"
    );
    assert_eq!(NEW.clear_frame(5).to_string(), "02040145#0000000000000000");
    // The vendor's 2018 vectors leave out the sequence that acknowledges a point.
    let status = NEW.profile.decode(&"02041600#0040000000000000".parse().unwrap());
    assert_eq!(status.unwrap().sequence, 2);
}

#[test]
fn demands_are_encoded_as_each_framing_wants() {
    let reversed = Setup { output_reversed: true, ..Setup::default() };
    let encode = |dialect: &Dialect, demand, setup| {
        dialect.control_frame(1, demand, &setup).unwrap().to_string()
    };
    assert_eq!(encode(OLD, Demand::Neutral, Setup::default()), "02040101#000000000020F000");
    assert_eq!(
        encode(OLD, Demand::Profile(SetValue::Hold), Setup::default()),
        "02040101#0000000002206000"
    );
    assert_eq!(encode(OLD, Demand::Output(1), reversed), "02040101#0000FFFFFF200200");
    assert_eq!(encode(NEW, Demand::Output(1), reversed), "02040081#00000100000000C0");
    assert_eq!(encode(NEW, Demand::Follow(7), Setup::default()), "02040081#0204070000050000");
    assert_eq!(
        encode(NEW, Demand::Voltage(12 * 256), Setup::default()),
        "02040081#0003FF0000100000"
    );
    let forward_only = Setup { limits: LimitOverride::ForwardOnly, ..Setup::default() };
    assert!(matches!(
        NEW.control_frame(1, Demand::Neutral, &forward_only),
        Err(Error::Unsupported { .. })
    ));
}

#[test]
fn a_feed_forward_rides_only_with_a_demand_that_drives() {
    let setup = Setup { feed_forward: Some(-1023), limits_current: true, ..Setup::default() };
    let encode = |demand| NEW.control_frame(1, demand, &setup).unwrap().to_string();
    assert_eq!(encode(Demand::Position(5)), "02040081#000005FF00414010");
    assert_eq!(encode(Demand::Neutral), "02040081#00000000000F0010");
    assert!(Firmware::new(11, 7).dialect().control_frame(1, Demand::Neutral, &setup).is_err());
}

#[test]
fn the_2019_framing_has_no_mode_6_and_4_x_has_no_second_control_frame() {
    let second = Setup { control_id: ControlId::Second, ..Setup::default() };
    for (major, id) in [(4, 0x0204_0081), (22, 0x0204_0201)] {
        let encode = |demand| Firmware::new(major, 0).dialect().control_frame(1, demand, &second);
        assert_eq!(encode(Demand::Neutral).unwrap().id(), id);
        assert!(encode(Demand::Profile(SetValue::Disable)).is_err());
    }
}

#[test]
fn current_mode_lifted_soft_limits_and_a_reversed_follower_are_encoded() {
    let encode = |dialect: &Dialect, demand, setup| {
        dialect.control_frame(1, demand, &setup).ok().map(|frame| frame.to_string())
    };
    let lifted = Setup { ignores_soft_limits: true, ..Setup::default() };
    let reversed = Setup { output_reversed: true, ..Setup::default() };
    assert_eq!(encode(NEW, Demand::Milliamps(1500), lifted).unwrap(), "02040081#0005DC0000230000");
    assert_eq!(encode(OLD, Demand::Output(1), lifted), None);
    assert_eq!(encode(OLD, Demand::Follow(7), reversed).unwrap(), "02040101#0000000007205200");
    assert_eq!(encode(NEW, Demand::Follow(7), reversed).unwrap(), "02040081#02040700000500C0");
}

#[test]
fn a_scrambled_talon_is_known_by_its_mark_and_sent_only_what_may_drive_it() {
    let frame = |text: &str| text.parse().unwrap();
    assert!(scrambled::is_mark(&frame("020401CF#593EDFDFD7CE1E21")));
    assert!(!scrambled::is_mark(&frame("010401C2#0220FB6783900740")), "a Victor's");
    assert!(is_boot_frame(&frame("0204F801#E0ABFB4E81910000")));
    assert!(!is_boot_frame(&frame("0204F907#300005AAAAAAAAAA")));
    let encode = |major: Option<u8>| {
        let frames = scrambled::output_frames(3, major.map(|major| Firmware::new(major, 0)), -2);
        Vec::from_iter(frames.map(|frame| frame.to_string()))
    };
    assert_eq!(encode(Some(20)), ["02040083#FFFFFE0000000000", "02040203#FFFFFE0000000B00"]);
    assert_eq!([encode(Some(4)), encode(None)], [["02040083#FFFFFE0000000000"]; 2]);
}

#[test]
fn a_response_is_read_in_each_form_that_it_may_take() {
    let answer = |dialect: &Dialect, text: &str| {
        dialect.answer_of(&dialect.param_response.decode(&text.parse().unwrap()).unwrap())
    };
    let (analog, flag) = (Param::Period(StatusFrame::Analog), Param::BrakeAtPowerUp);
    assert_eq!(answer(OLD, "02041843#1F02000000"), Some(Answer::Value(flag, 1)));
    assert_eq!(answer(OLD, "02041843#61C3140402"), Some(Answer::Named(analog)));
    assert_eq!(answer(NEW, "02041843#12C0000000A10000"), Some(Answer::Period(161)));
    assert_eq!(answer(NEW, "02041843#12C0020414C30000"), Some(Answer::Named(analog)));
    assert_eq!(answer(NEW, "02041843#12C0020414C300A1"), Some(Answer::Value(analog, 161)));
}

#[test]
fn a_later_firmwares_answer_is_not_taken_for_a_version() {
    let clue_in = |text: &str| clue(&text.parse().unwrap());
    assert_eq!(clue_in("02041840#59160A0000"), Some(Clue::Version(Firmware::new(10, 22))));
    assert_eq!(clue_in("02041840#5900000000000000"), None);
    assert_eq!(clue_in("02041501#800000030216"), Some(Clue::Version(Firmware::new(2, 22))));
    assert_eq!(clue_in("02041780#0B08000000000000"), Some(Clue::Version(Firmware::new(11, 8))));
    assert_eq!(clue_in("02041700#0000000000000000"), Some(Clue::Modern));
}

#[test]
fn the_base_period_expresses_every_duration_when_one_can() {
    let base = |durations: &[u8]| {
        let point = |&duration_ms: &u8| NativePoint { duration_ms, ..NativePoint::default() };
        NEW.best_base_ms(&durations.iter().map(point).collect::<Vec<_>>())
    };
    assert_eq!(base(&[10, 10]), 10);
    assert_eq!(base(&[27, 7, 107]), 7);
    assert_eq!(base(&[5, 20]), 0);
    assert_eq!(base(&[255]), 255);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 20_000,
        rng_seed: RngSeed::Fixed(2016),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_bytes_decode_or_are_ignored(
        id in prop_oneof![0x0204_0000..0x0204_1900u32, Just(0x0004_01BF), any::<u32>()],
        data in proptest::collection::vec(any::<u8>(), 0..12),
    ) {
        let Some(frame) = Frame::new(id, &data) else {
            prop_assert!(data.len() > 8 || id >= 1 << 29);
            return Ok(());
        };
        decode::framing_hint(&frame);
        for dialect in [OLD, NEW, Framing::Y2019.dialect()] {
            let known = dialect.decode_from_talon(&frame).is_some() || dialect.decode_from_host(&frame).is_some();
            prop_assert_eq!(dialect.explain(&frame).is_some(), known);
            prop_assert!(!(known && data.is_empty()));
        }
    }
}
