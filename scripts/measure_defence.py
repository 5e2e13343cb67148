"""Print the comparisons of docs/method.md: each defence beside the same runs without it.

Everything runs in the embedded world with the statistical detector, on seeds from 0.
"""

import argparse
from concurrent.futures import Executor, ProcessPoolExecutor
from statistics import fmean
from typing import Any

from carla_app import load_scenario, simulate

JAM = 150.0  # s after which a run that cannot finish is cut off


def summary(name: str, settings: dict[str, Any]) -> dict[str, Any]:
    """One run."""
    return simulate(load_scenario(name, {"vision.perception": "model", **settings})).summary


def row(pool: Executor, label: str, name: str, variants: list[dict[str, Any]]) -> None:
    """Run `name` once with each of `variants`, and print a line of totals."""
    runs = list(pool.map(summary, [name] * len(variants), variants))

    def total(key: str) -> int:
        return sum(run[key] for run in runs)

    margins = [run["min_safety_margin_m"] for run in runs if run["min_safety_margin_m"] is not None]
    cells = [
        label,
        f"{len(runs):,}",
        f"{total('finished'):,} of {total('vehicles'):,}",
        sum(run["collisions"] > 0 for run in runs),
        f"{min(margins):.2f}",
        total("false_flags"),
        total("qp_infeasible"),
        f"{fmean(run['mean_travel_time_s'] for run in runs):.2f}",
        f"{total('qp_solves') / total('control_steps'):.0%}",
        f"{total('advisories_sent') / total('control_steps'):.0%}",
    ]
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def main() -> None:
    """Print the table, a row at a time."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--nominal-runs", type=int, default=1000, help="in the false-flag row")
    parser.add_argument("--jobs", type=int)
    args = parser.parse_args()
    rows: list[tuple[str, str, dict[str, Any]]] = [
        ("`nominal`", "nominal", {}),
        ("`sybil`", "sybil", {}),
        ("`sybil`, mitigation off", "sybil", {"mitigation": False, "duration": JAM}),
        ("`sybil`, box trigger", "sybil", {"control.trigger": "box"}),
        ("`sybil`, time trigger", "sybil", {"control.trigger": "time"}),
        ("`nominal` on `paper`", "nominal", {"town": "paper"}),
        ("`sybil` on `paper`", "sybil", {"town": "paper"}),
        ("`bias`, robust", "bias", {}),
        ("`bias`, plain", "bias", {"control.controller": "plain", "duration": JAM}),
        (
            "the same with no bias",
            "bias",
            {"control.controller": "plain", "duration": JAM, "attack.bias": 0},
        ),
    ]
    print(
        "| Case | Runs | Finished | Runs with a collision | Least margin, m | False flags "
        "| Infeasible QPs | Travel time, s | QPs a step | Advisories a step |\n" + "|---" * 10 + "|"
    )
    with ProcessPoolExecutor(args.jobs) as pool:
        for label, name, settings in rows:
            row(pool, label, name, [{"seed": seed, **settings} for seed in range(args.seeds)])
        short = [
            {
                "seed": seed,
                "town": "paper" if seed % 5 == 0 else "Town05",
                "traffic.vehicles": 8,
                "traffic.rate": (400, 1200, 2000, 3000)[seed % 4],
                "network.noise": "extreme",
            }
            for seed in range(args.nominal_runs)
        ]
        if short:
            row(pool, "`nominal`, 8 cars, both towns, all rates", "nominal", short)


if __name__ == "__main__":
    main()
