"""The coordinator that a scenario describes."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from carla_app.errors import BadInput
from carla_app.scenarios import plugins
from carla_app.scenarios.settings import Scenario
from control.vehicle import Admission
from coordinator.coordinator import Coordinator
from coordinator.messages import Advisory, Report
from coordinator.order.policies import POLICIES, Policy
from coordinator.paper.coordinator import PaperCoordinator
from coordinator.paper.evidence import PENALTIES
from coordinator.trust.checks import PAPER_CHECKS, Check
from coordinator.trust.score import TRUST_MODELS, TrustModel
from maps import Junction
from perception.masts.overview import Overview

Objection = Callable[[int, int], None]  # told a check's number, and whom it has found against


def make_coordinator(
    junction: Junction, scenario: Scenario, on_objection: Objection | None = None
) -> Coordinator | PaperCoordinator:
    """A new coordinator, with the user's plug-ins loaded."""
    settings, given = scenario.coordinator, scenario.plugins
    if scenario.control.trigger == "time" or scenario.control.controller == "plain":
        settings = settings.model_copy(update={"heartbeat": 0.0})
    checks = [plugins.find("check", name, {}, Check, given) for name in settings.checks]
    trust = plugins.find("trust model", settings.trust_model, TRUST_MODELS, TrustModel, given)
    policy = plugins.find("sequencing policy", settings.policy, POLICIES, Policy, given)
    if scenario.control.as_printed:
        if settings.policy not in ("fifo", type(settings)().policy):
            raise BadInput(
                f"coordinator.policy = {settings.policy!r} has no effect with the paper's "
                "controller, whose coordinator is first in, first out."
            )
        return PaperCoordinator(
            junction,
            scenario.rules,
            settings,
            mitigation=scenario.mitigation,
            trust_model=trust,
            checks=checks,
            seed=scenario.seed,
            standstill=scenario.paper.standstill,
            printed_rows=scenario.paper.ilp == "printed",
            on_objection=on_objection,
        )
    checks = [*PAPER_CHECKS, *checks]
    if on_objection:
        checks = [_observed(check, number, on_objection) for number, check in enumerate(checks)]
    return Coordinator(
        junction,
        scenario.rules,
        settings,
        mitigation=scenario.mitigation,
        trust_model=trust,
        policy=policy,
        checks=checks,
        seed=scenario.seed,
    )


def advise(
    coordinator: Coordinator | PaperCoordinator,
    t: float,
    reports: Sequence[Report],
    overview: Overview | None,
) -> list[Advisory]:
    """One step of either coordinator. Only ours takes the masts' tracks."""
    if isinstance(coordinator, Coordinator):
        return coordinator.update(t, reports, overview)
    return coordinator.update(t, reports)


def expect_placed(
    coordinator: Coordinator | PaperCoordinator, admissions: Iterable[Admission]
) -> None:
    """Announce the cars that start on the road, or they would fail the check of their entry."""
    for car in admissions:
        if car.position:
            coordinator.placed[car.id] = car.position


def check_names(scenario: Scenario) -> list[str]:
    """The name of each check, by its number."""
    built_in = [check.judge.__name__ for check in PAPER_CHECKS]
    own = [Path(name).name for name in scenario.coordinator.checks]
    return [*(PENALTIES if scenario.control.as_printed else built_in), *own]


def _observed(check: Check, number: int, on_objection: Objection) -> Check:
    def judge(who: Any, *context: Any) -> tuple[float, float]:
        support, doubt = check.judge(who, *context)
        if doubt > 0:
            on_objection(number, who.id)
        return support, doubt

    return check._replace(judge=judge)
