"""Attackers that keep a turn which they do not use, or that frame a real car."""

from pathlib import Path

import pytest

from tests.carla_app.runs import assert_sound, run

CARS = {"seed": 5}
HARD_CASES = sorted((Path(__file__).parent / "hard_cases").glob("*.toml"))


@pytest.fixture(scope="module")
def unattacked():
    return run(**CARS).summary["mean_travel_time_s"]


@pytest.mark.parametrize(
    ("attack", "most"),
    [("creepers", 1.25), ("slow-crossers", 1.25), ("stop-and-go", 1.25), ("flood", 1.5)],
)
def test_ghosts_that_waste_their_turn_cost_little(attack, most, unattacked):
    summary = run(attack__name=attack, **CARS).summary
    assert_sound(summary)
    assert summary["mean_travel_time_s"] < most * unattacked


def test_without_mitigation_creepers_cost_much(unattacked):
    summary = run(attack__name="creepers", mitigation=False, duration=80, **CARS).summary
    assert summary["mean_travel_time_s"] > 1.5 * unattacked


@pytest.mark.parametrize("seed", [4, 12])
def test_a_framed_car_that_has_broken_down_in_the_junction_is_not_hit(seed):
    scene = {"stall__place": "junction", "traffic__vehicles": 4, "seed": seed}
    assert_sound(run(attack__name="framer", **scene).summary)


def test_calling_everybody_parked_frees_nobody():
    assert_sound(
        run(attack__name="falsely-parked", traffic__rate=3000, traffic__vehicles=12, **CARS).summary
    )


def test_colluding_witnesses_get_few_real_cars_flagged():
    summary = run("sybil", attack__name="colluding-witnesses", seed=5).summary
    assert_sound(summary)
    assert summary["false_flags"] <= 2


@pytest.mark.parametrize("phase", ["waiting", "halted"])
def test_no_car_starves_behind_ghosts_that_stop_in_the_junction_and_keep_asking(phase):
    tactics = {
        "tactics.motion": "ignore",
        "tactics.entry": "forced",
        "tactics.every": 2,
        "tactics.stop_for": 20,
        "tactics.phase": phase,
        "tactics.vouch": "ghosts",
        "tactics.accuse": "cars",
    }
    stream = {"attack__name": "adaptive", "attack__endless": True, "attack__bias": 0}
    assert_sound(run(**stream, **tactics, traffic__vehicles=8, seed=5).summary)


@pytest.mark.parametrize("case", HARD_CASES, ids=lambda path: path.stem)
def test_every_car_gets_through_a_hard_case_with_its_margin(case):
    assert_sound(run(str(case)).summary)


@pytest.mark.parametrize(
    ("attack", "seed", "rate", "loss"),
    [
        ("speed-offset", 90995, 3000, 0.2),
        ("eventual-stop", 90132, 1200, 0.0),
        ("data-replay", 92949, 2000, 0.0),
    ],
)
def test_a_real_car_whose_reports_are_impossible_is_neither_hit_nor_boxed_in(
    attack, seed, rate, loss
):
    traffic = {"traffic__vehicles": 12, "traffic__rate": rate, "seed": seed}
    network = {"network__noise": "extreme", "network__loss": loss, "network__delay": loss / 2}
    summary = run(attack__name=attack, **traffic, **network).summary
    assert (summary["collisions"], summary["finished"]) == (0, 12)
