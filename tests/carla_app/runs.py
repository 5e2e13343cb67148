"""Short runs in the embedded world, with the statistical detector."""

from carla_app import load_scenario, simulate


class Log(list):
    """A watcher that keeps every step."""

    watch = list.append

    def close(self):
        pass


def scenario(name="nominal", **settings):
    """Keys are written with two underscores for a dot."""
    overrides = {key.replace("__", "."): value for key, value in settings.items()}
    return load_scenario(name, {"world": "embedded", "vision.perception": "model", **overrides})


def run(name="nominal", log=None, **settings):
    return simulate(scenario(name, **settings), [] if log is None else [log])


def assert_sound(summary):
    assert summary["collisions"] == 0
    assert summary["finished"] == summary["vehicles"]
    assert summary["qp_infeasible"] == 0
    assert (summary["min_safety_margin_m"] or 0) >= 0
