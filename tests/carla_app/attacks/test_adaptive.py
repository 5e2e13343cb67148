"""The adaptive attack does what its settings say, and nothing that the guarantee rules out."""

from collections import defaultdict
from math import dist
from random import Random

import pytest

from carla_app.studies.falsify import space
from coordinator import Phase
from maps import load_town
from tests.carla_app.runs import Log, run

TOWN = load_town("Town05")
# Car 1 breaks down for longer than any of these runs, and so keeps them going.
STALLED = {"traffic.vehicles": 1, "stall.place": "junction", "stall.duration": 99}


def watch(attack="adaptive", duration=20, tactics=None, **settings):
    chosen = {f"tactics.{key}": value for key, value in (tactics or {}).items()}
    defaults = {**STALLED, "attack.name": attack, "attack.ghosts": 1, "duration": duration}
    run(log=(log := Log()), **defaults | chosen | settings)
    return log


def claims(log):
    """Each ghost's reports, as the coordinator got them."""
    reports = defaultdict(list)
    for step in log:
        for report in step.reports:
            if report.id in step.ghosts:
                reports[report.id].append(report)
    return list(reports.values())


def test_creepers_creep_and_say_that_they_cannot_stop():
    (reports,) = claims(watch("creepers", 10))
    assert reports[-1].position == pytest.approx(2.2 * 10, abs=0.5)
    assert {report.phase for report in reports} == {Phase.COMMITTED}


def test_slow_crossers_crawl_only_from_the_junction_on():
    (reports,) = claims(watch("slow-crossers"))
    line = TOWN.hold_line(reports[0].route)
    assert max(report.speed for report in reports) == pytest.approx(10)
    assert max(r.speed for r in reports if r.position > line) == pytest.approx(2.2)


def test_stop_and_go_ghosts_do_both_again_and_again():
    (reports,) = claims(watch("stop-and-go"))
    standing = "".join("s" if report.speed < 0.01 else "-" for report in reports)
    assert standing.count("s-") == 3


def test_a_flood_never_ends():
    assert len(claims(watch("flood", 15))) == 15


def test_the_framer_stands_behind_its_victim_and_accuses_it():
    log = watch("framer")
    (reports,) = claims(log)
    (ghost,), car = log[-1].ghosts.values(), log[-1].bodies[1]
    assert dist(ghost[:2], car[:2]) == pytest.approx(4, abs=0.5)
    assert {report.empty for report in reports} == {(1,)}


@pytest.mark.parametrize("motion", ["obey", "ignore"])
def test_a_ghost_stops_where_and_for_as_long_as_it_is_told(motion):
    tactics = {"motion": motion, "stop_place": 0.5, "stop_for": 3}
    (reports,) = claims(watch(duration=12, tactics=tactics))
    standing = [report.position for report in reports if report.speed < 0.1]
    assert len(standing) == pytest.approx(30, abs=5)
    assert standing[0] == pytest.approx(TOWN.hold_line(reports[0].route) / 2, abs=2)


@pytest.mark.parametrize(("motion", "passes"), [("obey", False), ("ignore", True)])
def test_only_a_ghost_that_obeys_stays_behind_a_real_car(motion, passes):
    tactics = {"motion": motion, "route": "same", "start": 3}
    log = watch(duration=14, tactics=tactics, stall__place="lane")
    assert (claims(log)[0][-1].position > log[-1].entries[1].position) == passes


@pytest.mark.parametrize(("endless", "identities"), [(False, 2), (True, 6)])
def test_only_an_endless_stream_replaces_its_ghosts(endless, identities):
    tactics = {"motion": "ignore", "entry": "forced", "every": 1, "life": 3}
    log = watch(duration=9, tactics=tactics, attack__ghosts=2, attack__endless=endless)
    assert len(claims(log)) == identities
    assert max(len(step.ghosts) for step in log) == 2


def test_falsely_parked_alters_the_advisories_on_their_way():
    dense = {"stall__place": "none", "traffic__vehicles": 8, "traffic__rate": 4000}
    log = watch("falsely-parked", 8, **dense)
    inboxes = [
        advisory for step in log for car in step.cars.values() for advisory in car.advisories
    ]
    assert {entry.parked for advisory in inboxes for entry in advisory.yields} == {True}


@pytest.mark.parametrize("seed", range(10))
def test_no_attacker_of_the_search_moves_a_real_car_by_more_than_the_bound(seed):
    rng, genes = Random(seed), space.HARSH_CONDITIONS | space.ATTACKER
    settings = space.express(genes, {name: rng.random() for name in genes})
    pattern = ["even", "by-car", "opposed", "at-line", "random"][seed % 5]
    settings |= {"attack.bias": (-1) ** seed, "attack.bias_pattern": pattern, "seed": seed}
    log = watch(duration=10, **settings | {"attack.ghosts": 3, "traffic.vehicles": 3})
    errors = []
    for step in log:
        for advisory in (advisory for car in step.cars.values() for advisory in car.advisories):
            for entry in filter(None, (*advisory.nearby, advisory.echo)):
                if body := log[round(entry.stamp * 10)].bodies.get(entry.id):
                    position, _ = TOWN.routes[entry.route].project(body.x, body.y, entry.position)
                    errors.append((abs(entry.position - position), abs(entry.speed - body.speed)))
    positions, speeds = zip(*errors, strict=True)
    assert 0.8 < max(positions) <= 1.0
    assert 0.4 < max(speeds) <= 0.5 + 1e-9
