"""An axis on the virtual clock, judged by its mechanism's true state."""

import math

import numpy as np
import pytest
from pytest import approx

from talon_srx import FaultError, InputError, Profile, Robot, TalonError

MM = 0.001


def test_it_moves_and_holds(robot):
    lift, truth = robot.axis("lift"), robot.mechanism("lift")
    assert (lift.name, lift.state, lift.goal) == ("lift", "idle", None)
    move = lift.move_to(0.8)
    assert (move.done, lift.state) == (False, "moving")
    robot.sleep(1)
    assert lift.velocity == approx(0.4, abs=0.02)
    assert truth.velocity == approx(0.4, abs=0.02)
    move.wait()
    lift.move_by(-0.3).wait()
    robot.sleep(1)
    assert (move.done, lift.state, lift.fault) == (True, "holding", None)
    assert [truth.position, lift.position, lift.goal] == approx([0.5] * 3, abs=3 * MM)
    assert lift.output == approx(truth.output, abs=0.02)
    assert lift.bus_volts == approx(12, abs=1)
    assert lift.current_amps > 0


def test_a_wait_that_times_out_leaves_the_move_going(robot):
    move = robot.axis("lift").move_to(0.8)
    start = robot.time
    with pytest.raises(TimeoutError):
        move.wait(timeout=0.5)
    assert robot.time - start == approx(0.5, abs=0.002)
    move.wait()
    assert robot.mechanism("lift").position == approx(0.8, abs=3 * MM)


def test_stop_holds_and_ends_the_move(robot):
    lift = robot.axis("lift")
    move = lift.move_to(1.2)
    robot.sleep(1)
    lift.stop().wait()
    with pytest.raises(FaultError) as raised:
        move.wait()
    assert raised.value.fault == "superseded"
    robot.sleep(2)
    assert robot.mechanism("lift").position == approx(0.4, abs=0.03)


def test_turn_to_goes_the_shortest_way(robot):
    robot.axis("left").turn_to(0.479 * 0.75).wait()
    robot.sleep(1)
    assert robot.mechanism("left").position == approx(-0.479 * 0.25, abs=5 * MM)


def test_it_tracks_setpoints(robot):
    lift = robot.axis("lift")
    for step in range(150):
        seconds = step * 0.02
        lift.track(0.2 - 0.2 * math.cos(seconds), velocity=0.2 * math.sin(seconds))
        robot.sleep(0.02)
    assert robot.mechanism("lift").position == approx(0.2 - 0.2 * math.cos(3), abs=5 * MM)


@pytest.mark.parametrize("kind", [list, tuple, np.array])
def test_it_passes_waypoints_on_time(robot, kind):
    move = robot.axis("lift").follow_waypoints(kind([2, 4]), kind([0.3, 0.5]), kind([0.1, 0]))
    robot.sleep(2)
    assert robot.mechanism("lift").position == approx(0.3, abs=5 * MM)
    assert robot.mechanism("lift").velocity == approx(0.1, abs=0.02)
    move.wait()
    assert robot.mechanism("lift").position == approx(0.5, abs=3 * MM)


@pytest.mark.parametrize(("timeout", "velocity"), [(None, 1.0), (0.25, 0.0)])
def test_a_timeout_ends_a_velocity(robot, timeout, velocity):
    robot.axis("left", timeout=timeout).run_at(1.0)
    robot.sleep(3)
    assert robot.mechanism("left").velocity == approx(velocity, abs=0.03)


def test_percent_output_and_neutral(robot):
    left, truth = robot.axis("left"), robot.mechanism("left")
    left.drive_output(0.3)
    robot.sleep(0.2)
    assert (left.state, abs(truth.output)) == ("driven", approx(0.3, abs=0.01))
    left.neutral()
    robot.sleep(0.05)
    assert (left.state, truth.output) == ("idle", 0)


@pytest.mark.parametrize("effort", [{"output": 0.15}, {"amps": 35}])
def test_a_press_pushes_on_what_it_meets(robot, effort):
    lift, truth = robot.axis("lift"), robot.mechanism("lift")
    lift.move_to(1.4).wait()
    move = lift.press(1.8, speed=0.1, **effort)
    robot.sleep(1)
    assert truth.velocity == approx(0.1, abs=0.02)
    move.wait()
    robot.sleep(2)
    assert (lift.state, lift.position) == ("holding", approx(1.57, abs=3 * MM))
    assert truth.output == approx(0.28, abs=0.05)


def test_a_press_needs_one_effort_and_something_to_meet(robot):
    lift = robot.axis("lift")
    for effort in [{}, {"output": 0.15, "amps": 35}]:
        with pytest.raises(InputError, match="either output or amps"):
            lift.press(0.2, speed=0.1, **effort)
    with pytest.raises(TalonError, match="met nothing"):
        lift.press(0.2, speed=0.1, output=0.15).wait()


def test_homing_finds_the_stop(robot):
    lift = robot.axis("lift")
    lift.set_position(0.5)
    assert lift.position == approx(0.5, abs=MM)
    lift.move_to(0.7).wait()
    assert lift.home() == approx(-0.2, abs=5 * MM)
    assert [lift.position, robot.mechanism("lift").position] == approx([0, 0], abs=2 * MM)


def test_a_tuning_is_used_at_once_and_saved_on_request(untuned_file):
    with Robot.simulate(untuned_file) as robot:
        lift = robot.axis("lift")
        assert not lift.is_tuned
        tuning = lift.tune(1.2, max_output=0.7, time_limit=50)
        assert lift.is_tuned
        assert tuning.kg == approx(1.53, abs=0.1)
        assert tuning.error_after < tuning.error_before
        lift.run_at(0.3)
        robot.sleep(1)
        # The output ripples within each step, so it is the mean that the model gives.
        volts = []
        for _ in range(200):
            robot.sleep(0.007)
            volts.append(lift.output * lift.bus_volts)
        assert np.mean(volts) == approx(tuning.ks + tuning.kg + tuning.kv * 0.3, rel=0.05)
        assert list(untuned_file.parent.glob("*.json")) == []
        assert tuning.save() == untuned_file.with_name("lift.sim.json")
    with Robot.simulate(untuned_file) as robot:
        assert robot.axis("lift").is_tuned


def test_a_tuning_that_fails_says_why(robot):
    robot.mechanism("lift").set_sensor_fault("reversed")
    with pytest.raises(TalonError, match="counts against the motor"):
        robot.axis("lift").tune(1.2)


def test_a_jam_is_a_fault_until_it_is_cleared(robot):
    lift, truth = robot.axis("lift"), robot.mechanism("lift")
    truth.set_jammed(True)
    with pytest.raises(FaultError, match="Talon 1 stopped") as raised:
        lift.move_to(0.8).wait()
    robot.sleep(0.1)
    assert (raised.value.fault, lift.fault, lift.state) == ("jammed", "jammed", "stopped")
    assert truth.output == 0
    truth.set_jammed(False)
    with pytest.raises(FaultError, match="clear_fault"):
        lift.move_to(0.8)
    lift.clear_fault()
    lift.move_to(0.8).wait()
    assert truth.position == approx(0.8, abs=3 * MM)


COMMANDS = {
    "move_to": lambda robot, x: robot.axis("lift").move_to(x),
    "move_by": lambda robot, x: robot.axis("lift").move_by(x),
    "turn_to": lambda robot, x: robot.axis("left").turn_to(x),
    "run_at": lambda robot, x: robot.axis("lift").run_at(x),
    "track": lambda robot, x: robot.axis("lift").track(x),
    "track's velocity": lambda robot, x: robot.axis("lift").track(0.5, x),
    "press": lambda robot, x: robot.axis("lift").press(1, speed=0.1, output=x),
    "press's speed": lambda robot, x: robot.axis("lift").press(1, speed=x, output=0.1),
    "drive_output": lambda robot, x: robot.axis("lift").drive_output(x),
    "set_position": lambda robot, x: robot.axis("left").set_position(x),
    "tune": lambda robot, x: robot.axis("lift").tune(x),
    "tune's output": lambda robot, x: robot.axis("lift").tune(0.5, max_output=x),
    "waypoint's time": lambda robot, x: robot.axis("lift").follow_waypoints([x], [0.5]),
    "waypoint's position": lambda robot, x: robot.axis("lift").follow_waypoints([3], [x]),
    "group": lambda robot, x: robot.group("lift", "left").move_to([0.1, x]),
    "timeout": lambda robot, x: robot.axis("lift", timeout=x),
    "sleep": lambda robot, x: robot.sleep(x),
    "watchdog": lambda robot, x: robot.watchdog(x),
    "load": lambda robot, x: robot.mechanism("lift").set_load(x),
    "profile": lambda robot, x: Profile([0, x], [0, 0], period=0.01),
    "period": lambda robot, x: Profile([0], [0], period=x),
}


@pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS.keys())
def test_a_bad_value_is_an_exception_and_changes_nothing(robot, command):
    move = robot.axis("lift").move_to(0.3)
    for value in [math.nan, math.inf, -math.inf]:
        with pytest.raises(InputError):
            command(robot, value)
    for value in ["0.5", True, np.True_, [0.5], 1j]:
        with pytest.raises(TypeError):
            command(robot, value)
    move.wait()
    assert robot.mechanism("lift").position == approx(0.3, abs=3 * MM)
    assert robot.axis("left").state == "idle"
