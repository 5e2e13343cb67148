import pytest

from carla_app.evaluate import main
from carla_app.studies import breakdown
from tests.carla_app.studies.spy import read_rows


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    out = tmp_path_factory.mktemp("safety")
    flags = "--world embedded --accuracy 0 0.85 --misses independent --runs 4 --jobs 1"
    assert main(["safety", *flags.split(), "--out", str(out)]) == 0
    return out


def test_the_default_policy_is_safe_at_any_accuracy_and_clears_ghosts_when_it_can_see(out):
    rows = read_rows(out / "safety.csv")
    assert [*rows[0]][:6] == ["accuracy", "policy", "misses", "runs", "safe_runs", "cleared_ghosts"]
    blind, seeing = (row for row in rows if row["policy"] == "default")
    assert (blind["runs"], blind["safe_runs"], blind["cleared_ghosts"]) == ("4", "4", "0")
    assert (seeing["safe_runs"], seeing["cleared_ghosts"]) == ("4", "4")
    assert float(blind["mean_delay_behind_ghost_s"]) > float(seeing["mean_delay_behind_ghost_s"])


def test_a_single_blind_look_collides_and_each_collision_has_its_command(out):
    blind = next(row for row in read_rows(out / "safety.csv") if row["policy"] == "single-look")
    assert int(blind["safe_runs"]) < 4
    collided = [row for row in read_rows(out / "runs.csv") if row["collisions"] != "0"]
    listed = read_rows(out / "collisions.csv")
    assert len(listed) == len(collided)
    assert all("vision.policy=single-look" in row["command"] for row in listed)


def test_the_follower_faces_the_stalled_car_in_both_places(out):
    runs = read_rows(out / "runs.csv")
    real = [row for row in runs if (row["flagged"], row["policy"]) == ("real", "default")]
    assert {row["place"] for row in real if float(row["faced_s"]) > 3} == {"lane", "junction"}
    assert "embedded world" in (out / "report.html").read_text("utf-8")


def test_a_printed_interval_is_never_narrower_than_the_true_one():
    point = dict.fromkeys(["cleared_real_cars", "cleared_ghosts", "median_clear_time_s"], 0)
    point |= {"runs": 9, "ghost_runs": 9, "safe_runs": 8, "safe_low": 0.99879, "safe_high": 0.99991}
    assert breakdown.cells(point)[1] == "99.87 to 100.00 %"
