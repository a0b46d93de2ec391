"""A disk cache for look-ups that would otherwise import a slow library."""

import hashlib
import json
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import platformdirs

T = TypeVar("T")


def cached(namespace: str, key: str, compute: Callable[[], T]) -> T:
    """The JSON value stored under the key, which is computed first if need be.

    The key must name all that the value depends on, such as a library's version. The value has
    been through JSON on a miss too, so both give the same. A cache that cannot be read or written
    only costs time.
    """
    folder = os.environ.get("FLOWSYNTH_CACHE") or platformdirs.user_cache_dir("flowsynth")
    path = Path(folder, namespace, _digest(key))
    with suppress(OSError, ValueError):
        checksum, text = path.read_text(encoding="ascii").split("\n", 1)
        if checksum == _digest(key + text):
            return json.loads(text)
    text = json.dumps(compute())
    with suppress(OSError):
        _write_atomically(path, f"{_digest(key + text)}\n{text}")
    return json.loads(text)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "backslashreplace")).hexdigest()[:32]


def _write_atomically(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor, draft = tempfile.mkstemp(dir=path.parent)
    try:
        with os.fdopen(descriptor, "w", encoding="ascii") as file:
            file.write(text)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)
