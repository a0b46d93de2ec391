"""Writing a run as it goes, one transaction for each iteration."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from sqlalchemy import Connection, select

from flowsynth.history import ownership, rows, tables
from flowsynth.history.database import Database, HistoryError
from flowsynth.history.documents import to_json
from flowsynth.history.provenance import current_provenance
from flowsynth.history.run import Inputs
from flowsynth.history.tables import runs
from flowsynth.result import Iteration, Result, Sense

# After a failed write the search goes on undisturbed for this long: each try may wait for a lock.
_RETRY_SECONDS = 60.0
NOT_RECORDED = "This result is not in the history"


@dataclass(frozen=True, kw_only=True)
class Heading:
    """How a new run is filed."""

    name: str
    algorithm: str
    sense: Sense
    label: str | None = None
    sweep_id: int | None = None
    sweep_point: int | None = None


class Recorder:
    """Opening raises if the history cannot be written. After that, no failure stops the search."""

    def __init__(self, database: Database, run_id: int, recorded: Sequence[Iteration] = ()) -> None:
        self.run_id = run_id
        self._database = database
        self._owner = ownership.this_process()
        self._written = {iteration.k: iteration for iteration in recorded}
        self._waiting: list[Iteration] = []
        self._retry_at = 0.0

    @classmethod
    def begin(
        cls, database: Database, heading: Heading, inputs: Inputs, seconds_ago: float = 0.0
    ) -> Self:
        provenance = current_provenance(inputs.case_path)
        row = {
            **vars(heading),
            "started_at": ownership.now(seconds_ago),
            "updated_at": ownership.now(),
            "owner": ownership.this_process(),
            "config_hash": inputs.config_hash,
            "version": provenance.version,
            "git_commit": provenance.git_commit,
            "libraries": to_json(provenance.libraries),
            "case_path": inputs.case_path and _storable(inputs.case_path),
            "overrides": to_json(inputs.overrides),
            "options": to_json(inputs.options),
            "config": to_json(inputs.config),
        }
        database.open(create=True)
        with database.writing() as connection:
            run_id = connection.execute(runs.insert().returning(runs.c.id), row).scalar_one()
            _insert(connection, rows.input_rows(inputs), run_id)
        return cls(database, run_id)

    @classmethod
    def take_over(cls, database: Database, run_id: int, recorded: Sequence[Iteration]) -> Self:
        """Reopens a run that nobody is writing. It has no final status until it ends again."""
        this_run = runs.c.id == run_id
        with database.writing() as connection:
            state = select(runs.c.owner, runs.c.updated_at).where(this_run).with_for_update()
            owner, updated_at = connection.execute(state).one()
            if ownership.is_alive(owner, updated_at):
                raise HistoryError(
                    f"Run {run_id} is still running, in {ownership.describe(owner)}. "
                    "Let it finish, or stop it first."
                )
            reopened = {"status": None, "stopped_by": None, "objective": None, "bound": None}
            claim = {"owner": ownership.this_process(), "updated_at": ownership.now()}
            connection.execute(runs.update().where(this_run), reopened | claim)
        return cls(database, run_id, recorded)

    def add(self, iteration: Iteration) -> None:
        """Commits the iteration, along with any that could not be written before."""
        self._waiting.append(iteration)
        if time.monotonic() < self._retry_at:
            return
        try:
            with self._database.writing() as connection:
                self._update(connection, seconds=iteration.seconds)
                self._write_iterations(connection, self._waiting)
        except HistoryError:
            self._retry_at = time.monotonic() + _RETRY_SECONDS
        else:
            self._written |= {written.k: written for written in self._waiting}
            self._waiting.clear()

    def finish(self, result: Result) -> Result:
        """The result with its run's id, and with a warning if it could not be stored."""
        result = replace(result, run_id=self.run_id)
        try:
            with self._database.writing() as connection:
                self._write_result(connection, result)
        except HistoryError as error:
            warning = f"{NOT_RECORDED}: run {self.run_id} is unfinished. {error}"
            return replace(result, warnings=[*result.warnings, warning])
        return result

    def abandon(self, *, keep: bool) -> None:
        """Leaves the run unfinished. Unless `keep`, one without iterations is removed."""
        try:
            with self._database.writing() as connection:
                self._update(connection, owner=None)
                if not (keep or self._written or self._waiting):
                    for table in (tables.parameters, tables.python_files):
                        connection.execute(table.delete().where(table.c.run_id == self.run_id))
                    connection.execute(runs.delete().where(runs.c.id == self.run_id))
        except HistoryError:
            return  # the error that ended the run matters more, and the run shows as unfinished

    def _write_result(self, connection: Connection, result: Result) -> None:
        document = rows.result_document(result)
        columns = ("algorithm", "status", "stopped_by", "objective", "bound", "seconds")
        final = {column: document[column] for column in columns}
        self._update(connection, owner=None, result=to_json(document), **final)
        self._write_iterations(connection, result.iterations)
        for table in tables.OF_DESIGN:
            connection.execute(table.delete().where(table.c.run_id == self.run_id))
        _insert(connection, rows.design_rows(document), self.run_id)

    def _write_iterations(self, connection: Connection, iterations: Iterable[Iteration]) -> None:
        """An iteration that changed, such as one whose master was cut short, is replaced."""
        stored = tables.iterations.c
        for iteration in iterations:
            if self._written.get(iteration.k) == iteration:
                continue
            same = select(stored.k).where(stored.run_id == self.run_id, stored.k == iteration.k)
            if connection.scalar(same) is not None:
                for table in tables.OF_ITERATION:
                    key = (table.c.run_id == self.run_id, table.c.k == iteration.k)
                    connection.execute(table.delete().where(*key))
            _insert(connection, rows.iteration_rows(iteration), self.run_id, iteration.k)

    def _update(self, connection: Connection, **values: Any) -> None:
        """Also checks that the run is still ours."""
        ours = runs.update().where(runs.c.id == self.run_id, runs.c.owner == self._owner)
        if not connection.execute(ours.values(updated_at=ownership.now(), **values)).rowcount:
            raise HistoryError(f"Another process has taken over or removed run {self.run_id}.")


def storage_warnings(result: Result) -> list[str]:
    return [warning for warning in result.warnings if warning.startswith(NOT_RECORDED)]


def _insert(connection: Connection, by_table: rows.Rows, *key: int) -> None:
    for table, values in by_table.items():
        if values:
            names = table.columns.keys()
            named = [dict(zip(names, (*key, *row), strict=True)) for row in values]
            connection.execute(table.insert(), named)


def _storable(path: str) -> str:
    """A file's name may hold bytes that are not text."""
    return path.encode(errors="backslashreplace").decode()
