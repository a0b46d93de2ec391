"""What `show` prints."""

from rich.console import Group, RenderableType

from flowsynth.history.reading import StoredRun
from flowsynth.history.run import OpenStatus
from flowsynth.report.terminal import results
from flowsynth.report.terminal.layout import Blocks, section, table, text
from flowsynth.report.wording import counted, number
from flowsynth.result import Result


def blocks(stored: StoredRun, result: Result) -> Blocks:
    if stored.summary.finished:
        yield from results.details(result)
    else:
        yield _so_far(stored, result)
        yield from results.iterations(result)
    yield _inputs(stored)


def _so_far(stored: StoredRun, result: Result) -> RenderableType:
    run, steps = stored.summary, result.iterations
    best = steps[-1].incumbent if steps else None
    found = "no design yet" if best is None else f"best objective so far {number(best, 7)}"
    lines = [
        text(f"{run.name}: run {run.id} is {run.status}", "bold yellow"),
        text(f"{counted(len(steps), 'iteration')}, {found}"),
    ]
    if run.status == OpenStatus.UNFINISHED:
        lines.append(text(f"To go on: flowsynth resume {run.id}"))
    return Group(*lines)


def _inputs(stored: StoredRun) -> RenderableType:
    inputs, provenance = stored.inputs(), stored.provenance()
    flags = {"set": inputs.overrides} | {n: inputs.options.get(n, {}) for n in ("start", "fix")}
    facts = {"Case": inputs.case_path}
    for flag, given in flags.items():
        facts[f"--{flag}"] = ", ".join(f"{name}={value}" for name, value in given.items())
    facts["Started"] = stored.summary.started_at
    facts["flowsynth"] = provenance.version
    facts["Git commit"] = provenance.git_commit
    return section("Inputs", table(None, [fact for fact in facts.items() if fact[1]]))
