"""A user's own controller, behind the barriers and without them."""

import pytest

from carla_app import BadInput
from tests.carla_app.runs import Log, assert_sound, run

DRIVERS = """
from control import Driver

class Constant(Driver):
    wanted = 99.0

    def acceleration(self, situation):
        return self.wanted

class Abstains(Driver):
    def acceleration(self, situation):
        return None

class Broken(Driver):
    def acceleration(self, situation):
        return float("nan")
"""
DENSE = {"traffic__vehicles": 8, "traffic__rate": 5000, "attack__ghosts": 2, "seed": 1}


@pytest.fixture
def own(tmp_path):
    (tmp_path / "mine.py").write_text(DRIVERS)
    return lambda name: {"control__controller": f"{tmp_path / 'mine.py'}:{name}"}


def test_the_barriers_keep_full_throttle_safe_and_count_how_often(own):
    filtered = run("sybil", **DENSE, **own("Constant")).summary
    assert_sound(filtered)
    assert filtered["controller"] == "mine.py:Constant"
    assert 0 < filtered["interventions"] < filtered["control_steps"]
    bare = run("sybil", **DENSE, **own("Constant"), control__barriers=False).summary
    assert bare["collisions"] > 0
    assert bare["interventions"] == 0


def test_a_safe_input_passes_unchanged(own):
    log, alone = Log(), {"traffic__vehicles": 1, "traffic__entry_speed": 4, "duration": 12}
    summary = run(log=log, **alone, **own("Constant"), plugins__Constant__wanted=0.02).summary
    assert {car.command.acceleration for step in log for car in step.cars.values()} == {0.02}
    assert summary["interventions"] == 0


def test_slow_driving_counts_as_delay(own):
    alone = {"traffic__vehicles": 1, "traffic__entry_speed": 4, "control__barriers": False}
    summary = run(**alone, **own("Constant"), plugins__Constant__wanted=0.02).summary
    assert summary["finished"] == 1
    assert summary["mean_delay_s"] > 5


def test_a_step_that_the_driver_leaves_open_is_driven_by_our_controller(own):
    summary = run(traffic__vehicles=1, **own("Abstains")).summary
    assert (summary["finished"], summary["interventions"]) == (1, 0)
    ours = run(traffic__vehicles=1, control__trigger="time").summary
    assert summary["mean_travel_time_s"] == pytest.approx(ours["mean_travel_time_s"], abs=0.1)


def test_an_input_that_is_no_number_is_named(own):
    with pytest.raises(BadInput, match=r"Broken\.acceleration returned nan"):
        run(**own("Broken"))
