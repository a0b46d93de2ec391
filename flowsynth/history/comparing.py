"""What differs between two results, and between the inputs behind them."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from flowsynth.errors import InputError
from flowsynth.history.documents import plain, rebuild
from flowsynth.history.reading import StoredRun
from flowsynth.result import Result

_ROUND_OFF = 1e-9  # two values this near to each other are the same, even beside 0


@dataclass(frozen=True)
class Side:
    title: str
    result: Result
    inputs: dict[str, Any] | None = None  # a saved result does not hold them

    @classmethod
    def of_run(cls, run: StoredRun) -> Self:
        inputs, provenance = run.inputs(), run.provenance()
        hashes = {name: f"sha256 {code[:12]}" for name, code in inputs.python_hashes.items()}
        document = {
            **inputs.config,
            "python": hashes,
            **{f"--{name.replace('_', '-')}": value for name, value in inputs.options.items()},
            "version": {"flowsynth": provenance.version, **provenance.libraries},
            "git_commit": provenance.git_commit and provenance.git_commit[:12],
        }
        label = f" ({run.summary.label})" if run.summary.label else ""
        return cls(f"run {run.summary.id}{label}", run.result(), dict(_leaves(document)))

    @classmethod
    def of_file(cls, path: Path) -> Self:
        try:
            result = rebuild(Result, json.loads(path.read_bytes()))
            numbers = [result.seconds, *_objective(result).values(), *_effort(result).values()]
            for part in (_structure(result), result.variables, _costs(result)):
                numbers += part.values()
            math.fsum(number or 0.0 for number in numbers)
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from error
        except (ValueError, TypeError, AttributeError, RecursionError, OverflowError) as error:
            raise InputError(
                f"{path} is not a saved result. Make one with `flowsynth solve CASE --json > FILE`."
            ) from error
        return cls(str(path), result)


@dataclass(frozen=True)
class Change:
    """None stands for a value that one side lacks."""

    name: str
    before: Any
    after: Any


@dataclass(frozen=True)
class Comparison:
    before: Side
    after: Side
    tolerance: float
    # What makes two runs differ
    outcome: list[Change] = field(default_factory=list)  # status, sense and objective
    structure: list[Change] = field(default_factory=list)
    # What helps to explain it
    decisions: list[Change] = field(default_factory=list)
    costs: list[Change] = field(default_factory=list)
    effort: list[Change] = field(default_factory=list)  # whether or not it changed
    inputs: list[Change] | None = None  # None if they are not known

    @property
    def same(self) -> bool:
        return not (self.outcome or self.structure)

    def to_dict(self) -> dict[str, Any]:
        document = plain(vars(self) | {"before": _head(self.before), "after": _head(self.after)})
        return {"same": self.same, **document}


def compare(before: Side, after: Side, tolerance: float) -> Comparison:
    """Numbers are the same if they are within `tolerance` of each other, relatively."""
    old, new = before.result, after.result
    efforts = _effort(old), _effort(new)
    inputs = None
    if before.inputs is not None and after.inputs is not None:
        inputs = _changes(before.inputs, after.inputs)
    return Comparison(
        before,
        after,
        tolerance,
        outcome=_changes(_outcome(old), _outcome(new), tolerance),
        # An option that one case lacks is as good as left out.
        structure=[c for c in _changes(_structure(old), _structure(new)) if c.before or c.after],
        decisions=_changes(old.variables, new.variables, tolerance),
        costs=[c for c in _changes(_costs(old), _costs(new), tolerance) if c.before or c.after],
        effort=[Change(name, efforts[0][name], efforts[1][name]) for name in efforts[0]],
        inputs=inputs,
    )


def _changes(
    old: Mapping[str, Any], new: Mapping[str, Any], tolerance: float | None = None
) -> list[Change]:
    changes = [Change(name, old.get(name), new.get(name)) for name in {**old, **new}]
    return [change for change in changes if not _same(change.before, change.after, tolerance)]


def _same(old: Any, new: Any, tolerance: float | None) -> bool:
    if tolerance is not None and isinstance(old, int | float) and isinstance(new, int | float):
        return math.isclose(old, new, rel_tol=tolerance, abs_tol=_ROUND_OFF)
    return old == new


def _objective(result: Result) -> dict[str, Any]:
    return {"objective": result.objective}


def _outcome(result: Result) -> dict[str, Any]:
    return {"status": result.status, "sense": result.sense, **_objective(result)}


def _structure(result: Result) -> dict[str, int]:
    return result.binaries | (result.ranking[0].integers if result.ranking else {})


def _costs(result: Result) -> dict[str, float]:
    return result.costs | dict(_leaves(result.cost_lines))


def _effort(result: Result) -> dict[str, float]:
    return {**vars(result.counts), "seconds": round(result.seconds, 2)}


def _head(side: Side) -> dict[str, Any]:
    fields = ("run_id", "name", "label", "algorithm", "status", "objective", "binaries")
    return {"title": side.title, **{name: getattr(side.result, name) for name in fields}}


def _leaves(document: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in document.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
