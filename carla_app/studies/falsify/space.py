"""The attackers and conditions that the search may try.

The optimiser sees one number from 0 to 1 for each setting. A gene turns that number into the
setting's value, and so also says how likely each value is in a random attacker. Most tricks are
off most of the time: a ghost that tells every lie at once is exposed at once.
"""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from carla_app.scenarios.settings import Scenario

Gene = Callable[[float], Any]

FEW = 6  # ghosts in all, at the most, unless the stream is endless
CROWD = 20  # ghosts at a time in an endless stream, at the most
FOR_EVER = 1e6  # s
WORST_ACCURACY = 0.7


def between(low: float, high: float) -> Gene:
    """Evenly from `low` to `high`, to two decimals."""
    return lambda x: round(low + x * (high - low), 2)


def scaled(low: float, high: float) -> Gene:
    """Evenly in the logarithm, so that small values get their share."""
    return lambda x: round(low * (high / low) ** x, 2)


def mix(*parts: tuple[float, Any]) -> Gene:
    """One of several (weight, value) pairs. A value may itself be a gene."""
    total = sum(weight for weight, _ in parts)

    def gene(x: float) -> Any:
        x *= total
        for weight, value in parts[:-1]:
            if x < weight:
                return value(x / weight) if callable(value) else value
            x -= weight
        weight, value = parts[-1]
        return value(min(x / weight, 1.0)) if callable(value) else value

    return gene


def one_of(*values: Any) -> Gene:
    """Each as likely as the next."""
    return mix(*((1, value) for value in values))


def mostly(usual: Any, *others: Any) -> Gene:
    """`usual` three times in four, and otherwise one of `others`."""
    return mix((3, usual), (1, one_of(*others)))


_SPEED = mix((1, scaled(0.3, 5)), (1, between(2, 14)))  # m/s
_PLACE = mix((2, between(0, 1)), (1, between(0.9, 1.1)), (3, between(1, 2)), (1, between(2, 3)))

TACTICS: dict[str, Gene] = {
    "start": mix((2, 0.0), (1, between(0, 20))),
    "every": scaled(0.5, 15),
    "victim": mix((3, "next"), (2, "first"), (1, "second")),
    "timing": one_of("clock", "victim", "successor"),
    "lag": one_of(between(-2, 2), between(-8, 8)),
    "route": one_of("random", "same", "fork", "crossing", "busiest", "unwatched"),
    "entry": mix((4, "polite"), (5, "forced"), (1, "appear")),
    "motion": mix(
        (3, "obey"), (2, "defect"), (4, "ignore"), (5, "shadow"), (2, "intercept"), (0.5, "erratic")
    ),
    "gap": mix((2, between(-8, 0)), (1, between(-20, 20))),
    "approach_speed": mix((2, between(8, 14)), (2, _SPEED), (0.3, between(14, 30))),
    "crossing_speed": _SPEED,
    "exit_speed": _SPEED,
    "slow_place": mix((2, between(0.8, 1.2)), (1, between(0, 2))),
    "braking": mix((6, between(2, 6.5)), (1, between(6.5, 15))),
    "stop_place": _PLACE,
    "stop_for": mix((4, 0.0), (2, scaled(0.5, 30)), (2, FOR_EVER)),
    "go": scaled(0.3, 8),
    "pause": mostly(0.0, scaled(0.3, 8)),
    "dawdle": mostly("always", "in-the-way", "unwatched"),
    "life": mostly(0.0, scaled(1, 40)),
    "farewell": one_of(True, False),
    "talk": scaled(0.1, 8),
    "silence": mix((5, 0.0), (1, scaled(0.2, 12))),
    "length": mix((6, 4.7), (3, scaled(1, 25)), (0.3, between(25, 40))),
    "width": mostly(1.9, between(0.5, 3.6)),
    "phase": mix(
        (3, "honest"),
        (3, "committed"),
        (3, one_of("approaching", "waiting", "halted")),
        (1, "random"),
    ),
    "acknowledge": mix((3, "honest"), (2, "never"), (1, "first"), (1, "future")),
    "speed_lie": mix((8, 0.0), (2, between(-0.6, 0.6)), (0.5, between(-5, 5))),
    "stamp_lie": mix((12, 0.0), (1.5, between(-2, 0)), (0.5, between(0, 2))),
    "breach": mix((5, "none"), (1, one_of("jump", "reverse", "size", "route", "disown", "left"))),
    "breach_place": _PLACE,
    "vouch": mix((1, "nobody"), (3, "ghosts"), (1, "everybody")),
    "accuse": mix((2, "nobody"), (2, "victim"), (3, "cars"), (1, "everybody")),
}

ATTACKER: dict[str, Gene] = {
    "attack.second_share": one_of(0.0, between(0.15, 0.5)),
    "attack.bias": mix((2, 0.0), (2, 1.0), (2, -1.0), (1, between(-1, 1))),
    "attack.bias_period": mostly(0.0, scaled(0.1, 8)),
    "attack.bias_pattern": one_of("even", "by-car", "opposed", "at-line", "random"),
    "attack.bias_uplink": one_of(0.0, 0.5, 1.0),
    **{
        f"{table}.{key}": gene
        for table in ("tactics", "second_tactics")
        for key, gene in TACTICS.items()
    },
}

# What the cars meet with or without an attack.
HARSH_CONDITIONS: dict[str, Gene] = {
    "traffic.rate": scaled(600, 4000),
    "stall.place": mix((1, "none"), (1, "lane"), (3, "junction")),
    "stall.duration": between(3, 40),
    "network.noise": one_of("uniform", "extreme"),
    "network.loss": one_of(0.0, between(0, 0.3)),
    "network.delay": one_of(0.0, between(0, 0.5)),
    "network.jitter": between(0, 1),
    "network.outage": mostly(0.0, between(0.5, 8)),
    "network.outage_start": between(0, 25),
    "network.outage_car": one_of(0, 1, 2, 3, 4),
    "vision.accuracy": one_of(WORST_ACCURACY, between(WORST_ACCURACY, 1)),
    "vision.misses": mostly("bursty", "independent"),
}


IMPOSTORS: dict[str, Gene] = {
    "impostors.share": mix((1, 0.0), (2, 1.0), (1, between(0.2, 1))),
    "impostors.behind": mix((3, 0.0), (1, between(0, 3)), (2, between(3, 15))),
    "impostors.route": one_of("same", "other"),
    "impostors.then": one_of("stay", "stop", "leave", "vanish"),
    "impostors.until": mix((2, between(0.7, 1.3)), (1, between(0, 2))),
    "impostors.linger": scaled(1, 60),
}
HARSH_DRIVERS: dict[str, Gene] = {
    "traffic.unconnected_share": between(0.1, 0.9),
    "humans.driver": one_of("careful", "assertive", "both"),
}


def among_humans(base: "Scenario", *tables: Mapping[str, Gene]) -> dict[str, Gene]:
    """The genes of `tables` if the scenario has unconnected cars, and otherwise none."""
    return {k: gene for table in tables for k, gene in table.items() if base.traffic.is_mixed}


def few_conditions(base: "Scenario") -> dict[str, Gene]:
    """The scenario's own conditions and a few worse, so that attackers share unattacked runs."""
    network, vision = base.network, base.vision
    cameras = (vision.accuracy, vision.misses), (WORST_ACCURACY, "bursty")
    return {
        "stall.place": mostly(base.stall.place, "lane", "junction"),
        "network.loss network.delay": mostly((network.loss, network.delay), (0.2, 0.3)),
        "vision.accuracy vision.misses": one_of(*cameras),
    }


def numbers(endless: bool) -> Gene:
    """The values of `attack.endless` and `attack.ghosts`."""
    if endless:
        return lambda x: (True, round(2 + x * (CROWD - 2)))
    return mix((FEW - 1, one_of(*((False, n) for n in range(1, FEW)))), (FEW, (False, FEW)))


def express(genes: Mapping[str, Gene], point: Mapping[str, float]) -> dict[str, Any]:
    """The settings at `point`. A gene whose name has several keys gives a value for each."""
    settings: dict[str, Any] = {}
    for name, gene in genes.items():
        keys, value = name.split(), gene(point[name])
        settings.update(zip(keys, value if len(keys) > 1 else [value], strict=True))
    return settings
