"""Ctrl-C that cannot be lost.

Python raises KeyboardInterrupt wherever the program happens to be. In a garbage collector's callback, such as JAX's,
it is only printed, and some compiled modules swallow it or turn it into another error while they are imported.
"""

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_SECONDS_BETWEEN_REPEATS = 0.05
_INTERRUPTED = 130


class _Key:
    """After one press, the signal is repeated until the command ends, but never disturbs its cleaning up."""

    def __init__(self) -> None:
        self.pressed = False
        self.repeated = False
        self.ended = False
        self.wake = threading.Lock()
        self.wake.acquire()

    def handle(self, *_: object) -> None:
        repeated, self.repeated = self.repeated, False
        if not self.pressed:
            self.pressed = True
            self.wake.release()
        if not (repeated and (self.ended or _is_stopping())):
            raise KeyboardInterrupt

    def repeat(self) -> None:
        self.wake.acquire()
        while not self.wake.acquire(timeout=_SECONDS_BETWEEN_REPEATS) and not self.ended:
            self.repeated = True
            if sys.platform == "win32":
                _thread.interrupt_main()
            else:  # a real signal also ends a wait
                signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)


def _is_stopping() -> bool:
    error = sys.exception()
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


@contextmanager
def stopping_at_ctrl_c() -> Iterator[None]:
    """For the rest of the process, which ends with code 130 if the key is pressed within the context."""
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    key = _Key()
    report = sys.unraisablehook
    sys.unraisablehook = lambda lost: None if lost.exc_type is KeyboardInterrupt else report(lost)
    show = sys.excepthook  # NumPy prints what stops its import
    sys.excepthook = lambda *error: None if key.pressed else show(*error)
    threading.Thread(target=key.repeat, daemon=True).start()
    signal.signal(signal.SIGINT, key.handle)
    try:
        yield
    finally:
        key.ended = True
        if key.pressed:
            sys.exit(_INTERRUPTED)
