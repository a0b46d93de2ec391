"""Which process is writing a run, and whether it still lives."""

import socket
from datetime import UTC, datetime, timedelta

import psutil

# A process on another machine cannot be seen; it counts as alive this long after its last write.
SILENCE = timedelta(minutes=2)
_CLOCK_SLACK_SECONDS = 2.0


def now(seconds_ago: float = 0.0) -> str:
    return (datetime.now(UTC) - timedelta(seconds=seconds_ago)).strftime("%Y-%m-%dT%H:%M:%SZ")


def this_process() -> str:
    """The start time tells a process from a later one that was given the same id."""
    process = psutil.Process()
    return f"{process.pid} {process.create_time():.2f} {socket.gethostname()}"


def is_alive(owner: str | None, updated_at: str) -> bool:
    if owner is None:
        return False
    pid, started, host = owner.split(" ", 2)
    if host != socket.gethostname():
        return datetime.now(UTC) - datetime.fromisoformat(updated_at) < SILENCE
    try:
        process = psutil.Process(int(pid))
        same = abs(process.create_time() - float(started)) < _CLOCK_SLACK_SECONDS
        return same and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def describe(owner: str) -> str:
    pid, _, host = owner.split(" ", 2)
    return f"process {pid} on {host}"
