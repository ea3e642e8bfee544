"""The package's exceptions."""


class TalonError(Exception):
    """A call was refused, or failed. The message says why, and what to do next."""

    __module__ = "talon_srx"

    fault: str | None
    """The fault behind a `FaultError`, such as "jammed". Otherwise it is `None`."""

    def __init__(self, message: str, fault: str | None = None) -> None:
        super().__init__(message)
        self.fault = fault


class InputError(TalonError, ValueError):
    """A value or a file is wrong, or the robot does not match its file. Nothing was changed."""

    __module__ = "talon_srx"


class LinkError(TalonError):
    """The CAN interface is missing or down, or a Talon does not answer."""

    __module__ = "talon_srx"


class FaultError(TalonError):
    """A fault ended a move, or keeps one from starting. `fault` names it."""

    __module__ = "talon_srx"
