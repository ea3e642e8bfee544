"""Runs the examples and the manual's programs, each in a process of its own."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PROGRAMS = {
    f"{page}-{index}": program
    for page in ["README.md", "docs/python.md"]
    for index, program in enumerate(
        re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    )
}


def run(folder, *arguments):
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("program", PROGRAMS.values(), ids=PROGRAMS.keys())
def test_a_program_of_the_manual_prints_what_it_says(robot_file, program):
    said = re.findall(r"print\(.*\)  # (.*)", program)
    assert said
    assert run(robot_file.parent, "-c", program).splitlines() == said


def test_the_lift_example(untuned_file):
    script = shutil.copy(ROOT / "python/examples/lift.py", untuned_file.parent)
    printed = run(untuned_file.parent, script)
    assert float(re.search(r"arrived at (.*) m", printed)[1]) == pytest.approx(0.8, abs=0.003)
    assert untuned_file.with_name("lift.png").read_bytes().startswith(b"\x89PNG")


def test_the_joystick_example(untuned_file):
    script = shutil.copy(ROOT / "python/examples/joystick.py", untuned_file.parent)
    assert run(untuned_file.parent, script).splitlines() == [
        "driving: left is moving, at 0.8 m/s",
        "driving: right is moving, at 0.2 m/s",
        "hung: left is holding",
        "hung: right is holding",
    ]
