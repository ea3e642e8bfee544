import numpy as np
import pytest
from pytest import approx

from talon_srx import FaultError, InputError, LinkError


def positions(robot):
    return [robot.mechanism(name).position for name in ["left", "right"]]


@pytest.fixture
def drive(robot):
    return robot.group("left", "right")


def test_axes_arrive_together(robot, drive):
    move = drive.move_to([2, 0.5])
    robot.sleep(0.9)
    left, right = positions(robot)
    assert left / 2 == approx(right / 0.5, abs=0.15)
    move.wait()
    assert positions(robot) == approx([2, 0.5], abs=0.01)


def test_velocities_and_stop(robot, drive):
    drive.run_at(np.array([1, -0.5]))
    robot.sleep(2)
    truths = [robot.mechanism("left"), robot.mechanism("right")]
    assert [truth.velocity for truth in truths] == approx([1, -0.5], abs=0.03)
    drive.stop().wait()
    robot.sleep(0.5)
    assert [truth.velocity for truth in truths] == approx([0, 0], abs=0.01)


def test_setpoints(robot, drive):
    for step in range(100):
        drive.track([step * 0.01, step * -0.004], [0.5, -0.2])
        robot.sleep(0.02)
    assert positions(robot) == approx([1, -0.4], abs=0.01)


def test_waypoints_have_a_row_for_each_time(robot, drive):
    move = drive.follow_waypoints([2, 4, 6], np.array([[1, 0.2], [2, 0.4], [1.5, 1]]))
    robot.sleep(4)
    assert positions(robot) == approx([2, 0.4], abs=0.01)
    move.wait()
    assert positions(robot) == approx([1.5, 1], abs=0.01)


def test_a_fault_in_one_stops_the_other(robot, drive):
    move = drive.move_to([5, 5])
    robot.sleep(1)
    robot.mechanism("right").set_connected(False)
    with pytest.raises(FaultError) as raised:
        move.wait()
    assert raised.value.fault == "silent"
    robot.sleep(0.2)
    assert robot.mechanism("left").output == 0
    assert robot.axis("right").position is None
    with pytest.raises(LinkError, match="Talon 4 may still hold borrowed values"):
        robot.close()


@pytest.mark.parametrize(
    "command",
    [
        lambda drive: drive.move_to([1]),
        lambda drive: drive.run_at([1, 1, 1]),
        lambda drive: drive.track([1]),
        lambda drive: drive.track([1, 1], [0]),
        lambda drive: drive.follow_waypoints([2], [[1]]),
        lambda drive: drive.follow_waypoints([2, 4], [[1, 1]]),
        lambda drive: drive.follow_waypoints([2], [[1, 1]], []),
        lambda drive: drive.run([]),
    ],
)
def test_a_list_of_the_wrong_length_moves_nothing(robot, drive, command):
    with pytest.raises(InputError, match="one entry for each"):
        command(drive)
    robot.sleep(1)
    assert positions(robot) == [0, 0]
