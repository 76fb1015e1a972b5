"""Measure how each frame of a sample differs from the scene, and where that looks like light."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bgmodel.core.arrays import Array, Floats, Mask
from bgmodel.core.medians import median

from .fit import fit_frame, recoloured
from .planes import as_planes, cells_of
from .texture import Textures

# tuned; shares of a cell from which its texture counts as kept, or as replaced
KEPT_SHARE, FOREIGN_SHARE = 0.4, 0.3
OTHER_STATE_GAIN = 0.4  # tuned; log gain from which the lamps may be others than in the background
SAME_STATE_GAIN = 0.2  # tuned; log gain within which frames are in one such state
FEWEST_FRAMES = 3  # of a state, so that its median is free of passers-by
# tuned; share of that median's texture that shows in a frame which belongs to it
RECOGNISED_SHARE = 0.5


@dataclass(frozen=True)
class Change:
    """A change is one frame less the scene under its exposure.

    All but `detailed` are maps of cells.
    """

    detailed: Floats  # (C, rows, columns) on the grid
    cells: Array
    explained: Floats  # the part that is known from the start to be light
    gain: float  # a natural logarithm
    trust: Floats  # how well the scene's texture was recognised
    visible: float  # the same for the whole frame, up to 1
    kept: Mask  # where the fine texture is the scene's
    foreign: Mask  # where it is another

    @classmethod
    def of(cls, picture: Array, scene: Array) -> Self:
        cells, scene_cells = cells_of(picture), cells_of(scene)
        fit = fit_frame(cells, scene_cells, np.zeros((0, *cells.shape), np.float32))
        planes, scene_planes = as_planes(picture), as_planes(scene)
        textures = Textures(planes, scene_planes)
        kept, foreign = (
            cells_of(each.astype(np.float32))[0] for each in (textures.alike, textures.unlike)
        )
        return cls(
            detailed=planes - recoloured(scene_planes, fit.colour_map),
            cells=fit.residual,
            explained=np.zeros_like(cells),
            gain=log_gain(cells - fit.residual, scene_cells),
            trust=fit.trust,
            visible=float(fit.trust.sum() / Textures(scene_cells, scene_cells).alike.sum()),
            kept=kept > KEPT_SHARE,
            foreign=foreign > FOREIGN_SHARE,
        )


def log_gain(picture: Array, scene: Array) -> float:
    """Return the logarithm of how much brighter a picture is than the scene."""
    return float(np.log(max(picture.mean(), 1) / max(scene.mean(), 1)))


def changes_of(pictures: Sequence[Array], scene: Array) -> list[Change]:
    """Return the change of each picture. They are on the grid, in grey levels.

    With the lamps off, a room is hardly recognised in its lit background. So frames that are far
    darker or brighter, and that agree with each other, are judged against their own median.
    """
    changes = [Change.of(picture, scene) for picture in pictures]
    gains = np.array([change.gain for change in changes])
    left = np.flatnonzero(np.abs(gains) > OTHER_STATE_GAIN)
    while len(left) >= FEWEST_FRAMES:
        near = np.abs(gains[left, None] - gains[left]) < SAME_STATE_GAIN
        commonest = near[near.sum(axis=1).argmax()]
        state, left = left[commonest], left[~commonest]
        if len(state) < FEWEST_FRAMES:
            break
        typical = median(np.array([pictures[n].ravel() for n in state])).reshape(scene.shape)
        for number in state:
            changes[number] = _within_state(changes[number], Change.of(pictures[number], typical))
    return changes


def _within_state(change: Change, own: Change) -> Change:
    """Combine a frame's change with its change from its own lighting state.

    That is done only if the frame belongs to the state.
    """
    if own.visible < RECOGNISED_SHARE:
        return change
    explained = change.cells - own.cells
    return replace(own, detailed=change.detailed, cells=change.cells, explained=explained)
