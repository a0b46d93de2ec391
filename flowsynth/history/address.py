"""Where a history is: a path or a SQLAlchemy URL."""

import math
import os
import re
import sqlite3
from dataclasses import dataclass
from pathlib import Path
from typing import Self
from urllib.parse import unquote, urlencode, urlsplit

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from flowsynth.errors import InputError

DEFAULT_ADDRESS = "results/history.sqlite"

Address = str | os.PathLike[str]


def url_of(address: Address | None) -> URL:
    if address is None:
        address = os.environ.get("FLOWSYNTH_DB") or DEFAULT_ADDRESS
    text = os.fspath(address)
    if not re.match(r"[\w+]{2,}://", text):
        return URL.create("sqlite", database=text)
    try:
        return make_url(text)
    except (ArgumentError, ValueError):
        # Neither the address nor the parser's words are repeated: they may hold a password.
        raise InputError(
            "The history's URL cannot be read. Its form is dialect://user:password@host:port/name."
        ) from None


@dataclass(frozen=True)
class SqliteFile:
    name: str  # as the user gave it
    path: Path  # absolute, because a user's unit may change the working directory in mid-run
    options: dict[str, str]  # SQLite's own, such as mode=ro
    lock_wait: float | None  # seconds

    @classmethod
    def at(cls, url: URL) -> Self:
        """Reads `timeout` and `uri` as SQLAlchemy does."""
        has_server = url.host or url.port or url.username or url.password
        if has_server or url.get_driver_name() != "pysqlite":
            raise InputError(
                "A SQLite URL is sqlite:///relative/path or sqlite:////absolute/path, "
                "with no host, password or other driver."
            )
        name = url.database or ""
        options = {key: values[-1] for key, values in url.normalized_query.items()}
        if options.pop("uri", "").lower() in ("true", "1") and name.startswith("file:"):
            name = unquote(urlsplit(name).path)
        if name in ("", ":memory:") or "\0" in name or options.get("mode") == "memory":
            raise InputError(f"A history needs a file. Name one, such as {DEFAULT_ADDRESS}.")
        lock_wait = _seconds(options.pop("timeout")) if "timeout" in options else None
        path = Path(os.path.expanduser(name))  # noqa: PTH111 (Path's raises on `~nobody`)
        return cls(name, path.absolute(), options, lock_wait)

    def connect(self, timeout: float) -> sqlite3.Connection:
        """The driver begins no transaction itself: it would leave reads and DDL out of them."""
        # A plain path where that will do, since SQLite refuses the URI of a Windows share.
        target = f"{self.path.as_uri()}?{urlencode(self.options)}" if self.options else self.path
        return sqlite3.connect(target, timeout=timeout, isolation_level=None, uri=True)


def _seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not seconds >= 0:
        raise InputError(f"The history's timeout is a number of seconds, and '{text}' is none.")
    return seconds
