"""Labelled frames in YOLO's layout: `images/SPLIT/NAME.jpg` beside `labels/SPLIT/NAME.txt`.

A label file has a line for each box: class, then centre x, centre y, width and height as shares of
the image. A frame without one shows no car.
"""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
import yaml

from perception.percept import Box
from perception.vehicle_classes import vehicle_classes

IMAGE_TYPES = {".jpg", ".jpeg", ".png", ".bmp", ".webp", ".tif", ".tiff"}
FORMAT_VERSION = 1


class DatasetError(ValueError):
    """A folder of labelled frames is missing, or holds something that cannot be read."""


class Frame(NamedTuple):
    """An image on disk and its vehicles."""

    path: Path
    labels: np.ndarray  # N × (centre x, centre y, width, height), as shares of the image

    def load(self) -> tuple[np.ndarray, np.ndarray]:
        """The BGR image, and its boxes as N × (left, top, right, bottom) in pixels."""
        data = np.fromfile(self.path, np.uint8)  # cv2.imread fails on non-ASCII paths on Windows
        image = cv2.imdecode(data, cv2.IMREAD_COLOR) if len(data) else None
        if image is None:
            raise DatasetError(f"{self.path} is not an image that OpenCV can read")
        centre, half = self.labels[:, :2], self.labels[:, 2:] / 2
        return image, np.hstack([centre - half, centre + half]) * np.tile(image.shape[1::-1], 2)


def read_frames(folder: Path, split: str) -> list[Frame]:
    """The frames of one split, by name. Labels are checked now, and images when loaded."""
    images, labels = folder / "images" / split, folder / "labels" / split
    for needed in (images, labels):
        if not needed.is_dir():
            raise DatasetError(
                f"{needed} is missing: a data set has images/{split} and labels/{split}"
            )
    paths = sorted(path for path in images.rglob("*") if path.suffix.lower() in IMAGE_TYPES)
    if not paths:
        raise DatasetError(f"{images} holds no images")
    classes = _classes(folder / "data.yaml")
    return [
        Frame(path, _read_labels((labels / path.relative_to(images)).with_suffix(".txt"), classes))
        for path in paths
    ]


def write_frame(
    folder: Path, split: str, name: str, image: np.ndarray, boxes: Iterable[Box]
) -> None:
    """Add a frame to a data set, which is created if need be."""
    for kind in ("images", "labels"):
        (folder / kind / split).mkdir(parents=True, exist_ok=True)
    if not (folder / "data.yaml").exists():
        about = {"train": "images/train", "val": "images/val", "names": {0: "vehicle"}}
        (folder / "data.yaml").write_text(
            yaml.safe_dump({"format_version": FORMAT_VERSION, **about})
        )
    height, width = image.shape[:2]
    lines = [
        f"0 {(left + right) / 2 / width:.6f} {(top + bottom) / 2 / height:.6f}"
        f" {(right - left) / width:.6f} {(bottom - top) / height:.6f}\n"
        for left, top, right, bottom, _ in boxes
    ]
    (folder / "labels" / split / f"{name}.txt").write_text("".join(lines))
    # JPEG would halve the colour's resolution, which a live camera does not.
    cv2.imencode(".png", image)[1].tofile(folder / "images" / split / f"{name}.png")


def _classes(path: Path) -> list[int] | None:
    """The classes that are vehicles, or None if the set names none and all count."""
    if not path.is_file():
        return None
    try:
        names = yaml.safe_load(path.read_bytes()).get("names")
        if not names:
            return None
        return vehicle_classes(dict(enumerate(names)) if isinstance(names, list) else names)
    except (yaml.YAMLError, AttributeError, TypeError, ValueError) as error:
        raise DatasetError(f"cannot read the class names in {path}: {error}") from error


def _read_labels(path: Path, classes: list[int] | None) -> np.ndarray:
    rows = []
    text = path.read_text("utf-8-sig", errors="replace") if path.is_file() else ""
    for number, line in enumerate(text.splitlines(), 1):
        if not line.strip():
            continue
        try:
            kind, *box = (float(word) for word in line.split())
        except ValueError:
            box = []
        if len(box) != 4 or not all(0 <= share <= 1.01 for share in box):
            raise DatasetError(
                f"{path}, line {number}: expected a class and four numbers from 0 to 1"
                f" (centre x, centre y, width, height), not {line[:60]!r}"
            )
        if classes is None or kind in classes:
            rows.append(box)
    return np.array(rows).reshape(-1, 4)
