"""Labelled frames in YOLO's layout: `images/SPLIT/NAME.jpg` beside `labels/SPLIT/NAME.txt`.

A label file has a line for each box: class, then centre x, centre y, width and height as shares of
the image. A frame without one shows no road user.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
import yaml

from perception.kinds import CLASS_NAMES, Kind, kinds_of_classes
from perception.percept import Box

IMAGE_TYPES = {".jpg", ".jpeg", ".png", ".bmp", ".webp", ".tif", ".tiff"}
FORMAT_VERSION = 1


class DatasetError(ValueError):
    """A folder of labelled frames is missing, or holds something that cannot be read."""


class Frame(NamedTuple):
    """An image on disk and its road users."""

    path: Path
    labels: np.ndarray  # N × (centre x, centre y, width, height), as shares of the image
    kinds: np.ndarray  # N numbers of `Kind`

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
        Frame(path, *_read_labels((labels / path.relative_to(images)).with_suffix(".txt"), classes))
        for path in paths
    ]


def write_frame(
    folder: Path, split: str, name: str, image: np.ndarray, boxes: Iterable[Box]
) -> None:
    """Add a frame to a data set, which is created if need be."""
    for kind in ("images", "labels"):
        (folder / kind / split).mkdir(parents=True, exist_ok=True)
    numbers = _class_numbers(folder / "data.yaml")
    height, width = image.shape[:2]
    lines = [
        f"{numbers[box.kind]} {(box.left + box.right) / 2 / width:.6f}"
        f" {(box.top + box.bottom) / 2 / height:.6f}"
        f" {(box.right - box.left) / width:.6f} {(box.bottom - box.top) / height:.6f}\n"
        for box in boxes
    ]
    (folder / "labels" / split / f"{name}.txt").write_text("".join(lines))
    # JPEG would halve the colour's resolution, which a live camera does not.
    cv2.imencode(".png", image)[1].tofile(folder / "images" / split / f"{name}.png")


def labelled_kinds(folder: Path, frames: Iterable[Frame]) -> set[Kind]:
    """The kinds that the set's labels cover: those that it names, or else those that it holds."""
    if classes := _classes(folder / "data.yaml"):
        return set(classes.values())
    return {Kind.VEHICLE} | {Kind(kind) for frame in frames for kind in frame.kinds}


def _class_numbers(path: Path) -> dict[Kind, int]:
    """The class under which to write each kind. The file gains the names that it lacks."""
    if not path.exists():
        about = {"train": "images/train", "val": "images/val", "names": CLASS_NAMES}
        path.write_text(yaml.safe_dump({"format_version": FORMAT_VERSION, **about}))
    classes = _classes(path) or dict(enumerate(Kind))
    if missing := [kind for kind in Kind if kind not in classes.values()]:
        about = yaml.safe_load(path.read_bytes())
        about["names"] = names = _numbered(about["names"])
        for number, kind in enumerate(missing, max(map(int, names)) + 1):
            classes[number], names[number] = kind, CLASS_NAMES[kind]
        about.pop("nc", None)  # Ultralytics refuses a count that differs from the names'
        path.write_text(yaml.safe_dump(about))
    return {kind: number for number, kind in reversed(classes.items())}


def _numbered(names: list[str] | dict[int, str]) -> dict[int, str]:
    return dict(enumerate(names)) if isinstance(names, list) else names


def _classes(path: Path) -> dict[int, Kind] | None:
    """The classes that are road users, or None if the set names no class."""
    if not path.is_file():
        return None
    try:
        names = yaml.safe_load(path.read_bytes()).get("names")
        return kinds_of_classes(_numbered(names)) if names else None
    except (yaml.YAMLError, AttributeError, TypeError, ValueError) as error:
        raise DatasetError(f"cannot read the class names in {path}: {error}") from error


def _read_labels(path: Path, classes: Mapping[int, Kind] | None) -> tuple[np.ndarray, np.ndarray]:
    """Boxes and kinds. Classes without names are numbered as ours, and any others are vehicles."""
    rows, kinds = [], []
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
        if classes is None:
            rows.append(box)
            kinds.append(kind if kind in CLASS_NAMES else Kind.VEHICLE)
        elif kind in classes:
            rows.append(box)
            kinds.append(classes[int(kind)])
    return np.array(rows).reshape(-1, 4), np.array(kinds, int)
