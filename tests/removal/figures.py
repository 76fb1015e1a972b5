"""Scenes with someone who hardly leaves, and a detector that knows them by their colour."""

import json

import cv2
import numpy as np
from scenes import backdrop, noisy, with_figure

from bgmodel.removal.detection.detector import Detection

BOX = (36, 21, 26, 58)  # around the figure at x = 40
COLOURS = {"person": (20, 25, 70), "handbag": (230, 30, 30), "dog": (240, 240, 20)}
WIDE = backdrop(120, 300)


def inside(box=BOX, shape=(96, 128)):
    mask = np.zeros(shape, bool)
    mask[box[1] : box[1] + box[3], box[0] : box[0] + box[2]] = True
    return mask


def standing(scene, places=(40,) * 20, **figure):
    return noisy([with_figure(scene, x, **figure) for x in places])


def panned(x=130, count=24, step=6):
    """A pan over WIDE, in which a figure stands at `x` all the time."""
    scene = with_figure(WIDE, x, 35)
    return noisy([scene[10:110, step * n : step * n + 150] for n in range(count)])


def is_dark(image):
    return image.max(axis=-1) < 80


def window_around(mask, margin=4):
    left, top, width, height = cv2.boundingRect(mask.view(np.uint8))
    return left - margin, top - margin, width + 2 * margin, height + 2 * margin


def _coloured(picture, colour):
    return np.abs(picture.astype(int) - colour).max(axis=2) < 20


class ByColour:
    """Stands in for both models. It overlooks what is under `smallest` of the picture's height."""

    smallest = 0.1

    def detect(self, picture, least_score):
        found = []
        for label, colour in COLOURS.items():
            stats = cv2.connectedComponentsWithStats(_coloured(picture, colour).view(np.uint8))[2]
            for x, y, width, height, _ in stats[1:]:
                if height > self.smallest * len(picture):
                    found.append(Detection(label, 0.9, np.array([x, y, x + width, y + height])))
        return found

    def outline(self, picture, boxes):
        things = np.any([_coloured(picture, colour) for colour in COLOURS.values()], axis=0)
        return [things & inside((x, y, r - x, b - y), things.shape) for x, y, r, b in boxes]


def write_model(folder, labels=tuple(COLOURS)):
    """As much of a model as is looked at before it is loaded."""
    folder.mkdir(exist_ok=True)
    (folder / "config.json").write_text(json.dumps({"id2label": dict(enumerate(labels))}))
    (folder / "model.safetensors").write_bytes(b"")
    return folder
