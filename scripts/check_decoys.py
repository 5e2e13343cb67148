"""How often a detector finds the self-test's decoy in real CARLA frames.

    python scripts/check_decoys.py CARLA_SET [--drawn] [--detr]

On a server the decoys are photographs of its cars. Here they are cars that are cut out of the data
set's `train` frames, and they are pasted into its `val` frames. Nothing is written. `--detr` adds
facebook/detr-resnet-50, which has never seen CARLA, and needs `pip install transformers timm`.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np

from perception.camera import Camera
from perception.decoy import LOOKS, WIDTH, Decoy, Portrait, cut_out, is_found
from perception.detector import CONFIDENCE, Detector
from perception.kinds import kinds_of_classes
from perception.percept import Box
from perception.training import collage
from perception.training.dataset import DatasetError, Frame, read_frames

DEPTHS = (10.0, 20.0)  # m
TAIL_WIDTHS = (0.09, 0.19)  # shares of the frame: a car 5 to 11 m away, as on a server not too near
TAIL_SHAPES = (1.05, 1.5)  # width over height
AHEAD = 0.05  # share of the frame's width from its middle
ALIKE = 12  # grey levels within which two thumbnails show the same car

Find = Callable[[np.ndarray], list[Box]]


def portraits(frames: list[Frame]) -> list[Portrait]:
    """Different cars from straight behind. Those that GrabCut outlines most evenly come first."""
    cars = []
    for frame in frames:
        for index, (x, _, width, _) in enumerate(frame.labels):
            if abs(x - 0.5) < AHEAD and TAIL_WIDTHS[0] < width < TAIL_WIDTHS[1]:
                image, boxes = frame.load()
                car = collage.cut_out(image, np.c_[boxes, frame.kinds], index)
                if car and TAIL_SHAPES[0] < car.mask.shape[1] / len(car.mask) < TAIL_SHAPES[1]:
                    cars.append(car)
    chosen: list[Portrait] = []
    thumbnails: list[np.ndarray] = []
    for car in sorted(cars, key=lambda car: np.abs(car.mask - car.mask[:, ::-1]).mean()):
        thumbnail = cv2.resize(car.pixels, (4, 4), interpolation=cv2.INTER_AREA).astype(float)
        if all(np.abs(thumbnail - other).mean() > ALIKE for other in thumbnails):
            thumbnails.append(thumbnail)
            chosen.append(cut_out(car.pixels, car.mask, WIDTH))
    return chosen[:LOOKS]


def detr() -> Find:
    """DETR on frames at their own size, at the confidence that runs use."""
    import torch
    from transformers import AutoModelForObjectDetection

    name = "facebook/detr-resnet-50"
    model = AutoModelForObjectDetection.from_pretrained(name, use_kernels=False)
    model = model.eval()
    vehicles = list(kinds_of_classes(model.config.id2label))

    def find(image: np.ndarray) -> list[Box]:
        rgb = (image[..., ::-1] / 255 - (0.485, 0.456, 0.406)) / (0.229, 0.224, 0.225)
        with torch.inference_mode():
            found = model(torch.tensor(rgb, dtype=torch.float32).permute(2, 0, 1)[None])
        scores = found.logits[0].softmax(-1)[:, vehicles].amax(1).tolist()
        boxes = found.pred_boxes[0].numpy() * np.tile(image.shape[1::-1], 2)
        return [
            Box(x - width / 2, y - height / 2, x + width / 2, y + height / 2, score)
            for (x, y, width, height), score in zip(boxes, scores, strict=True)
            if score >= CONFIDENCE
        ]

    return find


def found(find: Find, frames: list[Frame], cars: list[Portrait], depth: float) -> int:
    """In how many frames the decoy is found. It steps aside from the frame's own cars."""
    height, width = frames[0].load()[0].shape[:2]
    decoy, count = Decoy(Camera(width, height), 0, cars), 0
    for frame in frames:
        image, labels = frame.load()
        pasted, box = decoy.paste(image, depth, 0.0, 0.0, [Box(*label) for label in labels])
        count += is_found(box, find(pasted))
    return count


def main() -> None:
    """Print a line for each detector and depth."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dataset", type=Path, help="real frames, in YOLO's layout")
    parser.add_argument("--weights", help="in place of the shipped detector")
    parser.add_argument("--drawn", action="store_true", help="paste the drawn cars instead")
    parser.add_argument("--detr", action="store_true", help="also try DETR")
    args = parser.parse_args()
    try:
        frames = read_frames(args.dataset, "val")
        cars = [] if args.drawn else portraits(read_frames(args.dataset, "train"))
    except DatasetError as error:
        parser.error(str(error))
    if not (cars or args.drawn):
        parser.error(f"no `train` frame of {args.dataset} shows a whole car from straight behind")
    print(f"Decoys: {f'{len(cars)} cut from the train frames' if cars else 'the drawn cars'}")
    yolo = Detector(args.weights)
    detectors: dict[str, Find] = {yolo.weights.name: lambda image: yolo.detect([image])[0]}
    if args.detr:
        detectors["detr-resnet-50"] = detr()
    for name, find in detectors.items():
        for depth in DEPTHS:
            count = found(find, frames, cars, depth)
            share = count / len(frames)
            print(f"{name} at {depth:g} m: {count} of {len(frames)} ({share:.1%})", flush=True)


if __name__ == "__main__":
    main()
