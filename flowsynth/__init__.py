"""Process synthesis: the best flowsheet in a superstructure, from one YAML file."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from flowsynth.errors import CaseError, FlowsynthError, InputError

if TYPE_CHECKING:
    from flowsynth.api.functions import load, simulate, solve
    from flowsynth.api.history import History

__all__ = ["CaseError", "FlowsynthError", "History", "InputError", "load", "simulate", "solve"]

# Imported on first use, so that commands which compute nothing start quickly.
_HOMES = {"load": "functions", "simulate": "functions", "solve": "functions", "History": "history"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'flowsynth' has no attribute '{name}'")
    return getattr(import_module(f"flowsynth.api.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
