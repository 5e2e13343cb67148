"""Against which real car a ghost of the `adaptive` attack sets out, when, and on which route."""

from collections.abc import Collection

from carla_app.attacks.base import Scene
from carla_app.scenarios.tactics import Tactics
from maps import Junction, Route

FORESIGHT = 20.0  # s of the schedule against which a route is chosen


def choose_victim(scene: Scene, tactics: Tactics, t: float, taken: Collection[int]) -> int:
    """The victim of a ghost that sets out at `t`. After the last arrival, it is the last car."""
    real = [name for name, car in scene.arrivals.items() if car.kind == "real"]
    if not real:
        return min(scene.arrivals)
    if tactics.victim != "next":
        return real[0] if tactics.victim == "first" else real[:2][-1]
    soonest = t if tactics.timing == "clock" else t - tactics.lag
    coming = (name for name in real if scene.arrivals[name].time >= soonest and name not in taken)
    return next(coming, real[-1])


def choose_time(scene: Scene, tactics: Tactics, t: float, victim: int) -> float:
    """When a ghost that sets out at `t` is due. That decides its place in the crossing order."""
    if tactics.timing == "clock":
        return t
    cue = scene.arrivals[victim]
    if tactics.timing == "successor":
        later = (car for name, car in scene.arrivals.items() if name > victim)
        cue = next((car for car in later if car.kind == "real"), cue)
    return cue.time + tactics.lag


def choose_route(
    scene: Scene, tactics: Tactics, t: float, victim: int, ghost_lanes: Collection[int]
) -> int:
    """The route of a ghost that enters at `t`. A shadow keeps to its victim's lane."""
    junction, rng = scene.junction, scene.rng
    routes, theirs = junction.routes, junction.routes[scene.arrivals[victim].route]
    if tactics.route == "fork":
        forks = [way for way in routes if way.lane == theirs.lane and way is not theirs]
        return rng.choice(forks or [theirs]).index
    if tactics.route == "same" or tactics.motion == "shadow":
        return theirs.index
    if tactics.route == "random":
        return rng.choice(routes).index
    if tactics.route == "crossing":
        across = [way for way in routes if way.lane != theirs.lane and meet(junction, way, theirs)]
        return rng.choice(across or routes).index

    coming = [
        routes[car.route]
        for car in scene.arrivals.values()
        if car.kind == "real" and t <= car.time < t + FORESIGHT
    ]
    traffic = coming + [car.route for car in scene.cars.values()]

    def merit(way: Route) -> tuple[bool, int, int, float]:
        followers = sum(other.lane == way.lane for other in coming)  # their cameras would expose it
        held_up = sum(meet(junction, way, other) for other in traffic)
        exposure = followers if tactics.route == "unwatched" else 0
        return way.lane not in ghost_lanes, -exposure, held_up, rng.random()

    return max(routes, key=merit).index


def meet(junction: Junction, one: Route, other: Route) -> bool:
    """Whether a car on one route can be in the way of a car on the other."""
    return one.index == other.index or other.index in junction.conflicts[one.index]
