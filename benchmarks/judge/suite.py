"""The cases of the suite, each with an optimum that does not come from the search."""

import csv
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from benchmarks.blending.optima import network
from tests.problems import families, hard_cases

ROOT = Path(__file__).parents[2]

# By name: the generator, and whether the quick suite has it
FAMILIES = {
    "train-3": (partial(families.reaction_train, 3), True),
    "train-5": (partial(families.reaction_train, 5), False),
    "sequence-6": (partial(families.separation_sequence, 6), True),
    "sequence-8": (partial(families.separation_sequence, 8), False),
    "plants-8": (partial(families.parallel_plants, 8), True),
    "chain-4": (partial(families.optional_chain, 4), True),
    "long-train-20": (partial(families.long_train, 20), False),
    "long-train-50": (partial(families.long_train, 50), False),
    "blending": (network, True),
    "valley": (families.integer_valley, True),
    "ball-20": (partial(families.integers_in_a_ball, 20), False),
    "signomial-20": (partial(families.integer_signomial, 20), False),
}
# Bundled cases at other parameters, where other structures and other local optima are near the
# best. Each optimum is that of `enumerate`.
VARIANTS = [
    ("hda", {"purity": 0.93}, 4730596),
    ("hda", {"purity": 0.95}, 4462041),
    ("hda", {"purity": 0.98}, 4045835),
    ("hda", {"purity": 0.995}, 3830801),
    ("hda", {"production": 90}, 2871702),
    ("hda-full", {"purity": 0.95}, 5162852),
    ("hda-full", {"purity": 0.975}, 4841558),
    ("hda-full", {"production": 90}, 3413891),
    ("hda-full", {"production": 150, "purity": 0.985}, 5945674),
]
# By purity, HDA with its flash. Alone, it has no neighbour to start from, and a poor optimum in
# which the benzene column splits loosely.
WITH_FLASH = {0.93: 4730596, 0.95: 4462041, 0.98: 4045835, 0.99: 3874002}
QUICK_BUNDLED = ("ex1", "eight-process", "hda", "nonsharp-separation", "separation", "two-reactor")
QUICK_INSTANCES = ("synthes3", "batchdes", "syn20m", "ex1225", "ex1233", "ex1243", "ex1244", "oaer")


@dataclass(frozen=True)
class Entry:
    group: str
    name: str
    # The case, as a document or a path from the checkout, and its optimum. None: its `expect`.
    make: Callable[[], tuple[dict | str, float | None]]
    quick: bool = False
    keywords: dict = field(default_factory=dict)

    @property
    def label(self) -> str:
        return f"{self.group}/{self.name}"


def _given(case, optimum=None):
    return lambda: (case, optimum)


def entries(folders: list[Path], seeds: range) -> Iterator[Entry]:
    for path in sorted((ROOT / "configs").glob("*.yaml")):
        yield Entry(
            "bundled", path.stem, _given(f"configs/{path.name}"), path.stem in QUICK_BUNDLED
        )
    for name, parameters, optimum in VARIANTS:
        case = {"extends": f"configs/{name}.yaml", "parameters": parameters}
        label = "-".join([name, *map(str, parameters.values())])
        yield Entry("variant", label, _given(case, optimum))
    for purity, optimum in WITH_FLASH.items():
        case = {"extends": "configs/hda.yaml", "parameters": {"purity": purity}}
        alone = {"fix": {"adiabatic": 1, "low_pressure_flash": 1}}
        yield Entry("variant", f"hda-flash-{purity}", _given(case, optimum), keywords=alone)
    for name, (case, optimum, keywords) in hard_cases.catalogue().items():
        yield Entry("hard", name, _given(case, optimum), True, keywords)
    for name, (generate, quick) in FAMILIES.items():
        for seed in seeds:
            yield Entry("generated", f"{name}-{seed}", partial(generate, seed), quick)
    for folder in folders:
        yield from _in_folder(folder.resolve())


def _in_folder(folder: Path) -> Iterator[Entry]:
    """Its YAML cases, and the .nl files that its instances.csv gives a best known value."""
    for path in sorted(folder.glob("*.yaml")):
        yield Entry(folder.name, path.stem, _given(str(path)))
    if (table := folder / "instances.csv").exists():
        for row in csv.DictReader(table.read_text().splitlines()):
            make = _given(str(folder / f"{row['name']}.nl"), float(row["best_known"]))
            yield Entry(folder.name, row["name"], make, row["name"] in QUICK_INSTANCES)
