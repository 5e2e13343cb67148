import pytest

from carla_app import load_scenario, simulate
from carla_app.evaluate import main
from tests.carla_app.studies.spy import read_rows


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    out = tmp_path_factory.mktemp("paper")
    flags = "--world embedded --town merge --set traffic.vehicles=3 --runs 1 --jobs 1"
    assert main(["paper", *flags.split(), "--out", str(out)]) == 0
    return out


def test_a_cell_is_the_run_that_it_names_and_stands_beside_the_papers_figure(out):
    rows = read_rows(out / "table.csv")
    assert len(rows) == 12
    cell = rows[9]
    assert (cell["rate"], cell["alpha"], cell["trust"]) == ("800.0", "0.75", "False")
    settings = {"town": "merge", "vision.perception": "model", "coordinator.policy": "fifo"}
    settings |= {"traffic.vehicles": 3, "traffic.rate": 800}
    settings |= {"control.alpha": 0.75, "control.use_trust": False}
    summary = simulate(load_scenario("nominal", settings)).summary
    assert float(cell["mean_travel_time_s"]) == summary["mean_travel_time_s"]
    assert cell["paper_mean_travel_time_s"] == "27.7"
    summary = simulate(load_scenario("nominal", settings | {"control.controller": "paper"})).summary
    assert float(cell["printed_mean_travel_time_s"]) == summary["mean_travel_time_s"]
    assert int(cell["printed_qp_infeasible"]) == summary["qp_infeasible"]
    assert list(cell).index("format_version") < list(cell).index("printed_collisions")


def test_the_series_under_bias_bottoms_out_at_the_runs_least_margin(out):
    series = read_rows(out / "bias.csv")
    runs = read_rows(out / "runs.csv")
    (run,) = (row for row in runs if (row["part"], row["controller"]) == ("bias", "robust"))
    least = min(float(r["margin_m"] or "inf") for r in series if r["controller"] == "robust")
    assert least == pytest.approx(float(run["min_safety_margin_m"]), abs=1e-3)
    assert least >= 0


def test_ghosts_cost_less_with_mitigation(out):
    points = {
        (row["mitigation"], row["ghost_share"]): row for row in read_rows(out / "mitigation.csv")
    }
    free, mitigated, jammed = (
        float(points[key]["mean_travel_time_s"])
        for key in [("True", "0.0"), ("True", "0.4"), ("False", "0.4")]
    )
    assert free < mitigated < jammed
    assert (out / "report.html").read_text("utf-8").count("<img") == 3
