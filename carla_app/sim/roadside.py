"""The coordinator that a scenario describes."""

from carla_app.scenarios import plugins
from carla_app.scenarios.settings import Scenario
from coordinator.coordinator import Coordinator
from coordinator.order.policies import POLICIES, Policy
from coordinator.trust.checks import PAPER_CHECKS, Check
from coordinator.trust.score import TRUST_MODELS, TrustModel
from maps import Junction


def make_coordinator(junction: Junction, scenario: Scenario) -> Coordinator:
    """A new coordinator, with the user's plug-ins loaded."""
    settings = scenario.coordinator
    if scenario.control.trigger == "time" or scenario.control.controller == "plain":
        settings = settings.model_copy(update={"heartbeat": 0.0})
    checks = [plugins.find("check", name, {}, Check) for name in settings.checks]
    return Coordinator(
        junction,
        scenario.rules,
        settings,
        mitigation=scenario.mitigation,
        trust_model=plugins.find("trust model", settings.trust_model, TRUST_MODELS, TrustModel),
        policy=plugins.find("sequencing policy", settings.policy, POLICIES, Policy),
        checks=(*PAPER_CHECKS, *checks),
        seed=scenario.seed,
    )
