"""Find the objects of the named kinds in a picture, with what they carry."""

import difflib
import math
import re
from collections.abc import Callable
from functools import lru_cache
from itertools import product
from typing import TypeVar

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Integers, Mask, Window
from bgmodel.core.errors import InputError, SettingError
from bgmodel.removal.request import Removal
from bgmodel.subspace.lowrank.devices import on_device

from .detector import Detection, Detector
from .hub import check_installed, configuration, folder_of, one_at_a_time
from .outliner import Outliner

SURE_SCORE = 0.7  # tuned; the score from which an object is believed
LIKELY_SCORE = 0.4  # tuned; and from which one is that touches it
SAME_BOX_OVERLAP = 0.6  # tuned; intersection over union
KNOWN_SHARE = 0.6  # tuned; of a box that has been outlined before, from which it holds nothing new
CARRIED = (
    *("backpack", "handbag", "suitcase", "umbrella", "hat", "tie", "cellphone"),
    *("skateboard", "skis", "snowboard", "surfboard", "tennisracket", "baseballbat"),
)
SYNONYMS = dict.fromkeys(["people", "human", "man", "woman", "child", "pedestrian"], "person")
TILE_SIDE = 300  # tuned; pixels on a tile's side, unless that gives too many
MOST_TILES = 6
OVERLAP_SHARE = 0.25  # tuned; of a tile's side
# tuned; of a tile's side: a box so near to its edge holds only a part of its object
CUT_SHARE = 0.01


def check_names(removal: Removal) -> None:
    """Refuse a name that the detector does not know, and then fetch the models."""
    check_installed()
    labels = configuration(removal.detector).get("id2label")
    if not isinstance(labels, dict):
        raise InputError(f"{removal.detector}: names no kinds of object, so it is not a detector")
    known = {_key(str(label)): str(label) for label in labels.values() if label != "N/A"}
    for name in removal.names:
        if _key(name) not in known:
            nearest = difflib.get_close_matches(
                SYNONYMS.get(_key(name), _key(name)), known, cutoff=0
            )
            raise SettingError(
                f"{name!r} is no file, and no kind of object that {removal.detector} knows; "
                f"the nearest are {', '.join(known[key] for key in nearest)}"
            )
    folder_of(removal.detector)
    folder_of(removal.outliner)


def _key(name: str) -> str:
    """Normalise a name, so that case, spaces and hyphens do not matter."""
    return re.sub(r"[\s_-]", "", name).casefold()


R = TypeVar("R")


@lru_cache(maxsize=1)
def _models(detector: str, outliner: str, device: str) -> tuple[Detector, Outliner]:
    """Load both models, and keep them for the next video of a batch."""
    return Detector(folder_of(detector), device), Outliner(folder_of(outliner), device)


class Finder:
    """A finder looks for the names of a removal in (H, W, 3) uint8 RGB pictures."""

    def __init__(self, removal: Removal) -> None:
        self._removal, self._device = removal, removal.device
        self._run(lambda *_: None)  # which loads the models
        self._names = {_key(name): name for name in removal.names}
        self._found: set[str] = set()

    def _run(self, job: Callable[[Detector, Outliner], R]) -> R:
        """Run a job with both models. After a GPU has failed once, the CPU does the rest."""

        def attempt(device: str) -> R:
            self._device = "cpu" if device == "cpu" else self._device
            with one_at_a_time:
                models = _models(self._removal.detector, self._removal.outliner, device)
            return job(*models)

        return on_device(self._device, math.inf, attempt)

    @staticmethod
    def windows(shape: tuple[int, int]) -> list[Window]:
        """Return the whole picture, and tiles in which small objects can be found."""
        side = float(TILE_SIDE)
        while math.prod(counts := [_tiles(length, side) for length in shape]) > MOST_TILES:
            side *= 1.1
        tiles = product(*(_cuts(*each) for each in zip(shape, counts, strict=True)))
        everything = slice(0, shape[0]), slice(0, shape[1])
        return [everything, *((rows, columns) for rows, columns in tiles if max(counts) > 1)]

    def find(self, picture: Array, window: Window, known: Mask) -> list[Mask]:
        """Outline the objects that a window holds whole, as masks of the window's shape.

        Outlining is slow, so a box is skipped if the (H, W) mask `known` fills most of it.
        """
        crop = np.ascontiguousarray(picture[window])
        wanted = self._wanted(self._run(lambda detector, _: detector.detect(crop, LIKELY_SCORE)))
        self._found |= {_key(each.label) for each in wanted}
        boxes = [
            each.box
            for each in _distinct(wanted)
            if not (_is_cut(each, window, known.shape) or _is_known(each, known[window]))
        ]
        if not boxes:
            return []
        masks = self._run(lambda _, outliner: outliner.outline(crop, np.array(boxes)))
        return [mask for mask in masks if mask.any()]

    def missing(self) -> list[str]:
        """Return the names that no search has come upon."""
        return [name for key, name in self._names.items() if key not in self._found]

    def _wanted(self, found: list[Detection]) -> list[Detection]:
        """Keep the named objects and what people carry.

        One beside a sure object needs a lower score.
        """
        named = [each for each in found if _key(each.label) in self._names]
        sure = [each for each in named if each.score >= SURE_SCORE]
        people = [each for each in sure if _key(each.label) == "person"]
        return [
            each
            for each in found
            if (each in named and any(_goes_with(each.box, one.box) for one in sure))
            or (
                _key(each.label) in CARRIED and any(_goes_with(each.box, one.box) for one in people)
            )
        ]


def _is_known(detection: Detection, known: Mask) -> bool:
    """Return whether most of a box has been outlined before."""
    left, top, right, bottom = detection.box.round().astype(int).clip(0)
    inside = known[top:bottom, left:right]
    return bool(inside.size and inside.mean() > KNOWN_SHARE)


def _distinct(found: list[Detection]) -> list[Detection]:
    """Keep only the best of boxes that are much the same."""
    boxes = [(*each.box[:2], *(each.box[2:] - each.box[:2])) for each in found]
    return [
        found[n]
        for n in cv2.dnn.NMSBoxes(boxes, [each.score for each in found], 0, SAME_BOX_OVERLAP)
    ]


def _is_cut(detection: Detection, window: Window, shape: tuple[int, int]) -> bool:
    """Return whether the box reaches an edge of the window that is not the picture's."""
    for axis, (part, length) in enumerate(zip(window[::-1], shape[::-1], strict=True)):
        side = part.stop - part.start
        low, high = detection.box[axis::2] / side
        if (part.start > 0 and low < CUT_SHARE) or (part.stop < length and high > 1 - CUT_SHARE):
            return True
    return False


def _goes_with(box: Integers, other: Integers) -> bool:
    """Return whether the box touches the other, and is no larger."""
    touches = (np.minimum(box[2:], other[2:]) >= np.maximum(box[:2], other[:2])).all()
    return bool(touches and np.prod(box[2:] - box[:2]) <= np.prod(other[2:] - other[:2]))


def _tiles(length: int, side: float) -> int:
    """Return how many overlapping tiles of about this side cover a length."""
    return max(1, round((length / side - OVERLAP_SHARE) / (1 - OVERLAP_SHARE) + 0.25))


def _cuts(length: int, count: int) -> list[slice]:
    """Cut a length into so many overlapping ranges."""
    side = math.ceil(length / (count - OVERLAP_SHARE * (count - 1)))
    return [slice(round(at), round(at) + side) for at in np.linspace(0, length - side, count)]
