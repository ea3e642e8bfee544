"""Drive a robot's CTRE Talon SRX motor controllers from Linux.

    with talon_srx.Robot.open("robot.toml") as robot:  # or Robot.simulate
        robot.axis("lift").move_to(0.8).wait()

A thread of the library's own keeps the time, so the script may be slow. Nothing here has been
tried on a real Talon.
"""

from . import _native
from ._errors import FaultError, InputError, LinkError, TalonError
from ._native import (
    Axis,
    Event,
    Group,
    Mechanism,
    Move,
    Profile,
    Recording,
    Robot,
    Tuning,
    Watchdog,
)

__version__: str = _native.VERSION

__all__ = [
    "Axis",
    "Event",
    "FaultError",
    "Group",
    "InputError",
    "LinkError",
    "Mechanism",
    "Move",
    "Profile",
    "Recording",
    "Robot",
    "TalonError",
    "Tuning",
    "Watchdog",
]
