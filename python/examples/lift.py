"""Homes a lift, tunes it if it has no tuning yet, moves it, and plots that move.

It needs matplotlib, and writes lift.png here. The lift is simulated unless --hardware is given.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt

import talon_srx

TUNING_TRAVEL = 1.2  # metres that are free above home
GOAL = 0.8  # metres


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robot", type=Path, default=Path(__file__).with_name("robot.toml"))
    parser.add_argument("--hardware", action="store_true")
    args = parser.parse_args()
    open_robot = talon_srx.Robot.open if args.hardware else talon_srx.Robot.simulate

    times: list[float] = []
    heights: list[float] = []
    with open_robot(args.robot) as robot:
        lift = robot.axis("lift")
        lift.home()
        if not lift.is_tuned:
            tuning = lift.tune(TUNING_TRAVEL)
            print(f"{tuning} was saved to {tuning.save()}")

        start = robot.time
        move = lift.move_to(GOAL)
        while not move.done:
            if (height := lift.position) is not None:
                times.append(robot.time - start)
                heights.append(height)
            robot.sleep(0.02)
        move.wait()  # raises an exception if a fault ended it
        print(f"arrived at {heights[-1]:.3f} m")

        # Closing leaves the motor undriven, so the lift must be down by then.
        lift.move_to(0.01).wait()

    plt.plot(times, heights)
    plt.axhline(GOAL, linestyle=":")
    plt.xlabel("time (s)")
    plt.ylabel("height (m)")
    plt.savefig("lift.png")


if __name__ == "__main__":
    main()
