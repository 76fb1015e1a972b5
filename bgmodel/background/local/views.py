"""Collect candidate views of the scene, and the evidence for and against each in every cell."""

import math
from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Floats, Mask, Thumbnail
from bgmodel.core.frames import cell_median
from bgmodel.core.graph_cuts import Grid
from bgmodel.core.medians import sum_of_bytes
from bgmodel.core.threads import parallel_map

from . import colours
from .evidence import (
    MATCH_DISTANCE,
    SUPPORT_SHARE,
    TINY,
    UNLIKE_DISTANCE,
    Evidence,
    distance,
    filtered,
    log_intensities,
    looked_up,
    morphed,
)

FRAME_VIEWS = 10  # tuned; frames that are offered as views; more find nothing new
CREDIBILITY_EXPONENT = 6  # tuned; the power of a frame's clear share: half clear counts a sixtieth
FRAMES_PER_RETURN = 3  # tuned; frames at rest that one return of a view is worth
LIT_TRUST = 0.1  # tuned; of a frame at rest: the trust that those which show a line lit must have
# tuned; frames: shares are taken of at least this many, so one photo is never enough
LEAST_SAMPLE_SIZE = 50

_NEARNESS = np.exp(-np.minimum((np.arange(256) / UNLIKE_DISTANCE) ** 2, 20))  # of each distance
_PATCH = (3, 3)
_EDGE = np.ones((5, 5), np.uint8)  # reaches as far as the end of a frame's coverage spoils a patch


@dataclass(frozen=True)
class Views:
    """There are K candidate thumbnails, with a (K, rows, columns) map for each kind of evidence."""

    levels: Thumbnail
    origins: list[int | str]  # a frame's index in the input, or how the view was made
    sample_size: Array  # (rows, columns): the number of frames of which confirmations are a share
    confirmations: Floats  # in frames
    returns: Floats  # the times that the view came back, which count among those
    outline: Floats  # how clearly a cell lies on the rim of an object: up to 1 for each neighbour
    borders: Mask  # where the coverage ends of all the frames of a moving camera that show the view
    colour_prior: Array | float = 1  # the factor that the colours put on its support


@dataclass(frozen=True)
class _View:
    levels: Thumbnail
    origin: int | str
    distances: Array  # in log intensity, from each frame
    matches: Floats  # the kernel between the view's 3×3 patch and each frame's


def candidate_views(evidence: Evidence, consensus: Array, similarities: Floats) -> Views:
    """Return the views from which the montage chooses.

    They are the consensus, the frames that add most to it, and two views that no frame need show
    whole.

    `similarities` holds the kernel's value at each distance in log intensity.
    """
    frames = _Frames(evidence, similarities)
    views = [frames.compare(consensus, "consensus")]
    # What a frame adds is most credible if the frame is clear everywhere else.
    clear = views[0].matches.mean(axis=(1, 2), keepdims=True)
    unexplained = frames.trust * np.maximum(clear, 0.01) ** CREDIBILITY_EXPONENT
    for _ in range(FRAME_VIEWS):
        unexplained *= views[-1].matches < math.exp(-1)  # beyond the kernel's width
        if not (novelty := unexplained.sum(axis=(1, 2))).any():
            break
        best = novelty.argmax()
        views.append(frames.compare(evidence.levels[best], int(evidence.indices[best])))
    views.append(frames.compare(frames.recurrent(), "recurrent"))
    views.append(frames.compare(frames.unshaded(consensus), "unshaded"))
    confirmations, returns, outline, borders = map(
        np.stack, zip(*parallel_map(frames.weigh, views), strict=True)
    )
    levels = np.stack([view.levels for view in views])
    unlikeliness = colours.negative_log_likelihood(
        levels, evidence, views[0].distances, frames.trust
    )
    colour_prior = colours.colour_prior(levels, unlikeliness, confirmations)
    origins = [view.origin for view in views]
    return Views(
        levels, origins, frames.sample_size, confirmations, returns, outline, borders, colour_prior
    )


class _Frames:
    """This holds the frames, prepared for comparison with views."""

    def __init__(self, evidence: Evidence, similarities: Floats) -> None:
        self._evidence, self._similarities = evidence, similarities
        self._logs = log_intensities(evidence.levels)
        self._grid = Grid(*evidence.prior.shape[1:])
        self._steps = self._steps_in(self._logs)
        self._noisy_steps = np.minimum(self._steps, 255 - MATCH_DISTANCE) + MATCH_DISTANCE
        self._edge_prior, _ = self._on_edges((255 * evidence.prior + 0.5).astype(np.uint8))
        self.sample_size = np.maximum(evidence.seen, LEAST_SAMPLE_SIZE)
        self.trust = evidence.stillness() * evidence.prior
        self._depths = None if evidence.coverage is None else _depths(evidence.well_seen)

    def compare(self, levels: Thumbnail, origin: int | str) -> _View:
        """Measure how well each frame matches a view, in every cell."""
        distances = distance(self._logs, log_intensities(levels))
        patches = filtered(distances, partial(cv2.blur, ksize=_PATCH), reach=1)
        return _View(levels, origin, distances, looked_up(self._similarities, patches))

    def recurrent(self) -> Array:
        """Return what each cell keeps coming back to.

        In traffic, every other arrival is the road's.

        This is the mode nearest to the median of the values that last after a change.
        """
        levels, prior = self._evidence.levels, self._evidence.prior
        arrives = np.ones(prior.shape, bool)
        arrives[1:] = distance(self._logs[1:], self._logs[:-1]) > UNLIKE_DISTANCE
        arrives[:-1] &= ~arrives[1:]
        return self._nearest_mode(cell_median(levels, arrives * prior + TINY))

    def unshaded(self, view: Array) -> Array:
        """Return the view without its thin dark lines, as far as some frames lack them.

        A long shadow sweeps to and fro, so that every frame has it in one cell or the next. But a
        line that is only lighter while something moves across it is a plinth, or a kerb.
        """
        closed = morphed(view, cv2.MORPH_CLOSE)
        is_line = distance(log_intensities(closed), log_intensities(view)) > MATCH_DISTANCE / 2
        lit = self._nearest_mode(closed)
        rests = (
            _weighted_sum(distance(self._logs, log_intensities(lit)) < MATCH_DISTANCE, self.trust)
            > LIT_TRUST
        )
        return np.where(is_line & rests, lit, view)

    def _nearest_mode(self, rough: Array) -> Array:
        """Take one step of mean shift in each cell, from a rough view."""
        near = looked_up(_NEARNESS, distance(self._logs, log_intensities(rough)))
        return cell_median(self._evidence.levels, near * self._evidence.prior)

    def weigh(self, view: _View) -> tuple[Floats, Floats, Floats, Mask]:
        """Return a view's confirmations, returns, outline and borders.

        Frames confirm a view by showing it at rest, or by showing it again after a break.
        """
        returns = self._returns(view.matches)
        confirmations = _weighted_sum(view.matches, self.trust) + FRAMES_PER_RETURN * returns
        return confirmations, returns, self._outline(view), self._borders(view)

    def _borders(self, view: _View) -> Mask:
        """Return the cells near those that show the view only at the edge of a frame."""
        if self._depths is None:
            return np.zeros(view.distances.shape[1:], bool)
        deepest = ((view.distances < UNLIKE_DISTANCE) * self._depths).max(axis=0)
        return cv2.dilate((deepest == 1).view(np.uint8), _EDGE) > 0

    def _returns(self, matches: Floats) -> Floats:
        """Return how often a view comes back, which is all that clear views of one frame can offer.

        The flat inside of a passing car looks still, but never comes back.
        """
        if self._evidence.motion is None:
            return np.zeros_like(matches[0])
        arrivals = matches.copy()
        arrivals[1:] -= np.minimum(matches[1:], matches[:-1])
        return np.maximum(_weighted_sum(arrivals, self._evidence.prior) - 1, 0)

    def _outline(self, view: _View) -> Floats:
        """Return how clearly each cell of a view lies on the rim of an object.

        Where a frame starts to differ from the view, one of the two shows an object's rim. That is
        the one with the larger step between the two cells. So this averages (view's step − frame's
        step)₊ / (their sum + MATCH_DISTANCE) over the frames whose difference rises there, and
        charges it to the cell on the differing side. The difference is closed morphologically
        first, because an object matches what it hides in single cells by chance.
        """
        grid = self._grid
        near, far = self._on_edges(
            np.minimum(morphed(view.distances, cv2.MORPH_CLOSE), UNLIKE_DISTANCE)
        )
        steps = self._steps_in(log_intensities(view.levels)[None]).repeat(len(near), axis=0)
        excess = cv2.divide(
            cv2.subtract(steps, self._steps), cv2.add(steps, self._noisy_steps), scale=255
        )
        few = 255 * SUPPORT_SHARE * self.sample_size.ravel()

        def charge(rises: Array) -> Floats:
            """Return the mean excess on each edge. It is computed in bytes, which is faster."""
            weights = cv2.multiply(rises, self._edge_prior, scale=1 / UNLIKE_DISTANCE)
            evidence = sum_of_bytes(cv2.multiply(excess, weights, scale=1 / 255)).reshape(2, -1)
            return evidence / (sum_of_bytes(weights).reshape(2, -1) + few) * grid.inside

        charges = grid.collect(charge(cv2.subtract(near, far)), charge(cv2.subtract(far, near)))
        return charges.reshape(grid.rows, grid.columns).astype(np.float32)

    def _on_edges(self, maps: Array) -> tuple[Array, Array]:
        """Return the maps' values at the near and at the far end of each edge, (..., edges)."""
        near, far = self._grid.ends(maps.reshape(*maps.shape[:-2], -1))
        return np.tile(near[..., 0, :], 2), far.reshape(*maps.shape[:-2], -1)

    def _steps_in(self, thumbnails: Array) -> Array:
        """Return the distance across each edge, (N, edges)."""
        near, far = self._on_edges(thumbnails)
        return distance(near[:, :, None], far[:, :, None])[:, 0]


def _depths(seen: Mask) -> Array:
    """Return how deep inside its frame's coverage each cell lies.

    That is 0 where the frame did not look, 1 along the edge, and 2 further inside.
    """
    coverage = seen.view(np.uint8)
    return coverage + morphed(coverage, cv2.MORPH_ERODE, len(_EDGE))


def _weighted_sum(values: Array, weights: Floats) -> Floats:
    return np.einsum("n...,n...->...", values, weights)
