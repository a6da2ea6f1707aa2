"""Let SIGTERM, and a terminal that closes, unwind the stack as Ctrl-C does, so that no partial output stays."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


class Ended(BaseException):
    def __init__(self, number: int) -> None:
        self.status = 128 + number


@contextmanager
def orderly_end() -> Iterator[None]:
    """Raise `Ended` at such a signal. One that is ignored, as under nohup, stays so."""
    is_main = threading.current_thread() is threading.main_thread()
    taken = [number for number in _SIGNALS if is_main and signal.getsignal(number) == signal.SIG_DFL]

    def handle_with(handler: Callable[[int, object], None] | signal.Handlers) -> None:
        for number in taken:
            signal.signal(number, handler)

    def end(number: int, _: object) -> None:
        handle_with(signal.SIG_IGN)  # A second one must not cut the tidying short.
        raise Ended(number)

    handle_with(end)
    try:
        yield
    finally:
        handle_with(signal.SIG_DFL)
