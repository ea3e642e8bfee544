"""Ties robots to the process: its ways of ending, and its `logging`."""

import atexit
import logging
import os
import signal
import sys
import threading
from types import TracebackType

from . import _native

logger = logging.getLogger("talon_srx")

_preparing = threading.Lock()
_prepared_in: int | None = None
"""The process that has the hooks and their threads. A forked child has only the hooks."""

_forwarding = threading.RLock()
_is_exiting = False
_forking = threading.local()


def prepare() -> None:
    """Called before each robot opens, so that importing the package changes nothing."""
    global _prepared_in
    with _preparing:
        if _prepared_in == os.getpid():
            return
        # A program that has a handler of its own decides what SIGTERM means.
        if _prepared_in is None and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
            _native.close_all_on_sigterm()
            os.register_at_fork(
                before=_block_sigterm,
                after_in_parent=_unblock_sigterm,
                after_in_child=_restore_default_sigterm,
            )
        _close_on_uncaught_exception()
        atexit.register(_close_at_exit)
        threading.Thread(target=_forward_for_ever, name="talon-log", daemon=True).start()
        _prepared_in = os.getpid()


def forward_log_records() -> None:
    """Hands the crate's waiting log records to `logging`."""
    if _prepared_in != os.getpid():
        return
    with _forwarding:
        for level, message in _native.take_log_records():
            if not _is_exiting:
                logger.log(level, message)


def _forward_for_ever() -> None:
    while True:
        _native.wait_for_log_records()
        forward_log_records()


def _close_at_exit() -> None:
    global _is_exiting
    _native.close_all()
    if _prepared_in == os.getpid():
        # A daemon thread that writes to stderr while the interpreter ends can abort it.
        with _forwarding:
            forward_log_records()
            _is_exiting = True


def _close_on_uncaught_exception() -> None:
    """The exit would come too late, since it waits for the program's other threads."""
    previous = sys.excepthook

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        # A typing mistake at the prompt must not drop a lift.
        if not hasattr(sys, "ps1"):
            _native.close_all()
        previous(kind, error, trace)

    sys.excepthook = hook


# A forked child lacks the thread that serves SIGTERM, so it gets the default back. The signal is
# blocked until then, or one that came at once would be lost.
def _block_sigterm() -> None:
    _forking.mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])


def _unblock_sigterm() -> None:
    signal.pthread_sigmask(signal.SIG_SETMASK, _forking.mask)


def _restore_default_sigterm() -> None:
    if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _unblock_sigterm()
