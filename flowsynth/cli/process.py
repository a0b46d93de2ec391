"""The process that runs a command, which is ours to set up."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

STDOUT, STDERR = 1, 2


@contextmanager
def own_process() -> Iterator[None]:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # starting the others takes time
    gc.set_threshold(500_000)  # imports make many objects and little garbage
    sys.stdout = sys.stdout or _nowhere(STDOUT)
    sys.stderr = _Dispensable(sys.stderr or _nowhere(STDERR))
    try:
        yield
    finally:
        with suppress(OSError):
            sys.stdout.flush()
        # What C's buffers and exit handlers print from here on is no part of the answer.
        os.dup2(STDERR, STDOUT)
        if "flowsynth.units.plugin" in sys.modules:
            gc.collect()  # what a plugin's unit holds, such as an outside simulator, gets to close
        gc.freeze()  # Python would take every module apart, only to exit


class _Dispensable:
    """A stream of remarks. If its reader leaves or its disk fills up, the work goes on."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with suppress(OSError):
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with suppress(OSError):
            self._stream.flush()


def _nowhere(descriptor: int) -> TextIO:
    """Stands in for a closed stream, whose number would otherwise go to the next file opened."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
    os.set_inheritable(descriptor, True)
    return os.fdopen(descriptor, "w", errors="backslashreplace", closefd=False)
