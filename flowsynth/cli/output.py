"""Standard output, kept for a command's answer alone."""

import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from flowsynth.errors import InputError
from flowsynth.history.documents import to_json
from flowsynth.report.spreadsheet import write_csv
from flowsynth.report.wording import printable

if TYPE_CHECKING:
    from rich.console import RenderableType

_STDOUT, _STDERR = 1, 2


@dataclass(frozen=True)
class Output:
    stream: TextIO

    def json(self, document: Any) -> None:
        print(to_json(document, indent=2), file=self.stream, flush=True)

    def json_rows(self, rows: Iterable[Any]) -> None:
        """A list with one row on each line, which for long ones is several times as quick."""
        lines = ",\n  ".join(map(to_json, rows))
        print(f"[\n  {lines}\n]" if lines else "[]", file=self.stream, flush=True)

    def csv(self, headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        write_csv(self.stream, headers, rows)

    def text(self, words: str) -> None:
        print(printable(words), file=self.stream, flush=True)

    def blocks(self, blocks: Iterable["RenderableType"], *, fold: bool = True) -> None:
        from flowsynth.report.terminal.layout import print_blocks

        print_blocks(self.stream, blocks, fold=fold)


def tell(words: str) -> None:
    """A remark for the user that is not part of the answer."""
    print(printable(words), file=sys.stderr, flush=True)


@contextmanager
def reserved_stdout() -> Iterator[Output]:
    """Meanwhile whatever else is printed goes to stderr, from Python, C or a child process."""
    stdout, encoding = sys.stdout, sys.stdout.encoding
    captured = sys.stdout is not sys.__stdout__  # by a caller in this process
    stdout.flush()
    saved = os.dup(_STDOUT)
    os.dup2(_STDERR, _STDOUT)
    try:
        with redirect_stdout(sys.stderr):
            if captured:
                yield Output(stdout)
                return
            copy = os.dup(saved)
            with os.fdopen(copy, "w", encoding=encoding, errors="backslashreplace") as stream:
                yield Output(stream)
    finally:
        stdout.flush()
        os.dup2(saved, _STDOUT)
        os.close(saved)


def retire_stdout() -> None:
    """What C's buffers and exit handlers print as the process ends is no part of the answer."""
    with suppress(OSError, AttributeError):  # it may be closed, or None
        sys.stdout.flush()
    os.dup2(_STDERR, _STDOUT)


def check_writable(path: Path | None) -> None:
    """Called before long work, so that a mistyped path does not waste it."""
    if path is None:
        return
    if path.suffix.lower() in (".yaml", ".yml", ".nl", ".py"):
        raise InputError(f"{path} looks like a case's file, and is not written. Name another.")
    with _explained(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        is_new = not path.exists()
        with path.open("a+b") as file:
            if path.is_file() and file.seek(0) == 0 and file.read(15) == b"SQLite format 3":
                raise InputError(
                    f"{path} is a database, and is not overwritten. Name another file."
                )
        if is_new:
            path.unlink()


def write_file(path: Path, content: str) -> None:
    check_writable(path)
    with _explained(path):
        path.write_text(content, encoding="utf-8", errors="backslashreplace")
    tell(f"Wrote {path}")


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
