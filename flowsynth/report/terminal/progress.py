"""Live progress on stderr: lines that suit a log, and on a terminal a bar beneath them."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich import progress

from flowsynth.report.terminal.layout import WIDTH, console_on, text
from flowsynth.report.wording import number, tried
from flowsynth.result import Iteration

_ALWAYS_SHOWN = 30  # later iterations get a line if they are better, or after a silence
_SILENCE_SECONDS = 2.0

Advance = Callable[[str | None], None]


@contextmanager
def steps(title: str, total: int | None = None) -> Iterator[Advance]:
    """Gives a function to call after each step, with a line to print or None."""
    console = console_on(sys.stderr)
    bar = progress.Progress(
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
        refresh_per_second=4,
    )
    task = bar.add_task("", total=total)

    def advance(line: str | None) -> None:
        bar.advance(task)
        if line is not None:
            console.print(text(line if len(line) <= WIDTH else f"{line[: WIDTH - 3]}..."))

    console.print(text(title))
    with bar:
        yield advance


@contextmanager
def search_progress(
    title: str, integers: Sequence[str] = ()
) -> Iterator[Callable[[Iteration], None]]:
    best: float | None = None
    shown_at = 0.0
    with steps(title) as advance:

        def show(step: Iteration) -> None:
            nonlocal best, shown_at
            better, best = step.incumbent != best, step.incumbent
            if better or step.k <= _ALWAYS_SHOWN or time.monotonic() > shown_at + _SILENCE_SECONDS:
                shown_at = time.monotonic()
                advance(f"{_figures(step, better)}  {tried(step, integers)}")
            else:
                advance(None)

        yield show


def _figures(step: Iteration, better: bool) -> str:
    value = step.nlp_status if step.objective is None else number(step.objective, 7)
    mark = "best" if better else ""
    return f"{step.k:>4} {step.seconds:>6.1f} s {value:>14} {mark:<4}"
