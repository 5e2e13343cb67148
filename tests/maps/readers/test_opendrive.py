"""OpenDRIVE in forms that are valid, but that CARLA's reader does not take as they are."""

import re

import pytest

from maps import MapError, load_map, load_town

pytest.importorskip("carla")

MERGE = load_town("merge").opendrive
IDS = r'(<road [^>]*?\bid|elementId|incomingRoad|connectingRoad|<junction id|junction)="(\d+)"'
FORMS = {
    "spirals of constant curvature": lambda text: re.sub(
        r'<arc curvature=("[^"]*")', r"<spiral curvStart=\1 curvEnd=\1", text
    ).replace("<line />", '<spiral curvStart="0" curvEnd="0"/>'),
    "a junction with a road's id": lambda text: text.replace('"9000"', '"2001"'),
    "ids that are words": lambda text: re.sub(IDS, r'\1="part \2"', text),
    "lanes linked by the junction alone": lambda text: text.replace('<predecessor id="-1" />', ""),
    "no centre lanes, and widths that start late": lambda text: re.sub(
        "<center>.*?</center>", "", text
    ).replace('<width sOffset="0"', '<width sOffset="0.01"'),
    "a signal that is missing": lambda text: text.replace(
        "</road>", '<signals><signalReference s="1" t="0" id="x"/></signals></road>'
    ),
    "a link beyond the map's edge": lambda text: text.replace(
        "<link><successor", '<link><predecessor elementType="road" elementId="77"/><successor'
    ),
}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    path = tmp_path_factory.mktemp("plain") / "a.xodr"
    path.write_text(MERGE)
    return load_map(path)


@pytest.mark.parametrize("form", FORMS)
def test_an_equal_form_gives_the_same_routes(saved, plain, form):
    changed = FORMS[form](MERGE)
    assert changed != MERGE
    junction = load_map(saved(changed, "a.xodr"))
    assert junction.description == plain.description
    for route, expected in zip(junction.routes, plain.routes, strict=True):
        assert route.points == pytest.approx(expected.points, abs=0.02)


def test_a_map_in_projected_coordinates_is_moved_to_the_origin(saved, plain):
    far = re.sub(r' y="([^"]*)"', lambda y: f' y="{float(y[1]) + 5_334_000}"', MERGE)
    junction = load_map(saved(far, "a.xodr"))
    assert junction.routes[1].points == pytest.approx(plain.routes[1].points, abs=0.02)
    assert junction.notes[0].endswith("0,-5334000.")


def road(name, x, y, heading, end):
    link = f'<link><{end} elementType="junction" elementId="gore"/></link>'
    plan = f'<geometry s="0" x="{x}" y="{y}" hdg="{heading}" length="80"><line/></geometry>'
    lane = '<lane id="-1" type="driving"><width sOffset="0" a="3.6" b="0" c="0" d="0"/></lane>'
    section = f'<laneSection s="0"><center><lane id="0"/></center><right>{lane}</right>'
    lanes = f"<lanes>{section}</laneSection></lanes>"
    body = f"{link}<planView>{plan}</planView>{lanes}"
    return f'<road id="{name}" junction="-1" length="80">{body}</road>'


def ramp(kind):
    roads = [
        road("main", -80, 0, 0, "successor"),
        road("ramp", -78.405, -15.894, 0.2, "successor"),
        road("on", 0, 0, 0, "predecessor"),
    ]
    ways = [
        f'<connection id="{name}" incomingRoad="{name}" linkedRoad="on" contactPoint="start">'
        '<laneLink from="-1" to="-1"/></connection>'
        for name in ("main", "ramp")
    ]
    junction = f'<junction id="gore" type="{kind}">{"".join(ways)}</junction>'
    return f"<OpenDRIVE><header/>{''.join(roads)}{junction}</OpenDRIVE>"


def test_a_direct_junction_is_a_merge(saved):
    junction = load_map(saved(ramp("direct"), "a.xodr"))
    assert junction.lanes == (1, 2)
    assert junction.conflicts[0][1].kind == "merge"
    for route in junction.routes:
        assert route.pose(route.length)[1] == pytest.approx(1.8, abs=0.05)


def test_a_kind_of_junction_that_is_not_read_is_refused_by_its_name(saved):
    with pytest.raises(MapError, match="junction gore is of the type 'virtual'"):
        load_map(saved(ramp("virtual"), "a.xodr"))
