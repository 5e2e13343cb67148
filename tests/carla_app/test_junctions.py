import cv2
import pytest

from carla_app.junctions import main
from tests.maps.networks import star

FOUR = dict.fromkeys((0, 90, 180, 270), (1, 1))


@pytest.fixture
def town(tmp_path):
    """A roomy crossroads at -200,50, and one whose lanes are narrower than a car at 300,0."""
    roomy = star(FOUR, centre=-200 + 50j)
    narrow = star({angle + 1: (2, 2) for angle in FOUR}, width=2.0, centre=300)
    path = tmp_path / "town.net.xml"
    path.write_text(roomy.replace("</net>", narrow[narrow.index("<edge") :].replace('"C"', '"D"')))
    return str(path)


def test_the_list_marks_the_default_and_explains_a_refusal(town, capsys):
    assert main([town]) == 0
    title, _, refused, usable = capsys.readouterr().out.splitlines()
    assert "1 of 2" in title
    assert usable.split() == ["-200,50", "4", "12", "70", "50", "50", "(default)"]
    assert "300,0  refused" in refused and "too little to stop in" in refused


def test_a_listed_point_chooses_its_junction(town, capsys):
    assert main([town, "--junction", "-200,50"]) == 0
    lanes = [line.split()[:2] for line in capsys.readouterr().out.splitlines()[2:]]
    assert lanes == [["1", "west"], ["2", "south"], ["3", "east"], ["4", "north"]]


def test_a_refused_junction_points_to_a_usable_one(town, capsys):
    assert main([town, "--junction", "290,5"]) == 2
    assert "nearest usable one is at -200,50" in capsys.readouterr().err


def test_the_picture_is_drawn_and_never_overwritten(tmp_path, capsys):
    picture = tmp_path / "new" / "merge.png"
    assert main(["merge", "--draw", str(picture)]) == 0
    first = picture.read_bytes()
    blue, _, red = cv2.split(cv2.imread(str(picture)).astype(int))
    assert (blue - red > 80).sum() > 300  # the routes
    assert main(["Town05", "--draw", str(picture)]) == 2
    assert "already exists" in capsys.readouterr().err and picture.read_bytes() == first


@pytest.mark.parametrize(
    ("argv", "cause"),
    [
        (["Town5"], "Did you mean 'Town05'"),
        (["no.xodr"], "cannot read"),
        (["merge", "--draw", "a.doc"], ".png"),
    ],
)
def test_bad_input_exits_2(argv, cause, capsys):
    assert main(argv) == 2
    assert cause in capsys.readouterr().err
