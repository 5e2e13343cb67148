"""What a ghost of the `adaptive` attack says, as against how it moves."""

from collections.abc import Sequence
from typing import Any

from carla_app.attacks.tactical import TacticalGhost
from coordinator.messages import LEFT, Phase, Report

JUMP = 15.0  # m
FUTURE = 5.0  # s by which a false acknowledgement is ahead of the clock
CLAIMABLE = tuple(phase for phase in Phase if phase != LEFT)


class Mouthpiece:
    """Turns one ghost's motion into its reports."""

    def __init__(self, ghost: TacticalGhost) -> None:
        self.ghost = ghost
        self.finished = False  # it has said its last word
        self._heard = -1.0  # s, the stamp that it acknowledges
        self._breach_at = ghost.metres(ghost.tactics.breach_place)

    def report(self, t: float, ghosts: Sequence[int]) -> Report | None:
        """This step's report, if it sends one. `ghosts` are its accomplices."""
        ghost, tactics = self.ghost, self.ghost.tactics
        report = ghost.report(t)
        if report is None:
            return None
        age = t - ghost.entered
        self.finished = ghost.until <= t or 0 < tactics.life <= age
        seen, empty = self._testimony(ghosts)
        report = report._replace(
            stamp=t + tactics.stamp_lie,
            speed=max(report.speed + tactics.speed_lie, 0.0),
            length=tactics.length,
            width=tactics.width,
            phase=self._phase(report.phase),
            heard=self._acknowledgement(t),
            seen=seen,
            empty=empty,
        )
        if tactics.breach != "none" and ghost.position >= self._breach_at:
            report = report._replace(**self._breach(report))
        if self.finished and tactics.farewell:
            return report._replace(phase=LEFT)
        silent = tactics.silence and age % (tactics.talk + tactics.silence) >= tactics.talk
        return None if silent else report

    def _phase(self, honest: Phase) -> Phase:
        claim = self.ghost.tactics.phase
        if claim == "random":
            return self.ghost.scene.rng.choice(CLAIMABLE)
        return honest if claim == "honest" else Phase[claim.upper()]

    def _acknowledgement(self, t: float) -> float:
        ghost, how = self.ghost, self.ghost.tactics.acknowledge
        if how == "future":
            return t + FUTURE
        if how == "honest" or (how == "first" and self._heard < 0):
            for advisory in ghost.scene.inboxes.get(ghost.id, ()):
                self._heard = max(self._heard, advisory.stamp)
        return self._heard

    def _testimony(self, ghosts: Sequence[int]) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """Whom it claims to see, and whose place it calls empty."""
        ghost, cars = self.ghost, tuple(self.ghost.scene.cars)
        others = tuple(name for name in ghosts if name != ghost.id)
        groups = {
            "nobody": (),
            "victim": (ghost.victim,),
            "ghosts": others,
            "cars": cars,
            "everybody": cars + others,
        }
        empty = groups[ghost.tactics.accuse]
        return tuple(name for name in groups[ghost.tactics.vouch] if name not in empty), empty

    def _breach(self, report: Report) -> dict[str, Any]:
        """The fields of a lie that no car within the bounds could tell."""
        lies: dict[str, dict[str, Any]] = {
            "jump": {"position": report.position + JUMP},
            "reverse": {"position": max(2 * self._breach_at - report.position, 0.0)},
            "size": {"length": 2 * report.length},
            "route": {"route": (report.route + 1) % len(self.ghost.scene.junction.routes)},
            "disown": {"disowned": True},
            "left": {"phase": LEFT},
        }
        return lies[self.ghost.tactics.breach]
