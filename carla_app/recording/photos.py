"""Camera frames as JPEG and back."""

from collections.abc import Mapping
from typing import Any

from carla_app.errors import BadInput
from carla_app.worlds.base import LazyPhotos, Photo

JPEG_QUALITY = 90


def compress(photo: Photo) -> bytes:
    import cv2

    return cv2.imencode(".jpg", photo.pixels, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY])[1].tobytes()


def decompress(jpegs: Mapping[int, bytes]) -> Mapping[int, Photo]:
    """Photos by car, decoded on demand, since the viewer shows only one and `--verify` none."""

    def decode(car: int) -> Any:
        import cv2
        import numpy as np

        jpeg = np.frombuffer(jpegs[car], np.uint8)
        pixels = cv2.imdecode(jpeg, cv2.IMREAD_COLOR) if jpeg.size else None
        if pixels is None:
            raise BadInput(f"the recording is damaged: a frame of car {car} is not a picture.")
        return pixels

    return LazyPhotos(jpegs, decode)
