import pytest

from carla_app.evaluate import main
from tests.carla_app.studies.spy import read_rows


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    out = tmp_path_factory.mktemp("attacks")
    flags = "--attack park-on-entry random-position --set attack.name=bias-both --runs 1 --jobs 1"
    settings = "--set traffic.vehicles=4 --set attack.ghosts=4 --set network.delay=0.2"
    line = f"attacks --world embedded --town merge {flags} {settings}"
    assert main([*line.split(), "--out", str(out)]) == 0
    return out


def cases(out, name="attacks.csv"):
    return {(row["attack"], row["defence"]): row for row in read_rows(out / name)}


def test_mitigation_ends_the_jam_and_jams_stop_together(out):
    runs = cases(out, "runs.csv")
    jammed, freed = runs["park-on-entry", "robust"], runs["park-on-entry", "mitigated"]
    assert int(jammed["finished"]) < int(freed["finished"]) == 4
    assert float(jammed["mean_delay_s"]) > float(freed["mean_delay_s"])
    assert jammed["sim_time_s"] == runs["park-on-entry", "plain"]["sim_time_s"]


def test_a_flagged_liar_is_a_detection_and_not_a_false_flag(out):
    liar = cases(out)["random-position", "mitigated"]
    assert (liar["attackers"], liar["attackers_flagged"], liar["false_flags"]) == ("1", "1", "0")
    assert float(liar["mean_detection_time_s"]) > 0


def test_neither_delay_nor_a_stealthy_bias_makes_an_honest_car_an_attacker(out):
    assert cases(out)["none", "mitigated"]["attackers"] == "0"
    assert cases(out)["bias-both", "mitigated"]["attackers"] == "4"
