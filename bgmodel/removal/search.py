"""Looking for named things in the result and in some frames, all at one reduced size."""

import math
from dataclasses import dataclass
from functools import reduce
from operator import or_

import numpy as np

from bgmodel.core import monitor
from bgmodel.core.arrays import Array, Floats, Mask, Window, cast, to_rgb
from bgmodel.core.morphology import closed, grown, parts, share, solid
from bgmodel.core.threads import parallel_map

from .detection import Finder, Thing
from .interpolation import interpolated
from .plate import Patch, Plate, changed, fitting
from .shadow import shadow_of

PIXELS = 10**6  # at most, at which things are looked for
SPREAD, CHOSEN = 4, 3  # witnesses: evenly spread, and chosen for what they may uncover
CANDIDATES = 40  # frames from which those are chosen
WORTHWHILE = 0.15  # share of a thing that a witness must promise to uncover
UNMOVED = 0.7  # share of a thing on which a witness and the result agree, if both show it
MARGIN, LEAST_MARGIN = 0.03, 3  # of the root of a thing's area, and pixels: its blur and its hair
NEAR = 0.04  # of the long side: further from the result's things, a box will do for a witness's
MOMENT = 2  # kept frames, over which a witness is seen to move
TILES_AGAIN = 1  # that a second search looks at

Look = tuple[int, Window]  # a kept frame, and the part of it that is searched


@dataclass(frozen=True, eq=False)
class Witness:
    """A frame in which things have been looked for."""

    number: int
    things: list[Thing]
    covered: Mask  # by those, their margins and their shadows
    clear: Mask  # searched, and neither covered nor moving


class Search:
    def __init__(self, plate: Plate, finder: Finder) -> None:
        self._plate, self._finder = plate, finder
        shape = plate.seen.shape
        self._size = fitting(shape, max(shape) * min(1, math.sqrt(PIXELS / plate.seen.size)))
        self._windows = finder.windows(self._size[::-1])
        self._look_at_result()

    def in_result(self, near: Mask | None = None) -> list[Thing]:
        """In the result as it now is. With a mask, only the tiles that hold most of that."""
        whole, *tiles = self._windows
        if near is not None:
            self._look_at_result()
            tiles = sorted((t for t in tiles if near[t].any()), key=lambda t: -near[t].sum())
            tiles = tiles[:TILES_AGAIN]
        picture, things, done = _as_photo(self._own), [], ~self._known
        for window in monitor.track("Detecting", [whole, *tiles], 1 + len(tiles)):
            for thing in self._finder.new_things(picture, window, done):
                done[window] |= thing.mask
                things.append(thing)
        return things

    def witnesses(self, things: list[Thing]) -> list[Witness]:
        """Some from all over the footage, and some in which these things may have left."""
        looks = [(number, self._windows[0]) for number in _spread(self._plate.frames, SPREAD)]
        looks += self._promising(things, [number for number, _ in looks])
        near = grown(self.placed(*things), NEAR * max(self._size))
        tracked = monitor.track("Detecting in frames", looks, len(looks))
        return [self._witness(*look, near) for look in tracked]

    def differs(self, number: int) -> Mask:
        """Where a frame differs from the result."""
        return changed(self._frame(number), self._own, self._known)

    def placed(self, *things: Thing) -> Mask:
        mask = np.zeros(self._size[::-1], bool)
        for thing in things:
            mask[thing.window] |= thing.mask
        return mask

    def covered(self, things: list[Thing]) -> Mask:
        """Things of the result, with their margins and their shadows."""
        return self._covered(things, self._own, casting=self.placed(*things))

    def shadow(self, body: Mask) -> Mask:
        return shadow_of(self._own, body)

    def _covered(self, things: list[Thing], levels: Array, casting: Mask) -> Mask:
        """Shadows take time to find, so only those things get one that touch `casting`."""

        def around(body: Mask) -> Mask:
            margin = LEAST_MARGIN + MARGIN * math.sqrt(np.count_nonzero(body))
            return grown(body | shadow_of(levels, body) if casting[body].any() else body, margin)

        return reduce(
            or_, parallel_map(around, parts(closed(self.placed(*things), 2))), self.placed()
        )

    def _look_at_result(self) -> None:
        self._known = share(self._plate.known, self._size) > 0.99
        self._own = interpolated(self._plate.reduced(self._size), self._known)

    def _frame(self, number: int) -> Patch:
        return self._plate.reduced_frame(number, self._size)

    def _witness(self, number: int, window: Window, near: Mask) -> Witness:
        frame = self._frame(number)
        differs = changed(frame, self._own, self._known)
        things = self._finder.suspects(
            _as_photo(frame.levels),
            window,
            lambda box: bool(near[box].any()) or is_unmoved(box, differs),
        )
        covered, clear = self._covered(things, frame.levels, near), self.placed()
        clear[window] = (frame.usable & ~covered & ~self._moving(number, frame))[window]
        return Witness(number, things, covered, clear)

    def _moving(self, number: int, frame: Patch) -> Mask:
        """What a frame shares with neither of two near it: a passer-by that the detector missed."""
        if not self._plate.is_video:
            return self.placed()
        near = (number + steps * MOMENT for steps in (-1, 1, -2, 2))
        others = [self._frame(n) for n in [n for n in near if 0 <= n < self._plate.frames][:2]]
        changes = [changed(other, frame.levels, frame.usable) for other in others]
        return grown(solid(np.all(changes, axis=0)), LEAST_MARGIN)

    def _promising(self, things: list[Thing], used: list[int]) -> list[Look]:
        """Frames that differ from the result on a thing but not around it, as when it has left."""
        if not things:
            return []
        masks = [self.placed(thing) for thing in things]
        insides = [np.flatnonzero(mask) for mask in masks]
        rims = [np.flatnonzero(grown(m, 4 * LEAST_MARGIN) & ~grown(m, LEAST_MARGIN)) for m in masks]

        def promise(number: int) -> Floats:
            differs = self.differs(number).ravel()
            calm = [1 - differs[rim].sum() / max(1, len(rim)) for rim in rims]
            return np.concatenate([differs[i] * c**2 for i, c in zip(insides, calm, strict=True)])

        numbers = sorted({*_spread(self._plate.frames, CANDIDATES), *used})
        promises = np.array(list(parallel_map(promise, numbers)), np.float32)
        areas = np.array([len(inside) for inside in insides])
        wanted = np.prod(1 - promises[np.isin(numbers, used)], axis=0)
        looks: list[Look] = []
        for _ in range(CHOSEN):
            gains = np.add.reduceat(promises * wanted, areas.cumsum() - areas, axis=1) / areas
            gains[np.isin(numbers, used + [number for number, _ in looks])] = 0
            worth = gains * np.sqrt(areas) * (gains >= WORTHWHILE)
            if not worth[best := worth.sum(axis=1).argmax()].any():
                break
            looks.append((numbers[best], things[worth[best].argmax()].window))
            wanted *= 1 - promises[best]
        return looks


def is_unmoved(thing: Mask, differs: Mask) -> bool:
    return bool(differs[thing].mean() < 1 - UNMOVED)


def _spread(count: int, most: int) -> list[int]:
    return sorted({round(x) for x in np.linspace(0, count - 1, most)})


def _as_photo(levels: Array) -> Array:
    picture = cast(levels, np.uint8)
    return to_rgb(picture[..., 0]) if picture.shape[2] == 1 else picture
