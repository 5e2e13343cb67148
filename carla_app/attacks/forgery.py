"""Somebody in the middle alters a field of the advisories that is not signed."""

from carla_app.attacks.base import Attack
from coordinator.messages import Advisory, Entry


class FalselyParked(Attack):
    """No ghosts, but each advisory calls the cars that have the right of way parked."""

    def downlink(self, t: float, advisory: Advisory) -> Advisory:
        return advisory._replace(yields=tuple(map(_parked, advisory.yields)))


def _parked(entry: Entry) -> Entry:
    return entry._replace(parked=True)
