"""Render the cars that a camera's self-test pastes into its frames: perception/decoys/*.png."""

from random import Random

import cv2
import numpy as np

from carla_app.worlds.base import Body
from carla_app.worlds.embedded.render.cars import CarModel
from carla_app.worlds.embedded.render.light import Light
from carla_app.worlds.embedded.render.weather import WEATHERS
from carla_app.worlds.lens import Lens
from perception.camera import Camera
from perception.decoy import LOOKS, PICTURES, WIDTH

CAR = Body(22.0, 0.0, 0.0, 0.0, length=4.6, width=WIDTH, height=1.6)  # as it stands in the studio
UNPAINTED = (255, 0, 255)


def picture(look: int) -> np.ndarray:
    """A car from behind, in clear daylight: BGRA."""
    rng = Random(f"decoy look {look}")
    studio = Camera(width=400, height=400, fov_deg=15, forward=0.0)
    image = np.full((studio.height, studio.width, 3), UNPAINTED, np.uint8)
    lens = Lens(studio, CAR._replace(x=0.0))
    CarModel(CAR, Light(WEATHERS["clear"], rng), rng).draw(image, lens, CAR, CAR.x)
    cover = (image != UNPAINTED).any(2).astype(np.uint8)
    left, top, width, height = cv2.boundingRect(cover)
    sprite = np.dstack([image * cover[..., None], 255 * cover])
    return sprite[top : top + height, left : left + width]


if __name__ == "__main__":
    PICTURES.mkdir(exist_ok=True)
    for number in range(LOOKS):
        cv2.imwrite(str(PICTURES / f"{number}.png"), picture(number))
