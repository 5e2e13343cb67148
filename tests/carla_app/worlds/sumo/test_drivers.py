import pytest

from tests.carla_app.runs import Log, run

pytest.importorskip("libsumo", reason="needs the sumo extra")


@pytest.mark.parametrize("driver", ["careful", "sumo"])
def test_unconnected_cars_stop_and_get_through_whoever_drives_them(driver):
    log, traffic = Log(), {"traffic__vehicles": 8, "traffic__unconnected": [1, 3, 4]}
    summary = run(log=log, world="sumo", humans__driver=driver, seed=2, **traffic).summary
    assert (summary["finished"], summary["collisions"], summary["simulator_collisions"]) == (
        8,
        0,
        0,
    )
    for car in traffic["traffic__unconnected"]:
        assert min(step.bodies[car].speed for step in log if car in step.bodies) < 0.5
