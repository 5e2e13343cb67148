"""Everything that decides a run. `scenario.toml` is this model, written out."""

from math import inf
from typing import Any, Literal

from pydantic import BaseModel, Field, JsonValue, model_validator

from carla_app.scenarios.tactics import Impostors, Tactics
from control.paper.settings import PaperSettings
from control.settings import Bound, CarSettings, ControlSettings
from coordinator.rules import Rules
from coordinator.settings import CoordinatorSettings
from perception.settings import PerceptionSettings

FORMAT_VERSION = 1
MOST_CARS = 100_000
CONTROLLERS = ("robust", "plain", "paper", "paper-non-robust")
WEAKEST_BRAKING = {"carla": 2.0}  # m/s², where each car brakes by its own data sheet
# CARLA's engines take time to spin up and down, and its wheels lock near standstill.
CARLA_CONTROL = {"lag": 0.3, "lock_speed": 3.0}


class Section(BaseModel, frozen=True, extra="forbid", allow_inf_nan=False):
    """A table of the scenario file."""


class Traffic(Section, frozen=True):
    """The real cars."""

    vehicles: int = Field(30, ge=1, le=MOST_CARS, description="how many")
    rate: float = Field(1200, ge=1, le=1e6, description="cars an hour over all lanes")
    entry_speed: float = Field(10, ge=0, le=50, description="m/s; less where a lane demands it")
    demand: str = Field("", description="arrivals or counts, in place of vehicles and rate")
    unconnected: tuple[int, ...] = Field((), description="cars with a human driver and no V2X")
    unconnected_share: float = Field(0, ge=0, le=1, description="share of all cars that are so")

    @property
    def is_mixed(self) -> bool:
        """Whether the scenario asks for unconnected cars."""
        return bool(self.unconnected or self.unconnected_share)


class Humans(Section, frozen=True):
    """The drivers of unconnected vehicles."""

    driver: Literal["careful", "assertive", "both", "reckless", "sumo"] = Field(
        "careful", description="both: half of each of the first two; sumo: SUMO's own"
    )
    reaction_time: float = Field(0.8, ge=0, le=2, description="s, the mean")
    spread: float = Field(1, ge=0, le=2, description="how much drivers differ; 0 for not at all")
    trucks: float = Field(0.1, ge=0, le=1, description="share of traffic.unconnected_share")
    motorcycles: float = Field(0.1, ge=0, le=1, description="share of traffic.unconnected_share")

    @model_validator(mode="after")
    def _shares_add_up(self) -> "Humans":
        if self.trucks + self.motorcycles > 1:
            raise ValueError(
                f"trucks = {self.trucks:g} and motorcycles = {self.motorcycles:g} exceed 1 together"
            )
        return self


class MastSettings(Section, frozen=True):
    """The road-side cameras. Their detector is that of [vision]."""

    enabled: bool | None = Field(None, description="by default, if there are unconnected cars")
    fault: Literal["none", "black", "frozen"] = Field("none", description="what ails them")
    fault_after: float = Field(0.0, ge=0, description="s from the start to that fault")
    faulty: tuple[int, ...] = Field((), description="the masts that have it, from 1; or all")

    def fault_of(self, index: int, t: float) -> str:
        """The injected fault of the mast with this index, from 0."""
        ails = t >= self.fault_after and (not self.faulty or index + 1 in self.faulty)
        return self.fault if ails else "none"


class AttackSettings(Section, frozen=True):
    """The attacker."""

    name: str = Field("none", description="see --list-attacks, or FILE.py:CLASS")
    ghosts: int = Field(6, ge=0, le=10_000, description="identities that a Sybil attack spoofs")
    share: float = Field(0.2, ge=0, le=1, description="share of real cars whose reports lie")
    bias: float = Field(1.0, ge=-100, le=100, description="in units of the stealth bound")
    bias_period: float = Field(0, ge=0, description="s between changes of its sign; 0 for never")
    bias_pattern: Literal["even", "by-car", "opposed", "at-line", "random"] = Field(
        "even", description="how its sign differs between cars, quantities, places or messages"
    )
    bias_uplink: float = Field(0.5, ge=0, le=1, description="adaptive: its share on the uplink")
    endless: bool = Field(False, description="adaptive: replace each ghost that has gone")
    second_share: float = Field(0, ge=0, le=1, description="adaptive: ghosts with second_tactics")


class Stall(Section, frozen=True):
    """A breakdown of car 1, staged so that car 2 has to deal with it."""

    place: Literal["none", "lane", "junction", "either"] = Field(
        "none", description="in car 2's lane, across its path, or either by the seed"
    )
    duration: float = Field(15, ge=0, description="s until it drives on")
    ghost: bool = Field(False, description="put a ghost in its place, which stays for good")


class Network(Section, frozen=True):
    """Sensor noise and the V2X channel."""

    position_noise: float = Field(0.15, ge=0, le=2, description="bound on a car's own error, m")
    speed_noise: float = Field(0.1, ge=0, le=1, description="bound on a car's own error, m/s")
    noise: Literal["uniform", "extreme"] = Field("uniform", description="extreme: at the bound")
    position_bound: float = Field(1.0, ge=0, le=5, description="ε: noise plus stealthy bias, m")
    speed_bound: float = Field(0.5, ge=0, le=3, description="ε: noise plus stealthy bias, m/s")
    loss: float = Field(0, ge=0, lt=1, description="share of messages lost, each way")
    delay: float = Field(0, ge=0, le=5, description="longest delay each way, s")
    jitter: float = Field(0.5, ge=0, le=1, description="share of the delay that is random")
    outage_start: float = Field(0, ge=0, description="s")
    outage: float = Field(0, ge=0, description="s for which nothing gets through")
    outage_car: int = Field(0, ge=0, description="the one car that is cut off; 0 for everybody")

    @model_validator(mode="after")
    def _bound_covers_noise(self) -> "Network":
        noise = self.own_error
        if self.position_bound < noise.position or self.speed_bound < noise.speed:
            raise ValueError(
                f"position_bound = {self.position_bound} and speed_bound = {self.speed_bound} "
                f"must cover the noise, which needs {noise.position:.3g} and {noise.speed:.3g}"
            )
        return self

    @property
    def own_error(self) -> Bound:
        """The bound along the route: on the inside of a bend, a metre of road is more of it."""
        return Bound(1.15 * self.position_noise, self.speed_noise)


class Driving(ControlSettings, frozen=True):
    """How every car drives, and by whose controller."""

    controller: str = Field(  # type: ignore[assignment]
        "robust", description=f"{' | '.join(CONTROLLERS)}, or your driver as FILE.py:CLASS"
    )

    @property
    def as_printed(self) -> bool:
        """Whether the paper's own controller and coordinator run, in place of ours."""
        return self.controller in ("paper", "paper-non-robust")

    @property
    def has_camera(self) -> bool:
        """Whether the cars look."""
        return self.controller not in ("plain", "paper-non-robust")

    @property
    def ours(self) -> ControlSettings:
        """The settings of our own controller, which also filters a user's and drives the ghosts."""
        if self.controller in ("robust", "plain"):
            return self
        return self.model_copy(update={"controller": "robust"})


class Paper(PaperSettings, frozen=True):
    """The paper's own controller and coordinator."""

    ilp: Literal["described", "printed"] = Field(
        "described", description="the ILP's rows: as the paper's text has them, or its equations"
    )


class VisionSettings(PerceptionSettings, frozen=True):
    """How cars see. `accuracy` and the fields after it describe the statistical model only."""

    perception: Literal["yolo", "model"] = Field(
        "yolo", description="YOLO on camera frames, or the statistical model"
    )
    fault: Literal["none", "black", "frozen"] = Field("none", description="what ails the cameras")
    fault_after: float = Field(0.0, ge=0, description="s from a car's entry to its camera's fault")

    accuracy: float = Field(0.97, ge=0, le=1, description="chance of finding a near, unhidden car")
    misses: Literal["independent", "bursty"] = Field(
        "independent", description="whether a miss makes the next one likelier"
    )
    burst_frames: float = Field(4.0, ge=1, le=1000, description="mean frames in a burst of misses")
    half_range: float = Field(60.0, gt=0, le=1000, description="m at which recall has halved")
    false_per_frame: float = Field(0.01, ge=0, le=1, description="chance of a false detection")
    range_noise: float = Field(
        2.0, ge=0, le=20, description="px, the largest error of a box's bottom edge, with pitch"
    )

    def fault_at(self, age: float) -> str:
        """The injected fault of a camera that has run for `age` seconds."""
        return self.fault if age >= self.fault_after else "none"


class Scenario(Section, frozen=True):
    """A whole run."""

    format_version: Literal[1] = Field(1, description="of this file")
    name: str = Field("custom", description="shown in the viewer")
    world: Literal["embedded", "carla", "sumo"] = Field("embedded", description="the simulator")
    town: str = Field("Town05", description="a shipped junction, or a town of the CARLA server")
    map: str = Field("", description="an .xodr, .net.xml or .sumocfg, in place of the town")
    junction: tuple[float, ...] = Field((), description="[x, y] near the junction to use, m")
    weather: Literal["clear", "dusk", "fog", "rain", "night"] = Field(
        "clear", description="for the cameras"
    )
    seed: int = Field(0, ge=0, lt=2**63, description="of every random stream")
    duration: float = Field(0, ge=0, description="s at the most; 0 leaves ample time for all")
    mitigation: bool = Field(True, description="false: nobody is passed, cleared or sent back")
    traffic: Traffic = Traffic()
    humans: Humans = Humans()
    masts: MastSettings = MastSettings()
    attack: AttackSettings = AttackSettings()
    stall: Stall = Stall()
    network: Network = Network()
    control: Driving = Driving()
    coordinator: CoordinatorSettings = CoordinatorSettings()
    vision: VisionSettings = VisionSettings()
    tactics: Tactics = Tactics()
    second_tactics: Tactics = Tactics()
    impostors: Impostors = Impostors()
    paper: Paper = Paper()
    plugins: dict[str, dict[str, JsonValue]] = Field(
        {}, description="parameters of your plug-ins, each as plugins.NAME.PARAMETER"
    )

    def __hash__(self) -> int:
        return hash((self.name, self.seed, self.traffic, self.attack))  # `plugins` has no hash

    @model_validator(mode="before")
    @classmethod
    def _carla_has_its_own_defaults(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.get("world") != "carla":
            return given
        control = given.get("control", {})
        if isinstance(control, ControlSettings):
            control = control.model_dump(exclude_unset=True)
        if not isinstance(control, dict):  # validation says so
            return given
        chosen = {key: value for key, value in control.items() if value is not None}
        return {**given, "control": CARLA_CONTROL | chosen}

    @model_validator(mode="after")
    def _junction_is_a_point(self) -> "Scenario":
        if len(self.junction) not in (0, 2):
            raise ValueError(f"junction = {list(self.junction)} must be a point, [x, y]")
        return self

    @model_validator(mode="after")
    def _the_papers_boxes_exceed_the_noise(self) -> "Scenario":
        error = Bound(self.network.position_bound, self.network.speed_bound)
        for name, room, bound in zip(error._fields, self.paper.trigger(error), error, strict=True):
            if room <= 0:
                raise ValueError(
                    f"paper.box_{name} must exceed twice network.{name}_bound = {bound:g}, or the "
                    "paper's trigger has no box"
                )
        return self

    @property
    def has_masts(self) -> bool:
        """Whether road-side cameras watch. The paper's own coordinator has no use for them."""
        wanted = self.traffic.is_mixed if self.masts.enabled is None else self.masts.enabled
        return wanted and not self.control.as_printed

    @property
    def rules(self) -> Rules:
        """The rules that the coordinator and the cars agree on."""
        control, network = self.control, self.network
        return Rules(
            position_error=network.position_bound,
            speed_error=network.speed_bound,
            reaction_time=control.reaction_time,
            gap=control.gap,
            braking=control.hardest_braking,
            acceleration=control.u_max + control.tracking_error,
            sensing_range=self.vision.range,
            lock_speed=control.hardest.lock_speed,
            lag=control.lag,
            sure_braking=min(control.sure_braking, WEAKEST_BRAKING.get(self.world, inf)),
            least_gain=control.gain * control.trust_floor
            if control.use_trust
            else control.fixed_gain,
        )

    @property
    def car(self) -> CarSettings:
        """What a car may know of the scenario."""
        lease, trusted = self.coordinator.lease, 1 - self.coordinator.delta
        control, noise, camera = self.control.ours, self.network.own_error, self.vision.camera
        given = control, self.rules, noise, lease, trusted, self.mitigation, camera
        return CarSettings(*given, self.coordinator.forget)

    def plugin_names(self) -> list[str]:
        """Each FILE.py:NAME that this scenario runs."""
        own = self.coordinator
        names = (self.attack.name, own.trust_model, own.policy, *own.checks)
        return [name for name in (*names, self.control.controller) if ".py:" in name]

    def plugin_files(self) -> list[str]:
        """The Python files that this scenario names, and that running it would execute."""
        return sorted({name.rpartition(":")[0] for name in self.plugin_names()})
