import flowsynth


def recycle_case(share, feed=100):
    return {
        "components": ["A"],
        "feeds": {"feed": {"flows": {"A": feed}}},
        "products": ["out"],
        "units": {
            "mix": {"type": "mixer", "in": ["feed", "back"], "out": "mixed"},
            "split": {
                "type": "splitter",
                "in": "mixed",
                "out": ["back", "out"],
                "fractions": {"back": share},
            },
        },
    }


def converged(case, **options):
    simulation = flowsynth.simulate(case, **options)
    assert simulation.status == "converged", simulation.message
    return simulation


def flow(design, stream, component=None):
    flows = design.streams[stream]["flows"]
    return flows[component] if component else sum(flows.values())


def python_unit(folder, body, **fields):
    path = folder / "unit.py"
    path.write_text(body)
    return {"type": "python", "file": str(path), "function": "unit", **fields}
