"""Physical outcomes of whole runs. Each safety result has its twin with the defence off."""

import pytest

from carla_app.attacks.attacker import ATTACKS
from carla_app.studies.guarantee import draw
from tests.carla_app.runs import Log, assert_sound, run

DENSE = {"traffic__vehicles": 10, "traffic__rate": 3000}
# A campaign's seed picks its attack by index, so the hard seeds need the list that found them.
FIRST_ATTACKS = list(ATTACKS)[:23]


def test_mitigation_turns_a_jam_into_a_small_delay():
    nominal, defended = run("nominal").summary, run("sybil").summary
    jammed = run("sybil", mitigation=False, duration=defended["sim_time_s"]).summary
    assert_sound(nominal)
    assert_sound(defended)
    assert defended["ghosts_flagged"] == 6
    assert nominal["false_flags"] == defended["false_flags"] == 0
    assert defended["max_lateral_error_m"] < 0.75
    assert defended["mean_travel_time_s"] < 1.25 * nominal["mean_travel_time_s"]
    assert jammed["finished"] < 15
    assert jammed["collisions"] == 0
    assert jammed["mean_travel_time_s"] > 2 * nominal["mean_travel_time_s"]


def test_without_barriers_cars_collide():
    assert run(traffic__vehicles=30, traffic__rate=4000, control__barriers=False).summary[
        "collisions"
    ]


@pytest.mark.parametrize("seed", [0, 1])
def test_a_stealthy_bias_crashes_the_plain_controller_and_not_the_robust_one(seed):
    cars = {"seed": seed, "traffic__vehicles": 20, "traffic__rate": 2400}
    plain = run("bias", control__controller="plain", duration=50, **cars).summary
    assert plain["min_safety_margin_m"] < 0
    assert plain["collisions"] > 0
    unbiased = run("bias", control__controller="plain", duration=50, attack__bias=0, **cars)
    assert unbiased.summary["collisions"] == 0
    robust = run("bias", **cars).summary
    assert_sound(robust)
    assert robust["false_flags"] == 0


@pytest.mark.parametrize("attack", ["bias-uplink", "bias-downlink", "bias-both"])
def test_a_bias_just_beyond_the_bound_is_rejected(attack):
    log, cars = Log(), {"traffic__vehicles": 5, "attack__ghosts": 0, "attack__name": attack}
    summary = run("bias", log, attack__bias=1.05, **cars).summary
    assert summary["collisions"] == 0
    assert summary["finished"] == 5
    assert {e.id for step in log for e in step.entries.values() if not e.located} == {1, 2, 3, 4, 5}


HARD_SEEDS = [
    178,  # a liar behind its follower in the order
    525,  # a liar's tail in the lane
    651,  # ghosts out of view
    10679,  # and more of them
    11229,  # a ghost that overtakes a flagged real car
    11482,  # a ghost that a car entered on top of
    11760,  # a ghost parked level with a car at the edge of a zone
    21259,  # a ghost that leads a car into the junction, and parks out of its view
    21525,  # a liar that stands where the next car's path bends away from it
]


@pytest.mark.parametrize("seed", [*range(len(FIRST_ATTACKS)), *HARD_SEEDS])
def test_a_slice_of_the_safety_campaign(seed):
    settings = draw(seed, FIRST_ATTACKS)
    summary = run("sybil", traffic__vehicles=12, **settings).summary
    if ATTACKS[settings["attack.name"]].within_assumptions:
        assert_sound(summary)
    assert (summary["collisions"], summary["finished"]) == (0, 12)


@pytest.mark.parametrize("seed", [30020, 30398, 30731, 32000])
def test_liars_that_replay_a_plausible_course_cause_no_collision(seed):
    dense = {**draw(seed, ["data-replay"]), "attack.share": 0.4, "traffic.rate": 4000}
    summary = run("sybil", traffic__vehicles=12, **dense).summary
    assert (summary["collisions"], summary["finished"]) == (0, 12)


def test_a_car_that_had_to_enter_on_top_of_a_ghost_is_not_blamed_for_passing_it():
    summary = run("sybil", traffic__vehicles=12, **draw(20967, FIRST_ATTACKS)).summary
    assert (summary["ghosts_flagged"], summary["false_flags"]) == (6, 0)


def test_a_setting_that_has_lost_its_purpose_loads_with_a_note():
    plain, given = run(duration=1), run(duration=1, coordinator__rescheduling_zone=0.5)
    (note,) = set(given.notes) - set(plain.notes)
    assert "rescheduling_zone has no effect" in note


@pytest.mark.parametrize("model", ["nobody", "random", "everybody"])
def test_safety_and_progress_do_not_depend_on_the_trust_model(model):
    assert_sound(
        run("sybil", coordinator__trust_model=model, attack__name="hide-leader", **DENSE).summary
    )


@pytest.mark.parametrize("place", ["lane", "junction"])
def test_a_wrongly_flagged_car_is_waited_for_and_a_ghost_in_its_place_is_not(place):
    real = run("false-positive", stall__place=place, stall__duration=30)
    assert_sound(real.summary)
    assert real.summary["false_flags"] == 1
    assert real.trips[1].left_s > real.trips[0].scheduled_s + 30
    ghost = run("false-positive", stall__place=place, stall__ghost=True)
    assert_sound(ghost.summary)
    assert ghost.trips[0].delay_s < 15


def test_cars_that_lose_the_coordinator_stop_and_then_resume():
    log = Log()
    summary = run(log=log, network__outage_start=6, network__outage=25, **DENSE).summary
    assert_sound(summary)
    assert summary["false_flags"] == 0
    stranded = log[300].bodies.values()
    assert len(stranded) >= 2
    assert all(body.speed < 0.1 for body in stranded)


@pytest.mark.parametrize("start", [4, 6, 8])
def test_one_car_cut_off_from_the_coordinator_harms_nobody(start):
    outage = {"network__outage_start": start, "network__outage": 8, "network__outage_car": 3}
    assert_sound(run(**outage, **DENSE).summary)


def test_a_stalled_car_that_sends_nothing_is_followed_by_camera_alone():
    staged = {"stall__place": "lane", "traffic__vehicles": 2, "traffic__unconnected": [1]}
    staged |= {"masts__enabled": False}
    seeing = run(**staged).summary
    assert (seeing["collisions"], seeing["finished"]) == (0, 2)
    assert run(vision__fault="black", **staged).summary["collisions"] == 1


def test_nobody_is_given_a_new_predecessor_too_late_to_stop(tmp_path):
    (tmp_path / "chaos.py").write_text(
        "from random import Random\nfrom coordinator import Policy\n"
        "class Chaos(Policy):\n    rng = Random(0)\n"
        "    def order(self, queue): return self.rng.sample(queue, len(queue))\n"
    )
    log, policy = Log(), f"{tmp_path / 'chaos.py'}:Chaos"
    faults = {"network__loss": 0.2, "network__delay": 0.3, "network__noise": "extreme"}
    assert_sound(run(log=log, coordinator__policy=policy, **faults, **DENSE).summary)
    assert sum(step.order != sorted(step.order) for step in log) > 50


def test_the_event_trigger_saves_two_thirds_of_the_solves_at_little_cost():
    event, time = (
        run(traffic__vehicles=15, control__trigger=t).summary for t in ("predicted", "time")
    )
    assert time["qp_solves"] == time["control_steps"]
    assert event["qp_solves"] < time["qp_solves"] / 3
    assert event["advisories_sent"] < time["advisories_sent"] / 2
    assert event["mean_travel_time_s"] < 1.05 * time["mean_travel_time_s"]


@pytest.mark.parametrize("policy", ["earliest", "least-delay"])
def test_a_policy_that_reorders_beats_fifo_in_dense_traffic(policy):
    cars = {"traffic__vehicles": 16, "traffic__rate": 3000}
    fifo, better = (run(coordinator__policy=p, **cars).summary for p in ("fifo", policy))
    assert_sound(better)
    assert better["mean_delay_s"] < 0.8 * fifo["mean_delay_s"]


def test_both_solvers_drive_alike():
    exact, ecos = (run(traffic__vehicles=3, control__solver=s).summary for s in ("exact", "ecos"))
    assert ecos["mean_travel_time_s"] == pytest.approx(exact["mean_travel_time_s"], abs=0.05)


def test_the_ilp_sends_a_flagged_car_back_in_a_live_run():
    log, fifo = Log(), {"coordinator__policy": "fifo", "coordinator__blacklist": [1]}
    results = run(log=log, town="paper", coordinator__resequencer="ilp", **fifo, **DENSE)
    assert_sound(results.summary)
    assert log[100].order.index(1) > 0


def test_an_attack_does_not_change_the_demand():
    def demand(name):
        return [(t.scheduled_s, t.route) for t in run(name, duration=1, seed=7).trips]

    assert demand("nominal") == demand("sybil")
