"""The versions and the git commit behind a run."""

import platform
import subprocess
from functools import cache
from importlib import metadata
from pathlib import Path

from flowsynth.history.run import Provenance

# Those that can change a result.
_LIBRARIES = ("casadi", "chemicals", "highspy", "numpy", "pint", "pulp", "scipy", "thermo")


def current_provenance(case_path: str | None) -> Provenance:
    """The commit is that of the repository which holds the case."""
    libraries = {"python": platform.python_version()} | {n: _version(n) for n in _LIBRARIES}
    commit = _git_commit(Path(case_path).parent if case_path else Path())
    return Provenance(version=_version("flowsynth"), libraries=libraries, git_commit=commit)


@cache
def _version(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "unknown"


def _git_commit(folder: Path) -> str | None:
    command = ["git", "rev-parse", "--verify", "HEAD"]
    try:
        answer = subprocess.run(command, cwd=folder, capture_output=True, timeout=5, check=True)
    except (OSError, subprocess.SubprocessError):
        return None
    return answer.stdout.decode().strip()
