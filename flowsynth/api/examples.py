"""The cases that come with flowsynth."""

from pathlib import Path
from typing import Any

import yaml

from flowsynth.errors import InputError
from flowsynth.spelling import closest

_PACKAGE = Path(__file__).parents[1]


def descriptions() -> dict[str, str]:
    """The first sentence of each example's description, by name."""
    texts = {name: _read(path).get("description", "") for name, path in _examples().items()}
    return {name: f"{' '.join(text.split())} ".partition(". ")[0] for name, text in texts.items()}


def copy_example(name: str, folder: Path) -> dict[Path, bool]:
    """The files of the example, its case first, and whether each was new. All, or none."""
    examples = _examples()
    stem = name.lower().removesuffix(".yaml").replace("_", "-")
    if stem not in examples:
        close = closest(stem, examples)
        guess = f" Did you mean '{close}'?" if close else ""
        raise InputError(f"There is no example '{name}'.{guess} They are {', '.join(examples)}.")
    contents = {
        folder / path.relative_to(_folder()): path.read_bytes() for path in _needed(examples[stem])
    }
    try:
        return _write_new(contents)
    except OSError as error:
        raise InputError(f"Cannot write {error.filename}: {error.strerror}.") from error


def _write_new(contents: dict[Path, bytes]) -> dict[Path, bool]:
    is_new = {path: not path.exists() for path in contents}
    for path, content in contents.items():
        if not is_new[path] and path.read_bytes() != content:
            raise InputError(
                f"{path} already exists and differs from the example's, so nothing was written. "
                "Rename it, or work in another folder."
            )
    for path in filter(is_new.get, contents):
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(contents[path])
    return is_new


def _folder() -> Path:
    """Inside the package when it was installed from a wheel, and beside it in a checkout."""
    bundled = _PACKAGE / "bundled" / "configs"
    return bundled if bundled.is_dir() else _PACKAGE.parent / "configs"


def _examples() -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in _folder().glob("*.yaml")))


def _needed(case: Path) -> list[Path]:
    document = _read(case)
    units = filter(None, document.get("units", {}).values())  # null removes a parent's unit
    files = [case, *(case.parent / unit["file"] for unit in units if "file" in unit)]
    return files + (_needed(case.parent / document["extends"]) if "extends" in document else [])


def _read(case: Path) -> dict[str, Any]:
    return yaml.safe_load(case.read_text(encoding="utf-8"))
