"""The things of the named kinds in a picture, with what they carry."""

import difflib
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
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

SURE = 0.7  # the score from which a thing is believed
LIKELY = 0.4  # and from which one is that touches it
SUSPECTED = 0.3  # and from which a frame is not trusted to be clear
SAME_BOX = 0.6  # intersection over union
KNOWN = 0.9  # share of a thing that has been found before, from which it is nothing new
CARRIED = (
    *("backpack", "handbag", "suitcase", "umbrella", "hat", "tie", "cellphone"),
    *("skateboard", "skis", "snowboard", "surfboard", "tennisracket", "baseballbat"),
)
SYNONYMS = dict.fromkeys(["people", "human", "man", "woman", "child", "pedestrian"], "person")
TILE = 300  # pixels on a tile's side, unless that gives too many
MOST_TILES = 6
OVERLAP = 0.25  # of a tile's side
CUT = 0.01  # of a tile's side: a box so near to its edge holds only a part of its thing


@dataclass(frozen=True, eq=False)
class Thing:
    """Something that was found in a window of a picture."""

    window: Window
    mask: Mask  # of the window's shape
    is_sure: bool  # to be of a named kind, and not only suspected or carried


def check_names(removal: Removal) -> None:
    """Refuse a name that the detector does not know, and then fetch the models."""
    check_installed()
    labels = configuration(removal.detector).get("id2label")
    if not isinstance(labels, dict):
        raise InputError(f"{removal.detector}: names no kinds of thing, so it is not a detector")
    known = {_key(str(label)): str(label) for label in labels.values() if label != "N/A"}
    for name in removal.names:
        if _key(name) not in known:
            nearest = difflib.get_close_matches(
                SYNONYMS.get(_key(name), _key(name)), known, cutoff=0
            )
            raise SettingError(
                f"{name!r} is no file, and no kind of thing that {removal.detector} knows; "
                f"the nearest are {', '.join(known[key] for key in nearest)}"
            )
    folder_of(removal.detector)
    folder_of(removal.outliner)


def _key(name: str) -> str:
    return re.sub(r"[\s_-]", "", name).casefold()


R = TypeVar("R")


@lru_cache(maxsize=1)
def _models(detector: str, outliner: str, device: str) -> tuple[Detector, Outliner]:
    """Kept for the next video of a batch."""
    return Detector(folder_of(detector), device), Outliner(folder_of(outliner), device)


class Finder:
    """Looks for the names of a removal in (H, W, 3) uint8 RGB pictures."""

    def __init__(self, removal: Removal) -> None:
        self._removal, self._device = removal, removal.device
        self._run(lambda *_: None)  # which loads the models
        self._names = {_key(name): name for name in removal.names}
        self.names = list(self._names.values())
        self.found: set[str | None] = set()  # those of them that any search has come upon

    def _run(self, job: Callable[[Detector, Outliner], R]) -> R:
        """After a GPU has failed once, the CPU does the rest."""

        def attempt(device: str) -> R:
            self._device = "cpu" if device == "cpu" else self._device
            with one_at_a_time:
                models = _models(self._removal.detector, self._removal.outliner, device)
            return job(*models)

        return on_device(self._device, math.inf, attempt)

    @staticmethod
    def windows(shape: tuple[int, int]) -> list[Window]:
        """The whole picture, and tiles in which small things are large enough to be found."""
        side = float(TILE)
        while math.prod(counts := [_tiles(length, side) for length in shape]) > MOST_TILES:
            side *= 1.1
        tiles = product(*(_cuts(*each) for each in zip(shape, counts, strict=True)))
        everything = slice(0, shape[0]), slice(0, shape[1])
        return [everything, *((rows, columns) for rows, columns in tiles if max(counts) > 1)]

    def new_things(self, picture: Array, window: Window, known: Mask) -> list[Thing]:
        """Those that the window holds whole, and that the (H, W) mask `known` does not."""
        crop, done = np.ascontiguousarray(picture[window]), known[window]
        found = [
            each for each in self._detect(crop, SURE) if not _is_cut(each, window, known.shape)
        ]
        things = self._outlined(crop, window, found)
        return [thing for thing in things if done[thing.mask].mean() < KNOWN]

    def suspects(
        self, picture: Array, window: Window, matters: Callable[[Array], bool]
    ) -> list[Thing]:
        """All that may be a thing. Only those whose box, as a mask, `matters` are outlined."""
        crop, things, chosen = np.ascontiguousarray(picture[window]), [], []
        for each in self._detect(crop, SUSPECTED):
            left, top, right, bottom = each.box.round().astype(int)
            box = np.zeros(picture.shape[:2], bool)
            box[window][top : bottom + 1, left : right + 1] = True
            if box.any() and not matters(box):
                things.append(self._thing(each, window, box[window]))
            else:
                chosen.append(each)
        return things + self._outlined(crop, window, chosen)

    def _detect(self, crop: Array, least_score: float) -> list[Detection]:
        found = self._run(lambda detector, _: detector.detect(crop, min(least_score, LIKELY)))
        return _distinct(self._wanted(found, least_score))

    def _outlined(self, crop: Array, window: Window, found: list[Detection]) -> list[Thing]:
        boxes = np.array([each.box for each in found])
        masks = self._run(lambda _, outliner: outliner.outline(crop, boxes)) if found else []
        return [self._thing(d, window, m) for d, m in zip(found, masks, strict=True) if m.any()]

    def _thing(self, detection: Detection, window: Window, mask: Mask) -> Thing:
        name = self._names.get(_key(detection.label)) if detection.score >= SURE else None
        self.found.add(name)
        return Thing(window, mask, is_sure=name is not None)

    def _wanted(self, found: list[Detection], least_score: float) -> list[Detection]:
        """Beside a thing, less is asked of another: those in a group hide each other."""
        named = [each for each in found if _key(each.label) in self._names]
        sure = [each for each in named if each.score >= least_score]
        people = [each for each in sure if _key(each.label) == "person"]
        return [
            each
            for each in found
            if (each in named and any(_goes_with(each.box, one.box) for one in sure))
            or (
                _key(each.label) in CARRIED and any(_goes_with(each.box, one.box) for one in people)
            )
        ]


def _distinct(found: list[Detection]) -> list[Detection]:
    """Of boxes that are much the same, only the best is worth outlining."""
    boxes = [(*each.box[:2], *(each.box[2:] - each.box[:2])) for each in found]
    return [found[n] for n in cv2.dnn.NMSBoxes(boxes, [each.score for each in found], 0, SAME_BOX)]


def _is_cut(detection: Detection, window: Window, shape: tuple[int, int]) -> bool:
    """Whether the box reaches an edge of the window that is not the picture's."""
    for axis, (part, length) in enumerate(zip(window[::-1], shape[::-1], strict=True)):
        side = part.stop - part.start
        low, high = detection.box[axis::2] / side
        if (part.start > 0 and low < CUT) or (part.stop < length and high > 1 - CUT):
            return True
    return False


def _goes_with(box: Integers, other: Integers) -> bool:
    """Whether the box touches the other, and is no larger."""
    touches = (np.minimum(box[2:], other[2:]) >= np.maximum(box[:2], other[:2])).all()
    return bool(touches and np.prod(box[2:] - box[:2]) <= np.prod(other[2:] - other[:2]))


def _tiles(length: int, side: float) -> int:
    return max(1, round((length / side - OVERLAP) / (1 - OVERLAP) + 0.25))


def _cuts(length: int, count: int) -> list[slice]:
    side = math.ceil(length / (count - OVERLAP * (count - 1)))
    return [slice(round(at), round(at) + side) for at in np.linspace(0, length - side, count)]
