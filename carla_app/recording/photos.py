"""Camera frames as JPEG and back."""

from collections.abc import Iterator, Mapping

from carla_app.errors import BadInput
from carla_app.worlds.base import Photo

JPEG_QUALITY = 90


def compress(photo: Photo) -> bytes:
    import cv2

    return cv2.imencode(".jpg", photo.pixels, [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY])[1].tobytes()


class StoredPhotos(Mapping[int, Photo]):
    """Photos by car, decoded on demand, since the viewer shows only one and `--verify` none."""

    def __init__(self, jpegs: Mapping[int, bytes]) -> None:
        self._jpegs = jpegs

    def __getitem__(self, car: int) -> Photo:
        import cv2
        import numpy as np

        jpeg = np.frombuffer(self._jpegs[car], np.uint8)
        pixels = cv2.imdecode(jpeg, cv2.IMREAD_COLOR) if jpeg.size else None
        if pixels is None:
            raise BadInput(f"the recording is damaged: a frame of car {car} is not a picture.")
        return Photo(pixels)

    def __contains__(self, car: object) -> bool:
        return car in self._jpegs

    def __iter__(self) -> Iterator[int]:
        return iter(self._jpegs)

    def __len__(self) -> int:
        return len(self._jpegs)
