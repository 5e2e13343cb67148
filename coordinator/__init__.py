"""The road-side unit: it checks reports, scores trust, orders the cars and advises them.

The names here are what users need to plug in their own check, trust model or sequencing policy.
"""

from coordinator.checks import Check
from coordinator.messages import Advisory, Entry, Phase, Report
from coordinator.sequencing import Candidate, Policy
from coordinator.trust import TrustModel

__all__ = ["Advisory", "Candidate", "Check", "Entry", "Phase", "Policy", "Report", "TrustModel"]
