//! The rows of docs/from-ctre.md whose calls differ from CTRE's in more than name.

use talon_srx::Direction::Reverse;
use talon_srx::{Point, Position, SetValue, Velocity};

use super::*;

#[test]
fn a_ported_program_meets_what_the_page_says() {
    for firmware in BOTH {
        let (rig, is_2016) = (Rig::new(firmware), firmware == V10);
        let talon = &rig.talon;
        assert_eq!(talon.set_slot_ramp(Slot::One, ms(100)).is_ok(), is_2016);
        assert_eq!(talon.set_voltage_ramp(24.0).is_ok(), is_2016);
        assert_eq!(talon.set_voltage_compensation(Some(12.0)).is_ok(), !is_2016);
        assert!(talon.restore_factory_defaults().is_err());
        // A peak has no sign here.
        assert!(talon.set_peak_output(Reverse, -1.0).is_err());
        assert!(talon.drive_motion_magic(Position::Native(0)).is_err());
        talon.push_all(&[Point::native(0, 0, 100); 20]).unwrap();
        talon.set_profile_value(SetValue::Enable).unwrap();
        assert!(talon.clear_points().is_err() && talon.set_output_reversed(true).is_err());
        talon.set_profile_value(SetValue::Disable).unwrap();
        talon.clear_points().unwrap();
        talon.neutral();
        talon.set_gains(Slot::Zero, Gains { p: 0.05, ..GAINS }).unwrap();
        talon.drive_velocity(Velocity::Native(2048)).unwrap();
        rig.sleep(2000);
        assert!((rig.motor.rpm() - 300.0).abs() < 30.0, "{}", rig.motor.rpm());
        talon.neutral();
        talon.set_output_reversed(true).unwrap();
        talon.drive_output(0.2).unwrap();
        rig.sleep(500);
        assert!(rig.motor.rpm() < -200.0);
    }
}

#[test]
fn a_follower_of_a_reversed_leader_turns_with_it_only_on_10() {
    for firmware in BOTH {
        let sim = Simulator::new();
        let [leader, follower] =
            [1, 2].map(|it| Rig::on(&sim, it, Model::new().firmware(firmware)));
        leader.talon.set_output_reversed(true).unwrap();
        follower.talon.follow(1).unwrap();
        leader.talon.drive_output(0.2).unwrap();
        sim.sleep(ms(200));
        assert_eq!(leader.motor.output() == follower.motor.output(), firmware == V10);
    }
}
