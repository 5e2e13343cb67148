"""Attacks on V2X: ghosts, bias injection, and real cars that lie. Subclass `Attack` to add one."""

from carla_app.attacks.base import Attack, Scene

__all__ = ["Attack", "Scene"]
