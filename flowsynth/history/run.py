"""What a history knows of a run, besides its result."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from flowsynth.history.documents import digest, sha256


class OpenStatus(StrEnum):
    """How a run with no final status is shown."""

    RUNNING = "running"
    UNFINISHED = "unfinished"


@dataclass(frozen=True, kw_only=True)
class RunSummary:
    """A line of `flowsynth runs`."""

    id: int
    name: str
    label: str | None
    algorithm: str
    sense: str
    status: str  # solved, infeasible, failed, running or unfinished
    stopped_by: str | None
    objective: float | None
    started_at: str  # UTC, in ISO 8601
    seconds: float | None
    sweep_id: int | None

    @property
    def finished(self) -> bool:
        return self.status not in tuple(OpenStatus)


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """All that is needed to repeat a run."""

    config: dict[str, Any]  # the case, after `extends` and overrides
    case_path: str | None = None
    overrides: dict[str, Any] = field(default_factory=dict)
    parameters: dict[str, float] = field(default_factory=dict)
    python_files: dict[str, str] = field(default_factory=dict)  # text by name
    options: dict[str, Any] = field(default_factory=dict)  # algorithm, start, fix, top, ...

    @property
    def python_hashes(self) -> dict[str, str]:
        return {name: sha256(text) for name, text in self.python_files.items()}

    @property
    def config_hash(self) -> str:
        return digest([self.config, self.python_hashes])


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """What a run was made with."""

    version: str
    libraries: dict[str, str]
    git_commit: str | None
