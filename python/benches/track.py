"""Times `Axis.track` at 200 calls a second, on a simulated lift that runs in real time."""

import math
import shutil
import statistics
import tempfile
import time
from pathlib import Path

import talon_srx

CALLS = 2000
PERIOD = 0.005


def time_calls(lift: talon_srx.Axis, pause: float) -> list[float]:
    """The microseconds that each call took."""
    costs = []
    start = time.monotonic()
    for _ in range(CALLS):
        position = 0.3 - 0.1 * math.cos(time.monotonic() - start)
        before = time.perf_counter_ns()
        lift.track(position)
        costs.append((time.perf_counter_ns() - before) / 1000)
        if pause:
            time.sleep(pause)
    return costs


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = shutil.copy(Path(__file__).parents[1] / "examples/robot.toml", folder)
        with talon_srx.Robot.simulate(path) as robot:
            robot.axis("lift").tune(1.2).save()
        with talon_srx.Robot.simulate(path, real_time=True) as robot:
            lift = robot.axis("lift")
            for name, pause in [("back to back", 0.0), ("200 a second", PERIOD)]:
                lift.move_to(0.2).wait()
                costs = time_calls(lift, pause)
                median = statistics.median(costs)
                slow = statistics.quantiles(costs, n=100)[98]
                print(f"{name}: median {median:.1f} µs, 99th percentile {slow:.1f} µs")


if __name__ == "__main__":
    main()
