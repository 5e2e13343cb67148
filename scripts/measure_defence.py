"""Print the tables of docs/method.md: the cost of each attack, and each defence beside its absence.

Everything runs in the embedded world with the statistical detector.
"""

import argparse
from concurrent.futures import Executor, ProcessPoolExecutor
from statistics import fmean
from typing import Any

from carla_app import load_scenario, simulate

Settings = dict[str, Any]
Summary = dict[str, Any]

JAM = 150.0  # s after which a run that cannot finish is cut off
ATTACKS = "strategic", "creepers", "slow-crossers", "flood", "colluding-witnesses"
PLAIN = {"control.controller": "plain", "duration": JAM}
VARIANTS: list[tuple[str, str, Settings]] = [
    ("`sybil`", "sybil", {}),
    ("`sybil`, mitigation off", "sybil", {"mitigation": False, "duration": JAM}),
    ("`sybil`, box trigger", "sybil", {"control.trigger": "box"}),
    ("`sybil`, time trigger", "sybil", {"control.trigger": "time"}),
    ("`bias`, robust", "bias", {}),
    ("`bias`, plain", "bias", PLAIN),
    ("the same with no bias", "bias", {**PLAIN, "attack.bias": 0}),
]


def summary(name: str, settings: Settings) -> Summary:
    """One run."""
    fixed = {"world": "embedded", "vision.perception": "model"}
    return simulate(load_scenario(name, {**fixed, **settings})).summary


def runs_of(pool: Executor, name: str, settings: Settings, seeds: range) -> list[Summary]:
    """One run for each seed."""
    variants = [{"seed": seed, **settings} for seed in seeds]
    return list(pool.map(summary, [name] * len(seeds), variants))


def print_row(*cells: object) -> None:
    """One line of a Markdown table."""
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def print_header(*titles: str) -> None:
    """The top of a table whose rows go on from `safety_cells`."""
    print()
    print_row("Case", "Finished", "Runs with a collision", "Least margin, m", *titles)
    print("|---" * (4 + len(titles)) + "|")


def column(runs: list[Summary], key: str) -> list[Any]:
    """The values that the runs have for one key."""
    return [run[key] for run in runs if run[key] is not None]


def safety_cells(runs: list[Summary]) -> list[object]:
    """Cars that finished, runs with a collision, and the least margin."""
    return [
        f"{sum(column(runs, 'finished')):,} of {sum(column(runs, 'vehicles')):,}",
        sum(map(bool, column(runs, "collisions"))),
        f"{min(column(runs, 'min_safety_margin_m')):.2f}",
    ]


def print_costs(pool: Executor, town: str, attacks: tuple[str, ...], seeds: range) -> None:
    """A row for no attack, and one for each attack against it."""
    base = runs_of(pool, "nominal", {"town": town}, seeds)
    base_times, base_energy = column(base, "mean_travel_time_s"), column(base, "mean_energy")
    for attack in "none", *attacks:
        settings = {"town": town, "attack.name": attack}
        runs = base if attack == "none" else runs_of(pool, "sybil", settings, seeds)
        times = column(runs, "mean_travel_time_s")
        print_row(
            f"`{attack}` on {town}",
            *safety_cells(runs),
            f"{fmean(times):.2f}",
            f"{fmean(times) / fmean(base_times):.3f}",
            f"{max(a / b for a, b in zip(times, base_times, strict=True)):.2f}",
            f"{fmean(column(runs, 'mean_energy')) / fmean(base_energy):.2f}",
            max(column(runs, "false_flags")),
            sum(map(bool, column(runs, "emergency_steps"))),
        )


def print_variant(label: str, runs: list[Summary]) -> None:
    """A row for one form of the defence."""
    steps = sum(column(runs, "control_steps"))
    print_row(
        label,
        *safety_cells(runs),
        sum(column(runs, "qp_infeasible")),
        f"{fmean(column(runs, 'mean_travel_time_s')):.2f}",
        f"{sum(column(runs, 'qp_solves')) / steps:.0%}",
        f"{sum(column(runs, 'advisories_sent')) / steps:.0%}",
    )


def main() -> None:
    """Print both tables, a row at a time."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=9000, help="the first")
    parser.add_argument("--seeds", type=int, default=60, help="a sixth of them in the slow rows")
    parser.add_argument("--nominal-runs", type=int, default=200, help="in the count of false flags")
    parser.add_argument("--jobs", type=int)
    args = parser.parse_args()
    many = range(args.seed, args.seed + args.seeds)
    few = many[: max(args.seeds // 6, 1)]
    with ProcessPoolExecutor(args.jobs) as pool:
        times = "Travel time, s", "Ratio", "In the worst run"
        print_header(*times, "Energy ratio", "Most false flags", "Runs with an emergency stop")
        print_costs(pool, "Town05", ATTACKS, many)
        print_costs(pool, "paper", ATTACKS[:1], few)
        print_header("Infeasible QPs", "Travel time, s", "QPs a step", "Advisories a step")
        for label, name, settings in VARIANTS:
            print_variant(label, runs_of(pool, name, settings, few))
        noisy = [
            {
                "seed": args.seed + index,
                "town": "paper" if index % 5 == 0 else "Town05",
                "traffic.vehicles": 8,
                "traffic.rate": (400, 1200, 2000, 3000)[index % 4],
                "network.noise": "extreme",
            }
            for index in range(args.nominal_runs)
        ]
        flags = sum(column(list(pool.map(summary, ["nominal"] * len(noisy), noisy)), "false_flags"))
        print(f"\n{flags} false flags in {len(noisy)} runs with no attack, and noise at its bound")


if __name__ == "__main__":
    main()
