"""The ways in which the stand-in can misbehave. Each is a flag of its command."""

from dataclasses import dataclass, field


def _fault(default, text):
    return field(default=default, metadata={"help": text})


@dataclass
class Faults:
    version: str = _fault("", "report this version instead of the installed client's")
    image_delay: float = _fault(0.005, "seconds by which images follow their tick")
    drop_frames: float = _fault(0.0, "the share of images that are never sent")
    refuse_spawns: int = _fault(0, "refuse this many cars, as if something stood in their place")
    die_after: int = _fault(0, "drop every connection at this tick")
    hang_after: int = _fault(0, "stop answering at this tick")
    die_loading: bool = _fault(False, "drop every connection when asked to load a map")
    automatic_gears: bool = _fault(False, "obey a chosen gear for one tick, then shift at will")
    brake_wear: float = _fault(0.0, "the share of its data sheet's torque that a brake lacks")
    coarse_physics: bool = _fault(False, "use CARLA's default substeps, whatever a client sets")
    frame_race: bool = _fault(False, "number an image as it is sent, as CARLA 0.9.15 does")
    periodic_grain: bool = _fault(False, "repeat the images' grain every 8 frames, as Unreal does")
