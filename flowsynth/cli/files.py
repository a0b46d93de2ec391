"""The files that commands write, which never replace a case or a history."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from flowsynth.cli.output import tell
from flowsynth.errors import InputError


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
