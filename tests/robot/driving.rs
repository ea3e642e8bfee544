//! Setting up, homing, tuning and moving.

use std::fs;
use std::time::Duration;

use approx::assert_abs_diff_eq;
use talon_srx::robot::RobotFile;
use talon_srx::sim::{Model, SensorFault, Simulator};
use talon_srx::{
    AxisState, CurrentLimit, Direction, Firmware, Homing, NeutralMode, Robot, TalonOptions,
};

use crate::{LIFT_METRES_PER_ROTATION, SAMPLE, edited, tuned, write};

const SECOND: Duration = Duration::from_secs(1);

fn height(robot: &Robot) -> f64 {
    robot.mechanism("lift").unwrap().rotations() * LIFT_METRES_PER_ROTATION
}

#[test]
fn every_talon_is_set_up_and_nothing_moves() {
    let robot = Robot::simulate(write("set-up", SAMPLE)).unwrap();
    robot.bus().sleep(SECOND);
    assert!(robot.names().eq(["lift", "arm", "wheel", "slide", "roller"]));
    for talon in robot.talons("lift").unwrap() {
        assert_eq!(talon.firmware(), Firmware::new(11, 8));
        assert_eq!(talon.current_limit(), Some(CurrentLimit::continuous(40)));
        assert_eq!(talon.neutral_mode(), NeutralMode::Brake);
    }
    let limit = robot.talons("lift").unwrap()[0].soft_limit(Direction::Forward).unwrap().unwrap();
    assert_abs_diff_eq!(limit.rotations().unwrap(), 1.5 / 0.157, epsilon = 1e-3);
    assert_abs_diff_eq!(robot.axis("arm").unwrap().position().unwrap(), 0.0, epsilon = 0.6);
    assert!((1..=8).all(|device| robot.simulated_talon(device).unwrap().last_driven().is_none()));
}

#[test]
fn an_untuned_axis_is_jogged_and_homed() {
    let robot = Robot::simulate(write("untuned", SAMPLE)).unwrap();
    let lift = robot.axis("lift").unwrap();
    assert!(!robot.is_tuned("lift").unwrap());
    lift.talon().drive_output(0.4).unwrap();
    robot.bus().sleep(SECOND);
    assert!(height(&robot) > 0.2);
    assert!(robot.home("lift").unwrap() < -0.2);
    robot.bus().sleep(SECOND);
    assert_abs_diff_eq!(height(&robot), 0.0, epsilon = 0.001);
    assert_abs_diff_eq!(lift.position().unwrap(), -0.01, epsilon = 0.001);
    assert_eq!(robot.mechanism("lift").unwrap().output(), 0.0);
}

#[test]
fn a_tuned_lift_backs_off_its_stop_and_holds_there() {
    let robot = tuned(&write("back-off", SAMPLE), "lift", 8.0);
    robot.home("lift").unwrap();
    robot.bus().sleep(5 * SECOND);
    assert_eq!(robot.axis("lift").unwrap().state(), AxisState::Holding);
    assert_abs_diff_eq!(height(&robot), 0.05, epsilon = 0.001);
    robot.axis("lift").unwrap().move_to(0.8).unwrap().wait().unwrap();
    assert_abs_diff_eq!(height(&robot), 0.81, epsilon = 0.002);
    assert!(robot.simulated_talon(2).unwrap().output() > 0.05);
}

#[test]
fn a_lift_homed_at_a_switch_on_top_backs_off_downwards() {
    let text = edited(
        "\"stall\", output = -0.1, max_travel = 1.7, position = -0.01",
        "\"switch\", output = 0.35, max_travel = 1.7, position = 1.52",
    );
    let robot = tuned(&write("switch", text), "lift", 8.0);
    assert!(robot.home("lift").unwrap() > 1.5);
    robot.bus().sleep(2 * SECOND);
    assert_abs_diff_eq!(height(&robot), 1.57 - 0.05, epsilon = 0.003);
}

#[test]
fn a_back_off_that_could_not_be_made_is_refused_before_anything_moves() {
    let path = write("no-back-off", SAMPLE);
    let homing = Homing::to_stall(-0.1).max_travel(1.7).position(-0.1);
    for (robot, distance, words) in [
        (Robot::simulate(&path).unwrap(), 0.2, "needs gains"),
        (tuned(&path, "lift", 8.0), 0.05, "outside the soft limits"),
        (Robot::simulate(&path).unwrap(), -0.2, "the distance to back off"),
    ] {
        let error = robot.axis("lift").unwrap().home(homing.back_off(distance)).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
        assert_eq!(robot.mechanism("lift").unwrap().last_driven(), None);
    }
}

#[test]
fn a_simulated_tuning_is_kept_apart_and_preferred_only_by_a_simulation() {
    let path = write("apart", SAMPLE);
    let (real, simulated) =
        (path.with_file_name("lift.json"), path.with_file_name("lift.sim.json"));
    let hardwares = r#"{"format": 1, "settings": {"slot0_kp": 0.25, "slot0_i_zone_native": 77}}"#;
    fs::write(&real, hardwares).unwrap();
    let robot = tuned(&path, "lift", 8.0);
    assert_eq!(robot.settings_path("lift").unwrap(), Some(simulated.clone()));
    assert!(robot.axis("lift").unwrap().talon().motor_model().is_some());
    assert!(fs::read_to_string(&simulated).unwrap().contains("\"slot0_i_zone_native\": 77"));
    assert_eq!(fs::read_to_string(&real).unwrap(), hardwares);
    assert_eq!(fs::read_to_string(&path).unwrap(), SAMPLE);

    let lift = robot.file().axis("lift").unwrap();
    assert_eq!(lift.settings_to_read(false), Some(real.clone()));
    fs::remove_file(&real).unwrap();
    assert_eq!(lift.settings_to_read(false), None);
}

#[test]
fn a_broken_settings_file_is_an_error_and_not_an_untuned_axis() {
    let path = write("broken-settings", SAMPLE);
    for text in ["{", r#"{"format": 1, "settings": {"slot0_kq": 1}}"#] {
        fs::write(path.with_file_name("arm.json"), text).unwrap();
        let error = Robot::simulate(&path).unwrap_err().to_string();
        assert!(error.contains("line 23, axis arm"), "{error}");
    }
}

#[test]
fn an_arm_on_a_reversed_absolute_sensor_keeps_its_zero_and_its_limits_over_a_reboot() {
    let robot = tuned(&write("arm", SAMPLE), "arm", 0.4);
    let (arm, truth) = (robot.axis("arm").unwrap(), robot.mechanism("arm").unwrap());
    arm.move_to(90.0).unwrap().wait().unwrap();
    assert_abs_diff_eq!(truth.rotations() * 360.0, 90.0, epsilon = 1.0);
    truth.reboot();
    robot.bus().sleep(5 * SECOND);
    assert!(arm.move_to(171.0).is_err());
    arm.move_to(165.0).unwrap().wait().unwrap();
    assert_abs_diff_eq!(truth.rotations() * 360.0, 165.0, epsilon = 1.0);
    let config = robot.file().axis("arm").unwrap();
    let wanted = config.talon_settings(Default::default()).unwrap();
    assert_eq!(config.differences(arm.talon(), &wanted).unwrap(), []);
}

#[test]
fn a_geared_and_reversed_wheel_runs_at_its_true_speed() {
    let robot = tuned(&write("wheel", SAMPLE), "wheel", 10.0);
    robot.axis("wheel").unwrap().run_at(1.0).unwrap();
    robot.bus().sleep(3 * SECOND);
    assert_abs_diff_eq!(
        robot.mechanism("wheel").unwrap().rpm() / 60.0 * 0.479,
        1.0,
        epsilon = 0.03
    );
}

#[test]
fn followers_pull_with_a_reversed_leader_on_each_firmware() {
    let text = "format = 1\ninterface = 'can0'\n[axes.wheel]\ndevice = 1\nfollowers = [2]\n\
                opposed_followers = [3]\nreverse_output = true";
    let path = write("followers", text);
    for firmware in [Firmware::new(10, 0), Firmware::new(11, 8), Firmware::new(22, 0)] {
        let simulator = Simulator::new();
        let file = RobotFile::read(&path).unwrap();
        let talons = file.axes()[0].simulate(&simulator, Model::new().firmware(firmware)).unwrap();
        let robot = Robot::open_on(&simulator.bus().unwrap(), &path, TalonOptions::new()).unwrap();
        robot.axis("wheel").unwrap().talon().drive_output(0.5).unwrap();
        robot.bus().sleep(SECOND);
        assert_abs_diff_eq!(talons[0].rpm(), 1365.67 / 2.0, epsilon = 10.0);
        assert!(robot.is_simulated());
    }
}

#[test]
fn the_files_timeout_stops_a_lift_and_holds_it() {
    let robot = tuned(&write("timeout", SAMPLE), "lift", 8.0);
    robot.axis("lift").unwrap().run_at(0.3).unwrap();
    robot.bus().sleep(2 * SECOND);
    let held = height(&robot);
    assert!((0.02..0.2).contains(&held), "{held}");
    robot.bus().sleep(2 * SECOND);
    assert_abs_diff_eq!(height(&robot), held, epsilon = 0.001);
}

#[test]
fn a_program_can_break_a_mechanism() {
    let robot = tuned(&write("break", SAMPLE), "lift", 8.0);
    robot.mechanism("lift").unwrap().set_sensor_fault(SensorFault::Dead);
    assert!(robot.axis("lift").unwrap().move_to(1.0).unwrap().wait().is_err());
    robot.bus().sleep(SECOND);
    assert_eq!(robot.simulated_talon(2).unwrap().output(), 0.0);
}

#[test]
fn an_untuned_lift_that_is_told_to_move_does_not_pass_for_having_arrived() {
    let robot = Robot::simulate(write("untuned-move", SAMPLE)).unwrap();
    let outcome = robot.axis("lift").unwrap().move_to(0.8).and_then(|going| going.wait());
    assert!(outcome.is_err(), "{outcome:?}");
    assert_abs_diff_eq!(height(&robot), 0.0, epsilon = 0.001);
}

#[test]
fn the_examples_robot_drives_straight_and_brakes_when_its_commands_end() {
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/robot/robot.toml");
    let robot = Robot::simulate(file).unwrap();
    assert!(robot.names().all(|name| robot.is_tuned(name).unwrap()));
    let (left, right) = (robot.axis("left").unwrap(), robot.axis("right").unwrap());
    robot.axis("turret").unwrap().turn_to(350.0).unwrap();
    for _ in 0..100 {
        talon_srx::Axis::run_together(&[(&left, 1.0), (&right, 1.0)]).unwrap();
        robot.bus().sleep(SECOND / 50);
    }
    robot.bus().sleep(2 * SECOND);
    for side in ["left", "right"].map(|name| robot.mechanism(name).unwrap()) {
        assert_abs_diff_eq!(side.rotations() * 0.479, 2.08, epsilon = 0.1);
        assert_abs_diff_eq!(side.rpm(), 0.0, epsilon = 1.0);
    }
    assert_abs_diff_eq!(
        robot.mechanism("turret").unwrap().rotations() * 360.0,
        -10.0,
        epsilon = 1.0
    );
}
