import shutil
from pathlib import Path

import pytest

import talon_srx

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture(scope="session")
def tuned_folder(tmp_path_factory):
    """The examples' robot file, with a simulated tuning for each axis."""
    folder = tmp_path_factory.mktemp("tuned")
    with talon_srx.Robot.simulate(shutil.copy(EXAMPLES / "robot.toml", folder)) as robot:
        for name, travel in [("lift", 1.2), ("left", 4), ("right", 4)]:
            robot.axis(name).tune(travel).save()
    return folder


@pytest.fixture
def robot_file(tuned_folder, tmp_path):
    shutil.copytree(tuned_folder, tmp_path, dirs_exist_ok=True)
    return tmp_path / "robot.toml"


@pytest.fixture
def untuned_file(tmp_path):
    return Path(shutil.copy(EXAMPLES / "robot.toml", tmp_path))


@pytest.fixture
def robot(robot_file):
    with talon_srx.Robot.simulate(robot_file) as robot:
        yield robot
