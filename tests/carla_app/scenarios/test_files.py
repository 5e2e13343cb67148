from pathlib import Path

import pytest

from carla_app import BadInput, load_scenario
from carla_app.scenarios.files import parse_assignment, shipped, to_toml, tomllib

CLEAN = 'name = "Zürich"\n[traffic]\nrate = 900\n'


@pytest.mark.parametrize("name", shipped())
def test_a_written_scenario_reads_back_the_same(name, tmp_path):
    (tmp_path / "s.toml").write_text(to_toml(load_scenario(name)), encoding="utf-8")
    assert load_scenario(tmp_path / "s.toml") == load_scenario(name)


def test_a_scenario_stored_in_format_1_keeps_every_value():
    path = Path(__file__).parents[2] / "promises" / "releases" / "scenario_version1.toml"
    read = load_scenario(path).model_dump(mode="json")
    for key, stored in tomllib.loads(path.read_text(encoding="utf-8")).items():
        if isinstance(stored, dict):
            assert stored.items() <= read[key].items()
        elif key != "format_version":
            assert read[key] == stored


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_file_from_a_windows_editor_reads_like_a_clean_one(encoding, newline, tmp_path):
    (tmp_path / "s.toml").write_bytes(CLEAN.replace("\n", newline).encode(encoding))
    scenario = load_scenario(tmp_path / "s.toml")
    assert (scenario.name, scenario.traffic.rate) == ("Zürich", 900)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[traffic]\nvehicels = 3", "Did you mean 'traffic.vehicles'"),
        ("rate = 900", "Did you mean 'traffic.rate'"),
        ("[trafic]\nrate = 900", "Did you mean 'traffic'"),
        ("[traffic]\nrate = -5", "traffic.rate = -5"),
        ("[traffic]\nrate = nan", "finite"),
        ("[traffic]\nrate = 1,5", "line 2"),
        ("traffic = 5", "is a table"),
        ('[control]\ntrigger = "boxx"', "Did you mean 'box'"),
        ("[network]\nposition_noise = 1.5", "must cover the noise"),
        ("format_version = 99", "upgrade TrustCross"),
    ],
)
def test_a_bad_file_names_the_cause(text, words, tmp_path):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(BadInput, match=words):
        load_scenario(tmp_path / "s.toml")


def test_paths_in_a_file_are_relative_to_that_file(tmp_path):
    (tmp_path / "s.toml").write_text('[traffic]\ndemand = "d.csv"\n[attack]\nname = "a.py:Mine"')
    scenario = load_scenario(tmp_path / "s.toml")
    assert scenario.traffic.demand == str(tmp_path / "d.csv")
    assert scenario.plugin_files() == [str(tmp_path / "a.py")]


def test_set_takes_values_as_people_type_them():
    texts = (
        "name=2024",
        "mitigation=false",
        "coordinator.blacklist=3",
        "junction=-84, 7",
        "weather=fog",
    )
    scenario = load_scenario("nominal", dict(map(parse_assignment, texts)))
    assert (scenario.name, scenario.mitigation, scenario.weather) == ("2024", False, "fog")
    assert (scenario.coordinator.blacklist, scenario.junction) == ((3,), (-84, 7))
