"""Join the two public sets of CARLA frames into the one on which the shipped detector is trained.

    python scripts/make_carla_set.py FRAMES ROAD_USERS OUT

FRAMES is already split by town, and has more labels under `two_wheelers`. ROAD_USERS is a shuffled
video, so a random split would test on the neighbours of training frames. Its frames are chained
into sequences by their likeness, and whole sequences go to `val`.
"""

import shutil
from argparse import ArgumentParser
from pathlib import Path

import cv2
import numpy as np
import yaml
from scipy.cluster.hierarchy import fclusterdata

from perception.kinds import CLASS_NAMES
from perception.training.dataset import FORMAT_VERSION

THUMBNAIL = (12, 12)  # px
ALIKE = 20.0  # grey levels (root mean square) within which two thumbnails are of one sequence
# Every fourth sequence by length, changed so that both splits have two-wheelers.
HELD_OUT = {*range(2, 56, 4), 8, 33, 36} - {26}
WIDENED = (608, 416)  # px; ROAD_USERS was squeezed into squares, and training sees both shapes


def read(path: Path) -> np.ndarray:
    """The BGR image."""
    return np.asarray(cv2.imdecode(np.fromfile(path, np.uint8), cv2.IMREAD_COLOR))


def sequences(paths: list[Path]) -> list[list[Path]]:
    """The frames in groups, longest first, so that no frame is like one of another group."""
    images = (read(path) for path in paths)
    small = [cv2.resize(image, THUMBNAIL, interpolation=cv2.INTER_AREA).ravel() for image in images]
    numbers = fclusterdata(np.array(small, float), ALIKE * len(small[0]) ** 0.5, "distance")
    groups: dict[int, list[Path]] = {}
    for number, path in zip(numbers, paths, strict=True):
        groups.setdefault(number, []).append(path)
    return sorted(groups.values(), key=len, reverse=True)


def add(out: Path, split: str, name: str, image: Path, label_folders: list[Path]) -> Path:
    """Copy a frame with all its labels, and return the copy's path."""
    for part in ("images", "labels"):
        (out / part / split).mkdir(parents=True, exist_ok=True)
    files = [folder / f"{image.stem}.txt" for folder in label_folders]
    lines = [line for file in files if file.exists() for line in file.read_text().splitlines()]
    (out / "labels" / split / f"{name}.txt").write_text("".join(f"{line}\n" for line in lines))
    return shutil.copyfile(image, out / "images" / split / f"{name}.jpg")


def main() -> None:
    """Write the set."""
    parser = ArgumentParser(description=__doc__)
    for name in ("frames", "road_users", "out"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    for images in (args.frames / "images/val", args.road_users / "images/train"):
        if not any(images.glob("*.jpg")):
            parser.error(f"{images} holds no frames")
    if args.out.exists():
        parser.error(f"{args.out} exists already")
    for split in ("train", "val"):
        labels = [args.frames / part / split for part in ("labels", "two_wheelers")]
        for image in sorted((args.frames / "images" / split).glob("*.jpg")):
            add(args.out, split, image.stem, image, labels)
    groups = sequences(sorted((args.road_users / "images/train").glob("*.jpg")))
    for number, group in enumerate(groups):
        split = "val" if number in HELD_OUT else "train"
        for place, image in enumerate(group):
            name = f"sequence{number:02}_{image.stem}"
            copy = add(args.out, split, name, image, [args.road_users / "labels/train"])
            if split == "train" and place % 2:
                square = read(copy)
                wide = cv2.resize(square, WIDENED, interpolation=cv2.INTER_CUBIC)
                cv2.imencode(".jpg", wide)[1].tofile(copy)
    about = {"train": "images/train", "val": "images/val", "names": CLASS_NAMES}
    (args.out / "data.yaml").write_text(yaml.safe_dump({"format_version": FORMAT_VERSION, **about}))
    print(f"{len(groups)} sequences, of which {len(HELD_OUT)} are held out, in {args.out}")


if __name__ == "__main__":
    main()
