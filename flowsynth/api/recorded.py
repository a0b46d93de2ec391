"""Searches that are written to a history, and taken up again from it."""

from collections.abc import Sequence
from dataclasses import replace

from flowsynth.api.options import Options
from flowsynth.api.search import Listener, Search, prepare
from flowsynth.case.loading import restore_case
from flowsynth.case.model import Case, Source
from flowsynth.errors import InputError
from flowsynth.history.database import Database
from flowsynth.history.documents import plain, rebuild
from flowsynth.history.reading import StoredRun
from flowsynth.history.recording import Heading, Recorder
from flowsynth.history.run import Inputs
from flowsynth.result import Iteration, Result, StoppedBy


def inputs_of(search: Search) -> Inputs:
    source = search.case.source
    return Inputs(
        config=source.document,
        case_path=source.path,
        overrides=source.overrides,
        parameters=search.case.parameters,
        python_files=source.python_files,
        options=plain(search.options),
    )


def stored_case(run: StoredRun, *, allow_python: bool = True) -> Case:
    """The case as it was when the run began, whatever has become of its files."""
    inputs = run.inputs()
    source = Source(inputs.config, inputs.case_path, inputs.overrides, inputs.python_files)
    return restore_case(source, allow_python=allow_python)


def solve_recorded(
    search: Search,
    database: Database,
    label: str | None = None,
    on_iteration: Listener | None = None,
) -> Result:
    algorithm = search.settings.algorithm
    heading = Heading(name=search.case.name, algorithm=algorithm, sense=search.sense, label=label)
    recorder = Recorder.begin(database, heading, inputs_of(search))
    return _record(search, recorder, label, on_iteration)


def resume(run: StoredRun, case: Case, time_limit: float | None, on_iteration: Listener) -> Result:
    """Goes on with the run's `stored_case`, id and settings, but past the limit that stopped it."""
    options = rebuild(Options, run.inputs().options)
    search = prepare(case, options)
    settings = replace(search.settings, time_limit=time_limit)
    recorded = run.iterations(checkpoints=True)
    if run.summary.stopped_by == StoppedBy.ITERATION_LIMIT:
        further = settings.max_iterations or len(recorded)
        settings = replace(settings, max_iterations=len(recorded) + further)
    recorder = Recorder.take_over(run.database, run.summary.id, recorded)
    search = replace(search, settings=settings)
    return _record(search, recorder, run.summary.label, on_iteration, recorded)


def _record(
    search: Search,
    recorder: Recorder,
    label: str | None,
    on_iteration: Listener | None,
    recorded: Sequence[Iteration] = (),
) -> Result:
    def listen(iteration: Iteration) -> None:
        recorder.add(iteration)
        if on_iteration:
            on_iteration(iteration)

    try:
        result = search.run(listen, recorded)
        return recorder.finish(replace(result, label=label))
    except BaseException as error:
        recorder.abandon(keep=not isinstance(error, InputError))
        raise
