//! Stored settings are flash, so one is written only when it differs.

use talon_srx::sim::{Model, Simulator};
use talon_srx::{
    Axis, Caution, CurrentLimit, Direction, Firmware, Gains, MoveLimits, Player, Position,
    RunOptions, Sensor, Slot, TalonOptions, Velocity,
};

use crate::support::*;

fn opened(firmware: Firmware, player: Player) -> Rig {
    let sim = Simulator::new();
    let motor = sim.add_talon(0, Model::new().firmware(firmware)).unwrap();
    let talon = sim.bus().unwrap().talon_with(0, TalonOptions::new().player(player)).unwrap();
    tune(&talon);
    Rig { sim, motor, events: talon.events(), talon }
}

#[test]
fn after_the_first_a_thousand_moves_runs_and_changes_of_mode_write_nothing() {
    for (firmware, player) in
        [(V10, Player::Executer), (V11, Player::Executer), (V11, Player::Host)]
    {
        let rig = opened(firmware, player);
        let axis = Axis::new(&rig.talon, MoveLimits::speed(4.0).acceleration(40.0));
        let relative = RunOptions::new().origin(talon_srx::Origin::Relative);
        let round = || {
            rig.talon.start_with(&numbered(0, 3, 10), relative).unwrap().wait().unwrap();
            axis.move_by(0.02).unwrap().wait().unwrap();
            rig.talon.drive_output(0.05).unwrap();
            rig.sleep(10);
            rig.talon.drive_velocity(Velocity::Native(0)).unwrap();
            rig.talon.set_gains(Slot::Zero, GAINS).unwrap();
            rig.talon.neutral();
            rig.sleep(100);
        };
        round();
        let written = rig.motor.stored_writes();
        (0..1000).for_each(|_| round());
        assert_eq!(rig.motor.stored_writes(), written, "{firmware} {player}");
        rig.talon.set_gains(Slot::Zero, Gains { p: 0.6, ..GAINS }).unwrap();
        let copies = u64::from(player == Player::Host);
        assert_eq!(rig.motor.stored_writes(), written + 1 + copies);
    }
}

#[test]
fn a_program_that_starts_again_or_meets_a_reboot_writes_nothing_that_is_there() {
    let configure = |rig: &Rig| {
        rig.talon.set_current_limit(Some(CurrentLimit::continuous(30))).unwrap();
        rig.talon.set_soft_limit(Direction::Forward, Some(Position::Native(900))).unwrap();
    };
    let Rig { sim, motor, talon, .. } = {
        let first = Rig::new(V11);
        configure(&first);
        first
    };
    drop(talon);
    let written = motor.stored_writes();
    let rig = Rig::open(&sim, 0, motor);
    configure(&rig);
    rig.motor.reboot();
    rig.sleep(2000);
    assert_eq!((rig.talon.check_available(), rig.motor.stored_writes()), (Ok(()), written));
}

#[test]
fn a_small_output_is_still_neutral_once_the_deadband_is_narrow() {
    let rig = Rig::new(V11);
    rig.talon.drive_position(Position::Native(0)).unwrap();
    rig.sleep(50);
    for (fraction, expected) in [(0.03, 0), (0.05, 51)] {
        rig.talon.drive_output(fraction).unwrap();
        rig.sleep(50);
        assert_eq!(rig.output(), expected);
    }
}

#[test]
fn a_zero_at_the_index_uncounted_wraps_and_a_slow_loop_are_cautioned() {
    for (left, expected) in [
        ("02041880#1420000000010000", Caution::ZeroesAtIndex),
        ("02041880#14C0000000010000", Caution::WrapsUncounted),
        ("02041880#1520000000050000", Caution::LoopPeriod(Slot::Zero)),
    ] {
        let Rig { sim, motor, talon, .. } = Rig::new(V11);
        drop(talon);
        let port = sim.raw_port();
        assert!(port.send(left.parse().unwrap()));
        sim.sleep(ms(5));
        let talon = Rig::open(&sim, 0, motor).talon;
        talon.set_sensor(Sensor::MagEncoderAbsolute).unwrap();
        assert_eq!(talon.cautions(&manual_profile(), RunOptions::new()), Ok(vec![expected]));
    }
}
