"""Removing things by name.

They are looked for in the result, and in a few frames that serve as witnesses. The result is
replaced wherever it shows one, or a piece of one that only a witness shows whole. The new pixels
come from the witnesses that are clear there.
"""

import numpy as np

from bgmodel.core import monitor
from bgmodel.core.arrays import Array, Mask
from bgmodel.core.morphology import closed, grown, opened, parts, touching
from bgmodel.core.text import counted

from .composing import replace_from_frames
from .detection import Finder, Thing
from .plate import Plate
from .search import LEAST_MARGIN, UNMOVED, Search, Witness, is_unmoved

RECOGNISED = 0.3  # share of a thing that a witness's own things cover, if it has been found there
SLIVER = 4  # pixels: a narrower gap between things is more likely a piece of one


def remove_named(plate: Plate, finder: Finder) -> None:
    search = Search(plate, finder)
    things = search.in_result()
    witnesses = search.witnesses(things)
    for name in finder.names:
        if name not in finder.found:
            frames = counted(len(witnesses), "frame")
            monitor.note(f"found no {name} in the picture, nor in {frames} of the footage")

    differences = [search.differs(witness.number) for witness in witnesses]
    things += [
        thing
        for witness, differs in zip(witnesses, differences, strict=True)
        for thing in _sure(witness)
        if is_unmoved(search.placed(thing), differs)
    ]
    _exclude_missed(search, things, witnesses, differences)
    region = search.covered(things)
    region |= _remnants(search, region, witnesses, differences)
    if not region.any():
        return
    _replace(plate, region, witnesses)

    # The first search may have missed a thing beside another, and a witness may bring one in.
    if things := search.in_result(near=region):
        _exclude_missed(search, things, witnesses, [search.differs(w.number) for w in witnesses])
        _replace(plate, search.covered(things), witnesses)


def _sure(witness: Witness) -> list[Thing]:
    return [thing for thing in witness.things if thing.is_sure]


def _exclude_missed(
    search: Search, things: list[Thing], witnesses: list[Witness], differences: list[Array]
) -> None:
    """A witness in which a thing of the result still stands may have missed it, or its shadow."""
    bodies = [(body, search.shadow(body)) for body in parts(search.placed(*things))]
    masks = [search.placed(thing) for thing in things]
    for witness, differs in zip(witnesses, differences, strict=True):
        for mask in masks:
            if is_unmoved(mask, differs) and witness.covered[mask].mean() < RECOGNISED:
                witness.clear[grown(mask, 2 * LEAST_MARGIN)] = False
        for body, shadow in bodies:
            if witness.clear[body].mean() < 1 - UNMOVED:
                witness.clear[grown(shadow, LEAST_MARGIN) & ~differs] = False


def _remnants(
    search: Search, region: Mask, witnesses: list[Witness], differences: list[Array]
) -> Mask:
    """What clear witnesses all refute, if it adjoins the region or is part of a witness's thing."""
    clear, differs = np.stack([each.clear for each in witnesses]), np.stack(differences)
    refuted = opened(clear.any(axis=0) & ~(clear & ~differs).any(axis=0), 1)
    on_things = np.stack([search.placed(*_sure(each)) for each in witnesses]) & ~differs
    seeds = region | opened(on_things.any(axis=0) & refuted & (clear.sum(axis=0) > 1), 1)
    return grown(touching(refuted, seeds), LEAST_MARGIN)


def _replace(plate: Plate, region: Mask, witnesses: list[Witness]) -> None:
    clear = {witness.number: opened(witness.clear, SLIVER) for witness in witnesses}
    replace_from_frames(plate, closed(region, LEAST_MARGIN), clear)
