"""What all commands share: exit codes, the handling of errors, and the common flags."""

import gc
import os
import traceback
from enum import IntEnum
from typing import Any

import click

from flowsynth.cli.output import reserved_stdout, retire_stdout, tell
from flowsynth.errors import CaseError, FlowsynthError, InputError


class Exit(IntEnum):
    DONE = 0
    CHECK_FAILED = 1
    BAD_INPUT = 2
    NO_DESIGN = 3
    BUG = 70
    INTERRUPTED = 130
    PIPE_CLOSED = 141


class Program(click.Group):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """The entry point of a process, which is ours to set up."""
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # starting the others takes time
        gc.set_threshold(50_000)  # imports make many objects and little garbage
        try:
            return super().__call__(*args, **kwargs)
        finally:
            retire_stdout()

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


class Command(click.Command):
    """Its function is given an Output, and may return an Exit. It takes --debug."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        debug_option(self)

    def invoke(self, ctx: click.Context) -> None:
        before = ctx.find_root().params
        debug = ctx.params.pop("debug") or before.get("debug")
        if "db" in ctx.params and ctx.params["db"] is None:
            ctx.params["db"] = before.get("db")
        try:
            with reserved_stdout() as ctx.params["out"]:
                code = super().invoke(ctx)
        except click.ClickException:
            raise
        except BrokenPipeError:
            code = Exit.PIPE_CLOSED
        except (Exception, KeyboardInterrupt) as error:  # noqa: BLE001 (the last resort)
            if debug:
                traceback.print_exc()
            code = _report(error)
        ctx.exit(int(code or Exit.DONE))


def _report(error: BaseException) -> Exit:
    if isinstance(error, KeyboardInterrupt):
        tell("Interrupted.")
        return Exit.INTERRUPTED
    if isinstance(error, CaseError) and len(error.faults) > 1:
        tell(f"Error: the case has {len(error.faults)} faults.\n{error}")
        return Exit.BAD_INPUT
    if isinstance(error, FlowsynthError):
        tell(f"Error: {error}")
        return Exit.BAD_INPUT if isinstance(error, InputError) else Exit.NO_DESIGN
    if isinstance(error, OSError):  # such as a full disk behind stdout
        tell(f"Error: {error}")
        return Exit.BAD_INPUT
    tell(f"Error in flowsynth itself: {type(error).__name__}: {error}")
    tell("Run the command again with --debug to see where.")
    return Exit.BUG


debug_option = click.option("--debug", is_flag=True, help="Show the traceback of an error.")
db_option = click.option(
    "--db",
    metavar="PATH|URL",
    help="The history. Default: FLOWSYNTH_DB, or else results/history.sqlite.",
)
# Accepted, because a script may pass --db to every command
unused_db_option = click.option("--db", hidden=True, expose_value=False)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
csv_option = click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")
no_python_option = click.option(
    "--no-python", is_flag=True, help="Refuse a case with `python` units, which run code."
)


def at_most_one(**flags: object) -> None:
    given = [f"--{name}" for name, value in flags.items() if value]
    if len(given) > 1:
        raise click.UsageError(f"{' and '.join(given)} cannot be used together.")
