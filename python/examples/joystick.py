"""Drives two simulated sides from a joystick, and shows them stopping when the script hangs.

The joystick is scripted. With a real one, `read_joystick` would give its two axes.
"""

from pathlib import Path

import talon_srx

PERIOD = 0.02  # seconds
TIMEOUT = 0.25  # seconds without a command, after which the sides brake and hold
TOP_SPEED = 1.0  # metres a second
TUNING_TRAVEL = 4.0  # metres


def read_joystick(seconds: float) -> tuple[float, float]:
    """How far it is pushed forward and to the right, each from -1 to 1."""
    return (0.8, 0.0) if seconds < 2 else (0.5, 0.3)


def main() -> None:
    with talon_srx.Robot.simulate(Path(__file__).with_name("robot.toml")) as robot:
        sides = [robot.axis("left"), robot.axis("right")]
        for side in sides:
            if not side.is_tuned:
                side.tune(TUNING_TRAVEL).save()

        drive = robot.group("left", "right", timeout=TIMEOUT)
        start = robot.time
        while (seconds := robot.time - start) < 4:
            forward, turn = read_joystick(seconds)
            drive.run_at([(forward + turn) * TOP_SPEED, (forward - turn) * TOP_SPEED])
            robot.sleep(PERIOD)
        for side in sides:
            print(f"driving: {side.name} is {side.state}, at {side.velocity:.1f} m/s")

        robot.sleep(2)  # as if the script had hung
        for side in sides:
            print(f"hung: {side.name} is {side.state}")


if __name__ == "__main__":
    main()
