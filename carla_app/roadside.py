"""The coordinator that a scenario describes."""

from carla_app import plugins
from carla_app.scenarios.settings import Scenario
from carla_app.worlds.base import STEP
from coordinator.checks import PAPER_CHECKS, Check
from coordinator.coordinator import Coordinator
from coordinator.sequencing import POLICIES, Policy
from coordinator.settings import Rules
from coordinator.trust import TRUST_MODELS, TrustModel
from maps import Junction


def zone_rules(scenario: Scenario) -> Rules:
    """The rules that the coordinator and the cars agree on."""
    control, network = scenario.control, scenario.network
    return Rules(
        position_error=network.position_bound,
        speed_error=network.speed_bound,
        reaction_time=control.reaction_time,
        gap=control.gap,
        braking=control.hardest_braking,
        acceleration=control.u_max + control.tracking_error,
        sensing_range=scenario.vision.range,
        dt=STEP,
    )


def make_coordinator(junction: Junction, scenario: Scenario) -> Coordinator:
    """A new coordinator, with the user's plug-ins loaded."""
    settings = scenario.coordinator
    if scenario.control.trigger == "time" or scenario.control.controller == "plain":
        settings = settings.model_copy(update={"heartbeat": 0.0})
    checks = [plugins.find("check", name, {}, Check) for name in settings.checks]
    return Coordinator(
        junction,
        zone_rules(scenario),
        settings,
        mitigation=scenario.mitigation,
        trust_model=plugins.find("trust model", settings.trust_model, TRUST_MODELS, TrustModel),
        policy=plugins.find("sequencing policy", settings.policy, POLICIES, Policy),
        checks=(*PAPER_CHECKS, *checks),
        seed=scenario.seed,
    )
