"""Checking a case file without solving it."""

from dataclasses import dataclass

from flowsynth.api.options import Values
from flowsynth.case.loading import load_case
from flowsynth.case.model import Case
from flowsynth.errors import CaseError, Fault, InputError, Location


@dataclass(frozen=True)
class Examined:
    path: str
    case: Case | None = None  # None if there are faults
    faults: tuple[Fault, ...] = ()


def examine(path: str, overrides: Values, *, allow_python: bool) -> Examined:
    try:
        return Examined(path, load_case(path, overrides, allow_python=allow_python))
    except CaseError as error:
        return Examined(path, faults=error.faults)
    except InputError as error:
        return Examined(path, faults=(Fault(str(error), Location(path)),))
