"""How a group of the `adaptive` attack's ghosts behaves."""

from typing import Literal

from pydantic import BaseModel, Field


class Tactics(BaseModel, frozen=True, extra="forbid", allow_inf_nan=False):
    """Each ghost has a victim, a real car against which it times and routes itself.

    A place runs from 0 at the entry line through 1 at the hold line and 2 at the junction's far
    side to 3 at the route's end, so that it means the same on every route.
    """

    start: float = Field(0, ge=0, description="s at which the first ghost sets out")
    every: float = Field(6, ge=0.1, description="s between two ghosts, at the least")
    victim: Literal["next", "first", "second"] = Field(
        "next", description="the next real car that is due, or always car 1 or car 2"
    )
    timing: Literal["clock", "victim", "successor"] = Field(
        "clock", description="enter at once, or by the victim, or by the real car after it"
    )
    lag: float = Field(-2, ge=-60, le=60, description="s after that car is due; negative: before")
    route: Literal["random", "same", "fork", "crossing", "busiest", "unwatched"] = Field(
        "crossing", description="against the victim, or the one that holds up the most cars"
    )
    entry: Literal["polite", "forced", "appear"] = Field(
        "polite", description="wait for room, enter regardless, or appear at stop_place"
    )

    motion: Literal["obey", "defect", "ignore", "shadow", "intercept", "erratic"] = Field(
        "obey", description="defect obeys as far as slow_place; intercept races the victim"
    )
    gap: float = Field(-5, ge=-50, le=50, description="m by which it keeps ahead of the victim")
    approach_speed: float = Field(14, ge=0, le=50, description="m/s before slow_place")
    crossing_speed: float = Field(4, ge=0, le=50, description="m/s from there to the far side")
    exit_speed: float = Field(14, ge=0, le=50, description="m/s beyond the junction")
    slow_place: float = Field(1, ge=0, le=2, description="place at which crossing_speed begins")
    braking: float = Field(4, ge=0.5, le=20, description="m/s²")
    stop_place: float = Field(1.5, ge=0, le=3, description="place at which it stops")
    stop_for: float = Field(0, ge=0, description="s for which it stands there; 0 for no stop")
    go: float = Field(4, ge=0.1, description="s of driving between two pauses")
    pause: float = Field(0, ge=0, description="s of braking or standing; 0 for no stop and go")
    dawdle: Literal["always", "in-the-way", "unwatched"] = Field(
        "always", description="when it slows and stops; otherwise it drives at the limit"
    )

    life: float = Field(0, ge=0, description="s after which it vanishes; 0 for its whole route")
    farewell: bool = Field(True, description="its last report says that it has left")
    talk: float = Field(3, ge=0.1, description="s of reports between two silences")
    silence: float = Field(0, ge=0, description="s without a report")
    length: float = Field(4.7, gt=0, le=50, description="m, as claimed")
    width: float = Field(1.9, gt=0, le=10, description="m, as claimed")
    phase: Literal["honest", "approaching", "waiting", "committed", "halted", "random"] = Field(
        "honest", description="as claimed"
    )
    acknowledge: Literal["honest", "never", "first", "future"] = Field(
        "honest", description="the newest advisory, none, only the first, or one not yet sent"
    )
    speed_lie: float = Field(0, ge=-20, le=20, description="m/s added to the speed that it claims")
    stamp_lie: float = Field(0, ge=-20, le=20, description="s added to its time stamps")
    breach: Literal["none", "jump", "reverse", "size", "route", "disown", "left"] = Field(
        "none", description="a plain lie, told from breach_place on"
    )
    breach_place: float = Field(1, ge=0, le=3, description="place at which that lie begins")
    vouch: Literal["nobody", "ghosts", "everybody"] = Field(
        "nobody", description="whom it claims to see"
    )
    accuse: Literal["nobody", "victim", "cars", "everybody"] = Field(
        "nobody", description="whose place it calls empty; this prevails over vouch"
    )


class Impostors(BaseModel, frozen=True, extra="forbid", allow_inf_nan=False):
    """The `adaptive` attack's further ghosts, each of which copies one unconnected car."""

    share: float = Field(0, ge=0, le=1, description="of the unconnected cars that get one")
    behind: float = Field(0, ge=0, le=30, description="m behind its car; 0 claims the car itself")
    route: Literal["same", "other"] = Field("same", description="its car's, or another of the lane")
    then: Literal["stay", "stop", "leave", "vanish"] = Field(
        "stay", description="stay with its car, or stop, say goodbye or fall silent"
    )
    until: float = Field(1, ge=0, le=2, description="where it does so, in lengths of the approach")
    linger: float = Field(30, ge=0, description="s for which it stands once it has stopped")
