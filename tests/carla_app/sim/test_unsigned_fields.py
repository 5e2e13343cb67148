"""The guarantee holds whatever is done to the fields that docs/method.md lists as unsigned."""

import pytest

from tests.carla_app.runs import run

FORGER = """
from carla_app.attacks.sybil import ParkInJunction

class Forger(ParkInJunction):
    def whim(self, *choices):
        return self.scene.rng.choice(choices) if STYLE == "random" else choices[STYLE]

    def uplink(self, t, report):
        everybody = tuple(range(1, 20))
        return report._replace(
            acceleration=self.whim(50.0, float("nan")),
            seen=self.whim((), everybody),
            empty=self.whim(everybody, ()),
        )

    def entry(self, entry):
        return entry._replace(
            trust=self.whim(1.0, float("nan")),
            flagged=self.whim(True, False),
            parked=self.whim(True, False),
            located=self.whim(False, True),
        )

    def downlink(self, t, advisory):
        moved = tuple(self.entry(e)._replace(position=e.position - 9) for e in advisory.nearby)
        return advisory._replace(
            leaders=tuple(map(self.entry, advisory.leaders)),
            yields=tuple(map(self.entry, advisory.yields)),
            nearby=self.whim(moved, ()),
            echo=self.whim(advisory.echo and self.entry(advisory.echo), None),
            pace=self.whim(100.0, float("nan")),
        )

class NoYields(ParkInJunction):
    def downlink(self, t, advisory):
        return advisory._replace(yields=(), hold=False)
"""
SCENE = {"traffic__vehicles": 10, "traffic__rate": 3600, "stall__place": "junction", "duration": 40}


def forged(folder, name, style, seed):
    path = folder / "forger.py"
    path.write_text(f"STYLE = {style!r}\n{FORGER}")
    return run(attack__name=f"{path}:{name}", attack__ghosts=2, seed=seed, **SCENE).summary


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("style", [0, 1, "random"])
def test_forging_every_unsigned_field_breaks_no_constraint(style, seed, tmp_path):
    summary = forged(tmp_path, "Forger", style, seed)
    assert (summary["collisions"], summary["qp_infeasible"]) == (0, 0)
    assert summary["min_safety_margin_m"] >= 0


def test_forging_a_signed_field_does(tmp_path):
    assert forged(tmp_path, "NoYields", 0, 0)["min_safety_margin_m"] < 0
