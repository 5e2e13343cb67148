"""Which bounds a car drives by: its data sheet's, unless the user has chosen."""

import pytest

from carla_app.scenarios.files import load_scenario, to_toml
from control.actuation import Chassis

WEAK = Chassis(4.8, 2.0, 3.0, 1.2, sure_braking=3.0, tracking_error=1.1)


@pytest.fixture(params=["shipped", "stored"])
def source(request, tmp_path):
    """The default scenario, by name and as a run in the embedded world stores it."""
    (tmp_path / "scenario.toml").write_text(to_toml(load_scenario("sybil")), "utf-8")
    return "sybil" if request.param == "shipped" else tmp_path / "scenario.toml"


def test_a_car_takes_its_own_bounds_and_keeps_to_the_zones_rules(source):
    scenario = load_scenario(source, {"world": "carla"})
    own = scenario.control.for_car(WEAK)
    assert (own.sure_braking, own.tracking_error) == pytest.approx((3.0, 1.1))
    assert own.u_max + own.tracking_error == pytest.approx(scenario.rules.acceleration)
    assert (
        scenario.rules.hardest.distance(2.5)
        == 0
        < load_scenario(source).rules.hardest.distance(2.5)
    )


def test_a_users_setting_wins_and_leaves_the_other_bound_to_the_car(source):
    own = load_scenario(source, {"control.tracking_error": 0.4}).control.for_car(WEAK)
    assert (own.sure_braking, own.tracking_error) == pytest.approx((3.0, 0.4))
    own = load_scenario(source, {"control.u_min": -5.0}).control.for_car(WEAK)
    assert (own.u_min, own.tracking_error) == (-5.0, 1.1)
