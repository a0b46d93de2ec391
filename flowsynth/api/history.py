"""The history, for Python programs."""

from typing import Any

from flowsynth.case.algorithms import algorithm_name
from flowsynth.history.address import Address
from flowsynth.history.database import Database
from flowsynth.history.querying import Parameters, run_query
from flowsynth.history.reading import StoredRun, list_runs
from flowsynth.history.run import RunSummary
from flowsynth.result import Result


class History:
    """The recorded runs at a path or SQLAlchemy URL. It holds nothing open, and creates nothing.

    Without `db` it is FLOWSYNTH_DB, or else results/history.sqlite. Raises InputError for a file
    that is not a history, or one from a newer flowsynth.
    """

    def __init__(self, db: Address | None = None) -> None:
        self._database = Database(db)
        self._database.open()

    def __repr__(self) -> str:
        return f"History({self._database.name!r})"

    def runs(
        self,
        *,
        case: str | None = None,
        label: str | None = None,
        algorithm: str | None = None,
        status: str | None = None,
        limit: int | None = None,
    ) -> list[RunSummary]:
        """The runs that match every filter given, newest first. `case` is a case's name."""
        algorithm = algorithm and algorithm_name(algorithm)
        return list_runs(
            self._database, name=case, label=label, algorithm=algorithm, status=status, limit=limit
        )

    def result(self, run: int | str = "last") -> Result:
        """The result of a finished run: an id, a label (its latest run) or "last"."""
        return StoredRun(self._database, run).result()

    def query(self, sql: str, parameters: Parameters = ()) -> list[dict[str, Any]]:
        """The rows of one read-only statement. `parameters` fill its `?` or `:name` marks."""
        return run_query(self._database, sql, parameters).records()
