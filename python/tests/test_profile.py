import numpy as np
import pytest
from pytest import approx

from talon_srx import InputError, Profile, TalonError

TIMES = np.linspace(0, 2, 201)
POSITIONS = 0.15 * (1 - np.cos(np.pi * TIMES / 2))
VELOCITIES = (0.15 * np.pi / 2 * np.sin(np.pi * TIMES / 2)).round(9)


@pytest.mark.parametrize("kind", [np.ndarray.tolist, np.asarray, np.float32])
def test_it_runs_in_the_axis_s_unit_from_where_that_is(robot, kind):
    profile = Profile(kind(POSITIONS), kind(VELOCITIES), period=0.01)
    assert (len(profile), profile.duration) == (201, 2.01)
    lift = robot.axis("lift")
    lift.move_to(0.2).wait()
    lift.run(profile)  # It goes on, though nothing keeps the move.
    robot.sleep(3)
    assert [robot.mechanism("lift").position, lift.position] == approx([0.5, 0.5], abs=0.003)


def test_it_is_queued_after_a_move(robot):
    lift = robot.axis("lift")
    lift.move_to(0.2)
    lift.queue(Profile(POSITIONS, VELOCITIES, period=0.01)).wait()
    assert robot.mechanism("lift").position == approx(0.5, abs=0.003)


def test_a_group_runs_one_for_each_axis(robot):
    profiles = [Profile(k * POSITIONS, k * VELOCITIES, period=0.01) for k in [1, -2]]
    robot.group("left", "right").run(profiles).wait()
    ends = [robot.mechanism(name).position for name in ["left", "right"]]
    assert ends == approx([0.3, -0.6], abs=0.01)


def test_closing_ends_a_run(robot):
    truth = robot.mechanism("lift")
    move = robot.axis("lift").run(Profile(POSITIONS, VELOCITIES, period=0.01))
    robot.sleep(1)
    robot.close()
    assert (truth.output, move.done) == (0, True)
    with pytest.raises(TalonError, match="closed"):
        move.wait()


def test_a_file_is_read_with_the_command_s_options(robot, tmp_path):
    path = tmp_path / "up.csv"
    np.savetxt(path, np.column_stack([VELOCITIES, POSITIONS]), delimiter=",")
    with pytest.raises(InputError, match=r"up\.csv.*period"):
        Profile.read(path, columns=["velocity", "position"])
    profile = Profile.read(
        path,
        columns=["velocity", "position"],
        length_per_rotation=0.157,
        velocity_unit="per-second",
        period=0.01,
    )
    robot.axis("lift").run(profile).wait()
    assert robot.mechanism("lift").position == approx(0.3, abs=0.003)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Profile([], [], period=0.01), "at least one point"),
        (lambda: Profile([0, 1], [0], period=0.01), "one entry for each"),
        (lambda: Profile([0], [0], period=0.0105), "multiple of 0.001"),
        (lambda: Profile([0], [0], period=0), "multiple of 0.001"),
        (lambda: Profile([0], [0], period=10), "255"),
        (lambda: Profile.read("missing.csv"), "missing.csv"),
        (lambda: Profile.read("missing.csv", velocity_unit="rpm"), "per-minute"),
    ],
)
def test_a_bad_profile_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
