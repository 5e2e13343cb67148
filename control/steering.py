"""Keeps the centre of a car's footprint on its route."""

from __future__ import annotations

from math import atan2, cos, hypot, pi, sin, tau
from typing import TYPE_CHECKING

from control.actuation import Chassis, clip, interpolate

if TYPE_CHECKING:
    from maps import Route

# The look-ahead is short in tight turns, which a long one would cut, and over a second at motorway
# speed, where the lag of the steering and the tyres would make a short one weave.
LOOK_AHEAD_AT_REST = 1.2  # m
LOOK_AHEAD_TIME = 0.2  # s
LOOK_AHEAD_GROWTH = 0.035  # s²/m
SLIP_SPEED = 1.0  # m/s that PhysX adds to a tyre's speed when it works out the slip angle
MAX_SLIP = 0.7  # rad; beyond it no car's wheels turn far enough


class PathFollower:
    """Pure pursuit by the footprint's centre.

    The usual form steers the rear axle along the path, which swings the body wide of the lane
    that the conflict zones were swept along. The centre, half a wheelbase L ahead of that axle,
    moves at the slip angle β to the heading, on a circle of curvature 2·sin β / L. That circle
    meets a point at distance D and bearing α when β + D·β / L ≈ α. The wheel angle δ then follows
    from tan δ = 2·tan β.

    Tyres that slide outwards in a bend turn the car's course away from its heading, so α is taken
    from the heading less that angle.
    """

    def __init__(self, route: Route, chassis: Chassis) -> None:
        self._route = route
        self._chassis = chassis

    def steer(self, x: float, y: float, yaw: float, speed: float, position: float) -> float:
        """The steering input, -1 to 1, for a car that is `position` metres along its route."""
        chassis = self._chassis
        ahead = LOOK_AHEAD_AT_REST + speed * (LOOK_AHEAD_TIME + LOOK_AHEAD_GROWTH * speed)
        aim_x, aim_y, _ = self._route.pose(position + ahead)
        dx, dy = aim_x - x, aim_y - y
        if chassis.side_slip:
            yaw -= chassis.side_slip * speed * (speed + SLIP_SPEED) * self._curvature(position)
        bearing = (atan2(dy, dx) - yaw + pi) % tau - pi
        slip = clip(abs(bearing) / (1.0 + hypot(dx, dy) / chassis.wheelbase), 0.0, MAX_SLIP)
        # The input sets the inner wheel, which is half a track nearer to the centre of the turn.
        side = sin(slip)
        angle = atan2(2.0 * side, cos(slip) - side * chassis.track / chassis.wheelbase)
        share = clip(angle / (chassis.max_steer * interpolate(chassis.steering, speed)), 0.0, 1.0)
        return share if bearing >= 0.0 else -share

    def _curvature(self, position: float) -> float:
        """The route's mean curvature under the car, positive to the right."""
        span = self._chassis.wheelbase
        front, rear = (self._route.pose(position + half)[2] for half in (span / 2, -span / 2))
        return ((front - rear + pi) % tau - pi) / span
