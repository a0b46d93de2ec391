"""`runs`, `show` and `query`. They load no numerical library."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import click

from flowsynth.cli import flags
from flowsynth.cli.output import Output, tell
from flowsynth.cli.plumbing import Command
from flowsynth.history.run import OpenStatus, RunSummary
from flowsynth.report.spreadsheet import SHEETS
from flowsynth.result import Status

_SCREENFUL = 50
_LONGEST_TABLE = 2000


@click.command(cls=Command)
@click.option("--case", metavar="NAME", help="Only runs of the case with this name.")
@click.option("--label", metavar="TEXT", help="Only runs with this label.")
@click.option("--algorithm", metavar="NAME", help="Only runs of this algorithm.")
@click.option(
    "--status",
    type=click.Choice([status.value for status in (*Status, *OpenStatus)], case_sensitive=False),
    help="Only runs with this status.",
)
@click.option(
    "--limit",
    type=flags.COUNT,
    metavar="N",
    help=f"Only the latest N. Default: {_SCREENFUL} in a table, all in JSON and CSV.",
)
@flags.db_option
@flags.json_option
@flags.csv_option
def runs(
    out: Output, limit: int | None, db: str | None, as_json: bool, as_csv: bool, **filters: Any
) -> None:
    """List recorded runs, newest first.

    \b
    Example:
      flowsynth runs --case hda --status solved
    """
    from flowsynth.api.history import History

    flags.at_most_one(json=as_json, csv=as_csv)
    brief = not (limit or as_json or as_csv)
    found = History(db).runs(limit=_SCREENFUL + 1 if brief else limit, **filters)
    if as_json:
        out.json_rows(map(vars, found))
    elif as_csv:
        out.csv([field.name for field in fields(RunSummary)], ([*vars(r).values()] for r in found))
    elif not found:
        out.text("No run matches." if any(filters.values()) else "No runs are recorded yet.")
    else:
        from flowsynth.report.terminal.layout import table

        headers = ("id", "case", "label", "algorithm", "status", "objective", "started, UTC")
        out.blocks([table(headers, map(_line, found[: limit or _SCREENFUL]))], fold=False)
        if brief and len(found) > _SCREENFUL:
            tell(f"These are the latest {_SCREENFUL}; --limit shows more.")


def _line(run: RunSummary) -> tuple[Any, ...]:
    started = run.started_at[:16].replace("T", " ")
    return run.id, run.name, run.label or "", run.algorithm, run.status, run.objective, started


@click.command(cls=Command)
@click.argument("run", default="last")
@click.option("--table", type=click.Choice(list(SHEETS)), help="Print this table alone.")
@flags.db_option
@flags.json_option
@flags.csv_option
def show(
    out: Output, run: str, table: str | None, db: str | None, as_json: bool, as_csv: bool
) -> None:
    """Print a run: its design, iterations and streams.

    RUN is an id, a label or `last`. --json prints what `solve --json` did; --csv prints the
    iterations unless --table names another.

    \b
    Example:
      flowsynth show last
      flowsynth show 1 --table streams --csv
    """
    from flowsynth.history.database import Database
    from flowsynth.history.reading import StoredRun

    flags.at_most_one(json=as_json, csv=as_csv)
    stored = StoredRun(Database(db), run)
    result = stored.as_it_stands()
    if table or as_csv:
        _print_table(out, *SHEETS[table or "iterations"](result), as_json, as_csv)
    elif as_json:
        out.json(result.to_dict())
    else:
        from flowsynth.cli.run_view import blocks

        out.blocks(blocks(stored, result))


@click.command(cls=Command)
@click.argument("sql")
@flags.db_option
@flags.json_option
@flags.csv_option
def query(out: Output, sql: str, db: str | None, as_json: bool, as_csv: bool) -> None:
    """Run one read-only SQL statement on the history.

    \b
    Example:
      flowsynth query "SELECT name, max(objective) FROM runs GROUP BY name"
    """
    from flowsynth.history.database import Database
    from flowsynth.history.querying import run_query

    flags.at_most_one(json=as_json, csv=as_csv)
    answer = run_query(Database(db), sql)
    _print_table(out, answer.columns, answer.rows, as_json, as_csv)


def _print_table(
    out: Output, headers: list[str], rows: Sequence[Sequence[Any]], as_json: bool, as_csv: bool
) -> None:
    if as_json:
        out.json_rows(dict(zip(headers, row, strict=True)) for row in rows)
    elif as_csv:
        out.csv(headers, rows)
    else:
        from flowsynth.report.terminal.layout import table

        out.blocks([table(headers, rows[:_LONGEST_TABLE])], fold=False)
        if len(rows) > _LONGEST_TABLE:
            tell(f"These are {_LONGEST_TABLE:,} of {len(rows):,} rows; --csv prints them all.")
