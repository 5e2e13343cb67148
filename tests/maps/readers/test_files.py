"""Map files as people save them, and files that are wrong."""

import gzip
import re

import pytest

from maps import MapError, load_map, load_town, loading
from maps.readers import opendrive
from tests.maps.networks import CROSSROADS

VARIANTS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("UTF-8", "UTF-16").encode("utf-16"),
    "UTF-16 that says UTF-8": lambda text: text.encode("utf-16-be"),
    "Latin-1": lambda text: (text.replace("UTF-8", "ISO-8859-1") + "<!-- Straße -->").encode("l1"),
    "CRLF after a blank line": lambda text: ("\n" + text).replace("\n", "\r\n").encode(),
    "single quotes": lambda text: text.replace('"', "'").encode(),
    "a misleading comment": lambda text: text.replace(
        "?>", "?><!-- <net> <OpenDRIVE> -->"
    ).encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.fixture
def merge():
    pytest.importorskip("carla")
    return load_town("merge").opendrive


@pytest.mark.parametrize("variant", VARIANTS)
def test_variants_of_a_sumo_network(saved, variant):
    expected = load_map(saved(CROSSROADS)).to_dict()
    assert load_map(saved(VARIANTS[variant](CROSSROADS), "test.NET.XML")).to_dict() == expected


@pytest.mark.parametrize("variant", ["UTF-16", "Latin-1", "CRLF after a blank line"])
def test_variants_of_opendrive(saved, merge, variant):
    junction = load_map(saved(VARIANTS[variant](merge), "Straße 1.xodr"))
    assert junction.description == "Straße 1 at 0,2: 2 entry lanes, 2 routes, 90 km/h"
    assert junction.opendrive.startswith('<?xml version="1.0" encoding="UTF-8"?>')


def test_motorway_ramps_count_as_driving_lanes(saved, merge):
    ramps = merge.replace('type="driving"', 'type="onRamp"').replace(
        '25.0" unit="m/s', '45" unit="mph'
    )
    junction = load_map(saved(ramps, "a.xodr"))
    assert (len(junction.routes), round(junction.speed_limit, 1)) == (2, 20.1)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("</net>", "", "malformed XML"),
        ('speed="13.89"', 'speed="13,89"', "line 5: <lane> has speed='13,89'"),
        ('speed="13.89"', 'speed="nan"', "not a finite number"),
        (' shape="84.00', ' shape="nan', "not within"),
        (' shape="84.00', ' shape="9e6', "longer than the limit"),
        (' shape="84.00,', ' shape="east;', "not a list of points"),
        (' shape="', ' form="', "has no 'shape'"),
        ("net>", "routes>", "neither OpenDRIVE"),
    ],
)
def test_a_bad_network_names_the_cause(saved, old, new, cause):
    with pytest.raises(MapError, match=cause):
        load_map(saved(CROSSROADS.replace(old, new)))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (r"</road>", "", "malformed XML|nested"),
        (r"<planView>.*?</planView>", "", "has no <geometry>"),
        (r"<lanes>.*?</lanes>", "", "has no <laneSection>"),
        (r"<width .*?/>", "", "has no <width>"),
        (r"<line />", "<curve/>", "none of the shapes"),
        (r' hdg="[^"]*"', ' hdg="0,5"', "hdg='0,5'"),
        (r'id="2" junction', 'id="1" junction', "repeats the id"),
        (r'(junction="-1") length="[^"]*"', r'\1 length="1.5e6"', "km of lane"),
        (r'(hdg="[^"]*") length="[^"]*"', r'\1 length="1e6"', "shapes add up to"),
        (r' y="-?[1-9][^"]*"', ' y="5334000"', "single precision"),
        (r"<road .*</road>", "", "has no roads"),
        (r'connectingRoad="200."', 'connectingRoad="77"', "names a road 77 that is missing"),
        (r'type="driving"', 'type="bidirectional"', "only lanes of the types 'bidirectional'"),
    ],
)
def test_bad_opendrive_names_the_cause_and_never_aborts(saved, merge, old, new, cause):
    with pytest.raises(MapError, match=cause):
        load_map(saved(re.sub(old, new, merge), "a.xodr"))


def test_entities_are_not_loaded(saved):
    secret = saved("hidden words", "secret.txt")
    doctype = f'?><!DOCTYPE net [<!ENTITY e SYSTEM "{secret.as_uri()}">]>'
    with pytest.raises(MapError, match="entities") as error:
        load_map(saved(CROSSROADS.replace("?>", doctype).replace("</net>", "&e;</net>")))
    assert "hidden" not in str(error.value)


def test_a_file_beyond_the_limit_is_refused_packed_or_not(saved, monkeypatch):
    monkeypatch.setattr(loading, "MAX_BYTES", 1000)
    for content in (CROSSROADS, gzip.compress(CROSSROADS.encode())):
        with pytest.raises(MapError, match="limit"):
            load_map(saved(content))


def test_missing_and_empty_files(saved, tmp_path):
    for path, cause in (
        (tmp_path / "no", "cannot read"),
        (tmp_path, "folder"),
        (saved(""), "is empty"),
    ):
        with pytest.raises(MapError, match=cause):
            load_map(path)


def test_without_the_carla_wheel_opendrive_says_what_to_do(saved, monkeypatch):
    monkeypatch.setattr(opendrive, "find_spec", lambda name: None)
    with pytest.raises(MapError, match=r"needs the `carla` package.*netconvert"):
        load_map(saved(load_town("merge").opendrive, "a.xodr"))
