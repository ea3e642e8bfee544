"""Times how long each blocking call takes to end after Ctrl-C, on a simulated lift in real time."""

import os
import random
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path

import talon_srx

REPEATS = 10
CALLS: dict[str, Callable[[talon_srx.Robot], object]] = {
    "wait": lambda robot: robot.axis("lift").move_to(1.5).wait(),
    "sleep": lambda robot: robot.sleep(60),
    "home": lambda robot: robot.axis("lift").home(),
    "tune": lambda robot: robot.axis("lift").tune(1.2),
}


def seconds_to_end(robot: talon_srx.Robot, call: Callable[[talon_srx.Robot], object]) -> float:
    pressed = []

    def press() -> None:
        pressed.append(time.monotonic())
        os.kill(os.getpid(), signal.SIGINT)

    threading.Timer(random.uniform(0.01, 0.2), press).start()
    try:
        call(robot)
    except KeyboardInterrupt:
        return time.monotonic() - pressed[0]
    raise RuntimeError("the call ended before Ctrl-C")


def main() -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as folder:
        path = shutil.copy(Path(__file__).parents[1] / "examples/robot.toml", folder)
        with talon_srx.Robot.simulate(path) as robot:
            robot.axis("lift").tune(1.2).save()
        for name, call in CALLS.items():
            longest = 0.0
            for _ in range(REPEATS):
                with talon_srx.Robot.simulate(path, real_time=True) as robot:
                    longest = max(longest, seconds_to_end(robot, call))
            print(f"{name}: at most {longest * 1000:.0f} ms")


if __name__ == "__main__":
    main()
