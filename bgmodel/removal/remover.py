"""Carrying out a removal on an estimated picture."""

from dataclasses import dataclass
from functools import reduce
from operator import or_

import numpy as np

from ..core.arrays import Array
from ..core.errors import SettingError
from ..core.monitor import Monitor
from ..mosaic import Alignment
from ..sources import FrameSource
from .detection import Finder
from .inpainting import inpaint
from .naming import remove_named
from .plate import Plate
from .request import Removal
from .taking import take_first_sights, take_view
from .uncovering import remove_regions
from .visibility import shown_in, without_ignored


@dataclass(frozen=True, eq=False)
class Mending:
    """An upright picture, and (H, W) bool maps of what a removal did to it."""

    picture: Array
    mended: Array  # with the real pixels of some frames
    filled: Array | None  # shown by no frame: invented, or black without `fill`


class Remover:
    """A removal, for one aligned clip. Its `alignment` has the ignored pixels left out."""

    def __init__(
        self, removal: Removal, source: FrameSource, alignment: Alignment, monitor: Monitor
    ) -> None:
        removal.check_size(alignment.result_size)
        self.alignment, self._unseen = alignment, np.zeros(alignment.clip.layout.size[::-1], bool)
        if any(sample.ignored for sample in alignment.clip.samples):
            self.alignment, self._unseen = without_ignored(alignment, monitor)
        self._removal = removal
        self._takes = [
            t for t in removal.takes if t in removal.taken and source.holds(removal.taken[t].index)
        ]

    def mend(self, picture: Array, seen: Array, monitor: Monitor) -> Mending:
        """Real pixels come first, and only what no frame shows is filled."""
        removal, alignment = self._removal, self.alignment
        if alignment.usual:  # a canvas for masks, which is not cut to what the camera saw
            seen = reduce(or_, (shown_in(alignment, n) for n in range(len(alignment.clip))))
        plate = Plate(picture, alignment, seen, self._unseen)
        take_first_sights(plate, alignment)
        for take in self._takes:
            take_view(plate, take, removal.taken[take], alignment, monitor)
        if removal.names:
            remove_named(plate, Finder(removal), monitor)
        if removal.regions:
            masks = [region.mask(alignment.result_size) for region in removal.regions]
            remove_regions(plate, alignment.onto_canvas(np.any(masks, axis=0)), monitor)
        picture = _filled(plate, removal.fill, monitor)
        return Mending(picture, plate.mended, plate.hole if removal.may_fill else None)


def _filled(plate: Plate, fill: bool, monitor: Monitor) -> Array:
    if not plate.hole.any():
        return plate.picture
    share = f"{max(plate.hole.sum() / plate.seen.sum(), 0.001):.1%} of the picture"
    if not fill:
        monitor.notes.append(f"no frame shows {share}, which is left transparent")
        plate.picture[plate.hole] = 0
        return plate.picture
    if not plate.known.any():
        raise SettingError(
            "all of the picture is removed or ignored, so there is nothing to fill it from"
        )
    monitor.notes.append(f"no frame shows {share}, which is filled in from the rest")
    monitor.progress("Filling", 0, None)
    return inpaint(plate.picture, plate.hole, plate.seen)
