import re

import pytest

from tests.carla_app.runs import run


@pytest.mark.parametrize(("headway", "named"), [(0.2, ["3"]), (4.0, [])])
def test_only_a_lane_that_gets_more_than_it_can_carry_is_named(tmp_path, headway, named):
    rows = [f"{headway * k},3,straight" for k in range(14)] + ["1,6,right", "9,6,right"]
    (tmp_path / "cars.csv").write_text("\n".join(["time,lane,turn", *rows]))
    notes = " ".join(run(traffic__demand=str(tmp_path / "cars.csv")).notes)
    assert ("capacity" in notes) == bool(named)
    assert re.findall(r"lane (\d+)", notes) == named
