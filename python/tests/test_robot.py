import csv
import logging
import pickle
import re
from pathlib import Path

import pytest
from pytest import approx

import talon_srx
from talon_srx import FaultError, InputError, LinkError, Robot, TalonError


def test_the_version_is_the_crate_s():
    manifest = (Path(__file__).parents[2] / "Cargo.toml").read_text()
    assert re.search(r'^version = "(.*)"', manifest, re.MULTILINE)[1] == talon_srx.__version__


def test_all_that_is_public_has_a_docstring():
    for kind in [getattr(talon_srx, name) for name in talon_srx.__all__]:
        members = [getattr(kind, name) for name in vars(kind) if not name.startswith("_")]
        assert all(item.__doc__ for item in [kind, *members]), kind


def test_axes_go_by_name(robot):
    assert robot.names == ["lift", "left", "right"]
    assert robot.is_simulated
    with pytest.raises(InputError, match="its axes are lift, left, right"):
        robot.axis("arm")


def test_a_wrong_file_names_its_line(untuned_file):
    untuned_file.write_text(untuned_file.read_text().replace("speed = 0.4", "sped = 0.4"))
    with pytest.raises(InputError, match="line 9, axis lift"):
        Robot.simulate(str(untuned_file))


def test_a_missing_interface_is_a_link_error(untuned_file):
    untuned_file.write_text(untuned_file.read_text().replace("can0", "no-such-can"))
    with pytest.raises(LinkError, match="no-such-can"):
        Robot.open(untuned_file)


def test_the_phoenix_route_is_built_in(untuned_file, monkeypatch):
    monkeypatch.setenv("TALON_PHOENIX", str(untuned_file.parent))
    untuned_file.write_text(untuned_file.read_text().replace("can0", "phoenix:no-such-can"))
    with pytest.raises(TalonError, match=re.escape(str(untuned_file.parent))):
        Robot.open(untuned_file)


def test_leaving_the_block_ends_everything(robot_file):
    with Robot.simulate(robot_file) as robot:
        lift, truth = robot.axis("lift"), robot.mechanism("lift")
        lift.move_to(0.5).wait()
        assert truth.output > 0
    assert truth.output == 0
    with pytest.raises(TalonError, match="closed"):
        lift.move_to(0.1)
    robot.close()


def test_a_failure_to_close_does_not_hide_the_block_s_exception(robot_file, caplog):
    with pytest.raises(FaultError), Robot.simulate(robot_file) as robot:
        move = robot.axis("left").move_to(5)
        robot.sleep(1)
        robot.mechanism("left").set_connected(False)
        move.wait()
    assert "Talon 3 may still hold borrowed values" in caplog.text


def test_an_axis_keeps_its_robot_open_until_it_is_dropped(robot_file):
    robot = Robot.simulate(robot_file)
    lift, truth = robot.axis("lift"), robot.mechanism("lift")
    del robot
    lift.move_to(0.5).wait()
    assert truth.output > 0
    del lift
    assert truth.output == 0


def test_the_emergency_stop_latches(robot):
    lift = robot.axis("lift")
    lift.move_to(0.5).wait()
    robot.emergency_stop()
    robot.sleep(0.05)
    assert (robot.is_emergency_stopped, robot.mechanism("lift").output) == (True, 0)
    with pytest.raises(FaultError) as raised:
        lift.drive_output(0.2)
    copy = pickle.loads(pickle.dumps(raised.value))
    assert (copy.fault, str(copy)) == ("emergency_stop", str(raised.value))
    robot.reset_emergency_stop()
    lift.move_to(0.6).wait()
    assert robot.mechanism("lift").position == approx(0.6, abs=0.003)


def test_the_watchdog_stops_what_is_not_fed(robot):
    left, truth = robot.axis("left"), robot.mechanism("left")
    watchdog = robot.watchdog(0.1)
    left.drive_output(0.3)
    for _ in range(10):
        robot.sleep(0.05)
        watchdog.feed()
    assert truth.output != 0
    robot.sleep(0.15)
    assert truth.output == 0
    with pytest.raises(FaultError) as raised:
        watchdog.feed()
    assert raised.value.fault == "watchdog"
    watchdog.disarm()
    left.drive_output(0.3)
    robot.sleep(1)
    assert truth.output != 0
    with pytest.raises(TalonError, match="disarmed"):
        watchdog.feed()


def test_a_fault_is_an_event_and_is_logged(robot, caplog):
    robot.axis("lift").move_to(0.5).wait()
    robot.events()
    robot.mechanism("lift").reboot()
    robot.sleep(5)
    stop = next(event for event in robot.events() if event.kind == "stopped" and event.device == 1)
    assert (stop.axis, stop.fault) in [("lift", "silent"), ("lift", "rebooted")]
    assert robot.events() == []
    robot.close()
    assert ("talon_srx", logging.ERROR, f"stopped: {stop.message} device=1") in [
        (name, level, message.split(" point=")[0]) for name, level, message in caplog.record_tuples
    ]


def test_a_load_takes_more_output(robot):
    truth = robot.mechanism("lift")
    robot.axis("lift").move_to(0.5).wait()
    robot.sleep(1)
    unloaded = truth.output
    truth.set_load(0.2)
    robot.sleep(1)
    assert truth.output > unloaded + 0.1


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_a_recording_ends_with_its_block_or_its_robot(robot, tmp_path):
    robot.record(tmp_path / "all.csv")
    with robot.record(tmp_path / "lift.csv", axes=["lift"]):
        robot.axis("lift").move_to(0.314).wait()
    robot.sleep(1)
    robot.close()
    lift, everything = rows_of(tmp_path / "lift.csv"), rows_of(tmp_path / "all.csv")
    assert {row["device"] for row in lift} == {"1"}
    assert float(lift[-1]["position_rotations"]) == approx(2, abs=0.02)
    assert {row["device"] for row in everything} == {"1", "3", "4"}
    assert float(everything[-1]["time_s"]) == approx(float(lift[-1]["time_s"]) + 1, abs=0.1)
