"""The road-side unit: it checks reports, scores trust, orders the cars and advises them.

The names here are what users need to run one, and to plug in a check, trust model or policy.
"""

from coordinator.coordinator import Coordinator
from coordinator.messages import Advisory, Entry, Phase, Report
from coordinator.order.policies import Policy
from coordinator.order.timetable import Candidate
from coordinator.rules import Rules
from coordinator.settings import CoordinatorSettings
from coordinator.trust.checks import Check
from coordinator.trust.score import TrustModel

__all__ = [
    "Advisory",
    "Candidate",
    "Check",
    "Coordinator",
    "CoordinatorSettings",
    "Entry",
    "Phase",
    "Policy",
    "Report",
    "Rules",
    "TrustModel",
]
