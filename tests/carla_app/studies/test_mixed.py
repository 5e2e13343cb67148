from carla_app.evaluate import main
from tests.carla_app.studies.spy import read_rows


def study(out, flags):
    line = f"mixed --world embedded --runs 1 --jobs 1 --set traffic.vehicles=5 {flags}"
    assert main([*line.split(), "--out", str(out)]) == 0


def test_careful_drivers_add_delay(tmp_path):
    study(tmp_path, "--parts delay --shares 0 1 --drivers careful")
    none, everybody = (float(row["mean_delay_s"]) for row in read_rows(tmp_path / "delay.csv"))
    assert everybody > none + 2


def test_each_attack_and_each_draw_runs_with_the_masts_on_and_off(tmp_path):
    study(tmp_path, "--parts attacks safety --attack park-unseen --draws 1 --set attack.ghosts=2")
    cases = {(r["share"], r["attack"], r["masts"]): r for r in read_rows(tmp_path / "attacks.csv")}
    off, on = (int(cases["0.0", "park-unseen", state]["ghosts_flagged"]) for state in ("off", "on"))
    assert off < on
    assert [row["masts"] for row in read_rows(tmp_path / "safety.csv")] == ["on", "off"]
