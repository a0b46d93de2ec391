"""The separators of separation.yaml, as black boxes: plain floats in, plain floats out."""


def _split(feed, to_top):
    top = {name: flow * to_top[name] for name, flow in feed["flows"].items()}
    bottom = {name: flow - top[name] for name, flow in feed["flows"].items()}
    return [{"flows": top}, {"flows": bottom}], {"load": sum(feed["flows"].values())}


def flash(inlets):
    return _split(inlets[0], {"A": 0.85, "B": 0.20})


def column(inlets):
    return _split(inlets[0], {"A": 0.975, "B": 0.05})
