"""Tells from a run's trips whether its demand was more than the junction could carry."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from carla_app.sim.metrics.trips import Trip

# Where demand exceeds capacity by a share x for a time T, the last vehicle is delayed by x·T.
EXCESS = 0.25  # the share that counts
LEAST_DELAY, SURE_DELAY = 20.0, 60.0  # s; chance makes shorter delays, and rarely longer ones
SHORTEST_QUEUE = 3  # vehicles


def overload_notes(trips: Sequence[Trip], disturbed: bool) -> list[str]:
    """A sentence that names the lanes whose queues kept growing; none if there are none.

    `disturbed` says that an attack or a breakdown took some of the capacity.
    """
    due = sorted((t for t in trips if t.travel_time_s > 0), key=lambda trip: trip.scheduled_s)
    if not due:
        return []
    span = due[-1].scheduled_s - due[0].scheduled_s
    limit = min(max(EXCESS * span, LEAST_DELAY), SURE_DELAY)
    lanes = defaultdict(list)
    for trip in due:
        lanes[trip.lane].append(trip)
    queues = {lane: _worst_queue(own) for lane, own in sorted(lanes.items())}
    named = [
        f"lane {lane} (from {queue[0].scheduled_s:.0f} to {queue[-1].scheduled_s:.0f} s, when its "
        f"delay reached {queue[-1].delay_s:.0f} s)"
        for lane, queue in queues.items()
        if len(queue) >= SHORTEST_QUEUE and queue[-1].delay_s >= limit
    ]
    if not named:
        return []
    under = " under this attack or breakdown" if disturbed else ""
    return [
        f"Demand exceeded the junction's capacity{under}: vehicles came faster than they could "
        f"leave on {', '.join(named)}."
    ]


def _worst_queue(trips: list[Trip]) -> list[Trip]:
    """The most delayed vehicle, last in the unbroken queue that led up to it."""
    last = max(range(len(trips)), key=lambda number: trips[number].delay_s)
    queue = trips[:1]
    for ahead, trip in pairwise(trips[: last + 1]):
        queue = queue if trip.scheduled_s < ahead.scheduled_s + ahead.delay_s else []
        queue.append(trip)
    return queue
