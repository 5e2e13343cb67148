from argparse import ArgumentParser

from carla_app import load_scenario
from carla_app.scenarios.files import to_toml
from carla_app.studies import breakdown, flags


def base(*words):
    parser = ArgumentParser()
    flags.add_run_flags(parser, 1, "point", "Town05")
    return flags.base_scenario(parser.parse_args(words), "false-positive", breakdown.STAGING)


def test_a_users_scenario_beats_the_studys_defaults_and_set_beats_both(tmp_path):
    file = tmp_path / "mine.toml"
    file.write_text('town = "merge"\n[traffic]\nvehicles = 5\nrate = 900\n')
    scenario = base("--scenario", str(file), "--set", "traffic.rate=700")
    assert (scenario.town, scenario.traffic.vehicles, scenario.traffic.rate) == ("merge", 5, 700)
    assert base().traffic.vehicles == 2


def test_a_stored_scenario_still_gets_what_the_study_stages(tmp_path):
    file = tmp_path / "scenario.toml"
    file.write_text(to_toml(load_scenario("sybil", {"world": "sumo"})))
    scenario = base("--scenario", str(file))
    assert (scenario.stall.place, scenario.coordinator.blacklist) == ("either", (1,))
    assert (scenario.attack.name, scenario.world) == ("strategic", "embedded")
