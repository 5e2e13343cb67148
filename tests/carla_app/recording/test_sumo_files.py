import math
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree as ET

import pytest

from carla_app.errors import BadInput
from carla_app.recording.sumo_files import SumoFiles
from carla_app.scenarios.files import load_scenario
from carla_app.sim.loop import Simulation
from carla_app.worlds.choice import open_world

# "first" and the car with the awkward id leave, "waits" is on its way when the run ends, "queued"
# is due but finds the entry line taken, and "later" is not due yet.
DEMAND = """id,time,lane,turn,kind
first,0,1,straight,real
"<é> & ""co""\x1b",0.1,8,right,real
ghost,1,4,straight,naive
waits,19.8,3,left,real
queued,19.85,3,left,real
later,60,1,left,real
"""


def write(folder, world="embedded", spy=lambda step: None):
    (folder / "cars.csv").write_text(DEMAND, encoding="utf-8")
    settings = {"world": world, "duration": 20, "vision.perception": "model"}
    scenario = load_scenario("nominal", {**settings, "traffic.demand": str(folder / "cars.csv")})
    with closing(open_world(scenario)) as opened:
        simulation = Simulation(scenario, opened)
        with closing(SumoFiles(folder, simulation.junction, simulation.arrivals)) as files:
            simulation.run(lambda step: (files.watch(step), spy(step)))
    return simulation


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    return folder, write(folder)


def test_trips_that_finished_did_not_and_never_began(run):
    folder, simulation = run
    trips = {trip.get("id"): trip.attrib for trip in ET.parse(folder / "tripinfo.xml").getroot()}
    assert set(trips) == {"first", '<é> & "co"_', "waits", "queued"}
    first, waits, queued = trips["first"], trips["waits"], trips["queued"]
    ours = next(trip for trip in simulation.results().trips if trip.name == "first")
    assert float(first["arrival"]) == pytest.approx(ours.left_s, abs=0.11)
    length = simulation.junction.routes[ours.route].length
    assert float(first["routeLength"]) == pytest.approx(length, abs=1.5)
    free = float(first["routeLength"]) / simulation.junction.speed_limit
    assert float(first["timeLoss"]) == pytest.approx(float(first["duration"]) - free, abs=0.1)
    assert (first["departLane"], first["arrivalLane"]) == ("0.0.00_4", "39.0.00_4")
    assert (waits["depart"], waits["arrival"], waits["vaporized"]) == ("19.80", "-1", "end")
    assert (queued["depart"], queued["departDelay"]) == ("-1", "0.05")


@pytest.mark.parametrize("name", ["tripinfo", "fcd"])
def test_sumos_own_schemas_accept_the_files(run, name):
    etree = pytest.importorskip("lxml.etree")
    home = pytest.importorskip("sumo", reason="needs the sumo extra").SUMO_HOME
    schema = etree.XMLSchema(file=str(Path(home, "data", "xsd", f"{name}_file.xsd")))
    document = etree.parse(run[0] / f"{name}.xml")
    schema.assertValid(document)
    document.getroot()[0].attrib.clear()
    assert not schema.validate(document)


def test_positions_lie_on_the_lanes_of_the_town_as_sumo_has_it(run, shared):
    from shapely import LineString, Point

    lanes = {lane.get("id"): lane for lane in ET.parse(shared / "sumo/Town05.net.xml").iter("lane")}
    rows = [row for row in ET.parse(run[0] / "fcd.xml").iter("vehicle") if row.get("lane") in lanes]
    near = [row for row in rows if 3 < float(row.get("pos")) < 30]
    assert len(near) > 50
    for row in near:
        points = [point.split(",")[:2] for point in lanes[row.get("lane")].get("shape").split()]
        line = LineString([(float(x), float(y)) for x, y in points])
        assert line.distance(Point(float(row.get("x")), float(row.get("y")))) < 1


def test_position_and_angle_are_those_that_sumo_gives(tmp_path):
    vehicle = pytest.importorskip("libsumo", reason="needs the sumo extra").vehicle
    theirs = {}

    def spy(step):  # the world has already moved on to the next step
        if "2" in vehicle.getIDList():
            theirs[f"{step.t + 0.1:.2f}"] = (*vehicle.getPosition("2"), vehicle.getAngle("2"))

    east, north = write(tmp_path, "sumo", spy).junction.sumo_offset
    ours = {
        timestep.get("time"): [float(row.get(key)) for key in ("x", "y", "angle")]
        for timestep in ET.parse(tmp_path / "fcd.xml").getroot()
        for row in timestep
        if row.get("id").startswith("<")
    }
    times = sorted(ours.keys() & theirs.keys(), key=float)
    for time in times:
        x, y, angle = ours[time]
        assert (x - east, y - north, angle) == pytest.approx(theirs[time], abs=0.011)
    assert math.dist((ours[times[0]][2], ours[times[-1]][2]), (180, 270)) < 3  # south, then west


def test_earlier_files_are_kept(run):
    folder, simulation = run
    with pytest.raises(BadInput, match="already exists"):
        SumoFiles(folder, simulation.junction, simulation.arrivals)
