"""Every numeric setting at each end of its range either runs or is refused in plain words."""

import json
from random import Random
from typing import get_args

import pytest

from carla_app import BadInput
from carla_app.scenarios.files import settings
from maps import MapError
from tests.carla_app.runs import run

SMALL = {"town": "merge", "traffic.vehicles": 2, "traffic.rate": 20_000, "attack.ghosts": 1}
SMALL |= {"traffic.entry_speed": 10, "duration": 1.5}
COSTLY = {"duration", "traffic.vehicles", "attack.ghosts"}  # their top ends are only long runs


def ends(field):
    kinds = {field.annotation, *get_args(field.annotation)} & {int, float}
    if not kinds or tuple in {getattr(field.annotation, "__origin__", None)}:
        return []
    huge, step = (1e300, 1e-9) if float in kinds else (10**18, 1)
    limits = {
        k: getattr(m, k) for m in field.metadata for k in ["ge", "gt", "le", "lt"] if hasattr(m, k)
    }
    low = limits.get("ge", limits["gt"] + step if "gt" in limits else -huge)
    high = limits.get("le", limits["lt"] - step if "lt" in limits else huge)
    return [low, high, *([1e-300] if float in kinds and 0 <= low <= 1e-9 else [])]


def context(key, rng):
    """What makes the setting matter."""
    section = key.partition(".")[0]
    if section == "paper":
        return {"control.controller": "paper"}
    if "tactics" in section:
        return {"attack.name": "adaptive", "attack.ghosts": 2}
    return {"attack.name": "bias-both", "stall.place": rng.choice(["none", "lane"])}


def test_no_setting_at_an_extreme_gives_a_traceback():
    rng, failures, ran = Random(0), [], 0
    for key, field in settings():
        for value in ends(field)[: 1 if key in COSTLY else None]:
            if key == "duration":
                value = 1e-300
            try:
                summary = run(**SMALL | context(key, rng) | {key: value}).summary
                json.dumps(summary, allow_nan=False)
                ran += 1
            except (BadInput, MapError):
                pass
            except Exception as error:
                failures.append(f"{key} = {value}: {error!r}")
    assert not failures, "\n".join(failures)
    assert ran > 100


@pytest.mark.parametrize(
    ("key", "value"),
    [("traffic.unconnected", [31]), ("network.outage_car", 31), ("coordinator.blacklist", [0])],
)
def test_a_car_that_does_not_exist_is_refused(key, value):
    with pytest.raises(BadInput, match="numbered 1 to 30"):
        run(**{key: value})


def test_a_ghost_that_does_not_exist_is_refused_or_else_noted():
    brief = {"traffic.vehicles": 2, "attack.ghosts": 2, "duration": 1}
    run(**brief, attack__name="strategic", network__outage_car=4)
    with pytest.raises(BadInput, match="ghosts go on to 4"):
        run(**brief, attack__name="strategic", network__outage_car=5)
    notes = run(**brief, attack__name="flood", coordinator__blacklist=[999]).notes
    assert any("names car 999" in note for note in notes)


def test_a_number_in_quotes_is_called_text(tmp_path):
    (tmp_path / "x.toml").write_text('format_version = "1"')
    with pytest.raises(BadInput, match="without quotes"):
        run(tmp_path / "x.toml")


def test_a_run_tells_of_a_lowered_entry_speed_and_of_cars_that_were_cut_off():
    results = run(traffic__entry_speed=40, traffic__vehicles=1, traffic__rate=1e6, duration=1)
    assert any("40 m/s" in note for note in results.notes)
    assert (results.summary["complete"], results.summary["all_finished"]) == (True, False)
    results = run(traffic__vehicles=1)
    assert (results.summary["all_finished"], results.notes) == (True, [])
