"""A sweep in the history: one row of its own, and a run for each point."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import select

from flowsynth.history import ownership
from flowsynth.history.database import Database
from flowsynth.history.documents import to_json
from flowsynth.history.tables import insert_row, runs, sweeps


def unfinished_sweep(database: Database, inputs_hash: str) -> int | None:
    """The latest sweep with these inputs, if it did not reach its end."""
    alike = select(sweeps.c.id, sweeps.c.finished_at).where(sweeps.c.inputs_hash == inputs_hash)
    with database.reading() as connection:
        latest = connection.execute(alike.order_by(sweeps.c.id.desc()).limit(1)).first()
    return latest.id if latest and latest.finished_at is None else None


def begin_sweep(
    database: Database,
    name: str,
    label: str | None,
    inputs_hash: str,
    vary: Mapping[str, Sequence[Any]],
) -> int:
    row = {"name": name, "label": label, "inputs_hash": inputs_hash, "vary": to_json(vary)}
    with database.writing() as connection:
        return insert_row(connection, sweeps, row | {"started_at": ownership.now()})


def finished_points(database: Database, sweep_id: int) -> dict[int, int]:
    """The run of each point that has one with a final status."""
    ended = runs.c.sweep_id == sweep_id, runs.c.status.is_not(None)
    statement = select(runs.c.sweep_point, runs.c.id).where(*ended).order_by(runs.c.id)
    with database.reading() as connection:
        return {row.sweep_point: row.id for row in connection.execute(statement)}


def finish_sweep(database: Database, sweep_id: int) -> None:
    with database.writing() as connection:
        this_sweep = sweeps.update().where(sweeps.c.id == sweep_id)
        connection.execute(this_sweep.values(finished_at=ownership.now()))
