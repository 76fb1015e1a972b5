"""Learn the directions in which a scene varies: sun and cloud, lamps, and swaying shadows.

The sample holds objects too, which must not become directions. So a cell counts only where it is
near the model so far, and holds the model's own value elsewhere (EM for PCA with missing data).
The first model is the background under the frame's exposure. So someone who lingers, and whom
`local` has left out of the background, is not learnt here either.
"""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats
from bgmodel.core.frames import per_frame
from bgmodel.core.monitor import Monitor
from bgmodel.core.morphology import square
from bgmodel.core.settings import Model
from bgmodel.subspace.fitting import fit_subspace
from bgmodel.subspace.lowrank.kernels import Kernel

from .changes import Change, changes_of
from .fit import LEAST_ERROR
from .planes import as_planes, filtered_planes

MOST_DIRECTIONS = 8  # unless a rank is given
FRAMES_PER_DIRECTION = 4  # with fewer, a direction would only remember a frame
ONE_FRAME_SHARE = 0.6  # tuned; a direction is dropped if one frame has this share of its variance
WEAKEST_LEVELS = 0.3  # tuned; levels (RMS) that a direction must explain
ROUNDS = 8  # of EM; each lets the model spread by a cell over light on a blank surface

# A cell's tolerance is a sum of four terms, all tuned. This one is times the frame's typical error.
NOISE_TOLERANCE = 3.0
LOCAL_TOLERANCE = 0.75  # times the modelled change near the cell
# are first taken off the nearby change, so that a faint object is not learnt
FAINT_OBJECT_LEVELS = 3.0
GLOBAL_TOLERANCE = 5.0  # times the modelled change over the whole frame
STEADY_LEVELS = 0.7  # are first taken off the whole frame's change, for noise and faint objects
RELIT_TOLERANCE = 2.0  # times the change around a cell that keeps its fine texture
PIXEL_TOLERANCE = 1.5  # tuned; times a cell's tolerance, for each of its pixels
# tuned; share of the scene's texture that is recognised in a frame with few objects
CLEAR_SHARE = 0.8


def learn_directions(scene: Array, pictures: Sequence[Array], model: Model) -> Floats:
    """Return the (k, C, rows, columns) directions on the grid, each one standard deviation long.

    `scene` and `pictures` are on the grid, in levels. `model` gives the kernel, and the rank and
    refinement if they were asked for. k is 0 for a scene that only its exposure changes.
    """
    nothing = np.zeros((0, *as_planes(scene).shape), np.float32)
    rank = model.rank if model.rank and model.rank_was_given else MOST_DIRECTIONS
    if not (rank := min(rank, len(pictures) // FRAMES_PER_DIRECTION)):
        return nothing

    sample = changes_of(pictures, scene)
    changes, tolerate = np.array([change.cells for change in sample]), _Tolerance(sample)
    explained = np.array([change.explained for change in sample])
    for rounds_left in reversed(range(ROUNDS)):
        distance = np.abs(changes - explained).max(axis=1)
        tolerance = tolerate(distance, explained)
        cleaned = np.where((distance < tolerance)[:, None], changes, explained)
        settings = replace(model, rank=rank, refine=None if rounds_left else model.refine)
        coefficients, directions = _leading(cleaned, settings)
        if not len(directions):
            return nothing
        explained = np.tensordot(coefficients, directions, 1)
    return _sharpened(directions, coefficients, sample, tolerance)


class _Tolerance:
    """This says how far each cell of each frame may be from the model, and still count as scene.

    Beyond noise, that is light which the model has yet to learn. It is likely where the texture
    is kept, and in frames whose light changes much elsewhere, as when the sun reaches one wall.
    Frames that are mostly occluded get a tighter tolerance.
    """

    def __init__(self, sample: Sequence[Change]) -> None:
        self._trust = np.array([change.trust for change in sample])
        self._visible = per_frame(np.array([change.visible for change in sample]))
        self._plausible = ~np.array([change.foreign for change in sample])
        self._relit = np.array([_relit(change) for change in sample])

    def __call__(self, distance: Floats, explained: Floats) -> Floats:
        """Return each cell's allowed error, given its error and the change modelled so far."""
        trust, visible = self._trust, self._visible
        nearby = filtered_planes(cv2.dilate, np.abs(explained).max(axis=1), None)
        overall = np.sqrt(_sum(np.square(explained).mean(axis=1) * trust) / _sum(trust))
        elsewhere = np.maximum(overall - STEADY_LEVELS, 0) * visible**2
        light = GLOBAL_TOLERANCE * elsewhere + RELIT_TOLERANCE * self._relit
        tolerance = NOISE_TOLERANCE * self._error(distance) + LOCAL_TOLERANCE * np.maximum(
            nearby - FAINT_OBJECT_LEVELS, 0
        )
        return (tolerance + light * self._plausible) * np.minimum(1, visible / CLEAR_SHARE) ** 2

    def _error(self, distance: Floats) -> Floats:
        """Return each frame's mean distance where the scene is recognised, trimmed once."""
        mean = _sum(distance * self._trust) / _sum(self._trust) + LEAST_ERROR
        weights = self._trust * (distance < NOISE_TOLERANCE * mean)
        return _sum(distance * weights) / _sum(weights) + LEAST_ERROR


def _relit(change: Change) -> Floats:
    """Return the size of the light's change in cells that keep their texture, far from objects."""
    near_object = cv2.dilate(change.foreign.view(np.uint8), square(5)) > 0
    return (change.kept & ~near_object) * cv2.medianBlur(np.abs(change.cells).max(axis=0), 5)


def _sum(maps: Array) -> Floats:
    """Sum each frame's map over its cells, and return shape (N, 1, 1)."""
    return maps.sum(axis=(1, 2), keepdims=True)


def _leading(changes: Floats, model: Model) -> tuple[Floats, Floats]:
    """Return (N, k) coefficients and their directions.

    Weak directions are left out, and so are those of a single frame.
    """
    points = changes.reshape(len(changes), -1)
    count, values = points.shape
    gram = (points @ points.T).astype(np.float64)
    variance = gram.trace() / points.size
    if variance < WEAKEST_LEVELS**2:
        return points[:, :0], changes[:0]
    gram /= 2 * variance  # the kernels expect a typical distance of 1 per value
    similarity = Kernel.of(model).matrix(gram, values)
    with Monitor(silent=True):  # The estimate of the background has given any such warning already.
        fit = fit_subspace(
            gram, similarity, model.rank or MOST_DIRECTIONS, model.refine, model.device
        )
    left, lengths, _ = np.linalg.svd(fit.coefficients, full_matrices=False)
    strong = lengths * np.sqrt(2 * variance / points.size) > WEAKEST_LEVELS
    shared = np.square(left).max(axis=0) < ONE_FRAME_SHARE
    coefficients = (left[:, strong & shared] * count**0.5).astype(np.float32)
    return coefficients, np.tensordot(coefficients.T / count, changes, 1)


def _sharpened(
    directions: Floats, coefficients: Floats, sample: Sequence[Change], tolerance: Floats
) -> Floats:
    """Return the directions on the grid, given their detail by regression on the coefficients."""
    size = sample[0].detailed.shape[:0:-1]
    enlarged = np.array([filtered_planes(cv2.resize, direction, size) for direction in directions])
    missed = np.tensordot(coefficients, enlarged, 1)
    for planes, change, limit in zip(missed, sample, tolerance, strict=True):
        np.subtract(change.detailed, planes, out=planes)
        planes *= np.abs(planes).max(axis=0) < cv2.resize(PIXEL_TOLERANCE * limit, size)
    return enlarged + np.tensordot(coefficients.T / len(sample), missed, 1)
