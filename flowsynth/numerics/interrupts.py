"""Ctrl-C around compiled solvers, which ignore a KeyboardInterrupt, swallow it or disguise it."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

Handler = Callable[[int, Any], Any]


@contextmanager
def interrupt_held() -> Iterator[Callable[[], bool]]:
    """Delays Ctrl-C until the block ends. Gives a function that says if it was pressed."""
    held: list[Callable[[], Any]] = []
    with _intercepted(lambda handler, *signalled: held.append(lambda: handler(*signalled))):
        yield lambda: bool(held)
    if held:
        held[0]()


@contextmanager
def interrupt_noticed() -> Iterator[None]:
    """Ends the block with KeyboardInterrupt after a Ctrl-C, whatever became of the first one."""
    raised: list[KeyboardInterrupt] = []

    def notice(handler: Handler, *signalled: Any) -> None:
        try:
            handler(*signalled)
        except KeyboardInterrupt as interrupt:
            raised.append(interrupt)
            raise

    try:
        with _intercepted(notice):
            yield
    finally:
        if raised:
            raise KeyboardInterrupt


@contextmanager
def _intercepted(replacement: Callable[..., Any]) -> Iterator[None]:
    """Calls `replacement(handler, number, frame)` in place of the handler of SIGINT."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    try:
        signal.signal(signal.SIGINT, lambda *signalled: replacement(handler, *signalled))
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
